"""What a line list shows of a response: the delay to isolation, the cases never isolated, and the known contacts.

- The delay to isolation: A gamma distribution is fitted to the cases that were not known contacts. It allows for dates
  being whole days, and for long delays being missing near the cut-off.
- Cases never isolated: This is their share of those cases, without the last few days'. A blank date counts as never,
  unless the list says `never` or `no` of some case. The scenario's `isolation.detection` is lowered to the share that
  were isolated, if it is higher.
- Known contacts: This is their share of the cases, without the first ones and the last few days'. A blank is no if the
  column never says no, and is otherwise left out.
- The success of tracing: This is the value at which the scenario gives that share. The two differ, as untraced cases
  are found less often, and the contacts of unfound cases are never traced.
- R predicted: This is the scenario's R with those measures. Its interval allows for theirs, for all the scenario's
  priors, and for a wide doubt about a delay or a success that the list does not show.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from renewal.estimation.profiles import PositiveProfile
from scenarios import (
    UNLINKED,
    Array,
    Cases,
    Distribution,
    Estimate,
    Gamma,
    InputError,
    Scenario,
    write_day,
)

FEWEST = 5  # cases, for any estimate
_MEANS, _SHAPES = (0.01, 365.0), (0.2, 400.0)
_TOO_SOON, _FIRST, _QUIET, _FAR = 2, 2, 3, 5  # serial intervals
_LONGEST_DELAY, _LEAST_QUIET = 21, 14  # days that any disease allows
_HALF_A_DATE = {"week": 3, "month": 15}  # days from an onset, which is at the middle of its date, to the end
_STRAYS = 2  # cases
DELAY = "isolation.delay"


def _isolated_within(days: Array, mean: float, shape: float) -> Array:
    """The chance of isolation within so many whole days of onset, which is equally likely at any hour."""
    law, ends = Gamma(shape, mean / shape), np.maximum(days, 0) + np.arange(2)[:, None]
    # The integral of the distribution function, x F(x) − mean × F₊(x), where F₊ has one more shape.
    integrals = ends * law.cdf(ends) - mean * Gamma(shape + 1, mean / shape).cdf(ends)
    return np.asarray(np.clip(integrals[1] - integrals[0], 0, 1) * (days >= 0))


@dataclass(frozen=True)
class Delay:
    """From onset to isolation: a gamma distribution's `mean` with its interval, and its `shape`."""

    mean: Estimate
    shape: float

    @property
    def sd(self) -> float:
        return float(float(self.mean) / self.shape**0.5)

    @property
    def bounded(self) -> Estimate:
        """The mean, as a scenario needs it. Too few days of data set no upper end, and hardly a value."""
        if self.mean.high is not None:
            return self.mean
        value = min(float(self.mean), 3 * (self.mean.low or 1))
        return Estimate(value, self.mean.low, 10 * value)


def fit_delay(cases: Cases, ends: Array, chosen: Array, cut_off: int) -> Delay | None:
    """From the onsets of the cases `chosen` to their `ends`. Each is listed only because that came by the cut-off."""
    used = chosen & (ends >= cases.onset)
    if used.sum() < FEWEST or cases.precision != "day":
        return None
    delays, delay_counts = np.unique((ends - cases.onset)[used], return_counts=True)
    windows, window_counts = np.unique(cut_off - cases.onset[used], return_counts=True)

    def log_likelihood(mean: float, shape: float) -> float:
        on_the_day = np.maximum(
            _isolated_within(delays, mean, shape) - _isolated_within(delays - 1, mean, shape), 1e-14
        )
        # Its floor is far above the other, so that a delay too long for any of the data cannot seem to fit them all.
        by_cut_off = np.maximum(_isolated_within(windows, mean, shape), 1e-6)
        return float(delay_counts @ np.log(on_the_day) - window_counts @ np.log(by_cut_off))

    found = PositiveProfile(log_likelihood, [(np.average(delays, weights=delay_counts) + 0.1, 2)], (_MEANS, _SHAPES))
    mean = found.estimate(0)
    return None if mean.low is None and mean.high is None else Delay(mean, found.best[1])


