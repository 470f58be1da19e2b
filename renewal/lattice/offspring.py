"""What cases transmit, summed over their courses, by when they are traced from.

Courses whose isolation keeps step with the finding are summed over onset once, into a table. Those whose isolation
keeps step with onset would fill that table, so they stay as matrices, which are multiplied on each use.
"""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise, product
from math import prod
from operator import add
from typing import NamedTuple

import numpy as np

from renewal.lattice.clocks import FoundBy
from renewal.lattice.courses import CourseTable, Pathway, Restraints, after, phases, ring_from_start
from renewal.lattice.grid import Grid
from renewal.lattice.upward import first_found, not_yet_reached, spread_by_result
from scenarios import Array, Values

# A finding counts by the types that the infector's trace reaches at that time, or by those that it has yet to reach.
_REACHED, _NOT_YET = 0, 1
_ONSETS_TOGETHER = 48
_IN_CACHE = 20_000  # numbers


def _timing(how: FoundBy) -> int:
    """Which count of types a finding is weighted by."""
    return _REACHED if how in (FoundBy.FORWARD_TRACE, FoundBy.ITSELF_THEN_TRACED) else _NOT_YET


@dataclass
class Offspring:
    """Transmission by the infector's age, [..., ρ]; and by when tracing starts, [..., T, (all, in window), ρ]."""

    births: Array
    by_start: Array


def _windows(grid: Grid, anchors: Array) -> Array:
    """[..., (all, in window), ρ], for windows that count back from `anchors` [..., 1]."""
    window = grid.scenario.tracing.manual.window
    inside = after(anchors - window / grid.step, grid.cells)
    everyone = np.ones_like(inside)
    return np.stack([everyone, inside] if window < np.inf else [everyone], axis=-2)


class _Block(NamedTuple):
    """Some onsets in one phase of their courses, with only the findings and the cells that they can have."""

    onsets: slice
    findings: slice
    cells: slice
    chance: Array  # [lag, 1, O, X]
    kept: Array  # [(all, in window), X, ρ]
    shedding: Array  # [(all, in window), O, ρ]


def _span(is_used: Array | np.bool_) -> slice:
    """From the first place that is used to the last."""
    places = np.flatnonzero(is_used)
    return slice(places[0], places[-1] + 1)


def _blocks(chance: Array, kept: Array, shedding: Array) -> Iterator[_Block]:
    """From `chance` [lag, O, X], `kept` [X, phase, window, ρ] and `shedding` [O, phase, window, ρ].

    A finding lies on one side of isolation, and so does a phase. So most of the whole product would be zeros.
    """
    for first, phase in product(range(0, len(shedding), _ONSETS_TOGETHER), range(shedding.shape[1])):
        onsets = slice(first, first + _ONSETS_TOGETHER)
        possible, sheds = chance[:, onsets].any(axis=(0, 1)), shedding[onsets, phase].any(axis=(0, 1))
        if possible.any() and sheds.any():
            findings, cells = _span(possible), _span(sheds)
            own = kept[findings, phase, :, cells].swapaxes(0, 1), shedding[onsets, phase, :, cells].swapaxes(0, 1)
            yield _Block(onsets, findings, cells, chance[:, None, onsets, findings], *own)


