"""The value of a key at which R crosses 1."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np

from renewal.questions.surface import Progress, check_variable, default_range, evaluate, is_vectorised
from scenarios import InputError, Scenario, SurveyScenario
from scenarios.distributions.laws import Array
from scenarios.varying.rows import Variations


@dataclass(frozen=True)
class Threshold:
    """Where R = 1. With several crossings, `threshold` is the one nearest the scenario's own value."""

    key: str
    threshold: float | None
    error: float | None
    controlled: str | None  # "above" or "below": the side of `threshold` on which R < 1
    crossings: tuple[float, ...]
    between: tuple[float, float]
    method: str
    reason: str | None

    def __float__(self) -> float:
        if self.threshold is None:
            raise InputError(f"There is no threshold: {self.reason}.")
        return self.threshold

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


def search_range(
    scenario: Scenario | SurveyScenario, key: str, between: tuple[float, float] | None
) -> tuple[float, float]:
    if between is None:
        low, high = default_range(scenario, key)
        return (0.0, max(high, 50.0)) if key == "disease.r0" else (low, high)
    check_variable(scenario, key)
    low, high = (scenario.replace({key: end}).get(key) for end in between)
    low, high = getattr(low, "mean", low), getattr(high, "mean", high)
    if not low < high < np.inf:
        raise InputError(f"between = {low:g} {high:g}: give finite ends, the lower one first.")
    return float(low), float(high)


def _turning_points(excess: Callable[[float], float], grid: Array, values: Array, noise: float) -> list[float]:
    """Peaks and dips between grid points that come close enough to 1 to hide a pair of crossings."""
    from scipy.optimize import minimize_scalar

    found = []
    for i in range(len(grid)):
        near = slice(max(i - 1, 0), i + 2)
        sign, rise = np.sign(values[i]), np.abs(values[near] - values[i]).max()
        if sign * values[i] <= (sign * values[near]).min() and noise < rise and abs(values[i]) < rise:
            bounds = grid[near][[0, -1]]
            best = minimize_scalar(
                lambda x, s=sign: s * excess(x), bounds=bounds, options={"xatol": np.ptp(bounds) / 200}
            )
            found.append(float(best.x))
    return found


def threshold(
    scenario: Scenario | SurveyScenario,
    key: str,
    between: tuple[float, float] | None = None,
    method: str = "exact",
    *,
    progress: Progress | None = None,
) -> Threshold:
    """The value of any numeric key at which R = 1. R need not be monotone, so the whole range is scanned."""
    from scipy.optimize import brentq

    low, high = search_range(scenario, key, between)
    fast = is_vectorised(Variations(scenario, {key: np.linspace(low, high, 5)}), method)
    # Denser towards the low end, where delays, windows and R0 do most of their work.
    spacing = np.linspace(0, 1, 129 if fast else 21) ** (1 if scenario.number_kind(key).unit == "probability" else 2)
    grid = np.minimum(low + (high - low) * spacing, high)
    numbers, errors = evaluate(scenario, {key: grid}, method=method, progress=progress)
    scanned: dict[float, tuple[float, float]] = dict(
        zip(grid.tolist(), zip(numbers - 1, errors, strict=True), strict=True)
    )

    @cache
    def solved(value: float) -> tuple[float, float]:
        if value in scanned:
            return scanned[value]
        number, error = evaluate(scenario, {key: value}, method=method)
        return float(number) - 1, float(error)

    def excess(value: float) -> float:
        return solved(value)[0]

    points = sorted({*scanned, *_turning_points(excess, grid, numbers - 1, 2 * errors.max())})
    brackets = [(a, b) for a, b in pairwise(points) if (excess(a) < 0) != (excess(b) < 0)]
    if not brackets:
        verb = "holds everywhere" if numbers[0] < 1 else "holds nowhere"
        reason = f"control {verb} for {key} from {low:g} to {high:g}, where R runs from "
        reason += f"{numbers.min():.3f} to {numbers.max():.3f}"
        return Threshold(key, None, None, None, (), (low, high), method, reason)

    width = (high - low) * (1e-9 if fast else 1e-6)
    crossings = [float(brentq(excess, a, b, xtol=width)) for a, b in brackets]
    current = scenario.get(key)
    current = getattr(current, "mean", current)
    nearest = int(np.argmin(np.abs(np.array(crossings) - np.clip(low if current is None else current, low, high))))
    root, (a, b) = crossings[nearest], brackets[nearest]
    left, right = max(root - (b - a) / 4, low), min(root + (b - a) / 4, high)
    slope = max(abs(excess(right) - excess(left)) / (right - left), 1e-300)
    error = min(solved(root)[1] / slope + width, high - low)
    side = "above" if excess(b) < 0 else "below"
    return Threshold(key, root, error, side, tuple(crossings), (low, high), method, None)
