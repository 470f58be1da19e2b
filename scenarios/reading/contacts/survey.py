"""Contact surveys: a row per respondent or per contact, a frequency table, or bands with their means."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import chain, product

from scenarios import InputError, limits
from scenarios.reading.contacts.population import age_limits
from scenarios.reading.tables import (
    ReadOptions,
    Row,
    Sheet,
    TableSource,
    first_few,
    identifier,
    is_figure,
    read_table,
    simplify,
)

# Surveys with a row per contact, such as POLYMOD: who reported each contact, and where it was.

PERSON = ("part_id", "participant_id", "respondent_id", "person_id", "participant", "respondent", "id")
SETTING = ("setting", "location", "place")
PLACES = {
    "home": ("home", "household"),
    "work_school": ("work_school", "work_or_school", "school_work", "work", "school"),
    "other": ("other", "others", "otherplace", "other_place", "transport", "leisure"),
}
PARTS = ("work", "school", "transport", "leisure")  # each is only some of its place
CONTACT = ("cont_id", "contact_id", "cnt_id")
OCCASION = ("wave", "day", "study_day", "survey_day")


def amount(sheet: Sheet, row: Row, column: int) -> float:
    """What a cell would count for, in a column that may hold anything. Text is 0."""
    cell = row[1][column]
    if is_figure(cell):
        with suppress(InputError):
            return sheet.number(row, column)
    return float(str(cell).lower() in ("true", "yes", "t", "y"))


def _found(sheet: Sheet, *choices: tuple[str, ...]) -> list[int]:
    """A column for each choice of names, if there is one. POLYMOD's names begin with cnt_."""
    columns = (sheet.find(*names, *(f"cnt_{name}" for name in names)) for names in choices)
    return [column for column in columns if column is not None]


def names_its_setting(sheet: Sheet) -> bool:
    """Whether one column names each row's place. Otherwise there is a column for each place."""
    return sheet.find(*SETTING) is not None and sheet.find(*PLACES["home"], "cnt_home") is None


def parts_beside_total(sheet: Sheet) -> list[int]:
    """The columns for work and for school, where another holds their total. None of their cells exceeds it."""
    total = sheet.find(*(prefix + name for prefix in ("", "cnt_") for name in PLACES["work_school"][:3]))
    if total is None:
        return []
    parts = _found(sheet, ("work",), ("school",))
    for row, column in product(sheet.rows, parts):
        if amount(sheet, row, column) > amount(sheet, row, total):
            remedy = (
                f"this is more than {sheet.header[total]}, which is the total of work and school. "
                "Correct the total, or give only the columns work and school."
            )
            raise sheet.problem(row, column, remedy)
    return parts


def place_columns(sheet: Sheet) -> dict[str, list[int]]:
    """The columns that hold each place's contacts.

    Returns, for home, work_school and other, the columns that add up to it.
    """
    columns = {
        "home": _found(sheet, PLACES["home"]),
        # A column for both is their total, so it is never added to them.
        "work_school": _found(sheet, PLACES["work_school"][:3]) or _found(sheet, ("work",), ("school",)),
        "other": _found(sheet, PLACES["other"][:4], ("transport",), ("leisure",)),
    }
    for place in (place for place, listed in columns.items() if not listed):
        raise InputError(f"{sheet.source} has no column {place}. Add it, or rename the one that holds it.")
    return columns


def meaning(sheet: Sheet, row: Row, column: int, meanings: dict[str, tuple[str, ...]]) -> str:
    """Which of a few things a cell says."""
    word = simplify(row[1][column])
    for thing, words in meanings.items():
        if word in words:
            return thing
    raise sheet.problem(row, column, f"give one of {', '.join(meanings)}.")


def by_person(sheet: Sheet) -> dict[str, list[Row]]:
    """A survey's rows, by who reported them."""
    column, people = sheet.column(*PERSON), defaultdict(list)
    for row in sheet.rows:
        if row[1][column] is None or simplify(row[1][column]) in ("total", "sum"):
            raise sheet.problem(row, column, "say which participant this is, or remove the row.")
        people[identifier(row[1][column])].append(row)
    return people


