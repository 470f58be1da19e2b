import json
import pickle
from functools import cache

import jsonschema
import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, preset
from hypothesis import given

import renewal
import scenarios
from scenarios import InputError, testing
from scenarios.results import as_plain


@given(testing.outbreaks())
def test_a_scenario_survives_toml(scenario):
    assert scenarios.from_toml(scenario.to_toml()) == scenario


@cache
def schema():
    written = scenarios.json_schema()
    validator = jsonschema.validators.validator_for(written)
    validator.check_schema(written)
    return validator(written)


@pytest.mark.parametrize("name", scenarios.presets())
def test_presets_round_trip_and_fit_the_schema(name):
    scenario = scenarios.load(name)
    written = json.loads(json.dumps(as_plain(scenario.to_dict())))
    schema().validate(written)
    for copy in (
        scenarios.from_toml(scenario.to_toml()),
        scenarios.from_dict(written),
        pickle.loads(pickle.dumps(scenario)),
    ):
        assert copy == scenario
        assert hash(copy) == hash(scenario)


@pytest.mark.parametrize("tables", [{"isolation": {"compliance": 1.2}}, {"isolaton": {}}, {"version": 2}])
def test_the_schema_rejects_bad_files(tables):
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({"version": 1, **tables}, scenarios.json_schema())


@pytest.mark.parametrize(("name", "number"), [("outbreak", 1.1344), ("survey", 0.9088)])
def test_version_1_files_still_open(name, number):
    scenario = scenarios.load(ROOT / "tests" / "samples" / f"{name}-v1.toml")
    assert renewal.solve(scenario).reproduction_number == pytest.approx(number, abs=1e-3)


def test_a_scenario_cannot_be_changed_in_place():
    scenario = preset("plank2020")
    with pytest.raises(ValueError, match="frozen"):
        scenario.isolation.compliance = 0.5
    with pytest.raises(TypeError, match="replace"):
        scenario.settings["pub"] = None


def test_setting_one_of_two_rivals_clears_the_other_and_its_prior():
    scenario = preset("ferretti2020", {"disease.r0": 3})
    assert scenario.disease.doubling_time is None
    assert "disease.doubling_time" not in scenario.uncertainty
    assert "disease.asymptomatic" in scenario.uncertainty
    assert scenario.replace({"disease.doubling_time": 4}).disease.r0 is None
    assert preset("bradshaw2020", {"disease.generation_time": 5}).disease.around_onset is None


def test_values_as_people_write_them():
    written = {"isolation.compliance": "57%", "isolation.delay": "48 h", "tracing.manual.window": "1 week"}
    plain = {"isolation.compliance": 0.57, "isolation.delay": 2, "tracing.manual.window": 7}
    assert preset("bradshaw2020", written) == preset("bradshaw2020", plain)


@pytest.mark.parametrize(
    ("name", "changes", "words"),
    [
        ("ferretti2020", {"isolation.compliance": 70}, '"70%"'),
        ("ferretti2020", {"isolation.compliance": True}, "probability"),
        ("ferretti2020", {"isolation.delay": "5%"}, "days"),
        ("ferretti2020", {"disease.r0": 2, "disease.doubling_time": 4}, "only one"),
        ("ferretti2020", {"disease.incubation": {"family": "gamma", "mean": 5}}, "mean and sd"),
        ("ferretti2020", {"disease.latent_period": 90}, "latent_period"),
        ("ferretti2020", {"outbreak.max_cases": 10**12}, "limit"),
        ("ferretti2020", {"outbreak.max_cases": "10,000"}, "10000 or 10.000"),
        ("ferretti2020", {"uncertainty.disease.rO": {"low": 1, "high": 2}}, "disease.r0"),
        ("ferretti2020", {"uncertainty.disease.r0": {"low": 3, "high": 2}}, "low below"),
        ("bradshaw2020", {"disease.asymptomatic": 1}, "asymptomatic_relative_to"),
        ("plank2020", {"population.homophily": 0.5}, "max_factor"),
        ("plank2020", {"tracing.manual.success": 0}, "settings.NAME.manual_success"),
        ("plank2020", {"disease.asymptomatic": 0.2}, "population.asymptomatic"),
        ("plank2020", {"settings.work.atack_rate": 0.1}, "settings.work.attack_rate"),
        ("kucharski2020/app", {"disease.r0": 2}, "no such key"),
    ],
)
def test_bad_values_name_the_remedy(name, changes, words):
    with pytest.raises(InputError) as error:
        preset(name, changes)
    assert words in str(error.value)


def test_extends_follows_files_relative_to_each_and_cannot_loop(tmp_path):
    (tmp_path / "inner").mkdir()
    (tmp_path / "base.toml").write_text('version = 1\nextends = "ferretti2020"\nisolation.delay = 2')
    (tmp_path / "inner" / "a.toml").write_text('version = 1\nextends = "../base.toml"\ndisease.incubation.mean = 7')
    scenario = scenarios.load(tmp_path / "inner" / "a.toml")
    assert (scenario.isolation.delay.mean, scenario.disease.incubation.mean) == pytest.approx((2, 7))
    (tmp_path / "base.toml").write_text('version = 1\nextends = "inner/a.toml"')
    with pytest.raises(InputError, match="loops"):
        scenarios.load(tmp_path / "base.toml")


def test_text_from_elsewhere_can_be_kept_from_reading_files(tmp_path):
    (tmp_path / "base.toml").write_text('version = 1\nextends = "ferretti2020"')
    for line in (f"extends = '{tmp_path / 'base.toml'}'", "extends = 'plank2020'\npopulation.shares = 'a.csv'"):
        with pytest.raises(InputError):
            scenarios.from_toml(f"version = 1\n{line}", folder=None)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_scenario_files_in_other_encodings(tmp_path, encoding):
    scenario = preset("hellewell2020", {"name": "Côte d'Ivoire"})
    (tmp_path / "s.toml").write_bytes(scenario.to_toml().replace("\n", "\r\n").encode(encoding))
    assert scenarios.load(tmp_path / "s.toml") == scenario


def test_a_later_version_is_refused():
    with pytest.raises(InputError, match="upgrade"):
        scenarios.from_toml('version = 2\nextends = "ferretti2020"')


def test_scenarios_from_frames_and_arrays_are_equal_if_their_values_are():
    def built(contacts, days=(0, 3)):
        groups = ["0-19", "20+"]
        return scenarios.load("ferretti2020").replace(
            {
                "population.shares": pd.DataFrame({"age": groups, "share": [1, 3]}),
                "settings.all": {"contacts": pd.DataFrame(contacts, groups, groups), "attack_rate": 0.1},
                "changes": [{"day": 3, "testing.schedule": np.array(days)}],
            }
        )

    one, same = built([[9, 3], [1, 5]]), built([[9, 3], [1, 5]])
    assert one == same == pickle.loads(pickle.dumps(one)) == scenarios.from_toml(one.to_toml())
    assert len({one, same}) == 1
    assert built([[8, 3], [1, 5]]) != one != built([[9, 3], [1, 5]], (0, 4))
