"""From what a line list measured to the R that a scenario predicts; and from an R observed to the R0 that gives it.

A scenario that is written from data has the R0 at which `solve` gives the R observed, and draws from its priors give
about the same interval. For that, R0's prior is correlated with the others: if isolation works better than was thought,
the same R means a higher R0.

- From `review`: The measured response, with its doubt. Comments say which keys were measured. With `--since` it has a
  `[[changes]]` table, and an R0 for each side whose R was observed. Day 0 is an incubation period before the first
  onset. If no R was observed, R0 stays as assumed, and the output says so.
- From `spread`, on a line list or counts of infectees: Their k, if they determine it.
- From `spread`, on clusters: The disease's k at which, under those measures, as many clusters are of one case.

From clusters it matches their mean size; or, if some are still going or R is above 1, the share with over 20 cases.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.optimize import newton

from renewal import ConvergenceError, solve
from renewal.estimation.profiles import reaches
from renewal.estimation.response import DELAY, Period
from scenarios import (
    Array,
    Estimate,
    FrozenMap,
    InputError,
    Scenario,
    UnsupportedError,
    Varied,
    cautions,
    interval_about,
    shared_map,
)

_SUCCESS, _DETECTION = "tracing.manual.success", "isolation.detection"
_TOLERANCE = 1e-2  # far below what any line list can tell
_UNKNOWN = Estimate(None)
_SUCCESSES = np.array([0, 0.35, 0.7, 1])
_ENDS, _SCORE = np.array([0.025, 0.5, 0.975]), 1.96
_LEAST, _MOST = 0.01, 30  # times the R observed: the ends of a prior, where the data hardly set them
# What a line list does not show, with the furthest that each could be off either way.
_ASSUMED = {
    _DETECTION: (0.05, 1),
    "isolation.compliance": (0, 1),
    "isolation.leak": (0, 1),
    "disease.asymptomatic": (0, 0.9),
}

# A scenario's R, or something that rises with it, as some data would show it; to a tolerance.
Measure = Callable[[Scenario, float], float]


def lasting_r(scenario: Scenario, tolerance: float = _TOLERANCE) -> float:
    return solve(scenario, tolerance=tolerance).reproduction_number


def _log_of(measure: Measure, scenario: Scenario, tolerance: float = _TOLERANCE) -> float:
    return math.log(max(measure(scenario, tolerance), 1e-6))


class _Doubt:
    """How a scenario's priors move the logarithm of a `measure`, from a solve at each end of each.

    `ends` are those of its 95% interval, and `mean` its mean, from its value as stated. `reach` is half of the interval
    as if the moves were linear, and `covariances` are that reach times its correlation with each prior.
    """

    def __init__(self, scenario: Scenario, measure: Measure) -> None:
        priors = scenario.uncertainty
        values = {key: self._quantiles(scenario, key) for key in priors}
        centre = scenario.replace({key: median for key, (_, median, _) in values.items()})
        at_ends = [centre.replace({key: end}) for key, own in values.items() for end in own[::2]]
        stated, middle, *others = shared_map(partial(_log_of, measure), [scenario, centre, *at_ends])
        moves = np.reshape(others, (-1, 2)) - middle
        given = np.reshape(
            [own.correlation.get(key, 0) for own in priors.values() for key in priors], [len(priors)] * 2
        )
        slopes = np.diff(moves)[:, 0] / 2
        covariances = (np.eye(len(priors)) + np.where(given, given, given.T)) @ slopes
        self.covariances, self.reach = (
            dict(zip(priors, covariances.tolist(), strict=True)),
            (slopes @ covariances) ** 0.5,
        )
        self.mean = middle - stated + moves.sum() / 2 / _SCORE**2
        self.ends = middle - stated + reaches(moves) * (-1, 1) * self.reach / max(np.linalg.norm(slopes), 1e-9)

    @staticmethod
    def _quantiles(scenario: Scenario, key: str) -> list[float]:
        kind, value = scenario.number_kind(key), scenario.get(key)
        found = scenario.uncertainty[key].quantile(_ENDS, kind, getattr(value, "median", value))
        return list((np.round(found) if kind.unit == "count" else found).tolist())


def r0_giving(scenario: Scenario, key: str, measure: Measure, number: float) -> float:
    """The value of that `key`, an R0, at which the scenario's `measure` is that `number`."""

    @cache
    def excess(log_r0: float) -> float:
        return _log_of(measure, scenario.replace({key: math.exp(log_r0)}), 1e-3) - math.log(number)

    try:
        start = math.log(scenario.get(key) or 2 * number)
        return math.exp(newton(excess, start, x1=start - excess(start) + 1e-4, tol=1e-3, maxiter=20))
    except (InputError, RuntimeError, OverflowError) as failure:
        cause = failure.problem if isinstance(failure, UnsupportedError) else "Check that they are not too strong."
        raise InputError(f"No R0 was found that gives these data under this scenario's measures. {cause}") from None


