"""R and k by maximum likelihood, from clusters or counts of infectees.

The number of people that a case infects is negative binomial, with mean R and dispersion k. The estimates maximise the
likelihood, and the 95% intervals are profile intervals. An end that the data do not set is left out. A peak stands only
if no higher point turns up around it. A search that does not converge is an error, and gives no number.

A cluster from m index cases ends at size n with probability (m/n) × NB(n − m; mean nR, dispersion nk). One that is
still going counts as the chance of at least that size. Unseen cases thin the size binomially, and each term is divided
by the chance of being recorded at all.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special
from scipy.optimize import brentq

from renewal.estimation.profiles import PositiveProfile
from scenarios import Array, Counts, Estimate, InputError, Values

_LOST_IN_ROUNDING = 1e-7  # a tail below this is summed directly, and not taken from 1
_MOST_CELLS = 20_000_000
POISSON = 1e7  # a k beyond which no data could tell the offspring from Poisson
_NUMBERS, _DISPERSIONS = (1e-6, 1e3), (1e-6, POISSON)
_STARTS = ((0.5, 0.3), (1.2, 3.0), (0.1, 0.01))


def log_negative_binomial(count: Array, mean: Values, dispersion: Values) -> Array:
    ways = -np.log(count + dispersion) - special.betaln(dispersion, count + 1)
    return np.asarray(
        ways - dispersion * np.log1p(mean / dispersion) + special.xlogy(count, mean / (mean + dispersion))
    )


def log_cluster_size(size: Array, index_cases: int, number: float, dispersion: float) -> Array:
    """(m/n) NB(n − m; mean nR, dispersion nk), for sizes n from m up."""
    return np.log(index_cases / size) + log_negative_binomial(size - index_cases, size * number, size * dispersion)


def lasting_after(generations: int, number: float, dispersion: float) -> Array:
    """[g]: the chance that one case's line has more than g generations."""
    lasting = np.ones(generations + 1)
    for generation in range(generations):
        lasting[generation + 1] = -np.expm1(-dispersion * np.log1p(number * lasting[generation] / dispersion))
    return lasting


def chance_of_no_end(number: float, dispersion: float) -> float:
    """For one case's line: the root above 0 of y = 1 − (1 + Ry/k)^(−k)."""
    if number <= 1 + 1e-9:
        return 0.0
    return float(
        brentq(lambda y: -np.expm1(-dispersion * np.log1p(number * y / dispersion)) / y - 1, 1e-300, 1, xtol=1e-15)
    )


def _of_any_line(lasting: Values, index_cases: Values) -> Array:
    return np.asarray(-special.expm1(special.xlog1py(index_cases, -lasting)))


def _log_binomial(seen: Array, size: Array, share: float) -> Array:
    ways = -np.log(size + 1) - special.betaln(seen + 1, size - seen + 1)
    return np.asarray(ways + special.xlogy(seen, share) + special.xlog1py(size - seen, -share))


class SeenSizes:
    """For clusters from `index_cases`, each of whose cases is seen with the chance `share`.

    It gives the log chance that `exactly` so many are seen, and that `at_least` so many are.
    """

    def __init__(self, index_cases: int, exactly: Array, at_least: Array, share: float) -> None:
        def most_behind(seen: Array) -> Array:
            """The largest true size that could show as so few."""
            largest = (seen + 12 * np.sqrt(seen) + 30) / share if share < 1 else seen
            return np.asarray(np.maximum(largest, index_cases), int)

        self.index_cases = index_cases
        windows = [
            np.arange(max(seen, index_cases), most + 1)
            for seen, most in zip(exactly, most_behind(exactly), strict=True)
        ]
        last = 3 * most_behind(at_least).max() + 200 if len(at_least) else 0
        if len(at_least) * last + sum(map(len, windows)) > _MOST_CELLS:
            raise InputError(
                "Clusters so large, with so few cases seen, take too long. Give a size of inf for the largest."
            )
        behind = np.concatenate([np.empty(0), *windows])
        self.sizes = np.union1d(behind, np.arange(index_cases, last + 1))
        self._places, lengths = np.searchsorted(self.sizes, behind), [len(window) for window in windows]
        self._terms, self._starts = np.repeat(np.arange(len(windows)), lengths), np.cumsum([0, *lengths])[:-1]
        self._log_thinning = _log_binomial(exactly[self._terms], behind, share)
        # [term, size]: the chance that so many are seen of that size.
        unseen = self.sizes - at_least[:, None]
        self._shown = np.where(unseen >= 0, special.betainc(at_least[:, None], unseen.clip(0) + 1, share), 0)

    def __call__(self, number: float, dispersion: float) -> tuple[Array, Array]:
        log_sizes = log_cluster_size(self.sizes, self.index_cases, number, dispersion)
        terms = log_sizes[self._places] + self._log_thinning
        largest = np.maximum.reduceat(terms, self._starts) if len(terms) else terms
        exactly = largest + np.log(np.bincount(self._terms, np.exp(terms - largest[self._terms])))
        chances = np.exp(log_sizes)
        tails = 1 - chances.sum() + self._shown @ chances
        log_tails = np.log(np.maximum(tails, _LOST_IN_ROUNDING))
        for term in np.flatnonzero(tails < _LOST_IN_ROUNDING):
            log_tails[term] = special.logsumexp(log_sizes, b=self._shown[term])
        return exactly, log_tails


