"""What the answers say, word for word where a slip would reverse them."""

import re

import pytest
from helpers import preset

import branching
import compare
import renewal
from compare.present.words import answers
from compare.present.words.tables import percent
from compare.present.words.thresholds import in_words, threshold_in_words

CERTAIN = preset("ferretti2020", {"uncertainty": None})


def opening(scenario, **options):
    return compare.answer(scenario, thresholds=False, **options)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        (
            {},
            "Yes, these measures stop the outbreak: R is 0.88, against 1.98 with no intervention, "
            "and new cases halve every 25.1 days.",
        ),
        (
            {"isolation.compliance": 0, "tracing.digital.success": 0, "outbreak.index_cases": 1},
            "No, these measures do not stop the outbreak: R is 1.98, against 1.98 with no intervention, and new "
            "cases double every 5.0 days. The chance that an outbreak from one index case dies out anyway is 44%.",
        ),
        ({"isolation.detection": 0}, "No measures are taken, and the outbreak can grow: R is 1.98, and new cases"),
        ({"isolation.detection": 0, "disease.r0": 0.8}, "No measures are taken, and the outbreak dies out by itself"),
        ({"disease.r0": 0.8}, "Yes, the outbreak dies out, as it would without these measures"),
        ({"isolation.detection": 0, "disease.r0": 1}, "The outbreak is on the threshold of control: R is 1.0000."),
    ],
)
def test_the_opening(changes, expected):
    assert opening(CERTAIN.replace(changes)).startswith(expected)


@pytest.mark.parametrize(
    ("changes", "start"),
    [
        ({}, "It is uncertain whether these measures stop the outbreak: R is below 1 in 3"),
        ({"disease.r0": 1.05}, "Yes, these measures stop the outbreak: R is below 1 in over 99%"),
        ({"disease.r0": 1, "uncertainty.disease.r0": {"low": 0.9, "high": 1.1}}, "Yes, these measures stop"),
        ({"disease.r0": 2.4}, "It is uncertain whether"),
        ({"disease.r0": 5}, "No, these measures do not stop the outbreak: R is below 1 in 0%"),
    ],
)
def test_the_opening_agrees_with_the_uncertainty(changes, start):
    scenario = preset("ferretti2020", changes)
    spread = renewal.uncertainty(scenario, 1000, 1)
    words = opening(scenario, uncertainty=spread, chance=False)
    assert words.startswith(start)
    assert f"for R: {spread.reproduction_number.low:.2f} to {spread.reproduction_number.high:.2f})" in words
    assert opening(scenario, chance=False).startswith(start)


def test_the_chance_of_control_is_given_under_backward_tracing():
    assert opening(preset("bradshaw2020")).endswith("from 20 index cases dies out anyway is 55%.")


def test_a_chance_that_the_theory_lacks_is_left_to_simulation():
    words = compare.answer(preset("ferretti2020", {"disease.r0": 4}), "published", thresholds=False)
    assert words.endswith("may still die out by chance; `containable simulate` says how often.")


def test_requirements_give_the_right_side_of_the_right_number():
    needs = [renewal.threshold(CERTAIN, key).threshold for key in CERTAIN.main_measures]
    assert compare.answer(CERTAIN).endswith(
        f"control needs isolation compliance above {needs[0]:.1%} (now 70%); control needs digital tracing success "
        f"above {needs[1]:.1%} (now 70%); control needs delay from onset to isolation below {needs[2]:.3g} days."
    )


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (
            {"disease.r0": 9},
            "compliance (now 70%) cannot bring control by itself, whatever its value (R is 3.00",
        ),
        ({"disease.r0": 0.5}, "control holds with isolation compliance anywhere from 0% to 100%"),
        ({"tracing.digital.uptake": 0}, "digital tracing success makes no difference, because tracing.digital.uptake"),
    ],
)
def test_requirements_that_have_no_threshold(changes, words):
    assert words in compare.answer(CERTAIN.replace(changes), chance=False)


def test_ranges_and_chances_in_words():
    assert in_words([(0, 1), (2, 3), (4, 5)], (0, 5)) == "below 1, or from 2 to 3, or above 4"
    assert [percent(p) for p in (0, 0.004, 0.5, 0.996, 1)] == ["0%", "under 1%", "50%", "over 99%", "100%"]


