"""The chance that one case starts a lasting outbreak, under forward tracing.

This is not linear in what a case transmits, so each course of events (onset, quarantine, isolation,
start of tracing) is listed with its probability and evaluated on its own.
"""

from dataclasses import dataclass

import numpy as np

from renewal.lattice.grid import Grid, obedience
from renewal.lattice.operator import Operator
from renewal.lattice.upward import log_escape
from renewal.results import ConvergenceError
from scenarios.distributions.laws import Array

_MOST_ROUTES, _MOST_COURSES = 8_000_000, 3_000_000  # about half a minute, and under a gigabyte
_NEGLIGIBLE = 1e-12
_TOO_FINE = "The control probability needs too fine a lattice. The simulator can estimate it."


@dataclass(frozen=True)
class _Courses:
    """Courses of events as nodes, with `grid.nodes` for never; and how a case's type leads to each."""

    onset: Array
    quarantine: Array
    isolation: Array
    anchor: Array
    pair: Array  # which of `pairs` it has
    pairs: Array  # the distinct (onset, start of tracing)
    state: Array  # its state before the test
    chance: Array  # its probability, given that state
    routes: tuple[Array, Array, Array]  # (type, state, probability)


def has_few_courses(grid: Grid) -> bool:
    """Whether this grid takes no more than a few seconds."""
    both_clocks = grid.scenario.tracing.follow_up == "none" or grid.leaks.late_trace
    reports = np.count_nonzero(grid.report_delay) if both_clocks else 1
    tests = 1 if grid.scenario.unused("testing.delay") else len(grid.test_delay)
    return bool(grid.nodes * grid.onsets * reports * tests * grid.mixing.infections[0].size < 1_000_000)


def _states(grid: Grid, symptomatic: bool) -> tuple[Array, tuple[Array, Array, Array]]:
    """The distinct (onset, type, self-report), after dropping whichever clock no longer matters."""
    never, scenario = grid.nodes, grid.scenario
    delays = np.append(grid.report_delay, 1 - grid.report_delay.sum()) if symptomatic else np.ones(1)
    kinds = np.arange(never + 2) if scenario.traces else np.array([never + 1])
    if len(kinds) * grid.onsets * np.count_nonzero(delays) > _MOST_ROUTES:
        raise ConvergenceError(_TOO_FINE)
    axes = np.meshgrid(kinds, np.flatnonzero(grid.onset), np.flatnonzero(delays > 0), indexing="ij")
    likely = grid.onset[axes[1]] * delays[axes[2]] > _NEGLIGIBLE
    kind, onset, delay = (axis[likely] for axis in axes)
    report, effective = np.where(delay == len(delays) - 1, never, np.minimum(onset + delay, never)), kind
    if scenario.tracing.follow_up != "none":
        report = np.where(kind - 1 <= report, never, report)
        if not grid.leaks.late_trace:
            effective = np.where(report < never, never + 1, kind)
    shape = (grid.onsets, never + 2, never + 1)
    codes, state = np.unique(np.ravel_multi_index((onset, effective, report), shape), return_inverse=True)
    return np.array(np.unravel_index(codes, shape)), (kind, state, grid.onset[onset] * delays[delay])


def _list_courses(grid: Grid, symptomatic: bool) -> _Courses:
    never, tracing = grid.nodes, grid.scenario.tracing
    (onset, kind, report), routes = _states(grid, symptomatic)
    quarantine = np.maximum(kind - 1, 0)
    symptoms = onset if symptomatic else np.full_like(onset, never)
    isolation = report if tracing.follow_up == "none" else np.minimum(report, np.maximum(quarantine, symptoms))
    tested = np.minimum(report, quarantine) if tracing.follow_up == "test" else isolation
    positive = np.append(grid.positive, 0.0)[tested] * ((kind > 0) | (tracing.follow_up != "test"))
    positive *= "test" in (tracing.follow_up, tracing.trigger)

    courses = len(positive) + np.count_nonzero(positive) * len(grid.test_delay)
    if courses * grid.mixing.infections[0].size > _MOST_COURSES:
        raise ConvergenceError(_TOO_FINE)
    outcomes = np.column_stack([positive[:, None] * grid.test_delay, 1 - positive * grid.test_delay.sum()])
    state, delay = np.nonzero(outcomes > 0)
    result = np.where(delay == len(grid.test_delay), never, np.minimum(tested[state] + delay, never))
    start = result if tracing.trigger == "test" else np.minimum(result, isolation[state])
    pairs, pair = np.unique(onset[state] * (never + 1) + start, return_inverse=True)
    return _Courses(
        onset=onset[state],
        quarantine=quarantine[state],
        isolation=np.minimum(isolation[state], result) if tracing.follow_up == "test" else isolation[state],
        anchor=np.minimum(symptoms, quarantine)[state],
        pair=pair,
        pairs=np.array(np.divmod(pairs, never + 1)),
        state=state,
        chance=outcomes[state, delay],
        routes=routes,
    )


def _tail_sums(values: Array) -> Array:
    """[..., x]: the sum over the cells from x on, with a last entry of 0."""
    sums = np.zeros((*values.shape[:-1], values.shape[-1] + 1))
    np.cumsum(values[..., ::-1], axis=-1, out=sums[..., -2::-1])
    return sums


