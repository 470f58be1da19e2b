"""Drawing heatmaps."""

from collections.abc import Mapping, Sequence
from typing import cast

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Colormap, ListedColormap, LogNorm, Normalize
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator, MaxNLocator

from compare.present.plots.style import VERMILION, Where, key, legend_below, literal, panels
from compare.present.words import heatmaps as words
from compare.questions.bands import Band
from compare.questions.heatmap import Heatmap, Surface
from scenarios import Array, Goal, InputError, R

_BAND, _HATCH, _NO_VALUE = "#222222", "#999999", "#cccccc"
_LABEL_BOX = {"boxstyle": "round,pad=0.25", "facecolor": "white", "edgecolor": "none", "alpha": 0.8}
_WIDE_RANGE = 10  # the ratio of the largest value to the least, beyond which sizes get a log scale
_PLACES, _WORD_SHAPE = 41, 0.35  # tried for a word, along each axis; and its height over its width
_WORD_ROOM = 2.2  # places above and below; a word with less would lie across the line

_Place = tuple[float, float]  # in the units of the axes


def colour_scale(maps: Sequence[Heatmap], cmap: str | Colormap | None = None) -> ScalarMappable:
    """Centred on the threshold where there is one. A steep decline is clipped, so it cannot wash out the rest."""
    values = np.concatenate([panel.values.ravel() for panel in maps])
    values, centre = values[np.isfinite(values)], words.critical_value(maps[0])
    values = values if len(values) else np.array([centre or 0.0])
    colours = colormaps.get_cmap(cmap or ("cividis" if centre is None else "RdBu_r")).with_extremes(bad=_NO_VALUE)
    if centre is None:
        is_wide = words.is_unbounded(maps[0]) and values.max() > _WIDE_RANGE * values.min() > 0
        return ScalarMappable((LogNorm if is_wide else Normalize)(values.min(), values.max()), colours)
    reach = 1.15 * max(values.max() - centre, centre - np.quantile(values, 0.05), 1e-6)
    return ScalarMappable(Normalize(centre - reach, centre + reach), colours)


def _crosses(surface: Surface, level: float) -> bool:
    return bool((surface.values < level).any() and (surface.values > level).any())


def draw_threshold(ax: Axes, surface: Surface, level: float, colour: str, width: float, style: str = "solid") -> None:
    if min(surface.values.shape) > 1 and _crosses(surface, level):
        ax.contour(surface.x, surface.y, surface.values, [level], colors=colour, linewidths=width, linestyles=style)


def _resampled(surface: Surface, points: int) -> Surface:
    """At even steps, and interpolated as a contour is."""
    x, y = (np.linspace(axis[0], axis[-1], points) for axis in (surface.x, surface.y))
    along_x = np.array([np.interp(x, surface.x, row) for row in surface.values])
    return Surface(x, y, np.column_stack([np.interp(y, surface.y, column) for column in along_x.T]))


def _draw_band(ax: Axes, band: Band[Surface]) -> None:
    """The threshold of a share of draws passes wherever R's lower quantile is below 1 and its upper is above."""
    for ends in ((band.low, band.high), (band.lower_quartile, band.upper_quartile)):
        lower, upper = (_resampled(end, 150) for end in ends)
        inside = np.ma.masked_invalid(np.minimum(1 - lower.values, upper.values - 1))
        if inside.count() and inside.max() > 0:
            ax.contourf(lower.x, lower.y, inside, [0, inside.max() + 1], colors=_BAND, alpha=0.13)


def _contour(panel: Heatmap) -> tuple[Surface, float] | None:
    """Where the target is just met. A cell that is unbounded counts as above the level."""
    if panel.scores:
        return panel.scores, 1.0
    level = words.critical_value(panel) if panel.level is None else panel.level
    if level is None:
        return None
    is_above = words.has_no_value(panel) & words.is_unbounded(panel)
    values = np.where(is_above, 2 * np.nanmax([level, *panel.values.flat]), panel.values)
    return Surface(panel.x, panel.y, values), level


