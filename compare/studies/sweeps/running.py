"""`sweep`: run a study, or take it up where it stopped. A worker's cells depend on nothing but its arguments."""

import os
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import scipy.linalg  # noqa: F401  (its own copy of BLAS must be loaded to be limited)
from threadpoolctl import ThreadpoolController

import branching
import renewal
from compare.engines import Engine, by_both, by_default
from compare.questions.check.verdict import (
    FALSE_ALARM_RATE,
    Tolerances,
    Verdict,
    judge_runs,
    overall,
    untested_measures,
)
from compare.questions.variants import Variants, changed_by
from compare.studies.sweeps.results import Sweep, summarise, write_tables
from compare.studies.sweeps.store import (
    COLUMNS,
    ENGINES,
    Provenance,
    Row,
    Store,
    Study,
    checksum,
    claim,
    files_of,
    open_store,
)
from compare.version import VERSION
from scenarios import (
    CONTROL,
    GROWTH_RATE,
    MEAN_OFFSPRING,
    QUARANTINED_PER_DETECTED,
    Answer,
    AnyScenario,
    Estimate,
    InputError,
    Meter,
    Progress,
    Quantity,
    R,
    ReadOptions,
    TableSource,
    as_plain,
    cautions,
    choose_seed,
    derived_seed,
    limits,
    named,
    processes,
)

_LIBRARIES = ThreadpoolController()
# OpenBLAS has one limit for the process, which only the thread that set it can lift. So one thread does both.
_KEEPER = ThreadPoolExecutor(1)
# One for each part in progress. They are lifted in reverse, so the last part to finish restores the caller's setting.
_limits: list[ExitStack] = []
_FIRST_RUNS = 200
_MOST_RUNS = 1_000_000
if TYPE_CHECKING:
    from distributed import Client


def _add_limit() -> None:
    _limits.append(ExitStack())
    _limits[-1].enter_context(_LIBRARIES.limit(limits=1))


@contextmanager
def on_one_thread() -> Iterator[None]:
    """Hold linear algebra to one thread. More would sum in another order, which would change a cell's last bits.

    Local processes start with that limit. A Dask worker may not, and may be one of several threads of the caller's own
    process.
    """
    _KEEPER.submit(_add_limit).result()
    try:
        with _LIBRARIES.limit(limits=1):  # other libraries, such as MKL, have a limit for each thread
            yield
    finally:
        _KEEPER.submit(lambda: _limits.pop().close()).result()


def _simulate(
    study: Study, scenario: AnyScenario, seed: int
) -> tuple[branching.Simulation | branching.SurveySimulation, list[str]]:
    """With a target width, the runs grow until the interval is that narrow or `runs` is reached."""
    quantities = study.quantities_by["simulation"]
    if study.width is None:
        return branching.simulate(scenario, study.runs, seed, 1, quantities=quantities), []
    (name, width), most = study.width, study.runs or _MOST_RUNS
    runs = min(_FIRST_RUNS, most)
    while True:
        result = branching.simulate(scenario, runs, seed, 1, quantities=quantities)
        found = result.estimate(name)
        reached = None if found.high is None or found.low is None else found.high - found.low
        if reached is not None and reached <= width:
            return result, []
        if reached is None or runs >= most:
            return result, [f"the interval of {name} did not reach a width of {width:g}"]
        runs = min(int(runs * min(max(1.1 * (reached / width) ** 2, 1.25), 30)), most)


def _verdict(
    solution: renewal.AnySolution, targets: dict[Quantity, Answer], result: branching.Estimates, cells: int
) -> tuple[Verdict, list[str]]:
    """The verdict, allowing for the number of cells, and notes on what it leaves open."""
    confidence = 1 - FALSE_ALARM_RATE / (max(len(targets), 1) * cells)
    rows = judge_runs(solution, targets, result.estimate, confidence, Tolerances())
    untested = untested_measures(solution, rows, Tolerances(), f"{R} as a quantity")
    return overall(rows + untested), [f"verdict: {row.reason}" for row in untested]


def _enter(row: Row, engine: str, values: Mapping[Quantity, Answer | Estimate]) -> None:
    for name, found in values.items():
        row |= {f"{engine}_{name}{suffix}": getattr(found, part) for suffix, part in COLUMNS[engine].items()}
        if found.reason:
            row["notes"].append(f"{engine}_{name}: {found.reason}")


