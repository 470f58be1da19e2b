"""What all figures share. Colours are Okabe and Ito's, which colour-blind readers can tell apart."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Literal, cast

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from scenarios import Array, saving

BLUE, ORANGE, GREEN, VERMILION, SKY, PINK, GREY = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#56B4E9",
    "#CC79A7",
    "#666666",
)
COLOURS = (BLUE, VERMILION, GREEN, ORANGE, PINK, SKY, GREY, "black")
MARKERS = "os^Dv<>P"
THRESHOLD: dict[str, Any] = {"color": "black", "linewidth": 0.8}  # the line at R = 1, or at no difference

Where = Axes | Array | Sequence[Axes] | Figure | None  # to draw


def literal(text: object) -> str:
    """Users' text, kept from being read as mathematics or hidden from a legend."""
    shown = str(text).replace("$", r"\$")
    return f" {shown}" if shown.startswith("_") else shown


def _tidied(grid: Array) -> Array:
    for ax in grid.flat:
        ax.spines[["top", "right"]].set_visible(False)
    return grid


def panels(given: Where, count: int, width: float, height: float) -> Array:
    """The Axes given; or a grid of new ones, on the Figure given or on one that a notebook will display.

    The size is that of one panel.
    """
    if given is None:
        import matplotlib.pyplot as plt

        given = plt.figure(layout="constrained")
    if isinstance(given, Figure):
        columns = 2 if count == 4 else min(count, 3)
        rows = -(-count // columns)
        given.set_size_inches(width * columns, height * rows)
        given = given.subplots(rows, columns, squeeze=False)
    return _tidied(np.asarray(given, object))


def axes(given: Axes | None, width: float = 6.4, height: float = 4.0) -> Axes:
    """Likewise, a single Axes."""
    return cast(Axes, panels(given, 1, width, height).item())


def drawn(plot: Callable[[Any], object]) -> Figure:
    """A plot at its own size, for a file or a page. pyplot knows nothing of it."""
    figure = Figure(layout="constrained")
    plot(figure)
    return figure


def canvas(
    rows: int = 1,
    columns: int = 1,
    width: float = 6.4,
    height: float = 4.0,
    sharex: bool = False,
    sharey: bool | Literal["row"] = False,
) -> tuple[Figure, Array]:
    """Likewise, a figure and its grid of Axes, for a caller that lays out the panels. The size is that of one."""
    figure = Figure(figsize=(width * columns, height * rows), layout="constrained")
    return figure, _tidied(figure.subplots(rows, columns, squeeze=False, sharex=sharex, sharey=sharey))


def shade(ax: Axes, days: Array, low: Array, high: Array, colour: str, alpha: float, label: str | None) -> None:
    """A band between two series."""
    ax.fill_between(days, low, high, color=colour, alpha=alpha, linewidth=0, label=label)


def name_rows(ax: Axes, names: Iterable[object], xlabel: str, **text: Any) -> None:
    """For a figure with a row for each name, the first at the top."""
    labels = [literal(name) for name in names]
    ax.set_yticks(range(len(labels)), labels, **text)
    ax.set(xlabel=xlabel, ylim=(max(len(labels), 1) - 0.5, -0.5))


def key(colour: str = "black", **style: Any) -> Line2D:
    """A line or a marker for a legend alone."""
    return Line2D([], [], color=colour, **style)


def add_legend(ax: Axes, is_wanted: bool, **style: Any) -> None:
    if is_wanted:
        ax.legend(frameon=False, **style)


def legend_below(grid: Array, columns: int, entries: Mapping[str, Artist] | None = None, **text: Any) -> None:
    """One legend for all the panels. By default it has whatever they have labelled, once each."""
    if entries is None:
        entries = {name: line for ax in grid.flat for line, name in zip(*ax.get_legend_handles_labels(), strict=True)}
    figure = grid.flat[0].figure
    place = "outside lower center" if figure.get_constrained_layout() else "lower center"
    figure.legend(entries.values(), entries, loc=place, ncols=columns, frameon=False, **text)


def save(figure: Figure, path: str | os.PathLike[str]) -> None:
    """In the format that the name ends with."""
    with saving(path) as file:
        figure.savefig(file, format=os.fspath(path).rpartition(".")[2].lower(), dpi=130)