def _name_the_sides(ax: Axes, panel: Heatmap, surface: Surface, level: float, taken: list[_Place]) -> None:
    """Each word goes as far inside its side as it can, and clear of the places that are taken."""
    from scipy.ndimage import distance_transform_edt

    goal = Goal.of(panel.target)
    higher_is_better = surface is not panel.scores and not goal.is_control and goal.sign < 0
    excess = (_resampled(surface, _PLACES).values - level) * (-1 if higher_is_better else 1)
    places, is_clear = np.linspace(0, 1, _PLACES), np.ones((_PLACES, _PLACES), bool)
    for x, y in taken:
        across, up = np.interp(x, panel.x[[0, -1]], [0, 1]), np.interp(y, panel.y[[0, -1]], [0, 1])
        is_clear &= ~(np.hypot(places - across, places[:, None] - up) < 0.04)
    for side, word in zip((excess < 0, excess > 0), words.sides(panel), strict=True):
        room = distance_transform_edt(np.pad(side & is_clear, 1), sampling=(1, _WORD_SHAPE))[1:-1, 1:-1]
        if room.max() > _WORD_ROOM:
            row, column = np.unravel_index(room.argmax(), room.shape)
            place = float(np.clip(places[column], 0.14, 0.86)), float(places[row])
            ax.text(*place, word, transform=ax.transAxes, ha="center", va="center", fontsize=9, bbox=_LABEL_BOX)


def _draw_levels(ax: Axes, surface: Surface, scale: ScalarMappable) -> list[_Place]:
    """Draw a few numbered contours, and return where their numbers are."""
    values, is_log = surface.values, isinstance(scale.norm, LogNorm)
    ticks = (LogLocator(subs=(1, 3)) if is_log else MaxNLocator(6)).tick_values(*scale.get_clim())
    levels = [level for level in ticks if _crosses(surface, level)]
    if is_log:  # the highest would crowd together beside the pole
        levels = [level for level in levels if level <= np.nanquantile(values, 0.9)]
    if not levels:
        return []
    lines = ax.contour(surface.x, surface.y, values, levels, colors="white", linewidths=0.8)
    numbers = ax.clabel(lines, fontsize=8, fmt="%g")
    for number in numbers:  # white alone is lost on the scale's yellow
        number.set(color="black", bbox=_LABEL_BOX | {"boxstyle": "round,pad=0.1"})
    return [number.get_position() for number in numbers]


def _draw_panel(panel: Heatmap, ax: Axes, scale: ScalarMappable, bounds: bool) -> dict[str, Artist]:
    """Draw one panel, and return its legend entries by label."""
    surface, level, entries = panel.surface, words.critical_value(panel), dict[str, Artist]()
    x, y, values, own_place = surface.x, surface.y, surface.values, panel.place_of(panel.scenario)
    is_a_plane = min(values.shape) > 1
    ax.pcolormesh(x, y, values, norm=cast(Normalize, scale.norm), cmap=scale.cmap, shading="nearest", rasterized=True)
    numbers = _draw_levels(ax, surface, scale) if level is None and is_a_plane else []
    if contour := _contour(panel):
        colour = VERMILION if level is None else "black"  # whichever stands out from the colours of the scale
        draw_threshold(ax, *contour, colour, 2)
        entries[words.contour_name(panel)] = key(colour, linewidth=2)
        _name_the_sides(ax, panel, *contour, taken=[own_place, *numbers])
    if x.min() <= own_place[0] <= x.max() and y.min() <= own_place[1] <= y.max():
        (entries["The scenario's own values"],) = ax.plot(
            *own_place, "*", color="white", markeredgecolor="black", markersize=14, clip_on=False, zorder=5
        )
    if panel.band:
        _draw_band(ax, panel.band)
        entries["Threshold in 50% and 95% of draws"] = Patch(color=_BAND, alpha=0.2, linewidth=0)
    for bound in panel.r0_bounds().values() if bounds else ():
        draw_threshold(ax, bound, 1, "black", 1, "dashed")
        entries[words.bounds_name(panel)] = key(linewidth=1, linestyle="--")
    if panel.beyond_theory is not None and panel.beyond_theory.any():
        hatched = np.ma.masked_array(panel.beyond_theory, ~panel.beyond_theory)
        ax.pcolor(x, y, hatched, cmap=ListedColormap(["white"]), hatch="///", edgecolor=_HATCH, linewidth=0)
        entries["Beyond the theory"] = Patch(facecolor="white", hatch="///", edgecolor=_HATCH)
    if words.has_no_value(panel).any():
        entries[words.missing_name(panel)] = Patch(color=_NO_VALUE)
    ax.set(xlabel=literal(words.axis_label(panel, panel.x_key)), ylabel=literal(words.axis_label(panel, panel.y_key)))
    if is_a_plane:
        ax.set(xlim=x[[0, -1]], ylim=y[[0, -1]])
    ax.set_title(literal(words.caption(panel)), fontsize=10)
    return entries


