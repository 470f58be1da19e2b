"""`heatmap`: a quantity over two keys. It is laid out blank, and then filled in by either engine."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np

import branching
import renewal
from compare.engines import THEORY, Engine, by_default, name_of, number_in_force
from compare.questions.bands import Band
from compare.questions.threshold import Score, Trials
from scenarios import (
    GROWTH_RATE,
    AnyScenario,
    AnyVariations,
    Array,
    Axes,
    ByQuantity,
    DataFrame,
    Goal,
    InputError,
    InputWarning,
    Meter,
    PlainData,
    Progress,
    Quantity,
    R,
    Reason,
    Target,
    Variations,
    Varied,
    as_part_of,
    cautions,
    choose_seed,
    data_frame,
    derived_seed,
    described,
    draw_from_priors,
    find,
    helpers,
    limits,
    nested,
    stacked,
    the_priors_on,
)

BAND_LEVELS, _COVERAGE = (0.025, 0.25, 0.5, 0.75, 0.975), 0.95
_BAND_POINTS, _BOUND_POINTS = 15, 41
_SCALE_KEYS = ("disease.r0", "disease.doubling_time")


_BY_THEORY = ("exact", "published")
_AxesGrid: TypeAlias = "Axes | Array | Sequence[Axes]"

_POINTS, _SIMULATED_POINTS = 101, 9
_MOST_PANELS = 12

_RUNS = 400


@dataclass(frozen=True, eq=False)
class Surface:
    """Values on a grid, with a row per y."""

    x: Array
    y: Array
    values: Array


def priors_can_be_drawn(scenario: AnyScenario) -> bool:
    """Whether a figure may show the priors unasked. If they contradict the scenario, this says so."""
    try:
        renewal.check_priors(scenario)
    except InputError as error:
        warnings.warn(f"The figure leaves the priors out. {error}", InputWarning, stacklevel=1)
        return False
    return bool(scenario.uncertainty)


def priors_set_aside(scenario: AnyScenario, drawn: AnyScenario, axes: tuple[str, str]) -> list[str]:
    """A note of any priors of `scenario` that the axes, or the panel that is `drawn`, take the place of."""
    varied = Varied(drawn, axes)
    names = [name for name in scenario.uncertainty if name not in drawn.uncertainty or varied.displaces(name)]
    return [f"The figure's axes or panels take the place of {the_priors_on(names)}."] if names else []


def _in_each_draw(
    found: Heatmap, draws: AnyVariations, points: int, levels: Sequence[float], progress: Progress | None = None
) -> Surface:
    """R, with `values` [draw, y, x], at up to so many of the heatmap's points along each side."""
    across, up = (np.unique(np.linspace(0, len(axis) - 1, points).round().astype(int)) for axis in (found.x, found.y))
    axes = {found.x_key: found.x[across], found.y_key: found.y[up]}
    if found._numbers is None:
        stated = renewal.solve_grid(found.scenario, axes, (R,), str(found.method), tolerance=2e-3)[R].value
    else:
        stated = found._numbers[np.ix_(up, across)]
    x, y = np.meshgrid(*axes.values())
    is_solved, numbers = np.isfinite(stated), np.full((len(draws), *stated.shape), np.nan)
    if is_solved.any():
        places = {found.x_key: x[is_solved], found.y_key: y[is_solved]}
        numbers[:, is_solved] = renewal.over_draws(
            draws, stated[is_solved], places, levels=levels, method=str(found.method), progress=progress
        ).value[0]
    return Surface(found.x[across], found.y[up], numbers)


def _at_r0_bounds(found: Heatmap) -> dict[str, Surface]:
    """R with R0 at each end of its 95% interval, by that R0."""
    scenario = found.scenario
    key = next((key for key in _SCALE_KEYS if key in scenario.uncertainty), None)
    if not key or Varied(scenario, tuple(found._axes)).displaces(key) or not priors_can_be_drawn(scenario):
        return {}
    ends = scenario.uncertainty[key].quantile(np.array([0.025, 0.975]), scenario.number_kind(key), scenario.get(key))
    bounds = Variations(scenario, {key: ends})
    both = _in_each_draw(found, bounds, _BOUND_POINTS, (0, 1))
    return {
        f"{renewal.infectiousness(bound).r0:.2f}": replace(both, values=values)
        for bound, values in zip(bounds, both.values, strict=True)
    }


