"""A table of counts by date: which columns hold cases, and what its rows add up to in each period."""

import re
import shlex
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import compress

import numpy as np

from scenarios import Array, InputError, in_a_list, limits
from scenarios.reading.dates.days import Days
from scenarios.reading.tables import Sheet, first_few, is_figure, is_unknown, simplify
from scenarios.reading.transmission.left_out import discarded_rows, name_rows
from scenarios.reading.transmission.roles import MARKS, Roles

COUNT_ROLES = ("cases", "total", "imported", "group")
_NOT_CASES = r"death|died|dead|d[ée]c[èe]s|muert|recover|test|hospital|admi[st]|vaccin|negative|active|contact"
NOT_COUNTS = re.compile(rf"{_NOT_CASES}|smooth|average|(^|_)(avg|mean|rate|per|age|id|no|year|month)(_|$)")
_RUNNING = re.compile(r"cum|running|so_far|to_date|total_|_total")
# In the order of preference. All the columns of the last kind are added up.
_KINDS = (
    r"local(_cases)?|(new_|daily_|n_|number_of_)?(cases|cas|casos|fälle)|(case_)?count|n|i|incidence|freq(uency)?|value|number|nb",
    r"(.*_)?(new|daily)(_.*)?",
    r"(.*_)?(total|cum[a-z]*|running)(_.*)?",
    r"(new_)?(confirm|probable|suspect|possible)[a-z]*(_cases)?",
)
# Headings under which the rows of one date are surely of different cases.
_GROUPS = re.compile(
    r"(^|_)(id|code|fips|age|sex|gender|district|region|province|state|county|country|city|town|village|ward|place|"
    r"location|zone|area|facility|class|classification|status|outcome|origin|imported)(_|$)"
)
_ALL = re.compile(r"(grand_)?totals?|all(_.*)?|overall")
_BACKLOG = 10  # times the next day's cases
_FEWEST_ROWS, _FEWEST_RISES, _MOST_REVISED = 5, 3, 0.05  # of a column that may be a running total
_NEARLY_THE_SUM = 0.03  # of all the cases
_ACTIVE, _LATEST = 4, 21  # cases on each of a place's last dates; and dates, after which it is taken to have ended


@dataclass(frozen=True)
class Tally:
    """By period, in order: its `first` and `last` day, and its cases. `local` is NaN where a count is blank."""

    first: Array
    last: Array
    local: Array
    imported: Array
    is_running: bool
    notes: list[str]


def holds_figures(sheet: Sheet, column: int) -> bool:
    cells = [cell for cell in sheet.cells(column)[:1000] if not is_unknown(cell)]
    return 2 * sum(map(is_figure, cells)) > len(cells)


def count_columns(sheet: Sheet, roles: Roles, date: int) -> list[int]:
    """Those that add up to the cases. There are none in a line list."""
    if roles.is_chosen("cases") or roles.is_chosen("total"):
        return roles.summed(sheet, "cases") or roles.summed(sheet, "total")
    others = [own for own in roles.unsettled(sheet) if own != date and not NOT_COUNTS.search(sheet.names[own])]
    for kind in _KINDS:
        if found := [own for own in others if re.fullmatch(kind, sheet.names[own]) and holds_figures(sheet, own)]:
            is_local = [own for own in found if sheet.names[own].startswith("local")]
            if len(found) > 1 and not is_local and not all(re.fullmatch(_KINDS[-1], sheet.names[own]) for own in found):
                headings = in_a_list([sheet.heading(own) for own in found])
                raise InputError(f"{sheet.source} has the columns {headings}. Choose with --column cases=NAME.")
            return is_local or found
    is_alone = len(sheet.names) == 2 and len(set(map(str, sheet.cells(date)))) == len(sheet.rows)
    return [own for own in others if is_alone and holds_figures(sheet, own)]


