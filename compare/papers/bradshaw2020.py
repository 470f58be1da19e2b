"""Bradshaw et al. (2020): Figures 2 to 5. Its R_eff is `mean_offspring_per_run`, which is not R."""

from itertools import product
from typing import Any

import numpy as np

import scenarios
from branching import difference
from compare.papers.workbench import Workbench, plot_contours, plot_lines, relative
from compare.plots.outbreaks import plot_estimates
from compare.plots.style import canvas

_FIGURE_RUNS, _TABLE_RUNS = (40, 1_000), (300, 4_000)
_OFFSPRING, _CONTROL = "mean_offspring_per_run", "control_probability"
_DISEASES = {
    "Median": "bradshaw2020",
    "Optimistic": "bradshaw2020/optimistic",
    "Pessimistic": "bradshaw2020/pessimistic",
}
_DIRECTIONS = {"forward": False, "both ways": True}
_UNIVERSAL = {"tracing.digital.uptake": 1, "tracing.digital.sharing": 1}
AS_WRITTEN = {"tracing.trigger": "test"}
IMITATED = {"tracing.trigger": "symptoms", "tracing.backward_trigger": "test"}
PROGRAM_SLIP = (
    "once any backward trace succeeds, the authors' program traces symptomatic cases forward without the test "
    "that its text requires"
)
_ROUGH = "the paper gives this only as a rough figure in its text; its own runs are compared in the manual"


def _strategy(
    kind: str, backward: bool, changes: dict[str, Any] | None = None, success: float = 0.9, disease: str = "Median"
) -> Any:
    manual, digital = success * (kind in ("Manual", "Hybrid")), success * (kind in ("Digital", "Hybrid"))
    tracing = {"tracing.manual.success": manual, "tracing.digital.success": digital, "tracing.backward": backward}
    return scenarios.load(_DISEASES[disease]).replace(tracing | (changes or {}))


def _strategies() -> dict[str, tuple[str, bool]]:
    kinds = product(("Manual", "Digital", "Hybrid"), _DIRECTIONS.items())
    return {f"{kind}, {name}": (kind, backward) for kind, (name, backward) in kinds} | {"No tracing": ("None", False)}


def _window(days: float) -> dict[str, Any]:
    return {"tracing.manual.window": days}


def _figure2(bench: Workbench) -> None:
    figure, grid = canvas(2, 3, 4.6, 3.8)
    successes, shares = bench.steps(0, 1, 4, 11), bench.steps(0.4, 1, 3, 7)
    windows = list(product((2, 7), _DIRECTIONS.items()))
    panels: dict[Any, tuple[str, str, dict[str, tuple[str, bool, dict[str, Any]]]]] = {
        (0, 0): ("a. Manual", _OFFSPRING, {f"{d} days, {name}": ("Manual", b, _window(d)) for d, (name, b) in windows}),
        (0, 1): (
            "b. Digital, universal",
            _OFFSPRING,
            {name: ("Digital", b, _UNIVERSAL) for name, b in _DIRECTIONS.items()},
        ),
        (1, 0): ("d. Hybrid", _OFFSPRING, {f"{d} days, {name}": ("Hybrid", b, _window(d)) for d, (name, b) in windows}),
        (1, 1): ("e. Control", _CONTROL, {name: (*how, {}) for name, how in _strategies().items() if how[0] != "None"}),
    }
    for place, (title, quantity, variants) in panels.items():
        lines = {
            name: [bench.simulate(_strategy(*how, success=s), _FIGURE_RUNS) for s in successes]
            for name, how in variants.items()
        }
        plot_lines(grid[place], successes, lines, quantity, "Probability of trace success")
        grid[place].set_title(title)
        grid[place].legend(frameon=False, fontsize=8)
    for ax, title, kind in (
        (grid[0, 2], "c. Digital, both ways", "Digital"),
        (grid[1, 2], "f. Hybrid, both ways", "Hybrid"),
    ):
        keys = [[{"tracing.digital.uptake": x, "tracing.digital.sharing": y} for x in shares] for y in shares]
        cells = [[bench.simulate(_strategy(kind, True, cell), _FIGURE_RUNS) for cell in row] for row in keys]
        figure.colorbar(
            plot_contours(ax, shares, shares, cells, np.arange(0.7, 2.3, 0.1)), label="Mean offspring per run"
        )
        ax.set(title=title, xlabel="App uptake", ylabel="Sharing by app")
    bench.save(figure, "figure2.png")


def _figure3(bench: Workbench) -> None:
    figure, grid = canvas(2, 2, 5, 3.9, sharey=True)
    values = bench.steps(0.05, 1, 3, 11)
    panels: tuple[tuple[str, str, dict[str, Any]], ...] = (
        ("a. Tracing from symptoms", "isolation.detection", {}),
        ("b. Tracing from symptoms", "testing.sensitivity", {}),
        ("c. Test required, as written", "testing.sensitivity", AS_WRITTEN),
        ("c. Test required, imitating the authors' program", "testing.sensitivity", IMITATED),
    )
    for ax, (title, key, rule) in zip(grid.flat, panels, strict=True):
        lines = {}
        for name, (kind, backward) in _strategies().items():
            applied = AS_WRITTEN if rule and not backward else rule
            lines[name] = [bench.simulate(_strategy(kind, backward, applied | {key: v}), _FIGURE_RUNS) for v in values]
        plot_lines(ax, values, lines, _OFFSPRING, scenarios.load("bradshaw2020").describe(key).label)
        ax.set_title(title)
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    bench.save(figure, "figure3.png")


