import datetime as dt
from contextlib import suppress

import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import preset
from hypothesis import given, settings
from hypothesis import strategies as st

import scenarios
from scenarios import InputError, ReadOptions, limits
from scenarios.reading.contacts.survey import read_survey
from scenarios.writing import csv_text

HEADER = ["source_exposure_start", "source_exposure_end", "source_onset", "recipient_onset", "growing"]
DAYS = [[2, 3, 8, 14], [None, None, 20, 23], [5, None, 9, 17]]
PEOPLE = {"population.age_groups": ["0-19", "20+"], "population.shares": [0.3, 0.7], "settings.all.attack_rate": 0.1}


def date(day):
    return dt.date(2020, 3, day)


def pairs_text(write=date, separator=",", missing="", header=HEADER):
    rows = [[missing if day is None else str(write(day)) for day in row] + ["1"] for row in DAYS]
    return "\n".join(separator.join(row) for row in [header, *rows]) + "\n"


def read(tmp_path, content, **options):
    path = tmp_path / "table.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    pairs = scenarios.read_pairs(path, ReadOptions(**options))
    return (np.hstack([pairs.onsets, pairs.earliest, pairs.latest]) - pairs.onsets[0, 0]).tolist()


@pytest.mark.filterwarnings("ignore::scenarios.InputWarning")
@pytest.mark.parametrize(
    "content",
    [
        pairs_text().encode("utf-8-sig"),
        pairs_text(separator="\t").encode("utf-16"),
        ("Fälle, März\n\n" + pairs_text(separator=";")).encode("cp1252"),
        pairs_text().replace("\n", "\r"),
        pairs_text(missing="NA").replace("\n", "\r\n,,,,\r\n"),
        pairs_text(
            header=[" Source Exposure Start", "SOURCE-EXPOSURE-END", "SourceOnset", "Recipient onset ", "Growing"]
        ),
        pairs_text(lambda day: f"{date(day):%d/%m/%Y}"),
        pairs_text(lambda day: f"{date(day):%m/%d/%y}"),
        pairs_text(lambda day: f'"March {day}, 2020"'),
        pairs_text(lambda day: f"{day}-Mar-20"),
        pairs_text(lambda day: f"{date(day)} 00:00:00"),
        pairs_text(lambda day: 43890 + day),
        pairs_text(lambda day: f"{day},0", separator=";"),
    ],
)
def test_each_way_of_saving_gives_the_clean_result(tmp_path, content):
    assert read(tmp_path, content) == read(tmp_path, pairs_text())


def test_a_workbook_with_a_title_and_another_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Pairs")
    for row in (["Our pairs"], [], HEADER, *([day and date(day) for day in row] + [True] for row in DAYS)):
        sheet.append(row)
    book.save(tmp_path / "pairs.xlsx")
    assert read(tmp_path, (tmp_path / "pairs.xlsx").read_bytes()) == read(tmp_path, pairs_text())


def test_ambiguous_dates_ask_for_the_option(tmp_path):
    text = "source_onset,recipient_onset\n03/04/2020,04/05/2020\n"
    with pytest.raises(InputError, match="--dates"):
        read(tmp_path, text)
    assert read(tmp_path, text, dates="day-first")[0][1] == 31
    assert read(tmp_path, text, dates="month-first")[0][1] == 32


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("2020-03-09,,2020-03-08,2020-03-12,1", "row 5: an exposure starts after"),
        ("2020-03-09,,2020-03-12,2020-03-01,1", "row 5: the recipient was infected before"),
        (",,,2020-03-01,1", "row 5, column source_onset"),
        (",,2020-02-30,2020-03-01,1", "row 5, column source_onset: '2020-02-30'"),
        (",,4,8,1", "a day number in row 5"),
    ],
)
def test_an_impossible_pair_is_named_by_its_row(tmp_path, row, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, pairs_text() + row)


def matrix(tmp_path, text):
    (tmp_path / "m.csv").write_text(text, encoding="utf-8")
    return preset("ferretti2020", PEOPLE | {"settings.all.contacts": tmp_path / "m.csv"}).settings["all"].contacts


