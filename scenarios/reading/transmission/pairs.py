"""Transmission pairs, from a table with a row for each or from a line list."""

import re
import shlex
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from scenarios import Array, FrozenMap, InputError, counted, quote
from scenarios.reading.dates.days import CutOff, Days, read_days
from scenarios.reading.dates.mistakes import after_a_silence
from scenarios.reading.dates.written import could_be_a_day, write_day
from scenarios.reading.tables import ReadOptions, Sheet, TableSource, is_unknown, read_records
from scenarios.reading.transmission.left_out import (
    LeftOut,
    account_of_columns,
    account_of_rows,
    discarded_rows,
    name_rows,
    report_incomplete,
)
from scenarios.reading.transmission.network import (
    LINK_ROLES,
    Join,
    Network,
    identifiers,
    is_links,
    kinds_of_people,
    source_column,
)
from scenarios.reading.transmission.roles import EVENTS, PAIR_EVENTS, PEOPLE, Roles, missing_column
from scenarios.reading.transmission.unread import ask_about_counts, row_counts

EARLIEST_BEFORE_ONSET = 60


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
    unread, captions
        The headings of the columns that were not read; and the rows of captions, tags or totals that were skipped.
    precision
        What a date stands for: "day", "week" or "month", or several joined by "or".
    warnings
        Whatever had to be inferred about the table, or is in doubt.
    case_onsets
        Of a line list: the first and last day of onset of every case, linked or not, but for any far from the rest.
    """

    source: str
    labels: tuple[str, ...]
    rows: Array
    onsets: Array
    earliest: Array
    latest: Array
    growing: Array
    last_onsets: Array
    sources: Array
    cut_off: int | None
    calendar: bool
    columns: FrozenMap[str]
    left_out: FrozenMap[tuple[int, ...]]
    unread: tuple[str, ...]
    captions: tuple[int, ...]
    precision: str
    warnings: tuple[str, ...]
    case_onsets: Array | None

    def __len__(self) -> int:
        return len(self.rows)

    def __repr__(self) -> str:
        return f"Pairs({len(self)} from {self.source})"

    @property
    def account(self) -> str:
        """How the table was read: each column's role, the columns left, the dates, and the rows that gave no pair."""
        sources = len(np.unique(self.sources))
        shared = f", with {counted(sources, 'source')}" if sources < len(self) else ""
        first, last = (write_day(int(day), self.calendar) for day in (self.onsets.min(), self.last_onsets.max()))
        dropped = [f"{name_rows(rows)}, where {LeftOut(reason).cause}" for reason, rows in self.left_out.items()]
        lines = (
            f"{counted(len(self), 'pair')} from {self.source}{shared}.",
            account_of_columns(self.columns, self.unread),
            f"Onsets run from {first} to {last}, and dates are to the {self.precision}.",
            account_of_rows(self.captions, dropped),
        )
        return "\n".join(lines)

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


# From the rows of any layout to checked pairs.

_LONGEST_SPAN = 1_000
_FEWEST_TO_SUSPECT = 10  # pairs, of being the wrong way round


class Link(NamedTuple):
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


def person_dates(spans: Mapping[str, Array], rows: int, prefix: str = "") -> Array:
    """Combine whichever columns say when a person fell ill and was infected.

    Returns, for each row, the first and last day of onset, and then of infection. NaN where it is not known.
    """
    blank = np.full((rows, 2), np.nan)
    onset, onset_start, onset_end, infection, start, end = (spans.get(prefix + event, blank).T for event in EVENTS)
    first = np.where(np.isnan(onset_start[0]), onset[0], onset_start[0])
    last = np.where(np.isnan(onset_end[1]), onset[1], onset_end[1])
    return np.column_stack([first, last, np.fmax(start[0], infection[0]), np.fmin(end[1], infection[1])])


def require_onset(sheet: Sheet, events: Mapping[str, int], prefix: str = "") -> None:
    """A person needs a column of onsets, or one for each end of a range."""
    if f"{prefix}onset" not in events and not {f"{prefix}onset_start", f"{prefix}onset_end"} <= set(events):
        raise missing_column(sheet, f"{prefix}onset")


def _refuse_reversed(table: str, roles: Roles, first: Array, last: Array) -> None:
    """From the first and last days of onset, as [pair, (source, recipient)]."""
    earlier, later = int((last[:, 1] < first[:, 0]).sum()), int((first[:, 1] > last[:, 0]).sum())
    role = next(role for role in ("from", "infector", "source_onset", "source_onset_start") if role in roles.found)
    if earlier >= max(_FEWEST_TO_SUSPECT, 2 * later) and not roles.is_chosen(role):
        raise InputError(
            f"{table}: in {earlier:,} of {len(first):,} pairs the recipient fell ill before the source. If the columns "
            f"are the right way round, give --column {shlex.quote(f'{role}={roles.found[role]}')}. If not, swap them."
        )


