"""`forecast`: from an outbreak's own curve to R now, the weeks ahead, and the chance that it is over.

**The weeks ahead.** Each of 10,000 runs draws today's state from the filter. A day's cases have a gamma total of
infectiousness, with shape kI, and the next day's count is Poisson. A case takes a bed when it is listed.

**The end.** The chance that it is over is the share of 4,000 runs, without imports, in which no case follows. If every
case but the first has its link, a case's infectiousness is drawn given the infectees that it has had so far, which is
the formula of Hart et al. (2024) and takes no case to have been missed.

**Another policy** multiplies R by the theory's ratio, at the scenario's stated values. The part that isolation alone
would give reaches onsets after an incubation period, and the part from tracing a generation later. A change in
detection or its delay waits for that delay too. Both policies are played in the same runs.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

import branching
import renewal
from compare.engines import as_outbreak
from compare.questions.bands import FAN_COVERAGE, FAN_SHARES, Band
from compare.questions.review import in_force, with_origins
from renewal.estimation import CurveFit, Period, Predicted, fit_curve, giving, lasting_r, predict, r0_giving
from scenarios import (
    INTRODUCED,
    UNLINKED,
    AnyScenario,
    Array,
    DataFrame,
    Estimate,
    Incidence,
    InputError,
    Percentiles,
    Result,
    Scenario,
    TableSource,
    Varied,
    choose_seed,
    data_frame,
    helpers,
    limits,
    read_incidence,
    write_day,
)

LEVELS = (0.025, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.975)
WEEK, USUAL_DAYS = 7, 28
_RUNS, _RUNS_TO_THE_END, _MOST_DAYS = 10_000, 4_000, 182
_UNTRACED = {"tracing.manual.sharing": 0, "tracing.digital.sharing": 0}
_GENERATIONS_TO_THE_END, _RECENT = 20, 28  # the latter in days, which set the rate of imports


@dataclass(frozen=True)
class Week(Result):
    """Seven days ahead.

    Attributes
    ----------
    start, end
        Its first and last day, as the data write them.
    quantiles
        Of its cases, by level, from 0.025 to 0.975.
    """

    start: str | int
    end: str | int
    quantiles: Mapping[float, float]


@dataclass(frozen=True)
class Versus(Result):
    """Another policy, from the day after the cut-off.

    Attributes
    ----------
    keys
        What it changes.
    ratio
        R under it over R now, by theory, at the scenario's stated values.
    total, averted
        The cases ahead under it; and how many fewer that is, in the same outbreak. A worse policy averts under 0.
    """

    keys: Mapping[str, object]
    ratio: float
    total: Percentiles[float]
    averted: Percentiles[float]


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(Result):
    """What an outbreak's curve says. `Percentiles` hold the central 90% of runs, and dates are as the data write them.

    Attributes
    ----------
    incidence, scenario, days, seed
        What was forecast, and how.
    reproduction_number, chance_below_one
        R at the cut-off, with its 95% interval. It is that of the cases then falling ill, or being reported.
    history
        A pandas frame with a row per date: the `cases`, those expected `to_be_listed`, and R with its interval.
    weeks, total, daily
        The cases ahead: in each whole week, in all, and by day from the day after the cut-off.
    to_be_listed
        The cases up to the cut-off that are still to be listed.
    beds, peak_beds
        The cases in isolation, by day from the cut-off; and each run's highest day. None if nobody ever leaves.
    chance_over, over_by
        The chance that no case follows, unless one is imported; and the dates by which that reaches 50% and 90%.
        A date is None if it is over 20 generations away.
    by_links, by_weeks, shows_its_delay
        Whether the runs use who infected whom; whether the counts were added up by weeks, as they follow the days of
        the week; and whether the delay to being listed is a line list's own.
    predicted_r, predicted_share
        With a line list and a known change, the R that the measured response predicts; and the weight that the counts
        give to R's being drawn towards it, from a half at first. Otherwise None and 0.
    imports_per_day
        The rate at which imports are taken to go on.
    versus
        Another policy, if one was given.
    cut_off, dates
        The last day of the data; and what their dates are of, "onset" or "report".
    account, warnings
        How the data were read, and whatever was in doubt.
    """

    incidence: Incidence = field(repr=False)
    scenario: Scenario = field(repr=False)
    reproduction_number: Estimate
    chance_below_one: float
    weeks: tuple[Week, ...]
    total: Percentiles[float]
    to_be_listed: Percentiles[float]
    peak_beds: Percentiles[float] | None
    chance_over: float
    over_by: Mapping[int, str | int | None]
    daily: Band[Array]
    beds: Band[Array] | None
    history: DataFrame
    by_links: bool
    by_weeks: bool
    shows_its_delay: bool
    predicted_r: float | None
    predicted_share: float
    imports_per_day: float
    days: int
    seed: int
    versus: Versus | None
    cut_off: str | int
    dates: str
    account: str
    warnings: tuple[str, ...]

    @property
    def _response(self) -> Predicted:
        return _measured_response(self.incidence, self.scenario)

    @property
    def measured(self) -> tuple[str, ...]:
        """The keys of the response that a line list measured. Counts alone measure none."""
        return self._response.measured

    def to_scenario(self) -> Scenario:
        """The scenario as things stand: at today's R, with its doubt as a prior, and with any response as measured.

        Returns
        -------
        Scenario
            For `threshold`, `heatmap` and `plan`.

        Raises
        ------
        InputError
            If no R0 gives that R under the scenario's measures, or they are beyond the theory.
        """
        with helpers():
            return giving(self._response.scenario or self.scenario, self.reproduction_number, "disease.r0")

    def to_toml(self) -> str:
        """The file of `to_scenario`, with comments that say which keys were measured and which were only assumed.

        Returns
        -------
        str
            The text of a scenario file.
        """

        def origin(key: str) -> str:
            if key == "disease.r0":
                return f"gives the R observed on {self.cut_off}"
            return "measured" if key.startswith(self.measured) else "assumed"

        return with_origins(self.to_scenario(), origin, self.incidence.source)

    def to_frame(self) -> DataFrame:
        """Each week's quantiles, in the hubverse's layout of model output.

        Returns
        -------
        pandas.DataFrame
            The task is `reference_date`, `target`, `horizon` and `target_end_date`; then come `output_type`,
            `output_type_id` and `value`.
        """
        rows = [
            (self.cut_off, "wk inc case", horizon, week.end, "quantile", level, int(value))
            for horizon, week in enumerate(self.weeks, 1)
            for level, value in week.quantiles.items()
        ]
        task = ["reference_date", "target", "horizon", "target_end_date"]
        return data_frame(rows, columns=[*task, "output_type", "output_type_id", "value"])

    def plot(self, axes: "Array | None" = None) -> Array:
        """Draw the cases, those still to be listed and the fan of those ahead, with R beneath.

        Parameters
        ----------
        axes
            Two Axes. By default, a new figure.

        Returns
        -------
        numpy.ndarray
            The Axes that were drawn on.
        """
        from compare.present.plots.data import plot_forecast

        return plot_forecast(self, axes)

    def __repr__(self) -> str:
        return f"Forecast({self.cut_off}, reproduction_number={self.reproduction_number}, total={self.total})"


def written(incidence: Incidence, days_ahead: int) -> str | int:
    """A day after the cut-off, as an ISO date or as the data's own day number."""
    day = incidence.cut_off + int(days_ahead)
    return write_day(day, True) if incidence.calendar else day


