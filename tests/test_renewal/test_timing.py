import itertools
import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import Z_LIMIT, outside, preset
from hypothesis import given
from hypothesis import strategies as st
from line_lists import CUT_OFF, FEW, figures, listed_by, rearranged
from scipy import optimize, stats

import branching
import renewal
import scenarios
from renewal import ConvergenceError, Timing
from renewal.estimation.timing.families import FAMILIES, FamilyProfile
from renewal.estimation.timing.inference import trend_of
from renewal.estimation.timing.likelihood import Likelihood
from scenarios import Distribution, InputError, InputWarning
from scenarios.varying.rows import draw_from_priors
from validation import pair_data
from validation.pairs import DESIGNS, read, simulated_pairs, trial

INCUBATION = preset("ferretti2020").disease.incubation.law


def likelihood_of(pairs):
    return Likelihood(pairs, INCUBATION, pair_data.GROWTH_RATE)


def fit(pairs, scenario=None, **options):
    return renewal.fit(pairs, scenario or preset("ferretti2020"), **options)


def parameters_of(found):
    return found.generation_time.distribution.parameters


def test_ferrettis_pairs():
    incubation = {"family": "lognormal", "meanlog": 1.638626, "sdlog": 0.363654}
    pairs = scenarios.read_pairs(outside("ferretti_pairs.csv"))
    found = fit(pairs, preset("ferretti2020", {"disease.incubation": incubation})).generation_time
    assert found.distribution.parameters == pytest.approx({"shape": 2.826, "scale": 5.666}, abs=0.005)
    assert [family.aic - found.aic for family in found.families] == pytest.approx([0, 1.54, 3.94], abs=0.005)
    assert figures(found.presymptomatic) == pytest.approx((0.366, 0.275, 0.45), abs=0.005)
    found = fit(pairs)
    fitted = found.generation_time
    assert fitted.distribution.parameters == pytest.approx({"shape": 2.815, "scale": 5.668}, abs=0.0005)
    assert (fitted.presymptomatic.value, fitted.on_day_of_onset) == pytest.approx((0.369, 0.314), abs=0.0005)
    assert (found.flagged_rows, found.looks_cut_off) == ((), False)


@pytest.mark.parametrize("cut_off", [None, 21])
@pytest.mark.parametrize("timing", list(Timing))
def test_the_likelihood_is_the_sum_over_every_day(timing, cut_off):
    # Each person's first and last day of exposure, and of onset.
    families = {
        (0, 6, 5, 7): [(2, 9, 10, 10), (7, 7, 11, 13), (1, 12, 12, 12)],
        (8, 10, 12, 12): [(8, 20, 19, 20)],
        (9, 11, 13, 13): [(9, 21, 20, 21)],
    }
    events = ("exposure_start", "exposure_end", "onset_start", "onset_end")
    columns = ["source", *(f"{person}_{event}" for person in ("source", "recipient") for event in events)]
    rows = [(name, *source, *each) for name, (source, own) in enumerate(families.items(), 1) for each in own]
    pairs = scenarios.read_pairs(pd.DataFrame(rows, columns=columns), cut_off=cut_off)
    days = np.arange(-30, 40) + 0.5
    incubation = dict(zip(range(-29, 40), np.diff(pair_data.INCUBATION.cdf(days)), strict=True))
    if timing is Timing.GENERATION_TIME:
        ours, theirs = Distribution("gamma", shape=2, scale=3), stats.gamma(2, scale=3)
    else:
        ours, theirs = Distribution("skew-normal", scale=4, presymptomatic=0.75), stats.skewnorm(-1, scale=4)

    def chance(infected, ill, earliest, latest, first, last):
        origin, passed = (
            infected if timing is Timing.GENERATION_TIME else ill,
            np.arange(max(earliest, infected), latest + 1),
        )
        mass = theirs.cdf(passed + 0.5 - origin) - theirs.cdf(np.maximum(passed - 0.5, infected) - origin)
        onset = [sum(incubation[day - each] for day in range(first, last + 1)) for each in passed]
        return mass @ onset / theirs.sf(infected - origin)

    total = 0
    for (earliest, latest, first, last), own in families.items():
        histories = list(itertools.product(range(earliest, latest + 1), range(first, last + 1)))
        weights = np.array([np.exp(pair_data.GROWTH_RATE * (t - first)) * incubation[s - t] for t, s in histories])
        seen = np.array([chance(*history, 0, cut_off, 0, cut_off) if cut_off else 1 for history in histories])
        terms = np.array([[chance(*history, *each) for history in histories] for each in own]) / seen
        total += np.log(weights.sum() * np.average(terms.prod(axis=0), weights=weights * seen))
    assert likelihood_of(pairs).cost(timing, ours.law) == pytest.approx(-total, rel=1e-9)


