"""What the cases of one class transmit, summed over their courses, by when they are traced from.

Courses whose isolation keeps step with the finding are summed over onset once, into a table. Those whose isolation
keeps step with onset would fill that table, so they stay as matrices, which are multiplied on each use.
"""

from dataclasses import dataclass

import numpy as np

from renewal.lattice.courses import CourseLaw, Courses, Found
from renewal.lattice.grid import Grid
from renewal.lattice.leaks import Restraints, after, phases, ring_from_start
from renewal.lattice.upward import first_found, spread_by_result
from scenarios.distributions.laws import Array

# A finding counts by the types that the infector's trace reaches at that time, or by those that it has yet to reach.
_REACHED, _NOT_YET = 0, 1


def _timing(way: Found) -> int:
    return _REACHED if way in (Found.FROM_ABOVE, Found.BEFORE_THE_TRACE) else _NOT_YET


@dataclass
class Tally:
    """Transmission by age at infection, [..., ρ]; and by when tracing starts, [..., T, (all, in window), ρ]."""

    births: Array
    by_start: Array


def _windows(grid: Grid, anchors: Array) -> Array:
    """[..., (all, in window), ρ], for windows that count back from `anchors` [..., 1]."""
    window = grid.scenario.tracing.manual.window
    inside = after(anchors - window / grid.step, grid.cells)
    return np.stack([np.ones_like(inside), inside][: 1 + (window < np.inf)], axis=-2)


class _InStepWithOnset:
    """One route on which isolation is at a node fixed by onset."""

    def __init__(self, courses: Courses, weights: dict[Found, Array]) -> None:
        grid = self.grid = courses.findings.grid
        self.rows, node, onsets = courses.findings.rows, courses.findings.node[:, 0], np.arange(grid.onsets)
        self.weights = [
            (_timing(way), weights[way][..., self.rows, :].swapaxes(-1, -2)) for way in courses.findings.ways
        ]
        chance, isolated, restraints = courses.chance[:, 0].T[None], courses.earliest[0].T, Restraints.of(courses)
        result = np.ones((1, 1, 1)) if courses.result is None else courses.result[:, :, 0].swapaxes(1, 2)
        spread = np.zeros((len(result), grid.nodes + 1, grid.onsets))  # [lag, T, O]
        lags = np.arange(len(result))[:, None]
        spread[lags, np.minimum(isolated.T + lags, grid.nodes), onsets] = 1
        if result.shape[-1] == 1:
            self.chance, self.spread = chance, (spread[:, :-1] * result.swapaxes(1, 2)).sum(axis=0)
        else:  # the lag depends on the finding, so each has a matrix of its own
            self.chance = chance * np.concatenate([result, 1 - result.sum(axis=0, keepdims=True)])
            self.spread = np.hstack([*spread[:, :-1], 0 * spread[0, :-1]])
        self.at_isolation = isolated[: grid.nodes - isolated[0, 0], 0] if courses.result is None else None

        kept = restraints.by_phase()[:, :, 0].swapaxes(0, 1)[:, :, None]  # [X, phase, 1, ρ]
        self.shedding = phases(grid, isolated).swapaxes(0, 1)[:, :, None] * grid.shedding[:, None, None]
        # The window counts back from the finding or from onset, whichever is first.
        by_finding = (kept * _windows(grid, node)[:, None], np.ones(()))
        by_onset = (kept, _windows(grid, onsets[:, None])[:, None])
        lead = onsets[:, None] - node.T
        if not chance[0][lead < 0].any() or grid.scenario.tracing.manual.window == np.inf:
            self.parts = [(self.chance, *by_finding)]
        elif not chance[0][lead > 0].any():
            self.parts = [(self.chance, *by_onset)]
        else:
            self.parts = [(self.chance * (lead >= 0), *by_finding), (self.chance * (lead < 0), *by_onset)]
        self.rings_at_start = restraints.rings_at_start

    def add(self, tally: Tally, counts: Array) -> None:
        grid = self.grid
        weight = np.sum([counts[..., timing, None, self.rows] * weight for timing, weight in self.weights], axis=0)
        links: Array = np.zeros(())
        for chance, kept, window in self.parts:
            summed = (weight[..., None, :, :] * chance) @ kept.reshape(len(kept), -1)
            summed = summed.reshape(*summed.shape[:-1], *kept.shape[1:])
            links = links + np.einsum("...opwr,opwr->...owr", summed, self.shedding * window)
        links = links.reshape(*links.shape[:-4], -1, *links.shape[-2:])
        tally.births += links[..., 0, :].sum(axis=-2)
        if self.at_isolation is not None:
            starts, started = self.at_isolation, links[..., : len(self.at_isolation), :, :]
        else:
            started = self.spread @ links.reshape(*links.shape[:-2], -1)
            starts, started = np.arange(grid.nodes), started.reshape(*started.shape[:-1], *links.shape[-2:])
        if self.rings_at_start:
            averted = started * (1 - ring_from_start(grid, starts[:, None, None]))
            tally.births -= averted[..., 0, :].sum(axis=-2)
            started = started - averted
        tally.by_start[..., starts[0] : starts[-1] + 1, :, :] += started


