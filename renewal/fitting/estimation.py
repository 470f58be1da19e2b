"""Maximum likelihood for one family, and its profile-likelihood intervals."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from renewal.fitting.families import FAMILIES, Family, Timing
from renewal.fitting.likelihood import Likelihood
from renewal.results import ConvergenceError
from scenarios.distributions.laws import Array

_DROP = float(special.chdtri(1, 0.05)) / 2  # of the log-likelihood, at the ends of a 95% interval
_AT_BOUND = 1e-3
_STEP = 1e-5  # for derivatives


@dataclass(frozen=True)
class End:
    """One end of an interval.

    Attributes
    ----------
    point
        The coordinates at which it is reached.
    value
        The quantity there.
    is_open
        Whether it was the limits of the search, and not the data, that stopped it.
    """

    point: Array
    value: float
    is_open: bool


class Estimate:
    """The best member of a family.

    Parameters
    ----------
    likelihood
        Of the pairs.
    family
        To search.

    Attributes
    ----------
    likelihood, family
        As given.
    point, least
        The coordinates of the best member, and its negative log-likelihood.

    Raises
    ------
    ConvergenceError
        If the search fails, or the likelihood has no maximum.
    """

    def __init__(self, likelihood: Likelihood, family: Family) -> None:
        from scipy.optimize import minimize

        self.likelihood, self.family = likelihood, family
        self._low, self._high = np.transpose(family.bounds)
        self._intervals: dict[str, tuple[End, End]] = {}
        typical = max(float(np.median(np.diff(likelihood.pairs.onsets))), 1.0)
        start = min(family.starts(typical), key=self._cost)
        options = {"ftol": 1e-12, "gtol": 1e-4, "eps": 1e-7}
        found = minimize(self._cost, start, method="L-BFGS-B", bounds=family.bounds, options=options)
        if not found.success:  # as where rounding spoils the gradient, which a simplex does not need
            options = {"xatol": 1e-4, "fatol": 1e-7}
            found = minimize(self._cost, found.x, method="Nelder-Mead", bounds=family.bounds, options=options)
        self.point: Array = found.x
        self.least = float(found.fun)
        is_generation_time = family.timing is Timing.GENERATION_TIME
        at_bound = self._bounds_reached(self.point)
        if not found.success or not np.isfinite(self.least):
            raise ConvergenceError("the search did not converge")
        if at_bound[0] > 0 or (is_generation_time and at_bound[1] > 0):
            raise ConvergenceError("the likelihood keeps rising as it gets longer")
        if is_generation_time and at_bound[0] < 0:
            raise ConvergenceError("its mean runs to 0")

    @property
    def aic(self) -> float:
        """Akaike's criterion."""
        return 2 * self.least + 2 * len(self.point)

    @cached_property
    def kernel(self) -> Array:
        """The best member, as `Likelihood.kernel` gives it."""
        return self.likelihood.kernel(self.family.timing, self.family.law(self.point))

    @property
    def sd_runs_to_zero(self) -> bool:
        """Whether the best spread is the least that whole days can show."""
        return bool(self._bounds_reached(self.point)[int(self.family.timing is Timing.GENERATION_TIME)] < 0)

    def _cost(self, point: Array) -> float:
        return self.likelihood.cost(self.family.timing, self.family.law(point))

    def _bounds_reached(self, point: Array) -> Array:
        """For each coordinate: −1 at its lower bound, 1 at its upper, and otherwise 0."""
        return np.asarray((point > self._high - _AT_BOUND) * 1 - (point < self._low + _AT_BOUND))

    def _slope(self, name: str, point: Array) -> Array:
        moved = [self.family.score(name, point + step) for step in _STEP * np.eye(len(point))]
        return (np.array(moved) - self.family.score(name, point)) / _STEP

    def _room(self, point: Array) -> float:
        """Positive inside the 95% region and 0 on its edge. The root makes it nearly linear in the distance."""
        return 1 - float(np.sqrt(max(self._cost(point) - self.least + 0.5, 0) / (_DROP + 0.5)))

    def _edge(self, direction: Array) -> Array:
        """Roughly where a walk from the estimate, sliding along any bound, leaves the 95% region."""
        from scipy.optimize import brentq

        def reached(distance: float) -> Array:
            return np.asarray(np.clip(self.point + distance * direction, self._low, self._high))

        inner = 0.0
        for outer in (0.3, 1.2, 5.0, 20.0):
            if self._room(reached(outer)) < 0:
                return reached(brentq(lambda distance: self._room(reached(distance)), inner, outer, rtol=0.03))
            inner = outer
        return reached(inner)

    @cached_property
    def _widths(self) -> Array:
        """The half-width of the 95% region along each axis, which is the natural unit of that coordinate."""
        widths = [(self._edge(axis) - self._edge(-axis)) @ axis / 2 for axis in np.eye(len(self.point))]
        return np.asarray(np.clip(widths, 1e-3, 2))

    def _end(self, name: str, side: int) -> End:
        """A profile interval's end is the quantity's extreme over the region where the likelihood is high enough."""
        from scipy.optimize import minimize

        widths = self._widths
        slope = side * self._slope(name, self.point) * widths
        size = float(np.linalg.norm(slope))
        edge = self._edge(widths * slope / size)
        centre = self.family.score(name, self.point)
        for start in (edge, (edge + self.point) / 2, self.point):
            found = minimize(
                lambda scaled: -side * (self.family.score(name, scaled * widths) - centre) / size,
                start / widths,
                method="SLSQP",
                bounds=list(zip(self._low / widths, self._high / widths, strict=True)),
                constraints={"type": "ineq", "fun": lambda scaled: self._room(scaled * widths)},
                options={"ftol": 1e-5, "eps": _STEP, "maxiter": 60},
            )
            if found.success and found.fun <= 1e-4:
                point = found.x * widths
                blocked = side * self._slope(name, point) * self._bounds_reached(point) > 0.5
                is_open = bool(blocked.any()) or self._room(point) > 0.01
                return End(point, self.family.quantity(name, point), is_open)
        raise ConvergenceError(f"the interval of its {name} did not converge")

    def interval(self, name: str) -> tuple[End, End]:
        """Give a 95% profile-likelihood interval.

        Parameters
        ----------
        name
            As for `Family.quantity`.

        Returns
        -------
        tuple of End
            The lower and the upper.

        Raises
        ------
        ConvergenceError
            If an end cannot be found.
        """
        if name not in self._intervals:
            self._intervals[name] = self._end(name, -1), self._end(name, 1)
        return self._intervals[name]

    def correlations(self, names: tuple[str, ...]) -> Array:
        """Give the correlations of estimates, from how far each moves as another crosses its interval.

        For a normal likelihood that fraction of its own interval is the correlation. Unlike the curvature at the
        maximum, it describes the whole 95% region, and exists where the maximum is on a bound.

        Parameters
        ----------
        names
            As for `Family.quantity`.

        Returns
        -------
        numpy.ndarray
            A positive definite matrix.
        """
        ends = [self.interval(name) for name in names]
        score = self.family.score
        moves = np.array([[score(name, high.point) - score(name, low.point) for name in names] for low, high in ends])
        fractions = moves / np.diag(moves)
        matrix = (fractions + fractions.T) / 2
        while np.linalg.eigvalsh(matrix)[0] < 0.005:
            matrix = 0.99 * matrix + 0.01 * np.eye(len(names))
        return np.asarray(matrix)


def estimate_families(likelihood: Likelihood, timing: Timing) -> tuple[list[Estimate], dict[str, str]]:
    """Fit each family of a timing.

    Parameters
    ----------
    likelihood
        Of the pairs.
    timing
        Whose families to fit.

    Returns
    -------
    list of Estimate
        In order of AIC.
    dict
        For each family that could not be fitted, why not.
    """
    estimates, failures = [], {}
    for family in FAMILIES[timing]:
        try:
            estimates.append(Estimate(likelihood, family))
        except ConvergenceError as error:
            failures[family.name] = str(error)
    return sorted(estimates, key=lambda estimate: estimate.aic), failures
