"""The growth rate over any two keys."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

import renewal
from branching.runner import Progress, choose_seed
from renewal.questions.surface import is_vectorised
from scenarios import InputError, Scenario, SurveyScenario, limits
from scenarios.distributions.laws import Array
from scenarios.varying.draws import draw_from_priors
from scenarios.varying.rows import Variations
from scenarios.writing import strict_json

if TYPE_CHECKING:
    import pandas as pd

BAND_LEVELS = (0.025, 0.25, 0.75, 0.975)
_LATTICE_TOLERANCE = 2e-3
_SCALE_KEYS = ("disease.r0", "disease.doubling_time")


@dataclass(frozen=True, eq=False)
class Surface:
    """Values on a grid, with a row per y."""

    x: Array
    y: Array
    values: Array


@dataclass(frozen=True, eq=False, repr=False)
class Heatmap:
    """`values` has a row per y, and NaN where the quantity does not exist. With panels, it is the first one's."""

    x_key: str
    y_key: str
    x: Array
    y: Array
    quantity: str
    values: Array
    error: float | None
    scenario: Any
    method: str | None  # None where the values were read from a sweep
    title: str = ""
    panels: tuple["Heatmap", ...] = ()
    band: tuple[Surface, ...] = ()  # R at each of `BAND_LEVELS`, over draws from the priors
    band_seed: int | None = None
    _bounds: dict[str, Surface] = field(default_factory=dict)

    @property
    def growth_rate(self) -> Array | None:
        return self.values if self.quantity == "growth_rate" else None

    @property
    def is_fast(self) -> bool:
        return self.method is not None and _is_fast(
            self.scenario, {self.x_key: self.x, self.y_key: self.y}, self.method
        )

    def _numbers(self, scenario: Any, most_points: int) -> Surface:
        x, y = (np.linspace(axis[0], axis[-1], min(len(axis), most_points)) for axis in (self.x, self.y))
        grid = {self.x_key: x, self.y_key: y[:, None]}
        return Surface(
            x, y, renewal.evaluate(scenario, grid, method=self.method or "", tolerance=_LATTICE_TOLERANCE)[0]
        )

    def r0_bounds(self) -> dict[str, Surface]:
        """R with R0 at each end of its 95% interval, where the scenario gives one. The keys are labels."""
        scenario = self.scenario
        key = next((key for key in _SCALE_KEYS if key in scenario.uncertainty), None)
        if key and self.method and not self._bounds and not {self.x_key, self.y_key} & set(_SCALE_KEYS):
            prior = scenario.uncertainty[key]
            ends = [prior.parameters.get(end) for end in ("low", "high")]
            if prior.family != "interval":
                ends = prior.quantile(np.array([0.025, 0.975]), scenario.number_kind(key), None).tolist()
            for bound in (scenario.replace({key: end}) for end in ends):
                self._bounds[f"{renewal.infectiousness(bound).r0:.2f}"] = self._numbers(
                    bound, 41 if self.is_fast else 11
                )
        return dict(self._bounds)

    def with_band(self, draws: int = 200, seed: int | None = None, progress: Progress | None = None) -> "Heatmap":
        """The same heatmap, with the band in which the threshold lies over draws from the scenario's priors."""
        seed, draws = choose_seed(seed), limits.whole_number("draws", draws, 2, 10_000)
        if self.method is None:
            raise InputError("A heatmap read from a sweep has no priors to draw from. Use compare.heatmap.")
        if self.panels:
            panels = tuple(panel.with_band(draws, seed, progress) for panel in self.panels)
            return replace(panels[0], panels=panels)
        surfaces = []
        for drawn in draw_from_priors(self.scenario, draws, seed):
            surfaces.append(self._numbers(drawn, 15 if self.is_fast else 7))
            if progress:
                progress(len(surfaces), draws)
        levels = np.quantile([surface.values for surface in surfaces], BAND_LEVELS, axis=0)
        return replace(self, band=tuple(replace(surfaces[0], values=level) for level in levels), band_seed=seed)

    def to_frame(self) -> "pd.DataFrame":
        """A row per cell."""
        import pandas as pd

        if self.panels:
            return pd.concat([panel.to_frame().assign(panel=panel.title) for panel in self.panels], ignore_index=True)
        x, y = np.meshgrid(self.x, self.y)
        return pd.DataFrame({self.x_key: x.ravel(), self.y_key: y.ravel(), self.quantity: self.values.ravel()})

    def to_dict(self) -> dict[str, Any]:
        result = {
            name: getattr(self, name) for name in ("x_key", "y_key", "x", "y", "quantity", "error", "method", "title")
        }
        result |= {"growth_rate": None, self.quantity: self.values}
        if self.band:
            levels = dict(zip(BAND_LEVELS, (surface.values for surface in self.band), strict=True))
            result |= {
                "band": {"x": self.band[0].x, "y": self.band[0].y, "reproduction_number": levels},
                "seed": self.band_seed,
            }
        return dict(strict_json(result)) | (
            {"panels": [panel.to_dict() for panel in self.panels]} if self.panels else {}
        )

    def plot(self, ax: Any = None, *, bounds: bool = True) -> Any:
        """Draw on an Axes, or with panels on one Axes each, and return what was drawn on."""
        from compare.plots.heatmaps import plot_heatmap

        return plot_heatmap(self, ax, bounds=bounds)

    def __repr__(self) -> str:
        panels = f", {len(self.panels)} panels" if self.panels else ""
        return f"Heatmap({self.quantity} over {self.x_key} × {self.y_key}, {len(self.x)} × {len(self.y)}{panels})"


