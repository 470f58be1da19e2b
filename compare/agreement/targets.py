"""The theory's side of a comparison, by the names that the simulator uses."""

from collections.abc import Iterable
from functools import cache

import numpy as np

import branching
import renewal
from compare.agreement.verdict import Target
from renewal.results import reason_from
from renewal.solution import AnySolution
from scenarios import Absence, UnsupportedError

# The share of runs that adequate caps may still stop before they die out.
CAP_ALLOWANCE = 1e-3
LARGEST_CAP = 2_000_000


def theory_targets(solution: AnySolution, quantities: Iterable[str]) -> dict[str, Target]:
    """Names may be `generation_sizes.N` and `cases_by_day_N`, besides the solution's own."""
    quantities = list(quantities)
    if isinstance(solution, renewal.SurveySolution):
        return {name: Target(getattr(solution, name), solution.error, solution.reason_for(name)) for name in quantities}
    incidence = cache(solution._cumulative_cases)  # not `incidence`, whose table would load pandas
    days = tuple(sorted({int(name.rpartition("_")[2]) for name in quantities if name.startswith("cases_by_day_")}))

    def target(name: str) -> Target:
        try:
            if name.startswith("generation_sizes."):
                generation = int(name.partition(".")[2])
                return Target(solution.generation_sizes[generation], solution.error_of("generation_sizes")[generation])
            if name.startswith("cases_by_day_"):
                found, day = incidence(days), days.index(int(name.rpartition("_")[2]))
                return Target(float(found.value[day]), float(found.error[day]))
            return Target(solution.value_of(name), solution.error_of(name) or 0.0, solution.reason_for(name))
        except (UnsupportedError, renewal.ConvergenceError) as error:
            if name == "reproduction_number":
                raise
            return Target(None, reason=reason_from(error))

    return {name: target(name) for name in quantities}


def simulated(simulation: branching.Simulation | branching.SurveySimulation, name: str) -> branching.Estimate:
    quantity, _, part = name.partition(".")
    whole = getattr(simulation, quantity)
    found: branching.Estimate = whole[int(part) if part.isdigit() else part] if part else whole
    return found


def case_cap_needed(solution: renewal.Solution) -> float:
    """A cap past which an outbreak hardly ever dies out. Sizes of those that do fall off on a scale 2σ²/(R − 1)²."""
    scenario, number = solution.scenario, solution.reproduction_number
    dispersion = min(setting.dispersion for setting in scenario.resolved_settings())
    first = max(solution.generation_sizes[1], number, 1)
    distance = max(abs(number - 1), 1e-9)
    variance = max(number, 1) + number * first / dispersion
    return 10 * variance / distance**2 + 5 * scenario.outbreak.index_cases * (1 + first / distance)


def under_caps(target: Target, solution: renewal.Solution) -> Target:
    """Eventual extinction, as a target for runs that stop at the scenario's own caps."""
    if target.value is None:
        return target
    scenario = solution.scenario
    rate = solution.growth_rate
    lingering = 0.0 if rate is None else scenario.outbreak.index_cases * np.exp(-abs(rate) * scenario.outbreak.max_days)
    if case_cap_needed(solution) > scenario.outbreak.max_cases or not lingering <= 10 * CAP_ALLOWANCE:
        if case_cap_needed(solution) > LARGEST_CAP:
            return Target(None, reason=Absence.NEAR_THRESHOLD.reason())
        return Target(None, reason=Absence.CAPS_INTERFERE.reason(cases=int(case_cap_needed(solution)) + 1))
    return Target(target.value, target.error + CAP_ALLOWANCE)
