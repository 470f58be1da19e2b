"""Varying a key means the same, and is as safe, in thresholds, priors, `needed` and heatmaps."""

import numpy as np
import pytest
from helpers import ROOT, preset
from hypothesis import given
from hypothesis import strategies as st

import compare
import renewal
import scenarios
from renewal.lattice import refinement
from renewal.questions.surface import Solved
from renewal.questions.thresholds import Scan
from scenarios import Absence, InputError, InputWarning, Refusal, UnsupportedError, testing
from scenarios.goals import Goal
from scenarios.varying.varied import Varied

FAULTS = ROOT / "tests" / "faults"
CERTAIN = preset("ferretti2020", {"uncertainty": None})
FEW_ISOLATE = CERTAIN.replace({"disease.r0": 2.0127, "isolation.compliance": 0, "tracing.digital.success": 1})
STRICT = preset("bradshaw2020", {"quarantine.compliance": 0.83, "disease.r0": 2.2})


def number_at(scenario, key, value):
    return renewal.solve(scenario.replace({key: value})).reproduction_number


def with_prior(scenario, key, **prior):
    return scenario.replace({f"uncertainty.{key}": prior})


@pytest.mark.parametrize(
    ("key", "side"), [("tracing.digital.success", "above"), ("isolation.delay", "below"), ("disease.r0", "below")]
)
def test_a_threshold_names_the_side_and_the_range_that_are_controlled(key, side):
    found = renewal.threshold(CERTAIN, key)
    inside, outside = (1.01, 0.99) if side == "above" else (0.99, 1.01)
    assert number_at(CERTAIN, key, found.threshold * inside) < 1 < number_at(CERTAIN, key, found.threshold * outside)
    assert abs(number_at(CERTAIN, key, found.threshold) - 1) < 1e-5
    assert (found.controlled, found.reason) == (side, None)
    assert found.controlled_ranges == (((found.threshold, 1) if side == "above" else (0, found.threshold)),)


def test_a_thresholds_error_covers_the_exact_root():
    found, exact = renewal.threshold(CERTAIN, "disease.r0"), renewal.solve_precisely(CERTAIN, 10).max_controllable_r0
    assert abs(found.threshold - float(exact)) <= found.error < 1e-4


@pytest.mark.parametrize(("own", "root", "side"), [(0, 1.552, "above"), (5, 2.128, "below")])
def test_both_ends_of_a_range_and_the_nearer_one(own, root, side):
    found = renewal.threshold(FEW_ISOLATE.replace({"isolation.delay": own}), "isolation.delay")
    assert np.array(found.controlled_ranges) == pytest.approx(np.array([[1.552, 2.128]]), abs=1e-3)
    assert (found.threshold, found.controlled) == (pytest.approx(root, abs=1e-3), side)


def test_needed_finds_the_same_range_between_its_grid_points():
    scenario = with_prior(FEW_ISOLATE, "disease.r0", low=2.0127 * 0.999, high=2.0127 * 1.001)
    spread = renewal.uncertainty(scenario, 300, 1)
    demanding = FEW_ISOLATE.replace({"disease.r0": np.quantile(spread.to_frame()["r0"], 0.9)})
    (expected,) = renewal.threshold(demanding, "isolation.delay").controlled_ranges
    assert spread.needed("isolation.delay", 0.9).controlled_ranges == (pytest.approx(expected, abs=0.01),)
    assert expected == pytest.approx((1.55, 2.13), abs=0.07)


@pytest.mark.parametrize(
    ("r0", "cause", "ranges", "share"),
    [
        (9, Absence.CONTROLLED_NOWHERE, (), "at most 0.0%"),
        (0.5, Absence.CONTROLLED_EVERYWHERE, ((0, 1),), "at least 100"),
    ],
)
def test_no_threshold_has_a_typed_cause(r0, cause, ranges, share):
    scenario = with_prior(CERTAIN.replace({"disease.r0": r0}), "disease.r0", low=0.9 * r0, high=1.1 * r0)
    found = renewal.threshold(scenario, "isolation.compliance")
    assert (found.threshold, found.reason.cause, found.controlled_ranges) == (None, cause, ranges)
    assert found.number_range == pytest.approx(
        [number_at(scenario, "isolation.compliance", end) for end in (1, 0)], 1e-5
    )
    needed = renewal.uncertainty(scenario, 50, 1).needed("isolation.compliance")
    assert (needed.value, needed.reason.cause, needed.controlled_ranges) == (None, cause, ranges)
    assert share in needed.reason


