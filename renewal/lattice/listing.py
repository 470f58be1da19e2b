"""Courses listed one by one, for what is not linear in a case's transmission."""

from collections.abc import Iterator
from dataclasses import dataclass, fields

import numpy as np

from renewal.lattice.courses import CourseLaw
from renewal.lattice.findings import Courses, Found
from renewal.lattice.grid import Grid
from renewal.lattice.leaks import Restraints
from renewal.results import ConvergenceError
from scenarios.distributions.laws import Array

_MOST_COURSES = 6_000_000  # about a gigabyte


@dataclass(frozen=True)
class Listed:
    """Each array's last axis is the course. Times are nodes, with `grid.nodes` for never."""

    kind: Array  # 0 if symptomatic
    row: Array  # of its finding
    onset: Array
    chance: Array
    ways: Array  # [(from above, from below, untraced, never found)]: which ways of being found it serves
    anchor: Array  # what the tracers' window counts back from
    starts: Array  # [(forward, backward)]: when tracing starts
    times: Array  # as from `Restraints.times`

    def __len__(self) -> int:
        return len(self.row)

    def __getitem__(self, chosen: slice) -> "Listed":
        return Listed(*(getattr(self, field.name)[..., chosen] for field in fields(self)))


def _outcomes(courses: Courses) -> Iterator[tuple[int, Array]]:
    """Each wait from isolation to a positive result, with its courses' chances."""
    if courses.result is None:
        yield 0, courses.chance
        return
    yield from ((lag, courses.chance * share) for lag, share in enumerate(courses.result))
    yield courses.findings.grid.nodes, courses.chance * (1 - courses.result.sum(axis=0))


def _list_route(grid: Grid, courses: Courses, kind: int, weight: Array, negligible: float) -> Iterator[Listed]:
    findings, scenario, restraints = courses.findings, grid.scenario, Restraints.of(grid, courses)
    from_above = bool({Found.FROM_ABOVE, Found.BEFORE_THE_TRACE} & set(findings.ways))
    ways = np.array([from_above, Found.FROM_BELOW in findings.ways, Found.UNTRACED in findings.ways, False])
    least = negligible / (grid.onset * (1 if ways[2] else weight[findings.rows, None, None]) + 1e-300)
    for lag, chance in _outcomes(courses):
        row, k, onset = chosen = np.nonzero(np.abs(chance) > least)
        isolated = np.broadcast_to(courses.isolated, chance.shape)[chosen]
        triggers = scenario.tracing.trigger, scenario.backward_trigger
        starts = np.minimum([isolated + lag * (trigger == "test") for trigger in triggers], grid.nodes)
        found = findings.node[row, 0, 0]
        yield Listed(
            kind=np.full(len(k), kind),
            row=row + findings.rows.start,
            onset=onset,
            chance=chance[chosen] * grid.onset[onset],
            ways=np.broadcast_to(ways[:, None], (len(ways), len(k))),
            anchor=found if kind else np.minimum(found, onset),
            starts=starts,
            times=restraints.times(row, isolated, starts[0]),
        )


def _never_found(law: CourseLaw, kind: int) -> Listed:
    grid, onset = law.grid, np.arange(law.grid.onsets)
    never = np.full(grid.onsets, grid.nodes)
    ways = np.outer([False, False, False, True], np.ones(grid.onsets, bool))
    chance, times = grid.onset * law.never_found(kind == 0), np.array([*[1.0 * never] * 5, np.ones(grid.onsets)])
    return Listed(np.full(grid.onsets, kind), never, onset, chance, ways, never, np.array([never, never]), times)


def list_courses(grid: Grid, law: CourseLaw, weight: Array, negligible: float, *, late_traces: bool = True) -> Listed:
    """Every course whose chance, times the `weight` of a trace at its row of findings, is more than `negligible`."""
    parts, count, most = [], 0, _MOST_COURSES / grid.mixing.infections[0].size ** 0.5
    for kind, routes in enumerate(law.by_class):
        parts += [_never_found(law, kind)] * bool(grid.mixing.shares[kind].any())
        wanted = [courses for courses in routes if late_traces or Found.BEFORE_THE_TRACE not in courses.findings.ways]
        for part in (part for courses in wanted for part in _list_route(grid, courses, kind, weight, negligible)):
            parts.append(part)
            if (count := count + len(part)) > most:
                raise ConvergenceError("There are too many courses of events to list. The simulator can estimate it.")
    return Listed(*(np.concatenate([getattr(part, field.name) for part in parts], axis=-1) for field in fields(Listed)))
