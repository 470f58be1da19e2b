"""Changes over time: keys that take new values from a day on, at once or along a ramp."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from scenarios import limits
from scenarios.errors import quote, suggest
from scenarios.keys.base import Moment
from scenarios.keys.overrides import is_unset, leaves_of, numbered, put
from scenarios.keys.tables import WholeMessage, as_written, is_within
from scenarios.plain import PlainData
from scenarios.values import DAYS, Custom, FrozenMap, Number

_BY_TABLE = {
    "disease": "r0",
    "isolation": "detection delay compliance leak",
    "quarantine": "compliance leak duration counted_from",
    "testing": "sensitivity delay schedule capacity",
    "screening": "coverage sensitivity delay",
    "vaccination": "post_exposure within ring",
    "tracing": "follow_up backward",
    "tracing.manual": "success sharing window delay capacity",
    "tracing.digital": "uptake success sharing retention delay",
    "outbreak": "imports_per_day",
    "settings.NAME": "manual_success manual_delay",
}
CHANGEABLE = tuple(f"{table}.{name}" for table, names in _BY_TABLE.items() for name in names.split())
_FOUND = Number("a whole number of cases, or 0", high=limits.CASES, unit="count")
TIMING = {
    "day": ("Day of the change", "The day on which it begins. With `after_found`, it counts from then.", DAYS),
    "over": (
        "Days that the change takes",
        "0 is a step. Otherwise it reaches a share of people that rises steadily.",
        DAYS,
    ),
    "after_found": ("Cases found before the change", "It waits until so many are found; 0 is no wait.", _FOUND),
}


def changeable_key(name: str) -> str | None:
    """The key that can change and is `name`, or has it as a parameter."""
    setting = name.split(".")[1] if name.startswith("settings.") else ""
    return next((key for key in (key.replace("NAME", setting) for key in CHANGEABLE) if is_within(name, key)), None)


def of_a_change(name: str) -> tuple[int, str] | None:
    """The number of the change that a key such as changes.0.day belongs to, and the rest of its name."""
    parts = re.fullmatch(r"changes\.(\d+)\.(.+)", name)
    return (int(parts[1]), parts[2]) if parts else None


@dataclass(frozen=True)
class Change:
    """Each person draws one uniform W, and has these `values` from `day` + W × `over`.

    With `after_found`, those days count from the moment that so many cases have been found.
    """

    day: float
    over: float
    values: FrozenMap[object]  # by dotted key
    after_found: int = 0

    @property
    def moment(self) -> Moment:
        return Moment(self.after_found, self.day)

    def editable(self) -> PlainData:
        """As nested tables, with the values as they are."""
        tree: PlainData = {"day": self.day, "over": self.over}
        if self.after_found:
            tree["after_found"] = self.after_found
        for name, value in self.values.items():
            put(tree, name, value, {})
        return tree

    def to_dict(self) -> object:
        return as_written(self.editable())


def _read_change(number: int, table: object) -> Change:
    start = f"changes.{number}"
    if not isinstance(table, Mapping) or not table.keys() & {"day", "after_found"}:
        raise WholeMessage(
            f"{start}.day is missing. Give each change a day, or after_found, and the keys that change then."
        )
    values = dict(leaves_of(table))
    timing = {name: values.pop(name, 0) for name in TIMING}
    day, over, after_found = (
        TIMING[name][2].read(own, f"{start}.{name} = {quote(own)}: ", WholeMessage) for name, own in timing.items()
    )
    if not values:
        raise WholeMessage(f"{start} changes nothing. Add a key such as isolation.detection = 0.8, or remove it.")
    for name, value in values.items():
        if changeable_key(name) is None:
            guess = suggest(name, CHANGEABLE)
            raise WholeMessage(
                f"{start}.{name}: that key cannot change over time. {guess + ' ' if guess.startswith('Did') else ''}"
                f"Those that can are {', '.join(CHANGEABLE)}."
            )
        if value is None or (is_unset(value) and name != "tracing.follow_up"):
            raise WholeMessage(f"{start}.{name}: a change cannot unset a key. Give it a value, or leave it out.")
    return Change(day, over, FrozenMap(values), after_found)


def _read_changes(value: object) -> tuple[Change, ...]:
    """From a list, or from tables by number. The scenario goes on to read their values."""
    tables = numbered(value) if isinstance(value, list | tuple) else value
    if not isinstance(tables, Mapping) or not all(str(number).isdigit() for number in tables):
        raise WholeMessage("changes: write each as a table [[changes]], or set keys such as changes.0.day.")
    if len(tables) > limits.CHANGES:
        raise WholeMessage(f"changes: there are {len(tables)}, and the limit is {limits.CHANGES}. Merge some.")
    return tuple(_read_change(int(number), tables[number]) for number in sorted(tables, key=int))


_TIMING_SCHEMA = {
    name: {"title": label, "description": text} | kind.json_schema() for name, (label, text, kind) in TIMING.items()
}
CHANGES = Custom(
    _read_changes,
    {
        "type": "array",
        "items": {
            "type": "object",
            "properties": _TIMING_SCHEMA,
            "anyOf": [{"required": ["day"]}, {"required": ["after_found"]}],
        },
        "x-values": "tables, each with a day and the keys that change",
    },
)


def key_in_force(changes: tuple[Change, ...], name: str, before: float = float("inf")) -> str:
    """The key of the last change that sets it `before` some day, or else itself."""
    setters = [number for number, own in enumerate(changes) if changeable_key(name) in own.values and own.day < before]
    return f"changes.{setters[-1]}.{name}" if setters else name
