"""Ferretti et al. (2020): Table 2, and Figures 2 and 3."""

from typing import Any

import numpy as np

import renewal
import scenarios
from compare.heatmaps import heatmap
from compare.papers.workbench import UNEXPLAINED, Workbench
from compare.plots import plot_infectiousness
from compare.plots.style import canvas
from compare.wording.labels import label

# Point value, median, and 95% interval.
_ABSOLUTE = {
    "presymptomatic": (0.9, 0.7, 0.2, 1.1),
    "symptomatic": (0.8, 0.6, 0.2, 1.1),
    "environmental": (0.2, 0.4, 0.0, 1.3),
    "asymptomatic": (0.1, 0.2, 0.0, 1.2),
    "r0": (2.0, 2.1, 1.7, 2.5),
}
_SHARES = {
    "presymptomatic": (0.47, 0.35, 0.11, 0.58),
    "symptomatic": (0.38, 0.28, 0.09, 0.49),
    "environmental": (0.1, 0.19, 0.02, 0.56),
    "asymptomatic": (0.06, 0.09, 0.00, 0.57),
}
_THETAS = {"theta": (0.62, None, 0.50, 0.92), "theta_observed": (0.68, None, 0.56, 0.92)}
_UNROUNDED_DOUBLING = 4.951
_ROUNDED_INPUT = (
    f"the preset has Table 1's doubling time of 5.0 days; the paper used {_UNROUNDED_DOUBLING} before rounding"
)
_BATCHES = 10


def _compare_row(
    bench: Workbench, name: str, published: tuple[Any, ...], point: float, draws: Any, within: float
) -> None:
    from branching.estimates import estimate

    bench.compare(
        f"{name}, point value", published[0], point, within, _ROUNDED_INPUT if "ymptomatic" in name else UNEXPLAINED
    )
    for statistic, level, value in zip(("median", "2.5%", "97.5%"), (0.5, 0.025, 0.975), published[1:], strict=True):
        if value is not None:
            batches = np.quantile(np.reshape(draws, (_BATCHES, -1)), level, axis=1)
            found = estimate(
                np.quantile(draws, level), batches.std(ddof=1) / np.sqrt(_BATCHES), len(draws), _BATCHES - 1
            )
            why = (
                "the paper's value is from its own random draws, whose error it does not give; no other cause is known"
            )
            bench.compare(f"{name}, {statistic}", value, found, within, why)


def reproduce(bench: Workbench) -> None:
    scenario: Any = scenarios.load("ferretti2020")
    found = renewal.infectiousness(scenario)
    points = {**found.routes, "r0": found.r0}
    draws = renewal.uncertainty(scenario, 10_000 if bench.quick else 100_000, bench.seed).to_frame()
    for name, published in _ABSOLUTE.items():
        _compare_row(bench, f"Table 2: {label(name)}", published, points[name], draws[name].to_numpy(), 0.05)
    unrounded = renewal.infectiousness(scenario.replace({"disease.doubling_time": _UNROUNDED_DOUBLING}))
    bench.compare(
        "Table 2: Symptomatic, point value, unrounded doubling time", 0.8, unrounded.routes["symptomatic"], 0.05
    )
    for name, published in _SHARES.items():
        shares = (draws[name] / draws["r0"]).to_numpy()
        _compare_row(bench, f"Table 2: {label(name)} share", published, points[name] / found.r0, shares, 0.005)
    for name, theta in _THETAS.items():
        _compare_row(bench, label(name), theta, getattr(found, name), draws[name].to_numpy(), 0.005)

    figure, grid = canvas()
    plot_infectiousness(scenario, grid[0, 0])
    bench.save(figure, "figure2.png")
    for method, name in (("published", "figure3.png"), ("exact", "figure3-exact.png")):
        figure, grid = canvas(2, 2, 4.6, 4.1)
        heatmap(scenario, method=method, panels={"isolation.delay": [0, 1, 2, 3]}).plot(grid)
        bench.save(figure, name)
    bench.notes.append("figure3.png uses the paper's kernel; figure3-exact.png solves the same rules exactly.")
