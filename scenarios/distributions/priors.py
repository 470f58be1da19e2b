"""What is believed about an uncertain key: a 95% interval, or a prior distribution."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from scenarios import values
from scenarios.distributions import families
from scenarios.distributions.laws import Array
from scenarios.errors import InputWarning, quote
from scenarios.values import FrozenMap, Kind, Number

_ANY = Number("a finite number", low=-1e6)
_FORMS: dict[str, list[tuple[str, ...]]] = {
    "interval": [("low", "high"), ("low", "median", "high")],
    "beta": [("alpha", "beta")],
    "normal": [("mean", "sd")],
    **{
        family: [form for form in families.FORMS[family] if form != ("quantiles",)]
        for family in ("uniform", "gamma", "lognormal", "weibull")
    },
}
_Z_95 = special.ndtri(0.975)
_IN_KEY_UNITS = ("low", "median", "high")


def _fit_probabilities(points: Array, spread: float) -> tuple[float, float]:
    """The normal whose CDF at three points is nearest to 2.5%, 50% and 97.5%, by least squares."""
    from scipy.optimize import least_squares

    scaled = (points - points[1]) / spread
    found = least_squares(lambda x: special.ndtr((scaled - x[0]) / np.exp(x[1])) - (0.025, 0.5, 0.975), (0, 0))
    return points[1] + spread * found.x[0], spread * np.exp(found.x[1])


@dataclass(frozen=True)
class Prior:
    """`{low, high}` with an optional `median` is a 95% interval; with a `family` it is a prior."""

    family: str
    parameters: FrozenMap[float]

    @classmethod
    def read(cls, written: Any, kind: Number) -> "Prior":
        """The prior of a key whose values are of this `kind`."""
        given = written.to_dict() if isinstance(written, Prior) else dict(written)
        family = str(given.pop("family", "interval")).lower()
        if family not in _FORMS:
            raise ValueError(f"unknown prior {quote(family)}. Choose from: {', '.join(_FORMS)}.")
        if not any(set(form) == set(given) for form in _FORMS[family]):
            raise ValueError(f"for {family} give {'; or '.join(' and '.join(f) for f in _FORMS[family])}.")
        numbers = {}
        for name, value in given.items():
            signed = name == "meanlog" or (family, name) == ("normal", "mean")
            numbers[name] = (kind if name in _IN_KEY_UNITS else _ANY if signed else values.POSITIVE).parse(value)
        ordered = [numbers[name] for name in _IN_KEY_UNITS if name in numbers]
        if not np.all(np.isfinite(ordered)) or np.any(np.diff(ordered) <= 0):
            raise ValueError("give finite values with low below median below high.")
        if family == "interval" and kind.low >= 0 and (ordered[0] == 0 or ordered[-1] >= kind.high):
            raise ValueError('an interval cannot end at the edge of the range. Add family = "uniform".')
        return cls(family, FrozenMap(numbers))

    def quantile(self, p: Array, kind: Number, central: float | None) -> Array:
        """Quantiles of the prior. `central` is the scenario's own value, an interval's default median."""
        given = self.parameters
        if self.family == "interval":
            return self._interval_quantile(p, kind, central)
        if self.family == "beta":
            return np.asarray(special.betaincinv(given["alpha"], given["beta"], p))
        if self.family == "normal":
            return np.asarray(given["mean"] + given["sd"] * special.ndtri(p))
        return np.asarray(families.build_law(self.family, given).quantile(p))

    def _interval_quantile(self, p: Array, kind: Number, central: float | None) -> Array:
        """A normal on the log scale, or the logit scale for a probability, fitted to the stated quantiles."""
        low, high = self.parameters["low"], self.parameters["high"]
        median = self.parameters.get("median", central)
        forward: Any = special.logit if kind.unit == "probability" else np.log if low > 0 else np.asarray
        back: Any = special.expit if kind.unit == "probability" else np.exp if low > 0 else np.asarray
        first, last = forward([low, high])
        centre, spread = (first + last) / 2, (last - first) / (2 * _Z_95)
        if median is not None and low < median < high:
            centre, spread = _fit_probabilities(np.array([first, forward(median), last]), spread)
            if 2 * _Z_95 * spread < max(centre - first, last - centre):
                warnings.warn(
                    f"The interval {low:g} to {high:g} is too lopsided about {median:g} to be fitted well, so "
                    "its long side is understated. Give a prior with a family instead.",
                    InputWarning,
                    stacklevel=2,
                )
        return np.asarray(back(centre + spread * special.ndtri(p)))

    def to_dict(self) -> dict[str, Any]:
        return {**({} if self.family == "interval" else {"family": self.family}), **self.parameters}


def flatten_priors(written: Any, prefix: str = "") -> dict[str, Any]:
    """Priors by dotted key, whether the TOML quoted the keys or nested them."""
    if not isinstance(written, Mapping):
        raise ValueError('give a table such as { "disease.r0" = { low = 2, high = 3 } }.')
    flat: dict[str, Any] = {}
    for name, entry in written.items():
        nested = isinstance(entry, Mapping) and entry and all(isinstance(v, Mapping) for v in entry.values())
        flat |= flatten_priors(entry, f"{prefix}{name}.") if nested else {f"{prefix}{name}": entry}
    return flat


class Priors(Kind):
    """The `uncertainty` table. Its entries are read by the scenario, which knows each key's units."""

    def parse(self, value: Any) -> FrozenMap[Any]:
        return FrozenMap(flatten_priors(value))

    def json_schema(self) -> dict[str, Any]:
        return {"type": "object", "additionalProperties": {"type": "object"}, "x-values": "priors by key"}
