"""An outbreak's own data beside what was fitted to them: the timing of transmission, R and k, and a forecast."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator
from scipy import special

from compare.present.plots.style import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    SKY,
    THRESHOLD,
    VERMILION,
    Where,
    add_legend,
    legend_below,
    panels,
    shade,
)
from compare.questions.forecast import Forecast
from renewal import Spread
from renewal.estimation import Fit, TimingFit
from scenarios import Array, InputError

_LINES = (("black", 2.8), (BLUE, 1.7), (GREEN, 1.0))
_POINTS = 41
_MOST_DAYS = 250  # of the past, beyond which the weeks ahead could not be read
_HEADROOM = 3  # times the highest bar or median, at which the fan is cut off
_NAMES = {
    "size": "Cases in the cluster",
    "generations": "Generations in the cluster",
    "infectees": "Infectees of the case",
}


def _draw_families(ax: Axes, fit: Fit, fitted: TimingFit, days: Array) -> None:
    for family, (colour, width) in zip(fitted.families, _LINES, strict=False):
        name = f"{family.distribution.family.capitalize()}, AIC +{family.aic - fit.timings[0].aic:.1f}"
        ax.plot(days, family.distribution.pdf(days), color=colour, linewidth=width, label=name)
    ax.set(ylabel="Probability density", xlim=(days[0], days[-1]))


def _finish(ax: Axes, legend: bool) -> None:
    ax.set_ylim(0, (1.3 if legend else 1) * ax.get_ylim()[1])  # room for the legend
    add_legend(ax, legend, loc="upper right")


def plot_fit(fit: Fit, ax: Where = None, *, legend: bool = True) -> Array:
    """Draw the generation times, each pair's chance of transmission before onset, and the timings around onset.

    Parameters
    ----------
    fit
        From `renewal.fit`. AICs are shown against the best of either timing.
    ax
        Two Axes; or three, which adds the timings around onset. By default, a new figure's two.
    legend
        Whether to draw the legend.

    Returns
    -------
    numpy.ndarray
        The Axes that were drawn on.

    Raises
    ------
    InputError
        If there are not two or three Axes.
    """
    grid = panels(ax, 2, 5, 3.8).ravel()
    if len(grid) not in (2, 3):
        raise InputError(f"plot_fit was given {len(grid)} Axes. Give two or three.")
    generation, pairs, *around = grid
    incubation = fit.assumed.incubation
    days = np.linspace(0, max(fit.generation_time.distribution.quantile(0.995), incubation.quantile(0.99)), 300)[1:]
    _draw_families(generation, fit, fit.generation_time, days)
    generation.plot(days, incubation.pdf(days), "--", color=VERMILION, label="Incubation period")
    generation.set(xlabel="Generation time (days)", xlim=(0, days[-1]))
    _finish(generation, legend)

    chosen = fit.chosen
    pairs.set_title(f"Under the chosen timing: {chosen.timing.replace('_', ' ')}", fontsize=10)
    pairs.hist(chosen.pair_probabilities, bins=10, range=(0, 1), color=SKY, edgecolor="white")
    shares = f"Mean: {chosen.presymptomatic.value:.0%}\n(and {chosen.on_day_of_onset:.0%} on the day of onset)"
    pairs.axvline(chosen.presymptomatic.value, color=VERMILION, ymax=0.8, label=shares)
    pairs.set(xlabel="Probability of transmission before the day of onset", ylabel="Pairs", xlim=(0, 1))
    _finish(pairs, legend)

    for panel in around:
        if fit.around_onset is None or not fit.around_onset_fits:
            panel.text(0.5, 0.5, "Timing around onset\ndoes not fit these pairs", ha="center", va="center")
            panel.set_axis_off()
            continue
        first, last = fit.around_onset.distribution.quantile(np.array([0.002, 0.998]))
        offsets = np.linspace(min(max(first, -incubation.quantile(0.99)), 0) - 1, max(last, 0) + 1, 300)
        _draw_families(panel, fit, fit.around_onset, offsets)
        panel.axvline(0, color=GREY, linewidth=0.8, ymax=0.8)
        panel.set(xlabel="Time of transmission (days from onset)")
        _finish(panel, legend)
    return grid


def _data_against_fit(ax: Axes, found: Spread, legend: bool) -> None:
    rows = found.offspring.rows
    values = np.unique(rows.values[np.isfinite(rows.values)])
    values = values if len(values) else np.ones(1)
    shares = np.array([rows.count[rows.values >= value].sum() for value in values]) / rows.count.sum()
    ax.plot(values, shares, "o", color="black", markersize=4, label="Data", zorder=3)
    offset = 1 if rows.measure == "infectees" else 0
    points = np.unique(np.geomspace(values[0] + offset, 1.2 * values[-1] + 2, 40).round()) - offset
    for name, fitted, colour, dashes in (
        ("Negative binomial", found.offspring, BLUE, "-"),
        ("Geometric", found.alternatives["geometric"], GREEN, "--"),
        ("Poisson", found.alternatives["poisson"], VERMILION, "--"),
    ):
        ax.plot(points, fitted.likelihood.at_least(points, *fitted.best), color=colour, label=name, linestyle=dashes)
    ax.set(
        xlabel=_NAMES[rows.measure], ylabel="Share with this many or more", yscale="log", ylim=(shares.min() / 4, 1.2)
    )
    if rows.measure == "size":
        ax.set_xscale("log")
        ax.xaxis.set(major_formatter="{x:,g}", minor_formatter="")
    ax.yaxis.set_major_formatter("{x:g}")
    add_legend(ax, legend)


def _joint_region(ax: Axes, found: Spread) -> None:
    number, dispersion = found.offspring.reproduction_number, found.dispersion
    log_likelihood, best = found.offspring.likelihood, found.offspring.best
    low, high = number.low or 0, number.high or 3 * max(best[0], 1)
    numbers = np.linspace(max(low - 0.35 * (high - low), high / 1_000), high + 0.5 * (high - low), _POINTS)
    ends = np.log([max(dispersion.low or 0, 0.005), min(dispersion.high or 200, 200)])
    dispersions = np.exp(np.linspace(ends[0] - 0.35 * np.ptp(ends), ends[1] + 0.35 * np.ptp(ends), _POINTS))
    with np.errstate(all="ignore"):
        drops = log_likelihood(*best) - np.array([[log_likelihood(r, k) for r in numbers] for k in dispersions])
    levels = [-1, *(special.chdtri(2, [0.5, 0.05]) / 2)]
    ax.contourf(numbers, dispersions, np.nan_to_num(drops, nan=1e3).clip(0, 1e3), levels, colors=["#6baed6", "#c6dbef"])
    ax.plot(*best, "o", color="black")
    ax.axvline(1, **THRESHOLD)
    ax.set(
        xlabel="R by the known links alone" if found.observed_from else "R",
        ylabel="Dispersion k (lower is more superspreading)",
        yscale="log",
        xlim=numbers[[0, -1]],
        ylim=dispersions[[0, -1]],
    )
    ticks = LogLocator(subs=range(1, 10) if np.ptp(ends) < 1 else (1, 2, 5) if np.ptp(ends) < 4 else (1,))
    ax.yaxis.set(major_locator=ticks, major_formatter="{x:g}", minor_formatter="")
    ax.set_title("Joint 50% and 95% regions", fontsize=11)


def plot_spread(found: Spread, axes: Where = None, *, legend: bool = True) -> Array:
    """The data against each fit, and the joint region of R and k.

    Parameters
    ----------
    found
        The result of `renewal.spread`. For a line list it shows the fit to the known links, with the waits between
        cases held at their best.
    axes
        Two Axes. By default, a new figure.
    legend
        Whether to draw the legend.

    Returns
    -------
    numpy.ndarray
        The Axes that were drawn on.
    """
    left, right = grid = panels(axes, 2, 5, 4).ravel()
    _data_against_fit(left, found, legend)
    _joint_region(right, found)
    return grid


def plot_forecast(found: Forecast, axes: Where) -> Array:
    if axes is None or isinstance(axes, Figure):
        figure = panels(axes, 1, 7, 5.4).item().figure
        figure.clear()
        axes = figure.subplots(2, sharex=True, height_ratios=(2, 1))
    above, below = grid = panels(axes, 2, 0, 0).ravel()
    history, fan = found.history[-_MOST_DAYS:], found.daily
    today: Any = np.datetime64(str(found.cut_off)) if found.incidence.calendar else found.cut_off
    past, ahead = today + np.arange(1 - len(history), 1), today + np.arange(1, found.days + 1)
    above.bar(past, history["cases"], 1, color=GREY, label="Cases")
    if history["to_be_listed"].any():
        above.bar(past, history["to_be_listed"], 1, history["cases"], color=ORANGE, label="Still to be listed")
    shade(above, ahead, fan.low, fan.high, BLUE, 0.15, "90% interval")
    shade(above, ahead, fan.lower_quartile, fan.upper_quartile, BLUE, 0.3, "50% interval")
    above.plot(ahead, fan.median, color=BLUE, label="Median")
    highest = max((history["cases"] + history["to_be_listed"]).max(), fan.median.max(), 1)
    above.set(
        ylabel=f"Cases a day, by {found.dates}", ylim=(0, 1.05 * np.clip(fan.high.max(), highest, _HEADROOM * highest))
    )
    above.yaxis.set(major_locator=MaxNLocator(5, integer=True), major_formatter="{x:,.0f}")

    shade(below, past, history["low"], history["high"], GREY, 0.25, None)
    below.plot(past, history["reproduction_number"], color="black")
    below.axhline(1, linestyle="--", **THRESHOLD)
    below.set(ylabel="R (95% interval)", yscale="log", xlabel="" if found.incidence.calendar else "Day")
    low, high = below.get_ylim()
    below.set_yticks([tick for tick in (0.1, 0.2, 0.5, 1, 2, 5, 10) if low <= tick <= high])
    below.yaxis.set(major_formatter="{x:g}", minor_formatter="")
    for ax in grid:
        ax.axvline(today, color=GREY, linestyle=":")
        ax.set_xlim(past[0] - 1, ahead[-1])
    if found.incidence.calendar:
        ticks = AutoDateLocator(minticks=3, maxticks=7)  # type: ignore[no-untyped-call]
        below.xaxis.set(major_locator=ticks, major_formatter=ConciseDateFormatter(ticks))  # type: ignore[no-untyped-call]
    legend_below(grid, 3)
    return grid
