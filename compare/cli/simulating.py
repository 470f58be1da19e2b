"""Commands that simulate, and that set the result beside the theory or a paper, for one scenario or for many."""

import os
from functools import partial
from typing import Annotated, cast

from typer import Argument, Exit, Option

import branching
import compare
from compare.cli import options
from compare.cli.printing import (
    FIGURE,
    next_steps,
    output,
    outputs,
    print_json,
    print_result,
    print_words,
    progress,
)
from compare.present import words
from compare.present.words.tables import aligned, caveats, figure, sentences
from scenarios import (
    CONTROL,
    QUARANTINED_PER_DAY,
    AnyScenario,
    InputError,
    PlainData,
    ReadOptions,
    Refusal,
    Scenario,
    counted,
    find,
    load,
    parse_overrides,
    parse_value,
)

_EXIT_STATUS = {"agree": 0, "disagree": 1, "inconclusive": 3}


def _write_line_list(found: "branching.Simulation", path: str) -> None:
    with progress("Listing the cases", has_one_total=True) as report:
        branching.write_line_list(found.scenario, path, found.runs, found.seed, progress=report)


def _simulation_in_detail(
    found: "branching.Simulation | branching.SurveySimulation", result: PlainData, asked: list[str], is_brief: bool
) -> list[str | list[str]]:
    """All but the opening."""
    work = f"{found.runs:,} runs, {found.cases_simulated:,} cases simulated, seed {found.seed}."
    outbreaks, remark = "", ""
    if isinstance(found, branching.Simulation):
        outbreaks = aligned(*words.tables.outbreaks(found)) if found.outbreak_size else ""
        remark = words.tables.endings(found, caution=not is_brief) if "endings" in result else ""
    elif found.quarantined_quantiles:
        spread = result["quarantined_quantiles"]
        remark = "Quarantined per detected case: median {median}, 90% from {low} to {high}.".format_map(spread)
    if is_brief:
        work += " --all adds the early cases, how cases were found and the workload."
        result = {
            name: own
            for name, own in result.items()
            if isinstance(own, dict) and words.tables.matters_most(name, own.get("value"))
        }
    estimates = aligned(*words.tables.estimates(found.scenario, result, asked))
    return [estimates, outbreaks, [remark, work]]


def solve_by_simulation(scenario: Scenario, simulator: "compare.Simulator", show_all: bool, as_json: bool) -> None:
    with progress("Simulating") as report:
        found = branching.simulate(scenario, simulator.runs, simulator.seed, progress=report)
        report.begin("draws from the priors")
        priors = compare.simulated_over_priors(found, report)
    print_result(
        compare.as_solved(found, priors),
        as_json,
        words.answers.simulation_opening(found, priors),
        *_simulation_in_detail(found, found.to_dict(), [], not show_all),
        words.answers.simulated_with(scenario, found.seed),
    )


def simulate(
    scenario: options.Scenario,
    overrides: options.Set = None,
    runs: Annotated[int | None, Option(help="By default 1,000 outbreaks, or 100,000 cases of a survey.")] = None,
    seed: options.Seed = None,
    threads: options.Threads = None,
    line_list: Annotated[str | None, Option(metavar="FILE", help="Write every case of every run as CSV.")] = None,
    quantity: Annotated[list[str] | None, Option(help="Estimate only this, to save time. May be repeated.")] = None,
    incidence: options.Incidence = None,
    figure: options.Figure = None,
    show_all: options.All = False,
    as_json: options.Json = False,
) -> None:
    """Simulate outbreaks, and estimate each quantity with its interval."""
    with outputs(output("--line-list", line_list), output("--figure", figure, FIGURE), quietly=as_json) as files:
        resolved = options.load(scenario, overrides)
        options.check_incidence(resolved, incidence)
        if not resolved.HAS_OUTBREAKS and (line_list or figure):
            raise Refusal.ONE_GENERATION.error(missing="outbreak for --line-list or --figure")
        if figure and quantity and CONTROL not in quantity:  # the figure is of whole outbreaks
            quantity = [*quantity, CONTROL]
        with progress("Simulating") as report:
            found = branching.simulate(resolved, runs, seed, threads, quantities=quantity or None, progress=report)
        result = found.to_dict()
        if isinstance(found, branching.Simulation):
            files.write(line_list, partial(_write_line_list, found))
            files.draw(figure, lambda empty: compare.plots.plot_epidemic(found, empty))
        elif incidence is not None:
            result[QUARANTINED_PER_DAY] = found.quarantined_per_day(incidence).to_dict()
        if as_json:
            print_json(result)
        else:
            is_brief = resolved.HAS_OUTBREAKS and not (show_all or quantity)
            print_words(
                words.answers.simulation_opening(found),
                *_simulation_in_detail(found, result, quantity or [], is_brief),
                next_steps(
                    "simulate",
                    scenario,
                    overrides,
                    has_outbreaks=resolved.HAS_OUTBREAKS,
                    has_theory=not compare.refusal(resolved),
                ),
            )


