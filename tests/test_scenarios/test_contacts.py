"""Contact matrices, populations and surveys, in the layouts in which they are published."""

from itertools import pairwise

import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import ROOT, preset

import renewal
import scenarios
from scenarios import InputError, InputWarning

pytestmark = pytest.mark.filterwarnings("error::scenarios.InputWarning")

FAULTS = ROOT / "tests" / "faults"
GROUPS = ["0-19", "20-59", "60+"]
SHARES = [0.25, 0.5, 0.25]
CONTACTS = ((5.5, 2.5, 0.5), (1.25, 6.5, 0.75), (0.5, 1.5, 3.5))


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def written(text, name="table.csv"):
    with open(name, "w", encoding="utf-8") as file:
        file.write(text)
    return name


def structured(contacts, groups=GROUPS, shares=SHARES, setting="all"):
    keys = {"population.shares": shares, f"settings.{setting}": {"contacts": contacts, "attack_rate": 0.1}}
    return preset("ferretti2020", keys | ({"population.age_groups": groups} if groups else {}))


def matrix(*arguments, **options):
    return next(iter(structured(*arguments, **options).settings.values())).contacts


@pytest.mark.parametrize(("name", "r0"), [("bare-matrix.toml", 1.8633), ("year-labels.toml", 1.5919)])
def test_matrices_without_labels_or_labelled_by_year(name, r0):
    assert renewal.solve(scenarios.load(FAULTS / name)).r0 == pytest.approx(r0, abs=5e-5)


@pytest.mark.parametrize(
    "text",
    [
        "5.5,2.5,0.5\n1.25,6.5,0.75\n0.5,1.5,3.5\n",
        "Contacts\n5,5;2,5;0,5\n1,25;6,5;0,75\n0,5;1,5;3,5\n",
        ",5.5e+00,2.5e+00,5e-01\n,1.25,6.5,0.75\n,0.5,1.5,3.5\n",
        "X1,X2,X3\n5.5,2.5,0.5\n1.25,6.5,0.75\n0.5,1.5,3.5\n",
        '"","V1","V2","V3"\n"1",5.5,2.5,0.5\n"2",1.25,6.5,0.75\n"3",0.5,1.5,3.5\n',
        ",0,1,2\n2,0.5,1.5,3.5\n0,5.5,2.5,0.5\n1,1.25,6.5,0.75\n",
        "0,20,60\n5.5,2.5,0.5\n1.25,6.5,0.75\n0.5,1.5,3.5\n",
        "0-19,5.5,2.5,0.5\n20-59,1.25,6.5,0.75\n60+,0.5,1.5,3.5\n",
        '"","[0,20)","[20,60)","60+"\n"[0,20)",5.5,2.5,0.5\n"60+",0.5,1.5,3.5\n"[20,60)",1.25,6.5,0.75\n',
        '"","[0,20)","[20,60)","[60,Inf)"\n"1",5.5,2.5,0.5\n"2",1.25,6.5,0.75\n"3",0.5,1.5,3.5\n',
        ",age,0-19,20-59,60+,notes\n,0-19,5.5,2.5,0.5,ok\n,20-59,1.25,6.5,0.75\n,60+,0.5,1.5,3.5,ok\n",
    ],
    ids=range(11),
)
def test_each_square_layout_gives_the_same_matrix(text):
    assert matrix(written(text)) == CONTACTS


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("0,20,60\n1,2,3\n4,5,6\n", "not square"),  # a row is missing, so the header could pass for one
        ("5.5,2.5\n1.25,6.5\n0.5,1.5\n", "not square"),
        ("x,2.5,0.5\n1.25,6.5,0.75\n0.5,1.5,3.5\n", "row 1, column V1: 'x'"),
        ("1.5,2\n3,4\n", "2 rows and no labels, but the population has 3"),
        ("0-19,20-59,60-69\n1,2,3\n4,5,6\n7,8,9\n", r"lacks some or all of the age group 60\+"),
        ("0-19,0-19,60+\n1,2,3\n4,5,6\n7,8,9\n", "column 2: give each age group a name of its own"),
        ("0-9,10-19,20-59,60+\n" + "1,1,1,1\n" * 4, "pooling them needs the population"),
    ],
    ids=range(7),
)
def test_a_matrix_that_does_not_fit_is_refused(text, words):
    with pytest.raises(InputError, match=words):
        matrix(written(text))


def test_a_first_row_of_small_whole_numbers_is_not_a_header():
    assert matrix(written("3,2,1\n1,5,1\n1,2,4\n")) == ((3, 2, 1), (1, 5, 1), (1, 2, 4))


