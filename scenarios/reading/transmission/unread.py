"""Columns that no usual name explains. One is asked about if its values could change the answer.

Its name only makes that more or less likely: what it holds decides.
"""

import re
from collections import Counter

import numpy as np

from scenarios import Array, InputError, limits, quote
from scenarios.reading.tables import Sheet, identifier, is_unknown, simplify, yes_or_no
from scenarios.reading.transmission.roles import FEW_VALUES, MARKS, Roles

_SURELY_COUNTS = ("count", "frequency", "freq")
_MEANINGS = {
    "count": "how often each row occurred",
    "index_cases": "how many cases began each cluster",
    "ongoing": "which clusters are still going",
    "imported": "which cases were imported",
    "known_contact": "which cases were known contacts",
}
_HINTS = {
    "count": r"^(n|(case_|n_|number_of_)?(count|cases)|freq(uency)?)$",
    "index_cases": r"index|primar|seed|import|introduc",
    "ongoing": r"cens|going|ended",
    "imported": r"import|travel|abroad|overseas|foreign|introduc|autocht|(^|_)local(ly)?(_|$)",
}
# Values cannot tell a column of ages from one of counts, nor sex from any other column of two values.
_ORDINARY = re.compile(
    r"(^|_)([aâ]ge|edad|idade|alter|sex[eo]?|gender|geschlecht|m|f|(fe)?male|outcome|died|dead|death|deceased|alive|"
    r"(surviv|recover|hospital|admi[st]|sever|a?symptom|vaccin|pregnan|health|comorbid|diabet|smok|confirm|test)[a-z]*|"
    r"icu|fever|cough|rash|hcw|occupation|ethnicity|race|lab|pcr|ct|result|contacts|generation|household|"
    r"district|region|province|county|country|state|city|town|village|ward|place|location|site|setting|study|"
    r"date|day|days|week|month|year|years|duration|delay|interval|notes?|comments?)(_|$)"
)
_TELLING = 4  # rows, which would hardly all differ if each were one cluster or case
_NOTABLE = 0.05  # of the cases; marking fewer changes little
_UNLIKELY = 0.02  # a chance, for all of a table's columns together
_SOONER = 4  # standard errors


def _holds_counts(sheet: Sheet, column: int) -> bool:
    """Whether it has whole numbers, which are not just 0 and 1, and do not merely number the rows."""
    try:
        numbers = [sheet.whole_number(row, column) for row in sheet.rows if not is_unknown(row[1][column])]
    except InputError:
        return False
    in_order = sorted(numbers) if len(numbers) > FEW_VALUES else numbers  # a short tally may well be 3, 2, 1
    return max(numbers, default=0) > 1 and in_order != list(range(1, len(sheet.rows) + 1))


def _categories(sheet: Sheet, roles: Roles) -> dict[int, Array]:
    """By unread column of few values: [row], its value in lower case, or "" where it has none."""
    found = {}
    for column in roles.unsettled(sheet):
        cells = {str(cell): cell for cell in sheet.cells(column)}
        if len(cells) <= FEW_VALUES and sheet.header[column] is not None:
            words = {text: "" if is_unknown(cell) else identifier(cell)[:80].lower() for text, cell in cells.items()}
            found[column] = np.array([words[str(cell)] for cell in sheet.cells(column)])
    return found


def is_ordinary(sheet: Sheet, column: int) -> bool:
    """Whether a column has no name, or one such as age, sex or outcome."""
    return sheet.header[column] is None or _ORDINARY.search(sheet.names[column]) is not None


def _question(sheet: Sheet, roles: Roles, role: str, column: int, yes: str = "") -> InputError:
    needs_saying = not (yes_or_no(yes) or re.fullmatch(MARKS[role][0], simplify(yes))) if yes else False
    doubt = f"may say {_MEANINGS[role]}" + (f", by {quote(yes)}" if yes else "")
    return roles.question(sheet, role, column, doubt, yes if needs_saying else "")


def row_counts(sheet: Sheet, roles: Roles, has_names: bool) -> Array:
    """[row]: how many cases or pairs it stands for. A row that `has_names` is one, unless the user says otherwise."""
    for column in roles.candidates(sheet, "count"):
        if roles.is_chosen("count") or (sheet.names[column] in _SURELY_COUNTS and not has_names):
            roles.take(sheet, "count", column)
            count = np.array([sheet.whole_number(row, column, limits.TABLE_ROWS) for row in sheet.rows])
            if count.sum() > limits.TABLE_ROWS:
                raise InputError(
                    f"{sheet.source}: {sheet.heading(column)} adds up to over {limits.TABLE_ROWS:,}, the limit. "
                    "Keep to a shorter period or a smaller area."
                )
            return count
    return np.ones(len(sheet.rows), int)


