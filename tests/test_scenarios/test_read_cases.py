"""Line lists and tables of counts that can be read cell by cell, and yet would mislead."""

import numpy as np
import pandas as pd
import pytest
from line_lists import CUT_OFF, listed_by, read

import scenarios
from scenarios import InputError, InputWarning
from validation.responses import line_list, scenario_of


def test_isolation_before_infection_is_an_error_that_can_be_passed_over():
    table = line_list(scenario_of("growing"), 60, 1).assign(infection=lambda cases: cases["onset"] - 30)
    table.iloc[3, table.columns.get_loc("isolated")] = -40
    with pytest.raises(InputError, match="isolated before it can have been infected"):
        scenarios.read_cases(table)
    with pytest.warns(InputWarning, match="Left out 1 incomplete row"):
        assert len(scenarios.read_cases(table, skip_incomplete=True, columns={"infector": None})) == len(table) - 1


def test_a_row_of_dashes_is_no_case(tmp_path):
    (tmp_path / "cases.csv").write_text("id,infector,onset\n,-,\nA,,1\nB,A,5\nC,A,\n")
    with pytest.warns(InputWarning, match="1 case with no date"):
        cases = scenarios.read_cases(tmp_path / "cases.csv")
    assert (len(cases), "row 2, where no cell says anything" in cases.account) == (3, True)


def test_cases_not_yet_isolated_are_not_counted_twice():
    table = listed_by(CUT_OFF)
    waiting = table[table["onset"] > CUT_OFF - 4].assign(id=lambda own: own["id"] + 10**6, isolated=np.nan)
    cases = read(pd.concat([table, waiting], ignore_index=True))
    assert np.array_equal(cases.infector, read(table).infector)
    assert "not yet isolated" in cases.account


def test_dates_of_isolation_that_are_merely_missing_get_the_usual_delay():
    table = listed_by(CUT_OFF)
    cases = read(table.assign(isolated=table["isolated"].mask(np.arange(len(table)) % 2 == 0)))
    errors = cases.listed - read(table).listed
    assert abs(np.median(errors[::2])) <= 1 < np.median(table["isolated"] - table["onset"])


def test_a_column_that_only_says_yes_is_a_tick_box():
    table = listed_by(CUT_OFF)
    with pytest.warns(InputWarning, match="a blank is taken as no"):
        cases = read(table.assign(known_contact=table["known_contact"].map({True: "yes", False: None})))
    assert np.array_equal(cases.known_contact, table["known_contact"])
    with pytest.warns(InputWarning, match="blank or unknown for 50 cases"):
        read(table.assign(known_contact=table["known_contact"].astype(object).mask(np.arange(len(table)) < 50)))


def test_contacts_with_no_dates_are_not_cases():
    table = listed_by(CUT_OFF).assign(status="contact")
    contacts = pd.DataFrame({"id": 10**6 + np.arange(40), "infector": table["id"].iloc[0], "status": "contact"})
    both = pd.concat([table, contacts], ignore_index=True)
    assert len(read(both)) == len(table)
    unmarked = pd.concat([table.head(200), contacts]).drop(columns="status").assign(infector=None, known_contact=0)
    with pytest.raises(InputError, match=r"40 cases with no date, none of whom .* --column status=none"):
        read(unmarked)
    with pytest.warns(InputWarning, match="40 cases with no date"):
        assert len(read(unmarked, columns={"status": None})) == len(unmarked)


@pytest.mark.parametrize("heading", ["Final classification", "EpiCaseDef", "Panel's finding"])
def test_rows_that_are_no_cases_are_left_out_or_asked_about(heading):
    cases = listed_by(CUT_OFF).assign(**{heading: "Confirmed"})
    others = cases.head(20).assign(id=lambda rows: rows["id"] + 10**6, **{heading: "Not a case"})
    table, columns = pd.concat([cases, others]), {}
    if heading == "Panel's finding":
        with pytest.raises(InputError, match=r"by 'Not a case'.*--column .status=Panel"):
            read(table)
        columns = {"status": heading}
    assert len(read(table, columns=columns)) == len(cases)


@pytest.mark.parametrize("status", ["Écarté", "infirmée", "Rejete", "Ruled out"])
def test_other_words_for_a_discarded_case(status):
    table = listed_by(CUT_OFF).assign(classification="Confirmé")
    table.loc[table.index[-20:], "classification"] = status
    assert len(read(table, skip_incomplete=True)) == len(table) - 20


@pytest.mark.parametrize(("usual", "odd"), [("Confirmé", "Négatif"), ("Probable", "Non confirmé")])
def test_a_status_that_is_not_known_to_mean_a_case_is_asked_about(usual, odd):
    table = listed_by(CUT_OFF).assign(Classification=usual)
    assert not read(table).warnings
    table.loc[table.index[-20:], "Classification"] = odd
    with pytest.raises(InputError, match=rf"Classification says '{odd}' \(20\)\. .*--column status=Classification"):
        read(table)
    with pytest.warns(InputWarning, match="rows count as cases"):
        assert len(read(table, columns={"status": "Classification"})) == len(table)


@pytest.mark.parametrize(("heading", "columns"), [("is_case", {}), ("Cas", {"status": "Cas"})])
def test_a_status_may_be_yes_or_no(heading, columns):
    table = pd.DataFrame({"onset": [1, 2, 3], "isolated": [2, 4, 5], heading: ["yes", "no", "yes"]})
    assert scenarios.read_cases(table, columns=columns).onset.tolist() == [1, 3]


