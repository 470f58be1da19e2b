"""Ask every question of a report, and hold the results. `compare.present.report` shows them."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

import branching
import renewal
from compare.engines import SIMULATOR, Engine, as_outbreak, beyond_theory
from compare.questions.check.checking import checking, quantities_to_check
from compare.questions.check.verdict import Check
from compare.questions.forecast import USUAL_DAYS, Forecast, forecast
from compare.questions.heatmap import Heatmap, lay_out, simulated, solved
from compare.questions.projection import Projection
from compare.questions.size import Size, size
from compare.questions.threshold import main_thresholds
from compare.studies.introduction import costs_over_priors, course_of, played_over_priors
from scenarios import (
    CASES_BY_DAY,
    CONTROL,
    GENERATION_SIZE,
    MEAN_SIZE,
    MEAN_UNSTOPPED,
    WORKLOAD,
    About,
    AnyScenario,
    Estimate,
    Incidence,
    InputError,
    InputWarning,
    Meter,
    Progress,
    Quantity,
    R,
    Scenario,
    TableSource,
    Task,
    UnsupportedError,
    Varied,
    derived_seed,
    helpers,
    limits,
)

_DELAYS = {"isolation.delay": [0, 1, 2, 3]}
_SOLVES_PER_PANEL, _SLACK = 80, 8  # so a panel aims at about the tolerance of `check` on r
_SIMULATED_POINTS, _MOST_RUNS = 7, 300
_SPOTS = ((0.9, 0.9), (0.6, 0.3))  # of the simulations, as shares of each axis
_BAND_DRAWS = 60

_Spot = tuple[int, float, float, Estimate]
_MOST_OUTBREAKS = 1_000  # for the opening's chance of control, which is given to a whole percent
_COSTS = (*WORKLOAD, MEAN_SIZE, MEAN_UNSTOPPED)
# The usual share of the time that each step takes.
_STEPS = {
    "Solving": 2,
    "Finding the thresholds": 2,
    "Checking by simulation": 2,
    "Drawing heatmaps": 8,
    "Ranking the measures": 1,
    "Ranking the disease's keys": 1,
}
_SIMULATED_STEPS = {"Simulating": 1, "Simulating a heatmap": 3}


class Steps:
    """A report's progress, in percent. `weights` gives each step's usual share of the time, by its name."""

    def __init__(
        self, weights: Mapping[str, float], progress: Progress | None, on_step: Callable[[str], None] | None
    ) -> None:
        self.weights, self.on_step, self._meter = weights, on_step, Meter(progress, 100)

    def begin(self, name: str) -> Progress:
        """Start a step. The result takes the step's own progress, through which the report can be cancelled."""
        if self.on_step:
            self.on_step(name)
        self._meter.add(int(90 * self.weights[name] / sum(self.weights.values())))
        return lambda done, total: self._meter.add(0)


@dataclass(frozen=True)
class Maps:
    """A heatmap; and if it has a panel for each delay, what those are set against.

    Attributes
    ----------
    published
        The panels of R by the published kernel, where that applies.
    spots
        Simulated growth rates, each after the number of its panel, its x and its y.
    fixes_the_delay
        Whether each panel's one delay stands in for a distribution.
    """

    heatmap: Heatmap
    published: Sequence[Heatmap] = ()
    spots: Sequence[_Spot] = ()
    fixes_the_delay: bool = False


def _simulated_spots(panels: Sequence[Heatmap], seed: int, progress: Progress) -> list[_Spot]:
    spots = []
    for (number, panel), (index, (across, up)) in product(enumerate(panels), enumerate(_SPOTS)):
        x, y = panel.x[0] + across * np.ptp(panel.x), panel.y[0] + up * np.ptp(panel.y)
        scenario, own_seed = panel.scenario.replace({panel.x_key: x, panel.y_key: y}), derived_seed(seed, number)
        result = branching.simulate(scenario, 200, derived_seed(own_seed, index), quantities=[panel.quantity])
        spots.append((number, x, y, result.estimate(panel.quantity)))
        progress(len(spots), len(panels) * len(_SPOTS))
    return spots


def solved_maps(scenario: AnyScenario, seed: int, with_priors: bool, progress: Progress) -> Maps:
    if not scenario.HAS_OUTBREAKS:
        return Maps(solved(lay_out(scenario)))
    blank_map = partial(lay_out, scenario, points=61, panels=_DELAYS)
    exact, published = solved(blank_map(), progress, _SOLVES_PER_PANEL, _SLACK), tuple[Heatmap, ...]()
    fixes_the_delay = bool(Varied(scenario, exact.panel_keys).flattened())
    with Task(partial(_simulated_spots, exact.panels, seed)) as spots:
        if with_priors and exact.is_fast:
            exact = exact.with_band(_BAND_DRAWS, seed, progress=progress)
        for panel in exact.panels if with_priors else ():
            panel.r0_bounds()  # which the panel keeps for its figure
        with suppress(UnsupportedError):
            # Only its threshold is drawn, and R gives that sooner than r.
            published = solved(blank_map(quantity=R, engine=Engine("theory", "published")), slack=_SLACK).panels
        return Maps(exact, published, spots.result(progress), fixes_the_delay)


