"""A saved sweep: its table, heatmaps from it, and differences between its cells."""

import os
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import branching
import scenarios
from branching.estimates import estimate, missing
from compare.heatmaps import Heatmap
from compare.sweeps.store import Store, read_study
from compare.sweeps.tables import frames
from scenarios import InputError
from scenarios.errors import suggest

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Sweep:
    """Of the `cells`, `done` succeeded and `failed` did not; `resumed` were already in the folder."""

    folder: Path
    cells: int
    done: int
    resumed: int
    failed: int
    seed: int
    _store: Store = field(repr=False, compare=False)

    @property
    def scenario(self) -> Any:
        return scenarios.from_dict(self._store.study.scenario, folder=None)

    def to_frame(self) -> "pd.DataFrame":
        """A row per finished cell, as in `results.csv`."""
        import pandas as pd

        return pd.concat(frames(self._store), ignore_index=True)

    def to_dict(self) -> dict[str, Any]:
        counts = {name: getattr(self, name) for name in ("cells", "done", "resumed", "failed", "seed")}
        return counts | {"table": str(self.folder / "results.csv")}

    def _column(self, frame: "pd.DataFrame", quantity: str | None) -> str:
        results = [name for name in frame if name.startswith(("theory_", "simulation_"))]
        names = [quantity] if quantity else ["growth_rate", "reproduction_number", results[0]]
        for candidate in (f"{engine}{name}" for name in names for engine in ("", "theory_", "simulation_")):
            if candidate in results:
                return candidate
        raise InputError(f"The sweep has no column {quantity}. {suggest(str(quantity), results)}")

    def heatmap(
        self, x: str | None = None, y: str | None = None, quantity: str | None = None, panels: str | None = None
    ) -> Heatmap:
        """Any column of results over two swept keys, with a panel for each value of a third."""
        frame, scenario = self.to_frame(), self.scenario
        keys = [key for key in self._store.study.columns() if frame[key].nunique() > 1]
        spare = [key for key in keys if key not in (x, y, panels) and "." in key]
        x, y = (axis or (spare.pop(0) if spare else "") for axis in (x, y))
        panels = panels or (spare.pop(0) if spare else None)
        for key in (x, y, *([panels] if panels else [])):
            if key not in keys or x == y:
                raise InputError(
                    f"A heatmap needs two keys that the sweep varies. It varies: {', '.join(keys) or 'none'}."
                )
        column = self._column(frame, quantity)

        def panel(rows: "pd.DataFrame", title: str) -> Heatmap:
            if rows.duplicated([x, y]).any():
                raise InputError(f"Several cells share each {x} and {y}. Filter `to_frame()` and draw that.")
            if any(rows[key].dtype != float or not rows[key].abs().max() < float("inf") for key in (x, y)):
                raise InputError(f"{x} and {y} must be finite numbers to be axes. Use such a key for the panels.")
            table = rows.pivot(index=y, columns=x, values=column)
            return Heatmap(
                x,
                y,
                table.columns.to_numpy(),
                table.index.to_numpy(),
                column,
                table.to_numpy(float),
                None,
                scenario,
                None,
                title,
            )

        if panels is None:
            return panel(frame, "")
        parts = tuple(panel(rows, f"{panels} = {value}") for value, rows in frame.groupby(panels))
        return replace(parts[0], panels=parts)

    def difference(self, first: int, second: int, quantity: str = "reproduction_number") -> branching.Estimate:
        """A simulated quantity in cell `first` minus that in cell `second`, with its own interval."""
        frame = self.to_frame().set_index("cell")
        column = self._column(frame, quantity if quantity.startswith("simulation_") else f"simulation_{quantity}")
        if first == second or not {first, second} <= set(frame.index):
            raise InputError(f"cells {first} and {second}: give two different finished cells from the `cell` column.")
        if frame.loc[[first, second], f"{column}_se"].isna().any():
            return missing(scenarios.Absence.NO_ESTIMATE)
        rows = (frame.loc[cell] for cell in (first, second))
        return branching.difference(
            *(estimate(row[column], row[f"{column}_se"], row["runs"], row["runs"] - 1) for row in rows)
        )


def summarise(store: Store, resumed: int | None) -> Sweep:
    counts = {"done": 0, "failed": 0}
    for row in store.rows():
        counts[row["status"]] += 1
    resumed = sum(counts.values()) if resumed is None else resumed
    return Sweep(store.folder, store.study.cells, counts["done"], resumed, counts["failed"], store.study.seed, store)


def load_sweep(folder: str | os.PathLike[str]) -> Sweep:
    """Open a sweep's folder, finished or not."""
    study = read_study(Path(folder))
    if study is None:
        raise InputError(f"{folder} has no study.json. Give the folder that a sweep wrote.")
    return summarise(Store(Path(folder), study), None)
