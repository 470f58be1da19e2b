import gc
import weakref

import numpy as np
import pytest
from helpers import first_few, preset
from scipy import optimize, special

import renewal
from renewal.lattice.refinement import LatticeSolver
from scenarios import Absence, UnsupportedError
from validation.sampler import random_scenario

NO_HOUSEHOLDS = {"settings.home.household": False}


def test_the_outbreak_probability_just_above_the_threshold():
    found = renewal.solve(preset("hellewell2020", {"isolation.detection": 0, "disease.r0": 1.001})).outbreak_probability
    exact = optimize.brentq(lambda p: 1 - p - (1 + 1.001 * p / 0.16) ** -0.16, 1e-6, 1)
    assert found == pytest.approx(exact, rel=1e-4)
    assert round(found, 6) == 0.000276


@pytest.mark.parametrize("seed", first_few(range(12), 3))
def test_the_stated_error_covers_a_much_finer_lattice(seed):
    scenario = random_scenario(seed)
    solver = LatticeSolver(scenario, renewal.infectiousness(scenario).r0, 5e-3)
    levels, build = [], solver._operator
    solver._operator = lambda level, length: (levels.append((level, length)), build(level, length))[1]
    found = solver.reproduction_number()
    level, length = max(levels)
    # Screening makes a lattice four times finer too large, so there it is twice as fine.
    last = level + 1 + (solver._lattice(level + 2, length + 1).size < 3e7)
    finer, finest = (build(each, length + 1).stable[0] for each in (last - 1, last))
    assert abs(found.value - (4 * finest - finer) / 3) <= found.error


def test_a_lattice_with_late_traces_knows_its_size():
    scenario = preset("hellewell2020", {"isolation.delay": 0.5, "isolation.compliance": 0.5, "quarantine.leak": 0})
    solver = LatticeSolver(scenario.replace({"quarantine.compliance": 1}), 2.5, None)
    held = sum(table.by_finding.table.size for _, table in solver._operator(3, 0).tables)
    assert held < 3 * solver._lattice(3, 0).size


def test_a_solver_frees_its_tables_without_the_garbage_collector():
    solution = renewal.solve(preset("hellewell2020"))
    solution.to_dict()
    operator = weakref.ref(solution._lattice._operator(2, 0))
    gc.disable()
    try:
        del solution
        assert operator() is None
    finally:
        gc.enable()


@pytest.mark.parametrize("factor", [0.3, 3.1])
def test_the_grid_adapts_to_the_time_scale(factor):
    base = preset("bradshaw2020")
    times = ["disease.around_onset.scale", "tracing.manual.window", "tracing.digital.retention", "testing.delay.shift"]
    times += [
        f"{name}.{figure}"
        for name in ("disease.incubation", "isolation.delay", "testing.delay", "tracing.manual.delay")
        for figure in ("mean", "sd")
    ]
    days, other = (renewal.solve(base), renewal.solve(base.replace({key: base.get(key) * factor for key in times})))
    assert other.reproduction_number == pytest.approx(days.reproduction_number, abs=days.error + other.error)
    assert other.growth_rate * factor == pytest.approx(
        days.growth_rate, abs=days.error_of("growth_rate") + factor * other.error_of("growth_rate")
    )


def test_incidence_against_a_sum_of_gamma_generations():
    changes = {
        "disease.r0": 1.8,
        "disease.environmental": 0,
        "disease.generation_time": {"family": "gamma", "shape": 3, "scale": 2},
    }
    table = renewal.solve(preset("ferretti2020", changes).without_interventions()).incidence(40)
    exact = 1 + sum(1.8**n * special.gammainc(3 * n, table.index / 2) for n in range(1, 40))
    assert np.all(np.abs(table["cumulative"] - exact) <= table["error"])


def test_the_largest_controllable_r0_with_backward_tracing():
    solution = renewal.solve(preset("bradshaw2020"))
    at_the_limit = renewal.solve(preset("bradshaw2020", {"disease.r0": solution.max_controllable_r0}))
    assert at_the_limit.reproduction_number == pytest.approx(1, abs=solution.error_of("max_controllable_r0"))
    assert solution.max_controllable_r0 < 2.5 / solution.reproduction_number - 0.01


