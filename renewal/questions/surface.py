"""Quantities for many values of a few keys: the engine of thresholds, heatmaps and uncertainty."""

from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from functools import partial
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from renewal import ConvergenceError, check_tolerance, solvable, solve
from renewal.one_step import kernel
from renewal.one_step.kernel import one_step_obstacles, require_one_step
from scenarios import (
    GROWTH_RATE,
    Absence,
    Answer,
    AnyScenario,
    AnyVariations,
    Array,
    Goal,
    InputError,
    Progress,
    Quantity,
    R,
    Scenario,
    UnsupportedError,
    Variations,
    Varied,
    shared_map,
)

VECTORISED = (R, GROWTH_RATE)
_MOST_RECIPROCAL = 0.011  # of a mean size that the theory cannot tell from infinite


@dataclass(frozen=True)
class Solved(Answer):
    """An answer of arrays, [quantity, row] or [y, x], with NaN where one is absent or the row is `beyond`.

    Its `reason` is why the last quantity is first absent.
    """

    _: KW_ONLY
    # The rows that the theory refused, or could not converge on. By default there are none.
    beyond: Array = field(default_factory=lambda: np.zeros((), bool))
    refusal: UnsupportedError | ConvergenceError | None = None  # the first such row's
    is_rough: bool = False  # whether interpolation ran out of solves

    def whole(self) -> Self:
        if self.refusal is not None:
            raise self.refusal
        return self

    def scores(self, goal: Goal) -> "Solved":
        """The score of each row, from its answers for `goal.quantities`."""
        goal, number, values = goal.judged, self.value[0], self.value[-1]
        scores, errors = goal.score(values), goal.score_error(values, self.error[-1])
        unknown = np.isnan(values) & ~self.beyond
        if goal.quantity.can_be_infinite:
            doubt = np.where(number - self.error[0] >= 1, 0, _MOST_RECIPROCAL * goal.value)
            scores, errors = np.where(unknown, goal.score(np.inf), scores), np.where(unknown, doubt, errors)
            unknown[:] = False
        declines = unknown & goal.is_met_by_decline(number)
        scores, errors = np.where(declines, goal.score(min(goal.value, 0) - 0.1), scores), np.where(declines, 0, errors)
        unknown &= ~declines
        failure = ConvergenceError(f"Here {self.reason or Absence.TAIL_DEPENDENT.reason()}.") if unknown.any() else None
        return Solved(
            np.array([scores]), np.array([errors]), beyond=self.beyond | unknown, refusal=self.refusal or failure
        )


def rough_tolerance(quantities: Iterable[str]) -> float:
    """For each of many solves. It is far below what a figure shows, or the spread of any prior."""
    return 2e-3 if set(quantities) <= set(VECTORISED) else 1e-2


def check_rows_in_scope(rows: AnyVariations, method: str) -> None:
    """Refuse the rows before any work is done, if the theory would refuse one of them."""
    for scenario in rows.extremes():
        solve(scenario, method)


def refusal_of(rows: AnyVariations, method: str) -> UnsupportedError | None:
    """Why the theory does not take on every row."""
    try:
        check_rows_in_scope(rows, method)
    except UnsupportedError as refusal:
        return refusal.with_traceback(None)
    return None


def is_vectorised(rows: AnyVariations, method: str) -> bool:
    """Whether the rows are solved together, at microseconds each, and not one by one."""
    if not isinstance(rows.base, Scenario):
        return False
    if one_step_obstacles(Variations(rows.base, rows.columns), method):
        return False
    return not refusal_of(rows.rows(slice(1)), method)  # within that family, the theory takes every row or none


def solve_together(
    rows: Variations[Scenario], quantities: tuple[str, ...], method: str, tolerance: float | None
) -> Solved:
    values, errors = kernel.solve_rows(rows, quantities, method, tolerance or 1e-6, tolerance or 1e-3)
    return Solved(values.T, errors.T)


def _solve_one(
    row: AnyVariations, quantities: tuple[str, ...], method: str, tolerance: float | None
) -> list[Answer] | UnsupportedError | ConvergenceError:
    try:
        solution = solve(row[0], method, tolerance=tolerance)
        return [solution.answer(name) for name in quantities]
    except (UnsupportedError, ConvergenceError) as error:
        return error.with_traceback(None)


