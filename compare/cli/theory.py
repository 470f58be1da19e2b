"""Commands answered by the theory; or by simulation, where the theory cannot."""

from typing import Annotated

from typer import Option

import compare
import renewal
from compare.cli import options
from compare.cli.printing import next_steps, print_json, print_result, print_words, progress
from compare.cli.simulating import solve_by_simulation
from compare.present import words
from compare.present.words.tables import aligned, caps, figure, full_label, percent
from scenarios import (
    CONTROL,
    QUARANTINED_PER_DAY,
    R0,
    AnyScenario,
    InputError,
    PlainData,
    R,
    Scenario,
    Varied,
    cautions,
    choose_seed,
    helpers,
    label,
)


def _survey_table(scenario: AnyScenario, result: PlainData) -> str:
    names = [name for name in result if name not in ("error", "reasons", "causes", "warnings", "over_priors")]
    return aligned(
        (full_label(name, scenario), figure(result[name]), result["reasons"].get(name, "")) for name in names
    )


def _outbreak_table(solution: renewal.Solution, show_all: bool) -> str:
    """Only what is shown is solved, as the early cases and the workload can take far longer than the rest."""
    scenario, rows = solution.scenario, []
    offered = [name for name in solution.QUANTITIES if words.tables.applies(name, scenario)]
    wanted = [name for name in offered if show_all or name in words.tables.MATTER_MOST]
    for name, answer in solution.answers(wanted).items():
        is_of_a_course = answer.reason and answer.reason.cause in renewal.OF_A_COURSE
        if is_of_a_course or not (show_all or words.tables.matters_most(name, answer.value)):
            continue
        if isinstance(answer.value, list):
            rows.append((name.label, ", ".join(figure(size, 3) for size in answer.value[1:4]), ""))
        else:
            remark = answer.reason or (f"± {answer.error:.1g}" if show_all else "")
            rows.append((full_label(name, scenario), figure(answer.value, 5 if show_all else 3), remark))
        if name == R0 and show_all:
            rows += [(f"  {label(route)}", figure(part, 5), "") for route, part in solution.r0_routes.items()]
    return aligned(rows)


def _outbreak_in_words(solution: renewal.Solution, precise: PlainData, show_all: bool) -> list[str]:
    table = _outbreak_table(solution, show_all)
    if not show_all:
        table += "\n--all adds the numerical errors, the routes of transmission, the early cases and the workload."
    if solution.scenario.uncertainty:
        table = f"At the stated values:\n{table}"
    paragraphs = (
        [aligned(*words.tables.phases(solution)), f"The last phase:\n{table}"] if len(solution.phases) > 1 else [table]
    )
    if precise:
        numbers = {name: value for name, value in precise.items() if name not in ("digits", "reason", "cause")}
        rows = [(label(name), value or f"none: {precise['reason']}") for name, value in numbers.items()]
        paragraphs.append(f"To {precise['digits']} digits:\n{aligned(rows)}")
    if show_all and solution.answers([CONTROL])[CONTROL].value is not None:
        paragraphs += [
            f"The theory has no caps. `simulate` counts only outbreaks that die out before {caps(solution.scenario)}.",
            words.answers.workload_note(solution.scenario, how=True),
        ]
    return [*paragraphs, *(solution.notes if solution.method == "published" else ())]  # the opening tells of a queue


def _in_full(solution: renewal.AnySolution, incidence: float | None) -> PlainData:
    if isinstance(solution, renewal.Solution) or incidence is None:
        return solution.to_dict()
    return solution.to_dict() | {QUARANTINED_PER_DAY: solution.quarantined_per_day(incidence)}


def solve(
    scenario: options.Scenario,
    overrides: options.Set = None,
    method: options.Method = "exact",
    tolerance: Annotated[float | None, Option(help="The relative error required.")] = None,
    digits: Annotated[int | None, Option(help="Also give R and r to this many digits, for one-step tracing.")] = None,
    incidence: options.Incidence = None,
    engine: options.Engine = None,
    runs: options.Runs = None,
    seed: options.Seed = None,
    show_all: options.All = False,
    as_json: options.Json = False,
) -> None:
    """Say whether the measures stop the outbreak."""
    resolved = options.load_quietly(scenario, overrides)
    options.warn(cautions.of_solving(resolved))
    options.check_incidence(resolved, incidence)
    if simulate := compare.simulator_for(resolved, engine, runs, seed, method):
        if not isinstance(resolved, Scenario) or (tolerance, digits) != (None, None):
            raise InputError("--tolerance, --digits and a survey scenario are for the theory. Use `simulate` instead.")
        return solve_by_simulation(resolved, simulate, show_all, as_json)
    precise = {} if digits is None else renewal.solve_precisely(resolved.last_phase, digits, method).to_dict()
    solution = renewal.solve(resolved, method, tolerance=tolerance)
    with progress("Drawing from the priors"):
        priors = solution.over_priors
    if as_json:
        print_json(_in_full(solution, incidence) | ({"precise": precise} if precise else {}))
        return
    if isinstance(solution, renewal.Solution):
        details = _outbreak_in_words(solution, precise, show_all)
    else:
        details = [_survey_table(resolved, _in_full(solution, incidence))]
    print_words(
        words.answers.answer_for(resolved, solution, priors),
        *details,
        next_steps("solve", scenario, overrides, has_outbreaks=resolved.HAS_OUTBREAKS),
    )


