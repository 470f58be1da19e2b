"""The controls for a scenario's keys, and the scenario that their values make."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from shiny import ui

import renewal
import scenarios

_GROUPS = {
    "isolation": "Isolation",
    "tracing.digital": "Tracing by app",
    "tracing.manual": "Tracing by hand",
    "tracing": "Rules of tracing",
    "quarantine": "Quarantine",
    "testing": "Testing",
    "distancing": "Distancing",
    "disease": "The disease",
    "settings": "Settings",
    "population": "Population",
    "survey": "Population",
    "outbreak": "Simulated outbreaks",
}
_UNSET = "unset"


@dataclass(frozen=True)
class Control:
    """`initial` is what the control shows at first. While it still does, the scenario keeps its exact value."""

    key: str
    id: str
    initial: Any
    widget: Any


def _text(value: Any) -> str:
    return "" if value is None else f"{value:g}"


def _control(scenario: Any, key: Any, edition: int) -> Control | None:
    name = f"k{edition}_" + re.sub(r"\W", "_", key.name)
    value = key.value.mean if key.form == "delay" and key.value is not None and key.value.is_fixed else key.value
    if key.form == "probability" and value is not None:
        initial: Any = round(value, 2)
        widget = ui.input_slider(name, key.label, 0, 1, initial, step=0.01)
    elif key.name == "disease.r0" and not any(setting.household for setting in scenario.settings.values()):
        initial = round(renewal.infectiousness(scenario).r0 if value is None else value, 2)
        widget = ui.input_slider(name, key.label, 0, max(6, 2 * initial), initial, step=0.01)
    elif key.name == "isolation.delay" and isinstance(value, float):
        initial = round(value, 1)
        widget = ui.input_slider(name, f"{key.label} (days)", 0, max(7, 2 * initial), initial, step=0.1)
    elif key.form == "switch":
        initial, widget = value, ui.input_switch(name, key.label, value)
    elif key.form == "choice" and len(key.choices) > 1:
        initial = value or _UNSET
        widget = ui.input_select(name, key.label, [*key.choices, *[_UNSET] * (value is None)], selected=initial)
    elif key.form in ("number", "probability") or isinstance(value, float):
        initial = _text(value)
        widget = ui.input_text(name, key.label, initial, placeholder=_UNSET)
    else:
        return None
    return Control(
        key.name,
        name,
        initial,
        ui.div(widget, ui.div(class_="problem", role="alert"), title=key.meaning, data_key=key.name),
    )


def build_controls(scenario: Any, edition: int) -> list[Control]:
    """`edition` keeps the inputs of one scenario apart from those of the last."""
    keys = {key.name: key for key in scenario.list_keys()}
    controls = []
    for name, key in keys.items():
        parent, _, parameter = name.rpartition(".")
        # Of a distribution, only the parameters that it was written with.
        if parent in keys and (keys[parent].value.is_fixed or parameter not in keys[parent].value.parameters):
            continue
        if control := _control(scenario, key, edition):
            controls.append(control)
    return controls


def grouped(controls: list[Control]) -> Any:
    groups: dict[str, list[Any]] = {title: [] for title in _GROUPS.values()}
    for control in controls:
        groups[next(title for prefix, title in _GROUPS.items() if control.key.startswith(prefix + "."))].append(
            control.widget
        )
    panels = [ui.accordion_panel(title, *widgets) for title, widgets in groups.items() if widgets]
    return ui.accordion(*panels, open=["Isolation", "Tracing by app"])


def apply(base: Any, changes: Mapping[str, Any]) -> tuple[Any, dict[str, str]]:
    """The changed scenario; or None, with a message for each key at fault."""
    changes = {key: None if value in ("", _UNSET) else value for key, value in changes.items()}
    try:
        return base.replace(changes), {}
    except scenarios.InputError as together:
        problems = {}
        for key, value in changes.items():
            try:
                base.replace({key: value})
            except scenarios.InputError as error:
                problems[key] = str(error)
        named = [key for key in changes if key.rpartition(".")[2] in str(together)]
        return None, problems or dict.fromkeys(named or changes, str(together))
