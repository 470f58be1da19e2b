import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import Z_LIMIT, outside, preset
from hypothesis import given
from hypothesis import strategies as st
from line_lists import FEW, assert_draws_give
from scipy import optimize

import branching
import compare
import renewal
import scenarios
from compare.questions.forecast import starting_point
from compare.studies.backtest import interval_score
from renewal.estimation import fit_curve
from renewal.estimation.curve import daily_weights
from validation.forecasts import steady_trial

EBOLA = preset("ebola")
WEIGHTS = daily_weights(14.2, 9.08)


def curve(counts, start="2025-01-06"):
    return pd.Series(counts, pd.date_range(start, periods=len(counts)), name="new_cases")


def growing(number, days=120, last=300):
    """The counts that the renewal equation gives at a steady R."""
    lags = np.arange(1, len(WEIGHTS) + 1)
    rate = optimize.brentq(lambda r: number * WEIGHTS @ np.exp(-r * lags) - 1, -0.08, 1)
    return np.round(last * np.exp(rate * np.arange(1 - days, 1)))


def forecast(counts, scenario=EBOLA, **options):
    return compare.forecast(counts, scenario, **{"dates": "report", "seed": 1} | options)


@pytest.mark.parametrize("number", [0.6, 1, 1.8])
def test_a_steady_r_is_found(number):
    found = forecast(curve(growing(number)))
    assert found.reproduction_number.low < number < found.reproduction_number.high
    assert found.history["reproduction_number"][70:100].to_numpy() == pytest.approx(number, rel=0.02)
    assert found.chance_below_one == pytest.approx(np.sign(1 - number) / 2 + 0.5, abs=0.05)


@FEW
@given(st.integers(-9_000, 9_000))
def test_shifting_the_dates_shifts_the_answer_and_nothing_else(days):
    counts, shift = growing(1.4, 50, 20), pd.Timedelta(days=days)
    found, moved = forecast(curve(counts)), forecast(curve(counts, pd.Timestamp("2025-01-06") + shift))
    assert (moved.reproduction_number, moved.total) == (found.reproduction_number, found.total)
    assert (
        pd.Timestamp(moved.weeks[0].start)
        == pd.Timestamp(found.weeks[0].start) + shift
        == curve(counts).index[-1] + shift + pd.Timedelta(days=1)
    )


def test_weeks_unknown_days_and_weekends_give_about_the_same_r():
    counts = curve(growing(1.6, 119))
    weekdays = counts.copy()
    for monday in range(7, len(counts), 7):
        weekdays.iloc[monday] += weekdays.iloc[monday - 2 : monday].sum()
    weekdays[weekdays.index.day_of_week >= 5] = 0
    variants = (
        counts.resample("W-MON", label="left", closed="left").sum(),
        counts.mask(counts.index.day % 9 == 0),
        weekdays,
    )
    with pytest.warns(scenarios.InputWarning, match="Monday"):
        found = [forecast(own) for own in variants]
    assert [own.by_weeks for own in found] == [False, False, True]
    for own in found:
        assert own.reproduction_number.low < 1.6 < own.reproduction_number.high
        assert own.history["reproduction_number"][60:90].to_numpy() == pytest.approx(1.6, rel=0.05)


def test_imports_infect_others_and_are_nobodys_infectees():
    table = pd.DataFrame({"day": range(150), "local": [60, 61] * 75, "imported": 60})
    found = forecast(table)
    assert found.history["reproduction_number"].iloc[-40] == pytest.approx(0.5, rel=0.03)
    assert found.weeks[0].quantiles[0.25] < 7 * 120 < found.weeks[0].quantiles[0.75]