def elasticities(
    scenario: options.Scenario,
    overrides: options.Set = None,
    engine: options.Engine = None,
    runs: options.Runs = None,
    seed: options.Seed = None,
    show_all: options.All = False,
    as_json: options.Json = False,
) -> None:
    """Say what to improve first, and what R is most sensitive to."""
    resolved = options.load(scenario, overrides)
    simulate = compare.simulator_for(resolved, engine, runs, seed)
    with helpers(), progress("Simulating" if simulate else "Solving") as report:
        slopes = renewal.elasticities(resolved, measures=as_json, simulate=simulate, progress=report)
        steps = renewal.improvements(resolved, simulate=simulate, progress=report)
    late = words.answers.late_response(resolved)
    print_result(
        {
            "elasticities": slopes,
            "improvements": steps,
            "method": "simulation" if simulate else "exact",
            "seed": simulate.seed if simulate else None,
            "warnings": cautions.of_queues(resolved),
        },
        as_json,
        words.answers.best_step(steps) or "No single step in a measure changes R by enough to tell.",
        f"{late} These are for that last phase." if resolved.traits.settled_day else late,
        f"{words.answers.simulated_with(resolved, simulate.seed)} Each ± covers 95% or more." if simulate else "",
        f"What to improve first. {words.tables.IMPROVEMENTS}",
        aligned(*words.tables.improvements(steps, is_simulated=bool(simulate)), most=None if show_all else 6),
        f"What the answer is most sensitive to. {words.tables.SENSITIVITIES}",
        aligned(*words.tables.sensitivities(slopes), most=None if show_all else 4),
        next_steps("elasticities", scenario, overrides),
    )


def uncertainty(
    scenario: options.Scenario,
    overrides: options.Set = None,
    draws: Annotated[int | None, Option(help="By default 10,000, or 200 beyond one-step tracing.")] = None,
    vary: Annotated[str | None, Option(metavar="KEY", help="Find the value of this key that is needed.")] = None,
    confidence: Annotated[
        float | None, Option(help="The share of draws that it must control. By default 0.95.")
    ] = None,
    method: options.Method = "exact",
    engine: options.Engine = None,
    runs: options.Runs = None,
    seed: options.Seed = None,
    as_json: options.Json = False,
    between: options.Span = None,
    quantity: Annotated[list[str] | None, Option(help="Carry this through too. May be repeated.")] = None,
) -> None:
    """Carry the scenario's priors through to R, and to the chance that it is below 1."""
    searches = bool(vary) or confidence is not None
    if between and not searches:
        raise InputError("--between is the range of the key given by --vary. Add that, or leave it out.")
    resolved = options.load(scenario, overrides)
    options.warn(cautions.of_priors(resolved))
    key = resolved.lasting_key(vary or resolved.main_measures[1])
    if searches:
        Varied.numbers(resolved, key).range(key, between)  # a slip should be refused before the draws are solved
    seed, is_simulated = choose_seed(seed), compare.simulator_for(resolved, engine, runs, None, method) is not None
    simulate = compare.Simulator(200 if runs is None else runs, seed) if is_simulated else None
    with helpers(), progress("Solving draws") as report:
        found = renewal.uncertainty(
            resolved, draws, seed, method, quantities=quantity or (), simulate=simulate, progress=report
        )
        confidence = 0.95 if confidence is None else confidence
        needed = found.needed(key, confidence, between, progress=report) if searches else None
    share = f"R is below 1 in {percent(found.probability_controlled)} of {found.draws:,} draws (seed {found.seed})."
    share += f" Each draw's R is good to {found.errors[R]:.1g}."
    hint = "Add --confidence 0.9 to find the tracing needed, if any is enough, for R to be below 1 in 90% of draws."
    print_result(
        found.to_dict() | {"needed": needed},
        as_json,
        [
            share,
            words.answers.late_response(resolved),
            words.answers.simulated_with(resolved, seed) if simulate else "",
            words.thresholds.threshold_in_words(needed, resolved) if needed else "",
        ],
        aligned(*words.tables.intervals(resolved, found)),
        hint if not (searches or simulate) and found.probability_controlled < 0.9 else "",
        next_steps("uncertainty", scenario, overrides),
    )
