"""Plank et al. (2020): Figures 3 and 4, and Table 2. Its R_eff is `early_offspring`."""

from typing import Any

import scenarios
from compare.papers.workbench import Workbench, plot_lines
from compare.plots.style import canvas

_RUNS = (1_000, 10_000)
_QUANTITIES = ("early_offspring", "cases_by_day_30", "control_probability")
_LEAK = {"quarantine.leak": 0.2}
_VARIANTS: dict[str, dict[str, Any]] = {
    "Quarantine stops 50%": {},
    "Quarantine stops 80%": _LEAK,
    "80%, and second-order tracing": _LEAK | {"tracing.second_order_delay": 2},
}
_TEXT: dict[str, tuple[str, dict[str, Any], tuple[float | None, ...]]] = {  # R_eff, cases by day 30, elimination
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
_UNTRACED = "the paper's values without tracing do not follow from its stated contacts and attack rates"
_TRACED = (
    "the paper's values come close only if a traced case isolates at onset even when the trace arrives later; "
    "here nobody acts on a trace before it arrives"
)


def reproduce(bench: Workbench) -> None:
    def run(preset: str, changes: dict[str, Any]) -> Any:
        return bench.simulate(scenarios.load(preset).replace(changes), _RUNS, _QUANTITIES)

    for name, (preset, changes, published) in _TEXT.items():
        result = run(preset, changes)
        titles = ("R_eff", "cases by day 30", "probability of elimination")
        for quantity, title, value, within in zip(_QUANTITIES, titles, published, (0.05, 0.5, 0.005), strict=True):
            if value is not None:
                why = _TRACED if result.scenario.traces else _UNTRACED
                bench.compare(f"{name}: {title}", value, getattr(result, quantity), within, why)
    for system, (success, values) in _TABLE_2.items():
        for uptake, value in zip((0.4, 0.6, 0.8), values, strict=True):
            result = run("plank2020", _LEAK | {"tracing.digital.success": success, "tracing.digital.uptake": uptake})
            bench.compare(
                f"Table 2: R_eff, {system}, {uptake:.0%} uptake", value, result.early_offspring, 0.05, _TRACED
            )

    uptakes = bench.steps(0, 1, 6, 11)
    lines = {
        name: [run("plank2020", v | {"tracing.digital.uptake": u}) for u in uptakes] for name, v in _VARIANTS.items()
    }
    figure, grid = canvas(1, 3, 4.3, 3.9)
    for column, (ax, quantity) in enumerate(zip(grid[0], _QUANTITIES, strict=True)):
        plot_lines(ax, uptakes, lines, quantity, "App uptake")
        stated = [values[column] for _, _, values in list(_TEXT.values())[2:6]]
        ax.plot([0, 0.8, 0.8, 0.8], stated, "x", color="black", label="The paper's text")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    bench.save(figure, "figure3.png")

    figure, grid = canvas()
    digital = [run("plank2020/digital-only", {"tracing.digital.uptake": uptake}) for uptake in uptakes]
    plot_lines(grid[0, 0], uptakes, {"Digital only": digital}, "early_offspring", "App uptake")
    grid[0, 0].plot(0.8, _TEXT["Digital only"][2][0], "x", color="black", label="The paper's text")
    grid[0, 0].legend(frameon=False)
    bench.save(figure, "figure4.png")
