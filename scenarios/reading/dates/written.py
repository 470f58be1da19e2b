"""One cell as a date. The whole table decides whether days or months come first."""

import calendar
import datetime as dt
import math
import re
import unicodedata
import warnings
from collections.abc import Sequence
from typing import NamedTuple

from scenarios.errors import InputWarning
from scenarios.reading.tables.cells import Cell, is_figure, simplify
from scenarios.reading.tables.sheet import Row, Sheet

DAY_ZERO = dt.date(1899, 12, 30)  # days are counted as spreadsheets count them
SERIAL_NUMBERS = (10_000, 80_000)  # numbers so large are dates, counted from some program's origin
_MONTHS = ("january february march april may june july august september october november december").split()  # noqa: SIM905
TIME = re.compile(
    r"[ t,]+(?P<hour>\d{1,2}):(?P<minute>\d{2})(:(?P<second>\d{2}([.,]\d+)?))? ?(?P<half>[ap]m)? ?"
    r"(?P<zone>z|utc|gmt|[+-]\d{2}(:?\d{2})?)?$"
)
_GAP = r"(?: *[-/.‐–] *| +)"
_YEAR_FIRST = re.compile(rf"(\d{{4}}){_GAP}(\d{{1,2}}){_GAP}(\d{{1,2}})\.?|((?:19|20)\d\d)(\d\d)(\d\d)")
_YEAR_LAST = re.compile(rf"(\d{{1,2}}){_GAP}(\d{{1,2}}){_GAP}(\d{{4}}|\d{{2}})\.?")
_ISO_WEEK = re.compile(r"(\d{4}) ?-? ?w ?(\d{1,2})")
_MONTH_ONLY = re.compile(r"((?:19|20)\d\d)[-/](\d{1,2})|(\d{1,2})[-/]((?:19|20)\d\d)")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +")
_REMEDY = "give a date such as 2020-01-31, or a whole day number."
_UNKNOWN = {
    *("none", "unknown", "unk", "not_known", "missing", "asymptomatic"),
    *("aucun", "inconnu", "inconnue", "nsp", "desconocido", "desconhecido"),
}


class Written(NamedTuple):
    """The first and last day that a cell may mean; or, if it is not `is_date`, the number that it holds."""

    first: int
    last: int
    is_date: bool = True


def is_unknown(cell: object) -> bool:
    """Say whether a cell is empty, or says in words that there is nothing to put in it."""
    return cell is None or (isinstance(cell, str) and cell[:1].isalpha() and simplify(cell) in _UNKNOWN)


def lowered(cell: Cell) -> str:
    return unicodedata.normalize("NFKC", str(cell)[:100]).lower()


def _text(cell: Cell) -> str:
    return _WEEKDAY.sub("", TIME.sub("", lowered(cell)))


def day_of(year: int, month: int, day: int) -> int:
    if year < 100:
        year += 2000 if year < 69 else 1900
    if not (1 <= month <= 12 and 1 <= year <= 9999 and 1 <= day <= calendar.monthrange(year, month)[1]):
        raise ValueError
    return (dt.date(year, month, day) - DAY_ZERO).days


def date_of(day: float) -> dt.date:
    return DAY_ZERO + dt.timedelta(int(day))


def write_day(day: int, is_date: bool) -> str:
    """Write a day as its table would."""
    return str(date_of(day)) if is_date else f"day {day}"


def whole_month(year: int, month: int) -> Written:
    first = day_of(year, month, 1)
    return Written(first, first + calendar.monthrange(year, month)[1] - 1)


def _one_day(year: int, month: int, day: int) -> Written:
    return Written(day_of(year, month, day), day_of(year, month, day))


def _spelled_out(text: str) -> Written | None:
    words = re.findall(r"[a-z]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b|\bof\b", "", text))
    if len(words) != 1 or len(words[0]) < 3:
        return None
    months = [number for number, name in enumerate(_MONTHS, 1) if name.startswith(words[0])]
    numbers = re.findall(r"\d+", text)
    if months and [len(number) for number in numbers] == [4]:
        return whole_month(int(numbers[0]), months[0])
    if not months or len(numbers) != 2:
        return None
    day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
    return _one_day(int(year), months[0], int(day))


