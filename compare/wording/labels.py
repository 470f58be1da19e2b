"""The names of quantities, and how numbers are written."""

from math import inf

from scenarios import AnyScenario, Scenario

_LABELS = {
    "r0": "R0",
    "reproduction_number": "Reproduction number R",
    "growth_rate": "Growth rate r (per day)",
    "max_controllable_r0": "Largest controllable R0",
    "theta": "θ",
    "theta_observed": "Observed θ",
    "outbreak_probability": "Chance that one case starts a lasting outbreak",
    "mean_offspring_per_run": "Mean offspring per run",
    "early_offspring": "Offspring per case, of the first cases",
    "presymptomatic": "Pre-symptomatic",
    "presymptomatic_share": "Pre-symptomatic share, after interventions",
    "share_above_one": "Share of cases with R > 1",
    "reduction": "Reduction in R",
    "detected_share": "Share of cases detected",
    "quarantined_per_day": "People newly quarantined per day",
    "tests_per_case": "Tests of cases themselves, per case",
    "traces_per_case": "Share of cases reached by a trace",
    "quarantines_per_case": "Share of cases quarantined before isolation",
    "mean_outbreak_size": "Mean outbreak size, per index case",
    "workload_per_case.people_traced": "People traced, per case",
    "workload_per_case.quarantine_days": "Days of quarantine, per case",
    "workload_per_case.isolation_days": "Days of isolation, per case",
    "workload_per_case.tests": "Tests, per case",
    "workload_per_case.interviews": "Interviews, per case",
    "outbreak_size": "Cases",
    "outbreak_duration": "Days to the last infection",
    "peak_interviews": "Interviews on the busiest day",
    "peak_tests": "Tests on the busiest day",
    "found_by_symptoms": "Share of cases found by symptoms",
    "found_by_screening": "Share of cases found by screening",
    "found_forward": "Share of cases found by forward tracing",
    "found_backward": "Share of cases found by backward tracing",
}
# What a table has room to add, and an axis has not.
_IN_FULL = {
    "theta": "θ, the share of R0 not from cases with symptoms",
    "theta_observed": "θ as observed in unchecked growth",
    "mean_offspring_per_run": "Mean offspring per case in a run (not R)",
    "reduction": "Reduction in R, as a share",
}


def label(quantity: str) -> str:
    if quantity.startswith("generation_sizes."):
        return f"Generation {quantity.partition('.')[2]}, per index case"
    for engine in ("theory", "simulation"):
        if quantity.startswith(f"{engine}_"):
            return f"{label(quantity.removeprefix(f'{engine}_'))}, by {engine}"
    plain = quantity[0].upper() + quantity[1:].replace("_", " ")
    return _LABELS.get(quantity, f"{plain}, per index case" if "_by_day_" in quantity else plain)


def full_label(quantity: str, scenario: AnyScenario, *, capped: bool = False) -> str:
    """The label for a table. If `capped`, control means dying out before the scenario's caps."""
    if quantity == "control_probability" and isinstance(scenario, Scenario):
        return f"Chance of dying out {'before the caps' if capped else 'in the end'}, from {index_cases(scenario)}"
    return _IN_FULL.get(quantity, label(quantity))


def index_cases(scenario: Scenario) -> str:
    count = scenario.outbreak.index_cases
    return "one index case" if count == 1 else f"{count:,} index cases"


def caps(scenario: Scenario) -> str:
    outbreak = scenario.outbreak
    return f"{outbreak.max_cases:,} cases" + (f" or day {outbreak.max_days:g}" if outbreak.max_days < inf else "")


def figure(value: float | None, digits: int = 4) -> str:
    if value is None or value != value:
        return "none"
    return f"{value:,.0f}" if 10**digits <= abs(value) < 1e12 else f"{value:.{digits}g}"


def span(low: float | None, high: float | None, digits: int = 4) -> str:
    return "" if low is None and high is None else f"{figure(low, digits)} to {figure(high, digits)}"


def percent(share: float) -> str:
    """A whole percentage that never rounds a chance to certainty."""
    return "under 1%" if 0 < share < 0.01 else "over 99%" if 0.99 < share < 1 else f"{share:.0%}"


def amount(value: float, unit: str) -> str:
    """A key's value with its unit."""
    if unit == "probability":
        return f"{100 * value:.3g}%"
    return figure(value, 3) + (" day" if value == 1 else " days") * (unit == "days")
