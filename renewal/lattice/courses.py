"""From when a case is first reached to when it is isolated and traced from, and what it transmits.

All of it is linear in the law of Q, the first trace, so each branch of the rules is a few matrix products.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from renewal.lattice.grid import Grid
from scenarios.distributions.laws import Array


@dataclass(frozen=True)
class Reached:
    """The law of Q given onset, not normalised. Arrays are [..., 1, O, X], or have one row for all O."""

    at: Array
    not_by: Array
    positive: Array  # the part of `at` that a test on being reached would find

    @classmethod
    def of(cls, grid: Grid, types: Array, unfound_from_below: Array | float) -> "Reached":
        """Combine the infector's trace, `types` [..., type], with the first trace from an infectee."""
        remaining = np.cumsum(types[..., ::-1], axis=-1)[..., None, None, ::-1]
        not_by = remaining[..., 2:] * unfound_from_below
        at = -np.diff(not_by, prepend=np.broadcast_to(remaining[..., :1], (*not_by.shape[:-1], 1)))
        positive = at * grid.positive
        # A test at the very moment of infection is negative.
        positive[..., 0] -= types[..., 0, None, None] * grid.positive[0]
        return cls(at, not_by, positive)

    @property
    def never(self) -> Array:
        return self.not_by[..., -1:]


@dataclass
class Tally:
    """Transmission by link, [..., link]; and by when tracing starts, [..., (all, in window), T, link]."""

    births: Array
    by_start: Array


def _over_onsets(weights: Array, links: Array) -> Array:
    """Σ over O of weights[O, X]·links[O, link]."""
    if weights.shape[-2] == 1:
        links = links.sum(axis=-2, keepdims=True)
    return np.asarray(weights.swapaxes(-1, -2) @ links)


