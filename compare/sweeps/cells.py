"""Computing cells. This is what runs on a worker; its result depends on nothing but its arguments."""

from dataclasses import dataclass
from functools import cache

import branching
import renewal
import scenarios
from compare.agreement.evidence import untested_measures
from compare.agreement.targets import simulated, theory_targets, under_caps
from compare.agreement.verdict import FALSE_ALARM_RATE, Comparison, Target, Tolerances, Verdict, judge, overall
from compare.sweeps.named_files import checksums
from compare.sweeps.rows import Row, is_the_cells_own
from compare.sweeps.study import Study, is_key
from compare.version import VERSION
from renewal.solution import AnySolution
from scenarios import AnyScenario, InputError
from scenarios.seeds import derived_seed
from scenarios.varying.varied import Varied
from scenarios.workload import WORKLOAD
from scenarios.writing import strict_json

ESTIMATE_SUFFIXES = {"value": "", "low": "_low", "high": "_high", "se": "_se"}
_IN_THEORY = {
    False: (
        "reproduction_number",
        "growth_rate",
        "max_controllable_r0",
        "control_probability",
        "cases_by_day_30",
        "mean_outbreak_size",
        *WORKLOAD,
    ),
    True: (
        "reproduction_number",
        "reduction",
        "detected_share",
        "quarantined_per_detected_case",
        "quarantined_per_symptomatic_case",
    ),
}
_FIRST_RUNS = 200
_MOST_RUNS = 1_000_000


def theory_quantities(study: Study) -> list[str]:
    """List the quantities that the theory is to give.

    Returns those of the study's quantities that it has; none if only the simulator is used.
    """
    offered = _IN_THEORY["survey" in study.scenario]
    return [name for name in study.quantities if name in offered and study.engine != "simulation"]


def result_columns(study: Study) -> dict[str, type]:
    """List the table's columns that follow the swept keys."""
    columns: dict[str, type] = {"status": str}
    for name in theory_quantities(study):
        columns |= {f"theory_{name}": float, f"theory_{name}_error": float}
    if study.engine != "theory":
        columns |= {
            f"simulation_{name}{suffix}": float for name in study.quantities for suffix in ESTIMATE_SUFFIXES.values()
        }
        columns |= {"runs": int, "seed": int}
    return columns | ({"verdict": str} if study.engine == "both" else {}) | {"notes": str}


@dataclass(frozen=True)
class Task:
    """One part of a study, with only what its cells need.

    Attributes
    ----------
    part
        The part's number.
    study
        The settings, without the grid or rows.
    cells
        The values of each cell to compute, by its number.
    cells_in_study
        How many there are in all, which the verdict allows for.
    """

    part: int
    study: Study
    cells: dict[int, dict[str, object]]
    cells_in_study: int


def _simulate(
    study: Study, scenario: AnyScenario, seed: int
) -> tuple[branching.Simulation | branching.SurveySimulation, list[str]]:
    """With a target width, the runs grow until the interval is that narrow or `runs` is reached."""
    if study.width is None:
        return branching.simulate(scenario, study.runs, seed, 1, quantities=study.quantities), []
    (name, width), most = study.width, study.runs or _MOST_RUNS
    runs = min(_FIRST_RUNS, most)
    while True:
        result = branching.simulate(scenario, runs, seed, 1, quantities=study.quantities)
        found = simulated(result, name)
        reached = None if found.high is None or found.low is None else found.high - found.low
        if reached is not None and reached <= width:
            return result, []
        if reached is None or runs >= most:
            return result, [f"the interval of {name} did not reach a width of {width:g}"]
        runs = min(int(runs * min(max(1.1 * (reached / width) ** 2, 1.25), 30)), most)


def _verdict(
    solution: AnySolution,
    targets: dict[str, Target],
    result: branching.Simulation | branching.SurveySimulation,
    cells: int,
) -> tuple[Verdict, list[str]]:
    """The verdict, and notes on what it leaves open."""
    confidence = 1 - FALSE_ALARM_RATE / (max(len(targets), 1) * cells)

    def judged(targets: dict[str, Target]) -> list[Comparison]:
        return [
            judge(name, target, simulated(result, name), confidence, Tolerances()) for name, target in targets.items()
        ]

    if isinstance(solution, renewal.SurveySolution):
        return overall(judged(targets)), []
    rows = judged({n: under_caps(t, solution) if n == "control_probability" else t for n, t in targets.items()})
    untested = untested_measures(solution, rows, Tolerances(), "reproduction_number as a quantity")
    return overall(rows + untested), [f"verdict: {row.reason}" for row in untested]


def _compute(task: Task, base: AnyScenario, index: int, cell: dict[str, object]) -> Row:
    study = task.study
    row: Row = {"cell": index, "status": "done", "containable": VERSION}
    notes: list[str] = []
    try:
        if files := checksums(cell):
            row["files"] = files
        changes = {key: value for key, value in cell.items() if is_key(key)}
        Varied.over(base, {key: [value] for key, value in changes.items()}).without_clashes()
        scenario = base.replace(changes)
        result = None
        if study.engine != "theory":
            result, notes = _simulate(study, scenario, derived_seed(study.seed, index))
            row |= {"runs": result.runs, "seed": result.seed}
            for name in study.quantities:
                found = simulated(result, name)
                row |= {
                    f"simulation_{name}{suffix}": getattr(found, part) for part, suffix in ESTIMATE_SUFFIXES.items()
                }
                notes += [f"simulation_{name}: {found.reason}"] if found.reason else []
        if study.engine != "simulation":
            solution = renewal.solve(scenario, study.method)
            targets = theory_targets(solution, theory_quantities(study))
            for name, target in targets.items():
                row |= {
                    f"theory_{name}": target.value,
                    f"theory_{name}_error": None if target.value is None else target.error,
                }
                notes += [f"theory_{name}: {target.reason}"] if target.value is None else []
            if result is not None:
                row["verdict"], left_open = _verdict(solution, targets, result, task.cells_in_study)
                notes += left_open
    except Exception as error:
        expected = isinstance(error, InputError | renewal.ConvergenceError)
        notes = [str(error) if expected else f"{type(error).__name__}: {error}", *notes]
        row |= {"status": "failed", "retry": not is_the_cells_own(error)}
    return strict_json(row | {"notes": "; ".join(notes) or None})


@cache
def _use_one_thread() -> None:
    """Threaded linear algebra sums in another order, which would change the last bits."""
    import scipy.linalg  # noqa: F401  (its own copy of BLAS must be loaded to be limited)
    from threadpoolctl import threadpool_limits

    threadpool_limits(1)


def run_task(task: Task) -> tuple[int, list[Row]]:
    """Compute a task's cells. Machines with other versions call this too, so its name and shape must stay.

    Returns the part's number, and a row per cell. A cell that fails says why in its row.
    """
    _use_one_thread()
    study = task.study

    @cache
    def base(name: object) -> AnyScenario:
        return scenarios.from_dict(study.scenario if name is None else study.bases[str(name)], folder=None)

    return task.part, [_compute(task, base(cell.get("scenario")), index, cell) for index, cell in task.cells.items()]