@pytest.mark.parametrize(
    "family", [*FAMILIES[Timing.GENERATION_TIME], *FAMILIES[Timing.AROUND_ONSET]][:4], ids=lambda f: f.name
)
def test_an_interval_ends_where_the_profile_likelihood_has_fallen_by_1_92(family):
    likelihood = likelihood_of(read("shared sources", 60, 0))
    estimate = FamilyProfile(likelihood, family)
    own = family.parameters(estimate.point)
    for name, other in itertools.permutations(own):
        for end in estimate.ends(name):
            near = family.quantity(other, end)
            profile = optimize.minimize_scalar(
                lambda x, fixed, free: likelihood.cost(
                    family.timing, Distribution(family.name, **fixed, **{free: x}).law
                ),
                bounds=(0.7 * near, min(1.3 * near, 0.999 if other == "presymptomatic" else np.inf)),
                args=({name: family.quantity(name, end)}, other),
            )
            assert profile.fun - estimate.least == pytest.approx(stats.chi2.ppf(0.95, 1) / 2, abs=0.005)


@pytest.mark.parametrize("name", ["shared sources", "a cut-off", "timing around onset"])
@pytest.mark.long
def test_the_likelihood_ratio_at_the_truth_is_chi_squared(name):
    """This is what makes the intervals cover. Unlike a count of misses, it notices intervals a quarter too narrow."""
    design, sets = DESIGNS[name], 60
    family, truth = {
        "shared sources": (FAMILIES[Timing.GENERATION_TIME][0], Distribution("weibull", shape=2.826, scale=5.665)),
        "a cut-off": (FAMILIES[Timing.GENERATION_TIME][1], Distribution("gamma", shape=4, scale=2)),
        "timing around onset": (
            FAMILIES[Timing.AROUND_ONSET][0],
            Distribution("skew-normal", scale=2.5, presymptomatic=0.3),
        ),
    }[name]
    assert truth.cdf(3) == pytest.approx(design.timing.cdf(3))
    likelihoods = [likelihood_of(read(name, 100, seed)) for seed in range(sets)]
    ratios = [2 * (each.cost(family.timing, truth.law) - FamilyProfile(each, family).least) for each in likelihoods]
    low, high = stats.chi2.ppf([0.0005, 0.9995], 2 * sets)
    assert low < sum(ratios) < high


@pytest.mark.slow
@pytest.mark.parametrize("name", ["plain pairs", "shared sources and a cut-off", "ranges of onset"])
def test_many_pairs_give_the_true_mean(name):
    found = trial(read(name, 3000, 0), DESIGNS[name])
    assert abs(found.mean - DESIGNS[name].timing.mean()) < Z_LIMIT * (found.high - found.low) / 3.92 < 0.7


@pytest.mark.slow
@pytest.mark.parametrize("name", ["known exposures, generation time", "known exposures, around onset"])
def test_known_exposures_show_the_timing(name):
    assert all(trial(read(name, 100, seed), DESIGNS[name], choose=True).right_timing for seed in range(4))


def test_the_fitted_scenario_carries_its_uncertainty():
    found = fit(scenarios.read_pairs(simulated_pairs(80, 1)))
    scenario = scenarios.from_toml(found.to_scenario().to_toml())
    assert scenario.disease.generation_time.cdf(4) == pytest.approx(found.generation_time.distribution.cdf(4))
    for name in scenario.disease.generation_time.parameters:
        written = scenario.uncertainty[f"disease.generation_time.{name}"].parameters
        assert (written["low"], written["high"]) == figures(found.generation_time.estimates[name])[1:]


@pytest.mark.slow
def test_the_written_uncertainty_has_the_correlation_of_the_likelihood():
    pairs = read("a cut-off", 300, 0)
    found, likelihood = fit(pairs, timing="generation_time"), likelihood_of(pairs)
    scenario, best = found.to_scenario(), found.chosen.written
    columns = draw_from_priors(scenario, 4000, 1).columns
    drawn = np.log([columns[f"disease.generation_time.{name}"] for name in best.parameters])
    grid = np.array(list(itertools.product(*(np.linspace(each.min(), each.max(), 30) for each in drawn))))
    laws = (best.replace(dict(zip(best.parameters, np.exp(point), strict=True))).law for point in grid)
    weights = np.exp(found.chosen.aic / 2 - np.array([likelihood.cost(Timing.GENERATION_TIME, law) for law in laws]))
    covariance = np.cov(grid.T, aweights=weights)
    expected = covariance[0, 1] / np.sqrt(covariance[0, 0] * covariance[1, 1])
    assert abs(expected) > 0.4
    assert np.corrcoef(drawn)[0, 1] == pytest.approx(expected, abs=Z_LIMIT / np.sqrt(4000))


