"""A table's cells: the lines that every format is turned into, the `Sheet` found among them, and how it is read."""

import math
import re
import unicodedata
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress
from typing import NamedTuple, TypeAlias

from scenarios import InputError, InputWarning, quote, suggest

Cell: TypeAlias = object  # text, a number, a switch or a date; None where it is missing

_MISSING = {"na", "n/a", "#n/a", "nan", "nat", "null", "none", "-", "–", "—", ".", "?", "<na>"}
_UNKNOWN = {
    *("none", "unknown", "unk", "not_known", "missing", "asymptomatic"),
    *("aucun", "inconnu", "inconnue", "nsp", "desconocido", "desconhecido"),
}


class Formula(str):
    """What stands for a workbook's cell whose formula has never been calculated, such as "the formula in B2"."""


class Line(NamedTuple):
    """A row as a file has it.

    Attributes
    ----------
    number
        Its number, as a spreadsheet shows it.
    cells
        Its cells, not yet trimmed.
    fault
        Why it cannot be trusted, with the remedy. That matters only if it proves to be in the table.
    """

    number: int
    cells: Sequence[Cell]
    fault: str = ""


@dataclass(frozen=True)
class Page:
    """Lines that may hold the table: a workbook's sheet, or a text file split at one of the separators.

    Attributes
    ----------
    lines
        The rows, which can be read once.
    title
        The sheet's name.
    semicolons
        Whether semicolons separate the cells, as they do where commas mark decimals.
    index
        A frame's unnamed index of whole numbers, by row number.
    """

    lines: Iterable[Line]
    title: str = ""
    semicolons: bool = False
    index: dict[int, Cell] = field(default_factory=dict)


def first_few(names: Sequence[str], most: int) -> str:
    """A list for a message, as in "a, b, ..."."""
    return ", ".join([*names[:most], "..."] if len(names) > most else names)


def simplify(name: Cell) -> str:
    """A header or a label, freed of case, spacing and punctuation.

    Returns lower-case words joined by underscores; empty for None.
    """
    text = unicodedata.normalize("NFKC", "" if name is None else str(name)[:1000])
    return re.sub(r"[\W_]+", "_", re.sub(r"(?<=[a-z])(?=[A-Z])", "_", text).casefold()).strip("_")


def identifier(cell: Cell) -> str:
    """Write an identifier in one way, since tools turn 12 into 12.0, and 100000 into 1e+05."""
    text = " ".join(unicodedata.normalize("NFKC", str(cell)).split())
    # An exponent needs its sign, as 1e5632 is a hexadecimal identifier.
    if re.fullmatch(r"-?\d{1,15}([.,]0+|([.,]\d+)?[eE]\+\d\d?)", text):
        return f"{float(text.replace(',', '.')):.15g}"
    return text


def trim(cell: Cell) -> Cell:
    """A cell without the spaces and quotes around it.

    Returns the value, or None if nothing at all is left.
    """
    if not isinstance(cell, str) or isinstance(cell, Formula):
        return cell
    text = cell.replace("\u200b", "").strip()
    if len(text) > 1 and text[0] == text[-1] and text[0] in "\"'":
        text = text[1:-1].strip()
    return text or None


def marks_missing(cell: Cell) -> bool:
    """Whether a trimmed cell is one of the words for a missing value, such as NA.

    True for such a word, and for pandas' own missing values.
    """
    return cell is not None and str(cell).lower() in _MISSING


def is_unknown(cell: Cell) -> bool:
    """Whether a cell is empty, or says in words that there is nothing to put in it."""
    return cell is None or (isinstance(cell, str) and cell[:1].isalpha() and simplify(cell) in _UNKNOWN)


def is_figure(cell: Cell) -> bool:
    """Whether a trimmed cell looks like a number, with either decimal mark.

    True for 2, "2,5" and "1e-3", but not for "0-4".
    """
    text = unicodedata.normalize("NFKC", str(cell)[:100])
    return re.fullmatch(r"[+−-]?[.,]?\d[\d.,]*([eE][+-]?\d+)?", text) is not None


# A table that has been found, and the ways to read its cells.

Row: TypeAlias = tuple[int, list[Cell]]  # its number in the file, and its cells

