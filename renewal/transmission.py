"""Transmission with no intervention: its timing and mixing, and so R0, r, θ and the curve β(τ) with its four routes.

Each is an expectation over delays, so the rules of quadrature come first.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from renewal.results import ConvergenceError
from renewal.scope import check_scope
from scenarios import (
    Absence,
    AnyScenario,
    Array,
    Daily,
    DataFrame,
    Fixed,
    FrozenMap,
    InputError,
    Law,
    Reason,
    Refusal,
    Result,
    Scenario,
    Shifted,
    Values,
    Variations,
    data_frame,
)

TAIL_CUT = 1e-12
_LOWEST_SCORE, _HIGHEST_SCORE = -7.0, 8.0  # the upper end reaches past the cut, to show whether it matters
ROUTES = ("presymptomatic", "symptomatic", "asymptomatic", "environmental")
# A rate is withheld once the tail beyond the cut holds this share of the discounted transmission.
TAIL_SHARE = 1e-5


class Rule(NamedTuple):
    """Σ weights·f(times) ≈ E f(X), over the last axis. `past_cut` marks the nodes beyond `TAIL_CUT`."""

    times: Array
    weights: Array
    past_cut: Array


def unshifted(law: Law) -> Law:
    return law.base if isinstance(law, Shifted) else law


def is_fixed(law: Law) -> bool:
    return isinstance(unshifted(law), Fixed)


def normal_scores(level: int) -> tuple[Array, Array]:
    """The trapezoid rule for a standard normal. Each level has √2 times the nodes of the last."""
    scores = np.arange(_LOWEST_SCORE, _HIGHEST_SCORE, 0.7 / 2 ** (level / 2))
    weights = np.exp(-(scores**2) / 2)
    return scores, weights / weights.sum()


def rule(law: Law, level: int, start: Values = 0.0) -> Rule:
    """A rule for X given X ≥ `start`.

    X is written as a function of a normal score, in which the trapezoid rule converges geometrically
    for every smooth family, whatever its time scale, its tail or its behaviour at 0.
    """
    base = unshifted(law)
    if isinstance(base, Fixed):
        return Rule(np.atleast_1d(law.quantile(np.array([0.5]))), np.ones(1), np.zeros(1, bool))
    kept = law.sf(start)
    if isinstance(base, Daily):
        return _rule_by_day(law, base, level, kept)
    scores, weights = normal_scores(level)
    above = special.ndtr(-scores)
    times = law.isf(kept * above)
    early = law.quantile(np.minimum(law.cdf(start) + kept * special.ndtr(scores), 0.5))
    return Rule(np.maximum(np.where(kept * above > 0.5, early, times), start), weights, above < TAIL_CUT)


def _rule_by_day(law: Law, table: Daily, level: int, kept: Values) -> Rule:
    """Gauss–Legendre nodes within each day, since the density jumps between days."""
    points, weights = np.polynomial.legendre.leggauss(2 + level + level**2 // 8)
    edges = np.clip(1 - np.append(0.0, np.cumsum(table.bins[1])), 0, None)
    upper = np.minimum(np.repeat(edges[:-1], len(points)), kept)
    lower = np.minimum(np.repeat(edges[1:], len(points)), kept)
    days = len(edges) - 1
    above = lower + (upper - lower) * np.tile((1 + points) / 2, days)
    mass = (upper - lower) * np.tile(weights / 2, days) / kept
    return Rule(law.isf(above), mass, np.zeros(days * len(points), bool))


def discount(rate: Values, times: Array) -> Array:
    """e^(−rate·times), kept finite: a tail that would overflow is caught by the test of the cut."""
    return np.asarray(np.exp(np.minimum(-rate * times, 300.0)))


def total(values: Array) -> Array:
    """The sum over the nodes, kept as a column."""
    return np.asarray(values.sum(axis=-1, keepdims=True))


@dataclass(frozen=True)
class Mixing:
    """Axes are (class, age, setting), with the symptomatic class first."""

    shares: Array  # [class, age]
    infections: Array  # [class, age, setting], scaled to R0 = 1
    destinations: Array  # [age, setting, contact's age]
    contact_r0: float  # what the contacts and attack rates give unscaled
    asymptomatic_transmission: float  # share of transmission, at the stable age distribution


def mixing(scenario: Scenario) -> Mixing:
    settings, asymptomatic = scenario.resolved_settings(), scenario.asymptomatic_by_age
    relative = np.full(len(asymptomatic), scenario.disease.asymptomatic_infectiousness)
    symptomatic = np.ones(len(asymptomatic))
    if scenario.disease.asymptomatic_relative_to == "average":
        symptomatic = (1 - asymptomatic * relative) / (1 - asymptomatic)
    shares = np.array([1 - asymptomatic, asymptomatic])
    contacts = np.stack([setting.contacts * setting.infections_per_contact for setting in settings], axis=1)
    totals = contacts.sum(axis=-1)
    infections = np.array([symptomatic, relative])[:, :, None] * totals
    destinations = contacts / np.where(totals > 0, totals, 1)[:, :, None]

    eigenvalues, vectors = np.linalg.eig(np.einsum("ci,cis,isj->ji", shares, infections, destinations))
    leading = np.argmax(eigenvalues.real)
    r0 = max(float(eigenvalues[leading].real), 0.0)
    if r0 == 0:
        if scenario.disease.r0 or scenario.disease.doubling_time:
            raise InputError("The contacts sustain no transmission, so cannot be scaled to disease.r0. Unset it.")
        return Mixing(shares, infections, destinations, 0.0, 0.0)
    by_class = np.einsum("ci,cis,i->c", shares, infections, np.abs(vectors[:, leading]))
    return Mixing(shares, infections / r0, destinations, r0, float(by_class[1] / by_class.sum()))


def _split_at_onset(scenario: Scenario, level: int) -> tuple[Rule, Array]:
    """For each incubation period, one rule before onset and one after, since the route changes there."""
    disease = scenario.disease
    onset, timing = rule(disease.incubation.law, level), disease.timing.law
    onsets = onset.times[:, None]
    origin = onsets if disease.around_onset else np.zeros_like(onsets)
    kept = np.maximum(timing.sf(disease.latent_period - origin), 1e-300)
    late = np.minimum(timing.sf(onsets - origin), kept)
    scores, weights = normal_scores(min(level, 3))
    above = special.ndtr(-scores)
    survival = np.hstack([late + (kept - late) * above, late * above])
    times = np.maximum(origin + timing.isf(np.clip(survival, 1e-300, 1 - 1e-16)), disease.latent_period)
    mass = np.hstack([(kept - late) * weights, late * weights]) / kept * onset.weights[:, None]
    past_cut = onset.past_cut[:, None] | np.hstack([above < 0, above < TAIL_CUT])
    after = np.broadcast_to(np.repeat([0.0, 1.0], len(scores)), times.shape)
    return Rule(times.ravel(), mass.ravel(), past_cut.ravel()), after.ravel()


def is_batched(rows: Variations[Scenario]) -> bool:
    """Whether all rows can be handled as arrays at once."""
    base = rows.base
    if base.settings or base.population.asymptomatic or base.disease.generation_time is None:
        return False
    return not rows.columns.keys() & base.DERIVED and not is_fixed(rows.law("disease.incubation"))


def timing_rule(rows: Variations[Scenario], level: int) -> tuple[Rule, Array]:
    """A rule over the age at shedding, with the chance at each node that onset has passed."""
    generation_time = rows.base.disease.generation_time
    if generation_time is None or (is_fixed(rows.law("disease.incubation")) and not generation_time.is_fixed):
        return _split_at_onset(rows.base, level)
    shedding = rule(rows.law("disease.generation_time"), level, rows.number("disease.latent_period"))
    return shedding, rows.law("disease.incubation").cdf(shedding.times)


def asymptomatic_transmission(rows: Variations[Scenario]) -> Values:
    """The share of all transmission that comes from asymptomatic cases."""
    if rows.base.settings or rows.base.population.asymptomatic:
        return mixing(rows.base).asymptomatic_transmission
    share = rows.number("disease.asymptomatic")
    weighted = share * rows.number("disease.asymptomatic_infectiousness")
    if rows.base.disease.asymptomatic_relative_to == "average":
        return weighted
    return weighted / np.maximum(1 - share + weighted, 1e-300)


def lag_factor(rate: Values, lag: Rule, environmental: Values) -> tuple[Array, Array, Array]:
    """The discount from shedding to infection; the mean lag under it; and the share of it past the cut."""
    lagged = environmental * lag.weights * discount(rate, lag.times)
    factor = np.maximum(1 - environmental + total(lagged), 1e-300)
    return factor, total(lagged * lag.times) / factor, total(lagged * lag.past_cut) / factor


def euler_lotka(births: Array, shedding: Rule, lag: Rule, environmental: Values, rate: Values = 0.0) -> Array:
    """The r at which Σ births·e^(−rτ), lag included, is 1. Newton's method, on a convex logarithm."""
    for _ in range(200):
        discounted = births * discount(rate, shedding.times)
        factor, mean_lag, _ = lag_factor(rate, lag, environmental)
        mass = np.maximum(total(discounted), 1e-300)
        imbalance = np.log(mass) + np.log(factor)
        rate = rate + imbalance / (total(discounted * shedding.times) / mass + mean_lag)
        if np.all(np.abs(imbalance) < 1e-11):
            return np.asarray(rate)
    raise ConvergenceError("The growth rate did not converge. Check the timing of transmission, and R0.")


