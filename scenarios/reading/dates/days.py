"""All the dates of a reading, which may be of two tables and a cut-off, on one calendar."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from scenarios import Array, InputError, quote
from scenarios.reading.dates.mistakes import refuse_mangled
from scenarios.reading.dates.written import (
    SERIAL_NUMBERS,
    Style,
    Written,
    check_packed_dates,
    counts_weeks,
    date_of,
    day_of,
    local_dates,
    read_cell,
    says_never,
    span_of,
    stamp_of,
    style_of,
    write_day,
)
from scenarios.reading.tables import ReadOptions, Sheet, is_unknown

# Dates that are written as numbers. Each program counts them from a day of its own.

_SPREADSHEETS = 0
_ORIGINS = {
    _SPREADSHEETS: "spreadsheets",
    day_of(dt.date(1904, 1, 1)): "workbooks of the 1904 system",
    day_of(dt.date(1960, 1, 1)): "Stata and SAS",
    day_of(dt.date(1970, 1, 1)): "R",
}
_NEAR = 730  # days; any two origins are over twice as far apart
_RECENT = day_of(dt.date(1980, 1, 1))  # R's and Stata's numbers, read as a spreadsheet's, fall before this


def read_origin(written: str) -> int:
    try:
        return day_of(dt.date.fromisoformat(str(written).strip()))
    except ValueError:
        raise InputError(f"The origin is {quote(written)}. Give the date of day 0, such as 1970-01-01.") from None


def likely_origin(source: str, last_number: int, dates: Sequence[int]) -> tuple[int | None, str]:
    """The origin that puts some numbers near the real `dates` that came with them, and a note unless it is the usual.

    With no dates only the differences matter, so an unknown origin is None.
    """
    for origin, programs in _ORIGINS.items():
        if dates and min(dates) - _NEAR <= origin + last_number <= max(dates) + _NEAR:
            note = (
                f"{source} has dates as numbers. They are counted from {date_of(origin)}, as in {programs}, since that "
                f"puts the last on {date_of(origin + last_number)}, near the other dates given."
            )
            return origin, "" if origin == _SPREADSHEETS else note
    if not dates:
        return _SPREADSHEETS if last_number >= _RECENT else None, ""
    readings = "; ".join(
        f"{date_of(origin + last_number)} from {date_of(origin)}, as in {programs}"
        for origin, programs in _ORIGINS.items()
    )
    raise InputError(
        f"{source} has dates as numbers, and no usual origin puts them near {date_of(max(dates))}. The last would be "
        f"{readings}. Check that date, or give --origin the date of day 0."
    )


# Dates that stand for a week or a month, as when a line list is made anonymous. Each is then an interval.

_WEEKDAYS = ("Saturday", "Sunday", "Monday", "Tuesday", "Wednesday", "Thursday", "Friday")  # by the day, modulo 7
_SATURDAY, _MONDAY = 0, 2
_LAST = 0  # as a day of the month
# So many different dates would share a weekday by chance once in 343 tables; and fewer will do in a long table.
_FEWEST_WEEKS, _FEWEST_MONTHS, _LONG = 4, 3, 20


class _Rounding(NamedTuple):
    """To the week, with `place` the day modulo 7; or to the month, with `place` the day of the month."""

    unit: str
    place: int
    calendar: bool = True

    def fits(self, days: Array) -> bool:
        if self.unit == "week":
            return bool(np.all(days % 7 == self.place))
        if self.place == _LAST:
            return all(day == span_of(date_of(day).year, date_of(day).month).last for day in np.unique(days))
        return all(date_of(day).day == self.place for day in np.unique(days))

    @property
    def _names_the_last_day(self) -> bool:
        """Epidemiological weeks end on a Saturday, and no week begins on one."""
        return self.calendar and self.place == _SATURDAY

    def widen(self, spans: Array) -> None:
        """Turn each single day of [row, (first, last)] into its week or month."""
        single = spans[:, 0] == spans[:, 1]
        days = spans[single, 0]
        if self.unit == "month":
            spans[single] = np.reshape([span_of(date.year, date.month)[:2] for date in map(date_of, days)], (-1, 2))
        else:
            named = days - (days - self.place) % 7
            spans[single] = named[:, None] + ([-6, 0] if self._names_the_last_day else [0, 6])

    @property
    def evidence(self) -> str:
        if self.unit == "month":
            named = "the last day" if self.place == _LAST else f"day {self.place}"
            return f"is on {named} of a month, so each is taken as that whole month"
        named = f"a {_WEEKDAYS[self.place]}" if self.calendar else "a whole number of weeks from the others"
        return f"is {named}, so each is taken as the week that {'ends' if self._names_the_last_day else 'begins'} then"


def _single_days(spans: Array) -> Array:
    return np.asarray(spans[spans[:, 0] == spans[:, 1], 0])


def _rounding_of(days: Array, calendar: bool) -> _Rounding | None:
    distinct = len(np.unique(days))
    is_long = calendar and distinct > 1 and len(days) >= _LONG
    may_be_months = calendar and (is_long or distinct >= _FEWEST_MONTHS)
    likely = [_Rounding("month", day) for day in (1, 15, _LAST) if may_be_months]
    if is_long or distinct >= _FEWEST_WEEKS:
        likely.append(_Rounding("week", int(days[0] % 7), calendar))
    return next((rounding for rounding in likely if rounding.fits(days)), None)


def widen_as_told(columns: Sequence[Array], unit: str, calendar: bool) -> None:
    """Turn dates into the weeks or months that the user says they stand for, in place."""
    days = np.concatenate([_single_days(spans) for spans in columns])
    if unit == "month" and not calendar:
        raise InputError("--precision month needs calendar dates. Write them as in 2020-01, or give --origin.")
    own_weekday = _Rounding("week", int(days[0] % 7) if len(days) else _MONDAY, calendar)
    for spans in columns:
        if unit == "month":
            _Rounding("month", 1).widen(spans)
        elif own_weekday.fits(days):
            own_weekday.widen(spans)
        elif calendar:
            _Rounding("week", _MONDAY).widen(spans)
        else:  # they number the weeks
            spans[:] = 7 * spans + [0, 6]


def widen_rounded(columns: Mapping[str, Array], events: Sequence[str], calendar: bool) -> list[str]:
    """Turn rounded dates into spans, in place, and give a note for each rounding found.

    `columns` holds [row, (first, last)] by heading. `events` are the headings of days, as opposed to ends of ranges:
    a range from a Monday to a Sunday is not rounded.
    """
    days = {heading: _single_days(spans) for heading, spans in columns.items()}
    trials = [np.concatenate(list(days.values())), *(days[heading] for heading in events)]
    notes = []
    for rounding in dict.fromkeys(filter(None, (_rounding_of(trial, calendar) for trial in trials))):
        rounded = [heading for heading in days if len(days[heading]) and rounding.fits(days[heading])]
        for heading in rounded:
            rounding.widen(columns[heading])
        notes.append(
            f"Every date in {' and '.join(rounded)} {rounding.evidence}. If they are exact, give --precision day."
        )
    return notes


def precision_of(spans: Array) -> str:
    """Such as "day", or "day or week"."""
    lengths = spans[:, 1] - spans[:, 0] + 1
    found = {"day": lengths == 1, "week": lengths == 7, "month": lengths > 7}
    return " or ".join(unit for unit, cells in found.items() if cells.any()) or "day"


# All the dates of a reading, which may be of two tables and a cut-off, on one calendar.

CutOff: TypeAlias = str | int | dt.date | None
_YEAR = 365
_DATES_PER_CODE = 5


@dataclass(frozen=True)
class Days:
    """Dates as whole days.

    Attributes
    ----------
    spans
        For each table, by role: [row, (first, last)], the days that a cell may mean. NaN where there is no date.
    calendar
        Whether they are calendar dates, and not day numbers.
    cut_off
        The last day on which an onset could be seen.
    precision
        What a date stands for, such as "day" or "week".
    notes
        Whatever had to be inferred.
    since
        The day that divides earlier cases from later ones, if one was given.
    unreadable
        The positions of the first table's rows that have a cell which is no date. All their dates are NaN.
    """

    spans: tuple[dict[str, Array], ...]
    calendar: bool
    cut_off: int | None
    precision: str
    notes: tuple[str, ...]
    since: int | None = None
    unreadable: tuple[int, ...] = ()


class _Table:
    """One table's dates: `spans` as [column, row, (first, last)], `is_number` as [column, row], and `faults` by row."""

    def __init__(self, sheet: Sheet, columns: Mapping[str, int], skip: bool, is_main: bool) -> None:
        self.sheet, self.columns = sheet, columns
        check_packed_dates(sheet, [column for column in columns.values() if not counts_weeks(sheet, column)])
        self.style = style_of(sheet, list(columns.values()))
        self.spans = np.full((len(columns), len(sheet.rows), 2), np.nan)
        self.is_number = np.zeros(self.spans.shape[:2], bool)
        self.stamps: dict[tuple[int, int], dt.datetime] = {}
        self.faults: dict[int, InputError] = {}
        for place, (role, column) in enumerate(columns.items()):
            self._read_column(place, role, column)
        self._set_aside_codes()
        may_skip = is_main and 2 * len(self.faults) < len(sheet.rows)  # if most are unreadable, their form is at fault
        if self.faults and not (skip and may_skip):
            other_remedy = " Or give --skip-incomplete to leave the row out." if may_skip else ""
            raise InputError(f"{self.faults[min(self.faults)]}{other_remedy}")
        self.spans[:, list(self.faults)], self.is_number[:, list(self.faults)] = np.nan, False
        self.stamps = {cell: stamp for cell, stamp in self.stamps.items() if cell[1] not in self.faults}

    def _read_column(self, place: int, role: str, column: int) -> None:
        style = self.style._replace(in_weeks=counts_weeks(self.sheet, column))
        known: dict[object, tuple[Written, dt.datetime | None]] = {}  # a long list has few different dates
        for position, row in enumerate(self.sheet.rows):
            if (text := str(cell := row[1][column])) not in known:
                if is_unknown(cell) or (role == "isolated" and says_never(cell)):
                    continue
                try:
                    written = read_cell(self.sheet, row, column, style)
                except InputError as fault:
                    if role != "reported":  # the case stands without it
                        self.faults.setdefault(position, fault)
                    continue
                known[text] = written, stamp_of(cell, written.first)
            written, stamp = known[text]
            self.spans[place, position], self.is_number[place, position] = written[:2], not written.is_date
            if stamp:
                self.stamps[place, position] = stamp

    def _set_aside_codes(self) -> None:
        """A few small numbers among dates are codes, such as 99 for unknown."""
        is_code = self.is_number & ~_is_serial(self.spans[..., 0])
        if self.sheet.options.origin is None and _DATES_PER_CODE * is_code.sum() < self.is_date.sum():
            for place, position in np.argwhere(is_code).tolist():
                column, remedy = list(self.columns.values())[place], "the other cells have dates, so give one here."
                self.faults.setdefault(position, self.sheet.problem(self.sheet.rows[position], column, remedy))

    @property
    def is_date(self) -> Array:
        return np.asarray(~np.isnan(self.spans[..., 0]) & ~self.is_number)

    def move_to_local_time(self) -> str:
        stamps, time_zone = list(self.stamps.values()), self.sheet.options.time_zone
        if time_zone is None and {list(self.columns)[place] for place, _ in self.stamps} == {"reported"}:
            return ""  # when a record was made: no interval is measured to it
        days, note = local_dates(self.sheet.source, stamps, int(self.is_date.sum()), time_zone)
        for cell, day in zip(self.stamps, days, strict=True):
            self.spans[cell] = day_of(day)
        return note

    def first_row(self, chosen: Array) -> str | None:
        rows = np.flatnonzero(chosen.any(axis=0))
        return f"row {self.sheet.rows[rows[0]][0]} of {self.sheet.source}" if len(rows) else None


