"""R from a line list: the infectees that are listed, over those that would be listed by now if R were 1.

Days are counted back from the cut-off, as ages.

A list with five links or more, which spans three of their serial intervals, needs no disease. Any other with dates
needs `--scenario`, and says so.

- Infectees with a link: They count for their infector.
- Cases with no link: They are set against all the cases that could have infected them, after Cori et al. (2013). Those
  of the first two serial intervals may have begun the outbreak, and are nobody's infectees.
- The serial interval: A shifted gamma distribution is fitted to the links, allowing for long ones being missing. It
  starts from the scenario's generation time, with a doubt of at least 17% that enough links overrule.
- The delay to being listed: It is fitted to the dates of report, or else of isolation. With neither, it starts from the
  scenario's `isolation.delay`, or two days if that is longer, with a doubt of about fivefold either way. The shortfall
  in the last days' onsets then narrows it.
- The interval: The total of infectees is negative binomial. Jeffreys' interval for its mean is averaged over the values
  of k that the links and the disease allow, and widened for the doubt in both waits. It allows for a missed case having
  many infectees at once. Under tracing, a lower R is judged with infectees in bunches of the size seen.

Which cases R is of depends on the list.

- If it says that no case was a known contact: All its cases.
- If it may include traced cases: Its local cases after the first two serial intervals, as no tracing can reach imports
  or the first ones.
- The same, but those cases have shown little yet: All its cases. The lower end is cut by the share of the evidence that
  comes from first cases and imports, so it is near 0 for a very young list.
- With `--since DATE`: The cases on each side of that date, without those within a serial interval of it, who met both
  responses. There is no later R until two serial intervals have passed.
- With no dates: All its cases, as the outbreak is taken to be over.

A case with no onset counts from its listing, less the usual delay. One with no date at all counts as missed, unless it
has a link. If the last case came long before the cut-off, the answer opens with that. If R over the last four serial
intervals is surely not that of the whole list, `review` splits the list there, as with `--since`, and says so. Both
commands stop if a list ends in full flow days before its cut-off. They also stop and ask if the disease rules out a
date: a last onset that is over five serial intervals after the rest, or a usual delay to isolation that is longer than
that and than three weeks.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy import special
from scipy.optimize import brentq

from renewal import ConvergenceError, infectiousness, solve
from renewal.estimation.offspring import OfInfectees, log_negative_binomial
from renewal.estimation.profiles import peak_and_ends, reaches
from renewal.estimation.response import FEWEST, Period, unchecked_generation_time
from scenarios import INTRODUCED, UNLINKED, Array, Cases, Estimate, Scenario, UnsupportedError, Values

_LEAST_LISTED = 0.2  # the share of a day's onsets, below which weighting them up would be mostly noise
_MOSTLY_LINKED = 0.25  # of the cases; with fewer links, R is said to be by the onsets
_ENOUGH, _LEAST = 10, 2  # cases' worth of finished transmission: to do without the first cases, and for any R
_ENOUGH_DELAYS = 20
_SHORTEST = 3  # serial intervals that a list must span, if no disease is given
_MISTYPED = 1e-6  # the chance of any interval, so that one wrong date cannot stretch a distribution
_STEADY_FOR = 100  # R is never quite steady, so the end of the curve counts for at most this many cases
_DISPERSIONS, _USUAL_DISPERSION = np.geomspace(0.005, 200, 40), 0.5
_LARGEST = 1e3  # R
# Standard deviations of logarithms: of the mean serial interval, with and without a disease; and then of its sd and
# lead, and of the mean, shape and odds of being 0 of the delay to listing.
_DOUBT_WITH_DISEASE, _DOUBT_WITHOUT, _OTHER_DOUBTS = 0.17, 0.5, (0.4, 1.0, 0.8, 0.5, 1.0)


@dataclass(frozen=True)
class Observed:
    """R by its `method`, "links" or "onsets". `by_links_alone` leaves out the `unlinked` infectees.

    `counts` are the linked infectees of the cases judged, which show k. `from_first_cases` is the share of the
    transmission seen that is from cases whom no tracing could reach, where the later ones are too few.
    """

    number: Estimate
    method: str | None = None
    by_links_alone: Estimate | None = None
    unlinked: int = 0
    counts: OfInfectees | None = None
    from_first_cases: float = 0.0


def _expected(period: Period) -> tuple[float, float, float]:
    """The serial interval before the links are seen: its mean, its sd, and the doubt about the first.

    Isolation cuts it short, though perhaps by less than the scenario says.
    """
    if period.scenario is None:
        return period.serial_interval, period.serial_interval / 2, _DOUBT_WITHOUT
    unchecked, sd = unchecked_generation_time(period.scenario)
    with suppress(UnsupportedError, ConvergenceError):
        shares = solve(period.with_delay(period.scenario), tolerance=1e-2).generation_times()
        mean, square = (float(shares @ np.arange(len(shares)) ** power) for power in (1, 2))
        if mean > 0:  # unless the measures leave no transmission at all
            doubt = math.hypot(_DOUBT_WITH_DISEASE, math.log(unchecked / mean))
            return mean, math.sqrt(max(square - mean**2, 0.25)), doubt
    return unchecked, max(sd, 0.5), 2 * _DOUBT_WITH_DISEASE


def _usual_dispersion(scenario: Scenario | None) -> float:
    """Any response adds variation, so some superspreading is expected even of a disease that has none."""
    settings = scenario.resolved_settings() if scenario else []
    return min([_USUAL_DISPERSION, *(setting.dispersion for setting in settings)])


def _chances_of_dispersions(counts: OfInfectees, scenario: Scenario | None) -> Array:
    """[k of `_DISPERSIONS`]: by the links, and within a factor of about seven of the usual one where they are few."""
    shown, each = counts.shown * np.ones(len(counts.count)), _DISPERSIONS[:, None]
    means = 1e-9 + shown * (counts.count @ counts.values) / (counts.count @ shown)
    logs = log_negative_binomial(counts.values, means, each) @ counts.count
    logs -= np.log(means / (1 + means / each) @ counts.count) / 2  # for the mean's being fitted (Cox and Reid)
    return np.asarray(special.softmax(logs - np.log(_DISPERSIONS / _usual_dispersion(scenario)) ** 2 / 2))


def _variance_from_missed(scenario: Scenario, unlinked: float) -> Values:
    """[k]: beyond Poisson's. Nobody isolates a missed case, so it has many `unlinked` infectees at once."""
    # Measures only add variation, so the disease's k is at least that of the links.
    dispersion = np.maximum(_DISPERSIONS, min(setting.dispersion for setting in scenario.resolved_settings()))
    with suppress(UnsupportedError):
        unchecked = infectiousness(scenario).r0 * (1 - scenario.population.immune)
        return min(unlinked, (1 - scenario.isolation.detection) * unchecked) * unchecked * (1 + 1 / dispersion)
    return 0.0


