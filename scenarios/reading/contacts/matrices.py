"""Contact matrices: read in any layout, and then put in the order of the population's age groups or pooled."""

import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from scenarios import Array, InputError, InputWarning, limits, quote
from scenarios.reading.contacts.population import (
    Census,
    band,
    containing,
    five_year_groups,
    oldest_start,
    spans,
    unfilled,
)
from scenarios.reading.tables import (
    Cell,
    ReadOptions,
    Row,
    Sheet,
    TableSource,
    find_table,
    is_figure,
    marks_missing,
    simplify,
)

# Square contact matrices: with labels on both sides, on one, or bare numbers.

AGE_COLUMN = ("age_group", "age", "age_band", "age_contactor", "participant_age_group", "participant_age", "part_age")
_NUMBERED = re.compile(r"(?:[xv]|column)?(\d+)")


@dataclass(frozen=True)
class Matrix:
    """A matrix as its file has it.

    Attributes
    ----------
    source
        The file's name, for messages.
    contacts
        A row for each group, with its columns in the same order.
    labels
        The groups' names; None if the file does not name them.
    places
        Where each name is written, for messages.
    """

    source: str
    contacts: list[list[float]]
    labels: list[Cell] | None
    places: list[str]


def _counted(labels: Sequence[Cell]) -> list[int] | None:
    """The positions, if these labels only count rows or columns, as 0, 1, 2 or V1, V2, V3 do."""
    numbers = [int(found[1]) for label in labels if (found := _NUMBERED.fullmatch(band(label)))]
    first = min(numbers, default=2)
    if first > 1 or sorted(numbers) != list(range(first, first + len(labels))):
        return None
    return [number - first for number in numbers]


def _are_groups(cells: Sequence[Cell], known: set[str]) -> bool:
    return {band(cell) for cell in cells} <= known or spans(cells) is not None


def _without_spare_columns(sheet: Sheet, known: set[str]) -> Sheet:
    """Without the empty columns beside a matrix, and those of notes after it."""

    def is_spare(column: int) -> bool:
        name, cells = sheet.header[column], [cell for cell in sheet.cells(column) if cell is not None]
        if name is None:
            return not cells
        has_groups = sheet.names[column] in AGE_COLUMN or _are_groups([name], known) or _NUMBERED.fullmatch(band(name))
        return column >= len(sheet.rows) and not has_groups and not any(map(is_figure, [name, *cells]))

    kept = [column for column in range(len(sheet.header)) if not is_spare(column)]
    if len(kept) == len(sheet.header) or not kept:
        return sheet
    rows = [(number, [cells[column] for column in kept]) for number, cells in sheet.rows]
    return replace(sheet, header=[sheet.header[column] for column in kept], rows=rows, words={})


def _without_header(sheet: Sheet, known: set[str]) -> Sheet | None:
    """The table with its first row as data, if that row is numbers that are not the names of groups."""
    first, size = sheet.header, len(sheet.rows) + 1
    labelled = len(first) == size + 1 and _are_groups(first[:1], known)
    numbers = first[1:] if labelled else first
    if 2 * sum(map(is_figure, numbers)) < len(numbers):
        return None
    if not labelled and _are_groups(first if is_figure(first[0]) else first[1:], known):
        # Whole numbers may be either. They are data if only that makes a square, and they are not the labels wanted.
        ages = set(spans(first) or ())
        wanted = {band(cell) for cell in first} == known or (ages and ages == set(spans(list(known)) or ()))
        counts_columns = _counted(first) == list(range(size)) and (size > 2 or sheet.index)
        if len(first) != size or not is_figure(first[0]) or wanted or counts_columns:
            return None
    header: list[Cell] = ["age_group"] if labelled else []
    header += [f"V{column}" for column in range(1, len(numbers) + 1)]
    return replace(sheet, header=header, rows=[(sheet.header_row, first), *sheet.rows])