def _share_in_groups(is_hit: Array, groups: Array) -> Estimate:
    """With Wilson's interval, at the effective sample size, as the cases of a group go together."""
    count, share, places = len(is_hit), float(is_hit.mean()), np.unique(groups, return_inverse=True)[1]
    sizes = np.bincount(places)
    residuals = (np.bincount(places, is_hit) - share * sizes) / np.sqrt(np.maximum(1 - sizes / count, 1e-9))
    effective_size = count / max((residuals**2).sum() / max(count * share * (1 - share), 1e-9), 1)
    score = special.stdtrit(max(count**2 / (sizes**2).sum() - 1, 2), 0.975) ** 2 / effective_size
    middle, reach = share + score / 2, np.sqrt(score * share * (1 - share) + score**2 / 4)
    return Estimate(share, max(float((middle - reach) / (1 + score)), 0), min(float((middle + reach) / (1 + score)), 1))


def unchecked_generation_time(scenario: Scenario) -> tuple[float, float]:
    """About its mean and sd, with no intervention."""
    disease = scenario.disease
    parts = [disease.timing] if disease.generation_time else [disease.incubation, disease.timing]
    return max(sum(part.mean for part in parts), 1), math.hypot(*(part.sd for part in parts))


class Period:
    """The `cases` with onset from one of the `days` until the other, under the `scenario` then in force, if any.

    Attributes
    ----------
    cut_off
        The last day of the data: the one given, or else the list's last date.
    serial_interval
        Roughly its mean: the longer of the scenario's and the links'.
    ages, infector
        [case]: the days from its onset to the cut-off; and its infector, as in `Cases`, if that has a date.
    first_onset, local_from
        The day on which the outbreak began, and that before which a case with no link may have been one of its seeds.
    delay, never_isolated, known_contacts
        From onset to isolation, if the list shows it; the share with no isolation, if the list has any such case; and
        the share of cases that were known contacts. The first two are of the others.
    days_to_wait
        Until most infectees of its first cases are listed. Before then, R would rest on a guess at the rest.
    quiet_days
        Since the last case was listed, if that is long for the disease. Otherwise 0.
    """

    def __init__(self, cases: Cases, scenario: Scenario | None, days: tuple[float, float] = (-np.inf, np.inf)) -> None:
        self.cases, self.scenario, self.days, start = cases, scenario, days, cases.start
        last = np.nanmax([cases.listed, cases.isolated, cases.onset + _HALF_A_DATE.get(cases.precision, 0)])
        self.cut_off = int(last) if cases.cut_off is None else cases.cut_off
        of_infector = np.where(cases.infector >= 0, start[cases.infector.clip(0)], np.nan)
        intervals = (start - of_infector)[np.isfinite(start - of_infector)]
        by_scenario = unchecked_generation_time(scenario)[0] if scenario else 1
        self.serial_interval = interval = max(float(intervals.mean()) if len(intervals) >= FEWEST else 0, by_scenario)
        # A linked case with no date is put where it is likeliest. Any other counts as missed.
        self._start = np.where(np.isnan(start), np.minimum(of_infector + round(interval), self.cut_off), start)
        self.ages = self.cut_off - self._start
        is_lost = (cases.infector >= 0) & np.isnan(self._start + self._start[cases.infector.clip(0)])
        self.infector = np.where(is_lost, UNLINKED, cases.infector)
        onsets = np.sort(start[np.isfinite(start)])
        is_before_a_gap = np.diff(onsets, append=onsets[-1]) > _FAR * interval
        if scenario:
            self._check_against_disease(onsets, is_before_a_gap)
        self.first_onset = float(onsets[is_before_a_gap.argmin()])
        self.local_from = self.first_onset + _FIRST * interval
        self.delay = fit_delay(cases, cases.isolated, self.within(*days) & (cases.known_contact != 1), self.cut_off)
        self.never_isolated, self.known_contacts = (
            self._never_isolated(),
            self._share(cases.known_contact, self.local_from),
        )
        self.days_to_wait = math.ceil(max(days[0] + _TOO_SOON * interval - self.cut_off, 0))
        quiet_days = self.cut_off - int(last)
        self.quiet_days = quiet_days if quiet_days >= max(_QUIET * interval, _LEAST_QUIET) else 0

    def _check_against_disease(self, onsets: Array, is_before_a_gap: Array) -> None:
        cases, far = self.cases, _FAR * self.serial_interval
        if cases.cut_off is None and len(onsets) > FEWEST * _STRAYS and is_before_a_gap[-1 - _STRAYS :].any():
            raise InputError(
                f"{cases.source}: the onset on {write_day(int(onsets[-1]), cases.calendar)} comes over {far:.0f} days "
                "after the rest, which is too long for this disease, and it would set the end of the data. Mend it, "
                f"or if it is right give --cut-off {write_day(self.cut_off, cases.calendar)}."
            )
        delays = cases.isolated - cases.onset
        if np.isfinite(delays).any() and (usual := np.nanmedian(delays)) > max(far, _LONGEST_DELAY):
            raise InputError(
                f"{cases.source}: isolation is usually {usual:.0f} days after onset, long after this disease has "
                "stopped spreading. Check how the dates are written, or name the column with --column isolated=NAME."
            )

    def _share(self, is_hit: Array, first: float) -> Estimate:
        """Of cases from the day `first`. Some are listed sooner, so the last days, which lack others, are left out."""
        delay, days_ill = self.delay, np.fmin(self.ages, 1e4)
        used = self.within(max(self.days[0], first), self.days[1]) & np.isfinite(is_hit)
        if delay:  # at the longest that the data allow, since few days of them cannot show a long delay
            used &= _isolated_within(days_ill, delay.mean.high or _MEANS[1], delay.shape) >= 0.95
        else:
            used &= days_ill >= self.serial_interval
        if used.sum() < FEWEST:
            return Estimate(None)
        # One infector's contacts mostly fare alike. Without links, cases close in time stand in for them.
        by_time = -1 - self.ages[used] // max(self.serial_interval / 3, 1)
        return _share_in_groups(is_hit[used], np.where(self.infector[used] >= 0, self.infector[used], by_time))

    def _never_isolated(self) -> Estimate:
        """A blank counts as never, unless the list has its own way of saying so."""
        cases, is_blank = self.cases, np.isnan(self.cases.isolated)
        is_never = cases.never_isolated if cases.never_isolated.any() or is_blank.all() else is_blank
        is_told = (is_never | ~is_blank) & (cases.known_contact != 1) & np.isfinite(cases.onset)
        return self._share(np.where(is_told, is_never, np.nan), -np.inf) if is_never[is_told].any() else Estimate(None)

    def within(self, first: float, end: float) -> Array:
        """[case]: whether its onset is from one day until another."""
        return np.asarray((first <= self._start) & (self._start < end))

    def by_age(self, days: Array) -> Array:
        """How many of the `days` there are of each number, up to the greatest age."""
        return np.bincount(days[np.isfinite(days)].astype(int), minlength=int(np.nanmax(self.ages)) + 1)

    def with_delay(self, scenario: Scenario) -> Scenario:
        """With the delay to isolation, if it is measured."""
        if self.delay is None:
            return scenario
        mean, shape = float(self.delay.bounded), self.delay.shape
        delay = Distribution("gamma", mean=float(f"{mean:.4g}"), sd=float(f"{mean / shape**0.5:.4g}"))
        return scenario.replace({DELAY: delay})