def test_the_highest_of_several_peaks_is_found():
    likelihood, family = likelihood_of(read("known exposures, generation time", 5, 1)), FAMILIES[Timing.AROUND_ONSET][1]

    def cost(point):
        return likelihood.cost(family.timing, family.law(point))

    starts = sorted(np.random.default_rng(0).uniform(*np.transpose(family.bounds), (150, 3)), key=cost)[:3]
    least = min(optimize.minimize(cost, start, bounds=family.bounds).fun for start in starts)
    assert FamilyProfile(likelihood, family).least < least + 0.01


def test_one_family_failing_leaves_the_others(monkeypatch):
    ends = FamilyProfile.ends

    def fail_for_weibull(self, name):
        if self.family.name == "weibull":
            raise ConvergenceError("it was made to")
        return ends(self, name)

    monkeypatch.setattr(FamilyProfile, "ends", fail_for_weibull)
    found = fit(scenarios.read_pairs(simulated_pairs(40, 1)))
    assert {family.distribution.family for family in found.generation_time.families} == {"gamma", "lognormal"}
    assert found.generation_time.failures == {"weibull": "it was made to"}


def test_pairs_the_wrong_way_round_get_no_generation_time():
    table = pd.DataFrame({"source_onset": [9, 12, 15, 20, 22], "recipient_onset": [4, 8, 9, 14, 18]})
    with pytest.raises(ConvergenceError, match="right way round"):
        fit(scenarios.read_pairs(table))


@pytest.mark.slow
def test_several_wrong_months_do_not_hide_one_another():
    table = pair_data.draw_pairs(DESIGNS["shared sources"], 40, 0)
    table.loc[[3, 17, 30], "recipient_onset"] += 31
    with pytest.warns(InputWarning, match="rows 5, 19, 32"):
        found = fit(scenarios.read_pairs(table))
    rest = fit(scenarios.read_pairs(table.drop([3, 17, 30])))
    assert found.flagged_rows == (5, 19, 32)
    assert parameters_of(found) == pytest.approx(parameters_of(rest))


def test_the_growth_rate_can_be_given():
    table = simulated_pairs(30, 2)
    without = fit(scenarios.read_pairs(table), growth_rate=0)
    assert parameters_of(without) == pytest.approx(parameters_of(fit(scenarios.read_pairs(table.assign(growing=0)))))
    assert without.assumed.growth_rate == 0
    with pytest.raises(InputError, match="no effect"):
        fit(scenarios.read_pairs(table.assign(growing=0)), growth_rate=0.1)


def test_settings_that_the_fit_overrules_are_warned_of():
    slow = {"disease.incubation": {"family": "gamma", "mean": 45, "sd": 12}, "disease.latent_period": 1}
    table = pd.DataFrame({"source_onset": [0, 5, 9, 12, 20], "recipient_onset": [20, 76, 52, 97, 46]})
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit(scenarios.read_pairs(table), preset("ferretti2020", slow), growth_rate=0).to_scenario()
    messages = " ".join(str(each.message) for each in caught)
    assert "60 days before onset" in messages
    assert "latent_period was set to 0" in messages


def test_one_late_onset_does_not_turn_growth_into_decline():
    table = listed_by(CUT_OFF).dropna(subset="onset")[["id", "infector", "onset"]].reset_index(drop=True)
    table["infector"] = table["infector"].where(table["infector"].isin(table["id"]).fillna(False))
    clean = trend_of(scenarios.read_pairs(table))
    table.loc[len(table)] = [10**6, None, CUT_OFF + 60]
    assert trend_of(scenarios.read_pairs(table)).value == pytest.approx(clean.value)


@pytest.mark.filterwarnings("ignore::scenarios.InputWarning")
def test_a_declining_outbreak_gives_its_own_growth():
    scenario = preset("ferretti2020", {"disease.r0": 0.7, "outbreak.index_cases": 150}).without_interventions()
    cases = branching.line_list(scenario.replace({"disease.asymptomatic": 0, "disease.environmental": 0}), 1, 1)
    table = cases[["case", "infector", "onset"]].round()
    assumed = fit(scenarios.read_pairs(table)).assumed
    assert assumed.growth_from == "onsets"
    assert assumed.growth_rate < 0
    assert fit(scenarios.read_pairs(table), growth_rate=0.1).assumed.growth_rate == 0.1


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::scenarios.InputWarning")
@FEW
@given(st.integers(1, 1000), st.integers(-50, 5000))
def test_neither_the_order_of_pairs_nor_the_first_day_changes_an_estimate(seed, days):
    table = simulated_pairs(30, seed)
    one, other = (fit(scenarios.read_pairs(own)) for own in (table, rearranged(table, seed, days)))
    assert other.timing is one.timing
    for first, second in zip(one.timings, other.timings, strict=True):
        assert (second.aic, second.estimates) == (first.aic, first.estimates)
        for estimate in second.estimates.values():
            assert estimate.low is None or estimate.low <= estimate.value
            assert estimate.high is None or estimate.value <= estimate.high