def _counts(sheet: Sheet, columns: list[int], skip: bool) -> Array:
    """[row]: the sum of some columns, with NaN for a blank. A count below 0 is refused, or else taken as unknown."""
    counts, usual_mark = np.zeros(len(sheet.rows)), "comma" if sheet.semicolons else "point"
    # Counts are whole, so the other mark is for thousands.
    sheet = replace(sheet, options=replace(sheet.options, decimal=sheet.options.decimal or usual_mark))
    for column in columns:
        for place, row in enumerate(sheet.rows):
            is_withheld = skip and str(row[1][column]).startswith("<")  # as small counts are, for privacy
            count = np.nan if is_withheld or is_unknown(row[1][column]) else sheet.number(row, column)
            if count < 0 and not skip:
                remedy = (
                    "a count cannot be negative. Take it from the days that it corrects, or give --skip-incomplete."
                )
                raise sheet.problem(row, column, remedy)
            counts[place] += sheet.whole_number(row, column, limits.CURVE_CASES) if count >= 0 else np.nan
    return counts


def _labels(sheet: Sheet, roles: Roles) -> dict[int, list[str]]:
    """By column, the words or codes that may name a row's place or its class of case."""
    columns = [own for own in roles.unread(sheet) if _GROUPS.search(sheet.names[own]) or not holds_figures(sheet, own)]
    return {column: [simplify(cell) for cell in sheet.cells(column)] for column in columns}


def _is_of_cases(labels: dict[int, list[str]], dates: Array) -> Array:
    """[row]: not of deaths or tests beside the cases, nor a total of other rows of its date."""
    is_kept = np.ones(len(dates), bool)
    for words in labels.values():
        is_other = np.array([bool(re.search(_NOT_CASES, word)) for word in words])
        if any(re.search("case|confirm|positive", word) for word in set(compress(words, ~is_other))):
            is_kept &= ~is_other
        is_total = np.array([bool(_ALL.fullmatch(word)) for word in words])
        is_kept &= ~(is_total & np.isin(dates, dates[~is_total]))
    return is_kept


def _telling(sheet: Sheet, labels: dict[int, list[str]], dates: Array, rows: Array) -> dict[int, list[str]]:
    """The fewest labels that tell the rows of one date apart. The rest are mere notes."""
    cells = list(zip(dates, *labels.values(), strict=True))
    repeated, times = Counter(cells).most_common(1)[0]
    if times > 1:
        raise InputError(
            f"{sheet.source}, {name_rows(rows[[cell == repeated for cell in cells]].tolist())}: the date is the "
            "same, and no words tell them apart. Mend the date, remove the repeat, or add a column that names each "
            "one's place."
        )
    for column in sorted(labels, key=lambda own: ("import" not in sheet.names[own], -len(set(labels[own])))):
        others = {own: words for own, words in labels.items() if own != column}
        labels = others if len(set(zip(dates, *others.values(), strict=True))) == len(dates) else labels
    return labels


def _ask_about_groups(sheet: Sheet, roles: Roles, telling: dict[int, list[str]]) -> None:
    """Rows of one date may be of other diseases, of earlier editions, or of the same cases divided another way."""
    for column, words in telling.items():
        heading, some = sheet.heading(column), first_few(sorted(set(words)), 4)
        if len(telling) > 1 and "" in words:
            raise InputError(
                f"{sheet.source} divides its cases in several ways, as {heading} is blank in some rows. Keep one."
            )
        if not _GROUPS.search(sheet.names[column]) and column not in roles.summed(sheet, "group"):
            raise InputError(
                f"{sheet.source}: the rows of one date differ in {heading} ({some}). If they are different cases "
                f"of this disease, give --column {shlex.quote(f'group={heading}')}. Otherwise keep only those wanted."
            )
    roles.found |= (
        {"added up over": " and ".join(sheet.heading(roles.take(sheet, "added up over", own)) for own in telling)}
        if telling
        else {}
    )


