"""`check`: simulate until theory and simulation can be told to agree or to disagree."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TypeAlias

import numpy as np

import branching
import renewal
from branching.estimates import pooled
from branching.runner import choose_seed
from compare.agreement.targets import CAP_ALLOWANCE, LARGEST_CAP, case_cap_needed, simulated, theory_targets
from compare.agreement.verdict import FALSE_ALARM_RATE, Check, Comparison, Target, Tolerances, judge, overall
from compare.contrast import derived_seed
from renewal.solution import PUBLISHED_NOTE
from scenarios import Absence, AnyScenario, InputError, Scenario, limits
from scenarios.plain import Progress
from scenarios.workload import WORKLOAD

_Judge: TypeAlias = Callable[[str, Target, branching.Estimate], Comparison]

_LOOKS = 10
_MOST_MISSES = 0.002  # the chance that one interval misses, which is also that of agreeing beyond the tolerance
_SPARE, _LEAST_GROWTH = 0.4, 1.2  # standard errors left for the estimate's own miss; and the factor in runs
_MOST_DYING_LATE = 0.03
_FIRST_RUNS = 1_000
_RUN_BUDGET = 2_000_000
_CASE_BUDGET = 400_000_000  # per experiment
_GENERATIONS = 3
_NEED_RUNS = (Absence.HANDFUL_OF_RUNS, Absence.SIZE_NEAR_THRESHOLD)
_SURVEY = ("reproduction_number", "detected_share", "quarantined_per_detected_case")


@dataclass
class _Experiment:
    """Quantities that come from the same runs. Each look adds `runs` more to those `done`."""

    scenario: AnyScenario
    targets: dict[str, Target]
    runs: int
    rows: tuple[Comparison, ...] = ()
    estimates: dict[str, branching.Estimate] = field(default_factory=dict)
    done: int = 0
    died_late: int = 0  # runs that died out beyond half the cap
    looks: int = 0
    cases: int = 0
    finished: bool = False

    def start_afresh(self, runs: int) -> None:
        self.runs, self.estimates, self.done, self.died_late = runs, {}, 0, 0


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
            # Runs that escape cost as much as the cap, so theirs is low, and `_look` allows for what it cuts off.
            cap = max(int(needed / (2.5 if solution.reproduction_number > 1 else 1)), played.outbreak.index_cases)
            control.scenario = played.replace({"outbreak.max_cases": cap + 1, "outbreak.max_days": "inf"})
    # What does not exist, such as the size of a growing outbreak, is not worth a row.
    work = experiment(["mean_outbreak_size", *WORKLOAD])
    work.targets = {name: target for name, target in work.targets.items() if not _does_not_exist(target)}
    sizes = experiment([f"generation_sizes.{n}" for n in range(1, _GENERATIONS + 1)])
    return [experiment(["reproduction_number"]), experiment(["growth_rate"]), sizes, early, control, work]


def _look(experiment: _Experiment, judged: _Judge, seed: int, threads: int | None, progress: Progress | None) -> None:
    wanted = {name.partition(".")[0] for name in experiment.targets}
    stream = derived_seed(seed, experiment.looks) if experiment.looks else seed
    result = branching.simulate(
        experiment.scenario,
        experiment.runs,
        stream,
        threads,
        quantities=wanted,
        generations=_GENERATIONS,
        progress=progress,
    )
    experiment.looks, experiment.done = experiment.looks + 1, experiment.done + experiment.runs
    experiment.cases += result.cases_simulated
    for name in experiment.targets:
        found, share = simulated(result, name), experiment.runs / experiment.done
        experiment.estimates[name] = pooled(experiment.estimates[name], found, share) if share < 1 else found
    targets = experiment.targets
    if isinstance(result, branching.Simulation) and "control_probability" in wanted:
        # Fewer runs die out beyond the cap than a third of those that do in its upper half.
        sizes, cap = result.final_sizes, result.scenario.outbreak.max_cases
        experiment.died_late += int(((sizes > cap / 2) & (sizes < cap)).sum())
        allowance = CAP_ALLOWANCE / 2 + experiment.died_late / experiment.done / 3
        targets = {name: replace(target, error=target.error + allowance) for name, target in targets.items()}
    experiment.rows = tuple(judged(name, target, experiment.estimates[name]) for name, target in targets.items())


def _runs_needed(row: Comparison, done: int) -> float:
    """Enough in all for the interval to fit inside the tolerance, most times. A later look makes up any shortfall."""
    cause = row.reason and row.reason.cause
    if cause in _NEED_RUNS:
        return 10 * done
    if cause not in (Absence.INTERVAL_TOO_WIDE, Absence.TOO_FEW_TO_JUDGE) or row.high is None or row.low is None:
        return 0
    room = max((row.tolerance or 0) - (row.theory_error or 0), 1e-12)
    return done * float(np.clip((((row.high - row.low) / 2 + _SPARE * (row.se or 0)) / room) ** 2, _LEAST_GROWTH, 200))


def _plan_more(experiment: _Experiment, budget: int) -> None:
    done = experiment.done
    needed = max(_runs_needed(row, done) for row in experiment.rows)
    experiment.runs = int(min(needed, budget, _CASE_BUDGET * done // max(experiment.cases, 1))) - done
    experiment.finished = experiment.runs < max(done // 10, 1)
    if experiment.died_late > _MOST_DYING_LATE * done and isinstance(experiment.scenario, Scenario):
        cap = min(3 * experiment.scenario.outbreak.max_cases, limits.CASES)
        experiment.scenario = experiment.scenario.replace({"outbreak.max_cases": cap})
        experiment.start_afresh(done)
        experiment.finished = experiment.cases > _CASE_BUDGET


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
    # A false alarm takes two misses running: one in any row at any look, and then one in the rows that share its runs.
    confidence = 1 - min((FALSE_ALARM_RATE / 10 / (compared * _LOOKS * len(WORKLOAD))) ** 0.5, _MOST_MISSES)

    for experiment in experiments:
        if all(target.value is None for target in experiment.targets.values()):
            experiment.rows = tuple(
                Comparison(name, "skipped", reason=t.reason) for name, t in experiment.targets.items()
            )
            experiment.finished = True

    judged = partial(judge, confidence=confidence, tolerances=tolerances)
    for _ in range(_LOOKS):
        for experiment in (each for each in experiments if not each.finished):
            _look(experiment, judged, seed, threads, progress)
            if overall(experiment.rows) == "disagree":
                # A real fault shows again in fresh runs, and bad luck does not.
                experiment.start_afresh(experiment.done)
                _look(experiment, judged, seed, threads, progress)
            _plan_more(experiment, budget)
        if any(row.verdict == "disagree" for experiment in experiments for row in experiment.rows):
            break
    rows = tuple(row for experiment in experiments for row in experiment.rows)
    cases = sum(experiment.cases for experiment in experiments)
    return Check(rows, method, confidence, seed, cases, _diagnosis(scenario, method))
