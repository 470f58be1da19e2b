"""Who infected whom: which columns name people, what the rows claim, and which of those claims can be believed.

Columns are judged by their values: links must name cases, and one infector has one onset.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Container, Hashable, Iterable, Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from scenarios import Array, InputError, quote
from scenarios.reading.tables import Row, Sheet, identifier, is_unknown, simplify
from scenarios.reading.transmission.left_out import LeftOut, name_rows
from scenarios.reading.transmission.roles import Roles, missing_column
from scenarios.reading.transmission.unread import is_ordinary

_NOBODY = {"0", "index", "index_case", "primary", "imported", "import", "seed"}
_ID_LIKE = re.compile(r"(^|_)(u?u?id|no|number|code|key|name|token)$")
_CITED = re.compile(r"://|et al|\b(19|20)\d\d\b|\w \w+ \w")  # an address, an author and year, or a title
_DOCUMENT = re.compile(r"(?i)://|et al|\b(doi|bulletin|report|study|paper|news|press|ministry)\b")
_NAMES_INFECTORS = "may name each pair's infector"
_DATED = re.compile(r"(^|_)(date|dt|day|onset)(_|$)")
_FEWEST_REPEATS = 5  # of a name, that count as evidence
_FEWEST_PER_CODE = 10  # infectees of every infector, on average: too many to be believed of a guessed column


def named_in(written: str | None, known: Container[str]) -> list[str]:
    """The cases that a cell names: none, one, or a list of candidates."""
    if written is not None and written in known:
        return [written]
    if written is None or is_unknown(written) or written == "-1" or simplify(written) in _NOBODY:
        return []
    parts = [written] if "://" in written else re.split(r" *[;,/|] *| or ", written)
    return list(dict.fromkeys(parts)) if any(part in known for part in parts) else [written]


def is_an_introduction(written: str | None) -> bool:
    """Whether a cell says that the case was infected elsewhere, and not merely by someone unknown."""
    return simplify(written) in _NOBODY - {"0"}


def circles(infector_of: Mapping[str, str]) -> list[list[str]]:
    """Each chain of cases that comes back to its start, from infectee to infector."""
    found, cleared = [], set[str]()
    for case in infector_of:
        ancestry: dict[str, None] = {}
        while case in infector_of and case not in cleared and case not in ancestry:
            ancestry[case], case = None, infector_of[case]
        if case in ancestry:
            found.append(list(ancestry)[list(ancestry).index(case) :])
        cleared.update(ancestry)
    return found


def identifiers(sheet: Sheet, column: int | None, words: Container[object] = ()) -> list[str | None]:
    """A column of names, each written in one way. A word such as NA is a name only if it is among `words`."""
    if column is None:
        return [None] * len(sheet.rows)
    cells = (word if (word := sheet.written(row, column)) in words else row[1][column] for row in sheet.rows)
    return [None if cell is None else identifier(cell) for cell in cells]


def _names_like_na(cases: Sheet, column: int) -> set[str]:
    """NA may be someone's initials, and Nan or Nat a name, if just one case has it."""
    words = Counter(cases.written(row, column) for row in cases.rows if row[1][column] is None)
    return {word for word, count in words.items() if isinstance(word, str) and word.isalpha() and count == 1}


