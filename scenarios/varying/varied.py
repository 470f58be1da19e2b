"""`Varied`: the one account of what it means to vary some keys of a scenario, and the values usually worth trying."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import combinations
from math import isclose
from numbers import Real
from typing import Self

import numpy as np

from scenarios import (
    CONTROL,
    DAYS_OR_FOREVER,
    MEAN_BY_DAY,
    NUMERIC_PARAMETERS,
    TESTS,
    About,
    Distribution,
    InputError,
    InputWarning,
    Number,
    Quantity,
    limits,
)
from scenarios.distributions import families
from scenarios.keys.base import BaseScenario, Block
from scenarios.keys.overrides import is_unset, leaves_of, undo_each_other
from scenarios.keys.tables import is_within
from scenarios.model.outbreak import Scenario

_LENGTHS = (".mean", ".median", ".scale", ".high")  # the parameters that say how long a delay is
_PRIOR_TAIL = 0.005  # a value further out than this in a prior with a family is excluded by it


def _nearest_valid(scenario: BaseScenario, key: str, current: float, end: float) -> float:
    """`end`, or the nearest value towards the current one that the scenario's other keys allow."""
    for share in np.linspace(0, 1, 101):
        candidate = float(f"{end + share * (current - end):.6g}")
        try:
            scenario.replace({key: candidate})
        except InputError:
            continue
        return candidate
    scenario.replace({key: end})  # no value is allowed, and this says why
    return end


