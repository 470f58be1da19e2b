"""Running a page's examples, and writing each one's output and figures after it.

A page's examples share a folder and their variables. A file's first line is a comment with its name.
Of a command's output only the first paragraph is shown, unless its line ends with `# in full`.
"""

import io
import re
import shlex
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import matplotlib.pyplot as plt

from compare.cli import main

# An example, with whatever was written after it the last time.
_EXAMPLE = re.compile(
    r"^(```(sh|python|toml|csv)\n(.*?)^```\n)(?:\n```text\n.*?^```\n)?(?:\n!\[[^\n]*\]\([a-z/]*figures/[^\n]*\)\n)*",
    re.MULTILINE | re.DOTALL,
)
_WIDTH, _MOST_LINES = 110, 34
_EXPECTED_STATUS = re.compile(r"# exits with (\d+)")


def _command(line: str) -> str:
    program, *arguments = shlex.split(line, comments=True)
    printed, said, status = io.StringIO(), io.StringIO(), None
    try:
        with redirect_stdout(printed), redirect_stderr(said):
            main(arguments)
    except SystemExit as stop:
        status = stop.code
    expected = int(match[1]) if (match := _EXPECTED_STATUS.search(line)) else 0
    if (program, status) != ("containable", expected):
        raise RuntimeError(f"{line}\n{printed.getvalue()}{said.getvalue()}")
    cautions = [own for own in said.getvalue().splitlines() if own.startswith(("Warning:", "Error:"))]
    answer, _, details = printed.getvalue().partition("\n\n")
    shown = f"{answer} …" if details and not line.endswith("# in full") else printed.getvalue()
    return "\n".join([*cautions, shown])


def _as_shown(output: str) -> str:
    """Sentences are wrapped, as a terminal would wrap them. Tables are not."""
    lines = [
        part
        for line in output.strip("\n").splitlines()
        for part in ([line] if "  " in line or not line else textwrap.wrap(line, _WIDTH, break_on_hyphens=False))
    ]
    return "\n".join(lines if len(lines) <= _MOST_LINES else [*lines[: _MOST_LINES - 10], "…"])


def _outputs(language: str, text: str, variables: dict[str, object]) -> Iterator[str]:
    if language in ("toml", "csv"):
        Path(text.splitlines()[0].removeprefix("# ")).write_text(text, "utf-8")
    elif language == "python":
        with redirect_stdout(printed := io.StringIO()), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            exec(text, variables)
        plt.close("all")
        yield _as_shown(printed.getvalue())
    else:
        yield from (_as_shown(_command(line)) for line in text.replace("\\\n", "").splitlines())


def with_outputs(page: Path, markdown: str) -> tuple[str, dict[str, bytes]]:
    """The page as it should be, and its figures by their paths from it. It writes files in the current folder."""
    variables, figures = dict[str, object](), dict[str, bytes]()
    folder = "figures" if page.parent.name == "docs" else "docs/figures"

    def run(example: re.Match[str]) -> str:
        output = "\n\n".join(filter(None, _outputs(example[2], example[3], variables)))
        written = example[1] + (f"\n```text\n{output}\n```\n" if output else "")
        for drawn in sorted(Path().glob("*.png")):
            name = f"{folder}/{page.stem.lower()}-{drawn.name}"
            figures[name] = drawn.read_bytes()
            written += f"\n![The figure that this example draws: {drawn.stem.replace('-', ' ')}]({name})\n"
            drawn.unlink()
        return written

    return _EXAMPLE.sub(run, markdown), figures
