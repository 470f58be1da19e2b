"""The theory: what the rules of an outbreak imply, worked out without simulating it."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from renewal.curve import Infectiousness, infectiousness
from renewal.elasticity import elasticities
from renewal.fitting import Fit, fit
from renewal.propagation import Uncertainty, uncertainty
from renewal.results import ConvergenceError
from renewal.solution import Solution, solve
from renewal.surface import default_range, evaluate
from renewal.survey import SurveySolution
from renewal.thresholds import Threshold, threshold

if TYPE_CHECKING:
    from renewal import closed_forms
    from renewal.precise import solve_precisely

__all__ = [
    "ConvergenceError",
    "Fit",
    "Infectiousness",
    "Solution",
    "SurveySolution",
    "Threshold",
    "Uncertainty",
    "closed_forms",
    "default_range",
    "elasticities",
    "evaluate",
    "fit",
    "infectiousness",
    "solve",
    "solve_precisely",
    "threshold",
    "uncertainty",
]


def __getattr__(name: str) -> Any:
    """SymPy and mpmath are loaded only by those who use them."""
    if name == "closed_forms":
        return import_module("renewal.closed_forms")
    if name == "solve_precisely":
        return import_module("renewal.precise").solve_precisely
    raise AttributeError(f"module 'renewal' has no attribute {name!r}")
