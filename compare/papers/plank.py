"""Plank et al. (2020): Figures 3 and 4, and Table 2. Its R_eff is `early_offspring`."""

from branching import Simulation
from compare.papers.drawing import plot_lines
from compare.papers.rows import error_with_runs, judge
from compare.papers.workbench import Changes, Workbench, outbreak_preset
from compare.plots.style import canvas

_RUNS = (1_000, 10_000)
_PUBLISHED_CASES = 100_000  # the paper's runs held at least this many between them
_QUANTITIES = ("early_offspring", "cases_by_day_30", "control_probability")
_LEAK = {"quarantine.leak": 0.2}
_VARIANTS: dict[str, Changes] = {
    "Quarantine stops 50%": {},
    "Quarantine stops 80%": _LEAK,
    "80%, and second-order tracing": _LEAK | {"tracing.second_order_delay": 2},
}
_TEXT: dict[str, tuple[str, Changes, tuple[float | None, ...]]] = {  # R_eff, cases by day 30, elimination
    "No control": ("plank2020", {"isolation.detection": 0}, (2.6, None, None)),
    "Isolation": ("plank2020/isolation-only", {}, (2.4, 78, 0.47)),
    "Manual tracing": ("plank2020", {"tracing.digital.uptake": 0}, (1.55, 34, 0.67)),
    "Manual and digital": ("plank2020", {}, (1.22, 20, 0.80)),
    "Quarantine stops 80%": ("plank2020", _LEAK, (1.12, None, 0.90)),
    "Second-order tracing": ("plank2020", _VARIANTS["80%, and second-order tracing"], (1.05, None, 0.95)),
    "Digital only": ("plank2020/digital-only", {}, (1.46, None, None)),
}
_TABLE_2 = {  # success, and R_eff at 40%, 60% and 80% uptake
    "QR codes": (0.4, (1.47, 1.44, 1.41)),
    "decentralised app": (0.45, (1.47, 1.42, 1.40)),
    "centralised app": (0.9, (1.40, 1.27, 1.12)),
    "card": (0.765, (1.41, 1.34, 1.22)),
}


def _run(bench: Workbench, preset: str, changes: Changes) -> Simulation:
    return bench.simulate(outbreak_preset(preset, changes), _RUNS, _QUANTITIES)


def _compare(bench: Workbench, name: str, published: float, result: Simulation, quantity: str, within: float) -> None:
    found = getattr(result, quantity)
    published_se = error_with_runs(found, _PUBLISHED_CASES / result.final_sizes.mean())
    bench.rows.append(judge(name, published, found, within, published_se=published_se))


def tabulate(bench: Workbench) -> None:
    """Compare the values in the text, and Table 2. No cause of a known size applies to any of them."""
    titles = ("R_eff", "cases by day 30", "probability of elimination")
    for name, (preset, changes, published) in _TEXT.items():
        result = _run(bench, preset, changes)
        roundings = (0.005 if result.scenario.traces else 0.05, 0.5, 0.005)  # untraced, R_eff has one decimal
        for quantity, title, value, within in zip(_QUANTITIES, titles, published, roundings, strict=True):
            if value is not None:
                _compare(bench, f"{name}: {title}", value, result, quantity, within)
    for system, (success, values) in _TABLE_2.items():
        for uptake, value in zip((0.4, 0.6, 0.8), values, strict=True):
            digital = {"tracing.digital.success": success, "tracing.digital.uptake": uptake}
            result = _run(bench, "plank2020", _LEAK | digital)
            _compare(bench, f"Table 2: R_eff, {system}, {uptake:.0%} uptake", value, result, "early_offspring", 0.005)
    bench.notes.append("The paper ran at least 100,000 cases a scenario, so its errors are at most those shown.")
    bench.notes.append(
        "The paper's numbers do not follow from its description. Its R_eff comes close only if a traced case "
        "isolates at onset even when the trace arrives later, but that is not shown to be what its program did."
    )


def draw(bench: Workbench) -> None:
    """Draw Figures 3 and 4."""
    uptakes = bench.steps(0, 1, 6, 11)
    lines = {
        name: [_run(bench, "plank2020", {**v, "tracing.digital.uptake": u}) for u in uptakes]
        for name, v in _VARIANTS.items()
    }
    figure, grid = canvas(1, 3, 4.3, 3.9)
    for column, (ax, quantity) in enumerate(zip(grid[0], _QUANTITIES, strict=True)):
        plot_lines(ax, uptakes, lines, quantity, "App uptake")
        stated = [values[column] for _, _, values in list(_TEXT.values())[2:6]]
        ax.plot([0, 0.8, 0.8, 0.8], stated, "x", color="black", label="The paper's text")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    bench.save(figure, "figure3.png")

    figure, grid = canvas()
    digital = [_run(bench, "plank2020/digital-only", {"tracing.digital.uptake": uptake}) for uptake in uptakes]
    plot_lines(grid[0, 0], uptakes, {"Digital only": digital}, "early_offspring", "App uptake")
    grid[0, 0].plot(0.8, _TEXT["Digital only"][2][0], "x", color="black", label="The paper's text")
    grid[0, 0].legend(frameon=False)
    bench.save(figure, "figure4.png")
