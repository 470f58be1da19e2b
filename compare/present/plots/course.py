"""The course of an outbreak: day by day, how big and how long in the end, and the demand on its queues."""

import math

import numpy as np
from matplotlib.axes import Axes

from compare.present.plots.style import (
    BLUE,
    GREY,
    PINK,
    VERMILION,
    Where,
    add_legend,
    legend_below,
    literal,
    panels,
    shade,
)
from compare.present.words.projections import charted_series, counts_beds, which_outbreaks
from compare.present.words.sizes import outbreaks_counted
from compare.present.words.tables import whom
from compare.questions.bands import Band
from compare.questions.capacity import Capacity, Queue
from compare.questions.projection import Projection
from compare.questions.size import Size, Tail
from scenarios import QUEUE_SERIES, SERIES, STOCKS, Array

_FEW, _MOST_PANELS = 10, 6
_RAREST = 1e-3  # the foot of a tail's axis
_POINTS, _SHARE_OF_LONGEST, _USUAL_WAIT = 13, 0.9, 7.0  # for the waits at which demand is drawn


def _fan(ax: Axes, band: Band[Array], colour: str, name: str, first: int) -> None:
    days = np.arange(len(band.mean))[first:]
    if np.isnan(band.median).all():
        ax.plot(days, band.mean[first:], color=colour, label=f"{name}Mean".capitalize())
        return
    shade(ax, days, band.low[first:], band.high[first:], colour, 0.12, None if name else "90% of runs")
    quartiles = band.lower_quartile[first:], band.upper_quartile[first:]
    shade(ax, days, *quartiles, colour, 0.25, None if name else "50% of runs")
    ax.plot(days, band.median[first:], color=colour, label=f"{name}Median".capitalize())
    if np.nanmax(band.median, initial=0) < _FEW:  # the median of a few cases says little
        ax.plot(days, band.mean[first:], "--", color=colour, linewidth=1, label=None if name else "Mean")


def _mark_days(ax: Axes, found: Projection) -> None:
    spans = [(change.day, change.day + change.over) for change in found.scenario.changes if not change.after_found]
    if day := found.scenario.traits.response_day:
        spans.append((day, day))
    for start, end in spans:
        ax.axvspan(start, end, facecolor="#f0f0f0", edgecolor="#aaaaaa", zorder=0, label="The response changes")
    if found.last_seen is not None:
        ax.axvline(found.last_seen, color=GREY, linestyle=":", label="Seen until")


def plot_projection(
    found: Projection, axes: Array | None, pinned: Projection | None = None, legend: bool = True
) -> Array:
    shown = charted_series(found)
    grid = panels(axes, min(len(shown), _MOST_PANELS), 4, 3.3)
    if grid.size == 2 and counts_beds(found):
        shown = ["infections", "in_isolation"]
    policies = (found, BLUE, ""), (found.versus, VERMILION, "Second policy, "), (pinned, PINK, "Pinned, ")
    for ax, series in zip(grid.flat, shown, strict=False):
        first = 1 if series == "infections" else 0  # the index cases on day 0 would dwarf the rest
        for policy, colour, name in policies:
            if policy and series in policy.daily:
                _fan(ax, policy.daily[series], colour, name, first)
        _mark_days(ax, found)
        ax.set(xlabel="Day", xlim=(0, found.days), ylim=(0, max(ax.get_ylim()[1], 0.1)))
        title = QUEUE_SERIES.get(series) or SERIES[series] + ("" if series in STOCKS else " a day")
        ax.set_title(title + whom(series, found.scenario), fontsize=11)
    for unused in grid.flat[len(shown) :]:
        unused.set_axis_off()
    if legend:
        legend_below(grid, 2 * grid.shape[-1])
    capped = "\nA band stops where runs in it reached the cap on cases" if found.capped else ""
    grid.flat[0].figure.suptitle(literal(which_outbreaks(found)) + capped, wrap=True)
    return grid


