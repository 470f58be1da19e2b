"""The growth rate over any two keys."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

import renewal
from branching.runner import choose_seed
from compare.surfaces import Panel, Surface
from renewal.questions.propagation import check_priors
from renewal.questions.surface import as_rows, is_vectorised, solve_rows
from renewal.results import reason_from
from scenarios import AnyScenario, InputError, InputWarning, Reason, limits
from scenarios.distributions.laws import Array
from scenarios.plain import PlainData, Progress
from scenarios.varying.draws import draw_from_priors
from scenarios.varying.dropped import the_priors_on
from scenarios.varying.varied import Varied
from scenarios.writing import strict_json

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_AxesGrid: TypeAlias = "Axes | Array | Sequence[Axes]"

BAND_LEVELS = (0.025, 0.25, 0.75, 0.975)
_LATTICE_TOLERANCE = 2e-3
_SCALE_KEYS = ("disease.r0", "disease.doubling_time")


@dataclass(frozen=True, eq=False, repr=False)
class Heatmap:
    """A quantity over two keys. With panels, the attributes are those of the first.

    Attributes
    ----------
    x_key, y_key, x, y
        The keys, and their values.
    quantity, values, error
        What is shown; a row per y, with NaN where there is no value; and the largest numerical error.
    scenario, method
        What was solved, and how. `method` is None where the values were read from a sweep.
    title, panels
        Its title, and a heatmap for each panel.
    band, band_seed
        R at the 2.5%, 25%, 75% and 97.5% quantiles of draws from the priors, and those draws' seed.
    beyond_theory, beyond_reason
        Which cells the theory could not solve, and why. None if it solved them all.
    notes
        What varying these keys does that one might not expect. `heatmap` also gives these as warnings.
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
    _bounds: dict[str, Surface] = field(default_factory=dict)

    @property
    def growth_rate(self) -> Array | None:
        """`values`, if they are growth rates."""
        return self.values if self.quantity == "growth_rate" else None

    @property
    def is_fast(self) -> bool:
        """Whether the one-step kernel solves it, at microseconds a cell."""
        return self.method is not None and _is_fast(
            self.scenario, {self.x_key: self.x, self.y_key: self.y}, self.method
        )

    @property
    def surface(self) -> Surface:
        """`x`, `y` and `values` alone."""
        return Surface(self.x, self.y, self.values)

    def _numbers(self, scenario: AnyScenario, most_points: int) -> Surface:
        x, y = (np.linspace(axis[0], axis[-1], min(len(axis), most_points)) for axis in (self.x, self.y))
        rows, shape = as_rows(scenario, {self.x_key: x, self.y_key: y[:, None]})
        found = solve_rows(rows, ("reproduction_number",), self.method or "exact", _LATTICE_TOLERANCE)
        return Surface(x, y, found.values.reshape(shape))

    def r0_bounds(self) -> dict[str, Surface]:
        """R with R0 at each end of its 95% interval.

        Returns
        -------
        dict
            A surface under each R0. It is empty if the scenario gives no interval, or R0 is an axis.
        """
        scenario = self.scenario
        key = next((key for key in _SCALE_KEYS if key in scenario.uncertainty), None)
        if self._bounds or not key or not self.method or Varied(scenario, (self.x_key, self.y_key)).displaces(key):
            return dict(self._bounds)
        if not priors_can_be_drawn(scenario):
            return {}
        prior = scenario.uncertainty[key]
        ends = [prior.parameters.get(end) for end in ("low", "high")]
        if prior.family != "interval":
            ends = prior.quantile(np.array([0.025, 0.975]), scenario.number_kind(key), None).tolist()
        for bound in (scenario.replace({key: end}) for end in ends):
            self._bounds[f"{renewal.infectiousness(bound).r0:.2f}"] = self._numbers(bound, 41 if self.is_fast else 11)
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
        if self.panels:
            panels = tuple(panel.with_band(draws, seed, progress) for panel in self.panels)
            return replace(panels[0], panels=panels, beyond_reason=self.beyond_reason, notes=self.notes)
        check_priors(self.scenario)
        surfaces = []
        for drawn in draw_from_priors(self.scenario, draws, seed):
            surfaces.append(self._numbers(drawn, 15 if self.is_fast else 7))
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
        result |= {"growth_rate": None, self.quantity: self.values}
        result |= {"beyond_theory": self.beyond_theory, "beyond_reason": self.beyond_reason, "notes": self.notes}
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

    def _drawable(self, bounds: bool) -> list[Panel]:
        labels, published = (self._axis_label(self.x_key), self._axis_label(self.y_key)), self.method == "published"
        return [
            Panel(p.surface, *labels, p.title, published, p.beyond_theory, p.band, p.r0_bounds() if bounds else {})
            for p in self.panels or (self,)
        ]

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


def _is_fast(scenario: AnyScenario, axes: Mapping[str, Array], method: str) -> bool:
    coarse = np.meshgrid(*(np.linspace(axis[0], axis[-1], 3) for axis in axes.values()))
    return is_vectorised(as_rows(scenario, dict(zip(axes, coarse, strict=True)))[0], method)


def priors_can_be_drawn(scenario: AnyScenario) -> bool:
    """Whether a figure may show the priors unasked. If they contradict the scenario, this says so."""
    try:
        check_priors(scenario)
    except InputError as error:
        warnings.warn(f"The figure leaves the priors out. {error}", InputWarning, stacklevel=1)
        return False
    return bool(scenario.uncertainty)


