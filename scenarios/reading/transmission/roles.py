"""How a table of cases, links or pairs is read: which column has which role.

A role is found as the user says, or by the field's usual names. A name is only a guess, so each is tested against the
column's values: dates here, and people in `network.py`.
"""

import re
import shlex
import warnings
from collections.abc import Collection, Iterable, Mapping, Sequence

import numpy as np

from scenarios import Array, InputError, InputWarning, quote, suggest
from scenarios.reading.dates.written import could_be_a_day, says_never
from scenarios.reading.tables import Row, Sheet, identifier, is_unknown, simplify

EVENTS = ("onset", "onset_start", "onset_end", "infection", "exposure_start", "exposure_end")
PEOPLE = ("source", "recipient")
PAIR_EVENTS = tuple(f"{person}_{event}" for person in PEOPLE for event in EVENTS)

_OWN_ID = ("case_id", "id", "caseid", "case", "case_no", "case_number", "patient_id", "person_id", "case_name", "name")
_REPORTS = ("report", "reported", "reporting", "notification", "notified")
_UNIQUE_ID = ("uuid", "uid", "case_uuid", "visual_id")


def _names_of_date(event: str) -> tuple[str, ...]:
    return f"date_of_{event}", f"date_{event}", f"{event}_date", f"dt_{event}", f"{event}_day", f"dateof{event}"


# The likeliest come first. `person_of` recognises more, such as Go.Data's sourcePerson.id and SORMAS's sourceCaseUuid.
USUAL_NAMES = {
    "id": (*_OWN_ID, *_UNIQUE_ID),
    "infector": ("infector", "infector_id", "infected_by", "source_id", "source_case", "source_case_id"),
    "from": ("from", "from_id", "infector", "infector_id", "infected_by", "source_id", "source_case"),
    "to": ("to", "to_id", "infectee", "infectee_id", "recipient", "recipient_id", "target"),
    "source": ("source_id", "infector_id", "infector"),
    "recipient": ("recipient_id", "infectee_id", "infectee", "recipient", "to"),
    "pair": ("pair", "id", "pair_id"),
    "status": (
        *("case_status", "status", "classification", "case_classification"),
        *("final_classification", "final_status", "case_definition", "epi_case_definition", "epi_case_def"),
        *("classification_finale", "statut", "clasificación", "clasificación_final", "is_case", "is_a_case"),
    ),
    "was_case": ("was_case", "is_case", "became_case", "target_person_type", "contact_status"),
    "source_was_case": ("source_person_type",),
    "growing": ("growing",),
    "isolated": ("isolated", "isolation", *_names_of_date("isolation"), *_names_of_date("isolated")),
    "reported": (
        *(name for event in _REPORTS for name in _names_of_date(event)),
        *("reported", "notified", "reported_on", "date_de_notification", "fecha_de_notificación", "dt_notific"),
    ),
    "imported": ("imported", "is_imported", "imported_case", "import", "importé", "importado"),
    "known_contact": (
        "known_contact",
        "was_known_contact",
        "listed_contact",
        "on_contact_list",
        "was_contact",
        "traced",
    ),
    "size": ("size", "cluster_size", "chain_size", "outbreak_size", "final_size"),
    "generations": ("generations", "chain_length", "length"),
    "infectees": ("infectees", "secondary_cases", "offspring", "secondary_infections"),
    "count": ("count", "frequency", "freq", "n", "clusters", "chains", "outbreaks", "number_of_clusters"),
    "index_cases": ("index_cases", "n_index", "primary_cases", "introductions", "seeds"),
    "ongoing": ("ongoing", "censored", "still_going"),
    "onset": ("date_of_prodrome", "date_prodrome", "prodrome"),
}
# These often mean something else, such as where a report came from. They need the values to bear them out.
DOUBTFUL_NAMES = {
    "infector": ("contact_id", "source"),  # in Global.health's lists, Contact_ID is the infector
    "from": ("source", "caze_uuid"),
    "to": ("case_id", "id", "person_uuid"),
    "source": ("source", "from"),
}
_PERSON = {"infector": "source", "from": "source", "source": "source", "to": "recipient", "recipient": "recipient"}
_ID_WORDS = {"id", "uid", "uuid", "visual", "case", "person", "patient", "no", "number", "code", "name"}
_PEOPLE = {
    **dict.fromkeys(("source", "infector", "primary", "index"), "source"),
    **dict.fromkeys(("recipient", "infectee", "secondary", "target", "resulting"), "recipient"),
}
_ROWS_TESTED = 1_000
FEW_VALUES = 12  # in a column of categories
_MAY_BE_FLAGS = ("infection", "isolated", "isolation", "reported", "notified")
# The roles that mark some rows, with their own words for yes and for no.
MARKS = {
    "imported": (
        r"import(ed|é|ado)?(_case)?|abroad|overseas|travel(_related|_associated)?",
        r"local.*|domestic|auto?cht.*|community",
    ),
    "ongoing": (r"on_?going|open|active|censored|en_cours", r"closed|ended|over|finished|completed?|extinct|terminé"),
    "known_contact": (r"known(_contact)?|traced|listed", r"untraced|unlisted|not_(traced|listed)"),
}
_DATE_WORDS = {"date", "dt", "day"}
_FILLERS = _DATE_WORDS | {"of", "case", "symptom", "symptoms", "illness", "bound", "window", "events"}
_SYNONYMS = {
    **dict.fromkeys(("infector", "primary", "index"), "source"),
    **dict.fromkeys(("infectee", "secondary"), "recipient"),
    **dict.fromkeys(("first", "earliest", "min", "lower", "lwr", "left", "begin"), "start"),
    **dict.fromkeys(("last", "latest", "max", "upper", "upr", "right"), "end"),
    **dict.fromkeys(("exp", "exposed", "infection", "infected"), "exposure"),
}


