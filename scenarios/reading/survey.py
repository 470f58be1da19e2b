"""Contact surveys: a row per respondent, a frequency table, or bands with their means."""

import math
from collections import defaultdict
from collections.abc import Iterator

from scenarios import limits
from scenarios.errors import InputError
from scenarios.reading.table import ReadOptions, Row, Sheet, Source, read_table, simplify

_AGE_GROUPS = {"under_18": ("under_18", "under18", "child", "children"), "adult": ("adult", "adults", "over_18")}
_PLACES = {
    "home": ("home", "household"),
    "work_school": ("work_school", "work_or_school", "school_work", "work", "school"),
    "other": ("other", "others"),
}

_Entry = tuple[Row, str, int, float]  # the row, the place, daily contacts, weight


def _word(sheet: Sheet, row: Row, column: int, meanings: dict[str, tuple[str, ...]]) -> str:
    for meaning, words in meanings.items():
        if simplify(row[1][column]) in words:
            return meaning
    raise sheet.problem(row, column, f"give one of {', '.join(meanings)}.")


def _age_group(sheet: Sheet, row: Row) -> str:
    if (group := sheet.find("age_group")) is not None:
        return _word(sheet, row, group, _AGE_GROUPS)
    return "under_18" if sheet.number(row, sheet.column("age"), 0, 130) < 18 else "adult"


def _respondents(sheet: Sheet) -> Iterator[_Entry]:
    weight = sheet.find("weight")
    for place, names in _PLACES.items():
        sheet.column(*names)
        # Separate columns for work and school add up.
        columns = [column for name in names if (column := sheet.find(name)) is not None]
        for row in sheet.rows:
            contacts = sum(sheet.whole_number(row, column, limits.DAILY_CONTACTS) for column in columns)
            yield row, place, contacts, 1.0 if weight is None else sheet.number(row, weight, low=0)


def _frequencies(sheet: Sheet) -> Iterator[_Entry]:
    setting, weight = (sheet.column("setting"), sheet.column("respondents", "share", "weight", "count", "frequency"))
    exact = sheet.find("contacts")
    for row in sheet.rows:
        place, share = _word(sheet, row, setting, _PLACES), sheet.number(row, weight, low=0)
        if exact is not None:
            yield row, place, sheet.whole_number(row, exact, limits.DAILY_CONTACTS), share
            continue
        # A band is split between the two whole numbers around its mean, which keeps the mean.
        mean = sheet.number(row, sheet.column("mean_contacts"), 0, limits.DAILY_CONTACTS)
        below = math.floor(mean)
        yield row, place, below, share * (below + 1 - mean)
        yield row, place, below + 1, share * (mean - below)


def read_survey(source: Source, options: ReadOptions) -> dict[str, list[tuple[int, float]]]:
    """Pairs of (daily contacts, weight) for each age group and place."""
    sheet = read_table(
        source,
        lambda names: bool({"age", "age_group"} & set(names) and {"setting", *_PLACES["home"]} & set(names)),
        "the columns age, home, work_school and other; or age_group, setting, contacts and respondents",
        options,
    )
    weights: dict[str, dict[int, float]] = {f"{a}_{p}": defaultdict(float) for a in _AGE_GROUPS for p in _PLACES}
    for row, place, contacts, weight in (_respondents if sheet.find("setting") is None else _frequencies)(sheet):
        if weight > 0:
            weights[f"{_age_group(sheet, row)}_{place}"][contacts] += weight
    for name, counts in weights.items():
        if not counts:
            raise InputError(f"{sheet.source} has no respondents for {name}. Give both age groups in all places.")
    return {name: sorted(counts.items()) for name, counts in weights.items()}