def make_pairs(
    sheets: Sequence[Sheet],
    links: Sequence[Link],
    days: Days,
    roles: Roles,
    left_out: Mapping[LeftOut, list[int]],
    case_onsets: Array | None = None,
) -> Pairs:
    """Fill in the windows that were not given, and check that every pair is possible. The first sheet has the links."""
    table, last_day = sheets[0].source, days.cut_off
    if not links:
        causes = " or ".join(reason.cause for reason, rows in left_out.items() if rows)
        raise InputError(f"{table} gives no pairs: in every row {causes}. Check that --column names the right columns.")
    first, last, starts, ends = np.array([link.dates for link in links]).transpose(2, 0, 1)
    _refuse_reversed(table, roles, first, last)
    numbers: dict[str | int, int] = {}
    sources = np.array([numbers.setdefault(link.source or place, len(numbers)) for place, link in enumerate(links)])
    # What any row says of a source's infection holds for all its pairs.
    for bounds, tightest in ((starts, np.fmax), (ends, np.fmin)):
        shared = np.full(len(numbers), np.nan)
        tightest.at(shared, sources, bounds[:, 0])
        bounds[:, 0] = shared[sources]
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
        calendar=days.calendar,
        columns=FrozenMap(roles.found),
        unread=roles.unread_headings(sheets),
        precision=days.precision,
        warnings=roles.warn(days.notes),
        captions=sheets[0].captions,
        case_onsets=case_onsets,
        left_out=FrozenMap({reason: tuple(sorted(rows)) for reason, rows in left_out.items() if rows}),
    )
    cut_off = "" if last_day is None else write_day(last_day, days.calendar)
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


# Pairs from a line list: with a table of links, or with a column that names each case's infector.

CASE_ROLES = ("id", *EVENTS, "growing")
_EXPOSURES = ("infection", "exposure_start", "exposure_end")


def _note_unread_exposures(sheet: Sheet, roles: Roles) -> None:
    subject, when = r"(^|_)(exp(os[a-z]*)?|contact|infect(ion|ed))(_|$)", r"(^|_)(date|dt|start|end|first|last)(_|$)"
    names = [
        str(sheet.header[column])
        for column in roles.unsettled(sheet)
        if re.search(subject, sheet.names[column]) and re.search(when, sheet.names[column])
    ]
    if names:
        roles.notes.append(
            f"{sheet.source}: {' and '.join(names)} went unread. To use dates that bound the day of infection, "
            "give --column exposure_start=NAME and --column exposure_end=NAME."
        )


def read_line_list(cases: Sheet, links: Sheet | None, roles: Roles, skip_incomplete: bool, cut_off: CutOff) -> Pairs:
    """Join each case to its infector.

    Parameters
    ----------
    cases
        The line list.
    links
        The table of links. None if the list names the infectors itself.
    roles
        Finds the columns.
    skip_incomplete, cut_off
        As for `read_pairs`.

    Returns
    -------
    Pairs
        Their rows are those of the table that names the infectors.

    Raises
    ------
    InputError
        If a column is missing, a link is incomplete, or the tables contradict themselves.
    """
    table = links or cases
    roles.check((*CASE_ROLES, "status", *(LINK_ROLES if links else ("infector",))), [cases, table])
    events, growing = roles.find(cases, EVENTS), roles.column(cases, "growing")
    require_onset(cases, events)
    join = Join(cases, table, roles)
    contacts, kinds = (roles.find(links, _EXPOSURES), kinds_of_people(links, roles)) if links else ({}, {})
    if not set(_EXPOSURES) & {*events, *contacts}:
        for sheet in filter(None, (cases, links)):
            _note_unread_exposures(sheet, roles)

    days = read_days([(cases, events), (table, contacts)], skip_incomplete, cut_off)
    if unreadable := [cases.rows[position][0] for position in days.unreadable]:
        roles.notes.append(f"{cases.source}, {name_rows(unreadable)}: a date cannot be read, so the case has no onset.")
    dates, link_dates = person_dates(days.spans[0], len(cases.rows)), person_dates(days.spans[1], len(table.rows))
    network = Network(
        cases, join.ids, ~discarded_rows(cases, roles, np.isnan(dates[:, 0]) & np.isnan(dates[:, 1])), dates
    )
    dates_of = {case: dates[network.position(case)] for case in network.listed}
    undated = {case for case, own in dates_of.items() if np.isnan(own[:2]).any()}
    network.link(join, kinds, undated)
    if network.settled or not skip_incomplete:
        report_incomplete(table.source, network.left_out, skip_incomplete, network.example)
    linked = {case for claim in network.claims for case in (claim.source, claim.recipient)}
    if unlinked := [f"{quote(case)} in {rows}" for case, rows in network.shared.items() if case not in linked]:
        roles.notes.append(
            f"{cases.source} has one identifier for different cases: {'; '.join(unlinked[:5])}. No link uses those "
            "rows, so they are left out."
        )

    # A link's dates of exposure are its recipient's, also where that case goes on to be a source.
    windows = defaultdict(list)
    for claim in network.claims:
        windows[claim.recipient].append(link_dates[claim.position, 2:])
    for case in network.settled:
        own, spells = dates_of[case], np.array(windows[case])
        own[2:] = np.fmax(own[2], spells[:, 0].min()), np.fmin(own[3], spells[:, 1].max())
    found = [
        Link(
            row,
            f"{source} to {recipient}",
            source,
            np.array([dates_of[source], dates_of[recipient]]),
            growing is None or cases.flag(cases.rows[network.position(source)], growing),
        )
        for _, row, source, recipient in network.settled.values()
    ]
    onsets = np.array([own[:2] for case, own in dates_of.items() if case not in undated], int)
    onsets = onsets.reshape(-1, 2)  # they show the growth, which one mistyped year would hide
    is_stray = after_a_silence(onsets[:, 0], days.precision) | after_a_silence(-onsets[:, 0])
    return make_pairs([table, cases], found, days, roles, network.left_out, onsets[~is_stray])


