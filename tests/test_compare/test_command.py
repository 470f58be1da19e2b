import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from helpers import preset

import scenarios


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("solve ferretti2020 --set isolation.compliance=1.2", ["isolation.compliance", "1.2", "0 to 1"]),
        ("simulate ferretti2020 --set isolation.delay=-1", ["isolation.delay", "-1", "0 or more"]),
        ("check ferretti2020 --set disease.r0=nan", ["disease.r0", "nan", "give a number"]),
        (
            "show ferretti2020 --set isolation.complaince=1",
            ["isolation.complaince", "Did you mean isolation.compliance"],
        ),
        ("solve absent.toml", ["absent.toml", "Check the path"]),
        ("solve feretti2020", ["feretti2020", "Did you mean ferretti2020"]),
        ("solve ferretti2020 --set isolation.delay", ["KEY=VALUE"]),
        ("solve ferretti2020 --method best", ["best", "exact or published"]),
        ("solve plank2020", ["settings.home.household", "simulate"]),
        ("threshold ferretti2020 --vary tracing.backward", ["tracing.backward", "numeric"]),
        ("threshold ferretti2020 --vary isolation.compliance --between 0 2", ["isolation.compliance", "0 to 1"]),
        ("simulate ferretti2020 --runs 0", ["runs", "10,000,000"]),
        ("simulate ferretti2020 --seed -1", ["seed"]),
        ("heatmap ferretti2020 --points 100000", ["points", "1,001"]),
        ("heatmap ferretti2020 --out map.docx", [".png"]),
        ("sweep ferretti2020 --grid isolation.dealy=0:3:4", ["isolation.delay"]),
        ("sweep ferretti2020 --grid isolation.delay=0:3:100000 --grid disease.r0=1:3:100000", ["cells"]),
        ("reproduce smith2020", ["smith2020"]),
        ("fit absent.csv", ["absent.csv"]),
    ],
)
def test_bad_input_gets_one_message_and_status_2(cli, command, words):
    result = cli(*command.split())
    assert (result.status, result.out, len(result.err.splitlines())) == (2, "", 1)
    assert all(word in result.err for word in words), result.err


def test_a_key_with_no_effect_is_pointed_out(cli):
    assert "no effect" in cli("solve", "ferretti2020", "--set=testing.sensitivity=0.5").err


@pytest.mark.parametrize("arguments", [["--help"], ["solve", "ferretti2020"]])
def test_starting_loads_nothing_heavy(arguments):
    program = f"import sys, compare.cli\ntry: compare.cli.main({arguments})\nfinally: print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout.split()
    assert "renewal" in loaded
    assert not {"numba", "sympy", "matplotlib", "pandas", "scipy.stats"} & set(loaded)


def test_show_prints_a_file_that_loads(cli):
    shown = cli("show", "plank2020", "--set=isolation.delay=2").out
    assert scenarios.from_toml(shown) == preset("plank2020", {"isolation.delay": 2})
    assert "# disease.incubation: mean 5.51, sd 2.29, median 5.2" in shown
    assert cli("show", "bradshaw2020", "--json").json["tracing"]["manual"]["capacity"] == "inf"
    assert len(cli("presets", "--json").json["presets"]) == len(scenarios.presets())


def test_new_never_overwrites(cli):
    assert cli("new", "mine.toml").status == 0
    assert cli("uncertainty", "mine.toml", "--draws=50", "--json").json["r0"]["median"] == pytest.approx(2, rel=0.1)
    Path("mine.toml").write_text("my work")
    assert (cli("new", "mine.toml").status, Path("mine.toml").read_text()) == (2, "my work")


def test_simulate_gives_every_quantity_and_a_matching_line_list(cli):
    result = cli("simulate", "ferretti2020", "--runs=20", "--line-list=cases.csv", "--json").json
    names = [
        "reproduction_number",
        "growth_rate",
        "max_controllable_r0",
        "control_probability",
        "cases_by_day_30",
        "mean_offspring_per_run",
    ]
    for found in [result[name] for name in names] + result["generation_sizes"]:
        assert found["low"] <= found["value"] <= found["high"]
    assert (pd.read_csv("cases.csv")["infection"] <= 30).sum() == pytest.approx(
        400 * result["cases_by_day_30"]["value"]
    )


def test_a_heatmap_has_a_row_per_y(cli):
    result = cli(
        "heatmap", "ferretti2020", "--x=isolation.delay", "--y=disease.incubation.sdlog", "--points=4", "--json"
    ).json
    cell = [f"--set=isolation.delay={result['x'][1]}", f"--set=disease.incubation.sdlog={result['y'][2]}"]
    assert result["growth_rate"][2][1] == pytest.approx(
        cli("solve", "ferretti2020", *cell, "--json").json["growth_rate"], abs=1e-6
    )


def test_a_survey_through_the_same_commands(cli):
    solved = cli("solve", "kucharski2020/app", "--incidence=1000", "--json").json
    assert solved["quarantined_per_day"] == pytest.approx(900 * solved["quarantined_per_detected_case"])
    needed = cli("threshold", "kucharski2020/acquaintance-app", "--vary=distancing.working_from_home", "--json").json[
        "threshold"
    ]
    at_it = cli(
        "solve", "kucharski2020/acquaintance-app", f"--set=distancing.working_from_home={needed}", "--json"
    ).json
    assert at_it["reproduction_number"] == pytest.approx(1, abs=1e-5)
    assert "Quarantined per detected case: median" in cli("simulate", "kucharski2020/app", "--runs=1000").out