@pytest.mark.filterwarnings("ignore:.*better transposed")
@pytest.mark.parametrize(
    "text",
    [
        ",0-19,20+\n0-19,1.5,2\n20+,3,4\n",
        "0-19,20+\n1.5,2\n3,4\n",
        "```csv\n0 19,20+,age_group\n1.5,2,0-19\n3,4,20+\n```\n",
        "Age;20 +;0–19\n20+;4;3\n0-19;2;1,5\n",
        "age_group,contact_age_group,daily_contacts\n0-19,0-19,1.5\n20+,0-19,3\n0-19,20+,2\n20+,20+,4\n",
    ],
)
def test_matrices_square_or_long(tmp_path, text):
    assert matrix(tmp_path, text) == ((1.5, 2), (3, 4))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (",0-19,20+\n0-19,1,2\n", r"m.csv is not square.*row 2, column 20\+"),
        (",0-19,20+\n0-19,1,2\n20+,3\n", r"m.csv, row 3, column 20\+: the cell is empty"),
        (",0-19,20+\n0-19,1,-2\n20+,3,4\n", r"m.csv, row 2, column 20\+: '-2'"),
        (",0-17,18+\n0-17,1,2\n18+,3,4\n", "m.csv, header, column 2: '0-17'"),
        (",0-19,20+\n0-19,1,2\n25+,3,4\n", r"m.csv, row 3, column 1: '25\+'"),
        (";0-19;20+\n0-19;1,234;2\n20+;3;4\n", "decimal option"),
    ],
)
def test_a_bad_matrix_is_named_by_file_and_cell(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        matrix(tmp_path, text)


def test_a_survey_by_respondent_equals_its_frequency_table():
    people = pd.DataFrame(
        {"Age": [9, 40, 41], "Home": [3, 1, 1], "Work": [0, 8, 2], "School": [20, 0, 0], "Other": [1, 0, 5]}
    )
    rows = [("child", "home", 3, 1), ("child", "work_school", 20, 1), ("child", "other", 1, 1), ("adult", "home", 1, 2)]
    rows += [
        ("adult", "work_school", 8, 1),
        ("adult", "work_school", 2, 1),
        ("adult", "other", 0, 1),
        ("adult", "other", 5, 1),
    ]
    counts = pd.DataFrame(rows, columns=["age_group", "setting", "contacts", "respondents"])
    assert read_survey(people, ReadOptions()) == read_survey(counts, ReadOptions())


def test_limits_are_enforced(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "TABLE_ROWS", 2)
    with pytest.raises(InputError, match="over 2 rows"):
        read(tmp_path, pairs_text())
    with pytest.raises(InputError, match="limit"):
        scenarios.from_toml("#" * 3_000_000)


def test_text_stays_text_in_a_spreadsheet():
    frame = pd.DataFrame({"=name": ["=1+1", "@x", "plain"], "number": [-1.5, 2, 3]})
    assert csv_text(frame).splitlines() == ["'=name,number", "'=1+1,-1.5", "'@x,2.0", "plain,3.0"]


KEYS = sorted({key.name for name in ("plank2020", "ferretti2020") for key in scenarios.load(name).list_keys()})
SCALARS = (
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | st.text(max_size=5)
    | st.sampled_from(["gamma", "daily", "scipy"])
)
FIELDS = st.sampled_from(
    ["family", "mean", "sd", "shape", "scale", "low", "high", "quantiles", "probabilities", "file", "x"]
)
VALUES = st.recursive(
    SCALARS, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(FIELDS, inner, max_size=3), max_leaves=6
)


@settings(max_examples=800)
@given(
    st.sampled_from(["plank2020", "ferretti2020"]),
    st.dictionaries(
        st.sampled_from([*KEYS, "settings", "disease", "population", "uncertainty.disease.r0"]), VALUES, max_size=2
    ),
)
def test_any_override_gives_a_scenario_or_our_own_error(name, changes):
    with suppress(InputError):
        scenario = preset(name, changes)
        assert scenario.list_keys()
        assert scenarios.from_toml(scenario.to_toml()) == scenario
