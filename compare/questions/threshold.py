"""`threshold`, by either engine. By simulation, that is where a noisy score crosses 1, with a 95% interval.

A smooth crossing is located by lines through three values around it, with Fieller's interval, and then estimated from
a parabola through the last three. Otherwise it lies between values that are clearly on either side.

Nine values are scanned first; R0 runs to 6, or twice its value. The middle one of the last three has three times the
runs. A whole-number key such as `tracing.manual.capacity` gives the value that is just enough. Its interval, like that
of a crossing with a kink, runs from the first value that may be enough to the first that surely is, and tends to be
wider than it need be. A capacity is always varied by simulation.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

import branching
import renewal
from compare.engines import Engine, by_default, name_of
from scenarios import (
    CAPACITIES,
    GROWTH_RATE,
    Absence,
    AnyScenario,
    Array,
    Estimate,
    Goal,
    InputError,
    Meter,
    Progress,
    Quantity,
    Target,
    UnsupportedError,
    Varied,
    choose_seed,
    derived_seed,
    limits,
)

_DECLINES = (Absence.HANDFUL_OF_RUNS, Absence.TAIL_DEPENDENT, Absence.NO_TRANSMISSION)
_Z = 1.96
_ROUNDS = 6
# How far the outer values lie from the middle one, in widths of the interval: enough for a slope, and not for a curve.
_LEAST_REACH, _REACH, _MOST_REACH = 1.0, 2.0, 3.5
_MIDDLE_REPEATS = 2  # which make the parabola's root as precise as the line's
_STEPS = 128  # into which bisection divides a range that is not of whole numbers

_POINTS = 9


@dataclass(frozen=True, repr=False)
class Score(Estimate):
    """An estimate on the scale of `Goal.score`. If it is known only to be clearly on one side, `se` is None."""

    value: float
    low: float
    high: float

    @classmethod
    def of(cls, goal: Goal, found: branching.Estimates, confidence: float = 0.99) -> Score:
        goal = goal.judged
        estimate = found.estimate(goal.quantity)
        if estimate.value is not None:
            least = 1e-300 if goal.quantity.can_be_infinite else -np.inf  # as it is scored by its reciprocal
            low, high = sorted(goal.score(max(end, least)) for end in estimate.interval(confidence))
            se = goal.score_error(estimate.value, estimate.se) if estimate.se else estimate.se
            return cls(goal.score(estimate.value), low, high, se)
        cause, is_limit = estimate.reason.cause if estimate.reason else None, goal.quantity.critical is not None
        if is_limit and cause in _DECLINES and goal.value >= (0 if goal.quantity == GROWTH_RATE else 0.7):
            return cls(0.5, 0.5, 0.5)  # lines of descent vanish only far below R = 1
        if cause is (Absence.LINES_OVERFLOW if is_limit else Absence.OUTBREAK_GROWS):
            return cls(2.0, 2.0, 2.0)
        return cls(np.nan, -np.inf, np.inf)


@dataclass(frozen=True)
class Trials:
    scenario: AnyScenario
    quantities: Sequence[Quantity]
    seed: int
    threads: int | None
    meter: Meter

    def __call__(self, changes: Mapping[str, object], runs: int) -> branching.Estimates:
        scenario, seed = self.scenario.replace(changes), derived_seed(self.seed, self.meter.done)
        result = branching.simulate(scenario, runs, seed, self.threads, quantities=self.quantities)
        self.meter.add()
        return result


def _line(scores: list[Score]) -> tuple[Array, bool] | None:
    """The root and its interval for scores at −1, 0 and 1, and whether they lie on a line. None with no clear slope."""
    if any(score.se is None for score in scores):
        return None
    first, middle, last = (score.value - 1 for score in scores)
    variances = np.array([score.se for score in scores], float) ** 2
    level, slope = (first + middle + last) / 3, (last - first) / 2
    level_variance, slope_variance = variances.sum() / 9, variances[[0, 2]].sum() / 4
    a = slope**2 - _Z**2 * slope_variance
    b = level * slope - _Z**2 * (variances[2] - variances[0]) / 6
    if a <= 0 or (spread := b**2 - a * (level**2 - _Z**2 * level_variance)) < 0:
        return None
    is_straight = (first - 2 * middle + last) ** 2 <= 9 * (variances @ [1, 4, 1])
    return np.array([-level / slope, (-b - spread**0.5) / a, (-b + spread**0.5) / a]), bool(is_straight)


def _parabola(first: Score, middles: list[Score], last: Score) -> Array:
    """The same by a parabola. A bend too slight to detect would move a line's root by a standard error."""
    groups = [[first], [each for each in middles if each.se is not None], [last]]
    levels = [np.mean([each.value for each in group]) - 1 for group in groups]
    variances = [sum((each.se or 0) ** 2 for each in group) / len(group) ** 2 for group in groups]
    places = np.linspace(-4, 4, 8001)
    inside = np.clip(places, -1, 1)  # beyond the scores it goes on straight
    weights = np.column_stack([(inside**2 - places) / 2, 1 - inside**2, (inside**2 + places) / 2])
    distances = np.abs(weights @ levels)
    best = places[distances.argmin()]
    plausible = np.append(places[distances <= _Z * np.sqrt(weights**2 @ variances)], best)
    return np.array([best, plausible.min(), plausible.max()])


