"""Bradshaw et al. (2020): Figures 2 to 5. Its R_eff is `mean_offspring_per_run`, which is not R."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from branching import Estimate, Simulation, difference
from branching.estimates import estimate, missing
from compare.papers.drawing import plot_contours, plot_lines
from compare.papers.rows import Cause, Relation, error_with_runs, judge
from compare.papers.workbench import Changes, Workbench, outbreak_preset
from compare.plots.outbreaks import plot_estimates
from compare.plots.style import canvas
from scenarios import Absence, Scenario

_FIGURE_RUNS, _TABLE_RUNS = (40, 1_000), (300, 4_000)
PUBLISHED_RUNS = 1_000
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
# With a 5% sensitive test, backward tracing takes the authors' R_eff from 2.29 to 1.80. It should do almost nothing.
_SLIP_WITH_A_POOR_TEST = Cause(PROGRAM_SLIP, 0.49, 0.49)
_Variant = tuple[str, bool, Changes]  # the kind of tracing, whether it is backward too, and other changes


def _strategy(
    kind: str, backward: bool, changes: Changes | None = None, success: float = 0.9, disease: str = "Median"
) -> Scenario:
    manual, digital = success * (kind in ("Manual", "Hybrid")), success * (kind in ("Digital", "Hybrid"))
    tracing = {"tracing.manual.success": manual, "tracing.digital.success": digital, "tracing.backward": backward}
    return outbreak_preset(_DISEASES[disease], {**tracing, **(changes or {})})


def _strategies() -> dict[str, tuple[str, bool]]:
    kinds = product(("Manual", "Digital", "Hybrid"), _DIRECTIONS.items())
    return {f"{kind}, {name}": (kind, backward) for kind, (name, backward) in kinds} | {"No tracing": ("None", False)}


def _window(days: float) -> dict[str, float]:
    return {"tracing.manual.window": days}


def _figure2(bench: Workbench) -> None:
    figure, grid = canvas(2, 3, 4.6, 3.8)
    successes, shares = bench.steps(0, 1, 4, 11), bench.steps(0.4, 1, 3, 7)
    windows = list(product((2, 7), _DIRECTIONS.items()))
    panels: dict[tuple[int, int], tuple[str, str, dict[str, _Variant]]] = {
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
    panels: tuple[tuple[str, str, Changes], ...] = (
        ("a. Tracing from symptoms", "isolation.detection", {}),
        ("b. Tracing from symptoms", "testing.sensitivity", {}),
        ("c. Test required, as written", "testing.sensitivity", AS_WRITTEN),
        ("c. Test required, imitating the authors' program", "testing.sensitivity", IMITATED),
    )
    for ax, (title, key, rule) in zip(grid.flat, panels, strict=True):
        lines = {}
        for name, (kind, backward) in _strategies().items():
            applied = AS_WRITTEN if rule and not backward else rule
            lines[name] = [bench.simulate(_strategy(kind, backward, {**applied, key: v}), _FIGURE_RUNS) for v in values]
        plot_lines(ax, values, lines, _OFFSPRING, outbreak_preset("bradshaw2020").describe(key).label)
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
    variants: dict[str, _Variant] = {"No tracing": ("None", False, {})}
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


def _ratio(first: Estimate, second: Estimate) -> Estimate:
    """`first` over `second`, for independent estimates."""
    if not (first.value and second.value and first.se and second.se):
        return missing(Absence.NO_ESTIMATE)
    ratio = first.value / second.value
    return estimate(
        ratio, ratio * np.hypot(first.se / first.value, second.se / second.value), first.runs, first.runs - 1
    )


def tabulate(bench: Workbench) -> None:
    """Compare what the text says of Figures 2, 4 and 5, and one point of Figure 3c."""

    def run(kind: str, backward: bool, changes: Changes | None = None, success: float = 0.9) -> Simulation:
        return bench.simulate(_strategy(kind, backward, changes, success), _TABLE_RUNS)

    def fall(before: Simulation, after: Simulation) -> Estimate:
        return difference(before.mean_offspring_per_run, after.mean_offspring_per_run)

    def about(name: str, published: float, found: Estimate, within: float = 0.05, causes: Sequence[Cause] = ()) -> None:
        se = error_with_runs(found, PUBLISHED_RUNS)
        bench.rows.append(judge(name, published, found, within, published_se=se, causes=causes))

    def bound(name: str, relation: Relation, published: float, found: Estimate) -> None:
        se = error_with_runs(found, PUBLISHED_RUNS)
        bench.rows.append(judge(name, published, found, 0, relation=relation, published_se=se))

    # Figure 2's best cases are those where every trace succeeds.
    two_days, forward = run("Manual", False, _window(2), 1), run("Manual", False, success=1)
    manual, digital, hybrid = (run(kind, True, success=1) for kind in ("Manual", "Digital", "Hybrid"))
    universal = run("Digital", True, _UNIVERSAL, 1)
    bound("Figure 2a: best R_eff, manual, forward, 2 days", Relation.AT_LEAST, 1.4, two_days.mean_offspring_per_run)
    about("Figure 2a: fall from a 7-day window", 0.2, fall(two_days, forward))
    about("Figure 2a: further fall from tracing both ways", 0.2, fall(forward, manual))
    bound("Figure 2b: best R_eff, universal app, both ways", Relation.AT_MOST, 1.0, universal.mean_offspring_per_run)
    about("Figure 2d: fall from manual to hybrid", 0.15, fall(manual, hybrid))
    bound("Figure 2d: fall from digital to hybrid", Relation.AT_LEAST, 0.5, fall(digital, hybrid))
    bound("Figure 2e: best control, manual", Relation.AT_MOST, 0.5, manual.control_probability)

    for name, rule, causes in (("as written", AS_WRITTEN, [_SLIP_WITH_A_POOR_TEST]), ("imitated", IMITATED, [])):
        found = run("Hybrid", True, {**rule, "testing.sensitivity": 0.05}).mean_offspring_per_run
        about(f"Figure 3c: R_eff with a 5% sensitive test, {name}", 1.80, found, 0.005, causes)

    low_r0, high_r0 = (run("Hybrid", True, {"disease.r0": r0}) for r0 in (1.75, 3.5))
    about("Figure 4: control at R0 = 1.75, hybrid", 1.0, low_r0.control_probability)
    bound("Figure 4: control at R0 = 3.5, hybrid", Relation.AT_MOST, 0.1, high_r0.control_probability)

    current, manual = run("Manual", False, _window(2)), run("Manual", True)
    low_uptake, hybrid = run("Hybrid", True, {"tracing.digital.uptake": 0.53}), run("Hybrid", True)
    about("Figure 5: fall from current practice to 7 days, both ways", 0.3, fall(current, manual))
    about("Figure 5: further fall with low app uptake", 0.1, fall(manual, low_uptake))
    about("Figure 5: further fall with high app uptake", 0.25, fall(manual, hybrid))
    gain = _ratio(hybrid.control_probability, current.control_probability)
    about("Figure 5: control, hybrid over current practice", 3, gain, 0.5)
    bench.notes += [
        "The paper's R_eff is mean offspring per run, which is not R. "
        "Values are from its text, but Figure 3c's is from the authors' data.",
        f"Figure 3c is shown two ways because {PROGRAM_SLIP}. "
        "The imitation is close only at ordinary sensitivities, which 5% is not.",
    ]


def draw(bench: Workbench) -> None:
    """Draw Figures 2 to 5."""
    for part in (_figure2, _figure3, _figure4, _figure5):
        part(bench)
