"""The names of quantities, and how numbers are written."""

_LABELS = {
    "r0": "R0",
    "reproduction_number": "Reproduction number R",
    "growth_rate": "Growth rate r (per day)",
    "max_controllable_r0": "Largest controllable R0",
    "theta": "θ",
    "theta_observed": "Observed θ",
    "outbreak_probability": "Outbreak probability from one case",
    "mean_offspring_per_run": "Mean offspring per run",
    "early_offspring": "Offspring of the first cases",
    "presymptomatic": "Pre-symptomatic",
    "presymptomatic_share": "Pre-symptomatic share",
    "share_above_one": "Share of cases with R > 1",
    "reduction": "Reduction in R",
    "found_by_symptoms": "Share found by symptoms",
    "found_forward": "Share found by forward tracing",
    "found_backward": "Share found by backward tracing",
}


def label(quantity: str) -> str:
    if quantity.startswith("generation_sizes."):
        return f"Size of generation {quantity.partition('.')[2]}"
    for engine in ("theory", "simulation"):
        if quantity.startswith(f"{engine}_"):
            return f"{label(quantity.removeprefix(f'{engine}_'))}, by {engine}"
    return _LABELS.get(quantity, quantity.replace("_", " ").capitalize())


def figure(value: float | None, digits: int = 4) -> str:
    if value is None or value != value:
        return "none"
    return f"{value:,.0f}" if 10**digits <= abs(value) < 1e12 else f"{value:.{digits}g}"