def _read_alone(written: CutOff, style: Style) -> Written | None:
    cell = written.strip() if isinstance(written, str) else written
    sheet = Sheet("The cut-off", ["cut-off"], [(1, [cell])], ReadOptions(dates=style.order))
    try:
        return read_cell(sheet, sheet.rows[0], 0, style._replace(order=style_of(sheet, [0]).order, fractions=False))
    except InputError:
        return None


def _is_serial(numbers: Array) -> Array:
    return np.asarray((SERIAL_NUMBERS[0] <= numbers) & (numbers <= SERIAL_NUMBERS[1]))


def _refuse_day_numbers_among_dates(tables: Sequence[_Table]) -> None:
    plain = [table.is_number & ~_is_serial(table.spans[..., 0]) for table in tables]
    dated = [~np.isnan(table.spans[..., 0]) & ~own for table, own in zip(tables, plain, strict=True)]
    number, date = (next(filter(None, map(_Table.first_row, tables, kind)), None) for kind in (plain, dated))
    if number and date:
        raise InputError(f"There is a date in {date} and a day number in {number}. Use one or the other throughout.")


def _origin(tables: Sequence[_Table], cut_off: Written | None) -> tuple[int | None, str]:
    """The day from which the numbers count, with any note; or None if they are plain day numbers."""
    numbers = np.concatenate([table.spans[table.is_number, 0] for table in tables])
    if (given := tables[0].sheet.options.origin) is not None:
        if not len(numbers):
            raise InputError("--origin is for dates that are written as numbers, and these are not. Leave it out.")
        return read_origin(given), ""
    _refuse_day_numbers_among_dates(tables)
    if not len(numbers) or not _is_serial(numbers).all():
        return None if len(numbers) else 0, ""
    dates = [int(day) for table in tables for day in np.unique(table.spans[table.is_date, 0])]
    source = next(table.sheet.source for table in tables if table.is_number.any())
    return likely_origin(source, int(numbers.max()), dates + ([cut_off.last] if cut_off and cut_off.is_date else []))


