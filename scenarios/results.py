"""What every result can do: become plain data for JSON, and show in a notebook. And the shapes of its values.

Three shapes hold every value: exact with an error, estimated with an interval, or spread over runs.
They hold numbers and work none out, so the engines can share them and stay independent.
"""

import base64
import io
import math
import os
from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, fields, is_dataclass
from enum import Enum
from html import escape
from typing import Any, ClassVar, Generic, TypeVar, cast

from scenarios.errors import Absence, InputError, Reason, cause_name
from scenarios.plain import PlainData, data_frame
from scenarios.quantities import Quantity, find

_MOST_ROWS = 40
_NOT_FIGURES = ("errors", "reasons", "causes")


def _written(value: object) -> str:
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def _rows(data: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str, str]]:
    """Each single figure, with any interval. Lists, such as a series by day, are left to the plot."""
    for key, value in data.items():
        name = f"{prefix}{key}"
        label = quantity.label if (quantity := find(name)) else name.replace("_", " ")
        if not isinstance(value, Mapping):
            if isinstance(value, str | int | float) and value != "":
                yield label, _written(value), ""
        elif "low" not in value:
            yield from _rows(value, f"{name}.") if key not in _NOT_FIGURES else ()
        elif isinstance(centre := value.get("value", value.get("median")), int | float):
            yield label, _written(centre), f"{_written(value['low'])} to {_written(value['high'])}"


def _figure_of(result: Any) -> str:
    import matplotlib.pyplot as plt
    import numpy as np

    figure, buffer = np.ravel(result.plot())[0].figure, io.BytesIO()
    figure.savefig(buffer, format="png", dpi=90)
    plt.close(figure)  # or the notebook would show it twice
    return (
        f'<img alt="A figure of the result" src="data:image/png;base64,{base64.b64encode(buffer.getvalue()).decode()}">'
    )


def _attributes(record: Any, derived: Iterable[str] = ()) -> PlainData:
    """A dataclass's public fields, except those kept out of its repr. A `reason` brings its `cause`."""
    names = [field.name for field in fields(record) if field.repr and not field.name.startswith("_")]
    shown = {name: getattr(record, name) for name in (*names, *derived)}
    if "reason" in shown:
        shown["cause"] = cause_name(shown["reason"])
    return shown


def as_plain(value: Any) -> Any:
    """The one serialiser. It gives what strict JSON can hold, so NaN becomes null, and infinity the string "inf"."""
    if hasattr(value, "tolist"):  # NumPy's arrays and numbers
        value = value.tolist()
    if isinstance(value, Result):
        value = value._shown()
    elif hasattr(value, "to_records"):  # a pandas frame
        value = value.to_dict("records")
    elif hasattr(value, "to_dict"):  # what a scenario file holds, in that file's format
        value = value.to_dict()
    elif hasattr(value, "_asdict"):
        value = value._asdict()
    elif is_dataclass(value):
        value = _attributes(value)
    match value:
        case Enum():
            return value.value
        case os.PathLike():
            return os.fspath(value)
        case Mapping():
            return {str(name): as_plain(item) for name, item in value.items()}
        case list() | tuple():
            return [as_plain(item) for item in value]
        case float() if not math.isfinite(value):
            return None if math.isnan(value) else str(value)
    return value


class Result:
    """The base of every result, which is a frozen dataclass.

    Its JSON has its public fields, less those declared with `field(repr=False)`, and the properties in `_DERIVED`.
    """

    _DERIVED: ClassVar[tuple[str, ...]] = ()
    _IS_A_TABLE: ClassVar[bool] = False  # whether `to_frame` is the better summary for a notebook

    def _shown(self) -> PlainData:
        """What its JSON holds, by name. Only a result whose JSON is laid out otherwise overrides this."""
        return _attributes(self, self._DERIVED)

    def to_dict(self) -> PlainData:
        """The result as plain data.

        Returns
        -------
        dict
            What its command prints with `--json`.
        """
        return cast(PlainData, as_plain(self))

    def _repr_html_(self: Any) -> str:
        """For a notebook: a table of its figures, and its plot if it has one."""
        if self._IS_A_TABLE:
            table = self.to_frame().to_html(max_rows=_MOST_ROWS, na_rep="", float_format=_written)
        else:
            table = data_frame(_rows(self.to_dict()), columns=["", "Value", "Interval"]).to_html(index=False)
        return f"<p>{escape(repr(self))}</p>{table}{_figure_of(self) if hasattr(self, 'plot') else ''}"


