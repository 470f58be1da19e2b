"""The choice of engine; answers by simulation in the place of the theory; and the theory's R with no queue."""

import numpy as np
import pytest
from helpers import Z_LIMIT, preset

import compare
import renewal
from compare.engines import _PLAYED_KEYS
from renewal.scope import HONOURED
from scenarios import Absence, InputError, UnsupportedError, is_honoured

FREE = preset("hellewell2020", {"tracing.manual.success": 0.9})
QUEUE = FREE.replace({"tracing.manual.capacity": 2})
SET = ("hellewell2020", "--set=tracing.manual.success=0.9", "--set=tracing.manual.capacity=2")
SECOND_ORDER = ("hellewell2020", "--set=tracing.second_order_delay=1", "--set=outbreak.max_cases=200")
IN_ERRORS = Z_LIMIT / 1.96  # an error is the half of a 95% interval


@pytest.mark.parametrize(
    ("scenario", "asked", "varied", "engine"),
    [
        (FREE, ["control_probability"], ["isolation.delay"], "theory"),
        (FREE, ["mean_offspring_per_run"], [], "simulation"),
        (FREE, [], ["tracing.second_order_delay"], "simulation"),
        (FREE, [], ["testing.capacity"], "simulation"),
        (QUEUE, ["growth_rate"], [], "theory"),
        (QUEUE, ["mean_outbreak_size"], [], "simulation"),
        (QUEUE.replace({"tracing.manual.success": 0}), ["tests"], ["tracing.manual.success"], "simulation"),
        (preset("plank2020"), [], [], "simulation"),
    ],
)
def test_the_theory_answers_where_it_can(scenario, asked, varied, engine):
    assert compare.by_default(scenario, asked, varied) == engine


def test_every_key_that_the_theory_refuses_is_varied_by_simulation():
    keys = [key.name for key in FREE.list_keys()]
    own = [key for key in keys if "." in key and key.rpartition(".")[0] not in keys]
    assert [key for key in own if not is_honoured(key, HONOURED) and not key.endswith(_PLAYED_KEYS)] == []


@pytest.mark.parametrize("command", ["solve", "threshold", "heatmap", "elasticities", "diseases", "size"])
def test_the_theory_still_refuses_when_it_is_asked_for(cli, command):
    outcome = cli(command, "plank2020", "--engine", "theory")
    assert outcome.status == 2
    assert "settings.home.household" in outcome.err
    with pytest.raises(UnsupportedError):
        renewal.solve(preset("plank2020"))


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [
        ("solve hellewell2020 --seed 1", "no use for seed"),
        ("elasticities hellewell2020 --runs 100", "no use for runs"),
        ("solve plank2020 --digits 20", "for the theory"),
        ("diseases --runs 100", "Give one"),
    ],
)
def test_a_setting_of_the_other_engine_is_refused(cli, arguments, remedy):
    outcome = cli(*arguments.split())
    assert outcome.status == 2
    assert remedy in outcome.err


@pytest.mark.slow
def test_solve_by_simulation_keeps_the_fields_of_the_theory(cli):
    solved = cli("solve", "hellewell2020", "--json").json
    found = cli("solve", "hellewell2020", "--engine=simulation", "--runs=200", "--seed=1", "--json").json
    assert set(solved) - set(found) == {"doubling_time", "errors", "causes", "notes"}
    assert (found["r0"], found["theta"]) == (pytest.approx(solved["r0"]), pytest.approx(solved["theta"]))
    for name in ("reproduction_number", "growth_rate", "cases_by_day_30"):
        assert abs(found[name] - solved[name]) <= Z_LIMIT * found["intervals"][name]["se"]
    assert found["phases"][0]["reproduction_number"] == found["reproduction_number"]


@pytest.mark.slow
def test_solve_says_why_it_simulates_and_its_seed_repeats_it(cli):
    first = cli("solve", *SECOND_ORDER, "--runs=50", "--json").json
    assert cli("solve", *SECOND_ORDER, "--runs=50", "--seed", first["seed"], "--json").json == first
    said = cli("solve", *SECOND_ORDER, "--runs=50", "--seed=1").out
    assert "cannot solve tracing.second_order_delay = 1. By simulation, with seed 1." in said


@pytest.mark.slow
def test_answer_says_what_solve_does_where_the_theory_refuses(cli):
    opening, *_, how = cli("solve", "plank2020", "--seed=1").out.strip().split("\n\n")
    assert compare.answer(preset("plank2020"), seed=1) == f"{opening} {how}"


def test_a_simulated_answer_has_only_the_parts_asked_for():
    scenario = FREE.replace({"tracing.second_order_delay": 1, "disease.r0": 1.2})
    said = compare.answer(scenario, chance=False, cost=True, seed=1)
    assert said.startswith("Yes, these measures stop the outbreak")
    assert ("died out" in said, "One introduced case leads to" in said) == (False, True)


