"""The figures of a scenario, and of the answers to questions about it. Heatmaps, courses and data are apart."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.patches import Polygon

import branching
import renewal
from compare.present.plots.style import (
    BLUE,
    COLOURS,
    GREEN,
    GREY,
    MARKERS,
    ORANGE,
    SKY,
    THRESHOLD,
    VERMILION,
    add_legend,
    axes,
    key,
    literal,
    name_rows,
    shade,
)
from compare.present.words.tables import figure, step_of
from compare.questions.check.verdict import Check
from compare.questions.diseases import Diseases, drawn_places
from compare.questions.plan import Package, Plan
from scenarios import AnyScenario, Array, Estimate, InputError, R, SurveyScenario, label

_STYLES = {"agree": (BLUE, "o"), "disagree": (VERMILION, "X"), "inconclusive": (GREY, "s")}
_DRAWS, _SHOWN = 150, 0.9
_TICKS = (1, 2, 3, 5, 10, 20)
_LABEL_ABOVE = {"ebola": 7, "marburg": -7, "mers": -4, "sars": -7}  # in points, where diseases lie close together


def plot_infectiousness(scenario: AnyScenario, ax: Axes | None = None, *, legend: bool = True) -> Axes:
    """β(τ), stacked by route. Each area is that route's part of R0.

    Parameters
    ----------
    scenario
        An outbreak scenario.
    ax
        Where to draw. By default, a new figure.
    legend
        Whether to draw the legend.

    Returns
    -------
    matplotlib.axes.Axes
        What was drawn on.
    """
    found = renewal.infectiousness(scenario)
    curve, ax = found.curve(), axes(ax)
    labels = [f"{label(route)}: {found.routes[route]:.2f}" for route in curve]
    ax.stackplot(
        curve.index,
        curve.T.to_numpy(),
        labels=labels,
        colors=[SKY, BLUE, GREY, ORANGE],
        edgecolor="white",
        linewidth=0.5,
    )
    ax.set(xlabel="Days since infection, τ", ylabel="β(τ), infections per day", xlim=(0, curve.index[-1]))
    ax.set_ylim(0, (1.4 if legend else 1.05) * curve.sum(axis=1).iloc[1:].max() or 1)  # with room for the legend
    add_legend(ax, legend, title=f"R0 = {found.r0:.2f}", reverse=True, loc="upper right")
    return ax


def _bars(ax: Axes, values: pd.Series, lowers_r: pd.Series, names: Iterable[str], xlabel: str, **text: Any) -> Axes:
    ax.barh(range(len(values)), values, color=np.where(lowers_r, BLUE, VERMILION))
    ax.axvline(0, **THRESHOLD)
    name_rows(ax, names, xlabel, **text)
    return ax


def plot_elasticities(elasticities: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Elasticities, as ranked bars.

    Parameters
    ----------
    elasticities
        The frame from `renewal.elasticities`.
    ax
        Where to draw. By default, a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        What was drawn on.
    """
    ax, values = axes(ax, height=1.2 + 0.26 * len(elasticities)), elasticities["elasticity"]
    return _bars(ax, values, values < 0, elasticities["label"], "% change in R for a 1% rise in the key")


