"""`spread`: published values, likelihoods against simulation, and awkward data."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, Z_LIMIT, preset
from hypothesis import given, settings
from hypothesis import strategies as st
from line_lists import CUT_OFF, FEW, assert_draws_give, figures, listed_by, read, rearranged
from scipy import stats

import branching
import compare
import renewal
import scenarios
from compare.present.words.data import spread_notes, spread_opening
from renewal.estimation.offspring import SeenSizes
from scenarios import InputError
from validation.responses import scenario_of

SAMPLES = ROOT / "tests" / "samples"
FAULTS = ROOT / "tests" / "faults"
MEASLES = pd.read_csv(SAMPLES / "measles_clusters.csv")
# Ebola in Conakry, 2014 (Faye et al. 2015), as counted by Althaus (2015, Lancet Infect Dis 15:507).
EBOLA = pd.DataFrame({"infectees": [0, 1, 2, 3, 4, 5, 8, 9, 14, 17], "count": [109, 16, 9, 5, 5, 2, 1, 3, 1, 1]})


def spread(table, **options):
    return renewal.spread(scenarios.read_spread(pd.DataFrame(table)), **options)


@pytest.mark.parametrize(
    ("table", "options", "number", "dispersion"),
    [
        (pd.read_csv(SAMPLES / "mers_clusters.csv"), {}, (0.471, 0.289, 0.800), (0.257, 0.087, 1.24)),
        (MEASLES, {}, (0.509, 0.399, 0.654), (0.320, 0.164, 0.751)),
        (MEASLES, {"seen": 0.5}, (0.591, 0.484, 0.714), (0.264, 0.125, 0.699)),
    ],
)
def test_published_clusters(table, options, number, dispersion):
    found = spread(table, **options)
    assert figures(found.reproduction_number) == pytest.approx(number, abs=1e-3)
    assert figures(found.dispersion) == pytest.approx(dispersion, abs=1e-3, rel=4e-3)


def test_without_clusters_of_one_k_is_not_determined_and_r_has_no_lower_end():
    found = spread(MEASLES[1:], at_least=2)
    assert (found.determines_dispersion, found.dispersion.value) == (False, None)
    assert (found.reproduction_number.value, found.reproduction_number.high) == pytest.approx((0.657, 0.777), abs=1e-3)
    # As R and k fall together the likelihood stays within the interval, so any lower end is only a bound on k.
    assert found.reproduction_number.low is None
    counted = found.offspring.likelihood
    assert max(counted(1e-3, k) for k in np.geomspace(1e-5, 1e-3, 50)) > counted(*found.offspring.best) - 1.92


def test_althaus_ebola_from_counts_of_infectees():
    """Published: 0.95 (0.57 to 1.34) and 0.18 (0.10 to 0.26), which are symmetric and not profile intervals."""
    found = spread(EBOLA)
    number, dispersion = found.reproduction_number.value, found.dispersion.value
    assert (number, dispersion) == pytest.approx((0.95, 0.18), abs=0.005)
    reach = 1.96 * np.sqrt(number * (1 + number / dispersion) / 152)
    assert (number - reach, number + reach) == pytest.approx((0.57, 1.34), abs=0.005)
    assert found.aic < found.alternatives["geometric"].aic < found.alternatives["poisson"].aic
    counts = np.sort(stats.nbinom(dispersion, dispersion / (dispersion + number)).rvs(400_000, random_state=1))[::-1]
    share = np.searchsorted(np.cumsum(counts), 0.8 * counts.sum()) / len(counts)
    assert found.share_causing_80_percent.value == pytest.approx(share, abs=2e-3)


def clusters(number, dispersion, count, index_cases=1, seed=1):
    """Sizes and generations; infinite for those that pass 2,000 cases."""
    random, alive = np.random.default_rng(seed), np.full(count, index_cases)
    sizes, generations = alive.astype(float), np.ones(count)
    while alive.any():
        alive = random.poisson(random.gamma(alive * dispersion, number / dispersion)) * (sizes < 2_000)
        sizes, generations = sizes + alive, generations + (alive > 0)
    return np.where(sizes < 2_000, sizes, np.inf), np.where(sizes < 2_000, generations, np.inf)


@pytest.mark.parametrize("number", [0.7, 1.4])
def test_the_chances_of_thinned_sizes_match_a_simulation(number):
    sizes, runs = clusters(number, 0.4, 200_000, index_cases=2)[0], 200_000
    seen = np.random.default_rng(2).binomial(np.minimum(sizes, 1e6).astype(int), 0.6)
    exactly, at_least = map(np.exp, SeenSizes(2, np.array([1.0, 4.0]), np.array([1.0, 20.0]), 0.6)(number, 0.4))
    found = np.array([(seen == 1).mean(), (seen == 4).mean(), (seen >= 1).mean(), (seen >= 20).mean()])
    assert np.all(np.abs(found - [*exactly, *at_least]) < Z_LIMIT * np.sqrt(found * (1 - found) / runs))


@pytest.mark.parametrize("measure", ["size", "generations"])
def test_ongoing_unending_and_unrecorded_clusters_give_back_the_truth(measure):
    tables = [
        pd.DataFrame({measure: clusters(1.3, 0.5, 2_000, cases, seed=cases)[measure != "size"], "index_cases": cases})
        for cases in (1, 3)
    ]
    table = pd.concat(tables, ignore_index=True).query(f"{measure} >= 2")
    is_young = (table.index % 2 == 0) & (table[measure] >= 6)
    found = spread(table.assign(**{measure: table[measure].mask(is_young, 6), "ongoing": is_young}), at_least=2)
    for estimate, truth in ((found.reproduction_number, 1.3), (found.dispersion, 0.5)):
        assert abs(np.log(estimate.value / truth)) < Z_LIMIT / 3.92 * np.log(estimate.high / estimate.low)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rows", "status", "words"),
    [
        ("size\n7", 0, "do not determine k"),
        ("size,count\n1,40", 0, "R is not determined"),
        ("size\n0\n3", 2, "includes its index cases"),
        ("size,count\n1,40\n2,5\n5000,1", 0, "R is 0.99"),
        ("size,index_cases\n2,3", 2, "includes its index cases"),
        ("size,count\n2,40\n3,9", 0, "give --at-least 2"),
        ("infectees\n0\n0\n0", 0, "do not determine k"),
        ("id,infector\nA,\nB,\nC,", 2, "links no case"),
    ],
)
def test_awkward_data_get_an_answer_or_a_clear_error(cli, tmp_path, rows, status, words):
    (tmp_path / "data.csv").write_text(rows + "\n")
    result = cli("spread", "data.csv", "--figure=fit.png")
    assert (result.status, words in result.out + result.err) == (status, True), result.out + result.err


@pytest.mark.parametrize("name", ["hellewell2020", "bradshaw2020"])
def test_the_scenario_written_gives_back_r(cli, name):
    EBOLA.to_csv("ebola.csv", index=False)
    result = cli("spread", "ebola.csv", f"--scenario={name}", "--out=fitted.toml", "--json").json
    fitted = scenarios.load("fitted.toml")
    assert renewal.solve(fitted).reproduction_number == pytest.approx(result["reproduction_number"]["value"], rel=2e-3)
    assert fitted.disease.dispersion == result["dispersion"]["value"]
    assert {"disease.r0", "disease.dispersion"} <= fitted.uncertainty.keys()


@pytest.mark.slow
@pytest.mark.parametrize("r0", [2.0, pytest.param(5.5, marks=pytest.mark.long)])
def test_clusters_under_tracing_give_back_the_r0_and_k_that_made_them(r0):
    changes = {"disease.r0": r0, "disease.dispersion": 1, "tracing.manual.success": 0.9, "quarantine.leak": 0}
    truth = scenario_of("growing").replace(changes | {"outbreak.index_cases": 1, "outbreak.max_cases": 300})
    sizes = branching.simulate(truth, 20_000, 1, quantities=["control_probability"]).final_sizes
    found = spread({"size": np.minimum(sizes, 300).astype(int), "ongoing": sizes >= 300})
    fitted = found.to_scenario(truth.replace({"disease.r0": 1, "disease.dispersion": 0.1}))
    for key in ("disease.r0", "disease.dispersion"):
        ends = fitted.uncertainty[key].parameters
        assert abs(np.log(fitted.get(key) / truth.get(key))) < Z_LIMIT / 3.92 * np.log(ends["high"] / ends["low"])


@pytest.mark.parametrize("path", [SAMPLES / "measles_clusters.csv", FAULTS / "onset-only-reference.csv"])
def test_the_scenario_written_gives_r_and_its_interval(cli, path):
    untraced = "--set=tracing.digital.success=0"
    found = cli("spread", path, "--scenario=ferretti2020", untraced, "--out=fitted.toml", "--json").json
    assert_draws_give(scenarios.load("fitted.toml"), found["reproduction_number"])


@pytest.mark.slow
def test_under_tracing_the_scenario_written_gives_the_clusters_r_and_its_interval():
    found = spread(MEASLES)
    fitted = found.to_scenario(preset("ferretti2020"))
    drawn = renewal.uncertainty(fitted, 200, 1, quantities=["mean_outbreak_size"]).mean_outbreak_size
    sizes = np.array([renewal.solve(fitted).mean_outbreak_size, drawn.low, drawn.high])
    value, low, high = figures(found.reproduction_number)
    assert 1 - 1 / sizes[0] == pytest.approx(value, rel=3e-3)
    assert 1 - 1 / sizes[1:] == pytest.approx([low, high], abs=(high - low) / 5)


@pytest.mark.slow
def test_a_growing_outbreak_with_links_missing_is_growing(cli):
    commands = "spread", "review"
    spread, review = (cli(name, FAULTS / "growing.csv", "--scenario=ebola", "--json").json for name in commands)
    assert spread["reproduction_number"] == review["observed_r"]
    assert 1 < review["observed_r"]["low"] < review["observed_r"]["value"] == pytest.approx(1.5, abs=0.1)


def test_a_young_list_with_a_symmetric_wait_needs_the_disease_and_gives_back_r():
    random, sources = np.random.default_rng(1), 5_000
    onsets, infectors, first = random.random(sources), np.zeros(sources, int), 0
    while first < len(onsets):
        parents = np.repeat(np.arange(first, len(onsets)), random.poisson(1.5, len(onsets) - first))
        own, first = onsets[parents] + random.normal(12, 4, len(parents)), len(onsets)
        onsets, infectors = np.append(onsets, own[own < 16]), np.append(infectors, parents[own < 16] + 1)
    table = pd.DataFrame({"id": np.arange(len(onsets)) + 1, "infector": infectors, "onset": np.floor(onsets)})
    cases = read(table.assign(infector=table["infector"].replace(0, "index"), isolated=table["onset"]), cut_off=15)
    with pytest.raises(InputError, match="give --scenario"):
        renewal.spread(cases)
    number = renewal.spread(cases, preset("mers", {"tracing.manual.success": 0})).reproduction_number
    assert abs(number.value - 1.5) < Z_LIMIT / 3.92 * (number.high - number.low)


def test_one_endless_cluster_among_small_ones():
    """Its likelihood is 0 wherever R is below 1, and a search by gradients stops at that cliff."""
    found = spread({"size": [1, 2, 3, 4, 6, 9, 15, np.inf], "count": [50, 9, 4, 3, 2, 1, 1, 1]})
    assert (found.reproduction_number.value, found.dispersion.value) == pytest.approx((1.086, 0.187), abs=5e-4)


def test_where_k_fits_best_as_infinite_the_interval_of_r_still_allows_for_a_small_one():
    found = spread({"size": [7]})
    highest = found.offspring.likelihood(*found.offspring.best)
    at_the_end = max(
        found.offspring.likelihood(found.reproduction_number.high, k) for k in np.geomspace(0.01, 100, 400)
    )
    assert highest - at_the_end == pytest.approx(1.92, abs=0.005)


@pytest.mark.filterwarnings("ignore::scenarios.InputWarning")
@settings(max_examples=15)
@given(
    st.sampled_from(["size", "generations", "infectees"]),
    st.dictionaries(st.integers(1, 12) | st.just(np.inf), st.integers(1, 40), min_size=2, max_size=6),
)
def test_the_laws_of_a_fit_to_counts(measure, counts):
    table = pd.DataFrame({measure: counts.keys(), "count": counts.values()})
    table = table.replace({measure: {np.inf: 0}}) if measure == "infectees" else table
    found = spread(table)
    for estimate in (found.dispersion, *(own.reproduction_number for own in (found, *found.alternatives.values()))):
        assert estimate.value is None or (estimate.low or 0) <= estimate.value <= (estimate.high or np.inf)
    # A nested model never fits better, so only the 2 for its parameter saved can lower its AIC.
    assert min(own.aic for own in found.alternatives.values()) > found.aic - 2 - 1e-3
    reversed_ = spread(table[::-1])
    assert reversed_.aic == pytest.approx(found.aic, abs=1e-3)
    assert figures(reversed_.reproduction_number) == pytest.approx(
        figures(found.reproduction_number), rel=1e-3, nan_ok=True
    )


@FEW
@given(st.integers(0, 1000), st.integers(-50, 5000))
def test_neither_the_order_of_a_line_list_nor_its_first_day_changes_r_or_k(seed, days):
    tables = listed_by(35), rearranged(listed_by(35), seed, days)
    one, other = (renewal.spread(scenarios.read_cases(table)) for table in tables)
    assert figures(other.reproduction_number) == pytest.approx(figures(one.reproduction_number), rel=1e-3, nan_ok=True)
    assert figures(other.dispersion) == pytest.approx(figures(one.dispersion), rel=1e-3, nan_ok=True)


def test_without_dates_a_case_with_no_link_is_still_somebodys_infectee():
    found = spread({"id": list("ABCDEF"), "infector": [None, "A", "A", None, "imported", "D"]})
    assert (found.reproduction_number.value, found.unlinked) == (pytest.approx(5 / 6, abs=1e-4), 2)
    assert found.to_dict()["by_links_alone"]["value"] == pytest.approx(0.5, abs=1e-4)
    assert "the first ones too" in spread_notes(found)


def test_too_few_dated_links_can_be_counted_without_their_dates(cli):
    Path("few.csv").write_text("id,infector,onset\nA,,1\nB,A,6\nC,A,9\nD,B,12\n")
    assert "--column onset=none" in cli("spread", "few.csv").err
    assert cli("spread", "few.csv", "--column=onset=none").out.startswith("R is 0.75 ")


@pytest.mark.filterwarnings("ignore::scenarios.InputWarning")
@pytest.mark.parametrize(
    ("kept", "has_scenario", "method"), [(2, False, "links"), (2, True, "links"), (8, True, "onsets")]
)
def test_a_line_list_has_the_r_that_review_observes(kept, has_scenario, method):
    table, scenario = listed_by(CUT_OFF), scenario_of("growing") if has_scenario else None
    cases = scenarios.read_cases(table.assign(infector=table["infector"].where(table["id"] % kept == 0)))
    found, reviewed = renewal.spread(cases, scenario), compare.review(cases, scenario, steps=False)
    assert (found.reproduction_number, found.observed_from) == (reviewed.observed_r, method)
    assert f"by the list's {method}." in spread_opening(found)
    assert "That is the list's last date" in spread_notes(found)


@pytest.mark.filterwarnings("ignore::scenarios.InputWarning")
def test_dates_to_the_week_give_much_the_same_r():
    table = listed_by(62)[["id", "infector", "onset"]].dropna(subset="onset")
    table = table.assign(infector=table["infector"].where(table["infector"].isin(table["id"]).fillna(False)))
    by_day, by_week = (spread(table.assign(onset=table["onset"] // days * days)).reproduction_number for days in (1, 7))
    assert by_day.low < by_week.value < by_day.high


@pytest.mark.filterwarnings("ignore::scenarios.InputWarning")
@pytest.mark.parametrize("dates", [["onset", "reported"], ["onset"], ["reported"]])
def test_infectees_who_fall_ill_before_their_infectors_do_not_bias_r(dates):
    random, infected, infectors, first = np.random.default_rng(1), np.zeros(300), np.zeros(300, int), 0
    while first < len(infected):
        parents = np.repeat(np.arange(first, len(infected)), random.poisson(1.5, len(infected) - first))
        own, first = infected[parents] + 5.665 * random.weibull(2.826, len(parents)), len(infected)
        infected, infectors = np.append(infected, own[own < 40]), np.append(infectors, parents[own < 40] + 1)
    onsets = infected + random.lognormal(1.644, 0.363, len(infected))
    days = np.floor([onsets, onsets + random.gamma(3, 1, len(onsets))])
    table = pd.DataFrame(
        {"id": np.arange(len(onsets)) + 1, "infector": infectors, "onset": days[0], "reported": days[1]}
    )
    table = table.query("reported < 40")
    table = table.assign(infector=table["infector"].where(table["infector"].isin(table["id"])))
    number = renewal.spread(
        scenarios.read_cases(table[["id", "infector", *dates]]), preset("ferretti2020")
    ).reproduction_number
    assert abs(number.value - 1.5) < Z_LIMIT / 3.92 * (number.high - number.low) < 0.3
