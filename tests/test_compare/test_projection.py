"""An outbreak's course: changes over time, imports, a finite population, and projections."""

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, Z_LIMIT, assert_consistent, preset
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import branching
import compare
import renewal
import scenarios
from branching.days.projecting import Bands
from branching.twin import Run
from compare.present.words.projections import opening
from scenarios import Absence, InputError
from scenarios.quantities import MEAN_BY_DAY, SERIES
from scenarios.testing import outbreaks

FILES = ROOT / "tests" / "reference" / "scenarios"
RAMP, IMPORTS = scenarios.load(FILES / "ramp-up.toml"), scenarios.load(FILES / "imports.toml")
BUSY = preset(
    "bradshaw2020",
    {
        "isolation.duration": 6,
        "quarantine.duration": 8,
        "tracing": {"contacts_per_day": 1, "follow_up": "symptoms"},
        "vaccination.post_exposure": 0.5,
        "outbreak": {"index_cases": 3, "imports_per_day": 0.3},
    },
)


def means(scenario, day, runs=4_000, seed=1):
    names = [family(day) for family in MEAN_BY_DAY.values()]
    played = branching.simulate(scenario, runs, seed, quantities=names)
    return {name: played.estimate(name) for name in names}


def assert_alike(first, second):
    for name in first:
        gap = branching.difference(first[name], second[name])
        assert abs(gap.value) <= Z_LIMIT * gap.se, name


UNCAPPED = st.builds(
    lambda scenario, priors: scenario.replace(priors),
    outbreaks(always={"outbreak.max_cases": 10**6}),
    st.sampled_from([{}, {"uncertainty.isolation.compliance": {"family": "uniform", "low": 0, "high": 1}}]),
)


def quantiles(band):
    return np.array([band.low, band.lower_quartile, band.median, band.upper_quartile, band.high])


@given(UNCAPPED, st.integers(1, 20))
@settings(max_examples=15)
def test_quantiles_are_ordered_and_running_totals_add_up(scenario, days):
    found = compare.project(scenario, days, 30, 1)
    for series in SERIES:
        daily, cumulative = found.daily[series], found.cumulative[series]
        for band in (daily, cumulative, found.ahead[series], found.peak[series], found.peak_day[series]):
            assert (np.diff(quantiles(band), axis=0) >= 0).all(), series
        assert (np.diff(quantiles(cumulative), axis=1, prepend=0) >= 0).all(), series
        assert cumulative.mean == pytest.approx(np.cumsum(daily.mean)), series
        assert found.ahead[series].mean == pytest.approx(cumulative.mean[-1]), series
    assert found.peak_ahead == found.peak


@given(UNCAPPED, st.integers(0, 1000), st.integers(2, 4))
@settings(max_examples=6)
def test_a_seed_repeats_a_projection_on_any_number_of_threads(scenario, seed, threads):
    one, several = (compare.project(scenario, 10, 600, seed, threads=count) for count in (1, threads))
    assert one.to_dict() == several.to_dict()


@pytest.mark.slow
@given(UNCAPPED)
@settings(max_examples=8)
def test_a_policy_set_against_itself_averts_nothing_but_by_chance(scenario):
    averted = compare.project(scenario, 12, 200, 1, versus={"isolation.leak": scenario.isolation.leak}).averted
    assert abs(averted.value) <= Z_LIMIT * averted.se


@given(outbreaks(["disease.r0", "isolation", "tracing.manual"]))
@settings(max_examples=3)
def test_by_theory_the_totals_add_up_and_a_policy_set_against_itself_averts_nothing(scenario):
    found = compare.project(scenario, 8, engine="theory", versus={"isolation.leak": scenario.isolation.leak})
    assert found.averted.value == 0
    for series in SERIES.keys() - found.reasons:
        daily, cumulative = found.daily[series], found.cumulative[series]
        assert (np.abs(np.cumsum(daily.mean) - cumulative.mean) <= np.cumsum(daily.error) + 1e-9).all(), series


