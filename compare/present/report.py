"""`report`: one self-contained HTML page about a scenario, with each figure as a PNG in base 64."""

import base64
import io
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib import patheffects
from matplotlib.figure import Figure

from compare.present.plots.heatmaps import colour_scale, draw_threshold, plot_heatmap
from compare.present.plots.results import plot_epidemic, plot_improvements, plot_infectiousness
from compare.present.plots.style import canvas, drawn, key
from compare.present.words import answers, forecasts, heatmaps, library, projections, sizes, tables
from compare.present.words import report as words
from compare.questions.check.verdict import Verdict
from compare.questions.forecast import Forecast
from compare.questions.projection import Projection
from compare.studies.report import Findings, Maps, investigate
from compare.version import VERSION
from scenarios import (
    AnyScenario,
    Incidence,
    Output,
    Progress,
    Result,
    TableSource,
    check_output,
    choose_seed,
    save_text,
)

_YELLOW = "#F0E442"
_MARKERS = {"^": "grows", "v": "declines", "o": "too close to tell"}
_MOST_PRINTED_LINES = 300  # of the scenario's file; a longer one is folded away, as it would fill page after page


def _encoded(figure: Figure, dpi: int = 110) -> str:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=dpi)
    return base64.b64encode(buffer.getvalue()).decode()


def draw(plot: Callable[..., object], *results: object) -> str:
    """Any plot, at its own size."""
    return _encoded(drawn(lambda figure: plot(*results, figure)))


def fan_chart(course: Projection, stacked: bool) -> str:
    """The main series, side by side or for a phone."""
    count = min(len(projections.charted_series(course)), 3)
    figure, grid = canvas(count, 1, 4.2, 2.3) if stacked else canvas(1, count, 3.2, 3.1)
    course.plot(grid)
    return _encoded(figure, dpi=160 if stacked else 110)


def curve_for_a_phone(found: Forecast) -> str:
    figure, grid = canvas(2, 1, 4.2, 2.3, sharex=True)
    found.plot(grid)
    return _encoded(figure, dpi=160)


def plot_maps(maps: Maps, with_priors: bool, figure: Figure) -> None:
    """The theory's panels, under the published threshold and the simulated spots."""
    outline = [patheffects.withStroke(linewidth=3.6, foreground="black")]
    published = {"Threshold by the published kernel": key(_YELLOW, linewidth=2, path_effects=outline)}
    marks = {f"Simulated: {name}": key(marker=mark, mfc="white", linestyle="") for mark, name in _MARKERS.items()}
    plot_heatmap(maps.heatmap, figure, with_priors, published | marks if maps.published else marks)
    grid, scale = figure.axes, colour_scale(maps.heatmap.panels)
    for panel, ax in zip(maps.published, grid, strict=False):
        draw_threshold(ax, panel.surface, 1, "black", 3.6)
        draw_threshold(ax, panel.surface, 1, _YELLOW, 2)
    for number, x, y, rate in maps.spots:
        if rate.value is not None and rate.low is not None and rate.high is not None:
            marker = "^" if rate.low > 0 else "v" if rate.high < 0 else "o"
            fill = tuple(scale.to_rgba(np.array([rate.value]))[0])
            grid[number].plot(x, y, marker, markerfacecolor=fill, markeredgecolor="black", markersize=8)


@dataclass(frozen=True)
class Report(Result):
    """Where the page was written, and its main findings.

    Attributes
    ----------
    path, seed
        The file, and the seed that repeats it.
    answer
        The page's opening.
    verdict
        That of the check, or None if the theory does not apply.
    """

    path: str
    answer: str
    verdict: Verdict | None
    seed: int


_FOR_THE_TEMPLATE = {
    "answers": answers,
    "forecasts": forecasts,
    "heatmaps": heatmaps,
    "projections": projections,
    "sizes": sizes,
    "tables": tables,
    "words": words,
    "draw": draw,
    "fan_chart": fan_chart,
    "curve_for_a_phone": curve_for_a_phone,
    "plot_maps": plot_maps,
    "plot_infectiousness": plot_infectiousness,
    "plot_epidemic": plot_epidemic,
    "plot_improvements": plot_improvements,
    "version": VERSION,
}


def render(found: Findings, caveats: Sequence[str] = ()) -> str:
    """The page as HTML. The template escapes all text."""
    templates = Environment(
        loader=PackageLoader("compare.present"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {"format_as": format, "plain": partial(tables.for_the_page, scenario=found.scenario)}
    file = found.scenario.to_toml()
    return templates.get_template("page.html", globals=_FOR_THE_TEMPLATE).render(
        found=found,
        opening=tables.sentences(words.opening(found), *caveats),
        sources=library.sources_in_force(found.scenario),
        file=file,
        prints_the_file=file.count("\n") <= _MOST_PRINTED_LINES,
    )


def report(
    scenario: AnyScenario,
    out: str | os.PathLike[str] = "report.html",
    seed: int | None = None,
    *,
    runs: int | None = None,
    progress: Progress | None = None,
    on_step: Callable[[str], None] | None = None,
    caveats: Sequence[str] = (),
    data: Incidence | TableSource | None = None,
    days: int | None = None,
) -> Report:
    """Write the answer, its figures and its check as one page. What is beyond the theory is marked as such.

    Parameters
    ----------
    scenario
        What to report on.
    out
        The HTML file to write.
    seed
        Makes it repeatable. Without it, the page states the one chosen.
    runs
        The most runs to spend on any quantity.
    progress
        Called with the percentage of the whole that is done, and 100.
    on_step
        Called with the name of each step as it begins.
    caveats
        Sentences that end the page's opening, such as which priors were dropped.
    data, days
        A live outbreak's cases, as for `forecast`, and how far to look ahead. Without `data`, the page speaks of any
        introduction.

    Returns
    -------
    Report
        The page's opening, and the check's verdict.

    Raises
    ------
    InputError
        If the file cannot be written, or the data cannot be read.
    """
    seed = choose_seed(seed)
    check_output(Output("out", out))
    found = investigate(scenario, seed, runs, data, days, progress, on_step)
    save_text(out, render(found, caveats))
    if progress:
        progress(100, 100)
    answer = tables.sentences(words.opening(found), words.requirements(found), *caveats)
    return Report(os.fspath(out), answer, found.check.verdict if found.check else None, seed)