def usual_range(scenario: BaseScenario, key: str, current: float | None) -> tuple[float, float]:
    kind = scenario.number_kind(key)
    value = current if current is not None and np.isfinite(current) else 0.0
    if kind.unit == "probability":
        low, high = (0.01, 0.99) if kind.open_ends else (0.0, 1.0)
    elif key.endswith("disease.r0"):
        low, high = 0.5, max(6.0, 2 * value)
    elif key.endswith(".dispersion"):
        low, high = 0.05, max(2.0, 2 * value)
    elif key.endswith(".meanlog"):
        low, high = value - 1, value + 1
    elif key == "population.size":
        low, high = (max(value // 10, 1), 2 * value) if value else (100, 10_000)
    elif kind.unit == "count" and (kind.low or key.endswith(("outbreak.index_cases", ".after_found"))):
        low, high = max(kind.low, 1), max(2 * value, 20)
    elif key.startswith("changes.") and key.endswith((".day", ".over")):
        low, high = 0.0, max(2 * value, float(np.ceil(6 * scenario.time_scale)))
    elif key == "tracing.contacts_per_day":
        low, high = 0.0, max(2 * value, 10.0)
    elif key == "screening.interval":
        low, high = min(1.0, value / 2), max(14.0, 2 * value)
    elif key.endswith(_LENGTHS) and not key.startswith("disease.") and value > 0:
        # A response can be made all but instant, though a distribution cannot have a mean of 0.
        low, high = value / 100, 3 * value
    elif kind.open_ends or kind.low > 0 or key in ("disease.incubation", "disease.generation_time"):
        low, high = max((value or 5) / 3, kind.low * 1.01), 3 * (value or 5)
    elif kind.unit == "days":
        spans = 4 if key.endswith((".window", ".retention", ".duration")) else 2
        low, high = 0.0, max(2 * value, float(np.ceil(spans * scenario.time_scale)))
    else:
        low, high = 0.0, max(2 * value, 20.0 if kind.infinite else 1.0)
    return _nearest_valid(scenario, key, value, low), _nearest_valid(scenario, key, value, high)


_SIZES = (10, 50, 100, 500, 1_000, 5_000, limits.OUTBREAK_SIZE)
_DAYS = (1, 3, 7, 14, 30, 60, 120, 240, 365, 730, 1_825, limits.OUTBREAK_DAYS)


def round_sizes(scenario: Scenario, noticed: int = 1) -> tuple[int, ...]:
    """A few, beyond the cases that there are to begin with."""
    return tuple(size for size in _SIZES if size > max(scenario.outbreak.lines, noticed))[:4]


def round_days(scenario: Scenario) -> tuple[int, ...]:
    """A few, from about two incubation periods on."""
    return tuple(day for day in _DAYS if day >= 1.5 * scenario.time_scale)[:4]


def _is_off(value: object) -> bool:
    """Nobody expects an effect of a key that they have unset, or set to 0."""
    return is_unset(value) or (isinstance(value, Real) and value == 0)


def _is_plain_number(value: object) -> bool:
    """Such as 2, or "48 h"."""
    try:
        DAYS_OR_FOREVER.parse(value)
    except ValueError:
        return isinstance(value, Real)
    return True


@dataclass(frozen=True)
class Varied:
    """Keys that take new values together: by `--set`, as axes or panels, in a search, a sweep or draws.

    Those in `whole` are given something other than plain numbers, such as distributions or words.
    """

    scenario: BaseScenario
    keys: tuple[str, ...]
    whole: frozenset[str] = frozenset()

    @classmethod
    def numbers(cls, scenario: BaseScenario, *keys: str, of: Iterable[Quantity] = (), simulated: bool = False) -> Self:
        """Numeric keys, each of which can change R independently of the others; or else one of the quantities `of`."""
        for key in keys:
            scenario.number_kind(key)
            if key not in scenario.keys_beside_r:
                continue
            if key.endswith("imports_per_day") and not any(quantity.about is About.DAY for quantity in of):
                raise InputError(
                    f"{key} changes only what is counted by day. Ask for {MEAN_BY_DAY['infections'].usual}."
                )
            is_a_cap, only_work = key.startswith("outbreak.max_"), key.endswith("contacts_per_day")
            changed = (About.WORK, About.DAY) if only_work else (About.WORK, About.DAY, About.OUTBREAK)
            if not any(quantity.about in changed for quantity in of):
                other = TESTS.group if only_work else f"{CONTROL} or {MEAN_BY_DAY['infections'].usual}"
                raise InputError(f"{key} changes neither R nor r. Vary another key, or ask for {other}.")
            if is_a_cap and not simulated:
                raise InputError(f"{key} changes nothing here, as the theory has no caps. Use --engine simulation.")
        return cls(scenario, keys).without_clashes()

    @classmethod
    def over(cls, scenario: BaseScenario, values: Mapping[str, Sequence[object]]) -> Self:
        """Keys of any kind, with the values that each will take. One that is only ever unset is left out."""
        values = {key: given for key, given in values.items() if not all(map(is_unset, given))}
        whole = {key for key, given in values.items() if not all(map(_is_plain_number, given))}
        return cls(scenario, tuple(values), frozenset(whole))

    @classmethod
    def by_priors(cls, scenario: BaseScenario, implied: Mapping[str, float] | None = None) -> Self:
        """The uncertain keys, if their priors agree with the scenario. `implied` holds values of unset keys."""
        varied = cls(scenario, tuple(scenario.uncertainty)).without_clashes()
        for key in varied.flattened():
            raise InputError(
                f"The prior on {key} would turn that distribution into a constant in every draw. "
                f"Put the prior on {varied._keeping_the_spread(key)}."
            )
        for key in varied.keys:
            value = (implied or {}).get(key, varied.value(key))
            low, high, slack = varied._prior_range(key)
            if value is not None and not low - slack <= value <= high + slack:
                raise InputError(
                    f"The scenario has {key} = {value:.4g}, but its prior, from {low:.3g} to {high:.3g}, excludes "
                    "that. Make them agree, or remove the prior from [uncertainty]."
                )
        return varied

    def _prior_range(self, key: str) -> tuple[float, float, float]:
        """Where the prior lies, and a margin that lets a value sit at the very edge of a bounded one."""
        prior = self.scenario.uncertainty[key]
        if prior.family == "interval":
            return prior.parameters["low"], prior.parameters["high"], 1e-9
        low, high = prior.quantile(np.array([_PRIOR_TAIL, 1 - _PRIOR_TAIL]), self.kind(key), None).tolist()
        return low, high, (high - low) / 50

    def kind(self, key: str) -> Number:
        return self.scenario.number_kind(key)

    def value(self, key: str) -> float | None:
        """The number now in force: a distribution's mean, or that of the key which an unset one follows."""
        value = self.scenario.in_force(key)
        return value.mean if isinstance(value, Distribution) else float(value) if isinstance(value, Real) else None

    def range(self, key: str, between: tuple[float, float] | None = None) -> tuple[float, float]:
        """`between`, if both ends make valid scenarios; or by default a range that is worth looking at."""
        if between is None:
            return usual_range(self.scenario, key, self.value(key))
        low, high = (Varied(self.scenario.replace({key: end}), (key,)).value(key) for end in between)
        if low is None or high is None or not low < high < np.inf:
            raise InputError(
                f"The range of {key} is {between[0]} to {between[1]}. Give finite ends, the lower one first."
            )
        return low, high

    def is_whole_range(self, key: str, searched: tuple[float, float]) -> bool:
        """Whether a range leaves out no value that the key can take."""
        kind = self.kind(key)
        if kind.unit != "probability" or kind.open_ends:
            return False
        low, high = self.range(key)
        return searched[0] <= low and high <= searched[1]

    def _clash(self, first: str, second: str) -> bool:
        """Whether setting one undoes the other."""
        first, second = map(self.scenario._moved_by, (first, second))
        for one, other in ((first, second), (second, first)):
            if is_within(other, one):
                return one == other or one not in self.whole
            if any(is_within(one, key) and is_within(other, rival) for key, rival in self.scenario.RIVALS.items()):
                return True
        (parent, _, one), (other_parent, _, other) = first.rpartition("."), second.rpartition(".")
        known = {key.name: key.value for key in self.scenario.list_keys()} if parent == other_parent else {}
        if not isinstance(distribution := known.get(parent), Distribution) or parent in self.whole:
            return False
        return undo_each_other(distribution.family, one, other)

    def without_clashes(self) -> Self:
        for first, second in combinations(self.keys, 2):
            if first == second:
                raise InputError(f"{first} is varied twice, so one would undo the other. Vary it once.")
            if self._clash(first, second):
                raise InputError(f"{first} and {second} set the same thing, so one would undo the other. Keep one.")
        return self

    def displaces(self, other: str) -> bool:
        """Whether varying these keys overrides a value, or a prior, given to `other`."""
        return any(self._clash(key, other) for key in self.keys)

    def blocked(self) -> dict[str, Block]:
        """The keys that have no effect, whatever values the others take."""
        return {
            key: block
            for block in reversed(self.scenario.blocks())
            if not any(is_within(cause, key) for cause in block.causes for key in self.keys)
            for key in self.keys
            if block.covers(key)
        }

    def flattened(self) -> list[str]:
        """The keys whose distribution a plain number would replace."""
        values = {key.name: key.value for key in self.scenario.list_keys() if key.name not in self.whole}
        return [key for key in self.keys if isinstance(values.get(key), Distribution) and not values[key].is_fixed]

    def _keeping_the_spread(self, key: str) -> str:
        return f"{key}.{'mean' if 'mean' in self.scenario.get(key).parameter_names else 'shift'}"

    def _without_effect(self, *keys: str) -> list[str]:
        blocked = self.blocked()
        return [f"{key} has no effect here, because {blocked[key].words}." for key in keys if key in blocked]

    def _made_constant(self) -> list[str]:
        return [
            f"{key} is a distribution, and a plain number makes it the same for everyone. "
            f"To keep its spread, use {self._keeping_the_spread(key)}."
            for key in self.flattened()
        ]

    def cautions(self) -> list[str]:
        """Whatever will not be as the user expects."""
        return self._without_effect(*self.keys) + self._made_constant()

    def warn(self) -> Self:
        for message in self.cautions():
            warnings.warn(message, InputWarning, stacklevel=3)
        return self

    def held_in(self, parent: str) -> dict[str, float]:
        """What stays fixed of a distribution, while some of its parameters are varied."""
        names = [other.rpartition(".")[2] for other in self.keys if other.rpartition(".")[0] == parent]
        distribution = {item.name: item.value for item in self.scenario.list_keys()}.get(parent)
        if not names or not isinstance(distribution, Distribution):
            return {}
        changed = families.changed_parameters(distribution.family, distribution.parameters, dict.fromkeys(names, 1.0))
        shaping = NUMERIC_PARAMETERS.keys() - families.placement(distribution.family) - set(names)
        return {f"{parent}.{name}": float(value) for name, value in changed.items() if name in shaping}

    def _displaced(self, key: str, original: BaseScenario, settings: Mapping[str, object]) -> str:
        """A parameter that gives way may still have moved the one that is held: a shape moves the sd."""
        held = {} if key in self.keys else self.held_in(key.rpartition(".")[0])
        with suppress(InputError):  # the other settings may not stand without this one
            without = original.replace({name: value for name, value in settings.items() if name != key})
            held = {name: value for name, value in held.items() if not isclose(value, without.get(name), rel_tol=1e-6)}
        varied = " and ".join(other for other in self.keys if is_within(key, other) or self._clash(other, key))
        if held:
            kept = " and ".join(f"{name} = {value:.4g}" for name, value in held.items())
            return f"The value set for {key} does not hold as {varied} is varied. It serves only to fix {kept}."
        return f"The value set for {key} is overridden, as {'it' if key in self.keys else varied} is varied."

    def cautions_about(self, original: BaseScenario, settings: Mapping[str, object]) -> list[str]:
        """Likewise of `settings`, which made the scenario from `original` before these keys are varied."""
        settings, found = dict(leaves_of(settings)), []
        for key, value in settings.items():
            if any(other != key and is_within(other, key) for other in self.keys):
                # The rest of a distribution stands when one of its parameters is varied.
                found += Varied.over(original, {key: [value]})._made_constant()
                if f"{key}.value" in self.keys:
                    found.append(f"The number set for {key} is overridden, as {key}.value is varied.")
            elif self.displaces(key) or any(is_within(key, other) for other in self.keys):
                found.append(self._displaced(key, original, settings))
            elif not _is_off(value):
                found += Varied(self.scenario, (key, *self.keys))._without_effect(key)
                found += Varied.over(original, {key: [value]})._made_constant()
        return found
