"""Entries of the epiparameter database's JSON file, as distributions."""

import json
import os
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from scenarios import limits
from scenarios.distributions.delays import Distribution
from scenarios.errors import InputError, InputWarning, quote
from scenarios.reading.table import simplify
from scenarios.reading.text import read_text

_OWN_PARAMETERS = {"lnorm": ("meanlog", "sdlog"), "gamma": ("shape", "scale"), "weibull": ("shape", "scale")}
_MEAN_TOLERANCE = 0.05  # wider than rounding explains


@dataclass(frozen=True)
class Entry:
    """One published estimate. `distribution` is None where it does not fix one, and `note` says why."""

    number: int
    disease: str
    quantity: str
    citation: str
    distribution: Distribution | None
    note: str
    contradiction: str


def _candidates(family: str, given: dict[str, Any], summary: dict[str, Any]) -> list[tuple[str, dict[str, Any]]]:
    """Ways to fix the distribution, best first."""
    quantiles = dict(zip(summary.get("quantile_names", []), summary.get("quantile_values", []), strict=False))
    points = {float(percent) / 100: days for percent, days in quantiles.items()}
    if "median" in summary and len(points) < 2:
        points[0.5] = summary["median"]
    ways = [
        ("its parameters", {name: given.get(name) for name in _OWN_PARAMETERS[family]}),
        ("its mean and sd", {"mean": summary.get("mean"), "sd": summary.get("sd")}),
    ]
    if family == "lnorm":
        spread = {"median": summary.get("median"), "geometric_sd": summary.get("dispersion")}
        ways.append(("its median and geometric sd", spread))
    if len(points) >= 2:
        ways.append(("two of its quantiles", {"quantiles": [(p, points[p]) for p in (min(points), max(points))]}))
    return [(how, parameters) for how, parameters in ways if None not in parameters.values()]


def _distribution(record: dict[str, Any]) -> tuple[Distribution | None, str]:
    law, units = record["probability_distribution"], record.get("metadata", {}).get("units", "days")
    family, offset = simplify(law.get("prob_distribution")), law.get("offset") or 0
    if units != "days":
        return None, "it is not a delay in days"
    if family not in _OWN_PARAMETERS:
        return None, f"its family, {family}, is not lognormal, gamma or Weibull" if family else "it states no family"
    for how, parameters in _candidates(family, law.get("parameters") or {}, record.get("summary_statistics") or {}):
        # Summaries describe the whole delay, so only the family's own parameters can take an offset.
        if offset and how != "its parameters":
            continue
        try:
            return Distribution(family, **parameters, **({"shift": offset} if offset else {})), f"from {how}"
        except InputError:
            continue
    return None, "it has no parameters, and too few summary figures to fix them"


def _entry(number: int, record: dict[str, Any]) -> Entry:
    distribution, note = _distribution(record)
    stated = float((record.get("summary_statistics") or {}).get("mean") or 0)
    contradiction = ""
    if distribution and stated and abs(distribution.mean - stated) > _MEAN_TOLERANCE * stated + 0.05:
        contradiction = f"it states a mean of {stated:g} days, but {note[5:]} give {distribution.mean:.3g}"
    citation = record.get("citation", {})
    first = (citation.get("author") or [{}])[0]
    author = first.get("family") or first.get("given") or ""
    credit = f"{author} {citation.get('year', '')}".strip()
    return Entry(number, str(record["disease"]), str(record["epi_name"]), credit, distribution, note, contradiction)


def list_entries(path: str | os.PathLike[str], search: str = "") -> list[Entry]:
    """The entries, numbered from 1, whose disease, quantity and citation hold every word of `search`."""
    text = read_text(Path(path), limits.TABLE_BYTES)
    try:
        records = json.loads(text)
        listed = [records] if isinstance(records, dict) else records
        entries = [_entry(number, record) for number, record in enumerate(listed, start=1)]
    except (ValueError, TypeError, LookupError, AttributeError, ArithmeticError, RecursionError) as error:
        raise InputError(
            f"{path} is not an epiparameter file ({type(error).__name__}: {error}). Give the database's JSON."
        ) from None
    words = search.casefold().split()
    return [e for e in entries if all(w in f"{e.disease} {e.quantity} {e.citation}".casefold() for w in words)]


def read_epiparameter(path: str | os.PathLike[str], entry: int | str) -> Distribution:
    """One entry's distribution, chosen by its number or by words such as "mpox incubation Miura"."""
    by_number = str(entry).isdecimal()
    matches = list_entries(path, "" if by_number else str(entry))
    if by_number:
        matches = [match for match in matches if str(match.number) == str(entry)]
    if len(matches) != 1:
        raise InputError(
            f"{path} has {len(matches)} entries that match {quote(entry)}. "
            "List them with `containable epiparameter FILE WORDS`, and give one's number."
        )
    found = matches[0]
    name = f"{path}, entry {found.number} ({found.disease}, {found.quantity}, {found.citation})"
    if found.distribution is None:
        raise InputError(f"{name} gives no distribution: {found.note}. Choose another, or write one out.")
    if found.contradiction:
        warnings.warn(f"{name}: {found.contradiction}. Check the paper.", InputWarning, stacklevel=2)
    return found.distribution
