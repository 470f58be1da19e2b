"""A line list case by case, as data for R and for how the response is doing."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from scenarios import Array, InputError, counted
from scenarios.reading.dates.days import CutOff, Days, read_days
from scenarios.reading.dates.mistakes import FEWEST, after_a_silence, far_too_long
from scenarios.reading.dates.written import could_be_a_day, says_never, write_day
from scenarios.reading.tables import (
    ReadOptions,
    Sheet,
    TableSource,
    identifier,
    is_unknown,
    read_records,
)
from scenarios.reading.transmission.left_out import (
    LeftOut,
    account_of_columns,
    account_of_rows,
    discarded_rows,
    name_rows,
    report_incomplete,
)
from scenarios.reading.transmission.network import (
    LINK_ROLES,
    Join,
    Network,
    identifiers,
    is_an_introduction,
    is_links,
    kinds_of_people,
    named_in,
)
from scenarios.reading.transmission.pairs import EARLIEST_BEFORE_ONSET, person_dates
from scenarios.reading.transmission.roles import EVENTS, Roles
from scenarios.reading.transmission.unread import (
    ask_about_counts,
    ask_about_imports,
    ask_about_tracing,
    row_counts,
)

UNLINKED, INTRODUCED = -1, -2
LINKS_ALONE = ". For a table of links, with from and to, give the cases with --line-list"
_WANTED = (
    f"at least two of the columns id, infector, onset and isolated. Name any other with --column ROLE=NAME{LINKS_ALONE}"
)
_ROLES = ("id", *EVENTS, "isolated", "reported", "known_contact", "imported", "count", "status")
_OF_LINKS = (LeftOut.UNKNOWN_ID, LeftOut.SEVERAL_INFECTORS, LeftOut.SHARED_ID, LeftOut.CIRCLE, LeftOut.DISTANT_INFECTOR)
_FEWEST_UNDATED, _NOTABLY_UNDATED = 5, 0.05
_IN_FULL_FLOW, _SUDDEN = 30, range(5, 90)  # cases in a week; and days with none, short of a long silence
_IF_EXACT = "To keep such dates as they are, give --precision day."


@dataclass(frozen=True, eq=False, repr=False)
class Cases:
    """The cases of a line list. Each array has an entry per case, with NaN for what is not known.

    Attributes
    ----------
    source, account, warnings
        The table's name; how it was read; and whatever is in doubt.
    onset, isolated, reported
        As whole days. An onset that is given as a range is at its middle.
    never_isolated
        Whether the list says that the case was not isolated. A blank says only that the date is not known.
    known_contact
        1 if the case was on a list of contacts before it was isolated, and otherwise 0.
    infector
        The position of its infector; −1 if none is known, and −2 if it is marked as an index case or an import.
    cut_off, since, calendar, precision
        The days that were given; whether days are calendar dates; and what a date stands for.
    """

    source: str
    onset: Array
    isolated: Array
    reported: Array
    never_isolated: Array
    known_contact: Array
    infector: Array
    cut_off: int | None
    since: int | None
    calendar: bool
    precision: str
    account: str
    warnings: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.onset)

    def __repr__(self) -> str:
        return f"Cases({len(self)} from {self.source})"

    @property
    def found(self) -> Array:
        """The day on which each was reported, or else isolated."""
        return _first_known(self.reported, self.isolated)

    @property
    def start(self) -> Array:
        """Each one's onset. For one with none, it is the usual delay before its listing."""
        delays = self.listed - self.onset
        usual = np.round(np.nanmedian(delays)) if np.isfinite(delays).any() else 0
        return np.where(np.isnan(self.onset), self.listed - usual, self.onset)

    def listed_by(self, day: int) -> Self:
        """The list as it stood on an earlier day.

        Parameters
        ----------
        day
            The new cut-off.

        Returns
        -------
        Cases
        """
        is_kept, infector = self.listed <= day, self.infector.clip(0)
        renumbered = np.where(is_kept[infector], (np.cumsum(is_kept) - 1)[infector], UNLINKED)
        return replace(
            self,
            onset=self.onset[is_kept],
            isolated=np.where(self.isolated <= day, self.isolated, np.nan)[is_kept],
            reported=self.reported[is_kept],
            never_isolated=self.never_isolated[is_kept],
            known_contact=self.known_contact[is_kept],
            infector=np.where(self.infector < 0, self.infector, renumbered)[is_kept],
            cut_off=day,
        )

    @property
    def listed(self) -> Array:
        """The day on which each joined the list: once ill, and reported or else isolated; or after the usual delay."""
        found = self.found
        listed, delays = np.fmax(self.onset, found), (found - self.onset).clip(0)
        if not np.isfinite(delays).any():
            return np.asarray(listed)
        guessed = np.minimum(self.onset + np.round(np.nanmedian(delays)), np.nanmax(listed))
        return np.where(np.isnan(found), guessed, listed)