@dataclass(frozen=True, eq=False, repr=False)
class Heatmap(ByQuantity):
    """A quantity over two keys. With panels, the attributes are those of the first.

    The quantity's own name, such as `growth_rate`, gives its `values` too.

    Attributes
    ----------
    x_key, y_key, x, y
        The keys, and their values.
    quantity, values, error
        What is shown; a row per y, with NaN where there is no value; and the largest error: numerical, or by simulation
        the furthest end of a cell's 95% interval.
    scenario, method
        What was solved, and how. `method` may be "simulation", and is None where the values were read from a sweep.
    title, panels, panel_keys
        Its title; a heatmap for each panel; and the key that tells them apart, if there is one.
    band, band_seed
        The `Percentiles` of R over draws from the priors, with quartiles, each with its `x`, `y` and `values`; and the
        seed of those draws. None until `with_band` adds them.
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
    warnings
        The notes, and those of settings that will not act as expected. The command prints the same.
    errors
        That of each cell. None where the values were read from a sweep.
    """

    x_key: str
    y_key: str
    x: Array
    y: Array
    quantity: str
    values: Array = field(repr=False)
    error: float | None
    scenario: AnyScenario = field(repr=False)
    method: str | None
    title: str = ""
    panels: tuple[Heatmap, ...] = ()
    band: Band[Surface] | None = field(default=None, repr=False)
    band_seed: int | None = field(default=None, repr=False)
    beyond_theory: Array | None = None
    beyond_reason: Reason | None = None
    notes: tuple[str, ...] = ()
    target: tuple[str, float] = Goal().target
    level: float | None = field(default=None, repr=False)
    scores: Surface | None = field(default=None, repr=False)
    is_rough: bool = False
    seed: int | None = None
    _bounds: dict[str, Surface] = field(default_factory=dict)
    panel_keys: tuple[str, ...] = field(default=(), repr=False)
    warnings: tuple[str, ...] = ()
    errors: Array | None = None
    _numbers: Array | None = None  # R, if the solves gave it

    def _quantities(self) -> list[Quantity]:
        return [shown] if (shown := find(self.quantity)) else []  # a sweep's column is no quantity

    def _read(self, quantity: Quantity) -> Array:
        return self.values

    @property
    def is_fast(self) -> bool:
        """Whether the one-step kernel solves it, at microseconds a cell."""
        return self.method in _BY_THEORY and renewal.is_fast(self.scenario, self._axes, self.method, [self.quantity])

    @property
    def has_band(self) -> bool:
        """Whether the priors can give it a band: that is drawn for the theory's threshold of R = 1."""
        varies_only_runs = self._axes.keys() & set(self.scenario.keys_beside_r)
        return self.method in _BY_THEORY and Goal.of(self.target).is_control and not varies_only_runs

    @property
    def _axes(self) -> dict[str, Array]:
        return {self.x_key: self.x, self.y_key: self.y}

    @property
    def surface(self) -> Surface:
        """`x`, `y` and `values` alone."""
        return Surface(self.x, self.y, self.values)

    def place_of(self, scenario: AnyScenario) -> tuple[float, float]:
        """Where a scenario lies on the axes.

        Parameters
        ----------
        scenario
            This heatmap's own, or another with the same keys.

        Returns
        -------
        tuple of float
            Its x and y, with the mean for a distribution, and NaN for a key that has no value.
        """
        x, y = (number_in_force(scenario, key) for key in (self.x_key, self.y_key))
        return np.nan if x is None else x, np.nan if y is None else y

    def r0_bounds(self) -> dict[str, Surface]:
        """R with R0 at each end of its 95% interval.

        Returns
        -------
        dict
            A surface under each R0. It is empty if the scenario gives no interval, or R0 is an axis.
        """
        if self.has_band and not self._bounds:
            self._bounds.update(_at_r0_bounds(self))
        return dict(self._bounds)

    def with_band(self, draws: int = 200, seed: int | None = None, progress: Progress | None = None) -> Heatmap:
        """Add the band in which the threshold lies over draws from the scenario's priors.

        Parameters
        ----------
        draws
            How many.
        seed
            Makes it repeatable.
        progress
            Called with the solves done.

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
            return _whole(self, [panel.with_band(draws, seed, progress) for panel in self.panels])
        renewal.check_priors(self.scenario)
        each = _in_each_draw(
            self, draw_from_priors(self.scenario, draws, seed, evenly=True), _BAND_POINTS, BAND_LEVELS[::2], progress
        )
        quantiles = (replace(each, values=values) for values in np.quantile(each.values, BAND_LEVELS, axis=0))
        band = Band.of(replace(each, values=each.values.mean(axis=0)), quantiles, _COVERAGE)
        return replace(self, band=band, band_seed=seed)

    def to_frame(self) -> DataFrame:
        """The values as a table.

        Returns
        -------
        pandas.DataFrame
            A row per cell.
        """
        if self.panels:
            return stacked(panel.to_frame().assign(panel=panel.title) for panel in self.panels)
        x, y = np.meshgrid(self.x, self.y)
        frame = data_frame({self.x_key: x.ravel(), self.y_key: y.ravel(), self.quantity: self.values.ravel()})
        return frame if self.beyond_theory is None else frame.assign(beyond_theory=self.beyond_theory.ravel())

    def _shown(self) -> PlainData:
        values = {GROWTH_RATE: None, self.quantity: self.values} | nested({self.quantity: self.values})
        shown = super()._shown() | values | {"target": dict([self.target])}
        if (band := self.band) is None:
            return shown
        surfaces = band.low, band.lower_quartile, band.median, band.upper_quartile, band.high
        by_level = {level: surface.values for level, surface in zip(BAND_LEVELS, surfaces, strict=True)}
        return shown | {"band": {"x": band.low.x, "y": band.low.y, R: by_level}, "seed": self.band_seed}

    def plot(
        self,
        ax: _AxesGrid | None = None,
        *,
        bounds: bool = True,
        title: bool = True,
        cmap: Any = None,
        colorbar: bool = True,
        legend: bool = True,
    ) -> _AxesGrid:
        """Draw it, with the threshold of control.

        Parameters
        ----------
        ax
            Where to draw: an Axes, or one for each panel. By default, a new figure.
        bounds
            Whether to add the threshold at each end of R0's interval.
        title
            Whether to say above it what it shows.
        cmap
            A Matplotlib colour map, or its name. By default "RdBu_r", centred on the threshold; or "cividis".
        colorbar, legend
            Whether to draw each. For a colour bar of your own, the cells are the Axes' `collections[0]`.

        Returns
        -------
        matplotlib.axes.Axes, or an array of them
            What was drawn on.
        """
        from compare.present.plots.heatmaps import plot_heatmap

        return plot_heatmap(self, ax, bounds, title=title, cmap=cmap, colorbar=colorbar, legend=legend)

    def __repr__(self) -> str:
        panels = f", {len(self.panels)} panels" if self.panels else ""
        return f"Heatmap({self.quantity} over {self.x_key} × {self.y_key}, {len(self.x)} × {len(self.y)}{panels})"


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


def _axes(scenario: AnyScenario, x: str | None, y: str | None, panels: Iterable[str]) -> tuple[str, str]:
    usual = default_axes(scenario)
    for axis, given, default in zip("xy", (x, y), usual, strict=True):
        if not given and default in (x, y, *panels):
            raise InputError(
                f"{default} is the {axis} axis by default, so it would be varied twice. "
                f"Choose another key for that axis, with --{axis}."
            )
    return x or usual[0], y or usual[1]


def _by_title(scenario: AnyScenario, panels: Mapping[str, Sequence[object]]) -> dict[str, AnyScenario]:
    by_title = {
        f"{scenario.describe(key).label}: {value}": scenario.replace({key: value})
        for key, values in panels.items()
        for value in values
    }
    # Panels must share their priors, though one that has the scenario's own value would keep more of them.
    by_panel = Varied.over(scenario, panels)
    gone = {
        f"uncertainty.{name}": None
        for name in scenario.uncertainty
        if by_panel.displaces(name) or any(name not in each.uncertainty for each in by_title.values())
    }
    return {title: each.replace(gone) if gone else each for title, each in by_title.items()}


def _axis(varied: Varied, key: str, given: tuple[float, float] | None, points: int) -> Array:
    low, high = varied.range(key, given)
    values = np.linspace(low, high, points)
    return np.unique(np.round(values)) if varied.kind(key).unit == "count" else values


def _level(goal: Goal, shown: Quantity) -> float | None:
    """The value of the quantity shown at which the goal is just met, if it has one."""
    if goal.is_control and shown.critical is not None:
        return shown.critical
    return goal.value if shown == goal.quantity else None


def _quantities_for(goal: Goal, shown: Quantity) -> tuple[Quantity, ...]:
    """What is shown, and before it any other that the goal is judged on."""
    return (goal.judged.quantity, shown) if _level(goal, shown) is None else (shown,)


def lay_out(
    scenario: AnyScenario,
    x: str | None = None,
    y: str | None = None,
    points: int | None = None,
    panels: Mapping[str, Sequence[object]] | None = None,
    quantity: str | None = None,
    target: Target | None = None,
    engine: Engine = THEORY,
    ranges: Sequence[tuple[float, float] | None] = (None, None),
) -> Heatmap:
    """A blank heatmap, if the engine can give the quantity and the keys can be varied together."""
    x, y = (scenario.lasting_key(key) if key else None for key in (x, y))
    panels = {scenario.lasting_key(key): values for key, values in (panels or {}).items()}
    if len(panels) > 1 or not all(1 <= len(values) <= _MOST_PANELS for values in panels.values()):
        raise InputError(f"Panels take one key, other than x and y, with 1 to {_MOST_PANELS} values.")
    axes = _axes(scenario, x, y, panels)
    goal = engine.goal(scenario, target, (*axes, *panels))
    usual = scenario.TREND if target is None and goal.is_control else goal.quantity
    shown = engine.quantity(scenario, quantity or usual, (*axes, *panels))
    usual_points = _SIMULATED_POINTS if engine.simulates else _POINTS
    points = limits.whole_number("points", usual_points if points is None else points, 2, limits.HEATMAP_POINTS)
    by_axis = Varied.numbers(scenario, *axes, of=_quantities_for(goal, shown), simulated=engine.simulates)
    by_panel = Varied.over(scenario, panels)
    varied = Varied(scenario, by_axis.keys + by_panel.keys, by_panel.whole).without_clashes()

    def blank(title: str, own: AnyScenario) -> Heatmap:
        xs, ys = (_axis(Varied(own, axes), key, given, points) for key, given in zip(axes, ranges, strict=True))
        return Heatmap(
            *axes,
            xs,
            ys,
            str(shown),
            values=np.full((len(ys), len(xs)), np.nan),
            error=None,
            scenario=own,
            method=engine.name if engine.simulates else engine.method,
            title=title,
            target=goal.target,
            level=_level(goal, shown),
            panel_keys=tuple(panels),
        )

    parts = tuple(blank(title, own) for title, own in _by_title(scenario, panels).items())
    first = parts[0] if parts else blank("", scenario)
    return replace(first, panels=parts, notes=tuple(varied.cautions()), warnings=cautions.of_varying(varied))


def _filled(blank: Heatmap, values: Array, errors: Array, scores: Array) -> Heatmap:
    """The `scores` are kept only if the target's contour is not one of the values themselves."""
    contoured = Surface(blank.x, blank.y, scores) if blank.level is None else None
    return replace(blank, values=values, errors=errors, error=float(np.nan_to_num(errors).max()), scores=contoured)