@pytest.mark.parametrize(
    ("name", "changes", "named"),
    [
        ("bradshaw2020", {"tracing.second_order_delay": 2}, "tracing.second_order_delay"),
        ("bradshaw2020", {"quarantine.compliance": 1}, "quarantine.compliance"),
        ("plank2020", {}, "settings.home.household"),
        (
            "plank2020",
            NO_HOUSEHOLDS | {"population.homophily": 0.2, "population.max_factor": 9},
            "population.homophily",
        ),
        ("ferretti2020", {"disease.incubation": 5, "disease.generation_time": 5}, "disease.incubation"),
    ],
)
def test_what_is_beyond_the_theory_is_refused_by_name(name, changes, named):
    with pytest.raises(UnsupportedError) as error:
        renewal.solve(preset(name, changes))
    assert named in str(error.value)
    assert "simulate" in str(error.value)


def test_r0_from_contacts_and_its_rescaling():
    uncontrolled = preset("plank2020", NO_HOUSEHOLDS).without_interventions()
    assert renewal.solve(uncontrolled).r0 == pytest.approx(2.432, abs=5e-4)
    assert renewal.solve(uncontrolled.replace({"disease.r0": 1.5})).reproduction_number == pytest.approx(1.5, abs=1e-5)


def test_one_age_group_and_one_setting_change_nothing():
    plain = renewal.solve(preset("bradshaw2020"))
    structured = renewal.solve(preset("bradshaw2020", {"settings.all": {"contacts": [[7]], "attack_rate": 0.1}}))
    assert structured.generation_sizes == pytest.approx(plain.generation_sizes, rel=1e-9)
    assert structured.growth_rate == pytest.approx(plain.growth_rate, rel=1e-9)


@pytest.mark.filterwarnings("ignore:testing.delay is a distribution")
def test_a_threshold_for_a_window_or_test_delay_gives_r_of_one():
    scenario = preset("bradshaw2020", {"disease.r0": 2.1})
    found = renewal.threshold(scenario, "testing.delay", (0, 8))
    assert found.controlled == "below"
    solution = renewal.solve(scenario.replace({"testing.delay": found.threshold}))
    assert solution.reproduction_number == pytest.approx(1, abs=solution.error)


def test_elasticities():
    ranked = renewal.elasticities(preset("hellewell2020")).set_index("key")
    assert ranked.loc["disease.r0", "elasticity"] == pytest.approx(1, abs=1e-3)
    assert ranked.loc["disease.dispersion", "elasticity"] == pytest.approx(0, abs=1e-6)
    assert ranked.loc["tracing.manual.success", "elasticity"] < 0 < ranked.loc["isolation.delay", "elasticity"]
    assert ranked["elasticity"].abs().is_monotonic_decreasing


def test_no_transmission_before_onset_is_exactly_none():
    for shape in (2, 3, 4.5):
        timing = {"family": "gamma", "shape": shape, "rate": 1, "shift": 0}
        routes = renewal.infectiousness(preset("hellewell2020", {"disease.around_onset": timing})).routes
        assert routes["presymptomatic"] == 0


def test_a_decline_too_steep_for_a_rate_says_so():
    perfect = preset("hellewell2020", {"tracing.manual.success": 1, "isolation.delay": 0, "quarantine.leak": 0})
    assert renewal.solve(perfect).reason_for("growth_rate").cause is Absence.TAIL_DEPENDENT


def test_a_change_in_r_is_that_between_two_fine_solves():
    before = preset("bradshaw2020")
    after = before.replace({"tracing.manual.success": 0.8})
    change = renewal.change_in_number(renewal.solve(before), renewal.solve(after))
    first, second = (renewal.solve(each, tolerance=1e-4) for each in (before, after))
    expected = second.reproduction_number - first.reproduction_number
    assert abs(expected) > 10 * change.error
    assert change.value == pytest.approx(expected, abs=change.error + first.error + second.error)


def test_a_rate_that_only_an_unaffordable_lattice_could_settle_is_given_up_at_once():
    keys = {"r0": 1.63, "incubation.mean": 4.72, "around_onset.scale": 4.27, "around_onset.presymptomatic": 0.245}
    keys |= {"asymptomatic": 0.13, "asymptomatic_infectiousness": 0.06}
    scenario = preset("mpox-ii", {f"disease.{key}": value for key, value in keys.items()})
    solution = renewal.solve(scenario, tolerance=1e-2)
    assert solution.reason_for("growth_rate").cause is Absence.TAIL_DEPENDENT
    assert max(length for _, length in solution._lattice._operators) == 1
