"""Line lists: a row for every case."""

import os
from collections.abc import Iterator

import numpy as np
from numpy.lib.recfunctions import repack_fields

from branching.days.projecting import PURPOSE, plan_for
from branching.engine.records import BACKWARD, EXTINCT, NOBODY, TIE
from branching.rules import Rules
from branching.runner import Batch, Runner, outcomes_of
from scenarios import AnyScenario, Array, DataFrame, Progress, Refusal, Scenario, choose_seed, csv_text, limits, saving

_CASES_PER_FRAME = 20_000  # making a frame costs as much as listing thousands of cases


def _rules_at(rules: Rules, cases: Array, begun: Array, times: Array) -> Array:
    """[case]: those in force for each at its own time. `begun` [case, change] is when each began in its run."""
    sim, columns = rules.simulation, ["from_exposure", "quarantine_duration", "ring"]
    if rules.versions is None:
        return sim
    changes = sim["changes"][: sim["change_count"]]
    starts = begun[:, : len(changes)] + cases["rollout"][:, None] * changes["over"]
    applied = (times[:, None] + TIE >= starts) @ (1 << np.arange(len(changes)))
    return np.asarray(repack_fields(rules.versions[columns])[sim["version_of"][applied]])


def _frame(runner: Runner, first_run: int, runs: list[Batch]) -> DataFrame:
    import pandas as pd

    scenario, rules = runner.scenario, runner.rules
    cases = np.concatenate([run.cases for run in runs if run.cases is not None])
    outcomes = outcomes_of(runs)
    sizes = outcomes["cases"]
    stop = np.repeat(np.where(outcomes["ending"] == EXTINCT, 1e300, outcomes["last_infection"]), sizes)

    def happened(times: Array, condition: Array | bool = True) -> Array:
        return np.where(condition & (times <= stop), times, np.nan)

    index, traced = cases["infector"] == NOBODY, happened(cases["reached"])
    followed, aborted = cases["followed"], cases["aborted"] & ~np.isnan(traced)
    found = happened(np.where(followed, cases["reached"], cases["isolated"]))
    by_trace = np.where(cases["reached_by"] == BACKWARD, "backward", "forward")
    how = np.where(followed, by_trace, np.where(cases["isolated"] < cases["self_report"], "screening", "symptoms"))
    ring = np.where(followed, cases["reached"], cases["forward_at"])
    begun = np.repeat([run.starts for run in runs], sizes, axis=0)
    when_reached, when_ringed = (_rules_at(rules, cases, begun, times) for times in (cases["reached"], ring))
    from_exposure = when_reached["from_exposure"] & (cases["reached_by"] != BACKWARD)
    freed = cases["isolated"] + scenario.isolation.duration
    last_day = np.where(from_exposure, cases["infected"], cases["reached"]) + when_reached["quarantine_duration"]
    released = np.minimum(last_day, freed)
    is_quarantined = cases["obeys_quarantine"] & (released > cases["reached"])
    settings = np.array([setting.name for setting in scenario.resolved_settings()], object)
    columns = {
        "run": np.repeat(first_run + np.arange(len(runs)), sizes),
        "case": np.arange(len(cases)) - np.repeat(np.cumsum(sizes) - sizes, sizes),
        "infector": pd.arrays.IntegerArray(cases["infector"].astype(np.int64), index),
        "generation": cases["generation"],
        "age_group": np.array(scenario.population.age_groups, object)[cases["age"]],
        "setting": np.where(index, np.array(None), settings[cases["setting"]]),
        "environmental": cases["environmental"],
        "symptomatic": cases["symptomatic"],
        "has_app": cases["has_app"],
        "obeys_isolation": cases["obeys_isolation"],
        "obeys_quarantine": cases["obeys_quarantine"],
        "shed": happened(cases["shed"], ~index),
        "infection": cases["infected"],
        "onset": happened(cases["onset"], cases["symptomatic"] & ~aborted),
        "self_report": happened(cases["self_report"], ~aborted),
        "traced": traced,
        "traced_by": np.where(np.isnan(traced), np.array(None), by_trace),
        "found": found,
        "found_by": np.where(np.isnan(found), np.array(None), how),
        "quarantine": happened(traced, is_quarantined),
        "test": happened(cases["tested"]),
        "positive_result": happened(cases["confirmed"]),
        "isolation": happened(cases["isolated"]),
        "tests": np.where(cases["tested"] <= stop, cases["tests"], 0),
        "quarantine_end": happened(released, is_quarantined),
        "isolation_end": happened(freed),
        "aborted": aborted,
        "ring_vaccinated": happened(ring, when_ringed["ring"] > 0),
    }
    frame = pd.DataFrame(columns)
    return frame if scenario.settings else frame.drop(columns=["age_group", "setting"])


def _frames(
    scenario: AnyScenario, runs: int, seed: int, progress: Progress | None, days: int | None = None
) -> Iterator[DataFrame]:
    if not isinstance(scenario, Scenario):
        raise Refusal.ONE_GENERATION.error(missing="chains of infection to list")
    numbers = range(limits.whole_number("runs", runs, 1, limits.RUNS))
    runner = Runner(scenario, choose_seed(seed), None, progress)
    held, listed = list[Batch](), 0
    purpose, plan = "outbreak", {}
    if days is not None:
        purpose, plan = PURPOSE, plan_for(runner, limits.whole_number("days", days, 1, limits.PROJECTED_DAYS))
    for done, run in enumerate(runner.play(purpose, numbers, plan, keep_cases=True), 1):
        held.append(run)
        if runner.cases_simulated - listed >= _CASES_PER_FRAME or done == len(numbers):
            yield _frame(runner, done - len(held), held)
            held, listed = [], runner.cases_simulated


def line_list(scenario: AnyScenario, runs: int = 1, seed: int | None = None, *, days: int | None = None) -> DataFrame:
    """Every case of the first runs that `simulate` plays with a seed.

    Parameters
    ----------
    scenario
        An outbreak scenario.
    runs
        How many runs to list.
    seed
        Without it one is chosen. It is kept in the frame's `attrs["seed"]`.
    days
        List the runs of a projection of so many days instead, which have imports too.

    Returns
    -------
    pandas.DataFrame
        A row per case. Times are days from the start, and NaN for what had not happened when the run stopped.

    Raises
    ------
    UnsupportedError
        For a survey scenario.
    """
    import pandas as pd

    seed = choose_seed(seed)
    frame = pd.concat(_frames(scenario, runs, seed, None, days), ignore_index=True)
    frame.attrs["seed"] = seed
    return frame


def write_line_list(
    scenario: AnyScenario, path: str | os.PathLike[str], runs: int, seed: int, *, progress: Progress | None = None
) -> None:
    """Write the line list as CSV, holding only a few runs in memory at a time.

    Parameters
    ----------
    scenario, runs, seed
        As for `line_list`.
    path
        The file to write.
    progress
        Called with the runs done and the total.

    Raises
    ------
    InputError
        If the file cannot be written, or the scenario is a survey.
    """
    with saving(path) as file:
        for part, frame in enumerate(_frames(scenario, runs, seed, progress)):
            file.write(csv_text(frame, header=part == 0).encode("utf-8"))