class Join:
    """The line list's identifiers, and those of each link's two ends. `table` may be the line list itself."""

    def __init__(self, cases: Sheet, table: Sheet, roles: Roles) -> None:
        self.cases, self.table, self._roles = cases, table, roles
        self._ids_in = cache(lambda column: identifiers(cases, column, _names_like_na(cases, column)))
        role = "infector" if table is cases else "from"
        self._source_column, self._id_column = self._best(role, None)
        self.ids = self._ids_in(roles.take(cases, "id", self._id_column))
        self.sources = self._sources(roles.take(table, role, self._source_column))
        self.recipients = self.ids if table is cases else self._recipients()
        if table is cases and not roles.is_chosen(role) and "infect" not in table.names[self._source_column]:
            self._doubt_founders(self._source_column)

    def _matches(self, column: int, id_column: int) -> int:
        """How many different cases a column of the links names."""
        known = {name for name in self._ids_in(id_column) if name is not None}
        cells = set(identifiers(self.table, column))
        return len(known.intersection(case for cell in cells for case in named_in(cell, known)))

    def _other_id_columns(self, column: int) -> list[int]:
        """Any that tells the cases apart. Small numbers match by chance, so those need a name like an identifier's."""
        cases, found = self.cases, []
        for other, name in enumerate(cases.names):
            names = [name for name in self._ids_in(other) if name is not None]
            is_named = name not in self._roles.ignored and (_ID_LIKE.search(name) or not all(map(str.isdigit, names)))
            if is_named and len(set(names)) > 0.8 * len(names) and (self.table is not cases or other != column):
                found.append(other)
        return found

    def _id_column_for(self, column: int, preferred: int | None) -> tuple[int, int | None]:
        """The matches of a column of the links, with the column of the line list that gives them."""
        if preferred is not None and (matches := self._matches(column, preferred)):
            return matches, preferred
        usual = self._roles.candidates(self.cases, "id") if preferred is None else []
        scores = {other: self._matches(column, other) for other in usual}
        if not any(scores.values()) and not (preferred is None and self._roles.is_chosen("id")):
            others = {other: self._matches(column, other) for other in self._other_id_columns(column)}
            scores |= {other: matches for other, matches in others.items() if matches}
        best = max(scores, key=scores.__getitem__, default=preferred)
        return (0, best) if best not in scores else (scores[best], best)

    def _infector_of(self, id_column: int, sources: list[str | None]) -> dict[str, str]:
        links = zip(self._ids_in(id_column), sources, strict=True)
        return {case: source for case, source in links if case and source and named_in(source, ())}

    def _holds_codes(self, column: int, id_column: int) -> bool:
        """Codes, such as 1 for a hospital, match the first identifiers.

        But then those cases infect themselves, or else are all the infectors that there are, with no gap.
        """
        infector_of = self._infector_of(id_column, identifiers(self.table, column))
        circling = {case for circle in circles(infector_of) for case in circle}
        sources = set(infector_of.values())
        are_first_few = sources == {str(code + 1) for code in range(len(sources))} and 1 < len(sources) < 10
        if are_first_few and len(infector_of) >= _FEWEST_PER_CODE * len(sources):
            return True
        return 2 * sum(source in circling for source in infector_of.values()) > len(infector_of)

    def _doubt_founders(self, column: int) -> None:
        """A column may name each cluster's first case. Then nobody who has an infector is one."""
        infector_of = self._infector_of(self._id_column, self.sources)
        sources = set(infector_of.values())
        if sources.isdisjoint(infector_of) and len(infector_of) >= _FEWEST_PER_CODE * max(len(sources), 2):
            heading = self.table.header[column]
            raise InputError(
                f"{self.table.source}: by {heading}, {len(sources):,} of the cases infected {len(infector_of):,}, and "
                "none of those infected anyone, as if it named each cluster's first case. Give --column infector=NAME "
                "for the column that says who infected each case, even if it is this one."
            )

    def _best(self, role: str, preferred: int | None) -> tuple[int, int]:
        """The likeliest name for one end of the links, among the columns that name about as many cases as any."""
        table, roles, found = self.table, self._roles, {}
        for column in roles.candidates(table, role):
            matches, id_column = self._id_column_for(column, preferred)
            if id_column is None:
                raise missing_column(self.cases, "id")
            if role == "infector" and roles.is_doubtful(table, role, column) and self._holds_codes(column, id_column):
                matches = 0
            found[column] = matches, id_column
        if not found:
            other_layout = " Or give a table of links, and this one as --line-list." if role == "infector" else ""
            raise InputError(f"{missing_column(table, role)}{other_layout}")
        most = max(matches for matches, _ in found.values())
        column = next(column for column, (matches, _) in found.items() if 2 * matches >= most)
        named = [case for cell in identifiers(table, column) for case in named_in(cell, ())]
        if named and not most:
            raise InputError(
                f"{table.source}: {table.header[column]} has values such as {quote(named[0])}, which are not links to "
                f"the cases of {self.cases.source}. Name the columns that match, with --column {role}=NAME and "
                "--column id=NAME."
            )
        return column, found[column][1]

    def _sources(self, column: int) -> list[str | None]:
        """A case called NA is an infector where that is written, unless it is also this table's word for nobody."""
        table, names = self.table, _names_like_na(self.cases, self._id_column)
        sources = identifiers(table, column, names)
        has_another_word = any(not named_in(source, names) for source in sources)
        names_itself = any(source in names and source == case for source, case in zip(sources, self.ids, strict=False))
        if table is not self.cases or (has_another_word and not names_itself):
            return sources
        self._roles.notes += [
            f"{table.source} has a case whose identifier is {quote(name)}, which is also its word for no "
            "infector. The case is kept, but is read as nobody's infector. If it is one, give it another name."
            for name in sorted(names.intersection(sources))
        ]
        return identifiers(table, column)

    def _recipients(self) -> list[str | None]:
        """SORMAS names a source by its case and a contact by its person, so the two ends may match other columns."""
        column, id_column = self._best("to", self._id_column)
        self._roles.take(self.table, "to", column)
        recipients = identifiers(self.table, column, _names_like_na(self.cases, id_column))
        if id_column == self._id_column:
            return recipients
        self._roles.take(self.cases, "id of to", id_column)
        cases = defaultdict(set)
        for alias, case in zip(self._ids_in(id_column), self.ids, strict=True):
            cases[alias].add(case)
        # Someone who is in the list twice stays unknown.
        return [next(iter(cases[alias])) if alias and len(cases[alias]) == 1 else alias for alias in recipients]


