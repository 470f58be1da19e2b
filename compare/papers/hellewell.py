"""Hellewell et al. (2020): the share of outbreaks controlled against the share of contacts traced."""

from typing import Any

import renewal
import scenarios
from compare.papers.workbench import Workbench, plot_lines
from compare.plots.style import canvas

_RUNS = (300, 2_000)
_CLAIMS = (  # R0, share traced, share of outbreaks controlled
    (1.5, 0.5, 0.5, "at least"),
    (2.5, 0.7, 0.5, "at most"),
    (2.5, 0.8, 0.9, "about"),
    (3.5, 0.9, 0.5, "at most"),
)
_WHY = (
    "these rules control more than the paper reports; simulation and exact "
    "theory agree here, and no cause is established"
)


def reproduce(bench: Workbench) -> None:
    base: Any = scenarios.load("hellewell2020")

    def variant(r0: float, traced: float) -> Any:
        return base.replace({"disease.r0": r0, "tracing.manual.success": traced})

    shares, r0s = bench.steps(0, 1, 6, 11), (1.5, 2.5, 3.5)
    figure, grid = canvas()
    lines = {f"R0 = {r0}": [bench.simulate(variant(r0, share), _RUNS) for share in shares] for r0 in r0s}
    plot_lines(grid[0, 0], shares, lines, "control_probability", "Share of contacts traced")
    exact = [[renewal.solve(variant(r0, share), tolerance=5e-3).control_probability for r0 in r0s] for share in shares]
    grid[0, 0].plot(shares, exact, "_", color="black", markersize=12, label=["Exact theory", "_", "_"])
    grid[0, 0].legend(frameon=False)
    bench.save(figure, "control-by-share-traced.png")
    for r0, traced, controlled, relation in _CLAIMS:
        found = bench.simulate(variant(r0, traced), _RUNS).control_probability
        bench.compare(
            f"Outbreaks controlled at R0 = {r0} with {traced:.0%} traced", controlled, found, 0.05, _WHY, relation
        )
    bench.notes.append(
        "The published values are the paper's headline claims as recalled, not checked against its text. "
        "Check them before you cite this table."
    )
