"""Results in an epidemiologist's words."""

from typing import Any

import numpy as np

import renewal
from compare.heatmaps import default_axes
from scenarios import Scenario, SurveyScenario


def _state(solution: Any) -> str:
    number, rate = solution.reproduction_number, getattr(solution, "growth_rate", None)
    shown = f"{number:.2f}" if abs(number - 1) > 0.005 else f"{number:.4f}"
    change = f"R is {shown}, against {solution.r0:.2f} with no intervention"
    if abs(number - 1) <= solution.error:
        return f"The outbreak is on the threshold of control: {change}."
    pace = f", and cases {'halve' if number < 1 else 'double'} every {np.log(2) / abs(rate):.1f} days" if rate else ""
    return (
        f"{'Yes, these measures stop' if number < 1 else 'No, these measures do not stop'} "
        f"the outbreak: {change}{pace}."
    )


def _requirement(scenario: Any, key: str, method: str) -> str:
    found, name = renewal.threshold(scenario, key, method=method), scenario.describe(key).label.lower()
    if found.threshold is None:
        everywhere = "everywhere" in (found.reason or "")
        span = f" up to {found.between[1]:g} days" if key.endswith("delay") else ""
        return f"{'any' if everywhere else 'no'} {name}{span} {'will do' if everywhere else 'is enough alone'}"
    amount = f"{found.threshold:.1f} days" if key.endswith("delay") else f"{found.threshold:.1%}"
    several = " (R crosses 1 more than once)" if len(found.crossings) > 1 else ""
    return f"{name} must be {found.controlled} {amount}{several}"


def answer(scenario: Scenario | SurveyScenario, method: str = "exact", *, thresholds: bool = True) -> str:
    """Whether the outbreak is controlled, in a sentence; and how good and fast the measures must be, in another."""
    state = _state(renewal.solve(scenario, method))
    if not thresholds:
        return state
    keys = [*default_axes(scenario), *(["isolation.delay"] if isinstance(scenario, Scenario) else [])]
    needs = "; ".join(_requirement(scenario, key, method) for key in keys)
    return f"{state} For control, changing one thing at a time: {needs}."