def _given_day(name: str, given: CutOff, table: _Table, origin: int | None) -> int | None:
    """A day that the user gave, on the table's calendar. Small numbers count from an origin only if that was given."""
    if given is None:
        return None
    written = _read_alone(
        given, table.style._replace(in_weeks=counts_weeks(table.sheet, next(iter(table.columns.values()))))
    )
    if written and written.is_date and origin is not None:
        return written.last
    counts_days = origin is None or table.sheet.options.origin is not None
    if written and not written.is_date and (counts_days or _is_serial(np.array(written.last))):
        return written.last + (origin or 0)
    like = "a whole day number" if origin is None else "a date such as 2020-01-31"
    raise InputError(f"{name} is {quote(str(given))}. Give {like}, as the table's onsets are.")


def _widen(tables: Sequence[_Table], calendar: bool) -> list[str]:
    """Turn dates that stand for weeks or months into spans, with a note of whatever is inferred."""
    by_heading, events = dict[str, Array](), list[str]()
    for table in tables:
        for (role, column), spans in zip(table.columns.items(), table.spans, strict=True):
            heading = str(table.sheet.header[column])
            heading = f"{heading} of {table.sheet.source}" if heading in by_heading else heading
            by_heading[heading] = spans
            if not role.endswith(("_start", "_end", "reported")):  # reports may well be made once a week
                events.append(heading)
    told = tables[0].sheet.options.precision
    if told is None and (calendar or not any("week" in heading.lower() for heading in events)):
        return widen_rounded(by_heading, events, calendar)
    if told != "day":
        widen_as_told(list(by_heading.values()), told or "week", calendar)
    return (
        [] if told else ["The heading says that these numbers count weeks. If they count days, give --precision day."]
    )


