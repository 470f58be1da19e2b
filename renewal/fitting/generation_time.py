"""The generation time, by maximum likelihood from transmission pairs (Ferretti et al. 2020)."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from renewal.results import ConvergenceError
from renewal.transmission.curve import infectiousness
from scenarios import Distribution, InputError, Pairs, Scenario, load
from scenarios.distributions.families import build_law
from scenarios.distributions.laws import Array, Law
from scenarios.values import FrozenMap

if TYPE_CHECKING:
    import pandas as pd

_FAMILIES = {"weibull": ("shape", "scale"), "gamma": ("shape", "scale"), "lognormal": ("meanlog", "sdlog")}
_PROFILE_DROP = special.chdtri(1, 0.05) / 2
_FEWEST_PAIRS = 3
_REACH = 4.0  # how far from the estimate a parameter's logarithm is followed
_IMPOSSIBLE = 1e12


@dataclass(frozen=True)
class FamilyFit:
    """One family's fit. `intervals` are 95% profile-likelihood intervals; an open end is None."""

    distribution: Distribution
    aic: float
    intervals: FrozenMap[tuple[float | None, float | None]]

    def to_dict(self) -> dict[str, Any]:
        law = self.distribution
        summary = {"mean": law.mean, "sd": law.sd, "median": law.median, "intervals": dict(self.intervals)}
        return {"family": law.family, "parameters": dict(law.parameters), "aic": self.aic} | summary


@dataclass(frozen=True)
class Fit:
    """The families in order of AIC, and what the best says about transmission before onset."""

    families: tuple[FamilyFit, ...]
    presymptomatic: float
    presymptomatic_interval: tuple[float, float]  # 95%, for the share among these pairs
    pair_probabilities: tuple[float, ...] = field(repr=False)
    pairs: Pairs = field(repr=False)
    base: Scenario = field(repr=False)

    @property
    def distribution(self) -> Distribution:
        return self.families[0].distribution

    @property
    def family(self) -> str:
        return self.distribution.family

    @property
    def parameters(self) -> dict[str, float]:
        return self.distribution.parameters

    @property
    def aic(self) -> float:
        return self.families[0].aic

    def to_frame(self) -> "pd.DataFrame":
        """Each pair's probability that it was transmitted before the source's onset."""
        import pandas as pd

        columns = {"pair": self.pairs.labels, "row": self.pairs.rows, "presymptomatic": self.pair_probabilities}
        return pd.DataFrame(columns)

    def to_scenario(self) -> Scenario:
        """The base scenario with the fitted generation time, and its intervals as uncertainty."""
        fitted = self.distribution
        if self.family == "gamma":  # priors are independent, which its shape and scale are far from being
            fitted = Distribution("gamma", mean=fitted.mean, sd=fitted.sd)
        changes: dict[str, Any] = {"disease.generation_time": fitted, "name": ""}
        changes["description"] = f"Generation time fitted to {len(self.pairs)} transmission pairs"
        changes["disease.latent_period"] = 0  # the fit describes the whole curve
        for name in fitted.parameters:
            low, high = self.families[0].intervals[name]
            if low is not None and high is not None:
                changes[f"uncertainty.disease.generation_time.{name}"] = {"low": low, "high": high}
        return self.base.replace(changes)

    def to_dict(self) -> dict[str, Any]:
        each = zip(self.pairs.labels, self.pairs.rows.tolist(), self.pair_probabilities, strict=True)
        return self.families[0].to_dict() | {
            "presymptomatic": self.presymptomatic,
            "presymptomatic_interval": self.presymptomatic_interval,
            "families": [family.to_dict() for family in self.families],
            "pairs": [{"pair": label, "row": row, "presymptomatic": chance} for label, row, chance in each],
        }


def _daily(law: Law, days: int) -> Array:
    """The mass on [j − ½, j + ½] for j = 0, 1, ..., from whichever side keeps it accurate."""
    edges = np.arange(days + 1) - 0.5
    below = law.cdf(edges)
    return np.asarray(np.where(below[1:] < 0.5, np.diff(below), -np.diff(law.sf(edges))))


def _evidence(pairs: Pairs, incubation: Law, rate: float) -> Array:
    """[(all, before onset), pair, g]: the likelihood of each pair if its generation time is g days."""
    longest = int((pairs.latest[:, 1] - pairs.earliest[:, 0]).max()) + 1
    onset_after = _daily(incubation, int((pairs.onsets - pairs.earliest).max()) + 1)
    evidence = np.zeros((2, len(pairs), longest))
    for pair, (onsets, earliest, latest) in enumerate(zip(pairs.onsets, pairs.earliest, pairs.latest, strict=True)):
        source, recipient = (np.arange(first, last + 1) for first, last in zip(earliest, latest, strict=True))
        source_weight = np.exp(rate * pairs.growing[pair] * (source - onsets[0])) * onset_after[onsets[0] - source]
        gaps = np.arange(earliest[1] - latest[0], latest[1] - earliest[0] + 1)
        for kind, allowed in enumerate((True, recipient < onsets[0])):
            joint = np.correlate(allowed * onset_after[onsets[1] - recipient], source_weight, "full")
            evidence[kind, pair, gaps[gaps >= 0]] = joint[gaps >= 0]
    pairs.refuse(evidence[0].sum(axis=1) <= 0, "the scenario's incubation period makes these dates impossible")
    return evidence


