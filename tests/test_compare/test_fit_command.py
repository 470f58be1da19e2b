import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT
from matplotlib.figure import Figure

import renewal
import scenarios
from compare.plots import plot_fit
from renewal.questions.propagation import check_priors

FAULTS = ROOT / "tests" / "faults"
COVID = "--scenario=ferretti2020"
AFTER_ONSET = (FAULTS / "after-onset.csv", "--scenario", FAULTS / "after-onset.toml")


def assert_priors_hold_the_values(path):
    scenario = scenarios.load(path)
    check_priors(scenario)
    fitted = [name for name in scenario.uncertainty if name.split(".")[1] in ("generation_time", "around_onset")]
    assert len(fitted) == len(scenario.disease.timing.parameters)
    for name in fitted:
        value = scenario.get(name)
        low, high = scenario.uncertainty[name].quantile(np.array([0.1, 0.9]), scenario.number_kind(name), value)
        assert low < value < high


@pytest.mark.slow
def test_transmission_after_onset_is_written_around_onset(cli):
    result = cli("fit", *AFTER_ONSET, "--out", "fitted.toml", "--json")
    found = result.json
    assert (found["timing"], found["close_call"]) == ("around_onset", False)
    assert [warning[:21] for warning in found["warnings"]] == ["The scenario's growth"]
    assert (found["mean"], found["around_onset"]["mean"]) == pytest.approx((12.6, 2.07), abs=0.05)
    assert found["generation_time"].keys() == found["around_onset"].keys()
    at_top_level = {"family", "parameters", "aic", "mean", "intervals", "presymptomatic", "on_day_of_onset"}
    assert {
        name for name in found["generation_time"] if found["generation_time"][name] == found.get(name)
    } == at_top_level
    assert [pair["presymptomatic"] for pair in found["pairs"]] == found["around_onset"]["pair_probabilities"]
    assert cli("solve", "fitted.toml", "--json").json["reproduction_number"] < 0.05
    assert_priors_hold_the_values("fitted.toml")


def test_a_timing_that_contradicts_the_pairs_is_warned_of(cli):
    result = cli("fit", *AFTER_ONSET, "--timing", "generation_time", "--out", "fitted.toml")
    assert "37% of transmission before onset, which contradicts the pairs: 0%" in result.err
    assert cli("solve", "fitted.toml", "--json").json["reproduction_number"] == pytest.approx(1.11, abs=0.01)


def test_the_day_of_onset_is_shown_beside_the_days_before(cli):
    table = np.loadtxt(FAULTS / "same-day.csv", delimiter=",", skiprows=1)
    before, on_day = np.mean(table[:, 3] < table[:, 2]), np.mean(table[:, 3] == table[:, 2])
    result = cli("fit", FAULTS / "same-day.csv", "--scenario", FAULTS / "same-day.toml")
    assert f"{before:.1%} were transmitted before the day of the source's onset, and {on_day:.1%} on" in result.out
    assert "puts 49.3% of" in result.out
    assert not result.err


@pytest.mark.slow
def test_serial_intervals_narrower_than_the_incubation_period(cli):
    found = cli(
        "fit", COVID, FAULTS / "narrow.csv", "--json", "--timing", "generation_time", "--out", "fitted.toml"
    ).json
    assert (found["mean"], *found["intervals"]["mean"]) == pytest.approx((4.4, 3.2, 5.6), abs=0.07)
    assert found["intervals"]["sd"] == [None, pytest.approx(2.18, abs=0.01)]
    assert_priors_hold_the_values("fitted.toml")
    assert cli("uncertainty", "fitted.toml", "--draws", 200, "--seed", 1).status == 0
    text = cli("fit", COVID, FAULTS / "narrow.csv").out
    assert "the serial intervals vary less (sd 2 days) than the incubation period alone implies (2.9)" in text
    written = cli("solve", "fitted.toml", "--json").json["reproduction_number"]
    assert found["reproduction_numbers"]["generation_time"] == pytest.approx(written)
    assert "The data cannot tell" in text
    assert f"{written:.2f} with a generation time" in text


def test_no_disease_is_assumed(cli):
    result = cli("fit", FAULTS / "narrow.csv")
    assert (result.status, result.out, "say which disease this is" in result.err) == (2, "", True)


@pytest.mark.slow
def test_a_wrong_year_is_left_out_and_counted(cli):
    result = cli("fit", COVID, FAULTS / "wrong-year.csv", "--timing=generation_time", "--out=fitted.toml")
    assert "row 6: the dates are implausible" in result.err
    assert "That leaves out 1 pair with implausible dates: row 6." in result.out
    assert scenarios.load("fitted.toml").disease.generation_time.mean == pytest.approx(5.01, abs=0.005)
    Path("mended.csv").write_text((FAULTS / "wrong-year.csv").read_text().replace("2022", "2021"))
    mended = cli("fit", COVID, "mended.csv", "--json").json
    assert (mended["mean"], mended["flagged_rows"]) == (pytest.approx(4.93, abs=0.005), [])


