"""Delays as a scenario holds them: a family and its parameters, as the user wrote them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from scenarios import limits, values
from scenarios.distributions import families
from scenarios.distributions.laws import Law, Values
from scenarios.errors import InputError, quote, suggest
from scenarios.values import FrozenMap, Kind, Number, Numbers

_ANY_NUMBER = Number("a finite number", low=-1e6)
NUMERIC_PARAMETERS: dict[str, Number] = {
    **dict.fromkeys(("mean", "sd", "median", "scale", "high"), values.POSITIVE_DAYS),
    **dict.fromkeys(("value", "low", "shift"), values.DAYS),
    "meanlog": Number("a number from -20 to 12", low=-20, high=12),
    "sdlog": Number("a number above 0 and below 5", high=5, open_ends=True),
    "geometric_sd": Number("a number above 1", low=1, high=150, open_ends=True),
    "shape": Number("a number from 0.05 up", low=0.05),
    "rate": values.POSITIVE,
    "loc": _ANY_NUMBER,
    "presymptomatic": values.INNER_PROBABILITY,
}
_DAILY = Numbers(values.PROBABILITY, limits.DAILY_PROBABILITIES, sum_to_one=True)
_ALIASES = {"log-normal": "lognormal", "lnorm": "lognormal", "skewnormal": "skew-normal", "table": "daily"}


def _read_quantiles(written: Any) -> families.Quantiles:
    pairs = list(written.items()) if isinstance(written, Mapping) else written
    if not isinstance(pairs, list | tuple) or [np.shape(np.array(p, object)) for p in pairs] != [(2,), (2,)]:
        raise ValueError('give two, such as quantiles = { "50%" = 5.1, "97.5%" = 11.5 }.')
    (p, x), (q, y) = sorted((values.INNER_PROBABILITY.parse(p), values.POSITIVE_DAYS.parse(x)) for p, x in pairs)
    if p == q or x >= y:
        raise ValueError("the higher quantile must have the larger value.")
    return (p, x), (q, y)


def _read_parameter(name: str, value: Any) -> Any:
    try:
        if name == "quantiles":
            return _read_quantiles(value)
        if name == "probabilities":
            return _DAILY.parse(value)
        if name == "arguments":
            return () if value in ([], ()) else Numbers(_ANY_NUMBER, 10).parse(value)
        return str(value) if name == "name" else NUMERIC_PARAMETERS[name].parse(value)
    except ValueError as error:
        raise ValueError(f"{name} = {quote(value)}: {error}") from None


@dataclass(frozen=True, init=False, repr=False)
class Distribution:
    """A distribution of days, such as `Distribution("gamma", mean=5, sd=2)`.

    `shift` is added afterwards: the other parameters describe the distribution before it is shifted.
    """

    family: str
    parameters: FrozenMap[Any]

    def __init__(self, family: str, /, **parameters: Any) -> None:
        name = str(family).strip().lower().replace("_", "-")
        name = _ALIASES.get(name, name)
        try:
            if name not in families.FORMS:
                raise ValueError(f"unknown family {quote(family)}. {suggest(name, families.FORMS)}")
            object.__setattr__(self, "family", name)
            for parameter in set(parameters) - set(self.parameter_names):
                remedy = suggest(parameter, self.parameter_names)
                raise ValueError(f"the {name} family has no parameter {quote(parameter)}. {remedy}")
            read = {key: _read_parameter(key, value) for key, value in parameters.items()}
            object.__setattr__(self, "parameters", FrozenMap(read))
            self._check()
        except (ValueError, OverflowError, ZeroDivisionError) as error:
            raise InputError(str(error)) from None

    def _check(self) -> None:
        given = self.parameters
        if self.family == "uniform" and given.get("low", 0) >= given.get("high", math.inf):
            raise ValueError("high must be above low. For a fixed delay, give a plain number.")
        if self.family == "exponential" and given.get("sd", given.get("mean")) != given.get("mean"):
            raise ValueError("an exponential's sd equals its mean. Leave sd out, or use the gamma family.")
        if "shift" in given and "presymptomatic" in given:
            raise ValueError("presymptomatic already fixes the shift. Leave shift out.")
        with np.errstate(all="ignore"):
            if not math.isfinite(self.mean):
                raise ValueError("this distribution has no finite mean. Check its parameters.")

    @property
    def parameter_names(self) -> list[str]:
        """Every parameter that this family accepts, in any of its forms."""
        forms = [*families.FORMS[self.family], families.placement(self.family)]
        return list(dict.fromkeys(name for form in forms for name in form))

    @cached_property
    def law(self) -> Law:
        return families.build_law(self.family, self.parameters)

    @property
    def is_fixed(self) -> bool:
        return self.family == "fixed"

    @property
    def is_zero(self) -> bool:
        return self.is_fixed and self.mean == 0

    @cached_property
    def mean(self) -> float:
        return float(self.law.moments()[0])

    @property
    def sd(self) -> float:
        return float(self.law.moments()[1])

    @property
    def median(self) -> float:
        return float(self.law.quantile(0.5))

    def pdf(self, days: Values) -> Values:
        return self.law.pdf(np.asarray(days, float))

    def cdf(self, days: Values) -> Values:
        return self.law.cdf(np.asarray(days, float))

    def quantile(self, probability: Values) -> Values:
        return self.law.quantile(np.asarray(probability, float))

    def parameter(self, name: str) -> float:
        """A numeric parameter's value, whichever form the distribution was written in."""
        if name in self.parameters or name == "shift":
            return float(self.parameters.get(name, 0.0))
        return families.parameter_of(families.unplaced_law(self.family, self.parameters), name)

    def replace(self, changes: Mapping[str, Any]) -> "Distribution":
        return Distribution(self.family, **families.changed_parameters(self.family, self.parameters, changes))

    def to_dict(self) -> dict[str, Any]:
        return {"family": self.family, **self.parameters}

    def __repr__(self) -> str:
        written = ", ".join(f"{name}={value!r}" for name, value in self.parameters.items())
        return f"Distribution({self.family!r}, {written})"


