"""Keys that name another file. The file is read at once, so that a scenario never depends on it again."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from scenarios.errors import InputError, quote
from scenarios.reading.contacts import read_matrix, read_population
from scenarios.reading.epiparameter import read_epiparameter
from scenarios.reading.survey import read_survey
from scenarios.reading.table import ReadOptions, Source

_OPTIONS = ("file", "encoding", "decimal", "sheet")


def _path(name: str, file: Any, folder: Path | None) -> Path:
    if folder is None:
        raise InputError(f"{name} names the file {quote(file)}. Inline it first, with `containable show FILE`.")
    return folder / str(file)


def _link(name: str, value: Any, folder: Path | None) -> tuple[Source, ReadOptions] | None:
    """The table that a value points to: a frame, a file name, or `{ file = ..., decimal = ... }`."""
    if hasattr(value, "itertuples"):
        return value, ReadOptions()
    if isinstance(value, str | os.PathLike):
        return _path(name, value, folder), ReadOptions()
    if isinstance(value, Mapping) and "file" in value:
        if not set(value) <= set(_OPTIONS):
            raise InputError(f"{name} = {quote(value)}: a file takes only {', '.join(_OPTIONS)}.")
        options = {option: str(given) for option, given in value.items() if option != "file"}
        return _path(name, value["file"], folder), ReadOptions(**options)
    return None


def read_linked_files(leaves: dict[str, Any], tree: dict[str, Any], folder: Path | None) -> dict[str, Any]:
    """`leaves`, with each link to a file replaced by what the file holds."""
    leaves = dict(leaves)
    inherited = tree.get("population", {}).get("age_groups", ("all",))
    if link := _link("population.shares", leaves.get("population.shares"), folder):
        named, leaves["population.shares"] = read_population(*link)
        if leaves.setdefault("population.age_groups", named) not in (named, tuple(named)):
            raise InputError("population.age_groups differs from those in the file of shares. Leave it out.")
    groups = leaves.get("population.age_groups", inherited)
    groups = [str(group) for group in groups] if isinstance(groups, list | tuple) else []
    for name, value in leaves.items():
        setting = re.fullmatch(r"settings\.([^.]+)\.contacts", name)
        if setting and groups and (link := _link(name, value, folder)):
            leaves[name] = read_matrix(link[0], setting[1], groups, link[1])
        elif name == "survey.contacts" and (link := _link(name, value, folder)):
            leaves[name] = read_survey(*link)
        elif isinstance(value, Mapping) and "epiparameter" in value:
            if set(value) != {"epiparameter", "entry"}:
                raise InputError(f'{name} = {quote(value)}: write {{ epiparameter = "FILE", entry = NUMBER }}.')
            leaves[name] = read_epiparameter(_path(name, value["epiparameter"], folder), value["entry"])
    return leaves
