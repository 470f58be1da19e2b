"""R, r and generation sizes, from lines of descent followed for many generations (see `engine.lineages`)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from branching.engine.records import BIRTH_TIMES, BIRTHS, CASE_CAP, FIRST_CASES, FOLLOWED, LINEAGES
from branching.estimates import Estimate, difference, estimate, mean, missing, ratio
from branching.runner import Runner
from scenarios import Scenario
from scenarios.distributions.laws import Array

LINES_PER_RUN = 20
_FEWEST_RUNS = 200
_MOST_CASES = 1_000_000
_PILOT_DEPTHS = (1, 2, 4, 8, 16)
_PILOT_ERROR = 0.05  # a deeper pilot of declining lines is used only if it is this precise
_DEPTHS = (32, 96)  # the first three eighths are discarded, as early generations are not typical
_LEAST_DEPTH = 14
_DRIFT = 4.0  # standard errors between the halves of the rest, beyond which the lines have not settled

_OVERFLOW = f"following the lines of descent needs over {_MOST_CASES:,} cases in one run"
_DIED_OUT = "the lines of descent die out before they settle; simulate more runs"
_UNSETTLED = f"the ratio of generations was still drifting after {_DEPTHS[-1]} of them"
_NO_LIMIT = "with tracing.manual.capacity it depends on the outbreak's size, so it has no single value"
_TAIL = "the decline rests on a few very late infections, so it has no reliable exponential rate"


class _Unavailable(Exception):
    pass


@dataclass(frozen=True)
class _Lines:
    """Per run and for each half of the settled generations: births, and the cases followed that gave them."""

    births: Array
    parents: Array
    interval: float  # the mean time per generation along the lines
    largest_weight: float

    def multiplier(self, half: slice = slice(None)) -> Estimate:
        return ratio(self.births[:, half].sum(axis=1), self.parents[:, half].sum(axis=1), _DIED_OUT)

    @property
    def drifts(self) -> bool:
        change = difference(self.multiplier(slice(1)), self.multiplier(slice(1, 2)))
        return change.value is not None and change.se is not None and abs(change.value) > _DRIFT * change.se


class Lineages:
    def __init__(self, scenario: Scenario, runner: Runner, runs: int) -> None:
        self.scenario, self.runner, self.runs = scenario, runner, max(runs, _FEWEST_RUNS)
        self.pilot_runs = max(self.runs // 20, _FEWEST_RUNS // 2)
        self.limited = scenario.traces and scenario.tracing.manual.capacity < np.inf
        # A copy would be traced through its twin's backward trace, which no real case has, so none are made then.
        self.may_split = not (scenario.tracing.backward and scenario.traces)
        self.plan = {"experiment": LINEAGES, "index_cases": LINES_PER_RUN, "max_cases": _MOST_CASES, "max_days": np.inf}

    def _follow(self, purpose: str, runs: int, depth: int, thinning: float, tilt: float) -> _Lines:
        """The limits R and r lie beyond any response day, so the response is on from the start."""
        plan = self.plan | {"generations": depth, "thinning": thinning, "tilt": tilt, "response_day": 0}
        plan["may_split"] = self.may_split
        first = 3 * depth // 8
        middle = (first + depth) // 2
        births, parents, totals, largest = [], [], np.zeros((depth + 1, 3)), 0.0
        for batch in self.runner.play(purpose, np.arange(runs), plan, generations=depth, until_case_cap=True):
            table = batch.by_generation
            if (batch.outcomes["ending"] == CASE_CAP).any():
                raise _Unavailable(_TAIL if tilt < 0 else _OVERFLOW)
            table[:, 0, BIRTHS] = table[:, 0, FOLLOWED] = LINES_PER_RUN
            halves = ((first, middle), (middle, depth))
            births.append(np.column_stack([table[:, a + 1 : b + 1, BIRTHS].sum(axis=1) for a, b in halves]))
            parents.append(np.column_stack([table[:, a:b, FOLLOWED].sum(axis=1) for a, b in halves]))
            totals += table.sum(axis=0)
            largest = max(largest, batch.outcomes["largest_weight"].max())
        last = int(np.flatnonzero(totals[:, BIRTHS])[-1])
        times = totals[:, BIRTH_TIMES] / np.maximum(totals[:, BIRTHS], 1e-300)
        start = first if last > first else 0
        interval = (times[last] - times[start]) / (last - start) if last else 0.0
        return _Lines(np.vstack(births), np.vstack(parents), max(interval, 1e-9), largest)

    def _level(self, number: float) -> float:
        """The thinning that keeps lines level at this R. Without copies, declining lines are left to decline."""
        return 1 / (number if self.may_split else max(number, 1))

    def _settled(self, purpose: str, thinning: float, tilt: float) -> _Lines:
        depths, decline = _DEPTHS, self._rough_number * self._level(self._rough_number)
        if decline < 0.75:  # few lines would outlast the usual twelve generations, so fewer are discarded
            depths = (max(round(8 / 3 * np.log(0.03) / np.log(decline)), _LEAST_DEPTH), _DEPTHS[0])
        for depth in depths:
            lines = self._follow(f"{purpose} {depth}", self.runs, depth, thinning, tilt)
            if not lines.drifts:
                return lines
        raise _Unavailable(_UNSETTLED)

    @cached_property
    def _pilot(self) -> float | None:
        rough = self.runner.rules.r0 or 1.0
        try:
            for depth in _PILOT_DEPTHS:
                found = self._follow(f"pilot R {depth}", self.pilot_runs, depth, self._level(rough), 0).multiplier()
                if found.value and (depth <= 2 or self.may_split or found.value * _PILOT_ERROR > (found.se or np.inf)):
                    rough = max(found.value / self._level(rough), 1e-3)
        except _Unavailable:
            return None
        return rough

    @property
    def _rough_number(self) -> float:
        """A pilot's R. It only sets the thinning, so its error costs time and never accuracy."""
        if self._pilot is None:
            raise _Unavailable(_OVERFLOW)
        return self._pilot

    def reproduction_number(self) -> Estimate:
        if self.limited:
            return missing(_NO_LIMIT)
        try:
            if self.runner.rules.r0 == 0:
                return estimate(0.0, 0.0, self.runs, self.runs)
            thinning = self._level(self._rough_number)
            lines = self._settled("R", thinning, 0)
        except _Unavailable as reason:
            return missing(str(reason))
        return ratio(lines.births.sum(axis=1) / thinning, lines.parents.sum(axis=1), _DIED_OUT)

    def growth_rate(self) -> Estimate:
        """The r at which generations, each case weighted by e^(−rt), neither grow nor shrink."""
        if self.limited:
            return missing(_NO_LIMIT)
        if self.runner.rules.r0 == 0:
            return missing("nothing is transmitted")
        try:
            rate = np.log(self._rough_number) / self.runner.rules.generation_time
            rate = max(rate, rate / 2)  # too negative a start makes the weights explode
            # Where lines must decline, this keeps each case's weight near 1.
            thinning = self._rough_number * self._level(self._rough_number)
            for depth in (1, 1, *(depth for depth in _PILOT_DEPTHS if depth <= 2 or thinning**depth > 0.02)):
                lines = self._follow(f"pilot r {depth}", self.pilot_runs, depth, thinning, rate)
                rate += np.log((lines.multiplier().value or thinning) / thinning) / lines.interval
            lines = self._settled("r", thinning, rate)
        except _Unavailable as reason:
            return missing(str(reason))
        found = lines.multiplier()
        if not found.value or found.se is None:
            return missing(_DIED_OUT)
        if lines.largest_weight > max(found.se * lines.parents.sum(), 10):
            return missing(_TAIL)
        freedom = lines.parents.sum() ** 2 / (lines.parents.sum(axis=1) ** 2).sum() - 1
        step, se = np.log(found.value / thinning) / lines.interval, found.se / found.value / lines.interval
        return estimate(rate + step, se, self.runs, freedom)

    def generation_sizes(self, generations: int) -> tuple[Estimate, ...]:
        """Sizes from one index case. Lines are thinned if they grow, but never copied."""
        growth = (None if self.scenario.outbreak.response_day else self._pilot) or self.runner.rules.r0
        thinning = 1.2 / max(growth, 1.2)
        plan = self.plan | {"generations": generations, "thinning": thinning}
        rows = []
        for batch in self.runner.play(
            "sizes", np.arange(self.runs), plan, generations=generations, until_case_cap=True
        ):
            if (batch.outcomes["ending"] == CASE_CAP).any():
                return (mean(np.ones(self.runs)), *[missing(_OVERFLOW)] * generations)
            rows.append(batch.by_generation[:, :, BIRTHS])
        births = np.vstack(rows)
        births[:, 0] = LINES_PER_RUN
        scales = 1 / (LINES_PER_RUN * thinning ** np.arange(generations + 1))
        return tuple(mean(births[:, n] * scale, thinning * scale) for n, scale in enumerate(scales))


def early_offspring(scenario: Scenario, runner: Runner, runs: int) -> Estimate:
    """The eventual offspring of each run's first `max_cases` cases over their number, pooled across runs."""
    if scenario.traces and scenario.tracing.manual.capacity < np.inf:
        return missing(_NO_LIMIT)
    cohort = scenario.outbreak.max_cases
    plan = {"experiment": FIRST_CASES, "cohort": cohort, "max_cases": cohort + _MOST_CASES, "max_days": np.inf}
    offspring, cases = [], []
    for batch in runner.play("first cases", np.arange(runs), plan, until_case_cap=True):
        if (batch.outcomes["ending"] == CASE_CAP).any():
            return missing(_OVERFLOW)
        offspring.append(batch.by_generation[:, 0, BIRTHS])
        cases.append(np.minimum(batch.outcomes["cases"], cohort))
    return ratio(np.concatenate(offspring), np.concatenate(cases), "")
