"""`sweep`: run a study, or take it up where it stopped."""

import json
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from branching import simulation, survey
from branching.runner import choose_seed
from compare.sweeps.cells import Task, theory_quantities
from compare.sweeps.results import Sweep, summarise
from compare.sweeps.scenario_table import read_rows
from compare.sweeps.store import Store, read_study
from compare.sweeps.study import ENGINES, Study, grid_of
from compare.sweeps.tables import write_tables
from compare.sweeps.workers import as_finished, pool
from renewal.scope import check_method
from scenarios import InputError, ReadOptions, Scenario, SurveyScenario, limits
from scenarios.errors import suggest
from scenarios.plain import Progress
from scenarios.reading.table import Source
from scenarios.writing import strict_json


def _default_quantities(scenario: Any, engine: str) -> list[str]:
    if isinstance(scenario, SurveyScenario):
        return ["reproduction_number", "quarantined_per_detected_case"]
    return [
        "reproduction_number",
        "growth_rate",
        *["control_probability", "mean_offspring_per_run"] * (engine != "theory"),
    ]


def _check_study(study: Study) -> None:
    if study.engine not in ENGINES:
        raise InputError(f"engine = {study.engine!r}: give theory, simulation or both.")
    check_method(study.method)
    if study.engine == "theory" and (study.runs or study.width):
        raise InputError("runs and width apply to simulation. Leave them out, or choose the engine simulation or both.")
    if study.engine == "simulation" and study.method != "exact":
        raise InputError("method applies to the theory. Leave it out, or choose the engine theory or both.")
    offered = [
        name for name in (survey if "survey" in study.scenario else simulation).QUANTITIES if name != "generation_sizes"
    ]
    if study.engine == "theory":
        offered = theory_quantities(replace(study, quantities=offered))
    for name in set(study.quantities) - set(offered):
        raise InputError(f"The {study.engine} engine has no quantity {name!r}. {suggest(name, offered)}")
    if study.width and not (isinstance(study.width[1], int | float) and 0 < study.width[1] < np.inf):
        raise InputError(f"width = {study.width[1]!r}: give the full width of the 95% interval, such as 0.05.")


@contextmanager
def _only_one_at_a_time(folder: Path) -> Iterator[None]:
    from filelock import FileLock, Timeout

    lock = FileLock(folder / ".lock", timeout=0)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise InputError(f"Another sweep is running in {folder}. Wait for it, or choose another folder.") from None
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}. Choose another folder.") from None
    try:
        yield
    finally:
        lock.release()


def _run(store: Store, scheduler: Any, workers: int | None, progress: Progress | None) -> int:
    """Compute the missing parts, and return how many cells were there already."""
    study = store.study
    missing = np.fromiter((store.read_part(part) is None for part in range(study.parts)), bool, study.parts)
    resumed = finished = sum(len(study.indices(int(part))) for part in np.flatnonzero(~missing))
    if not missing.any():
        return resumed
    settings = replace(study, grid=[], rows=[])
    tasks = (
        Task(part, settings, {i: study.cell(i) for i in study.indices(part)}, study.cells)
        for part in map(int, np.flatnonzero(missing))
    )
    with pool(scheduler, workers) as (executor, capacity):
        for part, rows in as_finished(tasks, executor, capacity):
            store.write_part(part, rows)
            finished += len(rows)
            if progress:
                progress(finished, study.cells)
    return resumed


def sweep(
    scenario: Scenario | SurveyScenario,
    grid: Mapping[str, Sequence[Any]] | None = None,
    *,
    out: str | os.PathLike[str],
    table: Source | None = None,
    overrides: Mapping[str, object] | None = None,
    engine: str = "theory",
    method: str = "exact",
    quantities: Sequence[str] | None = None,
    runs: int | None = None,
    width: tuple[str, float] | None = None,
    seed: int | None = None,
    client: Any = None,
    workers: int | None = None,
    options: ReadOptions | None = None,
    progress: Progress | None = None,
) -> Sweep:
    """Run every combination in `grid`, or every row of `table`, into the folder `out`. The same call resumes.

    `width=("control_probability", 0.05)` simulates each cell until that interval is so narrow, up to `runs`.
    `overrides` sets dotted keys in `scenario` and in every scenario that a row of `table` names, as `--set` does.
    `client` is a Dask client or a scheduler's address; without one, `workers` local processes are used.
    """
    if (not grid) == (table is None):
        raise InputError("Give either a grid, such as isolation.delay=0:3:4, or a table of scenarios.")
    if client is not None and workers is not None:
        raise InputError("workers counts local processes. Leave it out when using a scheduler.")
    folder = Path(out)
    scenario = scenario.replace(overrides) if overrides else scenario
    rows, bases = ([], {}) if table is None else read_rows(scenario, table, options, overrides, read_study(folder))
    wanted = [*(quantities or _default_quantities(scenario, engine)), *(width[:1] if width else [])]
    earlier = read_study(folder)
    study = Study(
        scenario=strict_json(scenario.to_dict()),
        grid=grid_of(scenario, grid or {}),
        rows=rows,
        bases=bases,
        engine=engine,
        method=method,
        quantities=list(dict.fromkeys(wanted)),
        runs=None if runs is None else limits.whole_number("runs", runs, 1, limits.RUNS),
        width=list(width) if width else None,
        seed=choose_seed(earlier.seed if earlier and seed is None else seed),
        part_size=1,
    )
    _check_study(study)
    # Parts are small enough that a crash loses little, and large enough that files stay few.
    size = int(np.clip(study.cells // 32, 1, 64) if engine == "theory" else np.clip(study.cells // 2_000, 1, 16))
    study = Study(**json.loads(json.dumps(replace(study, part_size=earlier.part_size if earlier else size).to_dict())))
    store = Store(folder, study)
    with _only_one_at_a_time(folder):
        store.claim()
        resumed = _run(store, client, workers, progress)
        write_tables(store)
    return summarise(store, resumed)