class Diary:
    """Counts the contacts in each participant's rows.

    Parameters
    ----------
    sheet
        The rows, with a column for each place or one that names the place.
    contacts_only
        Whether every row is a contact. If not, a participant's one row may say that they had none.

    Attributes
    ----------
    unplaced
        The rows of the contacts counted so far that had no place.
    read
        The columns that contacts are counted from.
    """

    def __init__(self, sheet: Sheet, contacts_only: bool) -> None:
        self.sheet, self._contacts_only = sheet, contacts_only
        self._setting = sheet.find(*SETTING) if names_its_setting(sheet) else None
        self._columns = place_columns(sheet) if self._setting is None else {}
        self._amount, self._contact = sheet.find("contacts"), sheet.find(*CONTACT)
        self._occasion = sheet.find_all(*OCCASION)
        self.unplaced: list[int] = []
        self.read = (
            [self._setting, self._amount]
            if self._setting is not None
            else [*chain(*self._columns.values()), *parts_beside_total(sheet)]
        )

    def _count(self, row: Row, column: int) -> int:
        cell = row[1][column]
        if cell is None or str(cell) in ("0", "1"):
            return int(str(cell) == "1")
        if str(cell).isalpha():
            return self.sheet.flag(row, column)
        return self.sheet.whole_number(row, column, limits.DAILY_CONTACTS)

    def _contacts(self, row: Row) -> tuple[str, int] | None:
        """The row's place, and how many contacts it stands for. None if it gives no place."""
        if self._setting is None:
            # Someone met in several places counts once: at home, or else at work or school.
            counts = {place: max(self._count(row, c) for c in columns) for place, columns in self._columns.items()}
            return next(((place, count) for place, count in counts.items() if count), None)
        if self._amount is not None:
            count = self.sheet.whole_number(row, self._amount, limits.DAILY_CONTACTS)
            return meaning(self.sheet, row, self._setting, PLACES), count
        return None if row[1][self._setting] is None else (meaning(self.sheet, row, self._setting, PLACES), 1)

    def holds_totals(self) -> bool:
        """Whether some row counts several contacts in several places, and so is a whole day's and not one contact's."""
        columns = [column for listed in self._columns.values() for column in listed]
        counts = ([self._count(row, column) for column in columns] for row in self.sheet.rows)
        return any(1 < max(row, default=0) < sum(row) for row in counts)

    def days(self, rows: list[Row]) -> list[Counter[str]]:
        """One participant's contacts.

        Returns, for each day or wave that they reported, the contacts in each place.
        """
        days = defaultdict(list)
        for row in rows:
            days[tuple(str(row[1][column]) for column in self._occasion)].append(row)
        return [self._day(day) for day in days.values()] or [Counter()]

    def _day(self, rows: list[Row]) -> Counter[str]:
        day: Counter[str] = Counter()
        for row in rows:
            named = self._contact is not None and row[1][self._contact] is not None
            if found := self._contacts(row):
                day[found[0]] += found[1]
            elif named or self._contacts_only or len(rows) > 1:
                day["other"] += 1
                self.unplaced.append(row[0])
        return day


# A survey participant's age: exact, in a band, or between two estimates.

AGE_GROUPS = {"under_18": ("under_18", "under18", "child", "children"), "adult": ("adult", "adults", "over_18")}
_ESTIMATES = ("part_age_est_min", "part_age_est_max")  # as socialmixr's surveys have them
_EXACT_OR_BAND = ("age_group", "age", "part_age_exact", "part_age", "participant_age", "part_age_group")
AGE = (*_EXACT_OR_BAND, *_ESTIMATES)
_ADULT, _OLDEST = 18, 130


def _ages(sheet: Sheet, row: Row) -> tuple[float, float] | None:
    """The youngest and the oldest that a participant may be. None if the row does not say."""
    for column in sheet.find_all(*_EXACT_OR_BAND):
        if (cell := row[1][column]) is None:
            continue
        if sheet.names[column] == "age_group" and (simplify(cell).replace("_", "").isalpha() or not age_limits(cell)):
            return (0, 0) if meaning(sheet, row, column, AGE_GROUPS) == "under_18" else (_ADULT, _ADULT)
        if not is_figure(cell) and (band := age_limits(cell)):
            return band[0], min(band[0] if band[1] is None else band[1], _OLDEST)
        if sheet.names[column] == "age_group":  # a bare number there is a code
            raise sheet.problem(row, column, "give under_18, adult, or a range of ages such as 18-29.")
        return (sheet.number(row, column, 0, _OLDEST),) * 2
    ends = [
        sheet.number(row, column, 0, _OLDEST) for column in sheet.find_all(*_ESTIMATES) if row[1][column] is not None
    ]
    return (min(ends), max(ends)) if ends else None