def given_rate(rows: Variations[Scenario]) -> Values | None:
    """The uncontrolled growth rate, where the scenario gives it as a doubling time."""
    doubling = None if "disease.r0" in rows.columns else rows.number("disease.doubling_time")
    return None if doubling is None else np.log(2) / doubling


def basic_number(rows: Variations[Scenario], shedding: Rule, lag: Rule) -> Values:
    """R0: as given, or from the doubling time by ∫β(τ)e^(−rτ)dτ = 1, or from the contacts."""
    rate = given_rate(rows)
    if rate is not None:
        factor, _, _ = lag_factor(rate, lag, rows.number("disease.environmental"))
        return np.asarray(1 / np.maximum(factor * total(shedding.weights * discount(rate, shedding.times)), 1e-300))
    r0 = rows.number("disease.r0")
    return mixing(rows.base).contact_r0 if r0 is None else r0


def _summary_at(rows: Variations[Scenario], level: int) -> Array:
    shedding, after_onset = timing_rule(rows, level)
    lag, environmental = (rule(rows.law("disease.environmental_lag"), level), rows.number("disease.environmental"))
    r0, asymptomatic = basic_number(rows, shedding, lag), asymptomatic_transmission(rows)
    rate = given_rate(rows)
    if rate is None:
        rate = euler_lotka(np.where(r0 > 0, r0, 1) * shedding.weights, shedding, lag, environmental)
    discounted = shedding.weights * discount(rate, shedding.times)
    past_cut = total(discounted * shedding.past_cut) / np.maximum(total(discounted), 1e-300)
    exists = (r0 > 0) & (past_cut + lag_factor(rate, lag, environmental)[2] < TAIL_SHARE)

    direct = (1 - environmental) * (1 - asymptomatic)
    late = total(shedding.weights * after_onset) / total(shedding.weights)  # so that all of it is exactly 1
    shares = [direct * (1 - late), direct * late, (1 - environmental) * asymptomatic, environmental]
    columns = [
        r0,
        *(r0 * share for share in shares),
        np.where(r0 > 0, 1 - shares[1], np.nan),
        np.where(exists, np.maximum(1 - r0 * direct * total(discounted * after_onset), 0), np.nan),
        np.where(exists, rate, np.nan),
    ]
    return np.hstack([np.broadcast_to(column, (len(rows), 1)) for column in columns])


