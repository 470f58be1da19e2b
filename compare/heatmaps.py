"""A quantity over two keys, with all that can be drawn on it."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

import renewal
from compare.surfaces import Panel, Surface, critical_value
from compare.wording.labels import figure
from renewal.one_step.family import one_step_obstacles
from renewal.questions.goals import Goal
from renewal.questions.grids import GridSolver, is_fast
from renewal.questions.propagation import check_priors
from renewal.questions.sharing import one_crew
from renewal.questions.surface import solve_together
from renewal.scope import METHODS
from scenarios import AnyScenario, InputError, InputWarning, Reason, Scenario, limits
from scenarios.distributions.laws import Array
from scenarios.plain import PlainData, Progress, nested
from scenarios.seeds import choose_seed
from scenarios.varying.draws import draw_from_priors
from scenarios.varying.rows import Variations
from scenarios.varying.varied import Varied
from scenarios.writing import strict_json

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_AxesGrid: TypeAlias = "Axes | Array | Sequence[Axes]"

BAND_LEVELS = (0.025, 0.25, 0.75, 0.975)
_BAND_POINTS, _BAND_TOLERANCE = 15, 2e-3
_SCALE_KEYS = ("disease.r0", "disease.doubling_time")


@dataclass(frozen=True, eq=False, repr=False)
class Heatmap:
    """A quantity over two keys. With panels, the attributes are those of the first.

    Attributes
    ----------
    x_key, y_key, x, y
        The keys, and their values.
    quantity, values, error
        What is shown; a row per y, with NaN where there is no value; and the largest error: numerical, or by simulation
        the furthest end of a cell's 95% interval.
    scenario, method
        What was solved, and how. `method` may be "simulation", and is None where the values were read from a sweep.
    title, panels
        Its title, and a heatmap for each panel.
    band, band_seed
        R at the 2.5%, 25%, 75% and 97.5% quantiles of draws from the priors, and those draws' seed.
    beyond_theory, beyond_reason
        Which cells the theory could not solve, and why. None if it solved them all.
    notes
        What varying these keys does that one might not expect. `heatmap` also gives these as warnings.
    target, level, scores
        The quantity and the value whose contour is drawn. That is where `values` equals `level`; or, for a target on
        another quantity, where the surface `scores` equals 1.
    is_rough
        Whether the solves ran out before the error was as small as usual, or the edge of missing values was found.
    seed
        That of a simulation.
    """

    x_key: str
    y_key: str
    x: Array
    y: Array
    quantity: str
    values: Array
    error: float | None
    scenario: AnyScenario
    method: str | None
    title: str = ""
    panels: tuple["Heatmap", ...] = ()
    band: tuple[Surface, ...] = ()
    band_seed: int | None = None
    beyond_theory: Array | None = None
    beyond_reason: Reason | None = None
    notes: tuple[str, ...] = ()
    target: tuple[str, float] = ("reproduction_number", 1.0)
    level: float | None = None
    scores: Surface | None = None
    is_rough: bool = False
    seed: int | None = None
    _bounds: dict[str, Surface] = field(default_factory=dict)
    _title_unit: str = ""  # drawn, but kept out of `title`, by which programs pick a panel

    @property
    def growth_rate(self) -> Array | None:
        """`values`, if they are growth rates."""
        return self.values if self.quantity == "growth_rate" else None

    @property
    def is_fast(self) -> bool:
        """Whether the one-step kernel solves it, at microseconds a cell."""
        axes = {self.x_key: self.x, self.y_key: self.y}
        return self.method in METHODS and is_fast(self.scenario, axes, self.method, [self.quantity])

    @property
    def has_band(self) -> bool:
        """Whether the priors can give it a band: that is drawn for the theory's threshold of R = 1."""
        return self.method in METHODS and Goal(*self.target).is_control and not self._varies_only_runs

    @property
    def _varies_only_runs(self) -> bool:
        return bool({self.x_key, self.y_key} & set(self.scenario.SIMULATION_ONLY))

    @property
    def surface(self) -> Surface:
        """`x`, `y` and `values` alone."""
        return Surface(self.x, self.y, self.values)

    def _numbers(self, scenario: AnyScenario, most_points: int, most_solves: int) -> Surface:
        x, y = (np.linspace(axis[0], axis[-1], min(len(axis), most_points)) for axis in (self.x, self.y))
        axes = {self.x_key: x, self.y_key: y}
        solver = GridSolver(scenario, axes, ("reproduction_number",), self.method or "exact", most_solves)
        solver.tolerance = _BAND_TOLERANCE
        return Surface(x, y, solver.grid("reproduction_number").values)

    def r0_bounds(self) -> dict[str, Surface]:
        """R with R0 at each end of its 95% interval.

        Returns
        -------
        dict
            A surface under each R0. It is empty if the scenario gives no interval, or R0 is an axis.
        """
        scenario = self.scenario
        key = next((key for key in _SCALE_KEYS if key in scenario.uncertainty), None)
        if self._bounds or not key or not self.has_band or Varied(scenario, (self.x_key, self.y_key)).displaces(key):
            return dict(self._bounds)
        if not priors_can_be_drawn(scenario):
            return {}
        prior = scenario.uncertainty[key]
        ends = [prior.parameters.get(end) for end in ("low", "high")]
        if prior.family != "interval":
            ends = prior.quantile(np.array([0.025, 0.975]), scenario.number_kind(key), None).tolist()
        for bound in (scenario.replace({key: end}) for end in ends):
            self._bounds[f"{renewal.infectiousness(bound).r0:.2f}"] = self._numbers(bound, 41, 80)
        return dict(self._bounds)

    def with_band(self, draws: int = 200, seed: int | None = None, progress: Progress | None = None) -> "Heatmap":
        """Add the band in which the threshold lies over draws from the scenario's priors.

        Parameters
        ----------
        draws
            How many.
        seed
            Makes it repeatable.
        progress
            Called with the draws done and the total.

        Returns
        -------
        Heatmap
            A copy, with the band.

        Raises
        ------
        InputError
            If there are no priors, or they contradict the scenario.
        """
        seed, draws = choose_seed(seed), limits.whole_number("draws", draws, 2, 10_000)
        if self.method is None:
            raise InputError("A heatmap read from a sweep has no priors to draw from. Use compare.heatmap.")
        if not self.has_band:
            raise InputError("A band shows where the theory's R is 1. Leave it out, or use the theory and that target.")
        if self.panels:
            panels = tuple(panel.with_band(draws, seed, progress) for panel in self.panels)
            return replace(panels[0], panels=panels, beyond_reason=self.beyond_reason, notes=self.notes)
        check_priors(self.scenario)
        drawn, surfaces = draw_from_priors(self.scenario, draws, seed), list[Surface]()
        x, y = (np.linspace(axis[0], axis[-1], min(len(axis), _BAND_POINTS)) for axis in (self.x, self.y))
        cells = dict(zip((self.x_key, self.y_key), (each.ravel() for each in np.meshgrid(x, y)), strict=True))
        together = {key: np.repeat(column, len(x) * len(y)) for key, column in drawn.columns.items()}
        together |= {key: np.tile(column, draws) for key, column in cells.items()}
        base = self.scenario
        all_fast = (
            isinstance(base, Scenario)
            and self.is_fast
            and not one_step_obstacles(Variations(base, together), self.method)
        )
        with one_crew():
            for each in drawn:
                if all_fast and isinstance(each, Scenario):  # so no draw needs checking again
                    found = solve_together(
                        Variations(each, cells), ("reproduction_number",), self.method, _BAND_TOLERANCE
                    )
                    surfaces.append(Surface(x, y, found.values.reshape(len(y), -1)))
                else:
                    surfaces.append(self._numbers(each, _BAND_POINTS, 1))
                if progress:
                    progress(len(surfaces), draws)
        levels = np.quantile([surface.values for surface in surfaces], BAND_LEVELS, axis=0)
        return replace(self, band=tuple(replace(surfaces[0], values=level) for level in levels), band_seed=seed)

    def to_frame(self) -> "pd.DataFrame":
        """The values as a table.

        Returns
        -------
        pandas.DataFrame
            A row per cell.
        """
        import pandas as pd

        if self.panels:
            return pd.concat([panel.to_frame().assign(panel=panel.title) for panel in self.panels], ignore_index=True)
        x, y = np.meshgrid(self.x, self.y)
        frame = pd.DataFrame({self.x_key: x.ravel(), self.y_key: y.ravel(), self.quantity: self.values.ravel()})
        return frame if self.beyond_theory is None else frame.assign(beyond_theory=self.beyond_theory.ravel())

    def to_dict(self) -> PlainData:
        """The result as plain data.

        Returns
        -------
        dict
            What `containable heatmap --json` prints.
        """
        result = {
            name: getattr(self, name) for name in ("x_key", "y_key", "x", "y", "quantity", "error", "method", "title")
        }
        result |= {"growth_rate": None, self.quantity: self.values} | nested({self.quantity: self.values})
        result |= {"beyond_theory": self.beyond_theory, "beyond_reason": self.beyond_reason, "notes": self.notes}
        result |= {"target": dict([self.target]), "is_rough": self.is_rough, "seed": self.seed}
        if self.band:
            levels = dict(zip(BAND_LEVELS, (surface.values for surface in self.band), strict=True))
            result |= {
                "band": {"x": self.band[0].x, "y": self.band[0].y, "reproduction_number": levels},
                "seed": self.band_seed,
            }
        return dict(strict_json(result)) | (
            {"panels": [panel.to_dict() for panel in self.panels]} if self.panels else {}
        )

    def _axis_label(self, key: str) -> str:
        return self.scenario.describe(key).label + " (days)" * (self.scenario.number_kind(key).unit == "days")

    @property
    def _caption(self) -> str:
        """A figure travels without its text, so it carries the doubts that matter."""
        doubts = []
        visible = 0.02 * float(np.fmax.reduce(self.values, axis=None) - np.fmin.reduce(self.values, axis=None))
        if self.error and (self.seed is not None or (self.is_rough and self.error > visible)):
            doubts.append(
                f"{'Rough' if self.is_rough else 'Simulated'}: values may be off by up to {figure(self.error, 2)}"
            )
        if (
            isinstance(self.scenario, Scenario)
            and self._is_about_a_limit
            and (day := self.scenario.outbreak.response_day)
        ):
            doubts.append(f"R and r apply only after day {day:g}")
        return "\n".join(filter(None, (self.title + self._title_unit, *doubts)))

    @property
    def _is_about_a_limit(self) -> bool:
        """Whether its colours or its line are of R or r."""
        return Goal(*self.target).sign > 0 or critical_value(self.quantity) is not None

    def _drawable(self, bounds: bool) -> list[Panel]:
        labels, published = (self._axis_label(self.x_key), self._axis_label(self.y_key)), self.method == "published"
        goal = Goal(*self.target)
        name = (
            "Threshold, " + ("r = 0" if self.quantity.endswith("growth_rate") else "R = 1")
            if goal.is_control
            else f"Target: {goal.words}"
        )
        panels = []
        for each in self.panels or (self,):
            level = critical_value(each.quantity) if each.level is None else each.level
            contour = (each.scores, 1.0) if each.scores else None if level is None else (each.surface, level)
            shown, r0_bounds = name + " (published)" * published, each.r0_bounds() if bounds else {}
            ends = " and ".join(sorted(r0_bounds, key=float))
            of_r0 = "disease.r0" in each.scenario.uncertainty
            bounds_name = f"At R0's bounds, {ends}" if of_r0 else f"At the doubling time's bounds\n(R0 {ends})"
            panels.append(
                Panel(
                    each.surface,
                    *labels,
                    each._caption,
                    contour,
                    shown,
                    each.beyond_theory,
                    each.band,
                    r0_bounds,
                    bounds_name,
                )
            )
        return panels

    def plot(self, ax: "_AxesGrid | None" = None, *, bounds: bool = True) -> _AxesGrid:
        """Draw it, with the threshold of control.

        Parameters
        ----------
        ax
            Where to draw: an Axes, or one for each panel. By default, a new figure.
        bounds
            Whether to add the threshold at each end of R0's interval.

        Returns
        -------
        matplotlib.axes.Axes, or an array of them
            What was drawn on.
        """
        from compare.plots.heatmaps import new_axes, plot_panels

        ax = new_axes(len(self.panels) or None) if ax is None else ax
        plot_panels(self._drawable(bounds), self.quantity, ax)
        return ax

    def __repr__(self) -> str:
        panels = f", {len(self.panels)} panels" if self.panels else ""
        return f"Heatmap({self.quantity} over {self.x_key} × {self.y_key}, {len(self.x)} × {len(self.y)}{panels})"


def priors_can_be_drawn(scenario: AnyScenario) -> bool:
    """Whether a figure may show the priors unasked. If they contradict the scenario, this says so."""
    try:
        check_priors(scenario)
    except InputError as error:
        warnings.warn(f"The figure leaves the priors out. {error}", InputWarning, stacklevel=1)
        return False
    return bool(scenario.uncertainty)
