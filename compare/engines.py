"""Which engine gives which quantity for which scenario, and why not."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Self

import branching
import renewal
from scenarios import (
    CONTROL,
    NOT_NUMBERS,
    QUANTITIES,
    TESTS,
    Absence,
    Answer,
    AnyScenario,
    Goal,
    InputError,
    Quantity,
    R,
    Reason,
    Refusal,
    Scenario,
    Target,
    UnsupportedError,
    Varied,
    choose_seed,
    find,
    named,
)

_WHERE_THERE_IS_NO_R = Goal(CONTROL, 0.9)
# Keys that the theory solves at one value only, or that change none of its answers.
_PLAYED_KEYS = (
    ".capacity",
    ".max_cases",
    ".max_days",
    ".second_order_delay",
    ".household",
    ".homophily",
    ".max_factor",
)


@dataclass(frozen=True)
class Engine:
    """The theory by one of its methods, or the simulator."""

    name: str = "theory"
    method: str = "exact"

    @classmethod
    def read(cls, name: str, method: str = "exact", **only_for_simulation: object) -> Self:
        """Settings that the engine would ignore are refused."""
        if name not in ("theory", "simulation"):
            raise InputError(f"engine = {name!r}: give theory or simulation.")
        given = [setting for setting, value in only_for_simulation.items() if value is not None]
        if name == "theory" and given:
            raise InputError(
                f"The theory has no use for {' or '.join(given)}. Leave that out, or choose the engine simulation."
            )
        if name == "simulation" and method != "exact":
            raise InputError("method applies to the theory. Leave it out, or choose the engine theory.")
        return cls(name, method)

    @property
    def simulates(self) -> bool:
        return self.name == "simulation"

    def provided(self, scenario: AnyScenario) -> list[Quantity]:
        """The single numbers that it gives for this kind of scenario, in the order of their declaration."""
        own = set(chain(*branching.provided_together(scenario))) if self.simulates else renewal.provided(scenario)
        return [quantity for quantity in QUANTITIES.values() if quantity in own and quantity not in NOT_NUMBERS]

    def why_not(self, scenario: AnyScenario, quantity: Quantity, varied: Collection[str] = ()) -> Reason | None:
        """Why one of those has no value here, whatever values the keys that are `varied` take."""
        if self.simulates:
            return branching.why_not(scenario, quantity, varied)
        return renewal.why_not(scenario, quantity, self.method, varied)

    def quantity(self, scenario: AnyScenario, name: str, varied: Collection[str] = ()) -> Quantity:
        """The quantity of that name. If it cannot be had, the error says why, and what can."""
        other = THEORY if self.simulates else SIMULATOR
        listed = known.listed_as if (known := find(name)) else name
        if listed not in self.provided(scenario) and listed in other.provided(scenario):
            raise InputError(f"The {self.name} engine has no quantity {name!r}. Choose the engine {other.name}.")
        if not self.simulates:
            return renewal.solvable(scenario, name, self.method, varied)
        renewal.check_generations(scenario, name)
        quantity = named(name, self.provided(scenario), "The simulation engine")
        if reason := self.why_not(scenario, quantity, varied):
            instead = f" Use {CONTROL}." if reason.cause is Absence.DEPENDS_ON_SIZE else ""
            raise InputError(f"The simulator cannot give {quantity}: {reason}.{instead}")
        return quantity

    def goal(self, scenario: AnyScenario, target: Target | None, varied: Collection[str] = ()) -> Goal:
        """The target given; or R below 1, or a 90% chance of control where there is no single R."""
        if target is None and self.why_not(scenario, R, varied):
            return _WHERE_THERE_IS_NO_R
        return Goal.read(target, lambda name: self.quantity(scenario, name, varied))


THEORY, SIMULATOR = Engine("theory"), Engine("simulation")


@dataclass(frozen=True)
class Simulator:
    """What `renewal.elasticities`, `renewal.improvements` and `renewal.uncertainty` can use in place of the theory.

    Called with a scenario and some quantities, it gives each with the distance to the further end of its 95% interval.

    Attributes
    ----------
    runs, seed
        For each scenario, as for `branching.simulate`.
    """

    runs: int | None
    seed: int

    def answers(self, scenario: AnyScenario, quantities: Sequence[Quantity]) -> dict[Quantity, Answer]:
        """The same as a call, except that R too may be absent.

        Parameters
        ----------
        scenario, quantities
            What to simulate, and what to estimate.

        Returns
        -------
        dict of Answer
            By name.
        """
        result = branching.simulate(scenario, self.runs, self.seed, 1, quantities=quantities)
        estimates = {quantity: result.estimate(quantity) for quantity in quantities}
        return {quantity: Answer(found.value, found.error, found.reason) for quantity, found in estimates.items()}

    def __call__(self, scenario: AnyScenario, quantities: Sequence[Quantity]) -> dict[Quantity, Answer]:
        answers = self.answers(scenario, quantities)
        if R in answers and answers[R].error is None:
            raise renewal.ConvergenceError(f"Simulation gives no R: {answers[R].reason}.")
        return answers


def refusal(scenario: AnyScenario) -> str:
    """Why the theory cannot solve the scenario. It is empty if it can."""
    try:
        renewal.solve(scenario)
    except UnsupportedError as error:
        return error.problem
    return ""


def beyond_theory(scenario: AnyScenario) -> str:
    """The same, for a page that tells of whole outbreaks, to which R with no queue would not do justice."""
    return "The theory cannot follow a queue." if scenario.traits.depends_on_size else refusal(scenario)


def by_default(scenario: AnyScenario, asked: Iterable[str | None] = (), varied: Collection[str] = ()) -> str:
    """The theory, unless only the simulator can take the scenario, vary those keys, or give what is `asked`."""
    quantities = filter(None, (find(name) or find(f"{TESTS.group}.{name}") for name in asked if name))
    is_beyond = refusal(scenario) or any(key.endswith(_PLAYED_KEYS) for key in varied)
    return "simulation" if is_beyond or any(_needs_runs(scenario, own, varied) for own in quantities) else "theory"


def _needs_runs(scenario: AnyScenario, quantity: Quantity, varied: Collection[str]) -> bool:
    if reason := THEORY.why_not(scenario, quantity, varied):
        return reason.cause in renewal.OF_A_COURSE
    return quantity.listed_as in {*SIMULATOR.provided(scenario)} - {*THEORY.provided(scenario)}


def simulator_for(
    scenario: AnyScenario, engine: str | None, runs: int | None, seed: int | None, method: str = "exact"
) -> Simulator | None:
    """None where the theory is to find R."""
    chosen = Engine.read(engine or by_default(scenario), method, runs=runs, seed=seed)
    return Simulator(runs, choose_seed(seed)) if chosen.simulates else None


def as_outbreak(scenario: AnyScenario, missing: str = "outbreak") -> Scenario:
    """Neither engine can follow a survey scenario over time. Its refusal says what is `missing`."""
    if not isinstance(scenario, Scenario):
        raise Refusal.ONE_GENERATION.error(missing=missing)
    return scenario


def uses_priors(scenario: Scenario, priors: bool | None, engine: str | None = None) -> bool:
    """By default, wherever there are any."""
    is_drawn = bool(scenario.uncertainty) if priors is None else priors
    if is_drawn and engine == "theory":
        raise InputError(
            "The theory cannot allow for the scenario's priors here. Choose the engine simulation; or add --no-priors "
            "(priors=False in Python) for the figures at the stated values."
        )
    if is_drawn:
        renewal.check_priors(scenario)
    return is_drawn


def name_of(target: Target | None) -> str | None:
    """The quantity of a target that has not yet been read."""
    return str(next(iter(target))) if target and not isinstance(target, str) else None


def by_both(scenario: AnyScenario) -> list[Quantity]:
    return [quantity for quantity in THEORY.provided(scenario) if quantity in SIMULATOR.provided(scenario)]


def number_in_force(scenario: AnyScenario, key: str) -> float | None:
    """A key's number, even if it is only implied, as R0 is by a doubling time. None if none is known."""
    if (value := Varied(scenario, (key,)).value(key)) is not None or key not in ("disease.r0", "disease.doubling_time"):
        return value
    try:
        uncontrolled = renewal.infectiousness(scenario)
    except (UnsupportedError, renewal.ConvergenceError):
        return None
    return uncontrolled.r0 if key == "disease.r0" else uncontrolled.doubling_time