# Reading transmission pairs: choosing the layout, and the layout with a row for each pair.

_ROLES = (
    "id, infector and onset in a line list; from and to in a table of links; and source_onset and recipient_onset in "
    "a table of pairs"
)
_LABELS = ("pair", *PEOPLE, "growing")
_PAIR_ONSETS = tuple(role for role in PAIR_EVENTS if "onset" in role)
_ONSETS = tuple(role for role in EVENTS if "onset" in role)


def _date_columns(sheet: Sheet, roles: Roles) -> dict[str, int]:
    events = roles.find(sheet, PAIR_EVENTS)
    for person in PEOPLE:
        require_onset(sheet, events, f"{person}_")
    for column in roles.unsettled(sheet):
        # A misspelt optional column would otherwise widen every window unnoticed.
        could_be_read = any(map(could_be_a_day, sheet.cells(column)))
        if ("expos" in sheet.names[column] and could_be_read) or sheet.names[column].startswith("grow"):
            raise InputError(
                f"{sheet.source} has an unknown column {sheet.header[column]}. Use source_exposure_start, "
                "source_exposure_end, recipient_exposure_start, recipient_exposure_end and growing; "
                "or say which it is with --column ROLE=NAME; or remove it."
            )
    return events


def _tell_sources_apart(sheet: Sheet, heading: str, links: list[Link]) -> list[Link]:
    """One name with two onsets is two people: the column may name a study, or a place."""
    versions: dict[str, dict[str, int]] = defaultdict(dict)
    told_apart = []
    for link in links:
        person = f"{link.source} {link.dates[0, 0]} {link.dates[0, 1]} {link.growing}"
        if link.source is not None:
            versions[link.source].setdefault(person, link.row)
        told_apart.append(link if link.source is None else link._replace(source=person))
    if name := next((name for name, rows in versions.items() if len(rows) > 1), None):
        sheet.warn(
            f", {name_rows(list(versions[name].values()))}: {heading} {quote(name)} differs in its onset, or in "
            "growing, so it was taken to be several people. If that column does not identify the infector, "
            "give --column source=none."
        )
    return told_apart


def _names(sheet: Sheet, column: int | None) -> list[str | None]:
    """Who each row's source is, or its recipient, where that is known."""
    return [None if is_unknown(name) else name for name in identifiers(sheet, column)]


def _with_several_sources(recipients: list[str | None], onsets: Array) -> list[bool]:
    """[row]: whether another has its recipient. One name with two onsets is two people."""
    people = [(name, str(onset)) for name, onset in zip(recipients, onsets, strict=True)]
    counts = Counter(people)
    return [person[0] is not None and counts[person] > 1 for person in people]