def solve_rows(
    rows: AnyVariations,
    quantities: tuple[str, ...],
    method: str,
    tolerance: float | None,
    progress: Progress | None = None,
) -> Solved:
    """Solve every row that can be solved."""
    check_tolerance(tolerance)
    rows.extremes()  # an invalid row should be refused before any work is done
    if isinstance(rows.base, Scenario):
        outbreaks = Variations(rows.base, rows.columns)
        if method == "published" and rows.base.last_phase is rows.base:  # otherwise each row is judged by itself
            require_one_step(outbreaks, method, "The published method")
        try:
            if set(quantities) <= set(VECTORISED) and is_vectorised(rows, method):
                return solve_together(outbreaks, quantities, method, tolerance)
        except ConvergenceError:
            if method == "published":
                raise
    singles = [rows.rows(slice(row, row + 1)) for row in range(len(rows))]
    found = shared_map(
        partial(_solve_one, quantities=quantities, method=method, tolerance=tolerance), singles, progress
    )
    refusals = [each if isinstance(each, Exception) else None for each in found]
    answers = [[Answer(None)] * len(quantities) if isinstance(each, Exception) else each for each in found]
    values, errors = np.array([[(each.value, each.error) for each in row] for row in answers], float).T
    reason = next((row[-1].reason for row in answers if row[-1].reason), None)
    beyond = np.array([each is not None for each in refusals])
    return Solved(values, errors, reason, beyond=beyond, refusal=next(filter(None, refusals), None))


def as_rows(
    scenario: AnyScenario, values: Mapping[str, ArrayLike], of: Quantity = R
) -> tuple[AnyVariations, tuple[int, ...]]:
    """A row for each place that the arrays broadcast to, and the shape of those places."""
    Varied.numbers(scenario, *values, of=[of])
    arrays = np.broadcast_arrays(*(np.asarray(array, float) for array in values.values()))
    if not arrays or not arrays[0].size:
        raise InputError("There is nothing to evaluate. Give at least one key, with at least one value.")
    return Variations(scenario, {key: a.ravel() for key, a in zip(values, arrays, strict=True)}), arrays[0].shape


def evaluate(
    scenario: AnyScenario,
    values: Mapping[str, ArrayLike],
    quantity: str = R,
    *,
    method: str = "exact",
    tolerance: float | None = None,
    progress: Progress | None = None,
) -> tuple[Array, Array]:
    """A quantity at many values of some numeric keys.

    Parameters
    ----------
    scenario
        Gives every other key.
    values
        An array for each key. They are broadcast against one another.
    quantity
        Any number that the theory gives, such as "growth_rate".
    method
        "exact" or "published".
    tolerance
        The relative error required.
    progress
        Called with the points done and the total.

    Returns
    -------
    tuple of numpy.ndarray
        The values, with NaN where the quantity does not exist; and their errors.

    Raises
    ------
    InputError
        If a value is not allowed, or two keys set the same thing.
    UnsupportedError
        If any point is beyond the theory.

    Examples
    --------
    >>> import renewal, scenarios
    >>> numbers, errors = renewal.evaluate(scenarios.load("ferretti2020"), {"isolation.delay": [0, 1, 2]})
    >>> numbers.round(1)
    array([0.9, 1. , 1.1])
    """
    quantity = solvable(scenario, quantity, method, values)
    rows, shape = as_rows(scenario, values, quantity)
    Varied(scenario, tuple(values)).warn()
    check_rows_in_scope(rows, method)
    found = solve_rows(rows, (quantity,), method, tolerance, progress).whole()
    return found.value.reshape(shape), found.error.reshape(shape)


def default_range(scenario: AnyScenario, key: str) -> tuple[float, float]:
    """A range of a key's values that is usually of interest.

    Parameters
    ----------
    scenario
        Sets the scale, and limits the range to valid values.
    key
        A numeric key.

    Returns
    -------
    tuple of float
        The lower and the upper end.

    Raises
    ------
    InputError
        If the key is not a number that can change R.
    """
    return Varied.numbers(scenario, key).range(key)