def age_group(sheet: Sheet, row: Row) -> str:
    """By the middle of a range of ages."""
    if (ages := _ages(sheet, row)) is None:
        raise sheet.problem(row, sheet.find_all(*AGE)[0], "give a number, a range of ages, under_18 or adult.")
    return "under_18" if sum(ages) / 2 < _ADULT else "adult"


def warn_of_straddling(sheet: Sheet) -> None:
    """Point out the rows whose range of ages has both children and adults."""
    columns = sheet.find_all(*AGE)
    kinds = {tuple(str(row[1][column]) for column in columns): row for row in sheet.rows}
    ranges = {kind: _ages(sheet, row) for kind, row in kinds.items()}
    both = {kind for kind, ages in ranges.items() if ages and ages[0] < _ADULT <= ages[1]}
    if rows := [number for number, cells in sheet.rows if tuple(str(cells[column]) for column in columns) in both]:
        sheet.warn(
            f"has ranges of age that lie on both sides of 18, in {len(rows):,} rows from row {rows[0]}. "
            "Each is placed by its middle."
        )


# Contact surveys: a row per respondent or per contact, a frequency table, or bands with their means.

_WEIGHT = ("weight", "weights", "part_weight", "participant_weight", "survey_weight", "sample_weight")
_FREQUENCY = ("respondents", "share", "weight", "count", "frequency", *_WEIGHT[1:])
_PLACE_COLUMNS = (*SETTING, *PLACES["home"], "cnt_home")
_SAMPLE = ("country", "survey", "study")  # each may number its participants afresh
_OWN = (*AGE, *_SAMPLE, *OCCASION, "part_gender", "part_sex", "hh_id")  # one person has one of each on one day
_LABELS = {*PERSON, *CONTACT, *_OWN, "age_group", "", "index", "unnamed_0"}
# socialmixr's standard columns that describe a contact or a day, and count nothing.
_STANDARD = re.compile(
    r"cnt_(age.*|gender|sex)|(frequency|duration)_multi|phys_contact|hh_size|dayofweek|sday_id|month|year|holiday"
)
_BAND_ENDS = re.compile(r"(contacts_)?(low|high|lower|upper|min|max|from|to)(_contacts)?")
_FEWEST_TO_SUSPECT = 10  # respondents who all report exactly one contact

_Entry = tuple[str, str, int, float]  # the age group, the place, daily contacts, weight


def _warn_of_unread(sheet: Sheet, read: Iterable[int | None], where: Mapping[str, object]) -> None:
    """Any column of numbers may be contacts or weights under a name that is not known here."""
    known, labels = set(read), _LABELS | {simplify(name) for name in where}
    unread = [
        sheet.heading(column)[:80]
        for column, name in enumerate(sheet.names)
        if column not in known
        and not _STANDARD.fullmatch(name)
        and (name not in labels or (column and not name))  # only a first column with no name numbers the rows
        and any(amount(sheet, row, column) for row in sheet.rows)
    ]
    if unread:
        sheet.warn(
            f"has columns of numbers that are not read: {first_few(unread, 30)}. If they hold contacts or weights "
            "that are not counted already, rename them or add them into the columns that are read. Otherwise remove "
            "them."
        )


def _weight(sheet: Sheet, row: Row) -> float:
    column = sheet.find(*_WEIGHT)
    return 1.0 if column is None else sheet.number(row, column, 0, 1e12)


def _respondents(sheet: Sheet, where: Mapping[str, object]) -> Iterator[_Entry]:
    columns, totals = place_columns(sheet), set()
    for row in sheet.rows:
        counts = {
            place: sum(sheet.whole_number(row, column, limits.DAILY_CONTACTS) for column in listed)
            for place, listed in columns.items()
        }
        totals.add(sum(counts.values()))
        if weight := _weight(sheet, row):
            age = age_group(sheet, row)
            yield from ((age, place, count, weight) for place, count in counts.items())
    if totals == {1} and len(sheet.rows) >= _FEWEST_TO_SUSPECT:
        raise InputError(
            f"{sheet.source} has exactly one contact in every row, so it seems to have a row per contact. "
            "Add a column part_id that says who reported each."
        )
    _warn_of_unread(sheet, [*chain(*columns.values()), *parts_beside_total(sheet), sheet.find(*_WEIGHT)], where)


