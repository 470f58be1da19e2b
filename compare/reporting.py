"""`report`: one self-contained HTML page about a scenario."""

import base64
import os
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from html import escape
from importlib.metadata import version
from itertools import product
from typing import Any

import numpy as np
from matplotlib import patheffects
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

import branching
import renewal
from branching.runner import Progress, choose_seed
from compare.agreement.checking import check
from compare.agreement.verdict import Check
from compare.contrast import derived_seed
from compare.heatmaps import Heatmap, heatmap
from compare.plots import plot_elasticities, plot_epidemic, plot_infectiousness
from compare.plots.heatmaps import colour_scale, draw_threshold, plot_heatmap
from compare.plots.style import canvas, png
from compare.wording.answers import answer
from compare.wording.labels import figure, label
from scenarios import Scenario, SurveyScenario, UnsupportedError
from scenarios.writing import write_text

_DELAYS = {"isolation.delay": [0, 1, 2, 3]}
_PUBLISHED: dict[str, Any] = {
    "color": "#F0E442",
    "path_effects": [patheffects.withStroke(linewidth=3.6, foreground="black")],
}
_STYLE = """
body{font:16px/1.5 system-ui,sans-serif;max-width:58rem;margin:2rem auto;padding:0 1rem;color:#1a1a1a}
img{max-width:100%}.answer{font-size:1.2rem;background:#eef5fa;border-left:5px solid #0072B2;padding:1rem}
.wide,pre{overflow-x:auto}table{border-collapse:collapse;font-size:.9rem}pre{background:#f5f5f5;padding:1rem}
th,td{padding:.25rem .7rem;border-bottom:1px solid #ddd;text-align:left}h2{margin-top:2.2rem}
"""


@dataclass(frozen=True)
class Report:
    """Where the page was written, and its main findings. `verdict` is None if the theory does not apply."""

    path: str
    answer: str
    verdict: str | None
    seed: int

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


def _paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def _image(drawn: Figure, description: str) -> str:
    return f'<img alt="{escape(description)}" src="data:image/png;base64,{base64.b64encode(png(drawn)).decode()}">'


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    body = "".join("<tr>" + "".join(f"<td>{escape(cell)}</td>" for cell in row) + "</tr>" for row in rows)
    return (
        "<div "
        f'class="wide"><table><tr>{"".join(f"<th>{escape(name)}</th>" for name in header)}</tr>{body}</table></div>'
    )


def _span(low: float | None, high: float | None) -> str:
    return "" if low is None and high is None else f"{figure(low)} to {figure(high)}"


def _infectiousness(scenario: Scenario) -> list[str]:
    if scenario.disease.timing.is_fixed:
        return []
    drawn, grid = canvas(width=7.5)
    plot_infectiousness(scenario, grid[0, 0])
    theta = renewal.infectiousness(scenario).theta
    share = "" if theta is None else f" Of all transmission, {theta:.0%} (θ) is not directly from a case with symptoms."
    return [
        "<h2>How it spreads</h2>",
        _paragraph(f"Each area is one route's part of R0.{share}"),
        _image(drawn, "Infectiousness by route"),
    ]


def _simulated_points(panel: Heatmap, ax: Any, scale: Any, seed: int, progress: Progress | None) -> None:
    spots = np.linspace(0.1, 0.9, 5 if panel.is_fast else 3)
    for index, (a, b) in enumerate(product(spots, spots)):
        x, y = panel.x[0] + a * np.ptp(panel.x), panel.y[0] + b * np.ptp(panel.y)
        scenario = panel.scenario.replace({panel.x_key: x, panel.y_key: y})
        rate = branching.simulate(scenario, 200, derived_seed(seed, index), quantities=["growth_rate"]).growth_rate
        if rate.value is not None and rate.low is not None and rate.high is not None:
            marker = "^" if rate.low > 0 else "v" if rate.high < 0 else "o"
            ax.plot(x, y, marker, markerfacecolor=scale.to_rgba(rate.value), markeredgecolor="black", markersize=8)
        if progress:
            progress(index + 1, len(spots) ** 2)


