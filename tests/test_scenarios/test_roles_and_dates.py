"""A guess about a table is tested against its values, and every refusal's advice leads to an answer."""

import datetime as dt
import io
import re
import shlex
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import ROOT
from openpyxl.utils.datetime import MAC_EPOCH
from workbooks import text_row, workbook

from scenarios import InputError, InputWarning, LeftOut, ReadOptions, read_pairs

pytestmark = pytest.mark.filterwarnings("always::scenarios.InputWarning")

FAULTS = ROOT / "tests" / "faults"
PLAIN = pd.read_csv(FAULTS / "url-source.csv", dtype=str).iloc[:, :3].set_axis(["id", "onset", "infector"], axis=1)
LINKED = PLAIN.dropna()


def assert_is_the_plain_list(pairs):
    assert np.array_equal(pairs.onsets, read_pairs(PLAIN).onsets)
    assert np.array_equal(pairs.last_onsets, pairs.onsets)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "options", "said"),
    [
        ("url-source.csv", [], "Contact_ID (as “infector”).\nColumns not read: Source."),
        ("utc-mixed.csv", [], "22:00 UTC, which are taken as the local midnight"),
        ("uuid-links.csv", ["--line-list", FAULTS / "uuid-cases.csv"], "uuid (as “id”)"),
        ("mutual-link.csv", ["--skip-incomplete"], "rows 46, 47, where the links run in a circle"),
        ("dup-unlinked.csv", [], "'90' in rows 46, 47"),
        ("caption-row.csv", [], "row 3, of captions"),
    ],
)
def test_each_export_of_one_outbreak_gives_one_answer(cli, file, options, said):
    result = cli("fit", "--scenario=ferretti2020", FAULTS / file, "--growth-rate=0", *options)
    assert said in result.out + result.err
    assert "mean 5.29 (3.65 to 7.15)" in result.out


@pytest.mark.parametrize(
    ("file", "option", "said", "figure"),
    [
        ("cited-source.csv", "--growth-rate=0", "Source is not read as source", "mean 5.32 "),
        ("shared-unread.csv", "--growth-rate=0", "with 8 sources", "mean 5.37 (3.91 to 6.89)"),
        ("week-only.csv", "--growth-rate=0", "is a Monday", "sd 2.4 (0.903 to 3.6)"),
        ("r-days.csv", "--cut-off=2024-03-26", "from 1970-01-01, as in R", "mean 4.86 "),
    ],
)
def test_silent_misreads(cli, file, option, said, figure):
    result = cli("fit", "--scenario=ferretti2020", FAULTS / file, option)
    assert said in result.out + result.err
    assert figure in result.out


def shared_sources(heading):
    table = pd.read_csv(FAULTS / "shared-unread.csv")
    return table.rename(columns={"infector.case": heading})


def test_an_infector_is_known_by_its_onsets():
    assert len(set(read_pairs(shared_sources("Index ID")).sources)) == 8
    with pytest.raises(InputError, match="give --column source=cluster, and otherwise --ignore cluster"):
        read_pairs(shared_sources("cluster"))
    assert len(set(read_pairs(shared_sources("cluster"), ignore=["cluster"]).sources)) == 80
    reports = shared_sources("source").assign(source=["one", "other"] * 40)
    with pytest.warns(InputWarning, match="one infector has one onset"):
        assert "source" in read_pairs(reports).unread


def test_codes_in_a_column_called_source_are_not_infectors():
    coded = PLAIN.drop(columns="infector").assign(source=[1, 2, 3, 1] * 11)
    with pytest.raises(InputError, match="source has values such as '1', which are not links"):
        read_pairs(coded, skip_incomplete=True)
    assert_is_the_plain_list(read_pairs(coded.assign(contact_id=PLAIN["infector"])))


def test_a_column_of_yes_and_no_is_not_a_day_of_infection():
    table = pd.DataFrame({"id": range(1, 7), "infector": [None, 1, 1, 2, 2, 3], "onset": range(5, 23, 3)})
    with pytest.warns(InputWarning, match="infection is not read as infection"):
        assert read_pairs(table.assign(infection=[1, 1, 0, 1, 1, 0])).earliest.max() < -30


def test_pairs_the_wrong_way_round_are_asked_about():
    table = pd.DataFrame({"source_onset": range(10, 22), "recipient_onset": range(5, 17)})
    with pytest.raises(InputError, match=r"recipient fell ill before the source.*--column source_onset=source_onset"):
        read_pairs(table)
    assert len(read_pairs(table, columns={"source_onset": "source_onset"})) == 12


