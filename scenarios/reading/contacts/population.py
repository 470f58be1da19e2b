"""Age groups as people label them, which narrow groups make up a wide one, and tables of the population by age."""

import datetime as dt
import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from scenarios import InputError, limits, quote
from scenarios.reading.tables import Cell, ReadOptions, Sheet, TableSource, find_table, is_figure, simplify

Span = tuple[float, float]  # the first age in a group, and the first beyond it

_OLD_AGE = 80  # published tables often end here, or call their last group 75-79
_OLDEST_GROUP = (60, 75)  # the least start and end of a group that can stand for everyone older
_UNIT = re.compile(r"years?(old)?|yrs?|(?<=[\d+])y|^aged?-?")
_OPEN = re.compile(r"(?:≥|>=)(\d+)|(\d+)(?:\+|plus|andover|orover|andolder|-)|\[(\d+),inf[)\]]")


def band(label: Cell) -> str:
    """An age group's name, freed of spacing, case, the kind of dash and needless decimals.

    Returns a form in which two ways of writing one label are equal.
    """
    text = unicodedata.normalize("NFKC", "" if label is None else str(label)[:100]).strip()
    if re.fullmatch(r"[0-9]+([.,][0-9]+)?([eE][+-]?[0-9]+)?", text):
        return f"{float(text.replace(',', '.')):.12g}"
    return re.sub(r"\s", "", re.sub(r"[‐-―−_]|(?<![a-z])to(?![a-z])|(?<=\d) (?=\d)", "-", text.casefold()))


def age_limits(label: Cell) -> tuple[int, float | None] | None:
    """The first age of one group, and the last if its label gives one."""
    text = _UNIT.sub("", band(label))
    if re.fullmatch(r"[0-9]+", text):
        return int(text), None
    if written := _OPEN.fullmatch(text):
        return int(next(age for age in written.groups() if age)), math.inf
    if written := re.fullmatch(r"\[?(\d+)[-,](\d+)([)\]]?)", text):
        return int(written[1]), int(written[2]) - (written[3] == ")")
    if written := re.fullmatch(r"(?:<|under-?)(\d+)", text):
        return 0, int(written[1]) - 1
    return None


def spans(labels: Sequence[Cell]) -> list[Span] | None:
    """The ages that each of a set of groups covers.

    Parameters
    ----------
    labels
        Such as "0-4", "[0,5)" or "75+", in any order. A lone age starts a group that lasts until the next.

    Returns
    -------
    list or None
        For each label, its first age and the first beyond it. None if any is not of ages, or if they overlap.
    """
    read = [found for label in labels if (found := age_limits(label))]
    if len(read) < len(labels) or len(dict(read)) < len(read):
        return None
    ends: dict[float, float] = {}
    for (first, last), (following, _) in pairwise([*sorted(read), (math.inf, None)]):
        if last is not None and not first <= last <= following:
            return None
        ends[first] = following if last is None else min(last + 1, following)  # 0-5, 5-10 means 0-4, 5-9
    return [(first, ends[first]) for first, _ in read]


def containing(narrow: Sequence[Cell], wide: Sequence[Cell]) -> list[int | None]:
    """Which wide group each narrow group lies within.

    Returns, for each narrow group its wide group's position, or None if no one group holds it all.
    """
    named = {band(label): position for position, label in enumerate(wide)}
    inner, outer = spans(narrow), spans(wide)
    if inner is None or outer is None or {band(label) for label in narrow} == set(named):
        return [named.get(band(label)) for label in narrow]
    return [
        next((position for position, (start, stop) in enumerate(outer) if start <= first and end <= stop), None)
        for first, end in inner
    ]


def unfilled(narrow: Sequence[Cell], wide: Sequence[Cell]) -> int | None:
    """Find a wide group of which the narrow groups leave some ages out.

    Parameters
    ----------
    narrow, wide
        Their labels. An open-ended group is filled by groups that reach the age of 80.

    Returns
    -------
    int or None
        The position of the first such group.
    """
    places, inner, outer = containing(narrow, wide), spans(narrow), spans(wide)
    for position in range(len(wide)):
        if position not in places:
            return position
        if inner and outer:
            start, stop = outer[position]
            parts = sorted(span for span, place in zip(inner, places, strict=True) if place == position)
            joined = all(before[1] == after[0] for before, after in pairwise(parts))
            if not joined or parts[0][0] != start or parts[-1][1] < (_OLD_AGE if stop == math.inf else stop):
                return position
    return None


def five_year_groups(count: int) -> list[str]:
    return [*(f"{age}-{age + 4}" for age in range(0, 5 * (count - 1), 5)), f"{5 * (count - 1)}+"]


def oldest_start(labels: Sequence[Cell]) -> float | None:
    """Where the oldest of some groups starts, if that is in old age: it can then stand for everyone older."""
    start, end = max(spans(labels) or [(0, 0)])
    return start if start >= _OLDEST_GROUP[0] and end >= _OLDEST_GROUP[1] else None


# Tables of the population by age.

_AGE = ("age_group", "age", "age_band", "lower_age_limit", "index")
_SIZE = ("share", "population", "count", "proportion")
_TOTALS = ("total", "sum", "all", "allages", "all-ages")
_FIVE_YEAR_TABLES = {16: "Prem et al.", 18: "Mistry et al."}  # by their numbers of groups
_FEWEST_SINGLE_YEARS = 60


