"""Quantities over a grid of two keys, by whichever means is quickest."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from renewal.questions.patches import Cell, interpolate
from renewal.questions.sharing import one_crew
from renewal.questions.surface import VECTORISED, Solved, as_rows, is_vectorised, solve_rows
from renewal.results import ConvergenceError
from scenarios import AnyScenario, UnsupportedError
from scenarios.distributions.laws import Array
from scenarios.plain import Progress
from scenarios.varying.rows import Variations

MOST_SOLVES = 600


@dataclass(frozen=True)
class Gridded:
    """`values` has a row per y. `error` covers the solver and any interpolation."""

    values: Array
    error: float
    beyond: Array
    refusal: UnsupportedError | ConvergenceError | None
    is_rough: bool = False


def is_fast(scenario: AnyScenario, axes: Mapping[str, Array], method: str, quantities: Iterable[str] = ()) -> bool:
    coarse = np.meshgrid(*(np.linspace(axis[0], axis[-1], 3) for axis in axes.values()))
    if not set(quantities) <= set(VECTORISED) or set(axes) & set(scenario.SIMULATION_ONLY):
        return False
    return is_vectorised(as_rows(scenario, dict(zip(axes, coarse, strict=True)))[0], method)


def _error_goal(scenario: AnyScenario, quantity: str, values: Array) -> float:
    """Too little to see in a figure."""
    if quantity == "growth_rate":
        return 3e-3 / scenario.time_scale
    typical = float(np.median(np.abs(finite))) if len(finite := values[np.isfinite(values)]) else 0.0
    return 2e-3 * max(typical, 0.5) if quantity == "reproduction_number" else 0.01 * max(typical, 1)


class GridSolver:
    """Solves `quantities` together at the cells that any of them needs. `axes` holds x, then y."""

    def __init__(
        self,
        scenario: AnyScenario,
        axes: Mapping[str, Array],
        quantities: tuple[str, ...],
        method: str = "exact",
        most_solves: int = MOST_SOLVES,
        progress: Progress | None = None,
    ) -> None:
        self.scenario, self.axes, self.quantities, self.method = scenario, axes, quantities, method
        self.most_solves, self.progress, self.is_fast = (
            most_solves,
            progress,
            is_fast(scenario, axes, method, quantities),
        )
        self.tolerance = None if self.is_fast else 2e-3 if set(quantities) <= set(VECTORISED) else 1e-2
        x, y = axes.values()
        self.shape = len(y), len(x)
        self.values, self.errors = np.full((2, len(quantities), *self.shape), np.nan)
        self.solved, self.beyond = np.zeros((2, *self.shape), bool)
        self.refusal: UnsupportedError | ConvergenceError | None = None

    def _solve(self, cells: Iterable[Cell]) -> None:
        self._solve_at(
            *np.array([cell for cell in dict.fromkeys(cells) if not self.solved[cell]], int).reshape(-1, 2).T
        )

    def _solve_at(self, row: Array, column: Array) -> None:
        if not len(row):
            return
        (x_key, x), (y_key, y), done = *self.axes.items(), int(self.solved.sum())

        def report(more: int, total: int) -> None:
            if self.progress:
                self.progress(done + more, done + total)

        rows = Variations(self.scenario, {x_key: x[column], y_key: y[row]})
        found = solve_rows(rows, self.quantities, self.method, self.tolerance, report)
        self.values[:, row, column], self.errors[:, row, column] = found.values, found.errors
        self.solved[row, column], self.beyond[row, column] = True, found.beyond
        self.refusal = self.refusal or found.refusal

    def _nearest_is_beyond(self) -> Array:
        from scipy.ndimage import distance_transform_edt

        without_value = self.solved & np.isnan(self.values).any(axis=0)
        return np.asarray(self.beyond[tuple(distance_transform_edt(~without_value, return_indices=True)[1])])

    def grid(self, quantity: str, derived: Callable[[Solved], Solved] | None = None) -> Gridded:
        """One quantity; or something `derived` from all of them, on that one's scale."""

        def now() -> tuple[Array, Array]:
            if derived is None:
                return self.values[self.quantities.index(quantity)], self.errors[self.quantities.index(quantity)]
            found = derived(Solved(self.values, self.errors, self.beyond | ~self.solved))
            return found.values[0], found.errors[0]

        def solver_error() -> float:
            return float(np.nan_to_num(now()[1]).max())

        if self.is_fast:
            self._solve_at(*np.nonzero(~self.solved))
            return Gridded(now()[0], solver_error(), self.beyond, self.refusal)
        x_is_whole, y_is_whole = (self.scenario.number_kind(key).unit == "count" for key in self.axes)
        with one_crew():
            patched = interpolate(
                self._solve,
                lambda cells: now()[0][tuple(np.array(cells).T)],
                self.shape,
                (y_is_whole, x_is_whole),
                lambda: max(_error_goal(self.scenario, quantity, now()[0]), solver_error()),
                lambda: self.most_solves - int(self.solved.sum()),
            )
        values = np.where(self.solved, now()[0], patched.values)
        beyond = np.isnan(values) & self._nearest_is_beyond() if self.beyond.any() else self.beyond
        return Gridded(values, patched.error + solver_error(), beyond, self.refusal, patched.is_rough)