def test_changes_are_written_read_and_set_like_any_key():
    assert scenarios.from_toml(RAMP.to_toml()) == RAMP
    changed = RAMP.replace(
        {"changes.0.day": "5 weeks", "changes.0.isolation.delay.mean": 3, "changes.0.quarantine.leak": 0}
    )
    assert (changed.get("changes.0.day"), changed.last_phase.isolation.delay.mean) == (35, pytest.approx(3))
    assert (changed.quarantine.leak, changed.last_phase.quarantine.leak) == (0.5, 0)
    second = RAMP.replace({"changes.1.day": 10, "changes.1.isolation.detection": 0.5})
    assert [(day, own.isolation.detection) for day, own, _ in second.phases] == [(0, 0.2), (10, 0.5), (30, 0.5)]
    assert RAMP.replace({"changes.0": None}).changes == ()
    assert RAMP.replace({"uncertainty.changes.0.day": {"low": 20, "high": 40}}).uncertainty.keys() == {"changes.0.day"}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--set changes.0.disease.dispersion=1", "cannot change over time. "),
        ("--set changes.0.day=-1", "changes.0.day = -1: give a number of days, 0 or more"),
        ("--set changes.0.isolation.detection=3", "changes.0.isolation.detection = 3: give a probability"),
        ("--set changes.1.isolation.detection=0.5", "changes.1.day is missing"),
        ("--set outbreak.index_cases=0", "set outbreak.imports_per_day"),
        ("--given found.30=12:8", "Give the lower end first"),
        ("--given found.-3=1", "a whole day from 0 on"),
        ("--given beds.30=1", "not a running total"),
        ("--given found.100=1", "Give more days"),
        ("--given found.30=9 --given infections.30=:5", "No outbreak has"),
        ("--given found.2=50: --seed 1", "Almost no outbreak"),
        ("--given found.30=8:12 --versus changes.0.day=20", "would alter the days up to 30"),
        ("--engine theory", "only the simulator follows"),
        ("--priors", "no uncertain keys"),
        ("--engine theory --set uncertainty.disease.r0={low=1,high=3}", "add --no-priors"),
    ],
)
def test_each_slip_gets_a_clear_error(cli, options, words):
    result = cli("project", FILES / "ramp-up.toml", *options.split())
    assert (result.status, words in result.err) == (2, True), result.err


@pytest.mark.parametrize(
    ("scenario", "option", "key"),
    [
        ("hellewell2020", "--set", "tracing.manual.capacity"),
        ("ebola", "--set", "tracing.manual.capacity"),  # whose priors are not the obstacle
        ("hellewell2020", "--versus", "tracing.manual.capacity"),
        ("bradshaw2021", "--set", "testing.capacity"),
    ],
)
def test_the_theory_names_the_capacity_that_it_cannot_project(cli, scenario, option, key):
    result = cli("project", scenario, "--engine=theory", option, f"{key}=20")
    assert result.status == 2
    assert f"queue that forms under {key}," in result.err
    assert "Choose the engine simulation; or for the means with no queue, set that capacity to inf" in result.err


CHANGE = {
    "disease.r0": 3.5,
    "isolation": {"detection": 0.9, "delay": 1, "compliance": 0.7},
    "quarantine.duration": 3,
    "tracing": {"follow_up": "test", "backward": False, "manual.success": 0.9, "digital.uptake": 0.5},
    "screening.coverage": 0.3,
    "outbreak.imports_per_day": 1,
}


def test_a_change_on_day_0_equals_the_changed_scenario():
    changed = means(BUSY.replace(CHANGE), 20)
    assert_alike(means(BUSY.replace({"changes": [{"day": 0, **CHANGE}]}), 20, seed=2), changed)
    assert_alike(means(BUSY.replace({"changes": [{"day": 0, "over": 1e-6, **CHANGE}]}), 20, seed=3), changed)


def test_a_change_after_the_horizon_equals_none():
    assert_alike(means(BUSY.replace({"changes": [{"day": 20.5, **CHANGE}]}), 20, seed=2), means(BUSY, 20))


def test_the_theory_gives_the_mean_of_every_series():
    scenario = BUSY.replace({"tracing.trigger": "symptoms"})
    theory = compare.project(scenario, 25, engine="theory")
    assert theory.reasons == {}
    for name, estimate in means(scenario, 25, runs=20_000).items():
        series = name.group.removesuffix("_by_day").removesuffix("_on_day")
        band = (theory.daily if "_on_" in name else theory.cumulative)[series]
        assert abs(estimate.value - band.mean[25]) <= Z_LIMIT * estimate.se + band.error[25] < 0.05 * band.mean[25], (
            name
        )


def test_a_mean_that_the_theory_cannot_time_is_absent():
    found = compare.project(preset("bradshaw2020"), 5, engine="theory")
    assert (found.reasons["tests"].cause, found.to_dict()["daily"]["tests"]["mean"][5]) == (Absence.NO_DAILY_MEAN, None)