@lru_cache(maxsize=1)
def _measured_response(incidence: Incidence, scenario: Scenario) -> Predicted:
    """The scenario's last phase, with what a line list measures of the response."""
    cases, lasting = incidence.cases, in_force(scenario)
    if cases is None or not np.isfinite(cases.isolated - cases.onset).any() or not lasting.isolation.detection:
        return Predicted(lasting)
    with helpers():
        found = predict(Period(cases, lasting, (-np.inf if cases.since is None else cases.since, np.inf)))
    return found if found.scenario else Predicted(lasting)


def fitted(incidence: Incidence, scenario: Scenario) -> CurveFit:
    """A line list can show a changed response before its counts do. Whether R follows is left to the counts."""
    has_changed = incidence.since is not None and incidence.since <= incidence.cut_off
    response = _measured_response(incidence, scenario) if has_changed else Predicted()
    return fit_curve(incidence, scenario.last_phase, response.number.value if response.measured else None)


def _infectees_by_day(incidence: Incidence) -> Array | None:
    """Only if every case but the first has its link, so that none seems to have been missed."""
    cases, edges = incidence.cases, incidence.edges
    if cases is None or incidence.dates != "onset" or cases.precision != "day" or not np.isfinite(cases.onset).all():
        return None
    if (cases.infector == UNLINKED).sum() > int(INTRODUCED not in cases.infector) or (cases.infector < 0).all():
        return None
    return np.histogram(cases.onset[cases.infector[cases.infector >= 0]], edges - 0.5)[0].astype(float)


