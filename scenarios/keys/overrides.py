"""Dotted overrides, which also serve `extends`: a file is a set of overrides of its parent."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from scenarios.distributions.correlations import keep_priors
from scenarios.distributions.delays import Distribution
from scenarios.distributions.priors import flatten_priors
from scenarios.errors import InputError, quote
from scenarios.keys.listing import is_within
from scenarios.keys.tables import Table
from scenarios.plain import PlainData
from scenarios.reading.linked import read_linked_files


def leaves_of(overrides: Mapping[str, object], prefix: str = "") -> Iterator[tuple[str, object]]:
    """Nested tables as dotted keys. A table that names its family is one value."""
    for name, value in overrides.items():
        dotted = f"{prefix}{name}"
        whole = dotted.startswith("uncertainty") or dotted.endswith((".quantiles", ".contacts", ".shares", ".curve"))
        if isinstance(value, Mapping) and not whole and not {"family", "epiparameter"} & set(value):
            yield from leaves_of(value, dotted + ".")
        else:
            yield dotted, value


def editable(table: Table | Mapping[str, object]) -> PlainData:
    """A table as nested dicts that may be changed."""
    items = table.items() if isinstance(table, Mapping) else ((name, item) for name, item in table if item is not None)
    return {name: editable(item) if isinstance(item, Table | Mapping) else item for name, item in items}


def _put(tree: PlainData, name: str, value: object, parameters: dict[str, PlainData]) -> None:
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


def _set_parameters(tree: PlainData, name: str, changes: PlainData) -> bool:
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


def overridden(
    tree: PlainData, overrides: Mapping[str, object], rivals: Mapping[str, str], folder: Path | None
) -> PlainData:
    """`tree`, changed by `overrides`. File names are relative to `folder`."""
    leaves = dict(leaves_of(overrides))
    priors: PlainData = {}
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
    for name, rival in rivals.items():
        if leaves.get(name) not in (None, "none") and rival not in leaves:
            leaves[rival] = None
    parameters: dict[str, PlainData] = {}
    for name in sorted(leaves, key=lambda name: name.count(".")):
        _put(tree, name, leaves[name], parameters)
    settled = [*leaves, *(name for name, new in parameters.items() if _set_parameters(tree, name, new))]

    inherited = {
        name: prior
        for name, prior in tree.get("uncertainty", {}).items()
        if not any(is_within(name, given) or is_within(given, name) for given in settled)
    }
    inherited |= keep_priors(inherited, inherited.keys() - priors.keys())
    tree["uncertainty"] = {k: v for k, v in (inherited | priors).items() if v is not None and v != "none"}
    return tree
