"""Pairs from a line list: with a table of links, or with a column that names each case's infector."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from scenarios.distributions.laws import Array
from scenarios.errors import quote
from scenarios.reading.dates.days import CutOff, read_days
from scenarios.reading.dates.written import is_unknown
from scenarios.reading.tables.cells import simplify
from scenarios.reading.tables.sheet import Row, Sheet
from scenarios.reading.transmission.joins import Join, circles, named_in
from scenarios.reading.transmission.links import Link, make_pairs, person_dates, report_incomplete
from scenarios.reading.transmission.pairs import LeftOut, Pairs, name_rows
from scenarios.reading.transmission.roles import EVENTS, Roles, missing_column
from scenarios.reading.transmission.statuses import discarded_rows

CASE_ROLES = ("id", *EVENTS, "growing")
LINK_ROLES = ("from", "to", "was_case", "source_was_case")
_EXPOSURES = ("infection", "exposure_start", "exposure_end")
_IS_A_CASE = re.compile(r"(.*person_type_)?case|converted(_to_case)?")
_IS_NO_CASE = re.compile(r"(.*person_type_)?(contact|contact_of_contact|event)|active(_contact)?|dropped")


@dataclass(frozen=True)
class _Claim:
    """A row's word that `source` infected `recipient`. `position` is its place among the table's rows."""

    position: int
    row: int
    source: str
    recipient: str | None


_Fault = tuple[LeftOut, str]  # with a sentence about it


def first_positions(cases: Sheet, ids: list[str | None], dates: Array) -> tuple[dict[str, int], dict[str, str]]:
    """Where each case is first listed; and the rows of any that is listed again with other dates."""
    listed = defaultdict(list)
    for position, case in enumerate(ids):
        if case is not None:
            listed[case].append(position)
    shared = {
        case: name_rows([cases.rows[position][0] for position in own])
        for case, own in listed.items()
        if not all(np.array_equal(dates[own[0]], dates[other], equal_nan=True) for other in own[1:])
    }
    return {case: own[0] for case, own in listed.items()}, shared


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
            words = {simplify(cells[column]) for _, cells in table.rows}
            if table.names[column].endswith("_case") or roles.is_chosen(role) or any(map(_IS_A_CASE.fullmatch, words)):
                found[role] = roles.take(table, role, column)
    return found


def _fault(
    claim: _Claim, infectors: set[str], has_onset: Mapping[str, bool], shared: Mapping[str, str]
) -> _Fault | None:
    people = (claim.source, claim.recipient or "")
    if claim.recipient is None:
        return LeftOut.UNKNOWN_ID, f"Row {claim.row} does not say who was infected."
    if twice := [case for case in people if case in shared]:
        return LeftOut.SHARED_ID, f"Case {quote(twice[0])} is in {shared[twice[0]]}, with different dates."
    if claim.recipient in has_onset and len(infectors) > 1:
        return (
            LeftOut.SEVERAL_INFECTORS,
            f"{quote(claim.recipient)} is linked to {' and '.join(sorted(infectors)[:5])}.",
        )
    if unknown := [case for case in people if case not in has_onset]:
        return LeftOut.UNKNOWN_ID, f"No case has the identifier {quote(unknown[0])}."
    if undated := [case for case in people if not has_onset[case]]:
        return LeftOut.NO_ONSET, f"Case {quote(undated[0])} has no onset."
    return None


def settle(
    claims: list[_Claim],
    has_onset: Mapping[str, bool],
    shared: Mapping[str, str],
    left_out: dict[LeftOut, list[int]],
) -> tuple[list[_Claim], str]:
    """The claims that give a pair, and a sentence about the first that is incomplete. The rest join `left_out`."""
    infectors = defaultdict(set)
    for claim in claims:
        infectors[claim.recipient].add(claim.source)
    settled: dict[str, _Claim] = {}
    faults: dict[int, _Fault] = {}
    for claim in claims:
        if fault := _fault(claim, infectors[claim.recipient], has_onset, shared):
            faults[claim.row] = fault
        elif settled.setdefault(str(claim.recipient), claim) is not claim:
            left_out[LeftOut.REPEATED].append(claim.row)
    for circle in circles({case: claim.source for case, claim in settled.items()}):
        chain = " → ".join([circle[0], *circle[:0:-1][:10], *["..."] * (len(circle) > 11), circle[0]])
        fault = LeftOut.CIRCLE, f"Case {quote(circle[0])} would have infected itself ({chain})."
        faults |= {settled.pop(case).row: fault for case in circle}
    for row, (reason, _) in sorted(faults.items()):
        left_out[reason].append(row)
    return list(settled.values()), next((example for _, example in faults.values()), "")


def _note_unread_exposures(sheet: Sheet, roles: Roles) -> None:
    subject, when = r"(^|_)(exp(os[a-z]*)?|contact|infect(ion|ed))(_|$)", r"(^|_)(date|dt|start|end|first|last)(_|$)"
    names = [
        str(sheet.header[column])
        for column in roles.unsettled(sheet)
        if re.search(subject, sheet.names[column]) and re.search(when, sheet.names[column])
    ]
    if names:
        roles.notes.append(
            f"{sheet.source}: {' and '.join(names)} went unread. To use dates that bound the day of infection, "
            "give --column exposure_start=NAME and --column exposure_end=NAME."
        )


def claims_of(
    table: Sheet, join: Join, kinds: Mapping[str, int], discarded: set[str | None], left_out: dict[LeftOut, list[int]]
) -> list[_Claim]:
    """What the rows say. Those that claim no infection join `left_out`."""
    claims, known = [], {case for case in join.ids if case is not None}
    for position, (row, written, recipient) in enumerate(zip(table.rows, join.sources, join.recipients, strict=True)):
        infectors = named_in(written, known)
        if "was_case" in kinds and not _was_case(table, row, kinds["was_case"]):
            left_out[LeftOut.NOT_A_CASE].append(row[0])
        elif not infectors or ("source_was_case" in kinds and not _was_case(table, row, kinds["source_was_case"])):
            left_out[LeftOut.NO_INFECTOR].append(row[0])
        elif recipient in discarded or discarded.issuperset(infectors):
            left_out[LeftOut.DISCARDED].append(row[0])
        else:
            claims += [_Claim(position, row[0], source, recipient) for source in infectors if source not in discarded]
    return claims


def read_line_list(cases: Sheet, links: Sheet | None, roles: Roles, skip_incomplete: bool, cut_off: CutOff) -> Pairs:
    """Join each case to its infector.

    Parameters
    ----------
    cases
        The line list.
    links
        The table of links. None if the list names the infectors itself.
    roles
        Finds the columns.
    skip_incomplete, cut_off
        As for `read_pairs`.

    Returns
    -------
    Pairs
        Their rows are those of the table that names the infectors.

    Raises
    ------
    InputError
        If a column is missing, a link is incomplete, or the tables contradict themselves.
    """
    table = links or cases
    roles.check((*CASE_ROLES, "status", *(LINK_ROLES if links else ("infector",))), [cases, table])
    events, growing = roles.find(cases, EVENTS), roles.find(cases, ["growing"]).get("growing")
    if "onset" not in events and not {"onset_start", "onset_end"} <= set(events):
        raise missing_column(cases, "onset")
    join = Join(cases, table, roles)
    contacts, kinds = (roles.find(links, _EXPOSURES), kinds_of_people(links, roles)) if links else ({}, {})
    if not set(_EXPOSURES) & {*events, *contacts}:
        for sheet in filter(None, (cases, links)):
            _note_unread_exposures(sheet, roles)

    days = read_days([(cases, events), (table, contacts)], cut_off)
    dates, link_dates = person_dates(days.spans[0], len(cases.rows)), person_dates(days.spans[1], len(table.rows))
    is_discarded = discarded_rows(cases, roles, np.isnan(dates[:, 0]) & np.isnan(dates[:, 1]))
    kept_ids = [None if gone else case for case, gone in zip(join.ids, is_discarded, strict=True)]
    positions, shared = first_positions(cases, kept_ids, dates)
    discarded = set(join.ids) - set(kept_ids) - {None}

    left_out: dict[LeftOut, list[int]] = {reason: [] for reason in LeftOut}
    claims = claims_of(table, join, kinds, discarded, left_out)
    has_onset = {case: not np.isnan(dates[position, :2]).any() for case, position in positions.items()}
    settled, example = settle(claims, has_onset, shared, left_out)
    if settled or not skip_incomplete:
        report_incomplete(table.source, left_out, skip_incomplete, example)
    linked = {case for claim in claims for case in (claim.source, claim.recipient)}
    if unlinked := [f"{quote(case)} in {rows}" for case, rows in shared.items() if case not in linked]:
        roles.notes.append(
            f"{cases.source} has one identifier for different cases: {'; '.join(unlinked[:5])}. No link uses those "
            "rows, so they are left out."
        )

    # A link's dates of exposure are its recipient's, also where that case goes on to be a source.
    windows: dict[str | None, list[Array]] = defaultdict(list)
    for claim in claims:
        windows[claim.recipient].append(link_dates[claim.position, 2:])
    for claim in settled:
        own, spells = dates[positions[str(claim.recipient)]], np.array(windows[claim.recipient])
        own[2:] = np.fmax(own[2], spells[:, 0].min()), np.fmin(own[3], spells[:, 1].max())
    found = [
        Link(
            claim.row,
            f"{claim.source} to {claim.recipient}",
            claim.source,
            dates[[positions[claim.source], positions[str(claim.recipient)]]],
            growing is None or cases.flag(cases.rows[positions[claim.source]], growing),
        )
        for claim in settled
    ]
    onsets = dates[[position for case, position in positions.items() if has_onset[case]], :2]
    return make_pairs([table, cases], found, days, roles, left_out, onsets.astype(int))
