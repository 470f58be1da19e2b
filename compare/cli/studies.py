"""Commands that cover many scenarios: heatmaps, reports, sweeps, papers and the explorer."""

import os
import sys
from typing import Annotated, Any

import numpy as np
from typer import Argument, Option

import compare
import scenarios
from compare.cli.common import (
    Decimal,
    Encoding,
    Json,
    Method,
    Overrides,
    ScenarioName,
    Seed,
    SheetName,
    Span,
    load,
    print_json,
    print_table,
    progress,
)
from compare.wording import figure, label
from scenarios import InputError
from scenarios.overrides import parse_value
from scenarios.writing import csv_text, write_text


def _write_heatmap(found: Any, out: str) -> None:
    if out.lower().endswith(".csv"):
        write_text(out, csv_text(found.to_frame()))
        return
    from compare.plots import heatmaps, style

    drawn, grid = (
        style.canvas(*heatmaps.panel_grid(len(found.panels)), 4.6, 4.2)
        if found.panels
        else style.canvas(1, 1, 6.6, 5.8)
    )
    found.plot(grid if found.panels else grid[0, 0])
    style.save(drawn, out)


def heatmap(
    scenario: Annotated[str, Argument(metavar="SCENARIO", help="A preset, a scenario file, or a sweep's folder.")],
    overrides: Overrides = None,
    x: Annotated[str | None, Option("--x", metavar="KEY", help="By default, isolation compliance.")] = None,
    y: Annotated[str | None, Option("--y", metavar="KEY", help="By default, tracing success.")] = None,
    x_range: Span = None,
    y_range: Span = None,
    points: Annotated[int | None, Option(help="Per side. By default 101 for one-step tracing, else 21.")] = None,
    panels: Annotated[str | None, Option(metavar="KEY=A,B,C", help="A panel per value. For a sweep, KEY.")] = None,
    method: Method = "exact",
    band: Annotated[int | None, Option(metavar="DRAWS", help="Draws from the priors, for a band. 0 for none.")] = None,
    seed: Seed = None,
    quantity: Annotated[str | None, Option(help="For a sweep: the column to draw.")] = None,
    out: Annotated[str | None, Option(metavar="FILE", help=".png, .svg, .pdf or .csv. By default heatmap.png.")] = None,
    as_json: Json = False,
) -> None:
    """Draw the growth rate over two keys, with the threshold of control."""
    from compare.sweeps.study import parse_grid

    out = out or (None if as_json else "heatmap.png")
    if out and not out.lower().endswith((".png", ".svg", ".pdf", ".csv")):
        raise InputError(f"--out {out}: the name must end in .png, .svg, .pdf or .csv.")
    if os.path.isdir(scenario) and scenario not in scenarios.presets():
        if overrides or x_range or y_range or points or band or seed is not None or method != "exact":
            raise InputError("A sweep's values are fixed. Use only --x, --y, --panels, --quantity and --out.")
        found = compare.load_sweep(scenario).heatmap(x, y, quantity, panels)
    else:
        if quantity:
            raise InputError("--quantity chooses a column of a sweep. Run `containable sweep`, and give its folder.")
        resolved = load(scenario, overrides)
        with progress("Solving") as report:
            by = parse_grid([panels]) if panels else None
            found = compare.heatmap(
                resolved, x, y, points, method, x_range=x_range, y_range=y_range, panels=by, progress=report
            )
            drawn = out is not None and not out.lower().endswith(".csv")
            if band or (band is None and drawn and resolved.uncertainty and found.is_fast):
                found = found.with_band(band or 200, seed, report)
    if out:
        _write_heatmap(found, out)
    if as_json:
        print_json(found.to_dict())
    else:
        values = np.concatenate([panel.values.ravel() for panel in found.panels or [found]])
        span = f"{figure(np.fmin.reduce(values), 3)} to {figure(np.fmax.reduce(values), 3)}"
        print(
            f"Wrote {out}. {label(found.quantity)}: {span}."
            + (f" The band's seed is {found.band_seed}." if found.band else "")
        )


def report(
    scenario: ScenarioName,
    overrides: Overrides = None,
    out: Annotated[str, Option(metavar="FILE.html", help="Where to write the page.")] = "report.html",
    runs: Annotated[int | None, Option(help="The most runs to spend on any quantity.")] = None,
    seed: Seed = None,
    as_json: Json = False,
) -> None:
    """Write one HTML page with the answer, its figures, and the check against simulation."""
    with progress("Making the report") as show:
        written = compare.report(load(scenario, overrides), out, seed, runs=runs, progress=show)
    if as_json:
        print_json(written.to_dict())
    else:
        checked = f"Theory against simulation: {written.verdict}. " if written.verdict else ""
        print(f"{written.answer}\n{checked}Wrote {written.path} (seed {written.seed}).")


