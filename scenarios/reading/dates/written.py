"""What day a cell means. The whole table decides whether days or months come first, and what its times imply."""

import calendar
import datetime as dt
import itertools
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from scenarios import InputError, quote
from scenarios.reading.tables import Cell, Row, Sheet, is_figure, is_unknown, simplify

DAY_ZERO = dt.date(1899, 12, 30)  # days are counted as spreadsheets count them
SERIAL_NUMBERS = (10_000, 80_000)  # numbers so large are dates, counted from some program's origin
# In English, French, Spanish, Portuguese, German, Italian and Dutch, without accents. Their first letters will do.
_MONTHS = (
    "january janvier enero janeiro januar janner gennaio januari",
    "february fevrier febrero fevereiro februar febbraio februari",
    "march mars marzo marco marz mrz maart mrt",
    "april avril abril aprile",
    "may mai mayo maio maggio mei",
    "june juin junio junho juni giugno",
    "july juillet julio julho juli luglio",
    "august aout agosto augustus",
    "september septembre septiembre setiembre setembro settembre",
    "october octobre octubre outubro oktober ottobre",
    "november novembre noviembre novembro",
    "december decembre diciembre dezembro dezember dicembre",
)
TIME = re.compile(
    r"([ t,]+(?=\d+:)|(?<=\d{8})t)(?P<hour>\d{1,2}):?(?P<minute>\d{2})(:?(?P<second>\d{2}([.,]\d+)?))? ?"
    r"(?P<half>[ap]m)? ?((?P<zone>z|utc|gmt|(utc|gmt)?[+-]\d{1,2}(:?\d{2})?)|(?P<local>[a-z]{2,4}))?$"
)
_ZONE_ALONE = re.compile(r"(?<=\d{4}-\d\d-\d\d) (utc|[a-z]{2,3}t)$")  # as R prints a midnight
_SAYS_WEEK = re.compile(r"week|semaine|semana|woche|(^|_)(wk|kw)(_|$)")
_YEAR_AND_WEEK = re.compile(r"(?P<year>(19|20)\d\d)[-/_ ]?(?P<week>\d\d|(?<=\D)\d)")
_WEEK_AND_YEAR = re.compile(r"(?P<week>\d\d?)[-/](?P<year>(19|20)\d\d)")
_GAP = r"(?: *[-/.‐–] *| +)"
_YEAR_LAST = re.compile(rf"(\d{{1,2}}){_GAP}(\d{{1,2}}){_GAP}(\d{{4}}|\d{{2}})\.?")
# General parsers guess at what is ambiguous or absent, so the forms that leave no doubt are listed.
_YEAR_FIRST_OR_NO_DAY = (
    re.compile(rf"(?P<year>\d{{4}}){_GAP}(?P<month>\d{{1,2}}){_GAP}(?P<day>\d{{1,2}})\.?"),
    re.compile(r"(?P<year>(19|20)\d\d)(?P<month>\d\d)(?P<day>\d\d)"),
    re.compile(r"(?P<year>\d{4}) ?-? ?w ?(?P<week>\d{1,2})"),
    re.compile(r"(?P<year>(19|20)\d\d)[-/](?P<month>\d{1,2})"),
    re.compile(r"(?P<month>\d{1,2})[-/](?P<year>(19|20)\d\d)"),
)
_FRACTION = re.compile(r"[+-]?\d*[.,]\d*[1-9]\d*")
_DAY, _MONTH = r"(0?[1-9]|[12]\d|3[01])", r"(0?[1-9]|1[0-2])"
# What passes for a fraction: a day and a month, either way round; a year and its part; or a mark for thousands.
_NO_FRACTION = re.compile(rf"{_DAY}[.,]{_MONTH}|{_MONTH}[.,]{_DAY}|(19|20)\d\d[.,]\d+|[1-9]\d{{0,2}}[.,]\d{{3}}")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +")
_NEVER = re.compile(r"never(_isolated)?|no[nt]?(_isol[a-zé]+)?|n|false|refused|jamais|faux|nunca|n[aã]o|no_aislad[oa]")
_REMEDY = "give a date such as 2020-01-31, or a whole day number."
_PACKED = {"YYMMDD": "%y%m%d", "DDMMYY": "%d%m%y", "MMDDYY": "%m%d%y"}


class Written(NamedTuple):
    """The first and last day that a cell may mean; or, if it is not `is_date`, the number that it holds."""

    first: int
    last: int
    is_date: bool = True


class Style(NamedTuple):
    """What no one cell shows: which part comes first, whose calendar numbers the weeks, and if 2024-03 is a week.

    With `fractions`, a number such as 17.6 is a moment of day 17.
    """

    order: str | None = None
    us_weeks: bool = False
    in_weeks: bool = False
    fractions: bool = False


