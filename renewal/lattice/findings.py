"""The terms in which the law of courses is written.

A course is a first finding X, an onset O, an isolation I and a first positive result C. Its law is a list of
`Courses`, each a route through the rules, with arrays [X, K, O]: isolation is K nodes after the route's earliest.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property

import numpy as np

from renewal.lattice.grid import Grid
from renewal.lattice.spans import Span
from scenarios.distributions.laws import Array

BLOCK = 16  # findings taken together on a route that is large


class Found(Enum):
    """How a case is first found."""

    FROM_ABOVE = auto()
    FROM_BELOW = auto()
    UNTRACED = auto()  # by its own report or screening, so that X is I
    BEFORE_THE_TRACE = auto()  # likewise, but X is a trace from above that comes later


@dataclass(frozen=True, eq=False)
class Findings:
    """Times at which a case may be found. Row 0 is the moment of infection, and row x + 1 is node x."""

    grid: Grid
    rows: slice
    ways: tuple[Found, ...]
    from_exposure: bool = False

    @cached_property
    def _row(self) -> Array:
        return np.arange(self.rows.start, self.rows.stop)[:, None, None]

    @cached_property
    def node(self) -> Array:
        return np.asarray(np.maximum(self._row - 1, 0))

    @cached_property
    def age(self) -> Span:
        span = self.grid.node_span(self.node)
        return Span(span.low, span.high * (self._row > 0))

    def until(self, nodes: Array) -> Span:
        """The time from the finding to each of `nodes`."""
        span = Span.around((nodes - self.node) * self.grid.step, self.grid.step)
        return Span(np.where(self._row > 0, span.low, np.maximum(span.low, 0)), span.high)

    def before(self, nodes: Array) -> Array:
        """The chance that the finding comes first. A tie is shared evenly."""
        return np.asarray(np.clip(nodes - self.node + np.where(self._row > 0, 0.5, 1), 0, 1))

    @property
    def is_followed(self) -> bool:
        """Whether a trace has reached the case before its isolation."""
        return self.ways[0] in (Found.FROM_ABOVE, Found.FROM_BELOW)

    def blocks(self) -> Iterator["Findings"]:
        for start in range(self.rows.start, self.rows.stop, BLOCK):
            yield replace(self, rows=slice(start, min(start + BLOCK, self.rows.stop)))


@dataclass(frozen=True)
class Courses:
    """The courses on one route. Given X and O, `chance` also counts the case not having found itself before X.

    `earliest` varies with the finding or with onset, or neither; `grid.nodes` or more is never. `result` [lag, X, K, O]
    is the law of C − I, of which the rest is never; if it is None, tracing starts at I under any trigger.
    """

    findings: Findings
    earliest: Array
    chance: Array
    result: Array | None = None
    aborted: bool = False

    @property
    def isolated(self) -> Array:
        return np.asarray(self.earliest + np.arange(self.chance.shape[1])[:, None])

    @property
    def follows_onset(self) -> bool:
        return bool(self.earliest.shape[-1] > 1)
