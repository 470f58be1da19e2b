"""The parts of the manual that are written from the code: keys, commands, the API, methods, formats and diseases."""

import inspect
import json
import re
import textwrap
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from importlib import import_module
from typing import Any

import typer.main

import branching
import compare
import renewal
import scenarios
import scenarios.testing
from compare.cli.commands import app
from compare.present.words.tables import percent
from compare.questions.diseases import with_usual_response
from compare.questions.keys import matching_keys
from scenarios.library.entries import entry

_PART = re.compile(r"(<!-- generated: ([a-z ]+) -->\n).*?(<!-- end -->)", re.DOTALL)
_SECTION = re.compile(r"^(\w+)\n-{3,}\n", re.MULTILINE)
MODULES = (scenarios, scenarios.testing, renewal, renewal.closed_forms, branching, compare, compare.plots)
# Users read these, and never build them.
RESULTS = {
    scenarios: "Answer Estimate Percentiles",
    renewal: "Fit Infectiousness OverPriors Solution Spread SurveySolution Threshold Uncertainty",
    branching: "Simulation SurveySimulation",
    compare: "AllClear Backtest Capacity Check Diseases Forecast Heatmap Package Plan Projection Report Reproduction "
    "Review Size Strategies Sweep",
}
# Its other members serve the engines.
_OF_A_SCENARIO = {"get", "last_phase", "phases", "replace", "save", "to_dict", "to_toml", "without_interventions"}
_METHODS = {
    "Extinction": "renewal.lattice.generation renewal.lattice.laws",
    "Means by day": "renewal.lattice.means",
    "Numerics": "renewal.lattice.refinement",
    "Over the priors": "renewal.questions.emulation",
    "Heatmaps": "renewal.questions.interpolation",
    "Simulated estimates": "branching.estimates branching.growth branching.sizes",
    "Simulated thresholds": "compare.questions.threshold",
    "Projections and the all-clear": "branching.days",
    "The check": "compare.questions.check",
    "Clusters": "renewal.estimation.offspring renewal.estimation.profiles",
    "R from a line list": "renewal.estimation.reproduction",
    "The response": "renewal.estimation.response renewal.estimation.prediction",
    "The timing of transmission": "renewal.estimation.timing renewal.estimation.timing.likelihood",
    "Forecasts": "renewal.estimation.curve compare.questions.forecast compare.studies.backtest",
    "The papers": "compare.studies.papers",
}
_FORMATS = {
    "Tables": "scenarios.reading.tables",
    "Dates": "scenarios.reading.dates",
    "Cases and links": "scenarios.reading.transmission",
    "Contacts": "scenarios.reading.contacts",
    "Sweep folders": "compare.studies.sweeps",
}
_STRONG = {"isolation.detection": 0.95, "isolation.leak": 0.02, "tracing.manual.success": 0.9}
_IN_WORDS = {"r0": "R0", "dispersion": "k", "incubation": "incubation", "around_onset": "timing"}


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", ", ") for cell in line) + " |" for line in lines)


def _keys(kind: str) -> str:
    rows = (
        (
            f"`{row['key']}`",
            row["meaning"],
            row["unit"],
            "" if row["default"] is None else f"`{json.dumps(row['default'])}`",
        )
        for row in matching_keys("")
        if row["kind"] == kind
    )
    return _table(("Key", "Meaning", "Values", "Default"), rows)


def _option(option: Any) -> tuple[str, str]:
    is_argument = not option.opts[0].startswith("-")
    name = (
        (option.metavar or option.name).upper() if is_argument else f"{option.opts[0]} {option.metavar or ''}".strip()
    )
    has_default = option.default is not None and not isinstance(option.default, bool) and not option.required
    return f"`{name}`", (option.help or "") + (f" The default is {option.default}." if has_default else "")


def _commands() -> str:
    group: Any = typer.main.get_command(app)
    sections = []
    for name, command in group.commands.items():
        options = _table(("Takes", "Meaning"), map(_option, command.params))
        sections += [f"### {name}", " ".join(command.help.split()), options]
    return "\n\n".join(sections)


def _in_markdown(docstring: str) -> str:
    """From the NumPy style."""
    opening, *sections = _SECTION.split(docstring)
    parts = [opening.strip()]
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        if title == "Examples":
            parts.append(f"```pycon\n{body.strip()}\n```")
            continue
        items = re.findall(r"^(\S.*)\n?((?:    .*\n?)*)", body, re.MULTILINE)
        listed = (f"- `{name}`: {' '.join(words.split())}" if words else f"- `{name}`" for name, words in items)
        parts.append("\n".join([f"**{title}**\n", *listed]))
    return "\n\n".join(parts)


