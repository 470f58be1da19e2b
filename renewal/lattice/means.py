"""Mean counts of cases and of the response's work: for each case, and by day.

Both are sums over a case's courses, and over the uninfected people that it names. The cases infected at each node have
known types, and a type fixes the distribution of a case's course. So a series by day is the sum over those cohorts of
the chance that a course has its event so long after infection.

The courses do not keep the times of contacts' tests, or the ages of uninfected contacts. So tests are left to the
simulator if contacts are tested or anyone is screened, as is quarantine that counts from exposure.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from math import prod

import numpy as np
import scipy

from renewal.lattice.clocks import FoundBy
from renewal.lattice.generation import list_courses
from renewal.lattice.grid import Grid, by_each_node
from renewal.lattice.operator import Lattice, Operator
from renewal.lattice.refinement import LatticeSolver, has_few_courses
from renewal.lattice.upward import first_found, not_yet_reached
from renewal.results import ConvergenceError
from scenarios import Absence, Answer, Array, Distribution, Reason, Scenario, Values

_KNOTS = 2_000
_FIRST_FINDINGS = FoundBy.FORWARD_TRACE, FoundBy.BACKWARD_TRACE, FoundBy.ITSELF  # as in `Listed.found_by`
_MOST_WORK = 3e8


class _FollowUp:
    """The people, quarantine days and tests from reaching one uninfected contact a day, after a delay."""

    def __init__(self, scenario: Scenario, delay: Distribution) -> None:
        quarantine, schedule = scenario.quarantine, scenario.contact_test_days
        duration = quarantine.duration if quarantine.duration < np.inf else 0.0
        self.each = np.array([1.0, duration, len(schedule)])
        self.ages, self.extra = np.zeros(1), np.zeros((3, 1))
        if quarantine.counted_from == "trace":
            return

        def left(day: float) -> Array:
            """The mean time from being reached until that day of follow-up, by the contact's age when named."""
            ahead = np.maximum(day - self.ages, 0)
            return np.asarray(ahead - delay.mean + delay.law.excess(ahead))

        # An old contact has no quarantine, and one test. A recent one has more.
        self.each, self.ages = np.array([1.0, 0.0, bool(schedule)]), np.linspace(0, max([duration, *schedule]), _KNOTS)
        days = np.append(0.0, np.cumsum(np.diff(self.ages) * (left(duration)[1:] + left(duration)[:-1]) / 2))
        tests = sum((left(day)[0] - left(day) for day in schedule[1:]), 0 * days)
        self.extra = np.array([0 * days, days, tests])

    def of_those_aged(self, youngest: Array, oldest: Array) -> Array:
        """[count, course], for contacts made between those times before tracing starts."""
        oldest = np.maximum(oldest, youngest)
        extra = [np.interp(oldest, self.ages, own) - np.interp(youngest, self.ages, own) for own in self.extra]
        return np.asarray(self.each[:, None] * (oldest - youngest) + extra)


def open_to(how: FoundBy, types: Array) -> Array:
    """[..., X]: of the cases of `types` [..., type], those that could be first found so at X."""
    return types[..., :-1] if how is FoundBy.FORWARD_TRACE else not_yet_reached(types)


def by_finding(operator: Operator) -> dict[FoundBy, Array]:
    """[class, age, app, X, O]: what a course's chance is multiplied by, for each case that is `open_to` it."""
    grid, pressure = operator.grid, operator.pressure
    unfound = np.ones((grid.nodes + 1, grid.onsets)) if pressure is None else operator.lattice.upward.unfound(pressure)
    found, shares = first_found(grid, unfound), grid.mixing.shares[:, :, None, None, None]
    return {how: shares * found[how] for how in _FIRST_FINDINGS}


def _weights(operator: Operator, types: Array) -> dict[FoundBy, Array]:
    """[class, age, app, X, O]: the two together."""
    return {how: open_to(how, types)[..., None] * factor for how, factor in by_finding(operator).items()}