def smooth_root(
    score: Callable[[float], Score], bracket: tuple[float, float], between: tuple[float, float], rises: bool
) -> Estimate | None:
    """None if no straight stretch around the crossing is found."""
    (left, right), (lowest, highest) = bracket, between
    for _ in range(_ROUNDS):
        centre, reach = (left + right) / 2, (right - left) / 2
        scores = [score(value) for value in (left, centre, right)]
        line = _line(scores)
        if line is None and all(each.se is not None for each in scores):
            reach *= 2
        elif line is None or not line[1]:
            reach /= 2
            centre += reach * (1 if (scores[1].value < 1) == rises else -1)
        else:
            root, low, high = (centre + reach * line[0]).tolist()
            width = high - low
            fills_range = 2 * reach >= highest - lowest
            is_short = reach <= max(_MOST_REACH * width, (highest - lowest) / 100)
            if left <= root <= right and is_short and (reach >= _LEAST_REACH * width or fills_range):
                middles = [scores[1], *(score(centre) for _ in range(_MIDDLE_REPEATS))]
                found = centre + reach * _parabola(scores[0], middles, scores[2])
                return Estimate(*np.clip(found, lowest, highest).tolist())
            centre, reach = root, min(max(_REACH * width, reach / 8), 2 * reach)
        reach = min(reach, (highest - lowest) / 2)
        centre = float(np.clip(centre, lowest + reach, highest - reach))
        left, right = max(centre - reach, lowest), min(centre + reach, highest)
    return None


def stepped_root(score: Callable[[float], Score], stretch: tuple[float, float], rises: bool, whole: bool) -> Estimate:
    """The first value, from the side where the goal is missed, that meets it. The goal is met at the other end."""
    missed, met = stretch[::-1] if rises else stretch
    steps = round(abs(met - missed)) if whole else _STEPS

    def value(step: int) -> float:
        return missed + (met - missed) * step / steps

    known = cache(lambda step: score(round(value(step)) if whole else value(step)))

    def first(meets: Callable[[Score], bool], low: int, high: int) -> int:
        """By bisection, taking `low` to fail and `high` to meet it."""
        downwards = range(high - 1, low, -1)
        return high - bisect_left(downwards, True, key=lambda step: not meets(known(step)))

    def outwards(meets: Callable[[Score], bool], start: int, direction: int) -> int:
        """The same, after doubling the distance from `start` until the answer lies within it."""
        near, distance = start, 1
        while 0 < (far := start + direction * distance) < steps and meets(known(far)) == (direction < 0):
            near, distance = far, 2 * distance
        return first(meets, *sorted((near, min(max(far, 0), steps))))

    best = first(lambda found: found.value < 1, 0, steps)
    may_meet = outwards(lambda found: found.low < 1, best, -1) - (0 if whole else 1)
    surely_meets = outwards(lambda found: found.high < 1, best - 1, 1)
    found = [round(each) if whole else each for each in map(value, (best, may_meet, surely_meets))]
    return Estimate(found[0], min(found[1:]), max(found[1:]))


def _scan_values(varied: Varied, between: renewal.Range | None) -> list[float]:
    (key,), scenario = varied.keys, varied.scenario
    kind, (low, high) = varied.kind(key), renewal.search_range(varied, between)
    if between is None and key == "disease.r0":
        high = varied.range(key)[1]
    if between is None and key in CAPACITIES.values():
        high = scenario.get("outbreak.max_cases")  # more interviews could never be used
    if kind.unit == "count":
        return [int(value) for value in np.unique(np.round(np.geomspace(low + 1, high + 1, _POINTS) - 1))]
    spacing = np.linspace(0, 1, _POINTS) ** (1 if kind.unit == "probability" else 1.5)
    return list(np.minimum(low + (high - low) * spacing, high).tolist())


