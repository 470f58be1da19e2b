"""Commands that say what is enough, and what it costs."""

import os
from typing import Annotated

from typer import Argument, Option

import compare
from compare.cli import options
from compare.cli.printing import FIGURE, TABLE, is_figure, next_steps, output, outputs, print_result, progress
from compare.present import words
from compare.present.words.tables import aligned
from scenarios import (
    AnyScenario,
    InputError,
    ReadOptions,
    Varied,
    cautions,
    helpers,
    parse_overrides,
    parse_value,
    presets,
)


def threshold(
    scenario: options.Scenario,
    vary: Annotated[str | None, Option(metavar="KEY", help="The key to vary. By default, tracing success.")] = None,
    between: options.Span = None,
    overrides: options.Set = None,
    method: options.Method = "exact",
    target: options.Target = None,
    engine: options.Engine = None,
    runs: Annotated[int | None, Option(help="At each simulated value near the threshold. By default 1,000.")] = None,
    seed: options.Seed = None,
    threads: options.Threads = None,
    closed_form: Annotated[bool, Option("--closed-form", help="Also give it as a formula, if it has one.")] = False,
    as_json: options.Json = False,
) -> None:
    """Find the values of a key at which R is below 1, or another target is met."""
    resolved = options.load_quietly(scenario, overrides)
    key = vary or resolved.main_measures[1]
    options.warn_of_varying(resolved, [key])
    options.warn(cautions.of_priors(resolved))
    with helpers(), progress("Values tried") as report:
        found = compare.threshold(
            resolved,
            key,
            between,
            method,
            target=options.read_target(target),
            engine=engine,
            runs=runs,
            seed=seed,
            threads=threads,
            progress=report,
        )
        said = words.thresholds.threshold_in_words(found, resolved)  # which draws from any priors
    print_result(
        found.to_dict() | ({"closed_form": found.closed_form} if closed_form else {}),
        as_json,
        said,
        words.thresholds.formula(found) if closed_form else "",
        next_steps("threshold", scenario, overrides),
    )


def _plan_in_words(found: "compare.Plan", show_all: bool) -> list[str]:
    paragraphs, others = [words.plans.answer(found)], words.plans.off_the_frontier(found)
    if found.frontier:
        paragraphs += [words.plans.FRONTIER, aligned(*words.plans.table(found.frontier), most=None if show_all else 12)]
    if others.rows:
        title = "The other packages:" if found.frontier else "The packages:"
        paragraphs += [title, aligned(*others, most=None if show_all else 6)]
    return [*paragraphs, *words.plans.notes(found)]


def _prices(costs: list[str]) -> dict[str, object]:
    prices = dict(options.read_pair("--cost", cost, "QUANTITY=PRICE, as in tests=20") for cost in costs)
    if len(prices) < len(costs):
        raise InputError("--cost gives one quantity two prices. Keep one.")
    of_choices = compare.parse_grid(
        [f"{key}={price}" for key, price in prices.items() if "." in key and {",", ":"} & set(price)]
    )
    return {quantity: parse_value(price) for quantity, price in prices.items()} | of_choices


def plan(
    scenario: options.Scenario,
    option: Annotated[list[str] | None, Option(metavar="KEY=A,B,C", help="A key's choices. May be repeated.")] = None,
    table: Annotated[
        str | None, Option(metavar="FILE", help="A package per row, with keys, a name and a cost.")
    ] = None,
    cost: Annotated[
        list[str] | None,
        Option(
            metavar="QUANTITY=PRICE",
            help="Such as tests=20. For an option, KEY=A,B,C: each choice's price per introduced case.",
        ),
    ] = None,
    target: options.Target = None,
    overrides: options.Set = None,
    confidence: Annotated[float | None, Option(help="The share of draws from the priors that must meet it.")] = None,
    draws: Annotated[int | None, Option(help="From the priors. By default 200.")] = None,
    priors: options.Priors = None,
    engine: options.Engine = None,
    runs: Annotated[int | None, Option(help="For each simulated package. By default 1,000.")] = None,
    seed: options.Seed = None,
    workers: options.Workers = None,
    out: Annotated[str | None, Option(metavar="FILE.csv", help="Write a row for every package.")] = None,
    figure: options.Figure = None,
    *,
    reading: options.Reading,
    show_all: options.All = False,
    as_json: options.Json = False,
) -> None:
    """Find the cheapest package of measures that meets a target."""
    prices, choices = _prices(cost or []), compare.parse_grid(option or [])
    with outputs(output("--out", out, TABLE), output("--figure", figure, FIGURE), quietly=as_json) as files:
        # The keys of a table are not yet known, and may give those that are set an effect.
        resolved = options.load_quietly(scenario, None if table else overrides)
        options.warn(cautions.of_settings(Varied.over(resolved, choices)))
        if confidence is not None or priors is not False:
            options.warn(cautions.of_priors(resolved))
        with progress("Packages") as report:
            found = compare.plan(
                resolved,
                choices,
                prices,
                options.read_target(target),
                table=table,
                overrides=parse_overrides(overrides or []) if table else None,
                confidence=confidence,
                draws=draws,
                priors=priors,
                engine=engine,
                runs=runs,
                seed=seed,
                workers=workers,
                read_options=reading,
                progress=report,
            )
        files.save(out, found.plot, found.to_frame)
        files.draw(figure, found.plot)
        print_result(
            found,
            as_json,
            *_plan_in_words(found, show_all),
            next_steps("plan", scenario, overrides),
        )


