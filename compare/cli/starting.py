"""Commands that say where to start: the scenarios, their keys, published distributions and the explorer."""

import json
import os
from importlib import resources
from typing import Annotated

from typer import Argument, Option

import compare
import scenarios
from compare.cli import options
from compare.cli.printing import (
    FIGURE,
    TABLE,
    output,
    outputs,
    print_json,
    print_result,
    print_words,
    progress,
    summary_of,
)
from compare.present import words
from compare.present.words.tables import aligned
from scenarios import (
    NAME_KEY,
    Entry,
    InputError,
    PlainData,
    comment,
    entry,
    is_stream,
    list_entries,
    saving,
    starter_for,
)


def presets(as_json: options.Json = False) -> None:
    """List the scenarios that come with containable."""
    print_result(
        {"presets": [{"name": name, "description": text} for name, text in scenarios.presets().items()]},
        as_json,
        "These scenarios are those of published papers on SARS-CoV-2.",
        aligned(scenarios.presets().items()),
        "Next: `containable solve ferretti2020` answers for one, and `containable diseases` lists other diseases.",
    )


def show(scenario: options.Scenario, overrides: options.Set = None, as_json: options.Json = False) -> None:
    """Print the resolved scenario as a complete file, with its distributions' means and its disease's sources."""
    resolved = options.load(scenario, overrides)
    summaries = {
        key.name: summary_of(key.value)
        for key in resolved.list_keys()
        if isinstance(key.value, scenarios.Distribution) and not key.value.is_fixed
    }
    sources = words.library.sources_in_force(resolved)
    means = [
        f"# {name}: " + ", ".join(f"{figure} {days:.3g}" for figure, days in summary.items()) + " days"
        for name, summary in summaries.items()
    ]
    cited = [comment(f"{source.key}: {source}") for source in sources]
    if sources:
        cited.insert(0, f"# Sources of the library's figures. Onset means {entry(resolved.get(NAME_KEY)).onset}.")
    result = resolved.to_dict() | {"distributions": summaries} | ({"sources": sources} if sources else {})
    print_result(result, as_json, resolved.to_toml().rstrip(), means, cited)


def diseases(
    scenario: Annotated[str | None, Argument(metavar="[SCENARIO]", help="Apply its measures to each disease.")] = None,
    overrides: options.Set = None,
    out: Annotated[str | None, Option(metavar="FILE", help="Draw R0 against θ, or write the table as .csv.")] = None,
    draws: Annotated[
        int | None, Option(help="From each disease's priors. By default 100, or 20 by simulation.")
    ] = None,
    engine: options.Engine = None,
    runs: options.Runs = None,
    seed: options.Seed = None,
    as_json: options.Json = False,
) -> None:
    """List the library's diseases, and say which of them a scenario's measures would stop."""
    if overrides and scenario is None:
        raise InputError("--set changes a scenario's measures. Name the scenario too.")
    with outputs(output("--out", out, FIGURE + TABLE), quietly=as_json) as files:
        resolved = options.load(scenario, overrides) if scenario else None
        with progress("Solving diseases") as report:
            found = compare.diseases(resolved, draws, seed, engine=engine, runs=runs, progress=report)
        files.save(out, found.plot, lambda: found.to_frame().reset_index(names="name"))
        print_result(
            found,
            as_json,
            words.library.opening(found),
            aligned(*words.library.table(found)),
            words.library.notes(found),
        )