def _first_known(days: Array, others: Array) -> Array:
    return np.where(np.isnan(days), others, days)


def is_a_line_list(roles: Roles, names: list[str]) -> bool:
    """A title may well have a name and a date of report, so those alone make no header."""
    telling = ("infector", "onset", "onset_start", "isolated")
    is_onsets_alone = len(names) == 1 == roles.count(names, ("onset",))
    return is_onsets_alone or (
        roles.count(names, telling) > 0 and roles.count(names, (*telling, "id", "reported", "count")) > 1
    )


def _infectors(cases: Sheet, links: Sheet | None, roles: Roles, dates: Array, is_kept: Array) -> tuple[Array, Network]:
    """[row], as in `Cases`; and the links that it comes from."""
    infector = np.full(len(cases.rows), UNLINKED)
    if links is None and not roles.candidates(cases, "infector"):
        return infector, Network(cases, identifiers(cases, roles.column(cases, "id")), is_kept, dates)
    join = Join(cases, links or cases, roles)
    network = Network(cases, join.ids, is_kept, dates)
    network.link(join, kinds_of_people(links, roles) if links else {})
    for source, recipient in zip(join.sources, join.recipients, strict=True):
        if recipient in network.listed and not named_in(source, network.listed) and is_an_introduction(source):
            infector[network.position(recipient)] = INTRODUCED
    claims = list(network.settled.values())
    intervals = [
        dates[network.position(each.recipient), 0] - dates[network.position(each.source), 0] for each in claims
    ]
    for claim, is_distant in zip(claims, far_too_long(np.array(intervals)), strict=True):
        if is_distant and cases.options.precision is None:
            network.left_out[LeftOut.DISTANT_INFECTOR].append(claim.row)
            network.example = network.example or _IF_EXACT
        else:
            infector[network.position(claim.recipient)] = network.position(claim.source)
    return infector, network


def _days_of_tracing(cases: Sheet, roles: Roles) -> dict[str, int]:
    """The column of known contacts, if it says when each was traced. Whole numbers may be codes for yes and no."""
    for column in roles.candidates(cases, "known_contact")[:1]:
        words = {identifier(cell) for cell in cases.cells(column) if not is_unknown(cell)}
        if (
            words
            and all(map(could_be_a_day, words))
            and 2 * sum(word.lstrip("-").isdigit() for word in words) < len(words)
        ):
            return {"known_contact": roles.take(cases, "known_contact", column)}
    return {}


def _known_contacts(cases: Sheet, roles: Roles, days: Days, isolated: Array, rows: Array) -> Array:
    """[case]: as marked; or whether it was traced, by the day of any isolation. `rows` has each case's position."""
    if (traced := days.spans[0].get("known_contact")) is not None:
        return np.asarray(traced[:, 0] <= np.nan_to_num(isolated, nan=np.inf), float)[rows]
    known = roles.marks(cases, "known_contact")[rows]
    if 0 < np.isnan(known).sum() < len(known):
        roles.notes.append(
            f"{cases.source}: known_contact is blank or unknown for {counted(np.isnan(known).sum(), 'case')} of "
            f"{len(known):,}, which the share of known contacts leaves out."
        )
    return np.asarray(known)


def _never_isolated(cases: Sheet, roles: Roles) -> Array:
    """[row]. It may be said in place of the date, or in a column of yes and no beside it."""
    never = np.zeros(len(cases.rows), bool)
    for column in roles.candidates(cases, "isolated"):
        is_flag = cases.heading(column) != roles.found.get("isolated")
        says_no = np.array([says_never(cell) or (is_flag and identifier(cell) == "0") for cell in cases.cells(column)])
        if is_flag and says_no.any():
            roles.take(cases, "never isolated", column)
        never |= says_no
    return never