def _by_simulation(
    varied: Varied, between: renewal.Range | None, goal: Goal, runs: int, trials: Trials
) -> renewal.Threshold:
    (key,), values = varied.keys, _scan_values(varied, between)
    ends, whole = (values[0], values[-1]), varied.kind(key).unit == "count"

    def score(value: float, runs: int = runs) -> Score:
        return Score.of(goal, trials({key: value}, runs))

    scan = {value: score(value, max(runs // 5, 1)) for value in values}
    scan |= {value: score(value) for value, found in scan.items() if found.low < 1 <= found.high}
    is_met = {value: None if found.low < 1 <= found.high else found.high < 1 for value, found in scan.items()}

    def locate(left: float, right: float) -> Estimate:
        rises = bool(is_met[left])
        root = None if whole else smooth_root(score, (left, right), ends, rises)
        return root or stepped_root(score, (left, right), rises, whole)

    numbers = [goal.judged.value_at(each.value) for each in scan.values() if each.se is not None] or [np.nan]
    span = round(min(numbers), 12) + 0.0, round(max(numbers), 12) + 0.0
    simulated = " to ".join(dict.fromkeys(f"{number:.3g}" for number in span))
    noun = goal.judged.quantity.noun
    figures = f"{noun} is simulated at {simulated}" if np.isfinite(span[0]) else f"{noun} has no estimate"
    found = renewal.threshold_from_scan(varied, ends, goal, "simulation", [is_met], locate, figures)
    whole_range = found.whole_range or (key == CAPACITIES["interviews"] and between is None)
    return replace(found, number_range=span, whole_range=whole_range, runs=runs, seed=trials.seed)


def threshold(
    scenario: AnyScenario,
    key: str | None = None,
    between: tuple[float, float] | None = None,
    method: str = "exact",
    *,
    target: Target | None = None,
    engine: str | None = None,
    runs: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> renewal.Threshold:
    """Find the values of one numeric key that meet a target, by theory or by simulation.

    Parameters
    ----------
    scenario, key, between, method, progress
        As for `renewal.threshold`.
    target
        Any quantity with its value, such as `("control_probability", 0.9)`. By default R below 1; but where a capacity
        is simulated, which leaves no single R, that chance of 90%.
        A simulated chance is that of dying out before the caps.
    engine
        "theory", or "simulation" for any scenario. By default the theory, unless it cannot solve the scenario,
        vary the key or give the target's quantity. With a capacity, the theory's R is that with no queue.
    runs
        At each simulated value near the threshold. By default 1,000 outbreaks, or 100,000 cases of a survey.
    seed, threads
        As for `branching.simulate`.

    Returns
    -------
    renewal.Threshold
        By simulation it has an interval, from `low` to `high`.

    Raises
    ------
    InputError
        If the key, the range or the target is not allowed.

    Examples
    --------
    >>> import compare, scenarios
    >>> s = scenarios.load("hellewell2020")
    >>> round(compare.threshold(s, "tracing.manual.success", target=("control_probability", 0.478)).threshold, 2)
    0.6
    """
    key = scenario.lasting_key(key or scenario.main_measures[1])
    chosen = Engine.read(
        engine or ("simulation" if key == "outbreak.index_cases" else by_default(scenario, [name_of(target)], [key])),
        method,
        runs=runs,
        seed=seed,
        threads=threads,
    )
    goal = chosen.goal(scenario, target, [key])
    if not chosen.simulates:
        return renewal.threshold(scenario, key, between, method, target=target, progress=progress)
    varied = Varied.numbers(scenario, key, of=goal.quantities, simulated=True)
    runs = branching.usual_runs(scenario) if runs is None else limits.whole_number("runs", runs, 1, limits.RUNS)
    if runs < 100:
        raise InputError(f"runs = {runs}: that is too few for an honest interval. Give at least 100.")
    trials = Trials(scenario, goal.quantities[-1:], choose_seed(seed), threads, Meter(progress))
    return _by_simulation(varied.warn(), between, goal, runs, trials)


def main_thresholds(scenario: AnyScenario, method: str = "exact") -> dict[str, renewal.Threshold | None]:
    """By key. None is where varying the key is beyond the theory."""
    keys = list(scenario.main_measures)
    if (detection := scenario.lasting_key("isolation.detection")) not in keys and scenario.in_force(detection) != 1:
        keys.insert(0, detection)  # the cases that are never found can matter most of all
    thresholds: dict[str, renewal.Threshold | None] = dict.fromkeys(keys)
    for key in keys:
        with suppress(UnsupportedError, renewal.ConvergenceError):
            thresholds[key] = renewal.threshold(scenario, key, method=method, warn=False)
    return thresholds