def plot_improvements(improvements: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """The fall in R from a step in each measure, as ranked bars.

    Parameters
    ----------
    improvements
        The frame from `renewal.improvements`.
    ax
        Where to draw. By default, a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        What was drawn on.
    """
    solved = improvements.dropna(subset="fall")
    ax = axes(ax, 7.5, 1.2 + 0.26 * len(solved))
    ax.locator_params(axis="x", nbins=5)
    names = [f"{row.label}, {step_of(row.value, row.stepped, row.unit)}" for row in solved.itertuples()]
    return _bars(ax, solved["fall"], solved["fall"] > 0, names, "Fall in R", fontsize=9)


def plot_epidemic(
    simulation: branching.Simulation, ax: Axes | None = None, *, colour: str = BLUE, name: str = "", legend: bool = True
) -> Axes:
    """New infections a day: the mean, the median and the central 90% of runs, until a cap first cuts a run.

    Parameters
    ----------
    simulation
        The result of `branching.simulate`.
    ax
        Where to draw. By default, a new figure.
    colour, name
        What tells this simulation from others on the same Axes.
    legend
        Whether to draw the legend.

    Returns
    -------
    matplotlib.axes.Axes
        What was drawn on.

    Raises
    ------
    InputError
        If no whole outbreaks were simulated.
    """
    days, ax = simulation.incidence().iloc[1:], axes(ax)
    prefix = f"{literal(name)}: " if name else ""
    shade(ax, days.index, days["low"], days["high"], colour, 0.2, f"{prefix}90% of runs")
    ax.plot(days.index, days["mean"], color=colour, label=f"{prefix}mean")
    ax.plot(days.index, days["median"], ":", color=colour, label=f"{prefix}median")
    if simulation.endings["max_cases"] and len(days):
        ax.axvline(days.index[-1], color=colour, linestyle="--", linewidth=0.8, label=f"{prefix}a run reaches its cap")
    ax.set(xlabel="Day", ylabel="New infections per day, per outbreak", xmargin=0.01)
    add_legend(ax, legend)
    return ax


def _in_family_order(cases: pd.DataFrame) -> list[int]:
    """Each case before its infectees, with the latest of those first."""
    descent: dict[int, tuple[int, ...]] = {}
    for case in cases.sort_values("generation").itertuples():
        descent[case.Index] = (*descent[case.infector], -case.Index) if case.generation else (case.Index,)
    return sorted(descent, key=descent.__getitem__)


def plot_tree(
    line_list: pd.DataFrame, ax: Axes | None = None, *, run: int = 0, most_cases: int = 40, legend: bool = True
) -> Axes:
    """The first cases of one run of a line list: who infected whom, and how each was found.

    Parameters
    ----------
    line_list
        The frame from `branching.line_list`.
    ax
        Where to draw. By default, a new figure.
    run
        Which run.
    most_cases
        How many of its cases.
    legend
        Whether to draw the legend.

    Returns
    -------
    matplotlib.axes.Axes
        What was drawn on.

    Raises
    ------
    InputError
        If the line list has no such run.
    """
    everyone = line_list[line_list["run"] == run].set_index("case")
    cases = everyone.iloc[:most_cases]
    if cases.empty:
        raise InputError(f"The line list has no run {run}. Choose one from its `run` column.")
    ax = axes(ax, 8, 2 + 0.16 * len(cases))
    level = {case: row for row, case in enumerate(_in_family_order(cases))}
    end = cases[["infection", "onset", "traced", "isolation"]].max().quantile(0.75) + 2
    for case in cases.itertuples():
        row = level[case.Index]
        days = np.linspace(case.infection, max(case.traced if case.aborted else end, case.infection), 400)
        held = (days >= case.quarantine) & ~(days >= case.quarantine_end)
        held |= case.obeys_isolation & (days >= case.isolation) & ~(days >= case.isolation_end)
        ax.plot(days, np.where(held, np.nan, row), color=SKY if case.symptomatic else GREY, linewidth=2.5, alpha=0.7)
        if case.generation:
            ax.plot(
                [case.shed, case.infection],
                [level[case.infector], row],
                ":" if case.environmental else "-",
                color="black",
                linewidth=0.7,
            )
    events = {
        "Infected": (cases["infection"], "o", 3, "black"),
        "Onset": (cases["onset"], "|", 8, "black"),
        "Traced forward": (cases["traced"].where(cases["traced_by"] == "forward"), "v", 8, GREEN),
        "Traced backward": (cases["traced"].where(cases["traced_by"] == "backward"), "^", 8, VERMILION),
        "Told to isolate": (cases["isolation"], "s", 4, BLUE),
    }
    for name, (when, marker, size, colour) in events.items():
        ax.plot(when, cases.index.map(level), marker, color=colour, markersize=size, label=name, linestyle="")
    lines = [
        key(SKY, linewidth=2.5, label="At large, symptomatic"),
        key(GREY, linewidth=2.5, label="At large, asymptomatic"),
        key(linestyle=":", linewidth=0.7, label="Environmental link"),
    ]
    add_legend(ax, legend, handles=ax.get_legend_handles_labels()[0] + lines, loc="upper left", bbox_to_anchor=(1, 1))
    ax.set(xlabel="Day", yticks=[], ylim=(len(cases), -1), xlim=(-0.5, max(end, cases["infection"].max() + 1)))
    ax.set_title(
        f"The first {len(cases)} of {len(everyone):,} cases"
        if len(everyone) > len(cases)
        else f"All {len(cases)} cases"
    )
    ax.spines["left"].set_visible(False)
    return ax


def plot_estimates(estimates: Mapping[str, Estimate], quantity: str, ax: Axes | None = None) -> Axes:
    """One row per name, with its 95% interval."""
    ax = axes(ax, height=1.2 + 0.35 * len(estimates))
    for row, found in enumerate(estimates.values()):
        if found.value is not None:
            ax.plot(np.array([found.low, found.high], float), [row, row], color=BLUE)
            ax.plot(found.value, row, "o", color=BLUE)
    if quantity == R:
        ax.axvline(1, **THRESHOLD)
    name_rows(ax, estimates, label(quantity))
    ax.grid(axis="y", color="#eeeeee")
    return ax


def plot_tradeoff(strategies: Mapping[str, SurveyScenario], ax: Axes | None = None, *, legend: bool = True) -> Axes:
    """Each survey strategy's R against the people that it quarantines.

    Parameters
    ----------
    strategies
        Survey scenarios, by name.
    ax
        Where to draw. By default, a new figure.
    legend
        Whether to draw the legend.

    Returns
    -------
    matplotlib.axes.Axes
        What was drawn on.
    """
    ax = axes(ax, 9, 4.5)
    for index, (name, scenario) in enumerate(strategies.items()):
        found = renewal.solve(scenario)
        place = found.quarantined_per_detected_case or 0, found.reproduction_number
        ax.plot(*place, MARKERS[index % 5], color=COLOURS[index % 8], markersize=8, label=literal(name))
    ax.axhline(1, **THRESHOLD)
    ax.set(xlabel="People quarantined per detected case", ylabel=R.label)
    add_legend(ax, legend, loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def plot_check(check: Check, ax: Axes | None = None) -> Axes:
    rows = [row for row in check.checks if row.low is not None]
    ax = axes(ax, 7.5, 1.5 + 0.4 * len(rows))
    ax.axvspan(-1, 1, color=BLUE, alpha=0.1, linewidth=0)
    ax.axvline(0, **THRESHOLD)
    for level, row in enumerate(rows):
        low, middle, high = (np.array([row.low, row.simulated, row.high]) - row.theory) / row.tolerance
        colour, marker = _STYLES[row.verdict]
        ax.plot([low, high], [level, level], color=colour)
        ax.plot(middle, level, marker, color=colour)
    names = [f"{label(row.quantity)}\n{figure(row.simulated)} against {figure(row.theory)}" for row in rows]
    name_rows(ax, names, "Simulation minus theory, in tolerances (shaded)", fontsize=8)
    ax.set_title(f"Verdict: {check.verdict}")
    return ax


def _region(name: str) -> Array:
    """The hull of the draws that are nearest to their centre. A fixed seed keeps the figure the same."""
    from scipy.spatial import ConvexHull

    places = drawn_places(name, _DRAWS, 1)
    scaled = np.column_stack([places[:, 0], np.log(places[:, 1])])
    distances = np.linalg.norm((scaled - scaled.mean(axis=0)) / scaled.std(axis=0), axis=1)
    is_near = distances <= np.quantile(distances, _SHOWN)
    return np.asarray(places[is_near][ConvexHull(scaled[is_near]).vertices])


def plot_diseases(found: Diseases, ax: Axes | None = None, legend: bool = True) -> Axes:
    ax = axes(ax, 8, 5.5)
    for name, disease in found.items():
        number = disease.reproduction_number
        colour = GREY if number is None else BLUE if number < 1 else VERMILION
        ax.add_patch(Polygon(_region(name), facecolor=colour, edgecolor=colour, alpha=0.18))
        ax.plot(disease.theta, disease.r0, "^" if colour == VERMILION else "o", color=colour, clip_on=False)
        place, offset = (disease.theta, disease.r0), (7, _LABEL_ABOVE.get(name, 0))
        title = ax.annotate(disease.title, place, offset, textcoords="offset points", va="center", size=9)
        title.set_path_effects([patheffects.withStroke(linewidth=2.5, foreground="white")])  # a limit may cross it
    if found.scenario is not None:
        lines = found.boundaries()
        limits = ax.plot(lines["isolation_alone"], "--", color="black", label="Limit of isolation alone")
        if found.scenario.traces:
            limits += ax.plot(lines["with_tracing"], color="black", label="Limit with tracing")
        marks = [
            key(BLUE, marker="o", ls="", label="Controlled"),
            key(VERMILION, marker="^", ls="", label="Not controlled"),
        ]
        add_legend(ax, legend, handles=limits + marks, loc="lower right", ncols=2, fontsize=9)
        ax.set_title(
            "Lines have the scenario's own timing; each mark is solved with its disease's.", size=9, loc="left"
        )
    ax.set(
        xlabel="θ, the share of transmission before onset or without symptoms",
        xlim=(-0.02, 1),
        ylabel="R0",
        yscale="log",
        ylim=(0.6, 22),
    )
    ax.set_yticks(_TICKS, map(str, _TICKS))
    ax.minorticks_off()
    return ax


def _places(packages: Sequence[Package]) -> Array:
    """[(cost, R), package]"""
    return np.array([[each.cost for each in packages], [each.reproduction_number for each in packages]], float)


def plot_plan(plan: Plan, ax: Axes | None, legend: bool = True) -> Axes:
    ax, packages, frontier = axes(ax, 7.5, 5), len(plan.packages), plan.frontier
    points = [each for each in plan._by_cost if each.reproduction_number is not None]
    costs = _places(points)[0]
    groups = {
        f"Meets the target: {plan.target_in_words}": ([p for p in points if p.meets_target], "o", BLUE, BLUE, 5),
        "Misses it": ([p for p in points if p.meets_target is False], "o", GREY, "white", 5),
        "Not tried on draws": ([p for p in points if p.meets_target is None], ".", GREY, GREY, 5),
        "Cheapest that meets it": ([p for p in points if p is plan.cheapest], "o", VERMILION, "none", 13),
    }
    if len(frontier) > 1:
        ax.step(*_places(frontier), where="post", color="black", linewidth=1, label="Frontier")
    for name, (chosen, marker, edge, fill, size) in groups.items():
        if chosen:
            ax.plot(*_places(chosen), marker, color=edge, mfc=fill, markersize=size, label=name)
    for point in points if len(points) <= 12 else frontier:
        ax.annotate(
            literal(point.name or ""),
            tuple(_places([point])[:, 0]),
            xytext=(8, 5),
            textcoords="offset points",
            fontsize=9,
        )
    if points and costs[0] > 0 and costs[-1] > 30 * costs[0]:
        ax.set_xscale("log")
    ax.xaxis.set(major_formatter="{x:,.10g}", minor_formatter="")
    ax.set(xlabel="Cost per introduced case", ylabel=R.label, xmargin=0.1, ymargin=0.1)
    if len(points) < packages:
        ax.set_title(
            f"Not shown: {packages - len(points)} of {packages} packages, which have no finite cost", fontsize=10
        )
    add_legend(ax, legend and bool(points), fontsize=9, loc="best")
    return ax