def stray_rows(sheet: Sheet, days: Days, onset: Array, isolated: Array, reported: Array) -> tuple[Array, str]:
    """[row]: whether a month or a year seems mistyped; and what to do if it is not.

    One such date would be taken for the end of the data, and the silence before it for the end of the outbreak.
    """
    last = np.fmax.reduce([onset, isolated, reported])
    is_late = after_a_silence(last, days.precision)
    if days.cut_off is not None:
        is_late &= last > days.cut_off
    is_odd = after_a_silence(-np.fmin(onset, isolated)) | far_too_long(isolated - onset)
    is_stray = is_late | (is_odd & (sheet.options.precision is None))
    if not is_late.any():
        return is_stray, _IF_EXACT if is_stray.any() else ""
    stray, end = (write_day(int(np.nanmax(each)), days.calendar) for each in (last, last[~is_late]))
    cut_off = stray.removeprefix("day ")
    return is_stray, f"It is {stray}, and the others end on {end} (if it is right, give --cut-off {cut_off})."


def _ask_about_a_sudden_end(source: str, listed: Array, days: Days) -> None:
    """A list that stops dead in full flow is complete only to then. Today's date as its cut-off would hide that."""
    last = np.fmax.reduce(listed)
    in_last_week = int((listed > last - 7).sum())
    if (
        days.cut_off is not None
        and days.precision == "day"
        and in_last_week >= _IN_FULL_FLOW
        and days.cut_off - last in _SUDDEN
    ):
        day = write_day(int(last), days.calendar)
        raise InputError(
            f"{source} has {in_last_week:,} cases in the week to {day}, and none from then to the cut-off. It seems to "
            f"be complete only to that day, so give --cut-off {day.removeprefix('day ')}."
        )


def _ask_about_undated(sheet: Sheet, roles: Roles, is_undated: Array, infector: Array) -> None:
    """Contacts who never fell ill have no dates and infect nobody. Counted as cases, they would raise R."""
    undated = counted(is_undated.sum(), "case")
    are_many = _FEWEST_UNDATED <= is_undated.sum() < len(is_undated) and is_undated.mean() > _NOTABLY_UNDATED
    if are_many and roles.is_open("status") and not is_undated[infector[infector >= 0]].any():
        raise InputError(
            f"{sheet.source} has {undated} with no date, none of whom infected anyone. Remove any row that is only a "
            "contact. If they are all cases, give --column status=none."
        )
    if is_undated.any() and not is_undated.all():
        roles.notes.append(f"{sheet.source} has {undated} with no date, counted as infected all the same.")


def _account(sheets: list[Sheet], roles: Roles, days: Days, onset: Array, left_out: Mapping[LeftOut, list[int]]) -> str:
    lines = [
        f"{counted(len(onset), 'case')} from {sheets[0].source}.",
        account_of_columns(roles.found, roles.unread_headings(sheets)),
    ]
    if np.isfinite(onset).any():
        first, last = (write_day(int(day), days.calendar) for day in (np.nanmin(onset), np.nanmax(onset)))
        lines.append(f"Onsets run from {first} to {last}, and dates are to the {days.precision}.")
    causes = {
        LeftOut.NOT_A_CASE: "no cell says anything",
        LeftOut.REPEATED: "the case is listed already",
        LeftOut.DISCARDED: "the status says that it was not a case",
    }
    dropped = [
        f"{'the links of ' if reason in _OF_LINKS else ''}{name_rows(rows)}, where {causes.get(reason, reason.cause)}"
        for reason, rows in left_out.items()
        if rows
    ]
    return "\n".join([*lines, account_of_rows(sheets[0].captions, dropped)])


