"""`plan`: the cheapest package of measures that meets a target."""

import math
import re
import tempfile
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

import scenarios
from compare.planning.prices import Prices
from compare.planning.results import Package, Plan
from compare.simulated.trials import check_engine, has_no_single_r, simulated_goal
from compare.sweeps.rows import Row
from compare.sweeps.running import make_study, run_study
from compare.sweeps.store import Store
from compare.sweeps.study import Study, is_key
from renewal.questions.goals import Goal, Target
from renewal.questions.propagation import check_priors
from renewal.questions.sharing import one_crew
from renewal.questions.surface import solve_rows
from scenarios import AnyScenario, InputError, InputWarning, ReadOptions, Refusal, Scenario, limits
from scenarios.plain import Progress
from scenarios.reading.tables.table import Source
from scenarios.varying.draws import draw_from_priors
from scenarios.varying.dropped import the_priors_on

__all__ = ["Package", "Plan", "plan"]

_DRAWS, _DRAWS_AT_ONCE = 200, 25


def _scenario_of(study: Study, index: int) -> Scenario:
    cell = study.cell(index)
    base = scenarios.from_dict(
        study.bases[str(cell["scenario"])] if "scenario" in cell else study.scenario, folder=None
    )
    assert isinstance(base, Scenario)
    try:
        return base.replace({key: value for key, value in cell.items() if is_key(key)})
    except InputError as error:
        raise InputError(f"In package {index + 1}: {error}") from None


def _or_none(value: float) -> float | None:
    return None if np.isnan(value) else value


def _package(study: Study, row: Row, scenario: Scenario, goal: Goal, prices: Prices) -> Package:
    def found(quantity: str) -> tuple[float, float]:
        """Its value, and how far it may be off: a numerical bound, or the further end of a 95% interval."""
        column = f"{study.engine}_{quantity}"
        value, error, low, high = np.array([row.get(column + part) for part in ("", "_error", "_low", "_high")], float)
        return float(value), float(error if study.engine == "theory" else max(value - low, high - value))

    cell, scale = study.cell(int(str(row["cell"]))), Goal() if goal.is_control else goal
    number, (value, error) = found("reproduction_number")[0], found(scale.quantity)
    cost, cost_error = prices.cost(found)
    declines = number == 0 or (number < 1 and scale.value >= 0)
    meets = scale.score(value) + error < 1 or (scale.quantity == "growth_rate" and np.isnan(value) and declines)
    return Package(
        name=str(cell["label_name"]) if "label_name" in cell else None,
        options={key: value for key, value in cell.items() if not key.startswith("label_")},
        cost=_or_none(cost),
        cost_error=_or_none(cost_error),
        reproduction_number=_or_none(number),
        achieved=_or_none(value),
        achieved_error=_or_none(error),
        meets_target=bool(meets),
        screening_cost=prices.screening(scenario),
        mean_outbreak_size=_or_none(found("mean_outbreak_size")[0]),
        failure=str(row["notes"]) if row["status"] == "failed" else None,
        notes="; ".join(
            dict.fromkeys(re.sub(r"\b(theory|simulation)_[\w.]+: ", "", str(row["notes"] or "")).split("; "))
        ),
    )


