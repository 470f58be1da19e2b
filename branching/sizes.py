"""How large an outbreak is, how long it lasts and how much work each case makes, by simulation.

These runs have caps of their own, set from what is asked, so the scenario's caps do not apply. A run that reaches its
cap is above every size. Whether it would have ended in time is either known from R, or found by following it further.
The work is that of whole outbreaks if R is below 1, and otherwise of late generations.

For a duration, a run that is stopped might still have ended in time. It counts as unending only if R is clearly above 1
and hardly any run died out in the upper half of the cap. Otherwise it is replayed under a higher cap, up to five
million cases. The interval of a percentile comes from the order of the runs.

Over the priors, the R that must be clearly above 1 is that of the draw whose stopped run grew at the median pace. The
runs of one draw are alike, so each interval is that of the number of independent runs which would be as precise.
"""

import math
from collections.abc import Callable, Collection
from functools import partial
from operator import attrgetter

import numpy as np
from scipy import special

from branching.draws import AsPlayed, Draws, runs_of_a_draw
from branching.engine.records import CASE_CAP, DAY_CAP, EXTINCT, FIRST_CASES, OUTCOME
from branching.estimates import estimate, mean, ratio
from branching.growth import FEWEST_RUNS, LINES_PER_RUN, TOO_MANY_LINES, Growth, unending_from
from branching.runner import Overflow, Runner, outcomes_of
from scenarios import (
    DURATION_QUANTILE,
    INTERVIEWS,
    ISOLATION_DAYS,
    MEAN_SIZE,
    MEAN_UNSTOPPED,
    OVER_BY_DAY,
    PEOPLE_TRACED,
    QUARANTINE_DAYS,
    SIZE_ABOVE,
    SIZE_QUANTILE,
    TESTS,
    WORKLOAD,
    Absence,
    Array,
    Estimate,
    InputError,
    Progress,
    Quantity,
    Scenario,
    limits,
    missing,
)

_FIRST_CAP, _CAP_PER_INDEX_CASE, _CAP_GROWTH, _LARGEST_CAP = 500, 50, 6, 5_000_000
_MOST_CASES = 500_000_000  # in one round of following runs further
_NEGLIGIBLE = 0.05  # of the root of the number of runs: so many misjudged move a share by a tenth of its error
_NEGLIGIBLE_OF_OPEN = 0.3  # likewise over the priors, of the root of the runs still going, which come in whole draws
_COST_DRAWS, _COST_RUNS, _COST_CASES = 100, 3, 2_000  # over the priors: draws, the runs of each, and the cases counted
_UNENDING = 25  # a run that has so many times those cases is taken never to end
_ENOUGH_NOTICED, _MOST_TO_NOTICE = 400, 400_000  # runs
_Z = float(special.ndtri(0.975))
_SIZES = (MEAN_SIZE, MEAN_UNSTOPPED)
_CLEARLY_DECLINES = 0.8  # a rough R below this needs no closer look
_ENOUGH_FOR_R = 1_000  # runs
_HIGH_CAPS = {"max_cases": 2_000_000, "max_days": np.inf}


def _quantile(values: Array, share: float, end: str, design_effect: Callable[[Array], float]) -> Estimate:
    """From order statistics, which need no assumption about the distribution. A run that did not end is infinite."""
    ranked, runs = np.sort(values), len(values)
    value = ranked[int(np.ceil(share * runs - 1e-9)) - 1]
    if value == np.inf:
        return missing(Absence.OUT_OF_RANGE, end=end)
    worth = round(runs / design_effect(values <= value))  # in independent runs
    at_most = special.bdtr(np.arange(worth + 1), worth, share)  # the chance that so many are below the truth
    first, last = np.searchsorted(at_most, [0.025, 0.975])
    first, last = first * runs // worth, math.ceil(last * runs / worth)
    if first == 0 or last >= runs or ranked[last] == np.inf:
        return estimate(value, np.nan, runs, 0)
    low, high = float(ranked[first - 1]), float(ranked[last])
    return Estimate(float(value), low, high, (high - low) / (2 * _Z), runs=runs)


def _tail(values: Array, first: float, last: float) -> tuple[Array, Array] | None:
    """Points from `first` to `last`, and the share of runs that are beyond each."""
    points = np.unique([first, *values[values <= last], last])
    beyond = len(values) - np.searchsorted(np.sort(values), points, "right")
    return (points, beyond / len(values)) if first <= last else None


