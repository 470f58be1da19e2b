"""Dotted overrides, which also serve `extends`: a file is a set of overrides of its parent."""

import tomllib
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar

from scenarios.distributions.delays import Distribution
from scenarios.distributions.priors import flatten_priors
from scenarios.errors import InputError, quote
from scenarios.keys.base import BaseScenario
from scenarios.keys.tables import Table
from scenarios.reading.linked import read_linked_files

_S = TypeVar("_S", bound=BaseScenario)

_RIVALS = {
    "disease.r0": "disease.doubling_time",
    "disease.doubling_time": "disease.r0",
    "disease.generation_time": "disease.around_onset",
    "disease.around_onset": "disease.generation_time",
}


def parse_value(text: str) -> Any:
    """A value typed on the command line: TOML where it is TOML, and otherwise plain text."""
    try:
        parsed = tomllib.loads(f"value = {text}")
    except (ValueError, RecursionError):
        return text.strip()
    return parsed["value"] if len(parsed) == 1 else text


def parse_overrides(assignments: Iterable[str]) -> dict[str, Any]:
    """`KEY=VALUE` strings as a mapping for `replace`."""
    overrides = {}
    for assignment in assignments:
        name, equals, text = assignment.partition("=")
        if not equals or not name.strip() or not text.strip():
            raise InputError(f"{quote(assignment)}: write KEY=VALUE, as in isolation.delay=1.")
        overrides[name.strip()] = parse_value(text)
    return overrides


def _leaves(overrides: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Nested tables as dotted keys. A table that names its family is one value."""
    for name, value in overrides.items():
        dotted = f"{prefix}{name}"
        whole = dotted.startswith("uncertainty") or dotted.endswith((".quantiles", ".contacts", ".shares"))
        if isinstance(value, Mapping) and not whole and not {"family", "epiparameter"} & set(value):
            yield from _leaves(value, dotted + ".")
        else:
            yield dotted, value


def _editable(value: Any) -> Any:
    if isinstance(value, Table):
        return {name: _editable(item) for name, item in value if item is not None}
    return {name: _editable(item) for name, item in value.items()} if isinstance(value, Mapping) else value


def _put(tree: dict[str, Any], name: str, value: Any, parameters: dict[str, dict[str, Any]]) -> None:
    """Set one key. Parameters of a distribution are set aside, to be changed together."""
    *path, last = name.split(".")
    for depth, part in enumerate(path):
        inner = tree.setdefault(part, {})
        if isinstance(inner, Distribution) and depth == len(path) - 1:
            parameters.setdefault(".".join(path), {})[last] = value
            return
        if not isinstance(inner, dict):
            raise InputError(f"{name} = {quote(value)}: {'.'.join(path[: depth + 1])} has no keys inside it.")
        tree = inner
    if value is None:
        tree.pop(last, None)
    else:
        tree[last] = dict(value) if isinstance(value, Mapping) else value


def _set_parameters(tree: dict[str, Any], name: str, changes: dict[str, Any]) -> bool:
    """Change a distribution's parameters, and say whether that rewrote it in another form."""
    *path, last = name.split(".")
    for part in path:
        tree = tree[part]
    old = tree[last]
    try:
        if "family" in changes:
            same = {} if set(changes) > {"family"} else {"mean": old.mean, "sd": old.sd}
            tree[last] = {**same, **changes}
            return True
        tree[last] = old.replace(changes)
    except ValueError as error:
        written = ", ".join(f"{name}.{parameter} = {quote(value)}" for parameter, value in changes.items())
        raise InputError(f"{written}: {error}") from None
    return not set(old.parameters) <= set(tree[last].parameters)


def build(kind: type[_S], tree: dict[str, Any], overrides: Mapping[str, Any], folder: Path | None) -> _S:
    """The scenario that `tree` becomes under `overrides`. File names are relative to `folder`."""
    leaves = dict(_leaves(overrides))
    priors: dict[str, Any] = {}
    for name in [name for name in leaves if name.partition(".")[0] == "uncertainty"]:
        written, inner = leaves.pop(name), name.partition(".")[2].strip("\"'")
        if not inner and (written is None or written == "none"):
            tree.pop("uncertainty", None)
            continue
        try:
            priors |= flatten_priors({inner: written} if inner else written)
        except ValueError as error:
            raise InputError(f"{name} = {quote(written)}: {error}") from None

    leaves = read_linked_files(leaves, tree, folder)
    for name, rival in _RIVALS.items():
        if leaves.get(name) not in (None, "none") and rival not in leaves:
            leaves[rival] = None
    parameters: dict[str, dict[str, Any]] = {}
    for name in sorted(leaves, key=lambda name: name.count(".")):
        _put(tree, name, leaves[name], parameters)
    settled = [*leaves, *(name for name, new in parameters.items() if _set_parameters(tree, name, new))]

    inherited = {
        name: prior
        for name, prior in tree.get("uncertainty", {}).items()
        if not any(f"{name}.".startswith(f"{given}.") or given.startswith(f"{name}.") for given in settled)
    }
    tree["uncertainty"] = {k: v for k, v in (inherited | priors).items() if v is not None and v != "none"}
    return kind(**tree)


def apply_overrides(scenario: _S, overrides: Mapping[str, Any], folder: Path | None) -> _S:
    changed = build(type(scenario), _editable(scenario), overrides, folder)
    for name, _ in _leaves(overrides):
        changed._check_override(name)
    return changed
