"""Dates in a table, as whole days. The whole table decides whether days or months come first."""

import calendar
import datetime as dt
import math
import re
import unicodedata
from collections.abc import Sequence

from scenarios.errors import InputError
from scenarios.reading.table import Row, Sheet

_SPREADSHEET_EPOCH = dt.date(1899, 12, 30)
_SPREADSHEET_DATES = (10_000, 80_000)
_MONTHS = ("january february march april may june july august september october november december").split()  # noqa: SIM905
_TIME = re.compile(r"[ t,]+\d{1,2}:\d{2}(:\d{2}([.,]\d+)?)? ?([ap]m)? ?(z|utc|[+-]\d{2}:?\d{2})?$")
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d{1,2})[-/.](\d{1,2})|((?:19|20)\d\d)(\d\d)(\d\d)")
_YEAR_LAST = re.compile(r"(\d{1,2})[-/.] ?(\d{1,2})[-/.] ?(\d{4}|\d{2})")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +")
_REMEDY = "give a date such as 2020-01-31, or a whole day number."


def _text(cell: object) -> str:
    return _WEEKDAY.sub("", _TIME.sub("", unicodedata.normalize("NFKC", str(cell)[:100]).lower()))


def _day(year: int, month: int, day: int) -> int:
    """Days as spreadsheets count them, so that their serial numbers and real dates can be mixed."""
    if year < 100:
        year += 2000 if year < 69 else 1900
    if not (1 <= month <= 12 and 1 <= year <= 9999 and 1 <= day <= calendar.monthrange(year, month)[1]):
        raise ValueError
    return (dt.date(year, month, day) - _SPREADSHEET_EPOCH).days


def _spelled_out(text: str) -> int | None:
    words = re.findall(r"[a-z]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b|\bof\b", "", text))
    if len(words) != 1 or len(words[0]) < 3:
        return None
    months = [number for number, name in enumerate(_MONTHS, 1) if name.startswith(words[0])]
    numbers = re.findall(r"\d+", text)
    if not months or len(numbers) != 2:
        return None
    day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
    return _day(int(year), months[0], int(day))


def _day_first(sheet: Sheet, columns: Sequence[int]) -> bool:
    if sheet.options.dates:
        return sheet.options.dates == "day-first"
    evidence: dict[bool, tuple[Row, int]] = {}
    doubtful = None
    for row in sheet.rows:
        for column in columns:
            if written := _YEAR_LAST.fullmatch(_text(row[1][column])):
                first, second = int(written[1]), int(written[2])
                if max(first, second) > 12:
                    evidence.setdefault(first > 12, (row, column))
                elif first != second:
                    doubtful = doubtful or (row, column)
    if len(evidence) == 2:
        remedy = f"here the month comes first, but in row {evidence[True][0][0]} the day. Use one order."
        raise sheet.problem(*evidence[False], remedy)
    if not evidence and doubtful:
        remedy = "no date shows whether the day or the month is first. Give --dates day-first or month-first."
        raise sheet.problem(*doubtful, remedy)
    return False not in evidence


def _read(sheet: Sheet, row: Row, column: int, day_first: bool) -> tuple[int, bool]:
    """The day, and whether it is a calendar date and not a day number."""
    cell = row[1][column]
    text = _text(cell)
    try:
        if isinstance(cell, dt.date):
            return _day(cell.year, cell.month, cell.day), True
        if written := _YEAR_FIRST.fullmatch(text):
            return _day(*(int(part) for part in written.groups() if part)), True
        if written := _YEAR_LAST.fullmatch(text):
            first, second, year = map(int, written.groups())
            return (_day(year, second, first) if day_first else _day(year, first, second)), True
        if (spelled := _spelled_out(text)) is not None:
            return spelled, True
        number = sheet.number(row, column, -1e6, 1e6)
    except ValueError:
        raise sheet.problem(row, column, _REMEDY) from None
    serial = _SPREADSHEET_DATES[0] <= number <= _SPREADSHEET_DATES[1]
    if number != int(number) and not serial:
        raise sheet.problem(row, column, _REMEDY)
    return math.floor(number), serial


def read_days(sheet: Sheet, columns: Sequence[int]) -> list[list[float]]:
    """For each row, the day in each of these columns; NaN where the cell is empty."""
    day_first = _day_first(sheet, columns)
    kinds: dict[bool, int] = {}
    days = []
    for row in sheet.rows:
        read = [None if row[1][column] is None else _read(sheet, row, column, day_first) for column in columns]
        days.append([math.nan if cell is None else float(cell[0]) for cell in read])
        kinds |= {cell[1]: row[0] for cell in read if cell is not None and cell[1] not in kinds}
    if len(kinds) == 2:
        raise InputError(
            f"{sheet.source} has a date in row {kinds[True]} and a day number in row {kinds[False]}. "
            "Use one or the other throughout."
        )
    return days