def test_a_bare_matrix_needs_groups_in_order_of_age():
    with pytest.raises(InputError, match="not in order of age"):
        matrix(written("1.5,2,3\n4,5,6\n7,8,9\n"), ["0-4", "10+", "5-9"])


@pytest.mark.parametrize("labels", [["child", "adult"], [20, 0], [1, 0]])
def test_a_frame_is_read_by_label(labels):
    frame = pd.DataFrame([[9, 2], [1, 5]], index=labels, columns=labels)
    people = {"groups": [str(label) for label in labels], "shares": [1 / 3, 2 / 3]}
    pivoted = frame.stack().rename_axis(["age_group", "contact_age_group"]).to_frame("contacts")
    for form in (frame, frame.sort_index(), frame.sort_index(axis=1), pivoted, pivoted.unstack()):
        assert matrix(form, **people) == ((9, 2), (1, 5))


def balanced(people):
    """A matrix in which each group's contacts with another add up to the other's with it."""
    closeness = np.random.default_rng(1).uniform(0.5, 1, (len(people), len(people)))
    return (closeness + closeness.T) * people / people.sum()


def pooled_by_hand(contacts, people, edges):
    bands = [range(low, high) for low, high in pairwise(edges)]
    return [
        [sum(people[i] * contacts[i, j] for i in own for j in other) / sum(people[i] for i in own) for other in bands]
        for own in bands
    ]


def test_single_years_are_pooled_by_population():
    people = np.linspace(9000, 500, 85)
    np.savetxt("people.csv", np.column_stack([np.arange(85), people]), delimiter=",")
    np.savetxt("contacts.csv", contacts := balanced(people), delimiter=",")
    scenario = structured("contacts.csv", shares="people.csv")
    assert scenario.population.shares == pytest.approx(np.add.reduceat(people, [0, 20, 60]) / people.sum())
    assert np.allclose(scenario.settings["all"].contacts, pooled_by_hand(contacts, people, [0, 20, 60, 85]), rtol=1e-12)

    inherited = preset("plank2020", {"population.shares": "people.csv", "settings.work.contacts": "contacts.csv"})
    assert np.allclose(inherited.settings["work"].contacts, pooled_by_hand(contacts, people, [*range(0, 80, 10), 85]))
    with pytest.raises(InputError, match="Choose the groups to pool them into"):
        structured("contacts.csv", groups=None, shares="people.csv")
    with pytest.raises(InputError, match="is not within any"):
        structured("contacts.csv", groups=["0-19", "20-59"], shares="people.csv")


def test_a_sheet_of_five_year_bands_with_a_population_by_year():
    by_year = np.linspace(9000, 100, 101)
    people = np.add.reduceat(by_year, range(0, 80, 5))
    book = openpyxl.Workbook()
    sheet = book.create_sheet("Country")
    for row in [[f"X{n}" for n in range(1, 17)], *balanced(people).tolist()]:
        sheet.append(row)
    book.save("contacts.xlsx")
    census = pd.DataFrame({"lower.age.limit": range(101), "population": by_year})
    found = matrix({"file": "contacts.xlsx", "sheet": "Country"}, shares=census)
    assert np.allclose(found, pooled_by_hand(balanced(people), people, [0, 4, 12, 16]), rtol=1e-12)
    with pytest.raises(InputError, match="'15-19' is not one of"):
        matrix("contacts.xlsx", groups=["0-17", "18+"], shares=census)


def test_a_long_table_of_many_countries_and_places():
    bands = ["0 to 19", "20 to 59", "60+"]
    rows = [
        (country, "overall", place, bands[i], bands[j], CONTACTS[i][j] * factor)
        for country, place, factor in (("AAA", "home", 2), ("BBB", "home", 1), ("BBB", "others", 4))
        for i in range(3)
        for j in range(3)
    ]
    names = ["iso3c", "setting", "location_contact", "age_contactor", "age_cotactee", "mean_number_of_contacts"]
    pd.DataFrame(rows, columns=names).to_csv("long.csv")
    with pytest.raises(InputError, match=r'given twice.*where = \{ iso3c = "AAA" \}'):
        matrix("long.csv", setting="home")
    assert matrix({"file": "long.csv", "where": {"iso3c": "BBB"}}, setting="home") == CONTACTS
    assert matrix("long.csv", setting="other")[0][0] == 22
    assert matrix({"file": "long.csv", "where": {"location_contact": "others"}})[0][0] == 22