def starting_point(incidence: Incidence, fit: CurveFit, scenario: Scenario) -> branching.Today:
    """The filter's last state, and the cases that are still infectious."""

    def last_days(series: Array) -> Array:
        padding = [(0, 0)] * (series.ndim - 1) + [(len(fit.weights), 0)]
        return np.pad(series, padding)[..., -len(fit.weights) :]

    delay, drift, noise, place = np.indices(fit.chances.shape).reshape(4, -1)
    walk, infectees = fit.walk, _infectees_by_day(incidence)
    after_the_first = fit.imported[np.argmax(fit.listed > 0) + WEEK :]  # who began the outbreak, and do not recur
    people = scenario.population.size * (1 - scenario.population.immune)
    return branching.Today(
        weights=fit.weights,
        dispersion=fit.dispersion,
        chances=fit.chances.ravel(),
        log_r=fit.log_r[place],
        drift=walk.sds[drift],
        noise=fit.noises[noise],
        delay=delay,
        towards=walk.towards[drift],
        pulls=walk.pulls[:, drift],
        listed=last_days(fit.listed),
        unlisted=last_days(fit.unlisted),
        infectees=None if infectees is None else last_days(infectees),
        change_day=None if walk.change_day is None else walk.change_day - len(fit.listed),
        change=walk.change,
        imports=float(after_the_first[-_RECENT:].sum() / np.clip(len(after_the_first), WEEK, _RECENT)),
        susceptible=max(people - incidence.total, 1e-9),
    )


