"""Contact matrices, square or long, and the population's age groups."""

import re
from collections.abc import Sequence
from typing import Any

from scenarios.errors import InputError
from scenarios.reading.table import ReadOptions, Row, Sheet, Source, read_table, simplify

_AGE = ("age_group", "age", "age_band")
_CONTACT_AGE = ("contact_age_group", "contact_age", "contact_age_band")
_SIZE = ("share", "population", "count", "proportion")


def _band(label: Any) -> str:
    """An age band's name, freed of spacing, case and the kind of dash."""
    return re.sub(r"\s", "", re.sub(r"[‐-―−_]|\bto\b|(?<=\d) (?=\d)", "-", str(label).casefold())).removesuffix(".0")


def read_population(source: Source, options: ReadOptions) -> tuple[list[str], list[float]]:
    """The age groups and their shares, from shares or from head counts."""
    sheet = read_table(
        source,
        lambda names: bool(set(_AGE) & set(names) and set(_SIZE) & set(names)),
        "the columns age_group and share",
        options,
    )
    age, size = sheet.column(*_AGE), sheet.column(*_SIZE)
    for row in sheet.rows:
        if row[1][age] is None or _band(row[1][age]) in ("total", "sum"):
            raise sheet.problem(row, age, "give the name of an age group, or remove the row.")
    sizes = [sheet.number(row, size, low=0) for row in sheet.rows]
    if not sum(sizes):
        raise InputError(f"{sheet.source} has nobody in any age group. Give shares or head counts.")
    return [str(cells[age]) for _, cells in sheet.rows], [value / sum(sizes) for value in sizes]


def _position(sheet: Sheet, row: Row, column: int, groups: Sequence[str]) -> int:
    bands = [_band(group) for group in groups]
    if _band(row[1][column]) not in bands:
        raise sheet.problem(row, column, f"use the population's age groups: {', '.join(groups)}.")
    return bands.index(_band(row[1][column]))


def _long_cells(sheet: Sheet, setting: str, groups: Sequence[str]) -> list[tuple[Row, int, int, int]]:
    age, other = sheet.column(*_AGE), sheet.column(*_CONTACT_AGE)
    value, place = sheet.column("daily_contacts", "contacts", "mean_contacts", "value"), sheet.find("setting")
    for row in sheet.rows:
        if place is not None and row[1][place] is None:
            raise sheet.problem(row, place, "name the setting, or remove the row.")
    rows = [row for row in sheet.rows if place is None or simplify(row[1][place]) == simplify(setting)]
    if not rows:
        raise InputError(f"{sheet.source} has no rows for the setting {setting}. Use the same name in both.")
    return [(row, value, _position(sheet, row, age, groups), _position(sheet, row, other, groups)) for row in rows]


def _square_cells(sheet: Sheet, groups: Sequence[str]) -> list[tuple[Row, int, int, int]]:
    """Rows are named in a column of their own, or else follow the order of the header."""
    bands = [_band(group) for group in groups]
    names = sheet.find(*_AGE)
    names = 0 if names is None and _band(sheet.header[0]) not in bands else names
    columns = [column for column in range(len(sheet.header)) if column != names]
    for column in columns:
        if _band(sheet.header[column]) not in bands:
            raise InputError(
                f"{sheet.source}, header, column {column + 1}: {sheet.header[column]!r} is not one of the "
                f"population's age groups. Use {', '.join(groups)}."
            )
    if len(sheet.rows) != len(columns):
        raise InputError(
            f"{sheet.source} is not square: it has {len(sheet.rows)} rows and {len(columns)} columns, ending "
            f"at row {sheet.rows[-1][0]}, column {sheet.header[-1]}. Give a row and a column for each age group."
        )
    order = [bands.index(_band(sheet.header[column])) for column in columns]
    return [
        (row, column, order[index] if names is None else _position(sheet, row, names, groups), contact)
        for index, row in enumerate(sheet.rows)
        for column, contact in zip(columns, order, strict=True)
    ]


def read_matrix(source: Source, setting: str, groups: Sequence[str], options: ReadOptions) -> list[list[float]]:
    """One setting's daily contacts, with rows and columns in the order of `groups`."""

    def is_header(names: list[str]) -> bool:
        known = sum(name in map(simplify, groups) for name in names)
        others = sum(bool(re.match(r"\d+(_|$)", name)) for name in names)  # bands, but not the population's
        square = known >= min(2, len(groups)) or others >= max(2, sum(map(bool, names)) - 1)
        return square or bool(set(_CONTACT_AGE) & set(names))

    wanted = f"the age groups ({', '.join(groups)}), or the columns age_group, contact_age_group, daily_contacts"
    sheet = read_table(source, is_header, wanted, options)
    long = sheet.find(*_CONTACT_AGE) is not None
    matrix: dict[tuple[int, int], float] = {}
    for row, column, i, j in _long_cells(sheet, setting, groups) if long else _square_cells(sheet, groups):
        if (i, j) in matrix:
            raise sheet.problem(row, column, f"the cell for {groups[i]} with {groups[j]} is given twice. Keep one.")
        matrix[i, j] = sheet.number(row, column, low=0)
    everyone = range(len(groups))
    for i, j in sorted({(i, j) for i in everyone for j in everyone} - set(matrix)):
        raise InputError(
            f"{sheet.source} has no cell for {groups[i]} with {groups[j]} in the setting {setting}. "
            "Give every pair of the population's age groups, with 0 for no contact."
        )
    return [[matrix[i, j] for j in everyone] for i in everyone]
