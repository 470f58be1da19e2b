"""What both kinds of scenario can do: look up a key, change keys, and be written out."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import ValidationError, model_validator

from scenarios.distributions.delays import NUMERIC_PARAMETERS, Delay, Distribution
from scenarios.distributions.priors import Prior, Priors
from scenarios.errors import InputError, quote
from scenarios.keys.tables import Table, WholeMessage, explain, key, unknown_key
from scenarios.values import DAYS, Choice, FrozenMap, Kind, Number, Switch

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Key:
    """One key of a scenario: its dotted name, its plain label, its kind of value and its value."""

    name: str
    label: str
    meaning: str
    kind: Kind | None
    value: Any

    @property
    def form(self) -> str:
        """What it holds: "probability", "number", "choice", "switch", "delay" or "other"."""
        if isinstance(self.kind, Number):
            return "probability" if self.kind.unit == "probability" else "number"
        return {Choice: "choice", Switch: "switch", Delay: "delay"}.get(type(self.kind), "other")

    @property
    def choices(self) -> tuple[str, ...]:
        return self.kind.words if isinstance(self.kind, Choice) else ()


def _walk(table: Table, prefix: str = "", owner: str = "") -> Iterator[Key]:
    for name, field in type(table).model_fields.items():
        value, dotted = getattr(table, name), prefix + name
        if isinstance(value, Table):
            yield from _walk(value, dotted + ".")
        elif name == "settings":
            for setting, inner in value.items():
                yield from _walk(inner, f"{dotted}.{setting}.", f" ({setting})")
        else:
            kind = next((item for item in field.metadata if isinstance(item, Kind)), None)
            label = (field.title or name) + owner
            yield Key(dotted, label, field.description or "", kind, value)
            if isinstance(value, Distribution):
                yield from _parameters(dotted, label, value, isinstance(kind, Delay) and kind.offset)


def _parameters(name: str, label: str, distribution: Distribution, offset: bool) -> Iterator[Key]:
    for parameter in distribution.parameter_names:
        if parameter in NUMERIC_PARAMETERS and parameter != ("shift" if offset else "presymptomatic"):
            value = distribution.parameter(parameter)
            yield Key(f"{name}.{parameter}", f"{label}: {parameter}", "", NUMERIC_PARAMETERS[parameter], value)


class BaseScenario(Table):
    """An immutable, validated scenario."""

    name: str = key("", "Name", "A name for reports and figures. It is not inherited through `extends`.")
    description: str = key("", "Description", "A line about the scenario. It is not inherited either.")
    uncertainty: Annotated[Mapping[str, Prior], Priors()] = key(
        FrozenMap(), "Uncertainty", "A 95% interval or a prior for any numeric key, by its dotted name."
    )

    def __init__(self, /, **tables: Any) -> None:
        try:
            super().__init__(**tables)
        except ValidationError as error:
            raise explain(error, type(self)) from None

    @model_validator(mode="after")
    def _read_priors(self) -> Self:
        priors = {}
        for name, written in self.uncertainty.items():
            if isinstance(written, Prior):
                priors[name] = written
                continue
            try:
                if not isinstance(written, Mapping):
                    raise ValueError("give an interval such as { low = 2, high = 3 }, or a prior.")
                priors[name] = Prior.read(written, self.number_kind(name))
            except ValueError as error:
                raise WholeMessage(f"uncertainty.{name} = {quote(written)}: {error}") from None
        self.__dict__["uncertainty"] = FrozenMap(priors)
        return self

    def list_keys(self) -> list[Key]:
        """Every key that can be set, the parameters of distributions included."""
        return list(_walk(self))

    def describe(self, name: str) -> Key:
        known = {item.name: item for item in _walk(self)}
        if name not in known:
            raise InputError(f"{name}: {unknown_key(name, list(known))}")
        return known[name]

    def get(self, name: str) -> Any:
        """The value of a dotted key."""
        return self.describe(name).value

    def number_kind(self, name: str) -> Number:
        """The range and unit of a key that can be varied. A delay counts as a fixed number of days."""
        kind = self.describe(name).kind
        if isinstance(kind, Delay) and not kind.offset:
            return DAYS
        if not isinstance(kind, Number):
            raise InputError(f"{name} is not a number, so it cannot be varied. Choose a numeric key.")
        return kind

    def replace(self, overrides: Mapping[str, Any]) -> Self:
        """A copy with dotted keys changed, such as `{"isolation.delay": 1}`. `None` unsets a key.

        A key that is given a value is no longer uncertain: its prior is dropped.
        """
        from scenarios.keys.overrides import apply_overrides

        return apply_overrides(self, overrides, Path())

    def to_dict(self) -> dict[str, Any]:
        tables = super().to_dict()
        priors = {"uncertainty": tables.pop("uncertainty")} if self.uncertainty else {}
        return {"version": FORMAT_VERSION, **tables, **priors}

    def to_toml(self) -> str:
        """The whole scenario as a file that needs no preset and no other file."""
        import tomli_w

        return tomli_w.dumps(self.to_dict())

    def save(self, path: str | os.PathLike[str]) -> None:
        from scenarios.writing import write_text

        write_text(path, self.to_toml())

    def unused(self, name: str) -> str | None:
        """Why a key, though valid, has no effect under the scenario's other keys; None if it may have one."""
        return None

    def _check_override(self, name: str) -> None:
        """Refuse to set a key whose value this scenario would not use."""