def _is_fast(scenario: Any, axes: Mapping[str, Array], method: str) -> bool:
    coarse = np.meshgrid(*(np.linspace(axis[0], axis[-1], 3) for axis in axes.values()))
    return is_vectorised(
        Variations(scenario, {key: grid.ravel() for key, grid in zip(axes, coarse, strict=True)}), method
    )


def default_axes(scenario: Scenario | SurveyScenario) -> tuple[str, str]:
    """The keys for isolation and for tracing that say most about this scenario."""
    if isinstance(scenario, SurveyScenario):
        return "isolation.detection", "tracing.digital.uptake"
    by_hand = not scenario.unused("tracing.manual.sharing") and not scenario.unused("tracing.manual.success")
    isolation = "isolation.compliance" if scenario.isolation.detection else "isolation.detection"
    return isolation, "tracing.manual.success" if by_hand else "tracing.digital.success"


def _axis(scenario: Any, key: str, span: tuple[float, float] | None) -> Array:
    low, high = renewal.default_range(scenario, key)
    low, high = (low, high) if span is None else span
    for end in (low, high):
        scenario.replace({key: end})
    if not low < high < np.inf:
        raise InputError(f"The range of {key} is {low:g} to {high:g}. Give finite ends, the lower one first.")
    return np.array([low, high], float)


def heatmap(
    scenario: Scenario | SurveyScenario,
    x: str | None = None,
    y: str | None = None,
    points: int | None = None,
    method: str = "exact",
    *,
    x_range: tuple[float, float] | None = None,
    y_range: tuple[float, float] | None = None,
    panels: Mapping[str, Sequence[Any]] | None = None,
    progress: Progress | None = None,
) -> Heatmap:
    """r over two numeric keys (R for a survey scenario), with `panels` such as `{"isolation.delay": [0, 1, 2]}`.

    By default there are 101 points a side, good to 1e-6, where the one-step kernel applies; and 21 elsewhere.
    """
    x, y = x or default_axes(scenario)[0], y or default_axes(scenario)[1]
    if x == y or {x, y} == set(_SCALE_KEYS) or x.startswith(y + ".") or y.startswith(x + "."):
        raise InputError(f"x = {x} and y = {y} set the same thing. Choose two different keys.")
    if panels:
        key, values = next(iter(panels.items()))
        if len(panels) > 1 or key in (x, y) or not 1 <= len(values) <= 12:
            raise InputError("Panels take one key, other than x and y, with 1 to 12 values.")
        label, parts = scenario.describe(key).label, []
        for value in values:
            part = heatmap(
                scenario.replace({key: value}),
                x,
                y,
                points,
                method,
                x_range=x_range,
                y_range=y_range,
                progress=progress,
            )
            parts.append(replace(part, title=f"{label}: {value}"))
        return replace(parts[0], panels=tuple(parts))

    ends = {x: _axis(scenario, x, x_range), y: _axis(scenario, y, y_range)}
    fast = _is_fast(scenario, ends, method)
    points = limits.whole_number(
        "points", (101 if fast else 21) if points is None else points, 2, limits.HEATMAP_POINTS
    )
    xs, ys = (np.linspace(low, high, points) for low, high in ends.values())
    quantity = "growth_rate" if isinstance(scenario, Scenario) else "reproduction_number"
    tolerance = None if fast else _LATTICE_TOLERANCE
    values_found, errors = renewal.evaluate(
        scenario, {x: xs, y: ys[:, None]}, quantity, method=method, tolerance=tolerance, progress=progress
    )
    return Heatmap(x, y, xs, ys, quantity, values_found, float(np.nan_to_num(errors).max()), scenario, method)