def test_onsets_still_to_be_listed_are_made_up_for():
    counts = growing(1.5)
    listed = np.round(counts * EBOLA.isolation.delay.cdf(np.arange(len(counts))[::-1] + 0.5))
    found = forecast(curve(listed), dates="onset")
    assert found.to_be_listed.low < (counts - listed).sum() < found.to_be_listed.high
    assert found.reproduction_number.low < 1.5 < found.reproduction_number.high
    assert forecast(curve(listed)).reproduction_number.value < 1  # as it seems, if they are taken for reports


def test_beds_include_those_already_taken():
    found = forecast(curve([100, 101] * 60))
    assert found.beds.median[0] == pytest.approx(100.5 * EBOLA.isolation.duration, abs=1)
    assert found.peak_beds.low >= round(found.beds.median[0])
    assert forecast(curve([100, 101] * 60), EBOLA.replace({"isolation.duration": "inf"})).peak_beds is None


def fixed_at(number, today):
    """With no drift and no noise."""
    one = np.ones(1)
    steady = {
        "chances": one,
        "log_r": np.log([number]),
        "drift": 0 * one,
        "noise": 1e12 * one,
        "pulls": np.ones((2, 1)),
    }
    return replace(today, **steady, delay=np.zeros(1, int), towards=0 * one)


def chance_that_likati_was_over(day):
    """Hart et al. (2024), with R 0.95, k 0.18 and a gamma serial interval. The runs' standard error is 0.001."""
    timing = {"family": "gamma", "mean": 15.3, "sd": 9.3}
    scenario = EBOLA.replace({"disease.generation_time": timing})
    cut_off = (pd.Timestamp("2017-03-27") + pd.Timedelta(days=day)).date()
    incidence = scenarios.read_incidence(outside("ebola_likati_2017.csv"), cut_off=cut_off)
    today = fixed_at(0.95, starting_point(incidence, fit_curve(incidence, scenario), scenario))
    none_missed = replace(today, unlisted=0 * today.unlisted)
    runs = (branching.Ahead.of(none_missed, len(today.weights), 40_000, seed) for seed in range(5))
    return np.mean([~own.cases[0].any(axis=1) for own in runs])


@pytest.mark.slow
def test_the_chance_that_likati_was_over():
    assert [chance_that_likati_was_over(day) for day in (50, 60, 70)] == pytest.approx([0.233, 0.668, 0.901], abs=0.005)
    # On day 75 the formula gives 0.9499, which runs cannot tell from 0.95.
    assert chance_that_likati_was_over(74) < 0.95 < chance_that_likati_was_over(76)


def test_a_predicted_r_is_heeded_only_as_far_as_the_counts_allow():
    """R stays at 1.8 after a change that should have brought it to 0.5."""
    counts, shares = curve(growing(1.8)), []
    for days_ago in (5, 50):
        since = counts.index[-days_ago].date()
        fit = fit_curve(scenarios.read_incidence(counts, dates="report", since=since), EBOLA, 0.5)
        shares.append(fit.chances[:, fit.walk.is_predicted].sum())
    assert (shares[0], shares[1] < 0.1) == (pytest.approx(0.5), True)


def test_a_long_silence_means_that_it_is_over():
    found = forecast(curve([1, 0, 2, 5, 3, 1, 0, 2, 1] + [0] * 120))
    assert (found.chance_over > 0.99, found.total.high, found.over_by[90]) == (True, 0, found.cut_off)


def test_another_policy_scales_the_mean_as_the_renewal_equation_does():
    incidence, days, runs = scenarios.read_incidence(curve(growing(1.5, last=30)), dates="report"), 28, 4_000
    today = fixed_at(1.5, starting_point(incidence, fit_curve(incidence, EBOLA), EBOLA))
    found = (
        branching.Ahead.of(today, days, runs, 1, np.array([[0.6] * days, [1] * days])).cases.sum(axis=2).cumsum(axis=0)
    )
    for ratio, totals in zip((0.6, 1), found, strict=True):
        means = list(today.listed)
        for _ in range(days):
            means.append(1.5 * ratio * today.weights[::-1] @ means[-len(today.weights) :])
        assert abs(totals.mean() - sum(means[-days:])) < Z_LIMIT * totals.std() / np.sqrt(runs)