_PLAIN_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?")
_FRACTION = re.compile(r"[+-]?\d*([.,])\d+([eE][+-]?\d+| ?%)?")
_ONE_GROUP = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
# In English, French, Spanish and Portuguese. A lone O is left out, as it may be a mistyped 0.
_YES = re.compile(r"1([.,]0+)?|true|yes|y|t|vrai|oui|verdadero|s[ií]|verdadeiro|sim")
_NO = re.compile(r"0([.,]0+)?|false|no|n|f|faux|non|falso|n[aã]o")
_TOTALS = re.compile(r"((grand|sub|sous)_?)?tota(ls?|le|ux)(_.*)?|sum|summe|gesamt")
_CHOICES = {
    "decimal": ("point", "comma"),
    "dates": ("day-first", "month-first", "year-first"),
    "precision": ("day", "week", "month"),
}
_CALCULATE = "it has no stored value. Open the workbook in a spreadsheet and save it, or write the value itself."


def yes_or_no(cell: Cell) -> bool | None:
    """What a cell says, or None if it is neither."""
    word = unicodedata.normalize("NFKC", str(cell)).lower()
    return True if _YES.fullmatch(word) else False if _NO.fullmatch(word) else None


@dataclass(frozen=True)
class ReadOptions:
    """Answers to what a file leaves ambiguous. Each is needed only when an error asks for it.

    Parameters
    ----------
    encoding
        The name of the text's encoding, such as "cp1250".
    decimal
        The decimal mark: "point" or "comma".
    dates
        How to read 03/04/2020: "day-first" or "month-first"; or, for 20-03-04, "year-first".
    sheet
        The name of a workbook's sheet.
    precision
        What a date stands for: "day", "week" or "month". By default the dates themselves show it.
    origin
        Day 0 of dates that are written as numbers, such as R's "1970-01-01".
    time_zone
        Where the cases were, such as "Europe/Berlin" or "+02:00", if the table has times in UTC.

    Raises
    ------
    InputError
        If `decimal`, `dates` or `precision` is another word.

    Examples
    --------
    >>> import scenarios
    >>> scenarios.ReadOptions(decimal="comma").decimal
    'comma'
    """

    encoding: str | None = None
    decimal: str | None = None
    dates: str | None = None
    sheet: str | None = None
    precision: str | None = None
    origin: str | None = None
    time_zone: str | None = None

    def __post_init__(self) -> None:
        for name, words in _CHOICES.items():
            if getattr(self, name) not in (None, *words):
                raise InputError(f"{name} = {quote(getattr(self, name))}: give {' or '.join(words)}.")


