"""What says how far cases spread: the sizes or lengths of clusters, counts of infectees, or a line list's links."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from scenarios import Array, InputError, counted
from scenarios.reading.dates.days import CutOff
from scenarios.reading.tables import ReadOptions, Row, Sheet, TableSource, read_records
from scenarios.reading.transmission.cases import LINKS_ALONE, Cases, cases_of, is_a_line_list, read_cases
from scenarios.reading.transmission.left_out import account_of_columns, account_of_rows
from scenarios.reading.transmission.roles import Roles
from scenarios.reading.transmission.unread import ask_about_counts, ask_about_endings

MEASURES = ("size", "generations", "infectees")
_LARGEST = {"size": 200_000, "generations": 1_000, "infectees": 200_000, "count": 1e9, "index_cases": 1e4}
_UNENDING = ("inf", "infinity", "∞")
_WANTED_FOR_SPREAD = (
    "a column size, generations or infectees; or id and infector, as in a line list. Name any other with --column "
    f"ROLE=NAME{LINKS_ALONE}"
)


@dataclass(frozen=True, eq=False, repr=False)
class Counts:
    """A frequency table. Each array has an entry per row.

    Attributes
    ----------
    source, account
        The table's name, and how it was read.
    measure, values
        What was counted: a cluster's "size" or its "generations", or one case's "infectees"; and each row's number.
        It is infinite for a cluster that never ended.
    count, index_cases, ongoing
        How many clusters or cases the row stands for; how many cases began each; and whether it may yet grow.
    """

    source: str
    account: str
    measure: str
    values: Array
    count: Array
    index_cases: Array
    ongoing: Array

    def __repr__(self) -> str:
        return f"Counts({self.count.sum():,.0f} of {self.measure} from {self.source})"


def _number(sheet: Sheet, row: Row, role: str, column: int | None) -> float:
    if column is None:
        return 1
    if role in ("size", "generations") and str(sheet.written(row, column)).lower() in _UNENDING:
        return np.inf
    return sheet.whole_number(row, column, _LARGEST[role])


def _counts_of(sheet: Sheet, roles: Roles, measure: str) -> Counts:
    others = ("count",) if measure == "infectees" else ("count", "index_cases", "ongoing")
    roles.check((*MEASURES, *others), [sheet])
    columns = roles.find(sheet, (measure, *others))
    values, count, index_cases = (
        np.array([_number(sheet, row, role, columns.get(role)) for row in sheet.rows], float)
        for role in (measure, "count", "index_cases")
    )
    ongoing = roles.marks(sheet, "ongoing") if "ongoing" in columns else np.zeros(len(values))
    if "ongoing" in columns:
        sheet.refuse(np.isnan(ongoing), columns["ongoing"], "say whether the cluster is still going.")
    least = {"size": np.maximum(index_cases, 1), "generations": 1, "infectees": 0}[measure]
    remedy = "a cluster includes its index cases, as generation 1. If this counts the others only, add them."
    sheet.refuse((values < least) & (count > 0), columns[measure], remedy)
    if "index_cases" in columns:
        sheet.refuse(index_cases == 0, columns["index_cases"], "a cluster has at least one index case.")
    if not count.sum():
        raise InputError(f"{sheet.source} has a count of 0 in every row. Add the data.")
    if measure != "infectees":
        ask_about_counts(sheet, roles, "index_cases")
        ask_about_endings(sheet, roles)
    ask_about_counts(sheet, roles, "count", np.column_stack([values, index_cases, ongoing]))
    roles.warn()
    what = "case" if measure == "infectees" else "cluster"
    of_columns = account_of_columns(roles.found, roles.unread_headings([sheet]))
    account = f"{counted(count.sum(), what)} from {sheet.source}.\n{of_columns}"
    account += f"\n{account_of_rows(sheet.captions)}" if sheet.captions else ""
    kept = count > 0
    return Counts(sheet.source, account, measure, values[kept], count[kept], index_cases[kept], ongoing[kept] > 0)


def read_spread(
    source: TableSource,
    options: ReadOptions | None = None,
    *,
    line_list: TableSource | None = None,
    columns: Mapping[str, str | None] | None = None,
    ignore: Collection[str] = (),
    skip_incomplete: bool = False,
    cut_off: CutOff = None,
) -> Counts | Cases:
    """Read data for R and k, in whichever layout they come.

    Parameters
    ----------
    source
        A file or a frame. Clusters have a column `size` or `generations`, and may have `count`, `index_cases` and
        `ongoing`. Counts of infectees have `infectees`, and may have `count`. Anything else is as for `read_cases`.
    options, line_list, columns, ignore, skip_incomplete, cut_off
        As for `read_cases`.

    Returns
    -------
    Counts or Cases

    Raises
    ------
    InputError
        If a number is impossible, or an option does not apply to the layout.

    Examples
    --------
    >>> import pandas as pd, scenarios
    >>> scenarios.read_spread(pd.DataFrame({"size": [1, 2, 9], "count": [20, 3, 1]})).measure
    'size'
    """
    if line_list is not None:
        return read_cases(
            source,
            options,
            line_list=line_list,
            columns=columns,
            ignore=ignore,
            skip_incomplete=skip_incomplete,
            cut_off=cut_off,
        )
    roles = Roles(columns or {}, ignore)
    sheet = read_records(
        source,
        lambda names: roles.count(names, MEASURES) > 0 or is_a_line_list(roles, names),
        _WANTED_FOR_SPREAD,
        options,
        alone=True,
    )
    found = [measure for measure in MEASURES if roles.candidates(sheet, measure)]
    chosen = [measure for measure in found if roles.is_chosen(measure)]
    if not chosen and (not found or roles.candidates(sheet, "infector")):
        return cases_of(sheet, None, roles, skip_incomplete, cut_off, None)
    if cut_off is not None or skip_incomplete:
        raise InputError(
            "--cut-off and --skip-incomplete are for a line list. Leave them out, and mark any cluster that may yet "
            "grow in a column ongoing."
        )
    return _counts_of(sheet, roles, (chosen or found)[0])
