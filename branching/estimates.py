"""Estimates with intervals. Standard errors always come from independent runs, never from cases within one.

Probabilities have the 95% Beta(1, 1) interval, extended to 0 or 1 when all runs agree. Means of counts have a skewed
interval, that of a Poisson count with the same relative error.

Generation sizes, early cases and means by day use control variates: the amount by which the cases of each early
generation were, by chance, more infectious than usual. That has a mean of 0, and each half of the runs is corrected by
a regression on the other half, so the estimate stays unbiased.

- R: Births over parents, in 20 generations of lines of descent, after 12 that are discarded.
- r: The same, with each infection weighted by e^(−rτ) at a trial r, then corrected to where the ratio is 1.
- Generation sizes: Lines from 20 index cases a run, thinned if they grow but never copied.
- Cases by days 10, 20 and 30: A run that a cap stopped sooner is replayed past it, up to ten times `max_cases` (at
  least 200,000, and no further than 5,000,000). A day that some run does not reach by then is null. With fewer than ten
  index cases, runs are added to make up ten per run asked for.
- Mean outbreak size, workload: If R is clearly below 1, runs of 20 index cases to extinction. If clearly above, ten
  late generations of lines of descent. Otherwise null. With a queue, the scenario's own runs, if all die out.
- Size, duration, busiest day: Percentiles of the whole outbreaks. One that a capped run might have raised is marked as
  a lower bound. The busiest day is sought in the first 2,048.
- Incidence by day and generation: From the whole outbreaks, only as far as no cap has cut any run.

A case that is thinned out is still simulated for as long as it could trace back to a followed case or use up its
household, so every count is final. R and r are limits, so they are those of the last phase, with nobody used up. With a
queue for interviews or tests they depend on the outbreak's size, and are null. `max_controllable_r0` is given only
where R is proportional to R0.

An estimate of R, r or a generation's size that would come from 20 runs or fewer, counting each by its share of the
total, is null.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy import special

from scenarios import Absence, Array, Estimate, Percentiles, Quantity, missing

_RUNS_PER_CONTROL = 100

Found: TypeAlias = Mapping[Quantity, Estimate | Percentiles[float] | tuple[Estimate, ...]]


@dataclass(frozen=True)
class _Sampling:
    """How an estimate is distributed. Called, it gives the interval that leaves a chance of `tail` on each side."""

    freedom: float
    unit: float | None = None  # for a count: what one event adds to it
    hits: float | None = None  # for a share of runs: how many are in it, and how many are not
    misses: float = 0

    def __call__(self, value: float, se: float, tail: float) -> tuple[float, float]:
        if self.hits is not None:  # Clopper and Pearson's
            hits, misses = self.hits, self.misses
            low = special.betaincinv(hits, misses + 1, tail) if hits else 0.0
            return float(low), float(special.betaincinv(hits + 1, misses, 1 - tail) if misses else 1.0)
        score = special.stdtrit(self.freedom, 1 - tail)
        if self.unit is None or (value > 0 and se == 0):
            return float(value - score * se), float(value + score * se)
        # A mean of counts is skewed, so it gets the interval of a Poisson count with the same relative error.
        unit = se**2 / value if value > 0 else self.unit
        tail = max(special.ndtr(-score), 1e-300)
        low = unit * special.gammaincinv(value / unit, tail) if value > 0 else 0.0
        return float(low), float(unit * special.gammainccinv(value / unit + 1, tail))


def _sampling_of(found: Estimate) -> _Sampling:
    return found._ends if isinstance(found._ends, _Sampling) else _Sampling(np.inf)


def percentiles(values: Array, finished: Array) -> Percentiles[float]:
    """Over runs, of which those not `finished` have values that would have gone on rising."""
    median, low, high = np.quantile(values, [0.5, 0.05, 0.95], method="inverted_cdf").astype(float).tolist()
    at_most = np.quantile(np.where(finished, values, np.inf), [0.5, 0.95], method="inverted_cdf").tolist()
    return Percentiles(median, low, high, 0.9, median_is_least=at_most[0] > median, high_is_least=at_most[1] > high)


def estimate(value: float, se: float, runs: int, freedom: float, unit: float | None = None) -> Estimate:
    """With a `unit`, the quantity is a count that cannot be negative, and one event adds that much to it."""
    if freedom < 1:
        return Estimate(float(value), reason=Absence.TOO_FEW_RUNS.reason(), runs=runs)
    sampling = _Sampling(freedom, unit)
    return Estimate(float(value), *sampling(value, se, 0.025), float(se), runs=runs, _ends=sampling)


def _share(hits: float, misses: float, runs: int) -> Estimate:
    low, high = special.betaincinv(hits + 1, misses + 1, [0.025, 0.975]).tolist()
    trials = hits + misses
    se = float(np.sqrt((hits + 1) * (misses + 1) / (trials + 3)) / (trials + 2))
    sampling = _Sampling(trials - 1, hits=hits, misses=misses)
    return Estimate(hits / trials, low if hits else 0.0, high if misses else 1.0, se, runs=runs, _ends=sampling)


def proportion(hits: int, runs: int) -> Estimate:
    """A share of runs, with the central 95% of its Beta(1, 1) posterior, stretched to 0 or 1 if it is there."""
    return _share(hits, runs - hits, runs)


@dataclass
class Endings:
    """Counts of outbreaks that die out early or late. Only the `long` runs are followed far enough to die late."""

    runs: int = 0
    early: int = 0
    long: int = 0
    early_of_long: int = 0
    late: int = 0

    @property
    def late_share(self) -> float:
        """The share of a long run's variance that arises late: P(late | not early) / P(dies out). It errs high."""
        late = (self.late + 1) / (self.long - self.early_of_long + 1)
        return min(late * (self.long + 1) / (self.late + self.early_of_long + 1), 1)

    def effective_runs(self, runs: float, long: float) -> float:
        """How many long runs alone would give the same variance, by the delta method."""
        return 1 / ((1 - self.late_share) / runs + self.late_share / long)

    def control_probability(self) -> Estimate:
        """P(early) + P(not early) P(late | not early), with the interval of a share of the effective runs."""
        if self.runs == self.long:
            return proportion(self.early + self.late, self.runs)
        escaping = (1 - self.early / self.runs) * (1 - self.late / max(self.long - self.early_of_long, 1))
        effective = self.effective_runs(self.runs, self.long)
        return _share(effective * (1 - escaping), effective * escaping, self.runs)


