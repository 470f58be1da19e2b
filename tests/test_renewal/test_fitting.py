import pytest
from helpers import outside, preset
from scipy import stats

import renewal
import scenarios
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