def lowered(cell: Cell) -> str:
    return unicodedata.normalize("NFKC", str(cell)[:100]).lower()


def _text(cell: Cell) -> str:
    return _WEEKDAY.sub("", TIME.sub("", _ZONE_ALONE.sub("", lowered(cell))))


def day_of(date: dt.date) -> int:
    return (date - DAY_ZERO).days


def date_of(day: float) -> dt.date:
    return DAY_ZERO + dt.timedelta(int(day))


def write_day(day: int, is_date: bool) -> str:
    """Write a day as its table would."""
    return str(date_of(day)) if is_date else f"day {day}"


def _week_of(year: int, week: int, us_weeks: bool) -> Written:
    """ISO's weeks begin on Monday, and the US's on Sunday. Week 1 has 4 January, so most of a week is in its year."""
    fourth = dt.date(year, 1, 4)
    first = day_of(fourth) - (fourth.isoweekday() % 7 if us_weeks else fourth.weekday()) + 7 * (week - 1)
    if date_of(first + 3).year != year or year == dt.MAXYEAR:
        raise ValueError(f"{year} has no week {week}")
    return Written(first, first + 6)


def span_of(year: int, month: int = 1, day: int | None = None) -> Written:
    """A day or a whole month. Raises ValueError if there is none such."""
    if year < 100:
        year += 2000 if year < 69 else 1900
    first, last = (1, calendar.monthrange(year, month)[1]) if day is None else (day, day)
    return Written(day_of(dt.date(year, month, first)), day_of(dt.date(year, month, last)))


def _spelled_out(text: str, order: str | None) -> Written | None:
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
    words = re.findall(r"[a-z]+", re.sub(r"(?<=\d)(st|nd|rd|th|er|o)\b|\b(of|del?)\b", "", plain))
    months = [number for number, names in enumerate(_MONTHS, 1) if words and f" {words[0]}" in f" {names}"]
    numbers = re.findall(r"\d+", text)
    if len(months) != 1 or len(words) > 1 or len(words[0]) < 3:
        return None
    match numbers:
        case [year] if len(year) == 4:
            return span_of(int(year), months[0])
        case [first, second]:
            year, day = (
                (first, second) if len(first) == 4 or (order == "year-first" and len(second) < 4) else (second, first)
            )
            return span_of(int(year), months[0], int(day))
    return None


def _order_of(sheet: Sheet, cells: Mapping[str, tuple[Row, int]]) -> str | None:
    """Which comes first, if the table shows it. `cells` has the first place of each text."""
    parts = {text: [*map(int, written.groups())] for text in cells if (written := _YEAR_LAST.fullmatch(text))}
    firsts, seconds, thirds = ({own[place] for own in parts.values()} for place in range(3))
    if len(thirds) > max(len(firsts), 2) and max(seconds) <= 12 and max(thirds) <= 31:  # days vary more than years
        remedy = "the year may come first or last. Give --dates year-first, day-first or month-first."
        raise sheet.problem(*cells[next(iter(parts))], remedy)
    day_first = [cells[text] for text, (first, second, _) in parts.items() if second <= 12 < first <= 31]
    month_first = [cells[text] for text, (first, second, _) in parts.items() if first <= 12 < second <= 31]
    if day_first and month_first:
        remedy = f"here the month comes first, but in row {day_first[0][0][0]} the day. Use one order."
        raise sheet.problem(*month_first[0], remedy)
    if day_first or month_first:
        return "day-first" if day_first else "month-first"
    doubtful = [
        cells[text] for text, (first, second, _) in parts.items() if first != second and max(first, second) <= 12
    ]
    if doubtful:
        remedy = "no date shows whether the day or the month is first. Give --dates day-first or month-first."
        raise sheet.problem(*doubtful[0], remedy)
    return None


def _has_fractions(sheet: Sheet, texts: Iterable[str]) -> bool:
    """Whether the user says that the numbers are days, or most of those with decimals can be nothing else."""
    are_doubtful = [_NO_FRACTION.fullmatch(text) is not None for text in texts if _FRACTION.fullmatch(text)]
    return sheet.options.precision == "day" or 2 * sum(are_doubtful) < len(are_doubtful)


def style_of(sheet: Sheet, columns: Sequence[int]) -> Style:
    """A week 53 that ISO's calendar lacks shows that all the weeks are those of the US."""
    places: dict[str, tuple[Row, int]] = {}
    for row, column in itertools.product(sheet.rows, columns):
        places.setdefault(str(row[1][column]), (row, column))
    cells = {_text(text): place for text, place in places.items()}
    long_years = [int(found[1]) for text in cells if (found := re.fullmatch(r"([12]\d{3})[-/_ w]*53", text))]
    us_weeks = any(dt.date(year, 12, 28).isocalendar().week < 53 for year in long_years)
    return Style(sheet.options.dates or _order_of(sheet, cells), us_weeks, fractions=_has_fractions(sheet, cells))


