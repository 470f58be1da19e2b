"""Which rows of a table are left out and why, and the account of how the table was read."""

import re
import shlex
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from enum import StrEnum

import numpy as np

from scenarios import Array, InputError, InputWarning, counted, quote
from scenarios.reading.tables import Sheet, first_few, is_unknown, simplify, yes_or_no
from scenarios.reading.transmission.roles import FEW_VALUES, Roles

# Which rows of a line list are cases, by what their status says.

# The words of Global.health, Go.Data and SORMAS, and their like in French, Spanish and Portuguese.
_NOT = r"(not?|non|n[aã]o|pas)_"
_RULED_OUT = r"discarded|excluded|rejected|ruled_out|exclue?|([ée]cart|infirm|invalid|rejet)[ée]e?|descartad[oa]"
_NO_CASE = rf"omit_error|{_NOT}(a_|un_)?cas[eo]?"
_STILL_POSSIBLE = rf"(.*_)?({_NOT}|be_|yet_)({_RULED_OUT})"  # as "not excluded", or "cannot be ruled out"
_DISCARDED = re.compile(rf"(?!{_STILL_POSSIBLE})(.*_)?({_RULED_OUT}|{_NO_CASE})")
_CONTACT = re.compile(r"(.*person_type_)?contact(_of_contact)?")
_CLASS_OF_CASE = re.compile(
    rf"(?!(.*_)?{_NOT})(.*_)?(confirm|probable|prov[aá]vel|suspe[ci]t|sospech|poss?ible|positi|cas[eo]?$).*"
)
_STILL_A_CASE = re.compile(
    rf"{_STILL_POSSIBLE}|pending|under_investigation|.*not_(yet_)?classified|.*linked|clinical.*|dead|died|deceased|"
    r"alive|recovered|discharged|active|closed|yes|true|1|(.*person_type_)?contact(_of_contact)?"
)
_MOST_NAMED = 6


def _ask_about_unread_statuses(cases: Sheet, roles: Roles) -> None:
    """Under another name, such a word may be said of a sample or a diagnosis. Free text is passed over."""
    for column in roles.unsettled(cases):
        written = sorted({cell for cell in cases.cells(column) if isinstance(cell, str)})
        discarding = [cell for cell in written if len(written) <= FEW_VALUES and _DISCARDED.fullmatch(simplify(cell))]
        if discarding:
            raise roles.question(
                cases, "status", column, f"may say which rows are not cases, by {quote(discarding[0])}"
            )


def _ask_about_other_words(cases: Sheet, roles: Roles, column: int, kept: Counter[str]) -> None:
    """No list of words is complete, so one that is not known to mean a case is asked about."""
    others = [
        f"{quote(cell)} ({count:,})"
        for cell, count in kept.most_common()
        if not (_CLASS_OF_CASE.fullmatch(simplify(cell)) or _STILL_A_CASE.fullmatch(simplify(cell)))
    ]
    heading, named = cases.heading(column), first_few(others, _MOST_NAMED)
    if others and not roles.is_chosen("status"):
        raise InputError(
            f"{cases.source}: {heading} says {named}. If those rows are cases, give --column "
            f"{shlex.quote(f'status={heading}')}. In any that are not, write “not a case”."
        )
    if others:
        roles.notes.append(f"{cases.source}: rows count as cases where {heading} says {named}.")


def discarded_rows(cases: Sheet, roles: Roles, is_undated: Array) -> Array:
    """[row]. A column called status often says something else, so it is read only if it speaks of cases.

    A “contact” who has dates is a case that was found as one.
    """
    for column in roles.candidates(cases, "status"):
        statuses, says_whether = cases.cells(column), roles.is_chosen("status") or cases.names[column].endswith("_case")
        is_discarded = [
            bool(_DISCARDED.fullmatch(word) or (undated and _CONTACT.fullmatch(word)))
            or (says_whether and yes_or_no(word) is False)
            for word, undated in zip(map(simplify, statuses), is_undated, strict=True)
        ]
        kept = Counter(
            str(cell) for cell, gone in zip(statuses, is_discarded, strict=True) if not (gone or is_unknown(cell))
        )
        if any(is_discarded) or says_whether or any(_CLASS_OF_CASE.fullmatch(simplify(cell)) for cell in kept):
            _ask_about_other_words(cases, roles, roles.take(cases, "status", column), kept)
        if any(is_discarded):
            return np.array(is_discarded)
    if not roles.is_chosen("status"):
        _ask_about_unread_statuses(cases, roles)
    return np.zeros(len(cases.rows), bool)


