"""Transmission pairs, whichever layout they were read from."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum

import numpy as np

from scenarios.distributions.laws import Array
from scenarios.errors import InputError
from scenarios.values import FrozenMap

EARLIEST_BEFORE_ONSET = 60


class LeftOut(StrEnum):
    """Why a row gave no pair. The first three are ordinary; the rest need `skip_incomplete`."""

    NO_INFECTOR = "no_infector"
    NOT_A_CASE = "not_a_case"
    REPEATED = "repeated"
    NO_ONSET = "no_onset"
    UNKNOWN_ID = "unknown_id"
    SEVERAL_INFECTORS = "several_infectors"

    @property
    def cause(self) -> str:
        """The reason, in words."""
        return {
            LeftOut.NO_INFECTOR: "no infector is given",
            LeftOut.NOT_A_CASE: "the contact did not become a case",
            LeftOut.REPEATED: "the link is repeated",
            LeftOut.NO_ONSET: "an onset is missing",
            LeftOut.UNKNOWN_ID: "someone is not in the line list",
            LeftOut.SEVERAL_INFECTORS: "the case has several possible infectors",
        }[self]


def name_rows(rows: Sequence[int]) -> str:
    """Name rows of a table in a message.

    For example, "rows 3, 8". Past ten, the rest are counted.
    """
    more = f" and {len(rows) - 10:,} more" if len(rows) > 10 else ""
    return f"row{'s' * (len(rows) > 1)} {', '.join(map(str, rows[:10]))}{more}"


@dataclass(frozen=True, eq=False, repr=False)
class Pairs:
    """Transmission pairs. Each array has a row per pair; days are whole, and windows inclusive.

    Attributes
    ----------
    source
        The name of the table.
    labels, rows
        Each pair's label, and its row in the table.
    onsets, last_onsets
        The first and last day on which symptoms can have begun. The columns are the source's and the recipient's.
    earliest, latest
        Likewise, the first and last day on which each can have been infected.
    growing
        Whether the epidemic was growing.
    sources
        A number for each pair's source, which pairs that share a source have in common.
    cut_off
        The last day on which an onset could be seen, if one was given.
    calendar
        Whether the table had calendar dates, which are counted as spreadsheets do, and not day numbers.
    columns
        The heading of the column read for each role.
    left_out
        The rows that gave no pair, by `LeftOut` reason.
    """

    source: str
    labels: tuple[str, ...]
    rows: Array
    onsets: Array
    earliest: Array
    latest: Array
    growing: Array
    last_onsets: Array = field(default_factory=lambda: np.empty(0))
    sources: Array = field(default_factory=lambda: np.empty(0))
    cut_off: int | None = None
    calendar: bool = False
    columns: FrozenMap[str] = field(default_factory=FrozenMap)
    left_out: FrozenMap[tuple[int, ...]] = field(default_factory=FrozenMap)

    def __post_init__(self) -> None:
        if not self.last_onsets.size:
            object.__setattr__(self, "last_onsets", self.onsets)
        if not self.sources.size:
            object.__setattr__(self, "sources", np.arange(len(self)))

    def __len__(self) -> int:
        return len(self.rows)

    def __repr__(self) -> str:
        return f"Pairs({len(self)} from {self.source})"

    def refuse(self, impossible: Array, cause: str) -> None:
        """Raise an error that names the rows of impossible pairs, if there are any.

        Parameters
        ----------
        impossible
            True for each such pair.
        cause
            What is wrong with them.

        Raises
        ------
        InputError
        """
        if impossible.any():
            rows = name_rows(self.rows[impossible].tolist())
            first = self.labels[int(impossible.argmax())]
            named = f" ({first}{', ...' if impossible.sum() > 1 else ''})" if "id" in self.columns else ""
            raise InputError(f"{self.source}, {rows}{named}: {cause}. Correct the dates or remove the pair.")

    def select(self, kept: Array) -> "Pairs":
        """Keep some of the pairs.

        Parameters
        ----------
        kept
            True for each pair to keep.

        Returns
        -------
        Pairs
        """
        arrays = ("rows", "onsets", "last_onsets", "earliest", "latest", "growing", "sources")
        labels = tuple(label for label, keep in zip(self.labels, kept, strict=True) if keep)
        return replace(self, labels=labels, **{name: getattr(self, name)[kept] for name in arrays})