def test_a_source_that_may_be_a_report_is_asked_about():
    table = pd.DataFrame({"source": ["A", "B"] * 20, "source_onset": 3, "recipient_onset": np.arange(40) % 9 + 5})
    with pytest.raises(InputError, match=r"too alike.*--column source=source, and otherwise --ignore source"):
        read_pairs(table)
    assert len(set(read_pairs(table, columns={"source": "source"}).sources)) == 2
    assert len(set(read_pairs(table, ignore=["source"]).sources)) == 40


def test_times_in_utc_beside_plain_dates_ask_for_the_zone():
    stamps = [f"2024-03-{10 + day}T{3 * day + 1:02}:17Z" for day in range(8)]
    table = pd.DataFrame({"source_onset": "2024-03-05", "recipient_onset": stamps})
    with pytest.raises(InputError, match=r"beside plain dates.*--time-zone"):
        read_pairs(table)
    assert np.diff(read_pairs(table, ReadOptions(time_zone="+09:00")).onsets).ravel()[[0, -1]].tolist() == [5, 13]


def test_go_data():
    kind = "LNG_REFERENCE_DATA_CATEGORY_PERSON_TYPE_"
    cases = pd.DataFrame({"id": "u" + PLAIN["id"], "visualId": "V" + PLAIN["id"], "dateOfOnset": PLAIN["onset"]})
    ends = [*(("u" + a, "CASE", "u" + b, "CASE") for a, b in zip(LINKED["infector"], LINKED["id"], strict=True))]
    ends += [("u1", "CASE", "contact", "CONTACT"), ("funeral", "EVENT", "u2", "CASE")]
    names = ["sourcePerson.id", "sourcePerson.type", "targetPerson.id", "targetPerson.type"]
    links = pd.DataFrame([(a, kind + b, c, kind + d) for a, b, c, d in ends], columns=names)
    pairs = read_pairs(links.assign(id=[f"r{n}" for n in range(len(links))]), line_list=cases)
    assert_is_the_plain_list(pairs)
    assert dict(pairs.left_out) == {LeftOut.NO_INFECTOR: (33,), LeftOut.NOT_A_CASE: (32,)}


def test_sormas_names_a_source_by_its_case_and_a_contact_by_its_person():
    columns = {"id": PLAIN.index + 500, "uuid": "C" + PLAIN["id"], "person.uuid": "P" + PLAIN["id"]}
    cases = pd.DataFrame(columns | {"symptoms.onsetSymptom": "Fever", "symptoms.onsetDate": PLAIN["onset"]})
    contacts = pd.DataFrame({"sourceCaseUuid": "C" + LINKED["infector"], "personUuid": "P" + LINKED["id"]})
    contacts = contacts.assign(contactStatus="Converted to case")
    contacts.loc[99] = ["C1", "P-well", "Dropped"]
    assert_is_the_plain_list(read_pairs(contacts, line_list=cases))


def test_global_health_discards_cases_by_their_status():
    table = pd.read_csv(FAULTS / "url-source.csv").assign(Case_status="confirmed")
    table.loc[99] = [99, "2024-09-01", 1, "https://example.org", "discarded"]
    pairs = read_pairs(table)
    assert_is_the_plain_list(pairs)
    assert pairs.left_out[LeftOut.DISCARDED] == (46,)


def test_hxl_tags_are_skipped(tmp_path):
    header, rest = PLAIN.to_csv(index=False).split("\n", 1)
    (tmp_path / "hxl.csv").write_text(f"{header}\n#meta+id,#date +onset,\n{rest}")
    assert_is_the_plain_list(read_pairs(tmp_path / "hxl.csv"))


def onsets_as(write):
    return PLAIN.assign(onset=[write(dt.date.fromisoformat(day)) for day in PLAIN["onset"]])


@pytest.mark.parametrize(
    ("write", "precision", "note"),
    [
        (lambda day: day - dt.timedelta(day.weekday()), "week", "Monday"),
        (lambda day: day + dt.timedelta((5 - day.weekday()) % 7), "week", "Saturday, .* the week that ends"),
        (lambda day: day.replace(day=1), "month", "day 1 of a month"),
        (lambda day: day.replace(day=15), "month", "day 15 of a month"),
        (lambda day: f"{day:%G-W%V}", "week", None),
        (lambda day: f"{day:%Y-%m}", "month", None),
        (lambda day: f"{day:%B %Y}", "month", None),
    ],
)
def test_a_week_or_a_month_is_an_interval_that_holds_the_day(write, precision, note):
    pairs, exact = read_pairs(onsets_as(write)), read_pairs(PLAIN).onsets
    assert pairs.precision == precision
    assert np.all((pairs.onsets <= exact) & (exact <= pairs.last_onsets))
    assert [bool(re.search(note, each)) for each in pairs.warnings] == [True] * bool(note)


