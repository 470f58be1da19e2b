"""What a sweep is to compute. It is stored with the results, and identifies them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

import scenarios
from scenarios import InputError, ReadOptions, limits
from scenarios.errors import quote
from scenarios.keys.tables import plain
from scenarios.reading.assignments import parse_value
from scenarios.reading.table import Source, read_table, simplify
from scenarios.writing import strict_json

ENGINES = ("theory", "simulation", "both")


@dataclass(frozen=True)
class Study:
    """Cells come from `grid`, every combination with the last key fastest, or else from `rows`.

    A row maps dotted keys to values; `scenario` names one of `bases`; any other name is a label.
    """

    scenario: dict[str, Any]
    grid: list[list[Any]]  # pairs of a key and its values
    rows: list[dict[str, Any]]
    bases: dict[str, dict[str, Any]]
    engine: str
    method: str
    quantities: list[str]
    runs: int | None
    width: list[Any] | None  # a quantity, and the width that its interval is to reach
    seed: int
    part_size: int

    @property
    def cells(self) -> int:
        return len(self.rows) or math.prod(len(values) for _, values in self.grid)

    @property
    def parts(self) -> int:
        return -(-self.cells // self.part_size)

    def columns(self) -> dict[str, list[Any]]:
        """Each key or label, with the values that it takes."""
        names = dict.fromkeys(name for row in self.rows for name in row)
        return dict(self.grid) | {name: [row.get(name) for row in self.rows] for name in names}

    def cell(self, index: int) -> dict[str, Any]:
        if self.rows:
            return self.rows[index]
        positions = np.unravel_index(index, [len(values) for _, values in self.grid])
        return {key: values[position] for (key, values), position in zip(self.grid, positions, strict=True)}

    def indices(self, part: int) -> range:
        return range(part * self.part_size, min((part + 1) * self.part_size, self.cells))

    def to_dict(self) -> dict[str, Any]:
        return {item.name: getattr(self, item.name) for item in fields(self)}


def stored(value: Any) -> Any:
    """A cell's value as JSON can hold it, with 2 and 2.0 the same."""
    value = strict_json(plain(value))
    if not isinstance(value, str | int | float | dict | list | None):
        raise InputError(f"{quote(value)} cannot be stored in a sweep. Give a number, text or a Distribution.")
    return float(value) if isinstance(value, int) and not isinstance(value, bool) else value


def parse_grid(assignments: Sequence[str]) -> dict[str, list[Any]]:
    """`KEY=LO:HI:N` or `KEY=A,B,C`."""
    grid: dict[str, list[Any]] = {}
    for assignment in assignments:
        key, _, text = (part.strip() for part in assignment.partition("="))
        if not text or key in grid:
            raise InputError(f"{quote(assignment)}: write KEY=LO:HI:N or KEY=A,B,C, once for each key.")
        if ":" not in text:
            listed = parse_value(f"[{text}]")
            grid[key] = listed if isinstance(listed, list) else [parse_value(item) for item in text.split(",")]
            continue
        try:
            low, high, count = text.split(":")
            ends, points = (float(low), float(high)), int(count)
            if not np.isfinite(ends).all():
                raise ValueError
        except ValueError:
            raise InputError(f"{quote(assignment)}: write KEY=LO:HI:N, with finite ends and a whole N.") from None
        limits.whole_number(f"N of {key}", points, 1, limits.TABLE_ROWS)
        grid[key] = [float(f"{value:.12g}") for value in np.linspace(*ends, points)]
    return grid


def read_rows(base: Any, table: Source, options: ReadOptions | None) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    """A table of scenarios as rows of a study, and the scenarios that its `scenario` column names."""
    keys = {simplify(key.name): key.name for key in base.list_keys() if "." in key.name}
    wanted = "columns named by dotted keys, such as isolation.delay, or a scenario column"
    sheet = read_table(table, lambda names: any(name in keys or name == "scenario" for name in names), wanted, options)
    names = {}
    for column, (written, name) in enumerate(zip(sheet.header, sheet.names, strict=True)):
        partial = any(key.endswith(f".{name}") for key in keys.values()) and name != "name"
        if name not in keys and ("." in str(written) or partial):
            base.describe(str(written))  # raises, with the nearest key
        if name and sheet.find(name) == column:
            names[column] = keys.get(name, name if name == "scenario" else f"label_{name}")

    def value(row: Any, column: int) -> Any:
        cell = row[1][column]
        if "." not in names[column]:
            return str(cell)
        if isinstance(cell, str) and cell.lstrip("+-.,").replace(",", "").replace(".", "").isdigit():
            return sheet.number(row, column)
        return stored(
            parse_value(cell.lower() if cell.lower() in ("true", "false") else cell) if isinstance(cell, str) else cell
        )

    rows = [
        {name: value(row, column) for column, name in names.items() if row[1][column] is not None} for row in sheet.rows
    ]
    folder = Path(sheet.source).parent
    named = {row["scenario"] for row in rows if "scenario" in row}
    loaded = {name: scenarios.load(name if name in scenarios.presets() else folder / name) for name in sorted(named)}
    if any(type(other) is not type(base) for other in loaded.values()):
        raise InputError(f"{sheet.source} mixes survey and outbreak scenarios. Sweep each kind on its own.")
    return rows, {name: strict_json(other.to_dict()) for name, other in loaded.items()}


def grid_of(base: Any, grid: Mapping[str, Sequence[Any]]) -> list[list[Any]]:
    for key, values in grid.items():
        base.describe(key)
        if isinstance(values, str) or not hasattr(values, "__len__") or not len(values):
            raise InputError(f"{key} = {quote(values)}: give a list of at least one value.")
    limits.whole_number(
        "The number of cells", math.prod(len(values) for values in grid.values()), 1, limits.SWEEP_CELLS
    )
    return [[key, [stored(value) for value in values]] for key, values in grid.items()]
