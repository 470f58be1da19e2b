import pickle

import pytest
from helpers import preset

import scenarios
from scenarios import InputError, limits

CURVE = {"days": [-3, 0, 8], "values": [0, 1, 0], "from": "onset"}
TOO_MANY = list(range(limits.CURVE_POINTS + 1))


@pytest.mark.parametrize(
    ("key", "value", "remedy"),
    [
        ("quarantine.duration", -1, "0 or more, or inf"),
        ("isolation.duration", -1, "0 or more, or inf"),
        ("screening.interval", 0, "from 0.01 up"),
        ("testing.schedule", [5, 0], "List the days in order"),
        ("testing.schedule", [1, 1], "each once"),
        ("testing.schedule", [-1, 1], "0 or more"),
        ("testing.schedule", "0,5", r"such as \[0, 5\]"),
        ("testing.schedule", TOO_MANY, "1 to 100 values"),
        ("testing.curve", {"days": [1, 2], "values": [1]}, "one value for each day"),
        ("screening.curve", {"days": [1, 2], "values": [1, 1.5]}, "from 0 to 1"),
        ("testing.curve", {"days": [2, 1], "values": [1, 1]}, "in order"),
        ("testing.curve", {"days": [2], "values": [1]}, "at least two"),
        ("testing.curve", {"days": [-2, 1], "values": [1, 1]}, 'from = "onset"'),
        ("testing.curve", {"day": [1, 2], "values": [1, 1]}, "Did you mean days"),
        ("testing.curve", {"days": TOO_MANY, "values": [1] * len(TOO_MANY)}, "1 to 200 values"),
        ("testing.curve", 0.8, "give a table"),
    ],
)
def test_a_bad_value_names_its_key_and_the_remedy(key, value, remedy):
    with pytest.raises(InputError, match=f"^{key} = .*{remedy}"):
        preset("bradshaw2020", {key: value})


def test_curves_and_schedules_survive_saving_and_typing():
    scenario = preset("bradshaw2020", {"testing.curve": CURVE, "testing.schedule": [0, 2]})
    assert scenarios.from_toml(scenario.to_toml()) == pickle.loads(pickle.dumps(scenario)) == scenario
    typed = {
        "testing.curve": '{ days = [-3, 0, 8], values = [0, 1, 0], from = "onset" }',
        "testing.schedule": "0, 48 h",
    }
    assert preset("bradshaw2020", typed) == scenario


def test_a_new_curve_inherits_nothing_from_the_old_one():
    scenario = preset("bradshaw2020", {"testing.curve": CURVE})
    assert not scenario.replace({"testing": {"curve": {"days": [1, 9], "values": [1, 1]}}}).testing.curve.from_onset
    assert scenario.screening_curve == scenario.testing.curve


@pytest.mark.parametrize(
    ("key", "idle", "busy"),
    [
        ("screening.interval", {}, {"screening.coverage": 0.5}),
        ("testing.detectable_after", {}, {"screening.coverage": 0.5}),
        ("testing.curve", {"screening.coverage": 0.5, "screening.curve": CURVE}, {"screening.coverage": 0.5}),
        ("testing.schedule", {"tracing.trigger": "test"}, {"tracing.follow_up": "test"}),
        ("quarantine.counted_from", {}, {"quarantine.duration": 7}),
        ("vaccination.within", {}, {"vaccination.post_exposure": 0.5}),
        ("isolation.compliance", {"isolation.detection": 0}, {"isolation.detection": 0, "screening.coverage": 0.5}),
        (
            "testing.delay",
            {"tracing.manual.success": 0, "tracing.trigger": "test"},
            {"tracing.manual.success": 0, "tracing.trigger": "test", "vaccination.ring": 0.5},
        ),
    ],
)
def test_a_key_is_called_idle_only_where_it_is(key, idle, busy):
    assert preset("hellewell2020", idle).unused(key)
    assert not preset("hellewell2020", busy).unused(key)


def test_screening_is_an_intervention():
    screened = preset("hellewell2020", {"isolation.detection": 0, "screening.coverage": 0.5})
    assert screened.traces
    assert not screened.without_interventions().intervenes