def test_a_transposed_matrix_is_warned_of_and_can_be_turned():
    frame = pd.DataFrame(CONTACTS, index=GROUPS, columns=GROUPS).T
    with pytest.warns(InputWarning, match="far better transposed"):
        matrix(frame)
    assert matrix({"file": frame, "transpose": True}) == CONTACTS


@pytest.mark.parametrize("setting", ["home", "school", "work", "casual"])
def test_published_matrices_raise_no_false_alarm(setting):
    data = ROOT / "scenarios" / "data"
    found = matrix(data / "nz_contacts.csv", None, data / "nz_population.csv", setting=setting)
    assert found == scenarios.load("plank2020").settings[setting].contacts


@pytest.mark.parametrize(
    ("text", "words"),
    [("age,count\n0-19,1\n0–19,2\n", "row 3.*given twice"), ("age,count\n0-19,1\nAll ages,1\n", "row 3")],
)
def test_a_population_counts_nobody_twice(text, words):
    with pytest.raises(InputError, match=words):
        structured(1, None, written(text))


def survey(contacts):
    return preset("kucharski2020/app", {"survey.contacts": contacts}).survey.contacts


def test_a_row_per_contact_equals_a_row_per_person():
    by_contact = preset("kucharski2020/app", {"survey.contacts": FAULTS / "row-per-contact.csv"})
    assert by_contact.survey.contacts == survey(FAULTS / "row-per-person.csv")
    assert renewal.solve(by_contact).reproduction_number == pytest.approx(1.74, abs=0.005)
    with pytest.raises(InputError, match="Add a column part_id"):
        survey(pd.read_csv(FAULTS / "row-per-contact.csv").drop(columns="part_id"))


PEOPLE = pd.DataFrame({"part_id": [1, 2, 3, 4], "part_age": [9, 40, 70, 30], "country": ["A", "A", "A", "B"]})
DIARY = pd.DataFrame(
    [
        (1, 1, 0, 1, 0, 1, 0),  # met at home, at school and at leisure, and counted once
        (1, 0, 0, 1, 0, 0, 0),
        (1, 0, 1, 1, 0, 0, 0),
        (2, 0, 1, 0, 1, 0, 0),
        (2, 0, 0, 0, 1, 1, 0),
        (2, 0, 0, 0, 0, 0, 1),
        (4, 1, 0, 0, 0, 0, 0),
    ],
    columns=["part_id", "cnt_home", "cnt_work", "cnt_school", "cnt_transport", "cnt_leisure", "cnt_otherplace"],
)
TOTALS = pd.DataFrame({"age": [9, 40, 70, 30], "home": [1, 0, 0, 1], "work": [2, 1, 0, 0], "other": [0, 2, 0, 0]})


def test_participants_with_a_table_of_their_contacts():
    PEOPLE.to_csv("people.csv", index=False)
    DIARY.astype({"cnt_home": bool}).to_csv("diary.csv")
    link = {"file": "diary.csv", "participants": "people.csv"}
    assert survey(link) == survey(TOTALS)
    assert survey(link | {"where": {"country": "A"}}) == survey(TOTALS[:3])
    assert survey(PEOPLE.merge(DIARY, how="left")) == survey(TOTALS)
    with pytest.raises(InputError, match="participants ="):
        survey("diary.csv")
    with pytest.raises(InputError, match=r"row 8.*no such participant"):
        survey({"file": DIARY, "participants": PEOPLE[:3]})


def test_a_participant_written_in_two_ways():
    people = PEOPLE.assign(part_id=PEOPLE["part_id"] * 100_000)
    diary = DIARY.assign(part_id=DIARY["part_id"].map("{}e+05".format))
    assert survey({"file": diary, "participants": people}) == survey(TOTALS)


def test_what_a_diary_leaves_unsaid_is_counted_and_told():
    unplaced = pd.concat([DIARY, pd.DataFrame({"part_id": [3]})], ignore_index=True)
    with pytest.warns(InputWarning, match="no place, 1 in all, from row 9"):
        assert survey({"file": unplaced, "participants": PEOPLE}) == survey(TOTALS.assign(other=[0, 2, 1, 0]))
    with pytest.warns(InputWarning, match="no age, 1 in all, from row 5"):
        assert survey({"file": DIARY, "participants": PEOPLE.assign(part_age=[9, 40, 70, None])}) == survey(TOTALS[:3])


def test_a_row_per_contact_that_names_its_place():
    text = "id,age,setting\n1,9,home\n1,9,school\n1,9,school\n2,40,work\n2,40,leisure\n2,40,other\n3,70,\n4,30,home\n"
    assert survey(written(text)) == survey(TOTALS)


