"""`review`: what it measures, observes and predicts, and how it says so."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, Z_LIMIT, outside, preset
from hypothesis import given
from hypothesis import strategies as st
from line_lists import CUT_OFF, FEW, assert_draws_give, figures, listed_by, read, rearranged
from scipy import stats

import compare
import renewal
import scenarios
from compare.present.words.data import review_notes, review_opening, review_table
from renewal.estimation import Period, observe
from scenarios import InputError, InputWarning
from scenarios.workers import derived_seed
from validation import reproduction
from validation.responses import DESIGNS, line_list, scenario_of, truths

FAULTS = ROOT / "tests" / "faults"
COVID = "--scenario=ferretti2020"


@pytest.mark.parametrize("design", ["growing", "declining"])
def test_a_large_line_list_gives_back_the_response_that_made_it(design):
    scenario, cut_off = scenario_of(design), DESIGNS[design][1]
    table = line_list(scenario.replace({"outbreak.index_cases": 10 * scenario.outbreak.index_cases}), cut_off, 1)
    assumed = scenario.replace({"isolation.delay": 1, "tracing.manual.success": 0.1})
    for own in (table, table.drop(columns="infector")):
        found = compare.review(scenarios.read_cases(own, cut_off=cut_off), assumed, steps=False)
        assert found.observed_from == ("links" if "infector" in own else "onsets")
        for name in ("isolation_delay", "known_contacts", "observed_r", "predicted_r", "tracing_success"):
            estimate = getattr(found, name)
            assert abs(estimate.value - truths(design)[name]) < Z_LIMIT / 3.92 * (estimate.high - estimate.low), name


def test_a_wrong_assumption_is_named_and_the_file_says_what_was_measured(cli):
    scenario = scenario_of("growing")
    line_list(scenario.replace({"outbreak.index_cases": 60}), 60, 1).to_csv("cases.csv", index=False)
    scenario.replace({"disease.r0": 1.3}).save("assumed.toml")
    printed = cli("review", "cases.csv", "--scenario=assumed.toml", "--cut-off=60", "--out=measured.toml").out
    assert "differ by more than chance. Any one of these would explain it: disease.r0 of about 2." in printed
    assert "Among the measured values, a step in “" in printed
    text = Path("measured.toml").read_text("utf-8")
    assert re.search(r'(?s)r0 = 2\.\d+  # gives the R observed.*detection = 0.85  # assumed.*"gamma"  # measured', text)
    assert scenarios.load("measured.toml").isolation.delay.mean == pytest.approx(4, rel=0.1)


def test_before_and_after_a_change():
    change = {"day": 40, "isolation.delay": 0.5, "tracing.manual.success": 0.9}
    table = line_list(scenario_of("growing").replace({"changes": [change], "outbreak.index_cases": 40}), 100, 1)
    found = compare.review(scenarios.read_cases(table, cut_off=100, since=40))
    assert found.observed_r.high < 1 < found.before.observed_r.low
    assert found.isolation_delay.high < 1 < 3 < found.before.isolation_delay.low


def test_a_share_that_no_tracing_gives_is_said_to_be_so():
    table = line_list(scenario_of("declining"), 40, 1)
    found = compare.review(
        scenarios.read_cases(table), scenario_of("declining").replace({"tracing.manual.delay": 25}), steps=False
    )
    assert found.nearest_share < found.known_contacts.low


def test_a_scenario_beyond_the_theory_leaves_the_measures():
    with pytest.warns(InputWarning, match="Nothing is predicted"):
        found = compare.review(scenarios.read_cases(line_list(scenario_of("growing"), 60, 1)), preset("plank2020"))
    assert (found.predicted_r.value, found.observed_r.value > 0) == (None, True)


def test_unlinked_cases_count_for_the_period_whose_cases_infected_them():
    # Ten cases fall ill each day, ten days after their infectors. From day 100 fewer of their infectees are linked.
    onset = np.repeat(np.arange(126), 10)
    place = np.arange(len(onset))
    is_linked = (onset >= 10) & (place % 10 < np.where(onset < 110, 9, 4))
    table = pd.DataFrame({"id": place + 1, "onset": onset, "isolated": onset, "known_contact": 0})
    table["infector"] = pd.Series(place - 99).where(is_linked).astype("Int64")
    # Half of the intervals are a day longer, or no distribution could be fitted to them.
    table.loc[(place % 2 == 0) & (onset > 10), "infector"] -= 10
    found = compare.review(scenarios.read_cases(table, cut_off=125, since=100))
    assert found.by_links_alone.value == pytest.approx(0.4, abs=0.05)
    assert found.observed_r.value == pytest.approx(1, abs=0.05)
    assert found.before.observed_r.value == pytest.approx(1, abs=0.05)


def test_unlinked_cases_are_as_uncertain_as_the_families_of_missed_cases_make_them():
    scenario = scenario_of("declining")
    cases = scenarios.read_cases(line_list(scenario.replace({"outbreak.index_cases": 800}), 40, 1), cut_off=40)
    found = compare.review(cases, scenario, steps=False)
    both, linked = found.observed_r, found.by_links_alone
    variance = ((both.high - both.low) ** 2 - (linked.high - linked.low) ** 2) / (2 * 1.96) ** 2
    # Families come by chance, and each is negative binomial with mean 1.9 and k = 0.6.
    least = (both.value - linked.value) ** 2 * (1 + 1.9 * (1 + 1 / 0.6)) / found.unlinked
    assert variance > least


@pytest.mark.slow
def test_soon_after_a_change_r_is_the_lasting_one():
    """Those who fell ill just after it had not been traced, and with them R is 10% higher."""
    large = scenario_of("just changed").replace({"outbreak.index_cases": 1_500, "outbreak.max_cases": 500_000})
    found = compare.review(scenarios.read_cases(line_list(large, 70, 1), cut_off=70, since=45))
    for period, truth in ((found, truths("just changed")), (found.before, truths("growing"))):
        assert period.observed_r.low < truth["observed_r"] < period.observed_r.high < 1.2 * period.observed_r.low


def test_with_onsets_alone_the_cases_not_yet_listed_are_allowed_for(cli):
    names = "onset-only.csv", "onset-only-reference.csv"
    alone, dated = (cli("review", FAULTS / name, COVID, "--json").json["observed_r"] for name in names)
    assert alone["value"] == pytest.approx(dated["value"], rel=0.05)
    assert alone["low"] < 1.5 < dated["high"] < alone["high"]


@pytest.mark.long
@pytest.mark.parametrize("name", reproduction.DESIGNS)
def test_the_interval_of_r_covers(name):
    assert sum(reproduction.trial(name, seed)["covers"] for seed in range(60)) >= stats.binom.ppf(0.001, 60, 0.95)


@pytest.mark.long
def test_under_strong_tracing_the_interval_of_r_covers_with_no_links_or_no_scenario():
    """These are the lists of `validation.responses`, of which 87 and 83 were once covered."""
    scenario, truth = scenario_of("declining"), truths("declining")["observed_r"]
    tables = [line_list(scenario, 40, derived_seed(seed, 0)) for seed in range(100, 200)]
    for unread, given_scenario in (["infector"], scenario), ([], None):
        lists = (scenarios.read_cases(table.drop(columns=unread), cut_off=40) for table in tables)
        found = [observe(Period(cases, given_scenario)).number for cases in lists]
        assert sum(own.low <= truth <= own.high for own in found) >= stats.binom.ppf(0.01, 100, 0.95)


def test_a_young_list_from_many_seeds_has_an_r_of_use():
    table = reproduction.line_list("young, from 40 seeds", "ebola", 0)
    found = compare.review(scenarios.read_cases(table), preset("ebola"), steps=False).observed_r
    assert found.low < 1.5 < found.high < 2.5 * found.low


def mers_by_10_june():
    cases, links = (pd.read_csv(outside(f"mers_korea_{name}.csv")) for name in ("cases", "links"))
    cases = cases[cases["dt_report"] <= "2015-06-10"]
    cases.to_csv("cases.csv", index=False)
    links[links.isin(cases["id"].tolist()).all(axis=1)].to_csv("links.csv", index=False)
    return (
        "review",
        "links.csv",
        "--line-list=cases.csv",
        "--scenario=mers",
        "--cut-off=2015-06-10",
        "--skip-incomplete",
    )


@pytest.mark.slow
def test_mers_in_korea_could_not_be_judged_by_10_june(cli):
    command = mers_by_10_june()
    assert cli(*command).out.startswith("It is too soon to say")
    plain, isolated = (
        cli(*command, *option, "--json").json["observed_r"]
        for option in ([], ["--column=isolated=dt_report", "--out=m.toml"])
    )
    assert [isolated["value"], isolated["high"]] == pytest.approx([plain["value"], plain["high"]], rel=0.05)
    assert isolated["low"] < 0.3 < 1 < isolated["high"]
    assert renewal.solve(scenarios.load("m.toml")).reproduction_number == pytest.approx(isolated["value"], rel=3e-3)


@pytest.mark.slow
def test_a_delay_with_no_upper_end_is_written_with_its_doubt_and_as_a_change(cli):
    options = "--column=isolated=dt_report", "--since=2015-05-31", "--out=m.toml", "--json"
    delay = cli(*mers_by_10_june(), *options).json["isolation_delay"]
    written = scenarios.load("m.toml")
    prior = written.uncertainty["changes.0.isolation.delay.mean"].parameters
    assert (delay["high"], prior["low"], prior["high"] > 60) == (None, delay["low"], True)
    assert [change.day for change in written.changes] == [26]  # 20 days after the first onset, and its incubation


@pytest.mark.parametrize("name", ["onset-only.csv", pytest.param("dates-sound.csv", marks=pytest.mark.slow)])
def test_the_scenario_written_gives_the_r_observed_and_its_interval(cli, name):
    observed = cli("review", FAULTS / name, COVID, "--out=measured.toml", "--json").json["observed_r"]
    assert_draws_give(scenarios.load("measured.toml"), observed)


@pytest.mark.slow
def test_each_phase_written_gives_the_r_observed_in_it(cli):
    change = {"day": 40, "isolation.delay": {"family": "gamma", "mean": 1, "sd": 1}, "disease.r0": 1.2}
    table = line_list(scenario_of("growing").replace({"changes": [change], "outbreak.index_cases": 60}), 90, 1)
    table.drop(columns="known_contact").to_csv("cases.csv", index=False)
    found = cli("review", "cases.csv", COVID, "--since=40", "--out=measured.toml", "--json").json
    written = scenarios.load("measured.toml")
    assert_draws_give(written, found["observed_r"])
    before = found["before"]["observed_r"]["value"]
    assert renewal.solve(written).phases[0].reproduction_number == pytest.approx(before, rel=3e-3)
    again = cli("review", "cases.csv", "--scenario=measured.toml", "--since=40", "--json").json
    assert again["predicted_r"]["value"] == pytest.approx(found["observed_r"]["value"], rel=0.02)


def test_the_prediction_allows_for_the_scenarios_priors():
    doubted = scenario_of("growing").replace({"uncertainty.disease.r0": {"low": 1.3, "high": 5.2}})
    found = compare.review(read(listed_by(CUT_OFF)), doubted, steps=False).predicted_r
    assert (found.low, found.high) == pytest.approx((found.value / 2, found.value * 2), rel=0.03)


@pytest.mark.filterwarnings("ignore::scenarios.InputWarning")
@pytest.mark.parametrize("never", [None, "never"])
def test_cases_never_isolated_count_as_such(never):
    table = listed_by(CUT_OFF).astype({"isolated": object})
    table.loc[(table["id"] % 2 == 0) & ~table["known_contact"], "isolated"] = never
    whole, found = (
        compare.review(read(own), scenario_of("growing"), steps=False) for own in (listed_by(CUT_OFF), table)
    )
    assert found.never_isolated.low < 0.5 < found.never_isolated.high
    assert found.scenario.isolation.detection == pytest.approx(1 - found.never_isolated.value, abs=1e-3)
    assert found.predicted_r.value > whole.predicted_r.high


def test_a_cut_off_long_after_the_last_case(cli):
    printed = cli("review", FAULTS / "dates-sound.csv", COVID, "--cut-off=2026-02-01").out
    assert printed.startswith("There has been no case since 2025-02-28, 338 days before the cut-off.")


@pytest.mark.filterwarnings("ignore::scenarios.InputWarning")
def test_dates_that_the_disease_rules_out_are_asked_about():
    cases = scenarios.read_cases(FAULTS / "dates-sound.csv")
    late = 40 * (np.arange(len(cases)) == 20)
    with pytest.raises(InputError, match="onset on 2025-03-23 comes over 25 days after the rest"):
        compare.review(replace(cases, onset=cases.onset + late, isolated=cases.isolated + late), preset("ferretti2020"))
    with pytest.raises(InputError, match="long after this disease has stopped spreading"):
        compare.review(replace(cases, isolated=cases.isolated + 60), preset("ferretti2020"))


def test_with_a_change_too_recent_to_judge_each_figure_is_what_its_heading_says():
    table = listed_by(CUT_OFF)
    found, pooled = (compare.review(read(table, since=day), scenario_of("growing"), steps=False) for day in (58, None))
    assert found.predicted_r.high > 1.3 * found.predicted_r.low
    assert review_table(found).rows[-1][0] == "R predicted"
    assert found.before.observed_r != pooled.observed_r


@pytest.mark.parametrize("days", [1, 6])
def test_days_after_a_change_there_is_no_r_to_observe(days):
    found = compare.review(read(listed_by(CUT_OFF), since=CUT_OFF - days))
    assert (found.observed_r.value, found.known_contacts.value, found.days_to_wait > 0) == (None, None, True)
    assert review_opening(found).startswith("It is too soon to observe R")


def test_dates_to_the_week_are_not_blamed_on_the_names_of_columns():
    table = listed_by(CUT_OFF)[["onset", "isolated"]] // 7 * 7
    with pytest.warns(InputWarning, match="week"), pytest.raises(InputError, match="dates to the week"):
        compare.review(scenarios.read_cases(table))


@pytest.mark.filterwarnings("ignore::scenarios.InputWarning")
def test_known_contacts_that_no_tracing_could_give_are_no_ground_for_a_prediction():
    table = listed_by(CUT_OFF).assign(known_contact="yes")
    words = review_opening(compare.review(read(table), scenario_of("growing"), steps=False))
    assert "Do not rely on the predicted R" in words
    assert "predicts an R" not in words


@pytest.mark.filterwarnings("ignore::scenarios.InputWarning")
def test_a_prediction_from_an_assumed_delay_is_not_called_this_responses():
    def words(table):
        found = compare.review(read(table), scenario_of("growing"), steps=False)
        undecided = replace(found, observed_r=scenarios.Estimate(1, 0.5, 2))
        return " ".join([review_opening(undecided), review_table(found).rows[-1][0], *review_notes(found)])

    assert re.search("predicts an R above 1.*with this response", words(listed_by(CUT_OFF)))
    assumed = words(listed_by(CUT_OFF).drop(columns="isolated"))
    assert "with an assumed response The list does not measure the delay to isolation" in assumed
    assert "predicts an R" not in assumed


@FEW
@given(st.integers(0, 1000), st.integers(-50, 5000))
def test_neither_the_order_of_rows_nor_the_first_day_changes_an_estimate(seed, days):
    tables = listed_by(45), rearranged(listed_by(45), seed, days)
    one, other = (compare.review(scenarios.read_cases(table)) for table in tables)
    for name in ("isolation_delay", "known_contacts", "observed_r", "by_links_alone"):
        value, low, high = figures(getattr(other, name))
        assert (value, low, high) == pytest.approx(figures(getattr(one, name)), rel=1e-3)
        assert low <= value <= high


@pytest.mark.slow
def test_a_second_wave_is_not_called_shrinking():
    """Each generation is 14 days after the last, and has 0.7 times its cases; and then, twice."""
    random, sizes = np.random.default_rng(1), np.round(2_000 * np.cumprod([1] + [0.7] * 10 + [2] * 3)).astype(int)
    onsets, infectors, starts = (
        [random.integers(0, 14, sizes[0])],
        [np.full(sizes[0], np.nan)],
        np.cumsum(sizes) - sizes,
    )
    for start, size in zip(starts, sizes[1:], strict=False):
        sources = random.integers(len(onsets[-1]), size=size)
        onsets.append(onsets[-1][sources] + random.integers(10, 19, size))
        infectors.append(start + sources)
    table = pd.DataFrame({"onset": np.concatenate(onsets), "infector": np.concatenate(infectors)}).rename_axis("id")
    table = table.assign(isolated=table["onset"] + 1, known_contact=0)[table["onset"] < 14 * 13]
    with pytest.warns(scenarios.InputWarning, match="R has changed"):
        found = compare.review(scenarios.read_cases(table), preset("ebola"), steps=False)
    assert found.observed_r.low > 1 > found.before.observed_r.high


def test_a_list_that_stops_dead_before_its_cut_off_gets_a_question():
    table = pd.DataFrame({"onset": np.repeat(np.arange(40), 6)})
    assert len(scenarios.read_cases(table, cut_off=41)) == 240
    with pytest.raises(scenarios.InputError, match="give --cut-off 39"):
        scenarios.read_cases(table, cut_off=53)