def giving(scenario: Scenario, observed: Estimate, key: str, measure: Measure = lasting_r) -> Scenario:
    """The scenario with the R0, as that `key`, that gives the R `observed`, and a prior that gives its interval.

    The data show R, so whatever else is uncertain leaves R0 less sure and R no less. R0's prior is wider for that, and
    is correlated with the others so as to undo them.
    """
    value = observed.value or (observed.high or 1) / _MOST
    ends = np.clip([observed.low or 0, observed.high or np.inf], value * _LEAST, value * _MOST)
    r0 = r0_giving(scenario, key, measure, value)
    scenario = scenario.replace({key: r0})
    doubt = _Doubt(scenario, measure)
    below, above = np.hypot(np.log(ends / value), doubt.reach)
    numbers = value * np.exp(np.array([-below, 0, above]) - doubt.mean)
    low, median, high = shared_map(partial(r0_giving, scenario, key, measure), numbers.tolist())
    prior = interval_about(median, min(low, r0), max(high, r0), scenario.number_kind(key))
    correlations = {name: round(-2 * own / (below + above), 5) for name, own in doubt.covariances.items()}
    correlation = FrozenMap({name: float(own) for name, own in correlations.items() if own})
    return scenario.replace({"uncertainty": {key: replace(prior, correlation=correlation)}})


@dataclass(frozen=True)
class Predicted:
    """The `scenario` with the keys `measured`, and its R. `nearest_share` is given if no `success` gives that seen."""

    scenario: Scenario | None = None
    measured: tuple[str, ...] = ()
    number: Estimate = _UNKNOWN
    success: Estimate = _UNKNOWN
    nearest_share: float | None = None
    cautions: tuple[str, ...] = ()


def _known_share(scenario: Scenario, success: float) -> float:
    own = scenario.replace({_SUCCESS: success})
    return solve(own, tolerance=_TOLERANCE).known_contact_share().value if own.traces else 0.0


def _prior(scenario: Scenario, key: str, found: Estimate) -> dict[str, object]:
    """Its interval, kept off the edges of the key's range."""
    kind, edge = scenario.number_kind(key), 1e-3
    low, value, high = np.clip([found.low or 0, float(found), found.high or 0], edge, kind.high - edge).tolist()
    if low < float(found) < high:
        return {f"uncertainty.{key}": interval_about(value, low, high, kind)}
    uniform = {"family": "uniform", "low": found.low or 0, "high": found.high}
    return {f"uncertainty.{key}": uniform} if low < high else {}


def _success_giving(scenario: Scenario, known: Estimate) -> tuple[Estimate, float | None]:
    """Tracing's success; and the nearest share, if none gives that seen."""
    shares: Array = np.array(shared_map(partial(_known_share, scenario), _SUCCESSES.tolist()))
    fine, share = np.linspace(0, 1, 1001), float(known)
    values = np.interp([known.value, known.low, known.high], PchipInterpolator(_SUCCESSES, shares)(fine), fine)
    nearest = None if shares[0] - 0.005 <= share <= shares[-1] else float(np.clip(share, shares[0], shares[-1]))
    return Estimate(*values.round(3).tolist()), nearest


