"""Faults of an earlier release that show only in a rare setting, which each test here makes."""

import html
import os
import re
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest
from helpers import ROOT, preset

import compare
import renewal
import scenarios

# On Windows a process keeps its parent's id after the parent has gone.
ONE_PARENT_FOR_LIFE = """
import os

def freeze(ask=os.getppid):
    parent = ask()
    os.getppid = lambda: parent

freeze()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=freeze)
"""
WAITING_PARENT = """
import os, time
from scenarios.workers import processes

with processes(1) as started:
    print(*started.map(lambda _: os.getpid(), [0]), flush=True)
    time.sleep(600)
"""
# Numba is loaded as a later release might be, with one name changed throughout its source.
RENAMING = r"""
import re, sys
from importlib.machinery import SourceFileLoader

name, get_code = re.compile(rf"\b{sys.argv[1]}\b".encode()), SourceFileLoader.get_code

def renamed(loader, module):
    if module.startswith("numba.") and name.search(source := loader.get_data(loader.path)):
        return loader.source_to_code(name.sub(rb"\g<0>_renamed", source), loader.path)
    return get_code(loader, module)

SourceFileLoader.get_code = renamed

from branching.engine.compiling import entry_point
from small.entry import play

print(entry_point(play, 2.0)(2.0))
"""
SMALL_ENGINE = """
from branching.engine.compiling import kernel

@kernel
def triple(x):
    return 3 * x

def play(x):
    return triple(x)
"""


def importing_from(folder):
    return os.environ | {"PYTHONPATH": os.pathsep.join([str(folder), str(ROOT)])}


@pytest.mark.filterwarnings("ignore::scenarios.InputWarning")
@pytest.mark.parametrize(("name", "since"), [("dates-sound.csv", "2025-02-24"), ("onset-only.csv", None)])
def test_a_prediction_from_a_delay_that_was_not_measured_is_not_given_as_exact(name, since):
    cases = scenarios.read_cases(ROOT / "tests" / "faults" / name, since=since)
    found = compare.review(cases, preset("ferretti2020", {"uncertainty": None}), steps=False)
    assert found.isolation_delay.value is None
    assert found.predicted_r.high > 1.3 * found.predicted_r.low


@pytest.mark.slow
def test_the_reports_forecast_draws_from_the_priors(tmp_path, monkeypatch):
    monkeypatch.setattr("compare.studies.report.solved_maps", lambda *_: None)

    def most_infections(priors):
        changes = {"disease.r0": 1, "disease.dispersion": "inf", "outbreak.index_cases": 100}
        scenario = preset("hellewell2020", changes).replace({"uncertainty": priors})
        compare.report(scenario, tmp_path / "r.html", 1, runs=200, days=28)
        page = " ".join(html.unescape(re.sub(r"<[^>]*>", " ", (tmp_path / "r.html").read_text("utf-8"))).split())
        return int(re.search(r"\([\d,]+ to ([\d,]+)\)", page.partition("How big")[2])[1].replace(",", ""))

    assert most_infections({"disease.r0": {"low": 0.65, "high": 1.55}}) > 1.2 * most_infections(None)


@pytest.mark.slow
def test_a_worker_ends_with_its_parent_where_the_parents_id_never_changes(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(ONE_PARENT_FOR_LIFE)
    command = [sys.executable, "-c", WAITING_PARENT]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=importing_from(tmp_path)) as parent:
        try:
            worker = psutil.Process(int(parent.stdout.readline()))
        finally:
            parent.kill()

    deadline = time.monotonic() + 30
    with suppress(psutil.NoSuchProcess):
        while worker.status() != psutil.STATUS_ZOMBIE:
            if time.monotonic() > deadline:
                worker.kill()
                pytest.fail("The worker outlived its parent.")
            time.sleep(0.05)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["_final_module", "_nrt", "DefaultOptions"])
def test_kernels_compile_when_a_private_name_of_numba_changes(tmp_path, name):
    (tmp_path / "small").mkdir()
    (tmp_path / "small" / "entry.py").write_text(SMALL_ENGINE)
    environment = importing_from(tmp_path) | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    done = subprocess.run([sys.executable, "-c", RENAMING, name], capture_output=True, text=True, env=environment)
    assert (done.returncode, done.stdout) == (0, "6.0\n"), done.stderr


@pytest.mark.slow
def test_a_threshold_outlives_a_value_that_misses_the_usual_tolerance():
    smallpox = scenarios.load("smallpox").replace({"disease.r0": 3.48})
    found = renewal.threshold(smallpox, "isolation.delay", warn=False)
    before, after = (
        renewal.solve(smallpox.replace({"isolation.delay": found.threshold + days}), tolerance=0.02)
        for days in (-0.3, 0.3)
    )
    assert before.reproduction_number < 1 < after.reproduction_number
    assert not found.beyond_theory


def test_a_threshold_of_a_mean_says_that_the_sd_is_held(cli):
    delay = "isolation.delay={family='gamma', mean=3, sd=1.5}"
    said = cli("threshold", "hellewell2020", "--set", delay, "--vary", "isolation.delay.mean", "--between", 1, 3).out
    assert "isolation.delay.sd stays at 1.5" in said
