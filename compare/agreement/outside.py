"""Checking somebody else's simulator, from a table of its runs."""

import re

import numpy as np

import renewal
from branching.estimates import Estimate, mean, missing, proportion
from compare.agreement.targets import theory_targets, under_caps
from compare.agreement.verdict import FALSE_ALARM_RATE, Check, Tolerances, judge
from renewal.results import GENERATIONS
from scenarios import InputError, ReadOptions, Scenario
from scenarios.distributions.laws import Array
from scenarios.reading.table import Sheet, Source, read_table

_WIDE = re.compile(r"(?:generation|gen)_?(\d{1,3})")
_OUTCOME = ("controlled", "extinct")
_WANTED = "generation_1, generation_2, ... or controlled, with a row per run; or run, generation and cases"


def _is_header(names: list[str]) -> bool:
    return any(_WIDE.fullmatch(name) or name in (*_OUTCOME, "generation") for name in names)


def _wide_counts(sheet: Sheet) -> dict[int, Array]:
    """An empty cell is a generation that the run did not finish."""
    columns = {int(match[1]): sheet.column(name) for name in sheet.names if (match := _WIDE.fullmatch(name))}
    return {
        generation: np.array(
            [np.nan if row[1][column] is None else sheet.whole_number(row, column, 1e15) for row in sheet.rows]
        )
        for generation, column in columns.items()
    }


def _long_counts(sheet: Sheet) -> dict[int, Array]:
    """A generation with no row has no cases, so every run must list generation 0."""
    run, generation, cases = (sheet.column("run"), sheet.column("generation"), sheet.column("cases", "count", "size"))
    counts: dict[str, dict[int, int]] = {}
    for row in sheet.rows:
        sizes, number = counts.setdefault(str(row[1][run]), {}), sheet.whole_number(row, generation)
        if number in sizes:
            raise sheet.problem(row, generation, "this run already has that generation. Keep one row.")
        sizes[number] = sheet.whole_number(row, cases, 1e15)
    for name in (name for name, sizes in counts.items() if 0 not in sizes):
        raise InputError(f"{sheet.source}: run {name} has no generation 0. List it for every run, so none is missed.")
    last = min(max(max(sizes) for sizes in counts.values()), GENERATIONS)
    return {n: np.array([float(sizes.get(n, 0)) for sizes in counts.values()]) for n in range(last + 1)}


def _estimates(sheet: Sheet, index_cases: int) -> dict[str, Estimate]:
    long = sheet.find("generation") is not None
    counts = _long_counts(sheet) if long else _wide_counts(sheet)
    started = counts.pop(0, np.array([float(index_cases)]))
    if not np.all(started >= 1):
        raise InputError(f"{sheet.source}: generation 0 must have at least one case in every run.")
    found = {}
    for generation, sizes in sorted(counts.items()):
        if generation > GENERATIONS:
            raise InputError(f"{sheet.source}: the theory gives generations up to {GENERATIONS}. Remove later ones.")
        unfinished = missing("some runs did not finish it, and leaving them out would bias the rest")
        found[f"generation_sizes.{generation}"] = (
            unfinished if np.isnan(sizes).any() else mean(sizes / started, 1 / started.min())
        )
    outcome = sheet.find(*_OUTCOME)
    if outcome is not None:
        if long or np.any(started != index_cases):
            raise InputError(
                f"{sheet.source}: outcomes need a row per run, each from outbreak.index_cases = {index_cases} cases."
            )
        found["control_probability"] = proportion(sum(sheet.flag(row, outcome) for row in sheet.rows), len(sheet.rows))
    if not found:
        raise InputError(f"{sheet.source} has nothing to compare. It needs {_WANTED}.")
    return found


def check_runs(
    scenario: Scenario,
    table: Source,
    method: str = "exact",
    *,
    tolerances: Tolerances | None = None,
    options: ReadOptions | None = None,
) -> Check:
    """Judge another simulator's runs of `scenario`, given as a frame or a file, by the same rules as `check`."""
    solution = renewal.solve(scenario, method)
    if not isinstance(solution, renewal.Solution):
        raise InputError("A survey scenario has no generations to compare. Give an outbreak scenario.")
    found = _estimates(read_table(table, _is_header, _WANTED, options), scenario.outbreak.index_cases)
    targets = theory_targets(solution, found)
    if "control_probability" in targets:
        targets["control_probability"] = under_caps(targets["control_probability"], solution)
    confidence = 1 - FALSE_ALARM_RATE / len(found)
    rows = (
        judge(name, targets[name], estimate, confidence, tolerances or Tolerances()) for name, estimate in found.items()
    )
    return Check(tuple(rows), method, confidence)