class SizeAndDuration:
    """Runs that answer some quantities together, of the outbreaks that reach `noticed` cases."""

    def __init__(self, draws: Draws, runs: int, quantities: Collection[Quantity], noticed: int = 1) -> None:
        self.draws, self.quantities, self.noticed, self._each = draws, quantities, noticed, runs_of_a_draw(runs)
        families = {quantity.family for quantity in quantities}
        sizes = [noticed - 1, *(quantity.level for quantity in quantities if quantity.family is SIZE_ABOVE)]
        self._days = [quantity.level for quantity in quantities if quantity.family is OVER_BY_DAY]
        self.largest = int(max([*sizes, limits.OUTBREAK_SIZE if SIZE_QUANTILE in families else 0]))
        self.last_day = limits.OUTBREAK_DAYS if DURATION_QUANTILE in families else max(self._days, default=None)
        index_cases = draws.runner.scenario.outbreak.lines
        # Over the priors, runs start under a low cap wherever those that could yet end will be followed further.
        starts_low = draws.rows is not None and DURATION_QUANTILE in families
        self.cap = max(int(max(sizes)) if starts_low else self.largest, index_cases) + 1
        if self.last_day is not None:
            self.cap = max(self.cap, _FIRST_CAP, min(_CAP_PER_INDEX_CASE * index_cases, _LARGEST_CAP))
        every = np.arange(runs)
        outcomes = self._play(every, np.inf if self.largest or self.last_day is None else self.last_day)
        is_noticed = outcomes["cases"] >= noticed
        self.runs, self._numbers = runs, every[is_noticed]
        self.noticed_share, self.outcomes = self._share(is_noticed, every), outcomes[is_noticed]
        self._unending_from: float | None = None
        self.known_until = np.inf if self.last_day is None else self._follow_further(self.last_day)
        self.largest = self.largest if self.known_until == np.inf else min(self.largest, self.cap - 1)

    def _surely_grows_from(self, is_open: Array) -> float:
        """The day from which the open runs cannot end. It costs runs of its own, so it is sought once, if at all.

        Over the priors it is that of the draw of the median open run, and never while the response still changes.
        """
        if self._unending_from is None:
            by_pace = self._numbers[is_open][np.argsort(self.outcomes["last_infection"][is_open])]
            runner = self.draws.runner_of(int(by_pace[len(by_pace) // 2]) // self._each)
            self._unending_from = max(
                unending_from(runner), runner.scenario.traits.settled_day if runner.is_draw else 0
            )
        return self._unending_from

    def _share(self, marked: Array, numbers: Array) -> Estimate:
        return self.draws.share(marked, numbers // self._each)

    def _play(self, numbers: Array, last_day: float) -> Array:
        caps = {"max_cases": self.cap, "max_days": last_day}
        columns = ["ending", "cases", "last_infection"]
        batches = self.draws.play("size and duration", numbers, self._each, caps)
        return np.concatenate([batch.outcomes[columns].astype([(name, "f8") for name in columns]) for batch in batches])

    def _follow_further(self, last_day: float) -> float:
        """Replay, with higher caps, runs that might end by `last_day`. Gives the day up to which ends are known."""
        outcomes, numbers, of_open = self.outcomes, self._numbers, 0 if self.draws.rows is None else _NEGLIGIBLE_OF_OPEN
        while True:
            is_open = (outcomes["ending"] == CASE_CAP) & (outcomes["last_infection"] <= last_day)
            negligible = max(_NEGLIGIBLE * np.sqrt(len(numbers)), of_open * np.sqrt(is_open.sum()))
            # Where outbreaks grow, fewer die out beyond a cap than do in its upper half.
            ended_late = (self.durations <= last_day) & (outcomes["cases"] > self.cap / 2)
            if is_open.sum() > negligible >= ended_late.sum():
                is_open &= outcomes["last_infection"] < self._surely_grows_from(is_open)
            if is_open.sum() <= negligible:
                return np.inf
            if _CAP_GROWTH * self.cap > min(_LARGEST_CAP, _MOST_CASES / is_open.sum()):
                return float(np.sort(outcomes["last_infection"][is_open])[int(negligible)])
            self.cap *= _CAP_GROWTH
            outcomes[is_open] = self._play(numbers[is_open], last_day)

    @property
    def sizes(self) -> Array:
        """Of each run; infinite if it is above the largest that was asked for."""
        is_above = (self.outcomes["cases"] > self.largest) | (self.outcomes["ending"] == CASE_CAP)
        return np.where(is_above, np.inf, self.outcomes["cases"])

    @property
    def durations(self) -> Array:
        """Of each run; infinite if it was not seen to end."""
        return np.where(self.outcomes["ending"] == EXTINCT, self.outcomes["last_infection"], np.inf)

    @property
    def size_tail(self) -> tuple[Array, Array] | None:
        return _tail(self.sizes, max(self.noticed, self.draws.runner.scenario.outbreak.lines), self.largest)

    @property
    def duration_tail(self) -> tuple[Array, Array] | None:
        longest = max([*self._days, *self.durations[np.isfinite(self.durations)]])
        return _tail(self.durations, 0, min(longest, self.known_until))

    @property
    def answers(self) -> dict[Quantity, Estimate]:
        return {quantity: self._estimate(quantity) for quantity in self.quantities}

    def _estimate(self, quantity: Quantity) -> Estimate:
        level, effect = quantity.level, partial(self.draws.design_effect, draws=self._numbers // self._each)
        if quantity.family is SIZE_ABOVE:
            return self._share(self.sizes > level, self._numbers)
        if quantity.family is SIZE_QUANTILE:
            return _quantile(self.sizes, level / 100, f"{self.largest:,} cases", effect)
        if quantity.family is DURATION_QUANTILE:
            end = min(self.known_until, limits.OUTBREAK_DAYS)
            known = np.where(self.durations <= end, self.durations, np.inf)
            return _quantile(known, level / 100, f"day {end:,.0f}", effect)
        if level >= self.known_until:
            return missing(Absence.TOO_LARGE_TO_FOLLOW, cases=self.cap)
        return self._share(self.durations <= level, self._numbers)


def size_and_duration(
    scenario: Scenario,
    priors: bool,
    quantities: Collection[Quantity],
    noticed: int,
    progress: Progress | None,
    policy: AsPlayed,
    runs: int,
    seed: int,
) -> SizeAndDuration:
    """The `answers` about outbreaks that reach `noticed` cases under the `policy`, with the tails of both.

    If few of the `runs` are so large, more are played.
    """
    wanted = min(math.ceil(runs / 5), _ENOUGH_NOTICED)
    while True:
        draws = Draws.of(scenario, priors * math.ceil(runs / runs_of_a_draw(runs)), seed, None, progress, policy)
        played = SizeAndDuration(draws, runs, quantities, noticed)
        if (large := len(played.outcomes)) >= wanted:
            return played
        if runs >= _MOST_TO_NOTICE or (large + 3) / runs < wanted / _MOST_TO_NOTICE:  # luck may hide 3
            raise InputError(f"Only {large:,} of {runs:,} runs reached {noticed:,} cases. Give a smaller number.")
        runs = min(runs * min(math.ceil(1.5 * wanted / (large + 1)) + 1, 30), _MOST_TO_NOTICE)


def _per_case(scenario: Scenario, outcomes: Array) -> dict[Quantity, Estimate]:
    """Days that are unlimited are left out."""
    totals = {count: outcomes[count.part] for count in (PEOPLE_TRACED, QUARANTINE_DAYS, INTERVIEWS)}
    totals[TESTS] = outcomes["all_tests"]
    if not scenario.traits.why_no(ISOLATION_DAYS):
        totals[ISOLATION_DAYS] = outcomes["isolations"] * scenario.isolation.duration
    found = {
        count: ratio(total, outcomes["counted"], Absence.HANDFUL_OF_RUNS)
        for count, total in totals.items()
        if not scenario.traits.why_no(count)
    }
    if all(stage.quarantine.leak == 1 for stage in scenario.stages):  # contacts are only watched
        found[QUARANTINE_DAYS] = estimate(0.0, 0.0, len(outcomes), len(outcomes))
    return found


def _mean_sizes(outcomes: Array, index_cases: int) -> dict[Quantity, Estimate]:
    sizes = {MEAN_SIZE: outcomes["cases"], MEAN_UNSTOPPED: outcomes["cases"] - outcomes["aborted"]}
    return {name: mean(size / index_cases, 1 / index_cases) for name, size in sizes.items()}


def _without(why: Estimate) -> dict[Quantity, Estimate]:
    return dict.fromkeys((*_SIZES, *WORKLOAD), why)


def _of_whole_outbreaks(
    runner: Runner, runs: int, index_cases: int, caps: dict[str, float]
) -> dict[Quantity, Estimate]:
    """From runs that must all die out."""
    scenario, plan = runner.scenario, {"counts_work": True, "index_cases": index_cases, **caps}
    try:
        outcomes = outcomes_of(runner.play("workload", range(runs), plan, overflows=[CASE_CAP, DAY_CAP]))
    except Overflow:
        return _without(missing(Absence.DEPENDS_ON_SIZE if scenario.traits.depends_on_size else Absence.CUT_BY_CAP))
    return _mean_sizes(outcomes, index_cases) | _per_case(scenario, outcomes)


def _of_late_generations(growth: Growth, runs: int) -> dict[Quantity, Estimate]:
    try:
        return _without(missing(Absence.OUTBREAK_GROWS)) | _per_case(growth.runner.scenario, growth.late_cases(runs))
    except Overflow:
        return _without(TOO_MANY_LINES)


def size_and_workload(runner: Runner, growth: Growth, runs: int) -> dict[Quantity, Estimate]:
    runs, traits, index_cases = max(runs, FEWEST_RUNS), runner.scenario.traits, runner.scenario.outbreak.lines
    if traits.is_finite:  # every outbreak ends
        return _of_whole_outbreaks(runner, runs, index_cases, _HIGH_CAPS)
    if traits.depends_on_size:  # where index cases compete for interviews, only the scenario's own runs will do
        return _of_whole_outbreaks(runner, runs, index_cases, {})
    if growth.rough_number is None or growth.rough_number > _CLEARLY_DECLINES:
        # The work on R follows the runs asked for, but here only its side of 1 matters.
        coarse = growth if runs <= _ENOUGH_FOR_R else Growth(runner, _ENOUGH_FOR_R)
        number = coarse.reproduction_number
        growth = growth if (number.low or 0) <= 1 <= (number.high or np.inf) else coarse
        number = growth.reproduction_number
        if number.low is None or number.high is None:
            return _without(Estimate(None, reason=number.reason))
        if number.low > 1:
            return _of_late_generations(growth, runs)
        if number.high >= 1:
            return _without(missing(Absence.SIZE_NEAR_THRESHOLD))
    return _of_whole_outbreaks(runner, runs, index_cases if traits.lines_interact else LINES_PER_RUN, _HIGH_CAPS)


def costs_over_priors(scenario: Scenario, seed: int) -> dict[Quantity, Estimate]:
    """The work for each of an outbreak's first cases, in the last phase; and the mean size, if every run ends."""
    draws = Draws.of(scenario, _COST_DRAWS, seed, None, None, attrgetter("last_phase"))
    lines = scenario.outbreak.lines if scenario.traits.lines_interact else LINES_PER_RUN
    cohort, numbers = max(_COST_CASES, _CAP_PER_INDEX_CASE * lines), np.arange(_COST_DRAWS * _COST_RUNS)

    def play(numbers: Array, cohort: int) -> Array:
        plan = {"experiment": FIRST_CASES, "counts_work": True, "cohort": cohort, "index_cases": lines, **_HIGH_CAPS}
        return outcomes_of(draws.play("costs", numbers, _COST_RUNS, plan))

    outcomes, most = play(numbers, cohort), _UNENDING * cohort
    is_whole = outcomes["cases"] < cohort
    for number in numbers[~is_whole]:
        if (whole := play(np.array([number]), most))["cases"][0] >= most:
            break
        outcomes[number], is_whole[number] = whole[0], True
    by_draw = np.rec.fromarrays(
        [outcomes[name].reshape(-1, _COST_RUNS).sum(axis=1) for name in OUTCOME.names or ()], dtype=OUTCOME
    )
    has_a_mean = is_whole.all() and not scenario.traits.settled_day
    sizes = _mean_sizes(by_draw, lines * _COST_RUNS) if has_a_mean else _without(missing(Absence.OUTBREAK_GROWS))
    return {name: sizes[name] for name in _SIZES} | _per_case(scenario.last_phase, by_draw)
