"""What both kinds of scenario can do: look up a key, change keys, and be written out."""

import os
from abc import abstractmethod
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Any, ClassVar, NamedTuple, Self, TypeVar, cast

from pydantic import ValidationError, model_validator

from scenarios.distributions.distribution import Delay
from scenarios.distributions.priors import PRIORS, Prior, correlation_factor
from scenarios.errors import Absence, InputError, Reason, prefixing, quote
from scenarios.keys.overrides import editable, leaves_of, overridden
from scenarios.keys.tables import Key, Table, WholeMessage, explain, is_within, key, unknown_key, walk
from scenarios.outputs import save_text
from scenarios.plain import PlainData
from scenarios.quantities import ISOLATION_DAYS, QUARANTINE_DAYS, About, Quantity
from scenarios.reading.text import check_nesting
from scenarios.values import DAYS, FrozenMap, Number

# Each queue, by the series that it serves, with the key that limits it.
CAPACITIES = {"interviews": "tracing.manual.capacity", "tests": "testing.capacity"}
# With this key at 0, it is as if nobody in the queue were ever served.
WITHOUT_SERVICE = {"interviews": "tracing.manual.sharing", "tests": "testing.sensitivity"}


class Moment(NamedTuple):
    """So many days after a number of cases have been found; or, if that is 0, after the start."""

    after_found: int
    day: float

    def __str__(self) -> str:
        if not self.after_found:
            return f"day {self.day:g}"
        return f"{f'day {self.day:g} after ' if self.day else ''}the finding of case {self.after_found:,}"


@dataclass(frozen=True)
class Traits:
    """The defaults are those of a survey scenario."""

    traces_back: bool = False
    depends_on_size: bool = False  # with a limit on interviews or tests, R changes as the outbreak grows
    has_capacity: bool = False  # whether there is such a limit, even if nobody needs an interview or a test as yet
    is_finite: bool = False  # whether the outbreak uses up its population
    lines_interact: bool = False  # by competing for interviews, tests or people to infect, or by starting a change
    is_proportional: bool = True  # whether R is proportional to R0
    immune: float = 0.0  # the share of people, by which R with no intervention is less than R0
    response_day: float = 0.0  # on which any measures begin
    settled_day: float = 0.0  # from which the response no longer changes; infinite if it waits for cases to be found
    ends: tuple[Moment, ...] = (Moment(0, 0.0),)  # of the response day and of each change
    endless: tuple[str, ...] = ()  # the keys whose unlimited days would be counted as work

    @property
    def has_a_course(self) -> bool:
        """Whether an outbreak meets other conditions later than at first, so that only simulation can follow it."""
        return self.settled_day > 0 or self.is_finite or self.has_capacity

    @property
    def last_stated_day(self) -> float:
        """The soonest that the response could have settled."""
        return max(end.day for end in self.ends)

    @property
    def settled(self) -> str:
        """When the response no longer changes, in words that can follow "on" or "after"."""
        last = [end for end in sorted(set(self.ends)) if all(own <= end or own.day < end.day for own in self.ends)]
        return " or ".join(map(str, last)) + (", whichever is last" if len(last) > 1 else "")

    def why_no(self, quantity: Quantity) -> Reason | None:
        """Why the quantity does not exist here, by any engine; or None if it may."""
        if self.depends_on_size and quantity.about is About.LIMIT:
            return Absence.DEPENDS_ON_SIZE.reason()
        duration = {ISOLATION_DAYS: "isolation.duration", QUARANTINE_DAYS: "quarantine.duration"}.get(quantity)
        return Absence.UNLIMITED.reason(key=duration) if duration in self.endless else None

    def when_varying(self, keys: Collection[str]) -> "Traits":
        """The traits once these keys are given finite values."""
        return replace(
            self,
            depends_on_size=self.depends_on_size or any(key.endswith(".capacity") for key in keys),
            is_finite=self.is_finite or "population.size" in keys,
            settled_day=self.settled_day
            or float(any(key.endswith((".day", ".over", ".after_found", ".response_day")) for key in keys)),
            endless=tuple(key for key in self.endless if key not in keys),
        )


FORMAT_VERSION = 1


@dataclass(frozen=True)
class Block:
    """The values of the keys in `causes` leave those in `affected` without effect. Either may name whole tables."""

    affected: tuple[str, ...]
    causes: tuple[str, ...]
    words: str

    def covers(self, name: str) -> bool:
        return any(is_within(name, outer) for outer in self.affected) and name not in self.causes


