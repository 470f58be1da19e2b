"""The papers' figures, redrawn. Each `draw_` function gives those of one paper, by file name."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import product
from typing import TypeAlias

import numpy as np
from matplotlib.axes import Axes
from matplotlib.contour import QuadContourSet
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

import renewal
from branching import Simulation
from compare.present.plots.results import plot_estimates, plot_infectiousness, plot_tradeoff
from compare.present.plots.style import BLUE, COLOURS, GREY, MARKERS, VERMILION, canvas, drawn, key
from compare.questions.heatmap import heatmap
from compare.studies.papers import fraser, hellewell, kucharski, peak, plank
from compare.studies.papers.bradshaw import (
    AS_WRITTEN,
    DISEASES,
    IMITATED,
    READINGS,
    UNIVERSAL,
    strategy,
    variant,
    with_window,
)
from compare.studies.papers.workbench import Changes, Workbench, outbreak_preset
from scenarios import (
    CONTROL,
    EARLY_OFFSPRING,
    MEAN_OFFSPRING,
    Array,
    R,
    label,
)

Figures: TypeAlias = Iterator[tuple[str, Figure]]
_RUNS_2020, _RUNS_2021 = (40, 1_000), (30, 300)
_DIRECTIONS = {"forward": False, "both ways": True}
_TRACING = {
    f"{kind}, {name}": (kind, backward)
    for kind, (name, backward) in product(("Manual", "Digital", "Hybrid"), _DIRECTIONS.items())
}
_STRATEGIES = _TRACING | {"No tracing": ("None", False)}
_Variant = tuple[str, bool, Changes]  # the kind of tracing, whether it is backward too, and other changes


def plot_lines(
    ax: Axes, x: Sequence[float], lines: Mapping[str, Sequence[Simulation]], quantity: str, **labels: str
) -> None:
    """Draw one line per name through its simulations, with 95% intervals. `labels` are as for `Axes.set`."""
    for index, (name, simulations) in enumerate(lines.items()):
        found = [simulation.estimate(quantity) for simulation in simulations]
        value, low, high = np.array([(e.value, e.low, e.high) for e in found], float).T
        style = "--" if "forward" in name else "-"
        ax.plot(x, value, style, marker=MARKERS[index], markersize=4, color=COLOURS[index], label=name)
        ax.vlines(x, low, high, color=COLOURS[index], linewidth=1)
    if quantity == CONTROL:
        ax.set_ylim(-0.02, 1.02)
    elif quantity in (MEAN_OFFSPRING, EARLY_OFFSPRING):
        ax.axhline(1, color="black", linewidth=0.6)
    ax.set(**{"ylabel": label(quantity)} | labels)


def with_legend_below(figure: Figure) -> Figure:
    """The first panel's legend serves them all."""
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    return figure


def draw_fraser(bench: Workbench) -> Figures:
    """Figure 3: the boundaries of control, under which an outbreak is stopped."""
    lines = (
        ("Isolation alone", 0, 10, "black", "-"),
        ("With tracing, low variance", 1, 10, BLUE, "--"),
        ("With tracing, high variance", 1, 2, VERMILION, ":"),
    )
    thetas, (figure, grid) = bench.steps(0.02, 0.98, 13, 49), canvas(1, 3, 4.2, 4.2, sharey=True)
    for ax, isolation in zip(grid[0], fraser.EFFICACIES, strict=True):
        for name, tracing, shape, colour, style in lines:
            limits = [fraser.largest_r0(fraser.outbreak(theta, shape, isolation, tracing)) for theta in thetas]
            ax.plot(thetas, limits, style, color=colour, label=name)
        for name, ((left, right), (low, high)) in fraser.DISEASES.items():
            ax.add_patch(Rectangle((left, low), right - left, high - low, color=GREY, alpha=0.2))
            ax.text(left + 0.005, high * 0.97, name, va="top", size=8)
        ax.set(xlim=(0, 1), ylim=(1, 30), yscale="log", xlabel="θ", title=f"Isolation of {isolation:.0%}")
    grid[0, 0].set(ylabel="Largest R0 that is controlled", yticks=[1, 2, 5, 10, 20], yticklabels=[1, 2, 5, 10, 20])
    yield "figure3.png", with_legend_below(figure)


