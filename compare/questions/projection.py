"""`project`: an outbreak day by day, by either engine."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

import branching
import renewal
from compare.engines import Engine, as_outbreak, uses_priors
from compare.questions.bands import FAN_COVERAGE, FAN_SHARES, Band
from scenarios import (
    CAPACITIES,
    SERIES,
    STOCKS,
    AnyScenario,
    Array,
    DataFrame,
    Estimate,
    InputError,
    PlainData,
    Progress,
    Reason,
    Result,
    Scenario,
    Seen,
    as_part_of,
    cautions,
    changeable_key,
    choose_seed,
    data_frame,
    derived_seed,
    key_in_force,
    limits,
    of_a_change,
    read_seen,
    stacked,
)

_RUNS, _MOST_RUNS = 2_000, 1_000_000


@dataclass(frozen=True, eq=False, repr=False)
class Projection(Result):
    """An outbreak day by day. Each mapping is by series, such as "infections" or "in_isolation".

    Whatever varies from run to run is `Percentiles`: a `mean`, a `median`, the central 90% from `low` to `high`, and a
    `lower_quartile` and an `upper_quartile`. What a cap hides, or the engine does not give, is None, or NaN by day.

    Attributes
    ----------
    scenario, days, engine, runs, seed
        What was projected, and how. `runs` counts those that were kept.
    daily, cumulative
        Each series by day, from day 0. The cumulative count of people in quarantine or isolation is in person-days.
        By theory, each mean has its `error`. Where there is a queue, `daily` and the peaks also have its length at the
        day's end and the longest wait of those who join it that day, such as "tests_backlog" and "tests_wait".
    ahead
        Each series' total after the last day seen, or over all the days if nothing was given.
    peak, peak_day
        Each run's highest day, and the day on which it first came.
    peak_ahead
        Each run's highest day after the last day seen. It is `peak` if nothing was given.
    last_infection, share_over
        The day of each run's last infection; and the share of runs that have been quiet since for the
        99th percentile of the generation time. The others count as still going on.
    capped
        How many runs reached `outbreak.max_cases`. Each counts as infinite from then on.
    given, given_share, unseen
        What had been seen; the share of all runs that match it; and the infections not found by then.
    priors, effective_draws
        For each uncertain key, its draws before and after what was seen; and the effective sample size of the latter.
        They are empty and None at the stated values.
    versus, versus_keys, averted
        The projection of a second policy, the keys that make it, and the mean infections that it saves.
    reasons
        Why the theory gives no mean for a series.
    warnings
        Of settings that will not act as expected, and of too few runs. The command prints the same.
    """

    scenario: Scenario = field(repr=False)
    days: int
    engine: str
    daily: Mapping[str, Band[Array]]
    cumulative: Mapping[str, Band[Array]]
    ahead: Mapping[str, Band[float | None]]
    peak: Mapping[str, Band[float | None]] = field(default_factory=dict)
    peak_day: Mapping[str, Band[float | None]] = field(default_factory=dict)
    runs: int | None = None
    seed: int | None = None
    capped: int = 0
    given: tuple[Seen, ...] = ()
    given_share: float | None = None
    unseen: Band[float | None] | None = None
    priors: Mapping[str, tuple[Band[float | None], Band[float | None]]] = field(default_factory=dict)
    effective_draws: float | None = None
    versus: "Projection | None" = None
    versus_keys: Mapping[str, object] = field(default_factory=dict)
    averted: Estimate | None = None
    reasons: Mapping[str, Reason] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    last_infection: Band[float | None] | None = None
    share_over: float | None = None
    peak_ahead: Mapping[str, Band[float | None]] = field(default_factory=dict)
    _infections_ahead: Array | None = None

    def chance_above(self, infections: float) -> float | None:
        """The share of runs with more than so many infections after the last day seen.

        Parameters
        ----------
        infections
            How many. A run that reached the cap counts as above any number.

        Returns
        -------
        float or None
            None by theory.
        """
        return None if self._infections_ahead is None else float(np.mean(self._infections_ahead > infections))

    @property
    def last_seen(self) -> int | None:
        """The last day of what was given."""
        return self.given[-1].day if self.given else None

    def to_frame(self) -> DataFrame:
        """Every band as a tidy table.

        Returns
        -------
        pandas.DataFrame
            A row for each `policy`, `series`, `measure` (daily or cumulative) and `day`.
        """
        parts = [
            data_frame(
                {"policy": policy, "series": series, "measure": measure, "day": range(self.days + 1)}
                | {name: column for name, column in band._shown().items() if name != "coverage"}
            )
            for policy, own in (("scenario", self), ("versus", self.versus))
            if own
            for measure in ("daily", "cumulative")
            for series, band in getattr(own, measure).items()
        ]
        return stacked(parts)

    def _shown(self) -> PlainData:
        priors = {key: {"before": before, "after": after} for key, (before, after) in self.priors.items()}
        return super()._shown() | {"priors": priors}

    def plot(self, axes: "Array | None" = None, *, legend: bool = True) -> Array:
        """Draw a fan chart of each series that is ever above 0.

        Parameters
        ----------
        axes
            Where to draw, with one series on each, in order of importance. By default, a new figure.
        legend
            Whether to draw the legend.

        Returns
        -------
        numpy.ndarray
            The Axes that were drawn on.
        """
        from compare.present.plots.course import plot_projection

        return plot_projection(self, axes, legend=legend)

    def __repr__(self) -> str:
        return f"Projection({self.days} days by {self.engine}, infections ahead={self.ahead['infections']})"


def _until(scenario: Scenario, day: int) -> object:
    """All that decides what happens before a day."""
    at_first = scenario.after([]).replace(
        {
            "outbreak.response_day": min(scenario.outbreak.response_day, day),
            "uncertainty": None,
            "outbreak.index_cases": scenario.outbreak.lines,
        }
    )
    return at_first, scenario.outbreak.index_cases, [change for change in scenario.changes if change.day < day]


def second_policy(
    scenario: Scenario, keys: Mapping[str, object], today: int | None, last_day: int
) -> tuple[Scenario, dict[str, object]]:
    """The scenario under other keys, and those keys as they were set.

    A key is changed in the last change that sets it before `last_day`. After something was seen, any other takes effect
    on that day, `today`.
    """
    settings, fresh = dict[str, object](), f"changes.{len(scenario.changes)}"
    for key, value in keys.items():
        scenario.describe(key)
        lasting = key_in_force(scenario.changes, key, before=last_day)
        change = of_a_change(lasting)
        is_ahead = change is not None and scenario.changes[change[0]].day >= (today or 0)
        if today and changeable_key(key) and not is_ahead:
            settings |= {f"{fresh}.day": today, f"{fresh}.{key}": value}
        else:
            settings[lasting] = value
    other = scenario.replace(settings)
    if today and _until(scenario, today) != _until(other, today):
        raise InputError(
            f"{' and '.join(keys)} would alter the days up to {today}, which have been seen. Give keys that can change "
            f"over time, or a change that begins on day {today} or later."
        )
    if other != scenario and _until(scenario, last_day) == _until(other, last_day):
        raise InputError(f"{' and '.join(keys)} would alter nothing before day {last_day}. Give more --days.")
    return other, settings


def _over_runs(values: Array) -> Band[float | None]:
    """A run that a cap stopped is infinite, and hides every figure that it reaches."""
    figures = np.mean(values, dtype=float), *np.quantile(values, FAN_SHARES, method="inverted_cdf")
    mean, *quantiles = (float(figure) if np.isfinite(figure) else None for figure in figures)
    return Band.of(mean, quantiles, FAN_COVERAGE)


def _rows(kept: branching.KeptRuns, count: int) -> dict[str, int]:
    """Where each series is among the first so many. Those of a queue that does not exist are left out."""
    queues = kept.scenario.queues
    return {own: row for row, own in enumerate(kept.series[:count]) if own in SERIES or own.startswith(queues)}


def _by_series(kept: branching.KeptRuns, by_run: Array) -> dict[str, Band[float | None]]:
    return {series: _over_runs(by_run[:, row]) for series, row in _rows(kept, by_run.shape[1]).items()}


def _by_day(kept: branching.KeptRuns, means: Array, quantiles: Array) -> dict[str, Band[Array]]:
    return {
        series: Band.of(means[row] * kept.units[row], quantiles[:, row] * kept.units[row], FAN_COVERAGE)
        for series, row in _rows(kept, len(means)).items()
    }


def _with_priors(found: Projection, kept: branching.KeptRuns, runs_wanted: int) -> Projection:
    if kept.draws.rows is None:
        return found
    moved = {
        key: (_over_runs(drawn), _over_runs(drawn[kept.groups]))
        for key, drawn in kept.draws.rows.columns.items()
        if key in found.scenario.uncertainty
    }
    doubt = (
        f"The runs that match come from the equivalent of only {kept.effective_draws:.0f} draws from the priors, so "
        "the bands are rough. Widen the ranges given, or narrow the priors."
    )
    warnings = (*found.warnings, doubt) if kept.has_too_few_draws(runs_wanted) else found.warnings
    return replace(found, priors=moved, effective_draws=kept.effective_draws, warnings=warnings)


def _of_runs(kept: branching.KeptRuns, runs_wanted: int) -> Projection:
    ahead, peaks, last_days = kept.by_run("since"), kept.by_run("peaks"), kept.by_run("last_infection")
    too_few = f"Only {kept.kept:,} of {kept.tried:,} runs match what was seen, and the search stopped there."
    found = Projection(
        kept.scenario,
        kept.days,
        "simulation",
        daily=_by_day(kept, kept.daily.mean, kept.daily.quantiles(FAN_SHARES)),
        cumulative=_by_day(kept, kept.cumulative.mean, kept.cumulative.quantiles(FAN_SHARES)),
        ahead=_by_series(kept, ahead),
        peak=_by_series(kept, peaks * kept.units),
        peak_day=_by_series(kept, np.where(np.isinf(peaks), np.inf, kept.by_run("peak_days"))),
        peak_ahead=_by_series(kept, kept.by_run("peaks_since") * kept.units),
        runs=kept.kept,
        last_infection=_over_runs(last_days),
        share_over=float(np.isfinite(last_days).mean()),
        _infections_ahead=ahead[:, list(SERIES).index("infections")],
        seed=kept.draws.runner.seed,
        capped=kept.capped,
        given=tuple(kept.given),
        given_share=kept.kept / kept.tried if kept.given else None,
        unseen=_over_runs(kept.by_run("unseen")) if kept.given else None,
        warnings=(too_few,) if kept.kept < runs_wanted else (),
    )
    return _with_priors(found, kept, runs_wanted)


def _of_means(mean: Array, error: Array) -> Band[Array]:
    return Band.of(mean, np.full((len(FAN_SHARES), len(mean)), np.nan), FAN_COVERAGE, error)


def _refuse_queues(scenario: Scenario) -> None:
    if keys := [CAPACITIES[queue] for queue in scenario.queues]:
        raise InputError(
            f"Cases by day depend on the queue that forms under {' and '.join(keys)}, which only the simulator "
            "follows. Choose the engine simulation; or for the means with no queue, set that capacity to inf."
        )


def _by_theory(scenario: Scenario, days: int) -> Projection:
    solved, unknown = renewal.means_by_day(scenario, days), np.full(days + 1, np.nan)
    reasons = {series: answer.reason for series, answer in solved.items() if answer.reason}
    daily, cumulative = {}, {}
    for series, answer in solved.items():
        mean, error = (unknown, unknown) if answer.reason else (answer.value, answer.error)
        if series in STOCKS:
            daily[series], cumulative[series] = _of_means(mean, error), _of_means(np.cumsum(mean), np.cumsum(error))
        else:
            cumulative[series] = _of_means(mean, error)
            daily[series] = _of_means(np.maximum(np.diff(mean, prepend=0), 0), error + np.append(0, error[:-1]))
    totals = {series: None if series in reasons else float(band.mean[-1]) for series, band in cumulative.items()}
    ahead = {series: Band.of(total, [None] * len(FAN_SHARES), FAN_COVERAGE) for series, total in totals.items()}
    return Projection(scenario, days, "theory", daily, cumulative, ahead, reasons=reasons)


def _averted_in_theory(first: Projection, second: Projection) -> Estimate:
    one, other = first.cumulative["infections"], second.cumulative["infections"]
    assert one.error is not None and other.error is not None
    saved, error = float(one.mean[-1] - other.mean[-1]), float(one.error[-1] + other.error[-1])
    return Estimate(saved, saved - error, saved + error, 0.0)


def project(
    scenario: AnyScenario,
    days: int = 90,
    runs: int | None = None,
    seed: int | None = None,
    *,
    engine: str = "simulation",
    given: Mapping[str, object] | None = None,
    priors: bool | None = None,
    versus: Mapping[str, object] | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Projection:
    """Infections, cases found, the work of the response and beds, on each day of an outbreak.

    Parameters
    ----------
    scenario
        Day 0 is when its index cases are infected. Imports and changes over time are followed.
    days
        The last day, up to 1,000. It takes the place of `outbreak.max_days`.
    runs, seed, threads
        For simulation. By default 2,000 runs are kept, or more if those that match come from few draws.
    engine
        "simulation"; or "theory" for exact means, at the stated values, with no changes, queue or finite population.
    given
        What has been seen, as running totals: `{"found.30": (8, 12)}` keeps runs with 8 to 12 cases found by day 30.
    priors
        Whether to share the runs among draws from the priors. By default they are, if the scenario has any.
    versus
        The keys of a second policy. With `given`, they take effect no sooner than its last day.
    progress
        Called with the runs kept and the total.

    Returns
    -------
    Projection
        Bands by day, and each run's peak.

    Raises
    ------
    InputError
        If a condition is impossible or almost never met, or the second policy would alter what was seen.

    Examples
    --------
    >>> import compare, scenarios
    >>> found = compare.project(scenarios.load("ferretti2020"), days=30, runs=200, seed=1)
    >>> float(found.cumulative["infections"].median[0])
    20.0
    """
    scenario = as_outbreak(scenario, "outbreak to project")
    days = limits.whole_number("days", days, 1, limits.PROJECTED_DAYS)
    chosen = Engine.read(engine, runs=runs, seed=seed, threads=threads, given=given or None)
    seen = read_seen(given or {}, days)
    other, keys = second_policy(scenario, versus, seen[-1].day if seen else None, days) if versus else (None, {})
    if not chosen.simulates:  # before the priors, whose remedy would not be enough
        for policy in filter(None, (scenario, other)):
            _refuse_queues(policy)
    is_drawn, warnings = uses_priors(scenario, priors, engine), cautions.of_simulating(scenario)
    if not chosen.simulates:
        found, second = _by_theory(scenario, days), None if other is None else _by_theory(other, days)
        averted = _averted_in_theory(found, second) if second else None
        return replace(found, versus=second, versus_keys=keys, averted=averted, warnings=warnings)
    runs, seed = limits.whole_number("runs", _RUNS if runs is None else runs, 1, _MOST_RUNS), choose_seed(seed)
    warnings += cautions.of_priors(other or scenario) if is_drawn else ()

    def simulate(policy: branching.AsPlayed, seed: int, part: int) -> tuple[Projection, Array]:
        """With the infections ahead. The runs themselves are let go, as they take much memory."""
        report = as_part_of(progress, part, 1 if other is None else 2)
        kept = branching.project(scenario, policy, days, seen, is_drawn, runs, seed, threads, report)
        return _of_runs(kept, runs), kept.infections_ahead

    found, ahead = simulate(branching.as_it_is, seed, 0)
    if other is not None:
        # One seed gives both policies the same draws.
        second, its_ahead = simulate(lambda own: own.replace(keys), seed if is_drawn else derived_seed(seed, 1), 1)
        found = replace(found, versus=second, versus_keys=keys, averted=branching.averted(ahead, its_ahead, is_drawn))
    return replace(found, warnings=warnings + found.warnings)