def _share_meeting(
    scenario: Scenario, goal: Goal, confidence: float, draws: int, seed: int, progress: Progress | None
) -> tuple[float, bool]:
    """The share of draws that meet the goal, and whether all were solved: once too many fail, the rest are not."""
    check_priors(scenario)
    rows, met, done = draw_from_priors(scenario, draws, seed), 0, 0
    while done < draws and (met + draws - done) / draws >= confidence:
        batch = rows.rows(slice(done, done + max(_DRAWS_AT_ONCE, draws // 8)))
        found = solve_rows(batch, goal.quantities, "exact", 1e-2 if goal.sign < 0 else 2e-3)
        met, done = met + int((goal.scores(found).whole().values < 1).sum()), done + len(batch)
        if progress:
            progress(done, draws)
    return (met + draws - done) / draws, done == draws


def _with_confidence(found: Plan, each: list[Scenario], draws: int, progress: Progress | None) -> Plan:
    """Try the packages from the cheapest up, until one meets the goal in enough of the same draws."""
    assert found.confidence is not None
    assert found.seed is not None
    packages = [replace(package, meets_target=None) for package in found.packages]
    by_cost = sorted((package.cost, index) for index, package in enumerate(packages) if package.cost is not None)
    with one_crew():
        for _, index in by_cost:
            share, is_exact = _share_meeting(
                each[index], Goal(*found.target), found.confidence, draws, found.seed, progress
            )
            meets = share >= found.confidence
            packages[index] = replace(packages[index], meets_target=meets, share_meeting=share if is_exact else None)
            if meets:
                break
    return replace(found, packages=tuple(packages), draws=draws)


def _draws_for(confidence: float, draws: int | None) -> int:
    if not 0 < confidence < 1:
        raise InputError(f"confidence = {confidence}: give a probability above 0 and below 1, such as 0.9.")
    fewest = math.ceil(2 / min(confidence, 1 - confidence) - 1e-9)
    draws = limits.whole_number("draws", max(_DRAWS, fewest) if draws is None else draws, 2, limits.DRAWS)
    if draws < fewest:
        raise InputError(f"draws = {draws}: too few to show a confidence of {confidence:g}. Give at least {fewest}.")
    return draws


def _check_priors(scenario: Scenario, each: list[Scenario]) -> None:
    lost = [name for name in scenario.uncertainty if any(name not in package.uncertainty for package in each)]
    if lost and not all(package.uncertainty for package in each):
        raise InputError(
            f"The options take the place of {the_priors_on(lost)}, which leaves none to draw. Leave out the confidence."
        )
    for package in each:
        check_priors(package)
        draw_from_priors(package, 2, 0)
    if lost:
        warnings.warn(f"The options take the place of {the_priors_on(lost)}.", InputWarning, stacklevel=3)


def plan(
    scenario: AnyScenario,
    options: Mapping[str, Sequence[object]] | None = None,
    costs: Mapping[str, object] | None = None,
    target: Target | None = None,
    *,
    table: Source | None = None,
    overrides: Mapping[str, object] | None = None,
    confidence: float | None = None,
    draws: int | None = None,
    engine: str = "theory",
    runs: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    read_options: ReadOptions | None = None,
    progress: Progress | None = None,
) -> Plan:
    """Price each package of measures, and find the cheapest that meets a target.

    Parameters
    ----------
    scenario
        What each package starts from.
    options
        The choices for each dotted key. Every combination is a package.
    costs
        The price of one of each: `people_traced`, `quarantine_days`, `isolation_days`, `tests`, `interviews` and
        `cases`. `screening_tests` is by default the price of `tests`. Whatever has no price is free.
    target
        As for `threshold`. By default, R below 1.
    table
        A file or a frame with a package per row, in place of `options`. A column `name` names them.
    overrides
        Dotted keys to set in `scenario`, and in every scenario that a row names.
    confidence, draws
        The share of draws from the scenario's priors that must meet the target, and how many: by default 200.
    engine, runs
        "theory", or "simulation" with that many runs a package.
    seed
        Makes draws and simulations repeatable.
    workers
        The number of local processes. By default, one per core.
    read_options
        How to read `table`.
    progress
        Called with the packages done and the total, and then with the draws.

    Returns
    -------
    Plan
        The `cheapest` package or the `nearest` miss, the `frontier` of R against cost, and every package.

    Raises
    ------
    InputError
        If a price or the target is not allowed, a priced count is unlimited, or no package can be solved.

    Examples
    --------
    >>> import compare, scenarios
    >>> s = scenarios.load("hellewell2020")
    >>> compare.plan(s, {"tracing.manual.success": [0.6, 0.9]}, {"cases": 100}, workers=1).cheapest.options
    {'tracing.manual.success': 0.9}
    """
    if not isinstance(scenario, Scenario):
        raise Refusal.ONE_GENERATION.error(missing="outbreak to price")
    if (not options) == (table is None):
        raise InputError("Give either options, such as tracing.manual.success=0.5,0.8, or a table of packages.")
    if draws is not None and confidence is None:
        raise InputError("draws are used for a confidence. Give one, such as 0.9, or leave them out.")
    is_simulated = check_engine(engine, "exact", runs=runs, seed=None if confidence else seed)
    prices, goal = Prices.read(costs or {}), Goal.read(target, scenario)
    study = make_study(
        scenario, options, table, overrides, read_options, engine=engine, quantities=None, runs=runs, seed=seed
    )
    limits.whole_number("The number of packages", study.cells, 1, limits.PACKAGES)
    each = [_scenario_of(study, index) for index in range(study.cells)]
    for package in each:
        prices.check(package)
    if is_simulated and any(has_no_single_r(package, ()) for package in each):
        goal = simulated_goal(target, scenario, ["tracing.manual.capacity"])
    if confidence is not None:
        if is_simulated:
            raise InputError("confidence needs the theory, as each draw is solved. Leave out one or the other.")
        draws = _draws_for(confidence, draws)
        _check_priors(scenario, each)
    study = replace(study, quantities=[*goal.quantities, *prices.quantities], part_size=1)

    with tempfile.TemporaryDirectory() as folder:
        run_study(study, Path(folder), None, workers, progress)
        rows = list(Store(Path(folder), study).rows())
    if all(row["status"] == "failed" for row in rows):
        raise InputError(f"No package could be solved. The first: {rows[0]['notes']}")
    packages = tuple(_package(study, row, package, goal, prices) for row, package in zip(rows, each, strict=True))
    used_seed = study.seed if is_simulated or confidence else None
    found = Plan(
        scenario.replace(overrides or {}),
        packages,
        (goal.quantity, goal.value),
        prices.each,
        engine,
        confidence,
        None,
        used_seed,
    )
    return found if draws is None else _with_confidence(found, each, draws, progress)
