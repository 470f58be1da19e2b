import functools
import inspect
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, Z_LIMIT, first_few, preset

import branching
import scenarios
from compare.present.plots import papers
from compare.studies.papers import bradshaw, ferretti, hellewell, kucharski, plank
from compare.studies.papers.workbench import Workbench, judge
from scenarios.workers import Meter
from validation.hellewell_causes import measure

DATA = ROOT / "scenarios" / "data"
pytestmark = pytest.mark.slow


@functools.cache
def tabulate(paper):
    """`paper` is its module, or its function where two share one."""
    bench = Workbench(True, 1, Meter(None))
    compare_values = getattr(paper, "tabulate", paper)
    with mock.patch.object(inspect.getmodule(compare_values), "judge", wraps=judge) as spy:
        compare_values(bench)
    return bench, {call.args[0]: call for call in spy.call_args_list}


def tabulated(paper):
    return tabulate(paper)[0]


def sizes_offered(paper):
    """The causes put forward for each row, since whether one fits can depend on the seed."""
    offered = {name: call.kwargs.get("causes", []) for name, call in tabulate(paper)[1].items()}
    return {name: [(cause.low, cause.high) for cause in causes] for name, causes in offered.items() if causes}


def rows_of(paper):
    return {row.name: row for row in tabulated(paper).rows}


def assert_near(row, truth, se=0.0, rounding=0.0):
    assert abs(row.computed - truth) <= rounding + Z_LIMIT * np.hypot(row.se or 0, se), row


@pytest.mark.parametrize(
    ("paper", "name", "rounding"),
    [
        (ferretti, "Table 2: R0, median", 0.05),
        (ferretti, "Table 2: Symptomatic share, 2.5%", 0.005),
        (ferretti, "θ, point value", 0.005),
        (hellewell, "Outbreaks controlled: R0 = 2.5, 80% traced", 0),
        (bradshaw.tabulate_2020, "Figure 2a: fall from a 7-day window", 0.05),
        (bradshaw.tabulate_2020, "Figure 2e: best control, manual", 0),
        (plank, "Isolation: R_eff", 0.05),
        (plank, "Manual tracing: R_eff", 0.005),
        (plank, "Manual tracing: cases by day 30", 0.5),
        (plank, "Manual tracing: probability of elimination", 0.005),
        (plank, "Table 2: R_eff, card, 40% uptake", 0.005),
        (kucharski, "Table 3: app, R", 0.05),
        (kucharski, "Table 3: full-tracing, R", 0.005),
        (kucharski, "Table 4: app, per day at 20,000 cases", 5_000),
    ],
)
def test_no_more_is_allowed_for_rounding_than_the_papers_last_digit(paper, name, rounding):
    assert tabulate(paper)[1][name].args[3] == pytest.approx(rounding)


def test_ferretti_differs_only_by_its_rounded_doubling_time():
    rows = rows_of(ferretti)
    symptomatic = rows.pop("Table 2: Symptomatic, point value")
    assert (symptomatic.published, symptomatic.computed) == (0.8, pytest.approx(0.749, abs=5e-4))
    assert [cause.low for cause in symptomatic.causes] == [pytest.approx(-0.005, abs=5e-4)]
    assert [name for name, row in rows.items() if row.status == "differs"] == []
    assert len(rows) == 42
    # From a separate implementation.
    for name, values in {"Table 2: R0": (2.05, 1.75, 2.55), "Table 2: Environmental": (0.38, 0.04, 1.28)}.items():
        for statistic, value in zip(("median", "2.5%", "97.5%"), values, strict=True):
            assert_near(rows[f"{name}, {statistic}"], value, rounding=0.005)
    # A median of 10,000 near-normal draws, with a 95% interval 0.8 wide, has an error of 0.0026.
    assert 0.001 < rows["Table 2: R0, median"].se < 0.005


def test_the_twelve_week_preset_changes_only_the_cap_on_days():
    assert (
        scenarios.load("hellewell2020/12-weeks").outbreak == preset("hellewell2020", {"outbreak.max_days": 84}).outbreak
    )