def _words_of(name: str) -> list[str]:
    """The words of a name, even if they are run together, as DATEOFONSET is."""
    known = sorted({*_FILLERS, *_SYNONYMS, *_SYNONYMS.values(), "onset"}, key=len, reverse=True)
    words = re.findall("|".join(known), name)
    return words if "".join(words) == name else name.split("_")


def event_of(name: str) -> str | None:
    """Recognise the name of a column of dates, whatever the order of its words."""
    written = set(_words_of(name))
    words = {_SYNONYMS.get(word, word) for word in written - _FILLERS}
    role = "_".join(word for word in (*PEOPLE, "onset", "exposure", "start", "end") if word in words)
    if set(role.split("_")) != words:
        return None
    if role.endswith("exposure"):
        # A column called just "exposure" usually says where, not when; and so does "source of infection".
        is_date = written & _DATE_WORDS or (name.endswith("infection") and "of" not in written)
        return role.replace("exposure", "infection") if is_date else None
    return role if role in EVENTS or role in PAIR_EVENTS else None


def person_of(name: str) -> str | None:
    """Recognise a column that identifies the source or the recipient, such as infector.case or Index ID."""
    words = set(name.split("_"))
    others = words - _ID_WORDS
    return _PEOPLE.get(others.pop()) if len(others) == 1 < len(words) else None


def holds_days(sheet: Sheet, column: int) -> bool:
    """Whether most of its values could be days, apart from "never". A column of yes and no, as 1 and 0, could not."""
    cells = [cells[column] for _, cells in sheet.rows[:_ROWS_TESTED] if not is_unknown(cells[column])]
    values = {identifier(cell) for cell in cells}
    is_flag = sheet.names[column] in _MAY_BE_FLAGS and "1" in values and values <= {"0", "1"} and len(cells) > 4
    others = [cell for cell in cells if not says_never(cell)]
    return not is_flag and 2 * sum(map(could_be_a_day, others)) >= len(others)


