"""`check`: simulate until theory and simulation can be told to agree or to disagree."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import branching
import renewal
from branching.runner import Progress, choose_seed
from compare.agreement.targets import CAP_ALLOWANCE, case_cap_needed, simulated, theory_targets
from compare.agreement.verdict import FALSE_ALARM_RATE, Check, Comparison, Target, Tolerances, judge, overall
from compare.contrast import derived_seed
from scenarios import Scenario, SurveyScenario, limits

_LOOKS = 5
_FIRST_RUNS = 1_000
_RUN_BUDGET = 2_000_000
_CASE_BUDGET = 400_000_000  # per experiment and look
_LARGEST_CAP = 2_000_000
_GENERATIONS = 3
_SURVEY = ("reproduction_number", "detected_share", "quarantined_per_detected_case")


@dataclass
class _Experiment:
    """Quantities that come from the same runs, and so get more runs together."""

    scenario: Any
    targets: dict[str, Target]
    runs: int
    rows: tuple[Comparison, ...] = ()
    cases: int = 0
    alarms: int = 0
    finished: bool = False


def _outbreak_experiments(solution: renewal.Solution, played: Scenario, runs: int) -> list[_Experiment]:
    def experiment(names: list[str], changes: dict[str, Any] | None = None) -> _Experiment:
        return _Experiment(played.replace(changes or {}), theory_targets(solution, names), runs)

    early = experiment([f"cases_by_day_{day}" for day in (10, 20, 30)])
    per_index = early.targets["cases_by_day_30"].value or 1.0
    index_cases = int(np.clip(4_000 / per_index, 1, 20))
    cap = int(np.clip(20 * index_cases * per_index, 10_000, _LARGEST_CAP))
    early.scenario = played.replace({"outbreak.index_cases": index_cases, "outbreak.max_cases": cap})

    # The theory gives eventual extinction, so the caps are moved to where they do not matter.
    control = experiment(["control_probability"])
    if control.targets["control_probability"].value is not None:
        needed = case_cap_needed(solution)
        if needed > _LARGEST_CAP:
            reason = "R is so near 1 that runs which would die out hit any affordable cap first"
            theory = control.targets["control_probability"]
            control.rows = (
                Comparison("control_probability", "inconclusive", theory.value, theory.error, reason=reason),
            )
            control.finished = True
        else:
            control.scenario = played.replace({"outbreak.max_cases": int(needed) + 1, "outbreak.max_days": "inf"})
    sizes = experiment([f"generation_sizes.{n}" for n in range(1, _GENERATIONS + 1)])
    return [experiment(["reproduction_number"]), experiment(["growth_rate"]), sizes, early, control]


def _allow_for_the_cap(experiment: _Experiment, simulation: branching.Simulation) -> dict[str, Target]:
    """Runs that died out close to the cap show how many more might have done so beyond it."""
    target, cap = experiment.targets["control_probability"], experiment.scenario.outbreak.max_cases
    late = float(np.mean((simulation.final_sizes > cap / 2) & (simulation.final_sizes < cap)))
    if late > CAP_ALLOWANCE:
        experiment.scenario = experiment.scenario.replace({"outbreak.max_cases": min(3 * cap, limits.CASES)})
    return {"control_probability": replace(target, error=target.error + CAP_ALLOWANCE + late)}


def _plan_more(experiment: _Experiment, cases: int, budget: int) -> None:
    """Enough runs for the intervals to fit inside the tolerances with two standard errors to spare."""
    factors = [
        ((row.high - row.low + 4 * (row.se or 0)) / 2 / max(row.tolerance - (row.theory_error or 0), 1e-12)) ** 2
        for row in experiment.rows
        if row.verdict == "inconclusive" and row.high is not None and row.low is not None and row.tolerance
    ]
    runs = experiment.runs
    affordable = min(budget, _CASE_BUDGET * runs // max(cases, 1))
    experiment.runs = int(min(runs * np.clip(max(factors, default=0), 2, 200), affordable))
    experiment.finished = not factors or experiment.runs < 1.2 * runs


def _diagnosis(scenario: Any, method: str) -> str:
    if method != "published":
        return ""
    exact = renewal.solve(scenario).reproduction_number
    return f"{renewal.solve(scenario, method).notes[0]} The exact method gives R = {exact:.4f}."


def check(
    scenario: Scenario | SurveyScenario,
    method: str = "exact",
    runs: int | None = None,
    seed: int | None = None,
    *,
    tolerances: Tolerances | None = None,
    simulated_scenario: Scenario | SurveyScenario | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Check:
    """Set theory beside simulation, with more runs until there is a verdict or `runs`, the budget, is spent.

    `simulated_scenario` is simulated in place of `scenario`, to see whether the check would notice the change.
    """
    seed, tolerances = choose_seed(seed), tolerances or Tolerances()
    solution, played = renewal.solve(scenario, method), simulated_scenario or scenario
    is_survey = isinstance(solution, renewal.SurveySolution)
    budget = limits.whole_number(
        "runs", (limits.RUNS if is_survey else _RUN_BUDGET) if runs is None else runs, 1, limits.RUNS
    )
    if isinstance(solution, renewal.Solution) and isinstance(played, Scenario):
        experiments = _outbreak_experiments(solution, played, min(_FIRST_RUNS, budget))
    else:
        experiments = [_Experiment(played, theory_targets(solution, _SURVEY), min(100 * _FIRST_RUNS, budget))]
    compared = sum(target.value is not None for each in experiments for target in each.targets.values())
    confidence = 1 - FALSE_ALARM_RATE / (compared * _LOOKS)

    for experiment in experiments:
        if all(target.value is None for target in experiment.targets.values()):
            experiment.rows = tuple(
                Comparison(name, "skipped", reason=t.reason) for name, t in experiment.targets.items()
            )
            experiment.finished = True

    def look(experiment: _Experiment) -> int:
        wanted = {name.partition(".")[0] for name in experiment.targets}
        stream = derived_seed(seed, experiment.alarms) if experiment.alarms else seed
        options: dict[str, Any] = {"quantities": wanted, "generations": _GENERATIONS, "progress": progress}
        result = branching.simulate(experiment.scenario, experiment.runs, stream, threads, **options)
        targets = _allow_for_the_cap(experiment, result) if "control_probability" in wanted else experiment.targets
        experiment.rows = tuple(
            judge(name, target, simulated(result, name), confidence, tolerances) for name, target in targets.items()
        )
        experiment.cases += result.cases_simulated
        return int(result.cases_simulated)

    for _ in range(_LOOKS):
        for experiment in (each for each in experiments if not each.finished):
            cases = look(experiment)
            if overall(experiment.rows) == "disagree":
                # A real fault shows again in fresh runs, and bad luck does not.
                experiment.alarms += 1
                cases = look(experiment)
            _plan_more(experiment, cases, budget)
        if any(row.verdict == "disagree" for experiment in experiments for row in experiment.rows):
            break
    rows = tuple(row for experiment in experiments for row in experiment.rows)
    cases = sum(experiment.cases for experiment in experiments)
    return Check(rows, method, confidence, seed, cases, _diagnosis(scenario, method))
