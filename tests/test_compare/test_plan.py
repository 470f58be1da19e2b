import numpy as np
import pandas as pd
import pytest
from helpers import assert_consistent, preset

import branching
import compare
import renewal
from scenarios import InputError, draw_from_priors

BASE = preset(
    "hellewell2020",
    {
        "quarantine": {"leak": 0, "duration": 7},
        "isolation": {"duration": 7, "delay": 4},
        "tracing.contacts_per_day": 2,
        "tracing.manual.window": 3,
    },
)
OPTIONS = {"tracing.manual.success": [0.3, 0.9], "quarantine.duration": [7, 14]}
PRICES = {"quarantine_days": 10, "cases": 100}


@pytest.fixture(scope="module")
def found():
    return compare.plan(BASE, OPTIONS, PRICES, workers=1)


def test_each_cost_is_the_size_times_the_priced_work(found):
    for package in found.packages:
        solution = renewal.solve(BASE.replace(package.options))
        size = solution.mean_outbreak_size
        assert package.cost == (
            size and pytest.approx(size * (100 + 10 * solution.workload_per_case["quarantine_days"]))
        )
        assert package.meets_target == (solution.reproduction_number < 1)


def test_the_cheapest_and_the_frontier(found):
    short, long = found.packages[2:]
    assert short.cost < long.cost
    assert (found.cheapest, found.nearest, found.frontier) == (short, None, (short, long))
    assert found.to_frame()["on_frontier"].tolist() == [False, False, True, True]
    assert found.plot().get_title().startswith("Not shown: 2 of 4")


def test_a_stricter_target_costs_more_and_an_impossible_one_names_the_nearest(found, cli):
    short, long = found.packages[2:]
    between = (short.reproduction_number + long.reproduction_number) / 2
    options = OPTIONS | {"tracing.manual.success": [0.9]}
    assert compare.plan(BASE, options, PRICES, ("reproduction_number", between), workers=1).cheapest == long
    BASE.save("s.toml")
    printed = cli(
        "plan",
        "s.toml",
        "--option=quarantine.duration=7,14",
        "--cost=quarantine_days=1",
        "--target=reproduction_number=0.1",
    ).out
    assert printed.startswith("No package is shown to give R below 0.1. The nearest is: quarantine.duration = 14.")


def test_screening_must_have_a_price_and_loses_if_that_is_high():
    table = pd.DataFrame(
        {"name": ["tracing", "and screening"], "tracing.manual.success": 0.9, "screening.coverage": [0, 0.7]}
    )
    prices = {"tests": 5, "screening_tests": 2}
    with pytest.raises(InputError, match=r"pays for screening\.coverage.*a column named cost"):
        compare.plan(BASE, None, prices, table=table, workers=1)
    found = compare.plan(BASE, None, prices, table=table.assign(cost=[0, 900]), workers=1)
    tracing, screening = found.packages
    assert (tracing.screening_cost, screening.screening_cost) == (0, pytest.approx(2 * 0.7 / 7))
    assert screening.cost - 900 < tracing.cost
    assert found.cheapest.name == "tracing"
    with pytest.raises(InputError, match="price of package 1"):
        compare.plan(BASE, None, prices, table=table.assign(cost=[None, 900]), workers=1)


def test_the_price_of_a_choice_is_added_and_can_change_the_winner(cli):
    BASE.replace({"tracing.manual.success": 0.9}).save("s.toml")
    command = "plan", "s.toml", "--option=isolation.delay=3,1", "--cost=cases=100", "--workers=1", "--json"
    free, priced = (cli(*command, f"--cost=isolation.delay={prices}").json for prices in ("0", "0,5000"))
    added = [new["cost"] - old["cost"] for old, new in zip(free["packages"], priced["packages"], strict=True)]
    assert added == pytest.approx([0, 5000])
    assert [each["cheapest"]["options"]["isolation.delay"] for each in (free, priced)] == [1, 3]


@pytest.mark.parametrize(
    ("key", "choices", "count", "changes"),
    [
        ("tracing.manual.delay", [1, 2], "quarantine_days", {}),
        ("tracing.manual.success", [0.8, 0.9], "cases", {}),
        ("tracing.manual.success", [0.8, 0.9], "tests", {}),  # no contact is tested
        ("quarantine.duration", [7, 14], "quarantine_days", {"quarantine.leak": 1}),  # nor quarantined
        ("vaccination.ring", [0, 0.5], "people_traced", {}),
    ],
)
def test_an_option_that_moves_no_priced_count_needs_a_price(key, choices, count, changes):
    with pytest.raises(InputError, match=f"--cost {key}=A,B"):
        compare.plan(BASE.replace(changes), {key: choices}, {count: 1}, workers=1)