def _read_rows(sheet: Sheet, roles: Roles, skip_incomplete: bool, cut_off: CutOff) -> Pairs:
    roles.check((*PAIR_EVENTS, *_LABELS, "count"), [sheet])
    labels = roles.find(sheet, (role for role in _LABELS if role != "source"))
    events, has_names = _date_columns(sheet, roles), "pair" in labels or "recipient" in labels
    days, counts = read_days([(sheet, events)], skip_incomplete, cut_off), row_counts(sheet, roles, has_names)
    dates = np.stack([person_dates(days.spans[0], len(sheet.rows), f"{person}_") for person in PEOPLE], axis=1)
    sources = _names(sheet, source_column(sheet, roles, [str(onset) for onset in dates[:, 0, :2].tolist()]))
    ask_about_counts(sheet, roles, "count", None if has_names else dates.reshape(len(dates), -1))
    is_shared = _with_several_sources(_names(sheet, labels.get("recipient")), dates[:, 1, :2])
    links, left_out = [], defaultdict(list)
    for position, (row, source, own) in enumerate(zip(sheet.rows, sources, dates, strict=True)):
        lacks_onset = np.isnan(own[:, :2]).any(axis=1)
        if is_shared[position]:
            left_out[LeftOut.SEVERAL_INFECTORS].append(row[0])
        elif not lacks_onset.any():
            label = row[1][labels["pair"]] if "pair" in labels else None
            growing = "growing" not in labels or sheet.flag(row, labels["growing"])
            links += [Link(row[0], str(row[0] if label is None else label), source, own, growing)] * counts[position]
        elif skip_incomplete:
            left_out[LeftOut.UNREADABLE_DATE if position in days.unreadable else LeftOut.NO_ONSET].append(row[0])
        else:
            onset = f"{PEOPLE[lacks_onset.argmax()]}_onset"
            blank = next(at for role, at in events.items() if role.startswith(onset) and is_unknown(row[1][at]))
            raise sheet.problem(row, blank, "both onsets are needed. Fill it in, or give --skip-incomplete.")
    report_incomplete(sheet.source, left_out, skip_incomplete, "")
    links = _tell_sources_apart(sheet, roles.found.get("source", ""), links)
    return make_pairs([sheet], links, days, roles, left_out)


def read_pairs(
    source: TableSource,
    options: ReadOptions | None = None,
    *,
    line_list: TableSource | None = None,
    columns: Mapping[str, str | None] | None = None,
    ignore: Collection[str] = (),
    skip_incomplete: bool = False,
    cut_off: CutOff = None,
) -> Pairs:
    """Read transmission pairs, from a table of them or from a line list.

    Parameters
    ----------
    source
        A file or a frame: a row per pair, with `source_onset` and `recipient_onset`; or a line list with an
        infector column; or, with `line_list`, a table of links with `from` and `to`.
    options
        Answers to what a file leaves ambiguous. The sheet is that of `source`.
    line_list
        The cases that the links refer to.
    columns
        The column for each role whose name is not a usual one, such as `{"onset": "date_of_rash"}`.
        None leaves a role unread.
    ignore
        The names of columns that are neither to be read nor asked about.
    skip_incomplete
        Leave out, with a warning, rows with a missing onset, a date that cannot be read, an unknown or ambiguous
        case, several possible infectors, or links that run in a circle.
    cut_off
        The last day on which an onset could be seen, if the outbreak was still going on.

    Returns
    -------
    Pairs

    Raises
    ------
    InputError
        If a column is missing, a row is incomplete, or dates or links contradict one another.

    Examples
    --------
    >>> import pandas as pd, scenarios
    >>> cases = pd.DataFrame({"id": ["A", "B", "C"], "infector": [None, "A", "A"], "onset": [3, 8, 10]})
    >>> scenarios.read_pairs(cases).labels
    ('A to B', 'A to C')
    """
    roles = Roles(columns or {}, ignore)
    remedy = f". Name any other with --column ROLE=NAME, where the roles are {_ROLES}"

    def is_pairs(names: list[str]) -> bool:
        return roles.count(names, _PAIR_ONSETS) > 0

    def is_list(names: list[str]) -> bool:
        return roles.count(names, (*CASE_ROLES, "infector")) > 1 and roles.count(names, ("id", *_ONSETS)) > 0

    if line_list is not None:
        links = read_records(
            source, lambda names: is_links(roles, names), f"the columns from and to{remedy}", options, alone=False
        )
        cases = read_records(
            line_list,
            lambda names: len(names) > 1 and roles.count(names, _ONSETS) > 0,
            f"the columns id and onset{remedy}",
            replace(options or ReadOptions(), sheet=None),
            alone=False,
        )
        return read_line_list(cases, links, roles, skip_incomplete, cut_off)
    wanted = f"the columns source_onset and recipient_onset, or id, infector and onset{remedy}"
    sheet = read_records(
        source, lambda names: is_pairs(names) or is_list(names) or is_links(roles, names), wanted, options, alone=True
    )
    if is_pairs(sheet.names):
        return _read_rows(sheet, roles, skip_incomplete, cut_off)
    if is_links(roles, sheet.names) and not roles.count(sheet.names, _ONSETS):
        raise InputError(
            f"{missing_column(sheet, 'onset')} If it is a table of links, give the cases with --line-list FILE. "
            "If it has both onsets, their roles are source_onset and recipient_onset."
        )
    return read_line_list(sheet, None, roles, skip_incomplete, cut_off)