def _fill(row: Row, study: Study, scenario: AnyScenario, cells_in_study: int) -> None:
    """Enter each result as it comes, so that a simulation is kept though the theory fails."""
    if study.engine != "theory":
        result, row["notes"] = _simulate(study, scenario, derived_seed(study.seed, row["cell"]))
        row |= {"runs": result.runs, "seed": result.seed}
        _enter(row, "simulation", {name: result.estimate(name) for name in study.quantities_by["simulation"]})
    if study.engine != "simulation":
        solution = renewal.solve(scenario, study.method)
        answers = solution.answers(study.quantities_by["theory"])
        _enter(row, "theory", answers)
        row["notes"] += cautions.of_queues(scenario)
    if study.engine == "both":
        targets = {name: answers[name] for name in by_both(scenario) if name in answers}
        row["verdict"], left_open = _verdict(solution, targets, result, cells_in_study)
        row["notes"] += left_open


def _compute(study: Study, cells_in_study: int, base: AnyScenario, index: int, cell: dict[str, object]) -> Row:
    row: Row = {"cell": index, "status": "done", "containable": VERSION, "notes": []}
    try:
        if files := files_of(cell):
            row["files"] = {name: checksum(name) for name in files}
        _fill(row, study, changed_by(base, cell), cells_in_study)
    except Exception as error:
        is_expected = isinstance(error, InputError | renewal.ConvergenceError)
        is_from_the_machine = isinstance(error.__context__, OSError | MemoryError)
        row["notes"].insert(0, str(error) if is_expected else f"{type(error).__name__}: {error}")
        row |= {"status": "failed", "retry": is_from_the_machine or not is_expected}
    return dict(as_plain(row | {"notes": "; ".join(row["notes"]) or None}))


def compute_part(study: Study, cells_in_study: int, cells: dict[int, dict[str, object]]) -> list[Row]:
    """A row for each of `cells`; one that fails says why in its row. `study` need not hold its grid or rows."""
    base = cache(study.base)
    with on_one_thread():
        return [
            _compute(study, cells_in_study, base(cell.get("scenario")), index, cell) for index, cell in cells.items()
        ]


def _quantities(scenario: AnyScenario, engine: str, asked: Sequence[str] | None) -> list[str]:
    """By default R and r; with control and mean offspring by simulation, and the people quarantined for a survey."""
    offered = list(dict.fromkeys(quantity for each in ENGINES[engine] for quantity in each.provided(scenario)))
    usual = (R, GROWTH_RATE, QUARANTINED_PER_DETECTED, *((CONTROL, MEAN_OFFSPRING) if engine != "theory" else ()))
    names = asked or [quantity for quantity in usual if quantity in offered]
    return [str(named(name, offered, f"The {engine} engine")) for name in names]


def _check_study(study: Study) -> None:
    renewal.check_method(study.method)
    if study.engine != "both":
        Engine.read(study.engine, study.method, runs=study.runs, width=study.width)  # refuses what it would ignore
    if study.width and study.width[0] not in study.quantities_by["simulation"]:
        raise InputError(f"{study.width[0]} is not simulated, so it has no interval. Give a width to another quantity.")
    if study.width and not (isinstance(study.width[1], int | float) and 0 < study.width[1] < np.inf):
        raise InputError(f"width = {study.width[1]!r}: give the full width of the 95% interval, such as 0.05.")


def _run(store: Store, scheduler: "Client | str | None", workers: int | None, progress: Progress | None) -> int:
    """Compute the cells that are missing or to be retried, and return how many others were there already."""
    study, provenance = store.study, Provenance(store)
    left = [len(provenance.to_compute(part)) for part in range(study.parts)]
    resumed = study.cells - sum(left)
    if not any(left):
        return resumed
    if scheduler is None:
        place = processes(workers)
    else:
        from compare.studies.sweeps.cluster import cluster

        place = cluster(scheduler)
    unfinished = (part for part, count in enumerate(left) if count)
    jobs = ({index: study.cell(index) for index in provenance.to_compute(part)} for part in unfinished)
    work = partial(compute_part, replace(study, grid=[], rows=[]), study.cells)
    meter = Meter(progress, study.cells, resumed)
    with place as where:
        for rows in where.map(work, jobs, in_order=False):
            store.add(rows)
            for row in rows:
                provenance.check_fresh(row)
            meter.add(len(rows))
    return resumed


