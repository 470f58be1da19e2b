"""Figures of the theory: infectiousness, and what R responds to."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

import renewal
from compare.present.plots.style import BLUE, GREY, ORANGE, SKY, VERMILION, axes, literal
from compare.present.words.tables import step_of
from scenarios import AnyScenario
from scenarios.quantities import label

if TYPE_CHECKING:
    import pandas as pd


def plot_infectiousness(scenario: AnyScenario, ax: Axes | None = None) -> Axes:
    """β(τ), stacked by route. Each area is that route's part of R0.

    Parameters
    ----------
    scenario
        An outbreak scenario.
    ax
        Where to draw. By default, a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        What was drawn on.
    """
    found = renewal.infectiousness(scenario)
    curve, ax = found.curve(), axes(ax)
    labels = [f"{label(route)}: {found.routes[route]:.2f}" for route in curve]
    ax.stackplot(
        curve.index,
        curve.T.to_numpy(),
        labels=labels,
        colors=[SKY, BLUE, GREY, ORANGE],
        edgecolor="white",
        linewidth=0.5,
    )
    ax.set(xlabel="Days since infection, τ", ylabel="β(τ), infections per day", xlim=(0, curve.index[-1]))
    ax.set_ylim(0, 1.4 * curve.sum(axis=1).iloc[1:].max() or 1)  # with room for the legend
    ax.legend(title=f"R0 = {found.r0:.2f}", frameon=False, reverse=True, loc="upper right")
    return ax


def plot_elasticities(elasticities: "pd.DataFrame", ax: Axes | None = None) -> Axes:
    """Elasticities, as ranked bars.

    Parameters
    ----------
    elasticities
        The frame from `renewal.elasticities`.
    ax
        Where to draw. By default, a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        What was drawn on.
    """
    ax = axes(ax, height=1.2 + 0.26 * len(elasticities))
    values, rows = elasticities["elasticity"], np.arange(len(elasticities))
    ax.barh(rows, values, color=np.where(values < 0, BLUE, VERMILION))
    ax.set_yticks(rows, [literal(name) for name in elasticities["label"]])
    ax.axvline(0, color="black", linewidth=0.8)
    ax.set(xlabel="% change in R for a 1% rise in the key", ylim=(len(rows) - 0.4, -0.6))
    return ax


def plot_improvements(improvements: "pd.DataFrame", ax: Axes | None = None) -> Axes:
    """The fall in R from a step in each measure, as ranked bars.

    Parameters
    ----------
    improvements
        The frame from `renewal.improvements`.
    ax
        Where to draw. By default, a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        What was drawn on.
    """
    solved = improvements.dropna(subset="fall")
    ax, rows = axes(ax, 7.5, 1.2 + 0.26 * len(solved)), np.arange(len(solved))
    ax.barh(rows, solved["fall"], color=np.where(solved["fall"] > 0, BLUE, VERMILION))
    names = [literal(f"{row.label}, {step_of(row.value, row.stepped, row.unit)}") for row in solved.itertuples()]
    ax.set_yticks(rows, names, fontsize=9)
    ax.axvline(0, color="black", linewidth=0.8)
    ax.locator_params(axis="x", nbins=5)
    ax.set(xlabel="Fall in R", ylim=(len(rows) - 0.4, -0.6))
    return ax
