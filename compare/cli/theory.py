"""Commands answered by the theory."""

from typing import Annotated, Any

from typer import Option

import renewal
import scenarios
from compare.cli.common import (
    Json,
    Method,
    Overrides,
    ScenarioName,
    Seed,
    Span,
    load,
    print_json,
    print_table,
    progress,
)
from compare.heatmaps import default_axes
from compare.wording.answers import answer
from compare.wording.labels import figure, label
from renewal.solution import QUANTITIES
from scenarios import InputError

Incidence = Annotated[float | None, Option(help="New symptomatic cases a day, for a survey scenario's daily totals.")]


def check_incidence(scenario: Any, incidence: float | None) -> None:
    if incidence is not None and not isinstance(scenario, scenarios.SurveyScenario):
        raise InputError("--incidence applies to survey scenarios. Leave it out.")


def _solution_rows(result: dict[str, Any]) -> list[tuple[str, str, str]]:
    if "r0_routes" not in result:
        names = [name for name in result if name not in ("error", "reasons")]
        return [(label(name), figure(result[name]), result["reasons"].get(name, "")) for name in names]
    rows = []
    for name in ("r0", "theta", "theta_observed", *QUANTITIES):
        value, error = result[name], result["errors"][name]
        if isinstance(value, list):
            rows.append(("Sizes of generations 1 to 3", ", ".join(figure(size, 3) for size in value[1:4]), ""))
        else:
            rows.append((label(name), figure(value, 5), result["reasons"].get(name) or f"± {error:.1g}"))
        if name == "r0":
            rows += [(f"  {label(route)}", figure(part, 5), "") for route, part in result["r0_routes"].items()]
    return rows


def solve(
    scenario: ScenarioName,
    overrides: Overrides = None,
    method: Method = "exact",
    tolerance: Annotated[float | None, Option(help="The relative error required.")] = None,
    digits: Annotated[int | None, Option(help="Also give R and r to this many digits, for one-step tracing.")] = None,
    incidence: Incidence = None,
    as_json: Json = False,
) -> None:
    """Work out R, the growth rate and more by theory."""
    resolved = load(scenario, overrides)
    check_incidence(resolved, incidence)
    precise = None if digits is None else renewal.solve_precisely(resolved, digits, method).to_dict()
    solution: Any = renewal.solve(resolved, method, tolerance=tolerance)
    result = solution.to_dict()
    if incidence is not None:
        result["quarantined_per_day"] = solution.quarantined_per_day(incidence)
    if as_json:
        print_json(result | ({"precise": precise} if precise else {}))
        return
    print(answer(resolved, method, thresholds=False), end="\n\n")
    print_table(_solution_rows(result))
    if precise:
        print(f"\nTo {precise.pop('digits')} digits:")
        reason = precise.pop("reason")
        print_table((label(name), value or f"none: {reason}") for name, value in precise.items())
    for note in result.get("notes", []):
        print(f"\n{note}")


def threshold(
    scenario: ScenarioName,
    vary: Annotated[str | None, Option(metavar="KEY", help="The key to vary. By default, tracing success.")] = None,
    between: Span = None,
    overrides: Overrides = None,
    method: Method = "exact",
    as_json: Json = False,
) -> None:
    """Find the value of a key at which R = 1."""
    resolved = load(scenario, overrides)
    with progress("Scanning") as report:
        found = renewal.threshold(resolved, vary or default_axes(resolved)[1], between, method, progress=report)
    if as_json:
        print_json(found.to_dict())
    elif found.threshold is None:
        print(f"There is no threshold: {found.reason}.")
    else:
        print(
            f"The outbreak is controlled with {found.key} {found.controlled} "
            f"{found.threshold:.6g} (± {found.error:.1g})."
        )
        if len(found.crossings) > 1:
            print(f"R crosses 1 more than once: at {', '.join(figure(crossing) for crossing in found.crossings)}.")


def elasticities(scenario: ScenarioName, overrides: Overrides = None, as_json: Json = False) -> None:
    """Rank the keys by how much R changes with each."""
    with progress("Solving") as report:
        ranked = renewal.elasticities(load(scenario, overrides), progress=report)
    if as_json:
        print_json({"elasticities": ranked.to_dict("records")})
    else:
        rows = [
            (row.key, figure(row.value), f"{row.elasticity:+.3f}", f"± {row.error:.3f}") for row in ranked.itertuples()
        ]
        print_table(rows, ("Key", "Value", "% change in R per 1%", "Error"))


def uncertainty(
    scenario: ScenarioName,
    overrides: Overrides = None,
    draws: Annotated[int | None, Option(help="By default 10,000, or 200 beyond one-step tracing.")] = None,
    vary: Annotated[str | None, Option(metavar="KEY", help="Find the value of this key that is needed.")] = None,
    confidence: Annotated[
        float | None, Option(help="The chance of control that it must give. By default 0.95.")
    ] = None,
    method: Method = "exact",
    seed: Seed = None,
    as_json: Json = False,
) -> None:
    """Carry the scenario's priors through to R, and to the chance of control."""
    resolved = load(scenario, overrides)
    with progress("Solving draws") as report:
        found = renewal.uncertainty(resolved, draws, seed, method, progress=report)
        needed = None
        if vary or confidence is not None:
            needed = found.needed(
                vary or default_axes(resolved)[1], 0.95 if confidence is None else confidence, progress=report
            )
    result = found.to_dict()
    if as_json:
        print_json(result | {"needed": needed and needed.to_dict()})
        return
    intervals = {"r0": result["r0"], **(result["r0_routes"] or {})}
    intervals |= {name: result[name] for name in ("theta", "theta_observed", "reproduction_number", "growth_rate")}
    rows = [
        (label(name), figure(i["median"], 3), f"{figure(i['low'], 3)} to {figure(i['high'], 3)}")
        for name, i in intervals.items()
        if i
    ]
    print_table(rows, ("", "Median", "95% interval"))
    print(f"\nR is below 1 in {found.probability_controlled:.1%} of {found.draws:,} draws (seed {found.seed}).")
    if needed is None:
        print("Add --confidence 0.9 to find the tracing success needed to be that sure.")
    elif needed.value is None:
        print(f"No value is the threshold for {needed.confidence:.0%} confidence: {needed.reason}.")
    else:
        print(
            f"For {needed.confidence:.0%} confidence of control, {needed.key} must "
            f"be {needed.controlled} {needed.value:.3g}."
        )
