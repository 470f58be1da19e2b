"""Simulating a scenario at chosen values of its keys, each time on fresh random streams."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

import branching
from compare.agreement.targets import simulated
from renewal.questions.goals import Goal, Target
from scenarios import Absence, AnyScenario, InputError, Scenario
from scenarios.plain import Progress
from scenarios.seeds import derived_seed

ENGINES = ("theory", "simulation")
_USUAL_CHANCE = Goal("control_probability", 0.9)
_DECLINES = (Absence.HANDFUL_OF_RUNS, Absence.TAIL_DEPENDENT, Absence.NO_TRANSMISSION)


def check_engine(engine: str, method: str, **only_for_simulation: object) -> bool:
    """Whether it is the simulator. Settings that the engine would ignore are refused."""
    if engine not in ENGINES:
        raise InputError(f"engine = {engine!r}: give theory or simulation.")
    given = [name for name, value in only_for_simulation.items() if value is not None]
    if engine == "theory" and given:
        raise InputError(
            f"The theory has no use for {' or '.join(given)}. Leave that out, or choose the engine simulation."
        )
    if engine == "simulation" and method != "exact":
        raise InputError("method applies to the theory. Leave it out, or choose the engine theory.")
    return engine == "simulation"


def has_no_single_r(scenario: AnyScenario, keys: Sequence[str]) -> bool:
    """With a limit on interviews, R depends on the outbreak's size."""
    if not isinstance(scenario, Scenario):
        return False
    return "tracing.manual.capacity" in keys or (scenario.traces and scenario.tracing.manual.capacity < np.inf)


def simulated_goal(target: Target | None, scenario: AnyScenario, keys: Sequence[str]) -> Goal:
    """The target given; or R below 1, or a 90% chance of control where there is no R."""
    goal = Goal.read(target, scenario)
    if not has_no_single_r(scenario, keys):
        return goal
    if target is not None and goal.quantity != _USUAL_CHANCE.quantity:
        raise InputError(
            f"{goal.noun} cannot be the target: {Absence.DEPENDS_ON_SIZE.reason()}. Use control_probability=0.9."
        )
    return _USUAL_CHANCE if target is None else goal


@dataclass(frozen=True)
class Score:
    """An estimate on the scale of `Goal.score`. If it is known only to be clearly on one side, `se` is None."""

    value: float
    low: float
    high: float
    se: float | None

    @classmethod
    def of(cls, goal: Goal, found: Mapping[str, branching.Estimate], confidence: float = 0.99) -> "Score":
        estimate = found[goal.quantities[-1]]
        scale = Goal() if goal.is_control else goal
        if estimate.value is not None:
            low, high = sorted(scale.score(end) for end in estimate.interval(confidence))
            return cls(scale.score(estimate.value), low, high, estimate.se)
        cause = estimate.reason and estimate.reason.cause
        if cause in _DECLINES and goal.value >= (0 if goal.quantity == "growth_rate" else 0.7):
            return cls(0.5, 0.5, 0.5, None)  # lines of descent vanish only far below R = 1
        if cause is Absence.LINES_OVERFLOW:
            return cls(2.0, 2.0, 2.0, None)
        return cls(np.nan, -np.inf, np.inf, None)


class Trials:
    def __init__(
        self,
        scenario: AnyScenario,
        quantities: Sequence[str],
        seed: int,
        threads: int | None,
        progress: Progress | None,
    ) -> None:
        self.scenario, self.quantities, self.seed, self.threads = scenario, quantities, seed, threads
        self.progress, self.done, self.planned, self.cases = progress, 0, 0, 0

    def __call__(self, changes: Mapping[str, object], runs: int) -> dict[str, branching.Estimate]:
        scenario, seed = self.scenario.replace(changes), derived_seed(self.seed, self.done)
        result = branching.simulate(scenario, runs, seed, self.threads, quantities=self.quantities)
        self.done, self.cases = self.done + 1, self.cases + result.cases_simulated
        if self.progress:
            self.progress(self.done, self.planned)
        return {name: simulated(result, name) for name in self.quantities}