@dataclass(frozen=True)
class Sheet:
    """A table's cells below its header.

    Attributes
    ----------
    source
        The file's name, for messages.
    header
        The columns' names, as they are written.
    rows
        Each row's number in the file, and its cells. A cell that is blank, or says NA or the like, is None.
    options
        The answers to what the file leaves ambiguous.
    semicolons
        Whether semicolons separate its cells.
    header_row
        The header's number in the file.
    words
        By row number and column, the text of each cell that is None though not blank. See `written`.
    index
        By row number, a frame's unnamed index of whole numbers.
    captions
        The numbers of the rows below the header that were skipped, as captions, HXL tags or totals.
    """

    source: str
    header: list[Cell]
    rows: list[Row]
    options: ReadOptions = field(default_factory=ReadOptions)
    semicolons: bool = False
    header_row: int = 1
    words: Mapping[int, Mapping[int, str]] = field(default_factory=dict)
    index: Mapping[int, Cell] = field(default_factory=dict)
    captions: tuple[int, ...] = ()

    @cached_property
    def names(self) -> list[str]:
        """The columns' names, simplified."""
        return [simplify(name) for name in self.header]

    @cached_property
    def _formulas(self) -> dict[int, Row]:
        """By column, the first row with a formula that has no value."""
        return {
            column: row for row in reversed(self.rows) for column, cell in enumerate(row[1]) if type(cell) is Formula
        }

    def find(self, *names: str) -> int | None:
        """Look for a column that may be absent, by the first of these names that the table has."""
        return None if set(names).isdisjoint(self.names) else self.column(*names)

    def find_all(self, *names: str) -> list[int]:
        """The columns that have any of these names, in the order of the names."""
        return [self.column(name) for name in names if name in self.names]

    def column(self, *names: str) -> int:
        """Look for a column that is needed, by the first of these names that the table has."""
        name = next((name for name in names if name in self.names), None)
        if name is None:
            raise InputError(f"{self.source} has no column {names[0]}. Add it, or rename the one that holds it.")
        if self.names.count(name) > 1:
            raise InputError(f"{self.source} has two columns named {name}. Rename or remove one.")
        column = self.names.index(name)
        if column in self._formulas:
            raise self.problem(self._formulas[column], column, _CALCULATE)
        return column

    def cells(self, column: int) -> list[Cell]:
        """One column, from top to bottom."""
        return [cells[column] for _, cells in self.rows]

    def heading(self, column: int) -> str:
        """A column's name as it is written, or its place if it has none."""
        return str(self.header[column] or f"column {column + 1}")

    def warn(self, doubt: str) -> None:
        """Warn of something about the table. `doubt` follows its name, as in "has no ages"."""
        warnings.warn(f"{self.source}{'' if doubt.startswith(',') else ' '}{doubt}", InputWarning, stacklevel=3)

    def written(self, row: Row, column: int) -> Cell:
        """A cell of labels or words, where none, NA or - may be a value.

        Returns what it holds. None only if it is blank.
        """
        cell = row[1][column]
        return self.words.get(row[0], {}).get(column) if cell is None else cell

    def where(self, wanted: Mapping[str, object]) -> "Sheet":
        """Keep only some rows."""
        rows = self.rows
        for name, value in wanted.items():
            column = self.column(simplify(name))
            cells = ["" if (cell := self.written(row, column)) is None else str(cell) for row in rows]
            matching = {cell for cell in set(cells) if cell.casefold() == str(value).strip().casefold()}
            if not matching:
                remedy = suggest(str(value), sorted(set(cells))[:1000])
                raise InputError(f"{self.source} has no rows where {name} is {quote(value)}. {remedy}")
            rows = [row for row, cell in zip(rows, cells, strict=True) if cell in matching]
        return replace(self, rows=rows)

    def problem(self, row: Row, column: int, remedy: str) -> InputError:
        """An error that names a cell and shows what it holds."""
        cell, name = self.written(row, column), self.header[column]
        shown = "the cell is empty" if cell is None else quote(str(cell))
        if isinstance(cell, Formula):
            shown, remedy = str(cell), _CALCULATE
        place = f"row {row[0]}, column {column + 1 if name is None else str(name)[:80]}"
        return InputError(f"{self.source}, {place}: {shown}; {remedy}")

    @cached_property
    def _decimal_mark(self) -> str | None:
        """The mark that the table's own unambiguous numbers use."""
        if self.options.decimal:
            return "," if self.options.decimal == "comma" else "."
        texts = (cell for _, cells in self.rows for cell in cells if isinstance(cell, str))
        marks = {found[1] for found in map(_FRACTION.fullmatch, texts) if found and not _ONE_GROUP.fullmatch(found[0])}
        return marks.pop() if len(marks) == 1 else None

    def number(self, row: Row, column: int, low: float = -math.inf, high: float = math.inf) -> float:
        """A cell as a number."""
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
        """A cell as a count."""
        value = self.number(row, column, 0, high)
        if value != int(value):
            raise self.problem(row, column, "give a whole number.")
        return int(value)

    def refuse(self, is_wrong: Iterable[object], column: int, remedy: str) -> None:
        """Raise the `problem` of the first row that `is_wrong`, if any is."""
        for row in compress(self.rows, is_wrong):
            raise self.problem(row, column, remedy)

    def with_rows(self) -> "Sheet":
        """Itself, unless it is a header alone, which is no table."""
        if not self.rows:
            raise InputError(f"{self.source} has a header but no rows. Add the data below it.")
        return self

    def without_totals(self) -> "Sheet":
        """A row that adds up others would count as one more of them. It begins with a word such as Total."""
        firsts = {number: next((cell for cell in cells if cell is not None), None) for number, cells in self.rows}
        totals = {number for number, cell in firsts.items() if _TOTALS.fullmatch(simplify(cell))}
        rows = [row for row in self.rows if row[0] not in totals]
        return replace(self, rows=rows, captions=(*self.captions, *sorted(totals)))

    def flag(self, row: Row, column: int, other_remedy: str = "") -> bool:
        """A cell as yes or no."""
        if (answer := yes_or_no(row[1][column])) is None:
            raise self.problem(row, column, f"give 1 or 0, true or false, or yes or no{other_remedy}.")
        return answer
