"""What a reader meets first: a command's opening, the help, the keys and a notebook."""

import re

import pytest
from helpers import preset

import compare
import renewal
import scenarios
from compare.cli.commands import app
from renewal.solution import PROVIDES
from scenarios.quantities import CASES_BY_DAY


@pytest.mark.parametrize(
    ("command", "opening"),
    [
        ("solve hellewell2020", "No, these measures do not stop"),
        ("simulate hellewell2020 --runs=50 --seed=1", "No, these measures do not stop"),
        ("check kucharski2020/app --seed=1", "Verdict: agree"),
        ("elasticities ferretti2020", "The step that would gain most"),
        ("uncertainty ferretti2020 --draws=50 --seed=1", "R is below 1 in"),
        ("heatmap ferretti2020 --points=5 --out=r.csv", "The outbreak is controlled in"),
    ],
)
def test_a_command_opens_with_its_answer_and_fits_a_screen(cli, command, opening):
    printed = cli(*command.split()).out
    assert printed.startswith(opening)
    assert len(printed.splitlines()) <= 30
    suggested = re.findall(r"`containable (\S+)", printed.rpartition("\nNext")[2])
    assert suggested
    assert all(cli(name, "--help").status == 0 for name in suggested)


def test_the_help_lists_every_command_under_a_question(cli):
    groups = cli("--help").out.partition("Where do I start?\n")[2]
    assert len(re.findall(r"^  [a-z]", groups, re.MULTILINE)) == len(app.registered_commands)


def test_the_help_opens_with_the_five_commands_that_a_newcomer_needs(cli):
    listed = cli("--help").out.partition("Show this message and exit.")[2].strip()
    first_group = listed.partition("\n\n")[0]
    assert re.findall(r"^  (\S+)", first_group, re.MULTILINE) == ["solve", "threshold", "check", "heatmap", "forecast"]


def test_keys_are_found_by_name_by_meaning_and_despite_a_slip(cli):
    for text, key in {
        "window": "tracing.manual.window",
        "superspreading": "disease.dispersion",
        "imune": "population.immune",
    }.items():
        assert key in [row["key"] for row in cli("keys", text, "--json").json["keys"]]
    assert cli("keys", "zzz", "--json").json == {"keys": []}
    listed = set(compare.keys()["key"])
    assert {key.name for key in preset("ferretti2020").list_keys() if key.meaning} <= listed


def test_a_notebook_shows_a_table_and_any_figure():
    scenario = preset("ferretti2020", {"name": "<b>"})
    assert "<td>Reproduction number R</td>" in renewal.solve(scenario)._repr_html_()
    for result in (compare.heatmap(scenario, points=3), compare.project(scenario, 10, 20, 1)):
        shown = result._repr_html_()
        assert ("<table" in shown, "<img" in shown, "<b>" in shown) == (True, True, False)


def test_solve_does_not_work_out_what_it_does_not_show(cli, monkeypatch):
    asked = []
    monkeypatch.setitem(PROVIDES, CASES_BY_DAY[30], lambda *_: asked.append(30) or scenarios.Answer(1.0, 0.0))
    assert (cli("solve", "hellewell2020").status, asked) == (0, [])
    assert (cli("solve", "hellewell2020", "--all").status, asked) == (0, [30])
