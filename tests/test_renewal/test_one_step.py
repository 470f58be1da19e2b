import numpy as np
import pytest
from helpers import preset
from hypothesis import given
from hypothesis import strategies as st

import renewal
from renewal import closed_forms
from renewal.lattice.refinement import LatticeSolver
from renewal.questions.surface import VECTORISED, solve_together
from scenarios import Absence, UnsupportedError
from scenarios.varying.rows import Variations

shares = st.floats(0, 1)
methods = st.sampled_from(["exact", "published"])


def delay(low, high):
    families = st.sampled_from(["gamma", "weibull", "lognormal"])
    return st.builds(
        lambda f, mean, cv: {"family": f, "mean": mean, "sd": mean * cv},
        families,
        st.floats(low, high),
        st.floats(0.2, 0.6),
    )


one_step = st.fixed_dictionaries(
    {
        "disease.r0": st.floats(0.3, 8),
        "disease.incubation": delay(2, 12),
        "disease.generation_time": delay(2, 12),
        "disease.asymptomatic": st.floats(0, 0.9),
        "disease.asymptomatic_infectiousness": shares,
        "disease.environmental": st.floats(0, 0.5),
        "isolation.delay": st.floats(0, 4),
        "isolation.compliance": shares,
        "tracing.digital.success": shares,
    }
).map(lambda changes: preset("ferretti2020", changes))


@given(one_step)
def test_the_routes_sum_to_r0(scenario):
    solution = renewal.solve(scenario)
    assert sum(solution.r0_routes.values()) == pytest.approx(solution.r0)


@given(one_step, methods)
def test_the_growth_rate_has_the_sign_of_r_minus_one(scenario, method):
    solution = renewal.solve(scenario, method)
    if solution.growth_rate is None:
        assert solution.reproduction_number < 1
    elif abs(solution.reproduction_number - 1) > solution.error:
        assert (solution.growth_rate < 0) == (solution.reproduction_number < 1)


@given(one_step, methods, st.sampled_from(["isolation.compliance", "tracing.digital.success"]))
def test_more_success_never_raises_r(scenario, method, key):
    numbers, errors = renewal.evaluate(scenario, {key: np.linspace(0, 1, 11)}, method=method)
    assert np.all(np.diff(numbers) <= errors[1:] + errors[:-1])


@given(one_step, st.sampled_from([1 / 7, 24]))
def test_a_change_of_time_unit_only_rescales_the_rate(scenario, factor):
    times = ["disease.environmental_lag.high", "isolation.delay.value"]
    times += [f"disease.{name}.{figure}" for name in ("incubation", "generation_time") for figure in ("mean", "sd")]
    days, other = (
        renewal.solve(scenario),
        renewal.solve(scenario.replace({key: scenario.get(key) * factor for key in times})),
    )
    assert other.reproduction_number == pytest.approx(days.reproduction_number, abs=days.error + other.error)
    if days.growth_rate is not None:
        error = days.error_of("growth_rate") + factor * other.error_of("growth_rate")
        assert other.growth_rate * factor == pytest.approx(days.growth_rate, abs=error)


@given(one_step, st.sampled_from([{"isolation.compliance": 1}, {"tracing.digital.success": 0}]))
def test_the_methods_coincide_at_full_isolation_or_no_tracing(scenario, corner):
    exact, published = (renewal.solve(scenario.replace(corner), method) for method in ("exact", "published"))
    assert published.reproduction_number == pytest.approx(exact.reproduction_number, abs=exact.error + published.error)
    exact = renewal.solve(scenario.replace(corner | {"disease.environmental_lag": 0}))
    if exact.growth_rate is not None and published.growth_rate is not None:
        error = exact.error_of("growth_rate") + published.error_of("growth_rate")
        assert published.growth_rate == pytest.approx(exact.growth_rate, abs=error)


@pytest.mark.slow
@given(one_step)
def test_the_general_operator_agrees_with_the_kernel(scenario):
    solution = renewal.solve(scenario)
    lattice = LatticeSolver(scenario, solution.r0, None)
    for quantity in ("reproduction_number", "growth_rate", "generation_sizes"):
        found, expected = getattr(lattice, quantity)(), getattr(solution, quantity)
        if found.value is not None and expected is not None:
            assert np.all(
                np.abs(np.subtract(found.value, expected)) <= np.add(found.error, solution.error_of(quantity))
            )


@pytest.mark.slow
@pytest.mark.parametrize("method", ["exact", "published"])
def test_mpmath_is_within_the_stated_error(method):
    scenario = preset("ferretti2020")
    solution, precise = renewal.solve(scenario, method), renewal.solve_precisely(scenario, 13, method)
    for quantity in ("reproduction_number", "growth_rate", "max_controllable_r0"):
        assert getattr(solution, quantity) == pytest.approx(
            float(getattr(precise, quantity)), abs=solution.error_of(quantity)
        )


