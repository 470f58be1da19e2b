"""The stretch of time that a node stands for, by which a sharp edge takes its share of the node."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scenarios.distributions.laws import Array, Values

_TIE = 1e-9  # days; sums of fixed delays that should be equal may differ by rounding


@dataclass(frozen=True)
class Span:
    """A time, in days, spread evenly from `low` to `high`. Where they are equal it is known exactly."""

    low: Values
    high: Values

    @classmethod
    def around(cls, centre: Values, width: Values) -> "Span":
        return cls(centre - width / 2, centre + width / 2)

    def __add__(self, days: Values) -> "Span":
        return Span(self.low + days, self.high + days)

    def __neg__(self) -> "Span":
        return Span(-self.high, -self.low)

    def within(self, low: Values = -np.inf, high: Values = np.inf) -> "Span":
        """The part between two edges; or, if there is none, the nearest point."""
        return Span(np.clip(low, self.low, self.high), np.clip(high, self.low, self.high))

    @cached_property
    def is_exact(self) -> Array:
        return np.asarray(self.high - self.low < _TIE)

    def share_up_to(self, edge: float) -> Array:
        spread = np.clip((edge - self.low) / np.maximum(self.high - self.low, _TIE), 0, 1)
        return np.asarray(np.where(self.is_exact, self.low <= edge + _TIE, spread))

    def share_from(self, edge: float) -> Array:
        return (-self).share_up_to(-edge)