class ByQuantity(Result):
    """A result whose quantities are attributes. A group, such as `workload_per_case`, is a dict by part or level."""

    @abstractmethod
    def _quantities(self) -> Iterable[Quantity]:
        """Those that it has."""

    @abstractmethod
    def _read(self, quantity: Quantity) -> Any:
        """What the attribute for one of them holds."""

    def __getattr__(self, name: str) -> Any:
        members = {} if name.startswith("_") else {str(each): each for each in self._quantities() if each.group == name}
        if not members:
            raise AttributeError(f"{type(self).__name__} has no attribute {name!r}.", name=name, obj=self)
        if name in members:
            return self._read(members[name])
        return {member.level if member.family else member.part: self._read(member) for member in members.values()}

    def __dir__(self) -> Iterable[str]:
        return {*super().__dir__(), *(quantity.group for quantity in self._quantities())}


_Value = TypeVar("_Value", covariant=True)


@dataclass(frozen=True)
class Answer(Result):
    """A number or a list from the theory, with a bound on its numerical error; or None, with a reason.

    Attributes
    ----------
    value, error
        The value and the bound. Both are None if it is absent.
    reason
        Why it is absent.
    """

    value: Any  # which of the three depends on the quantity
    error: Any = None
    reason: Reason | None = None


def absent(cause: Absence, **details: object) -> Answer:
    return Answer(None, None, cause.reason(**details))


@dataclass(frozen=True, repr=False)
class Estimate(Result):
    """A number estimated from simulated runs or from data. `float(estimate)` is its value.

    Attributes
    ----------
    value
        The estimate, or None.
    low, high
        Its 95% interval. An end that the data do not set is None.
    se
        Its standard error, if it comes from independent runs.
    reason
        Why there is no value, or no interval.
    runs
        How many runs it comes from.
    """

    value: float | None
    low: float | None = None
    high: float | None = None
    se: float | None = None
    reason: Reason | None = None
    runs: int = field(default=0, repr=False)
    # The simulator's own: the ends, from the value, its standard error and the chance in each tail.
    _ends: Callable[[float, float, float], tuple[float, float]] | None = field(default=None, compare=False)

    @property
    def error(self) -> float | None:
        """The distance to the further end of its interval. None without one."""
        if self.value is None or self.low is None or self.high is None:
            return None
        return max(self.value - self.low, self.high - self.value)

    def interval(self, confidence: float) -> tuple[float, float]:
        """An interval that holds the truth with at least about a given probability.

        Parameters
        ----------
        confidence
            That probability, such as 0.99.

        Returns
        -------
        tuple of float
            The ends, which are infinite if there is no standard error.

        Raises
        ------
        InputError
            If `confidence` is not between 0 and 1.
        """
        if not 0 < confidence < 1:
            raise InputError(f"confidence = {confidence}: give a probability above 0 and below 1.")
        if self.value is None or self.se is None or self._ends is None:
            return -math.inf, math.inf
        return self._ends(self.value, self.se, (1 - confidence) / 2)

    def _shown(self) -> PlainData:
        return super()._shown() if self.reason else {name: vars(self)[name] for name in ("value", "low", "high", "se")}

    def __float__(self) -> float:
        if self.value is None:
            raise InputError(f"There is no estimate: {self.reason or 'the data do not set it'}.")
        return self.value

    def __repr__(self) -> str:
        figures = ["None" if self.value is None else f"{self.value:.5g}"]
        others = (("low", self.low, ".5g"), ("high", self.high, ".5g"), ("se", self.se, ".2g"))
        figures += [f"{name}={figure:{style}}" for name, figure, style in others if figure is not None]
        if self.reason:
            figures.append(f"reason={self.reason!r}")
        return f"Estimate({', '.join(figures)})"


def missing(cause: Absence, **details: object) -> Estimate:
    return Estimate(None, reason=cause.reason(**details))


@dataclass(frozen=True, repr=False)
class Percentiles(Result, Generic[_Value]):
    """How a number, or a series by day, varies over simulated runs or over draws from the priors.

    Attributes
    ----------
    median, low, high
        The middle, and the ends of the central interval. One that a cap hides, or that does not exist, is None or NaN.
    coverage
        The share of the runs or draws that lie between those ends.
    mean
        Their mean, where that is worked out.
    median_is_least, high_is_least
        Where a cap can stop runs early, whether each is only a lower bound.
    """

    median: _Value
    low: _Value
    high: _Value
    coverage: float
    mean: _Value | None = None
    median_is_least: bool | None = None
    high_is_least: bool | None = None

    def _shown(self) -> PlainData:
        always = ("median", "low", "high")
        return {name: value for name, value in super()._shown().items() if name in always or value is not None}

    def __repr__(self) -> str:
        return f"Percentiles({', '.join(f'{name}={value!r}' for name, value in self._shown().items())})"
