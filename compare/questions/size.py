"""`size` and `all_clear`: how large and how long an outbreak is, and how long to wait before calling it over."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import branching
import renewal
from compare.engines import Engine, as_outbreak, by_default, uses_priors
from scenarios import (
    DURATION_QUANTILE,
    OVER_BY_DAY,
    SIZE_ABOVE,
    SIZE_QUANTILE,
    Answer,
    AnyScenario,
    Array,
    ByQuantity,
    DataFrame,
    Estimate,
    PlainData,
    Progress,
    Quantity,
    Result,
    Scenario,
    cause_name,
    cautions,
    choose_seed,
    data_frame,
    derived_seed,
    in_order,
    limits,
    nested,
    round_days,
    round_sizes,
)

_RUNS = 2_000  # also the most for the outbreak with no intervention, whose runs nearly all reach their cap
_MOST_NOTICED = 1_000
_PERCENTILES = (50, 90, 99)
_CONFIDENCES = (90, 95, 99)
_FEWEST_DAYS = 60  # that are shown
_LONGEST = 0.99  # the quantile of the incubation period that counts as its longest


def _of_priors(scenario: Scenario, draws: int) -> tuple[str, ...]:
    """Of priors that a value dropped, unless the answer says that it holds only at the stated values."""
    return cautions.of_priors(scenario) if draws or not scenario.uncertainty else ()


class Tail(NamedTuple):
    """The chance that an outbreak is larger, or longer, than each of some points."""

    points: Array
    chance: Array


@dataclass(frozen=True, eq=False, repr=False)
class Size(ByQuantity):
    """The size and the duration of an outbreak from all of a scenario's index cases.

    Attributes
    ----------
    size_above, over_by_day
        The chance of more than each number of cases, the index cases included; and that the last infection has happened
        by each day.
    size_quantiles, duration_quantiles
        The size, and the day of the last infection, at each percentile. None if it is never reached, or out of range.
    scenario, engine
        What was asked of which engine.
    answers
        By name, such as "size_above.50": an `Answer` by theory, or an `Estimate` by simulation.
    noticed, noticed_share
        Only outbreaks that reach so many cases are counted; and the share of all outbreaks that do.
    size_tail, duration_tail
        The `points` and the `chance` of being beyond each. None if the engine cannot give it.
    without_intervention
        The same with no measures. None if the scenario takes none.
    runs, seed, draws
        Those of a simulation. It has no draws from the priors if it is at the stated values.
    """

    _DERIVED = ("error", "warnings")

    scenario: Scenario = field(repr=False)
    engine: str
    answers: Mapping[Quantity, Answer | Estimate] = field(repr=False)
    noticed: int
    noticed_share: Answer | Estimate
    size_tail: Tail | None = field(repr=False)
    duration_tail: Tail | None = field(repr=False)
    without_intervention: "Size | None" = None
    runs: int | None = None
    seed: int | None = None
    draws: int = 0

    def _quantities(self) -> Iterable[Quantity]:
        return self.answers

    def _read(self, quantity: Quantity) -> float | None:
        value: float | None = self.answers[quantity].value
        return value

    @property
    def error(self) -> float:
        """The largest error of any chance: numerical, or by simulation the furthest end of its 95% interval."""
        chances = [found for name, found in self.answers.items() if name.family in (SIZE_ABOVE, OVER_BY_DAY)]
        return max((found.error or 0.0 for found in chances), default=0.0)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Of settings that will not act as expected. The command prints the same."""
        return cautions.of_simulating(self.scenario) + _of_priors(self.scenario, self.draws)

    def to_frame(self) -> DataFrame:
        """The answers as a table.

        Returns
        -------
        pandas.DataFrame
            By quantity: its `value` and `error`, and its value `without_intervention`.
        """
        uncontrolled = (self.without_intervention or self).answers
        rows = {
            str(name): (own.value, own.error or 0.0, uncontrolled[name].value) for name, own in self.answers.items()
        }
        columns = ["value", "error", "without_intervention"]
        return data_frame(list(rows.values()), index=list(rows), columns=columns, dtype=float).rename_axis("quantity")

    def _shown(self) -> PlainData:
        named = {str(name): found for name, found in self.answers.items()} | {"noticed_share": self.noticed_share}
        if self.engine == "simulation":
            return super()._shown() | nested(named)
        reasons = {name: found.reason for name, found in self.answers.items() if found.reason}
        return {
            **super()._shown(),
            **nested({name: found.value for name, found in named.items()}),
            "errors": nested({name: found.error for name, found in named.items()}),
            "reasons": reasons,
            "causes": {name: cause_name(reason) for name, reason in reasons.items()},
        }

    def plot(self, axes: "Array | None" = None, *, legend: bool = True) -> Array:
        """Draw both tails.

        Parameters
        ----------
        axes
            Two Axes, for the size and the duration. By default, a new figure.
        legend
            Whether to draw the legend.

        Returns
        -------
        numpy.ndarray
            The Axes that were drawn on.
        """
        from compare.present.plots.course import plot_size

        return plot_size(self, axes, legend=legend)

    def __repr__(self) -> str:
        return f"Size(by {self.engine}, size_quantiles={self.size_quantiles}, error={self.error:.1g})"


