"""The sizes of generations, R and r, from lines of descent followed for many generations (see `engine.lineages`).

For R and r, lines are followed in rounds. Each round is steered by the one before, and the first that has settled and
is precise enough is the estimate. Steering sets only the cost: births are counted before any thinning.

Lines start evenly over the age groups that the outbreak can reach, since a rare group may set the limit. Infectees are
thinned or copied at random to keep the number of lines level. A round is the estimate if it

- **is precise enough.** For 1,000 runs the aim is a standard error of 0.75% a generation, and a round has at most 30
  million cases. More runs tighten the one and raise the other, so `--runs` still sets the precision.
- **has settled.** The ratio must be the same, within three standard errors, in the last generation discarded and in two
  blocks of those kept. If it is not, more are discarded. A drift too slow to see goes unnoticed, as between age groups
  that hardly mix and have nearly the same R.

With backward tracing a copy would be reached through its twin's trace, so none are made. Below R = 1 the lines then
decline: far more are started, and as few as 5 generations are discarded. That costs seconds near R = 0.5. Below about
0.4 the intervals widen, and r and then R become null unless you add runs: r needs a standard error under 4% a
generation. r is also null where one very late infection would sway it.
"""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from branching.engine.records import BIRTH_TIMES, BIRTHS, CASE_CAP, COLUMNS, FIRST_CASES, FOLLOWED, HEAD_COUNT, LINEAGES
from branching.estimates import controlled_mean, difference, estimate, mean, ratio
from branching.runner import Batch, Overflow, Runner, excess_of, outcomes_of
from scenarios import WITHOUT_SERVICE, Absence, Array, Estimate, Scenario, Values, missing

LINES_PER_RUN = 20
FEWEST_RUNS = 200
_MOST_CASES = 1_000_000
_HANDFUL = 20
TOO_MANY_LINES = missing(Absence.LINES_OVERFLOW, cases=_MOST_CASES)
# For 1,000 runs, a round aims at this relative error per generation, with at most this many cases.
_GOAL, _BUDGET = 0.0075, 30_000_000
_ROUNDS = 10
_SHALLOW_DEPTHS, _SHALLOW_LINES = (1, 2, 4, 8, 16), 2_000
_FIRST_LINES, _MOST_GROWTH = 20_000, 30
_MOST_LINES_PER_RUN = 2_000
_STEERING_BIRTHS = 1_000  # the fewest that a ratio may be steered by
_LEAST_DISCARDED, _USUALLY_DISCARDED, _KEPT = 5, 12, 20
_WELL_STEERED = 0.15  # per generation; a round that missed by more says little about the cost of the next
_ROUGHEST_RATE = 0.04  # per generation; a rougher r hangs on a few heavy weights, and tends to be too low
_CLEARLY = 1.25  # a rough R that is off 1 by this factor needs no closer look
_DRIFT = 3.0  # standard errors between blocks of generations, beyond which the lines have not settled


def is_handful(counts: Array) -> bool:
    """Whether a total over runs comes from so few, counting each by its share, that its error is unknown."""
    return bool(counts.sum() ** 2 <= _HANDFUL * (counts**2).sum())


def follow_lines(
    runner: Runner, purpose: str, runs: int, lines: int, generations: int, plan: Mapping[str, Values]
) -> Iterator[Batch]:
    """Runs of `lines` index cases each. `plan` says how their descendants are thinned and weighted."""
    fixed = {"experiment": LINEAGES, "index_cases": lines, "generations": generations}
    caps = {"max_cases": lines + _MOST_CASES, "max_days": np.inf, "susceptibles": np.inf}
    for batch in runner.play(
        purpose, range(runs), {**fixed, **caps, **plan}, generations=generations, overflows=[CASE_CAP]
    ):
        batch.by_generation[:, 0, [BIRTHS, FOLLOWED]] = lines
        yield batch


