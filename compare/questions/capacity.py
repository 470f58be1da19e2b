"""`capacity`: the wait at which a response is overwhelmed, and the interviews and tests a day that avoid it."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial

from scipy.optimize import brentq

import branching
import renewal
from compare.engines import Simulator, as_outbreak, refusal, uses_priors
from scenarios import (
    CAPACITIES,
    INTERVIEWS,
    MEAN_SIZE,
    TESTS,
    WITHOUT_SERVICE,
    AnyScenario,
    Array,
    Estimate,
    InputError,
    Progress,
    Quantity,
    R,
    Result,
    Scenario,
    cautions,
    choose_seed,
    limits,
)

RISK = 0.05  # of being overwhelmed, that `needed` keeps under
# Days, between which a crossing is sought. Where no wait loses control, a tipping point is sought only at short ones.
_SHORT_WAITS, _LONG_WAITS = (0, 1, 2, 4, 8, 16), (32, 64, 128)
_RUNS, _RUNS_WITH_IMPORTS, _FEWEST_RUNS = 2_000, 200, 100
_STEP, _FIRST_STRIDE = 1.02, 8  # from one capacity tried to the next; and so many steps at first
_LEAST_CAP, _CAP_PER_EXPECTED_CASE = 100_000, 5


@dataclass(frozen=True)
class Queue(Result):
    """The limits of one queue, with no wait in the other. What does not exist is None.

    Attributes
    ----------
    capacity
        How many are served a day, in the last phase. It is infinite if none is set.
    without_service
        R if nobody in the queue is ever served. It is None if the response makes no use of the queue.
    per_import
        The mean interviews, or tests, that one import leads to with no wait.
    longest_wait
        The days of waiting at which R reaches 1. There is none if control holds without service, or fails with no wait.
    most_imports_per_day
        Beyond it, the queue grows for good.
    tipping_wait, tipping_backlog
        At the scenario's imports, the wait at which demand meets the capacity, and the queue that makes it. Without a
        `longest_wait`, it is sought up to 16 days.
    per_import_at
        The function that gives `per_import` at any wait.
    needed
        The least capacity, by simulation, that keeps the chance of being overwhelmed under 5%. There is none without a
        `longest_wait`, or if no capacity is enough.
    """

    capacity: float
    without_service: float | None = None
    per_import: float | None = None
    longest_wait: float | None = None
    most_imports_per_day: float | None = None
    tipping_wait: float | None = None
    tipping_backlog: float | None = None
    needed: int | None = None
    per_import_at: Callable[[float], float] | None = field(default=None, repr=False, compare=False)


@dataclass(frozen=True, eq=False)
class Capacity(Result):
    """How long a wait the response can bear, and how many interviews and tests a day it needs.

    Attributes
    ----------
    scenario, days, runs, seed
        What was asked, and how it was simulated.
    engine
        What gave R and the demand: "theory", or "simulation" if the theory cannot solve the scenario.
    reproduction_number, imports_per_day
        With no queue, in the last phase, at the stated values.
    interviews, tests
        Each a `Queue`, with `longest_wait`, `most_imports_per_day`, `tipping_wait`, `tipping_backlog` and `needed`.
    chance_overwhelmed
        That a wait passes its `longest_wait` within the days. Its value is None unless such a queue has a capacity.
    most_cases
        A run with so many cases counts as overwhelmed too.
    warnings
        Of settings that will not act as expected.
    draws_priors
        Whether the runs were shared among draws from the priors.
    waits_jointly
        Whether only the two queues together can lose control. Each `longest_wait` is then that of both at once.
    """

    scenario: Scenario = field(repr=False)
    days: int
    runs: int
    seed: int
    engine: str
    reproduction_number: float
    imports_per_day: float
    interviews: Queue
    tests: Queue
    chance_overwhelmed: Estimate
    most_cases: int
    warnings: tuple[str, ...]
    draws_priors: bool
    waits_jointly: bool

    @property
    def queues(self) -> dict[str, Queue]:
        """Those that the response uses, by name."""
        return {name: getattr(self, name) for name in CAPACITIES if getattr(self, name).without_service is not None}

    def plot(self, axes: "Array | None" = None) -> Array:
        """Draw the demand on each queue against its wait, with the capacity and the tipping point.

        Parameters
        ----------
        axes
            Where to draw, with one queue on each. By default, a new figure.

        Returns
        -------
        numpy.ndarray
            The Axes that were drawn on.
        """
        from compare.present.plots.course import plot_capacity

        return plot_capacity(self, axes)


def _waiting(scenario: Scenario, queue: str, wait: float) -> Scenario:
    """A steady backlog is a fixed wait, added to the delay that runs from being served."""
    by_setting = {f"settings.{own.name}.manual_delay": own.manual_delay for own in scenario.resolved_settings()}
    by_hand = by_setting if scenario.settings else {"tracing.manual.delay": scenario.tracing.manual.delay}
    delays = by_hand if queue == "interviews" else {"testing.delay": scenario.testing.delay}
    return scenario.replace(
        {
            key: own.mean + wait if own.is_fixed else own.replace({"shift": own.parameter("shift") + wait})
            for key, own in delays.items()
        }
    )


def _crossing(excess: Callable[[float], float], waits: Sequence[float]) -> float | None:
    """The wait at which something reaches 0. None unless it is negative at the first of the `waits`, and then does."""
    above = next((place for place, wait in enumerate(waits) if excess(wait) >= 0), None)
    return float(brentq(excess, waits[above - 1], waits[above], rtol=5e-4)) if above else None


def _limits(steady: Scenario, name: str, capacity: float, value_of: Callable[[Scenario, Quantity], float]) -> Queue:
    if steady.unused(CAPACITIES[name]):
        return Queue(capacity)
    found = Queue(capacity, value_of(steady.replace({WITHOUT_SERVICE[name]: 0}), R))
    if value_of(steady, MEAN_SIZE) == math.inf:
        return found

    waits: Sequence[float] = _SHORT_WAITS + _LONG_WAITS if (found.without_service or 0) > 1 else ()
    longest = _crossing(lambda wait: value_of(_waiting(steady, name, wait), R) - 1, waits)

    def per_import(wait: float) -> float:
        own, work = _waiting(steady, name, wait), INTERVIEWS if name == "interviews" else TESTS
        return math.inf if wait == longest else value_of(own, MEAN_SIZE) * value_of(own, work)

    found = replace(found, per_import=per_import(0), longest_wait=longest, per_import_at=per_import)
    if capacity == math.inf or not per_import(0):
        return found
    imports, waits = steady.outbreak.imports_per_day, (0, longest) if longest else _SHORT_WAITS
    tipping = _crossing(lambda wait: 1 - capacity / (imports * per_import(wait)), waits) if imports else None
    backlog = None if tipping is None else capacity * tipping
    return replace(found, most_imports_per_day=capacity / per_import(0), tipping_wait=tipping, tipping_backlog=backlog)


def _joint_wait(
    steady: Scenario, queues: Iterable[Queue], value_of: Callable[[Scenario, Quantity], float]
) -> float | None:
    """Where neither queue can lose control by itself: the wait, in both at once, at which R reaches 1."""
    if any(own.per_import is None or own.longest_wait for own in queues):
        return None
    if value_of(steady.replace(dict.fromkeys(WITHOUT_SERVICE.values(), 0)), R) <= 1:
        return None
    return _crossing(
        lambda wait: value_of(_waiting(_waiting(steady, "tests", wait), "interviews", wait), R) - 1,
        _SHORT_WAITS + _LONG_WAITS,
    )


def _values_by(simulator: Simulator | None) -> Callable[[Scenario, Quantity], float]:
    """By theory, if there is no simulator. A mean that does not exist is infinite."""
    solved = cache(renewal.solve)

    @cache
    def value_of(scenario: Scenario, quantity: Quantity) -> float:
        answer = simulator.answers(scenario, [quantity])[quantity] if simulator else solved(scenario).answer(quantity)
        return math.inf if answer.value is None else float(answer.value)

    return value_of


def _least(is_enough: Callable[[int], bool], guess: float, most: int) -> int | None:
    """By ever longer strides up from a guess, and then by bisection. None if even the `most` is too few."""
    tried = sorted({round(_STEP**step) for step in range(math.ceil(math.log(most, _STEP)))})
    low, high, stride = 0, bisect_left(tried, guess, hi=len(tried) - 1), _FIRST_STRIDE
    while not is_enough(tried[high]):
        if high == len(tried) - 1:
            return None
        low, high, stride = high + 1, min(high + stride, len(tried) - 1), 2 * stride
    return int(tried[bisect_left(tried, True, low, high, key=is_enough)])


def capacity(
    scenario: AnyScenario,
    days: int = 365,
    runs: int | None = None,
    seed: int | None = None,
    *,
    priors: bool | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Capacity:
    """The wait at which interviews or tests no longer control an outbreak, and the capacity that avoids it.

    Parameters
    ----------
    scenario
        It need not set `tracing.manual.capacity` or `testing.capacity`. The theory solves its last phase.
    days
        For how long a wait must stay short, up to 1,000. The scenario's caps on cases and days do not apply.
    runs
        At each capacity that is simulated. By default 2,000, or 200 with imports.
    seed, threads, progress
        As for `branching.simulate`.
    priors
        Whether to share the runs among draws from the priors. By default they are, if the scenario has any.

    Returns
    -------
    Capacity
        The limits of each queue, and the chance of being overwhelmed.

    Raises
    ------
    InputError
        If the scenario is a survey, or has too many cases to simulate.

    Examples
    --------
    >>> import compare, scenarios
    >>> found = compare.capacity(scenarios.load("ferretti2020"), seed=1)
    >>> found.interviews.longest_wait is None
    True
    """
    scenario = as_outbreak(scenario, "queue that could grow")
    days, seed = limits.whole_number("days", days, 1, limits.PROJECTED_DAYS), choose_seed(seed)
    most_imports = max(stage.outbreak.imports_per_day for stage in scenario.stages)
    usual_runs = _RUNS_WITH_IMPORTS if most_imports else _RUNS
    runs = limits.whole_number("runs", usual_runs if runs is None else runs, _FEWEST_RUNS, limits.DRAWS)
    is_drawn, last = uses_priors(scenario, priors), scenario.last_phase
    steady = last.with_capacities().replace({"population.size": math.inf, "uncertainty": None})
    simulator = Simulator(None, seed) if refusal(steady) else None
    value_of = _values_by(simulator)
    queues = {name: _limits(steady, name, last.get(key), value_of) for name, key in CAPACITIES.items()}
    if joint_wait := _joint_wait(steady, queues.values(), value_of):
        queues = {name: replace(own, longest_wait=joint_wait) for name, own in queues.items()}
    waits = {name: own.longest_wait for name, own in queues.items() if own.longest_wait}
    expected = (most_imports * days + scenario.outbreak.index_cases) * value_of(steady, MEAN_SIZE) if waits else 0
    if (cap := math.ceil(_LEAST_CAP + _CAP_PER_EXPECTED_CASE * expected)) > limits.CASES:
        raise InputError(f"A run would have about {expected:,.0f} cases, which is too many. Give fewer days.")

    def chance(policy: branching.AsPlayed, judged_against: float | None = None) -> Estimate:
        draws = branching.Draws.of(scenario, is_drawn * runs, seed, threads, progress, policy)
        longest = [waits.get(name, math.inf) for name in CAPACITIES]
        return branching.chance_overwhelmed(draws, longest, days, runs, cap, judged_against)

    def is_enough(name: str, each_day: int) -> bool:
        return float(chance(lambda own: own.with_capacities(**{name: each_day}), RISK)) < RISK

    for name in waits:
        demand = last.outbreak.imports_per_day * (queues[name].per_import or 0)
        queues[name] = replace(queues[name], needed=_least(partial(is_enough, name), demand, cap))
    return Capacity(
        scenario,
        days,
        runs,
        seed,
        "simulation" if simulator else "theory",
        value_of(steady, R),
        last.outbreak.imports_per_day,
        queues["interviews"],
        queues["tests"],
        chance_overwhelmed=chance(branching.as_it_is) if waits.keys() & scenario.queues else Estimate(None),
        most_cases=cap,
        warnings=cautions.of_priors(scenario) if is_drawn else (),
        draws_priors=is_drawn,
        waits_jointly=joint_wait is not None,
    )
