"""MkDocs hooks that write the reference tables from the code, so that they cannot go out of date."""

import inspect
import json
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import branching
import compare
import renewal
import scenarios
from compare.cli.commands import app


def _key_rows(schema: dict[str, Any], prefix: str = "") -> Iterator[str]:
    for name, entry in schema["properties"].items():
        inner = entry.get("additionalProperties")
        if entry.get("type") == "object" and "x-values" not in entry:
            yield from _key_rows(inner or entry, f"{prefix}{name}." + "NAME." * bool(inner))
        else:
            default = f"`{json.dumps(entry['default'])}`" if "default" in entry else ""
            yield f"| `{prefix}{name}` | {entry['description']} | {entry.get('x-values', '')} | {default} |"


def _keys(kind: int) -> str:
    header = ["| Key | Meaning | Values | Default |", "|---|---|---|---|"]
    return "\n".join([*header, *_key_rows(scenarios.json_schema()["anyOf"][kind])])


def _commands() -> str:
    sections = []
    for command in app.registered_commands:
        name = command.callback.__name__
        shown = subprocess.run(
            [sys.executable, "-m", "compare", name, "--help"], capture_output=True, text=True, check=True
        )
        sections.append(f"### {name}\n\n```text\n{shown.stdout}```")
    return "\n\n".join(sections)


def _members(kind: type) -> str:
    own = [base for base in kind.__mro__ if base.__module__.partition(".")[0] not in ("builtins", "pydantic")]
    names = {name for base in own for name in (*vars(base), *inspect.get_annotations(base))}
    return ", ".join(f"`{name}`" for name in sorted(names) if not name.startswith(("_", "model_")))


def _api() -> str:
    sections = []
    for module in (scenarios, renewal, renewal.closed_forms, branching, compare, compare.plots):
        sections.append(f"### {module.__name__}")
        for name in module.__all__:
            item = getattr(module, name)
            if inspect.isclass(item):
                members = _members(item)
                sections.append(f"**`{name}`**: {inspect.getdoc(item)}" + (f" It has {members}." if members else ""))
            elif callable(item):
                bare = [p.replace(annotation=p.empty) for p in inspect.signature(item).parameters.values()]
                sections.append(f"**`{name}{inspect.Signature(bare)}`**: {inspect.getdoc(item)}")
    return "\n\n".join(sections)


_PARTS = {"outbreak keys": lambda: _keys(0), "survey keys": lambda: _keys(1), "commands": _commands, "api": _api}


def on_page_markdown(markdown: str, **_: Any) -> str:
    for name, write in _PARTS.items():
        if (marker := f"<!-- generated: {name} -->") in markdown:
            markdown = markdown.replace(marker, write())
    return markdown


def on_post_build(config: Any) -> None:
    (Path(config["site_dir"]) / "scenario.schema.json").write_text(json.dumps(scenarios.json_schema(), indent=1))