def _column_of_names(sheet: Sheet, known: set[str]) -> int | None:
    named, corner = sheet.find(*AGE_COLUMN, "index"), sheet.header[0]
    if named is not None:
        return named
    unnamed = [column for column, cell in enumerate(sheet.header) if cell is None]
    if unnamed:
        return unnamed[0]
    heads_numbers = band(corner) in known or spans([corner]) or _NUMBERED.fullmatch(band(corner)) or is_figure(corner)
    misspelt = len(sheet.header) == len(sheet.rows) and is_figure(sheet.rows[0][1][0])
    return None if heads_numbers or misspelt else 0


def _order_of_rows(sheet: Sheet, names: int | None, labels: list[Cell]) -> list[int]:
    """For each row, the column that is of the same group."""
    written = [sheet.index.get(number) if names is None else cells[names] for number, cells in sheet.rows]
    own = {band(label): position for position, label in enumerate(labels)}
    if {band(label) for label in written} == set(own):
        return [own[band(label)] for label in written]
    down, across = _counted(written), _counted(labels)
    if down:
        return [across.index(position) for position in down] if across else down
    ages, header_ages = spans(written), spans(labels)
    if ages and header_ages and set(ages) == set(header_ages):
        return [header_ages.index(span) for span in ages]
    if names is None:
        return list(range(len(labels)))
    wrong = next(row for row in sheet.rows if own.pop(band(row[1][names]), None) is None)
    raise sheet.problem(wrong, names, f"name each of the header's groups once: {quote(', '.join(map(str, labels)))}.")


def read_square(sheet: Sheet, known: set[str]) -> Matrix:
    """Read a square matrix, matching its rows to its columns by label.

    It has no labels if the table's only count its columns.
    """
    sheet = _without_spare_columns(sheet, known)
    sheet = _without_header(sheet, known) or sheet
    names = _column_of_names(sheet, known)
    columns = [column for column in range(len(sheet.header)) if column != names]
    if len(sheet.rows) != len(columns) or not columns:
        last = sheet.rows[-1][0] if sheet.rows else sheet.header_row
        raise InputError(
            f"{sheet.source} is not square: it has {len(sheet.rows)} rows and {len(columns)} columns of contacts, "
            f"ending at row {last}, column {sheet.header[-1]}. "
            "Give a row and a column for each age group."
        )
    labels, places = [sheet.header[column] for column in columns], [f"header, column {c + 1}" for c in columns]
    counted = _counted(labels)
    if counted and counted == sorted(counted) and names is not None and not _counted(sheet.cells(names)):
        labels, counted = sheet.cells(names), None  # only the rows are named
        places = [f"row {number}, column {names + 1}" for number, _ in sheet.rows]
    bands = [band(label) for label in labels]
    for position, label in enumerate(labels):
        if label is None or bands.index(bands[position]) < position:
            raise InputError(f"{sheet.source}, {places[position]}: give each age group a name of its own.")
    order = _order_of_rows(sheet, names, labels)
    rows = [row for _, row in sorted(zip(order, sheet.rows, strict=True), key=lambda pair: pair[0])]
    contacts = [[sheet.number(row, column, 0, 1e15) for column in columns] for row in rows]
    if counted is None or set(bands) == known:
        return Matrix(sheet.source, contacts, labels, places)
    ascending = sorted(range(len(counted)), key=counted.__getitem__)
    return Matrix(sheet.source, [[contacts[i][j] for j in ascending] for i in ascending], None, [])


# Finding a contact matrix in a table, and reading the long layout: a row for each pair of age groups.

# conmat and contactdata go "from" the person "to" the contact. Prem et al. (2021) spell it "cotactee".
_OWN_AGE = (*AGE_COLUMN, "age_group_from", "age_from")
_CONTACT_AGE = (
    *("contact_age_group", "contact_age", "contact_age_band", "cnt_age"),
    *("age_contactee", "age_cotactee", "age_group_to", "age_to"),
)
_CONTACTS = (
    "daily_contacts",
    "contacts",
    "mean_contacts",
    "mean_number_of_contacts",
    "contact_rate",
    "contact",
    "value",
    "freq",
)
_PLACE = ("location_contact", "setting", "location")