def _thresholds(scenario: Scenario, seed: int, progress: Progress | None) -> list[str]:
    fast = heatmap(scenario, points=2).is_fast
    exact = heatmap(scenario, points=61 if fast else 11, panels=_DELAYS, progress=progress)
    if scenario.uncertainty and fast:
        exact = exact.with_band(seed=seed, progress=progress)
    extra, caption = ({}, "Blue is decline and red is growth. Markers are simulations, filled on the same scale.")
    try:
        published = heatmap(scenario, points=61, method="published", panels=_DELAYS).panels
        extra["Threshold by the published kernel"] = Line2D([], [], linewidth=2, **_PUBLISHED)
        caption += " The published kernel of Ferretti et al. (2020) is optimistic unless isolation is complete."
    except UnsupportedError:
        published, caption = (), f"{caption} The published kernel does not cover this scenario."
    for marker, name in (("^", "grows"), ("v", "declines"), ("o", "too close to tell")):
        extra[f"Simulated: {name}"] = Line2D(
            [], [], marker=marker, color="black", markerfacecolor="white", linestyle=""
        )
    drawn, grid = canvas(2, 2, 4.6, 4.3)
    plot_heatmap(exact, grid, extra=extra)
    for panel, ax in zip(published, grid.flat, strict=False):
        draw_threshold(ax, panel, 0, colors="black", linewidths=3.6)
        draw_threshold(ax, panel, 0, colors=_PUBLISHED["color"], linewidths=2)
    for index, (panel, ax) in enumerate(zip(exact.panels, grid.flat, strict=True)):
        _simulated_points(panel, ax, colour_scale(exact.panels), derived_seed(seed, index), progress)
    return ["<h2>How good and how fast</h2>", _paragraph(caption), _image(drawn, "Growth rate at 0 to 3 days' delay")]


def _survey_heatmap(scenario: SurveyScenario) -> list[str]:
    drawn, grid = canvas(width=6.5, height=5.4)
    heatmap(scenario).plot(grid[0, 0])
    return ["<h2>How good the measures must be</h2>", _image(drawn, "R by detection and app uptake")]


def _priorities(scenario: Any, progress: Progress | None) -> list[str]:
    if renewal.solve(scenario).reproduction_number == 0:
        return []
    ranked = renewal.elasticities(scenario, progress=progress)
    drawn, grid = canvas(width=7.5, height=1.2 + 0.26 * len(ranked))
    plot_elasticities(ranked, grid[0, 0])
    rows = [
        (row.label, row.key, figure(row.value), f"{row.elasticity:+.3f} ± {row.error:.3f}")
        for row in ranked.itertuples()
    ]
    caption = (
        "The percentage change in R for a 1% rise in each key. Keys at 0 or "
        "infinity have none; a delay is stretched whole."
    )
    table = _table(("Key", "Name in a file", "Value", "Elasticity"), rows)
    return ["<h2>What to improve first</h2>", _paragraph(caption), _image(drawn, "Elasticities of R"), table]


def _uncertainty(found: renewal.Uncertainty) -> list[str]:
    intervals = {name: getattr(found, name) for name in ("r0", "theta", "reproduction_number", "growth_rate")}
    rows = [(label(name), figure(i.median, 3), _span(i.low, i.high)) for name, i in intervals.items() if i]
    caption = (
        f"Over {found.draws:,} draws from the scenario's priors, R is below 1 in {found.probability_controlled:.0%}."
    )
    return ["<h2>How sure is that?</h2>", _paragraph(caption), _table(("Quantity", "Median", "95% interval"), rows)]


