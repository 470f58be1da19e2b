"""The size and the duration of an outbreak: closed forms, properties, and one engine against the other."""

import csv

import mpmath
import numpy as np
import pandas as pd
import pytest
import sympy
from helpers import ROOT, Z_LIMIT, assert_consistent, preset
from scipy import stats

import branching
import compare
import renewal
import scenarios
from compare.present.words.sizes import size_opening
from renewal import closed_forms
from scenarios import Absence, InputError

REFERENCE = ROOT / "tests" / "reference"
BACKWARD = scenarios.load(REFERENCE / "scenarios" / "sizes-backward.toml")
FORWARD = BACKWARD.replace({"tracing.backward": False, "disease.r0": 1.2})
UNCONTROLLED = BACKWARD.without_interventions().replace({"disease.asymptomatic": 0})


def test_the_closed_forms_are_the_series_of_the_generating_function():
    z, number, dispersion, last = sympy.Symbol("z"), sympy.Rational(3, 4), 2, 5
    series = z
    for _ in range(last):  # G = z f(G), to that order
        series = sympy.series(z * (1 + number * (1 - series) / dispersion) ** -dispersion, z, 0, last + 1).removeO()
    sizes = np.arange(2, last + 1)
    exact = [float(sympy.expand(series**2).coeff(z, n)) for n in sizes]
    assert closed_forms.cluster_size()(sizes, 2, 0.75, 2) == pytest.approx(exact, rel=1e-12)
    assert closed_forms.borel_tanner()(sizes, 2, 0.75) == pytest.approx(
        closed_forms.cluster_size()(sizes, 2, 0.75, 1e7), rel=1e-5
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("number", "dispersion", "cases"), [(0.8, np.inf, 1), (1, np.inf, 1), (1, 0.2, 3), (1.001, 1, 1), (2, 0.5, 2)]
)
def test_without_tracing_the_size_has_its_closed_form(number, dispersion, cases):
    scenario = UNCONTROLLED.replace(
        {"disease.r0": number, "disease.dispersion": dispersion, "outbreak.index_cases": cases}
    )
    form = closed_forms.borel_tanner() if dispersion == np.inf else closed_forms.cluster_size()
    chance = sympy.lambdify(list(form.symbols.values()), form.expression, "mpmath")
    arguments = (cases, mpmath.mpf(number), dispersion)[: len(form.symbols) - 1]
    up_to = np.cumsum([float(chance(size, *arguments)) for size in range(cases, 10_001)])
    found = compare.size(scenario, [3, 10, 100, 1_000, 10_000], [])
    for name, answer in found.answers.items():
        if name.group == "size_above":
            assert abs(answer.value - (1 - up_to[name.level - cases])) <= answer.error < 1e-3
        elif name.group == "size_quantiles" and up_to[-1] > name.level / 100:
            assert abs(answer.value - cases - np.searchsorted(up_to, name.level / 100)) <= answer.error
        elif name.group == "size_quantiles":
            assert answer.reason.cause is (Absence.NEVER_ENDS if number == 2 else Absence.OUT_OF_RANGE)


def test_the_duration_of_a_birth_and_death_like_process_solves_its_differential_equation():
    """With Poisson offspring at exponential times, y = −log(π)/R obeys y' = (1 − π − y) / mean, from y = 1."""
    timing = {"family": "exponential", "mean": 4}
    scenario = UNCONTROLLED.replace({"disease.r0": 0.9, "disease.dispersion": "inf", "disease.generation_time": timing})
    solved = mpmath.odefun(lambda _, y: (1 - mpmath.exp(-0.9 * y) - y) / 4, 0, 1)
    for day in (0, 3, 20, 60):
        answer = renewal.solve(scenario).answer(f"over_by_day.{day}")
        assert abs(answer.value - mpmath.exp(-0.9 * solved(day))) <= answer.error < 2e-3


@pytest.mark.slow
@pytest.mark.parametrize(
    "scenario", [BACKWARD, FORWARD.replace({"outbreak.index_cases": 2})], ids=["grows", "declines"]
)
def test_tails_fall_to_the_outbreak_probability_and_sum_to_the_mean(scenario):
    found, solution = compare.size(scenario, [1_000], [365]), renewal.solve(scenario)
    lasting, error = 1 - solution.control_probability, found.error + solution.error_of("control_probability")
    for tail in (found.size_tail, found.duration_tail):
        assert np.all(np.diff(tail.chance) <= 0)
        assert tail.chance[-1] == pytest.approx(lasting, abs=error)
    if not lasting:
        assert 2 + found.size_tail.chance.sum() == pytest.approx(2 * solution.mean_outbreak_size, rel=2e-3)


