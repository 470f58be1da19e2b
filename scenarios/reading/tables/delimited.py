"""Tables in text files, separated by commas, semicolons, tabs or bars."""

import csv
import re
from collections.abc import Iterator

from scenarios.reading.tables.cells import Line, Page

_SEPARATORS = ",;\t|"
_MOST_SEPARATORS = 200_000  # in one row; far more than a spreadsheet has columns, as quoted cells may hold them too
_OPEN_QUOTE = 'a quote (") opens here and takes in the rows below. Close it, or remove it.'


class _Feed:
    """The text's lines for the csv module, keeping those of the row that it is reading."""

    def __init__(self, text: str, separator: str) -> None:
        self._lines = re.finditer(r"[^\n]*\n|[^\n]+", text)
        self._separator = separator
        self.taken: list[str] = []
        self.separators = 0
        self.ran_out = False

    def __iter__(self) -> "_Feed":
        return self

    def __next__(self) -> str:
        found = next(self._lines, None)
        if found is None:
            self.ran_out = True
            raise StopIteration
        self.taken.append(line := found[0])
        self.separators += line.count(self._separator)
        if self.separators > _MOST_SEPARATORS:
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


def _lines(text: str, separator: str) -> Iterator[Line]:
    feed, number = _Feed(text, separator), 0
    try:
        for number, cells in enumerate(csv.reader(feed, delimiter=separator, skipinitialspace=True), start=1):
            stray = feed.ran_out or (len(feed.taken) > 1 and _takes_in_rows(feed.taken, separator, len(cells)))
            feed.taken, feed.separators = [], 0
            while cells and not cells[-1]:
                cells.pop()
            if stray or cells:
                yield Line(number, cells, _OPEN_QUOTE if stray else "")
    except csv.Error:
        too_long = "the row has too many cells, or too long a cell. Check that it is the right file."
        yield Line(number + 1, [], _OPEN_QUOTE if len(feed.taken) > 1 else too_long)


def text_pages(text: str) -> list[Page]:
    """The ways in which a text may be split into cells.

    Returns one for each separator. Nothing is split until it is read.
    """
    used = [separator for separator in _SEPARATORS if separator == "," or separator in text]
    return [Page(_lines(text, separator), semicolons=separator == ";") for separator in used]
