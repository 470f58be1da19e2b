"""Tables of transmission pairs."""

from dataclasses import dataclass

import numpy as np

from scenarios.distributions.laws import Array, Values
from scenarios.errors import InputError
from scenarios.reading.dates import read_days
from scenarios.reading.table import ReadOptions, Sheet, Source, read_table

EARLIEST_BEFORE_ONSET = 60
_LONGEST_SPAN = 1_000
_ROLES = (("source", "infector"), ("recipient", "infectee"))
_EVENTS = ("exposure_start", "exposure_end", "onset")


@dataclass(frozen=True, eq=False, repr=False)
class Pairs:
    """Transmission pairs. Each array has a row per pair; days are whole, and windows inclusive."""

    source: str
    labels: tuple[str, ...]
    rows: Array
    onsets: Array  # columns: the source's, the recipient's
    earliest: Array  # the first day on which each can have been infected
    latest: Array
    growing: Array  # whether the epidemic was growing

    def __len__(self) -> int:
        return len(self.rows)

    def __repr__(self) -> str:
        return f"Pairs({len(self)} from {self.source})"

    def refuse(self, impossible: Values, cause: str) -> None:
        """Raise an error that names the rows of impossible pairs, if there are any."""
        if impossible.any():
            rows = self.rows[impossible]
            listed = ", ".join(map(str, rows[:10])) + (f" and {len(rows) - 10} more" if len(rows) > 10 else "")
            raise InputError(
                f"{self.source}, row{'s' * (len(rows) > 1)} {listed}: {cause}. Correct the dates or remove the pair."
            )


def _is_header(names: list[str]) -> bool:
    return any(f"{role}_onset" in names for roles in _ROLES for role in roles)


def _date_columns(sheet: Sheet) -> list[int | None]:
    columns: list[int | None] = []
    for roles in _ROLES:
        columns += [sheet.find(*(f"{role}_{event}" for role in roles)) for event in _EVENTS[:2]]
        columns.append(sheet.column(*(f"{role}_onset" for role in roles)))
    for position, name in enumerate(sheet.names):
        # A misspelt optional column would otherwise widen every window unnoticed.
        if position not in columns and ("expos" in name or (name.startswith("grow") and name != "growing")):
            raise InputError(
                f"{sheet.source} has an unknown column {sheet.header[position]}. Use source_exposure_start, "
                "source_exposure_end, recipient_exposure_start, recipient_exposure_end and growing."
            )
    return columns


def read_pairs(source: Source, options: ReadOptions | None = None) -> Pairs:
    """Read a file or a frame with `source_onset`, `recipient_onset` and any exposure windows."""
    sheet = read_table(source, _is_header, "the columns source_onset and recipient_onset", options)
    columns = _date_columns(sheet)
    for row in sheet.rows:
        for column in columns[2::3]:
            if column is not None and row[1][column] is None:
                raise sheet.problem(row, column, "both onsets are needed. Fill it in, or remove the row.")
    days = np.full((len(sheet.rows), 6), np.nan)
    days[:, [column is not None for column in columns]] = read_days(sheet, [c for c in columns if c is not None])
    starts, ends, onsets = days[:, 0::3], days[:, 1::3], days[:, 2::3]
    label, growing = sheet.find("pair", "id", "pair_id"), sheet.find("growing")
    pairs = Pairs(
        source=sheet.source,
        labels=tuple(str(n if label is None or cells[label] is None else cells[label]) for n, cells in sheet.rows),
        rows=np.array([number for number, _ in sheet.rows]),
        onsets=onsets.astype(int),
        earliest=np.where(np.isnan(starts), onsets - EARLIEST_BEFORE_ONSET, starts).astype(int),
        latest=np.fmin(ends, onsets).astype(int),
        growing=np.array([growing is None or sheet.flag(row, growing) for row in sheet.rows]),
    )
    pairs.refuse((pairs.earliest > pairs.latest).any(axis=1), "an exposure starts after it ends, or after onset")
    pairs.refuse(pairs.earliest[:, 0] > pairs.latest[:, 1], "the recipient was infected before the source")
    span = pairs.onsets.max(axis=1) - pairs.earliest.min(axis=1)
    pairs.refuse(span > _LONGEST_SPAN, f"the dates span over {_LONGEST_SPAN:,} days")
    return pairs