def _whole(blank: Heatmap, parts: Sequence[Heatmap]) -> Heatmap:
    reason = next((part.beyond_reason for part in parts if part.beyond_reason), None)
    panels = tuple(parts) if blank.panels else ()
    return replace(parts[0], panels=panels, beyond_reason=reason, notes=blank.notes, warnings=blank.warnings)


def solved(
    blank: Heatmap, progress: Progress | None = None, most_solves: int = renewal.MOST_SOLVES, slack: float = 1
) -> Heatmap:
    """Filled in by the theory, to `slack` times the usual error, which a small figure can afford."""
    goal, panels = Goal.of(blank.target), blank.panels or (blank,)
    quantities = _quantities_for(goal, described(blank.quantity))
    parts, refusals = [], []
    with helpers():
        for number, panel in enumerate(panels):
            keeps_r = panel.scenario.uncertainty and panel.has_band and not panel.is_fast  # for the priors
            grids = renewal.solve_grid(
                panel.scenario,
                panel._axes,
                tuple(dict.fromkeys((R, *quantities))) if keeps_r else quantities,
                str(panel.method),
                most_solves=most_solves,
                progress=as_part_of(progress, number, len(panels)),
                slack=slack,
            )
            shown, judged = grids[quantities[-1]], grids[quantities[0]].value
            if goal.quantity.can_be_infinite:
                judged = np.nan_to_num(judged, nan=np.inf)
            errors = np.where(np.isnan(shown.value), np.nan, shown.error)
            part = _filled(panel, shown.value, errors, judged if goal.is_control else goal.score(judged))
            if shown.refusal is not None:
                part = replace(part, beyond_theory=shown.beyond, beyond_reason=renewal.reason_from(shown.refusal))
                if shown.beyond.all():
                    refusals.append(shown.refusal)
            parts.append(replace(part, is_rough=shown.is_rough, _numbers=grids[R].value if R in grids else None))
    if len(refusals) == len(panels):
        raise refusals[0]
    return replace(_whole(blank, parts), warnings=blank.warnings + cautions.of_queues(blank.scenario))