def _draw_scale(grid: Array, maps: Sequence[Heatmap], scale: ScalarMappable) -> None:
    lowest = scale.get_clim()[0]
    extend = "min" if any(np.any(panel.values < lowest) for panel in maps) else "neither"
    name = words.colour_label(maps[0])
    bar = grid.flat[0].figure.colorbar(scale, ax=list(grid.flat), label=name, extend=extend, shrink=0.9, aspect=30)
    if isinstance(scale.norm, LogNorm):
        bar.ax.yaxis.set(major_locator=LogLocator(subs=(1, 3)), major_formatter="{x:,g}", minor_formatter="")
    if words.shown_quantity(maps[0]) == R:
        bar.ax.set_ylim(bottom=max(lowest, 0))


def plot_heatmap(
    found: Heatmap,
    ax: Where,
    bounds: bool,
    extra: Mapping[str, Artist] | None = None,
    *,
    title: bool = True,
    cmap: str | Colormap | None = None,
    colorbar: bool = True,
    legend: bool = True,
) -> Axes | Array:
    """`extra` holds legend entries for whatever the caller will draw on top."""
    maps = found.panels or (found,)
    grid = panels(ax, len(maps), 4.6, 4.2) if found.panels else panels(ax, 1, 6.6, 5.8)
    if grid.size < len(maps):
        raise InputError(f"This heatmap has {len(maps)} panels. Give that many Axes, or none.")
    scale, entries, first = colour_scale(maps, cmap), dict[str, Artist](), grid.flat[0]
    for panel, panel_ax in zip(maps, grid.flat, strict=False):
        entries |= _draw_panel(panel, panel_ax, scale, bounds)
    if not any(_crosses(*contour) for contour in filter(None, map(_contour, maps))):
        threshold = words.contour_name(found)
        entries = {f"{name} (not crossed)" if name == threshold else name: line for name, line in entries.items()}
    entries |= extra or {}
    for unused in grid.flat[len(maps) :]:
        unused.set_axis_off()
    if title and len(maps) > 1:
        first.figure.suptitle(literal(words.heading(found)))
    elif title:
        first.set_title(f"{literal(words.heading(found))}\n{first.get_title()}".rstrip(), fontsize=11)
    if colorbar:
        _draw_scale(grid, maps, scale)
    if legend and entries and len(maps) > 1:
        legend_below(grid, 3, entries, fontsize=9)
    elif legend and entries:
        first.legend(
            entries.values(),
            entries,
            loc="upper center",
            bbox_to_anchor=(0.5, -0.14),
            ncols=2,
            frameon=False,
            fontsize=9,
        )
    return grid if found.panels else first