SUMMARY = ("r0", *ROUTES, "theta", "theta_observed", "growth_rate")


def refine(
    evaluate: Callable[[Variations[Scenario], int], Array],
    rows: Variations[Scenario],
    goal: float,
    accepted: float,
    agreements: int = 2,
) -> tuple[Array, Array]:
    """Values and errors, from ever finer rules until successive ones agree within `goal`.

    Both limits are relative for values above 1. Kinks make convergence irregular, so one agreement
    may be chance: `agreements` in a row are needed. NaN stands for a value that does not exist.
    """
    values = evaluate(rows, 0)
    changes = np.full((agreements, *values.shape), np.inf)
    pending = np.arange(len(rows))
    for level in range(1, 13):
        finer, coarser = evaluate(rows.rows(pending), level), values[pending]
        change = np.nan_to_num(np.abs(finer - coarser), nan=np.inf)
        changes[level % agreements, pending] = np.where(np.isnan(finer) & np.isnan(coarser), 0, change)
        values[pending] = finer
        scaled = changes.max(axis=0) / np.fmax(np.abs(values), 1)
        pending = np.flatnonzero((scaled > goal).any(axis=1))
        if not len(pending):
            break
    if scaled.max() > accepted:
        raise ConvergenceError(
            f"The quadrature reached an error of {scaled.max():.1e}, not {accepted:.1e}. Give a larger "
            "tolerance, or smoother distributions."
        )
    return values, changes.max(axis=0) + 1e-11 * np.fmax(np.abs(values), 1)