def ask_about_counts(sheet: Sheet, roles: Roles, role: str, read: Array | None = None) -> None:
    """In a tally, the rows have no names, and no two agree in what was `read`, [row, role], and in their categories."""
    categories = _categories(sheet, roles) if read is not None and roles.is_open(role) else {}
    for column in roles.unsettled(sheet) if roles.is_open(role) else ():
        is_likely = re.search(_HINTS[role], sheet.names[column]) is not None
        if read is not None and not is_likely and not is_ordinary(sheet, column):
            others = (
                values for other, values in categories.items() if other != column and len(set(values)) < len(read)
            )
            is_likely = len(set(zip(*np.nan_to_num(read, nan=np.inf).T, *others, strict=True))) == len(read) >= _TELLING
        if is_likely and _holds_counts(sheet, column):
            raise _question(sheet, roles, role, column)


def _two_valued(sheet: Sheet, roles: Roles, role: str) -> dict[int, Array]:
    """The columns that may mark rows for a role. One whose name or whose words say that it does is asked about."""
    found = {}
    for column, values in _categories(sheet, roles).items() if roles.is_open(role) else ():
        words, name = sorted(set(values.tolist()) - {""}), sheet.names[column]
        if said := next((word for word in words if re.fullmatch(MARKS[role][0], simplify(word))), None):
            raise _question(sheet, roles, role, column, said)
        if len(words) > 2 or len(set(values)) < 2:
            continue
        if role in _HINTS and re.search(_HINTS[role], name) and any(yes_or_no(word) is not False for word in words):
            raise _question(sheet, roles, role, column, _likely_mark(role, name, values))
        if not is_ordinary(sheet, column) and not all(_ORDINARY.search(simplify(word)) for word in words):
            found[column] = values
    return found


def _likely_mark(role: str, name: str, values: Array) -> str:
    """Yes; or no, in a column such as `ended`; or else the rarer value."""
    is_named_for_the_rest = re.search(MARKS[role][1], name) is not None
    counts = Counter(filter(None, values.tolist()))
    return str(min(counts, key=lambda word: (yes_or_no(word) in (None, is_named_for_the_rest), counts[word])))


def ask_about_endings(sheet: Sheet, roles: Roles) -> None:
    """Any cluster may be still going, so any column of two values may say which are."""
    for column, values in _two_valued(sheet, roles, "ongoing").items():
        raise _question(sheet, roles, "ongoing", column, _likely_mark("ongoing", sheet.names[column], values))


def ask_about_imports(sheet: Sheet, roles: Roles, rows: Array, is_linked: Array) -> None:
    """Imports have no infector, and the first cases are imports. `rows` has each case's position, by onset."""
    columns = _two_valued(sheet, roles, "imported")
    for column, values in columns.items():
        for word in sorted(set(values[rows].tolist()) - {""}):
            marked = values[rows] == word
            if not _NOTABLE <= marked.mean() < 1 or is_linked[marked].mean() > _NOTABLE * is_linked.mean():
                continue
            at_the_start = int(marked.argmin())
            chance = marked.mean() ** at_the_start * (1 - is_linked.mean()) ** (marked.sum() - at_the_start)
            # Without links little can be shown, so a lone column of yes and no need only begin with a yes.
            if chance * len(columns) < _UNLIKELY or (len(columns) == 1 and at_the_start and yes_or_no(word)):
                raise _question(sheet, roles, "imported", column, word)


def ask_about_tracing(sheet: Sheet, roles: Roles, rows: Array, delays: Array) -> None:
    """Known contacts are isolated sooner than the rest. `rows` has each case's position."""
    rows, delays = rows[np.isfinite(delays)], delays[np.isfinite(delays)]
    for column, values in _two_valued(sheet, roles, "known_contact").items():
        for word in sorted(set(values[rows].tolist()) - {""}):
            own, others = delays[values[rows] == word], delays[values[rows] != word]
            if len(others) and others.mean() - own.mean() > _SOONER * delays.std() * np.hypot(
                len(own) ** -0.5, len(others) ** -0.5
            ):
                raise _question(sheet, roles, "known_contact", column, word)