def test_precision_can_be_given_and_a_range_is_not_rounding():
    mondays = onsets_as(lambda day: day - dt.timedelta(day.weekday()))
    assert read_pairs(mondays, ReadOptions(precision="day")).precision == "day"
    ranges = mondays.rename(columns={"onset": "onset_start"}).assign(onset_end=mondays["onset"] + dt.timedelta(6))
    weeks = read_pairs(PLAIN, ReadOptions(precision="week"))
    assert np.array_equal(read_pairs(ranges).last_onsets, weeks.last_onsets)
    numbered = pd.DataFrame({"id": [1, 2], "infector": [None, 1], "epiweek": [3, 5]})
    with pytest.warns(InputWarning, match="count weeks"):
        assert read_pairs(numbered, columns={"onset": "epiweek"}).last_onsets.tolist() == [[27, 41]]


def stored_in_utc(zone):
    """Every other date is a local midnight in UTC."""
    days = pd.to_datetime(PLAIN["onset"])
    local = days.dt.tz_localize(zone).dt.tz_convert("UTC").dt.strftime("%Y-%m-%dT%H:%M:%SZ")
    return PLAIN.assign(onset=local.where(PLAIN.index % 2 == 0, PLAIN["onset"]))


@pytest.mark.parametrize("zone", ["Europe/Berlin", "Asia/Kolkata", "America/New_York", "Australia/Sydney"])
def test_local_midnights_in_utc(zone):
    assert_is_the_plain_list(read_pairs(stored_in_utc(zone)))
    assert_is_the_plain_list(read_pairs(stored_in_utc(zone), ReadOptions(time_zone=zone)))


@pytest.mark.parametrize("origin", ["1899-12-30", "1904-01-01", "1960-01-01", "1970-01-01"])
def test_numbers_count_from_the_origin_that_meets_the_cut_off(origin):
    numbers = onsets_as(lambda day: (day - dt.date.fromisoformat(origin)).days)
    assert_is_the_plain_list(read_pairs(numbers, cut_off="2024-05-10"))
    assert_is_the_plain_list(read_pairs(numbers, ReadOptions(origin=origin)))


def test_a_cut_off_in_the_wrong_year_is_pointed_out():
    with pytest.warns(InputWarning, match="over a year after"):
        read_pairs(PLAIN, cut_off="2042-05-10")


