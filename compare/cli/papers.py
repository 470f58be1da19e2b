"""The command that reproduces a paper."""

from typing import Annotated

from typer import Argument, Option

import compare
from compare.cli.common import (
    Json,
    Seed,
    print_json,
    print_table,
    progress,
)
from compare.wording.labels import figure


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
