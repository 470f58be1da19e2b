import json

import numpy as np
import pytest
from helpers import ROOT, assert_consistent, outside, preset
from scipy import integrate, stats

import branching
import renewal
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


@pytest.mark.parametrize(
    "delay",
    [
        stats.norm(2, 1),
        {"family": "gamma", "shape": 4, "rate": 1, "shift": -0.3},  # 2.7 in 10,000
        {"family": "uniform", "low": 1, "high": 1000, "shift": -1.01},
        {"family": "daily", "probabilities": [0.00001, 0, 0.99999], "shift": -1},
        {"family": "fixed", "value": 1, "shift": -2},
    ],
)
def test_negative_delays_are_refused(delay):
    with pytest.raises(InputError, match="negative delays"):
        preset("ferretti2020", {"isolation.delay": delay})


def test_an_offset_may_be_placed_by_a_negative_shift():
    shifted = scenarios.load(ROOT / "tests/faults/negative-shift.toml")
    share = stats.gamma(4).cdf(3)
    assert shifted.get("disease.around_onset.presymptomatic") == pytest.approx(share)
    assert scenarios.from_toml(shifted.to_toml()) == shifted
    assert shifted.replace({"disease.around_onset.shift": -2}).disease.around_onset.mean == 2
    isolated = shifted.replace({"isolation.detection": 1})
    by_share = isolated.replace({"disease.around_onset.presymptomatic": share})
    assert "shift" not in by_share.disease.around_onset.parameters
    assert renewal.solve(isolated).reproduction_number == pytest.approx(renewal.solve(by_share).reproduction_number)


def test_a_negative_shift_that_leaves_nothing_below_zero_changes_nothing():
    delays = [{"family": "uniform", "low": 2, "high": 4, "shift": -2}, {"family": "uniform", "low": 0, "high": 2}]
    shifted, plain = (renewal.solve(preset("hellewell2020", {"isolation.delay": delay})) for delay in delays)
    assert shifted.reproduction_number == pytest.approx(plain.reproduction_number)


@pytest.mark.parametrize(
    ("ours", "whole"),
    [
        (Distribution("gamma", shape=4, rate=1, shift=-0.22), stats.gamma(4, -0.22)),
        (Distribution("lognormal", median=5, sdlog=0.36, shift=-1.3), stats.lognorm(0.36, -1.3, 5)),
        (Distribution("scipy", name="norm", arguments=[], loc=4, scale=1), stats.norm(4, 1)),
    ],
)
def test_a_negligible_tail_below_zero_is_cut_off(ours, whole):
    days, exactly = np.array([0.01, 1, 6]), {"rel": 1e-7}
    assert ours.law.sf(days) == pytest.approx(whole.sf(days) / whole.sf(0), **exactly)
    assert ours.pdf(days) == pytest.approx(whole.pdf(days) / whole.sf(0), **exactly)
    assert ours.quantile(ours.cdf(days)) == pytest.approx(days, **exactly)
    assert min(ours.quantile(1e-15), ours.law.isf(1.0)) >= 0 == ours.cdf(0) == ours.pdf(-0.01)
    mean, square = (whole.expect(power, lb=0, conditional=True) for power in (lambda x: x, np.square))
    assert (ours.mean, ours.law.excess(0.0), ours.sd) == pytest.approx(
        (mean, mean, (square - mean**2) ** 0.5), **exactly
    )


def test_both_engines_see_the_same_cut_delays():
    incubation = {"family": "lognormal", "median": 5, "sdlog": 0.36, "shift": -1.3}
    delay = {"family": "gamma", "shape": 4, "rate": 1, "shift": -0.22}
    scenario = preset("hellewell2020", {"disease.incubation": incubation, "isolation.delay": delay})
    simulated = branching.simulate(scenario, runs=2000, seed=1, quantities=["reproduction_number"])
    assert_consistent(simulated.reproduction_number, renewal.solve(scenario).reproduction_number)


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


@pytest.mark.parametrize(
    ("changes", "key", "words", "listed"),
    [
        ({"metadata": {"extrinsic": True}}, "disease.incubation", "in the vector", True),
        (
            {"summary_statistics": {"quantile_names": ["95"], "quantile_values": [17.1]}},
            "disease.incubation",
            "17.1",
            True,
        ),
        ({"summary_statistics": {"median": 6}}, "disease.incubation", "median of 6", True),
        ({"summary_statistics": {"sd": 1.5}}, "disease.incubation", "sd of 1.5", True),
        ({"epi_name": "onset to death"}, "disease.generation_time", "onset to death", True),
        ({"epi_name": "serial interval"}, "disease.generation_time", "more spread out", True),
        ({}, "disease.generation_time", "used here as disease.generation_time", False),
    ],
)
def test_a_doubtful_entry_is_marked_in_the_list_and_warned_of_on_use(cli, tmp_path, changes, key, words, listed):
    law = {"prob_distribution": "gamma", "parameters": {"shape": 2, "scale": 2}}
    sound = {"disease": "Example", "epi_name": "incubation period", "probability_distribution": law}
    (tmp_path / "db.json").write_text(json.dumps([sound, sound | changes]))
    first, second = cli("epiparameter", "db.json").out.splitlines()[2:]
    assert ("Warning" in first, words in second.partition("Warning")[2]) == (False, listed)
    assert words in cli("show", "ferretti2020", "--set", f'{key}={{epiparameter="db.json",entry=2}}').err
    assert not cli("show", "ferretti2020", "--set", 'disease.incubation={epiparameter="db.json",entry=1}').err


@pytest.mark.parametrize(("number", "words"), [(42, "mosquito"), (57, "95% quantile of 17.1"), (73, "to death")])
def test_the_real_entries_that_mislead(number, words):
    with pytest.warns(InputWarning, match=f": .*{words}"):
        scenarios.read_epiparameter(outside("epiparameter.json"), number)
