"""Drawing a scenario's uncertain keys."""

import numpy as np
from scipy import special

from scenarios.distributions.correlations import correlation_factor
from scenarios.errors import InputError
from scenarios.model.outbreak import Scenario
from scenarios.model.survey import SurveyScenario
from scenarios.varying.rows import AnyVariations, Variations


def draw_from_priors(scenario: Scenario | SurveyScenario, draws: int, seed: int) -> AnyVariations:
    """Draw every key in the scenario's `uncertainty` table, independently unless it gives a correlation."""
    if not scenario.uncertainty:
        raise InputError(
            "The scenario has no uncertain keys. Add a table such as [uncertainty] with the line "
            '"disease.r0" = { low = 2, high = 3 }.'
        )
    generator = np.random.default_rng(seed)
    chances = {name: generator.random(draws) for name in sorted(scenario.uncertainty)}
    correlated, factor = correlation_factor(scenario.uncertainty)
    if correlated:  # a Gaussian copula, which leaves each prior as it is
        scores = factor @ special.ndtri([chances[name] for name in correlated])
        chances |= dict(zip(correlated, special.ndtr(scores), strict=True))
    columns = {}
    for name, prior in sorted(scenario.uncertainty.items()):
        kind, central = scenario.number_kind(name), scenario.get(name)
        drawn = prior.quantile(chances[name], kind, getattr(central, "median", central))
        columns[name] = np.round(drawn) if kind.unit == "count" else drawn
    variations = Variations(scenario, columns)
    try:
        variations.extremes()
    except InputError as error:
        raise InputError(f"A draw from the priors is not a valid scenario, so narrow them. {error}") from None
    return variations
