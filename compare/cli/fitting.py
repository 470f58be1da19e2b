"""The command that fits transmission pairs."""

from typing import Annotated

from typer import Argument, Option

import renewal
import scenarios
from compare.cli.common import (
    Decimal,
    Encoding,
    FigureFile,
    Json,
    Overrides,
    SheetName,
    load,
    print_json,
    print_table,
)
from compare.wording.labels import figure


def fit(
    pairs: Annotated[str, Argument(help="A table of transmission pairs.")],
    scenario: Annotated[str, Option(help="Gives the incubation period and the growth rate.")] = "ferretti2020",
    overrides: Overrides = None,
    out: Annotated[str | None, Option(metavar="FILE.toml", help="Write the scenario with the fitted time.")] = None,
    figure_file: FigureFile = None,
    dates: Annotated[str | None, Option(metavar="day-first|month-first", help="If the dates are ambiguous.")] = None,
    encoding: Encoding = None,
    decimal: Decimal = None,
    sheet: SheetName = None,
    as_json: Json = False,
) -> None:
    """Estimate the generation time from transmission pairs."""
    found = renewal.fit(
        scenarios.read_pairs(pairs, scenarios.ReadOptions(encoding, decimal, dates, sheet)), load(scenario, overrides)
    )
    if out is not None:
        found.to_scenario().save(out)
    if figure_file is not None:
        from compare.plots import plot_fit, style

        drawn, grid = style.canvas(1, 2, 5, 3.8)
        plot_fit(found, grid[0])
        style.save(drawn, figure_file)
    if as_json:
        print_json(found.to_dict())
        return
    print(f"Generation time from {len(found.pairs)} pairs, best first, with 95% profile-likelihood intervals:\n")
    rows = []
    for family in found.families:
        law = family.distribution
        figures = [
            f"{n} {law.parameter(n):.4g} ({figure(low, 3)} to {figure(high, 3)})"
            for n, (low, high) in family.intervals.items()
        ]
        rows.append((law.family, f"AIC {family.aic:.2f}", *figures))
    print_table(rows)
    low, high = found.presymptomatic_interval
    print(f"\nTransmitted before the source's onset: {found.presymptomatic:.1%} ({low:.1%} to {high:.1%}).")