# How a table was read: the columns that took each role, and the rows that were left out.

_MOST_LISTED = 40  # columns


class LeftOut(StrEnum):
    """Why a row gave no pair. The first five are ordinary; the rest need `skip_incomplete`."""

    NO_INFECTOR = "no_infector"
    NOT_A_CASE = "not_a_case"
    DISCARDED = "discarded"
    REPEATED = "repeated"
    NOT_YET_ISOLATED = "not_yet_isolated"
    NO_ONSET = "no_onset"
    UNKNOWN_ID = "unknown_id"
    SEVERAL_INFECTORS = "several_infectors"
    SHARED_ID = "shared_id"
    CIRCLE = "circle"
    IMPOSSIBLE_DATES = "impossible_dates"
    UNREADABLE_DATE = "unreadable_date"
    STRAY_DATE = "stray_date"
    DISTANT_INFECTOR = "distant_infector"

    @property
    def cause(self) -> str:
        """The reason, in words."""
        return {
            LeftOut.NO_INFECTOR: "no infector is given",
            LeftOut.NOT_A_CASE: "the contact did not become a case",
            LeftOut.REPEATED: "the link is repeated",
            LeftOut.NOT_YET_ISOLATED: "the case is recent and not yet isolated, so it counts among those to come",
            LeftOut.NO_ONSET: "an onset is missing",
            LeftOut.UNKNOWN_ID: "someone is not in the line list",
            LeftOut.SEVERAL_INFECTORS: "the case has several possible infectors",
            LeftOut.DISCARDED: "someone's status says that they were not a case",
            LeftOut.SHARED_ID: "different cases have one identifier",
            LeftOut.CIRCLE: "the links run in a circle",
            LeftOut.IMPOSSIBLE_DATES: "the case was isolated before it can have been infected",
            LeftOut.UNREADABLE_DATE: "a date cannot be read",
            LeftOut.STRAY_DATE: "a date is so far from the others that it seems mistyped",
            LeftOut.DISTANT_INFECTOR: "the onset is so far from the infector's that a date or the link seems mistyped",
        }[self]


_ORDINARY = tuple(LeftOut)[:5]


def _listed(items: Sequence[object], most: int) -> str:
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return f"{', '.join(map(str, items[:most]))}{more}"


def name_rows(rows: Sequence[int]) -> str:
    """Name rows of a table in a message, as in "rows 3, 8". Past ten, the rest are counted."""
    return f"{'rows' if len(rows) > 1 else 'row'} {_listed(rows, 10)}"


def account_of_columns(columns: Mapping[str, str], unread: Sequence[str]) -> str:
    """Two lines: which column took which role, and which were left."""
    roles = (heading if heading == role else f"{heading} (as “{role}”)" for role, heading in columns.items())
    return f"Columns read: {', '.join(roles)}.\nColumns not read: {_listed(unread, _MOST_LISTED) or 'none'}."


def account_of_rows(captions: Sequence[int], others: Iterable[str] = ()) -> str:
    """A line on the rows that were left out: `others`, which are in words already, and any `captions` or totals."""
    of_captions = [f"{name_rows(captions)}, of captions or totals"] if captions else []
    return f"Left out {'; '.join([*others, *of_captions]) or 'no rows'}."


def report_incomplete(
    table: str, left_out: Mapping[LeftOut, list[int]], skip: bool, example: str, noun: str = "incomplete row"
) -> None:
    """Refuse rows that are incomplete, or say that they were left out."""
    incomplete = {reason: rows for reason, rows in left_out.items() if rows and reason not in _ORDINARY}
    listed = "; ".join(f"{name_rows(rows)}: {reason.cause}" for reason, rows in incomplete.items())
    lost = counted(sum(map(len, incomplete.values())), noun)
    if incomplete and not skip:
        remedy = f"{example} Mend the table, or give --skip-incomplete to leave out {lost}."
        raise InputError(f"{table}, {listed}. {remedy.strip()}")
    if incomplete:
        warnings.warn(f"Left out {lost} of {table} ({listed}).", InputWarning, stacklevel=4)
