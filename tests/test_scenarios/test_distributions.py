import json

import numpy as np
import pytest
from helpers import outside, preset
from scipy import integrate, stats

import scenarios
from scenarios import Distribution, InputError, InputWarning
from scenarios.reading.epiparameter import list_entries

TWINS = [
    (Distribution("lognormal", median=5, geometric_sd=1.5), stats.lognorm(np.log(1.5), scale=5)),
    (Distribution("gamma", shape=3, rate=6, shift=0.5), stats.gamma(3, 0.5, 1 / 6)),
    (Distribution("weibull", shape=1.6, scale=4), stats.weibull_min(1.6, scale=4)),
    (Distribution("exponential", mean=2), stats.expon(scale=2)),
    (Distribution("uniform", low=1, high=4), stats.uniform(1, 3)),
    (
        Distribution("daily", probabilities=[0.2, 0.5, 0.3]),
        stats.rv_histogram(([0.2, 0.5, 0.3], [0, 0.5, 1.5, 2.5]), density=False),
    ),
    (Distribution("scipy", name="fisk", arguments=[5], loc=0, scale=3), stats.fisk(5, scale=3)),
    (Distribution("skew-normal", scale=2, presymptomatic=0.15), stats.skewnorm(np.tan(0.35 * np.pi), scale=2)),
]


@pytest.mark.parametrize(("ours", "scipys"), TWINS)
def test_laws_match_scipy(ours, scipys):
    levels = np.array([0.001, 0.1, 0.6, 0.999])
    days = scipys.ppf(levels)
    assert ours.quantile(levels) == pytest.approx(days, abs=1e-5)
    assert ours.law.isf(1 - levels) == pytest.approx(days, abs=1e-5)
    assert ours.cdf(days) == pytest.approx(levels)
    assert ours.pdf(days) == pytest.approx(scipys.pdf(days))
    assert (ours.mean, ours.sd) == pytest.approx((scipys.mean(), scipys.std()))
    if ours.family != "skew-normal":
        excess = [integrate.quad(scipys.sf, day, scipys.isf(1e-12), limit=500)[0] for day in days]
        assert ours.law.excess(days) == pytest.approx(excess, abs=1e-6)


@pytest.mark.parametrize("family", ["lognormal", "gamma", "weibull"])
def test_as_papers_report_them(family):
    by_moments = Distribution(family, mean=5.5, sd=2.1)
    assert (by_moments.mean, by_moments.sd) == pytest.approx((5.5, 2.1))
    by_quantiles = Distribution(family, quantiles={"50%": 5.1, "97.5%": 11.5})
    assert by_quantiles.quantile([0.5, 0.975]) == pytest.approx([5.1, 11.5])
    assert by_quantiles.replace({"mean": 7}).sd == pytest.approx(by_quantiles.sd)


@pytest.mark.parametrize("frozen", [stats.gamma(a=4, scale=1.5), stats.lognorm(0.4, 1, 5), stats.fisk(6, scale=5)])
def test_a_frozen_scipy_distribution_serves(frozen):
    scenario = preset("ferretti2020", {"disease.incubation": frozen})
    assert scenario.disease.incubation.cdf(5) == pytest.approx(frozen.cdf(5))
    assert scenarios.from_toml(scenario.to_toml()) == scenario


def test_offsets_give_the_presymptomatic_share():
    assert preset("plank2020").disease.around_onset.cdf(0) == pytest.approx(0.35)
    assert preset("bradshaw2020").disease.around_onset.cdf(0) == pytest.approx(0.48)


def test_negative_delays_are_refused():
    with pytest.raises(InputError, match="negative"):
        preset("ferretti2020", {"isolation.delay": stats.norm(2, 1)})


def test_an_epiparameter_entry_with_an_offset_and_a_contradiction(tmp_path):
    gamma = {"prob_distribution": "gamma"}
    complete = gamma | {"parameters": {"shape": 2, "scale": 2}, "offset": 1}
    entries = [
        {"disease": "Example", "probability_distribution": complete, "summary_statistics": {"mean": 9}},
        {"disease": "Other", "probability_distribution": gamma},
    ]
    (tmp_path / "db.json").write_text(json.dumps([entry | {"epi_name": "incubation period"} for entry in entries]))
    text = 'version = 1\nextends = "ferretti2020"\ndisease.incubation = { epiparameter = "db.json", entry = "example" }'
    with pytest.warns(InputWarning, match="mean of 9 days"):
        assert scenarios.from_toml(text, folder=tmp_path).disease.incubation.mean == 5
    with pytest.raises(InputError, match="no parameters"):
        scenarios.read_epiparameter(tmp_path / "db.json", 2)


def test_the_real_epiparameter_database():
    entries = list_entries(outside("epiparameter.json"))
    assert len(entries) == 133
    assert any(entry.contradiction for entry in entries)
    assert all(entry.distribution or entry.note for entry in entries)