def _only_counts(labels: Sequence[str]) -> bool:
    """Whether the labels are 0, 1, 2... or 1, 2, 3..., and too few to be single years of age."""
    counts = ([str(number) for number in range(first, first + len(labels))] for first in (0, 1))
    return 1 < len(labels) < _FEWEST_SINGLE_YEARS and list(labels) in counts


@dataclass(frozen=True)
class Census:
    """A population by age.

    Attributes
    ----------
    groups
        The names of its age groups.
    shares
        The share of people in each.
    """

    groups: list[str]
    shares: list[float]

    def pooled(self, groups: Sequence[Cell], name: str) -> list[float]:
        """The shares of wider groups."""
        if _only_counts(self.groups) and not _only_counts([band(group) for group in groups]):
            raise InputError(
                f"population.shares numbers its age groups {self.groups[0]} to {self.groups[-1]}, which does not say "
                f"their ages. Label them as in 0-9; or, for single years, write the last as {self.groups[-1]}+."
            )
        places = containing(self.groups, groups)
        remedy = "Use groups such as 0-19, 20-59 and 60+ that cover all ages, and start where the population's do."
        if None in places:
            lost = self.groups[places.index(None)]
            raise InputError(f"The age group {quote(lost)} of population.shares is not within any of {name}. {remedy}")
        if (short := unfilled(self.groups, groups)) is not None:
            raise InputError(f"population.shares lacks some ages of {quote(groups[short])} in {name}. {remedy}")
        shares: list[float] = np.bincount(np.array(places), self.shares).tolist()
        return shares

    def up_to(self, oldest: float) -> "Census":
        """With every group from the age of `oldest` on pooled into one, if a group starts there and others follow."""
        starts = [first for first, _ in spans(self.groups) or ()]
        if oldest not in starts or oldest == max(starts):
            return self
        groups = [group for group, first in zip(self.groups, starts, strict=True) if first < oldest]
        shares = [share for share, first in zip(self.shares, starts, strict=True) if first < oldest]
        older = sum(share for share, first in zip(self.shares, starts, strict=True) if first >= oldest)
        return Census([*groups, f"{oldest:g}+"], [*shares, older])


def _is_header(cells: list[Cell]) -> bool:
    names = {simplify(cell) for cell in cells}
    return bool(names & set(_AGE) and names & set(_SIZE))


def _is_first_age(cells: list[Cell]) -> bool:
    """Whether a table without a header starts here, with the youngest group and its size."""
    ages = spans(cells[:1])
    return len(cells) == 2 and ages is not None and ages[0][0] == 0 and not set(str(cells[1])) & set(";\t|")


def _read(source: TableSource, options: ReadOptions) -> Sheet:
    wanted = "the columns age_group and share; or no header, and two columns that start at age 0"
    sheet = find_table(source, lambda cells: _is_header(cells) or _is_first_age(cells), wanted, options)
    if _is_header(sheet.header):
        return sheet
    # pandas calls unnamed columns 0 and 1, and then age 0 comes in the row below.
    numbered = [band(cell) for cell in sheet.header] == ["0", "1"] and sheet.rows and _is_first_age(sheet.rows[0][1])
    first = [] if numbered else [(sheet.header_row, sheet.header)]
    return replace(sheet, header=["age_group", "population"], rows=first + sheet.rows)


def _numbered_groups(sheet: Sheet, labels: list[str]) -> list[str]:
    """A population does not end at 17, so groups that are numbered as the published ones are, are five years wide."""
    if not _only_counts(labels) or len(labels) not in _FIVE_YEAR_TABLES:
        return labels
    groups = five_year_groups(len(labels))
    sheet.warn(
        f"numbers its age groups {labels[0]} to {labels[-1]}. They are taken as five years each, from "
        f"{groups[0]} to {groups[-1]}, as {_FIVE_YEAR_TABLES[len(labels)]} have them. If they are single years, "
        f"write the last as {labels[-1]}+."
    )
    return groups


def read_population(source: TableSource, options: ReadOptions, where: Mapping[str, object]) -> Census:
    """Read age groups with their shares or head counts.

    Parameters
    ----------
    source
        A file's path, or a pandas frame.
    options
        Answers to what the file leaves ambiguous.
    where
        The value that each of some columns must have, for a row to be used.

    Returns
    -------
    Census
        In the table's order.

    Raises
    ------
    InputError
        If a group has no name or no size, or is given twice.
    """
    sheet = _read(source, options).where(where).with_rows()
    age, size = sheet.column(*_AGE), sheet.column(*_SIZE)
    groups: dict[str, str] = {}
    for row in sheet.rows:
        label = row[1][age]
        if label is None or isinstance(label, dt.date) or (band(label) in _TOTALS and len(sheet.rows) > 1):
            raise sheet.problem(row, age, "give the name of an age group, as text and not a date, or remove the row.")
        if band(label) in groups:
            raise sheet.problem(row, age, "this age group is given twice. Keep one, or choose rows with where.")
        if len(groups) == limits.TABLE_COLUMNS:
            raise InputError(f"{sheet.source} has over {limits.TABLE_COLUMNS:,} age groups, the limit. Pool them.")
        groups[band(label)] = band(label) if is_figure(label) else str(label)
    sizes = [sheet.number(row, size, 0, 1e15) for row in sheet.rows]
    if not (total := sum(sizes)):
        raise InputError(f"{sheet.source} has nobody in any age group. Give shares or head counts.")
    return Census(_numbered_groups(sheet, list(groups.values())), [value / total for value in sizes])