class Events:
    """What the response does along each listed course, and at which node. Arrays are [course]."""

    def __init__(self, operator: Operator) -> None:
        grid, listed = operator.grid, list_courses(operator, late_traces=False)
        manual, digital = grid.scenario.tracing.manual, grid.scenario.tracing.digital
        self.place = listed.kind, listed.row, listed.onset  # in a table [class, X, O]
        given_onset = listed.chance / np.maximum(grid.onset[listed.onset], 1e-300)
        self.chances = dict(zip(_FIRST_FINDINGS, listed.found_by[:3] * given_onset, strict=True))
        self.reached, released, self.isolated = listed.times[:3]
        self.is_followed, self.is_isolated = listed.found_by[0] | listed.found_by[1], self.isolated < grid.nodes
        self.released = np.where(self.is_isolated, np.minimum(released, self.isolated), released)
        self.traced_from = listed.starts[0]
        self.interviewed = listed.starts.min(axis=0) if grid.scenario.tracing.backward else self.traced_from
        self.interviews = np.where(self.interviewed < grid.nodes, manual.sharing * grid.manual_success.any(), 0)
        # Days from a contact to the start of tracing: the youngest, the oldest kept by an app, the oldest asked for.
        # An unlimited retention or window stops at the case's own infection.
        start, isolated, anchor = (times * grid.step for times in (self.traced_from, self.isolated, listed.anchor))
        kept = start if digital.retention == np.inf else np.full_like(start, digital.retention)
        asked = start if manual.window == np.inf else start - anchor + manual.window
        self.ages_of_contacts = np.array([start - isolated, kept, asked])

    def cases(self, weights: dict[FoundBy, Array]) -> Array:
        """[..., course]: how many cases take each course, from `weights` [..., class, X, O]."""
        return np.asarray(sum(self.chances[how] * weight[..., *self.place] for how, weight in weights.items()))


def _uninfected(grid: Grid, events: Events, weights: dict[FoundBy, Array]) -> Array:
    """The people, quarantine days and tests that they add."""
    scenario, chosen = grid.scenario, events.traced_from < grid.nodes
    manual, digital = scenario.tracing.manual, scenario.tracing.digital
    by_app = np.array([np.ones_like(grid.has_app), grid.has_app * grid.app_success * digital.uptake])
    contacts = {
        how: np.einsum("ciaxo,ba,is->bscxo", weight, by_app, scenario.contacts_by_setting)
        for how, weight in weights.items()
    }
    anyone, with_app = events.cases(contacts)[..., chosen]  # [setting, course]
    youngest, kept, asked = events.ages_of_contacts[:, chosen]
    total = _FollowUp(scenario, digital.delay).of_those_aged(youngest, kept) @ with_app.sum(axis=0)
    for setting, all_here, with_app_here in zip(grid.settings, anyone, with_app, strict=True):
        follow_up = _FollowUp(scenario, setting.manual_delay)
        named, taken = (follow_up.of_those_aged(youngest, oldest) for oldest in (asked, np.minimum(asked, kept)))
        total += manual.sharing * setting.manual_success * (named @ all_here - taken @ with_app_here)
    return np.asarray(scenario.tracing.contacts_per_day * total)


def _of_anyone(weights: dict[FoundBy, Array]) -> dict[FoundBy, Array]:
    """[class, X, O]: summed over ages and apps."""
    return {how: weight.sum(axis=(1, 2)) for how, weight in weights.items()}


def _work_per_case(operator: Operator, types: Array) -> Array:
    """Each count of `WORKLOAD`, as a mean over `types` [age, app, type]. An unlimited duration counts as 0."""
    grid, table, scenario = operator.grid, operator.lattice.both, operator.grid.scenario
    weights, events = _weights(operator, types), Events(operator)
    of_anyone = _of_anyone(weights)
    tests = sum(
        float((table.tests(findings, kind == 0) * of_anyone[how][kind, findings.rows]).sum())
        for findings in ((table.untraced, *table.traces) if scenario.traces else (table.untraced,))
        for how in findings.found_by
        for kind in (0, 1)
    )
    cases = events.cases(of_anyone)
    followed, ends = cases * events.is_followed, scenario.quarantine.duration < np.inf
    days = followed @ (events.released - events.reached) * grid.step if ends else 0.0
    counts = np.array([followed.sum(), days, tests])
    if scenario.tracing.contacts_per_day:
        counts += _uninfected(grid, events, weights)
    people, quarantine_days, all_tests = counts
    days_each = scenario.isolation.duration if scenario.isolation.duration < np.inf else 0.0
    isolation_days, interviews = cases @ events.is_isolated * days_each, cases @ events.interviews
    is_quarantine = scenario.quarantine.leak < 1
    return np.array([people, quarantine_days if is_quarantine else 0.0, isolation_days, all_tests, interviews])


def workload(solver: LatticeSolver, dies_out: bool) -> Answer:
    """Each count per case: of the whole outbreak, or else of a late generation."""
    return solver.converge(
        "the workload",
        lambda operator: _work_per_case(operator, (operator.whole_outbreak if dies_out else operator.stable)[1]),
        lambda counts: np.maximum(counts, 0.1),
        solver.secondary,
        is_cheap=has_few_courses,
        counting=True,
    )


def aborted(operator: Operator, how: FoundBy) -> Array:
    """[class, X, O]: the chance that a post-exposure vaccine stops the infection of a case that is found so."""
    chances = np.zeros((2, operator.grid.nodes + 1, operator.grid.onsets))
    for kind, pathways in enumerate(operator.lattice.forward.by_class):
        for pathway in pathways:
            if pathway.aborted and how in pathway.findings.found_by:
                chances[kind, pathway.findings.rows] += pathway.chance.sum(axis=1)
    return chances