def cases_of(
    cases: Sheet,
    links: Sheet | None,
    roles: Roles,
    skip_incomplete: bool,
    cut_off: CutOff,
    since: CutOff,
    keeps_later: bool = False,
) -> Cases:
    """Dates after the cut-off are refused, unless the caller `keeps_later` ones, to leave them out itself."""
    sheets, rows = [cases, *filter(None, [links])], np.array([number for number, _ in cases.rows])
    roles.check((*_ROLES, *(LINK_ROLES if links else ("infector",))), sheets)
    if events := roles.find(cases, (*EVENTS, "isolated", "reported")):
        days = read_days([(cases, events | _days_of_tracing(cases, roles))], skip_incomplete, cut_off, since)
    elif cut_off is not None or since is not None:
        raise InputError(f"{cases.source} has no dates to go with the day given. Name them with --column onset=NAME.")
    else:
        days = Days(({},), False, None, "day", ())
    dates = person_dates(days.spans[0], len(rows))
    onset, blank = np.floor(dates[:, :2].mean(axis=1)), np.full((len(rows), 2), np.nan)
    isolated, reported = (days.spans[0].get(role, blank)[:, 1] for role in ("isolated", "reported"))
    never, found = _never_isolated(cases, roles) & np.isnan(isolated), _first_known(reported, isolated)
    has_names = bool(links or roles.count(cases.names, ("id", "infector")))
    count = row_counts(cases, roles, has_names)
    is_unreadable = np.isin(np.arange(len(rows)), days.unreadable)
    is_blank = np.isnan(onset) & np.isnan(found)
    is_discarded = discarded_rows(cases, roles, is_blank)
    is_blank[is_blank] = [all(map(is_unknown, cases.rows[place][1])) for place in np.flatnonzero(is_blank)]
    is_impossible = ~is_discarded & (isolated < np.fmax(dates[:, 2], dates[:, 0] - EARLIEST_BEFORE_ONSET))
    is_kept = ~(is_discarded | is_impossible | is_blank | is_unreadable)
    is_stray, if_right = stray_rows(cases, days, *np.where(is_kept, [onset, isolated, reported], np.nan))
    if days.cut_off is None and np.isfinite(onset[is_kept & ~is_stray & (count == 0)]).any():  # these days are data too
        days = replace(
            days, cut_off=int(np.nanmax(np.array([dates[:, 1], isolated, reported])[:, is_kept & ~is_stray]))
        )
    is_kept &= ~is_stray & (count > 0)
    may_wait = is_kept & ~never & np.isnan(reported)
    to_come = np.flatnonzero(may_wait)[not_yet_isolated(onset[may_wait], isolated[may_wait])]
    is_kept[to_come] = False
    infector, network = _infectors(cases, links, roles, np.column_stack([dates, isolated]), is_kept)
    repeated = sorted(again for case, own in network.listed.items() if case not in network.shared for again in own[1:])
    is_kept[repeated] = False
    left_out = {
        LeftOut.DISCARDED: rows[is_discarded].tolist(),
        LeftOut.NOT_A_CASE: rows[is_blank].tolist(),
        LeftOut.REPEATED: rows[repeated].tolist(),
        LeftOut.IMPOSSIBLE_DATES: rows[is_impossible].tolist(),
        LeftOut.NOT_YET_ISOLATED: rows[to_come].tolist(),
        LeftOut.UNREADABLE_DATE: rows[is_unreadable].tolist(),
        LeftOut.STRAY_DATE: rows[is_stray].tolist(),
    }
    links_left_out = {reason: network.left_out[reason] for reason in _OF_LINKS}
    report_incomplete(cases.source, left_out, skip_incomplete, if_right)
    report_incomplete((links or cases).source, links_left_out, skip_incomplete, network.example, "link")
    if (
        days.cut_off is not None
        and not keeps_later
        and (is_late := is_kept & (np.fmax.reduce([dates[:, 0], isolated, reported]) > days.cut_off)).any()
    ):
        raise InputError(
            f"{cases.source}, {name_rows(rows[is_late].tolist())}: a date is after the cut-off, "
            f"{write_day(days.cut_off, days.calendar)}. Give the last day of the data, or remove the rows."
        )
    if not is_kept.any():
        raise InputError(f"{cases.source} has no case left to count. Check that --column names the right columns.")
    infector[roles.marks(cases, "imported") == 1] = INTRODUCED
    if (is_group := np.isin(np.arange(len(rows)), infector[is_kept]) & (count > 1)).any():
        raise InputError(
            f"{cases.source}, {name_rows(rows[is_group].tolist())}: an infector's row stands for several cases. "
            "Give each infector a row of its own."
        )
    count[~is_kept] = 0
    each = np.repeat(np.arange(len(rows)), count)  # [case]: its row
    infector = np.where(infector < 0, infector, (np.cumsum(count) - 1)[infector.clip(0)])[each]
    known = _known_contacts(cases, roles, days, isolated, each)
    ask_about_counts(cases, roles, "count", None if has_names else np.column_stack([dates, isolated, reported]))
    onset, isolated = onset[each], isolated[each]
    by_onset = np.argsort(_first_known(onset, found[each]), kind="stable")
    ask_about_imports(cases, roles, each[by_onset], infector[by_onset] >= 0)
    ask_about_tracing(cases, roles, each, isolated - onset)
    _ask_about_undated(cases, roles, np.isnan(onset) & np.isnan(found[each]), infector)
    _ask_about_a_sudden_end(cases.source, np.fmax(onset, found[each]), days)
    if days.cut_off is not None and not keeps_later:  # the middle of a range may be later
        onset = np.minimum(onset, days.cut_off)
    return Cases(
        source=cases.source,
        onset=onset,
        isolated=isolated,
        reported=reported[each],
        never_isolated=never[each],
        known_contact=known,
        infector=infector,
        cut_off=days.cut_off,
        since=days.since,
        calendar=days.calendar,
        precision=days.precision,
        account=_account(sheets, roles, days, onset, left_out | links_left_out),
        warnings=roles.warn(days.notes),
    )