def _starts_matrix(cells: list[Cell], known: set[str]) -> bool:
    """Whether a row is a long table's header; or is nearly all age groups or numbers, as a square's first row is."""
    given = [cell for cell in cells if cell is not None and not marks_missing(cell)]
    is_long = any(simplify(cell) in _CONTACT_AGE for cell in cells)
    if is_long or sum(band(cell) in known for cell in given) >= min(2, len(known)):
        return True
    fitting = sum(bool(is_figure(cell) or _NUMBERED.fullmatch(band(cell)) or spans([cell])) for cell in given)
    return fitting >= max(2, len(given) - 1) or (len(known) == len(cells) == 1 and is_figure(cells[0]))


def _rows_of_setting(sheet: Sheet, setting: str, chosen: set[str]) -> list[Row]:
    place = sheet.find(*_PLACE)
    if place is None or sheet.names[place] in chosen:
        return sheet.rows
    sheet.refuse((cell is None for cell in sheet.cells(place)), place, "name the setting, or remove the row.")
    names = {cell: simplify(cell) for cell in set(map(str, sheet.cells(place)))}
    wanted = "others" if simplify(setting) == "other" and "other" not in names.values() else simplify(setting)
    if wanted not in names.values():
        listed = ", ".join(sorted(set(names.values()))[:10])
        raise InputError(
            f"{sheet.source} has no rows for the setting {setting}, only for {listed}. Use the "
            f'same name in both, or write {{ file = "...", where = {{ {sheet.names[place]} = "NAME" }} }}.'
        )
    return [row for row in sheet.rows if names[str(row[1][place])] == wanted]


def _given_twice(sheet: Sheet, first: Row, row: Row, columns: tuple[int, int, int]) -> InputError:
    differing = [
        f'{name} = "{cell}"'
        for column, (name, cell, other) in enumerate(zip(sheet.names, first[1], row[1], strict=True))
        if name and column not in columns and str(cell) != str(other)
    ]
    remedy = f'Choose rows, as in {{ file = "...", where = {{ {differing[0]} }} }}.' if differing else "Keep one."
    pair = f"{row[1][columns[0]]} with {row[1][columns[1]]}"
    return sheet.problem(row, columns[2], f"the cell for {pair} is given twice, first in row {first[0]}. {remedy}")


def _long(sheet: Sheet, setting: str, chosen: set[str]) -> Matrix:
    age, other, value = sheet.column(*_OWN_AGE), sheet.column(*_CONTACT_AGE), sheet.column(*_CONTACTS)
    groups: dict[str, tuple[Cell, str]] = {}
    cells: dict[tuple[str, str], Row] = {}
    for row in _rows_of_setting(sheet, setting, chosen):
        for column in (age, other):
            if row[1][column] is None:
                raise sheet.problem(row, column, "name the age group, or remove the row.")
            groups.setdefault(band(row[1][column]), (row[1][column], f"row {row[0]}, column {sheet.header[column]}"))
        if len(groups) > limits.TABLE_COLUMNS:
            raise InputError(f"{sheet.source} has over {limits.TABLE_COLUMNS:,} age groups, the limit. Pool them.")
        first = cells.setdefault((band(row[1][age]), band(row[1][other])), row)
        if first is not row:
            raise _given_twice(sheet, first, row, (age, other, value))
    for one, another in ((i, j) for i in groups for j in groups if (i, j) not in cells):
        raise InputError(
            f"{sheet.source} has no cell for {groups[one][0]} with {groups[another][0]} in the setting {setting}. "
            "Give every pair of the population's age groups, with 0 for no contact."
        )
    contacts = [[sheet.number(cells[i, j], value, 0, 1e15) for j in groups] for i in groups]
    return Matrix(sheet.source, contacts, [name for name, _ in groups.values()], [at for _, at in groups.values()])