def _agreement(result: Check) -> list[str]:
    rows = [
        (
            label(r.quantity),
            figure(r.theory),
            figure(r.simulated),
            _span(r.low, r.high),
            figure(r.tolerance, 2),
            r.verdict,
            r.reason or "",
        )
        for r in result.checks
    ]
    drawn, grid = canvas(width=7.5, height=1.5 + 0.4 * len(rows))
    result.plot(grid[0, 0])
    caption = (
        f"{result.explanation} Each interval has {result.confidence:.3%} confidence, to allow for the number of checks."
    )
    table = _table(("Quantity", "Theory", "Simulated", "Interval", "Tolerance", "Verdict", "Note"), rows)
    return ["<h2>Does simulation agree?</h2>", _paragraph(caption), table, _image(drawn, "Simulation against theory")]


def _simulation_only(
    scenario: Scenario, refusal: str, runs: int | None, seed: int, progress: Progress | None
) -> tuple[str, list[str]]:
    result = branching.simulate(scenario, runs, seed, progress=progress)
    found = {name: value for name, value in result.to_dict().items() if isinstance(value, dict) and "se" in value}
    rows = [
        (label(name), figure(e["value"]), e.get("reason") or _span(e["low"], e["high"])) for name, e in found.items()
    ]
    drawn, grid = canvas(width=7.5)
    plot_epidemic(result, grid[0, 0])
    sentence = f"These measures stop {result.control_probability.value:.0%} of {result.runs:,} simulated outbreaks"
    number = result.reproduction_number
    sentence += (
        "." if number.value is None else f", and R is {number.value:.2f} ({number.low:.2f} to {number.high:.2f})."
    )
    table = _table(("Quantity", "Estimate", "95% interval"), rows)
    return sentence, ["<h2>Simulation</h2>", _paragraph(refusal), table, _image(drawn, "Epidemic curve")]


def report(
    scenario: Scenario | SurveyScenario,
    out: str | os.PathLike[str] = "report.html",
    seed: int | None = None,
    *,
    runs: int | None = None,
    progress: Progress | None = None,
) -> Report:
    """Write the answer, its figures and its check as one page. `runs` is the check's budget."""
    seed, verdict = choose_seed(seed), None
    try:
        renewal.solve(scenario)
    except UnsupportedError as refusal:
        assert isinstance(scenario, Scenario)
        sentence, sections = _simulation_only(
            scenario, str(refusal).partition(" The simulator")[0], runs, seed, progress
        )
    else:
        agreement = check(scenario, runs=runs, seed=seed, progress=progress)
        sentence, verdict = answer(scenario), agreement.verdict
        try:
            if isinstance(scenario, Scenario):
                sections = _infectiousness(scenario) + _thresholds(scenario, seed, progress)
            else:
                sections = _survey_heatmap(scenario)
        except UnsupportedError as refusal:
            sections = [_paragraph(f"There are no heatmaps, as part of their range is beyond the theory. {refusal}")]
        sections += _priorities(scenario, progress)
        if scenario.uncertainty:
            spread = renewal.uncertainty(scenario, seed=seed, progress=progress)
            sentence += f" Allowing for uncertain values, the chance of control is {spread.probability_controlled:.0%}."
            sections += _uncertainty(spread)
        sections += _agreement(agreement)
    title = escape("Can it be contained?" + (f" {scenario.name}" if scenario.name else ""))
    page = [
        '<!doctype html><html lang="en"><head><meta charset="utf-8">',
        f'<meta name="viewport" content="width=device-width,initial-scale=1"><title>{title}</title>',
        f"<style>{_STYLE}</style></head><body><h1>{title}</h1>",
        _paragraph(scenario.description),
        f'<p class="answer">{escape(sentence)}</p>',
        *sections,
        "<h2>The scenario</h2>",
        _paragraph(f"Made by containable {version('containable')} with seed {seed}."),
        (
            "<details><summary>The scenario as a "
            f"file</summary><pre>{escape(scenario.to_toml())}</pre></details></body></html>"
        ),
    ]
    write_text(out, "\n".join(page))
    return Report(os.fspath(out), sentence, verdict, seed)
