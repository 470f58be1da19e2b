"""What the explorer computes and draws. All of it runs in background threads."""

import io
import math
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache

from matplotlib.axes import Axes
from matplotlib.figure import Figure

import branching
import compare
import renewal
import scenarios
from compare.explorer.background import Progress

_DRAWING = threading.Lock()  # Matplotlib's font cache is not safe across threads
_PINNED = "#CC79A7"
_CHECK_RUNS = 200_000


@dataclass(frozen=True)
class View:
    """A sentence or a picture, with what it was made from.

    Attributes
    ----------
    scenario
        What it describes.
    text, png
        The words and the picture. Either may be empty.
    number
        R, for the answer.
    heatmap
        The values, for a heatmap.
    """

    scenario: scenarios.AnyScenario
    text: str = ""
    png: bytes = b""
    number: float | None = None
    heatmap: "compare.Heatmap | None" = None


def _draw(paint: Callable[[Axes], object], height: float, **margins: float) -> bytes:
    """Fixed margins, as working out a layout would take longer than the drawing."""
    with _DRAWING:
        figure, buffer = Figure(figsize=(6, height)), io.BytesIO()
        figure.subplots_adjust(**{"left": 0.12, "right": 0.97, "top": 0.95, "bottom": 0.13} | margins)
        paint(figure.add_subplot())
        figure.savefig(buffer, format="png", dpi=110, pil_kwargs={"compress_level": 1})
    return buffer.getvalue()


def sentence(scenario: scenarios.AnyScenario, report: Progress) -> Iterator[View]:
    """Say whether the outbreak is controlled.

    Parameters
    ----------
    scenario
        What the controls describe.
    report
        Takes the work done and the total, and stops a job that is no longer wanted.

    Yields
    ------
    View
        The sentence, with R.
    """
    number = renewal.solve(scenario).reproduction_number
    yield View(scenario, compare.answer(scenario, thresholds=False, chance=False), number=number)
    if number > 1:  # the chance of dying out anyway takes longer
        yield View(scenario, compare.answer(scenario, thresholds=False), number=number)


@lru_cache(maxsize=8)
def _curve(unaided: scenarios.Scenario) -> bytes:
    return _draw(lambda ax: compare.plots.plot_infectiousness(unaided, ax), 4.2)


def infectiousness(scenario: scenarios.AnyScenario, report: Progress) -> Iterator[View]:
    """Draw infectiousness by route, with no intervention.

    Parameters
    ----------
    scenario
        What the controls describe.
    report
        Takes the work done and the total, and stops a job that is no longer wanted.

    Yields
    ------
    View
        The picture.
    """
    if not isinstance(scenario, scenarios.Scenario):
        raise scenarios.Refusal.ONE_GENERATION.error(missing="curve of infectiousness")
    unaided = scenarios.Scenario(disease=scenario.disease, population=scenario.population, settings=scenario.settings)
    yield View(scenario, png=_curve(unaided))


def _point(scenario: scenarios.AnyScenario, key: str) -> float:
    value = scenario.in_force(key)
    if value is None and key == "disease.r0":
        return renewal.infectiousness(scenario).r0
    if isinstance(value, scenarios.Distribution):
        return value.mean
    return value if isinstance(value, int | float) else math.nan


def heatmaps(
    scenario: scenarios.AnyScenario, pinned: scenarios.AnyScenario | None, x: str, y: str, report: Progress
) -> Iterator[View]:
    """Draw the threshold of control over two keys.

    Parameters
    ----------
    scenario
        What the controls describe.
    pinned
        The scenario kept for comparison, if any.
    x, y
        The keys across and up.
    report
        Takes the work done and the total, and stops a job that is no longer wanted.

    Yields
    ------
    View
        One picture if the one-step kernel applies; otherwise a coarse one, then finer.
    """
    corners = compare.heatmap(scenario, x, y, 2, progress=report)
    across, up = (corners.x[0], corners.x[1]), (corners.y[0], corners.y[1])
    sizes = (41,) if corners.is_fast else (4, 9, 21)
    for points in sizes:
        found, earlier = compare.heatmap(scenario, x, y, points, progress=report), None
        if pinned is not None and type(pinned) is type(scenario):
            try:
                earlier = compare.heatmap(pinned, x, y, points, x_range=across, y_range=up, progress=report)
            except scenarios.InputError:
                earlier = None

        def paint(ax: Axes, found: compare.Heatmap = found, earlier: compare.Heatmap | None = earlier) -> None:
            found.plot(ax, bounds=False)
            level = 1 if found.growth_rate is None else 0
            if earlier is not None and (earlier.values < level).any() and (earlier.values > level).any():
                ax.contour(
                    earlier.x, earlier.y, earlier.values, [level], colors=_PINNED, linestyles="dashed", linewidths=2.5
                )
            marks = [(scenario, "o", "white", "Now")]
            if pinned is not None and earlier is not None:
                marks.insert(0, (pinned, "D", _PINNED, "Pinned (dashed)"))
            for source, marker, colour, name in marks:
                place = [_point(source, x)], [_point(source, y)]
                ax.plot(*place, marker, color=colour, markeredgecolor="black", markersize=10, label=name)
            ax.plot([], [], color="black", linewidth=2, label="Threshold of control")
            ax.legend(loc="upper center", bbox_to_anchor=(0.55, -0.13), ncols=3, frameon=False, fontsize=9)

        yield View(
            scenario,
            f"{points} × {points}" + (", refining" if points < sizes[-1] else ""),
            _draw(paint, 5, bottom=0.19),
            heatmap=found,
        )


def simulation(
    scenario: scenarios.AnyScenario, pinned: scenarios.AnyScenario | None, report: Progress
) -> Iterator[View]:
    """Simulate outbreaks, and check them against the theory.

    Parameters
    ----------
    scenario
        What the controls describe.
    pinned
        The scenario kept for comparison, if any.
    report
        Takes the work done and the total, and stops a job that is no longer wanted.

    Yields
    ------
    View
        The epidemic curves first, then the verdict.
    """
    png, text = b"", ""
    if isinstance(scenario, scenarios.Scenario):
        shown = {"Now": ("#0072B2", scenario)} | (
            {"Pinned": (_PINNED, pinned)} if isinstance(pinned, scenarios.Scenario) else {}
        )
        runs = {
            name: branching.simulate(s, 500, quantities=["control_probability"], progress=report)
            for name, (_, s) in shown.items()
        }
        png = _draw(
            lambda ax: [compare.plots.plot_epidemic(runs[n], ax, colour=shown[n][0], name=n) for n in runs], 3.6
        )
        text = (
            f"{runs['Now'].control_probability.value:.0%} of 500 simulated "
            f"outbreaks died out (seed {runs['Now'].seed}). "
        )
        yield View(scenario, text + "Checking against the theory…", png)
    try:
        checked = compare.check(scenario, runs=_CHECK_RUNS if png else None, progress=report)
        yield View(scenario, f"{text}Verdict: {checked.verdict}. {checked.explanation} Seed {checked.seed}.", png)
    except scenarios.UnsupportedError:
        yield View(scenario, f"{text}There is no verdict, as the theory does not cover this scenario.", png)