def read_layout(
    source: TableSource, setting: str, groups: Sequence[str], options: ReadOptions, where: Mapping[str, object]
) -> Matrix:
    """Read a matrix in any layout, with the age groups that it has.

    Parameters
    ----------
    source
        A file's path, or a pandas frame.
    setting
        The setting whose rows are wanted, if the table is long and has several.
    groups
        The population's age groups, by which labels are told from numbers.
    options
        Answers to what the file leaves ambiguous.
    where
        The value that each of some columns must have, for a row to be used.

    Returns
    -------
    Matrix
        Not yet fitted to `groups`.

    Raises
    ------
    InputError
        If it is not square, or a cell is missing, given twice or not a number.
    """
    known = {band(group) for group in groups}
    wanted = (
        f"the age groups ({', '.join(groups)}); or the columns age_group, contact_age_group, daily_contacts; "
        "or numbers alone"
    )
    sheet = find_table(source, lambda cells: _starts_matrix(cells, known), wanted, options).where(where)
    if sheet.find(*_CONTACT_AGE) is None:
        return read_square(sheet, known)
    return _long(sheet.with_rows(), setting, {simplify(name) for name in where})


# A contact matrix fitted to the population's age groups: put in their order, or pooled into them.

# Published matrices without labels, by their size: Prem et al.'s, and two of Mistry et al.'s.
_PUBLISHED_GROUPS = {16: five_year_groups(16), 18: five_year_groups(18), 85: [*map(str, range(84)), "84+"]}
_EXACT_BALANCE = 0.002
_NOTABLE_IMBALANCE = 0.1


def _implied_labels(matrix: Matrix, groups: Sequence[str], census: Census | None) -> list[Cell]:
    size = len(matrix.contacts)
    own = next((labels for labels in (groups, census.groups if census else ()) if len(labels) == size), None)
    ages = spans(own or ())
    if ages and ages != sorted(ages):
        raise InputError(
            f"{matrix.source} has no labels, and the population's age groups are not in order of age, so "
            "its rows could be either way. Label it, or sort the groups."
        )
    if not own and size not in _PUBLISHED_GROUPS:
        raise InputError(
            f"{matrix.source} has {size} rows and no labels, but the population has {len(groups)} age groups. "
            "Give a row and a column for each, or a header that names its own."
        )
    return list(own or _PUBLISHED_GROUPS[size])


def _reaching_the_oldest(source: str, labels: list[Cell], groups: Sequence[str], census: Census | None) -> list[Cell]:
    """Surveys stop at about 80, and populations do not. So a matrix's oldest group stands for everyone older too."""
    ages, peoples = spans(labels), spans(census.groups if census else groups)
    if not ages or not peoples or max(ages)[1] >= max(peoples)[1] or oldest_start(labels) is None:
        return labels
    oldest = labels[ages.index(max(ages))]
    if max(peoples)[0] > max(ages)[0]:
        message = f"{source} ends at the age group {oldest}, so everyone older is given that group's contacts."
        warnings.warn(message, InputWarning, stacklevel=3)
    return [f"{max(ages)[0]:g}+" if label == oldest else label for label in labels]


def oldest_in(matrix: Matrix, groups: Sequence[str]) -> float | None:
    """Where a matrix's oldest group starts, if it is of ages and can stand for everyone older."""
    if matrix.labels is None and len(matrix.contacts) == len(groups):
        return None
    return oldest_start(matrix.labels or _PUBLISHED_GROUPS.get(len(matrix.contacts), ()))


def _places(matrix: Matrix, labels: list[Cell], groups: Sequence[str]) -> list[int]:
    places, listed = containing(labels, groups), ", ".join(groups)
    if None in places and len(labels) == len(groups):  # nothing is to be pooled, so name the first that differs
        known = {band(group) for group in groups}
        places = [place if band(label) in known else None for label, place in zip(labels, places, strict=True)]
    if None in places:
        lost = places.index(None)
        where = matrix.places[lost] if matrix.labels else f"whose {len(labels)} rows have no labels"
        raise InputError(
            f"{matrix.source}, {where}: {quote(str(labels[lost]))} is not one of the population's age groups. "
            f"Use {listed}, or narrower groups that make those up."
        )
    if (short := unfilled(labels, groups)) is not None:
        raise InputError(
            f"{matrix.source} lacks some or all of the age group {groups[short]}. Give every pair of {listed}, "
            "with 0 for no contact."
        )
    return [place for place in places if place is not None]