def sweep(
    scenario: ScenarioName,
    out: Annotated[str, Option(metavar="DIR", help="The folder for the study. The same command resumes it.")] = "sweep",
    grid: Annotated[list[str] | None, Option(metavar="KEY=LO:HI:N|KEY=A,B,C", help="May be repeated.")] = None,
    table: Annotated[str | None, Option(metavar="FILE", help="A scenario per row, with keys as columns.")] = None,
    overrides: Overrides = None,
    engine: Annotated[
        str, Option(metavar="theory|simulation|both", help="With both, each row has a verdict.")
    ] = "theory",
    method: Method = "exact",
    quantity: Annotated[list[str] | None, Option(help="Compute only this. May be repeated.")] = None,
    runs: Annotated[int | None, Option(help="Per cell; with --width, the most. By default 1,000.")] = None,
    width: Annotated[
        str | None, Option(metavar="QUANTITY=WIDTH", help="Run until its 95% interval is so narrow.")
    ] = None,
    seed: Seed = None,
    workers: Annotated[int | None, Option(help="Local processes. By default, one per core.")] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    encoding: Encoding = None,
    decimal: Decimal = None,
    sheet: SheetName = None,
    as_json: Json = False,
) -> None:
    """Run a grid or a table of scenarios into DIR/results.csv and DIR/results.parquet."""
    from compare.sweeps.study import parse_grid

    name, equals, size = (width or "").partition("=")
    if width and not equals:
        raise InputError(f"--width {width}: write QUANTITY=WIDTH, as in control_probability=0.05.")
    with progress("Cells") as show:
        done = compare.sweep(
            load(scenario, overrides),
            parse_grid(grid or []),
            out=out,
            table=table,
            engine=engine,
            method=method,
            quantities=quantity,
            runs=runs,
            width=(name, parse_value(size)) if width else None,
            seed=seed,
            client=scheduler,
            workers=workers,
            options=scenarios.ReadOptions(encoding, decimal, sheet=sheet),
            progress=show,
        )
    summary = done.to_dict()
    if as_json:
        print_json(summary)
    else:
        print(
            f"{done.done:,} cells done, {done.failed:,} failed, {done.resumed:,} "
            f"resumed; seed {done.seed}. See {summary['table']}."
        )
    if not done.done:
        raise InputError(f"Every cell failed. The first: {done.to_frame()['notes'].iloc[0]}")
    if done.failed:
        print(f"Warning: {done.failed:,} cells failed. The notes column says why.", file=sys.stderr)


def reproduce(
    paper: Annotated[
        str, Argument(help="ferretti2020, hellewell2020, bradshaw2020, bradshaw2021, plank2020 or kucharski2020.")
    ],
    out: Annotated[str | None, Option(metavar="DIR", help="By default, a folder named after the paper.")] = None,
    quick: Annotated[bool, Option("--quick", help="Fewer runs and points: a minute at most.")] = False,
    survey: Annotated[str | None, Option(metavar="FILE", help="For kucharski2020: another contact survey.")] = None,
    seed: Seed = None,
    as_json: Json = False,
) -> None:
    """Redraw a paper's figures, and set its values beside ours."""
    with progress("Scenarios simulated") as show:
        found = compare.reproduce(paper, out, quick, seed, survey=survey, progress=show)
    if as_json:
        print_json(found.to_dict())
        return
    reasons = {
        reason: n for n, reason in enumerate(dict.fromkeys(row.reason for row in found.rows if row.reason), start=1)
    }
    rows = [
        (
            row.name,
            f"{row.relation} {figure(row.published)}".removeprefix("about "),
            figure(row.computed, 3) + (f" (se {row.se:.1g})" if row.se else ""),
            row.status + (f" [{reasons[row.reason]}]" if row.reason else ""),
        )
        for row in found.rows
    ]
    print_table(rows, ("", "Published", "Computed", "Status"))
    print("", *(f"[{n}] {reason}" for reason, n in reasons.items()), *found.notes, sep="\n")
    print(f"Wrote {', '.join(found.files)} (seed {found.seed}).")


def explore(
    scenario: ScenarioName = "ferretti2020",
    overrides: Overrides = None,
    port: Annotated[int, Option(min=1, max=65535, help="The port on 127.0.0.1.")] = 8000,
) -> None:
    """Try assumptions in the browser."""
    resolved = load(scenario, overrides)
    try:
        from compare.explorer.app import serve
    except ModuleNotFoundError as error:
        raise InputError(f'The explorer needs {error.name}. Install its extra: pip install ".[explorer]".') from None
    serve(resolved, port)
