"""Changing any key changes a result."""

import pytest
from helpers import preset

import branching
import renewal
from scenarios import Distribution

OUTBREAK = preset(
    "plank2020",
    {
        "population.asymptomatic": None,
        "disease.asymptomatic": 0.3,
        "disease.environmental": 0.2,
        "population.max_factor": 8,
        "settings.casual.manual_success": None,
        "tracing.manual.success": 0.5,
        "tracing.backward": True,
        "tracing.follow_up": "test",
        "isolation.compliance": 0.8,
        "outbreak.index_cases": 30,
    },
)
SURVEY = preset("kucharski2020/acquaintance-app")
OTHER_VALUES = {
    "disease.r0": 3,
    "disease.doubling_time": 3,
    "disease.generation_time": 4,
    "disease.latent_period": 2,
    "disease.around_onset": {"family": "skew-normal", "scale": 2, "presymptomatic": 0.2},
    "testing.detectable_after": 3,
    "tracing.backward_trigger": "symptoms",
    "tracing.manual.capacity": 2,
    "outbreak.max_days": 5,
    "outbreak.response_day": 15,
    "outbreak.index_cases": 3,
    "outbreak.max_cases": 50,
    "population.max_factor": 2,
    "settings.home.household": False,
    "population.age_groups": list("abcdefgh"),
    "population.shares": [0.125] * 8,
    "population.asymptomatic": [0.9] * 8,
    "settings.home.contacts": [[1] * 8] * 8,
    "isolation.days": [1.0],
    "survey.contacts": dict.fromkeys(SURVEY.survey.contacts, ((2, 1),)),
}


def own_keys(scenario):
    """Tables' keys, with one setting standing for all, and without the parameters of distributions."""
    keys = {key.name: key for key in scenario.list_keys() if "." in key.name}
    others = ("settings.work", "settings.school", "settings.casual")
    return [name for name in keys if name.rpartition(".")[0] not in keys and not name.startswith(others)]


def changed(scenario, name):
    key = scenario.describe(name)
    if name in OTHER_VALUES:
        extra = {"disease.asymptomatic": None} if name == "population.asymptomatic" else {}
        return (
            scenario.replace(extra).replace({name: OTHER_VALUES[name]})
            if extra
            else scenario.replace({name: OTHER_VALUES[name]})
        )
    if key.form == "choice":
        return scenario.replace({name: next(word for word in key.choices if word != key.value)})
    value = {"switch": not key.value, "probability": 0.37}.get(key.form, 0.7)
    return scenario.replace({name: Distribution("gamma", mean=3.3, sd=1) if key.form == "delay" else value})


@pytest.fixture(scope="module")
def unchanged():
    return branching.line_list(OUTBREAK, 2, 1)


@pytest.mark.parametrize("name", own_keys(OUTBREAK))
def test_an_outbreak_key_changes_the_line_list(name, unchanged):
    assert not branching.line_list(changed(OUTBREAK, name), 2, 1).equals(unchanged)


@pytest.mark.parametrize("name", own_keys(SURVEY))
@pytest.mark.parametrize("engine", [renewal.solve, lambda scenario: branching.simulate(scenario, 2000, 1)])
def test_a_survey_key_changes_both_engines(name, engine):
    assert engine(changed(SURVEY, name)).to_dict() != engine(SURVEY).to_dict()
