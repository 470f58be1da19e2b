"""R over time from an outbreak's own curve: the renewal equation run backwards.

log R wanders on a grid. Every table of chances has the axes [delay, drift, noise, log R], as the delay to being listed,
the pace at which R drifts and the daily noise are each one of a few values, which the counts weigh.

Let w be the disease's generation time with no intervention, as a gamma distribution rounded to days, with mean G; and
let Λ(t) = Σ w(t − s) I(s). The count I(t) is negative binomial with mean R(t) Λ(t). Its size n has 1/n = 1/φ + 1/(k ·
max(GΛ, ½)), for daily noise and for superspreading among the few cases then infectious.

log R starts as normal, with mean log 1.5 and sd 0.9, and each day takes a normal step of sd σ/√G. It is drawn towards R
= 1, over 8 generations from below and over 3 from above; or over 16 where σ is least, so that steady growth can last. σ
is 0.2, 0.45 or 1, and φ is 3, 10 or 100; about once in 20 generations they are drawn afresh. On a grid of 200 values of
log R the filter is exact, and a backward pass gives the history.

- The cases of the first half generation came from elsewhere, and say nothing of R. A curve that starts with many cases
  a day is taken to have had as many before.
- A week's count is one observation, at its middle. For Λ it is shared among its days as the growth between its
  neighbours would share it. Daily reports that follow the days of the week, by an analysis of variance at the 1% level,
  are added up by weeks.
- An onset's mean count is multiplied by the share listed by now, and the rest infect others too. The delay is fitted to
  a line list's latest 100 cases, allowing for long ones being missing; without such dates it is the scenario's
  `isolation.delay`. The counts weigh it against a shorter and a longer one: the ends of its interval, or half of it and
  twice it plus a day.
- `--since` adds a step of sd 0.7, an incubation period after that day. If a line list measures the response since then,
  half of the weight goes at first to R's being drawn, over one generation, towards the R that the response predicts.
  The counts then move that weight.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import special

from renewal.estimation.response import Delay, fit_delay, unchecked_generation_time
from scenarios import Array, Gamma, Incidence, Scenario

_LOG_R = np.linspace(math.log(0.03), math.log(30), 200)
_UPPER_ENDS = _LOG_R + (_LOG_R[1] - _LOG_R[0]) / 2  # of the grid's cells
_FIRST_LOG_R, _FIRST_SD = math.log(1.5), 0.9
_DRIFTS = np.array([0.2, 0.45, 1])  # the sd of log R's change over a generation
_NOISES = np.array([3.0, 10, 100])  # the gamma shape of a period's own factor
# [below, above; drift]: the generations over which R is drawn towards 1. Growth is the more fleeting, unless steady.
_MEMORIES = np.array([[8, 8, 8], [16, 3, 3]])
_TO_PREDICTED = 1  # generations, over which it is drawn towards a predicted R instead
_SWITCH = 20  # generations, after which the drift and the noise may be others
_KNOWN_CHANGE = 0.7  # the sd of log R's step where the response is known to have changed
_DELAY_CHANCES = np.array([0.25, 0.5, 0.25])
_LATEST_DELAYS = 100  # cases, as a delay changes with the response
_UNMARKED_IMPORTS = 0.01  # a day, so that no case is impossible
_WEEK, _WEEKS_TESTED, _UNLIKELY = 7, 8, 0.01


@dataclass(frozen=True)
class CurveFit:
    """What the curve shows. Days count from its first, and `delay` is the first axis of the chances.

    Attributes
    ----------
    weights
        [lag]: the share of a case's infectees that follow it by so many days, from 1.
    listed, imported
        [day]: the cases, with a week's shared among its days; and those of them that were imported.
    unlisted
        [delay, day]: the mean number still to be listed, or not known.
    delays
        [delay, days]: the share of cases that are listed within so many days of their date.
    chances, history
        Of today's state; and of log R alone, as [day, log R], given all the data.
    walk
        How R moves.
    by_weeks, shows_its_delay
        Whether days were added up, as the counts follow the days of the week; and whether a line list gave `delays`.
    """

    weights: Array
    dispersion: float
    listed: Array
    imported: Array
    unlisted: Array
    delays: Array
    chances: Array
    history: Array
    walk: "Walk"
    by_weeks: bool
    shows_its_delay: bool
    log_r = _LOG_R
    noises = _NOISES

    def quantiles(self, levels: list[float]) -> Array:
        """[day, level]: of R."""
        return np.exp([np.interp(levels, np.cumsum(own), _UPPER_ENDS) for own in self.history])

    @property
    def chance_below_one(self) -> float:
        return float(np.interp(0, _UPPER_ENDS, np.cumsum(self.history[-1])))


def _generation(weights: Array) -> float:
    return float(weights @ np.arange(1, len(weights) + 1))


def daily_weights(mean: float, sd: float) -> Array:
    """[lag], from 1: a gamma distribution, rounded to days. Nobody follows their infector on the same day."""
    law = Gamma((mean / sd) ** 2, sd**2 / mean)
    so_far = law.cdf(np.arange(1, math.ceil(float(law.quantile(1 - 1e-4))) + 1) + 0.5)
    return np.asarray(np.diff(so_far, prepend=0) / so_far[-1])


def _measured_delay(incidence: Incidence) -> Delay | None:
    """From onset to being listed, of a line list's latest cases."""
    if (cases := incidence.cases) is None:
        return None
    is_latest = cases.start >= np.nanquantile(cases.start, max(1 - _LATEST_DELAYS / len(cases), 0))
    return fit_delay(cases, np.maximum(cases.found, cases.onset), is_latest, incidence.listed_by)


