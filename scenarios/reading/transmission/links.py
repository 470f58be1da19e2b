"""From the rows of any layout to checked pairs."""

import datetime as dt
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from scenarios.distributions.laws import Array
from scenarios.errors import InputError, InputWarning
from scenarios.reading.transmission.dates import Days, read_cut_off
from scenarios.reading.transmission.pairs import EARLIEST_BEFORE_ONSET, LeftOut, Pairs, name_rows
from scenarios.reading.transmission.roles import EVENTS
from scenarios.values import FrozenMap

_LONGEST_SPAN = 1_000


@dataclass(frozen=True)
class Link:
    """A row that names a pair.

    Attributes
    ----------
    row, label
        Its number in the table, and its name.
    source
        What identifies the source, if anything does.
    dates
        For the source and then the recipient, a row as `person_dates` gives it.
    growing
        Whether the epidemic was growing.
    """

    row: int
    label: str
    source: str | None
    dates: Array
    growing: bool


def person_dates(days: Array, roles: Sequence[str], prefix: str = "") -> Array:
    """Combine whichever columns say when a person fell ill and was infected.

    Returns, for each row, the first and last day of onset, and then of infection. NaN where it is not known.
    """
    blank = np.full(len(days), np.nan)
    onset, first, last, infection, start, end = (
        days[:, roles.index(prefix + event)] if prefix + event in roles else blank for event in EVENTS
    )
    first, last = (np.where(np.isnan(day), onset, day) for day in (first, last))
    return np.column_stack([first, last, np.fmax(start, infection), np.fmin(end, infection)])


def report_incomplete(table: str, left_out: Mapping[LeftOut, list[int]], skip: bool, example: str) -> None:
    """Refuse rows that are incomplete, or say that they were left out."""
    reasons = (LeftOut.NO_ONSET, LeftOut.UNKNOWN_ID, LeftOut.SEVERAL_INFECTORS)
    incomplete = {reason: left_out[reason] for reason in reasons if left_out.get(reason)}
    listed = "; ".join(f"{name_rows(rows)}: {reason.cause}" for reason, rows in incomplete.items())
    count = sum(map(len, incomplete.values()))
    rows = f"{count:,} incomplete row{'s' * (count > 1)}"
    if count and not skip:
        raise InputError(f"{table}, {listed}. {example} Mend the table, or give --skip-incomplete to leave out {rows}.")
    if count:
        warnings.warn(f"Left out {rows} of {table} ({listed}).", InputWarning, stacklevel=4)


def make_pairs(
    table: str,
    links: Sequence[Link],
    days: Days,
    cut_off: str | int | dt.date | None,
    columns: Mapping[str, str],
    left_out: Mapping[LeftOut, list[int]],
) -> Pairs:
    """Fill in the windows that were not given, and check that every pair is possible."""
    if not links:
        causes = " or ".join(reason.cause for reason, rows in left_out.items() if rows)
        raise InputError(f"{table} gives no pairs: in every row {causes}. Check that --column names the right columns.")
    first, last, starts, ends = np.array([link.dates for link in links]).transpose(2, 0, 1)
    numbers: dict[str | int, int] = {}
    sources = np.array([numbers.setdefault(link.source or link.row, len(numbers)) for link in links])
    # What any row says of a source's infection holds for all its pairs.
    for bounds, tightest in ((starts, np.fmax), (ends, np.fmin)):
        shared = np.full(len(numbers), np.nan)
        tightest.at(shared, sources, bounds[:, 0])
        bounds[:, 0] = shared[sources]
    last_day = None if cut_off is None else read_cut_off(cut_off, days)
    seen = last if last_day is None else np.minimum(last, last_day)
    pairs = Pairs(
        source=table,
        labels=tuple(link.label for link in links),
        rows=np.array([link.row for link in links]),
        onsets=first.astype(int),
        earliest=np.where(np.isnan(starts), first - EARLIEST_BEFORE_ONSET, starts).astype(int),
        latest=np.fmin(ends, seen).astype(int),
        growing=np.array([link.growing for link in links]),
        last_onsets=seen.astype(int),
        sources=sources,
        cut_off=last_day,
        calendar=bool(days.calendar),
        columns=FrozenMap(columns),
        left_out=FrozenMap({reason: tuple(sorted(rows)) for reason, rows in left_out.items() if rows}),
    )
    pairs.refuse((first > last).any(axis=1), "a range of onset starts after it ends")
    pairs.refuse((first > seen).any(axis=1), f"an onset is after the cut-off, {cut_off}")
    is_shared = np.bincount(sources)[sources] > 1
    empty = pairs.earliest > pairs.latest
    pairs.refuse(empty[:, 1] | (empty[:, 0] & ~is_shared), "an exposure starts after it ends, or after onset")
    pairs.refuse(empty[:, 0], "these share a source, and no day up to its onset is in every window of its exposure")
    pairs.refuse(pairs.earliest[:, 0] > pairs.latest[:, 1], "the recipient was infected before the source")
    span = pairs.last_onsets.max(axis=1) - pairs.earliest.min(axis=1)
    pairs.refuse(span > _LONGEST_SPAN, f"the dates span over {_LONGEST_SPAN:,} days")
    return pairs
