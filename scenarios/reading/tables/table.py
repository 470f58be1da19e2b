"""The one reader of tables: CSV, TSV, workbooks and data frames. It finds the header, and keeps every row below it."""

import csv
import io
import itertools
import os
import re
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from numbers import Integral
from pathlib import Path
from typing import Any, NamedTuple, Protocol, TypeAlias, runtime_checkable

from scenarios import InputError, limits, quote
from scenarios.reading.tables.sheet import (
    Cell,
    Line,
    Page,
    ReadOptions,
    Row,
    Sheet,
    first_few,
    marks_missing,
    simplify,
    trim,
)
from scenarios.reading.text import decode, read_bytes

# Tables in text files, separated by commas, semicolons, tabs or bars.

_SEPARATORS = ",;\t|"
_MOST_SEPARATORS = 200_000  # in one row; far more than a spreadsheet has columns, as quoted cells may hold them too
_OPEN_QUOTE = 'a quote (") opens here and takes in the rows below. Close it, or remove it.'


def _unless_too_wide(line: str, separator: str) -> str:
    if line.count(separator) > _MOST_SEPARATORS:
        raise csv.Error("too many cells")
    return line


def _takes_in_rows(lines: list[str], separator: str, cells: int) -> bool:
    """Whether a row of several lines comes of a stray quote, and not of a line break within a cell."""
    try:
        tight = (re.sub(r'" +', '"', line) for line in lines)
        list(csv.reader(tight, delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error:
        return True
    # Two stray quotes, such as ditto marks, make valid CSV. But then the lines look like whole rows.
    first, *rest = (line.count(separator) + 1 for line in lines)
    return first >= cells and any(count in (cells, first) for count in rest)


def _text_lines(written: list[str], separator: str) -> Iterator[Line]:
    feed = (_unless_too_wide(line, separator) for line in written)
    reader = csv.reader(feed, delimiter=separator, skipinitialspace=True)
    number = start = 0
    try:
        for number, cells in enumerate(reader, start=1):
            taken, start = written[start : reader.line_num], reader.line_num
            if len(taken) > 1 and _takes_in_rows(taken, separator, len(cells)):
                yield Line(number, cells, _OPEN_QUOTE)
            elif any(cells):
                yield Line(number, cells)
    except csv.Error:
        too_long = "the row has too many cells, or too long a cell. Check that it is the right file."
        yield Line(number + 1, [], _OPEN_QUOTE if reader.line_num > start + 1 else too_long)


def text_pages(text: str) -> list[Page]:
    """The ways in which a text may be split into cells, one for each separator. Nothing is split until it is read."""
    written = [*io.StringIO(text), "\n"]  # a quote that is never closed takes in this last line
    used = [separator for separator in _SEPARATORS if separator == "," or separator in text]
    return [Page(_text_lines(written, separator), semicolons=separator == ";") for separator in used]


# Tables in pandas frames, read without importing pandas.


@runtime_checkable
class Frame(Protocol):
    """As much of a pandas frame as is read."""

    shape: tuple[int, int]
    index: Any
    columns: Any

    def itertuples(self, index: bool, name: None) -> Iterable[tuple[Cell, ...]]:
        """The rows."""


def _levels(axis: Any) -> list[list[Cell]]:
    return [list(axis.get_level_values(level)) for level in range(len(axis.names))]


def _frame_lines(frame: Frame, header: list[Cell], labels: list[tuple[Cell, list[Cell]]]) -> Iterator[Line]:
    yield Line(1, [*(name for name, _ in labels), *header])
    for position, cells in enumerate(frame.itertuples(index=False, name=None)):
        # A frame has no rows for mere spacing, so None says "missing" as NA does in a file.
        row = [*(level[position] for _, level in labels), *cells]
        yield Line(position + 2, [float("nan") if cell is None else cell for cell in row])


def frame_pages(frame: Frame) -> list[Page]:
    """A frame as lines, with its index as the first columns.

    Parameters
    ----------
    frame
        The frame. An unnamed index of whole numbers may only count the rows, so it is kept apart.

    Returns
    -------
    list of Page
        One; or, for columns of several levels, one with them joined by dots and one with the last alone.
    """
    levels = _levels(frame.columns)
    headers = [levels[-1]]
    if len(levels) > 1:
        headers.insert(0, [".".join(str(part) for part in parts if part != "") for parts in zip(*levels, strict=True)])
    labels: list[tuple[Cell, list[Cell]]] = []
    index: dict[int, Cell] = {}
    for position, (name, level) in enumerate(zip(frame.index.names, _levels(frame.index), strict=True)):
        if name is None and all(isinstance(label, Integral) for label in level):
            index = dict(enumerate(level, start=2))
        elif name is None:
            labels.append((f"index_{position}" if position else "index", level))
        elif name not in headers[0]:  # as after set_index(drop=False)
            labels.append((name, level))
    return [Page(_frame_lines(frame, header, labels), index=index) for header in headers]


# Finding the table among the lines.

TableSource: TypeAlias = str | os.PathLike[str] | Frame

_HEADER_WITHIN = 50
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # how xlsx and ods files begin, and xls files
_HXL_TAG = re.compile(r"#[a-z]\w*( *\+\w+)*", re.IGNORECASE)
_NUMBER_OR_DATE = re.compile(r"[+-]?\.?\d[\d\s.,:/%eET+-]*")
_DATE = re.compile(r"\d{1,4}[-/. ]\w{1,9}\.?[-/. ]\d{2,4}.*")
_SUBHEADINGS = ("date", "start", "end", "first", "last", "min", "max")  # which mean nothing without the cell above
_FEWEST_ROWS = 3  # of a table on another sheet


class _Start(NamedTuple):
    """A page's header, with the lines above it and those still to be read."""

    page: Page
    above: list[Line]
    header: Line
    rest: Iterator[Line]


def _trimmed(line: Line) -> Line:
    """The line without spaces around its cells, or empty cells at its end."""
    end = len(line.cells)
    while end and trim(line.cells[end - 1]) is None:
        end -= 1
    return line._replace(cells=[trim(cell) for cell in line.cells[:end]])


def _refuse_size(source: str, rows: int, columns: int) -> None:
    if columns > limits.TABLE_COLUMNS:
        raise InputError(f"{source} has over {limits.TABLE_COLUMNS:,} columns, the limit. Remove those not needed.")
    if rows > limits.TABLE_ROWS:
        raise InputError(f"{source} has over {limits.TABLE_ROWS:,} rows, the limit. Split or summarise it.")
    if rows * columns > limits.TABLE_CELLS:
        raise InputError(
            f"{source} has over {limits.TABLE_CELLS:,} cells, the limit, counting the empty ones under its "
            f"{columns:,} columns. Remove the columns that are not needed."
        )


def _pages(source: TableSource, options: ReadOptions) -> tuple[str, list[Page]]:
    if isinstance(source, Frame):
        name = "The table"
        _refuse_size(name, *source.shape)
        pages = frame_pages(source)
    elif isinstance(source, str | os.PathLike):
        name, data = os.fspath(source), read_bytes(Path(source), limits.TABLE_BYTES)
        if data.startswith(_WORKBOOK_MARKS):
            from scenarios.reading.tables.workbook import workbook_pages  # most commands never need calamine

            return name, workbook_pages(data, name, options.sheet)
        text = decode(data, name, options.encoding)
        _refuse_size(name, text.count("\n") - 1, 1)
        pages = text_pages(text)
    else:
        raise InputError(f"{quote(source)} is not a table. Give the path of a file, or a pandas frame.")
    if options.sheet is not None:
        raise InputError(f"{name} is not a workbook, so it has no sheets. Leave the sheet option out.")
    return name, pages


def _names_found(lines: list[Line]) -> str:
    """The likeliest header: the first of the rows that have the most words."""
    rows = [[str(cell)[:60] for cell in line.cells[:200] if isinstance(cell, str)] for line in lines]
    names = max(([name for name in row if not _NUMBER_OR_DATE.fullmatch(name)] for row in rows), key=len, default=[])
    return f" The names found are: {first_few(names, 30)}." if names else ""


def _is_caption(line: Line) -> bool:
    """SORMAS puts captions under its header, after ##. The Humanitarian Exchange Language puts tags there."""
    cells = [str(cell)[:200] for cell in line.cells if cell is not None]
    has_no_data = not any(_NUMBER_OR_DATE.fullmatch(cell) for cell in cells)
    return (cells[0].startswith("##") and has_no_data) or all(_HXL_TAG.fullmatch(cell) for cell in cells)


def _two_rows_as_one(upper: Line, lower: Line) -> Line | None:
    """The header that two rows make, if their cells were merged. A workbook repeats such a cell, and CSV has blanks."""
    columns = list(itertools.zip_longest(upper.cells, lower.cells))
    above, below = ([cell for cell in line.cells if cell is not None] for line in (upper, lower))
    are_names = all(isinstance(cell, str) and not re.search(r"\d", cell) and not marks_missing(cell) for cell in below)
    if len(above) < 2 or not below or not are_names or upper.fault or lower.fault or _is_caption(lower):
        return None
    uses = Counter(below)
    spans_columns = len(set(map(str, above))) < len(columns)
    spans_rows = any(top and bottom is None for top, bottom in columns) and (None, below[-1]) in columns
    repeats = any(top and top == bottom for top, bottom in columns)
    if not (repeats or spans_rows or (spans_columns and len(uses) < len(below))):
        return None
    names, group = list[Cell](), None
    for top, bottom in columns:
        group = top or group
        is_part = bottom and group not in (None, bottom) and (uses[bottom] > 1 or simplify(bottom) in _SUBHEADINGS)
        names.append(f"{group} {bottom}" if is_part else bottom or top)
    return Line(lower.number, names)


def _find_start(name: str, pages: list[Page], is_start: Callable[[Line], bool], wanted: str) -> _Start:
    starts, passed, fault = [], [], ""
    for page in pages:
        lines = map(_trimmed, page.lines)
        head, above = list(itertools.islice(lines, _HEADER_WITHIN + 1)), list[Line]()
        for place, (line, following) in enumerate(itertools.pairwise([*head, Line(0, [])][: _HEADER_WITHIN + 1])):
            if (both := _two_rows_as_one(line, following)) and is_start(both):
                starts.append(_Start(page, above, both, itertools.chain(head[place + 2 :], lines)))
                break
            if is_start(line):
                starts.append(_Start(page, above, line, itertools.chain(head[place + 1 :], lines)))
                break
            above.append(line)
            if line.fault and page is pages[0]:
                fault = f" In row {line.number}, {line.fault}"
        passed += above
    if not starts:
        raise InputError(
            f"{name} has no header row that can be recognised in its first {_HEADER_WITHIN} rows."
            f"{_names_found(passed)} It needs {wanted}.{fault}"
        )
    if len(starts) > 1 and starts[0].page.title:
        titles = first_few([start.page.title for start in starts], 5)
        raise InputError(
            f"{name} has {len(starts)} sheets with such a table ({titles}). Choose one with the sheet option."
        )
    # The right separator finds the header soonest, and splits it furthest.
    return min(starts, key=lambda start: (start.header.number, -len(start.header.cells)))


def _below_title(start: _Start, is_start: Callable[[Line], bool]) -> _Start:
    """A title such as "Scenario" can pass for a header. It is one only if no wider header comes next."""
    following = next(start.rest, Line(0, []))
    if len(start.header.cells) == 1 < len(following.cells) and is_start(following):
        return start._replace(header=following)
    return start._replace(rest=itertools.chain([following], start.rest))


def _read_body(name: str, start: _Start, options: ReadOptions) -> Sheet:
    page, _, header, rest = start
    width = len(header.cells)
    rows: list[Row] = []
    words: dict[int, dict[int, str]] = {}
    captions = []
    _refuse_size(name, 0, width)
    for line in itertools.chain([header], rest):
        if line.fault:
            raise InputError(f"{name}, row {line.number}: {line.fault}")
        if line is header or not line.cells:
            continue
        if not rows and _is_caption(line):
            captions.append(line.number)
            continue
        if any(cell is not None and not marks_missing(cell) for cell in line.cells[width:]):
            raise InputError(
                f"{name}, row {line.number}, column {len(line.cells)}: the row has more cells than the {width} in the "
                f"header, row {header.number}. Name every column, and put quotes around cells that hold the separator."
            )
        cells: list[Cell] = [None] * width
        for column, cell in enumerate(line.cells[:width]):
            if not marks_missing(cell):
                cells[column] = cell
            elif isinstance(cell, str):
                words.setdefault(line.number, {})[column] = sys.intern(cell)
        rows.append((line.number, cells))
        _refuse_size(name, len(rows), width)
    return Sheet(
        name, list(header.cells), rows, options, page.semicolons, header.number, words, page.index, tuple(captions)
    )


def _check_above(sheet: Sheet, above: list[Line]) -> None:
    """What lies above the header is taken for titles, unless it has numbers just where the table's rows have them."""

    def figures(cells: Sequence[Cell]) -> set[int]:
        return {column for column, cell in enumerate(cells) if _NUMBER_OR_DATE.fullmatch(str(cell)[:100])}

    patterns = [figures(cells) for _, cells in sheet.rows[:_HEADER_WITHIN]]
    for line in above:
        found = figures(line.cells)
        if found and found in patterns:
            doubt = f", row {line.number} looks like data, but lies above the header in row {sheet.header_row}"
            if len(found) > 1:
                raise InputError(f"{sheet.source}{doubt}. Put the header first, or remove the row.")
            sheet.warn(f"{doubt}, so it is left out.")


def _check_gaps(sheet: Sheet) -> None:
    """With one column, an empty cell cannot be told from a blank line."""
    numbers = itertools.pairwise(number for number, _ in sheet.rows)
    if len(sheet.header) == 1 and (gap := next((row + 1 for row, below in numbers if below > row + 1), None)):
        sheet.warn(f"has one column, and row {gap} is blank. Blank rows are skipped: write NA to keep one.")


def _refuse_other_tables(name: str, sheet: Sheet, title: str, pages: list[Page]) -> None:
    """Another sheet may have the data, or the rest of them, under other headings. It has dates if this one has."""

    def rows_with(kind: re.Pattern[str], rows: Iterable[Row | Line]) -> int:
        head = itertools.islice(rows, 2 * _HEADER_WITHIN)
        return sum(any(kind.fullmatch(str(cell)[:100]) for cell in row[1]) for row in head)

    kind = _DATE if rows_with(_DATE, sheet.rows) else _NUMBER_OR_DATE
    if others := [page.title for page in pages if page.title != title and rows_with(kind, page.lines) >= _FEWEST_ROWS]:
        raise InputError(
            f"{name} has tables on several sheets ({first_few([title, *others], 5)}), and only {title} has headings "
            "that are recognised. Choose one with --sheet NAME, or put all the rows on one sheet."
        )


def find_table(
    source: TableSource,
    starts_table: Callable[[list[Cell]], bool],
    wanted: str,
    options: ReadOptions | None = None,
    alone: bool = False,
) -> Sheet:
    """Read from the first row that starts a table, which need not be a header.

    It has that row as its header, and perhaps no other row. If it is to be `alone`, no other sheet may have a table.
    """

    def is_start(line: Line) -> bool:
        return bool(line.cells) and starts_table(list(line.cells[: limits.TABLE_COLUMNS + 1]))

    options = options or ReadOptions()
    name, pages = _pages(source, options)
    start = _below_title(_find_start(name, pages, is_start, wanted), is_start)
    title = start.page.title if len(pages) > 1 else ""
    sheet = _read_body(f"{name} (sheet {title})" if title else name, start, options)
    if alone and title:
        _refuse_other_tables(name, sheet, title, pages)
    _check_above(sheet, start.above)
    _check_gaps(sheet)
    return sheet


def read_table(
    source: TableSource, is_header: Callable[[list[str]], bool], wanted: str, options: ReadOptions | None = None
) -> Sheet:
    """Read the table that has a certain header.

    Returns every row below the header that is not wholly blank. There is at least one.
    """
    return find_table(source, lambda cells: is_header(list(map(simplify, cells))), wanted, options).with_rows()


def read_records(
    source: TableSource, is_header: Callable[[list[str]], bool], wanted: str, options: ReadOptions | None, alone: bool
) -> Sheet:
    """Read a table of cases, pairs or clusters, in which every row counts, so rows of totals are left out."""
    sheet = find_table(source, lambda cells: is_header(list(map(simplify, cells))), wanted, options, alone)
    return sheet.without_totals().with_rows()