def _figure4(bench: Workbench) -> None:
    figure, grid = canvas(2, 3, 4.2, 3.6, sharey="row")
    r0s = bench.steps(1, 4, 4, 13)
    for column, disease in enumerate(_DISEASES):
        lines = {
            name: [bench.simulate(_strategy(*how, {"disease.r0": r0}, disease=disease), _FIGURE_RUNS) for r0 in r0s]
            for name, how in _strategies().items()
        }
        for ax, quantity in zip(grid[:, column], (_CONTROL, _OFFSPRING), strict=True):
            plot_lines(ax, r0s, lines, quantity, "R0")
        grid[0, column].set_title(disease)
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    bench.save(figure, "figure4.png")


def _figure5(bench: Workbench) -> None:
    figure, grid = canvas(2, 3, 4.6, 4.2, sharey=True)
    variants: dict[str, tuple[str, bool, dict[str, Any]]] = {"No tracing": ("None", False, {})}
    for (kind, uptake), days, (name, backward) in product(
        (("Manual", 0.8), ("Hybrid", 0.53), ("Hybrid", 0.8)), (2, 7), _DIRECTIONS.items()
    ):
        title = f"{kind}{f' {uptake:.0%}' if kind == 'Hybrid' else ''}, {days} days, {name}"
        variants[title] = (kind, backward, _window(days) | {"tracing.digital.uptake": uptake})
    for column, disease in enumerate(_DISEASES):
        results = {
            name: bench.simulate(_strategy(*how, disease=disease), _FIGURE_RUNS) for name, how in variants.items()
        }
        for ax, quantity in zip(grid[:, column], (_CONTROL, _OFFSPRING), strict=True):
            plot_estimates({name: getattr(result, quantity) for name, result in results.items()}, quantity, ax)
        grid[0, column].set_title(disease)
    bench.save(figure, "figure5.png")


def _table(bench: Workbench) -> None:
    def found(quantity: str, *how: Any, **options: Any) -> Any:
        return getattr(bench.simulate(_strategy(*how, **options), _TABLE_RUNS), quantity)

    def best(kind: str, backward: bool, changes: dict[str, Any] | None = None, quantity: str = _OFFSPRING) -> Any:
        return found(quantity, kind, backward, changes, success=1)

    def claim(name: str, published: float, computed: Any, relation: str = "about", within: float = 0.05) -> None:
        bench.compare(name, published, computed, within * (relation == "about"), _ROUGH, relation)

    claim("Figure 2a: best R_eff, manual, forward, 2 days", 1.4, best("Manual", False, _window(2)), "at least")
    claim(
        "Figure 2a: fall from a 7-day window", 0.2, difference(best("Manual", False, _window(2)), best("Manual", False))
    )
    claim(
        "Figure 2a: further fall from tracing both ways", 0.2, difference(best("Manual", False), best("Manual", True))
    )
    claim("Figure 2b: best R_eff, universal app, both ways", 1.0, best("Digital", True, _UNIVERSAL), "at most")
    claim("Figure 2d: fall from manual to hybrid", 0.15, difference(best("Manual", True), best("Hybrid", True)))
    claim(
        "Figure 2d: fall from digital to hybrid",
        0.5,
        difference(best("Digital", True), best("Hybrid", True)),
        "at least",
    )
    claim("Figure 2e: best control, manual", 0.5, best("Manual", True, quantity=_CONTROL), "at most")
    for name, rule in (("as written", AS_WRITTEN), ("imitated", IMITATED)):
        why = f"{PROGRAM_SLIP}; the imitation of that is close only at ordinary sensitivities"
        computed = found(_OFFSPRING, "Hybrid", True, rule | {"testing.sensitivity": 0.05})
        bench.compare(f"Figure 3c: R_eff with a 5% sensitive test, {name}", 1.80, computed, 0.05, why)
    claim("Figure 4: control at R0 = 1.75, hybrid", 1.0, found(_CONTROL, "Hybrid", True, {"disease.r0": 1.75}))
    claim("Figure 4: control at R0 = 3.5, hybrid", 0.1, found(_CONTROL, "Hybrid", True, {"disease.r0": 3.5}), "at most")
    current, manual = found(_OFFSPRING, "Manual", False, _window(2)), found(_OFFSPRING, "Manual", True)
    low_uptake, hybrid = (
        found(_OFFSPRING, "Hybrid", True, {"tracing.digital.uptake": 0.53}),
        found(_OFFSPRING, "Hybrid", True),
    )
    claim("Figure 5: fall from current practice to 7 days, both ways", 0.3, difference(current, manual))
    claim("Figure 5: further fall with low app uptake", 0.1, difference(manual, low_uptake))
    claim("Figure 5: further fall with high app uptake", 0.25, difference(manual, hybrid))
    gain = relative(found(_CONTROL, "Hybrid", True), found(_CONTROL, "Manual", False, _window(2)))
    claim("Figure 5: control, hybrid over current practice", 3, gain, within=0.5)


def reproduce(bench: Workbench) -> None:
    for part in (_table, _figure2, _figure3, _figure4, _figure5):
        part(bench)
    bench.notes.append("The paper's R_eff is mean offspring per run, which is lower than R. Values are from its text.")