def _by_theory(scenario: Scenario, quantities: list[Quantity], noticed: int) -> Size:
    solved = renewal.size_and_duration(scenario, quantities, noticed)
    sizes, durations = (
        None if up_to is None else Tail(up_to.points, 1 - up_to.chance) for up_to in (solved.sizes, solved.durations)
    )
    return Size(scenario, "theory", solved.answers, noticed, solved.noticed_share, sizes, durations)


def _of_runs(played: branching.SizeAndDuration) -> Size:
    sizes, durations = (None if tail is None else Tail(*tail) for tail in (played.size_tail, played.duration_tail))
    runner, draws = played.draws.runner, len(played.draws.rows or ())
    found = played.answers, played.noticed, played.noticed_share, sizes, durations
    return Size(runner.scenario, "simulation", *found, runs=played.runs, seed=runner.seed, draws=draws)


def size(
    scenario: AnyScenario,
    above: Iterable[float] | None = None,
    by_day: Iterable[float] | None = None,
    *,
    noticed: int = 1,
    priors: bool | None = None,
    engine: str | None = None,
    runs: int | None = None,
    seed: int | None = None,
    progress: Progress | None = None,
) -> Size:
    """How large an outbreak becomes, and how long it lasts. The scenario's caps do not apply.

    Parameters
    ----------
    scenario
        Its `outbreak.index_cases` start the outbreak, on day 0.
    above, by_day
        The sizes, up to 10,000, and the days to give chances for. By default, a few round ones.
    noticed
        Count only the outbreaks that reach at least so many cases, up to 1,000.
    priors
        Whether to share the runs among draws from the priors. By default they are, if the scenario has any.
    engine
        "theory" or "simulation". By default the theory, unless priors are drawn or the scenario is beyond it.
    runs, seed
        For simulation: by default 2,000 runs, and more if few of them are `noticed`; and what makes it repeatable.
    progress
        Called with the runs done and the total.

    Returns
    -------
    Size
        The chances, and the 50th, 90th and 99th percentiles, each with its error.

    Raises
    ------
    InputError
        If a size or a day is out of range, hardly any outbreak is noticed, or the scenario is a survey.

    Examples
    --------
    >>> import compare, scenarios
    >>> found = compare.size(scenarios.load("hellewell2020").replace({"outbreak.index_cases": 1}), above=[50])
    >>> round(found.size_above[50], 2)
    0.09
    """
    scenario = as_outbreak(scenario, "outbreak to measure")
    noticed = limits.whole_number("noticed", noticed, 1, _MOST_NOTICED)
    is_drawn = uses_priors(scenario, priors, engine)
    chosen = Engine.read(
        engine or ("simulation" if is_drawn else by_default(scenario, [SIZE_ABOVE.usual])), runs=runs, seed=seed
    )
    sizes = round_sizes(scenario, noticed) if above is None else above
    days = round_days(scenario) if by_day is None else by_day
    percentiles = [family(level) for family in (SIZE_QUANTILE, DURATION_QUANTILE) for level in _PERCENTILES]
    quantities = in_order({*map(SIZE_ABOVE, sizes), *map(OVER_BY_DAY, days), *percentiles})
    uncontrolled, baseline = Scenario.without_interventions, None
    if chosen.simulates:
        runs, seed = limits.whole_number("runs", _RUNS if runs is None else runs, 1, limits.RUNS), choose_seed(seed)
        play = partial(branching.size_and_duration, scenario, is_drawn, quantities, noticed, progress)
        found = _of_runs(play(branching.as_it_is, runs, seed))
        if scenario.intervenes:
            baseline = _of_runs(play(uncontrolled, min(runs, _RUNS), derived_seed(seed, 0)))
    else:
        found = _by_theory(scenario, quantities, noticed)
        baseline = _by_theory(uncontrolled(scenario), quantities, noticed) if scenario.intervenes else None
    return replace(found, without_intervention=baseline)


