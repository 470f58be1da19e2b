"""How fine a lattice starts, and how far it reaches."""

from dataclasses import dataclass

import numpy as np

from scenarios import Scenario

_LONGER_TAILS = (1e-6, 1e-9, 1e-12, 1e-15)


def coarsest_step(scenario: Scenario) -> float:
    """A power of two near the spread of transmission, so that whole days soon fall on nodes."""
    disease = scenario.disease
    centre = disease.timing.median + (disease.incubation.median if disease.around_onset else 0)
    centre = max(centre, disease.latent_period, disease.timing.sd)
    spread = float(disease.timing.quantile(0.84) - disease.timing.quantile(0.16)) / 2
    return float(2.0 ** np.round(np.log2(np.clip(spread, centre / 8, centre / 2.5))))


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