def test_each_day_of_a_diary_counts_as_a_day():
    both = pd.concat([PEOPLE.merge(DIARY, how="left").assign(wave=wave) for wave in (1, 2)])
    assert survey(both) == survey(TOTALS.assign(weight=2))
    totals = TOTALS.assign(id=[1, 2, 3, 4], home=3)
    with pytest.warns(InputWarning, match="respondent of its own"):
        assert survey(pd.concat([totals, totals])) == survey(totals.assign(weight=2))


def test_one_identifier_for_two_people_is_refused():
    with pytest.raises(InputError, match="another age"):
        survey(PEOPLE.merge(DIARY).assign(part_id=1))


def test_a_total_of_work_and_school_is_not_added_to_its_parts():
    assert survey(TOTALS.assign(school=0, work_school=TOTALS["work"])) == survey(TOTALS)


def frequencies(adult, columns=("contacts", "respondents")):
    rows = [("child", place) for place in ("home", "school", "other")] + [("adult", place) for place in adult]
    return pd.DataFrame([(*row, 2, 5) for row in rows], columns=["age_group", "setting", *columns])


@pytest.mark.parametrize("columns", [("contacts", "respondents"), ("mean_contacts", "share")])
@pytest.mark.parametrize("extra", ["school", "work_school", "transport", "leisure"])
def test_frequencies_of_the_parts_of_a_place_are_not_averaged(columns, extra):
    whole = frequencies(["home", "work_school", "other"], columns)
    assert survey(frequencies(["home", "work", "other"], columns)) == survey(whole)
    with pytest.raises(InputError, match=rf"row 8.*'{extra}'.*must be added.*a row per respondent"):
        survey(frequencies(["home", "work", "other", extra], columns))


def test_a_row_per_person_and_place_is_added_though_it_has_weights():
    wide = TOTALS.assign(id=[1, 2, 3, 4], school=4, weight=[1, 2, 3, 4])
    assert survey(wide.melt(["id", "age", "weight"], var_name="setting", value_name="contacts")) == survey(wide)


@pytest.mark.parametrize("name", ["weights", "part_weight"])
def test_weights_go_by_several_names(name):
    weights, expected = {name: [1, 9, 1, 1]}, survey(TOTALS.assign(weight=[1, 9, 1, 1]))
    assert survey(TOTALS.assign(**weights)) == expected
    assert survey({"file": DIARY, "participants": PEOPLE.assign(**weights)}) == expected


@pytest.mark.parametrize(
    "contacts",
    [
        TOTALS.assign(community=9, note="text", nothing=0),
        PEOPLE.merge(DIARY).assign(community=True),
        frequencies(["home", "work", "other"]).assign(community=9),
        {"file": DIARY.assign(community=1), "participants": PEOPLE},
        {"file": DIARY, "participants": PEOPLE.assign(community=2, region=1), "where": {"region": 1}},
    ],
)
def test_numbers_that_go_unread_are_named(contacts):
    with pytest.warns(InputWarning, match=r"not read: community\. "):
        survey(contacts)


def test_published_bands_raise_no_false_alarm():
    assert survey(ROOT / "scenarios" / "data" / "bbc_contact_summary.csv")


def test_a_part_cannot_exceed_its_total():
    with pytest.raises(InputError, match="row 2, column school: '5'; this is more than work_school"):
        survey(written("age,home,work_school,school,other\n10,2,0,5,1\n40,0,10,0,3\n"))


def test_two_adults_with_one_identifier_are_not_merged():
    text = "country,wave,part_id,age,setting\nA,1,1,10,home\nA,1,2,40,work\n"
    for row, differs in (("A,1,2,55,work", "age"), ("B,1,2,40,work", "country")):
        with pytest.raises(InputError, match=f"row 4.*another {differs} in row 3"):
            survey(written(text + row))
    assert survey(written(text + "A,2,2,41,work")) == survey(written(text + "A,2,3,41,work"))


def test_where_does_not_hand_one_person_the_contacts_of_another():
    people = pd.concat([PEOPLE.assign(country=country) for country in "AB"])
    diary = pd.concat([DIARY.assign(country=country) for country in "AB"])
    link = {"file": diary, "participants": people, "where": {"country": "A"}}
    assert survey(link) == survey(TOTALS)
    with pytest.raises(InputError, match="another country"):
        survey(link | {"file": diary.drop(columns="country")})
    with pytest.raises(InputError, match="column country: the cell is empty"):
        survey(link | {"file": written(diary.replace("B", "").to_csv(index=False))})