class _InStepWithFinding:
    """All the other routes, summed over onset. The axes of `weights` before X and O are called the batch."""

    def __init__(self, grid: Grid, law: list[Courses], weights: dict[Found, Array], symptomatic: bool) -> None:
        self.grid, self.symptomatic, self.batch = grid, symptomatic, weights[Found.UNTRACED].shape[:-2]
        rows, self.window = grid.nodes + 1, _windows(grid, np.arange(grid.nodes)[:, None])
        self.weights = {way: np.moveaxis(own.reshape(-1, rows, grid.onsets), 0, 1) for way, own in weights.items()}
        batch = int(np.prod(self.batch))
        self.births = np.zeros((2, rows, batch, grid.cells))
        # The table is [T, column, ...]. Each timing has a band of columns, for the rows of findings T + 1, T, ...
        widths = [
            max((self._width(courses) for courses in law if timing in map(_timing, courses.findings.ways)), default=0)
            for timing in (_REACHED, _NOT_YET)
        ]
        self.first_column = 0, widths[0]
        self.table = np.zeros((grid.nodes, sum(widths), batch, *self.window.shape[1:]))
        row = np.arange(1, rows)[:, None] - np.concatenate([np.arange(width) for width in widths])
        self.counted_by = np.repeat([0, rows], widths) + row % rows  # a trace that comes late wraps round
        for courses in law:
            self._tabulate(courses)

    def _width(self, courses: Courses) -> int:
        nodes, waits = self.grid.nodes, courses.isolated - courses.findings.node
        if courses.earliest.min() >= nodes:
            return 0
        if Found.BEFORE_THE_TRACE in courses.findings.ways:
            return nodes + 1
        return int(min(waits.max() + (1 if courses.result is None else len(courses.result)) + 1, nodes + 1))

    def _over_onsets(self, courses: Courses, chance: Array, way: Found, kept: Array) -> Array:
        """[X, K, batch, (all, in window), ρ], from `chance` [X, K, O] and the share `kept` [X, K, ρ]."""
        grid, node = self.grid, courses.findings.node
        weighted = self.weights[way][courses.findings.rows, None] * chance[:, :, None]

        def shed(weights: Array, curves: Array) -> Array:
            return np.asarray((weights.reshape(-1, len(curves)) @ curves).reshape(*weights.shape[:-1], grid.cells))

        window = self.window[node]
        links = shed(weighted, grid.shedding)[..., None, :] * (window * kept[:, :, None, None])
        is_ill = np.arange(min(node.max(), grid.onsets)) < node
        if self.symptomatic and window.shape[-2] > 1 and (chance[..., : is_ill.shape[-1]] * is_ill).any():
            # For those already ill, the window counts back from onset.
            count = is_ill.shape[-1]
            ill, curves = weighted[..., :count] * is_ill[:, None], grid.shedding[:count]
            wider = shed(ill, curves * self.window[:count, 1]) - shed(ill, curves) * window[..., 1, :]
            links[..., 1, :] += wider * kept[:, :, None]
        return np.asarray(links)

    def _by_result(self, courses: Courses, result: Array, way: Found, kept: Array, links: Array) -> Array:
        """`links`, moved from the node of isolation to that of the result."""
        findings, count, *inner = links.shape
        if result.shape[-1] == 1:
            return np.reshape(
                spread_by_result(result, count) @ links.reshape(findings, count, -1), (findings, -1, *inner)
            )
        moved = np.zeros((findings, count + len(result) - 1, *inner))
        for lag, share in enumerate(result):
            moved[:, lag : lag + count] += self._over_onsets(courses, courses.chance * share, way, kept)
        return moved

    def _tabulate(self, courses: Courses) -> None:
        grid, findings, restraints = self.grid, courses.findings, Restraints.of(courses)
        kept = (restraints.by_phase() * phases(grid, courses.isolated)).sum(axis=0)
        for way in findings.ways:
            links = self._over_onsets(courses, courses.chance, way, kept)
            births = self.births[_timing(way), findings.rows]
            births += links[..., 0, :].sum(axis=1)
            if courses.earliest.min() >= grid.nodes:
                continue
            if courses.result is not None:
                links = self._by_result(courses, courses.result, way, kept, links)
            start = np.broadcast_to(courses.earliest[:, 0] + np.arange(links.shape[1]), links.shape[:2])
            if restraints.rings_at_start:
                averted = links * (1 - ring_from_start(grid, start[..., None, None, None]))
                births -= averted[..., 0, :].sum(axis=1)
                links -= averted
            offset = start + 1 - np.arange(findings.rows.start, findings.rows.stop)[:, None]
            inside = (start < grid.nodes) & ((offset >= 0) | (way is Found.BEFORE_THE_TRACE))
            column = self.first_column[_timing(way)] + offset[inside] % (grid.nodes + 1)
            self.table[start[inside], column] += links[inside]

    def transmit(self, counts: Array) -> Tally:
        counts, (nodes, columns, _, *inner) = counts.reshape(*counts.shape[:-2], -1), self.table.shape
        births = np.moveaxis(self.births, 2, 0).reshape(*self.batch, -1, self.grid.cells)
        table = np.moveaxis(self.table, 2, 0).reshape(*self.batch, nodes, columns, self.window[0].size)
        by_start = counts[..., self.counted_by][..., None, :] @ table
        return Tally((counts[..., None, :] @ births)[..., 0, :], by_start.reshape(*by_start.shape[:-2], *inner))