def read_days(
    columns: Sequence[tuple[Sheet, Mapping[str, int]]], skip_incomplete: bool, cut_off: CutOff, since: CutOff = None
) -> Days:
    """Read each table's columns, which are given by role. They hold dates, or day numbers."""
    tables = [_Table(*each, skip_incomplete, is_main=place == 0) for place, each in enumerate(columns)]
    if tables[0].sheet.options.time_zone is not None and not any(table.stamps for table in tables):
        raise InputError("--time-zone is for dates with a time of day, and these have none. Leave it out.")
    notes = [table.move_to_local_time() for table in tables]

    origin, note = _origin(tables, _read_alone(cut_off, tables[0].style))
    for table in tables:
        table.spans[table.is_number] += origin or 0
    last_day, calendar = _given_day("The cut-off", cut_off, tables[0], origin), origin is not None
    notes += [note, *_widen(tables, calendar)]
    for table in tables if calendar and tables[0].sheet.options.precision is None else ():
        refuse_mangled(table.sheet, list(table.columns.values()), table.spans)

    spans = np.concatenate([table.spans.reshape(-1, 2) for table in tables])
    latest = np.fmax.reduce(spans[:, 1])
    if last_day is not None and last_day > latest + _YEAR:
        last = write_day(int(latest), calendar)
        notes.append(f"The cut-off is over a year after the last date, {last}. Check its year.")
    by_role = tuple(dict(zip(table.columns, table.spans, strict=True)) for table in tables)
    first_day = _given_day("--since", since, tables[0], origin)
    return Days(
        by_role,
        calendar,
        last_day,
        precision_of(spans),
        tuple(filter(None, notes)),
        first_day,
        tuple(sorted(tables[0].faults)),
    )