@pytest.mark.parametrize("status", ["Ebola not excluded", "Cannot be ruled out", "Non exclu", "No descartado"])
def test_a_case_that_is_not_excluded_is_kept(status):
    assert len(read(listed_by(CUT_OFF).assign(classification=status))) == len(listed_by(CUT_OFF))


@pytest.mark.filterwarnings("ignore::scenarios.InputWarning")
@pytest.mark.parametrize(
    ("yes", "no", "unknown", "no_case"),
    [
        ("Oui", "Non", "Inconnu", "Non-cas"),
        ("VRAI", "FAUX", "Inconnu", "Pas un cas"),
        ("Sí", "No", "Desconocido", "Descartado"),
        ("Sim", "Não", "Desconhecido", "Não caso"),
    ],
)
def test_a_line_list_in_another_language_reads_as_in_english(yes, no, unknown, no_case):
    def read_in(yes, no, unknown, no_case):
        table = listed_by(CUT_OFF).assign(classification="Probable")
        table["known_contact"] = [yes if known else no for known in table["known_contact"]]
        table.loc[table.index[:5], "known_contact"] = unknown
        table.loc[table.index[-20:], "classification"] = no_case
        return read(table, skip_incomplete=True)

    found, expected = read_in(yes, no, unknown, no_case), read_in("Yes", "No", "Unknown", "Not a case")
    assert len(found) == len(listed_by(CUT_OFF)) - 20
    np.testing.assert_array_equal(found.known_contact, expected.known_contact)
    assert np.nansum(found.known_contact) > 0


def test_a_link_that_is_left_out_is_not_called_a_row():
    table = listed_by(CUT_OFF).copy()
    table.iloc[-1, table.columns.get_loc("infector")] = 10**6
    with pytest.warns(InputWarning, match="Left out 1 link of"):
        assert len(read(table, skip_incomplete=True)) == len(table)


def test_a_row_of_totals_is_not_a_case():
    cases = read(pd.concat([listed_by(CUT_OFF), pd.DataFrame({"id": ["Total"], "onset": [10**4]})]))
    assert (len(cases), "of captions or totals" in cases.account) == (len(listed_by(CUT_OFF)), True)


def test_a_case_is_listed_when_it_is_reported_and_the_cut_off_applies_to_that():
    table = pd.DataFrame({"onset": [1, 2, None, 4], "isolated": [2, 9, None, 5], "dt_report": [4, 3, 6, "pending"]})
    cases = scenarios.read_cases(table)
    assert (cases.listed.tolist(), cases.warnings) == ([4, 3, 6, 5], ())
    with pytest.raises(InputError, match="row 4: a date is after the cut-off"):
        scenarios.read_cases(table.drop(columns="isolated"), cut_off=5)


def test_reports_that_are_made_weekly_are_exact():
    cases = scenarios.read_cases(pd.DataFrame({"onset": range(1, 29), "reported": np.repeat([7, 14, 21, 28], 7)}))
    assert (cases.precision, cases.listed.max()) == ("day", 28)


@pytest.mark.filterwarnings("ignore::scenarios.InputWarning")
@pytest.mark.parametrize(
    "columns",
    [
        {"isolated": [3, "Never", "not isolated", "no", None]},
        {"date_of_isolation": [3, None, None, None, None], "isolated": ["yes", "no", "no", "no", "yes"]},
        {"date_of_isolation": [3, None, None, None, None], "isolated": [1, 0, 0, 0, 1]},
    ],
)
def test_a_case_that_was_never_isolated_differs_from_one_with_no_date(columns):
    cases = scenarios.read_cases(pd.DataFrame({"onset": range(1, 6), **columns}))
    assert (cases.never_isolated.tolist(), cases.isolated[0]) == ([False, True, True, True, False], 3)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::scenarios.InputWarning")
def test_a_simulated_line_list_is_read_back(cli):
    simulate = ("simulate", "ebola", "--set", "outbreak.index_cases=40", "--set", "disease.r0=1", "--seed", 1)
    simulate += ("--set", "isolation.detection=1")  # or a last case that is never isolated is left out, as yet to be
    assert cli(*simulate, "--runs", 1, "--line-list", "one.csv").status == 0
    with pytest.raises(InputError, match=r"with no date.*status=none"):  # some never fell ill
        scenarios.read_cases("one.csv")
    table, cases = pd.read_csv("one.csv"), scenarios.read_cases("one.csv", columns={"status": None})
    np.testing.assert_array_equal([cases.onset, cases.isolated], np.floor([table["onset"], table["isolation"]]))
    np.testing.assert_array_equal(cases.infector, table["infector"].fillna(scenarios.UNLINKED))
    assert cases.known_contact[table["found_by"] == "forward"].all()
    assert 0 < cases.known_contact.sum() <= table["traced"].count()
    assert cli(*simulate, "--runs", 2, "--line-list", "two.csv").status == 0
    for command in ("spread", "review"):
        assert cli(command, "one.csv", "--scenario", "ebola", "--column", "status=none").status == 0
        assert "--runs 1" in " ".join(cli(command, "two.csv", "--scenario", "ebola").err.split())


def test_a_known_contact_may_be_given_by_the_day_of_tracing_but_not_by_a_code():
    days = {"onset": "2020-03-02", "isolated": ["2020-03-04", "2020-03-04", "2020-03-05", "never"]}
    table = pd.DataFrame({"id": [*"ABCD"], **days, "traced": ["2020-03-04", "2020-03-06", None, "2020-03-01"]})
    assert scenarios.read_cases(table).known_contact.tolist() == [1, 0, 0, 1]
    with pytest.raises(InputError, match="name the value that means yes"):
        scenarios.read_cases(table.assign(traced=[1, 2, 2, 1]))
