"""Figures of the theory: infectiousness, elasticities, and a fitted generation time."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

import renewal
from compare.plots.style import BLUE, GREEN, GREY, ORANGE, SKY, VERMILION, axes, literal, tidy
from compare.wording import label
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


def plot_fit(fit: renewal.Fit, ax: Sequence[Axes] | None = None) -> Sequence[Axes]:
    """On two Axes: the fitted generation times, and each pair's chance of pre-symptomatic transmission."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")[1]
    left, right = map(tidy, ax)
    incubation = fit.base.disease.incubation
    days = np.linspace(0, max(fit.distribution.quantile(0.999), incubation.quantile(0.99)), 300)[1:]
    for family, colour, width in zip(fit.families, ("black", BLUE, GREEN), (2.8, 1.7, 1.0), strict=True):
        name = f"{family.distribution.family.capitalize()}, AIC +{family.aic - fit.aic:.1f}"
        left.plot(days, family.distribution.pdf(days), color=colour, linewidth=width, label=name)
    left.plot(days, incubation.pdf(days), "--", color=VERMILION, label="Incubation period")
    left.set(xlabel="Generation time (days)", ylabel="Probability density", xlim=(0, days[-1]), ylim=(0, None))
    left.legend(frameon=False)
    right.hist(fit.pair_probabilities, bins=10, range=(0, 1), color=SKY, edgecolor="white")
    right.axvline(fit.presymptomatic, color=VERMILION, label=f"Mean: {fit.presymptomatic:.0%}")
    right.set(xlabel="Probability of pre-symptomatic transmission", ylabel="Pairs", xlim=(0, 1))
    right.legend(frameon=False)
    return ax