class _Class:
    """The map from the infectees' chances of lasting to their infector's, for one class of case."""

    def __init__(self, grid: Grid, symptomatic: bool) -> None:
        self.grid, self.courses = grid, _list_courses(grid, symptomatic)
        courses = self.courses
        later = np.maximum(courses.quarantine, courses.isolation)
        self.moments = np.minimum([0 * later, courses.quarantine, courses.isolation, later], grid.cells)
        self.remaining = _tail_sums(grid.shedding)[courses.onset, self.moments]
        onset, start = courses.pairs
        self.shedding = grid.shedding[onset] * (start < grid.nodes)[:, None]
        self.gap = np.minimum(start, grid.nodes - 1)[:, None] - np.arange(grid.cells) - 1 + grid.cells
        self.opens = np.clip(courses.anchor - grid.scenario.tracing.manual.window / grid.step, 0, grid.cells)

    def _from_each_moment(self, by_gap: Array, windowed: bool) -> Array | float:
        """[moment, course]: Σ g(ρ | O)·by_gap(T − ρ), over ρ after each moment and within any window."""
        if not by_gap.any():
            return 0.0
        sums = _tail_sums(self.shedding * by_gap[self.gap])
        start = np.maximum(self.moments, self.opens) if windowed else self.moments
        whole = np.minimum(start.astype(int), self.grid.cells - 1)
        part = start - whole
        return np.asarray((1 - part) * sums[self.courses.pair, whole] + part * sums[self.courses.pair, whole + 1])

    def _exposures(self, lasting: Array, setting: int) -> dict[tuple[bool, bool], Array]:
        """For a case that does or does not share by app and by hand: its lasting lines after each moment."""
        grid = self.grid
        direct = 1 - grid.scenario.disease.environmental
        anyone, owner = grid.app_shares @ lasting, (grid.app_shares * grid.has_app) @ lasting
        app = direct * grid.scenario.tracing.digital.success * grid.retained
        hand = grid.manual_success[setting] * grid.manual_arrival[setting]
        untraced = anyone[-1] * self.remaining
        by_app = self._from_each_moment(app * (grid.digital_arrival @ owner), windowed=False)
        by_hand = self._from_each_moment(direct * (hand @ anyone), windowed=True)
        twice = self._from_each_moment(app * (hand @ owner), windowed=True)
        return {
            (False, False): untraced,
            (True, False): untraced + by_app,
            (False, True): untraced + by_hand,
            (True, True): untraced + by_app + by_hand - twice,
        }

    def lasting(self, infectees: Array, infections: Array) -> Array:
        """[(value, slope along `infectees`), app, type], from the infectees' chances [setting, app, type]."""
        grid, courses, tracing = self.grid, self.courses, self.grid.scenario.tracing
        exposures = [self._exposures(lasting, setting) for setting, lasting in enumerate(infectees)]
        uploads = grid.has_app * tracing.digital.sharing * (grid.app_success > 0)
        names = tracing.manual.sharing * grid.manual_success.any()
        by_course = np.zeros((2, len(uploads), len(courses.state)))
        for by_app, by_hand in exposures[0]:
            shares = (uploads if by_app else 1 - uploads) * (names if by_hand else 1 - names)
            for chance, quarantined, isolated in obedience(grid.scenario) if shares.any() else []:
                leak = [1, quarantined - 1, isolated - 1, 1 + min(quarantined, isolated) - quarantined - isolated]
                log, slope = np.zeros(()), np.zeros(())
                for exposure, mean, dispersion in zip(exposures, infections, grid.dispersion, strict=True):
                    pressure = mean * np.maximum(leak @ exposure[by_app, by_hand], 0)
                    log, slope = (
                        log + log_escape(pressure, dispersion),
                        slope + pressure / (1 + pressure / dispersion),
                    )
                by_course += np.array([-np.expm1(log), np.exp(log) * slope])[:, None] * (chance * shares[:, None])
        kind, state, weight = courses.routes
        by_state = [
            np.bincount(courses.state, courses.chance * row) for row in by_course.reshape(-1, len(courses.state))
        ]
        by_type = [np.bincount(kind, weight * row[state], grid.nodes + 2) for row in by_state]
        return np.reshape(by_type, (2, len(uploads), -1))


def outbreak_probability(operator: Operator) -> float:
    """One minus the smallest fixed point of the offspring's generating function, for an index case.

    Plain iteration stalls near R = 1, along the dominant mode alone. So each step also takes a Newton step
    on the size of the solution, measured against the stable distribution of types.
    """
    grid, (number, stable) = operator.grid, operator.stable
    if number <= 1:
        return 0.0
    mixing = grid.mixing
    classes = {kind: _Class(grid, kind == 0) for kind in (0, 1) if mixing.shares[kind].any()}
    lasting = np.full(stable.shape, 1 - 1 / number)
    for _ in range(300):
        image = np.zeros((2, *stable.shape))
        for age, infectees in enumerate(np.tensordot(mixing.destinations, lasting, 1)):
            for kind, cases in classes.items():
                infections = operator.r0 * mixing.infections[kind, age]
                image[:, age] += mixing.shares[kind, age] * cases.lasting(infectees, infections)
        ratio, slope = (image * stable).sum(axis=(1, 2, 3)) / (lasting * stable).sum()
        resize = np.clip(1 + ratio * (ratio - 1) / max(ratio - slope, 1e-15), 0.1, 10)
        previous, lasting = lasting, np.minimum(image[0] * resize / ratio, 1)
        if np.abs(lasting - previous).max() <= operator.precision * max(lasting.max(), 1e-2):
            return float((lasting * grid.index_types).sum())
    raise ConvergenceError("The control probability did not converge. The simulator can estimate it.")