def _agreement(names: Sequence[str | None], onsets: Sequence[Hashable]) -> tuple[int, int]:
    """Of the rows that repeat a name: how many there are, and how many have that name's usual onset."""
    by_name = defaultdict[str, Counter[Hashable]](Counter)
    for name, onset in zip(names, onsets, strict=True):
        if name is not None and not is_unknown(name):
            by_name[name][onset] += 1
    return sum(own.total() - 1 for own in by_name.values()), sum(max(own.values()) - 1 for own in by_name.values())


def _name_documents(names: Iterable[str | None]) -> bool:
    return all(_DOCUMENT.search(name) for name in names if name is not None)


def source_column(sheet: Sheet, roles: Roles, onsets: Sequence[Hashable]) -> int | None:
    """In a table of pairs, the column that shows which share a source. `onsets` are the sources', by row."""
    by_chance = sum((count / len(onsets)) ** 2 for count in Counter(onsets).values())
    for column in roles.candidates(sheet, "source"):
        names = identifiers(sheet, column)
        repeats, agreeing = _agreement(names, onsets)
        distinct = {name for name in names if name is not None}
        are_few = repeats >= _FEWEST_REPEATS * len(distinct) > _FEWEST_REPEATS
        is_like_reports = are_few or any(map(_CITED.search, distinct))
        has_several_onsets = repeats >= _FEWEST_REPEATS and agreeing < repeats * (1 + by_chance) / 2 < repeats
        is_untold = roles.is_doubtful(sheet, "source", column) and by_chance > 0.5 and repeats > 0
        if has_several_onsets and not roles.is_chosen("source"):
            roles.reject(sheet, "source", column, "one infector has one onset, and its values have several")
        elif is_untold and _name_documents(distinct):
            roles.reject(sheet, "source", column, "its values name reports")
        elif is_untold and is_like_reports:
            doubt = f"{_NAMES_INFECTORS}, and the onsets are too alike to tell that from the name of a report"
            raise roles.question(sheet, "source", column, doubt)
        else:
            return roles.take(sheet, "source", column)
    for column in () if roles.is_chosen("source") else roles.unsettled(sheet):
        names = identifiers(sheet, column)
        repeats, agreeing = _agreement(names, onsets)
        is_possible = by_chance <= 0.5 or (
            len(set(names)) > 1 and not is_ordinary(sheet, column) and not _name_documents(names)
        )
        if agreeing == repeats >= _FEWEST_REPEATS and is_possible and not _DATED.search(sheet.names[column]):
            raise roles.question(sheet, "source", column, f"{_NAMES_INFECTORS}, as each of its values has one onset")
    return None


# Who infected whom in a line list: what its rows claim, and which of those claims can be believed.

LINK_ROLES = ("from", "to", "was_case", "source_was_case")
_SIMULATED = ["run", "case", "infector", "generation"]  # how the simulator's line lists begin
_IS_A_CASE = re.compile(r"(.*person_type_)?case|converted(_to_case)?")
_IS_NO_CASE = re.compile(r"(.*person_type_)?(contact|contact_of_contact|event)|active(_contact)?|dropped")


class _Claim(NamedTuple):
    """A row's word that `source` infected `recipient`, which is "" if it is not given."""

    position: int  # among the table's rows
    row: int
    source: str
    recipient: str


def is_links(roles: Roles, names: list[str]) -> bool:
    """Whether a header is that of a table of links."""
    return roles.count(names, ("from", "to", "was_case")) > 1


def _was_case(table: Sheet, row: Row, column: int) -> bool:
    word = simplify(row[1][column])
    if is_unknown(row[1][column]) or _IS_A_CASE.fullmatch(word):
        return True
    return not _IS_NO_CASE.fullmatch(word) and table.flag(row, column)


def kinds_of_people(table: Sheet, roles: Roles) -> dict[str, int]:
    """The columns that say whether each end of a link is a case. A status in words that are not known is not one."""
    found = {}
    for role in ("was_case", "source_was_case"):
        for column in roles.candidates(table, role)[:1]:
            words = map(simplify, table.cells(column))
            if table.names[column].endswith("_case") or roles.is_chosen(role) or any(map(_IS_A_CASE.fullmatch, words)):
                found[role] = roles.take(table, role, column)
    return found


