"""Figures of the theory: infectiousness and elasticities."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

import renewal
from compare.plots.style import BLUE, GREY, ORANGE, SKY, VERMILION, axes, literal
from compare.wording.labels import label
from scenarios import Scenario


def plot_infectiousness(scenario: Scenario, ax: Axes | None = None) -> Axes:
    """β(τ), stacked by route. Each area is that route's part of R0."""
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
    ax.set_ylim(0, 1.1 * curve.sum(axis=1).iloc[1:].max() or 1)
    ax.legend(title=f"R0 = {found.r0:.2f}", frameon=False, reverse=True)
    return ax


def plot_elasticities(elasticities: Any, ax: Axes | None = None) -> Axes:
    """The frame from `renewal.elasticities`, as ranked bars."""
    ax = axes(ax, height=1.2 + 0.26 * len(elasticities))
    values, rows = elasticities["elasticity"], np.arange(len(elasticities))
    ax.barh(rows, values, color=np.where(values < 0, BLUE, VERMILION))
    ax.set_yticks(rows, [literal(name) for name in elasticities["label"]])
    ax.axvline(0, color="black", linewidth=0.8)
    ax.set(xlabel="% change in R for a 1% rise in the key", ylim=(len(rows) - 0.4, -0.6))
    return ax
