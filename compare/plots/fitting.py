"""The figure of a fit to transmission pairs."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

import renewal
from compare.plots.style import BLUE, GREEN, SKY, VERMILION, tidy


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