def _check_in_words(scenario: AnyScenario, result: "compare.Check", show_all: bool) -> list[str | list[str]]:
    seed = "" if result.seed is None else f"Seed {result.seed}."
    verdict = sentences(f"Verdict: {result.verdict}.", result.explanation, seed)
    limit = words.answers.CHECKED_PART if scenario.traits.has_a_course else ""
    by_concern = sorted(result.checks, key=lambda row: row.verdict in ("agree", "skipped"))
    rows = [
        (
            words.tables.full_label(row.quantity, scenario),
            words.tables.figure(row.theory),
            words.tables.figure(row.simulated),
            row.verdict,
            words.tables.span(row.low, row.high) or (row.reason if row.verdict == "skipped" else ""),
        )
        for row in (result.checks if show_all else by_concern)
        if find(row.quantity)  # the verdict's own words cover a measure or a column that was not judged
    ]
    header = ("Quantity", "Theory", "Simulated", "Verdict", f"{result.confidence:.3%} interval")
    return [[verdict, limit], aligned(rows, header, most=None if show_all else 12)]


def check(
    scenario: options.Scenario,
    overrides: options.Set = None,
    method: options.Method = "exact",
    runs: options.MostRuns = None,
    seed: options.Seed = None,
    threads: options.Threads = None,
    quantity: Annotated[list[str] | None, Option(help="Judge only this. May be repeated.")] = None,
    against: Annotated[str | None, Option(metavar="FILE", help="Check another simulator's table of runs.")] = None,
    relative_tolerance: Annotated[float, Option(help="For `agree`, on R and counts.")] = 0.02,
    rate_tolerance: Annotated[float, Option(help="For `agree`, on r, per day.")] = 0.005,
    probability_tolerance: Annotated[float, Option(help="For `agree`, on a probability.")] = 0.02,
    figure: options.Figure = None,
    *,
    reading: options.Reading,
    show_all: options.All = False,
    as_json: options.Json = False,
) -> None:
    """Check theory against simulation. Exits with 0 for agree, 1 for disagree, and 3 for inconclusive."""
    if against is None and reading != ReadOptions():
        raise InputError("--encoding, --decimal and --sheet describe the table given by --against. Leave them out.")
    if against is not None and (runs, seed, threads, quantity) != (None, None, None, None):
        raise InputError("With --against nothing is simulated. Leave out --runs, --seed, --threads and --quantity.")
    with outputs(output("--figure", figure, FIGURE), quietly=as_json) as files:
        resolved = options.load(scenario, overrides)
        tolerances = compare.Tolerances(relative_tolerance, rate_tolerance, probability_tolerance)
        if against is None:
            with progress("Simulating") as report:
                result = compare.check(
                    resolved,
                    method,
                    runs,
                    seed,
                    tolerances=tolerances,
                    threads=threads,
                    quantities=quantity,
                    progress=report,
                )
        else:
            result = compare.check_runs(resolved, against, method, tolerances=tolerances, options=reading)
        files.draw(figure, result.plot)
        is_settled = result.verdict == "agree" and against is None
        after = next_steps("check", scenario, overrides) if is_settled else ""
        print_result(result, as_json, *_check_in_words(resolved, result, show_all), after)
    raise Exit(_EXIT_STATUS[result.verdict])


def _with_error(value: str, se: float | None) -> str:
    return f"{value} (se {figure(float(f'{se:.1g}'), 3)})" if se else value


def _status(row: "compare.Row", footnotes: list[str]) -> str:
    if row.explained is None:
        return row.status
    causes = ", ".join(f"{cause.size} from [{footnotes.index(cause.text) + 1}]" for cause in row.causes)
    return f"{row.status}: {causes if row.explained else 'not explained'}"


def _tally(rows: "tuple[compare.Row, ...]") -> str:
    outcomes = [row.explained for row in rows]
    return (
        f"Of {len(rows)} values: matching {outcomes.count(None)}, differing by a known cause {outcomes.count(True)}, "
        f"not explained {outcomes.count(False)}."
    )