def counts_weeks(sheet: Sheet, column: int) -> bool:
    """Whether the user or the heading says so."""
    told = sheet.options.precision
    return told == "week" or (told is None and _SAYS_WEEK.search(sheet.names[column]) is not None)


def _calendar_date(cell: Cell, style: Style) -> Written | None:
    """Raises ValueError for a day that does not exist."""
    text = _text(cell)
    for form in ((_YEAR_AND_WEEK, _WEEK_AND_YEAR) if style.in_weeks else ()) + _YEAR_FIRST_OR_NO_DAY:
        if written := form.fullmatch(text):
            parts = {part: int(number) for part, number in written.groupdict().items()}
            return _week_of(**parts, us_weeks=style.us_weeks) if "week" in parts else span_of(**parts)
    if written := _YEAR_LAST.fullmatch(text):
        first, second, third = map(int, written.groups())
        if style.order == "year-first":
            return span_of(first, second, third)
        return span_of(third, first, second) if style.order == "month-first" else span_of(third, second, first)
    return _spelled_out(text, style.order)


def says_never(cell: Cell) -> bool:
    """Whether a cell says that there is no date because the thing did not happen."""
    return _NEVER.fullmatch(simplify(cell)) is not None


def could_be_a_day(cell: Cell) -> bool:
    """Whether a cell has the form of a date or a number, right or wrong."""
    try:
        return is_figure(cell) or _calendar_date(cell, Style()) is not None
    except (ValueError, OverflowError):
        return True


def read_cell(sheet: Sheet, row: Row, column: int, style: Style) -> Written:
    try:
        if date := _calendar_date(row[1][column], style):
            return date
        number = sheet.number(row, column, -1e6, 1e6)
    except (ValueError, OverflowError):
        raise sheet.problem(row, column, _REMEDY) from None
    is_serial = SERIAL_NUMBERS[0] <= number <= SERIAL_NUMBERS[1]
    if number != int(number) and not is_serial and not (style.fractions and is_figure(row[1][column])):
        raise sheet.problem(row, column, f"{_REMEDY} If these are days with fractions, give --precision day.")
    return Written(math.floor(number), math.floor(number), is_date=False)


def _fit(texts: set[str], layout: str) -> bool:
    """Whether all these digits are dates in a layout of six, once their leading zeros are put back."""
    try:
        return all(dt.datetime.strptime(text.zfill(6), layout) for text in texts)
    except ValueError:
        return False