def _from_frozen(frozen: Any) -> Distribution:
    """A frozen SciPy distribution, as one of our families where there is one."""
    family = frozen.dist
    if not hasattr(family, "pdf"):
        raise ValueError('give a continuous distribution, or { family = "daily", probabilities = [...] }.')
    shapes = [name.strip() for name in family.shapes.split(",")] if family.shapes else []
    given = {"loc": 0.0, "scale": 1.0} | dict(zip([*shapes, "loc", "scale"], frozen.args, strict=False))
    given |= frozen.kwds
    arguments, loc, scale = [given[name] for name in shapes], given["loc"], given["scale"]
    shift = {"shift": loc} if loc else {}
    if family.name == "lognorm":
        return Distribution("lognormal", median=scale, sdlog=arguments[0], **shift)
    if family.name in ("gamma", "weibull_min"):
        return Distribution(family.name.removesuffix("_min"), shape=arguments[0], scale=scale, **shift)
    if family.name == "expon":
        return Distribution("exponential", mean=scale, **shift)
    if family.name == "uniform":
        return Distribution("uniform", low=loc, high=loc + scale)
    return Distribution("scipy", name=family.name, arguments=arguments, loc=loc, scale=scale)


@dataclass(frozen=True)
class Delay(Kind):
    """A key that holds a distribution: of a delay, or with `offset` of the time from onset."""

    offset: bool = False
    optional: bool = False

    def parse(self, value: Any) -> Distribution:
        distribution = self._read(value)
        has_share = "presymptomatic" in distribution.parameters
        if self.offset and (not has_share or distribution.is_fixed):
            raise ValueError('give a table such as { family = "skew-normal", scale = 2, presymptomatic = 0.4 }.')
        if not self.offset and has_share:
            raise ValueError("only disease.around_onset takes presymptomatic. Use another family or drop it.")
        if not self.offset and distribution.law.cdf(-1e-12) > 0:
            raise ValueError("this distribution gives negative delays. Choose one that starts at 0 or later.")
        return distribution

    def _read(self, value: Any) -> Distribution:
        if isinstance(value, Distribution):
            return value
        if hasattr(value, "dist") and hasattr(value, "kwds"):
            return _from_frozen(value)
        if not isinstance(value, Mapping):
            return Distribution("fixed", value=values.DAYS.parse(value))
        if "family" not in value:
            raise ValueError('name the family, as in { family = "gamma", mean = 5, sd = 2 }.')
        return Distribution(value["family"], **{str(k): v for k, v in value.items() if k != "family"})

    def json_schema(self) -> dict[str, Any]:
        properties = {name: kind.json_schema() for name, kind in NUMERIC_PARAMETERS.items()}
        properties |= {name: {} for name in ("quantiles", "probabilities", "name", "arguments")}
        properties |= {"family": {"enum": list(families.FORMS)}, "epiparameter": {}, "entry": {}}
        table = {"type": "object", "properties": properties, "additionalProperties": False}
        if self.offset:
            return {**table, "x-values": "a distribution with presymptomatic"}
        return {"anyOf": [values.DAYS.json_schema(), table], "x-values": "days, or a distribution"}


DELAY = Delay()
NO_DELAY = Distribution("fixed", value=0)
