"""What the cases of one class transmit, summed over their courses, by when they are traced from.

Courses whose isolation keeps step with the finding are summed over onset once, into a table. Those whose isolation
keeps step with onset would fill that table, so they stay as matrices, which are multiplied on each use.
"""

from dataclasses import dataclass

import numpy as np

from renewal.lattice.courses import Courses, Found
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
    edges = [-np.inf, window / grid.step][: 1 + (window < np.inf)]
    return np.stack(
        [after(edge if edge < 0 else anchors - edge, grid.cells) + 0.0 * anchors for edge in edges], axis=-2
    )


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
        by_finding = (kept * _windows(grid, node)[:, None], 1.0)
        by_onset = (kept, _windows(grid, onsets[:, None])[:, None])
        lead = onsets[:, None] - node.T
        if not chance[0][lead < 0].any() or grid.scenario.tracing.manual.window == np.inf:
            self.parts = [(self.chance, *by_finding)]
        elif not chance[0][lead > 0].any():
            self.parts = [(self.chance, *by_onset)]
        else:
            self.parts = [(self.chance * (lead >= 0), *by_finding), (self.chance * (lead < 0), *by_onset)]
        self.rings_at_start = restraints.protected is None and restraints.kept < 1

    def add(self, tally: Tally, counts: Array) -> None:
        grid = self.grid
        weight = sum(counts[..., timing, None, self.rows] * weight for timing, weight in self.weights)
        links = np.zeros(())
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


class Broods:
    """`unfound` [..., X, O] is the chance that no infectee has traced back by the end of each row of findings."""

    def __init__(self, grid: Grid, law: list[Courses], never_found: Array, unfound: Array, symptomatic: bool) -> None:
        self.grid, self.symptomatic, self.batch = grid, symptomatic, unfound.shape[:-2]
        weights = first_found(grid, unfound)
        self.never_found = (unfound[..., -1, :] * grid.onset * never_found) @ grid.shedding
        self.routes = [_InStepWithOnset(courses, weights) for courses in law if courses.follows_onset]
        tabled = [courses for courses in law if not courses.follows_onset]
        self.births = np.zeros((*self.batch, 2, grid.nodes + 1, grid.cells))
        self.window = _windows(grid, np.arange(grid.nodes)[:, None])
        # For each timing, a table [T, offset, ...] whose row of findings is T + 1 − offset, counted in a circle.
        widths = [0, 0]
        for courses in tabled:
            for way in courses.findings.ways:
                widths[_timing(way)] = max(widths[_timing(way)], self._width(courses))
        self.first = [0, widths[0]]
        self.table = np.zeros((*self.batch, grid.nodes, sum(widths), *self.window.shape[1:]))
        offsets = np.concatenate([np.arange(width) for width in widths])
        self.count_of = np.repeat([0, grid.nodes + 1], widths) + (np.arange(1, grid.nodes + 1)[:, None] - offsets) % (
            grid.nodes + 1
        )
        for courses in tabled:
            self._tabulate(courses, weights)

    def _width(self, courses: Courses) -> int:
        nodes, waits = self.grid.nodes, courses.isolated - courses.findings.node
        if courses.earliest.min() >= nodes:
            return 0
        if Found.BEFORE_THE_TRACE in courses.findings.ways:
            return nodes + 1
        return int(min(waits.max() + (1 if courses.result is None else len(courses.result)) + 1, nodes + 1))

    def _over_onsets(self, courses: Courses, weighted: Array) -> Array:
        """[..., X, K, (all, in window), ρ], from the weight of each course [..., X, K, O]."""
        grid, node = self.grid, courses.findings.node

        def shed(weights: Array, curves: Array) -> Array:
            return np.asarray((weights.reshape(-1, grid.onsets) @ curves).reshape(*weights.shape[:-1], grid.cells))

        links = shed(weighted, grid.shedding)[..., None, :] * self.window[node[:, 0]]
        is_ill = np.arange(grid.onsets) < node
        if self.symptomatic and links.shape[-2] > 1 and (courses.chance * is_ill).any():
            ill = weighted * is_ill  # their window counts back from onset
            links[..., 1, :] += shed(ill, grid.shedding * self.window[: grid.onsets, 1])
            links[..., 1, :] -= shed(ill, grid.shedding) * self.window[node[:, 0], 1]
        return np.asarray(links)

    def _tabulate(self, courses: Courses, weights: dict[Found, Array]) -> None:
        grid, findings, restraints = self.grid, courses.findings, Restraints.of(courses)
        kept = (restraints.by_phase() * phases(grid, courses.isolated)).sum(axis=0)[:, :, None]
        for way in findings.ways:
            weighted = weights[way][..., findings.rows, None, :] * courses.chance
            links = self._over_onsets(courses, weighted)
            links *= kept
            births = self.births[..., _timing(way), findings.rows, :]
            births += links[..., 0, :].sum(axis=-2)
            if courses.earliest.min() >= grid.nodes:
                continue
            if courses.result is not None and courses.result.shape[-1] == 1:
                spread = spread_by_result(courses.result, links.shape[-3]) @ links.reshape(*links.shape[:-2], -1)
                links = spread.reshape(*spread.shape[:-1], *links.shape[-2:])
            elif courses.result is not None:
                count = links.shape[-3]
                links = np.zeros((*links.shape[:-3], count + len(courses.result) - 1, *links.shape[-2:]))
                for lag, chance in enumerate(courses.result):
                    links[..., lag : lag + count, :, :] += self._over_onsets(courses, weighted * chance) * kept
            start = courses.earliest[:, 0] + np.arange(links.shape[-3]) + 0 * findings.node[:, 0]
            if restraints.protected is None and restraints.kept < 1:
                averted = links * (1 - ring_from_start(grid, start[..., None, None]))
                births -= averted[..., 0, :].sum(axis=-2)
                links -= averted
            self._file(way, findings.rows, start, links)

    def _file(self, way: Found, rows: slice, start: Array, links: Array) -> None:
        """Add `links` [..., X, K, ...] to the table, a finding at a time. Its starts of tracing are consecutive."""
        nodes, first = self.grid.nodes, self.first[_timing(way)]
        offset = start + 1 - np.arange(rows.start, rows.stop)[:, None]
        if way is Found.BEFORE_THE_TRACE:
            offset %= nodes + 1
        row, k = np.nonzero((start < nodes) & (offset >= 0))
        self.table[..., start[row, k], first + offset[row, k], :, :] += links[..., row, k, :, :]

    def transmit(self, types: Array) -> Tally:
        """For cases of `types` [..., type]."""
        later = np.cumsum(types[..., :0:-1], axis=-1)[..., ::-1] + types[..., :-1] / 2
        # Where a trace matters even in isolation, it has courses of its own.
        not_yet = np.broadcast_to(types[..., -1:], later.shape) if self.grid.leaks.late_trace else later
        counts = np.stack([types[..., :-1], not_yet], axis=-2)
        flat = counts.reshape(*counts.shape[:-2], -1)
        births = (flat[..., None, :] @ self.births.reshape(*self.batch, -1, self.grid.cells))[..., 0, :]
        by_start = flat[..., self.count_of][..., None, :] @ self.table.reshape(
            *self.table.shape[:-2], self.window[0].size
        )
        by_start = by_start.reshape(*by_start.shape[:-2], *self.window.shape[1:])
        tally = Tally(births + types[..., -1:] * self.never_found, by_start)
        for route in self.routes:
            route.add(tally, counts)
        return tally