class Broods:
    """`unfound` [..., X, O] is the chance that no infectee has traced back by the end of each row of findings."""

    def __init__(self, law: CourseLaw, kind: int, unfound: Array) -> None:
        grid, routes = law.grid, law.by_class[kind]
        self.grid, weights = grid, first_found(grid, unfound)
        self.never_found = (unfound[..., -1, :] * grid.onset * law.never_found(kind == 0)) @ grid.shedding
        self.by_onset = [_InStepWithOnset(courses, weights) for courses in routes if courses.follows_onset]
        others = [courses for courses in routes if not courses.follows_onset]
        self.by_finding = _InStepWithFinding(grid, others, weights, symptomatic=kind == 0)

    def transmit(self, types: Array) -> Tally:
        """For cases of `types` [..., type]."""
        later = np.cumsum(types[..., :0:-1], axis=-1)[..., ::-1] + types[..., :-1] / 2
        # Where a trace matters even in isolation, it has courses of its own.
        not_yet = np.broadcast_to(types[..., -1:], later.shape) if self.grid.leaks.late_trace else later
        counts = np.stack([types[..., :-1], not_yet], axis=-2)
        tally = self.by_finding.transmit(counts)
        tally.births += types[..., -1:] * self.never_found
        for route in self.by_onset:
            route.add(tally, counts)
        return tally
