"""R or r for many values of a few keys: the engine of thresholds, heatmaps and uncertainty."""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np

from renewal.one_step import kernel
from renewal.results import ConvergenceError
from renewal.scope import check_method, check_scope, one_step_obstacles, require_one_step
from renewal.solution import Solution, check_tolerance, solve
from scenarios import InputError, Scenario, SurveyScenario, UnsupportedError
from scenarios.distributions.laws import Array
from scenarios.varying.rows import Variations

Progress: TypeAlias = Callable[[int, int], None]  # called with the work done and the total

_CAPS = ("outbreak.index_cases", "outbreak.max_cases", "outbreak.max_days")


def is_vectorised(rows: Variations[Any], method: str) -> bool:
    """Whether the rows are solved together, at microseconds each, and not one by one."""
    return isinstance(rows.base, Scenario) and not one_step_obstacles(rows, method)


def solve_rows(
    rows: Variations[Any],
    quantities: tuple[str, ...],
    method: str,
    tolerance: float | None,
    progress: Progress | None = None,
) -> tuple[Array, Array]:
    """Values and errors as [quantity, row], with NaN where a value does not exist."""
    check_method(method)
    check_tolerance(tolerance)
    extremes = rows.extremes()
    if isinstance(rows.base, Scenario):
        for scenario in extremes:
            check_scope(scenario)
        if method == "published":
            require_one_step(rows, method, "The published method")
    elif quantities != ("reproduction_number",):
        raise UnsupportedError("A survey scenario follows one generation, so it has R but no growth rate.")
    if is_vectorised(rows, method):
        try:
            goal, accepted = tolerance or 1e-6, tolerance or 1e-3
            found = [kernel.solve_rows(rows, quantity, method, goal, accepted) for quantity in quantities]
            return np.array([value[:, 0] for value, _ in found]), np.array([error[:, 0] for _, error in found])
        except ConvergenceError:
            if method == "published":
                raise
    values, errors = np.empty((2, len(quantities), len(rows)))
    for row, scenario in enumerate(rows):
        solution = solve(scenario, method, tolerance=tolerance)
        values[:, row] = [getattr(solution, quantity) for quantity in quantities]
        errors[:, row] = [
            solution.error_of(q) if isinstance(solution, Solution) else solution.error for q in quantities
        ]
        if progress:
            progress(row + 1, len(rows))
    return values, errors


def check_variable(scenario: Scenario | SurveyScenario, key: str) -> None:
    scenario.number_kind(key)
    if key in _CAPS:
        raise InputError(f"{key} changes neither R nor r. Vary another key, or sweep it by simulation.")


def evaluate(
    scenario: Scenario | SurveyScenario,
    values: Mapping[str, Any],
    quantity: str = "reproduction_number",
    *,
    method: str = "exact",
    tolerance: float | None = None,
    progress: Progress | None = None,
) -> tuple[Array, Array]:
    """`reproduction_number` or `growth_rate`, and its error, wherever the arrays in `values` broadcast to.

    The result is NaN where the quantity does not exist.
    """
    if quantity not in ("reproduction_number", "growth_rate"):
        raise InputError(f"quantity = {quantity!r}: give reproduction_number or growth_rate.")
    for key in values:
        check_variable(scenario, key)
    arrays = np.broadcast_arrays(*(np.asarray(array, float) for array in values.values()))
    if not arrays or not arrays[0].size:
        raise InputError("There is nothing to evaluate. Give at least one key, with at least one value.")
    rows: Variations[Any] = Variations(scenario, {k: a.ravel() for k, a in zip(values, arrays, strict=True)})
    found, errors = solve_rows(rows, (quantity,), method, tolerance, progress)
    return found.reshape(arrays[0].shape), errors.reshape(arrays[0].shape)


def default_range(scenario: Scenario | SurveyScenario, key: str) -> tuple[float, float]:
    """A range of a key's values that is usually worth looking at."""
    check_variable(scenario, key)
    kind, value = scenario.number_kind(key), scenario.get(key)
    value = getattr(value, "mean", value)
    value = value if value is not None and np.isfinite(value) else 0.0
    if kind.unit == "probability":
        low, high = (0.01, 0.99) if kind.open_ends else (0.0, 1.0)
    elif key == "disease.r0":
        low, high = 0.5, max(6.0, 2 * value)
    elif key == "disease.dispersion" or key.endswith(".dispersion"):
        low, high = 0.05, max(2.0, 2 * value)
    elif key.endswith(".meanlog"):
        low, high = value - 1, value + 1
    elif kind.open_ends or kind.low > 0 or key in ("disease.incubation", "disease.generation_time"):
        low, high = max((value or 5) / 3, kind.low * 1.01), 3 * (value or 5)
    elif kind.unit == "days" and isinstance(scenario, Scenario):
        spans = 4 if key.endswith((".window", ".retention")) else 2
        low, high = 0.0, max(2 * value, float(np.ceil(spans * scenario.disease.incubation.median)))
    else:
        low, high = 0.0, max(2 * value, 20.0 if kind.infinite else 5.0 if kind.unit == "days" else 1.0)
    return _valid_end(scenario, key, value, low), _valid_end(scenario, key, value, high)


def _valid_end(scenario: Scenario | SurveyScenario, key: str, current: float, end: float) -> float:
    """`end`, or the nearest value towards the current one that the scenario's other keys allow."""
    for share in np.linspace(0, 1, 101):
        candidate = float(f"{end + share * (current - end):.6g}")
        try:
            scenario.replace({key: candidate})
        except InputError:
            continue
        return candidate
    return end
