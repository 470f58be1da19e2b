"""The options that commands share, each declared once, and how what was typed for them is read."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import wraps
from inspect import Parameter, signature
from typing import Annotated, Any, get_args

from typer import Argument, Option

import scenarios
from scenarios import AnyScenario, InputError, InputWarning, ReadOptions, Varied, cautions, parse_overrides, quote

Scenario = Annotated[str, Argument(metavar="SCENARIO", help="A scenario file, or the name of a preset or a disease.")]
Set = Annotated[list[str] | None, Option("--set", metavar="KEY=VALUE", help="Change a key. May be repeated.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object.")]
All = Annotated[bool, Option("--all", help="Print everything, and not only what matters most.")]
Method = Annotated[str, Option(metavar="exact|published", help="The exact theory, or Ferretti et al.'s kernel.")]
Engine = Annotated[str | None, Option(metavar="theory|simulation", help="By default the theory, if it can answer.")]
Runs = Annotated[int | None, Option(help="By simulation, the runs for each R.")]
Versus = Annotated[list[str] | None, Option(metavar="KEY=VALUE", help="A key of a second policy. May be repeated.")]
Columns = Annotated[
    list[str] | None, Option(metavar="ROLE=NAME", help="Say which column has a role, or none. May be repeated.")
]
Ignore = Annotated[list[str] | None, Option(metavar="NAME", help="Leave a column unread. May be repeated.")]
LastDay = Annotated[str | None, Option(metavar="DATE", help="The last day on which a case could be listed.")]
Since = Annotated[str | None, Option(metavar="DATE", help="The day on which the response changed.")]
SkipDoubtful = Annotated[bool, Option("--skip-incomplete", help="Leave out rows and links that are in doubt.")]
Seed = Annotated[int | None, Option(help="Makes the result repeatable. Without it, one is picked and reported.")]
MostRuns = Annotated[int | None, Option(help="The most runs to spend on any quantity.")]
Threads = Annotated[int | None, Option(help="By default, one per core. It never changes the result.")]
Workers = Annotated[int | None, Option(help="Local processes. By default, one per core.")]
Span = Annotated[tuple[float, float] | None, Option(metavar="LO HI", help="The range of the key.")]
Figure = Annotated[str | None, Option("--figure", metavar="FILE", help="Also draw it, as .png, .svg or .pdf.")]
Incidence = Annotated[float | None, Option(help="New symptomatic cases a day, for a survey scenario's daily totals.")]
Priors = Annotated[
    bool | None,
    Option("--priors/--no-priors", help="By default any priors are drawn; --no-priors keeps to the stated values."),
]
Target = Annotated[
    str | None,
    Option(metavar="QUANTITY=VALUE", help="Any quantity, as in control_probability=0.9. By default, R below 1."),
]

_OF_A_TABLE = {
    "encoding": Option(help="The table's text encoding, if it is not detected."),
    "decimal": Option(metavar="point|comma", help="The table's decimal mark, if it is ambiguous."),
    "sheet": Option(help="The sheet of a workbook that holds the table."),
}
_OF_DATES = {
    "dates": Option(metavar="ORDER", help="If the dates are ambiguous: day-first, month-first or year-first."),
    "precision": Option(metavar="day|week|month", help="What a date stands for. By default the dates show it."),
    "origin": Option(metavar="DATE", help="Day 0 of dates that are numbers, such as R's 1970-01-01."),
    "time_zone": Option(metavar="ZONE", help="Where the cases were, as in Europe/Berlin, for times in UTC."),
}
# A command's keyword-only parameter `reading` has one of these types, and stands for all the flags in it.
Reading = Annotated[ReadOptions, _OF_A_TABLE]
ReadingDates = Annotated[ReadOptions, _OF_DATES | _OF_A_TABLE]
ReadingCurve = Annotated[ReadOptions, {name: flag for name, flag in _OF_DATES.items() if name != "dates"} | _OF_A_TABLE]
CurveDates = Annotated[
    list[str] | None,
    Option(
        metavar="onset|report",
        help="What the dates are of, unless a heading says. Repeat it with day-first or month-first, if asked to.",
    ),
]


def with_reading_flags(command: Callable[..., None]) -> Callable[..., None]:
    """The command as Typer needs it, which has no groups: with a parameter for each flag in place of `reading`."""
    own = signature(command)
    if "reading" not in own.parameters:
        return command
    _, flags = get_args(own.parameters["reading"].annotation)

    @wraps(command)
    def run(**given: str | None) -> None:
        reading = ReadOptions(**{name: given.pop(name) for name in flags})
        command(**given, reading=reading)

    parameters, place = list(own.parameters.values()), list(own.parameters).index("reading")
    parameters[place : place + 1] = [
        Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[str | None, flag])
        for name, flag in flags.items()
    ]
    run.__signature__ = own.replace(parameters=parameters)  # type: ignore[attr-defined]
    return run


def warn(messages: Iterable[str]) -> None:
    for message in messages:
        warnings.warn(message, InputWarning, stacklevel=2)


def load_quietly(name: str, assignments: list[str] | None) -> AnyScenario:
    """The scenario under `--set`, for a command whose warnings depend on what it goes on to do."""
    scenario, overrides = scenarios.load(name), parse_overrides(assignments or [])
    return scenario.replace(overrides) if overrides else scenario


def warn_of_varying(scenario: AnyScenario, numeric: Sequence[str], others: Iterable[str] = ()) -> None:
    """Of each setting that will not act as expected while these keys are varied."""
    for key in numeric:
        scenario.number_kind(scenario.lasting_key(key))  # a slip is refused, and not warned about
    warn(cautions.of_settings(Varied(scenario, tuple(map(scenario.lasting_key, (*numeric, *others))))))


def load(name: str, assignments: list[str] | None) -> AnyScenario:
    """The scenario under `--set`, with its warnings."""
    scenario = load_quietly(name, assignments)
    warn_of_varying(scenario, ())
    return scenario


def read_pair(option: str, written: str, form: str) -> tuple[str, str]:
    """The two sides of NAME=VALUE. `form` says how to write it, with an example."""
    name, equals, value = written.partition("=")
    if not equals:
        raise InputError(f"{option} {written}: write {form}.")
    return name.strip(), value.strip()


def read_target(written: str | None) -> tuple[str, str] | None:
    return None if written is None else read_pair("--target", written, "QUANTITY=VALUE, as in control_probability=0.9")


def read_columns(assignments: list[str] | None) -> dict[str, str]:
    columns: dict[str, str] = {}
    for assignment in assignments or []:
        role, _, name = (part.strip() for part in assignment.partition("="))
        if not role or not name:
            raise InputError(f"--column {quote(assignment)}: write ROLE=NAME, as in onset=date_of_rash.")
        if columns.setdefault(role, name) != name:
            raise InputError(f"--column {role} is given twice. Keep one.")
    return columns


def read_curve(file: str, dates: list[str] | None, reading: ReadOptions, **others: Any) -> "scenarios.Incidence":
    """Here --dates says what the dates are of, as well as how they are written."""
    orders = [word for word in dates or [] if word.endswith("-first")]
    meanings = [word for word in dates or [] if word not in orders]
    if len(orders) > 1 or len(meanings) > 1:
        raise InputError("--dates takes onset or report, and perhaps one order such as day-first. Give each once.")
    reading = replace(reading, dates=next(iter(orders), None))
    return scenarios.read_incidence(file, reading, dates=next(iter(meanings), None), **others)


def read_given(given: list[str] | None) -> dict[str, str]:
    seen = dict(written.partition("=")[::2] for written in given or [])
    if len(seen) < len(given or []):
        raise InputError("--given has two ranges for one series and day. Keep one.")
    return seen


def check_incidence(scenario: AnyScenario, incidence: float | None) -> None:
    if incidence is not None and scenario.HAS_OUTBREAKS:
        raise InputError("--incidence applies to survey scenarios. Leave it out.")
