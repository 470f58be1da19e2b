"""The frontier of R against cost."""

from collections.abc import Sequence
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter, StrMethodFormatter

from compare.plots.style import BLUE, GREY, VERMILION, axes, literal
from compare.wording.labels import label


class Point(NamedTuple):
    cost: float
    number: float
    name: str | None
    meets: bool | None
    on_frontier: bool
    is_cheapest: bool


def plot_frontier(points: Sequence[Point], packages: int, target: str, ax: Axes | None) -> Axes:
    ax = axes(ax, 7.5, 5)
    groups = {
        f"Meets the target: {target}": ([p for p in points if p.meets], "o", BLUE, BLUE, 5),
        "Misses it": ([p for p in points if p.meets is False], "o", GREY, "white", 5),
        "Not tried on draws": ([p for p in points if p.meets is None], ".", GREY, GREY, 5),
        "Cheapest that meets it": ([p for p in points if p.is_cheapest], "o", VERMILION, "none", 13),
    }
    frontier = [point for point in points if point.on_frontier]
    if len(frontier) > 1:
        ax.step(
            *zip(*(p[:2] for p in frontier), strict=True), where="post", color="black", linewidth=1, label="Frontier"
        )
    for name, (chosen, marker, edge, fill, size) in groups.items():
        if chosen:
            ax.plot(
                *zip(*(p[:2] for p in chosen), strict=True), marker, color=edge, mfc=fill, markersize=size, label=name
            )
    for point in points if len(points) <= 12 else frontier:
        ax.annotate(literal(point.name or ""), point[:2], xytext=(8, 5), textcoords="offset points", fontsize=9)
    if points and points[0].cost > 0 and points[-1].cost > 30 * points[0].cost:
        ax.set_xscale("log")
        ax.xaxis.set_minor_formatter(NullFormatter())
    ax.xaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
    ax.margins(0.1)
    ax.set(xlabel="Cost per introduced case, screening apart", ylabel=label("reproduction_number"))
    if len(points) < packages:
        ax.set_title(
            f"Not shown: {packages - len(points)} of {packages} packages, which have no finite cost", fontsize=10
        )
    if points:
        ax.legend(frameon=False, fontsize=9, loc="best")
    return ax