class _InStepWithOnset:
    """One pathway on which isolation is at a node fixed by onset."""

    def __init__(self, grid: Grid, pathway: Pathway, weights: dict[FoundBy, Array]) -> None:
        self.grid = grid
        self.rows, node, onsets = pathway.findings.rows, pathway.findings.node[:, 0], np.arange(grid.onsets)
        self.weights = [
            (_timing(how), weights[how][..., self.rows, :].swapaxes(-1, -2)) for how in pathway.findings.found_by
        ]
        chance, isolated, restraints = pathway.chance[:, 0].T[None], pathway.earliest[0].T, Restraints(grid, pathway)
        result = np.ones((1, 1, 1)) if pathway.result is None else pathway.result[:, :, 0].swapaxes(1, 2)
        spread = np.zeros((len(result), grid.nodes + 1, grid.onsets))  # [lag, T, O]
        lags = np.arange(len(result))[:, None]
        spread[lags, np.minimum(isolated.T + lags, grid.nodes), onsets] = 1
        if result.shape[-1] == 1:
            self.spread = (spread[:, :-1] * result.swapaxes(1, 2)).sum(axis=0)
        else:  # the lag depends on the finding, so each has a matrix of its own
            chance = chance * np.concatenate([result, 1 - result.sum(axis=0, keepdims=True)])
            self.spread = np.hstack([*spread[:, :-1], 0 * spread[0, :-1]])
        self.at_isolation = isolated[: grid.nodes - isolated[0, 0], 0] if pathway.result is None else None

        # The phases of a course are before isolation, during it and after it.
        kept = restraints.by_phase()[:, :, 0].swapaxes(0, 1)[:, :, None]  # [X, phase, 1, ρ]
        shedding = phases(grid, isolated).swapaxes(0, 1)[:, :, None] * grid.shedding[:, None, None]
        # The window counts back from the finding or from onset, whichever is first.
        by_finding = kept * _windows(grid, node)[:, None], shedding
        by_onset = kept, shedding * _windows(grid, onsets[:, None])[:, None]
        lead = onsets[:, None] - node.T
        if not chance[0][lead < 0].any() or grid.scenario.tracing.manual.window == np.inf:
            parts = [(chance, *by_finding)]
        elif not chance[0][lead > 0].any():
            parts = [(chance, *by_onset)]
        else:
            parts = [(chance * (lead >= 0), *by_finding), (chance * (lead < 0), *by_onset)]
        self.blocks = [block for part in parts for block in _blocks(*part)]
        self.shape = len(chance), grid.onsets, by_finding[0].shape[-2], grid.cells  # [lag, O, window, ρ]
        self.rings_at_start = restraints.rings_at_start

    def add(self, offspring: Offspring, counts: Array) -> None:
        """Add what is transmitted on this pathway by `counts` [..., (reached, not yet), X] of cases."""
        grid = self.grid
        weight = np.sum([counts[..., timing, None, self.rows] * weight for timing, weight in self.weights], axis=0)
        links = np.zeros((*weight.shape[:-2], *self.shape))
        for block in self.blocks:
            summed = (weight[..., None, None, block.onsets, block.findings] * block.chance) @ block.kept
            links[..., block.onsets, :, block.cells] += (summed * block.shedding).swapaxes(-2, -3)
        links = links.reshape(*links.shape[:-4], -1, *links.shape[-2:])
        offspring.births += links[..., 0, :].sum(axis=-2)
        if self.at_isolation is not None:
            starts, started = self.at_isolation, links[..., : len(self.at_isolation), :, :]
        else:
            started = self.spread @ links.reshape(*links.shape[:-2], -1)
            starts, started = np.arange(grid.nodes), started.reshape(*started.shape[:-1], *links.shape[-2:])
        if self.rings_at_start:
            averted = started * (1 - ring_from_start(grid, starts[:, None, None]))
            offspring.births -= averted[..., 0, :].sum(axis=-2)
            started = started - averted
        offspring.by_start[..., starts[0] : starts[-1] + 1, :, :] += started


@dataclass(frozen=True)
class _ClassPathway:
    """A pathway of one class of case, with the weight [..., X, O] of each cause of being found."""

    pathway: Pathway
    weights: dict[FoundBy, Array]
    symptomatic: bool

    @property
    def shape(self) -> Hashable:
        """Pathways of one shape differ only in their chances, so they can be added before any more is done."""
        pathway = self.pathway
        return pathway.findings, id(pathway.earliest), pathway.chance.shape[1], id(pathway.result), pathway.aborted

    def weighted(self, how: FoundBy, share: Values = 1.0) -> Array:
        """[X, time of isolation, batch, O], where the batch is all the leading axes of the weights."""
        weights = self.weights[how][..., self.pathway.findings.rows, :]
        weights = weights.reshape(-1, 1, *weights.shape[-2:]).swapaxes(0, 2)
        return np.asarray(weights * (self.pathway.chance * share)[:, :, None])