@pytest.mark.parametrize("count", ["people_traced", "quarantine_days", "tests"])
def test_a_count_of_the_infected_alone_cannot_be_priced(count):
    scenario = BASE.replace({"tracing.contacts_per_day": None, "tracing.follow_up": "test"})
    with pytest.raises(InputError, match=r"only the infected.*tracing\.contacts_per_day"):
        compare.plan(scenario, {"tracing.manual.success": [0.9]}, {count: 1}, workers=1)


@pytest.mark.long
def test_confidence_passes_over_a_package_that_only_just_meets_the_target():
    uncertain = BASE.replace({"tracing.manual.success": 0.9, "uncertainty": {"disease.r0": {"low": 1.3, "high": 5.2}}})
    options, prices = {"quarantine.duration": [7, 14]}, PRICES
    found = compare.plan(uncertain, options, prices, confidence=0.95, draws=40, seed=1, workers=1)
    shares = [
        renewal.uncertainty(uncertain.replace(each.options), 40, 1).probability_controlled for each in found.packages
    ]
    assert shares[0] < 0.95 <= shares[1]
    assert [each.meets_target for each in found.packages] == [False, True]
    assert found.cheapest.share_meeting == shares[1]


def test_a_plan_by_simulation(found):
    simulated = compare.plan(
        BASE,
        {"tracing.manual.success": [0.9]},
        PRICES,
        engine="simulation",
        seed=1,
        workers=1,
        overrides={"quarantine.duration": 14},
    )
    assert simulated.cheapest.cost == pytest.approx(found.packages[3].cost, abs=2 * simulated.cheapest.cost_error)


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [
        ("--cost=test=3", "Did you mean tests"),
        ("--cost=tests=-3", "a price of 0 or more"),
        ("--cost=isolation_days=3", "isolation.duration is unlimited; give it a number of days"),
        ("--cost=tests", "QUANTITY=PRICE"),
        ("--cost=tests=1 --cost=tests=2", "Keep one"),
        ("", "Give a cost"),
        ("--cost=tests=1 --target=control_probability=2", "above 0 and below 1"),
        ("--cost=tests=1 --confidence=0.9", "no uncertain keys"),
        ("--cost=tests=1 --confidence=0.99 --draws=20", "Give at least 200"),
        ("--cost=tests=1 --option=isolation.compliance=0.5,7", "In package 2"),
        ("--cost=tracing.manual.success=300", "has 2 choices"),
        ("--cost=tracing.manual.success=1,-2", "a price of 0 or more"),
        ("--cost=tracing.manual.succes=1,2", "Did you mean tracing.manual.success"),
    ],
)
def test_a_bad_plan_gets_its_remedy(cli, arguments, remedy):
    result = cli("plan", "hellewell2020", "--option=tracing.manual.success=0.5,0.9", *arguments.split())
    assert (result.status, remedy in result.err) == (2, True), result.err


def test_infections_that_a_vaccine_stops_are_told_apart():
    scenario = preset("hellewell2020", {"tracing.manual.success": 0.8, "vaccination.post_exposure": 0.6})
    solution = renewal.solve(scenario)
    size, unstopped = solution.mean_outbreak_size, solution.value_of("mean_unstopped_cases")
    assert unstopped < 0.8 * size
    simulated = branching.simulate(scenario, 4_000, 1, quantities=["mean_unstopped_cases"])
    assert_consistent(simulated.estimate("mean_unstopped_cases"), unstopped)
    assert f"leaving {unstopped:.3g})" in compare.answer(scenario, thresholds=False, cost=True)
    found = compare.plan(scenario, {"isolation.compliance": [1]}, {"cases": 10, "infections": 1}, workers=1)
    assert found.cheapest.cost == pytest.approx(10 * unstopped + size)


@pytest.mark.slow
def test_by_default_the_cheapest_packages_cost_allows_for_the_priors(cli):
    """R0 alone is uncertain and the cost rises with it, so the cost's percentiles are the costs at those of R0."""
    uncertain = BASE.replace({"tracing.manual.success": 0.9, "uncertainty": {"disease.r0": {"low": 1.3, "high": 5.2}}})
    uncertain.save("s.toml")
    command = "plan", "s.toml", "--option=quarantine.duration=14", "--cost=cases=100", "--workers=1"
    found = cli(*command, "--draws=20", "--seed=1", "--json").json["over_priors"]
    r0s = draw_from_priors(uncertain, 20, 1).columns["disease.r0"]
    sizes = [
        renewal.solve(uncertain.replace({"quarantine.duration": 14, "disease.r0": r0})).mean_outbreak_size
        for r0 in np.quantile(r0s, [0.025, 0.5, 0.975], method="inverted_cdf")
    ]
    assert [found["low"], found["median"], found["high"]] == [
        size and pytest.approx(100 * size, 0.01) for size in sizes
    ]
    assert "Allowing for the priors" in cli(*command, "--draws=20").out
    assert cli(*command, "--no-priors", "--json").json["over_priors"] is None
