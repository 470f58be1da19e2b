"""No value drops a prior, and no prior undoes a value, without a word."""

from pathlib import Path

import pytest
from helpers import preset

import compare

SHAPE_AND_SCALE = {
    "disease.incubation.shape": {"low": 2, "high": 8},
    "disease.incubation.scale": {"low": 0.8, "high": 2},
}
NAMED = "the priors on disease.incubation.shape and disease.incubation.scale"


def uncertain(**form):
    changes = {"disease.incubation": {"family": "gamma", **form}, "uncertainty": SHAPE_AND_SCALE}
    return preset("ferretti2020", {"uncertainty": None}).replace(changes)


GAMMA = uncertain(shape=4, scale=1.25)


@pytest.mark.parametrize(
    "command", ["solve", "threshold", "uncertainty --draws=9", "heatmap --points=2 --band=2 --json"]
)
@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("disease.r0=3", "disease.r0 drops the prior on disease.doubling_time. The other priors remain"),
        ("disease.incubation.mean=9", "the priors on disease.incubation.meanlog and disease.incubation.sdlog"),
        ("disease.asymptomatic=0.4", "drops the prior on disease.asymptomatic."),
    ],
)
def test_commands_that_use_priors_name_those_dropped(cli, command, setting, words):
    assert words in cli(*command.split(), "ferretti2020", "--set", setting).err


def test_a_file_that_extends_another_is_told_too_unless_it_removes_the_prior_itself(cli):
    Path("a.toml").write_text('version = 1\nextends = "ferretti2020"\ndisease.r0 = 3\n')
    Path("b.toml").write_text('version = 1\nextends = "a.toml"\n')
    assert "drops the prior on disease.doubling_time" in cli("uncertainty", "b.toml", "--draws=9").err
    Path("a.toml").write_text(Path("a.toml").read_text() + '[uncertainty]\n"disease.doubling_time" = "none"\n')
    assert not cli("uncertainty", "b.toml", "--draws=9").err


@pytest.mark.slow
def test_a_plain_answer_says_that_no_prior_remains(cli, monkeypatch):
    monkeypatch.setattr("compare.studies.report._by_theory", lambda found, *_: found)
    GAMMA.save("s.toml")
    for command in ("solve", "report"):
        assert f"{NAMED}. No prior remains." in cli(command, "s.toml", "--set=disease.incubation.sd=2").err
    assert "the priors on “Incubation period: shape” and" in Path("report.html").read_text("utf-8")


@pytest.mark.parametrize(("name", "value"), [("sd", 2.5), ("mean", 5), ("rate", 0.8), ("family", "gamma")])
def test_a_value_that_changes_nothing_keeps_the_other_priors(name, value):
    assert GAMMA.replace({f"disease.incubation.{name}": value}).uncertainty == GAMMA.uncertainty


def test_a_value_that_the_priors_move_is_said_not_to_hold(cli):
    GAMMA.save("s.toml")
    plain, same = (
        cli("uncertainty", "s.toml", "--draws=50", "--seed=1", *more)
        for more in ([], ["--set=disease.incubation.sd=2.5"])
    )
    assert same.out.partition("Next")[0] == plain.out.partition("Next")[0]
    assert f"disease.incubation.sd does not hold in draws from {NAMED}" in same.err


def test_priors_in_another_form_do_not_undo_a_new_value():
    assert not uncertain(mean=5, sd=2.5).replace({"disease.incubation.mean": 6}).uncertainty


def test_panels_share_their_priors_and_name_those_they_replace(cli):
    found = compare.heatmap(GAMMA, points=2, panels={"disease.incubation.mean": [5, 6]})
    assert not any(panel.scenario.uncertainty for panel in found.panels)
    for option in ("--panels=disease.r0=2,3", "--x=disease.r0"):
        said = cli("heatmap", "ferretti2020", option, "--points=2", "--band=2", "--json").err
        assert "take the place of the prior on disease.doubling_time" in said
