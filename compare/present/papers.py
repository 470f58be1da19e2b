"""Reproducing the papers behind the presets."""

import os
from dataclasses import dataclass
from pathlib import Path

from compare.present.plots import papers as figures
from compare.present.plots.style import save
from compare.studies.papers import bradshaw, ferretti, fraser, hellewell, kucharski, peak, plank
from compare.studies.papers.workbench import Row, Workbench
from scenarios import (
    DataFrame,
    InputError,
    Meter,
    Output,
    Progress,
    Result,
    choose_seed,
    csv_text,
    data_frame,
    reserving,
    save_text,
    suggest,
)


@dataclass(frozen=True, repr=False)
class Reproduction(Result):
    """Published values beside ours, and the files written.

    Attributes
    ----------
    paper
        The paper's name.
    rows
        One per published value, with `name`, `published`, `computed`, `status`, `explained` and `reason`.
    files
        The paths of the figures and the table.
    notes
        Remarks on the table and the figures.
    seed
        The seed that repeats it.
    """

    _IS_A_TABLE = True

    paper: str
    rows: tuple[Row, ...]
    files: tuple[str, ...]
    notes: tuple[str, ...]
    seed: int

    def to_frame(self) -> DataFrame:
        """The rows as a table.

        Returns
        -------
        DataFrame
            What `table.csv` holds. The causes and their sizes are in `reason`.
        """
        return data_frame(self.to_dict()["rows"]).drop(columns=["causes", "cause"])

    def __repr__(self) -> str:
        return (
            f"Reproduction({self.paper!r}: {sum(row.status == 'matches' for row in self.rows)} "
            f"of {len(self.rows)} match)"
        )


_PAPERS = {  # what compares its values, and what draws its figures
    "fraser2004": (fraser.tabulate, figures.draw_fraser),
    "peak2017": (peak.tabulate, figures.draw_peak),
    "ferretti2020": (ferretti.tabulate, figures.draw_ferretti),
    "hellewell2020": (hellewell.tabulate, figures.draw_hellewell),
    "bradshaw2020": (bradshaw.tabulate_2020, figures.draw_2020),
    "bradshaw2021": (bradshaw.tabulate_2021, figures.draw_2021),
    "plank2020": (plank.tabulate, figures.draw_plank),
    "kucharski2020": (kucharski.tabulate, figures.draw_kucharski),
}


def reproduce(
    paper: str,
    out: str | os.PathLike[str] | None = None,
    quick: bool = False,
    seed: int | None = None,
    *,
    survey: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Reproduction:
    """Redraw a paper's figures, and set its values beside ours.

    Parameters
    ----------
    paper
        `fraser2004`, `peak2017`, `ferretti2020`, `hellewell2020`, `bradshaw2020`, `bradshaw2021`, `plank2020` or
        `kucharski2020`.
    out
        The folder for the figures and `table.csv`. By default it is named after the paper.
    quick
        Use fewer runs and points.
    seed
        Without one, the result reports the one chosen.
    survey
        For `kucharski2020`: a contact survey to use in place of the presets' summary.
    progress
        Called with the number of scenarios simulated so far, and 0.

    Returns
    -------
    Reproduction
        A row per published value. One that differs has a reason only if a known cause fits its gap.

    Raises
    ------
    InputError
        If there is no such paper, or the survey cannot be read or is given for another paper.
    """
    if paper not in _PAPERS:
        raise InputError(f"There is no paper {paper!r}. {suggest(paper, _PAPERS)}")
    if survey is not None and paper != "kucharski2020":
        raise InputError(f"{paper} uses no contact survey. Leave the survey out.")
    bench, folder = Workbench(quick, choose_seed(seed), Meter(progress), survey), Path(paper if out is None else out)
    tabulate, draw = _PAPERS[paper]
    table, files = folder / "table.csv", []
    with reserving(Output("The table", table)):
        tabulate(bench)
    for name, figure in draw(bench):
        save(figure, folder / name)
        files.append(str(folder / name))
    result = Reproduction(paper, tuple(bench.rows), (*files, str(table)), tuple(bench.notes), bench.seed)
    save_text(table, csv_text(result.to_frame()))
    return result
