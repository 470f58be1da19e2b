"""`sweep`: run a study, or take it up where it stopped."""

import json
import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from branching import simulation, survey
from compare.sweeps.cells import Task, theory_quantities
from compare.sweeps.named_files import NamedFiles
from compare.sweeps.results import Sweep, summarise
from compare.sweeps.rows import Row, needs_retry, version_of
from compare.sweeps.sameness import is_same_study
from compare.sweeps.scenario_table import read_rows
from compare.sweeps.store import Store, read_study
from compare.sweeps.study import ENGINES, Study, grid_of, is_key
from compare.sweeps.tables import write_tables
from compare.sweeps.workers import as_finished, pool
from compare.version import VERSION
from renewal.scope import check_method
from scenarios import AnyScenario, InputError, InputWarning, ReadOptions, limits
from scenarios.errors import suggest
from scenarios.plain import Progress
from scenarios.reading.tables.table import Source
from scenarios.seeds import choose_seed
from scenarios.varying.varied import Varied
from scenarios.writing import strict_json

if TYPE_CHECKING:
    from distributed import Client


def _default_quantities(scenario: AnyScenario, engine: str) -> list[str]:
    if not scenario.HAS_OUTBREAKS:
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
    offered = list(survey.QUANTITIES if "survey" in study.scenario else simulation.NUMBERS)
    if study.engine == "theory":
        offered = theory_quantities(replace(study, quantities=offered))
    for name in set(study.quantities) - set(offered):
        raise InputError(f"The {study.engine} engine has no quantity {name!r}. {suggest(name, offered)}")
    if study.width and not (isinstance(study.width[1], int | float) and 0 < study.width[1] < np.inf):
        raise InputError(f"width = {study.width[1]!r}: give the full width of the 95% interval, such as 0.05.")


def _check_keys(study: Study, scenario: AnyScenario, original: AnyScenario, overrides: Mapping[str, object]) -> None:
    """Refuse a grid whose keys undo one another, and warn of surprises. Rows of a table clash only one by one."""
    columns = {key: [value for value in values if value is not None] for key, values in study.columns().items()}
    varied = Varied.over(scenario, {key: values for key, values in columns.items() if is_key(key)})
    if study.grid:
        varied.without_clashes().warn().warn_of_settings(original, overrides)
    elif not study.bases:
        varied.warn().warn_of_settings(original, {k: v for k, v in overrides.items() if not varied.displaces(k)})
    if study.engine == "theory" and (caps := {"outbreak.max_cases", "outbreak.max_days"} & set(varied.keys)):
        message = f"{' and '.join(sorted(caps))} changes nothing here, as the theory has no caps. Simulate instead."
        warnings.warn(message, InputWarning, stacklevel=3)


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


def _settled(store: Store, part: int, files: NamedFiles) -> dict[object, Row]:
    """The part's stored cells that need no more work, by number."""
    return {row["cell"]: row for row in store.read_part(part) or [] if not needs_retry(row) and files.still_holds(row)}


def _warn_of_versions(versions: set[str], source: str, remedy: str) -> None:
    for other in sorted(versions - {VERSION}):
        warnings.warn(
            f"{source} containable {other}, and this is {VERSION}. Their results may differ. {remedy}",
            InputWarning,
            stacklevel=4,
        )


def _run(store: Store, scheduler: "Client | str | None", workers: int | None, progress: Progress | None) -> int:
    """Compute the cells that are missing or to be retried, and return how many others were there already."""
    study, resumed, versions = store.study, 0, set[str]()
    unfinished = np.zeros(study.parts, bool)
    files = NamedFiles(study, store.folder)
    for part in range(study.parts):
        kept = _settled(store, part, files)
        resumed += len(kept)
        versions.update(map(version_of, kept.values()))
        unfinished[part] = len(kept) < len(study.indices(part))
    _warn_of_versions(versions, f"{store.folder} holds cells computed by", "To compute all afresh, use another folder.")
    if not unfinished.any():
        return resumed
    settings, finished, workers_versions = replace(study, grid=[], rows=[]), resumed, set[str]()

    def task(part: int) -> Task:
        kept = _settled(store, part, files)
        return Task(part, settings, {i: study.cell(i) for i in study.indices(part) if i not in kept}, study.cells)

    with pool(scheduler, workers) as where:
        for part, rows in as_finished((task(int(part)) for part in np.flatnonzero(unfinished)), where):
            for row in rows:
                files.check_fresh(row)
            whole = _settled(store, part, files) | {row["cell"]: row for row in rows}
            store.write_part(part, [whole[index] for index in study.indices(part)])
            new_versions = set(map(version_of, rows)) - workers_versions
            _warn_of_versions(new_versions, "A worker runs", "Install the same version on every machine.")
            workers_versions |= new_versions
            finished += len(rows)
            if progress:
                progress(finished, study.cells)
    return resumed


def make_study(
    scenario: AnyScenario,
    grid: Mapping[str, Sequence[object]] | None,
    table: Source | None,
    overrides: Mapping[str, object] | None,
    options: ReadOptions | None,
    *,
    engine: str,
    method: str = "exact",
    quantities: Sequence[str] | None,
    runs: int | None,
    width: tuple[str, float] | None = None,
    seed: int | None,
    earlier: Study | None = None,
) -> Study:
    """The study that `sweep` is asked for, checked. `earlier` is what its folder already holds."""
    original, scenario = scenario, scenario.replace(overrides) if overrides else scenario
    rows, bases = ([], {}) if table is None else read_rows(scenario, table, options, overrides, earlier)
    wanted = [*(quantities or _default_quantities(scenario, engine)), *(width[:1] if width else [])]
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
    _check_keys(study, scenario, original, overrides or {})
    # Parts are small enough that a crash loses little, and large enough that files stay few.
    size = int(np.clip(study.cells // 32, 1, 64) if engine == "theory" else np.clip(study.cells // 2_000, 1, 16))
    return Study(**json.loads(json.dumps(replace(study, part_size=earlier.part_size if earlier else size).to_dict())))


def run_study(
    study: Study, folder: Path, client: "Client | str | None", workers: int | None, progress: Progress | None
) -> Sweep:
    store = Store(folder, study)
    with _only_one_at_a_time(folder):
        store.claim()
        resumed = _run(store, client, workers, progress)
        write_tables(store)
    return summarise(store, resumed)


def sweep(
    scenario: AnyScenario,
    grid: Mapping[str, Sequence[object]] | None = None,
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
        "theory", "simulation" or "both". With both, each cell has a verdict.
    method
        The theory's: "exact" or "published".
    quantities
        What to compute. By default R and the growth rate, and by simulation control and mean offspring too.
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
    earlier = read_study(Path(out))
    study = make_study(
        scenario,
        grid,
        table,
        overrides,
        options,
        engine=engine,
        method=method,
        quantities=quantities,
        runs=runs,
        width=width,
        seed=seed,
        earlier=earlier,
    )
    return run_study(
        earlier if earlier and is_same_study(earlier, study) else study, Path(out), client, workers, progress
    )
