"""What reproducing any paper needs: simulations, figures on disk, and rows that compare values."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import branching
from branching.estimates import estimate
from branching.runner import Progress
from compare.contrast import derived_seed
from compare.plots.style import MARKERS, SERIES, save
from compare.wording.labels import label

_NOISE = 2.5  # standard errors of our own simulation that a match may be off by
UNEXPLAINED = "beyond the paper's rounding and our sampling error; no cause is known"


@dataclass(frozen=True)
class Row:
    """A published value beside ours. `relation` says whether the paper gives the value or a bound."""

    name: str
    published: float
    relation: str
    computed: float | None
    se: float | None
    status: str
    reason: str

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


def relative(first: branching.Estimate, second: branching.Estimate) -> branching.Estimate:
    """`first` over `second`, for independent estimates."""
    if not (first.value and second.value and first.se and second.se):
        return branching.Estimate(None, reason="too few runs")
    ratio = first.value / second.value
    return estimate(
        ratio, ratio * np.hypot(first.se / first.value, second.se / second.value), first.runs, first.runs - 1
    )


@dataclass
class Workbench:
    out: Path
    quick: bool
    seed: int
    progress: Progress | None
    rows: list[Row] = field(default_factory=list)
    files: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    _simulations: dict[Any, Any] = field(default_factory=dict)

    def steps(self, low: float, high: float, quick: int, full: int) -> list[float]:
        return [round(value, 6) for value in np.linspace(low, high, quick if self.quick else full).tolist()]

    def simulate(
        self, scenario: Any, runs: tuple[int, int], quantities: Sequence[str] = ("control_probability",)
    ) -> Any:
        """`runs` is for a quick and a full reproduction. A scenario that recurs is simulated once."""
        key = (scenario, runs[not self.quick], tuple(quantities))
        if key not in self._simulations:
            seed = derived_seed(self.seed, len(self._simulations))
            self._simulations[key] = branching.simulate(scenario, key[1], seed, quantities=quantities)
            if self.progress:
                self.progress(len(self._simulations), 0)
        return self._simulations[key]

    def compare(
        self,
        name: str,
        published: float,
        computed: Any,
        within: float = 0.0,
        why: str = UNEXPLAINED,
        relation: str = "about",
    ) -> None:
        """A match is within the published value's own precision, `within`, plus our sampling error."""
        value, se = (
            (computed.value, computed.se) if isinstance(computed, branching.Estimate) else (float(computed), None)
        )
        gap = np.inf if value is None else value - published
        miss = {"about": abs(gap), "at least": -gap, "at most": gap}[relation]
        matches = value is not None and miss <= within + _NOISE * (se or 0) + 1e-12
        self.rows.append(
            Row(name, published, relation, value, se, "matches" if matches else "differs", "" if matches else why)
        )

    def save(self, figure: Figure, name: str) -> None:
        save(figure, self.out / name)
        self.files.append(str(self.out / name))


def plot_lines(ax: Axes, x: Sequence[float], lines: Mapping[str, Sequence[Any]], quantity: str, x_label: str) -> None:
    """One line per name through its simulations, with 95% intervals."""
    for index, (name, simulations) in enumerate(lines.items()):
        found = [getattr(simulation, quantity) for simulation in simulations]
        value, low, high = np.array([(e.value, e.low, e.high) for e in found], float).T
        style = "--" if "forward" in name else "-"
        ax.plot(x, value, style, marker=MARKERS[index % 8], markersize=4, color=SERIES[index % 8], label=name)
        ax.vlines(x, low, high, color=SERIES[index % 8], linewidth=1)
    if quantity == "control_probability":
        ax.set_ylim(-0.02, 1.02)
    elif "offspring" in quantity:
        ax.axhline(1, color="black", linewidth=0.6)
    ax.set(xlabel=x_label, ylabel=label(quantity))


def plot_contours(
    ax: Axes, x: Sequence[float], y: Sequence[float], simulations: Sequence[Sequence[Any]], levels: Any
) -> Any:
    """Mean offspring per run, with a row of simulations per y."""
    values = np.array([[cell.mean_offspring_per_run.value for cell in row] for row in simulations], float)
    filled = ax.contourf(x, y, values, levels, cmap="cividis", extend="both")
    ax.clabel(ax.contour(x, y, values, levels, colors="white", linewidths=0.5), fontsize=7)
    return filled
