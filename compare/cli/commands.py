"""Every command, gathered into one program."""

from collections.abc import Callable
from itertools import chain
from typing import Any

import typer
from typer.core import TyperGroup

from compare.cli import course, deciding, fitting, simulating, starting, theory
from compare.cli.options import with_reading_flags
from compare.version import VERSION

_BY_QUESTION: dict[str, tuple[Callable[..., None], ...]] = {
    "Where do I start?": (theory.solve, deciding.threshold, simulating.check, deciding.heatmap, fitting.forecast),
    "Which scenario should I use?": (
        starting.diseases, starting.presets, starting.new, starting.show, starting.keys, starting.explore,
    ),
    "What else would it take?": (theory.elasticities, deciding.plan, deciding.report),
    "How big, how long, and when is it over?": (course.size, course.project, course.capacity, course.all_clear),
    "What do our own data say?": (fitting.review, fitting.spread, fitting.fit),
    "How sure is that?": (theory.uncertainty, simulating.simulate, simulating.reproduce),
    "How do I run a study?": (simulating.sweep, starting.epiparameter, starting.schema),
}  # fmt: skip


class _Grouped(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        for question, functions in _BY_QUESTION.items():
            names = [function.__name__.replace("_", "-") for function in functions]
            with formatter.section(question):
                formatter.buffer[-1] = formatter.buffer[-1].replace("?:", "?")
                formatter.write_dl([(name.ljust(12), self.commands[name].help) for name in names])


app = typer.Typer(
    cls=_Grouped,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for _command in chain(*_BY_QUESTION.values()):
    app.command()(with_reading_flags(_command))


def _show_version(asked: bool) -> None:
    if asked:
        print(VERSION)
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(False, "--version", callback=_show_version, help="Print the version."),
) -> None:
    """Can isolation and contact tracing stop an outbreak? Try: containable solve ebola"""