def priors_set_aside(scenario: AnyScenario, found: Heatmap) -> list[str]:
    """A note of the priors that the axes and panels of a heatmap of `scenario` take the place of, if any."""
    axes = Varied(found.scenario, (found.x_key, found.y_key))
    names = [
        name
        for name in scenario.uncertainty
        if name not in found.scenario.uncertainty or (axes.displaces(name) and not axes.held_beside(name))
    ]
    return [f"The figure's axes or panels take the place of {the_priors_on(names)}."] if names else []


def default_axes(scenario: AnyScenario) -> tuple[str, str]:
    """The keys for isolation and for tracing that say most about a scenario.

    Parameters
    ----------
    scenario
        Of either kind.

    Returns
    -------
    tuple of str
        The two dotted names.
    """
    isolation, tracing, *_ = scenario.main_measures
    return isolation, tracing


def varied_by(
    scenario: AnyScenario, x: str | None, y: str | None, panels: Mapping[str, Sequence[object]] | None
) -> Varied:
    """The keys of a heatmap: x, y and any panels."""
    usual = default_axes(scenario)
    for axis, given, default in zip("xy", (x, y), usual, strict=True):
        if not given and default in (x, y, *(panels or {})):
            raise InputError(
                f"{default} is the {axis} axis by default, so it would be varied twice. "
                f"Choose another key for that axis, with --{axis}."
            )
    axes = Varied.numbers(scenario, x or usual[0], y or usual[1])
    if panels and (len(panels) > 1 or not all(1 <= len(values) <= 12 for values in panels.values())):
        raise InputError("Panels take one key, other than x and y, with 1 to 12 values.")
    by_panel = Varied.over(scenario, panels or {})
    return Varied(scenario, axes.keys + by_panel.keys, by_panel.whole).without_clashes()


def solve_heatmap(
    scenario: AnyScenario,
    x: str | None = None,
    y: str | None = None,
    points: int | None = None,
    method: str = "exact",
    ranges: tuple[tuple[float, float] | None, tuple[float, float] | None] = (None, None),
    panels: Mapping[str, Sequence[object]] | None = None,
    progress: Progress | None = None,
) -> Heatmap:
    """`heatmap` without its warnings, for callers that word those themselves."""
    x, y, *_ = varied_by(scenario, x, y, panels).keys
    parts, refusals = [], []
    by_title = {
        f"{scenario.describe(key).label}: {value}": scenario.replace({key: value})
        for key, values in (panels or {}).items()
        for value in values
    }
    # Panels must share their priors, though one that has the scenario's own value would keep more of them.
    by_panel = Varied.over(scenario, panels or {})
    gone = {
        f"uncertainty.{name}": None
        for name in scenario.uncertainty
        if by_panel.displaces(name) or any(name not in each.uncertainty for each in by_title.values())
    }
    by_title = {title: each.replace(gone) if gone else each for title, each in by_title.items()}
    for title, each in (by_title or {"": scenario}).items():
        varied = Varied.numbers(each, x, y)
        ends = {key: np.array(varied.range(key, given), float) for key, given in zip((x, y), ranges, strict=True)}
        fast = _is_fast(each, ends, method)
        count = limits.whole_number(
            "points", (101 if fast else 21) if points is None else points, 2, limits.HEATMAP_POINTS
        )
        xs, ys = (np.linspace(low, high, count) for low, high in ends.values())
        rows, shape = as_rows(each, {x: xs, y: ys[:, None]})
        found = solve_rows(rows, (each.TREND,), method, None if fast else _LATTICE_TOLERANCE, progress)
        error = float(np.nan_to_num(found.errors).max())
        part = Heatmap(x, y, xs, ys, each.TREND, found.values.reshape(shape), error, each, method, title)
        if found.refusal is not None:
            part = replace(part, beyond_theory=found.beyond.reshape(shape), beyond_reason=reason_from(found.refusal))
        parts.append(part)
        refusals += [found.refusal] if found.refusal and found.beyond.all() else []
    if len(refusals) == len(parts):
        raise refusals[0]
    reason = next((part.beyond_reason for part in parts if part.beyond_reason), None)
    return replace(parts[0], panels=tuple(parts), beyond_reason=reason) if panels else parts[0]


def heatmap(
    scenario: AnyScenario,
    x: str | None = None,
    y: str | None = None,
    points: int | None = None,
    method: str = "exact",
    *,
    x_range: tuple[float, float] | None = None,
    y_range: tuple[float, float] | None = None,
    panels: Mapping[str, Sequence[object]] | None = None,
    progress: Progress | None = None,
) -> Heatmap:
    """The growth rate r over two numeric keys, or R for a survey scenario.

    Parameters
    ----------
    scenario
        Gives every other key.
    x, y
        The keys. By default, those of `default_axes`.
    points
        Per side. By default 101, good to 1e-6, for one-step tracing; and 21 otherwise.
    method
        "exact" or "published".
    x_range, y_range
        By default, those of `renewal.default_range`.
    panels
        A third key with its values, such as `{"isolation.delay": [0, 1, 2]}`.
    progress
        Called with the cells done and the total.

    Returns
    -------
    Heatmap
        The values, which `plot` draws. Cells beyond the theory are marked.

    Raises
    ------
    InputError
        If two of the keys set the same thing, or a range is not allowed.
    UnsupportedError
        If every cell is beyond the theory.

    Examples
    --------
    >>> import compare, scenarios
    >>> compare.heatmap(scenarios.load("ferretti2020"), points=11).growth_rate.shape
    (11, 11)
    """
    notes = tuple(varied_by(scenario, x, y, panels).warn().surprises())
    return replace(solve_heatmap(scenario, x, y, points, method, (x_range, y_range), panels, progress), notes=notes)
