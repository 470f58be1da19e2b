"""`simulate`, and its result."""

from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from branching.engine.records import CASE_CAP, DAY_CAP, EXTINCT
from branching.estimates import Estimate, estimate, mean, missing
from branching.growth import Lineages, early_offspring
from branching.line_lists import line_list
from branching.outbreaks import MILESTONES, Outbreaks, counts_by_milestone, run_on_limit
from branching.rules import write_rules
from branching.runner import Progress, Runner, choose_seed, choose_threads
from branching.survey import SurveySimulation, simulate_survey
from scenarios import InputError, Scenario, SurveyScenario, limits
from scenarios.distributions.laws import Array
from scenarios.errors import suggest

if TYPE_CHECKING:
    import pandas as pd

_NOT_ASKED = missing("it was not among the quantities asked for")
_INDEX_CASES_PER_RUN = 10
_ENDINGS = {EXTINCT: "extinct", CASE_CAP: "max_cases", DAY_CAP: "max_days"}


@dataclass(frozen=True, repr=False)
class Simulation:
    """Estimates from simulated outbreaks. Each is an `Estimate`, with `value`, `low`, `high` and `se`."""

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
        """A row per run: how and when it ended, and its size."""
        import pandas as pd

        played = self._played
        columns = {"ending": [_ENDINGS[code] for code in played.outcomes["ending"]], "controlled": played.controlled}
        columns |= {"cases": self.final_sizes, "last_day": played.outcomes["last_infection"]}
        return pd.DataFrame(columns).rename_axis("run")

    def incidence(self) -> "pd.DataFrame":
        """New infections per run on each day: the mean, its se, and the median and central 90% of runs.

        It ends where a cap first cuts a run short, since later days would be undercounted.
        """
        import pandas as pd

        played = self._played
        last = min(played.last_whole_days.min(), np.ceil(played.outcomes["last_infection"].max()))
        columns = dict(zip(("mean", "se"), played.by_day.mean_and_se(self.runs), strict=True))
        columns |= zip(("low", "median", "high"), np.quantile(played.curves, [0.05, 0.5, 0.95], axis=0), strict=True)
        return pd.DataFrame(columns).rename_axis("day").iloc[: int(last) + 1]

    def incidence_by_generation(self) -> "pd.DataFrame":
        """Infections per run in each generation that is final in every run."""
        import pandas as pd

        played = self._played
        means, errors = played.by_generation.mean_and_se(self.runs)
        last = min(played.outcomes["final_generation"].min(), np.flatnonzero(means)[-1] + 1)
        return pd.DataFrame({"mean": means, "se": errors}).rename_axis("generation").iloc[: last + 1]

    def line_list(self, runs: int | None = None) -> "pd.DataFrame":
        """Every case of the first `runs` runs, by default all. They are replayed from the seed."""
        return line_list(self.scenario, self.runs if runs is None else runs, self.seed)

    def to_dict(self) -> dict[str, Any]:
        found = {name: getattr(self, name) for name in QUANTITIES if name != "generation_sizes"}
        result = {name: value.to_dict() for name, value in found.items() if value is not _NOT_ASKED}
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


QUANTITIES = tuple(item.name for item in fields(Simulation))[4:-1]
_FROM_OUTBREAKS = set(QUANTITIES[QUANTITIES.index("control_probability") :])


def _max_controllable_r0(scenario: Scenario, r0: float, number: Estimate) -> Estimate:
    """R0/R, where R is proportional to R0."""
    depletes = any(setting.household for setting in scenario.settings.values())
    if (scenario.tracing.backward and scenario.traces) or depletes or scenario.population.homophily:
        return missing("R is not proportional to R0 here; sweep disease.r0, or use the theory")
    if not number.value or not number.low or number.se is None or scenario.population.max_factor < np.inf:
        return missing(number.reason or "it cannot be scaled from this R")
    return estimate(r0 / number.value, r0 * number.se / number.value**2, number.runs, number.runs - 1)


def _early_cases(
    scenario: Scenario, runner: Runner, runs: int, played: Outbreaks | None, averted: bool
) -> dict[str, Estimate]:
    each = 1 / scenario.outbreak.index_cases
    # One index case's count is very noisy, and thirty days are cheap, so small outbreaks get more runs.
    runs *= -(-_INDEX_CASES_PER_RUN // scenario.outbreak.index_cases)
    too_many = missing(f"a run passes {run_on_limit(scenario):,} cases by day 30; raise outbreak.max_cases")
    counts = counts_by_milestone(scenario, runner, runs, played)
    found = {
        f"cases_by_day_{day}": too_many if counts is None else mean(counts[:, column] * each, each)
        for column, day in enumerate(MILESTONES)
    }
    if averted:
        unaided = Runner(write_rules(scenario.without_interventions()), runner.seed, runner.threads, runner.progress)
        baseline = None if counts is None else counts_by_milestone(scenario, unaided, runs, None)
        runner.cases_simulated += unaided.cases_simulated
        found["cases_averted_by_day_30"] = too_many
        if baseline is not None and counts is not None:
            found["cases_averted_by_day_30"] = mean((baseline - counts)[:, -1] * each)
    return found


@overload
def simulate(
    scenario: Scenario, runs: int | None = ..., seed: int | None = ..., threads: int | None = ..., **options: Any
) -> Simulation: ...
@overload
def simulate(
    scenario: SurveyScenario, runs: int | None = ..., seed: int | None = ..., threads: int | None = ..., **options: Any
) -> SurveySimulation: ...
def simulate(  # type: ignore[misc]
    scenario: Scenario | SurveyScenario,
    runs: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    *,
    quantities: Iterable[str] | None = None,
    generations: int = 10,
    progress: Progress | None = None,
) -> Simulation | SurveySimulation:
    """Simulate 1,000 outbreaks by default, or 100,000 cases of a survey scenario.

    A seed gives the same result at any number of threads; without one, the result reports the one chosen.
    `quantities` names those wanted, to save time. By default it is all but `early_offspring`.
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
    lineages = Lineages(scenario, runner, runs)
    found: dict[str, Any] = {}
    played = None
    if wanted & _FROM_OUTBREAKS or (lineages.limited and "generation_sizes" in wanted):
        played = Outbreaks(scenario, runner, runs, generations)
        found |= played.estimates()
    if "generation_sizes" in wanted:
        # Under a capacity every case competes for interviews, so only whole outbreaks will do.
        sizes = played.generation_sizes() if played and lineages.limited else lineages.generation_sizes(generations)
        found["generation_sizes"] = sizes
    if wanted & {"reproduction_number", "max_controllable_r0"}:
        found["reproduction_number"] = number = lineages.reproduction_number()
        found["max_controllable_r0"] = _max_controllable_r0(scenario, runner.rules.r0, number)
    if "growth_rate" in wanted:
        found["growth_rate"] = lineages.growth_rate()
    if any("_by_day_" in name for name in wanted):
        found |= _early_cases(scenario, runner, runs, played, "cases_averted_by_day_30" in wanted)
    if "early_offspring" in wanted:
        found["early_offspring"] = early_offspring(scenario, runner, runs)
    return Simulation(scenario, runs, seed, runner.cases_simulated, **found, _outbreaks=played)
