"""What follows from `Generation` on one lattice: the chance of a lasting outbreak, and the laws of size and duration.

The first is the map's largest fixed point.

The size comes from its generating function G(z) = E[z^size] on a circle just inside |z| = 1. Each case of a line
counts a factor z, so π = z · E[f], and G is π for a case that nobody traces. On the circle z = exp(a(i sinh u − 1)),
G/z is smooth in u. So a few solves fix it, and an FFT gives every P(size > n).

The duration is the time from the index cases' infection to the last. Let D be that a case's line has no infection more
than t days after the case's own. An infectee at ρ then has only t − ρ days, less any environmental lag, and for it D
surely fails if that is negative. So π(t) and N(t) follow from their values at earlier t, and are marched forward with
no fixed point to find.

For sizes up to n, a = 1.5/n, and 8 to 20 solves at Chebyshev nodes are enough. The pole or branch point at z = 1 stays
outside the circle, so R = 1 is no harder than any other value. The stated error adds the change on dropping a fifth of
the series, and what the iterations leave, to that of the lattice. A percentile of the duration is sought for about a
hundred generations, and a fixed generation time is left to the simulator. Marching with the factor z gives the joint
law, for outbreaks that reach n cases.
"""

from collections import deque
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.polynomial import chebyshev
from numpy.polynomial.polynomial import polyvander

from renewal.lattice.extent import coarsest_step
from renewal.lattice.generation import Generation, Infectees, carried_over, laid_apart
from renewal.lattice.iteration import fixed_point
from renewal.lattice.operator import Operator
from renewal.results import ConvergenceError
from scenarios import Array

_NEAR_THRESHOLD = 1.05
_DECAY = 1.5  # the radius to the power of the largest size is e to the minus this
_POINTS_PER_SIZE = 12  # of the FFT, which leaves an aliasing error of e^(−18)
_LOOSER = 4  # than the iterations for R, as a chance is wanted less precisely
LEFT_BY_ITERATION = 10 * _LOOSER  # in a chance, as a multiple of their precision: the series magnifies each residual
_KEPT = 0.8  # of the Chebyshev coefficients, in the rougher series that bounds the error
_SETTLED = 1e-8  # the change over a whole infectious period, after which marching adds nothing
_SMOOTH_AFTER = 8  # of the coarsest steps; from then on the map is applied only once a stride
_MOST_IN_A_STRIDE = 0.15  # the share of transmission, beyond which extrapolating over the stride could be unstable


def outbreak_probability(operator: Operator, solved: dict[Operator, Array]) -> float:
    """One minus the chance of extinction, for an index case. `solved` keeps the unknowns, to start finer lattices from.

    Plain iteration stalls near R = 1, along the dominant mode alone. So each step also rescales the unknowns,
    as would be exact if offspring were geometric. That moves no fixed point, and keeps clear of the one at 0.
    """
    grid, (number, stable) = operator.grid, operator.stable
    if number <= 1:
        return 0.0
    generation, split = Generation(operator), stable.size

    def step(unknowns: Array) -> tuple[Array, float]:
        """The image, and its growth along the dominant mode."""
        lasting = np.minimum(unknowns[:split], 1)
        image = generation.of_alike(np.append(lasting, unknowns[split:]))
        return image, float((image[:split] * stable.ravel()).sum() / (lasting * stable.ravel()).sum())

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
    if operator.similar is not None and operator.similar in solved:
        start = carried_over(solved[operator.similar], operator.similar.grid, grid)
    solved[operator] = fixed_point(update, start, operator.precision * split * max(size, 1e-2), "extinction")
    return float(generation.of_an_index_case(solved[operator]))