def _with_interval(
    number: float, worth: float, sizes: Array, chances: Array, moves: Values = 0.0, is_traced: bool = False
) -> Estimate:
    """R, from so many cases' `worth` of transmission.

    The total of infectees is negative binomial, and `sizes` are its dispersion for each k. The interval is Jeffreys',
    averaged over the `chances` of k, and widened by the `moves` of log R, down and up, that the waits allow.

    Tracing lowers R by stopping some cases, while the rest infect as many as ever. So where a list `is_traced`, a lower
    R is judged with infectees in bunches of the size seen, which makes k fall in proportion.
    """
    total = number * worth + 0.5

    def end(share: float) -> float:
        def excess(log_number: float) -> float:
            mean = worth * math.exp(log_number)
            own = sizes * min(mean / total, 1) if is_traced else sizes
            return float(chances @ special.betainc(total, own, mean / (mean + own))) - share

        return float(brentq(excess, -40, math.log(_LARGEST))) if excess(math.log(_LARGEST)) > 0 else math.inf

    centre = math.log(number or total / worth)
    below, above = np.hypot([centre - end(0.025), end(0.975) - centre], moves)
    high = math.exp(centre + above)
    return Estimate(number, min(math.exp(centre - below), number), high if high < _LARGEST else None)


def _infectees(infector: Array) -> Array:
    """[case]: how many it is known to have infected."""
    return np.bincount(infector[infector >= 0], minlength=len(infector))


def _gamma_by(days: Array, mean: float, shape: float) -> Array:
    return np.asarray(special.gammainc(shape, (days + 0.5) * shape / mean))


def _shown(intervals: Array, listed: Array) -> Array:
    """[age]: the share of a case's infectees that are listed by now."""
    return np.convolve(intervals, listed)[: len(listed)]