def reproduce(
    paper: Annotated[
        str,
        Argument(
            help="fraser2004, peak2017, ferretti2020, hellewell2020, bradshaw2020, "
            "bradshaw2021, plank2020 or kucharski2020."
        ),
    ],
    out: Annotated[str | None, Option(metavar="DIR", help="By default, a folder named after the paper.")] = None,
    quick: Annotated[bool, Option("--quick", help="Fewer runs and points: a minute at most.")] = False,
    survey: Annotated[str | None, Option(metavar="FILE", help="For kucharski2020: another contact survey.")] = None,
    seed: options.Seed = None,
    show_all: options.All = False,
    as_json: options.Json = False,
) -> None:
    """Redraw a paper's figures, and set its values beside ours."""
    with progress("Scenarios simulated") as show:
        found = compare.reproduce(paper, out, quick, seed, survey=survey, progress=show)
    footnotes = list(dict.fromkeys(cause.text for row in found.rows for cause in row.causes))
    rows = [
        (
            row.name,
            _with_error(f"{row.relation} {figure(row.published, 3)}".removeprefix("about "), row.published_se),
            _with_error(figure(row.computed, 3), row.se),
            _status(row, footnotes),
        )
        for row in found.rows
    ]
    remarks = [
        "A cause's size is what it adds to computed minus published." if footnotes else "",
        *(f"[{n}] {text}" for n, text in enumerate(footnotes, start=1)),
        *found.notes,
        f"Wrote {', '.join(found.files)} (seed {found.seed}).",
    ]
    table = aligned(rows, ("", "Published", "Computed", "Status"), most=None if show_all else 18)
    print_result(found, as_json, _tally(found.rows), table, remarks)


def _describe(done: "compare.Sweep") -> list[str]:
    counts = f"{counted(done.done, 'cell')} done, {done.failed:,} failed, {done.resumed:,} resumed"
    verdicts = ", ".join(f"{count:,} {name}" for name, count in (done.verdicts or {}).items())
    return [
        f"{counts}; seed {done.seed}. See {done.table}.",
        f"Verdicts: {verdicts}." if verdicts else "",
        words.answers.simulated_with(done.scenario, done.seed) if done.engine == "simulation" else "",
    ]


def sweep(
    scenario: options.Scenario,
    out: Annotated[str, Option(metavar="DIR", help="The folder for the study. The same command resumes it.")] = "sweep",
    grid: Annotated[list[str] | None, Option(metavar="KEY=LO:HI:N|KEY=A,B,C", help="May be repeated.")] = None,
    table: Annotated[str | None, Option(metavar="FILE", help="A scenario per row, with keys as columns.")] = None,
    overrides: options.Set = None,
    engine: Annotated[
        str | None,
        Option(metavar="theory|simulation|both", help="By default the theory, if it can. With both, a verdict a row."),
    ] = None,
    method: options.Method = "exact",
    quantity: Annotated[list[str] | None, Option(help="Compute only this. May be repeated.")] = None,
    runs: Annotated[int | None, Option(help="Per cell; with --width, the most. By default 1,000.")] = None,
    width: Annotated[
        str | None, Option(metavar="QUANTITY=WIDTH", help="Run until its 95% interval is so narrow.")
    ] = None,
    seed: options.Seed = None,
    workers: options.Workers = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    *,
    reading: options.Reading,
    as_json: options.Json = False,
) -> None:
    """Run a grid or a table of scenarios into DIR/results.csv and DIR/results.parquet."""
    pair = options.read_pair("--width", width, "QUANTITY=WIDTH, as in control_probability=0.05") if width else None
    results = (output("The results", os.path.join(out, name)) for name in ("results.csv", "results.parquet"))
    with outputs(*results), progress("Cells", has_one_total=True) as show:
        done = compare.sweep(
            load(scenario),
            compare.parse_grid(grid or []),
            out=out,
            table=table,
            overrides=parse_overrides(overrides or []),
            engine=engine,
            method=method,
            quantities=quantity,
            runs=runs,
            width=(pair[0], cast(float, parse_value(pair[1]))) if pair else None,  # sweep checks it
            seed=seed,
            client=scheduler,
            workers=workers,
            options=reading,
            progress=show,
        )
    print_result(done, as_json, _describe(done))
    unsolved = done.failed - done.to_retry
    failures = {
        f"{counted(unsolved, 'cell')} could not be solved. The notes column says why.": unsolved and done.done,
        f"{counted(done.to_retry, 'cell')} failed through a fault of the machine or of containable. "
        "The notes column names it. Run the same command to try again.": done.to_retry,
    }
    options.warn(caveats(failures))
    if not done.done:
        raise InputError(f"Every cell failed. The first: {done.to_frame()['notes'].iloc[0]}")