@dataclass(frozen=True)
class Circle:
    """Where G is solved, for sizes up to `largest`. G(z̄) is the conjugate of G(z), so half of the circle is enough."""

    largest: int
    solves: int

    @classmethod
    def usual(cls, largest: int) -> "Circle":
        return cls(largest, int(2 + 1.7 * np.log(largest)))

    @property
    def _decay(self) -> float:
        return _DECAY / self.largest

    @property
    def _reach(self) -> float:
        """The u at which z is on the negative axis."""
        return float(np.arcsinh(np.pi / self._decay))

    @cached_property
    def _places(self) -> Array:
        """Chebyshev nodes from 1 to −1, in units of the reach."""
        return np.cos(np.pi * (np.arange(2 * self.solves) + 0.5) / (2 * self.solves))

    @property
    def points(self) -> Array:
        """The values of z, from near −1, where iteration is quick, round to near 1."""
        return np.asarray(np.exp(self._decay * (1j * np.sinh(self._reach * self._places[: self.solves]) - 1)))

    def sums_up_to(self, values: Array, index_cases: int) -> Array:
        """[(best, rougher), ..., n]: the sum of the coefficients of G^m up to z^n, from G as [..., point].

        That is P(size ≤ n). It is the nth coefficient of G^m / (1 − z).
        """
        over_z = np.moveaxis(values / self.points, -1, 0)
        both_halves = np.concatenate([over_z, over_z[::-1].conj()])
        series = np.tensordot(np.linalg.inv(chebyshev.chebvander(self._places, 2 * self.solves - 1)), both_halves, 1)
        count = _POINTS_PER_SIZE * self.largest
        angles = 2 * np.pi * np.arange(count // 2 + 1) / count
        places, z = np.arcsinh(angles / self._decay) / self._reach, np.exp(1j * angles - self._decay)
        one_line = z * np.array(
            [chebyshev.chebval(places, own) for own in (series, series[: int(_KEPT * len(series))])]
        )
        scaled = np.fft.irfft((one_line**index_cases / (1 - z)).conj(), count)[..., : self.largest + 1]
        return np.asarray(scaled * np.exp(self._decay * np.arange(self.largest + 1)))


def _solve(generation: Generation, z: complex, start: Array) -> Array:
    """1 − π = (1 − z) + z (1 − E f), and likewise for F − N. Of its roots, the one with |π| ≤ |z| is wanted."""
    at_zero, split = generation.all_lasting.astype(complex), generation.split
    precision = _LOOSER * generation.operator.precision / generation.grid.scenario.outbreak.lines

    def update(unknowns: Array) -> Array:
        return np.asarray((1 - z) * at_zero + z * generation.of_alike(unknowns))

    for first in (start, at_zero):
        found = fixed_point(update, first, precision * split * abs(1 - z) ** 0.5, "the law of the size")
        if np.abs(1 - found[:split]).max() <= abs(z) + 100 * precision:
            return found
    raise ConvergenceError("The iteration for the law of the size found the wrong root. Try the simulator.")


class GeneratingFunction:
    """The `values` of G at the points of a circle, on one lattice. Its iterations start from a `similar` one's."""

    def __init__(self, generation: Generation, circle: Circle, similar: "GeneratingFunction | None") -> None:
        self.grid, self.unknowns = generation.grid, list[Array]()
        found, correction, untraced = generation.all_lasting.astype(complex), np.zeros(()), generation.split - 1
        for place, z in enumerate(circle.points):
            if similar:  # what set this lattice apart at the last point is much the same at this one
                guess = carried_over(similar.unknowns[place], similar.grid, self.grid)
                found = _solve(generation, z, guess + correction * (guess[untraced] / found[untraced]))
                correction = found - guess
            else:
                found = _solve(generation, z, found)
            self.unknowns.append(found)
        self.values = 1 - generation.of_an_index_case(np.array(self.unknowns))


def _through(known: Array, places: Array) -> Array:
    """[place, ...]: the polynomial through the values `known` at 0, 1, 2, ..., evaluated at `places`."""
    degree = len(known) - 1
    weights = polyvander(places, degree) @ np.linalg.inv(polyvander(np.arange(len(known)), degree))
    return np.asarray(weights @ known)


class March:
    """π(t) for an index case, at each node t. With a factor `z` for each case, it is E[z^size; over by t]."""

    def __init__(self, generation: Generation, z: complex = 1.0) -> None:
        self.generation, self.z = generation, z
        grid = self.grid = generation.grid
        self._no_time = generation.all_lasting.astype(type(z))  # with no time left, π and N are 0
        self._memory = grid.cells + len(grid.lag) - 1  # the cells in which an infection can follow a case's own
        self._nodes = deque([self._image([self._no_time])], maxlen=self._memory + 1)
        self.values = [1 - generation.of_an_index_case(self._nodes[0])]
        per_coarsest = round(coarsest_step(grid.scenario) / grid.step)
        shed_by = np.cumsum(grid.onset @ grid.shedding)
        self._stride = int(np.clip(np.searchsorted(shed_by, _MOST_IN_A_STRIDE), 1, min(per_coarsest, 4)))
        self._smooth_after = _SMOOTH_AFTER * per_coarsest

    def _image(self, nodes: list[Array]) -> Array:
        """The unknowns at the last of `nodes`, from the infectees'. One infected in a cell lies between two nodes."""
        grid, latest_first = self.grid, np.array(nodes[::-1][: self._memory + 1])
        by_cell = np.tile(self._no_time, (self._memory, 1))
        by_cell[: len(latest_first) - 1] = (latest_first[:-1] + latest_first[1:]) / 2
        lasting, lasting_back = laid_apart(grid, by_cell)
        after_lag = sliding_window_view(lasting[..., -1] @ grid.app_shares, len(grid.lag), axis=0) @ grid.lag
        image = self.generation(Infectees(lasting[: grid.cells], lasting_back[: grid.cells], after_lag))
        return np.asarray((1 - self.z) * self._no_time + self.z * image)

    def _advance(self) -> None:
        """The newest infectees' unknowns are extrapolated for the map, and then interpolated from what it gives."""
        nodes, stride = list(self._nodes), self._stride if len(self.values) > self._smooth_after else 1
        known = np.array(nodes[::-stride][: 2 if stride == 1 else 3][::-1])
        ahead = len(known) - 1 + np.arange(1, stride + 1) / stride
        found = self._image([*nodes, *_through(known, ahead)])
        if len(nodes) < 3:  # there was too little to extrapolate from
            found = self._image([*nodes, found])
        following = _through(np.vstack([known, found]), ahead)
        self._nodes.extend(following)
        self.values += list(1 - self.generation.of_an_index_case(following))

    @property
    def _has_settled(self) -> bool:
        memory = self._memory + 1
        return len(self.values) > memory and abs(self.values[-1] - self.values[-memory]) < _SETTLED

    def at(self, days: Array) -> Array:
        """[day]"""
        from scipy.interpolate import CubicSpline

        nodes = days / self.grid.step
        while len(self.values) < nodes.max() + 3 and not self._has_settled:
            self._advance()
        spline = CubicSpline(np.arange(len(self.values)), self.values)
        return np.asarray(spline(np.minimum(nodes, len(self.values) - 1)))