def aborted_share(solver: LatticeSolver) -> Answer:
    """The share of a whole outbreak's infections that it stops."""

    def share(operator: Operator) -> float:
        weights = _of_anyone(_weights(operator, operator.whole_outbreak[1]))
        return sum(float((aborted(operator, how) * weight).sum()) for how, weight in weights.items())

    return solver.converge("the infections stopped", share, np.ones_like, solver.secondary)


def known_contact_share(solver: LatticeSolver, grows: bool) -> Answer:
    """Of the cases that are ever isolated, the share that a trace reached first.

    They are those infected at one time if the outbreak grows, or else a late generation.
    """

    def share(operator: Operator) -> float:
        types, events = (operator.growing if grows else operator.stable)[1], Events(operator)
        found = events.cases(_of_anyone(_weights(operator, types / types.sum()))) * events.is_isolated
        return float(found @ events.is_followed / max(found.sum(), 1e-300))

    return solver.converge(
        "the share of known contacts", share, np.ones_like, solver.secondary, is_cheap=has_few_courses, counting=True
    )


def why_no_mean(scenario: Scenario, series: str) -> Reason | None:
    """The lattice counts these in all, but does not keep their times."""
    names_uninfected = scenario.traces and scenario.tracing.contacts_per_day
    if series == "tests" and (scenario.screens or (scenario.traces and scenario.contact_test_days)):
        return Absence.NO_DAILY_MEAN.reason(rule="screening, or tests of contacts")
    if series == "in_quarantine" and names_uninfected and scenario.quarantine.counted_from == "exposure":
        return Absence.NO_DAILY_MEAN.reason(rule="quarantine that counts from exposure")
    return None


def _counted(grid: Grid, events: Events, age: int, has_app: float) -> Iterator[tuple[str, Array, Values]]:
    """Each event's name; and by course, its node and how many there are."""
    tracing = grid.scenario.tracing
    yield "found", events.isolated, events.is_isolated
    yield "interviews", events.interviewed, events.interviews
    yield "reached", events.reached, events.is_followed
    yield "released", events.released, events.is_followed
    if tracing.contacts_per_day:
        youngest, kept, asked = events.ages_of_contacts
        daily = np.where(events.traced_from < grid.nodes, tracing.contacts_per_day, 0)
        by_app = has_app * grid.app_success * tracing.digital.uptake
        by_hand = grid.scenario.contacts_by_setting[age] * grid.manual_success * tracing.manual.sharing
        held, named, both = (np.maximum(oldest - youngest, 0) for oldest in (kept, asked, np.minimum(kept, asked)))
        yield "by app", events.traced_from, daily * by_app * held
        for number, share in enumerate(by_hand):
            yield f"by hand {number}", events.traced_from, daily * share * (named - by_app * both)


def _by_row_and_node(row: Array, node: Array, counts: Array, shape: tuple[int, int]) -> Array:
    """[X, node]. An event between two nodes is shared by them, and the last takes all that are later."""
    node = np.minimum(node, shape[1] - 2)
    before, part = row * shape[1] + node.astype(int), node % 1
    shared = np.bincount(np.append(before, before + 1), np.append(counts * (1 - part), counts * part), prod(shape))
    return shared.reshape(shape)


def _over_cohorts(cohorts: Array, by_age: Array) -> Array:
    """[node]: the events of `cohorts` [node, X], each of whose cases has `by_age` [X, nodes since infection]."""
    events, count = np.zeros(len(cohorts)), len(cohorts)
    for later in np.flatnonzero(by_age[:, :count].any(axis=0)):
        events[later:] += cohorts[: count - later] @ by_age[:, later]
    return events


def _events_by_node(operator: Operator, cohorts: Array) -> dict[str, Array]:
    grid, events, count = operator.grid, Events(operator), cohorts.shape[2]
    (kind, row, onset), shape = events.place, (grid.nodes + 1, count + 2)
    totals = defaultdict[str, Array](lambda: np.zeros(count))
    for how, factor in by_finding(operator).items():
        factor, stopped = np.broadcast_to(factor, (2, *cohorts.shape[:2], *factor.shape[-2:])), aborted(operator, how)
        for age, app in np.ndindex(cohorts.shape[:2]):
            cases, chance = open_to(how, cohorts[age, app]), events.chances[how] * factor[kind, age, app, row, onset]
            for name, node, number in _counted(grid, events, age, grid.has_app[app]):
                totals[name] += _over_cohorts(cases, _by_row_and_node(row, node, chance * number, shape))
            totals["onsets"] -= _over_cohorts(cases, stopped[0] * factor[0, age, app])
    symptomatic = grid.mixing.shares[0] @ cohorts.sum(axis=(1, 3))
    totals["onsets"] += np.convolve(symptomatic, grid.onset)[:count]
    return totals


