"""Reproducing the papers behind the presets."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from branching.runner import Progress, choose_seed
from compare.papers import bradshaw2020, bradshaw2021, ferretti, hellewell, kucharski, plank
from compare.papers.workbench import Row, Workbench
from scenarios import InputError
from scenarios.errors import suggest
from scenarios.writing import csv_text, write_text

_PAPERS = {
    "ferretti2020": ferretti,
    "hellewell2020": hellewell,
    "bradshaw2020": bradshaw2020,
    "bradshaw2021": bradshaw2021,
    "plank2020": plank,
    "kucharski2020": kucharski,
}


@dataclass(frozen=True, repr=False)
class Reproduction:
    """Published values beside ours, and the files written."""

    paper: str
    rows: tuple[Row, ...]
    files: tuple[str, ...]
    notes: tuple[str, ...]
    seed: int

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame([row.to_dict() for row in self.rows])

    def to_dict(self) -> dict[str, Any]:
        rows = [row.to_dict() for row in self.rows]
        return {
            "paper": self.paper,
            "rows": rows,
            "files": list(self.files),
            "notes": list(self.notes),
            "seed": self.seed,
        }

    def __repr__(self) -> str:
        return (
            f"Reproduction({self.paper!r}: {sum(row.status == 'matches' for row in self.rows)} "
            f"of {len(self.rows)} match)"
        )


def reproduce(
    paper: str,
    out: str | os.PathLike[str] | None = None,
    quick: bool = False,
    seed: int | None = None,
    *,
    survey: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Reproduction:
    """Write a paper's figures and `table.csv` into `out`, by default a folder named after it.

    `survey` is a contact survey to use for `kucharski2020` in place of the presets' summary.
    """
    if paper not in _PAPERS:
        raise InputError(f"There is no paper {paper!r}. {suggest(paper, _PAPERS)}")
    if survey is not None and paper != "kucharski2020":
        raise InputError(f"{paper} uses no contact survey. Leave the survey out.")
    bench = Workbench(Path(paper if out is None else out), quick, choose_seed(seed), progress)
    _PAPERS[paper].reproduce(bench, *([] if survey is None else [survey]))
    table = bench.out / "table.csv"
    result = Reproduction(paper, tuple(bench.rows), (*bench.files, str(table)), tuple(bench.notes), bench.seed)
    write_text(table, csv_text(result.to_frame()))
    return result