class _Waits:
    """The serial interval of the cases `chosen`, and the delay from onset to being listed, fitted together.

    The first is a gamma that starts a lead before day 0, which takes any intervals below it. The second is 0 or else
    gamma. Each is seen only if it ended by the cut-off. Where no date says when cases were listed, the delay shows in
    how the last onsets of the `window` fall short. `best` is both, and `ends` are both at the edges of their region.
    """

    def __init__(self, period: Period, chosen: Array, window: Array) -> None:
        cases, ages, count = period.cases, period.ages, period.by_age
        linked = (period.infector >= 0) & chosen[period.infector.clip(0)]
        sources = ages[period.infector[linked]]
        self._days = np.arange(len(window))
        self._span = self._days[: int(15 * period.serial_interval)]
        intervals = (sources - ages[linked]).clip(0, self._span[-1])
        self._intervals, self._sources = count(intervals)[self._span], count(sources)
        self._linked = count(np.minimum(ages[linked], sources))
        # A list with no onsets is read by its dates of listing, which are complete.
        has_start = np.isfinite(cases.onset) | np.isnan(cases.onset).all()
        is_dated = period.within(*period.days) & has_start & np.isfinite(np.fmax(cases.isolated, cases.reported))
        if (is_dated & chosen).sum() >= _ENOUGH_DELAYS:  # the first cases, whom nobody traced, were listed later
            is_dated &= chosen
        self._delays, self._dated = count(np.nan_to_num(cases.listed - cases.onset)[is_dated]), count(ages[is_dated])

        delay = max(period.scenario.isolation.delay.mean if period.scenario else 0, 2)
        mean, sd, doubt = _expected(period)
        self._centres = np.log([mean, sd, sd / 2, delay, 2.5, 0.1])
        self._doubts = np.array([doubt, *_OTHER_DOUBTS])
        self._usual_intervals = self._laws(np.zeros(6))[0]
        needs_curve = is_dated.sum() < FEWEST and cases.precision == "day"
        self._last_days = window & (self._days < max(2 * period.serial_interval, 5 * delay)) & needs_curve
        self._onsets, self._local = count(ages), count(ages[period.infector != INTRODUCED])[self._last_days]
        self._overdispersion = max(1 + 1 / _usual_dispersion(period.scenario), self._local.sum() / _STEADY_FOR)

        best, ends = peak_and_ends(self._log_density, len(self._centres))
        self.best, self.ends = self._laws(best), [[self._laws(end) for end in both] for both in ends]

    def _laws(self, point: Array) -> tuple[Array, Array]:
        """[days]: the share of serial intervals. [age]: the share of onsets that are listed."""
        mean, sd, lead, delay, shape, odds = np.exp(self._centres + self._doubts * point)
        intervals = np.diff(_gamma_by(self._span + lead, mean + lead, ((mean + lead) / sd) ** 2), prepend=0)
        return intervals, (odds + _gamma_by(self._days, delay, shape)) / (odds + 1)

    def _of_curve(self, listed: Array) -> float:
        onsets = self._onsets / np.maximum(listed, _LEAST_LISTED)
        means = (listed * _shown(self._usual_intervals, onsets[::-1])[::-1])[self._last_days] + _MISTYPED
        return float(self._local @ np.log(means / means.sum()) / self._overdispersion)

    def _log_density(self, point: Array) -> float:
        """The prior is Student's, so that data can overrule a wrong disease."""
        intervals, listed = self._laws(point)
        total = self._intervals @ np.log(intervals + _MISTYPED) + (self._linked - self._dated) @ np.log(listed)
        total -= self._sources @ np.log(_shown(intervals + _MISTYPED, listed))
        total += self._delays @ np.log(np.diff(listed, prepend=0) + _MISTYPED * listed)
        total += self._of_curve(listed) if self._local.any() else 0
        return float(total - 2.5 * np.log1p(point**2 / 4).sum())


class _Cohort:
    """The cases `chosen`, whose onsets are from the day `first` until `end`, and their infectees.

    Those with a link are theirs. Those with none are counted in a window, a serial interval later, against all the
    cases that could have infected them (Cori et al. 2013). R is the sum of the two rates.
    """

    def __init__(self, period: Period, chosen: Array, first: float, end: float) -> None:
        self.period, self.chosen, infector, lag = period, chosen, period.infector, period.serial_interval
        self._onsets = np.array([period.by_age(period.ages[chosen]), period.by_age(period.ages)])
        days = max(first + lag, period.local_from), end + lag
        dates = period.cut_off - np.arange(self._onsets.shape[1])
        self._window = (days[0] <= dates) & (dates < days[1])
        self.waits = _Waits(period, chosen, self._window)
        is_local = (infector != INTRODUCED) & np.isfinite(period.ages)
        counted = is_local & period.within(*days)
        self.infectees = np.array([_infectees(infector)[chosen].sum(), (infector[counted] == UNLINKED).sum()])
        # The whole list counts as one more case, which decides where the window has none.
        overall = (infector >= 0).sum() / max(is_local.sum(), 1)
        self.share_linked = float(((infector[counted] >= 0).sum() + overall) / (counted.sum() + 1))

    def _exposure(self, intervals: Array, listed: Array) -> tuple[Array, Array, Array]:
        """By link and without, each by age: the cases, unlisted ones too; the share shown of each; and their sum."""
        cases = self._onsets / np.maximum(listed, _LEAST_LISTED)
        shown = np.array([_shown(intervals, listed), _shown(intervals, listed * self._window)])
        return cases, shown, np.maximum((cases * shown).sum(axis=1), 1e-9)

    def worth(self, share_linked: float) -> float:
        """So many cases that had finished transmitting would tell as much."""
        return float(1 / (np.array([share_linked, 1 - share_linked]) / self._exposure(*self.waits.best)[2]).sum())

    def counts(self, of: Array) -> OfInfectees:
        """The linked infectees of some cases."""
        by_case = np.column_stack([self.period.ages, _infectees(self.period.infector)])[of].astype(int)
        rows, count = np.unique(by_case, axis=0, return_counts=True)
        return OfInfectees(rows[:, 1], count, np.maximum(_shown(*self.waits.best)[rows[:, 0]], 1e-9))

    def number(self, infectees: Array, share_linked: float, chances: Array, is_traced: bool) -> Estimate:
        """R, from the `infectees` with a link and without."""
        (chosen, everyone), shown, totals = self._exposure(*self.waits.best)
        of_links, of_rest = shown * (np.array([share_linked, 1 - share_linked]) / totals)[:, None]
        sizes = _DISPERSIONS / (chosen @ (of_links + of_rest) ** 2 + (everyone - chosen) @ of_rest**2)
        by_links, by_rest = infectees / totals
        number = float(by_links + by_rest)
        if self.period.scenario and by_rest:
            of_missed = _variance_from_missed(self.period.scenario, by_rest) / totals[1]
            sizes = number**2 / np.maximum(number**2 / sizes, by_links**2 / sizes + of_missed)
        at_ends = np.array([[(infectees / self._exposure(*end)[2]).sum() for end in both] for both in self.waits.ends])
        moves = reaches(np.log(at_ends / number)) if number else 0.0
        return _with_interval(number, self.worth(share_linked), sizes, chances, moves, is_traced)


