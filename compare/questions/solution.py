"""`solve` where the theory cannot: a simulation, in the fields of a solution."""

from __future__ import annotations

from functools import partial

import numpy as np

import branching
import renewal
from compare.engines import Simulator, by_both
from scenarios import (
    ALL_GENERATIONS,
    GROWTH_RATE,
    R0,
    THETA,
    Absence,
    Phase,
    PlainData,
    Progress,
    R,
    draw_from_priors,
    missing,
    nested,
    shared_map,
)

# Each draw takes a simulation of its own. These are the fewest whose least and greatest make a 95% interval.
_DRAWS, _RUNS_OF_A_DRAW = 39, 200


def _phase(phase: Phase, simulator: Simulator) -> PlainData:
    answers = simulator.answers(phase.scenario, (R, GROWTH_RATE))
    return {
        "day": phase.day,
        "after_found": phase.after_found,
        **{name: answer.value for name, answer in answers.items()},
        "error": answers[R].error,
    }


def _over_draws(found: branching.Simulation, progress: Progress | None) -> renewal.OverPriors:
    renewal.check_priors(found.scenario)
    draws = draw_from_priors(found.scenario, _DRAWS, found.seed, evenly=True)
    simulate = partial(Simulator(_RUNS_OF_A_DRAW, found.seed), quantities=[R])
    numbers, errors = np.array([(own[R].value, own[R].error) for own in shared_map(simulate, list(draws), progress)]).T
    median, low, high = renewal.ranked(numbers)
    share = float(np.mean(numbers < 1))
    return renewal.OverPriors(median, low, high, draws=_DRAWS, error=float(errors.max()), share_controlled=share)


def simulated_over_priors(found: branching.Simulation, progress: Progress | None = None) -> renewal.OverPriors | None:
    """R in draws that are spread evenly over the scenario's priors. None if it has no priors."""
    return renewal.or_failure(partial(_over_draws, found, progress)) if found.scenario.uncertainty else None


def as_solved(found: branching.Simulation, over_priors: renewal.OverPriors | None) -> PlainData:
    """Each value is the estimate, with its interval under `intervals`. R0 and θ are the theory's."""
    scenario, simulator = found.scenario, Simulator(found.runs, found.seed)
    # R0 and θ are defined as if nobody at home were used up, and the same at any ν.
    simple = {f"settings.{name}.household": False for name in scenario.settings}
    uncontrolled = renewal.infectiousness(
        scenario.last_phase.replace(simple | dict.fromkeys(("population.homophily", "population.max_factor")))
    )
    estimates: PlainData = {
        name: found.estimate(name) if name in by_both(scenario) else missing(Absence.NOT_SIMULATED)
        for name in renewal.Solution.QUANTITIES
        if name not in (R0, THETA, ALL_GENERATIONS)
    }
    return {
        "method": "simulation",
        R0: uncontrolled.r0,
        "r0_routes": uncontrolled.routes,
        THETA: uncontrolled.theta,
        **nested({name: estimate.value for name, estimate in estimates.items()}),
        ALL_GENERATIONS: [size.value for size in found.generation_sizes],
        "over_priors": over_priors,
        "phases": [_phase(phase, simulator) for phase in scenario.phases],
        "error": found.reproduction_number.error,
        "intervals": nested(estimates) | {ALL_GENERATIONS: found.generation_sizes},
        "reasons": {name: estimate.reason for name, estimate in estimates.items() if estimate.reason},
        "runs": found.runs,
        "seed": found.seed,
        "warnings": found.warnings,
    }
