"""The one reader of tables: CSV, TSV, xlsx and data frames."""

import csv
import io
import itertools
import math
import os
import re
import unicodedata
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, TypeAlias

from scenarios import limits
from scenarios.errors import InputError, quote
from scenarios.reading.text import decode, read_bytes

Source: TypeAlias = Any  # a path, or a pandas frame
Row: TypeAlias = tuple[int, list[Any]]  # its number in the file, and its cells
HeaderTest: TypeAlias = Callable[[list[str]], bool]

_MISSING = {"", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "-", "–", "—", ".", "?", "<na>"}
_HEADER_WITHIN = 50
_PLAIN_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_ONE_GROUP = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


@dataclass(frozen=True)
class ReadOptions:
    """Answers to what a file leaves ambiguous. Each is needed only when an error asks for it."""

    encoding: str | None = None
    decimal: str | None = None  # "point" or "comma"
    dates: str | None = None  # "day-first" or "month-first"
    sheet: str | None = None

    def __post_init__(self) -> None:
        for name, words in (("decimal", ("point", "comma")), ("dates", ("day-first", "month-first"))):
            if getattr(self, name) not in (None, *words):
                raise InputError(f"{name} = {quote(getattr(self, name))}: give {' or '.join(words)}.")


def simplify(name: Any) -> str:
    """A header or a label, freed of case, spacing and punctuation."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", unicodedata.normalize("NFKC", str(name or "")))
    return re.sub(r"[\W_]+", "_", text.casefold()).strip("_")


def _clean(cell: Any) -> Any:
    """A cell's value, or None where it is missing."""
    if isinstance(cell, str):
        cell = cell.replace("\u200b", "").strip()
        if len(cell) > 1 and cell[0] == cell[-1] and cell[0] in "\"'":
            cell = cell[1:-1].strip()
    return None if str(cell).lower() in _MISSING else cell


@dataclass(frozen=True)
class Sheet:
    """A table's cells below its header, each row with its number in the file."""

    source: str
    header: list[Any]
    rows: list[Row]
    options: ReadOptions = field(default_factory=ReadOptions)
    semicolons: bool = False

    @cached_property
    def names(self) -> list[str]:
        return [simplify(name) for name in self.header]

    def find(self, *names: str) -> int | None:
        """The position of the first of these columns that the table has."""
        for name in names:
            if self.names.count(name) > 1:
                raise InputError(f"{self.source} has two columns named {name}. Rename or remove one.")
            if name in self.names:
                return self.names.index(name)
        return None

    def column(self, *names: str) -> int:
        found = self.find(*names)
        if found is None:
            raise InputError(f"{self.source} has no column {names[0]}. Add it, or rename the one that holds it.")
        return found

    def problem(self, row: Row, column: int, remedy: str) -> InputError:
        cell = row[1][column]
        shown = "the cell is empty" if cell is None else quote(cell if isinstance(cell, str) else str(cell))
        return InputError(f"{self.source}, row {row[0]}, column {self.header[column] or column + 1}: {shown}; {remedy}")

    @cached_property
    def _decimal_mark(self) -> str | None:
        """The mark that the table's own unambiguous numbers use."""
        if self.options.decimal:
            return "," if self.options.decimal == "comma" else "."
        marks = set()
        for _, cells in self.rows:
            for cell in cells:
                written = isinstance(cell, str) and re.fullmatch(r"[+-]?\d*([.,])\d+([eE][+-]?\d+| ?%)?", cell)
                if written and not _ONE_GROUP.fullmatch(cell):
                    marks.add(written[1])
        return marks.pop() if len(marks) == 1 else None

    def number(self, row: Row, column: int, low: float = -math.inf, high: float = math.inf) -> float:
        cell = row[1][column]
        text = re.sub(r"(?<=\d)[ '’](?=\d{3})", "", unicodedata.normalize("NFKC", str(cell)).replace("−", "-"))
        text, percent = text.removesuffix("%").strip(), text.endswith("%")
        if isinstance(cell, str):
            text = self._with_decimal_point(text, row, column)
        if not _PLAIN_NUMBER.fullmatch(text) or not math.isfinite(float(text)):
            raise self.problem(row, column, "give a number.")
        value = float(f"{float(text) / 100:.15g}") if percent else float(text)
        if not low <= value <= high:
            span = f"{low:g} or more" if high == math.inf else f"from {low:g} to {high:,g}"
            raise self.problem(row, column, f"give a number, {span}.")
        return value

    def _with_decimal_point(self, text: str, row: Row, column: int) -> str:
        marks = [mark for mark in text if mark in ".,"]
        if not marks:
            return text
        decimal: str | None = marks[-1] if marks.count(marks[-1]) == 1 else None
        if _ONE_GROUP.fullmatch(text):
            decimal = self._decimal_mark or ("." if marks == ["."] and not self.semicolons else None)
            if decimal is None:
                remedy = 'its mark may be decimal or for thousands. Set the decimal option to "point" or "comma".'
                raise self.problem(row, column, remedy)
        whole, _, fraction = text.partition(decimal) if decimal else (text, "", "")
        if re.search("[.,]", whole) and not re.fullmatch(r"[+-]?\d{1,3}([.,]\d{3})+", whole):
            raise self.problem(row, column, "give a number.")
        return re.sub("[.,]", "", whole) + (f".{fraction}" if fraction else "")

    def whole_number(self, row: Row, column: int, high: float = math.inf) -> int:
        value = self.number(row, column, 0, high)
        if value != int(value):
            raise self.problem(row, column, "give a whole number.")
        return int(value)

    def flag(self, row: Row, column: int) -> bool:
        word = str(row[1][column]).lower()
        if re.fullmatch(r"1([.,]0+)?|true|yes|y|t", word):
            return True
        if re.fullmatch(r"0([.,]0+)?|false|no|n|f", word):
            return False
        raise self.problem(row, column, "give 1 or 0, true or false, or yes or no.")