def _cost(evidence: Array, family: str, names: tuple[str, str]) -> Callable[[Any], float]:
    """The negative log-likelihood, as a function of the logarithms of two parameters."""

    def cost(logs: Any) -> float:
        parameters = {name: log if name == "meanlog" else np.exp(log) for name, log in zip(names, logs, strict=True)}
        with np.errstate(all="ignore"):
            try:
                value = -np.log(evidence @ _daily(build_law(family, parameters), evidence.shape[1])).sum()
            except ValueError:
                return _IMPOSSIBLE
        return float(value) if np.isfinite(value) else _IMPOSSIBLE

    return cost


def _profile(cost: Callable[[Any], float], best: Array, which: int) -> list[float | None]:
    """Where the profile likelihood of one log-parameter has fallen to the 95% level, on each side."""
    from scipy.optimize import brentq, minimize_scalar

    level, other = cost(best) + _PROFILE_DROP, best[1 - which]

    def excess(value: float) -> float:
        def along(nuisance: float) -> float:
            return cost((nuisance, value) if which else (value, nuisance))

        # A coarse look first, since the cost is flat wherever the data are impossible.
        centre = min(other + np.linspace(-_REACH, _REACH, 17), key=along)
        return float(
            float(minimize_scalar(along, bounds=(centre - 0.5, centre + 0.5), options={"xatol": 1e-4}).fun) - level
        )

    ends: list[float | None] = []
    for side in (-1, 1):
        inner, end = best[which], None
        for outer in best[which] + side * _REACH / 2.0 ** np.arange(5, -1, -1):
            if excess(outer) > 0:
                end = float(brentq(excess, inner, outer, xtol=1e-4))
                break
            inner = outer
        ends.append(end)
    return ends


def _fit_family(evidence: Array, family: str, typical: float) -> FamilyFit:
    from scipy.optimize import minimize

    def logs_of(law: Distribution, names: tuple[str, str]) -> Array:
        return np.array([law.parameter(n) if n == "meanlog" else np.log(law.parameter(n)) for n in names])

    own = _FAMILIES[family]
    start = logs_of(Distribution(family, mean=typical, sd=typical / 1.5), own)
    found = minimize(_cost(evidence, family, own), start, method="Nelder-Mead", options={"xatol": 1e-7, "fatol": 1e-8})
    try:
        best = Distribution(
            family, **{n: x if n == "meanlog" else np.exp(x) for n, x in zip(own, found.x, strict=True)}
        )
    except InputError:
        best = None
    # Below a quarter of a day, whole-day data cannot tell one spread from another.
    if best is None or not found.success or found.fun >= _IMPOSSIBLE or best.sd < 0.25:
        raise ConvergenceError(
            f"These pairs do not determine a {family} generation time. Add pairs, or narrow their exposure windows."
        )
    intervals = {}
    for names in (own, ("mean", "sd")):
        for which, name in enumerate(names):
            ends = _profile(_cost(evidence, family, names), logs_of(best, names), which)
            low, high = (end if end is None or name == "meanlog" else float(np.exp(end)) for end in ends)
            intervals[name] = (low, high)
    return FamilyFit(best, 2 * float(found.fun) + 4, FrozenMap(intervals))


def _share_interval(chances: Array) -> tuple[float, float]:
    """The central 95% of the share of pairs that are pre-symptomatic, each by its own chance."""
    laws = [np.array([1 - chance, chance]) for chance in chances]
    while len(laws) > 1:
        laws = [np.convolve(laws[i], laws[i + 1]) if i + 1 < len(laws) else laws[i] for i in range(0, len(laws), 2)]
    low, high = np.searchsorted(np.cumsum(laws[0]), [0.025, 0.975]) / len(chances)
    return float(low), float(high)


def fit(pairs: Pairs, scenario: Scenario | None = None) -> Fit:
    """Fit Weibull, gamma and lognormal generation times. `scenario` gives the incubation period and growth rate."""
    base = scenario or load("ferretti2020")
    if not isinstance(base, Scenario):
        raise InputError("A survey scenario has no incubation period. Give an outbreak scenario.")
    if len(pairs) < _FEWEST_PAIRS:
        raise InputError(f"{pairs.source} has {len(pairs)} pairs. Two parameters need at least {_FEWEST_PAIRS}.")
    rate = infectiousness(base).growth_rate if pairs.growing.any() else 0.0
    if rate is None:
        raise InputError("The scenario has no growth rate to correct for. Set disease.doubling_time.")
    everything, before_onset = _evidence(pairs, base.disease.incubation.law, rate)
    typical = max(float(np.mean(everything @ np.arange(everything.shape[1]) / everything.sum(axis=1))), 0.5)
    families = sorted((_fit_family(everything, family, typical) for family in _FAMILIES), key=lambda f: f.aic)
    daily = _daily(families[0].distribution.law, everything.shape[1])
    chances = np.clip(before_onset @ daily / (everything @ daily), 0, 1)
    return Fit(tuple(families), float(chances.mean()), _share_interval(chances), tuple(chances.tolist()), pairs, base)