def _imbalance(contacts: Array, shares: Array) -> float:
    """How far the contacts of one group with another, in all, differ from the other's with it: 0 to 1."""
    totals = shares[:, None] * contacts * (1 - np.eye(len(shares)))
    return float(np.abs(totals - totals.T).sum() / max(2 * totals.sum(), 1e-300))


def _right_way_round(source: str, contacts: Array, shares: Array, may_turn: bool) -> Array:
    given, turned = _imbalance(contacts, shares), _imbalance(contacts.T, shares)
    is_exact_if_turned = turned < _EXACT_BALANCE < given / 5  # as conmat's are, whose columns are the case's group
    if not shares.all() or not (is_exact_if_turned or (given > _NOTABLE_IMBALANCE and turned < given / 2)):
        return contacts
    is_turned = is_exact_if_turned and may_turn
    action = (
        'So its columns are taken as the case\'s age group. If its rows are, write { file = "...", transpose = false }.'
        if is_turned
        else 'Rows must be the case\'s age group. To swap them, write { file = "...", transpose = true }.'
    )
    warnings.warn(
        f"{source} fits the population far better transposed: the contacts that two groups report with each "
        f"other are out of balance by {given:.0%}, but would be by {turned:.0%}. {action}",
        InputWarning,
        stacklevel=3,
    )
    return contacts.T if is_turned else contacts


def read_matrix(
    source: TableSource,
    setting: str,
    groups: Sequence[str],
    options: ReadOptions,
    *,
    census: Census | None = None,
    where: Mapping[str, object] | None = None,
    transpose: bool | None = None,
) -> list[list[float]]:
    """Read one setting's daily contacts.

    A matrix of narrower groups is pooled: its columns are added, and its rows averaged by population.

    Parameters
    ----------
    source
        A file's path, or a pandas frame.
    setting
        The setting's name, which chooses the rows of a long table.
    groups
        The age groups wanted.
    options
        Answers to what the file leaves ambiguous.
    census
        The population, by the narrowest groups known.
    where
        The value that each of some columns must have, for a row to be used.
    transpose
        Whether the table has the case's age group across, and the contact's down. By default it has, if only
        that puts it in exact balance.

    Returns
    -------
    list of list of float
        A row for the case's age group and a column for the contact's, in the order of `groups`.

    Raises
    ------
    InputError
        If the table is not a matrix, or its groups do not make up `groups`.

    Warns
    -----
    InputWarning
        If it fits the population far better transposed.
    """
    matrix = read_layout(source, setting, groups, options, where or {})
    if list(groups) == ["all"] and len(matrix.contacts) > 1 and not (census and len(census.groups) > 1):
        raise InputError(
            f"{matrix.source} has {len(matrix.contacts)} age groups, and the scenario has no population. Set "
            'population.shares to a table with the columns age_group and share, as in shares = "population.csv".'
        )
    labels = _reaching_the_oldest(
        matrix.source, matrix.labels or _implied_labels(matrix, groups, census), groups, census
    )
    member = np.eye(len(groups))[_places(matrix, labels, groups)]
    contacts = np.array(matrix.contacts).T if transpose else np.array(matrix.contacts)
    weights = member
    if census is not None and None not in containing(census.groups, labels):
        shares = np.array(census.pooled(labels, f"the age groups of {matrix.source}"))
        contacts = _right_way_round(matrix.source, contacts, shares, transpose is None)
        weights = member * shares[:, None]
        weights = np.where(weights.any(axis=0), weights, member)  # a group with nobody in it takes the plain mean
    elif len(labels) != len(groups):
        raise InputError(
            f"{matrix.source} has {len(labels)} age groups, {labels[0]} to {labels[-1]}, and pooling them needs the "
            "population of each. Beside it, set population.shares to a table by those groups or by single years, "
            "and population.age_groups to the groups that you want. Write the oldest group as in 75+."
        )
    pooled: list[list[float]] = ((weights / weights.sum(axis=0)).T @ contacts @ member).tolist()
    return pooled
