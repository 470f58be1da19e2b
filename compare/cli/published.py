"""The command that lists published distributions."""

from typing import Annotated

from typer import Argument

from compare.cli.common import Json, print_json, print_table, summary_of
from scenarios.reading.epiparameter import list_entries


def epiparameter(
    file: Annotated[str, Argument(help="The epiparameter database's JSON file.")],
    words: Annotated[list[str] | None, Argument(help="Words of the disease, the quantity or the author.")] = None,
    as_json: Json = False,
) -> None:
    """List published distributions that a scenario can use by their number."""
    entries = list_entries(file, " ".join(words or []))
    if as_json:
        described = [
            (e, e.distribution and e.distribution.to_dict(), e.distribution and summary_of(e.distribution))
            for e in entries
        ]
        print_json({"entries": [vars(e) | {"distribution": law, "summary": summary} for e, law, summary in described]})
        return
    rows = []
    for entry in entries:
        law = entry.distribution
        note = entry.note if law is None else f"{law.family}, mean {law.mean:.3g}, sd {law.sd:.3g}, {entry.note}"
        doubts = "; ".join(doubt for doubt in (entry.contradiction, entry.caution) if doubt)
        warning = f". Warning: {doubts}" if doubts else ""
        rows.append((entry.number, entry.disease, entry.quantity, entry.citation, note + warning))
    print_table(rows, ("Entry", "Disease", "Quantity", "Source", "Distribution"))