@pytest.mark.slow
def test_solve_by_simulation_is_no_surer_than_the_priors_allow(cli):
    options = ("mers", "--set=tracing.second_order_delay=1", "--runs=200", "--seed=1")
    assert cli("solve", *options).out.startswith("Yes, these measures stop the outbreak: R is below 1 in 100% of 39")
    doubtful = cli("solve", *options, "--set=uncertainty.disease.r0={low=0.5,high=6}").out
    assert doubtful.startswith("It is uncertain whether these measures stop the outbreak")


@pytest.mark.slow
def test_r_over_the_priors_by_simulation_is_that_of_the_theory(cli):
    solved = cli("solve", "ferretti2020", "--json").json["over_priors"]
    found = cli("solve", "ferretti2020", "--engine=simulation", "--runs=200", "--seed=1", "--json").json["over_priors"]
    share = solved["share_controlled"]
    assert abs(found["share_controlled"] - share) <= Z_LIMIT * np.sqrt(share * (1 - share) / found["draws"])
    assert solved["low"] < found["median"] < solved["high"]
    assert found["low"] < solved["median"] < found["high"]


@pytest.mark.slow
@pytest.mark.parametrize(("rank", "column"), [(renewal.elasticities, "elasticity"), (renewal.improvements, "fall")])
def test_simulated_sensitivities_are_those_of_the_theory(rank, column):
    scenario = preset("hellewell2020")
    solved = rank(scenario).set_index("key")
    found = rank(scenario, simulate=compare.Simulator(400, 1)).set_index("key")
    assert set(found.index) == set(solved.index)
    assert ((found[column] - solved[column]).abs() <= IN_ERRORS * found["error"] + solved["error"]).all()


@pytest.mark.slow
def test_simulated_draws_are_those_of_the_theory():
    solved = renewal.uncertainty(preset("ferretti2020"), 8, 1)
    found = renewal.uncertainty(preset("ferretti2020"), 8, 1, simulate=compare.Simulator(200, 1))
    for name in ("reproduction_number", "growth_rate"):
        assert np.abs(found.to_frame()[name] - solved.to_frame()[name]).max() <= IN_ERRORS * found.errors[name]
    assert (found.method, found.r0, found.theta_observed) == ("simulation", solved.r0, None)
    with pytest.raises(InputError, match="takes the theory"):
        found.needed("isolation.compliance")


def test_with_a_capacity_the_theory_gives_r_with_no_queue_and_nothing_that_a_queue_changes():
    solution = renewal.solve(QUEUE)
    assert solution.reproduction_number == renewal.solve(FREE).reproduction_number
    assert "no queue" in solution.notes[0]
    for name in ("control_probability", "mean_outbreak_size", "cases_by_day_30", "workload_per_case.interviews"):
        assert (solution.value_of(name), solution.reason_for(name).cause) == (None, Absence.QUEUES)
    assert not renewal.improvements(QUEUE, tolerance=1e-2)["key"].str.contains("capacity").any()


@pytest.mark.parametrize(
    "arguments",
    [
        "solve",
        "threshold",
        "heatmap --points 2",
        pytest.param("elasticities", marks=pytest.mark.slow),
        pytest.param("diseases --draws 2", marks=pytest.mark.long),
        "check --runs 200 --seed 1 --quantity reproduction_number",
    ],
)
def test_an_answer_with_no_queue_says_so(cli, arguments):
    said = cli(*arguments.split(), *SET).out
    assert "no queue" in said
    assert not said.startswith(("Yes", "The outbreak is controlled"))
    assert "no queue" in cli(*arguments.split(), *SET, "--json").out


def test_a_sweep_with_no_queue_says_so_in_each_row(tmp_path):
    with pytest.warns(UserWarning, match="no queue"):
        done = compare.sweep(QUEUE, {"isolation.compliance": [0.5, 1]}, out=tmp_path / "study", workers=1)
    assert done.to_frame()["notes"].str.contains("no queue").all()


@pytest.mark.parametrize(
    "arguments",
    [
        "threshold --target control_probability=0.9",
        "heatmap --x tracing.manual.capacity",
        "size",
        "project",
        "plan --option tracing.manual.success=0.8,0.9 --cost cases=1 --cost tracing.manual.success=0 --workers 1",
    ],
)
def test_the_theory_gives_no_figure_that_a_queue_would_change(cli, arguments):
    outcome = cli(*arguments.split(), *SET, "--engine", "theory")
    assert (outcome.status, outcome.out) == (2, "")
    assert "only the simulator follows" in outcome.err
