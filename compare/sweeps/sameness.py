"""Whether a folder holds the study that is asked for, though another version wrote it down differently."""

from collections.abc import Mapping
from dataclasses import replace

import scenarios
from compare.sweeps.study import Study, is_key
from scenarios import AnyScenario, InputError


def _bases(study: Study) -> dict[object, AnyScenario]:
    stored = [(None, study.scenario), *study.bases.items()]
    return {name: scenarios.from_dict(tables, folder=None) for name, tables in stored}


def _meaning(cell: Mapping[str, object], bases: dict[object, AnyScenario]) -> tuple[AnyScenario, dict[str, object]]:
    """The cell's scenario, and its labels."""
    keys = {name: value for name, value in cell.items() if is_key(name)}
    return bases[cell.get("scenario")].replace(keys), {name: cell[name] for name in cell.keys() - keys.keys()}


def is_same_study(stored: Study, asked: Study) -> bool:
    """Compare two studies by what they compute, so that "50%" is 0.5 and a key left out is its default.

    True if the settings are the same, and each cell has the same scenario and labels.
    """
    if replace(stored, scenario=asked.scenario, bases=asked.bases, grid=asked.grid, rows=asked.rows) != asked:
        return False
    if stored.cells != asked.cells or list(stored.columns()) != list(asked.columns()):
        return False
    try:
        bases = _bases(asked)
        if _bases(stored) != bases:
            return False
        if (stored.grid, stored.rows) == (asked.grid, asked.rows):
            return True
        pairs = ((stored.cell(index), asked.cell(index)) for index in range(asked.cells))
        return all(one == other or _meaning(one, bases) == _meaning(other, bases) for one, other in pairs)
    except InputError:
        return False