def test_the_r0_tolerated_sets_the_doubling_time_aside():
    spread = renewal.uncertainty(preset("ferretti2020"), 400, 1)
    needed, draws = spread.needed("disease.r0", 0.9), spread.to_frame()
    assert (needed.controlled, needed.set_aside) == ("below", ("disease.doubling_time",))
    assert needed.value == pytest.approx(1 / np.quantile(draws["reproduction_number"] / draws["r0"], 0.9), abs=0.011)


@pytest.mark.parametrize(
    ("scenario", "words"),
    [
        (scenarios.load(FAULTS / "stale-prior.toml"), "disease.r0 = 3, but its prior, from 1.6 to 2.5, excludes"),
        (scenarios.load(FAULTS / "prior-on-a-distribution.toml"), "on disease.generation_time.mean"),
        (with_prior(CERTAIN, "disease.asymptomatic", family="beta", alpha=2, beta=30), "excludes"),
        (with_prior(CERTAIN, "isolation.compliance", low=0.8, high=0.9), "excludes"),
        (with_prior(CERTAIN, "disease.r0", low=2.5, high=3), "disease.r0 = 1.979"),
        (
            with_prior(CERTAIN.replace({"quarantine.compliance": None}), "quarantine.compliance", low=0.1, high=0.2),
            "0.7",
        ),
        (with_prior(preset("ferretti2020"), "disease.r0", low=1.5, high=3), "set the same thing"),
        (with_prior(preset("ferretti2020"), "disease.incubation.mean", low=4, high=7), "set the same thing"),
    ],
)
def test_priors_that_contradict_the_scenario_are_refused(scenario, words):
    for draw in (lambda: renewal.uncertainty(scenario, 10), lambda: compare.heatmap(scenario, points=2).with_band(2)):
        with pytest.raises(InputError, match=words):
            draw()


def test_priors_that_agree_are_drawn():
    at_the_edge = with_prior(CERTAIN, "isolation.delay", family="uniform", low=0, high=2)
    implied = with_prior(at_the_edge, "disease.r0", low=1.6, high=2.5)
    assert renewal.uncertainty(implied, 2000, 1).r0.median == pytest.approx(2, abs=0.05)


def test_a_figure_leaves_a_stale_prior_out_and_says_so(cli):
    result = cli("heatmap", FAULTS / "stale-prior.toml", "--points=5")
    assert (result.status, "leaves the priors out" in result.err, "band" in result.out) == (0, True, False)


@pytest.mark.parametrize(
    "keys",
    [
        ("disease.r0", "disease.doubling_time"),
        ("isolation.delay", "isolation.delay.value"),
        ("disease.incubation.mean", "disease.incubation"),
        ("disease.incubation.mean", "disease.incubation.meanlog"),
        ("isolation.compliance", "isolation.compliance"),
    ],
)
def test_keys_that_undo_one_another_are_refused(keys):
    first, second = keys
    for vary in (
        lambda: compare.heatmap(CERTAIN, first, second),
        lambda: compare.heatmap(CERTAIN, first, panels={second: [1, 2]}),
    ):
        with pytest.raises(InputError, match="is varied twice" if first == second else "set the same thing"):
            vary()


def test_panels_of_whole_distributions_go_with_an_axis_of_their_mean():
    shapes = [{"family": "gamma", "mean": 5, "sd": sd} for sd in (1, 3)]
    found = compare.heatmap(CERTAIN, "disease.incubation.mean", points=2, panels={"disease.incubation": shapes})
    assert np.abs(found.panels[0].values - found.panels[1].values).max() > 1e-3


def test_a_key_with_no_effect_is_said_to_have_none(cli):
    result = cli("threshold", "ferretti2020", "--vary=testing.sensitivity", "--json")
    assert (result.json["cause"], result.json["threshold"]) == ("no_effect", None)
    assert "testing.sensitivity has no effect" in result.err
    with pytest.warns(InputWarning, match="tracing.manual.window has no effect"):
        compare.heatmap(CERTAIN, y="tracing.manual.window", points=2)


@pytest.mark.filterwarnings("error")
def test_a_key_is_not_idle_if_another_that_is_varied_wakes_it(cli):
    assert not cli("threshold", "ferretti2020", "--set=tracing.manual.sharing=0.9", "--vary=tracing.manual.success").err
    found = compare.heatmap(CERTAIN, "tracing.manual.success", "tracing.manual.sharing", 2)
    assert found.values[1, 1] < found.values[0, 1] - 0.01


