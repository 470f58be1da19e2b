"""`simulate`, and its result."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TypedDict, Unpack, overload

import numpy as np

from branching.engine.records import CASE_CAP, DAY_CAP, EXTINCT
from branching.estimates import Estimate, Percentiles, estimate, mean, missing
from branching.growth import Growth
from branching.line_lists import line_list
from branching.lines import early_offspring, generation_sizes
from branching.outbreaks import MILESTONES, Outbreaks, counts_by_milestone, run_on_limit
from branching.rules import write_rules
from branching.runner import Runner, choose_threads
from branching.survey import SurveySimulation, simulate_survey
from branching.workload import size_and_workload
from scenarios import Absence, AnyScenario, InputError, Scenario, SurveyScenario, limits
from scenarios.distributions.laws import Array
from scenarios.errors import suggest
from scenarios.plain import PlainData, Progress
from scenarios.seeds import choose_seed
from scenarios.values import FrozenMap
from scenarios.workload import WORKLOAD

if TYPE_CHECKING:
    import pandas as pd

_NOT_ASKED = missing(Absence.NOT_ASKED)
_EARLY_CASES = ("cases_by_day_10", "cases_by_day_20", "cases_by_day_30", "cases_averted_by_day_30")
_FROM_OUTBREAKS = (
    "control_probability",
    "mean_offspring_per_run",
    "presymptomatic_share",
    "tests_per_case",
    "traces_per_case",
    "quarantines_per_case",
    "found_by_symptoms",
    "found_forward",
    "found_backward",
    "found_by_screening",
)
_LIMITS = ("reproduction_number", "growth_rate", "max_controllable_r0")
_PEAKS = ("peak_interviews", "peak_tests")
_ESTIMATES = (*_LIMITS, *_EARLY_CASES, "early_offspring", *_FROM_OUTBREAKS, "mean_outbreak_size")
PERCENTILES = ("outbreak_size", "outbreak_duration", *_PEAKS)
NUMBERS = (*_ESTIMATES, *WORKLOAD)  # those that are one `Estimate` each
QUANTITIES = ("generation_sizes", *NUMBERS, "workload_per_case", *PERCENTILES)
_INDEX_CASES_PER_RUN = 10
_ENDINGS = {EXTINCT: "extinct", CASE_CAP: "max_cases", DAY_CAP: "max_days"}


@dataclass(frozen=True, repr=False)
class Simulation:
    """Estimates from simulated outbreaks. The manual's page of rules defines each quantity.

    Attributes
    ----------
    scenario, runs, seed
        What was simulated. The same three repeat it.
    cases_simulated
        The work done, over all experiments.
    reproduction_number, growth_rate, max_controllable_r0
        R, r per day, and the R0 at which R is 1.
    generation_sizes
        Mean cases in generations 0, 1, 2, ... per index case.
    cases_by_day_10, cases_by_day_20, cases_by_day_30, cases_averted_by_day_30
        Mean infections per index case, and how many fewer than with no intervention.
    control_probability
        The share of runs, each from all the index cases, that died out before the caps.
    mean_offspring_per_run, early_offspring
        The R_eff of Bradshaw et al., and that of Plank et al. Neither is R.
    presymptomatic_share
        The share of symptomatic cases' direct infections that came before onset, after interventions.
    tests_per_case, traces_per_case, quarantines_per_case
        Counts of infected people only. Screening tests are not among them.
    found_by_symptoms, found_forward, found_backward, found_by_screening
        Shares of all cases, by how they were first found.
    mean_outbreak_size
        The mean of all cases from one index case, itself included, if R is below 1.
    workload_per_case
        Estimates of `people_traced`, `quarantine_days`, `isolation_days`, `tests` and `interviews`.
    outbreak_size, outbreak_duration, peak_interviews, peak_tests
        Over runs: their cases, the day of their last infection, and the most interviews and tests on one day.
    """

    scenario: Scenario
    runs: int
    seed: int
    cases_simulated: int
    generation_sizes: tuple[Estimate, ...] = ()
    reproduction_number: Estimate = _NOT_ASKED
    growth_rate: Estimate = _NOT_ASKED
    max_controllable_r0: Estimate = _NOT_ASKED
    cases_by_day_10: Estimate = _NOT_ASKED
    cases_by_day_20: Estimate = _NOT_ASKED
    cases_by_day_30: Estimate = _NOT_ASKED
    cases_averted_by_day_30: Estimate = _NOT_ASKED
    early_offspring: Estimate = _NOT_ASKED
    control_probability: Estimate = _NOT_ASKED
    mean_offspring_per_run: Estimate = _NOT_ASKED
    presymptomatic_share: Estimate = _NOT_ASKED
    tests_per_case: Estimate = _NOT_ASKED
    traces_per_case: Estimate = _NOT_ASKED
    quarantines_per_case: Estimate = _NOT_ASKED
    found_by_symptoms: Estimate = _NOT_ASKED
    found_forward: Estimate = _NOT_ASKED
    found_backward: Estimate = _NOT_ASKED
    found_by_screening: Estimate = _NOT_ASKED
    mean_outbreak_size: Estimate = _NOT_ASKED
    workload_per_case: Mapping[str, Estimate] = field(default_factory=FrozenMap)
    outbreak_size: Percentiles | None = None
    outbreak_duration: Percentiles | None = None
    peak_interviews: Percentiles | None = None
    peak_tests: Percentiles | None = None
    _outbreaks: Outbreaks | None = field(default=None, compare=False)

    @property
    def _played(self) -> Outbreaks:
        if self._outbreaks is None:
            raise InputError("No whole outbreaks were played. Add control_probability to the quantities.")
        return self._outbreaks

    @property
    def endings(self) -> dict[str, int]:
        """How many runs died out, and how many each cap stopped."""
        return {name: int((self._played.outcomes["ending"] == code).sum()) for code, name in _ENDINGS.items()}

    @property
    def final_sizes(self) -> Array:
        """Cases in each run. Where a cap stopped the run, that is the size when it did."""
        return self._played.outcomes["cases"].copy()

    def outcomes(self) -> "pd.DataFrame":
        """How and when each run ended, and its size.

        Returns
        -------
        pandas.DataFrame
            A row per run.
        """
        import pandas as pd

        played = self._played
        columns = {"ending": [_ENDINGS[code] for code in played.outcomes["ending"]], "controlled": played.controlled}
        columns |= {"cases": self.final_sizes, "last_day": played.outcomes["last_infection"]}
        return pd.DataFrame(columns).rename_axis("run")

    def incidence(self) -> "pd.DataFrame":
        """New infections per run on each day, until a cap first cuts a run short.

        Returns
        -------
        pandas.DataFrame
            By day: the `mean`, its `se`, and the `median` and central 90% (`low`, `high`) of runs.
        """
        import pandas as pd

        played = self._played
        last = min(played.last_whole_days.min(), np.ceil(played.outcomes["last_infection"].max()))
        columns = dict(zip(("mean", "se"), played.by_day.mean_and_se(self.runs), strict=True))
        columns |= zip(("low", "median", "high"), np.quantile(played.curves, [0.05, 0.5, 0.95], axis=0), strict=True)
        return pd.DataFrame(columns).rename_axis("day").iloc[: int(last) + 1]

    def incidence_by_generation(self) -> "pd.DataFrame":
        """Infections per run in each generation that is final in every run.

        Returns
        -------
        pandas.DataFrame
            By generation: the `mean` and its `se`.
        """
        import pandas as pd

        played = self._played
        means, errors = played.by_generation.mean_and_se(self.runs)
        last = min(played.outcomes["final_generation"].min(), np.flatnonzero(means)[-1] + 1)
        return pd.DataFrame({"mean": means, "se": errors}).rename_axis("generation").iloc[: last + 1]

    def line_list(self, runs: int | None = None) -> "pd.DataFrame":
        """Replay runs from the seed, and list every case.

        Parameters
        ----------
        runs
            How many of the first runs. By default, all.

        Returns
        -------
        pandas.DataFrame
            A row per case, as from `branching.line_list`.
        """
        return line_list(self.scenario, self.runs if runs is None else runs, self.seed)

    def to_dict(self) -> PlainData:
        """Every quantity that was asked for, as plain data.

        Returns
        -------
        dict
            What `containable simulate --json` prints.
        """
        found = {name: getattr(self, name) for name in (*_ESTIMATES, *PERCENTILES)}
        result = {name: value.to_dict() for name, value in found.items() if value and value is not _NOT_ASKED}
        if self.workload_per_case:
            result["workload_per_case"] = {name: count.to_dict() for name, count in self.workload_per_case.items()}
        if self.generation_sizes:
            result["generation_sizes"] = [size.to_dict() for size in self.generation_sizes]
        if self._outbreaks is not None:
            extinct = self.final_sizes[self._outbreaks.controlled]
            sizes = np.quantile(extinct, [0.5, 0.05, 0.95]).tolist() if len(extinct) else [None] * 3
            result["endings"] = self.endings
            result["final_size_if_controlled"] = dict(zip(("median", "low", "high"), sizes, strict=True))
            result["incidence_by_day"] = self.incidence()["mean"].tolist()
            result["incidence_by_generation"] = self.incidence_by_generation()["mean"].tolist()
        return result | {"runs": self.runs, "cases_simulated": self.cases_simulated, "seed": self.seed}

    def __repr__(self) -> str:
        shown = {name: getattr(self, name) for name in ("reproduction_number", "growth_rate", "control_probability")}
        figures = "".join(f", {name}={value!r}" for name, value in shown.items() if value is not _NOT_ASKED)
        return f"Simulation(runs={self.runs}, seed={self.seed}{figures})"


def _max_controllable_r0(scenario: Scenario, r0: float, number: Estimate) -> Estimate:
    """R0/R, where R is proportional to R0."""
    depletes = any(setting.household for setting in scenario.settings.values())
    bounded = scenario.population.homophily or scenario.population.max_factor < np.inf
    if (scenario.tracing.backward and scenario.traces) or depletes or bounded:
        return missing(Absence.NOT_PROPORTIONAL)
    if not number.value or number.se is None:
        return Estimate(None, reason=number.reason or Absence.NO_TRANSMISSION.reason())
    return estimate(r0 / number.value, r0 * number.se / number.value**2, number.runs, number.runs - 1)


def _early_cases(
    scenario: Scenario, runner: Runner, runs: int, played: Outbreaks | None, averted: bool
) -> dict[str, Estimate]:
    each = 1 / scenario.outbreak.index_cases
    # One index case's count is very noisy, and thirty days are cheap, so small outbreaks get more runs.
    runs *= -(-_INDEX_CASES_PER_RUN // scenario.outbreak.index_cases)
    too_many = missing(Absence.TOO_MANY_CASES, cases=run_on_limit(scenario))
    found = {f"cases_by_day_{day}": too_many for day in MILESTONES}
    for last in reversed(MILESTONES):
        if (counts := counts_by_milestone(scenario, runner, runs, played, last)) is not None:
            found |= {name: mean(column * each, each) for name, column in zip(found, counts.T, strict=False)}
            break
    if averted:
        unaided = Runner(write_rules(scenario.without_interventions()), runner.seed, runner.threads, runner.progress)
        is_whole = counts is not None and last == MILESTONES[-1]
        baseline = counts_by_milestone(scenario, unaided, runs, None, last) if is_whole else None
        runner.cases_simulated += unaided.cases_simulated
        found["cases_averted_by_day_30"] = too_many
        if baseline is not None and counts is not None:
            found["cases_averted_by_day_30"] = mean((baseline - counts)[:, -1] * each)
    return found


class _Options(TypedDict, total=False):
    quantities: Iterable[str] | None
    generations: int
    progress: Progress | None


@overload
def simulate(
    scenario: Scenario,
    runs: int | None = ...,
    seed: int | None = ...,
    threads: int | None = ...,
    **options: Unpack[_Options],
) -> Simulation: ...
@overload
def simulate(
    scenario: SurveyScenario,
    runs: int | None = ...,
    seed: int | None = ...,
    threads: int | None = ...,
    **options: Unpack[_Options],
) -> SurveySimulation: ...
def simulate(
    scenario: AnyScenario,
    runs: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    *,
    quantities: Iterable[str] | None = None,
    generations: int = 10,
    progress: Progress | None = None,
) -> Simulation | SurveySimulation:
    """Play a scenario out at random, and estimate each quantity with its interval.

    Parameters
    ----------
    scenario
        What to simulate.
    runs
        By default 1,000 outbreaks, or 100,000 cases of a survey scenario. R and r have runs of their own, whose
        precision rises with this number.
    seed
        Gives the same result at any number of threads. Without it, the result reports the one chosen.
    threads
        By default, one per core.
    quantities
        The names of those wanted, to save time. By default, all but `early_offspring`.
    generations
        The last generation in `generation_sizes`.
    progress
        Called with the work done and the total, for each experiment in turn.

    Returns
    -------
    Simulation or SurveySimulation
        The estimates. One that cannot be made has the value None, and a reason.

    Raises
    ------
    InputError
        If a quantity is unknown, or a count is out of range.

    Examples
    --------
    >>> import branching, scenarios
    >>> found = branching.simulate(scenarios.load("ferretti2020"), seed=1, quantities=["reproduction_number"])
    >>> round(found.reproduction_number.value, 1)
    0.9
    """
    seed, threads = choose_seed(seed), choose_threads(threads)
    runs = None if runs is None else limits.whole_number("runs", runs, 1, limits.RUNS)
    if isinstance(scenario, SurveyScenario):
        return simulate_survey(scenario, runs or 100_000, seed, threads, quantities, progress)
    if not isinstance(scenario, Scenario):
        raise InputError(f"{scenario!r} is not a scenario. Load one with scenarios.load.")
    runs, generations = runs or 1_000, limits.whole_number("generations", generations, 1, 100)
    wanted = set(QUANTITIES) - {"early_offspring"} if quantities is None else set(quantities)
    for name in sorted(wanted - set(QUANTITIES)):
        raise InputError(f"There is no quantity {name!r}. {suggest(name, QUANTITIES)}")

    runner = Runner(write_rules(scenario), seed, threads, progress)
    growth = Growth(scenario, runner, runs)
    found: dict[str, Estimate] = {}
    sizes: tuple[Estimate, ...] = ()
    played, spreads, workload = None, dict[str, Percentiles](), dict[str, Estimate]()
    if wanted & {*_FROM_OUTBREAKS, *PERCENTILES} or (growth.depends_on_size and "generation_sizes" in wanted):
        played = Outbreaks(scenario, runner, runs, generations, counts_work=not wanted.isdisjoint(_PEAKS))
        found |= played.estimates()
        spreads = {name: played.percentiles(name) for name in PERCENTILES if name in wanted or name not in _PEAKS}
    if "generation_sizes" in wanted and played and growth.depends_on_size:
        sizes = played.generation_sizes()  # every case competes for interviews, so only whole outbreaks will do
    elif "generation_sizes" in wanted:
        rough = None if scenario.outbreak.response_day else growth.rough_number
        sizes = generation_sizes(runner, runs, generations, rough or runner.rules.r0)
    if wanted & {"reproduction_number", "max_controllable_r0"}:
        found["reproduction_number"] = number = growth.reproduction_number
        found["max_controllable_r0"] = _max_controllable_r0(scenario, runner.rules.r0, number)
    if wanted & {"mean_outbreak_size", "workload_per_case", *WORKLOAD}:
        found["mean_outbreak_size"], workload = size_and_workload(scenario, growth, runs)
    if "growth_rate" in wanted:
        found["growth_rate"] = growth.growth_rate()
    if wanted.intersection(_EARLY_CASES):
        found |= _early_cases(scenario, runner, runs, played, "cases_averted_by_day_30" in wanted)
    if "early_offspring" in wanted:
        found["early_offspring"] = (
            missing(Absence.DEPENDS_ON_SIZE) if growth.depends_on_size else early_offspring(scenario, runner, runs)
        )
    parts: PlainData = {**found, **spreads, "workload_per_case": FrozenMap(workload)}
    return Simulation(scenario, runs, seed, runner.cases_simulated, sizes, **parts, _outbreaks=played)