@pytest.mark.parametrize(("scenario", "days"), [(BUSY, 25), (RAMP, 60)], ids=["imports", "ramp"])
def test_daily_series_sum_to_the_line_list(scenario, days):
    scenario, runs = scenario.replace({"tracing.contacts_per_day": 0}), 50
    found, cases = compare.project(scenario, days, runs, 1), branching.line_list(scenario, runs, 1, days=days)
    traced = cases["traced"].where(cases["found_by"].isin(["forward", "backward"]))
    for series, times in {
        "infections": cases["infection"],
        "onsets": cases["onset"],
        "found": cases["isolation"],
        "people_traced": traced,
    }.items():
        by_day = np.bincount(np.ceil(times[times <= days]).astype(int), minlength=days + 1)
        assert found.daily[series].mean * runs == pytest.approx(by_day), series
    in_bed = (cases["isolation"] <= days) & ~(cases["isolation_end"] <= days)
    assert found.daily["in_isolation"].mean[days] * runs == pytest.approx(in_bed.sum())


def test_imports_ramp_as_in_the_twin():
    scenario = IMPORTS.replace(
        {"outbreak.max_days": 20, "changes": [{"day": 5, "over": 10, "outbreak.imports_per_day": 1}]}
    )
    cases = branching.line_list(scenario, 2_000, 1, days=20)
    expected, imported = 0.15 * 20 + 0.85 * 10, cases["infector"].isna().sum()
    assert abs(imported - 2_000 * expected) < Z_LIMIT * np.sqrt(2_000 * expected)
    random = np.random.default_rng(1)
    twins = pd.Series([len(Run(scenario, random, imports=True).cases) for _ in range(300)])
    assert abs(twins.mean() - len(cases) / 2_000) < Z_LIMIT * twins.sem() * np.sqrt(1 + 300 / 2_000)


@given(st.integers(10, 40), st.sampled_from([0, 0.3, 0.6]))
@settings(max_examples=6)
def test_imports_stop_when_nobody_is_left(people, immune):
    outbreak = {"imports_per_day": 10, "max_days": 20}
    scenario = IMPORTS.replace(
        {"disease.r0": 0, "population": {"size": people, "immune": immune}, "outbreak": outbreak}
    )
    infections, left = compare.project(scenario, 20, 50, 1).ahead["infections"], people * round(10 - 10 * immune) // 10
    assert infections.low == infections.high == left
    assert len(Run(scenario, np.random.default_rng(1), imports=True).cases) == left


def test_a_large_population_without_control_reaches_the_classical_final_size():
    people, susceptible = 50_000, 0.8
    changes = {
        "population": {"size": people, "immune": 1 - susceptible},
        "outbreak.max_cases": people,
        "outbreak.max_days": "inf",
    }
    scenario = preset("ferretti2020", {"disease.r0": 2.5} | changes).without_interventions()
    sizes = pd.Series(branching.simulate(scenario, 30, 1, quantities=["control_probability"]).final_sizes)
    seeded = scenario.outbreak.index_cases / people
    share = optimize.brentq(lambda z: z - seeded - (susceptible - seeded) * (1 - np.exp(-2.5 * z)), 0.1, 1)
    assert abs(sizes.mean() - share * people) < Z_LIMIT * sizes.sem()


def test_what_was_seen_keeps_exactly_the_runs_that_match():
    found = compare.project(RAMP, 45, 30, 1, given={"found.30": (3, 6), "infections.20": ":30"})
    tried = round(found.runs / found.given_share)
    cases = branching.line_list(RAMP, tried, 1, days=45)
    runs = cases.assign(
        seen=cases["isolation"] <= 30, early=cases["infection"] <= 20, then=cases["infection"] <= 30, all=1
    )
    runs = runs.groupby("run")[["seen", "early", "then", "all"]].sum().query("3 <= seen <= 6 and early <= 30")
    assert len(runs) == 30
    assert found.cumulative["infections"].mean[45] == pytest.approx(runs["all"].mean())
    assert found.unseen.mean == pytest.approx((runs["then"] - runs["seen"]).mean())


def test_the_peak_that_is_printed_is_one_still_to_come():
    quelled = RAMP.replace({"changes.0.disease.r0": 0})
    found = compare.project(quelled, 200, 50, 1, given={"found.150": "5:"})
    assert found.peak["in_isolation"].low >= 1
    assert found.peak_ahead["in_isolation"].high == 0
    assert "On the highest day to come, 0 cases are in isolation" in opening(found)


