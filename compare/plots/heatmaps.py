"""Drawing heatmaps."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from compare.heatmaps import Heatmap, Surface
from compare.plots.style import DIVERGING, axes, literal
from compare.wording.labels import label
from scenarios import InputError

_BAND = "#222222"


def critical_value(quantity: str) -> float | None:
    """The value that divides control from growth."""
    return 0.0 if quantity.endswith("growth_rate") else 1.0 if quantity.endswith("reproduction_number") else None


def colour_scale(heatmaps: Sequence[Heatmap]) -> ScalarMappable:
    """Centred on the threshold where there is one. A steep decline is clipped, so it cannot wash out the rest."""
    values = np.concatenate([heatmap.values.ravel() for heatmap in heatmaps])
    values, centre = values[np.isfinite(values)], critical_value(heatmaps[0].quantity)
    values = values if len(values) else np.array([centre or 0.0])
    if centre is None:
        return ScalarMappable(Normalize(values.min(), values.max()), colormaps["cividis"].with_extremes(bad="#cccccc"))
    reach = 1.15 * max(values.max() - centre, centre - np.quantile(values, 0.05), 1e-6)
    return ScalarMappable(Normalize(centre - reach, centre + reach), colormaps[DIVERGING].with_extremes(bad="#cccccc"))


def draw_threshold(ax: Axes, surface: Surface | Heatmap, level: float, **style: Any) -> None:
    values = np.ma.masked_invalid(surface.values)
    if min(values.shape) > 1 and values.count() and values.min() < level < values.max():
        ax.contour(surface.x, surface.y, values, [level], **style)


def _draw_band(ax: Axes, band: tuple[Surface, ...]) -> None:
    """The threshold of a share of draws passes wherever R's lower quantile is below 1 and its upper is above."""
    from scipy.interpolate import RegularGridInterpolator

    x, y = (np.linspace(axis[0], axis[-1], 150) for axis in (band[0].x, band[0].y))
    points = np.stack(np.meshgrid(y, x, indexing="ij"), axis=-1)
    smooth = [RegularGridInterpolator((surface.y, surface.x), surface.values)(points) for surface in band]
    for lower, upper in ((smooth[0], smooth[3]), (smooth[1], smooth[2])):
        inside = np.minimum(1 - lower, upper - 1)
        if inside.max() > 0:
            ax.contourf(x, y, inside, [0, inside.max() + 1], colors=_BAND, alpha=0.13)


def _axis_label(heatmap: Heatmap, key: str) -> str:
    unit = heatmap.scenario.number_kind(key).unit
    return literal(heatmap.scenario.describe(key).label + (" (days)" if unit == "days" else ""))


def _draw_panel(heatmap: Heatmap, ax: Axes, scale: Any, bounds: bool) -> dict[str, Any]:
    """Draw one panel, and return its legend entries by label."""
    ax.pcolormesh(
        heatmap.x, heatmap.y, heatmap.values, norm=scale.norm, cmap=scale.cmap, shading="nearest", rasterized=True
    )
    entries: dict[str, Any] = {}
    level = critical_value(heatmap.quantity)
    if heatmap.band:
        _draw_band(ax, heatmap.band)
        entries["Threshold in 50% and 95% of draws"] = Patch(color=_BAND, alpha=0.2, linewidth=0)
    if level is not None:
        draw_threshold(ax, heatmap, level, colors="black", linewidths=2)
        name = (
            "Threshold, "
            + ("r = 0" if level == 0 else "R = 1")
            + (" (published)" if heatmap.method == "published" else "")
        )
        entries = {name: Line2D([], [], color="black", linewidth=2)} | entries
    elif min(heatmap.values.shape) > 1 and np.isfinite(heatmap.values).any():
        ax.clabel(ax.contour(heatmap.x, heatmap.y, heatmap.values, 5, colors="white", linewidths=0.8), fontsize=8)
    if bounds and (surfaces := heatmap.r0_bounds()):
        for surface in surfaces.values():
            draw_threshold(ax, surface, 1, colors="black", linewidths=1, linestyles="dashed")
        entries[f"At R0's bounds, {' and '.join(sorted(surfaces))}"] = Line2D(
            [], [], color="black", linewidth=1, linestyle="--"
        )
    if np.isnan(heatmap.values).any():
        entries["No value"] = Patch(color="#cccccc")
    ax.set(xlabel=_axis_label(heatmap, heatmap.x_key), ylabel=_axis_label(heatmap, heatmap.y_key))
    if min(heatmap.values.shape) > 1:
        ax.set(xlim=heatmap.x[[0, -1]], ylim=heatmap.y[[0, -1]])
    ax.set_title(literal(heatmap.title), fontsize=10)
    return entries


def panel_grid(count: int) -> tuple[int, int]:
    columns = 2 if count == 4 else min(count, 3)
    return -(-count // columns), columns


def plot_heatmap(heatmap: Heatmap, ax: Any = None, *, bounds: bool = True, extra: dict[str, Any] | None = None) -> Any:
    """`extra` holds legend entries for whatever the caller will draw on top."""
    panels = heatmap.panels or (heatmap,)
    if ax is None and heatmap.panels:
        import matplotlib.pyplot as plt

        rows, columns = panel_grid(len(panels))
        ax = plt.subplots(rows, columns, figsize=(4.6 * columns, 4.1 * rows), layout="constrained", squeeze=False)[1]
    ax = axes(None, 6, 5.2) if ax is None else ax
    grid = list(np.ravel(ax))
    if len(grid) < len(panels):
        raise InputError(f"This heatmap has {len(panels)} panels. Give that many Axes, or none.")
    scale, entries = colour_scale(panels), dict[str, Any]()
    for panel, panel_ax in zip(panels, grid, strict=False):
        entries |= _draw_panel(panel, panel_ax, scale, bounds)
    for unused in grid[len(panels) :]:
        unused.set_axis_off()
    figure, entries = grid[0].figure, entries | (extra or {})
    clipped = any(np.any(panel.values < scale.norm.vmin) for panel in panels)
    figure.colorbar(
        scale, ax=grid, label=label(heatmap.quantity), extend="min" if clipped else "neither", shrink=0.9, aspect=30
    )
    legend = {"handles": list(entries.values()), "labels": list(entries), "frameon": False, "fontsize": 9}
    if entries and heatmap.panels:
        figure.legend(
            loc="outside lower center" if figure.get_constrained_layout() else "lower center", ncols=3, **legend
        )
    elif entries:
        grid[0].legend(loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=2, **legend)
    return ax