def draw_peak(bench: Workbench) -> Figures:
    """The authors' rows beside ours. Quarantine gains most where a disease lies far below the diagonal."""
    figure, grid = canvas(1, 2, 5, 4.8, sharex=True, sharey=True)
    diseases = dict.fromkeys(row.name.partition(",")[0] for row in bench.rows)
    for ax, source in zip(grid[0], ("published", "computed"), strict=True):
        for index, disease in enumerate(diseases):
            numbers = [getattr(row, source) for row in bench.rows if row.name.startswith(f"{disease},")]
            _, monitored, quarantined = np.reshape(numbers, (-1, len(peak.ARMS))).T
            ax.plot(monitored, quarantined, MARKERS[index], color=COLOURS[index], label=disease)
        ax.axline((0, 0), slope=1, color="black", linewidth=0.6)
        ax.plot([1, 1, 0], [0, 1, 1], ":", color="black", linewidth=0.8)
        ax.set(title=source.capitalize(), xlabel="R under symptom monitoring")
    grid[0, 0].set_ylabel("R under quarantine")
    grid[0, 0].legend(frameon=False)
    yield "quarantine_and_monitoring.png", figure


def draw_ferretti(bench: Workbench) -> Figures:
    """Figures 2 and 3. The dashed lines are at the ends of Table 1's interval, and not of the prior fitted to it."""
    interval = {"uncertainty.disease.doubling_time": {"low": 4.244, "high": 6.362}}
    scenario = outbreak_preset("ferretti2020").replace(interval)
    yield "figure2.png", drawn(partial(plot_infectiousness, scenario))
    for method, name in (("published", "figure3.png"), ("exact", "figure3-exact.png")):
        figure, grid = canvas(2, 2, 4.6, 4.1)
        heatmap(scenario, method=method, panels={"isolation.delay": [0, 1, 2, 3]}).plot(grid)
        yield name, figure
    bench.notes.append("figure3.png uses the paper's kernel; figure3-exact.png solves the same rules exactly.")


def draw_hellewell(bench: Workbench) -> Figures:
    """Our curves with the preprint's points. The theory has no caps, so its control is another quantity."""
    points = hellewell.published_points(bench)
    figure, grid = canvas() if bench.quick else canvas(2, 2, 5.2, 3.9)
    for ax, (title, curves) in zip(grid.flat, hellewell.panels_drawn(bench).items(), strict=True):
        lines = {}
        for colour, curve in zip(COLOURS, curves, strict=False):
            along = points[points["curve"] == curve]
            name = hellewell.CURVE_NAMES[curve] if title == "R0" or curve != "base" else "Baseline"
            lines[name] = [hellewell.simulated(bench, point) for point in along.to_dict("records")]
            ax.plot(along[hellewell.TRACED], along["published"], "x", color=colour, markersize=8)
        labels = {"title": title, "xlabel": "Share of contacts traced", "ylabel": "Share controlled within 12 weeks"}
        plot_lines(ax, along[hellewell.TRACED], lines, CONTROL, **labels)
        published = key(GREY, linestyle="", marker="x", label="The paper")
        ax.legend(handles=[*ax.get_legend_handles_labels()[0], published], frameon=False, fontsize=8)
    yield "control-by-share-traced.png", figure


def draw_plank(bench: Workbench) -> Figures:
    """Figures 3 and 4."""
    uptakes = bench.steps(0, 1, 6, 11)
    lines = {
        name: [plank.simulated(bench, "plank2020", {**changes, "tracing.digital.uptake": u}) for u in uptakes]
        for name, changes in plank.VARIANTS.items()
    }
    figure, grid = canvas(1, 3, 4.3, 3.9)
    for column, (ax, quantity) in enumerate(zip(grid[0], plank.REPORTED, strict=True)):
        plot_lines(ax, uptakes, lines, quantity, xlabel="App uptake")
        stated = [values[column] for _, _, values in list(plank.IN_THE_TEXT.values())[2:6]]
        ax.plot([0, 0.8, 0.8, 0.8], stated, "x", color="black", label="The paper's text")
    yield "figure3.png", with_legend_below(figure)

    figure, grid = canvas()
    digital = [plank.simulated(bench, "plank2020/digital-only", {"tracing.digital.uptake": u}) for u in uptakes]
    plot_lines(grid[0, 0], uptakes, {"Digital only": digital}, EARLY_OFFSPRING, xlabel="App uptake")
    grid[0, 0].plot(0.8, plank.IN_THE_TEXT["Digital only"][2][0], "x", color="black", label="The paper's text")
    grid[0, 0].legend(frameon=False)
    yield "figure4.png", figure


