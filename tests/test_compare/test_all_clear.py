"""The wait before an outbreak is called over."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import ROOT, Z_LIMIT, preset

import branching
import compare
import scenarios
from compare.present.words.sizes import all_clear_opening

FILES = ROOT / "tests" / "reference" / "scenarios"
EBOLA = preset("ebola", {"outbreak.index_cases": 1})


def test_the_all_clear_is_the_share_of_quiet_spells_that_never_end():
    scenario = scenarios.load(FILES / "sizes-by-app.toml").replace({"outbreak.max_days": "inf"})
    found, cases = compare.all_clear(scenario, 4_000, 1, noticed=1), branching.line_list(scenario, 4_000, 2)
    days = cases.dropna(subset="isolation").sort_values(["run", "isolation"]).groupby("run")["isolation"]
    gaps = (-days.diff(-1)).fillna(np.inf)
    for quiet in (0, 3, 10):
        share = (gaps == np.inf).sum() / (gaps >= quiet).sum()
        assert (
            abs(found.chance_over[quiet] - share)
            < Z_LIMIT * np.sqrt(1 + found.runs / 4_000) * found.chance_over_se[quiet]
        )
    assert found.chance_over[found.days_needed[95] - 1] < 0.95 <= found.chance_over[found.days_needed[95]]


def test_the_all_clear_after_many_cases_counts_only_the_later_spells():
    scenario = preset("ebola", {"outbreak.index_cases": 1, "outbreak.max_days": "inf"})
    found, cases = (
        compare.all_clear(scenario, 8_000, 1, noticed=5, priors=False),
        branching.line_list(scenario, 8_000, 2),
    )
    days = cases.dropna(subset="isolation").sort_values(["run", "isolation"]).groupby("run")["isolation"]
    gaps = (-days.diff(-1)).fillna(np.inf)[days.cumcount() >= 4]
    for quiet in (0, 10, 20):
        share = (gaps == np.inf).sum() / (gaps >= quiet).sum()
        assert (
            abs(found.chance_over[quiet] - share)
            < Z_LIMIT * np.sqrt(1 + found.runs / 8_000) * found.chance_over_se[quiet]
        )


def test_an_outbreak_that_can_grow_needs_a_longer_wait():
    scenario = preset("hellewell2020", {"outbreak.index_cases": 1, "isolation.detection": 0.5})
    growing, declining = (
        compare.all_clear(scenario.replace({"disease.r0": r0}), 2_000, 1, noticed=1) for r0 in (2.5, 0.5)
    )
    assert growing.chance_over[0] == 0
    assert growing.days_needed[95] > declining.days_needed[95]


def test_by_default_the_wait_is_that_of_an_established_outbreak():
    found, at_once = (compare.all_clear(EBOLA, seed=1, noticed=noticed, priors=False) for noticed in (None, 1))
    assert (found.noticed, found.index_cases) == (20, 1)
    for own, days in ((found, 27), (at_once, 20)):
        chance, margin = own.chance_over, Z_LIMIT * own.chance_over_se
        assert (chance - margin)[days - 1] < 0.95 < (chance + margin)[days]
    assert found.days_needed_interval[95][0] > at_once.days_needed_interval[95][1] + 3


@pytest.mark.slow
def test_runs_go_on_until_the_wait_is_settled():
    found = [compare.all_clear(EBOLA, 300, seed, noticed=20, priors=False) for seed in range(4)]
    waits = [own.days_needed[99] for own in found]
    assert min(own.ended for own in found) >= 2_000
    assert max(waits) - min(waits) <= 0.2 * min(waits)


@pytest.mark.slow
def test_a_wait_that_too_few_outbreaks_bear_on_has_no_number():
    found = compare.all_clear(EBOLA.replace({"disease.r0": 1, "uncertainty": None}), seed=1, noticed=90)
    assert found.ended < 400
    assert (found.days_needed[95], found.days_needed_interval[99]) == (None, (None, None))
    assert all_clear_opening(found).startswith("No wait can be given")


@pytest.mark.slow
def test_outbreaks_that_hardly_ever_become_established_start_from_more_cases():
    scenario = EBOLA.replace({"disease.r0": 0.2, "uncertainty": None})
    found = compare.all_clear(scenario, seed=1)
    same = compare.all_clear(scenario.replace({"outbreak.index_cases": found.index_cases}), seed=1, noticed=20)
    assert found.days_needed == same.days_needed
    assert None not in found.days_needed.values()
    assert f"so they start from {found.index_cases}" in all_clear_opening(found)
    with pytest.raises(scenarios.InputError, match="Lower --noticed"):
        compare.all_clear(scenario, seed=1, noticed=500)


@pytest.mark.slow
def test_over_the_priors_the_spells_of_all_draws_are_pooled():
    """With no transmission and a uniform incubation period from 0 to L, the gap between two cases is triangular."""
    incubation = {"family": "uniform", "low": 0, "high": 20}
    scenario = scenarios.Scenario(
        disease={"r0": 0, "incubation": incubation, "generation_time": {"family": "gamma", "mean": 5, "sd": 2}},
        isolation={"detection": 1},
        outbreak={"index_cases": 2},
        uncertainty={"disease.incubation.high": {"family": "uniform", "low": 2, "high": 38}},
    )
    drawn, stated = (compare.all_clear(scenario, seed=1, noticed=1, priors=priors) for priors in (None, False))
    for found, longest in ((drawn, np.linspace(2, 38, 1_001)), (stated, np.array([20]))):
        for quiet in (3, 10, 19):
            expected = 1 / (1 + np.mean(np.maximum(1 - quiet / longest, 0) ** 2))
            assert abs(found.chance_over[quiet] - expected) < Z_LIMIT * found.chance_over_se[quiet]
    assert drawn.chance_over_se[10] > 2 * stated.chance_over_se[10] * np.sqrt(stated.runs / drawn.runs)
    assert "allowing for the uncertain values" in all_clear_opening(drawn).partition(".")[0]
    assert "at the stated values" in all_clear_opening(stated).partition(".")[0]


def test_a_wait_too_short_for_a_confidence_is_not_said_to_give_it():
    found = compare.all_clear(EBOLA, seed=1, noticed=1, priors=False)
    assert "gives 94%" in all_clear_opening(replace(found, chance_at_customary=0.948))