def _refuse_shared_identifiers(people: Sheet, participants: Iterable[list[Row]], diary: Diary) -> None:
    """Contacts under one identifier are added up, so its rows for one day must be one person's."""
    occasion = [column for column, name in enumerate(people.names) if name in OCCASION and name in diary.sheet.names]
    own = [column for column, name in enumerate(people.names) if name in _OWN and column not in occasion]
    for rows in participants:
        seen: dict[tuple[object, ...], tuple[str, int]] = {}
        for row, column in ((row, column) for row in rows for column in own if row[1][column] is not None):
            value = identifier(row[1][column]).casefold()
            first, number = seen.setdefault((column, *(identifier(row[1][c]) for c in occasion)), (value, row[0]))
            if value != first:
                name = "age" if people.names[column] in AGE else people.names[column]
                remedy = (
                    f"this participant has another {name} in row {number}. Give each person their own identifier, and "
                    "put any column of waves or days in the table of contacts too."
                )
                raise people.problem(row, people.column(*PERSON), remedy)


def _participant(people: Sheet, rows: list[Row]) -> tuple[str, float] | None:
    """The age group and the weight that one participant's rows agree on. None if they give no age."""
    ages = people.find_all(*AGE)
    columns = [column for column in (*ages, people.find(*_WEIGHT)) if column is not None]
    aged = (row for row in rows if any(row[1][column] is not None for column in ages))
    distinct = {tuple(str(row[1][column]) for column in columns): row for row in aged}
    found = {(age_group(people, row), _weight(people, row)): row for row in distinct.values()}
    if len(found) > 1:
        first, second, *_ = found.values()
        remedy = f"this participant has another age or weight in row {first[0]}. Give each person their own identifier."
        raise people.problem(second, people.column(*PERSON), remedy)
    return next(iter(found), None)


def _diaries(diary: Diary, contacts: Mapping[str, list[Row]], people: Sheet) -> Iterator[_Entry]:
    ageless, everyone = [], by_person(people)
    for name, rows in everyone.items():
        if (participant := _participant(people, rows)) is None:
            ageless.append(rows[0][0])
            continue
        for day in diary.days(contacts.get(name, [])):
            yield from ((participant[0], place, day[place], participant[1]) for place in PLACES)
    if diary.unplaced:
        diary.sheet.warn(
            f"has contacts with no place, {len(diary.unplaced):,} in all, from row {min(diary.unplaced)}. "
            "They are counted as other."
        )
    if len(ageless) == len(everyone):
        raise InputError(f"{people.source} gives no participant an age. Fill in its column of ages.")
    if ageless:
        people.warn(f"has participants with no age, {len(ageless):,} in all, from row {ageless[0]}. They are left out.")


def _frequencies(sheet: Sheet, where: Mapping[str, object]) -> Iterator[_Entry]:
    setting, weight = (sheet.column(*SETTING), sheet.column(*_FREQUENCY))
    exact = sheet.find("contacts")
    first_rows: dict[tuple[str, str], tuple[str, int]] = {}
    for row in sheet.rows:
        place, share = meaning(sheet, row, setting, PLACES), sheet.number(row, weight, 0, 1e12)
        if not share:
            continue
        age, word = age_group(sheet, row), simplify(row[1][setting])
        part = word if word in PARTS else place
        first, number = first_rows.setdefault((age, place), (part, row[0]))
        if part != first:
            remedy = (
                f"row {number} gives {first} for {age}, and both belong to {place}. Each person's contacts there must "
                "be added, and separate frequencies do not say whose go together. Give a row per respondent, or the "
                f"frequencies of each person's total as {place} alone."
            )
            raise sheet.problem(row, setting, remedy)
        if exact is not None:
            yield age, place, sheet.whole_number(row, exact, limits.DAILY_CONTACTS), share
            continue
        # A band is split between the two whole numbers around its mean, which keeps the mean.
        mean = sheet.number(row, sheet.column("mean_contacts"), 0, limits.DAILY_CONTACTS)
        below = math.floor(mean)
        yield age, place, below, share * (below + 1 - mean)
        yield age, place, below + 1, share * (mean - below)
    ends = [column for column, name in enumerate(sheet.names) if exact is None and _BAND_ENDS.fullmatch(name)]
    _warn_of_unread(sheet, [weight, sheet.find("contacts", "mean_contacts"), *ends], where)


