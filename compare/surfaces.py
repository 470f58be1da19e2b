"""Values on a grid, and all that a drawing of them shows."""

from collections.abc import Mapping
from dataclasses import dataclass

from scenarios.distributions.laws import Array


@dataclass(frozen=True, eq=False)
class Surface:
    """Values on a grid, with a row per y."""

    x: Array
    y: Array
    values: Array


@dataclass(frozen=True, eq=False)
class Panel:
    surface: Surface
    x_label: str
    y_label: str
    title: str
    contour: tuple[Surface, float] | None  # where the target is just met
    contour_name: str
    beyond: Array | None  # the cells that the theory could not solve
    band: tuple[Surface, ...]  # R at four quantiles of the draws
    r0_bounds: Mapping[str, Surface]
    bounds_name: str


def critical_value(quantity: str) -> float | None:
    """The value that divides control from growth."""
    return 0.0 if quantity.endswith("growth_rate") else 1.0 if quantity.endswith("reproduction_number") else None