def _is_running(sheet: Sheet, roles: Roles, columns: list[int], table: Array) -> bool:
    """By the heading. If that does not say, counts [group, date] that hardly ever fall get a question."""
    name = sheet.names[columns[0]]
    if roles.is_chosen("cases") or roles.is_chosen("total"):
        return roles.is_chosen("total")
    if _RUNNING.search(name) or re.fullmatch(_KINDS[1], name):
        return not re.fullmatch(_KINDS[1], name) or "cum" in name
    steps = np.concatenate([np.diff(own[np.isfinite(own)]) for own in table])
    rises = table.shape[1] >= _FEWEST_ROWS and (steps > 0).sum() >= _FEWEST_RISES
    if rises and -steps[steps < 0].sum() <= _MOST_REVISED * np.nansum(table, axis=0).max():
        names = shlex.quote("+".join(map(sheet.heading, columns)))
        raise InputError(
            f"{sheet.source}: the counts hardly ever fall, so they may be running totals. If so, give --column "
            f"total={names}, and otherwise --column cases={names}."
        )
    return False


def _first_late_date(table: Array, is_running: bool) -> int:
    """From which a place with many cases has no rows, as it has not reported yet. `table` is [group, date]."""
    first = table.shape[1]
    for own in table:
        given = np.flatnonzero(np.isfinite(own))
        latest = (np.diff(own[given]) if is_running else own[given])[-3:]
        if len(latest) and latest.min() >= _ACTIVE and table.shape[1] - given[-1] <= _LATEST:
            first = min(first, given[-1] + 1)
    return int(first)


def _by_group_and_date(labels: dict[int, list[str]], dates: Array, values: Array, absent: float) -> Array:
    """[group, date]: the `values` of the rows."""
    groups = [cell[1:] for cell in zip(dates, *labels.values(), strict=True)]
    numbers, places = (
        {group: number for number, group in enumerate(dict.fromkeys(groups))},
        np.unique(dates, return_inverse=True)[1],
    )
    if len(numbers) * (places.max() + 1) > limits.TABLE_CELLS:
        raise InputError("The table has too many places and classes of case. Add them up for each date.")
    table = np.full((len(numbers), places.max() + 1), absent)
    table[[numbers[group] for group in groups], places] = values
    return table


def _refuse_renamed(sheet: Sheet, totals: Array, rows_of: list[list[int]]) -> None:
    """A place whose name is spelled anew would have its whole running total counted twice."""
    is_given, before = np.isfinite(totals), _carried_forward(totals)
    for group, date in enumerate(is_given.argmax(axis=1)):
        absent = before[~is_given[:, date], date]
        if np.any((absent > 0) & (absent <= totals[group, date]) & (totals[group, date] <= 1.5 * absent)):
            raise InputError(
                f"{sheet.source}, {name_rows(rows_of[date])}: one place has no total, and a new one starts near where "
                "that left off. Spell each place one way; or if this one is new, repeat the other's total on that date."
            )


def _carried_forward(totals: Array) -> Array:
    """[group, date]: a running total stands until the next, and is 0 before the first."""
    padded = np.pad(totals, ((0, 0), (1, 0)))
    latest = np.maximum.accumulate(np.where(np.isnan(padded), 0, np.arange(padded.shape[1])), axis=1)
    return np.take_along_axis(padded, latest, axis=1)[:, 1:]


def _imports(
    sheet: Sheet, roles: Roles, labels: dict[int, list[str]], counts: Array, is_flag: bool, skip: bool
) -> Array:
    """[row]. They have a column of counts, or rows of their own."""
    for column in roles.candidates(sheet, "imported")[:1]:
        if holds_figures(sheet, column) and not is_flag:
            return np.nan_to_num(_counts(sheet, [roles.take(sheet, "imported", column)], skip))
        return np.where(roles.marks(sheet, "imported") == 1, counts, 0)
    says_so = [[bool(re.fullmatch(MARKS["imported"][0], word)) for word in words] for words in labels.values()]
    return np.where(np.any(says_so, axis=0), counts, 0)


def _rises(sheet: Sheet, totals: Array, last: Array, rows: list[list[int]], skip: bool) -> Array:
    """[period]: the cases between running totals. Nothing says when those of a large first one came."""
    counts = np.diff(totals, prepend=0)
    if (counts < 0).any() and not skip:
        raise InputError(
            f"{sheet.source}, {name_rows(rows[np.argmax(counts < 0)])}: the running total falls, which would make a "
            "count negative. Correct the earlier totals, or give --skip-incomplete to take that count as unknown. If "
            "these are not running totals, name their column with --column cases=NAME."
        )
    if len(counts) > 1 and counts[0] > _BACKLOG * (counts[1] / (last[1] - last[0]) + 1):
        counts[0] = np.nan
    return np.where(counts < 0, np.nan, counts)