def _shares_listed(measured: Delay | None, scenario: Scenario, days: Array) -> Array:
    """[delay, days]: the share of onsets listed within so many whole days, for a short, a likely and a long delay."""
    waited = days + np.linspace(0.05, 0.95, 10)[:, None]  # as an onset may come at any hour
    if measured is None:
        shares = [scenario.isolation.delay.cdf(own) for own in (2 * waited, waited, (waited - 1) / 2)]
    else:
        mean, shape = measured.bounded, measured.shape
        means = np.maximum([mean.low or 0, float(mean), min(mean.high or 0, 3 * float(mean))], 1e-3)
        shares = [Gamma(shape, own / shape).cdf(waited) for own in means]
    return np.asarray(np.mean(shares, axis=1))


def _follows_weekdays(counts: Array) -> bool:
    """By an analysis of variance of the last weeks' counts, each against the mean of the week around it."""
    counts = counts[-_WEEK * _WEEKS_TESTED :]
    if len(counts) < 3 * _WEEK - 1 or np.isnan(counts).any():
        return False
    excess = np.sqrt(counts[3:-3]) - np.sqrt(np.convolve(counts, np.ones(_WEEK) / _WEEK, "valid"))
    weekday = np.arange(len(excess)) % _WEEK
    usual = (np.bincount(weekday, excess) / np.bincount(weekday))[weekday]
    freedom = (len(excess) / _WEEK - 1) * (_WEEK - 1)  # as each week's mean is taken out too
    between, within = np.var(usual) / (_WEEK - 1), np.var(excess - usual) / freedom
    return bool(special.fdtrc(_WEEK - 1, freedom, between / max(within, 1e-9)) < _UNLIKELY)


def _shared_among_days(counts: Array, edges: Array, is_listed: Array) -> Array:
    """[day]: each period's count, shared as the growth from the period before to the one after would share it."""
    lengths, middles = np.diff(edges), (edges[:-1] + edges[1:] - 1) / 2
    period, days = np.repeat(np.arange(len(counts)), lengths), np.arange(edges[-1])
    logs = np.log((counts + 0.5) / np.maximum(np.bincount(period, is_listed), 0.2 * lengths))
    rates = np.nan_to_num(np.gradient(logs, middles)) if len(counts) > 1 else np.zeros(1)
    shares = np.exp(rates[period] * (days - middles[period])) * (is_listed + 1e-9)
    return np.asarray(np.nan_to_num(counts)[period] * shares / np.bincount(period, shares)[period])