def test_workbooks_with_local_date_formats_and_wrapped_headers(tmp_path):
    book = openpyxl.Workbook()
    book.epoch = MAC_EPOCH
    for row in [list(PLAIN), *onsets_as(lambda day: (day - MAC_EPOCH.date()).days).fillna("").to_numpy().tolist()]:
        book.active.append(row)
    for cell in book.active["B"][1:]:
        cell.number_format = "mm-dd-yy"
    book.save(data := io.BytesIO())
    with zipfile.ZipFile(data) as old, zipfile.ZipFile(tmp_path / "1904.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b'numFmtId="14"', b'numFmtId="57"'))
    assert_is_the_plain_list(read_pairs(tmp_path / "1904.xlsx"))

    rows = text_row("source_x000D_\nonset", "recipient onset") + text_row("1", "6")
    (tmp_path / "wrapped.xlsx").write_bytes(workbook(rows))
    assert read_pairs(tmp_path / "wrapped.xlsx").onsets.tolist() == [[1, 6]]


def with_row(*cells):
    return pd.concat([PLAIN, pd.DataFrame([cells], columns=PLAIN.columns)])


NAMED = {"onset": "rash", "infector": "caught_from", "id": "nr"}
# Each table with the options given, what the refusal must advise, and that advice with its blanks filled in.
ADVICE = {
    "header": (PLAIN.rename(columns=NAMED), "", "names found are: nr, rash, caught_from.*roles are id, infector",
               "--column id=nr --column infector=caught_from --column onset=rash"),
    "onset": (PLAIN.rename(columns={"onset": "rash"}), "", "--column onset=NAME", "--column onset=rash"),
    "infector": (PLAIN.rename(columns={"infector": "by"}), "", "--column infector=NAME", "--column infector=by"),
    "addresses": (PLAIN.rename(columns={"infector": "by"}).assign(source="https://example.org/1"), "",
                  "source has values such as .*--column infector=NAME", "--column infector=by"),
    "two onsets": (PLAIN.assign(onset_date=PLAIN["onset"]).rename(columns={"onset": "date_onset"}), "",
                   "--column onset=NAME", "--column onset=onset_date"),
    "circle": (with_row("77", "2024-04-02", "77"), "", "--skip-incomplete", "--skip-incomplete"),
    "shared id": (with_row(LINKED["infector"].iloc[0], "2024-04-01", None), "",
                  "--skip-incomplete", "--skip-incomplete"),
    "unknown": (with_row("77", "2024-04-02", "88"), "", "--skip-incomplete", "--skip-incomplete"),
    "date line": (stored_in_utc("Pacific/Auckland"), "", "--time-zone", "--time-zone Pacific/Auckland"),
    "origin": (onsets_as(lambda day: (day - dt.date(1980, 1, 1)).days), "--cut-off 2024-06-30",
               "1970-01-01, as in R.*--origin", "--origin 1980-01-01"),
}  # fmt: skip


@pytest.mark.slow
@pytest.mark.parametrize("name", ADVICE)
def test_following_a_refusals_advice_gives_an_answer(cli, name):
    table, given, advice, followed = ADVICE[name]
    table.to_csv("cases.csv", index=False)
    command = ["fit", "cases.csv", "--scenario=ferretti2020", "--growth-rate=0", "--json", *shlex.split(given)]
    refused = cli(*command)
    assert refused.status == 2
    assert re.search(advice, refused.err), refused.err
    assert cli(*command, *shlex.split(followed)).json["mean"] == pytest.approx(5.3, abs=0.5)


@pytest.mark.parametrize("option", [{"time_zone": "Europe/Berlin"}, {"origin": "1970-01-01"}])
def test_an_option_with_nothing_to_act_on_is_refused(option):
    with pytest.raises(InputError, match="Leave it out"):
        read_pairs(PLAIN, ReadOptions(**option))


def _chain(cases=120):
    """Each case is infected by the one ten before it, five days earlier."""
    numbers = np.arange(1, cases + 1)
    onsets = pd.Timestamp("2024-01-10") + pd.to_timedelta(numbers // 2 + numbers % 3, "D")
    return pd.DataFrame({"id": numbers, "onset": onsets, "infector": np.where(numbers > 10, numbers - 10, None)})


def test_codes_that_match_the_first_cases_are_not_infectors():
    coded = _chain().drop(columns="infector").assign(source=lambda cases: (cases.id % 5 + 1).where(cases.id > 5))
    with pytest.raises(InputError, match="not links"):
        read_pairs(coded)


def test_a_column_of_founders_is_doubted():
    cases = _chain().drop(columns="infector").assign(index_case=lambda cases: (cases.id % 4 + 1).where(cases.id > 4))
    with pytest.raises(InputError, match="cluster's first case"):
        read_pairs(cases)
    assert len(set(read_pairs(cases, columns={"infector": "index_case"}).sources)) == 4


def test_the_ends_of_months_are_months():
    with pytest.warns(InputWarning, match="last day of a month"):
        pairs = read_pairs(_chain().assign(onset=lambda cases: cases.onset + pd.offsets.MonthEnd(0)))
    assert pairs.precision == "month"


@pytest.mark.slow
def test_three_months_of_onsets_overrule_the_assumed_growth(cli, tmp_path):
    _chain().assign(onset=lambda cases: cases.onset.dt.strftime("%Y-%m")).to_csv(tmp_path / "months.csv", index=False)
    assert (
        abs(cli("fit", "--scenario=ferretti2020", tmp_path / "months.csv", "--json").json["assumed"]["growth_rate"])
        < 0.03
    )


def test_midnights_of_utc_in_another_zone_keep_their_day():
    shown = _chain().assign(onset=lambda cases: (cases.onset - pd.Timedelta("4h")).dt.strftime("%Y-%m-%dT%H:%M-04:00"))
    with pytest.warns(InputWarning, match="midnight in UTC"):
        assert np.array_equal(read_pairs(shown).onsets, read_pairs(_chain()).onsets)


def test_a_heading_whose_words_run_together():
    assert_is_the_plain_list(read_pairs(PLAIN.rename(columns={"onset": "DATEOFONSET"})))


def test_a_row_of_totals_is_not_a_pair():
    table = pd.DataFrame({"pair": ["a", "b", "Total"], "source_onset": [1, 2, 3], "recipient_onset": [5, 6, 11]})
    assert read_pairs(table).labels == ("a", "b")


def test_the_last_moment_that_a_database_can_hold_is_no_crash():
    with pytest.raises(InputError, match="span over"):
        read_pairs(pd.DataFrame({"source_onset": ["2020-03-01"], "recipient_onset": ["9999-12-31T23:59-05:00"]}))