def test_a_condition_on_uninfected_contacts_holds_in_every_run_kept():
    band = compare.project(BUSY, 25, 200, 1, given={"people_traced.15": (10, 12)}).cumulative["people_traced"]
    assert 10 <= band.low[15] <= band.high[15] <= 12


def test_a_capped_run_counts_as_infinite():
    found = compare.project(RAMP.replace({"outbreak.max_cases": 200}), 90, 500, 1)
    band = found.cumulative["infections"]
    assert 25 < found.capped < 250
    assert np.isnan([band.mean[90], band.high[90]]).all()
    assert band.median[90] == compare.project(RAMP, 90, 500, 1).cumulative["infections"].median[90]


def test_bands_are_the_quantiles_of_the_runs():
    counts = np.floor(np.random.default_rng(1).lognormal([[0, 4, 9]], 1, (1_001, 3))).astype(np.float32)
    bands = Bands((3,))
    bands.add(counts[:300])
    bands.add(counts[300:])
    exact = np.quantile(counts, (0.05, 0.5, 0.95), axis=0, method="inverted_cdf")
    assert np.array_equal(bands.quantiles((0.05, 0.5, 0.95))[:, :2], exact[:, :2])
    assert bands.quantiles((0.05, 0.5, 0.95)) == pytest.approx(exact, rel=2e-3)


def test_the_first_sentence_has_the_share_of_runs_that_pass_the_cap():
    found = compare.project(RAMP.replace({"outbreak.max_cases": 200}), 90, 500, 1)
    assert f"and {found.capped / 500:.0%} of runs pass 200" in opening(found).partition(". ")[0]


DOUBTFUL = IMPORTS.replace({"disease.r0": 0, "outbreak.imports_per_day": 5}).replace(
    {"uncertainty.outbreak.imports_per_day": {"family": "uniform", "low": 1, "high": 11}}
)


def test_by_default_the_bands_allow_for_the_priors():
    drawn, stated = (compare.project(DOUBTFUL, 20, 1_000, 1, priors=priors) for priors in (None, False))
    for found, rates in ((drawn, np.linspace(1, 11, 1_001)), (stated, np.array([5]))):
        band, groups = found.ahead["infections"], found.effective_draws or found.runs
        for count, share in ((band.low, 0.05), (band.median, 0.5), (band.high, 0.95)):
            below, up_to = (stats.poisson.cdf(most, 20 * rates).mean() for most in (count - 1, count))
            margin = Z_LIMIT * np.sqrt(share * (1 - share) / groups)
            assert below - margin < share < up_to + margin
    assert "allowing for the uncertain values" in opening(drawn).partition(".")[0]
    assert "at the stated values" in opening(stated).partition(".")[0]


def test_two_policies_share_their_draws():
    found = compare.project(DOUBTFUL, 20, 500, 1, versus={"outbreak.index_cases": 3})
    assert_consistent(found.averted, -3)
    assert found.averted.se < 1  # the draws alone would make it 8
    fixed = compare.project(DOUBTFUL, 20, 500, 1, versus={"outbreak.imports_per_day": 2})
    assert_consistent(fixed.averted, 20 * (6 - 2))
    assert fixed.averted.se > 20 * 10 / np.sqrt(12 * 100) * 0.8


def test_runs_are_added_while_those_that_match_come_from_few_draws():
    found = compare.project(DOUBTFUL, 12, 100, 1, given={"infections.10": ":25"})
    assert (found.effective_draws >= 50, found.runs >= 100) == (True, True)
    assert not any("draws" in warning for warning in found.warnings)


@pytest.mark.slow
def test_what_was_seen_moves_the_priors():
    scenario = RAMP.replace({"uncertainty.disease.r0": {"low": 1.2, "high": 3}})
    before, after = compare.project(scenario, 31, 150, 1, given={"infections.30": "80:"}).priors["disease.r0"]
    assert after.median > before.median + 0.2


def test_a_second_policy_takes_effect_after_what_was_seen():
    found = compare.project(
        RAMP, 90, 1_000, 1, given={"found.30": "1:4"}, versus={"changes.0.day": 37, "quarantine.leak": 1}
    )
    assert found.versus_keys == {"changes.0.day": 37, "changes.1.day": 30, "changes.1.quarantine.leak": 1}
    assert found.averted.high < 0
    assert found.averted.value == pytest.approx(found.ahead["infections"].mean - found.versus.ahead["infections"].mean)