def _detection(scenario: Scenario, never: Estimate) -> Estimate:
    """The listed cases that were never isolated may be among those that the scenario misses, or come on top."""
    assumed, (share, most, least) = scenario.isolation.detection, 1 - np.array([never.value, never.low, never.high])
    return Estimate(*np.round([min(assumed, share), assumed * least, max(assumed, most)], 3).tolist())


def _predict(scenario: Scenario, period: Period) -> Predicted:
    measured, unmeasured, success, nearest_share = list[str](), dict[str, object](), _UNKNOWN, None
    if period.delay:
        scenario = period.with_delay(scenario)
        scenario = scenario.replace(_prior(scenario, f"{DELAY}.mean", period.delay.bounded))
        measured.append(DELAY)
    else:
        days = max(scenario.isolation.delay.mean, 2)
        unmeasured |= {DELAY: days, f"uncertainty.{DELAY}": {"low": days / 4, "high": 4 * days}}
    if period.never_isolated.value is not None:
        detection = _detection(scenario, period.never_isolated)
        scenario = scenario.replace({_DETECTION: detection.value} | _prior(scenario, _DETECTION, detection))
        measured.append(_DETECTION)
    can_trace = not Varied(scenario, (_SUCCESS,)).blocked()
    if can_trace and period.known_contacts.value is not None:
        success, nearest_share = _success_giving(scenario, period.known_contacts)
        scenario = scenario.replace({_SUCCESS: success.value} | _prior(scenario, _SUCCESS, success))
        measured.append(_SUCCESS)
    elif can_trace and scenario.tracing.manual.success:
        unmeasured[f"uncertainty.{_SUCCESS}"] = {"family": "uniform", "low": 0, "high": 1}
    number, doubted = lasting_r(scenario), scenario.replace(unmeasured)
    low, high = (lasting_r(doubted) * np.exp(_Doubt(doubted, lasting_r).ends)).tolist()
    fitted = Estimate(number, min(low, number), max(high, number))
    return Predicted(scenario, tuple(measured), fitted, success, nearest_share, cautions.of_queues(scenario))


def predict(period: Period) -> Predicted:
    """R under the period's scenario with the response as measured. Nothing, if there is none that the theory can solve.

    Tracing's success is the value at which the scenario gives the share of known contacts that was seen. R's interval
    is from those of the measures, from the scenario's priors, and from a wide one for a measure that the list lacks.
    """
    try:
        return _predict(period.scenario, period) if period.scenario else Predicted()
    except (UnsupportedError, ConvergenceError) as failure:
        return Predicted(cautions=(f"Nothing is predicted. {getattr(failure, 'problem', failure)}",))


def _value_giving(scenario: Scenario, now: float, number: float, key: str) -> float | None:
    """About where one key alone would give that R: by a straight line to each end of its range, and one step more."""
    own = float(scenario.get(key))
    for end in _ASSUMED[key]:
        try:
            at_end = now if end == own else lasting_r(scenario.replace({key: end}))
            if (at_end - number) * (now - number) < 0:
                guess = own + (end - own) * (number - now) / (at_end - now)
                points = sorted([(now, own), (lasting_r(scenario.replace({key: guess})), guess), (at_end, end)])
                return float(np.interp(number, *np.transpose(points)))
        except InputError:  # that end is not allowed, or is beyond the theory
            continue
    return None


def explanations(scenario: Scenario, predicted: float, observed: float) -> dict[str, float]:
    """For each assumption that could alone explain the R observed, about the value that would."""
    values = shared_map(partial(_value_giving, scenario, predicted, observed), list(_ASSUMED))
    found = {key: value for key, value in zip(_ASSUMED, values, strict=True) if value is not None}
    if predicted > 0:
        r0 = solve(scenario).r0 * observed / predicted
        found = {"disease.r0": r0 * observed / lasting_r(scenario.replace({"disease.r0": r0})) if r0 else 0.0} | found
    return found
