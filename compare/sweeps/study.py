"""What a sweep is to compute. It is stored with the results, and identifies them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from scenarios import AnyScenario, InputError, limits
from scenarios.errors import quote
from scenarios.keys.tables import plain
from scenarios.reading.assignments import parse_value
from scenarios.writing import strict_json

ENGINES = ("theory", "simulation", "both")


@dataclass(frozen=True)
class Study:
    """Cells come from `grid`, every combination with the last key fastest, or else from `rows`.

    The fields' digest is in every stored part, so a new field, or a value stored another way, would orphan them.

    Attributes
    ----------
    scenario
        The scenario that cells change, as plain data.
    grid
        Pairs of a key and its values.
    rows
        Each maps dotted keys to values; `scenario` names one of `bases`; any other name is a label.
    bases
        The scenarios that rows name, as plain data.
    engine, method, quantities, runs, seed
        As `sweep` takes them.
    width
        A quantity, and the width that its interval is to reach.
    part_size
        How many cells are stored together.
    """

    scenario: dict[str, object]
    grid: list[tuple[str, list[object]]]  # each pair is a list once it has been through JSON
    rows: list[dict[str, object]]
    bases: dict[str, dict[str, object]]
    engine: str
    method: str
    quantities: list[str]
    runs: int | None
    width: list[Any] | None  # JSON holds this pair as a list
    seed: int
    part_size: int

    @property
    def cells(self) -> int:
        """How many cells there are."""
        return len(self.rows) or math.prod(len(values) for _, values in self.grid)

    @property
    def parts(self) -> int:
        """How many parts they are stored in."""
        return -(-self.cells // self.part_size)

    def columns(self) -> dict[str, list[object]]:
        """The keys and labels.

        Each has the values that it takes as they were written, with None for a blank.
        """
        names = dict.fromkeys(name for row in self.rows for name in row)
        return dict(self.grid) | {name: [row.get(name) for row in self.rows] for name in names}

    def positions(self, index: int) -> list[int]:
        """Where a cell lies in the grid."""
        return [int(position) for position in np.unravel_index(index, [len(values) for _, values in self.grid])]

    def cell(self, index: int) -> dict[str, object]:
        """What one cell changes."""
        if self.rows:
            return self.rows[index]
        positions = self.positions(index)
        return {key: values[position] for (key, values), position in zip(self.grid, positions, strict=True)}

    def indices(self, part: int) -> range:
        """The cells of one part."""
        return range(part * self.part_size, min((part + 1) * self.part_size, self.cells))

    def to_dict(self) -> dict[str, object]:
        """The study as plain data."""
        return {item.name: getattr(self, item.name) for item in fields(self)}


def is_key(name: str) -> bool:
    """Whether a column of a study is a scenario's key."""
    return "." in name


def stored(value: object) -> object:
    """A cell's value as JSON can hold it."""
    value = strict_json(plain(value))
    if not isinstance(value, str | int | float | dict | list | None):
        raise InputError(f"{quote(value)} cannot be stored in a sweep. Give a number, text or a Distribution.")
    if isinstance(value, bool) or not isinstance(value, int):
        return value
    try:
        return float(value)
    except OverflowError:
        raise InputError(f"{quote(value)} is too large a number. Check it.") from None


def parse_grid(assignments: Sequence[str]) -> dict[str, list[object]]:
    """Read a grid as it is typed."""
    grid: dict[str, list[object]] = {}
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


def grid_of(base: AnyScenario, grid: Mapping[str, Sequence[object]]) -> list[tuple[str, list[object]]]:
    """A grid as a study holds it."""
    for key, values in grid.items():
        base.describe(key)
        if isinstance(values, str) or not hasattr(values, "__len__") or not len(values):
            raise InputError(f"{key} = {quote(values)}: give a list of at least one value.")
    limits.whole_number(
        "The number of cells", math.prod(len(values) for values in grid.values()), 1, limits.SWEEP_CELLS
    )
    return [(key, [stored(value) for value in values]) for key, values in grid.items()]