@pytest.mark.parametrize("name", ["sizes-backward", "sizes-by-app"])
def test_the_simulator_meets_the_reference_rows(name):
    rows = [
        row for row in csv.DictReader((REFERENCE / "timeline.csv").read_text().splitlines()) if name in row["scenario"]
    ]
    rows = [row for row in rows if row["command"].startswith("size")]
    scenario = scenarios.load(REFERENCE / rows[0]["scenario"])
    found = branching.simulate(scenario, 30_000, 1, quantities=[row["field"] for row in rows])
    for row in rows:
        estimate, own_se = found.estimate(row["field"]), float(row["tolerance"]) / Z_LIMIT
        assert abs(estimate.value - float(row["value"])) <= Z_LIMIT * np.hypot(estimate.se, own_se), row["field"]


@pytest.mark.slow
def test_the_engines_agree_on_an_outbreak_that_has_been_noticed():
    asked = {"above": [3, 10, 40], "by_day": [10, 30], "noticed": 5}
    theory = compare.size(FORWARD, **asked)
    played = compare.size(FORWARD, **asked, engine="simulation", runs=40_000, seed=1)
    assert theory.size_above[3] == played.size_above[3] == 1
    assert_consistent(played.noticed_share, theory.noticed_share.value)
    for name, answer in theory.answers.items():
        estimate = played.answers[name]
        assert abs(estimate.value - answer.value) <= Z_LIMIT * estimate.se + answer.error + (
            name.group == "size_quantiles"
        )


def test_more_runs_are_played_where_few_are_noticed():
    scenario = UNCONTROLLED.replace({"disease.r0": 0.6, "disease.dispersion": "inf"})
    found, sizes = compare.size(scenario, [30], [], noticed=20, engine="simulation", seed=1), np.arange(20, 1_000)
    chances = stats.poisson.pmf(sizes - 1, 0.6 * sizes) / sizes
    assert found.runs * found.noticed_share.value >= 400
    assert_consistent(found.answers["size_above.30"], chances[sizes > 30].sum() / chances.sum())
    with pytest.raises(InputError, match="Give a smaller number"):
        compare.size(scenario, noticed=500, engine="simulation", seed=1)


def test_a_run_that_passes_the_first_cap_may_still_end():
    """Ten thousand cases before a late response, which then ends every outbreak."""
    late = {"outbreak.response_day": 45, "outbreak.index_cases": 20, "disease.asymptomatic": 0, "disease.r0": 2}
    strong = {"isolation.detection": 1, "isolation.compliance": 1, "isolation.delay": 0, "tracing.manual.success": 1}
    found = branching.simulate(
        BACKWARD.replace(late | strong), 20, 1, quantities=["over_by_day.365", "size_above.1000"]
    )
    assert found.estimate("size_above.1000").value > 0.8
    assert found.estimate("over_by_day.365").value == 1


POISSON = UNCONTROLLED.replace({"disease.r0": 0.9, "disease.dispersion": "inf", "outbreak.index_cases": 10})
DOUBTFUL = POISSON.replace({"uncertainty.disease.r0": {"family": "uniform", "low": 0.3, "high": 1.5}})


@pytest.mark.slow
def test_over_the_priors_each_chance_is_the_mean_of_the_closed_form():
    found, numbers = compare.size(DOUBTFUL, [20, 100], [3_650], seed=1), np.linspace(0.3, 1.5, 601)
    sizes = np.arange(10, 10_001)[:, None]
    up_to = np.cumsum(10 / sizes * stats.poisson.pmf(sizes - 10, sizes * numbers), axis=0)  # Borel and Tanner's
    for name, by_draw in {"size_above.20": 1 - up_to[10], "size_above.100": 1 - up_to[90]}.items():
        assert_consistent(found.answers[name], by_draw.mean())
        se = np.sqrt(by_draw.var() / found.draws + (by_draw * (1 - by_draw)).mean() / found.runs)
        assert found.answers[name].se == pytest.approx(se, rel=Z_LIMIT / np.sqrt(2 * found.draws))
    assert_consistent(found.answers["size_quantiles.50"], 10 + np.searchsorted(up_to.mean(axis=1), 0.5))
    assert_consistent(found.answers["over_by_day.3650"], up_to[-1].mean())
    first_sentence = size_opening(found).partition(". ")[0]
    assert "allowing for the uncertain values" in first_sentence
    assert f"but {found.size_tail.chance[-1]:.0%} have more than 10,000 cases" in first_sentence


def test_the_theory_gives_the_size_only_at_the_stated_values():
    with pytest.raises(InputError, match="--no-priors"):
        compare.size(DOUBTFUL, engine="theory")
    stated = compare.size(DOUBTFUL, [20], [], priors=False)
    assert stated.size_above == compare.size(POISSON, [20], []).size_above
    assert "at the stated values" in size_opening(stated)


def test_the_costs_over_the_priors_are_those_of_the_mean_where_they_are_linear():
    scenario = FORWARD.replace({"tracing.contacts_per_day": 2, "tracing.manual.window": 3})
    doubtful = scenario.replace({"uncertainty.tracing.contacts_per_day": {"family": "uniform", "low": 1, "high": 7}})
    costs = branching.costs_over_priors(doubtful, 1)
    solution = renewal.solve(scenario.replace({"tracing.contacts_per_day": 4}))
    for name in ("mean_outbreak_size", "workload_per_case.people_traced", "workload_per_case.interviews"):
        assert_consistent(costs[name], solution.value_of(name))
    assert branching.costs_over_priors(DOUBTFUL, 1)["mean_outbreak_size"].value is None