class Walk:
    """How log R moves from one day to the next, for each kind of drift.

    After a known change whose R is `predicted`, there are twice as many kinds: in the others, R is drawn towards that.

    Attributes
    ----------
    sds, towards, pulls
        [drift]: the sd of a day's step, and the log R that it is drawn towards. [below, above; drift]: the share of
        the distance that is left after a day.
    change_day, change
        When a known change in the response shows in the counts, and the sd of the further step then.
    """

    def __init__(self, weights: Array, change_day: int | None, predicted: float | None) -> None:
        generation, kinds = _generation(weights), 1 if predicted is None else 2
        self.change_day, self.change, self._switch = change_day, _KNOWN_CHANGE, 1 / (_SWITCH * generation)
        self.sds = np.tile(_DRIFTS, kinds) / math.sqrt(generation)
        self.is_predicted = np.arange(len(self.sds)) >= len(_DRIFTS)
        self.towards = self.is_predicted * np.clip(math.log(predicted or 1e-3), _LOG_R[20], _LOG_R[-20])
        self.pulls = np.exp(-1 / (generation * np.where(self.is_predicted, _TO_PREDICTED, np.tile(_MEMORIES, kinds))))
        self._after, self._on_change = (self._matrices(sds) for sds in (self.sds, np.hypot(self.sds, self.change)))
        self._before = np.tile(self._after[: len(_DRIFTS)], (kinds, 1, 1))

    def _matrices(self, sds: Array) -> Array:
        """[drift, from, to]. No jump is quite impossible."""
        distances = _LOG_R - self.towards[:, None]
        means = self.towards[:, None] + distances * np.where(distances < 0, *self.pulls[:, :, None])
        densities = np.exp(-(((_LOG_R - means[:, :, None]) / sds[:, None, None]) ** 2) / 2) + 1e-12
        return np.asarray(densities / densities.sum(axis=2, keepdims=True))

    def _on(self, day: int) -> Array:
        if self.change_day is None or day < self.change_day:
            return self._before
        return self._on_change if day == self.change_day else self._after

    def _switched(self, chances: Array) -> Array:
        return np.asarray((1 - self._switch) * chances + self._switch * chances.mean(axis=(1, 2), keepdims=True))

    def forwards(self, chances: Array, day: int) -> Array:
        """To that day, from the one before."""
        return np.asarray(self._switched(chances) @ self._on(day))

    def backwards(self, values: Array, day: int) -> Array:
        """The mean of that day's values, from each state of the day before."""
        return self._switched(values @ self._on(day).transpose(0, 2, 1))


def _likelihood(count: float, exposure: Array, few: Array) -> Array:
    """Of a negative binomial count. Its mean is R times the `exposure`, and `few` cases' share of its variance."""
    size = 1 / (1 / _NOISES[:, None] + few[:, None, None, None])
    mean = exposure[:, None, None, None] * np.exp(_LOG_R) + _UNMARKED_IMPORTS
    logs = special.gammaln(count + size) - special.gammaln(size) + count * np.log(mean / (mean + size))
    logs -= size * np.log1p(mean / size)
    return np.asarray(np.exp(logs - logs.max()) + 1e-300)


def _looking_back(filtered: Array, walk: Walk) -> Array:
    """[day, log R]: the chances given all the data, from those given the data so far."""
    smoothed, history = filtered[-1], [filtered[-1].sum(axis=(0, 1, 2))]
    for day in range(len(filtered) - 1, 0, -1):
        expected = walk.forwards(filtered[day - 1], day)
        smoothed = filtered[day - 1] * walk.backwards(smoothed / (expected + 1e-300), day)
        history.append(smoothed.sum(axis=(0, 1, 2)) / smoothed.sum())
    return np.array(history[::-1])