def summarise(rows: Variations[Scenario], goal: float = 1e-8, agreements: int = 2) -> tuple[Array, Array]:
    """For each row, the quantities named in `SUMMARY`, and their errors."""
    if len(rows.columns) and not is_batched(rows):
        values, errors = zip(*(summarise(Variations(row, {}), goal, agreements) for row in rows), strict=True)
        return np.vstack(values), np.vstack(errors)
    return refine(_summary_at, rows, goal, max(goal, 1e-4), agreements)


@dataclass(frozen=True)
class Infectiousness(Result):
    """Transmission with no intervention.

    Attributes
    ----------
    scenario
        What was solved.
    r0, routes
        R0, and its pre-symptomatic, symptomatic, asymptomatic and environmental parts.
    theta, theta_observed
        The share not directly from cases with symptoms; and that share at one moment of uncontrolled growth.
    growth_rate
        r per day.
    errors, reasons
        By name: a bound on each error, and why any value is None.
    """

    _DERIVED = ("doubling_time", "errors", "reasons")

    scenario: Scenario = field(repr=False)
    r0: float
    routes: FrozenMap[float]
    theta: float | None
    theta_observed: float | None
    growth_rate: float | None
    errors: FrozenMap[float] = field(repr=False)
    reasons: FrozenMap[Reason] = field(repr=False)

    @property
    def doubling_time(self) -> float | None:
        """None unless the outbreak grows."""
        return float(np.log(2) / self.growth_rate) if self.growth_rate and self.r0 > 1 else None

    def curve(self, days: ArrayLike | None = None) -> DataFrame:
        """β(τ), the mean rate of transmission by age of infection.

        Parameters
        ----------
        days
            The ages wanted. By default, enough for all but the last 0.05% of transmission.

        Returns
        -------
        pandas.DataFrame
            A row per day, and a column per route.

        Raises
        ------
        InputError
            If the generation time is fixed.
        """
        disease, rows = self.scenario.disease, Variations(self.scenario, {})
        if disease.timing.is_fixed:
            raise InputError("A fixed disease.generation_time is a spike, not a curve. Give a distribution.")
        lag = rule(disease.environmental_lag.law, 8)
        if days is None:
            (times, weights, _), _ = timing_rule(rows, 4)
            order = np.argsort(times)
            end = times[order][np.searchsorted(np.cumsum(weights[order]), 0.9995)]
            days = np.linspace(0, end + (disease.environmental_lag.mean if disease.environmental else 0), 401)
        days = np.atleast_1d(np.asarray(days, float))
        shedding, late = _shedding_density(self.scenario, days)
        lagged = np.zeros((len(days), len(lag.times)))
        if disease.environmental:
            fine = np.linspace(0, max(days.max(), 1e-9), 2001)
            lagged = np.interp(days[:, None] - lag.times, fine, _shedding_density(self.scenario, fine)[0], left=0)
        asymptomatic, direct = asymptomatic_transmission(rows), self.r0 * (1 - disease.environmental)
        columns = (
            direct * (1 - asymptomatic) * (shedding - late),
            direct * (1 - asymptomatic) * late,
            direct * asymptomatic * shedding,
            self.r0 * disease.environmental * (lagged @ lag.weights),
        )
        return data_frame(dict(zip(ROUTES, columns, strict=True)), index=days).rename_axis("day")


