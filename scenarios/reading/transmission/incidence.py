"""An outbreak's own curve: cases by day or by week, from a table of counts or from a line list."""

import re
import shlex
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np

from scenarios import Array, InputError, counted, limits, quote
from scenarios.reading.dates.days import CutOff, Days, read_days
from scenarios.reading.dates.written import counts_weeks, write_day
from scenarios.reading.tables import ReadOptions, Sheet, TableSource, identifier, read_records
from scenarios.reading.transmission.cases import INTRODUCED, Cases, cases_of, is_a_line_list, stray_rows
from scenarios.reading.transmission.left_out import LeftOut, account_of_columns, account_of_rows, report_incomplete
from scenarios.reading.transmission.roles import Roles, holds_days, missing_column
from scenarios.reading.transmission.tallies import (
    COUNT_ROLES,
    NOT_COUNTS,
    Tally,
    count_columns,
    holds_figures,
    read_tally,
)

_DATE = re.compile(
    r"(^|_)(dates?|dt|day|days|jour|fecha|datum|data|(epi|iso|year)?_?week|semaine|semana)(_|$)|^(t|time|index)$"
)
_SAYS = {"onset": re.compile(r"onset|symptom|prodrome"), "report": re.compile(r"report|notif|confirmation")}
_WANTED = "the columns date and cases, or a line list's onset. Name any other with --column date=NAME or cases=NAME"
_DATED = ("date", "onset", "isolated", "reported")
_MOST_WORDS = 4  # in a heading
_FEW = 10  # cases a day, beside which a day with none is no surprise
_WEEK, _LONGEST_PERIOD, _LONG_GAP = 7, 16, 70  # days


@dataclass(frozen=True, eq=False, repr=False)
class Incidence:
    """Cases by period. A period is a day, a week, or the time between two running totals.

    Attributes
    ----------
    source, account, warnings
        The table's name; how it was read; and whatever is in doubt.
    dates
        What the dates are of: "onset" or "report".
    edges
        The first day of each period, and then the day after the last.
    local, imported
        The cases of each period. `local` is NaN where the count is not known.
    listed_by
        The day on which the counts were made. Onsets shortly before it are not all listed yet.
    since, calendar
        Any day on which the response changed; and whether days are calendar dates.
    cases
        The line list, if it was one.
    """

    source: str
    dates: str
    edges: Array
    local: Array
    imported: Array
    listed_by: int
    since: int | None
    calendar: bool
    account: str = ""
    warnings: tuple[str, ...] = ()
    cases: Cases | None = None

    def __repr__(self) -> str:
        return f"Incidence({counted(self.total, 'case')} from {self.source})"

    @property
    def cut_off(self) -> int:
        """The last day."""
        return int(self.edges[-1]) - 1

    @property
    def total(self) -> int:
        """All the cases that are known."""
        return int(np.nansum(self.local) + self.imported.sum())

    def until(self, day: int) -> Self:
        """The whole periods up to a day. A line list loses the cases that were listed later.

        Parameters
        ----------
        day
            The new cut-off.

        Returns
        -------
        Incidence
        """
        periods = max(int(np.searchsorted(self.edges, day + 1, side="right")) - 1, 0)
        earlier = replace(
            self, edges=self.edges[: periods + 1], local=self.local[:periods], imported=self.imported[:periods]
        )
        if self.cases is None or self.cases.precision != "day" or np.isnan(self.cases.found).all():
            return replace(earlier, cases=None)
        cases = self.cases.listed_by(day)
        local, imported = _by_period(cases, self.dates, earlier.edges)
        return replace(earlier, local=local, imported=imported, listed_by=day, cases=cases)


def _by_period(cases: Cases, dates: str, edges: Array) -> list[Array]:
    """The local cases, and the imported ones."""
    days, is_imported = cases.start if dates == "onset" else cases.listed, cases.infector == INTRODUCED
    return [np.histogram(days[own], edges - 0.5)[0].astype(float) for own in (~is_imported, is_imported)]


def _check_span(source: str, days: Days | Cases, first: float, last: float) -> None:
    """A curve is by day or by week, and not too long."""
    if days.precision not in ("day", "week"):
        raise InputError(
            f"{source} has dates to the {days.precision}. A forecast needs them all to the day, or all to the week."
        )
    if last - first >= limits.CURVE_DAYS:
        raise InputError(
            f"{source} runs from {write_day(int(first), days.calendar)} to {write_day(int(last), days.calendar)}, and "
            f"the limit is {limits.CURVE_DAYS:,} days. Check those dates, or keep to the latest years."
        )


