"""Correlations among a scenario's priors."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from scenarios.distributions.laws import Array
from scenarios.distributions.priors import Prior
from scenarios.errors import suggest
from scenarios.values import FrozenMap


def keep_priors(priors: Mapping[str, Prior], kept: Collection[str]) -> dict[str, Prior]:
    """Keep some priors, and only the correlations among them."""
    return {
        name: replace(prior, correlation=FrozenMap({k: v for k, v in prior.correlation.items() if k in kept}))
        for name, prior in priors.items()
        if name in kept
    }


def correlation_factor(priors: Mapping[str, Prior]) -> tuple[list[str], Array]:
    """Check the correlations among priors, and factorise them.

    Returns the keys that are correlated with another, in alphabetical order; and the Cholesky factor of their
    correlation matrix.
    """
    stated: dict[frozenset[str], float] = {}
    for name, prior in priors.items():
        others = [other for other in priors if other != name]
        for other, value in prior.correlation.items():
            if other not in others:
                remedy = f" {suggest(other, others)}" if others else ""
                raise ValueError(f"{name} is correlated with {other}, which is not another key with a prior.{remedy}")
            if stated.setdefault(frozenset((name, other)), value) != value:
                raise ValueError(f"{name} and {other} give different correlations with each other. Keep one.")
    names = sorted({name for pair in stated for name in pair})
    matrix = np.eye(len(names))
    for pair, value in stated.items():
        first, second = map(names.index, pair)
        matrix[first, second] = matrix[second, first] = value
    try:
        return names, np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        raise ValueError(
            f"the correlations among {', '.join(names)} cannot all hold; those not given are 0. Weaken them."
        ) from None