def read_cases(
    source: TableSource,
    options: ReadOptions | None = None,
    *,
    line_list: TableSource | None = None,
    columns: Mapping[str, str | None] | None = None,
    ignore: Collection[str] = (),
    skip_incomplete: bool = False,
    cut_off: CutOff = None,
    since: CutOff = None,
) -> Cases:
    """Read a line list, with the roles of `read_pairs` and some more.

    They are `isolated` and `reported`, which are dates; `known_contact` and `imported`, yes or no; and `count`.
    `known_contact` may instead hold the date on which each was traced.

    Parameters
    ----------
    source, options, line_list, columns, ignore
        As for `read_pairs`.
    skip_incomplete
        Leave out, with a warning, links that are in doubt and cases whose dates are impossible, unreadable or stray.
    cut_off
        The last day on which a case could have been listed.
    since
        The day from which the response is to be judged.

    Returns
    -------
    Cases

    Raises
    ------
    InputError
        If a link or a date is in doubt, or a column that is not read could change the answer.

    Examples
    --------
    >>> import pandas as pd, scenarios
    >>> scenarios.read_cases(pd.DataFrame({"id": ["A", "B"], "infector": [None, "A"], "onset": [3, 8]})).infector
    array([-1,  0])
    """
    roles = Roles(columns or {}, ignore)
    if line_list is None:
        cases = read_records(source, partial(is_a_line_list, roles), _WANTED, options, alone=True)
        return cases_of(cases, None, roles, skip_incomplete, cut_off, since)
    links = read_records(source, partial(is_links, roles), "the columns from and to", options, alone=False)
    options = replace(options or ReadOptions(), sheet=None)
    cases = read_records(
        line_list, lambda names: roles.count(names, ("id", "onset")) > 0, _WANTED, options, alone=False
    )
    return cases_of(cases, links, roles, skip_incomplete, cut_off, since)


# What would mislead an estimate from a line list, though every cell of it can be read.

_RECENT_EXCESS = 2  # times the share of older cases that lack a date of isolation


def not_yet_isolated(onset: Array, isolated: Array) -> Array:
    """[case]: whether it lacks a date of isolation because that is still to come.

    The estimates take a case as listed once it is isolated, and allow for those to come, so these would count twice.
    They are told from dates that are merely missing by being bunched at the end of the list.
    """
    delays, lacks_a_date = isolated - onset, np.isfinite(onset) & np.isnan(isolated)
    if np.isfinite(delays).sum() < FEWEST or not lacks_a_date.any():
        return np.zeros(len(onset), bool)
    days_ill = np.nanmax(np.fmax(onset, isolated)) - onset
    is_recent, is_older = days_ill <= np.nanquantile(delays, 0.99), days_ill > np.nanquantile(delays, 0.99)
    usually_lacking = (lacks_a_date & is_older).sum() / max(is_older.sum(), 1)
    is_bunched = (lacks_a_date & is_recent).sum() > _RECENT_EXCESS * usually_lacking * is_recent.sum()
    return np.asarray(lacks_a_date & is_recent & is_bunched)