def _of_line_list(cases: Cases, dates: str | None) -> Incidence:
    has_onsets = bool(np.isfinite(cases.onset).any())
    dates = dates or ("onset" if has_onsets else "report")
    if np.isnan(cases.listed).all() or (dates == "onset" and not has_onsets):
        raise InputError(
            f"{cases.source} has no dates of {dates}. Name them with --column onset=NAME or reported=NAME."
        )
    step, days = _WEEK if cases.precision == "week" else 1, cases.start if dates == "onset" else cases.listed
    first, last = np.nanmin(days) - step // 2, max(np.nanmax(cases.listed), np.nanmax(days) + step // 2)
    last = int(max(last, cases.cut_off or last))
    _check_span(cases.source, cases, first, last)
    edges = np.append(np.arange(first, last + 1, step), last + 1).astype(int)
    local, imported = _by_period(cases, dates, edges)
    if dates == "onset" and (undated := (np.isnan(cases.onset) & np.isfinite(days)).sum()):
        note = f"{counted(undated, 'case')} with no onset, put at the usual delay before being listed."
        cases = replace(cases, account=f"{cases.account}\n{note}")
    found = Incidence(
        cases.source,
        dates,
        edges,
        local,
        imported,
        last,
        cases.since,
        cases.calendar,
        cases.account,
        cases.warnings,
        cases,
    )
    if cases.cut_off is None or cases.cut_off == last:
        return found
    found = found.until(cases.cut_off)
    later = f"{counted(len(cases) - found.total, 'case')} came after the cut-off, or had no date, and are left out."
    return replace(found, account=f"{found.account}\n{later}")


def _checked(found: Incidence) -> Incidence:
    if not found.total:
        raise InputError(f"{found.source} has no case to count. Check its columns, and any --cut-off.")
    if found.since is not None and not found.edges[0] < found.since <= found.cut_off:
        raise InputError(
            f"--since is {write_day(found.since, found.calendar)}, outside the data. Give a day among them."
        )
    return found


def _date_columns(sheet: Sheet, roles: Roles) -> list[int]:
    """Those whose heading says what they are of come first."""
    if roles.is_chosen("date"):
        return roles.candidates(sheet, "date")
    named = [*roles.candidates(sheet, "onset"), *roles.candidates(sheet, "reported")]
    dated = [column for column in roles.unsettled(sheet) if _DATE.search(sheet.names[column])]
    by_likelihood = sorted(
        dated, key=lambda column: ("date" not in sheet.names[column], sheet.names[column] == "index")
    )
    return [column for column in dict.fromkeys([*named, *by_likelihood]) if holds_days(sheet, column)] or dated


def _meaning_of_dates(sheet: Sheet, column: int, dates: str | None) -> str:
    said = [meaning for meaning, words in _SAYS.items() if words.search(sheet.names[column])]
    if dates is None and len(said) != 1:
        raise InputError(
            f"{sheet.source}: the heading {quote(sheet.heading(column))} does not say what the dates are of. "
            "Give --dates onset if they are when cases fell ill, since the last days are then incomplete; or else "
            "--dates report."
        )
    return dates or said[0]


def _join_years_to_weeks(sheet: Sheet, roles: Roles, column: int) -> None:
    """A column of years and one of weeks become one of weeks such as 2024-W05, in place."""
    years = [own for own in roles.unsettled(sheet) if own != column and re.search(r"(^|_)year$", sheet.names[own])]
    for _, cells in sheet.rows if years and counts_weeks(sheet, column) else ():
        if re.fullmatch(r"\d{4} \d\d?", written := f"{identifier(cells[years[0]])} {identifier(cells[column])}"):
            cells[column] = written.replace(" ", "-W")
            roles.take(sheet, "year", years[0])


def _days_of_rows(sheet: Sheet, column: int, skip: bool, cut_off: CutOff, since: CutOff, is_running: bool) -> Days:
    """A row in doubt has no days. A running total is as of its date, as is a week that is named by its end."""
    name, rows = sheet.names[column], np.array([number for number, _ in sheet.rows])
    names_the_end, names_the_start = (
        bool(re.search(f"(^|_){words}", name)) for words in ("end", "(start|begin|commenc)")
    )
    if names_the_end or names_the_start or (is_running and not counts_weeks(sheet, column)):
        sheet = replace(sheet, options=replace(sheet.options, precision="day"))
    days = read_days([(sheet, {"date": column})], skip, cut_off, since)
    spans = days.spans[0]["date"]
    if days.precision == "day" and len(set(spans[np.isfinite(spans)] % _WEEK)) == 1:
        spans += (_WEEK - 1) * np.array([-int(names_the_end), int(names_the_start)])
    has_other_parts = any(len(set(map(str, sheet.cells(own)))) > 1 for own in sheet.find_all("year", "month"))
    crosses_new_year = days.precision == "week" and (np.diff(np.unique(spans[:, 0])) > _LONG_GAP).any()
    if not days.calendar and (has_other_parts or crosses_new_year):
        raise InputError(f"{sheet.source} needs each date whole, in one column. Write it as 2024-01-31 or 2024-W05.")
    distinct, places = np.unique(spans[:, 1], return_inverse=True)
    is_stray, if_right = stray_rows(replace(sheet, options=ReadOptions()), days, distinct, distinct, distinct)
    left_out = {LeftOut.UNREADABLE_DATE: np.isnan(spans[:, 0]), LeftOut.STRAY_DATE: is_stray[places]}
    report_incomplete(sheet.source, {why: rows[own].tolist() for why, own in left_out.items()}, skip, if_right)
    spans[is_stray[places]] = np.nan
    _check_span(sheet.source, days, np.nanmin(spans), max(np.nanmax(spans), days.cut_off or -np.inf))
    return days


