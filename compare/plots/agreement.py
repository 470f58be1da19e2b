"""Theory against simulation."""

from collections.abc import Sequence
from typing import NamedTuple

from matplotlib.axes import Axes

from compare.plots.style import BLUE, GREY, VERMILION, axes
from compare.wording.labels import figure

_STYLES = {"agree": (BLUE, "o"), "disagree": (VERMILION, "X"), "inconclusive": (GREY, "s")}


class Gap(NamedTuple):
    name: str
    verdict: str
    theory: float
    tolerance: float
    low: float
    simulated: float
    high: float


def plot_gaps(rows: Sequence[Gap], title: str, ax: Axes | None = None) -> Axes:
    ax = axes(ax, 7.5, 1.5 + 0.4 * len(rows))
    ax.axvspan(-1, 1, color=BLUE, alpha=0.1, linewidth=0)
    ax.axvline(0, color="black", linewidth=0.8)
    for level, row in enumerate(rows):
        low, middle, high = ((x - row.theory) / row.tolerance for x in (row.low, row.simulated, row.high))
        colour, marker = _STYLES[row.verdict]
        ax.plot([low, high], [level, level], color=colour)
        ax.plot(middle, level, marker, color=colour)
    names = [f"{row.name}\n{figure(row.simulated)} against {figure(row.theory)}" for row in rows]
    ax.set_yticks(range(len(rows)), names, fontsize=8)
    ax.set(xlabel="Simulation minus theory, in tolerances (shaded)", ylim=(max(len(rows), 1) - 0.5, -0.5))
    ax.set_title(title)
    return ax
