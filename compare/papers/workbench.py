"""What reproducing any paper needs: seeded simulations, and a place for its rows, notes and figures."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import branching
import scenarios
from compare.papers.rows import Row
from compare.plots.style import save
from scenarios import Scenario, SurveyScenario
from scenarios.plain import Progress
from scenarios.seeds import derived_seed

Changes = Mapping[str, object]


def outbreak_preset(name: str, changes: Changes | None = None) -> Scenario:
    """A preset that is known to be an outbreak scenario."""
    scenario = scenarios.load(name)
    assert isinstance(scenario, Scenario)
    return scenario.replace(changes or {})


@dataclass
class Workbench:
    """One reproduction in progress.

    Attributes
    ----------
    out
        The folder for its figures.
    quick
        Whether to use fewer runs and points.
    seed
        The seed from which each simulation's own is derived.
    progress
        Told the number of scenarios simulated so far.
    rows, files, notes
        What has been found, written and remarked so far.
    """

    out: Path
    quick: bool
    seed: int
    progress: Progress | None
    rows: list[Row] = field(default_factory=list)
    files: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    _simulations: dict[tuple[Scenario, int, tuple[str, ...]], branching.Simulation] = field(default_factory=dict)
    _started: int = 0

    def steps(self, low: float, high: float, quick: int, full: int) -> list[float]:
        """Evenly spaced values for an axis."""
        return [round(value, 6) for value in np.linspace(low, high, quick if self.quick else full).tolist()]

    def _next_seed(self) -> int:
        self._started += 1
        if self.progress:
            self.progress(self._started, 0)
        return derived_seed(self.seed, self._started - 1)

    def simulate(
        self, scenario: Scenario, runs: tuple[int, int], quantities: Sequence[str] = ("control_probability",)
    ) -> branching.Simulation:
        """Simulate outbreaks. A scenario that recurs is simulated once."""
        key = (scenario, runs[0] if self.quick else runs[1], tuple(quantities))
        if key not in self._simulations:
            self._simulations[key] = branching.simulate(scenario, key[1], self._next_seed(), quantities=quantities)
        return self._simulations[key]

    def draw_cases(self, scenario: SurveyScenario, cases: int) -> branching.SurveySimulation:
        """Simulate a survey scenario, afresh at each call."""
        return branching.simulate(scenario, cases, self._next_seed(), quantities=["share_above_one"])

    def save(self, figure: Figure, name: str) -> None:
        """Write a figure, and list it among the files."""
        save(figure, self.out / name)
        self.files.append(str(self.out / name))