def simulated(blank: Heatmap, runs: int, seed: int, progress: Progress | None) -> Heatmap:
    """Filled in by so many runs in each cell."""
    goal, panels, parts = Goal.of(blank.target), blank.panels or (blank,), []
    quantities = _quantities_for(goal, described(blank.quantity))
    for number, panel in enumerate(panels):
        meter = Meter(as_part_of(progress, number, len(panels)), panel.values.size)
        trials = Trials(panel.scenario, quantities, derived_seed(seed, number), None, meter)
        cells = np.empty((3, *panel.values.shape))
        for row, column in np.ndindex(panel.values.shape):
            found = trials({panel.x_key: float(panel.x[column]), panel.y_key: float(panel.y[row])}, runs)
            shown = found.estimate(panel.quantity)
            cells[:, row, column] = shown.value, shown.error, Score.of(goal, found).value
        parts.append(_filled(replace(panel, seed=seed), *cells))
    return _whole(blank, parts)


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
    quantity: str | None = None,
    target: Target | None = None,
    engine: str | None = None,
    runs: int | None = None,
    seed: int | None = None,
    most_solves: int | None = None,
    progress: Progress | None = None,
) -> Heatmap:
    """The growth rate, or another quantity, over two numeric keys.

    Parameters
    ----------
    scenario
        Gives every other key.
    x, y
        The keys. By default, those of `default_axes`.
    points
        Per side. By default 101, or 9 by simulation.
    method
        "exact" or "published".
    x_range, y_range
        By default, those of `renewal.default_range`.
    panels
        A third key with its values, such as `{"isolation.delay": [0, 1, 2]}`.
    quantity
        Any that the engine gives, such as "control_probability". By default the target's, or r; for a survey, R.
    target
        Whose contour to draw, as for `threshold`.
    engine
        "theory", or "simulation" for any scenario. The default is as for `threshold`.
    runs, seed
        For simulation: the runs in each cell, by default 400; and what makes it repeatable.
    most_solves
        Beyond one-step tracing the theory interpolates between about this many solves at most. By default 600.
    progress
        Called with the cells solved, and the most that may be.

    Returns
    -------
    Heatmap
        The values, which `plot` draws. Cells beyond the theory are marked.

    Raises
    ------
    InputError
        If two of the keys set the same thing, or a range, the quantity or the target is not allowed.
    UnsupportedError
        If every cell is beyond the theory.

    Examples
    --------
    >>> import compare, scenarios
    >>> compare.heatmap(scenarios.load("ferretti2020"), points=11).growth_rate.shape
    (11, 11)
    """
    engine = engine or by_default(scenario, [quantity, name_of(target)], list(filter(None, (x, y, *(panels or ())))))
    chosen = Engine.read(engine, method, runs=runs, seed=seed)
    if most_solves is not None and chosen.simulates:
        raise InputError("most_solves applies to the theory. Leave it out, and give points.")
    blank = lay_out(scenario, x, y, points, panels, quantity, target, chosen, (x_range, y_range))
    for note in blank.notes:
        warnings.warn(note, InputWarning, stacklevel=2)
    if chosen.simulates:
        runs = (
            branching.usual_runs(scenario, _RUNS) if runs is None else limits.whole_number("runs", runs, 1, limits.RUNS)
        )
        return simulated(blank, runs, choose_seed(seed), progress)
    most_solves = renewal.MOST_SOLVES if most_solves is None else most_solves
    return solved(blank, progress, limits.whole_number("most_solves", most_solves, 1, limits.SWEEP_CELLS))