def _reaching_back(tally: Tally) -> Tally:
    """Many cases after days with no row cover those days, if the rows are spaced so or the count is that large."""
    lengths, counts = tally.last - tally.first + 1, tally.local + tally.imported
    since_the_last = np.diff(tally.last, prepend=tally.first[0] - 1)
    is_spaced = np.mean(since_the_last > lengths) > 0.5 and np.nanmedian(counts) > _FEW
    is_swollen = (counts > _FEW) & (counts > np.sqrt(since_the_last / lengths) * np.fmax(np.roll(counts, 1), _FEW / 2))
    reaches = (is_spaced | is_swollen) & (since_the_last > lengths) & (since_the_last <= _LONGEST_PERIOD)
    note = f"{counted(reaches.sum(), 'count')} after days with no row, taken to cover those days too."
    first = np.where(reaches, tally.last - since_the_last + 1, tally.first)
    return replace(tally, first=first, notes=[*tally.notes, note]) if reaches.any() else tally


def _with_gaps_filled(tally: Tally, cut_off: int) -> tuple[Array, Array, Array, list[str]]:
    """Edges, local and imported cases, and notes. A day with no row had no case, if the table leaves such days out."""
    step = 1 if tally.is_running else int((tally.last - tally.first).min()) + 1
    gaps = zip(tally.last + 1, [*tally.first[1:], cut_off + 1], strict=True)
    edges = np.unique(np.concatenate([tally.first, tally.last + 1, *(np.arange(*gap, step) for gap in gaps)]))
    edges = np.append(edges, cut_off + 1) if edges[-1] <= cut_off else edges
    before = np.searchsorted(tally.first, edges[:-1], side="right") - 1  # the row of each period, or the last before it
    has_a_row, counts = tally.first[before] == edges[:-1], tally.local + tally.imported
    beside = np.append(step * counts / (tally.last - tally.first + 1), np.inf)
    lists_zeros = np.any(np.trim_zeros(counts) == 0) & (edges[:-1] < tally.last[-1])
    had_none = ~has_a_row & ~lists_zeros & (np.fmin(beside[before], beside[before + 1]) <= _FEW)
    local = np.where(has_a_row, tally.local[before], np.where(had_none, 0, np.nan))
    unit, is_past = "day" if step == 1 else "week", edges[:-1] <= cut_off
    taken = {"with no row, taken to have had no case": had_none, "with no count, taken as unknown": np.isnan(local)}
    notes = [f"{counted(own[is_past].sum(), unit)} {words}." for words, own in taken.items() if own[is_past].any()]
    return edges, local, np.where(has_a_row, tally.imported[before], 0), notes


def _of_counts(
    sheet: Sheet, roles: Roles, column: int, dates: str | None, skip: bool, cut_off: CutOff, since: CutOff
) -> Incidence:
    roles.check(("date", "status", *COUNT_ROLES), [sheet])
    dates = _meaning_of_dates(sheet, roles.take(sheet, "date", column), dates)
    _join_years_to_weeks(sheet, roles, column)
    tally, days = read_tally(
        sheet,
        roles,
        count_columns(sheet, roles, column),
        skip,
        partial(_days_of_rows, sheet, column, skip, cut_off, since),
    )
    last = int(tally.last[-1]) if days.cut_off is None else days.cut_off
    if (usual := np.median(tally.last - tally.first + 1)) > _LONGEST_PERIOD:
        raise InputError(
            f"{sheet.source} has its totals {usual:.0f} days apart. A forecast needs them every week or two."
        )
    tally = _reaching_back(tally) if dates == "report" else tally
    edges, local, imported, notes = _with_gaps_filled(tally, last)
    listed_by = int(max([last, *np.minimum(tally.last[tally.local > 0], edges[-1] - 1)]))
    found = Incidence(sheet.source, dates, edges, local, imported, listed_by, days.since, days.calendar).until(last)
    first, end = (write_day(int(day), days.calendar) for day in (edges[0], found.cut_off))
    is_weekly = days.cut_off is None and not tally.is_running and edges[-1] - edges[-2] == _WEEK
    lines = [
        f"{counted(found.total, 'case')} from {sheet.source}, by date of {dates}, from {first} to {end}.",
        account_of_columns(roles.found, roles.unread_headings([sheet])),
        *tally.notes,
        *notes,
        account_of_rows(sheet.captions) if sheet.captions else "",
        "The last week is taken as whole. If it is not, give --cut-off a day within it, which leaves it out."
        if is_weekly
        else "",
    ]
    return replace(found, account="\n".join(filter(None, lines)), warnings=roles.warn(days.notes))


