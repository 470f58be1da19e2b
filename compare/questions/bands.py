"""Percentiles with their quartiles, as a fan chart or a heatmap shades them."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self, TypeVar

from scenarios import Percentiles, PlainData

_Value = TypeVar("_Value")
FAN_SHARES, FAN_COVERAGE = (0.05, 0.25, 0.5, 0.75, 0.95), 0.9  # of the runs, in a fan chart


@dataclass(frozen=True, repr=False, kw_only=True)
class Band(Percentiles[_Value]):
    """`Percentiles` that also hold the central half of the runs or draws.

    Attributes
    ----------
    lower_quartile, upper_quartile
        The ends of that half.
    error
        By theory, which gives only the `mean`, a bound on its numerical error.
    """

    mean: _Value
    lower_quartile: _Value
    upper_quartile: _Value
    error: _Value | None = None

    @classmethod
    def of(cls, mean: _Value, quantiles: Iterable[_Value], coverage: float, error: _Value | None = None) -> Self:
        """From the five quantiles in rising order."""
        low, lower, median, upper, high = quantiles
        return cls(median, low, high, coverage, mean=mean, lower_quartile=lower, upper_quartile=upper, error=error)

    def _shown(self) -> PlainData:
        return {"mean": self.mean} | super()._shown()  # even where a cap hides it