@dataclass(frozen=True)
class _Start:
    """A header, the number of its row, and the numbered rows that follow."""

    row: int
    header: list[Any]
    rest: Iterator[tuple[int, Sequence[Any]]]
    semicolons: bool


def _find_header(rows: Iterable[Sequence[Any]], is_header: HeaderTest, semicolons: bool) -> _Start | None:
    numbered = enumerate(rows, start=1)
    for number, cells in itertools.islice(numbered, _HEADER_WITHIN):
        header = [_clean(cell) for cell in cells]
        if is_header([simplify(name) for name in header]):
            while header[-1] is None:
                header.pop()
            return _Start(number, header, numbered, semicolons)
    return None


def _body(source: str, start: _Start) -> list[Row]:
    width, body = len(start.header), []
    if width > limits.TABLE_COLUMNS:
        raise InputError(f"{source} has over {limits.TABLE_COLUMNS:,} columns. Remove those not needed.")
    for number, raw in start.rest:
        if number > limits.TABLE_ROWS:
            raise _too_many_rows(source)
        cells = [_clean(cell) for cell in raw]
        if any(cell is not None for cell in cells[width:]):
            raise InputError(
                f"{source}, row {number}, column {len(cells)}: the row has more cells than the {width} in the "
                "header. Name every column, and put quotes around cells that hold the separator."
            )
        if any(cell is not None for cell in cells):
            body.append((number, (cells + [None] * width)[:width]))
    if not body:
        raise InputError(f"{source} has a header but no rows. Add the data below it.")
    return body


def _too_many_rows(source: str) -> InputError:
    return InputError(f"{source} has over {limits.TABLE_ROWS:,} rows, the limit. Split or summarise it.")


def _text_candidates(text: str, source: str) -> list[tuple[Iterable[Sequence[Any]], bool]]:
    if text.count("\n") > limits.TABLE_ROWS:
        raise _too_many_rows(source)
    return [(csv.reader(io.StringIO(text), delimiter=mark, skipinitialspace=True), mark == ";") for mark in ",;\t|"]


def _workbook_candidates(data: bytes, source: str, sheet: str | None) -> list[list[Sequence[Any]]]:
    import openpyxl

    try:
        unpacked = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist())
        if unpacked > 10 * limits.TABLE_BYTES:
            raise ValueError("it unpacks to more than the limit")
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        if sheet is not None and sheet not in book.sheetnames:
            raise ValueError(f"it has no sheet {quote(sheet)}, only {', '.join(book.sheetnames)}")
        pages = [page for page in book.worksheets if sheet in (None, page.title)]
        for page in pages:
            page.reset_dimensions()
        return [list(itertools.islice(page.values, limits.TABLE_ROWS + 1)) for page in pages]
    except Exception as error:  # a damaged workbook fails in too many ways to list
        raise InputError(f"{source} cannot be read as a workbook: {error}. Check it, or save it as CSV.") from None


def read_table(source: Source, is_header: HeaderTest, wanted: str, options: ReadOptions | None = None) -> Sheet:
    """Read the table whose header passes `is_header`. `wanted` describes that header, for the error."""
    options = options or ReadOptions()
    candidates: Iterable[tuple[Iterable[Sequence[Any]], bool]]
    workbook = False
    if hasattr(source, "itertuples"):
        name = "The table"
        candidates = [(itertools.chain([list(source.columns)], source.itertuples(index=False)), False)]
    else:
        name, data = os.fspath(source), read_bytes(Path(source), limits.TABLE_BYTES)
        workbook = data.startswith(b"PK\x03\x04")
        if data.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError(f"{name} is in the old xls format. Save it as xlsx or CSV.")
        if workbook:
            candidates = [(rows, False) for rows in _workbook_candidates(data, name, options.sheet)]
        else:
            candidates = _text_candidates(decode(data, name, options.encoding), name)
    if options.sheet is not None and not workbook:
        raise InputError(f"{name} is not a workbook, so it has no sheets. Leave the sheet option out.")

    try:
        starts = [start for rows, semicolons in candidates if (start := _find_header(rows, is_header, semicolons))]
        if not starts:
            raise InputError(f"{name} has no header row that can be recognised. It needs {wanted}.")
        if workbook and len(starts) > 1:
            raise InputError(f"{name} has {len(starts)} sheets with such a table. Choose one with the sheet option.")
        # The right separator finds the header soonest, and splits it furthest.
        start = min(starts, key=lambda start: (start.row, -len(start.header)))
        return Sheet(name, start.header, _body(name, start), options, start.semicolons)
    except csv.Error as error:
        raise InputError(f"{name} is not a valid table: {error}. Check its quotes.") from None