def draw_kucharski(bench: Workbench) -> Figures:
    """Figure 2, and R against people quarantined."""
    strategies = kucharski.named_strategies(bench.survey)
    traced = {
        name: strategies[name] for name in ("work-tracing", "acquaintance-tracing", "full-tracing", "acquaintance-app")
    }
    limited = {name: strategies[name] for name in ("acquaintance-tracing", "app", "acquaintance-app")}
    limited |= {
        f"{name}, half working at home": s.replace({"distancing.working_from_home": 0.5}) for name, s in limited.items()
    }
    apps = {name: strategies[name] for name in ("app", "acquaintance-app", "acquaintance-app-limit")}
    shares, absent = np.linspace(0, 1, 21), ["distancing.working_from_home", "distancing.school_closure"]
    panels = (
        ("A. Share of traceable contacts reached", traced, ["tracing.manual.success"], shares),
        ("B. Limit on other daily contacts", limited, ["distancing.contact_limit"], np.arange(21.0)),
        ("C. Share with no work or school contacts", traced, absent, shares),
        ("D. App uptake", apps, ["tracing.digital.uptake"], shares),
    )
    figure, grid = canvas(2, 2, 5.2, 3.9)
    for ax, (xlabel, lines, keys, values) in zip(grid.flat, panels, strict=True):
        for colour, (name, scenario) in zip(COLOURS, lines.items(), strict=False):
            numbers, _ = renewal.evaluate(scenario, dict.fromkeys(keys, values))
            ax.plot(values, numbers, "--" if "at home" in name else "-", color=colour, label=name)
        ax.axhline(1, color="black", linewidth=0.6)
        ax.set(xlabel=xlabel, ylabel=R.label, ylim=(0, max(2, ax.get_ylim()[1])))
        ax.legend(frameon=False, fontsize=8)
    yield "figure2.png", figure

    yield "r-against-quarantine.png", drawn(partial(plot_tradeoff, strategies))


def _plot_contours(ax: Axes, shares: list[float], cells: list[list[Simulation]], levels: Array) -> QuadContourSet:
    """Mean offspring per run, with `shares` along both axes."""
    values = np.array([[cell.mean_offspring_per_run.value for cell in row] for row in cells], float)
    filled = ax.contourf(shares, shares, values, levels, cmap="cividis", extend="both")
    ax.clabel(ax.contour(shares, shares, values, levels, colors="white", linewidths=0.5), fontsize=7)
    return filled


def _by_window(kind: str) -> dict[str, _Variant]:
    windows = product((2, 7), _DIRECTIONS.items())
    return {f"{days} days, {name}": (kind, backward, with_window(days)) for days, (name, backward) in windows}


def _figure2(bench: Workbench) -> Figures:
    figure, grid = canvas(2, 3, 4.6, 3.8)
    successes, shares = bench.steps(0, 1, 4, 11), bench.steps(0.4, 1, 3, 7)
    panels: tuple[tuple[str, str, dict[str, _Variant]], ...] = (
        ("a. Manual", MEAN_OFFSPRING, _by_window("Manual")),
        ("b. Digital, universal", MEAN_OFFSPRING, {name: ("Digital", b, UNIVERSAL) for name, b in _DIRECTIONS.items()}),
        ("d. Hybrid", MEAN_OFFSPRING, _by_window("Hybrid")),
        ("e. Control", CONTROL, {name: (*how, {}) for name, how in _TRACING.items()}),
    )
    for ax, (title, quantity, variants) in zip(grid[:, :2].flat, panels, strict=True):
        lines = {
            name: [bench.simulate(strategy(*how, success=s), _RUNS_2020) for s in successes]
            for name, how in variants.items()
        }
        plot_lines(ax, successes, lines, quantity, title=title, xlabel="Probability of trace success")
        ax.legend(frameon=False, fontsize=8)
    keys = [[{"tracing.digital.uptake": x, "tracing.digital.sharing": y} for x in shares] for y in shares]
    for ax, letter, kind in zip(grid[:, 2], "cf", ("Digital", "Hybrid"), strict=True):
        cells = [[bench.simulate(strategy(kind, True, cell), _RUNS_2020) for cell in row] for row in keys]
        figure.colorbar(_plot_contours(ax, shares, cells, np.arange(0.7, 2.3, 0.1)), label="Mean offspring per run")
        ax.set(title=f"{letter}. {kind}, both ways", xlabel="App uptake", ylabel="Sharing by app")
    yield "figure2.png", figure