def test_hellewell_is_set_beside_the_papers_own_points():
    rows = rows_of(hellewell)
    assert len(rows) == 18
    headline = rows["Outbreaks controlled: R0 = 2.5, 80% traced"]
    assert (headline.published, headline.published_se) == (0.871, pytest.approx(0.0106, abs=1e-4))
    assert_near(headline, 0.90, rounding=0.005)
    separate = pd.read_csv(DATA / "hellewell2020_causes.csv")["our_rules"]
    for row, share in zip(rows.values(), separate, strict=False):
        assert_near(row, share, np.sqrt(share * (1 - share) / 5_000))
    gap = np.mean([abs(row.computed - row.published) for row in rows.values()])
    assert f"18 points is {gap:.3f}" in tabulated(hellewell).notes[0]


def test_hellewells_gaps_are_those_of_its_two_causes():
    rows, offered = tabulated(hellewell).rows, sizes_offered(hellewell)
    assert offered["Outbreaks controlled: R0 = 2.5, 60% traced"] == [(0.0176, 0.0176), (-0.0826, -0.0826)]
    for row in rows:
        left = row.computed - row.published - sum(low for low, _ in offered[row.name])
        assert abs(left) <= Z_LIMIT * np.sqrt(
            1.4 * row.se**2 + row.published_se**2
        )  # the sizes add 0.4 of our variance
    definition, shared_delay = next(row for row in rows if row.explained).causes
    assert "weeks 12 to 16" in definition.text
    assert "one delay" in shared_delay.text


def test_all_of_hellewells_points_are_played_with_their_own_keys():
    bench = Workbench(False, 1, Meter(None))
    points = {(p["curve"], p[hellewell.TRACED]): p for p in hellewell.published_points(bench).to_dict("records")}
    assert len(points) == 54
    assert len({hellewell.CURVE_NAMES[curve] for curve, _ in points}) == 9
    with mock.patch.object(bench, "simulate", lambda scenario, runs: scenario):
        played = {place: hellewell.simulated(bench, point) for place, point in points.items()}
    assert (played["n40", 0.6].outbreak.index_cases, points["n40", 0.6]["published"]) == (40, 0.211)
    assert played["asym10", 1].disease.asymptomatic == 0.1
    assert played["long", 0].isolation.delay.parameters["scale"] == 9.483875


@pytest.mark.long
def test_the_stored_sizes_of_hellewells_causes_can_be_measured_again():
    key = ["curve", "tracing.manual.success"]
    stored = pd.read_csv(DATA / "hellewell2020_causes.csv").set_index(key).loc["pre1", 0.6]
    point = pd.read_csv(DATA / "hellewell2020_control.csv").set_index(key, drop=False).loc["pre1", 0.6]
    again = measure(point, 2_000, seed=1)
    allowed = Z_LIMIT * np.hypot(again["se"], stored["se"])
    assert allowed < abs(stored["shared_delay"])
    for name in ("our_rules", "definition", "shared_delay"):
        assert again[name] == pytest.approx(stored[name], abs=allowed)


def test_bradshaw2020_meets_its_text_and_blames_the_slip_only_as_written():
    rows = rows_of(bradshaw.tabulate_2020)
    written, imitated = (
        rows.pop(f"Figure 3c: R_eff with a 5% sensitive test, {v}") for v in ("as written", "imitated")
    )
    assert_near(written, 2.22, written.published_se)  # next to no tracing, so the authors' value with none
    assert written.published == 1.8
    assert sizes_offered(bradshaw.tabulate_2020) == {written.name: [pytest.approx((2.29 - 1.80,) * 2)]}
    assert (imitated.computed < 1.5, imitated.explained) == (True, False)
    assert written.published_se == pytest.approx(written.se * np.sqrt(300 / 1_000))
    high_r0 = rows.pop("Figure 4: control at R0 = 3.5, hybrid")
    assert (high_r0.relation, high_r0.published, high_r0.causes) == ("at most", 0.1, ())
    assert [row.status for row in rows.values()] == ["matches"] * 12
    assert {name[:9]: row.relation for name, row in rows.items() if row.relation != "about"} == {
        "Figure 2a": "at least",
        "Figure 2b": "at most",
        "Figure 2d": "at least",
        "Figure 2e": "at most",
    }


