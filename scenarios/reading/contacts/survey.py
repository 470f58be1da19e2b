"""Contact surveys: a row per respondent or per contact, a frequency table, or bands with their means."""

import math
import warnings
from collections import defaultdict
from collections.abc import Iterator, Mapping

from scenarios import limits
from scenarios.errors import InputError, InputWarning
from scenarios.reading.contacts.diaries import PERSON, PLACES, SETTING, Diary, by_person, meaning, place_columns
from scenarios.reading.tables.table import ReadOptions, Row, Sheet, Source, read_table

_AGE_GROUPS = {"under_18": ("under_18", "under18", "child", "children"), "adult": ("adult", "adults", "over_18")}
_AGE = ("age", "part_age", "part_age_exact", "participant_age")
_FREQUENCY = ("respondents", "share", "weight", "count", "frequency")
_FEWEST_TO_SUSPECT = 10  # respondents who all report exactly one contact

_Entry = tuple[str, str, int, float]  # the age group, the place, daily contacts, weight


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=3)


def _age_group(sheet: Sheet, row: Row) -> str:
    if (group := sheet.find("age_group")) is not None:
        return meaning(sheet, row, group, _AGE_GROUPS)
    return "under_18" if sheet.number(row, sheet.column(*_AGE), 0, 130) < 18 else "adult"


def _weight(sheet: Sheet, row: Row) -> float:
    column = sheet.find("weight")
    return 1.0 if column is None else sheet.number(row, column, 0, 1e12)


def _respondents(sheet: Sheet) -> Iterator[_Entry]:
    columns, totals = place_columns(sheet), set()
    for row in sheet.rows:
        counts = {
            place: sum(sheet.whole_number(row, column, limits.DAILY_CONTACTS) for column in listed)
            for place, listed in columns.items()
        }
        totals.add(sum(counts.values()))
        if weight := _weight(sheet, row):
            age = _age_group(sheet, row)
            yield from ((age, place, count, weight) for place, count in counts.items())
    if totals == {1} and len(sheet.rows) >= _FEWEST_TO_SUSPECT:
        raise InputError(
            f"{sheet.source} has exactly one contact in every row, so it seems to have a row per contact. "
            "Add a column part_id that says who reported each."
        )


def _participant(people: Sheet, rows: list[Row]) -> tuple[str, float] | None:
    """The age group and the weight that one participant's rows agree on. None if they give no age."""
    age = people.column("age_group", *_AGE)
    columns = [column for column in (age, people.find("weight")) if column is not None]
    distinct = {tuple(str(row[1][column]) for column in columns): row for row in rows if row[1][age] is not None}
    found = {(_age_group(people, row), _weight(people, row)): row for row in distinct.values()}
    if len(found) > 1:
        first, second, *_ = found.values()
        remedy = f"this participant has another age or weight in row {first[0]}. Give each person their own identifier."
        raise people.problem(second, people.column(*PERSON), remedy)
    return next(iter(found), None)


def _diaries(diary: Diary, contacts: Mapping[str, list[Row]], people: Sheet) -> Iterator[_Entry]:
    ageless = []
    for name, rows in by_person(people).items():
        if (participant := _participant(people, rows)) is None:
            ageless.append(rows[0][0])
            continue
        for day in diary.days(contacts.get(name, [])):
            yield from ((participant[0], place, day[place], participant[1]) for place in PLACES)
    diary.warn_of_unplaced()
    if ageless:
        _warn(
            f"{people.source} has participants with no age, {len(ageless):,} in all, from row {ageless[0]}. "
            "They are left out."
        )


def _frequencies(sheet: Sheet) -> Iterator[_Entry]:
    setting, weight = (sheet.column(*SETTING), sheet.column(*_FREQUENCY))
    exact = sheet.find("contacts")
    for row in sheet.rows:
        place, share = meaning(sheet, row, setting, PLACES), sheet.number(row, weight, 0, 1e12)
        if not share:
            continue
        age = _age_group(sheet, row)
        if exact is not None:
            yield age, place, sheet.whole_number(row, exact, limits.DAILY_CONTACTS), share
            continue
        # A band is split between the two whole numbers around its mean, which keeps the mean.
        mean = sheet.number(row, sheet.column("mean_contacts"), 0, limits.DAILY_CONTACTS)
        below = math.floor(mean)
        yield age, place, below, share * (below + 1 - mean)
        yield age, place, below + 1, share * (mean - below)