class Roles:
    """Finds columns by role, and remembers what it found.

    Parameters
    ----------
    chosen
        The column that the user names for each role. "none" or None says that there is no such column.
        For a role that marks some rows, NAME=VALUE gives the value that means yes.
    ignore
        The names of columns that are neither read nor asked about.

    Attributes
    ----------
    found
        The heading of the column taken for each role.
    notes
        The guesses that the values did not bear out, and the like.
    """

    def __init__(self, chosen: Mapping[str, str | None], ignore: Collection[str] = ()) -> None:
        self._written = {event_of(simplify(role)) or simplify(role): name for role, name in chosen.items()}
        self._yes: dict[str, str] = {}
        for role in MARKS:
            if with_value := re.fullmatch(r"([^=(]+)=(.+)", self._written.get(role) or ""):
                self._written[role], self._yes[role] = with_value.groups()
        self._chosen = {role: simplify(name or "none") for role, name in self._written.items()}
        self.ignored = {simplify(name): name for name in ([ignore] if isinstance(ignore, str) else ignore)}
        self.found: dict[str, str] = {}
        self.notes: list[str] = []
        self._read: set[tuple[int, int]] = set()

    def is_chosen(self, role: str) -> bool:
        return role in self._chosen

    def summed(self, sheet: Sheet, role: str) -> list[int]:
        """The columns that the user names for a role as A+B."""
        return [sheet.column(name) for name in self._parts(role, [sheet])]

    def _parts(self, role: str, sheets: Sequence[Sheet]) -> list[str]:
        name = self._chosen.get(role, "none")
        is_whole = role not in ("cases", "total", "group") or any(name in sheet.names for sheet in sheets)
        parts = [name] if is_whole else map(simplify, str(self._written.get(role)).split("+"))
        return [part for part in parts if part not in ("", "none")]

    def is_doubtful(self, sheet: Sheet, role: str, column: int) -> bool:
        return role not in self._chosen and sheet.names[column] in DOUBTFUL_NAMES.get(role, ())

    def take(self, sheet: Sheet, role: str, column: int) -> int:
        self.found[role] = str(sheet.header[column])
        self._read.add((id(sheet), column))
        return column

    def question(self, sheet: Sheet, role: str, column: int, doubt: str, yes: str = "") -> InputError:
        """Ask whether a column has a role. `doubt` follows its heading, and `yes` is the value that marks a row."""
        heading = sheet.heading(column)
        name = re.sub("[=(]", " ", heading) + f"={yes}" if yes else heading.replace("=", " ")
        return InputError(
            f"{sheet.source}: {heading} {doubt}. If so, give --column {shlex.quote(f'{role}={name}')}, and otherwise "
            f"--ignore {shlex.quote(heading)}."
        )

    def is_open(self, role: str) -> bool:
        """Whether no column has a role, and the user has not said that none has."""
        return role not in self.found and role not in self._chosen

    def reject(self, sheet: Sheet, role: str, column: int, evidence: str) -> None:
        heading = sheet.header[column]
        self.notes.append(
            f"{sheet.source}: {heading} is not read as {role}, since {evidence}. If it is that, give "
            f"--column {shlex.quote(f'{role}={heading}')}."
        )

    def warn(self, more: Iterable[str] = ()) -> tuple[str, ...]:
        """Give the notes as warnings, with any `more`; and return them all."""
        notes = (*self.notes, *more)
        for note in notes:
            warnings.warn(note, InputWarning, stacklevel=5)
        return notes

    def _candidates(self, names: Sequence[str], role: str) -> list[str]:
        if role in self._chosen:
            return [self._chosen[role]] if self._chosen[role] in names else []
        free = [name for name in dict.fromkeys(names) if name not in self._chosen.values() and name not in self.ignored]
        if role in (*EVENTS, *PAIR_EVENTS) and (events := [name for name in free if event_of(name) == role]):
            return [role] if role in events else events
        by_words = [name for name in free if role in _PERSON and person_of(name) == _PERSON[role]]
        listed = (*USUAL_NAMES.get(role, ()), *by_words, *DOUBTFUL_NAMES.get(role, ()))
        return [name for name in dict.fromkeys(listed) if name in free]

    def count(self, names: Sequence[str], roles: Iterable[str]) -> int:
        """Count the columns of a header that have any of these roles."""
        return len({name for role in roles for name in self._candidates(names, role)})

    def candidates(self, sheet: Sheet, role: str) -> list[int]:
        """List every column that might have a role."""
        return [sheet.column(name) for name in self._candidates(sheet.names, role)]

    def _dated(self, sheet: Sheet, role: str) -> list[int]:
        """The candidates whose values could be dates. A lone onset is kept, so that its error can name the cell."""
        candidates = self.candidates(sheet, role)
        if self.is_chosen(role) or (len(candidates) == 1 and "onset" in role):
            return candidates
        dated = [column for column in candidates if holds_days(sheet, column)]
        if candidates and not dated and role != "reported":
            self.reject(sheet, role, candidates[0], "it does not hold dates")
        filled = [column for column in dated if any(map(could_be_a_day, sheet.cells(column)))]
        if len(filled) > 1 and role != "reported":
            first, second = (sheet.header[column] for column in filled[:2])
            raise InputError(f"{sheet.source} has both {first} and {second}. Choose with --column {role}=NAME.")
        return filled or dated

    def find(self, sheet: Sheet, roles: Iterable[str]) -> dict[str, int]:
        """Find the columns that have these roles."""
        positions = {}
        for role in roles:
            is_date = role in (*EVENTS, *PAIR_EVENTS, "isolated", "reported")
            if candidates := self._dated(sheet, role) if is_date else self.candidates(sheet, role):
                positions[role] = self.take(sheet, role, candidates[0])
        return positions

    def column(self, sheet: Sheet, role: str) -> int | None:
        """Find the column that has one role, if any has."""
        return self.find(sheet, [role]).get(role)

    def marks(self, sheet: Sheet, role: str) -> Array:
        """[row]: 1 for yes, 0 for no, and NaN. A column that says only yes is a tick box, so a blank in it is a no."""
        if (column := self.column(sheet, role)) is None:
            return np.full(len(sheet.rows), np.nan)
        marks = np.array([self._mark(sheet, row, role, column) for row in sheet.rows], float)
        if role in self._yes and 1 not in marks:
            raise InputError(f"--column {role}: {sheet.heading(column)} never says {quote(self._yes[role])}.")
        is_blank = np.array([cell is None for cell in sheet.cells(column)])
        if is_blank.any() and 1 in marks and 0 not in marks:
            marks[is_blank] = 0
            self.notes.append(f"{sheet.source}: {sheet.heading(column)} never says no, so a blank is taken as no.")
        return marks

    def _mark(self, sheet: Sheet, row: Row, role: str, column: int) -> float:
        if is_unknown(row[1][column]):
            return np.nan
        word, (yes, no) = simplify(identifier(row[1][column])), MARKS[role]
        if role in self._yes:
            return word == simplify(self._yes[role])
        if re.fullmatch(f"{yes}|{no}", word):
            return not re.fullmatch(no, word)
        return sheet.flag(row, column, f", or name the value that means yes with --column {role}=NAME=VALUE")

    def check(self, roles: Sequence[str], sheets: Sequence[Sheet]) -> None:
        """Refuse a choice of column that would have no effect."""
        for role, name in self._chosen.items():
            if role not in roles:
                raise InputError(f"--column {role}: this layout has no such role. Choose from: {', '.join(roles)}.")
            if name in self.ignored:
                raise InputError(f"--column {role} and --ignore both name {self.ignored[name]}. Leave one out.")
        named = [
            (f"--column {role}", self._written[role] if part == name else part)
            for role, name in self._chosen.items()
            for part in self._parts(role, sheets)
        ]
        for option, written in (*named, *(("--ignore", name) for name in self.ignored.values())):
            if not any(simplify(written) in sheet.names for sheet in sheets):
                headings = [str(heading) for sheet in sheets for heading in sheet.header if heading is not None]
                raise InputError(f"{option}: there is no column {quote(written)}. {suggest(str(written), headings)}")

    def unread(self, sheet: Sheet) -> list[int]:
        return [column for column in range(len(sheet.names)) if (id(sheet), column) not in self._read]

    def unread_headings(self, sheets: Iterable[Sheet]) -> tuple[str, ...]:
        return tuple(dict.fromkeys(sheet.heading(column) for sheet in sheets for column in self.unread(sheet)))

    def unsettled(self, sheet: Sheet) -> list[int]:
        """The columns that were not read, apart from those that the user has settled, by their name or their role."""
        return [
            column
            for column in self.unread(sheet)
            if event_of(sheet.names[column]) not in self._chosen and sheet.names[column] not in self.ignored
        ]


def missing_column(sheet: Sheet, role: str) -> InputError:
    """Make the error for a role that no column has."""
    headings = ", ".join(str(heading) for heading in sheet.header[:30] if heading is not None)
    return InputError(f"{sheet.source} has no column {role}. Name it with --column {role}=NAME, from: {headings}.")
