"""Commands that draw: heatmaps and the report."""

import os
from typing import Annotated

import numpy as np
from typer import Argument, Option

import compare
import scenarios
from compare.cli.common import (
    Json,
    Method,
    Overrides,
    ScenarioName,
    Seed,
    Span,
    load_with_notes,
    print_json,
    progress,
    warn,
)
from compare.heatmaps import Heatmap, priors_can_be_drawn, priors_set_aside, varied_by
from compare.wording.labels import figure, label
from scenarios import InputError
from scenarios.writing import csv_text, write_text


def _write_heatmap(found: Heatmap, out: str) -> None:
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
        by = parse_grid([panels]) if panels else None
        resolved, on_priors = load_with_notes(scenario, overrides, lambda loaded: varied_by(loaded, x, y, by))
        with progress("Solving") as report:
            found = compare.heatmap(
                resolved, x, y, points, method, x_range=x_range, y_range=y_range, panels=by, progress=report
            )
            drawn = out is not None and not out.lower().endswith(".csv")
            if band or drawn:
                warn(on_priors + priors_set_aside(resolved, found))
            if band or (band is None and drawn and found.is_fast and priors_can_be_drawn(found.scenario)):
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
            + (
                f"\nPart of it is beyond the theory, and has no values. {found.beyond_reason}."
                * bool(found.beyond_reason)
            )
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
    resolved, on_priors = load_with_notes(scenario, overrides)
    warn(on_priors)
    with progress("Making the report") as show:
        written = compare.report(resolved, out, seed, runs=runs, progress=show, caveats=on_priors)
    if as_json:
        print_json(written.to_dict())
    else:
        checked = f"Theory against simulation: {written.verdict}. " if written.verdict else ""
        print(f"{written.answer}\n{checked}Wrote {written.path} (seed {written.seed}).")