def test_the_command_writes_a_chart_and_a_tidy_table(cli, tmp_path):
    options = "--given=found.30=2:4", "--runs=100", "--seed=1", "--out=fan.png", "--out=days.csv"
    printed = cli("project", FILES / "ramp-up.toml", *options, "--versus=changes.0.day=44").out
    assert ("infected and not found" in printed, "more on average" in printed) == (True, True)
    table = pd.read_csv(tmp_path / "days.csv")
    assert (len(table), set(table["series"])) == (2 * 2 * len(SERIES) * 91, set(SERIES))
    assert (tmp_path / "fan.png").stat().st_size > 20_000


def test_solve_gives_each_phase(cli):
    result = cli("solve", FILES / "ramp-up.toml", "--json").json
    first, last = result["phases"]
    assert (first["day"], last["day"], last["reproduction_number"]) == (0, 30, result["reproduction_number"])
    assert first["reproduction_number"] == renewal.solve(RAMP.replace({"changes": []})).reproduction_number > 1
    assert result["causes"]["control_probability"] == "changes_over_time"
    assert_consistent(
        branching.simulate(RAMP, 300, 1, quantities=["reproduction_number"]).reproduction_number,
        last["reproduction_number"],
    )
    late = renewal.solve(preset("ferretti2020", {"outbreak.response_day": 20}))
    assert [phase.reproduction_number for phase in late.phases] == pytest.approx(
        [late.r0, renewal.solve(preset("ferretti2020")).reproduction_number]
    )


@pytest.mark.parametrize(
    "command",
    [
        "solve",
        "threshold --vary tracing.manual.success",
        "heatmap --points 3",
        pytest.param("elasticities", marks=pytest.mark.long),
        "uncertainty --draws 4 --seed 1 --set uncertainty.disease.r0={low=1.5,high=2.5}",
        "simulate --runs 50 --seed 1",
        "check --seed 1 --quantity reproduction_number",
        "all-clear --runs 300 --seed 1 --noticed 1",
    ],
)
def test_every_verb_answers_for_the_last_phase_and_says_so(cli, command):
    verb, *options = command.split()
    result = cli(verb, FILES / "ramp-up.toml", *options)
    assert result.status == 0, result.err
    assert "after day 51" in result.out or "last phase" in result.out


def test_the_cost_of_a_delay_is_a_threshold_or_a_plan():
    target = ("infections_by_day.90", 124.6)  # the reference value, for a change on day 30
    found = compare.threshold(RAMP, "changes.0.day", (20, 40), target=target, runs=500, seed=1)
    assert (found.method, found.controlled) == ("simulation", "below")
    assert abs(found.threshold - 30) < Z_LIMIT / 1.96 * found.error
    planned = compare.plan(
        RAMP, {"changes.0.day": [20, 40]}, {"cases": 1, "changes.0.day": 0}, runs=200, seed=1, workers=1
    )
    assert planned.cheapest.options == {"changes.0.day": 20}
    with pytest.raises(InputError, match="changes neither R nor r"):
        compare.threshold(RAMP, "changes.0.day")


def test_a_second_policy_is_not_put_off_beyond_the_last_day():
    key = "isolation.detection"
    scenario = preset("hellewell2020", {"changes": [{"day": 10, key: 0.9}, {"day": 90, key: 0.8}]})
    scenario = scenario.replace({"outbreak.max_cases": 10**6})
    found = compare.project(scenario, 40, 200, 1, versus={key: 0.2})
    assert (dict(found.versus_keys), found.averted.high < 0) == ({f"changes.0.{key}": 0.2}, True)
    with pytest.raises(InputError, match="alter nothing before day 40"):
        compare.project(scenario, 40, 200, 1, versus={f"changes.1.{key}": 0.2})


def test_a_sweep_or_a_plan_varies_the_value_after_the_change(tmp_path):
    grid, key = {"tracing.manual.success": [0, 0.8]}, "reproduction_number"
    swept = compare.sweep(RAMP, grid, out=tmp_path / "s", quantities=[key], workers=1).to_frame()[f"theory_{key}"]
    assert swept[0] > swept[1] + 0.1
    assert "changes.0.isolation.detection" in set(renewal.improvements(RAMP, tolerance=1e-2)["key"])


def test_a_value_that_a_change_overrides_draws_a_warning():
    assert "holds only until a change" in renewal.solve(RAMP.replace({"isolation.detection": 1})).warnings[0]
    beaten = RAMP.replace({"changes.1": {"day": 10, "isolation.detection": 0.5}})
    assert "changes.0.isolation.detection has no effect" in renewal.solve(beaten).warnings[0]
