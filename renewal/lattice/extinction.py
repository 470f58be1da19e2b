"""The chance that one case starts a lasting outbreak: the largest fixed point of `Generation`."""

import numpy as np

from renewal.lattice.generation import Generation, carried_over, laid_apart
from renewal.lattice.iteration import fixed_point
from renewal.lattice.operator import Operator
from scenarios.distributions.laws import Array

_NEAR_THRESHOLD = 1.05


class Extinction:
    """Solves on one lattice after another. Each starts from the solution on the one that its operator started from."""

    def __init__(self) -> None:
        self._solved: dict[Operator, Array] = {}

    def outbreak_probability(self, operator: Operator) -> float:
        """One minus the chance of extinction, for an index case.

        Plain iteration stalls near R = 1, along the dominant mode alone. So each step also rescales the unknowns,
        as would be exact if offspring were geometric. That moves no fixed point, and keeps clear of the one at 0.
        """
        grid, (number, stable) = operator.grid, operator.stable
        if number <= 1:
            return 0.0
        generation, split = Generation(operator), stable.size

        def step(unknowns: Array) -> tuple[Array, float]:
            """The image of 1 − π and F − N, laid end to end; and its growth along the dominant mode."""
            lasting, lasting_back = laid_apart(grid, unknowns)
            lasting = np.minimum(lasting, 1)
            image = generation.of_alike(lasting, lasting_back)
            return np.concatenate(image, axis=None), float((image[0] * stable).sum() / (lasting * stable).sum())

        all_last = np.append(np.ones(split), np.zeros(generation.traces_back.shape))
        if number < _NEAR_THRESHOLD:  # take R from `Generation` itself, as a slight difference from K's would matter
            number = step(1e-7 * all_last)[1]
            if number <= 1 + 1e-6:
                return 0.0

        def update(unknowns: Array) -> Array:
            image, ratio = step(unknowns)
            resize = np.clip((number - 1) / max(number / ratio - 1, 1e-15), 0.1, 10)
            return np.asarray(image * resize / ratio)

        size = (1 - 1 / number) / (1 + 1 / grid.dispersion.min()) * 1.5  # a first guess only
        start = min(size, 0.9) * all_last
        if operator.similar is not None and operator.similar in self._solved:
            start = carried_over(self._solved[operator.similar], operator.similar.grid, grid)
        found = fixed_point(update, start, operator.precision * split * max(size, 1e-2), "extinction")
        self._solved[operator] = found
        return float((found[:split] * grid.index_types.ravel()).sum())