def check_packed_dates(sheet: Sheet, columns: Sequence[int]) -> None:
    """Dates with no separators pass for day numbers, which leap by 70 or so at the end of each month."""
    cells = [(row, column) for row in sheet.rows for column in columns if not is_unknown(row[1][column])]
    texts = {str(row[1][column]).removesuffix(".0") for row, column in cells}
    if not texts or not all(re.fullmatch(r"[0-9]{3,6}", text) for text in texts):
        return
    # Five digits are a spreadsheet's date, or six that have lost a leading zero.
    are_long = any(len(text) == 6 or int(text) > SERIAL_NUMBERS[1] for text in texts)
    if layouts := [name for name, layout in _PACKED.items() if are_long and _fit(texts, layout)]:
        remedy = (
            f"these seem to be dates written as {' or '.join(layouts)}. Write them as in 2020-01-31. If they are "
            "day numbers, count them from the start of the outbreak."
        )
        raise sheet.problem(*cells[0], remedy)
    may_lack_years = max(map(len, texts)) <= 4 and len({int(text) // 100 for text in texts}) > 1
    if may_lack_years and not (sheet.options.precision or sheet.options.origin) and _fit(texts, "%y%m%d"):
        remedy = (
            "every one could be a date written as MMDD. Write them as in 2020-01-31, or if they are day numbers "
            "give --precision day."
        )
        raise sheet.problem(*cells[0], remedy)


# Times of day. Databases store a local midnight in UTC, where east of Greenwich it falls on the day before.

_HOUR = 60  # minutes
# A midnight between these times of UTC may be of a zone on either side of the date line, or be a stand-in for noon.
_EITHER_DAY = (10 * _HOUR, 13 * _HOUR)
_FEWEST_ALIKE = 5
_LAST_MOMENT = 24 * _HOUR - 1e-6  # 24:00 is still that day
_HALF_DAYS = {"am": 0, "pm": 12}
_ASK_ZONE = "Give --time-zone, as in Europe/Berlin or +02:00, or UTC to take the dates as they are written."


def _minutes(stamp: dt.datetime) -> float:
    return _HOUR * stamp.hour + stamp.minute + (stamp.second + stamp.microsecond / 1e6) / 60


def _zone(name: str) -> dt.tzinfo:
    try:
        if offset := re.fullmatch(r"(?:utc|gmt|z)?(?:([+-])(\d{1,2}):?(\d{2})?)?", name.strip().lower()):
            ahead = dt.timedelta(hours=int(offset[2] or 0), minutes=int(offset[3] or 0))
            return dt.timezone(-ahead if offset[1] == "-" else ahead)
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(f"There is no time zone {quote(name)}. Write it as in Europe/Berlin or +02:00.") from None


def stamp_of(cell: Cell, day: int) -> dt.datetime | None:
    """The moment in a cell of that day, if it has a time other than midnight. It has a zone if the cell names one."""
    time = TIME.search(lowered(cell))
    # A zone such as CET is the local one. The last year there is, is what databases write for never.
    if time is None or time["local"] or date_of(day).year == dt.MAXYEAR:
        return None
    hour = int(time["hour"]) % 12 + _HALF_DAYS[time["half"]] if time["half"] else int(time["hour"])
    second = float((time["second"] or "0").replace(",", "."))
    minutes = min(_HOUR * hour + int(time["minute"]) + second / 60, _LAST_MOMENT)
    midnight = dt.datetime.combine(date_of(day), dt.time(), _zone(time["zone"]) if time["zone"] else None)
    return midnight + dt.timedelta(minutes=minutes) if minutes else None


def _clock(minutes: float) -> str:
    return f"{int(minutes // _HOUR):02}:{int(minutes % _HOUR):02}"


def local_dates(
    source: str, stamps: Sequence[dt.datetime], dates: int, time_zone: str | None
) -> tuple[list[dt.date], str]:
    """The day on which each stamp fell where the cases were; and a note of any doubt. The table has `dates` in all."""
    moved = [stamp.astimezone(dt.UTC) if stamp.tzinfo else stamp for stamp in stamps]
    if time_zone is not None:
        return [stamp.replace(tzinfo=dt.UTC).astimezone(_zone(time_zone)).date() for stamp in moved], ""
    timed = [stamp for stamp in moved if _minutes(stamp)]
    if len(moved) - len(timed) >= max(_FEWEST_ALIKE, len(moved) / 4):  # plain dates, shown in the computer's own zone
        days, note = local_dates(source, timed, dates, None)
        local = dict(zip(timed, days, strict=True))
        doubt = f"{source} has times that are midnight in UTC, so its dates are taken in UTC. If not, give --time-zone."
        return [local.get(stamp, stamp.date()) for stamp in moved], note or doubt
    as_written = [stamp.date() for stamp in stamps]
    in_utc = [stamp for stamp in stamps if not stamp.utcoffset()]  # any other zone is taken to be the local one
    says_utc, is_mixed = any(stamp.tzinfo for stamp in in_utc), len(in_utc) < dates
    if not says_utc and not (is_mixed and len(in_utc) >= _FEWEST_ALIKE):
        return as_written, ""
    times = Counter(map(_minutes, in_utc))
    earliest, latest, (commonest, count) = min(times), max(times), times.most_common(1)[0]
    # One zone's midnights have one time in UTC, or two with summer time.
    are_midnights = len(times) <= 2 and latest - earliest <= _HOUR and not any(time % 15 for time in times)
    if are_midnights and earliest >= _EITHER_DAY[1]:
        note = (
            f"{source} has times of {' and '.join(map(_clock, sorted(times)))} UTC, which are taken as the local "
            f"midnight that begins the next day. If they are not, give --time-zone."
        )
        return [stamp.date() + dt.timedelta(0 if stamp.utcoffset() else 1) for stamp in stamps], note
    if not says_utc or (are_midnights and (latest < _EITHER_DAY[0] or not is_mixed)):
        return as_written, ""
    if are_midnights or (commonest >= _EITHER_DAY[0] and count >= max(_FEWEST_ALIKE, len(in_utc) / 4)):
        raise InputError(
            f"{source} has times of {_clock(commonest)} UTC, which may be a local midnight and so belong to the next "
            f"day. {_ASK_ZONE}"
        )
    if is_mixed and len(in_utc) >= _FEWEST_ALIKE:  # only one end of an interval would be moved
        raise InputError(f"{source} has times in UTC beside plain dates, which may be local. {_ASK_ZONE}")
    return as_written, f"{source} has times in UTC, so those days are UTC's. For local days, give --time-zone."
