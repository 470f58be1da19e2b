"""A grid of values from a few solves. Each patch is kriged, solved where it is least sure, and split if need be.

Some quantities have a kink or a pole on the line R = 1. Each is a known function of R times a factor that
is smooth up to the line:

    outbreak probability = g · (1 − 1/R)   where R > 1, and 0 elsewhere
    mean size            = g / (1 − R)     where R < 1, and unbounded elsewhere

So R is mapped as usual, which places the line, and g is kriged between solves on its own side alone.

- The map is first divided where the theory stops, and where quarantine becomes stricter than isolation, which makes a
  kink. Both lines are found without solving.
- Each part is solved at a few points and fitted by kriging (Gaussian-process regression). More points are then solved,
  eight at a time, where the fit is least sure. Its error is judged by how well each point is foretold by the others.
  The aim is about 0.0006 a day in r, 0.2% in R, and 1% in anything else.
- A part with any other kink is split, and an edge of missing values is followed cell by cell, which both take many
  solves. After `--most-solves`, by default 600, refinement stops, and `error` is larger. Then `is_rough` is true. Cells
  near missing ones may then be blank or hatched though they have a value.
- A whole-number key is solved at each of its values.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import scipy

from renewal.questions.kriging import Kriging, in_unit_cube, spread_out, usual_settings
from renewal.questions.surface import Solved
from scenarios import CONTROL, MEAN_SIZE, MEAN_UNSTOPPED, OUTBREAK_PROBABILITY, Array, Quantity, Values

NO_REGION = -1
_FIRST, _BATCH = 25, 8  # solves
FEWEST_SOLVES = _FIRST + _BATCH
_FIRST_OF_SEVERAL, _FIRST_ON_A_LINE, _BATCH_ON_A_LINE = 14, 5, 3
_FEWEST_TO_FIT, _PATCHES_AT_ONCE = 3, 3
_MOST_CANDIDATES = 128  # along a side
# A patch is split once it has so many solves, or sooner if it is still so many times the goal.
_MOST_IN_A_PATCH, _ENOUGH_TO_JUDGE, _HOPELESS = 120, 60, 8
_USELESS = 50  # times the goal; a fit that may be off by more is kept within the values solved
# The margins on the worst miss at a cell that is left out, and on the standard deviation as that miss rescales it.
# They are set so that the stated error covers that of random kinks: see
# tests/test_renewal/test_grids.py and validation/surfaces.py.
_ON_MISSES, _ON_SD = 1.5, 4
_CLEARLY_NEARER = 2.2  # times; a cell is taken to be like its nearest solved one only if the other kind is this far

# Each with the quantity that is solved for it.
ONE_SIDED = {
    OUTBREAK_PROBABILITY: OUTBREAK_PROBABILITY,
    CONTROL: OUTBREAK_PROBABILITY,
    MEAN_SIZE: MEAN_SIZE,
    MEAN_UNSTOPPED: MEAN_UNSTOPPED,
}

_CLEAR_OF_THE_LINE = 0.05  # in R; nearer, g would be a ratio of two small numbers
_FIRST_SOLVES, _MOST_SOLVES = 14, 120
_GOAL = 0.01  # on a chance, and relative on a size
_MARGIN = 3  # on the misses at fresh points
_UNTRIED = 1.0  # the error allowed for log g, where there are too few cells to try it on
_TELLABLE = 3  # times R's error: the least distance from the line at which a size is given


def box_around(inside: Array) -> tuple[slice, ...]:
    """The least rectangle that holds some cells."""
    return tuple(slice(places.min(), places.max() + 1) for places in np.nonzero(inside))


class _Patch:
    """Some cells, within the least rectangle that holds them. `wanted` are those that it would solve next."""

    def __init__(self, inside: Array, first: int, batch: int, settings: Array, is_a_half: bool = False) -> None:
        self.box = box_around(inside)
        self.corner = np.array([side.start for side in self.box])
        self.whole_shape, self.inside, self.settings = inside.shape, inside[self.box], settings
        is_a_line = min(self.inside.shape) == 1
        self.first, self.batch = (_FIRST_ON_A_LINE, _BATCH_ON_A_LINE) if is_a_line else (first, batch)
        self.is_a_half = is_a_half
        self.count, self.size, self.limits = -1, -1, (-np.inf, np.inf)

    def _candidates(self, is_open: Array) -> Array:
        """All, or on a large grid some evenly spaced."""
        lines = (np.linspace(0, side - 1, _MOST_CANDIDATES).round().astype(int) for side in is_open.shape)
        sampled = np.zeros_like(is_open)
        sampled[np.ix_(*lines)] = True
        return np.argwhere(is_open & sampled if (is_open & sampled).any() else is_open)

    def fit(self, cells: Array, values: Array, has_value: Array) -> None:
        """Set `values`, their `error` and the cells `wanted`, if anything here has changed."""
        is_open, shape, cells = self.inside & has_value[self.box], self.inside.shape, cells - self.corner
        own = np.flatnonzero(((cells >= 0) & (cells < shape)).all(axis=1))
        own = own[self.inside[tuple(cells[own].T)]]
        if (len(own), is_open.sum()) == (self.count, self.size):
            return
        if self.count < 0:  # a half is where the whole did badly, so it is tried afresh
            self.tried_at = max(len(own) if self.is_a_half else 0, self.first) + self.batch
        self.count, self.size = len(own), int(is_open.sum())
        self.values, self.error, self.wanted = np.full(shape, np.nan), 0.0, np.zeros((0, 2), int)
        is_open[tuple(cells[own].T)], own = False, own[np.isfinite(values[own])]
        if not is_open.any():
            return
        candidates = self._candidates(is_open)
        points = in_unit_cube(candidates, shape)
        if len(own) < _FEWEST_TO_FIT:
            self.error, self.wanted = np.inf, candidates[spread_out(points, self.first)] + self.corner
            return
        fitted = Kriging(in_unit_cube(cells[own], shape), values[own], self.settings).tuned()
        sd, chosen = fitted.doubt(points, self.batch)
        self.values, self.settings = fitted.on_grid(shape), fitted.settings
        self.wanted = candidates[chosen] + self.corner
        self.limits = values[own].min(), values[own].max()
        miss, in_sds = fitted.misses()
        self.error = max(_ON_MISSES * miss, _ON_SD * in_sds * sd)

    @property
    def is_tried(self) -> bool:
        """Whether its fit has been tried at fresh points, or it has none left."""
        return self.count >= self.tried_at or not len(self.wanted)

    def should_split(self, goal: float) -> bool:
        return self.is_tried and self.count >= (_ENOUGH_TO_JUDGE if self.error > _HOPELESS * goal else _MOST_IN_A_PATCH)

    def halves(self) -> list["_Patch"]:
        """Across the axis along which it bends most."""
        shown = np.where(self.inside, self.values, np.nan)
        bends = [
            np.nan_to_num(np.abs(np.diff(shown, 2, axis))).max(initial=0) * side + side * 1e-12
            for axis, side in enumerate(shown.shape)
        ]
        axis = int(np.argmax(bends))
        is_first = np.indices(shown.shape)[axis] < shown.shape[axis] // 2
        parts = np.zeros((2, *self.whole_shape), bool)
        parts[:, *self.box] = self.inside & is_first, self.inside & ~is_first
        return [_Patch(part, _FIRST_OF_SEVERAL, _BATCH, self.settings, is_a_half=True) for part in parts]


def _edge(regions: Array, cells: Array, values: Array) -> tuple[Array, Array]:
    """Where there seem to be values; and the cells of which that is still in doubt, the least known first."""
    is_absent = np.isnan(values)
    if not is_absent.any() or is_absent.all():
        return (regions != NO_REGION) & ~is_absent.any(), np.zeros((0, 2), int)
    elsewhere = np.ones((2, *regions.shape), bool)
    elsewhere[is_absent.astype(int), *cells.T] = False
    to_a_value, to_none = map(scipy.ndimage.distance_transform_edt, elsewhere)
    has_value = (regions != NO_REGION) & (_CLEARLY_NEARER * to_a_value < to_none)
    in_doubt = (regions != NO_REGION) & ~has_value & (to_a_value <= _CLEARLY_NEARER * to_none)
    unknown = np.where(in_doubt, np.minimum(to_a_value, to_none), 0)
    unknown += in_doubt * np.linspace(0, 1e-6, unknown.size).reshape(unknown.shape)  # so that no two neighbours tie
    peaks = np.argwhere(in_doubt & (unknown == scipy.ndimage.maximum_filter(unknown, 3)))
    return has_value, peaks[np.argsort(-unknown[tuple(peaks.T)])]


def _between_values(shape: tuple[int, ...], cells: Array, values: Array) -> Array:
    """The cells inside a triangle of solved ones that all have values."""
    if np.linalg.matrix_rank(cells - cells[0]) < 2:
        return np.ones(shape, bool)
    return np.asarray(np.isfinite(scipy.interpolate.griddata(cells, values, tuple(np.indices(shape)))))


def _next_cells(patches: list[_Patch], on_the_edge: Array, goal: float, solves_left: int) -> Array:
    """Every patch is tried, whatever the budget. Then the worst go first, beside any edge of missing values."""
    if untried := [patch.wanted for patch in patches if not patch.is_tried]:
        return np.concatenate(untried)
    poor = sorted((patch for patch in patches if patch.error > goal), key=lambda patch: -patch.error)
    wanted = [patch.wanted for patch in poor[:_PATCHES_AT_ONCE]]
    wanted.append(on_the_edge[: max(_BATCH, len(on_the_edge) // 2)])
    return np.concatenate(wanted)[: max(solves_left, 0)]


def interpolate(
    regions: Array,
    is_solved: Array,
    values_at: Callable[[Array], Array],
    aim: Callable[[], float],
    most_solves: int,
    is_small: bool = False,
) -> Solved:
    """The errors are of interpolation alone. It `is_rough` if the solves ran out before every patch was good.

    `regions` numbers the parts of the grid that should be smooth, and NO_REGION has no values. `values_at` gives those
    of cells [cell, (row, column)], with NaN where there is none; it is asked again for any that it has solved, as
    those in `is_solved` already are. `aim` gives the error to aim at, which may depend on the values so far.
    A grid that `is_small` in its figure aims at a larger error, and so begins with half the solves.
    """
    numbers, is_solved = np.setdiff1d(regions, [NO_REGION]), is_solved.copy()
    first = _FIRST if len(numbers) == 1 else _FIRST_OF_SEVERAL
    first, batch = (first // 2, _BATCH // 2) if is_small else (first, _BATCH)
    patches = [_Patch(regions == own, first, batch, usual_settings(2)) for own in numbers]
    while True:
        cells = np.argwhere(is_solved)
        known, goal, solves_left = values_at(cells), aim(), most_solves - len(cells)
        has_value, on_the_edge = _edge(regions, cells, known)
        for patch in patches:
            patch.fit(cells, known, has_value)
        can_split = solves_left >= 2 * FEWEST_SOLVES
        if can_split and (large := [own for own in patches if own.error > goal and own.should_split(goal)]):
            patches = [own for own in patches if own not in large] + [half for own in large for half in own.halves()]
        elif len(wanted := _next_cells(patches, on_the_edge, goal, solves_left)):
            is_solved[*wanted.T] = True
        else:
            break
    values, errors = np.full(has_value.shape, np.nan), np.zeros(has_value.shape)
    for patch in patches:
        own = np.clip(patch.values, *patch.limits) if patch.error > _USELESS * goal else patch.values
        values[patch.box][patch.inside], errors[patch.box][patch.inside] = own[patch.inside], patch.error
    values[~has_value] = np.nan
    if len(on_the_edge):
        values[~_between_values(values.shape, cells, known)] = np.nan
    values[tuple(cells.T)] = known
    errors[np.isnan(values) | np.isinf(errors)] = 0  # a patch with too few values to fit shows only those
    is_rough = len(on_the_edge) > 0 or any(patch.error > goal for patch in patches)
    return Solved(values, errors, beyond=regions == NO_REGION, is_rough=is_rough)


@dataclass(frozen=True)
class OneSided:
    """One such map. `number` is R, and arrays are [y, x]."""

    quantity: Quantity
    number: Array
    number_error: Array
    index_cases: Values

    @property
    def _is_size(self) -> bool:
        return self.quantity.can_be_infinite

    def _known_part(self, number: Array) -> Array:
        """What g is multiplied by. It is 0, or infinite, on the other side."""
        with np.errstate(divide="ignore"):
            return np.asarray(1 / np.maximum(1 - number, 0) if self._is_size else np.maximum(1 - 1 / np.abs(number), 0))

    def _shown(self, number: Array, log_factor: Values) -> Array:
        value = np.exp(log_factor) * self._known_part(number)
        if self._is_size:
            return np.asarray(value)
        return np.asarray(
            (1 - np.minimum(value, 1)) ** self.index_cases if self.quantity == CONTROL else np.minimum(value, 1)
        )

    def _error(self, log_factor: Array, number_error: Values, factor_error: float) -> Array:
        """Both kinds rise with R and with g, or fall with both."""
        middle = self._shown(self.number, log_factor)
        ends = [self._shown(self.number + side * number_error, log_factor + side * factor_error) for side in (-1, 1)]
        with np.errstate(invalid="ignore"):
            return np.asarray(np.abs(ends - middle).max(axis=0))

    def _factors(self, found: Solved, cells: Array) -> tuple[Array, float]:
        """log g at each cell, with NaN where the solve gave none; and the largest error of the rest."""
        values, errors = found.value[0], found.error[0]
        is_known = values > 0
        factors = np.where(is_known, values, np.nan) / self._known_part(self.number[tuple(cells.T)])
        return np.log(factors), float((errors[is_known] / values[is_known]).max(initial=0))

    def solve(self, solve: Callable[[Array], Solved], most_solves: int, slack: float) -> Solved:
        """Add solves at some cells until those just made were foretold well enough by the rest."""
        distance = 1 - self.number if self._is_size else self.number - 1
        side = distance > (_TELLABLE if self._is_size else -1) * self.number_error
        if not (side & (distance > 0)).any():  # then g hardly matters, and is about 1 at most
            return self._result(np.zeros(side.shape), side, 1.0)
        cells = np.argwhere(side & (distance >= min(_CLEAR_OF_THE_LINE, np.nanmax(distance) / 2)))
        most = min(max(most_solves, _FIRST_SOLVES + 1), _MOST_SOLVES, len(cells))
        box = box_around(side)
        points, is_taken = (
            in_unit_cube(cells - [box[0].start, box[1].start], side[box].shape),
            np.zeros(len(cells), bool),
        )
        known, log_factor = np.full(len(cells), np.nan), np.where(side, np.nan, 0)
        noise, miss, refusal = 0.0, np.inf, None
        fresh = spread_out(points, min(_FIRST_SOLVES, (len(cells) + 1) // 2))
        while True:
            found = solve(cells[fresh])
            known[fresh], fresh_noise = self._factors(found, cells[fresh])
            misses = np.abs(known[fresh] - log_factor[*cells[fresh].T])
            miss = _MARGIN * float(np.nanmax(misses)) if np.isfinite(misses).any() else miss
            is_taken[fresh], noise, refusal = True, max(noise, fresh_noise), refusal or found.refusal
            is_known, left, is_good = np.isfinite(known), np.flatnonzero(~is_taken), False
            fitted = Kriging(points[is_known], known[is_known], usual_settings(2))
            if is_known.any():
                fitted = fitted.tuned()
                log_factor[box] = np.where(side[box], fitted.on_grid(side[box].shape), 0)
                shown_miss = miss if self._is_size else np.nanmax(self._error(log_factor, 0, min(miss, 10)))
                is_good = miss <= _MARGIN * noise or shown_miss <= slack * _GOAL
            if is_good or is_taken.sum() >= most:
                break
            fresh = left[fitted.doubt(points[left], _BATCH)[1]]
        found = self._result(log_factor, side, noise + (min(miss, _UNTRIED) if is_taken.sum() < side.sum() else 0.0))
        return replace(found, refusal=refusal if found.beyond.any() else None, is_rough=not is_good and len(left) > 0)

    def _result(self, log_factor: Array, side: Array, error: float) -> Solved:
        values, errors = self._shown(self.number, log_factor), self._error(log_factor, self.number_error, error)
        return Solved(np.where(side, values, np.nan) if self._is_size else values, errors, beyond=np.isnan(log_factor))
