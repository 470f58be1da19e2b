"""The table of courses: all that follows a case's first finding, and the share of transmission that it then keeps.

A course is a first finding X, an onset O, an isolation I and a first positive result C. The table is a list of
`Pathway`, each a pathway through the rules, with arrays [X, K, O]: isolation is K nodes after the pathway's earliest.
The rules stand here and in `clocks`. Times along a course are in steps of the lattice.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from renewal.lattice.clocks import BLOCK, Clocks, Findings, FoundBy, Report
from renewal.lattice.grid import ComplianceGroup, Grid, Period, compliance_groups
from scenarios import Array, Values


@dataclass(frozen=True)
class Pathway:
    """The courses on one pathway. Given X and O, `chance` also counts the case not having found itself before X.

    `earliest` varies with the finding or with onset, or neither; `grid.nodes` or more is never. `result` [lag, X, K, O]
    is the distribution of C − I, of which the rest is never; if it is None, tracing starts at I under any trigger.
    """

    findings: Findings
    earliest: Array
    chance: Array
    result: Array | None = None
    aborted: bool = False

    @property
    def isolated(self) -> Array:
        """[X or 1, K, O or 1]: the node of isolation."""
        return np.asarray(self.earliest + np.arange(self.chance.shape[1])[:, None])

    @property
    def follows_onset(self) -> bool:
        """Whether isolation keeps step with onset, and not with the finding."""
        return bool(self.earliest.shape[-1] > 1)


@dataclass(frozen=True)
class _Noticing:
    """A contact's symptoms being noticed after the trace, with its `chance` if no result comes first."""

    findings: Findings
    when: Report
    chance: Array
    lead: Period  # from the finding to onset
    day: Period  # of the noticing, in the schedule's days


