"""A scenario's distributions and edges on a lattice.

Events (onset, being found, results) lie on the nodes 0, h, 2h, ... Transmission lies in the cells between
them. No transmission then ties with an event, and every quantity is second order in h.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from renewal.lattice.spans import Span
from renewal.transmission.mixing import mixing
from scenarios import Distribution, Refusal, Scenario
from scenarios.distributions.laws import Array

_LONGER_TAILS = (1e-6, 1e-9, 1e-12, 1e-15)


@dataclass(frozen=True)
class Leaks:
    """The mean share of transmission left under quarantine, isolation and both, over who obeys what."""

    quarantined: float
    isolated: float
    both: float

    @property
    def late_trace(self) -> float:
        """What a trace removes from a case that is already isolated."""
        gain = self.isolated - self.both
        return gain if gain > 1e-14 else 0.0


def obedience(scenario: Scenario) -> list[tuple[float, float, float]]:
    """Each way of obeying: its probability, and the share of transmission left in quarantine and isolation."""
    quarantine, isolation = scenario.quarantine_compliance, scenario.isolation.compliance
    both = min(quarantine, isolation)
    ways = [
        (both, scenario.quarantine.leak, scenario.isolation.leak),
        (quarantine - both, scenario.quarantine.leak, 1.0),
        (isolation - both, 1.0, scenario.isolation.leak),
        (1 - max(quarantine, isolation), 1.0, 1.0),
    ]
    return [way for way in ways if way[0] > 0]


def leaks(scenario: Scenario) -> Leaks:
    chance, quarantined, isolated = np.array(obedience(scenario)).T
    return Leaks(chance @ quarantined, chance @ isolated, chance @ np.minimum(quarantined, isolated))


def coarsest_step(scenario: Scenario) -> float:
    """A power of two near the spread of transmission, so that whole days soon fall on nodes."""
    disease = scenario.disease
    centre = disease.timing.median + (disease.incubation.median if disease.around_onset else 0)
    centre = max(centre, disease.latent_period, disease.timing.sd)
    spread = float(disease.timing.quantile(0.84) - disease.timing.quantile(0.16)) / 2
    return float(2.0 ** np.round(np.log2(np.clip(spread, centre / 8, centre / 2.5))))


def _edges_of_follow_up(scenario: Scenario) -> list[tuple[str, float]]:
    """The days, by key, at which what happens to a case changes at a stroke."""
    edges = [("quarantine.duration", scenario.quarantine.duration)]
    edges += [("vaccination.within", scenario.vaccination.within)] * bool(scenario.vaccination.post_exposure)
    edges += [("testing.schedule", day) for day in scenario.testing.schedule if scenario.tracing.follow_up == "test"]
    for name, curve in (("testing.curve", scenario.testing.curve), ("screening.curve", scenario.screening.curve)):
        edges += [(name, curve.days[end]) for end in (0, -1) if curve.heights[end]] if curve else []
    return edges


def check_lattice_scope(scenario: Scenario) -> None:
    """Refuse what the operator does not describe, and ties that no lattice can resolve."""
    disease, tracing = scenario.disease, scenario.tracing
    if tracing.backward and scenario.traces and leaks(scenario).late_trace:
        raise Refusal.STRICT_QUARANTINE.error()
    # Follow-up counts from infection for contacts traced from exposure, or at the very moment of infection.
    from_infection = scenario.quarantine.counted_from == "exposure" or tracing.later_contacts
    if disease.timing.is_fixed and scenario.traces and from_infection:
        for name, day in [*_edges_of_follow_up(scenario), ("vaccination.delay", scenario.vaccination.delay)]:
            if 0 < day < np.inf and not name.endswith(("curve", "within")) and not scenario.unused(name):
                raise Refusal.TIED_EVENTS.error(tie=f"disease.generation_time with {name} counted from infection")
    if not disease.incubation.is_fixed or not scenario.intervenes:
        return
    if disease.timing.is_fixed:
        raise Refusal.TIED_EVENTS.error(tie="disease.incubation with a fixed disease.generation_time")
    instants = [disease.incubation.mean]
    for delay in (scenario.isolation.delay, scenario.testing.delay):
        instants += [instant + delay.mean for instant in instants] if delay.is_fixed else []
    edges = [("testing.detectable_after", scenario.testing.detectable_after)]
    if tracing.backward:
        edges += [("tracing.manual.window", tracing.manual.window)]
        edges += [("tracing.digital.retention", tracing.digital.retention)]
    for name, day in _edges_of_follow_up(scenario):
        from_onset = name.endswith("curve") and scenario.get(name).from_onset
        if (from_infection and (day or from_onset)) or (name == "testing.curve" and not from_onset):
            edges.append((name, day + from_onset * disease.incubation.mean))
    for name, edge in edges:
        near = min(abs(instant - edge) for instant in instants) < coarsest_step(scenario) / 2
        if (scenario.traces or scenario.vaccination.ring) and near and not scenario.unused(name):
            raise Refusal.TIED_EVENTS.error(tie=f"disease.incubation so close to {name} = {edge:g}")


@dataclass(frozen=True)
class Extent:
    """How far the lattice reaches, in days: for onset, for shedding, for the lag, and for traces."""

    tail: float
    onset: float
    shedding: float
    lag: float
    events: float


def extents(scenario: Scenario, goal: float) -> list[Extent]:
    """Ever longer lattices. A late trace can still matter down a chain, so `events` outgrows the tails."""
    disease, tracing = scenario.disease, scenario.tracing
    delays = [disease.incubation, scenario.isolation.delay, scenario.testing.delay, tracing.digital.delay]
    slowest_tracer = max(setting.manual_delay.median for setting in scenario.resolved_settings())
    events = (sum(delay.median for delay in delays) + slowest_tracer) * scenario.traces
    if disease.around_onset is None:  # a trace matters until the infectee has finished transmitting
        events = max(events, 1.5 * float(disease.timing.quantile(0.99)) * scenario.traces)
    found, step = [], coarsest_step(scenario)
    for tail in (float(np.clip(goal / 2, 1e-5, 1e-3)), *_LONGER_TAILS):
        onset = float(disease.incubation.law.isf(tail))
        if disease.around_onset is None:
            kept = disease.timing.law.sf(disease.latent_period) or 1.0
            shedding = float(disease.timing.law.isf(tail * kept))
        else:
            offset = disease.timing.law
            shedding = max(onset + offset.isf(0.05), disease.incubation.quantile(0.95) + offset.isf(tail))
            shedding = float(max(shedding, disease.latent_period + offset.isf(tail) - offset.isf(0.5)))
        events = max(1.3 * events, shedding, onset if disease.around_onset else 0)
        lag = float(disease.environmental_lag.law.isf(tail)) if disease.environmental else 0.0
        # Whole coarse steps, so that every level of refinement makes the very same cut.
        spans = (np.array([min(onset, events), shedding, lag, events]) // step + 2) * step
        found.append(Extent(tail, *spans.tolist()))
    return found


def _toeplitz(values: Array, rows: int, columns: int) -> Array:
    """The matrix [i, j] = values[j − i], with zeros where that is out of range."""
    offsets = np.arange(columns) - np.arange(rows)[:, None]
    return np.append(values, 0.0)[np.where((offsets >= 0) & (offsets < len(values)), offsets, -1)]


class Grid:
    """Axes are named O (onset node), X or T (event node) and ρ (transmission cell)."""

    def __init__(self, scenario: Scenario, step: float, extent: Extent) -> None:
        self.scenario, self.step, self.extent = scenario, step, extent
        self.nodes = self._count(extent.events)
        self.cells = self._count(extent.shedding)
        self.onsets = self._count(extent.onset)
        self.ages = (np.arange(self.cells) + 0.5) * step
        self.onset_days = np.arange(self.onsets) * step
        self.isolation_lasts, self.ring_delay = scenario.isolation.duration / step, scenario.vaccination.delay / step
        self.settings, self.mixing, self.leaks = (scenario.resolved_settings(), mixing(scenario), leaks(scenario))
        digital = scenario.tracing.digital
        self.app_success = digital.sharing * digital.success
        # Ownership is part of a case's type only where it varies and matters.
        varies = 0 < digital.uptake < 1 and self.app_success > 0
        self.has_app = np.array([0.0, 1.0] if varies else [float(digital.uptake == 1)])
        self.app_shares = np.array([1 - digital.uptake, digital.uptake] if varies else [1.0])
        self.manual_success = np.array([setting.manual_success for setting in self.settings])
        self.dispersion = np.array([setting.dispersion for setting in self.settings])

    def _count(self, days: float) -> int:
        return int(days / self.step) + 1

    def is_regular(self) -> bool:
        """Whether every sharp edge lies on a node, so that from here on the error falls smoothly with the step."""
        scenario, disease = self.scenario, self.scenario.disease
        manual, digital = scenario.tracing.manual, scenario.tracing.digital
        edges = [manual.window, digital.retention, scenario.testing.detectable_after, disease.latent_period]
        edges += [day for _, day in _edges_of_follow_up(scenario)]
        edges += [scenario.isolation.duration, scenario.vaccination.delay * bool(scenario.vaccination.ring)]
        edges += [scenario.screening.interval * scenario.screens]
        delays = [disease.timing, disease.incubation, scenario.isolation.delay, scenario.testing.delay, digital.delay]
        delays += [scenario.screening.delay] * scenario.screens
        for delay in (*delays, *(setting.manual_delay for setting in self.settings)):
            if delay.is_fixed:
                edges.append(delay.mean)
            elif delay.sd < self.step / 4 or delay.family in ("uniform", "daily"):
                return False
        return all(edge == np.inf or (edge / self.step).is_integer() for edge in edges)

    def on_nodes(self, delay: Distribution, count: int, *, lump: bool = False, origin: float = 0.0) -> Array:
        """Probabilities on the first nodes, each value shared between its neighbours so as to keep the mean."""
        excess = delay.law.excess(origin + np.arange(count + 1) * self.step)
        beyond = np.append(1.0, np.clip(-np.diff(excess) / self.step, 0, 1))
        if lump:
            beyond[-1] = 0
        return np.maximum(-np.diff(beyond), 0)

    def short_delay(self, delay: Distribution) -> Array:
        """Probabilities on only as many nodes as the delay needs."""
        count = min(self._count(delay.law.isf(self.extent.tail)) + 2, self.nodes)
        return np.trim_zeros(self.on_nodes(delay, count, lump=count < self.nodes), "b")

    def delayed(self, delay: Distribution) -> Array:
        """[X, T]: the chance that the delay takes an event from X to T."""
        return _toeplitz(self.on_nodes(delay, self.nodes), self.nodes, self.nodes)

    def resampled(self, masses: Array, step: float) -> Array:
        """Masses [..., node] of a lattice with this step or twice it, on these nodes."""
        if step != self.step:
            masses = np.repeat(masses, 2, axis=-1) / 2
            masses[..., 1:-1:2] = (masses[..., :-2:2] + masses[..., 2::2]) / 2
        moved = np.zeros((*masses.shape[:-1], self.nodes))
        moved[..., : masses.shape[-1]] = masses[..., : self.nodes]
        return moved

    def node_span(self, nodes: Array) -> Span:
        """The ages that nodes stand for."""
        return Span.around(nodes * self.step, self.step).within(0)

    def node_share_below(self, edge: float) -> Array:
        return self.node_span(np.arange(self.nodes)).share_up_to(edge)

    @cached_property
    def onset(self) -> Array:
        return self.on_nodes(self.scenario.disease.incubation, self.onsets, lump=True)

    @cached_property
    def shedding(self) -> Array:
        """[O, ρ]: g(ρ | O), each row summing to 1."""
        disease = self.scenario.disease
        if disease.timing.is_fixed:
            row = self.on_nodes(disease.timing, self.cells, lump=True, origin=self.step / 2)
            return np.tile(row, (self.onsets, 1))
        law, origins = disease.timing.law, np.arange(self.onsets if disease.around_onset else 1)
        # Cell masses misplace a jump in the density by an amount that varies erratically with the step.
        # Averaging the survival function around each edge keeps the mean, and makes the error regular.
        smooth = disease.timing.family == "skew-normal" and disease.latent_period == 0
        offsets = np.zeros(1) if smooth else (np.arange(16) + 0.5) / 16 - 0.5
        survival = law.sf((np.arange(-self.onsets, self.cells + 1)[:, None] + offsets) * self.step)
        edges = self.onsets + np.arange(self.cells + 1) - origins[:, None]
        kept = np.maximum(law.sf(disease.latent_period - origins * self.step), 1e-300)[:, None, None]
        latent = (np.arange(self.cells + 1)[:, None] + offsets) * self.step <= disease.latent_period
        beyond = np.where(latent, 1, np.minimum(survival[edges] / kept, 1)).mean(axis=-1)
        beyond[:, 0], beyond[:, -1] = 1, 0
        return np.broadcast_to(np.maximum(-np.diff(beyond), 0), (self.onsets, self.cells))

    @cached_property
    def lag(self) -> Array:
        return self.on_nodes(self.scenario.disease.environmental_lag, self._count(self.extent.lag), lump=True)

    @cached_property
    def report_delay(self) -> Array:
        isolation = self.scenario.isolation
        return isolation.detection * self.short_delay(isolation.delay)

    @cached_property
    def self_report(self) -> Array:
        """[O, X]: the chance that a symptomatic case would report itself at X."""
        return _toeplitz(self.report_delay, self.onsets, self.nodes)

    @cached_property
    def gaps(self) -> Array:
        """The cells of T − ρ, in steps, by their lower ends. The negative ones are later contacts."""
        return np.arange(-self.cells, self.nodes - 1)

    @cached_property
    def retained(self) -> Array:
        """[gap]: the share of contacts that the app still holds."""
        return np.clip(self.scenario.tracing.digital.retention / self.step - self.gaps, 0, 1)

    def _arrival(self, delay: Distribution) -> Array:
        """[gap, type]: the contact's age when reached. Types are 0 exactly, then each node, then never."""
        span = len(self.gaps)
        cell = _toeplitz(self.on_nodes(delay, span), span, span)
        if not self.scenario.tracing.later_contacts:
            cell[self.gaps < 0] = 0
        arrival = np.zeros((span, self.nodes + 2))
        arrival[:, 0] = cell[:, : self.cells].sum(axis=1)
        arrival[:, 1:-2] += cell[:, self.cells :] / 2
        arrival[:, 2:-1] += cell[:, self.cells :] / 2
        arrival[:, -1] = -arrival.sum(axis=1)  # whoever is reached leaves the untraced
        return arrival

    @cached_property
    def digital_arrival(self) -> Array:
        return self._arrival(self.scenario.tracing.digital.delay)

    @cached_property
    def manual_arrival(self) -> Array:
        """[setting, gap, type]"""
        return np.array([self._arrival(setting.manual_delay) for setting in self.settings])

    @cached_property
    def index_types(self) -> Array:
        """[age, app, type]: an index case, which nobody traces forward."""
        shares = np.array(self.scenario.population.shares)
        types = np.zeros((len(shares), len(self.app_shares), self.nodes + 2))
        types[..., -1] = np.outer(shares / shares.sum(), self.app_shares)
        return types
