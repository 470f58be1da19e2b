"""Commands about the course of an outbreak: how big, how long, and day by day."""

from contextlib import suppress
from typing import Annotated

from typer import Option

import compare
from compare.cli import options
from compare.cli.printing import FIGURE, TABLE, next_steps, output, outputs, print_result, progress
from compare.present import words
from compare.present.words.tables import aligned
from scenarios import InputError, parse_overrides


def _numbers(option: str, written: str | None) -> list[float] | None:
    if written is None:
        return None
    parts = written.split(",")
    if not any(part.startswith("00") for part in parts):  # as in 10,000
        with suppress(ValueError):
            return [float(part) for part in parts]
    raise InputError(f"{option} {written}: give numbers with commas between them, as in 50,1000.")


def size(
    scenario: options.Scenario,
    overrides: options.Set = None,
    above: Annotated[str | None, Option(metavar="N,...", help="Give the chance of more cases than these.")] = None,
    by_day: Annotated[str | None, Option(metavar="D,...", help="Give the chance of being over by these days.")] = None,
    noticed: Annotated[int, Option(metavar="N", help="Count only outbreaks that reach at least N cases.")] = 1,
    priors: options.Priors = None,
    engine: Annotated[
        str | None,
        Option(metavar="theory|simulation", help="By default the theory, unless it cannot or priors are drawn."),
    ] = None,
    runs: Annotated[int | None, Option(help="For simulation. By default 2,000.")] = None,
    seed: options.Seed = None,
    out: Annotated[str | None, Option(metavar="FILE", help="Draw both tails, as .png, .svg or .pdf.")] = None,
    as_json: options.Json = False,
) -> None:
    """Say how large an outbreak becomes, and how long it lasts."""
    with outputs(output("--out", out, FIGURE), quietly=as_json) as files:
        resolved = options.load(scenario, overrides)
        sizes, days = _numbers("--above", above), _numbers("--by-day", by_day)
        with progress("Simulating") as report:
            found = compare.size(
                resolved,
                sizes,
                days,
                noticed=noticed,
                priors=priors,
                engine=engine,
                runs=runs,
                seed=seed,
                progress=report,
            )
        options.warn(found.warnings)
        files.draw(out, found.plot)
        print_result(
            found,
            as_json,
            words.sizes.size_opening(found),
            aligned(*words.sizes.size_table(found)),
            words.sizes.size_notes(found),
            next_steps("size", scenario, overrides),
        )


def project(
    scenario: options.Scenario,
    overrides: options.Set = None,
    days: Annotated[int, Option(help="The last day, counted from the first infections.")] = 90,
    given: Annotated[
        list[str] | None,
        Option(metavar="SERIES.DAY=LO:HI", help="What has been seen, as in found.30=8:12. May be repeated."),
    ] = None,
    priors: options.Priors = None,
    versus: options.Versus = None,
    engine: Annotated[str, Option(metavar="simulation|theory", help="The theory gives means only.")] = "simulation",
    runs: Annotated[int | None, Option(help="How many to keep. By default 2,000.")] = None,
    seed: options.Seed = None,
    threads: options.Threads = None,
    out: Annotated[
        list[str] | None,
        Option(metavar="FILE", help="A fan chart as .png, .svg or .pdf, or a table as .csv. May be repeated."),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Project infections, the work of the response and beds, day by day."""
    with outputs(*(output("--out", path, FIGURE + TABLE) for path in out or []), quietly=as_json) as files:
        resolved = options.load(scenario, overrides)
        with progress("Runs kept", has_one_total=True) as report:
            found = compare.project(
                resolved,
                days,
                runs,
                seed,
                engine=engine,
                given=options.read_given(given),
                priors=priors,
                versus=parse_overrides(versus or []),
                threads=threads,
                progress=report,
            )
        options.warn(found.warnings)
        for path in out or []:
            files.save(path, found.plot, found.to_frame)
        print_result(
            found,
            as_json,
            words.projections.opening(found),
            aligned(*words.projections.table(found)),
            aligned(*words.projections.priors(found)) if found.priors and found.given else "",
            words.projections.notes(found),
            next_steps("project", scenario, overrides),
        )


def all_clear(
    scenario: options.Scenario,
    overrides: options.Set = None,
    runs: Annotated[int | None, Option(help="To start with; more are added until the waits are settled.")] = None,
    noticed: Annotated[
        int | None, Option(metavar="N", help="For outbreaks that have had N cases found. By default 20.")
    ] = None,
    priors: options.Priors = None,
    seed: options.Seed = None,
    threads: options.Threads = None,
    as_json: options.Json = False,
) -> None:
    """Say how many days with no new case it takes to call an outbreak over."""
    resolved = options.load(scenario, overrides)
    with progress("Simulating") as report:
        found = compare.all_clear(
            resolved, runs, seed, noticed=noticed, priors=priors, threads=threads, progress=report
        )
    options.warn(found.warnings)
    print_result(
        found,
        as_json,
        words.sizes.all_clear_opening(found),
        aligned(*words.sizes.all_clear_table(found)),
        words.sizes.all_clear_notes(found),
        next_steps("all-clear", scenario, overrides),
    )


def capacity(
    scenario: options.Scenario,
    overrides: options.Set = None,
    days: Annotated[int, Option(help="For how long the waits must stay short.")] = 365,
    runs: Annotated[int | None, Option(help="At each capacity. By default 2,000, or 200 with imports.")] = None,
    priors: options.Priors = None,
    seed: options.Seed = None,
    threads: options.Threads = None,
    out: Annotated[str | None, Option(metavar="FILE", help="Draw demand by wait, as .png, .svg or .pdf.")] = None,
    as_json: options.Json = False,
) -> None:
    """Say how many interviews and tests a day keep the response from being overwhelmed."""
    with outputs(output("--out", out, FIGURE), quietly=as_json) as files:
        resolved = options.load(scenario, overrides)
        with progress("Simulating") as report:
            found = compare.capacity(resolved, days, runs, seed, priors=priors, threads=threads, progress=report)
        options.warn(found.warnings)
        files.draw(out, found.plot)
        table = words.capacity.table(found)
        print_result(
            found,
            as_json,
            *words.capacity.opening(found),
            aligned(*table) if table.rows else "",
            words.capacity.notes(found),
            next_steps("capacity", scenario, overrides),
        )