def _one_table(sheet: Sheet, where: Mapping[str, object]) -> Iterator[_Entry]:
    long = names_its_setting(sheet)
    counted = sheet.find("contacts", "mean_contacts") is not None and sheet.find(*_FREQUENCY) is not None
    person = sheet.find(*PERSON)
    named = [] if person is None else [str(cell) for cell in sheet.cells(person) if cell is not None]
    repeated = len(set(named)) < len(named)
    # A weight beside identifiers that repeat is a participant's own, and not a frequency.
    weighted = repeated and counted and "contacts" in sheet.names and sheet.names[sheet.column(*_FREQUENCY)] in _WEIGHT
    if long and (counted or person is None) and not weighted:
        return _frequencies(sheet, where)
    if not repeated and not long:
        return _respondents(sheet, where)
    diary = Diary(sheet, contacts_only=False)
    if diary.holds_totals():
        sheet.warn(
            "has several rows for one participant, with whole days' counts. "
            "Each row is taken as a respondent of its own."
        )
        return _respondents(sheet, where)
    contacts = by_person(sheet)
    _refuse_shared_identifiers(sheet, contacts.values(), diary)
    _warn_of_unread(sheet, [*diary.read, sheet.find(*_WEIGHT)], where)
    return _diaries(diary, contacts, sheet)


def _table(
    source: TableSource, first: tuple[str, ...], second: tuple[str, ...], wanted: str, options: ReadOptions
) -> Sheet:
    """The table whose header has one of the first names and one of the second."""
    return read_table(source, lambda names: bool({*names} & {*first} and {*names} & {*second}), wanted, options)


def _two_tables(
    source: TableSource, participants: TableSource, options: ReadOptions, where: Mapping[str, object]
) -> Iterator[_Entry]:
    sheet = _table(source, PERSON, _PLACE_COLUMNS, "part_id, and the place of each contact", options)
    people = _table(participants, PERSON, AGE, "the columns part_id and part_age", options)
    # Identifiers recur between waves and countries, so a choice of those must reach the contacts too.
    both = {name: value for name, value in where.items() if simplify(name) in {*OCCASION, *_SAMPLE} & {*sheet.names}}
    for column in (sheet.column(simplify(name)) for name in both):
        is_blank = (sheet.written(row, column) is None for row in sheet.rows)
        sheet.refuse(is_blank, column, "fill it in, since where chooses the contacts by this column.")
    sheet, people = sheet.where(both), people.where(both)
    contacts, known = by_person(sheet), by_person(people)
    for name in (name for name in contacts if name not in known):
        raise sheet.problem(
            contacts[name][0], sheet.column(*PERSON), f"{people.source} has no such participant. Add them."
        )
    diary = Diary(sheet, contacts_only=True)
    if diary.holds_totals():
        raise InputError(f"{sheet.source} has whole days' counts. Add an age column to it, and leave participants out.")
    chosen = people.where(where)
    _refuse_shared_identifiers(people, (known[name] for name in by_person(chosen)), diary)
    _warn_of_unread(sheet, diary.read, {})
    warn_of_straddling(chosen)
    _warn_of_unread(chosen, [people.find(*_WEIGHT)], where)
    return _diaries(diary, contacts, chosen)


def read_survey(
    source: TableSource,
    options: ReadOptions,
    *,
    participants: TableSource | None = None,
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
        sheet = _table(source, AGE, _PLACE_COLUMNS, wanted, options)
        name, sheet = sheet.source, sheet.where(where or {})
        entries = _one_table(sheet, where or {})
    else:
        name, entries = "The survey", _two_tables(source, participants, options, where or {})
    weights: dict[str, dict[int, float]] = {f"{a}_{p}": defaultdict(float) for a in AGE_GROUPS for p in PLACES}
    for age, place, contacts, weight in entries:
        if weight > 0:
            weights[f"{age}_{place}"][contacts] += weight
    if participants is None:
        warn_of_straddling(sheet)
    for group, counts in weights.items():
        if not counts:
            raise InputError(f"{name} has no respondents for {group}. Give both age groups in all places.")
    return {group: sorted(counts.items()) for group, counts in weights.items()}
