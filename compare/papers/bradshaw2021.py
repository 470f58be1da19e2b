"""Bradshaw et al. (2021): Figure 1, as its text describes the rules and as its program ran them."""

from itertools import product

import numpy as np

from branching import difference
from compare.papers.bradshaw2020 import AS_WRITTEN, IMITATED, PROGRAM_SLIP, PUBLISHED_RUNS
from compare.papers.drawing import plot_contours
from compare.papers.rows import Cause, Relation, error_with_runs, judge
from compare.papers.workbench import Changes, Workbench, outbreak_preset
from compare.plots.style import canvas
from scenarios import Scenario

_FIGURE_RUNS, _TABLE_RUNS = (30, 300), (600, 5_000)
_RULES = {"as written": AS_WRITTEN, "imitated": IMITATED}
# The window, success and sharing, compliance, and the paper's fall in R_eff. Last, the size of the slip: the fall
# as written less the fall imitated, in a separate implementation of these rules.
_CLAIMS = (
    (2, 0.7, 0.7, 0.1, Relation.AT_LEAST, -0.06),
    (6, 0.5, 0.5, 0.1, Relation.ABOUT, -0.02),
    (2, 0.85, 0.9, 0.2, Relation.AT_LEAST, -0.13),
    (6, 0.85, 0.9, 0.35, Relation.AT_LEAST, -0.18),
)
_SLIP_SE = 0.013


def _variant(
    rule: Changes, window: float, success: float, sharing: float, compliance: float, r0: float = 1.6
) -> Scenario:
    manual = {"tracing.manual.window": window, "tracing.manual.success": success, "tracing.manual.sharing": sharing}
    changes = {**rule, **manual} if success * sharing else {"tracing.manual.success": 0}
    return outbreak_preset("bradshaw2021", {**changes, "isolation.compliance": compliance, "disease.r0": r0})


def _figure(bench: Workbench, name: str, window: int) -> None:
    shares, r0s, compliances = bench.steps(0, 1, 3, 6), bench.steps(1.2, 2, 3, 5), (0.5, 0.7, 0.9)
    figure, grid = canvas(len(compliances), len(r0s), 3.0, 2.7, sharex=True, sharey=True)
    for ax, (compliance, r0) in zip(grid.flat, product(compliances, r0s), strict=True):
        cells = [
            [bench.simulate(_variant(_RULES[name], window, x, y, compliance, r0), _FIGURE_RUNS) for x in shares]
            for y in shares
        ]
        filled = plot_contours(ax, shares, shares, cells, np.arange(0.4, 2.01, 0.1))
        ax.set_title(f"R0 {r0}, compliance {compliance}", fontsize=9)
    figure.supxlabel("Probability of trace success")
    figure.supylabel("Sharing with a tracer")
    figure.suptitle(f"A window of {window} days, {name}")
    figure.colorbar(filled, ax=grid, label="Mean offspring per run", aspect=40)
    bench.save(figure, f"figure1{'a' if window == 2 else 'b'}-{name.replace(' ', '-')}.png")


def tabulate(bench: Workbench) -> None:
    """Compare the falls in R_eff that the text gives, under each version of the rules."""
    for (window, success, compliance, fall, relation, slip), (name, rule) in product(_CLAIMS, _RULES.items()):
        alone, traced = (bench.simulate(_variant(rule, window, s, s, compliance), _TABLE_RUNS) for s in (0, success))
        found = difference(alone.mean_offspring_per_run, traced.mean_offspring_per_run)
        bench.rows.append(
            judge(
                f"Fall in R_eff: window {window}, success and sharing {success}, compliance {compliance}, {name}",
                fall,
                found,
                0.05 if relation is Relation.ABOUT else 0,
                relation=relation,
                published_se=error_with_runs(found, PUBLISHED_RUNS),
                causes=[Cause(PROGRAM_SLIP, slip, slip, _SLIP_SE)] if rule is AS_WRITTEN else [],
            )
        )
    bench.notes.append(f"Two versions are shown because {PROGRAM_SLIP}.")


def draw(bench: Workbench) -> None:
    """Draw Figure 1, under each version of the rules."""
    for name, window in product(_RULES, (2, 6)):
        _figure(bench, name, window)
