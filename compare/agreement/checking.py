"""`check`: simulate until theory and simulation can be told to agree or to disagree."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from queue import SimpleQueue

import numpy as np

import branching
import renewal
from branching.runner import choose_threads
from compare.agreement.experiments import (
    GENERATIONS,
    ORDER_OF_ROWS,
    AnySimulation,
    Experiment,
    outbreak_experiments,
    rows_of_each,
)
from compare.agreement.targets import theory_targets
from compare.agreement.verdict import FALSE_ALARM_RATE, Check, Comparison, Tolerances, judge, overall
from compare.meanwhile import meanwhile
from renewal.solution import PUBLISHED_NOTE, AnySolution
from scenarios import Absence, AnyScenario, InputError, Scenario, limits
from scenarios.plain import Progress
from scenarios.seeds import choose_seed, derived_seed

_LOOKS = 10
_MOST_MISSES = 0.002  # the chance that one interval misses, which is also that of agreeing beyond the tolerance
_SPARE, _LEAST_GROWTH = 0.4, 1.2  # standard errors left for the estimate's own miss; and the factor in runs
_FIRST_RUNS = 1_000
_RUN_BUDGET = 2_000_000
_CASE_BUDGET = 400_000_000  # per experiment
_NEED_RUNS = (Absence.HANDFUL_OF_RUNS, Absence.SIZE_NEAR_THRESHOLD)
_SURVEY = ("reproduction_number", "detected_share", "quarantined_per_detected_case")


def _gain_needed(row: Comparison) -> float:
    """The fall in variance that fits the interval inside the tolerance, most times. Later looks make up the rest."""
    cause = row.reason and row.reason.cause
    if cause in _NEED_RUNS:
        return 10
    if cause not in (Absence.INTERVAL_TOO_WIDE, Absence.TOO_FEW_TO_JUDGE) or row.high is None or row.low is None:
        return 0
    room = max((row.tolerance or 0) - (row.theory_error or 0), 1e-12)
    return float(np.clip((((row.high - row.low) / 2 + _SPARE * (row.se or 0)) / room) ** 2, _LEAST_GROWTH, 200))


@dataclass
class _Judge:
    """Adds runs to one experiment after another, until each has a verdict or has spent its budget."""

    seed: int
    threads: int
    confidence: float
    tolerances: Tolerances
    first_runs: int
    budget: int
    simulations: int = 0

    def _simulate(self, progress: Progress, scenario: AnyScenario, runs: int, names: Iterable[str]) -> AnySimulation:
        self.simulations += 1
        seed, wanted = derived_seed(self.seed, self.simulations), {name.partition(".")[0] for name in names}
        return branching.simulate(
            scenario, runs, seed, self.threads, quantities=wanted, generations=GENERATIONS, progress=progress
        )

    def _look(self, experiment: Experiment, runs: int, progress: Progress) -> None:
        experiment.play_until(runs, partial(self._simulate, progress))
        experiment.rows = tuple(
            judge(name, experiment.target(name), experiment.estimates[name], self.confidence, self.tolerances)
            for name in experiment.targets
        )

    def _settle(self, experiment: Experiment, looks: int, progress: Progress) -> None:
        experiment.borrow()
        runs, borrowed = max(self.first_runs, experiment.done), experiment.done
        for _ in range(looks):
            self._look(experiment, runs, progress)
            if overall(experiment.rows) == "disagree":
                # A real fault shows again in fresh runs, and bad luck does not.
                experiment.start_afresh()
                self._look(experiment, runs, progress)
            if overall(experiment.rows) == "disagree" or experiment.cases > _CASE_BUDGET:
                return
            if experiment.mend():
                continue
            needed = experiment.runs_for(max(map(_gain_needed, experiment.rows)))
            affordable = borrowed + _CASE_BUDGET * max(runs - borrowed, 1) // max(experiment.cases, 1)
            done, runs = runs, int(min(needed, self.budget, affordable))
            if runs - done < max(done // 10, 1):
                return

    def settle_all(self, experiments: Iterable[Experiment], progress: Progress) -> list[Experiment]:
        settled: list[Experiment] = []
        for experiment in experiments:
            targets = experiment.targets
            if all(target.value is None for target in targets.values()):
                experiment.rows = tuple(Comparison(name, "skipped", reason=targets[name].reason) for name in targets)
            elif not experiment.rows:
                is_decided = any(overall(each.rows) == "disagree" for each in settled)
                self._settle(experiment, 1 if is_decided else _LOOKS, progress)
            settled.append(experiment)
        return settled


def _diagnosis(scenario: AnyScenario, method: str) -> str:
    if method != "published":
        return ""
    exact = renewal.solve(scenario).reproduction_number
    return f"{PUBLISHED_NOTE} The exact method gives R = {exact:.4f}."


@contextmanager
def checking(
    solution: AnySolution,
    scenario: AnyScenario,
    runs: int | None,
    seed: int | None,
    tolerances: Tolerances | None = None,
    simulated_scenario: AnyScenario | None = None,
    threads: int | None = None,
) -> Iterator[Callable[[Progress | None], Check]]:
    """Work out the theory, and give a way to wait for the check. The simulations go on meanwhile."""
    seed, tolerances, played = choose_seed(seed), tolerances or Tolerances(), simulated_scenario or scenario
    if type(played) is not type(scenario):
        raise InputError("simulated_scenario is another kind of scenario. Give two outbreaks, or two surveys.")
    budget = limits.whole_number(
        "runs", (_RUN_BUDGET if scenario.HAS_OUTBREAKS else limits.RUNS) if runs is None else runs, 1, limits.RUNS
    )
    experiments: Iterable[Experiment]
    if isinstance(solution, renewal.Solution) and isinstance(played, Scenario):
        experiments, counts, first_runs = outbreak_experiments(solution, played), rows_of_each(solution), _FIRST_RUNS
        method = solution.method
    else:
        experiments = [Experiment(played, theory_targets(solution, _SURVEY))]
        counts, first_runs, method = [len(_SURVEY)], 100 * _FIRST_RUNS, "exact"
    # A false alarm takes two misses running: one in any row at any look, and then one in the rows that share its runs.
    confidence = 1 - min((FALSE_ALARM_RATE / 10 / _LOOKS / sum(count**2 for count in counts)) ** 0.5, _MOST_MISSES)
    judging = _Judge(seed, choose_threads(threads), confidence, tolerances, min(first_runs, budget), budget)

    def finish(progress: Progress | None) -> Check:
        settled = result(progress)
        rows = [row for experiment in settled for row in experiment.rows]
        if scenario.HAS_OUTBREAKS:
            rows.sort(key=lambda row: ORDER_OF_ROWS.index(row.quantity))
        cases = sum(experiment.cases for experiment in settled)
        return Check(tuple(rows), method, confidence, judging.seed, cases, _diagnosis(scenario, method))

    ready = SimpleQueue[Experiment | None]()
    with meanwhile(partial(judging.settle_all, iter(ready.get, None))) as result:
        try:
            for experiment in experiments:
                ready.put(experiment)
        finally:
            ready.put(None)
        yield finish


def check(
    scenario: AnyScenario,
    method: str = "exact",
    runs: int | None = None,
    seed: int | None = None,
    *,
    tolerances: Tolerances | None = None,
    simulated_scenario: AnyScenario | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Check:
    """Set theory beside simulation, with more runs until there is a verdict or the budget is spent.

    Parameters
    ----------
    scenario
        What to check.
    method
        The theory's method: "exact" or "published".
    runs
        The most runs to spend on any quantity.
    seed
        Makes it repeatable. Without it, the result reports the one chosen.
    tolerances
        How close is close enough for `agree`.
    simulated_scenario
        Simulated in place of `scenario`, to see whether the check would notice the change.
    threads
        By default, one per core.
    progress
        Called with the runs done and the total, for each experiment in turn.

    Returns
    -------
    Check
        The verdict, with a row per quantity.

    Raises
    ------
    UnsupportedError
        If the scenario is beyond the theory.

    Examples
    --------
    >>> import compare, scenarios
    >>> compare.check(scenarios.load("kucharski2020/app"), seed=1).verdict
    'agree'
    """
    solution = renewal.solve(scenario, method)
    with checking(solution, scenario, runs, seed, tolerances, simulated_scenario, threads) as finish:
        return finish(progress)
