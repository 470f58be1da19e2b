"""The law of courses: all that follows a case's first finding. This is the theory's one copy of those rules.

A course is a first finding X, an onset O, an isolation I and a first positive result C. Its law is a list of
`Courses`, each a route through the rules, with arrays [X, K, O]: isolation is K nodes after the route's earliest.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property

import numpy as np

from renewal.lattice.grid import Grid
from renewal.lattice.spans import Span
from renewal.lattice.testing import Assay, Screening, contact_clear
from scenarios.distributions.laws import Array, Values

_BLOCK = 16  # findings taken together on a route that is large


class Found(Enum):
    """How a case is first found."""

    FROM_ABOVE = auto()
    FROM_BELOW = auto()
    UNTRACED = auto()  # by its own report or screening, so that X is I
    BEFORE_THE_TRACE = auto()  # likewise, but X is a trace from above that comes later


@dataclass(frozen=True, eq=False)
class Findings:
    """Times at which a case may be found. Row 0 is the moment of infection, and row x + 1 is node x."""

    grid: Grid
    rows: slice
    ways: tuple[Found, ...]
    from_exposure: bool = False

    @cached_property
    def _row(self) -> Array:
        return np.arange(self.rows.start, self.rows.stop)[:, None, None]

    @cached_property
    def node(self) -> Array:
        return np.asarray(np.maximum(self._row - 1, 0))

    @cached_property
    def age(self) -> Span:
        span = self.grid.node_span(self.node)
        return Span(span.low, span.high * (self._row > 0))

    def until(self, nodes: Array) -> Span:
        """The time from the finding to each of `nodes`."""
        span = Span.around((nodes - self.node) * self.grid.step, self.grid.step)
        return Span(np.where(self._row > 0, span.low, np.maximum(span.low, 0)), span.high)

    def before(self, nodes: Array) -> Array:
        """The chance that the finding comes first. A tie is shared evenly."""
        return np.asarray(np.clip(nodes - self.node + np.where(self._row > 0, 0.5, 1), 0, 1))

    @property
    def is_followed(self) -> bool:
        """Whether a trace has reached the case before its isolation."""
        return self.ways[0] in (Found.FROM_ABOVE, Found.FROM_BELOW)

    def blocks(self) -> Iterator["Findings"]:
        for start in range(self.rows.start, self.rows.stop, _BLOCK):
            yield replace(self, rows=slice(start, min(start + _BLOCK, self.rows.stop)))


@dataclass(frozen=True)
class Courses:
    """The courses on one route. Given X and O, `chance` also counts the case not having found itself before X.

    `earliest` varies with the finding or with onset, or neither; `grid.nodes` or more is never. `result` [lag, X, K, O]
    is the law of C − I, of which the rest is never; if it is None, tracing starts at I under any trigger.
    """

    findings: Findings
    earliest: Array
    chance: Array
    result: Array | None = None
    aborted: bool = False

    @property
    def isolated(self) -> Array:
        return np.asarray(self.earliest + np.arange(self.chance.shape[1])[:, None])

    @property
    def follows_onset(self) -> bool:
        return bool(self.earliest.shape[-1] > 1)


@dataclass(frozen=True)
class _Report:
    """Self-reports [1, K, O], from the node `earliest` on. `delay` is the time from onset."""

    earliest: Array
    chance: Array
    delay: Span

    @property
    def nodes(self) -> Array:
        return np.asarray(self.earliest + np.arange(self.chance.shape[1])[:, None])


class CourseLaw:
    """The rules on one grid. Results after isolation are worked out only if they are `wanted`."""

    def __init__(self, grid: Grid, with_results: bool) -> None:
        scenario, testing = grid.scenario, grid.scenario.testing
        self.grid, self.scenario, self.with_results = grid, scenario, with_results
        self.assay, self.screening = Assay(grid, testing.sensitivity, testing.delay, testing.curve), Screening(grid)
        self.onset = np.arange(grid.onsets)[None, None]
        self.never = np.full((1, 1, 1), grid.nodes)
        self._results: dict[Findings, list[tuple[Findings, Array, Array]]] = {}
        self._untraced_findings = self._findings(Found.UNTRACED)
        self.tests_contacts = scenario.tracing.follow_up == "test"
        self.lags = max(self.assay.lags, self.screening.lags)
        # The nodes after a trace at which a positive result may isolate the case.
        self.reach = int(np.ceil(testing.schedule[-1] / grid.step)) + self.assay.lags if self.tests_contacts else 0
        self.reach = grid.nodes if scenario.screens else min(self.reach, grid.nodes)

    @property
    def has_unwatched_symptoms(self) -> bool:
        return self.scenario.tracing.follow_up == "none" or self.scenario.quarantine.duration < np.inf

    @property
    def size(self) -> tuple[int, int]:
        """About how many isolation times a finding can lead to; and how many numbers the whole law holds."""
        grid, scenario = self.grid, self.scenario
        reports = not scenario.isolation.delay.is_fixed and (self.has_unwatched_symptoms or grid.leaks.late_trace > 0)
        lags = self.lags if self.with_results else 1
        times = min(max(self.reach, lags) + reports * grid.nodes, grid.nodes) if scenario.traces else lags
        by_onset = lags if reports and (self.assay.follows_onset or self.screening.follows_onset) else 1
        return times, grid.nodes * grid.onsets * max(times * by_onset // 2, times) + 3 * self.screening.size

    def _findings(self, *ways: Found, from_exposure: bool = False) -> Findings:
        return Findings(self.grid, slice(int(Found.UNTRACED in ways), self.grid.nodes + 1), ways, from_exposure)

    @cached_property
    def by_class(self) -> tuple[list[Courses], ...]:
        """For symptomatic cases, and for the others."""
        return tuple(
            [courses for courses in self._courses(kind == 0) if courses.chance.any()]
            if self.grid.mixing.shares[kind].any()
            else []
            for kind in (0, 1)
        )

    def never_found(self, symptomatic: bool) -> Array:
        """[O]: the chance that a case which no trace reaches is not found at all."""
        last = self.never - 1
        return np.asarray((self._unreported(last, symptomatic) * self.screening.clear(last))[0, 0])

    @cached_property
    def _traces(self) -> list[Findings]:
        """Traces from above and from below have one law, unless the first count their days from exposure."""
        below = (Found.FROM_BELOW,) * self.scenario.tracing.backward
        if self.scenario.quarantine.counted_from == "trace":
            return [self._findings(Found.FROM_ABOVE, *below)]
        return [self._findings(Found.FROM_ABOVE, from_exposure=True), *(self._findings(way) for way in below)]

    def _courses(self, symptomatic: bool) -> Iterator[Courses]:
        yield from self._untraced(symptomatic)
        if not self.scenario.traces:
            return
        for findings in self._traces:
            yield from self._followed(findings, symptomatic)
        if self.grid.leaks.late_trace:
            late = self._findings(Found.BEFORE_THE_TRACE, from_exposure=self._traces[0].from_exposure)
            yield from self._traced_in_isolation(late, symptomatic)

    # The clocks that a case has of its own.

    @cached_property
    def _report_table(self) -> Array:
        """[S, O], with a last row of zeros for nodes beyond the lattice."""
        return np.pad(self.grid.self_report.T, ((0, 1), (0, 0)))

    @cached_property
    def _unreported_table(self) -> Array:
        return np.asarray(np.maximum(1 - np.cumsum(self._report_table, axis=0), 0))

    def _unreported(self, nodes: Array, symptomatic: bool) -> Array:
        """The chance of no self-report up to and including `nodes` [..., 1]."""
        if not symptomatic:
            return np.ones((1, 1, self.grid.onsets))
        return np.asarray(self._unreported_table.take(nodes[..., 0], axis=0, mode="clip"))

    def _report_at(self, earliest: Array, count: int) -> _Report:
        nodes, delay = earliest + np.arange(count)[:, None], self.scenario.isolation.delay
        spread = Span.around((nodes - self.onset) * self.grid.step, self.grid.step).within(0)
        chance = self._report_table.take(nodes[..., 0], axis=0, mode="clip")
        return _Report(earliest, chance, Span(delay.mean, delay.mean) if delay.is_fixed else spread)

    def _reports(self, findings: Findings) -> Iterator[tuple[Findings, _Report]]:
        """The self-reports that matter to the findings. With a fixed delay they keep step with onset."""
        delay = self.scenario.isolation.delay
        if delay.is_fixed:
            for lag in np.flatnonzero(self.grid.report_delay):
                chance = self.grid.report_delay[lag] * (self.onset + lag < self.grid.nodes)
                yield findings, _Report(self.onset + lag, chance, Span(delay.mean, delay.mean))
            return
        for block in findings.blocks():
            first, last = (block.node.min(), self.grid.nodes - 1) if block.is_followed else (0, block.node.max())
            yield block, self._report_at(np.full((1, 1, 1), first), last + 1 - first)

    def _screened_clear_at(self, findings: Findings) -> Array:
        """The chance that screening has not found the case by the very moment of the finding."""
        tie = findings.before(findings.node)
        return np.asarray(
            tie * self.screening.clear(findings.node - 1) + (1 - tie) * self.screening.clear(findings.node)
        )

    def _result_after_symptoms(
        self,
        noticed: Array,
        age: Span,
        since_onset: Span,
        contact: tuple[Findings, Span, Span] | None = None,
        screened_clear: Array | None = None,
    ) -> Array | None:
        """The law of C − I for a case isolated with symptoms at the nodes `noticed`, and not yet confirmed.

        `contact` has the finding, the lead of onset over it, and the time of noticing in the schedule's days.
        """
        if not self.with_results:
            return None
        lags = np.arange(-1, self.lags)[:, None, None, None]
        clear = 1 - self.assay.positive(age, since_onset) * self.assay.returned_in(lags)
        if contact and self.tests_contacts:
            findings, lead, stopped = contact
            earlier, untested = contact_clear(
                self.assay, findings.age, findings.node, lead, noticed + lags, findings.from_exposure, stopped
            )
            clear = earlier * clear if self.scenario.testing.retest else earlier - untested * (1 - clear)
        if self.scenario.screens:
            clear = clear * self.screening.clear_if_stopped(noticed, lags)
            if screened_clear is not None:
                clear[0] = screened_clear
        return np.asarray((clear[:-1] - clear[1:]) / np.maximum(clear[0], 1e-12))

    def _result_after_report(self, report: _Report, contact: tuple[Findings, Span, Span] | None = None) -> Array | None:
        return self._result_after_symptoms(report.nodes, self.grid.node_span(report.nodes), report.delay, contact)

    def _by_screening(self, nodes: Array, symptomatic: bool) -> Array:
        return np.asarray(
            (self.screening.clear(nodes - 1) - self.screening.clear(nodes)) * self._unreported(nodes, symptomatic)
        )

    # The routes.

    def _untraced(self, symptomatic: bool) -> Iterator[Courses]:
        findings = self._untraced_findings
        if self.scenario.screens:
            yield Courses(findings, findings.node, self._by_screening(findings.node, symptomatic))
        if symptomatic:
            report = self._report_at(findings.node, 1)
            chance = report.chance * self.screening.clear(findings.node - 1)
            yield Courses(findings, findings.node, chance, self._result_after_report(report))

    def _traced_in_isolation(self, findings: Findings, symptomatic: bool) -> Iterator[Courses]:
        """The same routes, for a trace that comes later and only quarantines."""
        for block in findings.blocks() if self.scenario.screens else ():
            nodes = np.arange(block.node.max() + 1)[None, :, None]
            yield Courses(block, nodes[:, :1], self._by_screening(nodes, symptomatic) * (1 - block.before(nodes)))
        for block, report in self._reports(findings) if symptomatic else ():
            chance = report.chance * self.screening.clear(report.nodes - 1) * (1 - block.before(report.nodes))
            yield Courses(block, report.earliest, chance, self._result_after_report(report))

    def _aborted(self, findings: Findings) -> Array:
        vaccination = self.scenario.vaccination
        in_time = vaccination.post_exposure * findings.age.share_up_to(vaccination.within)
        return np.asarray(in_time * findings.before(self.onset))

    def _onset_in_follow_up(self, findings: Findings) -> tuple[Span, Span]:
        """The time to onset from the finding, and from the origin of follow-up."""
        lead = findings.until(self.onset)
        return lead, self.grid.node_span(self.onset) if findings.from_exposure else lead

    def _watched(self, findings: Findings) -> tuple[Array, Array]:
        """The chances that onset is still to come, and is not aborted: during follow-up, and after it."""
        early, duration = findings.before(self.onset), self.scenario.quarantine.duration
        after_end = 1 - self._onset_in_follow_up(findings)[1].share_up_to(duration)
        unwatched = after_end * early if findings.from_exposure else np.minimum(after_end, early)
        spared = 1 - self._aborted(findings) / np.maximum(early, 1e-300)
        return spared * (early - unwatched), spared * unwatched

    def _unconfirmed(self, findings: Findings, cells: Array) -> Array:
        """The chance of no positive result over `cells`, for a contact who goes on testing."""
        clear: Values = self.screening.clear(cells) if self.scenario.screens else 1.0
        if self.tests_contacts:
            lead = findings.until(self.onset)
            clear = (
                clear * contact_clear(self.assay, findings.age, findings.node, lead, cells, findings.from_exposure)[0]
            )
        return np.where(cells < findings.node, self._screened_clear_at(findings), clear)

    def _results_in_follow_up(self, findings: Findings) -> Iterator[tuple[Findings, Array, Array]]:
        """When a contact who goes on testing has its first positive result: from each earliest node, or never."""
        last = self.never - 1
        for block in findings.blocks() if self.reach > 2 * _BLOCK else [findings] * bool(self.reach):
            cells = block.node + np.arange(-1, min(self.reach, self.grid.nodes - block.node.min()))[:, None]
            clear = self._unconfirmed(block, np.minimum(cells, last))
            yield block, block.node, clear[:, :-1] - clear[:, 1:]
        yield findings, self.never, self._unconfirmed(findings, last)

    def _unnoticed(self, findings: Findings, nodes: Array, symptomatic: bool) -> Array:
        """The chance that a contact is not aborted, and has no symptoms noticed up to and including `nodes`."""
        if not symptomatic or self.scenario.tracing.follow_up == "none":
            return np.asarray((1 - self._aborted(findings)) * self._unreported(nodes, symptomatic))
        watched, unwatched = self._watched(findings)
        return np.asarray(watched * (self.onset > nodes) + unwatched * self._unreported(nodes, True))

    def _followed(self, findings: Findings, symptomatic: bool) -> Iterator[Courses]:
        """A trace before isolation. It may abort the infection; if not, a result or symptoms may isolate the case."""
        if self.scenario.vaccination.post_exposure:
            yield from self._after_abortion(findings)
        if findings not in self._results:  # the same for both classes
            self._results[findings] = list(self._results_in_follow_up(findings))
        for block, earliest, chance in self._results[findings]:
            nodes = earliest + np.arange(chance.shape[1])[:, None]
            yield Courses(block, earliest, chance * self._unnoticed(block, nodes, symptomatic))
        if symptomatic and self.scenario.tracing.follow_up != "none":
            yield from self._noticed_by_follow_up(findings)
        if symptomatic and self.has_unwatched_symptoms:
            yield from self._left_to_report(findings)

    def _after_abortion(self, findings: Findings) -> Iterator[Courses]:
        """Only a screening result that is already on its way can still isolate the case."""
        pending = self.screening.clear_if_stopped(findings.node, np.arange(self.screening.lags)[:, None])
        clear = np.concatenate([self._screened_clear_at(findings), pending], axis=1)
        aborted = self._aborted(findings)
        yield Courses(findings, findings.node, aborted * (clear[:, :-1] - clear[:, 1:]), aborted=True)
        yield Courses(findings, self.never, aborted * clear[:, -1:], aborted=True)

    def _noticed_by_follow_up(self, findings: Findings) -> Iterator[Courses]:
        """Symptoms are noticed at once if they have begun, and at onset if follow-up lasts until then."""
        node, (lead, day) = findings.node, self._onset_in_follow_up(findings)
        unreported = self._unreported(node, True) + findings.before(node) * self._report_at(node, 1).chance
        screened_clear = self._screened_clear_at(findings)
        # Whether a contact's test is due or not, it has exactly one now.
        result = self._result_after_symptoms(node, findings.age, -lead.within(high=0), screened_clear=screened_clear)
        yield Courses(findings, node, np.maximum(unreported - findings.before(self.onset), 0) * screened_clear, result)

        chance = self._watched(findings)[0] * self._unconfirmed(findings, self.onset - 1)
        contact = findings, lead.within(0), day.within(0, self.scenario.quarantine.duration)
        result = self._result_after_symptoms(self.onset, self.grid.node_span(self.onset), Span(0.0, 0.0), contact)
        yield Courses(findings, self.onset, chance, result)

    def _left_to_report(self, findings: Findings) -> Iterator[Courses]:
        """Symptoms that follow-up does not notice wait for the self-report."""
        for block, report in self._reports(findings):
            if self.scenario.tracing.follow_up == "none":
                left = np.maximum(block.before(report.nodes) - self._aborted(block), 0)
            else:
                left = self._watched(block)[1]
            if not left.any():
                continue
            lead, onset_day = self._onset_in_follow_up(block)
            day = self.grid.node_span(report.nodes) if block.from_exposure else block.until(report.nodes).within(0)
            if self.scenario.isolation.delay.is_fixed:
                day = onset_day.within(self.scenario.quarantine.duration) + self.scenario.isolation.delay.mean
            chance = report.chance * left * self._unconfirmed(block, report.nodes - 1)
            yield Courses(block, report.earliest, chance, self._result_after_report(report, (block, lead, day)))