@pytest.mark.long
def test_bradshaw2021_falls_as_in_a_separate_implementation():
    rows = tabulated(bradshaw.tabulate_2021).rows
    written, imitated = rows[0::2], rows[1::2]
    assert all(row.name.endswith("as written") for row in written)
    for row, fall in zip(written + imitated, (0.08, 0.05, 0.18, 0.24, 0.14, 0.07, 0.31, 0.42), strict=True):
        assert_near(row, fall, 0.013)
        assert row.published_se == pytest.approx(row.se * np.sqrt(600 / 1_000))
    claims = [("at least", 0.1), ("about", 0.1), ("at least", 0.2), ("at least", 0.35)]
    assert [(row.relation, row.published) for row in imitated] == claims
    assert [row.status for row in imitated] == ["matches"] * 4
    slips = (0.08 - 0.14, 0.05 - 0.07, 0.18 - 0.31, 0.24 - 0.42)
    expected = {row.name: [pytest.approx((slip, slip))] for row, slip in zip(written, slips, strict=True)}
    assert sizes_offered(bradshaw.tabulate_2021) == expected


def test_plank_follows_its_description_and_claims_no_cause():
    rows = rows_of(plank)
    expected = {  # the paper's, and a separate implementation's to within 0.02
        "No control: R_eff": (2.6, 2.32),
        "Isolation: R_eff": (2.4, 2.08),
        "Manual tracing: R_eff": (1.55, 1.77),
        "Manual and digital: R_eff": (1.22, 1.50),
        "Quarantine stops 80%: R_eff": (1.12, 1.41),
        "Second-order tracing: R_eff": (1.05, 1.33),
        "Digital only: R_eff": (1.46, 1.62),
        "Table 2: R_eff, centralised app, 80% uptake": (1.12, 1.41),
    }
    for name, (published, separate) in expected.items():
        assert (rows[name].published, rows[name].explained) == (published, False)
        assert_near(rows[name], separate, rounding=0.02)
    # Uptake counts at both ends of a link, so 40% of people on a 90% app reach fewer than 80% on a 40% one.
    assert (
        rows["Table 2: R_eff, centralised app, 40% uptake"].computed
        > rows["Table 2: R_eff, QR codes, 80% uptake"].computed
    )
    elimination = rows["Isolation: probability of elimination"]
    assert elimination.status == "matches"
    # Just over half of the runs reach 1,000 cases, so 100,000 cases are about 185 runs.
    assert elimination.published_se == pytest.approx(np.sqrt(0.25 / 185), rel=0.1)


def test_kucharski_meets_tables_3_and_4_as_closely_as_the_manual_says():
    rows = rows_of(kucharski)
    assert len(rows) == 84
    for name, row in rows.items():
        if name.endswith(", R"):
            assert abs(row.computed - row.published) < 0.08
            assert row.explained is not False
        elif name.endswith("reduction"):
            assert abs(row.computed - row.published) < 0.03
        elif name.endswith("R > 1"):
            assert_near(row, row.published, rounding=0.015)
            assert row.published_se == pytest.approx(np.sqrt(row.computed * (1 - row.computed) / 20_000), rel=0.05)
        elif "per day" in name:
            assert row.computed == pytest.approx(row.published, rel=0.12)
        else:
            assert row.computed == pytest.approx(row.published, rel=0.15, abs=1)


def test_kucharskis_slips_explain_only_a_slightly_higher_r():
    rows = rows_of(kucharski)
    assert sizes_offered(kucharski) == {
        f"Table 3: {name}, {quantity}": [pytest.approx(size)]
        for name in kucharski.TABLE_3
        for quantity, size in (("R", (0, 0.06)), ("reduction", (-0.06 / 2.6, 0)))
    }
    assert rows["Table 3: acquaintance-app, reduction"].explained is True
    assert rows["Table 4: app, per day at 20,000 cases"].explained is False
    assert rows["Table 4: acquaintance-tracing, 95% per detected case"].explained is False
    assert rows["Table 4: work-tracing, per day at 5,000 cases"].status == "matches"  # 135,322 rounds to 140,000


@pytest.mark.long
def test_another_survey_does_not_inherit_the_papers_causes(cli):
    Path("busy.csv").write_text("age,home,work,other\n" + "10,2,40,3\n" * 5 + "40,2,40,3\n" * 5)
    found = cli("reproduce", "kucharski2020", "--quick", "--survey=busy.csv", "--seed=1", "--json").json
    none = found["rows"][0]
    # 80.8% of full infectiousness on average, over 2 contacts at 20% and 5 days of 43 at 6%.
    assert (none["published"], none["computed"]) == (2.6, pytest.approx(0.808 * (2 * 0.2 + 5 * 43 * 0.06)))
    assert (none["status"], none["explained"], none["causes"]) == ("differs", False, [])
    assert none["reason"].startswith("not explained")
    assert none["published_se"] == rows_of(kucharski)["Table 3: none, R"].published_se
    assert not any(row["explained"] for row in found["rows"])
    assert "no known cause applies" in found["notes"][0]