def _figure3(bench: Workbench) -> Figures:
    figure, grid = canvas(2, 2, 5, 3.9, sharey=True)
    values = bench.steps(0.05, 1, 3, 11)
    panels: tuple[tuple[str, str, Changes], ...] = (
        ("a. Tracing from symptoms", "isolation.detection", {}),
        ("b. Tracing from symptoms", "testing.sensitivity", {}),
        ("c. Test required, as written", "testing.sensitivity", AS_WRITTEN),
        ("c. Test required, imitating the authors' program", "testing.sensitivity", IMITATED),
    )
    for ax, (title, varied, rule) in zip(grid.flat, panels, strict=True):
        lines = {}
        for name, (kind, backward) in _STRATEGIES.items():
            applied = AS_WRITTEN if rule and not backward else rule
            lines[name] = [bench.simulate(strategy(kind, backward, {**applied, varied: v}), _RUNS_2020) for v in values]
        xlabel = outbreak_preset("bradshaw2020").describe(varied).label
        plot_lines(ax, values, lines, MEAN_OFFSPRING, title=title, xlabel=xlabel)
    yield "figure3.png", with_legend_below(figure)


def _figure4(bench: Workbench) -> Figures:
    figure, grid = canvas(2, 3, 4.2, 3.6, sharey="row")
    r0s = bench.steps(1, 4, 4, 13)
    for (upper, lower), disease in zip(grid.T, DISEASES, strict=True):
        lines = {
            name: [
                bench.simulate(strategy(kind, backward, {"disease.r0": r0}, disease=disease), _RUNS_2020) for r0 in r0s
            ]
            for name, (kind, backward) in _STRATEGIES.items()
        }
        plot_lines(upper, r0s, lines, CONTROL, title=disease, xlabel="R0")
        plot_lines(lower, r0s, lines, MEAN_OFFSPRING, xlabel="R0")
    yield "figure4.png", with_legend_below(figure)


def _figure5(bench: Workbench) -> Figures:
    figure, grid = canvas(2, 3, 4.6, 4.2, sharey=True)
    variants: dict[str, _Variant] = {"No tracing": ("None", False, {})}
    for title, kind, uptake in (
        ("Manual", "Manual", 0.8),
        ("Hybrid 53%", "Hybrid", 0.53),
        ("Hybrid 80%", "Hybrid", 0.8),
    ):
        for name, (_, backward, window) in _by_window(kind).items():
            variants[f"{title}, {name}"] = (kind, backward, {**window, "tracing.digital.uptake": uptake})
    for column, disease in zip(grid.T, DISEASES, strict=True):
        results = {name: bench.simulate(strategy(*how, disease=disease), _RUNS_2020) for name, how in variants.items()}
        for ax, quantity in zip(column, (CONTROL, MEAN_OFFSPRING), strict=True):
            plot_estimates({name: result.estimate(quantity) for name, result in results.items()}, quantity, ax)
        column[0].set_title(disease)
    yield "figure5.png", figure


def draw_2020(bench: Workbench) -> Figures:
    """Figures 2 to 5."""
    for part in (_figure2, _figure3, _figure4, _figure5):
        yield from part(bench)


def draw_2021(bench: Workbench) -> Figures:
    """Figure 1, under each version of the rules."""
    shares, r0s, compliances = bench.steps(0, 1, 3, 6), bench.steps(1.2, 2, 3, 5), (0.5, 0.7, 0.9)
    for (name, rule), (letter, window) in product(READINGS.items(), (("a", 2), ("b", 6))):
        figure, grid = canvas(len(compliances), len(r0s), 3.0, 2.7, sharex=True, sharey=True)
        for ax, (compliance, r0) in zip(grid.flat, product(compliances, r0s), strict=True):
            cells = [
                [bench.simulate(variant(rule, window, x, y, compliance, r0), _RUNS_2021) for x in shares]
                for y in shares
            ]
            filled = _plot_contours(ax, shares, cells, np.arange(0.4, 2.01, 0.1))
            ax.set_title(f"R0 {r0}, compliance {compliance}", fontsize=9)
        figure.supxlabel("Probability of trace success")
        figure.supylabel("Sharing with a tracer")
        figure.suptitle(f"A window of {window} days, {name}")
        figure.colorbar(filled, ax=grid, label="Mean offspring per run", aspect=40)
        yield f"figure1{letter}-{name.replace(' ', '-')}.png", figure