def _by_then(at_nodes: Array) -> Array:
    """[node]: the events by each node, of which there are none at the very start."""
    return np.append(0.0, by_each_node(at_nodes)[1:])


def infections(cohorts: Array) -> Array:
    """[node]: the infections by each node, the index case included."""
    return np.append(1.0, by_each_node(cohorts.sum(axis=(0, 1, 3)))[1:])


def mean_series(operator: Operator, steps: int) -> dict[str, Array]:
    """[node] for each series: its total by then; or for quarantine and isolation, the number then."""
    grid, scenario, cohorts = operator.grid, operator.grid.scenario, operator.cohorts(steps)
    events, nodes = _events_by_node(operator, cohorts), np.arange(steps + 1)

    def in_the_last(days: float, total: Array) -> Array:
        return np.asarray(total - scipy.interpolate.CubicSpline(nodes, total)(np.maximum(nodes - days / grid.step, 0)))

    delays = {"by app": scenario.tracing.digital.delay}
    delays |= {f"by hand {number}": setting.manual_delay for number, setting in enumerate(grid.settings)}
    arrivals = [
        np.convolve(events[name], grid.on_nodes(delay, steps + 1))[: steps + 1] for name, delay in delays.items()
    ]
    uninfected, found, reached = (
        _by_then(np.sum(arrivals, axis=0)),
        _by_then(events["found"]),
        _by_then(events["reached"]),
    )
    return {
        "infections": infections(cohorts),
        "onsets": _by_then(events["onsets"]),
        "found": found,
        "people_traced": reached + uninfected,
        "interviews": _by_then(events["interviews"]),
        "tests": found,  # one at each isolation, where there are no others
        "in_quarantine": reached - _by_then(events["released"]) + in_the_last(scenario.quarantine.duration, uninfected),
        "in_isolation": in_the_last(scenario.isolation.duration, found),
    }


def _converge(solver: LatticeSolver, by_node: Callable[[Operator, int], Array], days: Array, counting: bool) -> Answer:
    """[..., day], from positive values [..., node]. In logarithms, an error in r adds up and does not compound."""

    def work(lattice: Lattice) -> float:
        """Cells visited: every time step applies the operator once, and reading its tables is quick."""
        grid = lattice.grid
        cells = grid.nodes**2 * grid.structure * len(grid.has_app)
        of_listing = 30 * lattice.both.size[1] if counting else 0
        return float(days.max() / grid.step * max(cells, lattice.size / 150) + of_listing)

    def evaluate(operator: Operator) -> Array:
        if work(operator.lattice) > _MOST_WORK:
            raise ConvergenceError("Incidence needs too fine a lattice. Ask for fewer days, or simulate.")
        at = days / operator.grid.step
        logs = np.log(by_node(operator, int(at.max()) + 3))
        if np.all(at == np.round(at)):
            return np.asarray(logs[..., at.astype(int)])
        return np.asarray(scipy.interpolate.CubicSpline(np.arange(logs.shape[-1]), logs, axis=-1)(at))

    def is_cheap(lattice: Lattice) -> bool:
        return work(lattice) < _MOST_WORK / 30

    logs = solver.converge(
        "incidence", evaluate, lambda log: np.maximum(log, 1), solver.secondary, is_cheap=is_cheap, counting=counting
    )
    if logs.value is None or np.max(logs.value) > 700:
        raise ConvergenceError("The number of cases is too large to hold. Ask for fewer days.")
    return Answer(np.exp(logs.value).tolist(), (np.exp(logs.value) * np.expm1(logs.error)).tolist())


def cumulative_cases(solver: LatticeSolver, days: Array) -> Answer:
    """[day]: mean infections by each of `days`, from one index case and with it."""
    return _converge(solver, lambda operator, steps: infections(operator.cohorts(steps)), days, counting=False)


def series_by_day(solver: LatticeSolver, series: Sequence[str], days: Array) -> Answer:
    """[series, day]: the means from the index cases, and from the imports, each of which is one more."""
    index_cases, imports = solver.scenario.outbreak.index_cases, solver.scenario.outbreak.imports_per_day

    def by_node(operator: Operator, steps: int) -> Array:
        means = mean_series(operator, steps)
        from_one = np.maximum([means[name] for name in series], 0)
        of_imports = operator.grid.step * (np.cumsum(from_one, axis=1) - (from_one + from_one[:, :1]) / 2)
        return np.asarray(1 + (index_cases * from_one + imports * of_imports) / lines)

    lines = index_cases + imports * solver.step  # so that the error allowed does not depend on their number
    found = _converge(solver, by_node, days, counting=series != ["infections"])
    return Answer(
        (lines * np.maximum(np.subtract(found.value, 1), 0)).tolist(), np.multiply(lines, found.error).tolist()
    )
