"""Setting keys by their dotted names. This also serves `extends`: a file is a set of overrides of its parent."""

from collections.abc import Iterator, Mapping, Sequence
from math import isclose
from pathlib import Path

from scenarios.distributions import families
from scenarios.distributions.distribution import Distribution
from scenarios.distributions.priors import flatten_priors, keep_priors
from scenarios.errors import InputError, prefixing, quote
from scenarios.keys.tables import Table, is_within
from scenarios.library.entries import NAME_KEY, entry
from scenarios.plain import PlainData
from scenarios.reading.linked import read_linked_files


def is_unset(value: object) -> bool:
    """Whether a value clears its key. It may be anything, even a frame or an array."""
    return value is None or (isinstance(value, str) and value == "none")


def undo_each_other(family: str, one: str, other: str) -> bool:
    """Whether two parameters of a distribution belong to different ways of writing it."""
    placement = set(families.placement(family))
    if one == other or {one, other} & placement:
        return {one, other} == placement
    return not any({one, other} <= set(form) for form in families.FORMS[family])


def numbered(changes: Sequence[object]) -> PlainData:
    """A list of changes as tables by number, so that their keys are set like any others."""
    return {str(number): own.editable() if hasattr(own, "editable") else own for number, own in enumerate(changes)}


def leaves_of(overrides: Mapping[str, object], prefix: str = "") -> Iterator[tuple[str, object]]:
    """Nested tables as dotted keys. A table that names its family is one value."""
    for name, value in overrides.items():
        dotted = f"{prefix}{name}"
        whole = dotted.startswith("uncertainty") or dotted.endswith((".quantiles", ".contacts", ".shares", ".curve"))
        if dotted == "changes" and isinstance(value, list | tuple):  # a list takes the place of any that there were
            yield dotted, None
            yield from leaves_of(numbered(value), "changes.")
        elif isinstance(value, Mapping) and not whole and not {"family", "epiparameter"} & set(value):
            yield from leaves_of(value, dotted + ".")
        else:
            yield dotted, value


def editable(table: Table | Mapping[str, object]) -> PlainData:
    """A table as nested dicts that may be changed."""
    items = table.items() if isinstance(table, Mapping) else ((name, item) for name, item in table if item is not None)
    tree = {name: editable(item) if isinstance(item, Table | Mapping) else item for name, item in items}
    if isinstance(changes := tree.get("changes"), tuple):
        tree["changes"] = numbered(changes)
    return tree


def put(tree: PlainData, name: str, value: object, parameters: dict[str, PlainData]) -> None:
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
    if value is None or (name.startswith("changes") and is_unset(value) and last != "follow_up"):
        tree.pop(last, None)
    else:
        tree[last] = dict(value) if isinstance(value, Mapping) else value


def _is_unchanged(old: Distribution, new: Distribution) -> bool:
    """Of one family, so a few quantiles tell them apart."""
    shares = (0.05, 0.5, 0.95)
    if old.parameters.keys() == new.parameters.keys() or old.family in ("daily", "scipy"):
        return old == new
    return all(isclose(old.quantile(share), new.quantile(share), rel_tol=1e-9, abs_tol=1e-12) for share in shares)


def _set_parameters(tree: PlainData, name: str, changes: PlainData) -> list[str]:
    """Change a distribution's parameters. Return the other keys whose priors no longer describe it."""
    *path, last = name.split(".")
    for part in path:
        tree = tree[part]
    old = tree[last]
    if changes.get("family") == old.family and len(changes) == 1:
        return []
    with prefixing(", ".join(f"{name}.{parameter} = {quote(value)}" for parameter, value in changes.items()) + ": "):
        if "family" in changes:
            same = {} if set(changes) > {"family"} else {"mean": old.mean, "sd": old.sd}
            tree[last] = {**same, **changes}
            return [name]
        new = tree[last] = old.replace(changes)
    if _is_unchanged(old, new):
        return []
    if not set(old.parameters) <= set(new.parameters):
        return [name]
    # Draws of these would undo the change.
    undoing = (other for other in old.parameter_names for one in changes if undo_each_other(old.family, one, other))
    return [f"{name}.{other}" for other in undoing]


def _take_from_library(tree: PlainData, name: object) -> None:
    """A whole disease with its priors, in the place of the one that there was."""
    disease, priors = entry(name), tree.get("uncertainty", {})
    tree["disease"] = disease.figures()
    others = {key for key in priors if not is_within(key, "disease")}
    tree["uncertainty"] = keep_priors(priors, others) | disease.priors()


def overridden(
    tree: PlainData, overrides: Mapping[str, object], rivals: Mapping[str, str], folder: Path | None
) -> tuple[PlainData, dict[str, str]]:
    """`tree`, changed by `overrides`; and each prior that is dropped, with the key whose value drops it.

    File names are relative to `folder`.
    """
    leaves = dict(leaves_of(overrides))
    priors: PlainData = {}
    if not is_unset(leaves.get(NAME_KEY)) and rivals:  # a survey has no rivals, and no such key
        _take_from_library(tree, leaves[NAME_KEY])
    for name in [name for name in leaves if name.partition(".")[0] == "uncertainty"]:
        written, inner = leaves.pop(name), name.partition(".")[2].strip("\"'")
        if not inner and is_unset(written):
            tree.pop("uncertainty", None)
        else:
            with prefixing(f"{name} = {quote(written)}: "):
                priors |= flatten_priors({inner: written} if inner else written)

    leaves = read_linked_files(leaves, tree, folder)
    settled = {name: name for name in leaves}  # each key that loses its prior, and the key whose value does that
    for name, rival in rivals.items():
        if not is_unset(leaves.get(name)) and rival not in leaves:
            leaves[rival], settled[rival] = None, name
    parameters: dict[str, PlainData] = {}
    for name in sorted(leaves, key=lambda name: name.count(".")):
        put(tree, name, leaves[name], parameters)
    for name, new in parameters.items():
        settled = dict.fromkeys(_set_parameters(tree, name, new), f"{name}.{next(iter(new))}") | settled

    dropped = {
        name: cause
        for name in tree.get("uncertainty", {})
        for given, cause in settled.items()
        if is_within(name, given) or is_within(given, name)
    }
    inherited = {name: prior for name, prior in tree.get("uncertainty", {}).items() if name not in dropped}
    inherited |= keep_priors(inherited, inherited.keys() - priors.keys())
    tree["uncertainty"] = {k: v for k, v in (inherited | priors).items() if not is_unset(v)}
    return tree, {name: cause for name, cause in dropped.items() if name not in priors}