class OfSizes:
    """Cluster sizes. Only clusters with `least` cases seen are recorded, and each case is seen with chance `seen`."""

    def __init__(self, data: Counts, least: int, seen: float) -> None:
        self.data, self.least, self.seen = data, least, seen
        self._groups: list[tuple[SeenSizes, Array, Array, float]] = []
        for index_cases in np.unique(data.index_cases).astype(int).tolist():
            own, is_finite = data.index_cases == index_cases, np.isfinite(data.values)
            exactly, ended = self._tally(own & is_finite & ~data.ongoing)
            at_least, going = self._tally(own & is_finite & data.ongoing)
            # Each cluster's chance is divided by that of being recorded.
            at_least, going = np.append(at_least, self.least), np.append(going, -data.count[own].sum())
            unending = float(data.count[own & ~is_finite].sum())
            self._groups.append((SeenSizes(index_cases, exactly, at_least, self.seen), ended, going, unending))

    def _tally(self, chosen: Array) -> tuple[Array, Array]:
        values, places = np.unique(self.data.values[chosen], return_inverse=True)
        return values, np.bincount(places, self.data.count[chosen])

    def __call__(self, number: float, dispersion: float) -> float:
        total = 0.0
        for sizes, ended, going, unending in self._groups:
            exactly, at_least = sizes(number, dispersion)
            total += ended @ exactly + going @ at_least
            if unending:
                total += unending * np.log(_of_any_line(chance_of_no_end(number, dispersion), sizes.index_cases))
        return float(total)

    def at_least(self, values: Array, number: float, dispersion: float) -> Array:
        """The share of recorded clusters that the fit expects to show so many cases or more."""
        shares = np.zeros(len(values))
        for index_cases in np.unique(self.data.index_cases).astype(int).tolist():
            tails = SeenSizes(index_cases, np.empty(0), np.append(values, self.least), self.seen)(number, dispersion)[1]
            shares += self.data.count[self.data.index_cases == index_cases].sum() * np.exp(tails[:-1] - tails[-1])
        return np.asarray(shares / self.data.count.sum())


@dataclass
class OfLengths:
    """The generations in each cluster, of which the index cases are the first."""

    data: Counts
    least: int

    def _reaching(self, values: Array, index_cases: Values, number: float, dispersion: float) -> Array:
        """The chance of so many generations or more, over that of being recorded."""
        finite = np.where(np.isfinite(values), values, 0).astype(int)
        lasting = np.append(
            lasting_after(max(finite.max(), self.least), number, dispersion), chance_of_no_end(number, dispersion)
        )
        return _of_any_line(lasting[finite - 1], index_cases) / _of_any_line(lasting[self.least - 1], index_cases)

    def __call__(self, number: float, dispersion: float) -> float:
        data = self.data
        reached, beyond = self._reaching(data.values + np.arange(2)[:, None], data.index_cases, number, dispersion)
        has_ended = ~data.ongoing & np.isfinite(data.values)
        return float(data.count @ np.log(np.where(has_ended, reached - beyond, reached)))

    def at_least(self, values: Array, number: float, dispersion: float) -> Array:
        """Likewise."""
        by_row = self._reaching(values[:, None], self.data.index_cases, number, dispersion)
        return np.asarray(by_row @ self.data.count / self.data.count.sum())


@dataclass
class OfInfectees:
    """Each case's infectees. Where only a share F of them could be `shown` yet, the mean is R × F."""

    values: Array
    count: Array
    shown: Values = 1.0
    measure = "infectees"

    def __call__(self, number: float, dispersion: float) -> float:
        return float(self.count @ log_negative_binomial(self.values, number * self.shown, dispersion))

    def at_least(self, values: Array, number: float, dispersion: float) -> Array:
        """Likewise, of cases."""
        mean = number * self.shown * np.ones(len(self.count))
        by_row = special.betainc(np.maximum(values, 1e-300)[:, None], dispersion, mean / (mean + dispersion))
        return np.asarray(by_row @ self.count / self.count.sum())


OfCounts = OfSizes | OfLengths | OfInfectees


class OffspringFit:
    """The `best` R and k under a `likelihood`. k is `held` if that is given."""

    def __init__(self, likelihood: OfCounts, held: float | None = None) -> None:
        # Clusters can be explained in two ways, by R or by k. Counts of infectees have one peak.
        starts = _STARTS[:1] if isinstance(likelihood, OfInfectees) else _STARTS
        if held is None:
            self._profile = PositiveProfile(likelihood, starts, (_NUMBERS, _DISPERSIONS))
        else:
            self._profile = PositiveProfile(lambda own: likelihood(own, held), [own[:1] for own in starts], [_NUMBERS])
        self.best = self._profile.best[0], held or self._profile.best[1]
        self.likelihood, self.aic = likelihood, self._profile.aic
        # The table that was fitted, with its `measure`, `values` and `count`.
        self.rows = likelihood if isinstance(likelihood, OfInfectees) else likelihood.data
        # R's lower bound stands for 0, and its upper for no value.
        number, bound = self._profile.estimate(0), self._profile.bounds_reached(self._profile.point)[0]
        self.reproduction_number = Estimate({-1: 0.0, 0: number.value, 1: None}[bound], number.low, number.high)

    @cached_property
    def dispersion(self) -> Estimate:
        """k, where it is not held."""
        found, bound = self._profile.estimate(1), self._profile.bounds_reached(self._profile.point)[1]
        if found.low is None and found.high is None:
            return Estimate(None)
        if self.best[1] > POISSON / 1_000:  # towards the Poisson the likelihood is all but flat
            return Estimate(np.inf, found.low, found.high)
        return Estimate(None if bound else found.value, found.low, found.high)