class Courses:
    """The rules, applied to a set of links: a case's transmissions, or the one link to its infector."""

    def __init__(self, grid: Grid, *, backward: bool) -> None:
        self.grid, self.backward = grid, backward
        scenario, nodes = grid.scenario, np.arange(grid.nodes)[:, None]
        window = scenario.tracing.manual.window
        self.after: Array
        if backward:
            self.weight, self.after = grid.onset[:, None], np.zeros((grid.nodes, 1))
            inside = grid.node_share_below(window)[:, None]
        else:
            self.weight, self.after = (grid.onset[:, None] * grid.shedding, 1.0 * (np.arange(grid.cells) >= nodes))
            inside = np.clip(np.arange(grid.cells) + 1 - nodes + window / grid.step, 0, 1)
        self.window = np.array([np.ones_like(inside), inside][: 1 + (window < np.inf)])
        self.needs_test = (scenario.backward_trigger if backward else scenario.tracing.trigger) == "test"
        self.follow_up = scenario.tracing.follow_up
        self.in_quarantine = 1 - (1 - grid.leaks.quarantined) * self.after
        self.isolation_gain = grid.leaks.quarantined - grid.leaks.both
        self.by_onset = 1.0 * (nodes[: grid.onsets] >= nodes.T)  # [O, X]: X is at or before onset
        reported = np.cumsum(grid.self_report, axis=1)
        self.not_yet_reported, self.never_reports = 1 - reported + grid.self_report, 1 - reported[:, -1:]

    @cached_property
    def _result_before_onset(self) -> Array:
        """[O, X]: the chance that a test at X has its result before O."""
        early = np.cumsum(self.grid.result, axis=1) - self.grid.result
        return np.asarray(early[:, : self.grid.onsets].T)

    def _empty(self, reached: Reached) -> Tally:
        batch = reached.at.shape[:-3]
        return Tally(np.zeros((*batch, self.after.shape[1])), np.zeros((*batch, *self.window.shape)))

    def _count(self, tally: Tally, links: Array) -> None:
        tally.births += links[..., 0, :, :].sum(axis=-2)

    def _isolate(self, tally: Tally, links: Array) -> None:
        """Add cases that are isolated with symptoms, and tested, at each node."""
        self._count(tally, links)
        count = links.shape[-2]
        if self.needs_test:
            tally.by_start += (self.grid.result[:count].T * self.grid.positive[:count]) @ links
        else:
            tally.by_start[..., :count, :] += links

    def asymptomatic(self, reached: Reached) -> Tally:
        tally = self._empty(reached)
        self._count(tally, self.weight * (reached.at @ self.in_quarantine + reached.never))
        if self.follow_up == "test":
            tested = _over_onsets(reached.positive, self.weight) * self.window
            averted = self.isolation_gain * self.after * (self.grid.result.T @ tested)
            tally.by_start += self.grid.result.T @ (tested * self.in_quarantine) - averted
            self._count(tally, -averted)
        return tally

    def symptomatic(self, reached: Reached) -> Tally:
        tally = self._empty(reached)
        if self.follow_up == "none":
            self._self_report_only(tally, reached)
            return tally
        self._found_after_onset(tally, reached)
        early = (reached.at * self.by_onset)[..., : self.grid.onsets]
        if self.follow_up == "symptoms":
            self._isolate(tally, self._isolated_at_onset(early))
            return tally
        positive = (reached.positive * self.by_onset)[..., : self.grid.onsets]
        at_onset = self._isolated_at_onset(early - positive * self._result_before_onset[:, : self.grid.onsets])
        self._count(tally, at_onset)
        if not self.needs_test:
            tally.by_start[..., : self.grid.onsets, :] += at_onset
        self._tested_before_onset(tally, positive)
        return tally

    def _self_report_only(self, tally: Tally, reached: Reached) -> None:
        """With no follow-up a trace only quarantines, and isolation waits for the self-report."""
        leaks, onset_window = self.grid.leaks, self.window[:, : self.grid.onsets]
        early, late = reached.at * self.by_onset, reached.at * (1 - self.by_onset)
        everyone = early @ self.window + onset_window * (late.sum(axis=-1, keepdims=True) + reached.never)
        quarantined = early @ (self.window * self.after) + onset_window * (late @ self.after)
        before = self.weight * (everyone - (1 - leaks.quarantined) * quarantined)
        after = self.weight * (leaks.isolated * everyone - leaks.late_trace * quarantined)
        report = self.grid.self_report.T
        self._isolate(tally, np.where(self.after, report @ after, report @ before))
        self._count(tally, self.never_reports * before)

    def _found_after_onset(self, tally: Tally, reached: Reached) -> None:
        """Isolation at the earlier of the self-report and a trace; or never."""
        grid = self.grid
        found = grid.self_report * reached.not_by + reached.at * ((1 - self.by_onset) * self.not_yet_reported)
        links = self.weight * self.window[:, : grid.onsets]
        isolated = _over_onsets(found, links) * (1 - (1 - grid.leaks.both) * self.after)
        if grid.leaks.late_trace and not self.backward:
            unreached = grid.self_report.T @ (links * reached.not_by[..., : grid.cells])
            isolated = isolated + grid.leaks.late_trace * self.after * unreached
        self._isolate(tally, isolated)
        self._count(tally, self.weight * reached.never * self.never_reports)

    def _isolated_at_onset(self, reached_at: Array) -> Array:
        """[..., O, link] for cases quarantined at X, as `reached_at` [O, X] says, and isolated at onset."""
        count = self.grid.onsets
        window = self.window[:, :count]
        averted = self.isolation_gain * self.after[:count] * (reached_at @ window)
        return np.asarray(self.weight * (reached_at @ (window * self.in_quarantine[:count]) - averted))

    def _tested_before_onset(self, tally: Tally, positive: Array) -> None:
        """Positive tests taken at X, before onset. For each test delay, onset is before or after the result."""
        count, nodes = self.grid.onsets, self.grid.nodes
        waiting = _over_onsets(positive, self.weight)  # onset still to come at the result
        passed = np.zeros_like(waiting)  # onset came first: what those cases transmit
        for delay, chance in enumerate(self.grid.test_delay):
            if delay < count:
                onset_now = np.diagonal(positive, -delay, -2, -1)[..., None] * self.weight[delay:]
                waiting[..., : count - delay, :] -= onset_now
                if self.needs_test:
                    leak = self.in_quarantine[: count - delay] - self.isolation_gain * self.after[delay:count]
                    passed[..., : count - delay, :] += onset_now * leak
            if not chance:
                continue
            rows = min(count, nodes - delay)
            leak = self.in_quarantine[:rows] - self.isolation_gain * self.after[delay : delay + rows]
            links = waiting[..., :rows, :] * (chance * leak)
            self._count(tally, links)
            if self.needs_test:
                links += chance * passed[..., :rows, :]
            tally.by_start[..., delay : delay + rows, :] += links * self.window[:, :rows]
