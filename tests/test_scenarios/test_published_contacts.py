"""Matrices, populations and surveys as their publishers give them."""

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, preset

import renewal
import scenarios
from scenarios import InputError, InputWarning

pytestmark = pytest.mark.filterwarnings("error::scenarios.InputWarning")

FAULTS = ROOT / "tests" / "faults"


def with_contacts(population, contacts, **keys):
    setting = {"contacts": contacts, "attack_rate": 0.1}
    return preset("hellewell2020", {"population.shares": population, "settings.all": setting, **keys})


def test_numbered_groups_are_five_years_wide_or_refused():
    with pytest.warns(InputWarning, match="five years each"):
        assert scenarios.load(FAULTS / "groups18.toml").population.shares[0] == pytest.approx(0.194, abs=1e-3)
    nine = pd.DataFrame({"age": np.arange(9.0), "population": 1})
    assert with_contacts(nine, np.ones((9, 9)).tolist()).population.age_groups[:2] == ("0", "1")
    with pytest.raises(InputError, match="numbers its age groups 0 to 8"):
        with_contacts(nine, [[1, 1], [1, 1]], **{"population.age_groups": ["0-4", "5+"]})
    single_years = nine.assign(age=[*range(8), "8+"])
    pooled = with_contacts(single_years, [[1, 1], [1, 1]], **{"population.age_groups": ["0-4", "5+"]})
    assert pooled.population.shares[0] == pytest.approx(5 / 9)


def test_a_matrix_with_no_population_asks_for_one(tmp_path):
    with pytest.raises(InputError, match=r"Set population\.shares"):
        scenarios.load(FAULTS / "no-population.toml")
    text = (FAULTS / "no-population.toml").read_text() + '[population]\nshares = "population20.csv"\n'
    with pytest.warns(InputWarning, match="pooled into 75"):
        assert len(scenarios.from_toml(text, folder=FAULTS).population.age_groups) == 16


def test_a_population_that_is_older_than_its_matrix():
    people = pd.read_csv(FAULTS / "population20.csv")["population"].to_numpy()
    people, matrix = np.append(people[:15], people[15:].sum()), np.loadtxt(FAULTS / "matrix16.csv", delimiter=",")
    with pytest.warns(InputWarning, match=r"pooled into 75\+"):
        whole = scenarios.load(FAULTS / "older-population.toml")
    assert whole.population.shares == pytest.approx(people / people.sum())
    with pytest.warns(InputWarning, match="everyone older"):
        pooled = scenarios.load(FAULTS / "older-population-pooled.toml")
    oldest = np.average(matrix[12:, 12:].sum(axis=1), weights=people[12:])
    assert pooled.settings["all"].contacts[2][2] == pytest.approx(oldest)


def test_conmat_and_contactdata_go_from_the_person_to_the_contact():
    contacts = scenarios.load(FAULTS / "long-from-to.toml").settings["all"].contacts
    assert (contacts[0], contacts[1][0]) == ((8, 4.5, 0.3), 1.5)
    groups = ["00_40", "40_75", "75_80"]
    rows = [
        ("X", one, other, 1 + (i == 0) * (j == 1) / 10)
        for i, one in enumerate(groups)
        for j, other in enumerate(groups)
    ]
    long = pd.DataFrame(rows, columns=["country", "age_from", "age_to", "contact"])
    people = pd.DataFrame({"country": "X", "age": ["00_39", "40_74", "75+"], "population": 1})
    assert with_contacts(people, long).settings["all"].contacts[0] == (1, 1.1, 1)


def test_a_square_from_conmat_is_seen_to_be_transposed():
    people, totals = np.array([0.32, 0.35, 0.33]), np.array([[3, 1, 0.1], [1, 3, 0.1], [0.1, 0.1, 1]])
    groups = ["[0,20)", "[20,60)", "[60,Inf)"]
    with pytest.warns(InputWarning, match="transpose = true"):
        with_contacts(pd.DataFrame({"age": groups, "share": people}), pd.DataFrame(totals / people, groups, groups))


@pytest.mark.parametrize("people", ["people-age-range.csv", "people-band.csv"])
def test_ages_in_ranges_and_a_surveys_standard_columns(people):
    def survey(participants):
        diary = pd.read_csv(FAULTS / "diary.csv").assign(cnt_age_exact=30, duration_multi=2, phys_contact=1)
        return preset("kucharski2020/none", {"survey.contacts": {"file": diary, "participants": participants}}).survey

    ranges = pd.read_csv(FAULTS / "people-age-range.csv")
    assert survey(FAULTS / people) == survey(ranges[["part_id"]].assign(part_age=ranges["part_age_est_min"]))
    with pytest.warns(InputWarning, match="both sides of 18"):
        survey(ranges.replace({"part_age_est_max": {17: 19}}))
    with pytest.raises(InputError, match="gives no participant an age"):
        survey(ranges[["part_id"]].assign(part_age=None))


def test_a_window_around_onset():
    def number(**timing):
        return renewal.solve(preset("hellewell2020", {"disease.around_onset": {"family": "uniform", **timing}}))

    shifted = number(low=0, high=8, shift=-4).reproduction_number
    assert number(low=-4, high=4).reproduction_number == pytest.approx(shifted)
    assert number(mean=0, sd=8 / 12**0.5).reproduction_number == pytest.approx(shifted)
    assert number(low=-4, high=4).scenario.replace({"disease.around_onset.low": -2}).disease.timing.mean == 1
    with pytest.raises(InputError, match="negative delays"):
        preset("hellewell2020", {"isolation.delay": {"family": "uniform", "low": -1, "high": 4}})
