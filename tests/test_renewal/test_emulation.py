import numpy as np
import pytest
from helpers import Z_LIMIT, preset

import compare
import renewal
from renewal.questions import emulation
from scenarios import Goal, draw_from_priors

FORWARD = {"tracing.backward": False, "tracing.digital.success": 0}
R0 = {"disease.r0": {"low": 1.2, "high": 3.4}}
PRIORS = R0 | {"disease.dispersion": {"low": 0.05, "high": 0.4}, "disease.asymptomatic": {"low": 0.25, "high": 0.6}}


def with_priors(priors, changes=None):
    return preset("bradshaw2020", changes or {}).replace({"uncertainty": priors})


@pytest.mark.slow
@pytest.mark.parametrize("changes", [FORWARD, pytest.param({}, marks=pytest.mark.slow)])
def test_a_few_solves_give_what_solving_every_draw_does(changes):
    scenario, solves = with_priors(PRIORS, changes), []
    found = renewal.uncertainty(scenario, 60, 1, progress=lambda done, _: solves.append(done))
    draws = found.to_frame()
    assert solves[-1] < 45
    for name in ("reproduction_number", "growth_rate"):
        each, errors = renewal.evaluate(scenario, {key: draws[key] for key in PRIORS}, name, tolerance=2e-3)
        assert np.mean(np.abs(draws[name] - each) <= found.errors[name] + errors) >= 0.95
        if name == "reproduction_number":
            own, expected = found.reproduction_number, np.quantile(each, [0.5, 0.025, 0.975], method="inverted_cdf")
            assert (own.median, own.low, own.high) == pytest.approx(expected, rel=0.01)
            assert found.probability_controlled == pytest.approx(np.mean(each < 1), abs=0.02)


def test_a_prior_on_r0_alone_carries_over_in_proportion():
    scenario = with_priors(R0, FORWARD)
    solution = renewal.solve(scenario)
    priors, ratio = solution.over_priors, solution.reproduction_number / solution.r0
    # A quantile of n draws has the standard error √(p(1 − p)/n) over the density, which at 2.5% is 0.0584 per sd.
    se = np.sqrt(0.025 * 0.975 / priors.draws) / 0.0584 * np.log(2.5 / 1.2) / 1.96
    assert np.log([priors.low, priors.high]) == pytest.approx(np.log([1.2 * ratio, 3.4 * ratio]), abs=Z_LIMIT * se)
    assert set(solution.to_dict()["over_priors"]) >= {"median", "low", "high", "share_controlled"}
    assert renewal.solve(preset("bradshaw2020")).over_priors is None


def test_a_thresholds_interval_is_that_of_the_draws_own_thresholds():
    scenario = preset("hellewell2020").replace({"uncertainty.disease.r0": {"low": 1.8, "high": 3.2}})
    priors = renewal.threshold(scenario, "tracing.manual.success").over_priors
    r0s = np.quantile(emulation.usual_draws(scenario).columns["disease.r0"], [0.5, 0.025, 0.975], method="inverted_cdf")
    each = [renewal.threshold(scenario.replace({"disease.r0": r0}), "tracing.manual.success").value for r0 in r0s]
    assert (priors.median, priors.low, priors.high) == pytest.approx(each, abs=0.005)
    assert renewal.threshold(scenario, "disease.r0").over_priors is None  # no prior is left


def test_draws_that_no_value_controls_leave_an_end_open(cli):
    priors = cli("threshold", "ferretti2020", "--json").json["over_priors"]
    draws = emulation.usual_draws(preset("ferretti2020"))
    at_best, _ = renewal.evaluate(preset("ferretti2020"), {**draws.columns, "tracing.digital.success": 1.0})
    assert (priors["high"], priors["share_never"]) == (None, pytest.approx(np.mean(at_best >= 1), abs=0.002))
    first_sentence = cli("threshold", "ferretti2020").out.partition(").")[0]
    assert first_sentence.startswith("Allowing for the priors")
    assert first_sentence.endswith("to “no value will do”")


def test_solve_opens_with_the_interval_and_its_verdict_follows_it(cli):
    """At its stated values, ferretti2020 is controlled."""
    printed = cli("solve", "ferretti2020").out
    assert printed.startswith("It is uncertain whether")
    assert "95% interval for R" in printed.partition(").")[0]
    assert ("±" in printed, "±" in cli("solve", "ferretti2020", "--all").out) == (False, True)


def test_priors_that_cannot_be_used_leave_the_answer_at_the_stated_values():
    scenario = preset("ferretti2020").replace({"uncertainty.isolation.compliance": {"low": 0.1, "high": 0.2}})
    assert "excludes" in renewal.solve(scenario).over_priors.failure
    assert compare.answer(scenario, thresholds=False).startswith("At the stated values")


@pytest.mark.slow
def test_a_fit_that_never_passes_is_not_returned(monkeypatch):
    monkeypatch.setattr(emulation, "_GOALS", np.zeros(2))
    monkeypatch.setattr(emulation, "_MOST_SOLVES", 12)
    scenario = with_priors(PRIORS, FORWARD)
    draws, stated = draw_from_priors(scenario, 26, 1), np.array([renewal.solve(scenario).reproduction_number])
    each, _ = renewal.evaluate(scenario, draws.columns, tolerance=emulation._ROUGH_TOLERANCE)
    assert renewal.over_draws(draws, stated).value.ravel() == pytest.approx(each, abs=1e-12)
    assert list(renewal.meets_goal(draws, Goal())) == list(each < 1)
    with pytest.raises(renewal.ConvergenceError, match="fewer draws"):
        renewal.over_draws(draw_from_priors(scenario, 2_000, 1), stated)


@pytest.mark.slow
def test_a_heatmaps_band_is_that_of_solving_each_draw():
    scenario = with_priors(PRIORS, FORWARD)
    band = compare.heatmap(scenario, points=5).with_band(40, 1).band
    draws, (x, y) = draw_from_priors(scenario, 40, 1, evenly=True), compare.default_axes(scenario)
    row, column = np.unravel_index(np.abs(band.median.values - 1).argmin(), band.median.values.shape)
    place = {x: band.median.x[column], y: band.median.y[row]}
    each, _ = renewal.evaluate(scenario, {**draws.columns, **place}, tolerance=2e-3)
    found = [own.values[row, column] for own in (band.low, band.median, band.high)]
    assert found == pytest.approx(np.quantile(each, emulation.LEVELS), rel=0.02)


@pytest.mark.slow
def test_a_draw_with_no_growth_rate_does_not_stop_the_interpolation():
    """With this seed, one solved draw's decline hangs on the incubation period's far tail."""
    solves = []
    found = renewal.uncertainty(preset("covid-19"), 200, 12, progress=lambda done, _: solves.append(done))
    assert found.to_dict()["draws_without_a_value"]["growth_rate"] >= 1
    assert solves[-1] < 100


def test_the_usual_draws_give_a_priors_own_quantiles():
    scenario = with_priors({"disease.r0": {"family": "uniform", "low": 1, "high": 3}}, FORWARD)
    solution = renewal.solve(scenario)
    found, ratio = solution.over_priors, solution.reproduction_number / solution.r0
    assert (found.low, found.median, found.high) == pytest.approx(ratio * np.array([1.05, 2, 2.95]), rel=2e-3)