class Network:
    """The cases of a line list by their identifiers, and the links between them. Only kept rows are cases.

    Attributes
    ----------
    listed
        The positions of each case's rows.
    shared
        The rows of any identifier that is listed again with other `dates`.
    claims, settled
        What the rows say of who infected whom; and, by recipient, what is believed.
    left_out, example
        The rows whose links are not believed, by reason; and a sentence about the first that is incomplete.
    """

    def __init__(self, cases: Sheet, ids: list[str | None], is_kept: Array, dates: Array) -> None:
        self.listed: dict[str, list[int]] = {}
        for position, case in enumerate(ids):
            if case is not None and is_kept[position]:
                self.listed.setdefault(case, []).append(position)
        self.shared = {
            case: name_rows([cases.rows[position][0] for position in own])
            for case, own in self.listed.items()
            if not all(np.array_equal(dates[own[0]], dates[other], equal_nan=True) for other in own[1:])
        }
        if self.shared and cases.names[: len(_SIMULATED)] == _SIMULATED:
            raise InputError(
                f"{cases.source} lists several simulated runs, and each is an outbreak of its own. Keep the rows of "
                "one run, or simulate with --runs 1."
            )
        self.claims: list[_Claim] = []
        self.settled: dict[str, _Claim] = {}
        self.left_out: dict[LeftOut, list[int]] = {reason: [] for reason in LeftOut}
        self.example = ""

    def position(self, case: str) -> int:
        """Where a case is first listed."""
        return self.listed[case][0]

    def link(self, join: Join, kinds: Mapping[str, int], undated: Container[str] = ()) -> None:
        """Read the links, and settle them. `kinds` is from `kinds_of_people`; links to the `undated` are incomplete."""
        self._read_claims(join, kinds)
        infectors = defaultdict(set)
        for claim in self.claims:
            infectors[claim.recipient].add(claim.source)
        faults: dict[int, tuple[LeftOut, str]] = {}
        for claim in self.claims:
            if fault := self._fault(claim, infectors[claim.recipient], undated):
                faults[claim.row] = fault
            elif self.settled.setdefault(claim.recipient, claim) is not claim:
                self.left_out[LeftOut.REPEATED].append(claim.row)
        for circle in circles({case: claim.source for case, claim in self.settled.items()}):
            between = circle[:0:-1] if len(circle) <= 11 else [*circle[:-11:-1], "..."]
            chain = " → ".join([circle[0], *between, circle[0]])
            fault = LeftOut.CIRCLE, f"Case {quote(circle[0])} would have infected itself ({chain})."
            faults |= {self.settled.pop(case).row: fault for case in circle}
        for row, (reason, _) in sorted(faults.items()):
            self.left_out[reason].append(row)
        self.example = next((example for _, example in faults.values()), "")

    def _read_claims(self, join: Join, kinds: Mapping[str, int]) -> None:
        table, known = join.table, {case for case in join.ids if case is not None}
        discarded = known - set(self.listed)
        for position, (row, written, recipient) in enumerate(
            zip(table.rows, join.sources, join.recipients, strict=True)
        ):
            infectors = named_in(written, known)
            if "was_case" in kinds and not _was_case(table, row, kinds["was_case"]):
                self.left_out[LeftOut.NOT_A_CASE].append(row[0])
            elif not infectors or ("source_was_case" in kinds and not _was_case(table, row, kinds["source_was_case"])):
                self.left_out[LeftOut.NO_INFECTOR].append(row[0])
            elif recipient in discarded or discarded.issuperset(infectors):
                self.left_out[LeftOut.DISCARDED].append(row[0])
            else:
                sources = (source for source in infectors if source not in discarded)
                self.claims += [_Claim(position, row[0], source, recipient or "") for source in sources]

    def _fault(self, claim: _Claim, infectors: set[str], undated: Container[str]) -> tuple[LeftOut, str] | None:
        people = (claim.source, claim.recipient)
        if not claim.recipient:
            return LeftOut.UNKNOWN_ID, f"Row {claim.row} does not say who was infected."
        if twice := [case for case in people if case in self.shared]:
            return LeftOut.SHARED_ID, f"Case {quote(twice[0])} is in {self.shared[twice[0]]}, with different dates."
        if claim.recipient in self.listed and len(infectors) > 1:
            named = " and ".join(sorted(infectors)[:5])
            return LeftOut.SEVERAL_INFECTORS, f"{quote(claim.recipient)} is linked to {named}."
        if unknown := [case for case in people if case not in self.listed]:
            return LeftOut.UNKNOWN_ID, f"No case has the identifier {quote(unknown[0])}."
        if lacking := [case for case in people if case in undated]:
            return LeftOut.NO_ONSET, f"Case {quote(lacking[0])} has no onset."
        return None