PLAIN = {"disease.r0": 2, "disease.asymptomatic": 0, "disease.environmental": 0}


def test_exponential_times_against_sympy():
    times = {
        "disease.generation_time": {"family": "exponential", "mean": 5},
        "disease.incubation": {"family": "exponential", "mean": 4},
    }
    scenario = preset("ferretti2020", PLAIN | times)
    formula = closed_forms.one_step_exponential()
    solution = renewal.solve(scenario)
    assert solution.reproduction_number == pytest.approx(formula(2, 5, 4, 0.7, 0.7), abs=solution.error)
    exact = formula.expression.subs(dict(zip(formula.symbols.values(), ["2", "5", "4", "7/10", "7/10"], strict=True)))
    assert renewal.solve_precisely(scenario, 18).reproduction_number == str(exact.evalf(30).evalf(18))
    assert formula.latex().startswith("R = R_{0}")


def test_r0_and_the_isolation_threshold_against_sympy():
    base, rate = (preset("ferretti2020", {"disease.environmental": 0, "tracing.digital.success": 0}), np.log(2) / 5)
    gamma = base.replace({"disease.generation_time": {"family": "gamma", "shape": 2.5, "scale": 2}})
    assert renewal.solve(gamma).r0 == pytest.approx(closed_forms.r0_gamma()(rate, 2.5, 2), rel=1e-8)
    assert renewal.solve(base.replace({"disease.generation_time": 6})).r0 == pytest.approx(
        closed_forms.r0_fixed()(rate, 6)
    )
    mild = base.replace({"disease.r0": 1.4})
    needed = closed_forms.isolation_threshold()(r0=1.4, theta=renewal.solve(mild).theta)
    assert renewal.threshold(mild, "isolation.compliance").threshold == pytest.approx(needed, abs=1e-6)


def test_r0_and_the_doubling_time_are_inverse():
    r0 = renewal.solve(preset("ferretti2020")).r0
    assert renewal.infectiousness(preset("ferretti2020", {"disease.r0": r0})).doubling_time == pytest.approx(5)


@pytest.mark.parametrize("name", ["ferretti2020", "bradshaw2020", "hellewell2020"])
def test_the_areas_under_beta_are_the_routes(name):
    found = renewal.infectiousness(preset(name))
    curve = found.curve(np.linspace(0, 40, 1601))
    assert np.trapezoid(curve, curve.index, axis=0) == pytest.approx(list(found.routes.values()), abs=1e-3)


def test_extremes_give_right_answers_or_a_reason():
    nothing = renewal.solve(preset("ferretti2020", {"disease.r0": 0})).to_dict()
    assert (nothing["reproduction_number"], nothing["control_probability"], nothing["cases_by_day_30"]) == (0, 1, 1)
    assert all(
        nothing[name] is None and nothing["reasons"][name] for name in ("growth_rate", "theta", "theta_observed")
    )
    silent = renewal.solve(preset("ferretti2020", {"disease.asymptomatic": 1}))
    assert (silent.reproduction_number, silent.theta, silent.growth_rate) == pytest.approx(
        (silent.r0, 1, np.log(2) / 5)
    )
    heavy = {"disease.r0": 0.3, "disease.generation_time": {"family": "lognormal", "median": 5, "sdlog": 0.9}}
    tail = renewal.solve(preset("ferretti2020", heavy))
    assert tail.growth_rate is None
    assert tail.reason_for("growth_rate").cause is Absence.TAIL_DEPENDENT


def test_an_unreachable_tolerance_raises():
    kinked = preset("ferretti2020", {"disease.incubation": {"family": "uniform", "low": 2, "high": 8}})
    with pytest.raises(renewal.ConvergenceError):
        _ = renewal.solve(kinked, tolerance=1e-10).reproduction_number


def test_the_published_method_refuses_other_rules():
    with pytest.raises(UnsupportedError, match=r"tracing\.backward = false"):
        renewal.solve(preset("bradshaw2020"), "published")


def test_r_and_the_growth_rate_from_one_kernel_are_those_from_two():
    rows = Variations(preset("ferretti2020"), {"isolation.compliance": np.linspace(0, 1, 5)})
    for quantities in (VECTORISED, VECTORISED[::-1]):
        both = solve_together(rows, quantities, "exact", None)
        for name, values, errors in zip(quantities, both.value, both.error, strict=True):
            alone = solve_together(rows, (name,), "exact", None)
            assert np.all(np.abs(values - alone.value[0]) <= errors + alone.error[0])
            assert errors.max() < 1e-4