@dataclass(frozen=True, eq=False, repr=False)
class AllClear(Result):
    """The chance that no case will ever be found again, by the days since the last was.

    Attributes
    ----------
    scenario, runs, seed
        What was simulated. It is played in its last phase, and without imports.
    chance_over, chance_over_se
        By days from 0, with its standard error. NaN where no run was quiet for so long.
    days_needed
        By confidence in percent: the days from which the chance stays that high. None if the runs do not settle it.
    days_needed_interval
        The same at each end of the chance's 95% interval.
    customary_days, chance_at_customary
        Twice the 99th percentile of the incubation period, and the chance after that wait.
    warnings
        Of settings that will not act as expected. The command prints the same.
    noticed, grows
        The cases found before a quiet spell counts; and whether an outbreak can grow at the stated values.
    index_cases, ended
        The cases that each run starts from; and the runs that had so many found and then ended.
    draws
        From the priors. There are none if it is at the stated values.
    """

    scenario: Scenario = field(repr=False)
    runs: int
    seed: int
    chance_over: Array
    chance_over_se: Array
    days_needed: Mapping[int, int | None]
    days_needed_interval: Mapping[int, tuple[int | None, int | None]]
    customary_days: int
    chance_at_customary: float
    warnings: tuple[str, ...]
    noticed: int
    grows: bool
    index_cases: int
    ended: int
    draws: int

    def __repr__(self) -> str:
        return f"AllClear(days_needed={dict(self.days_needed)}, customary_days={self.customary_days})"


def all_clear(
    scenario: AnyScenario,
    runs: int | None = None,
    seed: int | None = None,
    *,
    noticed: int | None = None,
    priors: bool | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> AllClear:
    """The quiet days that give 90, 95 and 99% confidence that an outbreak is over, allowing for cases that are missed.

    Parameters
    ----------
    scenario
        The response of its last phase is taken to go on throughout the wait.
    runs, seed, threads, progress
        As for `branching.simulate`. It starts with 10,000 runs, or 2,000 if outbreaks can grow for good, and adds more
        until the waits are settled.
    noticed
        Count only the quiet spells that come after so many cases have been found. By default 20, which makes an
        established outbreak; if hardly any gets so far, the runs then start from more index cases.
    priors
        Whether to share the runs among draws from the priors. By default they are, if the scenario has any.

    Returns
    -------
    AllClear
        The chance by day, and the days needed.

    Raises
    ------
    InputError
        If no run has so many cases found, or the scenario is a survey.

    Examples
    --------
    >>> import compare, scenarios
    >>> found = compare.all_clear(scenarios.load("ferretti2020"), seed=1, priors=False)
    >>> found.days_needed[90] < found.days_needed[99]
    True
    """
    scenario = as_outbreak(scenario, "outbreak to call over")
    noticed = None if noticed is None else limits.whole_number("noticed", noticed, 1, limits.OUTBREAK_SIZE)
    seed = choose_seed(seed)
    spells = branching.quiet_spells(scenario, uses_priors(scenario, priors), runs, seed, threads, noticed, progress)
    (chance, error), waits = spells.chance_over, spells.waits()
    needed = {level: waits[level][0] if level in waits else None for level in _CONFIDENCES}
    customary = min(math.ceil(2 * float(scenario.disease.incubation.quantile(_LONGEST))), len(chance) - 1)
    shown = slice(max(_FEWEST_DAYS, customary, 2 * max(filter(None, needed.values()), default=0)) + 1)
    return AllClear(
        scenario,
        spells.runs,
        seed,
        chance_over=chance[shown],
        chance_over_se=error[shown],
        days_needed=needed,
        days_needed_interval=dict.fromkeys(needed, (None, None))
        | {level: (low, high) for level, (_, low, high) in waits.items()},
        customary_days=customary,
        chance_at_customary=float(chance[customary]),
        warnings=cautions.of_simulating(scenario) + _of_priors(scenario, spells.draws),
        noticed=spells.noticed,
        grows=spells.grows,
        index_cases=spells.index_cases,
        ended=spells.ended,
        draws=spells.draws,
    )