def simulated_maps(scenario: AnyScenario, runs: int | None, seed: int, progress: Progress) -> Maps:
    quantity, runs = SIMULATOR.goal(scenario, None).quantity, min(runs or _MOST_RUNS, _MOST_RUNS)
    blank = lay_out(scenario, points=_SIMULATED_POINTS, quantity=quantity, engine=SIMULATOR)
    return Maps(simulated(blank, runs, seed, progress))


@dataclass(frozen=True)
class Findings:
    """All that a report shows. A part is None where it does not apply, or has failed.

    Attributes
    ----------
    course, forecast
        The weeks ahead, of any introduction or else of a live outbreak. The `scenario` is then as things stand.
    solution, spread, thresholds
        By theory: R at the stated values and over the priors, and what each main measure must be.
    simulation, uncontrolled
        Outbreaks with and without the measures, where the theory gives no R or no chance of dying out.
    costs
        The mean size of an outbreak, and the work for each case.
    failures
        Why the theory could not give a part, by the name of its field.
    """

    scenario: AnyScenario
    seed: int
    course: Projection | None
    solution: renewal.AnySolution | None = None
    forecast: Forecast | None = None
    spread: renewal.Uncertainty | None = None
    thresholds: Mapping[str, renewal.Threshold | None] | None = None
    simulation: branching.Simulation | None = None
    uncontrolled: branching.Simulation | None = None
    size: Size | None = None
    costs: Mapping[Quantity, float | None] | None = None
    maps: Maps | None = None
    improvements: pd.DataFrame | None = None
    elasticities: pd.DataFrame | None = None
    infectiousness: renewal.Infectiousness | None = None
    check: Check | None = None
    failures: Mapping[str, str] = field(default_factory=dict)

    @property
    def draws_from_priors(self) -> bool:
        """Whether its forecast, sizes and costs do."""
        return bool(self.scenario.uncertainty and self.scenario.HAS_OUTBREAKS and "spread" not in self.failures)

    @property
    def is_seen(self) -> bool:
        """Whether it is of an outbreak that has been seen. The size and the chance of any introduction are left out."""
        return self.forecast is not None


def _with_parts(found: Findings, **questions: Callable[[], Any]) -> Findings:
    """Ask each in turn. One that the theory cannot answer is noted, and the rest of the report stands."""
    for part, ask in questions.items():
        try:
            found = replace(found, **{part: ask()})
        except (UnsupportedError, renewal.ConvergenceError) as failure:
            problem = failure.problem if isinstance(failure, UnsupportedError) else str(failure)
            found = replace(found, failures={**found.failures, part: problem})
    return found


def _why_no_priors(scenario: AnyScenario) -> dict[str, str]:
    """The failure of the part "spread", if the priors contradict the scenario or give draws that are not valid."""
    try:
        if scenario.uncertainty:
            renewal.usual_draws(scenario)
    except InputError as error:
        warnings.warn(f"The report leaves the priors out. {error}", InputWarning, stacklevel=5)
        return {"spread": str(error)}
    return {}


def _uncontrolled(simulation: branching.Simulation, progress: Progress) -> branching.Simulation:
    scenario, seed = simulation.scenario.without_interventions(), derived_seed(simulation.seed, 0)
    return branching.simulate(scenario, simulation.runs, seed, quantities=[CONTROL], progress=progress)


def _size(found: Findings) -> Size | None:
    scenario, traits = found.scenario, found.scenario.traits
    if found.course is None:
        return None
    # Under backward tracing the theory is slow.
    if found.solution is None or found.draws_from_priors or traits.has_a_course or traits.traces_back:
        runs = found.simulation.runs if found.simulation and not found.solution else found.course.runs
        return size(scenario, engine="simulation", runs=runs, seed=found.seed, priors=found.draws_from_priors)
    return size(scenario, priors=False)


def _costs(found: Findings) -> dict[Quantity, float | None] | None:
    if found.course is None or (found.solution and not found.scenario.intervenes):
        return None
    if found.draws_from_priors:
        return costs_over_priors(found.course, found.seed)
    if found.solution:
        return {name: found.solution.value_of(name) for name in _COSTS}
    return {name: found.simulation.estimate(name).value for name in _COSTS} if found.simulation else None


def _improvements(scenario: AnyScenario, progress: Progress) -> pd.DataFrame | None:
    ranked = renewal.improvements(scenario, progress=progress)
    return ranked if ranked["fall"].notna().any() else None