@pytest.mark.long
def test_the_command_prints_each_cause_with_its_size(cli):
    lines = cli("reproduce", "kucharski2020", "--quick", "--out=paper", "--seed=1", "--all").out.splitlines()
    lines = [" ".join(line.split()) for line in lines]
    assert "Table 3: none, R 2.6 (se 0.03) 2.58 matches" in lines
    assert "Table 3: acquaintance-app-limit, R 0.87 (se 0.01) 0.909 differs: 0 to +0.06 from [1]" in lines
    assert "Table 4: app, 5% per detected case 1 0 differs: not explained" in lines
    assert "[1] two slips in the authors' program lower its R" in lines
    table = pd.read_csv("paper/table.csv")
    matching, explained = (table["status"] == "matches").sum(), table["explained"].sum()
    tally = f"matching {matching}, differing by a known cause {explained}, not explained {84 - matching - explained}"
    assert f"Of 84 values: {tally}." in lines
    assert len(list(Path("paper").glob("*.png"))) == 2


@pytest.fixture
def few_runs(monkeypatch):
    simulate = Workbench.simulate
    monkeypatch.setattr(
        Workbench, "simulate", lambda self, scenario, runs, *rest: simulate(self, scenario, (3, 3), *rest)
    )


@pytest.mark.usefixtures("few_runs")
@pytest.mark.parametrize(
    ("paper", "images"),
    first_few(
        [("hellewell2020", 1), ("plank2020", 2), ("ferretti2020", 3), ("bradshaw2020", 4), ("bradshaw2021", 4)], 2
    ),
)
def test_reproduce_writes_the_files_that_it_lists(cli, paper, images):
    found = cli("reproduce", paper, "--quick", "--out=paper", "--seed=1", "--json").json
    assert sorted(map(Path, found["files"])) == sorted(Path("paper").iterdir())
    assert len(found["files"]) == images + 1
    assert pd.read_csv("paper/table.csv")["status"].tolist() == [row["status"] for row in found["rows"]]


def test_hellewells_figure_draws_the_tables_values_and_no_theory():
    bench = tabulated(hellewell)
    lines = dict(papers.draw_hellewell(bench))["control-by-share-traced.png"].axes[0].lines
    drawn = {(line.get_marker() == "x", line.get_color()): line for line in lines}
    assert len(lines) == 6
    for (is_published, colour), line in drawn.items():
        rows = [row for row in bench.rows if drawn[False, colour].get_label() in row.name]
        assert list(line.get_ydata()) == [row.published if is_published else row.computed for row in rows]


def test_kucharskis_table_4_has_the_error_of_20000_cases():
    rows = rows_of(kucharski)
    many = branching.simulate(preset("kucharski2020/full-tracing", {"quarantine.counting": "five-days"}), 500_000, 1)
    daily = rows["Table 4: full-tracing, per day at 1,000 cases"]
    assert daily.published_se == pytest.approx(5 * many.quarantined_per_day(1_000).se, rel=0.2)
    upper = rows["Table 4: full-tracing, 95% per detected case"]
    assert upper.published_se == pytest.approx(upper.se * np.sqrt(10))
    assert upper.published_se > 0


def test_ferrettis_figure_3_uses_the_papers_kernel():
    with mock.patch.object(papers, "heatmap") as heatmap:
        drawn = dict(papers.draw_ferretti(Workbench(True, 1, Meter(None))))
    methods = [call.kwargs["method"] for call in heatmap.call_args_list]
    assert list(zip(list(drawn)[1:], methods, strict=True)) == [
        ("figure3.png", "published"),
        ("figure3-exact.png", "exact"),
    ]


def test_bradshaws_lines_are_named_for_the_tracing_that_they_use():
    for name, how in papers._STRATEGIES.items():
        tracing = bradshaw.strategy(*how).tracing
        assert tracing.backward == ("both ways" in name)
        assert (tracing.manual.success > 0) == name.startswith(("Manual", "Hybrid"))
        assert (tracing.digital.success > 0) == name.startswith(("Digital", "Hybrid"))
