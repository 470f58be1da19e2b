"""Drawing a scenario's uncertain keys."""

import numpy as np

from scenarios.errors import InputError
from scenarios.model.outbreak import Scenario
from scenarios.model.survey import SurveyScenario
from scenarios.varying.rows import AnyVariations, Variations


def draw_from_priors(scenario: Scenario | SurveyScenario, draws: int, seed: int) -> AnyVariations:
    """Independent draws of every key in the scenario's `uncertainty` table."""
    if not scenario.uncertainty:
        raise InputError(
            "The scenario has no uncertain keys. Add a table such as [uncertainty] with the line "
            '"disease.r0" = { low = 2, high = 3 }.'
        )
    generator = np.random.default_rng(seed)
    columns = {}
    for name, prior in sorted(scenario.uncertainty.items()):
        kind, central = scenario.number_kind(name), scenario.get(name)
        drawn = prior.quantile(generator.random(draws), kind, getattr(central, "median", central))
        columns[name] = np.round(drawn) if kind.unit == "count" else drawn
    variations = Variations(scenario, columns)
    try:
        variations.extremes()
    except InputError as error:
        raise InputError(f"A draw from the priors is not a valid scenario, so narrow them. {error}") from None
    return variations
