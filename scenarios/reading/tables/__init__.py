"""Any table, from CSV, a workbook or a frame, as a `Sheet` of cells.

- CSV may be separated by commas, semicolons, tabs or bars, with any line ends. Text that is not UTF-8 or UTF-16 is read
  as Windows-1252, with a warning.
- The header is sought in the first 50 rows, in one row or merged over two. Titles, captions (`##`), HXL tags and blank
  rows are skipped, as are rows of totals among cases, pairs or clusters.
- A workbook's sheet must be named if another may hold such data too, or if it is hidden. Hidden and filtered rows are
  read, with a warning in xlsx and ods. A merged value holds in every cell that it covers, and a formula gives its
  stored value; in xls, one with none is a blank.
- Yes and no are 1 and 0, or words of English, French, Spanish or Portuguese. A blank, `NA`, `NULL`, `-` and the like
  are missing where a number or a date is wanted.
- A frame's index is its first columns, unless it is unnamed whole numbers. Columns of several levels are joined by
  dots.

These are refused, by row or cell, since they would lose data:

- a quote that is never closed, or that takes in the rows below;
- in xlsx and ods, a formula with no stored value, or an error such as `#DIV/0!`, where a value is needed;
- a row with more cells than the header, or a row of data above the header;
- two columns with one name, if that column is used.
"""

from scenarios.reading.tables.sheet import (
    Cell,
    ReadOptions,
    Row,
    Sheet,
    first_few,
    identifier,
    is_figure,
    is_unknown,
    marks_missing,
    simplify,
    yes_or_no,
)
from scenarios.reading.tables.table import Frame, TableSource, find_table, read_records, read_table

__all__ = [
    "Cell",
    "Frame",
    "ReadOptions",
    "Row",
    "Sheet",
    "TableSource",
    "find_table",
    "first_few",
    "identifier",
    "is_figure",
    "is_unknown",
    "marks_missing",
    "read_records",
    "read_table",
    "simplify",
    "yes_or_no",
]