SWITCHED_OFF = [
    {"isolation.detection": 0},
    {"tracing.manual.sharing": 0, "tracing.digital.uptake": 0},
    {"tracing.manual.success": 0, "tracing.digital.sharing": 1, "tracing.digital.success": 1},
    {"isolation.compliance": 0, "quarantine.compliance": None, "quarantine.leak": 1},
]


@given(testing.outbreaks(), st.sampled_from(SWITCHED_OFF))
def test_keys_said_to_have_no_effect_have_none(scenario, switched_off):
    before = after = scenario.replace(switched_off | {"tracing.backward": False})
    for key in before.list_keys():
        if key.better and after.unused(key.name):
            after = after.replace({key.name: 0.45})
    first, second = (renewal.solve(each, tolerance=5e-3) for each in (before, after))
    assert abs(first.reproduction_number - second.reproduction_number) <= first.error + second.error


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("threshold hellewell2020 --vary isolation.delay --between 0 1", "use isolation.delay.mean"),
        ("show hellewell2020 --set isolation.delay=2", "use isolation.delay.mean"),
        ("threshold ferretti2020 --set disease.doubling_time=3 --vary disease.r0", "doubling_time is overridden"),
        ("sweep ferretti2020 --grid disease.r0=2 --set disease.doubling_time=3", "doubling_time is overridden"),
        ("sweep ferretti2020 --grid testing.delay=1 --workers 1", "testing.delay has no effect"),
        ("sweep ferretti2020 --grid outbreak.max_days=50 --workers 1 --engine theory", "theory has no caps"),
        ("sweep ferretti2020 --grid isolation.delay=1 --grid isolation.delay.value=2", "set the same thing"),
        ("heatmap ferretti2020 --set isolation.compliance=0.5 --points 2 --json", "compliance is overridden"),
    ],
)
def test_what_varying_does_unasked_is_said(cli, command, words):
    assert words in cli(*command.split()).err


def test_the_part_of_a_search_beyond_the_theory_is_marked_and_the_rest_answered():
    found = renewal.threshold(STRICT, "isolation.compliance")
    assert (found.beyond_theory, found.controlled_ranges) == (((0, 0.83),), ((found.threshold, 1),))
    assert number_at(STRICT, "isolation.compliance", found.threshold) == pytest.approx(1, abs=1e-3)
    assert "stricter than isolation" in found.beyond_reason
    mild = renewal.threshold(STRICT.replace({"disease.r0": 1.5}), "isolation.compliance")
    assert (mild.controlled_ranges, "from 0.83 to 1" in mild.reason) == (((0.83, 1),), True)


def test_control_that_begins_beyond_the_theory_is_not_called_everywhere_or_nowhere():
    def in_scope(value):
        return np.abs(value - 0.5) >= 0.1

    def solve(values):
        return Solved(
            np.where(in_scope(values), 1.5 - values, np.nan)[None], 0 * values[None], beyond=~in_scope(values)
        )

    found = Scan(Varied(CERTAIN, ("isolation.compliance",)), (0, 1), solve, in_scope, 9, 1e-6).threshold(Goal(), "", "")
    assert np.array([*found.beyond_theory, *found.controlled_ranges]) == pytest.approx(np.array([[0.4, 0.6], [0.6, 1]]))
    assert (found.threshold, found.reason.cause) == (None, Absence.CROSSES_BEYOND_THEORY)


def test_the_part_of_a_heatmap_beyond_the_theory_is_marked():
    found = compare.heatmap(STRICT, points=2, engine="theory")
    assert found.beyond_theory.tolist() == [[True, False], [True, False]]
    assert np.array_equal(np.isnan(found.values), found.beyond_theory)
    assert "Beyond the theory" in [text.get_text() for text in found.plot().get_legend().get_texts()]


def test_a_range_wholly_beyond_the_theory_is_refused():
    for vary in (renewal.threshold, lambda s: compare.heatmap(s, points=2, engine="theory")):
        with pytest.raises(UnsupportedError) as refused:
            vary(preset("plank2020"))
        assert refused.value.cause is Refusal.UNSOLVED_KEYS


def test_the_largest_controllable_r0_where_coarse_lattices_have_none():
    solution = renewal.solve(scenarios.load(FAULTS / "large-r0.toml"))
    assert solution.max_controllable_r0 == pytest.approx(21.43, abs=0.005 + solution.error_of("max_controllable_r0"))


def test_a_root_that_is_not_found_is_not_called_control(monkeypatch):
    monkeypatch.setattr(refinement, "_LARGEST_R0", 2.0)
    reason = renewal.solve(preset("bradshaw2020", {"disease.r0": 1})).reason_for("max_controllable_r0")
    assert reason.cause is Absence.ROOT_NOT_FOUND