def _draw_tail(ax: Axes, tail: Tail | None, uncontrolled: Tail | None, joined_by: str) -> None:
    """`joined_by` is Matplotlib's drawstyle."""
    curves = (tail, "-", BLUE, "With these measures"), (uncontrolled, "--", GREY, "With no intervention")
    for own, line, colour, name in curves:
        if own is not None:
            ax.plot(own.points, np.maximum(own.chance, _RAREST / 10), line, color=colour, label=name, ds=joined_by)
    if tail is None:
        ax.text(0.5, 0.5, "Not given", transform=ax.transAxes, ha="center")
    else:
        last = tail.points[np.argmax(tail.chance < _RAREST)] if tail.chance.min() < _RAREST else tail.points[-1]
        ax.set_xlim(tail.points[0], max(1.05 * last, 2 * tail.points[0], 1))
    ax.set(yscale="log", ylim=(_RAREST, 1.2))
    ax.yaxis.set_major_formatter(lambda chance, _: f"{100 * chance:g}%")
    ax.grid(color="#eeeeee")


def plot_size(found: Size, axes: Array | None, legend: bool = True) -> Array:
    by_size, by_day = grid = panels(axes, 2, 5, 4).ravel()
    uncontrolled = found.without_intervention
    between_days = "steps-post" if found.engine == "simulation" else "default"
    _draw_tail(by_size, found.size_tail, uncontrolled.size_tail if uncontrolled else None, "steps-post")
    _draw_tail(by_day, found.duration_tail, uncontrolled.duration_tail if uncontrolled else None, between_days)
    by_size.set(xscale="log", xlabel="Cases in all", ylabel="Chance of more cases than this", title="How big")
    by_size.xaxis.set(major_formatter="{x:,.0f}", minor_formatter="")
    by_day.set(xlabel="Day", ylabel="Chance of an infection after this day", title="How long")
    add_legend(by_size, legend and uncontrolled is not None, loc="lower left")
    by_size.figure.suptitle(f"{outbreaks_counted(found).capitalize()}, by {found.engine}")
    return grid


def _draw_demand(ax: Axes, name: str, queue: Queue, imports: float) -> None:
    """Without imports, it is the demand from one."""
    assert queue.per_import_at is not None
    last = max(_SHARE_OF_LONGEST * queue.longest_wait if queue.longest_wait else _USUAL_WAIT, queue.tipping_wait or 0)
    waits = last * np.sqrt(np.linspace(0, 1, _POINTS))  # closer together where the curve is steep
    demand = [(imports or 1) * queue.per_import_at(float(wait)) for wait in waits]
    ax.plot(waits, demand, color=BLUE, label=f"Demand from {imports:g} imports a day" if imports else "Demand")
    if imports and queue.capacity < math.inf:
        ax.axhline(queue.capacity, color="black", linewidth=0.8, label="Capacity")
    if queue.tipping_wait is not None:
        ax.plot(queue.tipping_wait, queue.capacity, "o", color=VERMILION, label="Tipping point")
    if queue.longest_wait:
        ax.axvline(queue.longest_wait, color=GREY, linestyle=":", label="Longest wait: R = 1")
    ylabel = f"{name.capitalize()} {'a day' if imports else 'from one import'}"
    ax.set(xlabel=f"Days that {name} wait", ylabel=ylabel, xlim=(0, None), ylim=(0, None))
    ax.legend(frameon=False, loc="upper left")


def plot_capacity(found: Capacity, axes: Where) -> Array:
    shown = {name: queue for name, queue in found.queues.items() if queue.per_import_at}
    grid = panels(axes, max(len(shown), 1), 5.5, 4).ravel()
    for ax, (name, queue) in zip(grid, shown.items(), strict=False):
        _draw_demand(ax, name, queue, found.imports_per_day)
    if not shown:
        why = "R is above 1 with no wait, so demand has no limit" if found.queues else "This response has no queue"
        grid[0].text(0.5, 0.5, why, transform=grid[0].transAxes, ha="center")
        grid[0].set_axis_off()
    return grid
