"""What the explorer computes, draws and offers as files. All the slow work runs in background threads.

Each job yields ever better views. Its `report` takes the work done, and stops a job that is no longer wanted.
"""

import io
import math
import threading
import time
import zipfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

import branching
import compare
import renewal
from compare import engines
from compare.explorer.address import Address, read_cases_upload
from compare.present.plots.course import plot_projection
from compare.present.plots.heatmaps import draw_threshold, plot_heatmap
from compare.present.plots.results import plot_epidemic, plot_infectiousness
from compare.present.plots.style import BLUE, PINK
from compare.present.words import answers, forecasts, projections, sizes, tables
from scenarios import (
    CONTROL,
    AnyScenario,
    InputError,
    Number,
    Progress,
    R,
    Scenario,
    UnsupportedError,
    csv_text,
    limits,
)

_DRAWING = threading.Lock()  # Matplotlib's font cache is not safe across threads
_MARGINS = {"left": 0.12, "right": 0.97, "top": 0.95, "bottom": 0.13}
_OUTBREAKS, _CHECK_RUNS = 500, 200_000
_PAUSE = 0.7  # seconds
_POINTS, _SIMULATED_POINTS, _SIMULATED_RUNS = 61, (4, 8), 200
FILES = {"scenario": "scenario.toml", "figures": "figures.zip", "data": "heatmap.csv"}
# Each box's label, its default and its greatest value.
BOXES = {
    "seen": ("Cases found so far", None, 100_000),
    "seen_day": ("By day", 30, limits.PROJECTED_DAYS // 2),
    "ahead": ("Days ahead", 56, limits.PROJECTED_DAYS // 2),
    "above": ("Chance of more infections than", 50, limits.CASES),
}
_MARGIN = 0.2  # about the cases seen, as few runs would match one exact count
_RUNS = 500


@dataclass(frozen=True)
class View:
    """A sentence or a picture, with the scenario that it describes; or the problem that there is none."""

    scenario: AnyScenario | None = None
    text: str = ""
    png: bytes = b""
    details: str = ""  # more words, in smaller type
    number: str = ""  # R, for the answer
    heatmap: compare.Heatmap | None = None
    pinned: AnyScenario | None = None  # which a simulation is drawn beside
    problem: str = ""


def draw(paint: Callable[[Any], object], height: float, margins: dict[str, float] | None, rows: int = 1) -> bytes:
    """`paint` is given the Axes. Without fixed `margins`, working out a layout takes longer than the drawing."""
    with _DRAWING:
        figure, buffer = Figure(figsize=(6, height), layout=None if margins else "constrained"), io.BytesIO()
        paint(figure.subplots(rows, gridspec_kw=margins))
        figure.savefig(buffer, format="png", dpi=110, pil_kwargs={"compress_level": 1})
    return buffer.getvalue()


def _simulated_sentence(scenario: Scenario, refusal: str, report: Progress) -> View:
    found = branching.simulate(scenario, _OUTBREAKS, quantities=[R, CONTROL], progress=report)
    uncontrolled = branching.simulate(
        scenario.without_interventions(), _OUTBREAKS, found.seed, quantities=[CONTROL], progress=report
    )
    words = tables.sentences(
        answers.simulated_opening(found),
        answers.chance_by_simulation(found, uncontrolled),
        f"{refusal} So this is by simulation, with seed {found.seed}.",
    )
    number = found.reproduction_number.value
    return View(scenario, words, number="" if number is None else f"R ≈ {number:.2f}")


def sentence(scenario: AnyScenario, report: Progress) -> Iterator[View]:
    """Say whether the outbreak is controlled: by theory where it applies, and otherwise by simulation."""
    if problem := engines.beyond_theory(scenario):
        yield _simulated_sentence(engines.as_outbreak(scenario), problem, report)
        return
    solution = renewal.solve(scenario)
    words = answers.opening(scenario, solution, None)
    view = View(scenario, words, number=f"R = {solution.reproduction_number:.4f}")
    yield view
    time.sleep(_PAUSE)  # the chance of dying out and the cost are slow, so the heatmap goes first
    report(1, 2)
    details = tables.sentences(answers.chance_in_theory(solution), answers.cost_in_theory(solution, how=True))
    if scenario.traits.has_a_course:  # which only simulation can follow to its end
        in_the_end = compare.size(scenario, engine="simulation", runs=_OUTBREAKS, progress=report)
        details = tables.sentences(sizes.size_opening(in_the_end), f"The seed is {in_the_end.seed}.", details)
    yield replace(view, details=details)


def opening(scenario: AnyScenario | None, report: Progress) -> Iterator[View]:
    """The same without its details, for a scenario that is pinned."""
    if scenario is not None:
        yield next(sentence(scenario, report))


@lru_cache(maxsize=8)
def _curve(uncontrolled: Scenario) -> bytes:
    return draw(partial(plot_infectiousness, uncontrolled), 4.2, _MARGINS)


def infectiousness(scenario: AnyScenario, report: Progress) -> Iterator[View]:
    """Draw infectiousness by route, with no intervention."""
    scenario = engines.as_outbreak(scenario, "curve of infectiousness")
    uncontrolled = Scenario(disease=scenario.disease, population=scenario.population, settings=scenario.settings)
    yield View(scenario, png=_curve(uncontrolled))


def _ever_finer(
    scenario: AnyScenario, x: str, y: str, quantity: str | None, report: Progress
) -> Iterator[tuple[compare.Heatmap, bool]]:
    """Heatmaps, each with whether a finer one will follow."""
    if engines.beyond_theory(scenario) or engines.by_default(scenario, [quantity], (x, y)) == "simulation":
        quantity = quantity or engines.SIMULATOR.goal(scenario, None, (x, y)).quantity
        for points in _SIMULATED_POINTS:
            found = compare.heatmap(
                scenario, x, y, points, quantity=quantity, engine="simulation", runs=_SIMULATED_RUNS, progress=report
            )
            yield found, points < _SIMULATED_POINTS[-1]
    else:
        quick = compare.heatmap(scenario, x, y, _POINTS, quantity=quantity, most_solves=1, progress=report)
        yield quick, quick.is_rough
        if quick.is_rough:
            yield compare.heatmap(scenario, x, y, _POINTS, quantity=quantity, progress=report), False


def _pinned_heatmap(
    pinned: AnyScenario | None, now: compare.Heatmap, x: str, y: str, report: Progress
) -> compare.Heatmap | None:
    """Over the same axes, if the theory gives both."""
    if isinstance(pinned, type(now.scenario)) and now.seed is None:
        across, up = ((axis[0], axis[-1]) for axis in (now.x, now.y))
        with suppress(InputError):
            return compare.heatmap(pinned, x, y, _POINTS, x_range=across, y_range=up, most_solves=130, progress=report)
    return None


def _paint_heatmap(found: compare.Heatmap, pinned: compare.Heatmap | None, ax: Axes) -> None:
    extra = {}
    if pinned is not None and pinned.level is not None:
        draw_threshold(ax, pinned.surface, pinned.level, PINK, 2.5, "dashed")
        # Larger than the scenario's own mark, so that it still shows when the two coincide.
        x, y = pinned.place_of(pinned.scenario)
        (extra["Pinned, with its threshold"],) = ax.plot(
            x, y, "D--", color=PINK, markeredgecolor="black", markersize=13, linewidth=2.5, clip_on=False, zorder=4
        )
    plot_heatmap(found, ax, bounds=False, extra=extra, title=False)


def heatmaps(
    scenario: AnyScenario, pinned: AnyScenario | None, x: str, y: str, quantity: str, report: Progress
) -> Iterator[View]:
    """Draw the threshold of control over two keys: by theory where it applies, and otherwise by simulation."""
    for found, is_refining in _ever_finer(scenario, x, y, quantity or None, report):
        error = "" if found.seed is None else f", simulated to within ± {found.error:.2g}"
        points = f"{len(found.x)} × {len(found.y)} points{error}{', refining' if is_refining else ''}."
        beyond = "The hatched part is beyond the theory." if found.beyond_reason else ""
        paint = partial(_paint_heatmap, found, _pinned_heatmap(pinned, found, x, y, report))
        picture = draw(paint, 5.2, _MARGINS | {"top": 0.93, "bottom": 0.23})
        yield View(scenario, tables.sentences(points, *found.notes, beyond), picture, heatmap=found)


def _epidemics(scenario: Scenario, pinned: AnyScenario | None, report: Progress) -> View:
    simulate = partial(branching.simulate, runs=_OUTBREAKS, quantities=[CONTROL], progress=report)
    found = simulate(scenario)
    beside = simulate(pinned) if isinstance(pinned, Scenario) else None

    def paint(ax: Axes) -> None:
        plot_epidemic(found, ax, colour=BLUE, name="Simulated")  # not "now": it outlives a change of settings
        if beside is not None:
            plot_epidemic(beside, ax, colour=PINK, name="Pinned")

    words = f"Of {_OUTBREAKS} simulated outbreaks, {found.endings['extinct']} died out (seed {found.seed}). "
    return View(scenario, words, draw(paint, 3.6, _MARGINS), pinned=pinned)


def simulation(scenario: AnyScenario, pinned: AnyScenario | None, report: Progress) -> Iterator[View]:
    """Simulate outbreaks, and check them against the theory."""
    view = View(scenario, pinned=pinned)
    if isinstance(scenario, Scenario):
        view = _epidemics(scenario, pinned, report)
        yield replace(view, text=view.text + "Checking against the theory…")
    try:
        checked = compare.check(scenario, runs=_CHECK_RUNS if scenario.HAS_OUTBREAKS else None, progress=report)
        verdict = tables.sentences(
            f"Verdict: {checked.verdict}. {checked.explanation} Seed {checked.seed}.",
            answers.CHECKED_PART if scenario.traits.has_a_course else "",
        )
    except UnsupportedError:
        verdict = "There is no verdict, as the theory does not cover this scenario."
    yield replace(view, text=view.text + verdict)


def _figures(scenario: AnyScenario, views: Mapping[str, View]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(FILES["scenario"], scenario.to_toml())
        for name, view in views.items():
            if view.png and view.scenario == scenario:
                archive.writestr(f"{name}.png", view.png)
    return buffer.getvalue()


def content_of(kind: str, scenario: AnyScenario, views: Mapping[str, View]) -> bytes:
    """`views` are the figures, by the names of their files."""
    if kind == "scenario":
        return scenario.to_toml().encode("utf-8")
    if kind == "figures":
        return _figures(scenario, views)
    if views["heatmap"].heatmap is None:
        raise InputError("These settings have no heatmap, so there are no data to download.")
    return csv_text(views["heatmap"].heatmap.to_frame()).encode("utf-8")


def _number(address: Address, box: str) -> int:
    """What is in a box, or its default. With neither, 0."""
    (label, usual, most), typed = BOXES[box], address[box].strip()
    allowed = Number(f"a whole number from 0 to {most:,}", high=most, unit="count")
    try:
        return int(allowed.parse(typed)) if typed else usual or 0
    except ValueError as error:
        raise InputError(f"{label}: {error}") from None


def _project(scenario: Scenario, boxes: Address, report: Progress) -> "compare.Projection":
    seen, day, ahead = (_number(boxes, box) for box in ("seen", "seen_day", "ahead"))
    if not boxes["seen"].strip():
        return compare.project(scenario, max(ahead, 1), _RUNS, progress=report)
    near = math.ceil(seen * (1 - _MARGIN)), math.floor(seen * (1 + _MARGIN))
    return compare.project(scenario, day + max(ahead, 1), _RUNS, given={f"found.{day}": near}, progress=report)


def _in_words(found: "compare.Projection", above: int) -> str:
    chance = tables.percent(found.chance_above(above) or 0)
    larger = f"{chance} of {found.runs:,} runs have more than {above:,} infections {projections.period(found)}."
    return tables.sentences(projections.opening(found), larger, *found.warnings)


def course(
    scenario: AnyScenario, pinned: AnyScenario | None, boxes: Address | None, report: Progress
) -> Iterator[View]:
    """Project the scenario, and then any that is pinned. There are no `boxes` while the course is not shown."""
    if boxes is None:
        return
    scenario = engines.as_outbreak(scenario, "outbreak to project")
    above = _number(boxes, "above")
    found = _project(scenario, boxes, report)
    text, beside = _in_words(found, above), None
    if isinstance(pinned, Scenario):
        try:
            beside = _project(pinned, boxes, report)
            text += f" Pinned: {_in_words(beside, above)}"
        except InputError as error:
            text += f" Pinned: {error}"
    notes = (
        f"Brackets hold the central 90% of runs. Day 0 is when the first cases were infected. The seed is {found.seed}."
    )
    if scenario.isolation.duration == math.inf:
        notes += f" For beds, set “{scenario.describe('isolation.duration').label}”."
    picture = draw(lambda grid: plot_projection(found, grid, beside), 5.8, None, rows=2)  # which suits a phone too
    yield View(scenario, text, picture, notes)


def live_outbreak(scenario: AnyScenario, upload: object, dates: str, report: Progress) -> Iterator[View]:
    """Forecast the cases that were uploaded, if any were."""
    if upload is None:
        return
    found = compare.forecast(read_cases_upload(upload, dates), scenario)
    notes = tables.sentences(forecasts.notes(found), *found.account.splitlines(), *found.warnings)
    yield View(scenario, forecasts.opening(found), draw(found.plot, 5.4, None, rows=2), notes)