def _one_table(sheet: Sheet) -> Iterator[_Entry]:
    long = sheet.find(*SETTING) is not None and sheet.find(*PLACES["home"], "cnt_home") is None
    counted = sheet.find("contacts", "mean_contacts") is not None and sheet.find(*_FREQUENCY) is not None
    person = sheet.find(*PERSON)
    if long and (counted or person is None):
        return _frequencies(sheet)
    named = [] if person is None else [str(cells[person]) for _, cells in sheet.rows if cells[person] is not None]
    if len(set(named)) == len(named) and not long:
        return _respondents(sheet)
    diary = Diary(sheet, contacts_only=False)
    if diary.holds_totals():
        _warn(
            f"{sheet.source} has several rows for one participant, with whole days' counts. "
            "Each row is taken as a respondent of its own."
        )
        return _respondents(sheet)
    return _diaries(diary, by_person(sheet), sheet)


def _two_tables(
    source: Source, participants: Source, options: ReadOptions, where: Mapping[str, object]
) -> Iterator[_Entry]:
    sheet = read_table(
        source,
        lambda names: _has(names, PERSON) and _has_place(names),
        "part_id, and the place of each contact",
        options,
    )
    people = read_table(
        participants, lambda names: _has(names, PERSON) and _has_age(names), "the columns part_id and part_age", options
    )
    contacts, known = by_person(sheet), by_person(people)
    for name in (name for name in contacts if name not in known):
        raise sheet.problem(
            contacts[name][0], sheet.column(*PERSON), f"{people.source} has no such participant. Add them."
        )
    diary = Diary(sheet, contacts_only=True)
    if diary.holds_totals():
        raise InputError(f"{sheet.source} has whole days' counts. Add an age column to it, and leave participants out.")
    return _diaries(diary, contacts, people.where(where))


def _has(names: list[str], wanted: tuple[str, ...]) -> bool:
    return bool(set(names) & set(wanted))


def _has_age(names: list[str]) -> bool:
    return _has(names, ("age_group", *_AGE))


def _has_place(names: list[str]) -> bool:
    return _has(names, (*SETTING, *PLACES["home"], "cnt_home"))


def read_survey(
    source: Source,
    options: ReadOptions,
    *,
    participants: Source | None = None,
    where: Mapping[str, object] | None = None,
) -> dict[str, list[tuple[int, float]]]:
    """Read a contact survey in any of its forms.

    Parameters
    ----------
    source
        A file's path, or a pandas frame.
    options
        Answers to what the files leave ambiguous.
    participants
        A table of everyone who took part, with their ages, if `source` lists only their contacts.
    where
        The value that each of some columns must have, for a row to be used; of `participants`, if that is given.

    Returns
    -------
    dict
        For each age group and place, such as "adult_home", pairs of daily contacts and their weight.

    Raises
    ------
    InputError
        If a cell cannot be read, or an age group has nobody.
    """
    if participants is None:
        wanted = (
            "the columns age, home, work_school and other; or age_group, setting, contacts and respondents. "
            'If the ages are in another table, write { file = "...", participants = "..." }'
        )
        sheet = read_table(source, lambda names: _has_age(names) and _has_place(names), wanted, options)
        name, entries = sheet.source, _one_table(sheet.where(where or {}))
    else:
        name, entries = "The survey", _two_tables(source, participants, options, where or {})
    weights: dict[str, dict[int, float]] = {f"{a}_{p}": defaultdict(float) for a in _AGE_GROUPS for p in PLACES}
    for age, place, contacts, weight in entries:
        if weight > 0:
            weights[f"{age}_{place}"][contacts] += weight
    for group, counts in weights.items():
        if not counts:
            raise InputError(f"{name} has no respondents for {group}. Give both age groups in all places.")
    return {group: sorted(counts.items()) for group, counts in weights.items()}
