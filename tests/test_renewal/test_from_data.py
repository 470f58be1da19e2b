import numpy as np
import pytest
from helpers import Z_LIMIT, outside, preset
from scipy import stats

import renewal
import scenarios
from scenarios import InputError, InputWarning
from validation.pairs import coverage, simulated_pairs


def test_ferrettis_pairs():
    incubation = {"family": "lognormal", "meanlog": 1.638626, "sdlog": 0.363654}
    pairs = scenarios.read_pairs(outside("ferretti_pairs.csv"))
    found = renewal.fit(pairs, preset("ferretti2020", {"disease.incubation": incubation}))
    assert found.parameters == pytest.approx({"shape": 2.826, "scale": 5.666}, abs=0.005)
    assert [family.aic - found.aic for family in found.families] == pytest.approx([0, 1.54, 3.94], abs=0.005)
    assert (found.presymptomatic, *found.presymptomatic_interval) == pytest.approx((0.366, 0.275, 0.45), abs=0.005)
    assert renewal.fit(pairs).parameters == pytest.approx({"shape": 2.815, "scale": 5.668}, abs=0.005)


def test_intervals_cover_a_known_generation_time():
    assert coverage(range(12), 100).min() >= stats.binom.ppf(1e-3, 12, 0.95) / 12


def test_the_fitted_scenario_carries_its_uncertainty():
    found = renewal.fit(scenarios.read_pairs(simulated_pairs(80, 1)))
    scenario = scenarios.from_toml(found.to_scenario().to_toml())
    assert scenario.disease.generation_time.cdf(4) == pytest.approx(found.distribution.cdf(4))
    name = next(iter(scenario.disease.generation_time.parameters))
    assert (
        tuple(scenario.uncertainty[f"disease.generation_time.{name}"].parameters.values())
        == found.families[0].intervals[name]
    )


def test_ferrettis_uncertainty():
    found = renewal.uncertainty(preset("ferretti2020"), seed=1)
    expected = {
        "presymptomatic": (0.73, 0.23, 1.12),
        "symptomatic": (0.58, 0.18, 1.10),
        "environmental": (0.38, 0.04, 1.28),
        "asymptomatic": (0.19, 0.01, 1.17),
        "r0": (2.05, 1.75, 2.55),
        "theta": (0.715, 0.505, 0.914),
    }
    intervals = {**found.r0_routes, "r0": found.r0, "theta": found.theta}
    for name, quantiles in expected.items():
        assert tuple(intervals[name].to_dict().values()) == pytest.approx(quantiles, abs=0.07), name


def test_draws_solved_together_equal_those_solved_alone():
    scenario = preset("ferretti2020")
    for _, row in renewal.uncertainty(scenario, 5, seed=2).to_frame().iterrows():
        alone = renewal.solve(scenario.replace({key: value for key, value in row.items() if "." in key}))
        assert (row["r0"], row["theta"], row["reproduction_number"], row["growth_rate"]) == pytest.approx(
            (alone.r0, alone.theta, alone.reproduction_number, alone.growth_rate), abs=2e-4
        )


def test_the_chance_of_control_and_the_success_needed():
    prior = {"family": "uniform", "low": 1.5, "high": 2.5}
    scenario = preset("ferretti2020", {"uncertainty": None, "disease.r0": 2}).replace({"uncertainty.disease.r0": prior})
    found = renewal.uncertainty(scenario, 4000, seed=1)
    assert (
        abs(found.probability_controlled - (renewal.solve(scenario).max_controllable_r0 - 1.5))
        < Z_LIMIT * found.probability_se
    )
    demanding = scenario.replace({"disease.r0": np.quantile(found.to_frame()["r0"], 0.9)})
    needed = found.needed("tracing.digital.success", 0.9).value
    assert needed == pytest.approx(renewal.threshold(demanding, "tracing.digital.success").threshold, abs=1e-3)


def test_priors_that_cannot_be_honoured():
    with pytest.raises(InputError, match="no uncertain keys"):
        renewal.uncertainty(preset("hellewell2020"))
    with pytest.raises(InputError, match="narrow"):
        renewal.uncertainty(
            preset("ferretti2020", {"uncertainty.isolation.compliance": {"family": "normal", "mean": 0.7, "sd": 0.5}}),
            100,
            1,
        )
    with pytest.warns(InputWarning, match="lopsided"):
        renewal.uncertainty(
            preset("ferretti2020", {"uncertainty.disease.doubling_time": {"low": 4.8, "high": 9}}), 10, 1
        )
