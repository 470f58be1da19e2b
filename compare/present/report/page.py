"""The pieces of an HTML page. All text is escaped here."""

import base64
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from pathlib import Path

from matplotlib.figure import Figure

from compare.present.plots.style import png
from compare.version import VERSION
from scenarios import AnyScenario

_STYLE = (Path(__file__).parent / "page.css").read_text("utf-8")
_DETAILS = ("Key", "Tolerance")  # columns that a phone has no room for
_MOST_PRINTED_LINES = 300


def heading(text: str) -> str:
    return f"<h2>{escape(text)}</h2>"


def paragraph(text: str, style: str = "") -> str:
    return f'<p class="{style}">{escape(text)}</p>' if style else f"<p>{escape(text)}</p>"


def findings(answers: Mapping[str, str]) -> str:
    """Questions with their answers. One with no answer is left out."""
    rows = (f"<dt>{escape(question)}</dt><dd>{escape(answer)}</dd>" for question, answer in answers.items() if answer)
    return f"<dl>{''.join(rows)}</dl>"


def listed(items: Iterable[str]) -> str:
    return f'<ul class="small">{"".join(f"<li>{escape(item)}</li>" for item in items)}</ul>'


def image(drawn: Figure, description: str, style: str = "", dpi: int = 110) -> str:
    start = f'<img class="{style}"' if style else "<img"
    picture = base64.b64encode(png(drawn, dpi)).decode()
    return f'{start} alt="{escape(description)}" src="data:image/png;base64,{picture}">'


def table(rows: Iterable[Sequence[str]], header: Sequence[str]) -> str:
    def line(cells: Sequence[str], tag: str) -> str:
        starts = [f'<{tag} class="detail">' if name in _DETAILS else f"<{tag}>" for name in header]
        return "<tr>" + "".join(f"{a}{escape(cell)}</{tag}>" for a, cell in zip(starts, cells, strict=True)) + "</tr>"

    body = "".join(line(row, "td") for row in rows)
    return f'<div class="wide"><table><thead>{line(header, "th")}</thead>{body}</table></div>'


def _scenario_file(scenario: AnyScenario) -> str:
    """Unfolded, so that it is printed, unless its tables would fill page after page."""
    text = scenario.to_toml()
    start = "<details open>" if text.count("\n") <= _MOST_PRINTED_LINES else "<details>"
    return f"{start}<summary>The scenario as a file</summary><pre>{escape(text)}</pre></details>"


def whole_page(scenario: AnyScenario, first: Iterable[str], sections: Iterable[str], seed: int) -> str:
    title = escape("Can it be contained?" + (f" {scenario.name}" if scenario.name else ""))
    parts = [
        '<!doctype html><html lang="en"><head><meta charset="utf-8">',
        f'<meta name="viewport" content="width=device-width,initial-scale=1"><title>{title}</title>',
        f"<style>{_STYLE}</style></head><body>",
        f'<div class="first"><h1>{title}</h1>',
        paragraph(scenario.description, "small"),
        *first,
        "</div>",
        *sections,
        heading("The scenario"),
        paragraph(f"Made by containable {VERSION} with seed {seed}."),
        _scenario_file(scenario),
        "</body></html>",
    ]
    return "\n".join(parts)