def new(
    file: Annotated[str | None, Argument(help="Where to write it. By default it is printed.")] = None,
    pairs: Annotated[bool, Option("--pairs", help="Write an example table of transmission pairs instead.")] = False,
    line_list: Annotated[bool, Option("--line-list", help="Write an example line list instead.")] = False,
    response: Annotated[bool, Option("--response", help="Write an example line list of a response to Ebola.")] = False,
    disease: Annotated[str | None, Option(metavar="NAME", help="One from `diseases`, with its usual response.")] = None,
    as_json: options.Json = False,
) -> None:
    """Write a commented scenario to start from."""
    examples = {  # each with the command that reads it
        ("example_pairs.csv", "fit"): pairs,
        ("example_line_list.csv", "fit"): line_list,
        ("example_response.csv", "review"): response,
    }
    chosen = [example for example, is_asked in examples.items() if is_asked]
    if len(chosen) > 1 or (chosen and disease is not None):
        raise InputError("--disease, --response, --pairs and --line-list each write a file. Give one of them.")
    name, command = chosen[0] if chosen else ("starter.toml", "solve")
    text = (
        (resources.files("scenarios") / "data" / name).read_text("utf-8") if disease is None else starter_for(disease)
    )
    if file is not None:
        if os.path.lexists(file) and not is_stream(file):
            raise InputError(f"{file} already exists. Choose another name, or remove it first.")
        with saving(file, is_for_editing=True) as written:
            written.write(text.encode("utf-8"))
    disease_flag = " --scenario DISEASE" if chosen else ""
    advice = f"Wrote {file}. Edit it, then run: containable {command} {file}{disease_flag}"
    print_result({"file": file, "text": text}, as_json, text if file is None else advice)


def _by_table(keys: list[PlainData]) -> str:
    names = [key["key"].rpartition(".") for key in keys if key["kind"] == "outbreak" and "." in key["key"]]
    tables = dict.fromkeys(table for table, _, _ in names)
    return aligned((table, ", ".join(name for own, _, name in names if own == table)) for table in tables)


def _with_meaning(key: PlainData) -> str:
    default = "" if key["default"] is None else f"; by default {json.dumps(key['default'])}"
    survey = "; in surveys" if key["kind"] == "survey" else ""
    return f"{key['key']} ({key['unit']}{default}{survey})\n    {key['meaning']}"


def keys(
    text: Annotated[list[str] | None, Argument(metavar="[TEXT]", help="Words of a key's name or meaning.")] = None,
    show_all: options.All = False,
    as_json: options.Json = False,
) -> None:
    """Search the keys of a scenario by name and by meaning."""
    asked = " ".join(text or [])
    found = compare.matching_keys(asked)
    if as_json:
        print_json({"keys": found})
    elif not found:
        print_words("No key matches.", "`containable keys` lists them all.")
    elif asked or show_all:
        shown = found if show_all else found[:10]
        rest = f"--all shows the other {len(found) - len(shown)}. " if len(shown) < len(found) else ""
        print_words(
            "1 key matches." if len(found) == 1 else f"{len(found)} keys match.",
            map(_with_meaning, shown),
            f"{rest}Next: add --set KEY=VALUE to any command.",
        )
    else:
        print_words(
            "These are the keys of an outbreak scenario, by table.",
            _by_table(found),
            "Next: `containable keys WORD` says what each means, and --all says so of every one.",
        )


def schema(as_json: options.Json = True) -> None:
    """Print the JSON Schema of scenario files."""
    print_json(scenarios.json_schema())


def _described(entry: Entry) -> str:
    law = entry.distribution
    note = entry.note if law is None else f"{law.family}, mean {law.mean:.3g}, sd {law.sd:.3g}, {entry.note}"
    doubts = "; ".join(filter(None, (entry.contradiction, entry.caution)))
    return f"{note}. Warning: {doubts}" if doubts else note


def epiparameter(
    file: Annotated[str, Argument(help="The epiparameter database's JSON file.")],
    words: Annotated[list[str] | None, Argument(help="Words of the disease, the quantity or the author.")] = None,
    as_json: options.Json = False,
) -> None:
    """List published distributions that a scenario can use by their number."""
    entries = list_entries(file, " ".join(words or []))
    listed = [vars(e) | {"summary": summary_of(e.distribution) if e.distribution else None} for e in entries]
    rows = [(e.number, e.disease, e.quantity, e.citation, _described(e)) for e in entries]
    print_result(
        {"entries": listed}, as_json, aligned(rows, ("Entry", "Disease", "Quantity", "Source", "Distribution"))
    )


def explore(
    scenario: options.Scenario = "ferretti2020",
    overrides: options.Set = None,
    port: Annotated[int, Option(min=1, max=65535, help="The port on 127.0.0.1.")] = 8000,
) -> None:
    """Try assumptions in the browser."""
    resolved = options.load(scenario, overrides)
    try:
        from compare.explorer.app import serve
    except ModuleNotFoundError as error:
        raise InputError(f'The explorer needs {error.name}. Install its extra: pip install ".[explorer]".') from None
    serve(resolved, port)
