"""The `containable` command."""

import sys
import traceback
import warnings
from collections.abc import Sequence

import typer

from compare.cli import drawing, exploring, files, fitting, papers, published, simulating, sweeping, theory
from renewal import ConvergenceError
from scenarios import InputError

BAD_INPUT, NO_ANSWER, OUR_FAULT = 2, 3, 70

app = typer.Typer(
    help="Can isolation and contact tracing stop an outbreak? Try: containable solve ferretti2020",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for _command in (
    files.presets, files.show, files.new, theory.solve, theory.threshold, simulating.simulate, simulating.check,
    drawing.heatmap, drawing.report, sweeping.sweep, papers.reproduce, theory.elasticities, fitting.fit,
    theory.uncertainty, exploring.explore, published.epiparameter, files.schema,
):  # fmt: skip
    app.command()(_command)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(version("containable"))
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(False, "--version", callback=_show_version, help="Print the version."),
) -> None:
    pass


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command and exit with its status. An error never takes status 1, which means `disagree`."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: print(f"Warning: {message}", file=sys.stderr)
        try:
            app(arguments, prog_name="containable")
        except (InputError, ConvergenceError) as error:
            print(f"Error: {error}", file=sys.stderr)
            sys.exit(BAD_INPUT if isinstance(error, InputError) else NO_ANSWER)
        except Exception:
            traceback.print_exc()
            print("This is a fault in containable. Please report it, with the command.", file=sys.stderr)
            sys.exit(OUR_FAULT)