def _refuse_columns_of_counts(sheet: Sheet, roles: Roles, column: int) -> None:
    """No line list has a row for each date and nothing but numbers beside it."""
    others = [own for own in roles.unsettled(sheet) if own != column]
    of_cases = [own for own in others if holds_figures(sheet, own) and not NOT_COUNTS.search(sheet.names[own])]
    if (
        (others or len(sheet.rows) > _FEW)
        and not roles.count(sheet.names, ("id",))
        and len(set(map(str, sheet.cells(column)))) == len(sheet.rows)
    ):
        names = "+".join(map(sheet.heading, of_cases[:40])) or "A+B"
        raise InputError(
            f"{sheet.source} has no column called cases. Name it with --column cases=NAME, or add several up with "
            f"--column {shlex.quote(f'cases={names}')}. If each row is one case, give --column cases=none."
        )


def _as_table(source: Any) -> Any:
    """A pandas series becomes a frame, whose headings are its own names if it has any."""
    if not hasattr(source, "to_frame"):
        return source
    name = source.name if isinstance(source.name, str) else "cases"
    return source.rename_axis(source.index.name or "date").reset_index(name=name)


def read_incidence(
    source: TableSource,
    options: ReadOptions | None = None,
    *,
    dates: str | None = None,
    columns: Mapping[str, str | None] | None = None,
    ignore: Collection[str] = (),
    skip_incomplete: bool = False,
    cut_off: CutOff = None,
    since: CutOff = None,
) -> Incidence:
    """Read cases by day or by week.

    Parameters
    ----------
    source
        A file or a frame, with a `date` and its `cases` or a running `total`, and perhaps `imported`; or a line list,
        as for `read_cases`; or a pandas series of counts by date.
    dates
        "onset" or "report". It is needed unless a heading says which.
    cut_off
        The last day of the data. Whatever came later is left out.
    options, columns, ignore, skip_incomplete, since
        As for `read_cases`.

    Returns
    -------
    Incidence

    Raises
    ------
    InputError
        If a count is negative, a date is in doubt, the layout is ambiguous, or there are over 5,000 days.

    Examples
    --------
    >>> import pandas as pd, scenarios
    >>> scenarios.read_incidence(pd.Series([3, None, 0, 2]), dates="report").local
    array([ 3., nan,  0.,  2.])
    """
    if dates not in (None, *_SAYS):
        raise InputError(f"dates = {quote(dates)}: give onset or report.")
    roles = Roles(columns or {}, ignore)

    def is_header(names: list[str]) -> bool:
        headings = [name for name in names if name.count("_") <= _MOST_WORDS]  # a title may speak of dates too
        return is_a_line_list(roles, names) or bool(roles.count(names, _DATED) or any(map(_DATE.search, headings)))

    sheet = read_records(_as_table(source), is_header, _WANTED, options, alone=True)
    dated, events = _date_columns(sheet, roles), [role for role in _DATED[1:] if roles.candidates(sheet, role)]
    if not dated:
        raise missing_column(sheet, "date")
    is_listed = len(events) > 1 or roles.count(sheet.names, ("infector",))
    if not is_listed and roles.is_chosen("count"):  # as a line list's question names it
        roles = Roles({"cases" if role == "count" else role: name for role, name in (columns or {}).items()}, ignore)
    if not is_listed and count_columns(sheet, roles, dated[0]):
        return _checked(_of_counts(sheet, roles, dated[0], dates, skip_incomplete, cut_off, since))
    named = {role: name for role, name in (columns or {}).items() if role not in ("date", "cases")}
    if not is_listed and not roles.is_chosen("cases"):
        _refuse_columns_of_counts(sheet, roles, dated[0])
    if not events or roles.is_chosen("date"):
        dates = _meaning_of_dates(sheet, dated[0], dates)
        named["onset" if dates == "onset" else "reported"] = sheet.heading(dated[0])
    cases = cases_of(sheet, None, Roles(named, ignore), skip_incomplete, cut_off, since, keeps_later=True)
    return _checked(_of_line_list(cases, dates))