class CourseTable:
    """The rules on one grid. Without `with_results`, no result after isolation is worked out."""

    def __init__(self, grid: Grid, with_results: bool) -> None:
        scenario, clocks = grid.scenario, Clocks(grid)
        self.grid, self.scenario, self.clocks, self.with_results = grid, scenario, clocks, with_results
        self.assay, self.screening, self.onset = clocks.assay, clocks.screening, clocks.onset
        self.never = np.full((1, 1, 1), grid.nodes)
        self.lags = max(self.assay.lags, self.screening.lags)
        # The nodes after a trace at which a positive result may isolate the case.
        reach = int(np.ceil(scenario.testing.schedule[-1] / grid.step)) + self.assay.lags
        self.reach = grid.nodes if scenario.screens else min(reach, grid.nodes) if clocks.tests_contacts else 0
        self.untraced = self._findings(FoundBy.ITSELF)
        self._results: dict[Findings, list[tuple[Findings, Array, Array]]] = {}

    @property
    def has_unwatched_symptoms(self) -> bool:
        """Whether a contact's symptoms can begin with nobody watching for them."""
        return self.scenario.tracing.follow_up == "none" or self.scenario.quarantine.duration < np.inf

    @property
    def size(self) -> tuple[int, int]:
        """About how many isolation times a finding can lead to; and how many numbers the whole table holds."""
        grid, scenario = self.grid, self.scenario
        reports = not scenario.isolation.delay.is_fixed and (self.has_unwatched_symptoms or grid.has_late_traces)
        lags = self.lags if self.with_results else 1
        times = lags
        if scenario.traces:
            times = grid.nodes if reports else min(max(self.reach, lags), grid.nodes)
        by_onset = lags if reports and (self.assay.follows_onset or self.screening.follows_onset) else 1
        return times, grid.nodes * grid.onsets * max(times * by_onset // 2, times) + 3 * self.screening.size

    def _findings(self, *found_by: FoundBy, from_exposure: bool = False) -> Findings:
        """Every row at which a case can be found so. It cannot find itself at the very moment of infection."""
        return Findings(
            self.grid, slice(1 if FoundBy.ITSELF in found_by else 0, self.grid.nodes + 1), found_by, from_exposure
        )

    @cached_property
    def by_class(self) -> tuple[list[Pathway], ...]:
        """For symptomatic cases, and for the others."""
        return tuple(
            [pathway for pathway in self._courses(kind == 0) if pathway.chance.any()]
            if self.grid.mixing.shares[kind].any()
            else []
            for kind in (0, 1)
        )

    def never_found(self, symptomatic: bool) -> Array:
        """[O]: the chance that a case which no trace reaches is not found at all."""
        last = self.never - 1
        return np.asarray((self.clocks.unreported(last, symptomatic) * self.screening.clear(last))[0, 0])

    @cached_property
    def traces(self) -> list[Findings]:
        """Traces from above and from below have the same courses, unless the first count their days from exposure."""
        below = (FoundBy.BACKWARD_TRACE,) if self.scenario.tracing.backward else ()
        if self.scenario.quarantine.counted_from == "trace":
            return [self._findings(FoundBy.FORWARD_TRACE, *below)]
        return [self._findings(FoundBy.FORWARD_TRACE, from_exposure=True), *(self._findings(how) for how in below)]

    def _courses(self, symptomatic: bool) -> Iterator[Pathway]:
        """Every pathway of one class: found by itself, by a trace, or by itself and then by a trace that matters."""
        yield from self._untraced(symptomatic)
        if not self.scenario.traces:
            return
        for findings in self.traces:
            yield from self._followed(findings, symptomatic)
        if self.grid.has_late_traces:
            late = self._findings(FoundBy.ITSELF_THEN_TRACED, from_exposure=self.traces[0].from_exposure)
            yield from self._traced_in_isolation(late, symptomatic)

    def _untraced(self, symptomatic: bool) -> Iterator[Pathway]:
        """P(I₀ = X | O), by screening and by self-report. Where they share a node, the report counts."""
        findings = self.untraced
        if self.scenario.screens:
            yield Pathway(findings, findings.node, self.clocks.by_screening(findings.node, symptomatic))
        if symptomatic:
            report = self.clocks.report_at(findings.node, 1)
            chance = report.chance * self.screening.clear(findings.node - 1)
            yield Pathway(findings, findings.node, chance, self._result_after_report(report))

    def _traced_in_isolation(self, findings: Findings, symptomatic: bool) -> Iterator[Pathway]:
        """The same pathways, for a trace that comes later and only quarantines."""
        for block in findings.blocks() if self.scenario.screens else ():
            nodes = np.arange(block.node.max() + 1)[None, :, None]
            yield Pathway(block, nodes[:, :1], self.clocks.by_screening(nodes, symptomatic) * (1 - block.before(nodes)))
        for block, report in self.clocks.reports(findings) if symptomatic else ():
            chance = report.chance * self.screening.clear(report.nodes - 1) * (1 - block.before(report.nodes))
            yield Pathway(block, report.earliest, chance, self._result_after_report(report))

    def _followed(self, findings: Findings, symptomatic: bool) -> Iterator[Pathway]:
        """A trace before isolation. It may abort the infection; if not, a result or symptoms may isolate the case."""
        if self.scenario.vaccination.post_exposure:
            yield from self._after_abortion(findings)
        if findings not in self._results:  # the same for both classes
            self._results[findings] = list(self._results_in_follow_up(findings))
        for block, earliest, chance in self._results[findings]:
            nodes = earliest + np.arange(chance.shape[1])[:, None]
            yield Pathway(block, earliest, chance * self.clocks.unnoticed(block, nodes, symptomatic))
        if symptomatic:
            yield from self._with_symptoms(findings)

    def _after_abortion(self, findings: Findings) -> Iterator[Pathway]:
        """Only a screening result that is already on its way can still isolate the case."""
        pending = self.screening.clear_if_stopped(findings.node, np.arange(self.screening.lags)[:, None])
        clear = np.concatenate([self.clocks.screened_clear_at(findings), pending], axis=1)
        aborted = self.clocks.aborted(findings)
        yield Pathway(findings, findings.node, aborted * (clear[:, :-1] - clear[:, 1:]), aborted=True)
        yield Pathway(findings, self.never, aborted * clear[:, -1:], aborted=True)

    def _results_in_follow_up(self, findings: Findings) -> Iterator[tuple[Findings, Array, Array]]:
        """When a contact who goes on testing has its first positive result: from each earliest node, or never."""
        last = self.never - 1
        blocks = findings.blocks() if self.reach > 2 * BLOCK else [findings]
        for block in blocks if self.reach else ():
            cells = block.node + np.arange(-1, min(self.reach, self.grid.nodes - block.node.min()))[:, None]
            clear = self.clocks.unconfirmed(block, np.minimum(cells, last))
            yield block, block.node, clear[:, :-1] - clear[:, 1:]
        yield findings, self.never, self.clocks.unconfirmed(findings, last)

    def _already_ill(self, findings: Findings) -> Array:
        """The chance that a symptomatic case is traced after onset and before it finds itself."""
        node = findings.node
        unreported = self.clocks.unreported(node, True) + findings.before(node) * self.clocks.report_at(node, 1).chance
        return np.asarray(
            np.maximum(unreported - findings.before(self.onset), 0) * self.clocks.screened_clear_at(findings)
        )

    def _with_symptoms(self, findings: Findings) -> Iterator[Pathway]:
        if self.scenario.tracing.follow_up != "none":
            # Symptoms that have begun are noticed at once. Whether a contact's test is due or not, it has one now.
            since_onset, clear = -findings.until(self.onset).within(high=0), self.clocks.screened_clear_at(findings)
            result = self._result_after_symptoms(findings.node, findings.age, since_onset, screened_clear=clear)
            yield Pathway(findings, findings.node, self._already_ill(findings), result)
        for each in self._noticings(findings):
            chance = each.chance * self.clocks.unconfirmed(each.findings, each.when.nodes - 1)
            yield Pathway(each.findings, each.when.earliest, chance, self._result_after_report(each.when, each))

    def _noticings(self, findings: Findings) -> Iterator[_Noticing]:
        """Symptoms are noticed at onset if follow-up lasts until then, and otherwise wait for the self-report."""
        duration, delay = self.scenario.quarantine.duration, self.scenario.isolation.delay
        is_watched = self.scenario.tracing.follow_up != "none"
        if is_watched:
            at_onset = Report(self.onset, np.ones((1, 1, 1)), Period(0.0, 0.0))
            lead, day = self.clocks.onset_in_follow_up(findings)
            yield _Noticing(
                findings, at_onset, self.clocks.watched(findings)[0], lead.within(0), day.within(0, duration)
            )
        for block, report in self.clocks.reports(findings) if self.has_unwatched_symptoms else ():
            left = (
                self.clocks.watched(block)[1]
                if is_watched
                else np.maximum(block.before(report.nodes) - self.clocks.aborted(block), 0)
            )
            if left.any():
                lead, onset_day = self.clocks.onset_in_follow_up(block)
                day = (
                    self.grid.node_period(report.nodes) if block.from_exposure else block.until(report.nodes).within(0)
                )
                day = onset_day.within(duration) + delay.mean if delay.is_fixed else day
                yield _Noticing(block, report, report.chance * left, lead, day)

    def _result_after_symptoms(
        self,
        noticed: Array,
        age: Period,
        since_onset: Period,
        contact: _Noticing | None = None,
        screened_clear: Array | None = None,
    ) -> Array | None:
        """The distribution of C − I for a case isolated with symptoms at the nodes `noticed`, and not yet confirmed."""
        if not self.with_results:
            return None
        lags = np.arange(-1, self.lags)[:, None, None, None]
        clear = 1 - self.assay.positive(age, since_onset) * self.assay.returned_in(lags)
        if contact and self.clocks.tests_contacts:
            earlier, untested = self.clocks.contact_clear(contact.findings, contact.lead, noticed + lags, contact.day)
            clear = earlier * clear if self.scenario.testing.retest else earlier - untested * (1 - clear)
        if self.scenario.screens:
            clear = clear * self.screening.clear_if_stopped(noticed, lags)
            if screened_clear is not None:
                clear[0] = screened_clear
        return np.asarray((clear[:-1] - clear[1:]) / np.maximum(clear[0], 1e-12))

    def _result_after_report(self, report: Report, contact: _Noticing | None = None) -> Array | None:
        return self._result_after_symptoms(report.nodes, self.grid.node_period(report.nodes), report.delay, contact)

    def tests(self, findings: Findings, symptomatic: bool) -> Array:
        """[X, O]: the mean number of tests, screening apart, counted as the `chance` of courses is.

        A result and the next test can tie exactly, which the nodes of isolation would not show.
        """
        clocks, node, testing = self.clocks, findings.node, self.scenario.testing
        count = np.zeros((len(node), 1, self.grid.onsets))
        screened_clear = clocks.screened_clear_at(findings)
        if not findings.is_followed:
            return np.asarray(clocks.report_at(node, 1).chance * screened_clear if symptomatic else count)[:, 0]
        if clocks.tests_contacts:
            first_day = testing.schedule[0]
            is_due = findings.age.share_from(first_day) if findings.from_exposure else first_day == 0
            count += is_due * (findings.before(self.onset) if symptomatic else 1) * screened_clear
            count += sum(clocks.is_tested_on(findings, slot, symptomatic) for slot in range(len(testing.schedule)))
        if symptomatic and self.scenario.tracing.follow_up != "none":
            count += self._already_ill(findings)
        for each in self._noticings(findings) if symptomatic else ():
            nodes = each.when.nodes
            if clocks.tests_contacts and testing.retest:
                taken = (clocks.unconfirmed(each.findings, nodes - 1) + clocks.unconfirmed(each.findings, nodes)) / 2
            else:
                taken = (self.screening.clear(nodes - 1) + self.screening.clear(nodes)) / 2
                if clocks.tests_contacts:
                    taken = taken * clocks.contact_clear(each.findings, each.lead, node[:1], each.day)[1]
            count[each.findings.rows] += (each.chance * taken).sum(axis=1, keepdims=True)
        return count[:, 0]


def after(time: Values, cells: int) -> Array:
    """[..., ρ]: the share of each cell that lies after a time [..., 1]."""
    return np.asarray(np.clip(np.arange(1, cells + 1) - time, 0, 1))


def _share_kept(group: ComplianceGroup, quarantined: Values, isolated: Values, freed: Values) -> Values:
    """For one compliance group. It is linear in each of the three states, so shares of a cell serve for them."""
    quarantine, isolation = group.quarantined, group.isolated
    before = 1 - (1 - quarantine) * quarantined
    during = isolation - (isolation - min(quarantine, isolation)) * quarantined
    return before * (1 - isolated) + during * (isolated - freed) + freed


class Restraints:
    """What a finding [X, 1, 1] sets going, besides isolation: quarantine, and a vaccine that leaves a share `kept`.

    Quarantine runs from X to E = max(X, origin + duration). An abortion is a vaccine that keeps nothing. `protected`
    is None if the vaccine waits for the start of tracing, as no trace came before isolation.
    """

    def __init__(self, grid: Grid, pathway: Pathway) -> None:
        findings, node = pathway.findings, 1.0 * pathway.findings.node
        days = 0.0 if FoundBy.ITSELF in findings.found_by else grid.scenario.quarantine.duration / grid.step
        self.grid, self.quarantined = grid, node
        self.released = np.maximum(node, days if findings.from_exposure else node + days)
        self.protected = node + grid.ring_delay if findings.is_followed else None
        self.kept = 1 - grid.scenario.vaccination.ring
        if pathway.aborted:
            self.protected, self.kept = node, 0.0
        self.rings_at_start = self.protected is None and self.kept < 1

    def by_phase(self) -> Array:
        """[phase, X, 1, ρ]: the mean share kept before isolation, during it, and after it if it ends."""
        cells = self.grid.cells
        quarantined = after(self.quarantined, cells) - after(self.released, cells)
        phases = [(0, 0), (1, 0)]  # whether isolation has begun, and whether it has ended
        if self.grid.isolation_lasts < np.inf:
            phases.append((1, 1))
        groups = compliance_groups(self.grid.scenario)
        kept = np.array(
            [sum(group.share * _share_kept(group, quarantined, *phase) for group in groups) for phase in phases]
        )
        return kept if self.protected is None else kept * (1 - (1 - self.kept) * after(self.protected, cells))

    def times(self, row: Array, isolated: Array, start: Array) -> Array:
        """[(quarantined, released, isolated, freed, protected, kept), course], for courses listed one by one."""
        protected = start + self.grid.ring_delay if self.protected is None else self.protected[row, 0, 0]
        isolation = isolated, isolated + self.grid.isolation_lasts
        kept = np.full(len(row), self.kept)
        return np.array([self.quarantined[row, 0, 0], self.released[row, 0, 0], *isolation, protected, kept])


def phases(grid: Grid, isolated: Array) -> Array:
    """[phase, ..., ρ]: the share of each cell in each phase of `Restraints.by_phase`, for isolation at [..., 1]."""
    begun = after(isolated, grid.cells)
    if grid.isolation_lasts == np.inf:
        return np.array([1 - begun, begun])
    ended = after(isolated + grid.isolation_lasts, grid.cells)
    return np.array([1 - begun, begun - ended, ended])


def ring_from_start(grid: Grid, start: Array) -> Array:
    """[..., ρ]: the share kept by a case whose ring is vaccinated when tracing starts, at [..., 1]."""
    return np.asarray(1 - grid.scenario.vaccination.ring * after(start + grid.ring_delay, grid.cells))


def leak_steps(grid: Grid, times: Array) -> tuple[Array, Array]:
    """The leak as steps: their moments [step, course], and their sizes [compliance group, step, course]."""
    quarantined, released, isolated, freed, protected, kept = times
    moments = [np.where(kept < 1, protected, np.inf), np.where(released > quarantined, quarantined, np.inf)]
    moments += [np.where(released > quarantined, released, np.inf), isolated, freed]
    inside = [np.minimum(moment, grid.cells) for moment in moments if (moment < grid.cells).any()]
    now = np.sort([0 * kept, *inside], axis=0)
    states = 1.0 * (now >= quarantined) - (now >= released), 1.0 * (now >= isolated), 1.0 * (now >= freed)
    levels = np.array([_share_kept(group, *states) for group in compliance_groups(grid.scenario)])
    return now, np.diff(levels * np.where(now >= protected, kept, 1), axis=1, prepend=0)