def sweep(
    scenario: AnyScenario,
    grid: Mapping[str, Sequence[object]] | None = None,
    *,
    out: str | os.PathLike[str],
    table: TableSource | None = None,
    overrides: Mapping[str, object] | None = None,
    engine: str | None = None,
    method: str = "exact",
    quantities: Sequence[str] | None = None,
    runs: int | None = None,
    width: tuple[str, float] | None = None,
    seed: int | None = None,
    client: "Client | str | None" = None,
    workers: int | None = None,
    options: ReadOptions | None = None,
    progress: Progress | None = None,
) -> Sweep:
    """Run every combination in `grid`, or every row of `table`, into the folder `out`. The same call resumes.

    Parameters
    ----------
    scenario
        What each cell starts from.
    grid
        The values of each dotted key.
    out
        The folder. Cells already there are kept, except those that failed through a fault of the machine.
    table
        A file or a frame with a scenario per row, in place of `grid`.
    overrides
        Dotted keys to set in `scenario`, and in every scenario that a row names.
    engine
        "theory", "simulation" or "both". With both, each cell has a verdict. The default is as for `threshold`.
    method
        The theory's: "exact" or "published".
    quantities
        Any that the engines give. By default R and the growth rate, and by simulation control and mean offspring too.
    runs
        Simulated runs per cell; with `width`, the most.
    width
        A quantity and a width, such as `("control_probability", 0.05)`. Cells run until the interval is so narrow.
    seed
        Makes the result repeatable. Without it, the folder's is used, or one is picked.
    client
        A Dask client or a scheduler's address.
    workers
        The number of local processes, where there is no `client`. By default, one per core.
    options
        How to read `table`.
    progress
        Called with the cells finished and the total.

    Returns
    -------
    Sweep
        The counts, and the way to the table.

    Raises
    ------
    InputError
        If the settings are bad, the folder holds another study, or a worker or the scheduler is lost.

    Warns
    -----
    InputWarning
        If the folder's cells or a worker's come from another version of containable, or if a file that cells name
        cannot be shown to be unchanged.

    Examples
    --------
    >>> import tempfile, compare, scenarios
    >>> with tempfile.TemporaryDirectory() as out:
    ...     compare.sweep(scenarios.load("ferretti2020"), {"isolation.delay": [0, 2]}, out=out, workers=1).done
    2
    """
    if (not grid) == (table is None):
        raise InputError("Give either a grid, such as isolation.delay=0:3:4, or a table of scenarios.")
    if client is not None and workers is not None:
        raise InputError("workers counts local processes. Leave it out when using a scheduler.")
    earlier = open_store(Path(out))
    original, scenario = scenario, scenario.replace(overrides) if overrides else scenario
    variants = Variants.read(scenario, grid or {}, table, overrides or {}, options)
    engine = engine or by_default(scenario, quantities or (), variants.columns())
    if engine not in ENGINES:
        raise InputError(f"engine = {engine!r}: give theory, simulation or both.")
    narrowed = _quantities(scenario, engine, width[:1]) if width else []
    wanted = [*_quantities(scenario, engine, quantities), *narrowed]
    # Parts are small enough that a crash loses little, and large enough that files stay few.
    size = int(np.clip(variants.cells // 32, 1, 64) if engine == "theory" else np.clip(variants.cells // 2_000, 1, 16))
    study = Study(
        **vars(variants),
        engine=engine,
        method=method,
        quantities=list(dict.fromkeys(wanted)),
        runs=None if runs is None else limits.whole_number("runs", runs, 1, limits.RUNS),
        width=[*narrowed, width[1]] if width else None,
        seed=choose_seed(earlier.study.seed if earlier and seed is None else seed),
        part_size=size,
    )
    _check_study(study)
    study.check_keys(scenario, original, overrides or {}, engine)
    with claim(Path(out), study) as store:
        resumed = _run(store, client, workers, progress)
        write_tables(store)
    return summarise(store, resumed)