def _with_priors(
    found: "compare.Heatmap", scenario: AnyScenario, draws: int | None, seed: int | None, is_drawn: bool
) -> "compare.Heatmap":
    """With the band that was asked for. A figure gets one unasked, where that is quick."""
    if (draws or is_drawn) and found.has_band:
        options.warn(
            [
                *cautions.of_priors(scenario),
                *compare.priors_set_aside(scenario, found.scenario, (found.x_key, found.y_key)),
            ]
        )
    if draws is None and is_drawn and found.is_fast and found.has_band and compare.priors_can_be_drawn(found.scenario):
        draws = 200
    if not draws:
        return found
    with progress("Solving, drawing from the priors") as report:
        return found.with_band(draws, seed, report)


def heatmap(
    scenario: Annotated[str, Argument(metavar="SCENARIO", help="A preset, a scenario file, or a sweep's folder.")],
    overrides: options.Set = None,
    x: Annotated[str | None, Option("--x", metavar="KEY", help="By default, isolation compliance.")] = None,
    y: Annotated[str | None, Option("--y", metavar="KEY", help="By default, tracing success.")] = None,
    x_range: options.Span = None,
    y_range: options.Span = None,
    points: Annotated[int | None, Option(help="Per side. By default 101, or 9 by simulation.")] = None,
    panels: Annotated[str | None, Option(metavar="KEY=A,B,C", help="A panel per value. For a sweep, KEY.")] = None,
    method: options.Method = "exact",
    band: Annotated[int | None, Option(metavar="DRAWS", help="Draws from the priors, for a band. 0 for none.")] = None,
    seed: options.Seed = None,
    quantity: Annotated[str | None, Option(help="Such as control_probability, or a sweep's column.")] = None,
    target: options.Target = None,
    engine: options.Engine = None,
    runs: Annotated[int | None, Option(help="In each simulated cell. By default 400.")] = None,
    most_solves: Annotated[int | None, Option(help="For the theory to interpolate between. By default 600.")] = None,
    out: Annotated[str | None, Option(metavar="FILE", help=".png, .svg, .pdf or .csv. By default heatmap.png.")] = None,
    as_json: options.Json = False,
) -> None:
    """Draw the growth rate or another quantity over two keys, with the threshold of control."""
    out = out or (None if as_json else "heatmap.png")
    is_a_sweep = os.path.isdir(scenario) and scenario not in presets()
    with outputs(output("--out", out, FIGURE + TABLE), quietly=as_json) as files:
        if is_a_sweep:
            fixed = (overrides, x_range, y_range, points, band, seed is not None, target, runs, most_solves)
            if any(fixed) or (method, engine or "theory") != ("exact", "theory"):
                raise InputError("A sweep's values are fixed. Use only --x, --y, --panels, --quantity and --out.")
            found = compare.load_sweep(scenario).heatmap(x, y, quantity, panels)
        else:
            by_panel, wanted = compare.parse_grid([panels] if panels else []), options.read_target(target)
            resolved = options.load_quietly(scenario, overrides)
            usual_x, usual_y = compare.default_axes(resolved)
            axes = x or usual_x, y or usual_y
            options.warn_of_varying(resolved, axes, by_panel)
            engine = engine or compare.by_default(resolved, [quantity, compare.name_of(wanted)], [*axes, *by_panel])
            with progress("Simulating" if engine == "simulation" else "Solving") as report:
                found = compare.heatmap(
                    resolved,
                    x,
                    y,
                    points,
                    method,
                    x_range=x_range,
                    y_range=y_range,
                    panels=by_panel,
                    quantity=quantity,
                    target=wanted,
                    engine=engine,
                    runs=runs,
                    seed=seed if engine == "simulation" else None,  # otherwise it is the band's
                    most_solves=most_solves,
                    progress=report,
                )
            found = _with_priors(found, resolved, band, seed, is_figure(out))
        files.save(out, found.plot, found.to_frame)
        print_result(
            found,
            as_json,
            words.heatmaps.summary(found),
            "" if is_a_sweep else next_steps("heatmap", scenario, overrides),
        )


def report(
    scenario: options.Scenario,
    overrides: options.Set = None,
    out: Annotated[str, Option(metavar="FILE.html", help="Where to write the page.")] = "report.html",
    runs: options.MostRuns = None,
    seed: options.Seed = None,
    days: Annotated[
        int | None, Option(help="How far ahead. By default about ten generations, or 28 with --data.")
    ] = None,
    data: Annotated[str | None, Option(metavar="FILE", help="A live outbreak's cases, as for forecast.")] = None,
    dates: options.CurveDates = None,
    cut_off: options.LastDay = None,
    since: options.Since = None,
    column: options.Columns = None,
    ignore: options.Ignore = None,
    skip_incomplete: options.SkipDoubtful = False,
    *,
    reading: options.ReadingCurve,
    as_json: options.Json = False,
) -> None:
    """Write a page for an official: the verdict first, then the figures, the methods and the check."""
    with outputs(output("--out", out)):
        resolved = options.load(scenario, overrides)
        options.warn(cautions.of_priors(resolved))
        choices = {"cut_off": cut_off, "since": since, "columns": options.read_columns(column), "ignore": ignore or ()}
        if data is None and (dates or skip_incomplete or any(choices.values()) or reading != ReadOptions()):
            raise InputError("Options that say how to read cases need their file. Give it with --data.")
        incidence = (
            options.read_curve(data, dates, reading, skip_incomplete=skip_incomplete, **choices) if data else None
        )
        with progress("Making the report", has_one_total=True) as show:
            written = compare.report(
                resolved,
                out,
                seed,
                runs=runs,
                progress=show,
                on_step=lambda step: show.begin(step.lower()),
                caveats=cautions.of_priors(resolved),
                data=incidence,
                days=days,
            )
        checked = f"Theory against simulation: {written.verdict}. " if written.verdict else ""
        print_result(written, as_json, [written.answer, f"{checked}Wrote {written.path} (seed {written.seed})."])
