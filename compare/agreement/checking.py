"""`check`: simulate until theory and simulation can be told to agree or to disagree."""

from dataclasses import dataclass, replace

import numpy as np

import branching
import renewal
from branching.runner import choose_seed
from compare.agreement.targets import CAP_ALLOWANCE, LARGEST_CAP, case_cap_needed, simulated, theory_targets
from compare.agreement.verdict import FALSE_ALARM_RATE, Check, Comparison, Target, Tolerances, judge, overall
from compare.contrast import derived_seed
from renewal.solution import PUBLISHED_NOTE
from scenarios import Absence, AnyScenario, InputError, Scenario, limits
from scenarios.plain import Progress
from scenarios.workload import WORKLOAD

_LOOKS = 5
_FIRST_RUNS = 1_000
_RUN_BUDGET = 2_000_000
_CASE_BUDGET = 400_000_000  # per experiment and look
_GENERATIONS = 3
_NEED_RUNS = (Absence.HANDFUL_OF_RUNS, Absence.SIZE_NEAR_THRESHOLD)
_SURVEY = ("reproduction_number", "detected_share", "quarantined_per_detected_case")


@dataclass
class _Experiment:
    """Quantities that come from the same runs, and so get more runs together."""

    scenario: AnyScenario
    targets: dict[str, Target]
    runs: int
    rows: tuple[Comparison, ...] = ()
    cases: int = 0
    alarms: int = 0
    finished: bool = False


def _does_not_exist(target: Target) -> bool:
    causes = (Absence.UNLIMITED, Absence.OUTBREAK_GROWS, Absence.PUBLISHED_METHOD)
    return target.reason is not None and target.reason.cause in causes


def _outbreak_experiments(solution: renewal.Solution, played: Scenario, runs: int) -> list[_Experiment]:
    def experiment(names: list[str], changes: dict[str, object] | None = None) -> _Experiment:
        return _Experiment(played.replace(changes or {}), theory_targets(solution, names), runs)

    early = experiment([f"cases_by_day_{day}" for day in (10, 20, 30)])
    per_index = early.targets["cases_by_day_30"].value or 1.0
    index_cases = int(np.clip(4_000 / per_index, 1, 20))
    cap = int(np.clip(20 * index_cases * per_index, 10_000, LARGEST_CAP))
    early.scenario = played.replace({"outbreak.index_cases": index_cases, "outbreak.max_cases": cap})

    # The theory gives eventual extinction, so the caps are moved to where they do not matter.
    control = experiment(["control_probability"])
    if control.targets["control_probability"].value is not None:
        needed = case_cap_needed(solution)
        if needed > LARGEST_CAP:
            reason = Absence.NEAR_THRESHOLD.reason()
            theory = control.targets["control_probability"]
            control.rows = (
                Comparison("control_probability", "inconclusive", theory.value, theory.error, reason=reason),
            )
            control.finished = True
        else:
            control.scenario = played.replace({"outbreak.max_cases": int(needed) + 1, "outbreak.max_days": "inf"})
    # What does not exist, such as the size of a growing outbreak, is not worth a row.
    work = experiment(["mean_outbreak_size", *WORKLOAD])
    work.targets = {name: target for name, target in work.targets.items() if not _does_not_exist(target)}
    sizes = experiment([f"generation_sizes.{n}" for n in range(1, _GENERATIONS + 1)])
    return [experiment(["reproduction_number"]), experiment(["growth_rate"]), sizes, early, control, work]


def _allow_for_the_cap(experiment: _Experiment, simulation: branching.Simulation) -> dict[str, Target]:
    """Runs that died out close to the cap show how many more might have done so beyond it."""
    target, cap = experiment.targets["control_probability"], simulation.scenario.outbreak.max_cases
    late = float(np.mean((simulation.final_sizes > cap / 2) & (simulation.final_sizes < cap)))
    if late > CAP_ALLOWANCE:
        experiment.scenario = experiment.scenario.replace({"outbreak.max_cases": min(3 * cap, limits.CASES)})
    return {"control_probability": replace(target, error=target.error + CAP_ALLOWANCE + late)}


def _plan_more(experiment: _Experiment, cases: int, budget: int) -> None:
    """Enough runs for the intervals to fit inside the tolerances with two standard errors to spare."""
    factors = [
        ((row.high - row.low + 4 * (row.se or 0)) / 2 / max(row.tolerance - (row.theory_error or 0), 1e-12)) ** 2
        for row in experiment.rows
        if row.high is not None and row.low is not None and row.tolerance
        if row.reason and row.reason.cause in (Absence.INTERVAL_TOO_WIDE, Absence.TOO_FEW_TO_JUDGE)
    ]
    factors += [10 for row in experiment.rows if row.reason and row.reason.cause in _NEED_RUNS]
    runs = experiment.runs
    affordable = min(budget, _CASE_BUDGET * runs // max(cases, 1))
    experiment.runs = int(min(runs * np.clip(max(factors, default=0), 2, 200), affordable))
    experiment.finished = not factors or experiment.runs < 1.2 * runs


def _diagnosis(scenario: AnyScenario, method: str) -> str:
    if method != "published":
        return ""
    exact = renewal.solve(scenario).reproduction_number
    return f"{PUBLISHED_NOTE} The exact method gives R = {exact:.4f}."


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
    seed, tolerances = choose_seed(seed), tolerances or Tolerances()
    solution, played = renewal.solve(scenario, method), simulated_scenario or scenario
    if type(played) is not type(scenario):
        raise InputError("simulated_scenario is another kind of scenario. Give two outbreaks, or two surveys.")
    budget = limits.whole_number(
        "runs", (_RUN_BUDGET if scenario.HAS_OUTBREAKS else limits.RUNS) if runs is None else runs, 1, limits.RUNS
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
        result = branching.simulate(
            experiment.scenario,
            experiment.runs,
            stream,
            threads,
            quantities=wanted,
            generations=_GENERATIONS,
            progress=progress,
        )
        targets = experiment.targets
        if isinstance(result, branching.Simulation) and "control_probability" in wanted:
            targets = _allow_for_the_cap(experiment, result)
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