def _shedding_density(scenario: Scenario, days: Array) -> tuple[Array, Array]:
    """The density of the age at shedding, and the part of it that comes after onset."""
    disease = scenario.disease
    timing, latent = disease.timing.law, disease.latent_period
    days = np.where(days == 0, 1e-6, days)  # some densities are infinite at 0
    if disease.around_onset is None:
        density = (days >= latent) * timing.pdf(days) / timing.sf(latent)
        return density, density * disease.incubation.cdf(days)
    # Incubation periods at even steps of probability, below and above each day.
    steps = (np.arange(1000) + 0.5) / 1000
    passed = disease.incubation.cdf(days)[:, None]
    parts = []
    for low, width in ((0, passed), (passed, 1 - passed)):
        onset = disease.incubation.quantile(np.clip(low + width * steps, 1e-15, 1 - 1e-15))
        density = timing.pdf(days[:, None] - onset) / np.maximum(timing.sf(latent - onset), 1e-300)
        parts.append((days >= latent) * (width * density).mean(axis=1))
    return parts[0] + parts[1], parts[0]


def infectiousness(scenario: AnyScenario) -> Infectiousness:
    """R0, its routes, θ and the growth rate, all with no intervention.

    Parameters
    ----------
    scenario
        An outbreak scenario. Its measures are left out.

    Returns
    -------
    Infectiousness
        Those, and the curve β(τ).

    Raises
    ------
    UnsupportedError
        For a survey scenario, or one with households, homophily or a cap on infectiousness.

    Examples
    --------
    >>> import renewal, scenarios
    >>> round(renewal.infectiousness(scenarios.load("ferretti2020")).r0, 2)
    1.98
    """
    if not isinstance(scenario, Scenario):
        raise Refusal.ONE_GENERATION.error(missing="curve of infectiousness")
    check_scope(scenario, uncontrolled=True)
    values, errors = summarise(Variations(scenario, {}))
    found = {name: float(value) for name, value in zip(SUMMARY, values[0], strict=True) if not np.isnan(value)}
    reason = (Absence.TAIL_DEPENDENT if found["r0"] else Absence.NO_CHAINS).reason()
    shares_reason = {} if found["r0"] else dict.fromkeys(("theta", "theta_observed"), Absence.NO_TRANSMISSION.reason())
    return Infectiousness(
        scenario=scenario,
        r0=found["r0"],
        routes=FrozenMap({route: found[route] for route in ROUTES}),
        theta=found.get("theta"),
        theta_observed=found.get("theta_observed"),
        growth_rate=found.get("growth_rate"),
        errors=FrozenMap({n: float(error) for n, error in zip(SUMMARY, errors[0], strict=True) if n in found}),
        reasons=FrozenMap({name: reason for name in SUMMARY if name not in found} | shares_reason),
    )