@pytest.mark.slow
def test_versus_uses_the_theorys_ratio_and_leaves_the_forecast_alone():
    counts, better = curve(growing(1.5, last=30)), {"isolation.detection": 1}
    plain, found = forecast(counts), forecast(counts, versus=better)
    ratio = renewal.solve(EBOLA.replace(better)).reproduction_number / renewal.solve(EBOLA).reproduction_number
    assert (found.total, found.versus.ratio) == (plain.total, pytest.approx(ratio, rel=5e-3))
    assert 0 < found.versus.averted.low < found.versus.averted.median < found.total.median
    assert forecast(counts, versus={"isolation.detection": 0.5}).versus.averted.high < 0
    with pytest.raises(scenarios.InputError, match="no bearing on R"):
        forecast(counts, versus={"outbreak.max_cases": 99})


@pytest.mark.slow
def test_the_scenario_written_gives_todays_r_with_its_doubt_and_the_measured_response(cli):
    cli("new", "cases.csv", "--response")
    command = "forecast cases.csv --scenario ebola --since 2025-03-15 --seed 1 --out now.toml --json"
    found = cli(*command.split()).json
    assert_draws_give(scenarios.load("now.toml"), found["reproduction_number"])
    assert scenarios.load("now.toml").isolation.delay.mean == pytest.approx(3.15, abs=0.01)
    assert "# measured" in Path("now.toml").read_text("utf-8")


@pytest.mark.slow
def test_the_command_gives_the_fields_and_files_that_are_promised(cli):
    curve(growing(1.3, 60, 20)).rename_axis("date").to_csv("c.csv")
    command = "forecast", "c.csv", "--scenario=ebola", "--dates=report", "--seed=1"
    found = cli(*command, "--json", "--out=q.csv", "--out=f.png").json
    assert found == json.loads(json.dumps(forecast("c.csv").to_dict())) | {"backtest": None}
    assert list(found["weeks"][0]["quantiles"]) == [
        "0.025",
        "0.05",
        "0.1",
        "0.25",
        "0.5",
        "0.75",
        "0.9",
        "0.95",
        "0.975",
    ]
    assert (found["weeks"][3]["end"], len(found["history"]), set(found["over_by"])) == ("2025-04-03", 60, {"50", "90"})
    hub = pd.read_csv("q.csv")
    assert hub.iloc[4].tolist() == [
        "2025-03-06",
        "wk inc case",
        1,
        "2025-03-13",
        "quantile",
        0.5,
        found["weeks"][0]["quantiles"]["0.5"],
    ]
    assert "fell inside the 90% interval" in cli(*command, "--backtest").out
    assert "--scenario" in cli("forecast", "c.csv").err


def test_a_backtest_sees_nothing_of_what_came_later():
    counts = growing(1.3, 56, 30)
    tests = [
        compare.backtest(scenarios.read_incidence(curve(own), dates="report"), EBOLA, 1).rows
        for own in (counts, np.append(counts[:-7], 5 * counts[-7:]))
    ]
    assert tests[0][["median", "low", "high"]].equals(tests[1][["median", "low", "high"]])
    assert tests[0]["observed"].iloc[-1] == counts[-7:].sum()
    # A forecast of one value scores its distance on the log scale.
    assert interval_score(np.full(9, 9), 19) == pytest.approx(np.log(2))


@pytest.mark.slow
def test_steady_outbreaks_are_covered():
    trials = pd.DataFrame([steady_trial(seed) for seed in range(40)]).drop(columns="disease")
    margin = 2 * np.sqrt(0.1 * 0.9 / len(trials))
    assert (trials.filter(like="covered").mean() > 0.9 - margin).all()
    assert (trials.filter(like="above").mean() < 0.1 + margin).all()