def _filtered(
    counts: Array, edges: Array, cases: Array, is_listed: Array, weights: Array, dispersion: float, walk: Walk
) -> tuple[Array, Array]:
    """[day]: the chances given the data so far. [delay, day]: the cases not listed, which infect others too."""
    lags, generation, first_case = len(weights), _generation(weights), int(np.argmax(cases > 0))
    # A curve that starts with many cases a day had them before it too.
    earlier = np.full(lags, np.median(cases[is_listed[1] > 0][:5]))
    infectors, unlisted = np.tile(np.append(earlier, cases), (len(is_listed), 1)), np.zeros(is_listed.shape)
    at_first = np.exp(-(((_LOG_R - _FIRST_LOG_R) / _FIRST_SD) ** 2) / 2)
    chances = np.einsum("d,s,n,r->dsnr", _DELAY_CHANCES, np.ones(len(walk.sds)), np.ones(len(_NOISES)), at_first)
    filtered, pressure = np.zeros((edges[-1], *chances.shape)), np.zeros(is_listed.shape)

    def complete(days: range) -> None:
        by_delay = chances.sum(axis=(1, 2)) + 1e-300
        number = np.exp(by_delay @ _LOG_R / by_delay.sum(axis=1))
        for day in days:
            pressure[:, day] = infectors[:, day : day + lags] @ weights[::-1]
            unlisted[:, day] = (1 - is_listed[:, day]) * number * pressure[:, day]
            infectors[:, lags + day] = cases[day] + unlisted[:, day]

    for count, (start, end) in zip(counts, pairwise(edges), strict=True):
        complete(range(start, end))
        exposure = (is_listed * pressure)[:, start:end].sum(axis=1)
        infectious = np.maximum(generation * pressure[:, start:end].mean(axis=1), 0.5)
        is_telling = np.isfinite(count) and start >= first_case + generation / 2  # the first cases came from elsewhere
        for day in range(start, end):
            chances = walk.forwards(chances, day) if day > first_case else chances
            if is_telling and day == (start + end) // 2:
                chances = chances * _likelihood(count, exposure, 1 / (dispersion * infectious))
            filtered[day] = chances = chances / chances.sum()
        if is_listed[:, start:end].min() < 1:
            complete(range(start, end))
    return filtered, unlisted


def fit_curve(incidence: Incidence, scenario: Scenario, predicted: float | None = None) -> CurveFit:
    """Of the scenario it uses the disease's timing and k, and the delay to isolation where onsets are incomplete.

    `predicted` is the R that the response should give, as it has been measured since a known change.
    """
    mean, sd = unchecked_generation_time(scenario)
    weights, edges = daily_weights(mean, max(sd, 0.5)), incidence.edges - incidence.edges[0]
    dispersion = min(setting.dispersion for setting in scenario.resolved_settings())
    ages = incidence.listed_by - np.arange(incidence.edges[0], incidence.edges[-1])
    measured = _measured_delay(incidence)
    delays = _shares_listed(measured, scenario, np.arange(max(ages[0] + 1, 4 * len(weights))))
    is_listed = delays[:, ages] if incidence.dates == "onset" else np.ones((len(delays), len(ages)))
    is_listed = np.where(is_listed > 1 - 1e-4, 1, is_listed) * np.repeat(np.isfinite(incidence.local), np.diff(edges))
    local = _shared_among_days(incidence.local, edges, is_listed[1])
    imported, counts = np.repeat(incidence.imported / np.diff(edges), np.diff(edges)), incidence.local
    if by_weeks := incidence.dates == "report" and len(counts) == edges[-1] and _follows_weekdays(counts):
        weeks = np.unique(np.append(0, edges[::-_WEEK]))
        counts, edges = np.add.reduceat(counts, weeks[:-1]), weeks
        local = _shared_among_days(counts, edges, is_listed[1])
    change_day = None
    if incidence.since is not None:
        waits = scenario.time_scale + (scenario.isolation.delay.mean if incidence.dates == "report" else 0)
        change_day = round(incidence.since - incidence.edges[0] + waits)
    walk = Walk(weights, change_day, predicted)
    filtered, unlisted = _filtered(counts, edges, local + imported, is_listed, weights, dispersion, walk)
    history = _looking_back(filtered, walk)
    return CurveFit(
        weights,
        dispersion,
        local + imported,
        imported,
        unlisted,
        delays,
        filtered[-1].copy(),
        history,
        walk,
        by_weeks,
        measured is not None,
    )