def generation_sizes(runner: Runner, runs: int, generations: int, growth: float) -> tuple[Estimate, ...]:
    """Sizes from one index case. Lines that grow by about `growth` a generation are thinned, but never copied."""
    runs, thinning = max(runs, FEWEST_RUNS), 1.2 / max(growth, 1.2)
    try:
        batches = follow_lines(runner, "sizes", runs, LINES_PER_RUN, generations, {"thinning": thinning})
        tables = [
            (batch.by_generation[:, :, BIRTHS], excess_of(runner.scenario, batch.by_generation)) for batch in batches
        ]
        births, excess = map(np.vstack, zip(*tables, strict=True))
    except Overflow:
        return (mean(np.ones(runs)), *[TOO_MANY_LINES] * generations)
    sizes, dwindled = [], False
    for generation, counts in enumerate(births.T):
        # None at all is a finding if it follows plenty, but not once the lines have dwindled away.
        dwindled = is_handful(counts) if counts.any() else dwindled
        scale = 1 / (LINES_PER_RUN * thinning**generation)
        size = controlled_mean(counts * scale, excess[:, :generation], thinning * scale)
        sizes.append(missing(Absence.HANDFUL_OF_RUNS) if dwindled else size)
    return tuple(sizes)


def early_offspring(runner: Runner, runs: int) -> Estimate:
    """The eventual offspring of each run's first `max_cases` cases over their number, pooled across runs."""
    cohort = runner.scenario.outbreak.max_cases
    plan = {"experiment": FIRST_CASES, "cohort": cohort, "max_cases": cohort + _MOST_CASES, "max_days": np.inf}
    try:
        batches = list(runner.play("first cases", range(runs), plan, overflows=[CASE_CAP]))
    except Overflow:
        return TOO_MANY_LINES
    offspring = np.concatenate([batch.by_generation[:, 0, BIRTHS] for batch in batches])
    return ratio(offspring, np.minimum(outcomes_of(batches)["cases"], cohort), Absence.NO_TRANSMISSION)


@dataclass(frozen=True)
class _Guess:
    """R, and a trial r if that is what is sought. Each infection is weighted by e^(−rate·age)."""

    number: float
    rate: float | None = None

    @property
    def multiplier(self) -> float:
        """The ratio of one weighted generation to the last, if the guess is right."""
        return self.number if self.rate is None else 1.0

    def more_cautious(self, generation_time: float) -> "_Guess":
        """A guess of half as much growth again, which thins the lines harder."""
        if self.rate is None:
            return _Guess(1.5 * self.number)
        return replace(self, rate=self.rate + np.log(1.5) / generation_time)


