"""`backtest`: how past forecasts of an outbreak's own curve would have done.

It scores each week's total by the weighted interval score of Bracher et al. (2021), on the log scale of Bosse et al.
(2023). “No change” is last week's total, plus past weekly differences and their negatives, drawn at random. A line list
is taken as it stood on each day. Counts are taken as they now stand, which flatters counts by onset.
"""

from dataclasses import dataclass

import numpy as np

import branching
from compare.engines import as_outbreak
from compare.questions.forecast import LEVELS, WEEK, by_week, fitted, starting_point, written
from renewal.estimation import fit_curve
from scenarios import (
    AnyScenario,
    Array,
    DataFrame,
    Incidence,
    InputError,
    Meter,
    Progress,
    Result,
    choose_seed,
    data_frame,
)

_FEWEST_CASES, _FEWEST_DAYS, _WEEKS = 10, 14, 4
_RUNS, _MOST_FORECASTS = 4_000, 52
_NEARLY_ALL = 0.95  # of a week's cases must be listed, for it to be judged


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(Result):
    """Forecasts made every seventh day, each from the data up to then, beside what happened.

    Attributes
    ----------
    rows
        A pandas frame with a row for each `cut_off` and `week` ahead: the `median`, the central 90% from `low` to
        `high`, the cases `observed`, and the `score` and that of `no_change`.
    coverage, above
        The shares of those weeks that fell inside the 90% interval, and above it.
    relative_score
        The mean score over that of a forecast of no change. Lower is better.
    seed
        What repeats it.
    """

    rows: DataFrame
    coverage: float
    above: float
    relative_score: float
    seed: int


def interval_score(quantiles: Array, observed: float) -> float:
    """The weighted interval score of Bracher et al. (2021), on the log scale of Bosse et al. (2023)."""
    misses = np.log1p(quantiles) - np.log1p(observed)
    return float(np.mean(2 * ((misses > 0) - np.array(LEVELS)) * misses))


def _no_change(so_far: Array, random: np.random.Generator) -> Array:
    """[level, week]: last week's total, plus past weekly differences and their negatives, drawn at random."""
    weekly = np.diff(so_far[::-WEEK][::-1])
    differences = np.diff(weekly) if len(weekly) > 1 else np.zeros(1)
    paths = weekly[-1] + np.cumsum(random.choice(np.append(differences, -differences), (_RUNS, _WEEKS)), axis=1)
    return np.asarray(np.quantile(paths.clip(0), LEVELS, axis=0))


def backtest(
    incidence: Incidence, scenario: AnyScenario, seed: int | None = None, progress: Progress | None = None
) -> Backtest:
    """Forecast every seventh day, from the first with 10 cases and 14 days of data, and judge each of four weeks.

    Parameters
    ----------
    incidence
        From `scenarios.read_incidence`. A line list is taken as it stood on each day, and counts as they now stand.
    scenario, seed
        As for `forecast`.
    progress
        Called with the forecasts made and the total. Only the latest 52 are made.

    Returns
    -------
    Backtest

    Raises
    ------
    InputError
        If the data are too few for any.
    """
    scenario, seed = as_outbreak(scenario, "outbreak to forecast"), choose_seed(seed)
    whole, first = fit_curve(incidence, scenario.last_phase), int(incidence.edges[0])
    so_far, lacking = (np.append(0, np.cumsum(own)) for own in (whole.listed, whole.unlisted[1]))
    ends = incidence.edges - first
    ends = ends[(ends >= _FEWEST_DAYS) & (so_far[ends] >= _FEWEST_CASES - 1e-6) & (ends + WEEK <= ends[-1])]
    ends = ends[np.unique((ends - ends[:1]) // WEEK, return_index=True)[1]][-_MOST_FORECASTS:].tolist()
    rows, meter = [], Meter(progress, len(ends))
    for end in ends:
        past = incidence.until(first + end - 1)
        today = starting_point(past, fitted(past, scenario), scenario)
        forecasts = by_week(branching.Ahead.of(today, WEEK * _WEEKS, _RUNS, seed).cases[0])
        unchanged = _no_change(so_far[: end + 1], np.random.default_rng(seed))
        for week, start in enumerate(range(end, len(so_far) - WEEK, WEEK)[:_WEEKS]):
            observed, missing = (float(own[start + WEEK] - own[start]) for own in (so_far, lacking))
            if missing <= (1 - _NEARLY_ALL) * (observed + 1):
                low, median, high = forecasts[[1, 4, 7], week]
                scores = (interval_score(own[:, week], observed) for own in (forecasts, unchanged))
                rows.append((written(past, 0), week + 1, median, low, high, round(observed), *scores))
        meter.add()
    if not rows:
        raise InputError(
            "These data are too few to test. That needs 10 cases and 14 days, and a whole week after them."
        )
    table = data_frame(rows, columns=["cut_off", "week", "median", "low", "high", "observed", "score", "no_change"])
    is_above, is_below = table["observed"] > table["high"], table["observed"] < table["low"]
    relative = float(table["score"].mean() / max(table["no_change"].mean(), 1e-9))
    return Backtest(table, float(1 - np.mean(is_above | is_below)), float(is_above.mean()), relative, seed)
