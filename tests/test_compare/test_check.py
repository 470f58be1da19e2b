import numpy as np
import pandas as pd
import pytest
from helpers import Z_LIMIT, assert_consistent, preset
from scipy import stats

import branching
import compare
import renewal
from branching.estimates import estimate
from compare.agreement.verdict import Target, judge
from validation.calibration import FAULTS, coverage, verdict_on
from validation.random_scenarios import differences
from validation.sampler import random_scenario


@pytest.mark.parametrize(
    "name", ["ferretti2020", "hellewell2020", "kucharski2020/acquaintance-app-limit", "kucharski2020/mass-testing"]
)
def test_presets_agree(cli, name):
    result = cli("check", name, "--seed=1", "--json")
    assert (result.status, result.json["verdict"]) == (0, "agree")


def test_the_published_kernel_disagrees_and_is_told_why(cli):
    result = cli(
        "check",
        "ferretti2020",
        "--method=published",
        "--set=isolation.compliance=0.5",
        "--set=tracing.digital.success=0.5",
        "--seed=1",
    )
    assert result.status == 1
    assert "without symptoms" in result.out


def test_too_small_a_budget_is_inconclusive(cli):
    assert cli("check", "ferretti2020", "--runs=40", "--seed=1").status == 3


def test_control_at_the_threshold_is_inconclusive_not_wrong():
    critical = preset("ferretti2020", {"disease.r0": 1.0001}).without_interventions()
    assert compare.check(critical, runs=100, seed=1).checks[-1].verdict == "inconclusive"


@pytest.mark.parametrize(
    ("value", "se", "error", "verdict"),
    [
        (1.001, 0.002, 0, "agree"),
        (1.01, 0.002, 0, "disagree"),
        (1.01, 0.002, 0.005, "inconclusive"),
        (1.0, 0.02, 0, "inconclusive"),
    ],
)
def test_the_rules_of_a_verdict(value, se, error, verdict):
    row = judge("reproduction_number", Target(1.0, error), estimate(value, se, 1000, 999), 0.999, compare.Tolerances())
    assert row.verdict == verdict


def test_a_slice_of_random_scenarios():
    table = differences(range(2, 10), 500)
    assert table["z"].count() > 50
    assert table["z"].abs().max() < Z_LIMIT


def test_a_declining_outbreak_with_strong_backward_tracing():
    scenario = random_scenario(160)
    found = branching.simulate(scenario, 20_000, 1, quantities=["reproduction_number", "growth_rate"])
    assert_consistent(found.reproduction_number, renewal.solve(scenario).reproduction_number)
    assert_consistent(found.growth_rate, renewal.solve(scenario).growth_rate)


def test_ages_and_settings_agree():
    result = compare.check(preset("plank2020", {"settings.home.household": False}), runs=1000, seed=1)
    assert max(abs(row.z) for row in result.checks) < Z_LIMIT


def test_intervals_cover_the_theory():
    assert coverage(preset("ferretti2020"), range(30), 200).min() >= stats.binom.ppf(1e-3, 30, 0.95) / 30


@pytest.mark.parametrize("fault", FAULTS)
def test_a_wrong_engine_is_caught(fault):
    assert verdict_on(fault, 1) == "disagree"


def galton_watson(r0, runs=20_000):
    random, sizes = np.random.default_rng(1), [np.full(runs, 20)]
    for _ in range(3):
        sizes.append(random.poisson(r0 * sizes[-1]))
    return pd.DataFrame({f"generation_{n}": size for n, size in enumerate(sizes)})


def test_an_outside_simulator(cli):
    scenario = preset("ferretti2020", {"disease.r0": 1.5}).without_interventions()
    right = galton_watson(1.5)
    long = pd.wide_to_long(right.rename_axis("run").reset_index(), "generation_", "run", "generation")
    assert compare.check_runs(scenario, right).verdict == "agree"
    assert compare.check_runs(
        scenario, long.rename(columns={"generation_": "cases"}).reset_index()
    ) == compare.check_runs(scenario, right)
    assert compare.check_runs(scenario, right.head(50)).verdict == "inconclusive"
    assert compare.check_runs(scenario, right.mask(right > 100)).verdict == "inconclusive"
    scenario.save("s.toml")
    galton_watson(1.55).to_csv("runs.csv", sep=";", index=False)
    assert cli("check", "s.toml", "--against=runs.csv").status == 1


def test_outside_outcomes():
    scenario = preset("hellewell2020", {"tracing.manual.success": 0})
    for share, verdict in ((0.032, "agree"), (0.06, "disagree")):
        assert (
            compare.check_runs(scenario, pd.DataFrame({"controlled": np.arange(5000) < 5000 * share})).verdict
            == verdict
        )