def by_week(cases: Array) -> Array:
    """[level, week], from [run, day]."""
    weeks = cases[:, : WEEK * (cases.shape[1] // WEEK)].reshape(len(cases), -1, WEEK).sum(axis=2)
    return np.asarray(np.quantile(weeks, LEVELS, axis=0, method="inverted_cdf"))


def _over_runs(values: Array) -> Percentiles[float]:
    median, low, high = np.quantile(values, [0.5, 0.05, 0.95], method="inverted_cdf").round().astype(float).tolist()
    return Percentiles(median + 0.0, low + 0.0, high + 0.0, FAN_COVERAGE)


def _by_day(values: Array) -> Band[Array]:
    return Band.of(values.mean(axis=0), np.quantile(values, FAN_SHARES, axis=0), FAN_COVERAGE)


def _beds(incidence: Incidence, fit: CurveFit, ahead: branching.Ahead, stay: float) -> Array:
    """[run, day from the cut-off]. A case takes a bed when it is listed, and keeps it for the `stay`."""
    past, days, recent = len(fit.listed), ahead.cases.shape[2], ahead.unlisted.shape[1]
    admitted = fit.delays[1] if incidence.dates == "onset" else np.ones(1)
    ages = (
        np.arange(days + 1) - np.arange(1 - max(past, recent), days + 1)[:, None]
    )  # [day of the cases, day of the beds]
    by_age = np.arange(-1, len(admitted)), np.append(0, admitted)
    in_bed = np.interp(ages, *by_age) - np.interp(ages - stay, *by_age)
    return np.asarray(
        fit.listed @ in_bed[-days - past : -days]
        + np.hstack([ahead.unlisted, ahead.cases[0]]) @ in_bed[-days - recent :]
    )


def _last_cases(today: branching.Today, seed: int) -> Array:
    """[run]: the day of the last case after the cut-off, with no imports; 0 for none, and infinite if it goes on."""
    lags = np.arange(1, len(today.weights) + 1)
    days = math.ceil(_GENERATIONS_TO_THE_END * (today.weights @ lags))
    runs = branching.Ahead.of(replace(today, imports=0.0), days + len(lags), _RUNS_TO_THE_END, seed)
    last = np.max((runs.cases[0] > 0) * np.arange(1, days + len(lags) + 1), axis=1)
    return np.where(last > days, np.inf, np.maximum(last, runs.unlisted.any(axis=1)))


def _history(incidence: Incidence, fit: CurveFit) -> DataFrame:
    is_known = np.repeat(np.isfinite(incidence.local), np.diff(incidence.edges))
    low, value, high = fit.quantiles([0.025, 0.5, 0.975]).T
    return data_frame(
        {
            "date": [written(incidence, day) for day in range(1 - len(value), 1)],
            "cases": np.where(is_known, fit.listed.round(2), np.nan),
            "to_be_listed": np.where(is_known, (fit.chances.sum(axis=(1, 2, 3)) @ fit.unlisted).round(2), np.nan),
            "reproduction_number": value,
            "low": low,
            "high": high,
        }
    )


def _ratio(now: Scenario, other: Scenario) -> float:
    number, other_number = (renewal.solve(own, tolerance=2e-3).reproduction_number for own in (now, other))
    if not number:
        raise InputError("The scenario's measures leave no transmission, yet cases go on. Set them as they are.")
    return other_number / number


def _versus(found: Forecast, today: branching.Today, keys: Mapping[str, object]) -> Versus:
    """The other policy acts on infections from tomorrow, so it reaches cases only as those fall ill and are listed."""
    now = found._response.scenario or found.scenario
    if not now.traits.is_proportional or any(key.startswith("disease.") for key in keys):
        now = now.replace({"disease.r0": r0_giving(now, "disease.r0", lasting_r, float(found.reproduction_number))})
    other = now.replace(keys)
    if without_effect := [key for key in keys if key in now.keys_beside_r]:
        raise InputError(f"{without_effect[0]} has no bearing on R, so it would alter no forecast. Give a measure.")
    Varied(other, tuple(keys)).warn()
    ratio, direct = _ratio(now, other), _ratio(now.replace(_UNTRACED), other.replace(_UNTRACED))
    # A case is found a delay after onset. That holds up its report, and any change in how it is found.
    changes_finding = any(key.startswith(("isolation.detection", "isolation.delay")) for key in keys)
    wait = now.isolation.delay.mean * (changes_finding + (found.dates == "report"))
    reached = now.disease.incubation.cdf(np.arange(found.days) + 0.5 - wait)
    # Tracing acts on contacts, who transmit about a generation after the cases that it starts from.
    reached_by_tracing = np.convolve(reached, today.weights)[: found.days]
    ratios = 1 + (direct - 1) * reached + (ratio - direct) * reached_by_tracing
    ratios = np.sort([np.ones(found.days), ratios.clip(*sorted((1, ratio)))], axis=0)
    fewer, extra = branching.Ahead.of(today, found.days, _RUNS, found.seed, ratios).cases.sum(axis=2)
    total, averted = (fewer, extra) if ratio < 1 else (fewer + extra, -extra)
    return Versus(dict(keys), ratio, _over_runs(total), _over_runs(averted))


def forecast(
    data: Incidence | TableSource,
    scenario: AnyScenario,
    *,
    dates: str | None = None,
    cut_off: str | int | None = None,
    since: str | int | None = None,
    days: int = USUAL_DAYS,
    versus: Mapping[str, object] | None = None,
    seed: int | None = None,
) -> Forecast:
    """R now and over time, the cases and beds of the weeks ahead, and the chance that an outbreak is over.

    Parameters
    ----------
    data
        A file, a frame or a series of counts by day or week, or a line list. For options on how to read it, give the
        result of `scenarios.read_incidence`.
    scenario
        Gives the disease's timing and k, the delay to isolation and its length. Nothing assumes that its measures work.
    dates, cut_off, since
        "onset" or "report", unless a heading says which; the last day of the data; and a day on which the response
        changed, when R may take a larger step.
    days
        How far ahead, from 7 to 182.
    versus
        The keys of another policy, which starts the day after the cut-off.
    seed
        Makes the runs ahead repeatable. R draws no random numbers.

    Returns
    -------
    Forecast

    Raises
    ------
    InputError
        If the data cannot be read, or the other policy is beyond the theory.

    Examples
    --------
    >>> import pandas as pd, compare, scenarios
    >>> counts = pd.Series([9, 12, 10, 8, 11] * 12, pd.date_range("2025-01-01", periods=60))
    >>> found = compare.forecast(counts, scenarios.load("ebola"), dates="report", seed=1)
    >>> found.weeks[0].start, round(found.reproduction_number.value, 1)
    ('2025-03-02', 1.0)
    """
    scenario, seed = as_outbreak(scenario, "outbreak to forecast"), choose_seed(seed)
    days = limits.whole_number("days", days, WEEK, _MOST_DAYS)
    if isinstance(data, Incidence) and (dates, cut_off, since) != (None, None, None):
        raise InputError("These data have been read already. Give dates, cut_off and since to read_incidence.")
    incidence = data if isinstance(data, Incidence) else read_incidence(data, dates=dates, cut_off=cut_off, since=since)
    fit = fitted(incidence, scenario)
    today, history = starting_point(incidence, fit, scenario), _history(incidence, fit)
    ahead, last_cases = branching.Ahead.of(today, days, _RUNS, seed), _last_cases(today, seed)
    stay = scenario.last_phase.isolation.duration
    beds = _beds(incidence, fit, ahead, stay) if stay < math.inf else None
    ends = {level: np.quantile(last_cases, level / 100, method="inverted_cdf") for level in (50, 90)}
    weeks = [
        Week(
            written(incidence, WEEK * week + 1),
            written(incidence, WEEK * (week + 1)),
            dict(zip(LEVELS, own, strict=True)),
        )
        for week, own in enumerate(by_week(ahead.cases[0]).T.tolist())
    ]
    found = Forecast(
        incidence=incidence,
        scenario=scenario,
        reproduction_number=Estimate(*history[["reproduction_number", "low", "high"]].iloc[-1].tolist()),
        chance_below_one=fit.chance_below_one,
        weeks=tuple(weeks),
        total=_over_runs(ahead.cases[0].sum(axis=1)),
        to_be_listed=_over_runs(ahead.unlisted.sum(axis=1)),
        peak_beds=None if beds is None else _over_runs(beds.max(axis=1)),
        chance_over=float(np.mean(last_cases == 0)),
        over_by={level: written(incidence, day) if day < math.inf else None for level, day in ends.items()},
        daily=_by_day(ahead.cases[0]),
        beds=None if beds is None else _by_day(beds),
        history=history,
        by_links=today.infectees is not None,
        by_weeks=fit.by_weeks,
        shows_its_delay=fit.shows_its_delay,
        predicted_r=math.exp(fit.walk.towards[-1]) if fit.walk.is_predicted.any() else None,
        predicted_share=float(fit.chances[:, fit.walk.is_predicted].sum()),
        imports_per_day=today.imports,
        days=days,
        seed=seed,
        versus=None,
        cut_off=written(incidence, 0),
        dates=incidence.dates,
        account=incidence.account,
        warnings=incidence.warnings,
    )
    return replace(found, versus=_versus(found, today, versus)) if versus else found