def read_tally(
    sheet: Sheet, roles: Roles, columns: list[int], skip: bool, days_of: Callable[[bool], Days]
) -> tuple[Tally, Days]:
    """The cases in those `columns`. `days_of` reads the rows' dates, given whether the counts are running totals."""
    roles.found["cases"] = " + ".join([sheet.heading(roles.take(sheet, "cases", column)) for column in columns])
    days, counts, labels = days_of(False), _counts(sheet, columns, skip), _labels(sheet, roles)
    dates, rows = days.spans[0]["date"][:, 1], np.array([number for number, _ in sheet.rows])
    is_of_cases = _is_of_cases(labels, dates) & ~discarded_rows(sheet, roles, np.zeros(len(rows), bool))
    is_kept = is_of_cases & np.isfinite(dates)
    if np.isnan(counts[is_kept]).all():
        raise InputError(f"{sheet.source} has no count of cases. Name their column with --column cases=NAME.")
    kept_labels = {column: list(compress(words, is_kept)) for column, words in labels.items()}
    telling = _telling(sheet, kept_labels, dates[is_kept], rows[is_kept])
    _ask_about_groups(sheet, roles, telling)
    is_flag = any(column in telling for column in roles.candidates(sheet, "imported"))
    imported = _imports(sheet, roles, labels, counts, is_flag, skip)
    is_apart = sheet.names[columns[0]].startswith("local") or (imported > counts).any()
    notes = (
        [f"Left out {name_rows(rows[~is_of_cases].tolist())}, of totals or not of cases."]
        if not is_of_cases.all()
        else []
    )
    notes += (
        [f"The imported cases are taken to be {'apart from' if is_apart else 'among'} those counted."]
        if imported.any()
        else []
    )

    by_group = partial(_by_group_and_date, telling, dates[is_kept])
    given = by_group(counts[is_kept], np.nan)
    is_running = _is_running(sheet, roles, columns, given)
    tables = np.array([by_group(own[is_kept], np.nan if is_running else 0.0) for own in (counts, imported)])
    from_the_rest = np.abs(2 * np.nan_to_num(given) - np.nansum(given, axis=0)).sum(axis=1)
    if len(given) > 2 and from_the_rest.min() <= _NEARLY_THE_SUM * np.nansum(given):  # as a country's rows are
        tables = np.delete(tables, from_the_rest.argmin(), axis=1)
        notes.append("One place's rows are the sum of the others', and are left out.")
    is_late = np.arange(given.shape[1]) >= _first_late_date(given, is_running)
    notes += ["A place with many cases has no count for the last dates."] if is_late.any() and len(given) > 1 else []
    days = days_of(True) if is_running and days.precision != "day" else days
    first, last = np.unique(days.spans[0]["date"][is_kept], axis=0).astype(int).T
    if is_running:
        has_a_total = np.isfinite(tables[0]).any(axis=0)
        rows_of = [rows[dates == date].tolist() for date in np.unique(dates[is_kept])]
        _refuse_renamed(sheet, tables[0], rows_of)
        first, last = np.append(first[has_a_total][0], last[has_a_total][:-1] + 1), last[has_a_total]
        totals, imports = (_carried_forward(own).sum(axis=0)[has_a_total] for own in tables)
        counts, is_late = _rises(sheet, totals, last, list(compress(rows_of, has_a_total)), skip), is_late[has_a_total]
        imported = imports if (np.diff(imports) < 0).any() else np.diff(imports, prepend=0)
        notes.append("The counts are read as running totals.")
    else:
        counts, imported = tables[0].sum(axis=0), np.nansum(tables[1], axis=0)
    counts[is_late] = np.nan
    return Tally(first, last, counts if is_apart else (counts - imported).clip(0), imported, is_running, notes), days
