"""Transmission pairs, whichever layout they were read from."""

import datetime as dt
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum

import numpy as np

from scenarios.distributions.laws import Array
from scenarios.errors import InputError, InputWarning
from scenarios.reading.dates import Days, read_cut_off
from scenarios.reading.roles import EVENTS
from scenarios.values import FrozenMap

EARLIEST_BEFORE_ONSET = 60
_LONGEST_SPAN = 1_000


class LeftOut(StrEnum):
    """Why a row gave no pair. The first three are ordinary; the rest need `skip_incomplete`."""

    NO_INFECTOR = "no_infector"
    NOT_A_CASE = "not_a_case"
    REPEATED = "repeated"
    NO_ONSET = "no_onset"
    UNKNOWN_ID = "unknown_id"
    SEVERAL_INFECTORS = "several_infectors"

    @property
    def cause(self) -> str:
        """The reason, in words."""
        return {
            LeftOut.NO_INFECTOR: "no infector is given",
            LeftOut.NOT_A_CASE: "the contact did not become a case",
            LeftOut.REPEATED: "the link is repeated",
            LeftOut.NO_ONSET: "an onset is missing",
            LeftOut.UNKNOWN_ID: "someone is not in the line list",
            LeftOut.SEVERAL_INFECTORS: "the case has several possible infectors",
        }[self]


def name_rows(rows: Sequence[int]) -> str:
    """Name rows of a table in a message.

    Parameters
    ----------
    rows
        Their numbers.

    Returns
    -------
    str
        Such as "rows 3, 8". Past ten, the rest are counted.
    """
    more = f" and {len(rows) - 10:,} more" if len(rows) > 10 else ""
    return f"row{'s' * (len(rows) > 1)} {', '.join(map(str, rows[:10]))}{more}"


@dataclass(frozen=True, eq=False, repr=False)
class Pairs:
    """Transmission pairs. Each array has a row per pair; days are whole, and windows inclusive.

    Attributes
    ----------
    source
        The name of the table.
    labels, rows
        Each pair's label, and its row in the table.
    onsets, last_onsets
        The first and last day on which symptoms can have begun. The columns are the source's and the recipient's.
    earliest, latest
        Likewise, the first and last day on which each can have been infected.
    growing
        Whether the epidemic was growing.
    sources
        A number for each pair's source, which pairs that share a source have in common.
    cut_off
        The last day on which an onset could be seen, if one was given.
    calendar
        Whether the table had calendar dates, which are counted as spreadsheets do, and not day numbers.
    columns
        The heading of the column read for each role.
    left_out
        The rows that gave no pair, by `LeftOut` reason.
    """

    source: str
    labels: tuple[str, ...]
    rows: Array
    onsets: Array
    earliest: Array
    latest: Array
    growing: Array
    last_onsets: Array = field(default_factory=lambda: np.empty(0))
    sources: Array = field(default_factory=lambda: np.empty(0))
    cut_off: int | None = None
    calendar: bool = False
    columns: FrozenMap[str] = field(default_factory=FrozenMap)
    left_out: FrozenMap[tuple[int, ...]] = field(default_factory=FrozenMap)

    def __post_init__(self) -> None:
        if not self.last_onsets.size:
            object.__setattr__(self, "last_onsets", self.onsets)
        if not self.sources.size:
            object.__setattr__(self, "sources", np.arange(len(self)))

    def __len__(self) -> int:
        return len(self.rows)

    def __repr__(self) -> str:
        return f"Pairs({len(self)} from {self.source})"

    def refuse(self, impossible: Array, cause: str) -> None:
        """Raise an error that names the rows of impossible pairs, if there are any.

        Parameters
        ----------
        impossible
            True for each such pair.
        cause
            What is wrong with them.

        Raises
        ------
        InputError
        """
        if impossible.any():
            rows = name_rows(self.rows[impossible].tolist())
            first = self.labels[int(impossible.argmax())]
            named = f" ({first}{', ...' if impossible.sum() > 1 else ''})" if "id" in self.columns else ""
            raise InputError(f"{self.source}, {rows}{named}: {cause}. Correct the dates or remove the pair.")

    def select(self, kept: Array) -> "Pairs":
        """Keep some of the pairs.

        Parameters
        ----------
        kept
            True for each pair to keep.

        Returns
        -------
        Pairs
        """
        arrays = ("rows", "onsets", "last_onsets", "earliest", "latest", "growing", "sources")
        labels = tuple(label for label, keep in zip(self.labels, kept, strict=True) if keep)
        return replace(self, labels=labels, **{name: getattr(self, name)[kept] for name in arrays})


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

    Parameters
    ----------
    days
        A row for each person, and a column for each role.
    roles
        The roles of those columns.
    prefix
        What this person's roles start with.

    Returns
    -------
    numpy.ndarray
        For each row, the first and last day of onset, and then of infection. NaN where it is not known.
    """
    blank = np.full(len(days), np.nan)
    onset, first, last, infection, start, end = (
        days[:, roles.index(prefix + event)] if prefix + event in roles else blank for event in EVENTS
    )
    first, last = (np.where(np.isnan(day), onset, day) for day in (first, last))
    return np.column_stack([first, last, np.fmax(start, infection), np.fmin(end, infection)])


def report_incomplete(table: str, left_out: Mapping[LeftOut, list[int]], skip: bool, example: str) -> None:
    """Refuse rows that are incomplete, or say that they were left out.

    Parameters
    ----------
    table
        Its name.
    left_out
        The rows that gave no pair, by reason.
    skip
        Whether incomplete rows may be left out.
    example
        A sentence about the first of them.

    Raises
    ------
    InputError
        If there are any, and they may not.
    """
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
    """Fill in the windows that were not given, and check that every pair is possible.

    Parameters
    ----------
    table
        Its name.
    links
        Its pairs, each with both onsets.
    days
        The dates that they were read from.
    cut_off
        As the user wrote it.
    columns, left_out
        As `Pairs` has them.

    Returns
    -------
    Pairs

    Raises
    ------
    InputError
        If there are no pairs, or the dates of one contradict each other or the cut-off.
    """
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
