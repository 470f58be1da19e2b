"""Lengthen and refine the lattice until a quantity stops changing, and say how far it can be trusted.

Events lie on a lattice of step h and transmissions in the cells between, so the two never tie. Where two events share a
node, each is first in half of it, and an edge takes its share of the node. The error is then of order h², or a small
multiple of h where two jumps coincide. The first step is a power of two near the spread of the transmission time. The
lattice is lengthened until the result stops changing, each time by more than any scheduled wait, and for the workload
until late screening can find nobody more; then h is halved, with Richardson extrapolation. The stated error is the
change between extrapolations, with a wider margin where an edge lies between nodes, plus the effect of the cut.

By default a solve must reach 5e-3 for R and r, and 1e-2 for the rest (for incidence, in its logarithm). Screening, or a
self-report that follow-up does not forestall, makes the work grow as h⁻³, so those stop on coarser lattices, with
larger stated errors.

The table of courses does not depend on R0, on who obeys or on who is reached, so the last few are kept for the
scenarios that share them. The iterations for F, R and r start from the coarser lattice's solution and never from
another scenario's, so that no result depends on the order of the work.

A change in R, for an elasticity or a step, is refined as a difference on pairs of like lattices, so that most of the
two errors cancels.

A tail heavier than exponential allows no negative r, strictly. Tails are cut where survival is 1e-12, and r is null if
moving the cut changes it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property, partial
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from renewal.lattice.extent import check_lattice_scope, coarsest_step, extents
from renewal.lattice.grid import Grid
from renewal.lattice.laws import outbreak_probability
from renewal.lattice.operator import Lattice, Operator
from renewal.results import GENERATIONS, ConvergenceError
from scenarios import Absence, Answer, Array, Scenario, Values, absent

_MOST_NODES = 1_100
_MOST_CELLS = 16_000_000  # nodes² × ages × app statuses × settings
_COMFORTABLE_NODES = 300  # beyond this, an acceptable error is left as it is
_MOST_NUMBERS, _COMFORTABLE_NUMBERS = 250_000_000, 45_000_000  # held by one operator
_COMFORTABLE_COURSES = 3_000_000
_LARGEST_R0, _LEAST_STEP = 1e4, 0.01  # the step is in log R0, and long enough to show a slope

_OnLattice: TypeAlias = Callable[[int, int], Array]  # a value, by the halvings of the step and the number of the length
_Scale: TypeAlias = Callable[[Array], Values]  # what a value's error is measured against


@dataclass(frozen=True)
class Accuracy:
    """Refinement aims at `goal`, and fails if it cannot reach `accepted`."""

    goal: float
    accepted: float


class _TooLong(ConvergenceError):
    """The lattice cannot be made long enough for the cut to stop mattering."""


def has_few_courses(lattice: Lattice) -> bool:
    """Whether listing the courses one by one is still quick."""
    return lattice.both.size[1] * lattice.grid.structure < _COMFORTABLE_COURSES


class LatticeSolver:
    """Solves one scenario. Its quantities share their operators."""

    def __init__(self, scenario: Scenario, r0: float, tolerance: float | None) -> None:
        check_lattice_scope(scenario)
        self.scenario, self.r0, self.tolerance = scenario, r0, tolerance
        self.main = Accuracy(tolerance or 2e-4, tolerance or 5e-3)
        self.secondary = Accuracy(tolerance or 1e-3, tolerance or 1e-2)
        self.precision = self.main.goal / 200
        self.step, self.extents = coarsest_step(scenario), extents(scenario, self.main.goal)
        self.lengths = list(range(len(self.extents)))
        # Plain tables, as a cache of methods would tie these large arrays into a cycle and keep them in memory.
        self._lattices, self._operators = dict[tuple[int, int], Lattice](), dict[tuple[int, int], Operator]()

    def _lattice(self, level: int, length: int) -> Lattice:
        """The step is halved `level` times, and `length` numbers the extent."""
        if (level, length) not in self._lattices:
            self._lattices[level, length] = Lattice(Grid(self.scenario, self.step / 2**level, self.extents[length]))
        return self._lattices[level, length]

    def _operator(self, level: int, length: int) -> Operator:
        """Each starts its iterations from the next coarser one, or from the shortest."""
        if (level, length) not in self._operators:
            similar = self._operator(max(level - 1, 0), length if level else 0) if level or length else None
            self._operators[level, length] = Operator(self._lattice(level, length), self.r0, self.precision, similar)
        return self._operators[level, length]

    @property
    def coarsest(self) -> Operator:
        """The operator on the first lattice of all."""
        return self._operator(0, 0)

    def _fits(self, level: int, length: int, most: int = _MOST_NODES) -> bool:
        """Whether a lattice is affordable, with at most `most` nodes."""
        grid = self._lattice(level, length).grid
        cells = grid.nodes**2 * grid.structure * len(grid.has_app)
        lag_nodes = grid.extent.lag / grid.step
        if grid.nodes > most or lag_nodes >= 1e5 or cells > _MOST_CELLS * (most / _MOST_NODES) ** 2:
            return False
        return self._lattice(level, length).size <= (_MOST_NUMBERS if most == _MOST_NODES else _COMFORTABLE_NUMBERS)

    @cached_property
    def _counting_lengths(self) -> list[int]:
        """The numbers of the extents for the workload, which late events change."""
        wanted = extents(self.scenario, self.main.goal, counting=True)
        self.extents += [extent for extent in wanted if extent not in self.extents]
        return [self.extents.index(extent) for extent in wanted]

    def converge(
        self,
        what: str,
        evaluate: Callable[[Operator], Values],
        scale: _Scale,
        accuracy: Accuracy,
        tail_may_matter: Callable[[Array, int], bool] = lambda value, length: False,
        is_cheap: Callable[[Lattice], bool] = lambda lattice: True,
        counting: bool = False,
    ) -> Answer:
        """A quantity in the limit of a long, fine lattice, from what `evaluate` gives on each.

        The answer has no value, and as yet no reason, if `evaluate` gives NaN.
        """

        @cache
        def value(level: int, length: int) -> Array:
            return np.asarray(evaluate(self._operator(level, length)), float)

        length, cut = self._lengthen(what, value, scale, accuracy, tail_may_matter, counting)
        if np.isnan(value(0, length)).any():
            return Answer(None)
        return self._refine(what, value, scale, accuracy, is_cheap, length, cut)

    def _lengthen(
        self,
        what: str,
        value: _OnLattice,
        scale: _Scale,
        accuracy: Accuracy,
        tail_may_matter: Callable[[Array, int], bool],
        counting: bool,
    ) -> tuple[int, Array]:
        """The first length of the coarsest lattice beyond which the value hardly changes, and how much it does."""
        longest = self.lengths[-1]
        for length, longer in pairwise(self._counting_lengths if counting else self.lengths):
            self._require_fit(what, longer)
            here = value(0, length)
            if np.isnan(here).any():
                return length, np.zeros(())
            cut, allowed = np.abs(value(0, longer) - here), accuracy.goal / 4 * scale(here)
            if counting:  # rare screening adds little at each length, and much in the end
                cut = cut + 2 * self._lattice(0, longer).forward.screening.found_later() * scale(here)
            if np.all(cut <= allowed) and tail_may_matter(here, longer):
                if tail_may_matter(here, longest - 1):  # only the longest can settle it: build none between
                    self._require_fit(what, longest)
                if not self._fits(0, longest):
                    continue
                cut = np.maximum(cut, np.abs(value(0, longest) - here))
            if np.all(cut <= allowed):
                return length, cut
        if not np.all(cut <= accuracy.accepted / 4 * scale(here)):
            raise _TooLong(f"Very late events keep changing {what}. Try the simulator.")
        return length, cut

    def _require_fit(self, what: str, length: int) -> None:
        if not self._fits(0, length):
            raise _TooLong(f"A tail is too long for the lattice to give {what}. Try the simulator.")

    def _refine(
        self,
        what: str,
        value: _OnLattice,
        scale: _Scale,
        accuracy: Accuracy,
        is_cheap: Callable[[Lattice], bool],
        length: int,
        cut: Array,
    ) -> Answer:
        """Halve the step until Richardson's extrapolation, (4 v(h) − v(2h)) / 3, stops changing."""
        level, relative, change = 1, np.inf, np.zeros(())
        while relative > accuracy.goal:
            level += 1
            comfortable = self._fits(level, length, _COMFORTABLE_NODES) and is_cheap(self._lattice(level, length))
            if not self._fits(level, length) or (relative <= accuracy.accepted and not comfortable):
                break
            coarse, middle, fine = (value(level - back, length) for back in (2, 1, 0))
            best, previous = (4 * fine - middle) / 3, (4 * middle - coarse) / 3
            earlier, change = change, np.abs(best - previous) + np.abs(best - fine) / 10
            # With edges between nodes, two extrapolations can agree by chance. The margins are set from
            # random scenarios solved on much finer lattices: see validation/lattice_errors.py.
            step_error = (
                change if self._lattice(level - 1, length).grid.is_regular() else np.maximum(3 * change, earlier / 2)
            )
            error = step_error + 2 * cut + self.precision * scale(best)
            relative = float(np.max(error / scale(best)))
        if np.isnan(relative):
            return Answer(None)
        if relative == np.inf:
            raise _TooLong(f"The lattice would have to be too large to give {what}. Try the simulator.")
        if relative > accuracy.accepted:
            raise ConvergenceError(
                f"The lattice gives {what} to {relative:.1e}, not {accuracy.accepted:.1e}. "
                "Give a larger tolerance, or use the simulator."
            )
        return Answer(best.tolist(), error.tolist())

    def reproduction_number(self) -> Answer:
        """The leading eigenvalue of K."""
        found = self.converge("R", lambda op: op.stable[0], lambda value: np.maximum(value, 0.1), self.main)
        return Answer(max(found.value, 0.0), found.error)

    def is_like(self, other: "LatticeSolver") -> bool:
        """Whether their lattices have the same nodes, and are alike in whether edges fall on them."""
        regular = [[each._lattice(level, 0).grid.is_regular() for level in (1, 2, 3)] for each in (self, other)]
        return self.step == other.step and regular[0] == regular[1]

    def change_to(self, other: "LatticeSolver") -> Answer:
        """How much higher R is in a like scenario. Most of the two errors cancels, so coarser lattices will do."""

        def change(operator: Operator) -> float:
            place = next(place for place, own in self._operators.items() if own is operator)
            return other._operator(*place).stable[0] - operator.stable[0]

        both, size = Accuracy(2 * self.main.goal, 2 * self.main.accepted), max(self.coarsest.stable[0], 0.1)
        return self.converge("the change in R", change, lambda _: size, both)

    def _discount_swamps(self, number: float) -> bool:
        """Whether the decline is so steep that e^(−rt) lifts the lattice's last, least certain cells above the rest."""
        grid = self._lattice(0, 0).grid
        try:
            rough_rate = self.coarsest.growing[0]
        except ConvergenceError:
            rough_rate = np.log(max(number, 1e-300)) / (grid.onset @ grid.shedding @ grid.ages)
        return bool(-rough_rate * grid.extent.shedding > -np.log(self.precision))

    def growth_rate(self) -> Answer:
        """The r at which K, discounted by e^(−rt), has eigenvalue 1."""

        def tail_may_matter(rate: Array, length: int) -> bool:
            """Whether discounting at a negative rate makes the longer cuts heavy."""
            return any(
                np.log(extent.tail) - rate * (extent.shedding + extent.lag) > np.log(self.main.goal)
                for extent in self.extents[length + 1 : len(self.lengths)]
            )

        # A relative error in R is an error in r of that much per generation, which is a few coarse steps.
        per_generation = 1 / (2.5 * self.step)
        try:
            found = self.converge(
                "r",
                lambda op: op.growing[0],
                lambda r: np.maximum(np.abs(r), per_generation),
                self.main,
                tail_may_matter,
            )
        except ConvergenceError as failure:
            number = self.reproduction_number().value
            if number >= 1 or not (isinstance(failure, _TooLong) or self._discount_swamps(number)):
                raise
            return absent(Absence.TAIL_DEPENDENT)
        return absent(Absence.NO_CHAINS) if found.value is None else found

    def _number_at(self, r0: float) -> Answer:
        """R with another R0, on the same lattices."""
        other = self if r0 == self.r0 else LatticeSolver(self.scenario, r0, self.tolerance)
        other._lattices = self._lattices
        return other.reproduction_number()

    def max_controllable_r0(self) -> Answer:
        """The R0 at which R = 1. With backward tracing R/R0 changes with R0, so it is a root, by secants in logs."""
        r0 = self.r0 or 1.0
        number, slope = self._number_at(r0), 1.0
        if number.value == 0:
            return absent(Absence.ANY_R0_CONTROLLED)
        if not self.scenario.traits.traces_back:
            return Answer(r0 / number.value, r0 * number.error / number.value**2)
        for _ in range(12):
            miss = float(np.log(number.value))
            if r0 == _LARGEST_R0 and miss < 0:
                return absent(Absence.ROOT_NOT_FOUND, largest=_LARGEST_R0)
            step = np.copysign(np.clip(abs(miss) / slope, _LEAST_STEP, 2), -miss)
            before, r0 = r0, min(r0 * float(np.exp(step)), _LARGEST_R0)
            number = self._number_at(r0)
            slope = max(float((np.log(number.value) - miss) / np.log(r0 / before)), 1e-3)
            # A secant's error is within the product of its last two steps.
            last = -float(np.log(number.value)) / slope
            error = abs(last) * min(abs(last) + abs(step), 1) + 1.5 * number.error / slope
            if error <= self.secondary.goal or (abs(last) < _LEAST_STEP and error <= self.secondary.accepted):
                return Answer(r0 * float(np.exp(last)), float(r0 * error))
        raise ConvergenceError("R changes too little with R0 to fix the largest controllable R0. Sweep disease.r0.")

    def generation_sizes(self) -> Answer:
        """E[Z(0)] to E[Z(10)] from one index case."""
        # Errors compound from one generation to the next.
        depth = np.maximum(np.arange(GENERATIONS + 1), 1)
        return self.converge(
            "generation sizes",
            lambda operator: operator.generation_sizes(GENERATIONS),
            lambda sizes: depth * np.maximum(sizes, 1e-2),
            Accuracy(2 * self.main.goal, self.main.accepted) if self.main.goal < self.main.accepted else self.main,
        )

    def outbreak_probability(self) -> Answer:
        """1 − π(∞)."""
        cases = self.scenario.outbreak.lines

        def scale(lasting: Array) -> Array:
            """The change in one case's chance that moves the control probability by 1."""
            slope = cases * np.clip(1 - lasting, 0, 1) ** (cases - 1)
            return np.asarray(np.minimum(1 / np.maximum(slope, 1e-9), 1))

        what, evaluate = "the control probability", partial(outbreak_probability, solved={})
        found = self.converge(what, evaluate, scale, self.secondary, is_cheap=has_few_courses)
        return Answer(min(max(found.value, 0.0), 1.0), found.error)

    def index_share(self) -> Answer:
        """One over the mean size of an outbreak, which unlike that size is smooth where R nears 1."""
        what, share = "the size of an outbreak", lambda operator: operator.whole_outbreak[0]
        return self.converge(what, share, lambda share: np.maximum(share, 0.1), self.secondary)

    def generation_times(self) -> Array:
        """[day]: the share of a late generation's infections that come so many days, rounded, after the infector's."""
        operator = self._operator(2, 0)
        grid, environmental = operator.grid, operator.environmental
        shed = operator.transmit(operator.stable[1]).births.sum(axis=(0, 1, 2))
        by_cell = np.convolve(shed, environmental * grid.lag + (1 - environmental) * (np.arange(len(grid.lag)) == 0))
        edges, so_far = np.arange(len(by_cell) + 1) * grid.step, np.append(0, np.cumsum(by_cell))
        return np.asarray(np.diff(np.interp(np.arange(edges[-1] + 2) - 0.5, edges, so_far)) / max(so_far[-1], 1e-300))