def _elasticities(scenario: AnyScenario, number: float, progress: Progress) -> pd.DataFrame | None:
    """An R of 0 has none."""
    return renewal.elasticities(scenario, measures=False, progress=progress) if number else None


def _stated(solution: renewal.AnySolution, scenario: AnyScenario) -> list[Quantity] | None:
    """The quantities that the page states, which are those that it checks."""
    if not scenario.HAS_OUTBREAKS or scenario.traits.has_a_course:
        return None
    left_out = (*GENERATION_SIZE.values(), *CASES_BY_DAY.values(), *(_COSTS if scenario.uncertainty else ()))
    sizes_are_simulated = scenario.traits.traces_back or bool(scenario.uncertainty)
    return [
        name
        for name in quantities_to_check(solution, scenario, None)
        if name not in left_out and not (name.family and (name.about is About.DAY or sizes_are_simulated))
    ]


def _by_theory(found: Findings, solution: renewal.AnySolution, runs: int | None, steps: Steps) -> Findings:
    scenario, seed, number = found.scenario, found.seed, solution.reproduction_number
    if scenario.uncertainty and not found.failures:
        found = _with_parts(
            found, spread=partial(renewal.usual_uncertainty, scenario, steps.begin("Drawing from the priors"))
        )
    progress = steps.begin("Finding the thresholds")
    is_asked = number > 1 and not found.is_seen  # the chance that the outbreak dies out anyway
    if is_asked and isinstance(scenario, Scenario) and solution.answers([CONTROL])[CONTROL].value is None:
        outbreaks = min(runs or _MOST_OUTBREAKS, _MOST_OUTBREAKS)
        simulation = branching.simulate(scenario, outbreaks, seed, quantities=[CONTROL], progress=progress)
        found = replace(found, simulation=simulation, uncontrolled=_uncontrolled(simulation, progress))
    has_a_curve = isinstance(scenario, Scenario) and not scenario.disease.timing.is_fixed
    return _with_parts(
        replace(found, thresholds=main_thresholds(scenario)),
        size=lambda: _size(found),
        costs=lambda: _costs(found),
        maps=lambda: solved_maps(scenario, seed, found.spread is not None, steps.begin("Drawing heatmaps")),
        improvements=lambda: _improvements(scenario, steps.begin("Ranking the measures")),
        elasticities=lambda: _elasticities(scenario, number, steps.begin("Ranking the disease's keys")),
        infectiousness=lambda: renewal.infectiousness(scenario) if has_a_curve else None,
    )


def _by_simulation(found: Findings, runs: int | None, steps: Steps) -> Findings:
    scenario, seed, progress = as_outbreak(found.scenario), found.seed, steps.begin("Simulating")
    simulation = branching.simulate(scenario, runs, seed, progress=progress)
    found = replace(found, simulation=simulation)
    return _with_parts(
        found,
        costs=lambda: _costs(found),
        uncontrolled=lambda: None if found.is_seen else _uncontrolled(simulation, progress),
        size=lambda: _size(found),
        maps=lambda: simulated_maps(scenario, runs, seed, steps.begin("Simulating a heatmap")),
    )


def investigate(
    scenario: AnyScenario,
    seed: int,
    runs: int | None,
    data: Incidence | TableSource | None,
    days: int | None,
    progress: Progress | None,
    on_step: Callable[[str], None] | None,
) -> Findings:
    """By theory, with a check by simulation; or by simulation alone. The parameters are those of `report`."""
    live = None if data is None else forecast(data, scenario, days=USUAL_DAYS if days is None else days, seed=seed)
    scenario = live.to_scenario() if live else scenario
    failures = _why_no_priors(scenario)
    found = Findings(scenario, seed, None, forecast=live, failures=failures)
    days = None if days is None else limits.whole_number("days", days, 1, limits.PROJECTED_DAYS)
    problem = beyond_theory(scenario)
    is_aside = found.draws_from_priors and not (live or problem)  # nothing of those runs then depends on the theory
    if not (live or is_aside) and (scenario.HAS_OUTBREAKS or days):
        found = replace(found, course=course_of(scenario, days, runs, seed, found.draws_from_priors))
    if problem:
        found = replace(found, failures={**failures, "solution": problem})
        return _by_simulation(found, runs, Steps(_SIMULATED_STEPS, progress, on_step))
    steps = Steps(_STEPS | {"Drawing from the priors": 8 if scenario.uncertainty else 0}, progress, on_step)
    steps.begin("Solving")
    with helpers() as shared:
        played = shared.later(partial(played_over_priors, scenario, days, runs, seed)) if is_aside else dict
        solution = renewal.solve(scenario)
        with checking(solution, scenario, runs, seed, quantities=_stated(solution, scenario)) as finish_check:
            found = _by_theory(replace(found, solution=solution), solution, runs, steps)
            return replace(found, check=finish_check(steps.begin("Checking by simulation")), **played())