class _Round:
    """Lines followed for `depth` generations. Those from `first_kept` on are kept, in two blocks split at `middle`.

    `births` and `parents` are [run, block]: the last generation discarded, and those two blocks. `totals` is
    [generation, column], over all runs.
    """

    def __init__(
        self, growth: "Growth", purpose: str, guess: _Guess, lines: int, first_kept: int, middle: int, depth: int
    ) -> None:
        self.guess, self.lines, self.first_kept = guess, lines, first_kept
        runs = max(min(growth.runs, lines // LINES_PER_RUN), lines // _MOST_LINES_PER_RUN, FEWEST_RUNS // 2)
        each = max(round(lines / runs), 1)
        self.thinning = growth.decline(guess) / guess.multiplier
        # Declining lines are cheap, so for r none is dropped. Their weights spread with depth, so deep ones count less.
        keeps_all = guess.rate is not None and self.thinning < 1
        if keeps_all:
            self.thinning **= 1.5
        plan: dict[str, Values] = {
            "thinning": self.thinning,
            "tilt": guess.rate or 0,
            "first_kept": first_kept,
            "may_split": growth.may_split,
            "keeps_all": keeps_all,
            # The limit is the same from any start, but lines could miss a rare group that sets it.
            "index_ages": growth.runner.rules.even_ages(),
        }
        blocks = ((max(first_kept - 1, 0), first_kept), (first_kept, middle), (middle, depth))
        births, parents, cases = [], [], 0
        self.totals, self.largest_weight = np.zeros((depth + 1, COLUMNS)), 0.0
        for batch in follow_lines(growth.runner, purpose, runs, each, depth, plan):
            table = batch.by_generation
            births.append(np.column_stack([table[:, a + 1 : b + 1, BIRTHS].sum(axis=1) for a, b in blocks]))
            parents.append(np.column_stack([table[:, a:b, FOLLOWED].sum(axis=1) for a, b in blocks]))
            self.totals += table.sum(axis=0)
            cases += batch.outcomes["cases"].sum()
            self.largest_weight = max(self.largest_weight, batch.outcomes["largest_weight"].max())
        self.births, self.parents = np.vstack(births), np.vstack(parents)
        self.cases_per_line = cases / (runs * each)

    def multiplier(self, blocks: slice = slice(1, None)) -> Estimate:
        """Σ births / Σ parents over some blocks, with the thinning undone. It is R, or 1 at the right trial r."""
        births, parents = self.births[:, blocks].sum(axis=1), self.parents[:, blocks].sum(axis=1)
        return ratio(births / self.thinning, parents, Absence.HANDFUL_OF_RUNS)

    @property
    def relative_error(self) -> float:
        """That of the multiplier; infinite if it has none."""
        found = self.multiplier()
        return found.se / found.value if found.value and found.se is not None else np.inf

    @property
    def rests_on_a_handful(self) -> bool:
        """Whether so few runs have births left that the error cannot be trusted."""
        return self.relative_error == np.inf or is_handful(self.births[:, 1:].sum(axis=1))

    @property
    def has_settled(self) -> bool:
        """Whether the ratio is the same before the kept generations as in them, and in their two blocks."""
        for earlier in (0, 1):
            change = difference(self.multiplier(slice(earlier, earlier + 1)), self.multiplier(slice(earlier + 1, None)))
            if change.value is not None and change.se and abs(change.value) > _DRIFT * change.se + 1e-12:
                return False
        return True

    def generation_interval(self, first: int) -> float:
        """The mean time per generation along the lines that go on from generation `first`."""
        births, times = self.totals[first + 1 :, BIRTHS], self.totals[first + 1 :, BIRTH_TIMES]
        origin = first // 2  # a generation that is past the index cases' head start
        start = self.totals[origin, BIRTH_TIMES] / self.totals[origin, BIRTHS]
        generations = np.arange(first + 1, len(self.totals)) - origin
        return max(float((times - start * births).sum() / (births @ generations)), 1e-9)

    @cached_property
    def _steering(self) -> tuple[int, float]:
        """The latest generation with enough births after it to go by, and the log of their ratio over that guessed."""
        born_after = np.cumsum(self.totals[:0:-1, HEAD_COUNT])[::-1]
        if not born_after[0]:
            return 0, 0.0
        first = int(np.flatnonzero(born_after[: self.first_kept + 1] >= min(_STEERING_BIRTHS, born_after[0]))[-1])
        found = self.totals[first + 1 :, BIRTHS].sum() / self.totals[first:-1, FOLLOWED].sum() / self.thinning
        return first, float(np.log(found / self.guess.multiplier))

    @property
    def was_well_steered(self) -> bool:
        """Whether the guess was near what the round then found."""
        return abs(self._steering[1]) < _WELL_STEERED

    def better_guess(self) -> _Guess:
        """R times the miss; or Newton's step r + log(miss) / generation interval."""
        guess, (first, miss) = self.guess, self._steering
        if guess.rate is None:
            return _Guess(max(guess.number * np.exp(miss), 1e-3))
        return replace(guess, rate=guess.rate + miss / self.generation_interval(first)) if miss else guess

    def conclusion(self) -> Estimate | None:
        """R, or the r that brings the multiplier to 1. None if the trial r was too far off to correct."""
        multiplier, error = self.multiplier(), self.relative_error
        if self.rests_on_a_handful or (self.guess.rate is not None and error > _ROUGHEST_RATE):
            return missing(Absence.HANDFUL_OF_RUNS)
        if self.guess.rate is None:
            return multiplier
        miss, parents = np.log(float(multiplier)), self.parents[:, 1:].sum(axis=1)
        # The correction is of first order, and good to a few percent of itself.
        if abs(miss) > np.clip(8 * error, 0.02, 0.1):
            return None
        kept = self.totals[self.first_kept + 1 :].sum(axis=0)
        # One infection that weighs more than this could sway the estimate by itself.
        swaying = kept[BIRTHS] * max(0.4 * max(error, _GOAL), 10 / kept[HEAD_COUNT])
        if self.largest_weight > swaying:
            return missing(Absence.TAIL_DEPENDENT)
        interval, freedom = self.generation_interval(self.first_kept), parents.sum() ** 2 / (parents**2).sum() - 1
        return estimate(self.guess.rate + miss / interval, error / interval, multiplier.runs, freedom)


class Growth:
    """The limits R and r. They lie beyond any change, so they are those of the last phase, with nobody used up."""

    def __init__(self, runner: Runner, runs: int) -> None:
        scenario = runner.scenario
        self.runner = runner if scenario.last_phase is scenario else runner.under(scenario.last_phase)
        self.runs, self._settled_by = max(runs, FEWEST_RUNS), _USUALLY_DISCARDED
        # A copy would be traced through its twin's backward trace, which no real case has, so none are made then.
        self.may_split = not scenario.traits.traces_back

    def decline(self, guess: _Guess) -> float:
        """The change in the number of lines per generation. Only copies could keep them level below R = 1."""
        return 1.0 if self.may_split else min(guess.number, 1.0)

    def _follow(self, purpose: str, guess: _Guess, lines: int, first: int, middle: int, depth: int) -> _Round:
        """A round. If a poor guess makes the lines explode, it is played again, smaller and with more thinning."""
        for again in ("", " again"):
            with suppress(Overflow):
                return _Round(self, purpose + again, guess, lines, first, middle, depth)
            guess, lines = guess.more_cautious(self.runner.rules.generation_time), min(lines, _FIRST_LINES)
        return _Round(self, f"{purpose} at last", guess, lines, first, middle, depth)

    def _approach(self, name: str, guess: _Guess) -> tuple[_Guess, float]:
        """A guess safe enough for deep lines, from ever deeper shallow ones; and the cases that a line costs."""
        for depth in _SHALLOW_DEPTHS:
            found = self._follow(f"{name}, {depth} deep", guess, _SHALLOW_LINES, depth // 2, depth, depth)
            guess = found.better_guess()
        return guess, 2 * found.cases_per_line

    @cached_property
    def _rough(self) -> tuple[_Guess, float] | None:
        """A first guess at R, and the cases that a line costs. None if even shallow lines overflow."""
        try:
            return self._approach("R", _Guess(self.runner.rules.uncontrolled or 1.0))
        except Overflow:
            return None

    @property
    def rough_number(self) -> float | None:
        """R, well enough to thin lines by."""
        return None if self._rough is None else self._rough[0].number

    def _settle(self, name: str, guess: _Guess, cases_per_line: float) -> Estimate:
        """Play rounds, each with more lines or more generations discarded, until one is precise and has settled."""
        goal, budget = _GOAL * np.sqrt(1000 / self.runs), _BUDGET * self.runs / 1000
        lines, later = min(LINES_PER_RUN * self.runs, _FIRST_LINES, budget / cases_per_line), 0
        allowed = self.runner.cases_simulated + 2.5 * budget
        for attempt in range(_ROUNDS):
            # Declining lines cannot afford to discard many generations, and half of the rest comes soon.
            halving = int(np.clip(np.log(0.5) / min(np.log(self.decline(guess)), -1e-9), 1, _KEPT // 2))
            first = min(_LEAST_DISCARDED + halving - 1, _USUALLY_DISCARDED) + later
            found = self._follow(f"{name} {attempt}", guess, int(lines), first, first + halving, first + _KEPT)
            lines, affordable = found.lines, budget / found.cases_per_line
            shortfall = (found.relative_error / goal) ** 2  # the factor in lines that would reach the goal
            if found.rests_on_a_handful:
                shortfall = max(shortfall, 3)
            needed = max(LINES_PER_RUN * self.runs, lines * shortfall)
            if not found.has_settled:
                # A drift goes on after it is too slow to see, so go well beyond it where that is affordable.
                later += 2 * first if halving == _KEPT // 2 else halving
            elif lines >= min(needed, affordable / 2) and (result := found.conclusion()):
                self._settled_by = max(first, self._settled_by)
                return result
            if self.runner.cases_simulated > allowed:
                break
            guess = found.better_guess()
            most_growth = _MOST_GROWTH if found.was_well_steered else 2
            lines = min(max(1.3 * needed, lines), most_growth * lines, affordable)
        if found.has_settled and (guess.rate or 0) < 0:
            return missing(Absence.TAIL_DEPENDENT)
        return missing(Absence.UNSETTLED, generations=first)

    @cached_property
    def reproduction_number(self) -> Estimate:
        """R = lim E[Z(n+1)] / E[Z(n)]."""
        if self.runner.rules.uncontrolled == 0:
            return estimate(0.0, 0.0, self.runs, self.runs)
        try:
            return TOO_MANY_LINES if self._rough is None else self._settle("R", *self._rough)
        except Overflow:
            return TOO_MANY_LINES

    def late_cases(self, runs: int) -> Array:
        """The outcomes of runs that count the work in late generations, for R above 1."""
        plan: dict[str, Values] = {
            "thinning": 1 / float(self.reproduction_number),
            "first_kept": self._settled_by,
            "counts_work": True,
            "index_ages": self.runner.rules.even_ages(),
        }
        depth = self._settled_by + _KEPT // 2
        return outcomes_of(follow_lines(self.runner, "late cases", runs, LINES_PER_RUN, depth, plan))

    def growth_rate(self) -> Estimate:
        """The r at which generations, each case weighted by e^(−rt), neither grow nor shrink."""
        if self.runner.rules.uncontrolled == 0:
            return missing(Absence.NO_TRANSMISSION)
        if self.rough_number is None:
            return TOO_MANY_LINES
        rate = np.log(self.rough_number) / self.runner.rules.generation_time
        start = _Guess(self.rough_number, max(rate, rate / 2))  # too negative a start makes the weights explode
        try:
            return self._settle("r", *self._approach("r", start))
        except Overflow:
            return missing(Absence.TAIL_DEPENDENT) if rate < 0 else TOO_MANY_LINES


def _grows_when_large(phase: Scenario, runner: Runner) -> bool:
    """Whether R is clearly above 1. With a limit on interviews or tests, a large outbreak has next to none."""
    if phase.queues:
        phase = phase.with_capacities().replace({WITHOUT_SERVICE[queue]: 0 for queue in phase.queues})
    growth = Growth(runner.under(phase), FEWEST_RUNS)
    if (rough := growth.rough_number) is None or not 1 / _CLEARLY < rough < _CLEARLY:
        return rough is None or rough > 1
    return (growth.reproduction_number.low or 0) > 1


def unending_from(runner: Runner) -> float:
    """The day from which a large outbreak surely goes on growing. It is infinite if there is none."""
    traits, (*earlier, last) = runner.scenario.traits, runner.scenario.phases
    if traits.is_finite or not _grows_when_large(last.scenario, runner):
        return np.inf
    if traits.settled_day == np.inf and len(runner.scenario.changes) > 1:  # they may come in another order
        return np.inf
    return 0 if all(_grows_when_large(phase.scenario, runner) for phase in earlier) else traits.settled_day