def _call(name: str, function: Callable[..., object]) -> str:
    """Without its types, whose spelling differs between versions of Python."""
    signature = inspect.signature(function)
    plain = [
        own.replace(annotation=own.empty) for own in signature.parameters.values() if own.name not in ("self", "cls")
    ]
    return f"{name}{signature.replace(parameters=plain, return_annotation=signature.empty)}"


def _members(owner: type) -> Iterator[str]:
    ours = [
        own
        for own in owner.__mro__
        if own.__module__.partition(".")[0] in ("scenarios", "renewal", "branching", "compare")
    ]
    names = {name for own in ours for name in vars(own) if not name.startswith(("_", "model_"))}
    if owner in (scenarios.Scenario, scenarios.SurveyScenario):
        names &= _OF_A_SCENARIO
    for name in sorted(names):
        member = inspect.getattr_static(owner, name)
        if inspect.isfunction(member) or isinstance(member, property) or hasattr(member, "attrname"):
            words = (inspect.getdoc(getattr(owner, name)) or "").partition("\n\n")[0]
            yield f"- `{_call(name, member) if inspect.isfunction(member) else name}`: {' '.join(words.split())}"


def _described(module: Any, name: str) -> str:
    item = inspect.unwrap(getattr(module, name))
    parts = [f"### {module.__name__}.{name}"]
    if inspect.isfunction(item):
        parts += [f"```pycon\n{textwrap.fill(_call(name, item), 110, subsequent_indent='    ')}\n```"]
    parts.append(_in_markdown(inspect.getdoc(item) or ""))
    if inspect.isclass(item) and (members := list(_members(item))):
        parts += ["**Methods and properties**", "\n".join(members)]
    return "\n\n".join(parts)


def _api() -> str:
    sections = []
    for module in MODULES:
        names = [name for name in module.__all__ if not inspect.ismodule(getattr(module, name))]
        sections += [f"## {module.__name__}", *(_described(module, name) for name in names)]
    results = (_described(module, name) for module, names in RESULTS.items() for name in names.split())
    return "\n\n".join([*sections, "## Results", *results])


def _from_docstrings(topics: Mapping[str, str]) -> str:
    """Each topic is told by its modules' docstrings, so that it is said once, beside the code."""
    sections = []
    for title, modules in topics.items():
        sections += [f"### {title}", *(inspect.getdoc(import_module(name)) or "" for name in modules.split())]
    return "\n\n".join(sections)


def _disease(name: str, r0: float, theta: float) -> tuple[str, ...]:
    usual, sources = with_usual_response(name), entry(name).sources
    alone = usual.replace({"tracing.manual.success": 0, "vaccination": None})
    numbers = [renewal.solve(own, tolerance=5e-3).reproduction_number for own in (alone, usual, usual.replace(_STRONG))]
    of_the_disease = [source for source in sources if source.key.removeprefix("disease.") in _IN_WORDS]
    studies = {source.study.partition(",")[0]: None for source in of_the_disease if source.study}
    unsourced = [
        words
        for key, words in _IN_WORDS.items()
        if all(own.is_assumed for own in sources if own.key == f"disease.{key}")
    ]
    return (
        f"`{name}`",
        f"{r0:g}",
        percent(round(theta, 4)),
        percent(usual.population.immune),
        *(f"**{number:.2f}**" if number < 1 else f"{number:.2f}" for number in numbers),
        "; ".join(studies) + (f". **Assumed: {', '.join(unsourced)}**" if unsourced else ""),
    )


def _diseases() -> str:
    header = (
        "Disease",
        "R0",
        "θ",
        "Immune",
        "R, isolation alone",
        "R, usual response",
        "R, done very well",
        "It rests on",
    )
    return _table(header, (_disease(name, own.r0, own.theta) for name, own in compare.diseases().items()))


_PARTS: dict[str, Callable[[], str]] = {
    "outbreak keys": lambda: _keys("outbreak"),
    "survey keys": lambda: _keys("survey"),
    "commands": _commands,
    "api": _api,
    "methods": lambda: _from_docstrings(_METHODS),
    "formats": lambda: _from_docstrings(_FORMATS),
    "diseases": _diseases,
}


def with_reference(markdown: str) -> str:
    return _PART.sub(lambda part: f"{part[1]}\n{_PARTS[part[2]]()}\n\n{part[3]}", markdown)