def order_of(sheet: Sheet, columns: Sequence[int]) -> str | None:
    """Which comes first, day or month, if the options or the table say."""
    if sheet.options.dates:
        return sheet.options.dates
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
    return None if not evidence else "day-first" if True in evidence else "month-first"


def _calendar_date(cell: Cell, day_first: bool) -> Written | None:
    """Raises ValueError for a day that does not exist."""
    text = _text(cell)
    if isinstance(cell, dt.date):
        return _one_day(cell.year, cell.month, cell.day)
    if written := _YEAR_FIRST.fullmatch(text):
        return _one_day(*(int(part) for part in written.groups() if part))
    if written := _YEAR_LAST.fullmatch(text):
        first, second, year = map(int, written.groups())
        return _one_day(year, second, first) if day_first else _one_day(year, first, second)
    if written := _ISO_WEEK.fullmatch(text):
        monday = (dt.date.fromisocalendar(int(written[1]), int(written[2]), 1) - DAY_ZERO).days
        return Written(monday, monday + 6)
    if written := _MONTH_ONLY.fullmatch(text):
        return whole_month(int(written[1] or written[4]), int(written[2] or written[3]))
    return _spelled_out(text)


def could_be_a_day(cell: Cell) -> bool:
    """Whether a cell has the form of a date or a number, right or wrong."""
    try:
        return is_figure(cell) or _calendar_date(cell, True) is not None
    except ValueError:
        return True


def read_cell(sheet: Sheet, row: Row, column: int, day_first: bool) -> Written:
    try:
        if date := _calendar_date(row[1][column], day_first):
            return date
        number = sheet.number(row, column, -1e6, 1e6)
    except ValueError:
        raise sheet.problem(row, column, _REMEDY) from None
    if number != int(number) and not SERIAL_NUMBERS[0] <= number <= SERIAL_NUMBERS[1]:
        raise sheet.problem(row, column, _REMEDY)
    return Written(math.floor(number), math.floor(number), is_date=False)


def _fit(texts: set[str], layout: str) -> bool:
    """Whether all these digits are dates in a layout such as YYMMDD."""

    def part(text: str, letters: str) -> int:
        return int(text.zfill(len(layout))[layout.index(letters) :][:2]) if letters in layout else 0

    try:
        for text in texts:
            day_of(part(text, "YY"), part(text, "MM"), part(text, "DD"))
    except ValueError:
        return False
    return True


def check_packed_dates(sheet: Sheet, columns: Sequence[int]) -> None:
    """Dates with no separators pass for day numbers, which leap by 70 or so at the end of each month."""
    cells = [(row, column) for row in sheet.rows for column in columns if not is_unknown(row[1][column])]
    texts = {str(row[1][column]).removesuffix(".0") for row, column in cells}
    if not texts or not all(re.fullmatch(r"[0-9]{3,6}", text) for text in texts):
        return
    # Five digits are a spreadsheet's date, or six that have lost a leading zero.
    if any(len(text) == 6 or int(text) > SERIAL_NUMBERS[1] for text in texts):
        if layouts := [layout for layout in ("YYMMDD", "DDMMYY", "MMDDYY") if _fit(texts, layout)]:
            remedy = (
                f"these seem to be dates written as {' or '.join(layouts)}. Write them as in 2020-01-31. If they are "
                "day numbers, count them from the start of the outbreak."
            )
            raise sheet.problem(*cells[0], remedy)
    elif max(map(len, texts)) <= 4 and len({int(text) // 100 for text in texts}) > 1 and _fit(texts, "MMDD"):
        warnings.warn(
            f"{sheet.source} is read as day numbers, but every one could be a date written as MMDD, such as "
            f"{min(texts)}. If they are dates, write them as in 2020-01-31.",
            InputWarning,
            stacklevel=3,
        )
