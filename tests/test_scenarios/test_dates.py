"""However dates are written, they give the days meant, or an error that names the cause."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT
from hypothesis import given, settings
from hypothesis import strategies as st

from scenarios import InputError, InputWarning, LeftOut, ReadOptions, read_cases, read_pairs, write_day

pytestmark = pytest.mark.filterwarnings("error::scenarios.InputWarning")

FAULTS = ROOT / "tests" / "faults"
EXAMPLE = ROOT / "scenarios" / "data" / "example_line_list.csv"


def fault(name):
    return pd.read_csv(FAULTS / f"{name}.csv", dtype=str)


def assert_same(cases, twin):
    for field in ("onset", "isolated", "infector"):
        np.testing.assert_array_equal(getattr(cases, field), getattr(twin, field))


def spans_of(*written, **options):
    table = pd.DataFrame({"source_onset": written[0], "recipient_onset": written})
    pairs = read_pairs(table, ReadOptions(**options))
    return [
        (write_day(a, True), write_day(b, True))
        for a, b in zip(pairs.onsets[:, 1], pairs.last_onsets[:, 1], strict=True)
    ]


@pytest.mark.parametrize(
    "written",
    [
        *("2020-03-05 10:00:00 CET", "2020-03-05 CET", "2020-03-05 10:00 pm EST", "2020-03-05 10:00 GMT+1"),
        *("20200305T100000Z", "20200305T1000+0100", "5mar2020", "5 mars 2020", "5 de marzo de 2020", "5. März 2020"),
    ],
)
def test_ways_of_writing_one_day(written):
    assert spans_of(written) == [("2020-03-05", "2020-03-05")]


def test_months_in_french():
    assert_same(read_cases(FAULTS / "french-months.csv"), read_cases(FAULTS / "dates-sound.csv"))
    assert [first for first, _ in spans_of("1er juin 2020", "2 juil. 2020", "3 août 2020")] == [
        "2020-06-01",
        "2020-07-02",
        "2020-08-03",
    ]
    with pytest.raises(InputError, match="give a date"):
        spans_of("1 jui 2020")


def test_a_week_53_that_only_the_us_has_puts_every_week_on_its_calendar():
    assert spans_of("2025-W53", "2026-W01") == [("2025-12-28", "2026-01-03"), ("2026-01-04", "2026-01-10")]
    assert spans_of("2026-W01") == [("2025-12-29", "2026-01-04")]
    with pytest.raises(InputError, match="2023-W53"):
        spans_of("2023-W53")


@given(st.dates(dt.date(1950, 1, 1), dt.date(2090, 1, 1)))
@settings(max_examples=40)
def test_an_iso_week_begins_on_its_monday(day):
    assert spans_of(f"{day:%G-W%V}")[0][0] == str(day - dt.timedelta(day.weekday()))


@pytest.mark.parametrize("form", [r"\1-\2", r"\1\2", r"\2/\1"])
def test_a_year_and_a_number_are_a_week_if_the_heading_says_so(form):
    def read_as(form):
        table = fault("year-week")
        table["onset_week"] = table["onset_week"].str.replace(r"(\d+)-(\d+)", form, regex=True)
        return read_pairs(table, columns={"onset": "onset_week"})

    assert np.array_equal(read_as(form).onsets, read_as(r"\1-W\2").onsets)


def test_a_year_of_two_digits_that_may_come_first_is_asked_about():
    with pytest.raises(InputError, match=r"'24-03-06'; the year may come first or last.*--dates year-first"):
        read_pairs(FAULTS / "two-digit-year.csv")
    pairs = read_pairs(FAULTS / "two-digit-year.csv", ReadOptions(dates="year-first"))
    assert np.array_equal(pairs.onsets, read_pairs(EXAMPLE).onsets)


@pytest.mark.parametrize(("name", "cause"), [("day-as-year", "day and year"), ("day-month-swapped", "day and month")])
def test_dates_that_a_spreadsheet_has_mangled_are_refused(name, cause):
    with pytest.raises(InputError, match=f"mangled: .*{cause}"):
        read_cases(FAULTS / f"{name}.csv", skip_incomplete=True)


@given(st.integers(0, 365), st.integers(20, 400), st.integers(0, 1000))
@settings(max_examples=25)
def test_a_list_is_refused_if_and_only_if_days_and_months_are_swapped(start, length, seed):
    rng = np.random.default_rng(seed)
    onsets = start + rng.integers(0, length, 80)
    table = pd.DataFrame({"onset": onsets, "isolated": onsets + rng.poisson(3, 80)})
    table = table.map(lambda day: dt.date(2024, 1, 1) + dt.timedelta(int(day)))
    assert len(read_cases(table, cut_off=table["isolated"].max())) == 80
    swapped = table.map(lambda date: dt.date(date.year, date.day, date.month) if date.day <= 12 else date)
    if (swapped != table).any(axis=1).sum() >= 10:
        with pytest.raises(InputError, match="day and month swapped"):
            read_cases(swapped)


@pytest.mark.parametrize(
    ("name", "row"), [("many-seeds-typo", 497), ("typo-month", 301), ("mistyped-century", 22), ("unknown-code", 9)]
)
def test_one_bad_date_is_named_and_can_be_left_out(name, row):
    with pytest.raises(InputError, match=f"row {row}[:,].*--skip-incomplete"):
        read_cases(fault(name))
    with pytest.warns(InputWarning, match=f"Left out 1 incomplete row .*row {row}:"):
        assert_same(read_cases(fault(name), skip_incomplete=True), read_cases(fault(name).drop(row - 2)))


@pytest.mark.parametrize("cut_off", [None, "2025-02-28"])
@pytest.mark.parametrize(
    "dates",
    [
        *(("2024-02-11", "2024-02-12"), ("2025-01-11", "2025-02-12"), ("2025-02-11", "2025-03-22")),
        *(("99", "2025-02-12"), ("99/99/9999", "2025-02-12"), ("2025-02-30", None), ("1900-01-01", None)),
    ],
)
def test_other_slips_and_codes_are_left_out_likewise(dates, cut_off):
    table = fault("dates-sound")
    table.loc[20, ["onset", "isolated"]] = dates
    with pytest.warns(InputWarning, match="Left out 1 incomplete row .*row 22:"):
        assert_same(read_cases(table, skip_incomplete=True, cut_off=cut_off), read_cases(table.drop(20)))


def test_a_late_case_that_is_right_is_kept():
    assert len(read_cases(fault("typo-month"), cut_off="2025-07-03")) == 302
    assert len(read_cases(pd.DataFrame({"id": range(14), "onset": [*range(1, 11), 14, 21, 33, 55]}))) == 14


def test_a_link_across_a_mistyped_month_is_left_out():
    table = pd.DataFrame({"id": range(1, 61), "onset": range(60), "infector": [None] * 3 + [*range(1, 57), 2]})
    with pytest.raises(InputError, match=r"row 61: the onset is so far from the infector's.*--precision day"):
        read_cases(table)
    assert read_cases(table, ReadOptions(precision="day")).infector[-1] == 1
    with pytest.warns(InputWarning, match="Left out 1 link"):
        assert read_cases(table, skip_incomplete=True).infector[-1] == -1


def test_a_stray_onset_does_not_hide_the_growth_of_a_list():
    table = pd.read_csv(EXAMPLE)
    table.loc[len(table)] = [999, None, "2025-03-20", None, None]
    assert np.array_equal(read_pairs(table).case_onsets, read_pairs(EXAMPLE).case_onsets)


def test_a_pair_with_a_date_that_cannot_be_read_can_be_left_out():
    table = pd.DataFrame({"source_onset": [1, 2, "UN"], "recipient_onset": [5, 6, 7]})
    with pytest.warns(InputWarning, match="row 4: a date cannot be read"):
        assert read_pairs(table, skip_incomplete=True).left_out == {LeftOut.UNREADABLE_DATE: (4,)}


def test_days_with_fractions_are_the_days_in_which_they_fall():
    table = pd.DataFrame({"id": [*"ABCD"], "onset": [-0.25, 3.5, 17.6661, 18], "isolated": [0.9999, 3.75, 40.5, None]})
    cases = read_cases(table)
    np.testing.assert_array_equal([cases.onset, cases.isolated], [[-1, 3, 17, 18], [0, 3, 40, np.nan]])
    with pytest.raises(InputError, match="whole day number"):
        read_cases(table, cut_off="45.03")


@pytest.mark.parametrize(
    "onsets",
    [("28.02", "3.03", "31.13"), ("2.28", "3.14", "3.15"), ("2020.153", "2020.1612", "2020.2"), ("43.901", "43.905")],
)
def test_dates_that_pass_for_fractions_are_read_only_when_told(onsets):
    table = pd.DataFrame({"id": range(len(onsets)), "onset": onsets})
    with pytest.raises(InputError, match=r"row 2, column onset.*with fractions, give --precision day"):
        read_cases(table)
    assert read_cases(table, ReadOptions(precision="day")).onset.tolist() == [float(each) // 1 for each in onsets]