def mean(values: Array, unit: float | None = None) -> Estimate:
    """The mean over runs. `unit` is what one event adds to one run's value, for a count."""
    runs = len(values)
    se = values.std(ddof=1) / np.sqrt(runs) if runs > 1 else np.nan
    return estimate(values.mean(), se, runs, runs - 1, None if unit is None else unit / runs)


def controlled_mean(values: Array, controls: Array, unit: float) -> Estimate:
    """The mean over runs, less the part that chance put in it by way of `controls` [run, control], whose means are 0.

    Each half of the runs is corrected by a regression on the other half, so the mean stays unbiased.
    """
    if not controls.size or len(values) < _RUNS_PER_CONTROL * (controls.shape[1] + 1):
        return mean(values, unit)
    corrected, halves = values.astype(float), (slice(0, None, 2), slice(1, None, 2))
    for own, other in (halves, halves[::-1]):
        centred = controls[other] - controls[other].mean(axis=0)
        corrected[own] -= controls[own] @ np.linalg.lstsq(centred, values[other] - values[other].mean())[0]
    return mean(corrected if corrected.mean() > 0 else values, unit)


def ratio(numerators: Array, denominators: Array, if_empty: Absence) -> Estimate:
    """Σ numerators / Σ denominators over runs. A few large runs count as few degrees of freedom."""
    total = float(denominators.sum())
    if total == 0:
        return missing(if_empty)
    value, shares = numerators.sum() / total, denominators / total
    # Each run pulls the ratio towards itself, which shrinks its residual.
    variance = ((numerators - value * denominators) ** 2 / np.maximum(1 - shares, 1e-12)).sum() / total**2
    return estimate(value, np.sqrt(variance), len(shares), 1 / (shares**2).sum() - 1 + 1e-9, 1 / total)


def pooled(first: Estimate, second: Estimate, share: float) -> Estimate:
    """One estimate from two independent ones, where `share` of the effort went to the second."""
    if first.value is None or first.se is None or second.value is None or second.se is None:
        return second
    runs, (one, other) = first.runs + second.runs, (_sampling_of(first), _sampling_of(second))
    if one.hits is not None and other.hits is not None:
        return _share(one.hits + other.hits, one.misses + other.misses, runs)
    variances = np.square([(1 - share) * first.se, share * second.se])
    freedom = one.freedom + other.freedom
    if variances.any():  # Satterthwaite's
        freedom = variances.sum() ** 2 / (variances**2 / [one.freedom, other.freedom]).sum()
    value = first.value + share * (second.value - first.value)
    return estimate(value, np.sqrt(variances.sum()), runs, freedom, None if other.unit is None else other.unit * share)


def difference(first: Estimate, second: Estimate) -> Estimate:
    """The difference between two estimates from independent simulations.

    Parameters
    ----------
    first, second
        The estimates.

    Returns
    -------
    Estimate
        `first` minus `second`, with its own interval.
    """
    if first.value is None or second.value is None:
        return Estimate(None, reason=first.reason or second.reason)
    if first.se is None or second.se is None:
        return estimate(first.value - second.value, np.nan, 1, 0)
    runs = min(first.runs, second.runs)
    freedom = min(_sampling_of(first).freedom, _sampling_of(second).freedom)
    return estimate(first.value - second.value, float(np.hypot(first.se, second.se)), runs, freedom)