class _InStepWithFinding:
    """All the other pathways, summed over onset."""

    def __init__(self, grid: Grid, pathways: list[_ClassPathway], batch: tuple[int, ...]) -> None:
        self.grid, self.batch = grid, batch
        rows, self.window = grid.nodes + 1, _windows(grid, np.arange(grid.nodes)[:, None])
        self.births = np.zeros((2, rows, prod(batch), grid.cells))
        widths = [0, 0]
        by_shape: dict[Hashable, list[_ClassPathway]] = {}
        for each in pathways:
            by_shape.setdefault(each.shape, []).append(each)
            for timing in map(_timing, each.pathway.findings.found_by):
                widths[timing] = max(widths[timing], self._width(each.pathway))
        # The table has a row for each T, timing and finding that can go together.
        waits = np.arange(1, rows)[:, None, None] - np.arange(rows)
        self.possible = (waits >= 0) & (waits < np.array(widths)[:, None])
        self.possible[:, _REACHED] |= grid.has_late_traces and widths[_REACHED] > 0
        self.place = np.cumsum(self.possible).reshape(self.possible.shape) - 1
        self.counted_by = np.nonzero(self.possible.reshape(grid.nodes, -1))[1]
        self.first_row = [0, *(self.place[:, -1, -1] + 1).tolist()]
        self.table = np.zeros((len(self.counted_by), prod(batch), *self.window.shape[1:]))
        for alike in by_shape.values():
            self._tabulate(alike)

    def _width(self, pathway: Pathway) -> int:
        """How many nodes after the finding tracing may start."""
        if pathway.earliest.min() >= self.grid.nodes:
            return 0
        longest = (pathway.isolated - pathway.findings.node).max()
        return max(int(longest), 0) + (1 if pathway.result is None else len(pathway.result)) + 1

    def _over_onsets(self, alike: list[_ClassPathway], how: FoundBy, kept: Array, share: Values = 1.0) -> Array:
        """[X, K, batch, (all, in window), ρ], for a `share` of the courses, with the transmission `kept` [X, K, ρ]."""
        grid, node = self.grid, alike[0].pathway.findings.node

        def shed(weights: Array, curves: Array) -> Array:
            return np.asarray((weights.reshape(-1, len(curves)) @ curves).reshape(*weights.shape[:-1], grid.cells))

        window, weighted = self.window[node], [each.weighted(how, share) for each in alike]
        together = reduce(add, weighted)
        if grid.scenario.disease.around_onset:
            by_cell = shed(together, grid.shedding)
        else:  # every onset has the same curve
            by_cell = together.sum(axis=-1, keepdims=True) * grid.shedding[0]
        links = by_cell[..., None, :] * (window * kept[:, :, None, None])
        # For those already ill, the window counts back from onset.
        count = min(node.max(), grid.onsets) if window.shape[-2] > 1 else 0
        is_ill, curves = np.arange(count) < node, grid.shedding[:count]
        for each, weights in zip(alike, weighted, strict=True):
            if each.symptomatic and (each.pathway.chance[..., :count] * is_ill).any():
                ill = weights[..., :count] * is_ill[:, None]
                wider = shed(ill, curves * self.window[:count, 1]) - shed(ill, curves) * window[..., 1, :]
                links[..., 1, :] += wider * kept[:, :, None]
        return np.asarray(links)

    def _by_result(self, alike: list[_ClassPathway], result: Array, how: FoundBy, kept: Array, links: Array) -> Array:
        """`links`, moved from the node of isolation to that of the result."""
        findings, count, *inner = links.shape
        if result.shape[-1] == 1:
            moved = spread_by_result(result, count) @ links.reshape(findings, count, -1)
            return np.asarray(moved.reshape(findings, -1, *inner))
        moved = np.zeros((findings, count + len(result) - 1, *inner))
        for lag, share in enumerate(result):
            moved[:, lag : lag + count] += self._over_onsets(alike, how, kept, share)
        return np.asarray(moved)

    def _tabulate(self, alike: list[_ClassPathway]) -> None:
        """Add pathways of one shape to `births` [timing, X, batch, ρ], and to `table` by their start of tracing."""
        grid, pathway = self.grid, alike[0].pathway
        rows, restraints = pathway.findings.rows, Restraints(grid, pathway)
        kept = (restraints.by_phase() * phases(grid, pathway.isolated)).sum(axis=0)
        for how in pathway.findings.found_by:
            links = self._over_onsets(alike, how, kept)
            births = self.births[_timing(how), rows]
            births += links[..., 0, :].sum(axis=1)
            if pathway.earliest.min() >= grid.nodes:
                continue
            if pathway.result is not None:
                links = self._by_result(alike, pathway.result, how, kept, links)
            start = np.broadcast_to(pathway.earliest[:, 0] + np.arange(links.shape[1]), links.shape[:2])
            if restraints.rings_at_start:
                averted = links * (1 - ring_from_start(grid, start[..., None, None, None]))
                births -= averted[..., 0, :].sum(axis=1)
                links -= averted
            where = np.minimum(start, grid.nodes - 1), _timing(how), np.arange(rows.start, rows.stop)[:, None]
            inside = (start < grid.nodes) & self.possible[where]
            places, together = self.place[where], max(_IN_CACHE // links[0].size, 1)
            for first in range(0, len(links), together):
                some = slice(first, first + together)
                self.table[places[some][inside[some]]] += links[some][inside[some]]

    def transmit(self, counts: Array) -> Offspring:
        """What is transmitted by `counts` [..., (reached, not yet), X] of cases."""
        counts, inner = counts.reshape(*counts.shape[:-2], -1), self.window.shape[1:]
        births = np.moveaxis(self.births, 2, 0).reshape(*self.batch, -1, self.grid.cells)
        table = np.moveaxis(self.table, 1, 0).reshape(*self.batch, len(self.table), prod(inner))
        each = counts[..., None, self.counted_by]
        by_start = np.zeros((*np.broadcast_shapes(each.shape[:-2], self.batch), self.grid.nodes, prod(inner)))
        for start, (first, last) in enumerate(pairwise(self.first_row)):
            np.matmul(each[..., first:last], table[..., first:last, :], out=by_start[..., start : start + 1, :])
        return Offspring((counts[..., None, :] @ births)[..., 0, :], by_start.reshape(*by_start.shape[:-1], *inner))


class OffspringTable:
    """`unfound` gives for each class [..., X, O] the chance of no trace from below by the end of each row of findings.

    The classes are added together, so it carries any weight that they have.
    """

    def __init__(self, grid: Grid, table: CourseTable, unfound: dict[int, Array]) -> None:
        self.grid = grid
        never = sum(own[..., -1, :] * table.never_found(kind == 0) for kind, own in unfound.items())
        self.never_found = (never * grid.onset) @ grid.shedding
        weights = {kind: first_found(grid, own) for kind, own in unfound.items()}
        pathways = [
            _ClassPathway(pathway, weights[kind], kind == 0) for kind in unfound for pathway in table.by_class[kind]
        ]
        self.by_onset = [
            _InStepWithOnset(grid, each.pathway, each.weights) for each in pathways if each.pathway.follows_onset
        ]
        others = [each for each in pathways if not each.pathway.follows_onset]
        self.by_finding = _InStepWithFinding(grid, others, self.never_found.shape[:-1])

    def transmit(self, types: Array) -> Offspring:
        """For cases of `types` [..., type]."""
        later = not_yet_reached(types)
        # Where a trace matters even in isolation, it has courses of its own.
        not_yet = np.broadcast_to(types[..., -1:], later.shape) if self.grid.has_late_traces else later
        counts = np.stack([types[..., :-1], not_yet], axis=-2)
        offspring = self.by_finding.transmit(counts)
        offspring.births += types[..., -1:] * self.never_found
        for each in self.by_onset:
            each.add(offspring, counts)
        return offspring