def test_one_source_has_one_day_of_infection(cli):
    found = cli("fit", COVID, FAULTS / "one-source.csv", "--json").json
    assert (found["mean"], *found["intervals"]["mean"]) == pytest.approx((9.2, 6.6, 13.4), abs=0.07)
    # This end lies on a flat ridge, where the share before onset no longer matters.
    assert found["around_onset"]["intervals"]["mean"][0] == pytest.approx(3.92, abs=0.01)
    apart = cli("fit", COVID, FAULTS / "one-source.csv", "--column", "source=none", "--json").json
    assert (apart["mean"], *apart["intervals"]["mean"]) == pytest.approx((10.4, 9.07, 11.9), abs=0.05)


@pytest.mark.slow
def test_a_cut_off_is_corrected_for_even_when_it_is_not_given(cli):
    plain, late, right = (
        cli("fit", COVID, FAULTS / "cut-off.csv", "--json", *option)
        for option in ([], ["--cut-off=60"], ["--cut-off=59"])
    )
    assert "look cut off: the fit expects some onsets after the last one, on day 59" in plain.err
    assert "look cut off before day 60" in late.err
    assert not right.err
    assert [each.json["mean"] for each in (plain, late, right)] == pytest.approx([7.70, 7.14, 7.70], abs=0.01)


@pytest.mark.parametrize(("high", "kept"), [(2.3, False), (5, True)])
def test_a_prior_on_an_implied_r0_is_kept_only_if_it_still_holds(cli, high, kept):
    prior = (
        "--set",
        "uncertainty.disease.doubling_time=none",
        "--set",
        f"uncertainty.disease.r0={{low=1.8,high={high}}}",
    )
    result = cli("fit", COVID, FAULTS / "one-source.csv", *prior, "--out", "fitted.toml")
    assert ("disease.r0" in scenarios.load("fitted.toml").uncertainty, "was dropped" in result.err) == (kept, not kept)
    assert_priors_hold_the_values("fitted.toml")


def test_a_date_with_spaces():
    pairs = scenarios.read_pairs(FAULTS / "spaced-date.csv")
    assert (pairs.onsets - pairs.onsets[1, 0]).tolist() == [[-1, 4], [0, 14], [1, 2]]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], "Give a line list"),
        ([FAULTS / "narrow.csv", "--timing", "onset"], "auto, generation_time or around_onset"),
        ([FAULTS / "narrow.csv", "--column", "onset"], "ROLE=NAME"),
        ([FAULTS / "narrow.csv", "--cut-off", "2020-01-31"], "a whole day number"),
        ([FAULTS / "narrow.csv", "--cut-off", "30"], "row 16: an onset is after the cut-off"),
        ([FAULTS / "narrow.csv", "--growth-rate", "14"], "per day"),
    ],
)
def test_bad_options_are_refused(cli, arguments, words):
    result = cli("fit", COVID, *arguments)
    assert (result.status, words in result.err) == (2, True)


def test_the_example_line_list_gives_back_its_generation_time(cli):
    cli("new", "--line-list", "cases.csv")
    found = renewal.fit(scenarios.read_pairs("cases.csv", cut_off="2024-03-26"), scenarios.load("ferretti2020"))
    mean = found.generation_time.estimates["mean"]
    assert mean.low < scenarios.load("ferretti2020").disease.generation_time.mean < mean.high
    for panels in (2, 3):
        axes = plot_fit(found, Figure().subplots(1, panels))
        days, density = axes[0].lines[0].get_data()
        assert density == pytest.approx(found.generation_time.distribution.pdf(days))
    days, density = axes[2].lines[0].get_data()
    assert density == pytest.approx(found.around_onset.distribution.pdf(days))


def test_a_timing_that_does_not_fit_is_said_not_to(cli):
    random = np.random.default_rng(1)
    incubation = scenarios.load("ferretti2020").disease.incubation.quantile(random.random((2, 150)))
    serial = random.exponential(1.5, 150) + incubation[1] - incubation[0]
    pd.DataFrame({"source_onset": 0, "recipient_onset": serial.round()}).to_csv("pairs.csv", index=False)
    printed = cli("fit", COVID, "pairs.csv", "--growth-rate=0").out
    assert "Timing around onset does not fit" in printed
    assert "mean -" not in printed


def test_timings_that_tie_are_both_in_the_answer(cli):
    opening = cli("fit", COVID, FAULTS / "url-source.csv", "--growth-rate=0").out.partition("Assumed:")[0]
    assert re.search(r"onset of symptoms.*a generation time about as well.*mean 5\.29", " ".join(opening.split()))


@pytest.mark.filterwarnings("ignore::scenarios.InputWarning")
def test_the_figure_of_a_fit_is_of_the_timing_chosen():
    pairs = scenarios.read_pairs(FAULTS / "after-onset.csv")
    found = renewal.fit(pairs, scenarios.load(FAULTS / "after-onset.toml"))
    middle = plot_fit(found, Figure().subplots(1, 2))[1]
    assert middle.get_title() == "Under the chosen timing: around onset"
    moved = replace(found, around_onset=replace(found.around_onset, presymptomatic=scenarios.Estimate(0.25)))
    assert plot_fit(moved, Figure().subplots(1, 2))[1].lines[0].get_xdata()[0] == 0.25