def test_improvements_are_measures_ranked_by_the_fall_in_r():
    ranked, now = renewal.improvements(CERTAIN).set_index("key"), renewal.solve(CERTAIN).reproduction_number
    gains = {"tracing.digital.success": 0.8, "isolation.compliance": 0.8, "tracing.manual.success": 0.1}
    setbacks = {"tracing.digital.delay": 1, "isolation.delay": 1}
    assert ranked["stepped"].to_dict() == gains | setbacks
    assert ranked.index.tolist() == [*gains, *setbacks]
    assert ranked["is_setback"].tolist() == [False] * 3 + [True] * 2
    for key, value in (gains | setbacks).items():
        assert ranked.loc[key, "fall"] == pytest.approx(now - number_at(CERTAIN, key, value))


def test_a_step_lowers_a_leak_keeps_a_delays_shape_and_stops_at_the_limit():
    daily = {"family": "daily", "probabilities": [0.2, 0.3, 0.5]}
    scenario = preset("hellewell2020", {"tracing.manual.success": 0.95, "tracing.manual.delay": daily})
    ranked = renewal.improvements(scenario).set_index("key")
    assert ranked.loc[["quarantine.leak", "tracing.manual.success"], "stepped"].tolist() == [0.9, 1]
    delay = scenario.isolation.delay
    sooner = delay.replace({"scale": delay.parameter("scale") * (1 - 1 / delay.mean)})
    row, direct = ranked.loc["isolation.delay"], renewal.solve(scenario.replace({"isolation.delay": sooner}))
    errors = row["error"] + direct.error + renewal.solve(scenario).error
    assert row["reproduction_number"] == pytest.approx(direct.reproduction_number, abs=errors)
    assert ranked.loc["tracing.manual.delay", "stepped"] == pytest.approx(0.625)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("setting", "key", "words"),
    [
        ("generation_time.shape=1.2", "generation_time.mean", "only to fix disease.generation_time.sd = 4.46"),
        ("incubation.meanlog=2", "incubation.median", "overridden, as disease.incubation.median is varied"),
        ('incubation={family="gamma",mean=5,sd=1}', "incubation.mean", ""),
    ],
)
def test_a_value_is_called_overridden_only_if_it_leaves_no_trace(cli, setting, key, words):
    command = ("threshold", "ferretti2020", f"--vary=disease.{key}", "--between", 3, 9, "--json")
    plain, changed = cli(*command), cli(*command, f"--set=disease.{setting}")
    assert words in changed.err
    assert ("overridden" in changed.err) == (changed.json["number_range"] == pytest.approx(plain.json["number_range"]))


def test_a_parameter_gives_way_to_whole_distributions_and_a_shift_to_a_share():
    whole = Varied.over(CERTAIN, {"disease.incubation": [{"family": "gamma", "mean": 5, "sd": 1}]})
    assert "incubation.mean is overridden" in whole.cautions_about(CERTAIN, {"disease.incubation.mean": 6})[0]
    shifted = CERTAIN.replace({"disease.around_onset": {"family": "gamma", "shape": 4, "rate": 1, "shift": -3}})
    assert Varied(shifted, ("disease.around_onset.presymptomatic",)).displaces("disease.around_onset.shift")


def test_the_default_range_of_a_delays_mean_reaches_close_to_0():
    found = renewal.threshold(preset("hellewell2020", {"disease.r0": 4.5}), "isolation.delay.mean")
    assert (found.threshold, found.beyond_theory) == (pytest.approx(0.814, abs=1e-3), ())


@pytest.mark.parametrize("command", ["threshold", "uncertainty --draws=9"])
@pytest.mark.parametrize(
    ("search", "whole"),
    [("isolation.delay", False), ("isolation.compliance", True), ("isolation.compliance --between 0 0.5", False)],
)
def test_no_threshold_is_claimed_only_of_a_keys_whole_range(cli, command, search, whole):
    said = cli(*f"{command} ferretti2020 --set disease.r0=20 --vary {search}".split()).out
    assert ("there is no threshold" in said.lower(), "--between" in said) == (whole, not whole)


@pytest.mark.parametrize(
    ("option", "axis"), [("--panels=isolation.compliance=0.5,1", "x"), ("--x=tracing.digital.success", "y")]
)
def test_a_clash_with_a_default_axis_names_the_axis(cli, option, axis):
    assert f"is the {axis} axis by default" in cli("heatmap", "ferretti2020", option).err