def _observed(cohort: _Cohort, is_first: Array) -> Observed:
    """The more that R rests on cases that no response reached in time, the lower that of later ones may be.

    k is that of the cohort alone: the first cases, whom nobody traced, vary less.
    """
    period, linked, counts = cohort.period, cohort.infectees * (1, 0), cohort.counts(cohort.chosen)
    chances = _chances_of_dispersions(counts, period.scenario)
    first, is_traced = cohort.counts(cohort.chosen & is_first), bool(is_first.any())
    share = float(np.sum(first.count * first.shown) / np.sum(counts.count * counts.shown))
    number = cohort.number(cohort.infectees, cohort.share_linked, chances, is_traced)
    by_links = cohort.number(linked, 1, chances, is_traced)
    number, by_links = (replace(own, low=(own.low or 0) * round(1 - share, 2)) for own in (number, by_links))
    unlinked = round(linked[0] * (float(number) / float(by_links) - 1)) if linked.any() else 0
    method = "links" if cohort.share_linked >= _MOSTLY_LINKED else "onsets"
    return Observed(number, method, by_links if linked.any() else None, unlinked, counts, share)


def observe(period: Period) -> Observed:
    """R, of the period's cases after the first ones, where tracing may have reached those and they suffice.

    Cases within a serial interval of a change met both responses, and are left out.
    """
    cases, scenario, lag = period.cases, period.scenario, period.serial_interval
    shows_its_timing = (period.infector >= 0).sum() >= FEWEST and np.nanmax(period.ages) >= _SHORTEST * lag
    if period.days_to_wait or not (scenario or shows_its_timing):
        return Observed(Estimate(None))
    first, end = period.days[0] + lag, period.days[1] - lag
    is_unsaid = np.isnan(cases.known_contact).all() and (scenario is None or scenario.traces)
    may_be_traced = is_unsaid or (cases.known_contact == 1).any()
    is_first = may_be_traced & (period.within(-np.inf, period.local_from) | (period.infector == INTRODUCED))
    later = [(~is_first, max(first, period.local_from), _ENOUGH)] if may_be_traced else []
    for is_kept, start, needed in [*later, (np.ones_like(is_first), first, _LEAST)]:
        if (chosen := is_kept & period.within(start, end)).any():
            cohort = _Cohort(period, chosen, start, end)
            if cohort.worth(cohort.share_linked) >= needed:
                return _observed(cohort, is_first)
    return Observed(Estimate(None))


def observe_undated(cases: Cases, scenario: Scenario | None) -> Observed:
    """R by the links of a list with no dates, in which no infectee can be taken as still to come."""
    counts, size = OfInfectees(*np.unique(_infectees(cases.infector), return_counts=True)), len(cases)
    # Somebody was first, so one such case is no missing link.
    unlinked = int((cases.infector == UNLINKED).sum()) - int(INTRODUCED not in cases.infector)
    linked, chances = int((cases.infector >= 0).sum()), _chances_of_dispersions(counts, scenario)
    number, by_links = (
        _with_interval(total / size, size, size * _DISPERSIONS, chances) for total in (linked + unlinked, linked)
    )
    return Observed(number, "links", by_links, unlinked, counts)