class BaseScenario(Table):
    """An immutable, validated scenario. Code that serves both kinds asks only for what is here."""

    RIVALS: ClassVar[Mapping[str, str]] = {}  # setting the first key clears the second
    DERIVED: ClassVar[tuple[str, ...]] = ()  # keys that are not stored, and are set by changing others
    SIMULATION_ONLY: ClassVar[tuple[str, ...]] = ()  # numeric keys that change neither R nor r
    HAS_OUTBREAKS: ClassVar[bool]  # whether chains of infection are followed, and not one generation
    TREND: ClassVar[Quantity]  # what shows best how fast it spreads

    name: str = key("", "Name", "A name for reports and figures. It is not inherited through `extends`.")
    description: str = key("", "Description", "A line about the scenario. It is not inherited either.")
    uncertainty: Annotated[Mapping[str, Prior], PRIORS] = key(
        FrozenMap(), "Uncertainty", "A 95% interval or a prior for any numeric key, by its dotted name."
    )

    def __init__(self, /, **tables: object) -> None:
        try:
            super().__init__(**tables)
        except ValidationError as error:
            raise explain(error, type(self)) from None

    @model_validator(mode="after")
    def _read_priors(self) -> Self:
        self._read_changes()  # priors may be on their keys
        priors: PlainData = dict(self.uncertainty)  # those not read before are still as they were written
        for name, written in priors.items():
            if not isinstance(written, Prior):
                with prefixing(f"uncertainty.{name} = {quote(written)}: ", WholeMessage):
                    priors[name] = Prior.read(written, self.number_kind(name))
        with prefixing("uncertainty: ", WholeMessage):
            correlation_factor(priors)
        self.__dict__["uncertainty"] = FrozenMap(priors)
        return self

    def list_keys(self) -> list[Key]:
        """Every key that can be set, the parameters of distributions included.

        Returns
        -------
        list of Key
            Each has a `name`, `label`, `meaning`, `form` and `value`.
        """
        return list(walk(self))

    def describe(self, name: str) -> Key:
        """Look a key up.

        Parameters
        ----------
        name
            Its dotted name.

        Returns
        -------
        Key
            As in `list_keys`.

        Raises
        ------
        InputError
            If there is no such key. The message suggests the nearest.
        """
        for item in walk(self):  # which is much quicker than listing them all
            if item.name == name:
                return item
        known = {item.name: item for item in self.list_keys()}
        if name not in known:
            raise InputError(f"{name}: {unknown_key(name, list(known))}")
        return known[name]

    def get(self, name: str) -> Any:
        """The value of a key.

        Parameters
        ----------
        name
            Its dotted name.

        Returns
        -------
        object
            A number, a word, a `Distribution` or the like; None if it is unset.
        """
        return self.describe(name).value

    def in_force(self, name: str) -> object:
        """The value of a key, or of the key that it follows while unset.

        Parameters
        ----------
        name
            Its dotted name.

        Returns
        -------
        object
            As from `get`.
        """
        return self.get(name)

    def lasting_key(self, name: str) -> str:
        """The key that gives `name` its value in the end: itself, or that of the last change to set it.

        Parameters
        ----------
        name
            Its dotted name.

        Returns
        -------
        str
            Such as "changes.0.isolation.detection".
        """
        return name

    @property
    def last_phase(self) -> Self:
        """The scenario once every change is complete, as if it had always been so."""
        return self

    @property
    def keys_beside_r(self) -> tuple[str, ...]:
        """The numeric keys that change neither R nor r."""
        return self.SIMULATION_ONLY

    def number_kind(self, name: str) -> Number:
        """The range and unit of a key that can be varied. A delay counts as a fixed number of days.

        Parameters
        ----------
        name
            Its dotted name.

        Returns
        -------
        Number
            With `low`, `high` and `unit`.

        Raises
        ------
        InputError
            If the key is not numeric.
        """
        kind = self.describe(name).kind
        if isinstance(kind, Delay) and not kind.offset:
            return DAYS
        if not isinstance(kind, Number):
            raise InputError(f"{name} is not a number, so it cannot be varied. Choose a numeric key.")
        return kind

    def replace(self, overrides: Mapping[str, object]) -> Self:
        """A copy with some keys changed. A key that is given a value loses its prior.

        Parameters
        ----------
        overrides
            Values by dotted key. `None` unsets a key.

        Returns
        -------
        Scenario or SurveyScenario
            The copy, validated.

        Raises
        ------
        InputError
            If a key is unknown, or a value is not allowed.

        Examples
        --------
        >>> import scenarios
        >>> scenarios.load("ferretti2020").replace({"isolation.delay": "36 h"}).get("isolation.delay").mean
        1.5
        """
        check_nesting(overrides, "The change to the scenario")
        return apply_overrides(self, overrides, Path())

    def to_dict(self) -> PlainData:
        """The scenario as plain data.

        Returns
        -------
        dict
            What `from_dict` takes. Unset keys are left out.
        """
        tables = super().to_dict()
        priors = {"uncertainty": tables.pop("uncertainty")} if self.uncertainty else {}
        return {"version": FORMAT_VERSION, **tables, **priors}

    def to_toml(self) -> str:
        """The whole scenario as a file that needs no preset and no other file.

        Returns
        -------
        str
            The file's text.
        """
        import tomli_w

        return tomli_w.dumps(self.to_dict())

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write `to_toml` to a file.

        Parameters
        ----------
        path
            The file, which is replaced only once the new one is whole. If containable did not write it, a copy is kept.

        Raises
        ------
        InputError
            If it cannot be written.
        """
        save_text(path, self.to_toml())

    def unused(self, name: str) -> str | None:
        """Why a key, though valid, has no effect under the scenario's other keys.

        Parameters
        ----------
        name
            Its dotted name.

        Returns
        -------
        str or None
            The reason, or None if it may have an effect.
        """
        return next((block.words for block in self.blocks() if block.covers(name)), None)

    @abstractmethod
    def blocks(self) -> list[Block]:
        """Every way in which keys are left without effect here.

        Returns
        -------
        list of Block
            Each with the keys `affected`, their `causes`, and `words` for it.
        """

    @abstractmethod
    def without_interventions(self) -> Self:
        """The same outbreak with no measures against it.

        Returns
        -------
        Scenario or SurveyScenario
            A copy in which nobody is found, and so nobody is isolated or traced.
        """

    @property
    @abstractmethod
    def intervenes(self) -> bool:
        """Whether any measure is taken at all."""

    @property
    def traits(self) -> Traits:
        """What kind of scenario it is, in the respects that decide what can be asked of it."""
        return Traits()

    @property
    @abstractmethod
    def main_measures(self) -> tuple[str, ...]:
        """The keys that say most about it: one for isolation, one for tracing, and any for speed."""

    @property
    @abstractmethod
    def time_scale(self) -> float:
        """The days that a typical case takes to fall ill."""

    def _read_changes(self) -> None:
        """Read the values of any changes over time."""

    def _meeting(self, name: str, value: object) -> dict[str, object]:
        """The changes that give one of the `DERIVED` keys a value."""
        raise NotImplementedError

    def _moved_by(self, name: str) -> str:
        """The key that is changed when this one is set: itself, unless it is derived."""
        return name

    def _shadowed(self, name: str) -> str | None:
        """Why a key may not be set, if other keys take its place."""
        return None


_S = TypeVar("_S", bound=BaseScenario)


@dataclass(frozen=True, eq=False)  # pydantic compares it on the way, and its settings may be frames or arrays
class History:
    """How a scenario came from the preset or file that was loaded. Its warnings rest on this, and nothing else does."""

    loaded: BaseScenario | None = None  # None if it is that scenario itself
    settings: Mapping[str, object] = field(default_factory=dict)  # by dotted key
    dropped: Mapping[str, str] = field(default_factory=dict)  # priors, each with the key whose value dropped it


def history_of(scenario: BaseScenario) -> History:
    return cast(History, vars(scenario).get("_history", History()))


def _with_history(scenario: _S, history: History) -> _S:
    vars(scenario)["_history"] = history  # beside its fields, so equal scenarios stay equal
    return scenario


def as_loaded(scenario: _S) -> _S:
    """A file's keys may be left over harmlessly, so only the priors that it drops are remembered."""
    return _with_history(scenario, History(dropped=history_of(scenario).dropped))


def build(kind: type[_S], tree: PlainData, overrides: Mapping[str, object], folder: Path | None) -> _S:
    """The scenario that `tree` becomes under `overrides`. File names are relative to `folder`."""
    tables, dropped = overridden(tree, overrides, kind.RIVALS, folder)
    return _with_history(kind(**tables), History(dropped=dropped))


def apply_overrides(scenario: _S, overrides: Mapping[str, object], folder: Path | None) -> _S:
    settings = dict(leaves_of(overrides))
    derived = {name: settings[name] for name in scenario.DERIVED if name in settings}
    stored = {name: value for name, value in settings.items() if name not in derived} if derived else overrides
    changed = build(type(scenario), editable(scenario), stored, folder)
    for name, value in derived.items():  # last, as it depends on the rest
        changed = apply_overrides(changed, changed._meeting(name, value), folder)
    for name, value in settings.items():
        if value is not None and (refusal := changed._shadowed(name)):
            raise InputError(refusal)
    earlier = history_of(scenario)
    dropped = {**earlier.dropped, **history_of(changed).dropped}
    return _with_history(changed, History(earlier.loaded or scenario, {**earlier.settings, **settings}, dropped))