def test_the_command_gives_the_fields_and_the_figure(cli, tmp_path):
    file = REFERENCE / "scenarios" / "sizes-backward.toml"
    printed = cli("size", file, "--set=tracing.backward=false", "--out=tails.png")
    assert "With no intervention" in printed.out
    assert (tmp_path / "tails.png").stat().st_size > 10_000
    result = cli("size", file, "--above=5", "--engine=simulation", "--runs=200", "--seed=1", "--json").json
    assert set(result["size_above"]["5"]) == {"value", "low", "high", "se"}
    assert result["size_quantiles"]["99"]["value"] is None


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--above=10001"], "The limit is 10,000"),
        (["--above=10,000"], "commas between them"),
        (["--above=2.5"], "whole number"),
        (["--by-day=-1"], "from 0 on"),
        (["--runs=10"], "no use for runs"),
        (["--set=disease.r0=0.1", "--noticed=500"], "Hardly any outbreak"),
    ],
)
def test_what_is_out_of_range_is_refused(cli, options, words):
    result = cli("size", "hellewell2020", *options)
    assert (result.status, words in result.err) == (2, True), result.err


@pytest.mark.slow
def test_they_are_targets_like_any_other(cli):
    found = renewal.threshold(FORWARD, "disease.r0", (0.5, 2), target=("size_above.50", 0.05))
    at_threshold = FORWARD.replace({"disease.r0": found.threshold})
    assert renewal.solve(at_threshold).value_of("size_above.50") == pytest.approx(0.05, abs=1e-3)
    assert renewal.threshold(FORWARD, "disease.r0", (0.5, 2), target=("size_quantiles.95", 50)).target == found.target
    options = "--option=disease.r0=0.8,2", "--cost=disease.r0=1,0", "--target=over_by_day.30=0.9", "--json"
    FORWARD.save("forward.toml")
    assert [each["meets_target"] for each in cli("plan", "forward.toml", *options).json["packages"]] == [True, False]
    drawn = cli("heatmap", "forward.toml", "--quantity=size_above.20", "--points=3", "--json").json
    assert drawn["size_above"]["20"][0][0] > drawn["size_above"]["20"][2][2]
    spread = cli("uncertainty", "ferretti2020", "--quantity=size_above.100", "--draws=4", "--seed=1", "--json").json
    assert spread["size_above"]["100"]["low"] < spread["size_above"]["100"]["high"]


@pytest.mark.long
def test_an_outside_table_of_sizes_and_durations_is_judged():
    def runs(scenario):
        # So many that an interval takes up under half of the tolerance.
        played = branching.simulate(scenario, 40_000, 1, quantities=["control_probability"]).outcomes()
        return pd.DataFrame({"size": played["cases"], "duration": played["last_day"]})

    right = compare.check_runs(FORWARD, runs(FORWARD))
    assert {row.quantity.group for row in right.checks} == {"size_above", "over_by_day"}
    assert right.verdict == "agree", right.explanation
    assert compare.check_runs(FORWARD, runs(FORWARD.replace({"tracing.manual.success": 0}))).verdict == "disagree"
    sizes = runs(FORWARD)[["size"]]
    for wrong in (20 * sizes, np.inf):  # beyond the sizes that are judged
        assert compare.check_runs(FORWARD, sizes.mask(sizes > 100, wrong)).verdict == "disagree"
    with pytest.raises(InputError, match="Count the index cases"):
        compare.check_runs(FORWARD, runs(FORWARD) - 1)


@pytest.mark.parametrize("name", ["ferretti2020", "bradshaw2020"])
def test_immunity_acts_as_a_lower_r0_but_leaves_r0_as_it_is(name):
    plain = preset(name, {"disease.r0": 3})
    immune, lower = (
        renewal.solve(plain.replace({"population.immune": 0.4})),
        renewal.solve(plain.replace({"disease.r0": 1.8})),
    )
    assert immune.r0 == 3
    assert immune.reproduction_number == pytest.approx(lower.reproduction_number, rel=1e-6)
    assert immune.growth_rate == pytest.approx(lower.growth_rate, abs=1e-6)
    assert 0.6 * immune.max_controllable_r0 == pytest.approx(lower.max_controllable_r0, rel=1e-3)
    assert "against 1.80 with no intervention" in compare.answer(immune.scenario, thresholds=False, chance=False)


def test_nobody_is_infected_if_everyone_is_immune():
    scenario = BACKWARD.replace({"population.immune": 1})
    assert (
        renewal.solve(scenario).reproduction_number
        == branching.simulate(scenario, 50, 1).reproduction_number.value
        == 0
    )
    assert compare.size(scenario).size_quantiles[99] == 1