@pytest.mark.parametrize(
    ("command", "patterns"),
    [
        ("threshold ferretti2020 --vary disease.r0", [r"controlled with disease\.r0 below 2\.26"]),
        ("threshold hellewell2020", [r"controlled with tracing\.manual\.success above 0\.68"]),
        (
            "uncertainty ferretti2020 --draws 300 --seed 1 --vary disease.r0",
            [r"in 95% of draws, disease\.r0 must be below 1\.[23]", "sets aside the prior on disease.doubling_time"],
        ),
        (
            "solve ferretti2020 --set outbreak.index_cases=5 --set outbreak.max_days=84 --all",
            [
                r"Cases by day 30, per index case +7\.1",
                r"dying out in the end, from 5 index cases +1 ",
                "The theory has no caps.* 10,000 cases or day 84",
            ],
        ),
        (
            "simulate hellewell2020 --runs 50 --seed 1 --quantity control_probability",
            ["Pre-symptomatic share, after interventions", "dying out before the caps, from 20 index cases"],
        ),
        (
            "simulate ferretti2020 --set disease.r0=0.5 --runs 9 --seed 1 --quantity control_probability",
            ["9 died out, 0 reached the cap of 10,000 cases, and 0 went on past day 364"],
        ),
        (
            "elasticities ferretti2020",
            [
                r"(?s)70% to 80% +R falls by 0\.077, to 0\.799.*1 day \(a setback\) +R rises by 0\.094, to 0\.970",
                r"(?s)most sensitive to(?!.*isolation\.).*disease\.incubation .*\+0\.60",
            ],
        ),
    ],
)
def test_what_commands_print(cli, command, patterns):
    printed = cli(*command.split()).out
    assert all(re.search(pattern, printed) for pattern in patterns), printed


def test_a_target_that_is_missed_is_not_worded_as_confidence_in_failure(cli):
    said = cli("uncertainty", "ferretti2020", "--draws=50", "--seed=1", "--confidence=0.95").out
    assert "the target of control in 95% of draws is met nowhere" in said


@pytest.mark.parametrize(("r0", "advised"), [(0.5, False), (2.4, True)])
def test_more_tracing_is_suggested_only_where_it_is_needed(cli, r0, advised):
    said = cli("uncertainty", "ferretti2020", "--draws=50", "--seed=1", f"--set=disease.r0={r0}").out
    assert ("--confidence" in said) == advised


def test_a_requirement_claims_no_more_than_was_searched():
    said = compare.answer(CERTAIN.replace({"disease.r0": 9}), chance=False)
    assert "isolation cannot bring control by itself, at any value from 0 days to " in said


def test_a_simulated_threshold_has_the_digits_that_its_interval_needs():
    found = renewal.Threshold(
        "disease.r0",
        1.6043,
        0.005,
        "below",
        (1.6043,),
        (0, 6),
        "simulation",
        None,
        ((0, 1.6043),),
        low=1.5993,
        high=1.6091,
    )
    assert "below 1.604 (95% interval: 1.599 to 1.609)" in threshold_in_words(found, CERTAIN)


@pytest.mark.parametrize(("r0", "is_capped"), [(0.5, False), (6, True)])
def test_shares_from_capped_runs_are_said_to_count_early_cases(cli, r0, is_capped):
    line = f"simulate ferretti2020 --set disease.r0={r0} --runs 20 --seed 1 --quantity traces_per_case"
    assert ("count only the early cases" in cli(*line.split()).out) == is_capped


def test_requirements_include_detection_where_some_cases_are_never_found():
    missing_some = CERTAIN.replace({"isolation.detection": 0.9})
    needed = renewal.threshold(missing_some, "isolation.detection").threshold
    assert f"above {needed:.1%} (now 90%); control needs isolation compliance" in compare.answer(missing_some)


def test_an_r_outside_its_own_interval_is_explained():
    one_sided = CERTAIN.replace({"uncertainty": {"isolation.leak": {"family": "uniform", "low": 0, "high": 1}}})
    spread = renewal.uncertainty(one_sided, 500, 1)
    assert "outside the interval" in answers.opening(one_sided, renewal.solve(one_sided), spread.over_priors)


def test_a_certain_outcome_is_said_plainly():
    sure = branching.simulate(preset("ferretti2020", {"disease.r0": 0.5}), 1_000, 1, quantities=["control_probability"])
    assert "all died out" in answers.chance_by_simulation(sure, sure)
