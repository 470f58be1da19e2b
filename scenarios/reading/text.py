"""The one place where files are opened and decoded; and TOML, JSON and typed values as data, held to the limits."""

import json
import re
import tomllib
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from scenarios import InputError, InputWarning, PlainData, limits, quote, refuse_if_output

# A table has too few words to judge a language by, so none are sampled: the first encoding that fits is taken.
# Latin-1 takes the five bytes that Windows-1252 lacks.
_USUAL: PlainData = {"cp_isolation": ["utf_8", "utf_16", "utf_32", "cp1252", "latin_1"], "steps": 1, "chunk_size": 0}
_UNMARKED_UTF_16: PlainData = {"cp_isolation": ["utf_16_le", "utf_16_be", "latin_1"], "threshold": 1}
# Closing quotes are optional, so that text which lacks one is still scanned only once.
_TEXT_OR_COMMENT = re.compile(
    r'"""(?:[^"\\]+|\\.|"(?!""))*(?:"{3,5})?'
    r"|'''(?:[^']+|'(?!''))*(?:'{3,5})?"
    r'|"(?:[^"\\\n]+|\\.)*"?'
    r"|'[^'\n]*'?"
    r"|#[^\n]*",
    re.DOTALL,
)


def read_bytes(path: Path, limit: int) -> bytes:
    """A file's content, of which no more than the limit is ever read."""
    refuse_if_output(path)
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {path}: {getattr(error, 'strerror', error)}. Check the path.") from None
    if len(data) > limit:
        raise InputError(f"{path} is over the limit of {limit // 1_000_000} MB. Check that it is the right file.")
    return data


def decode(data: bytes, source: str, encoding: str | None = None) -> str:
    """A file's text, with plain line ends. `source` is its name, and `encoding` is detected if it is None."""
    if encoding is None:
        from charset_normalizer import from_bytes  # slow to load, and presets do not need it

        among = _UNMARKED_UTF_16 if data[:2].count(0) == 1 else _USUAL
        encoding = from_bytes(data, preemptive_behaviour=False, **among)[0].encoding
        if not encoding.startswith("utf"):
            warnings.warn(
                f"{source} is not valid UTF-8, so it was read as Windows-1252. "
                "Numbers are unaffected; if names look wrong, give the encoding option or save it as UTF-8.",
                InputWarning,
                stacklevel=2,
            )
    try:
        text = data.decode(encoding).lstrip("\ufeff").rstrip("\x00\x1a")
    except (LookupError, ValueError):
        raise InputError(f"{source} cannot be read as {quote(encoding)}. Save it as UTF-8.") from None
    if "\x00" in text:
        raise InputError(f"{source} is not a text file. Save it as UTF-8 text, or give the encoding option.")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ")
    if text.startswith("```"):  # pasted from a page or a message, with its fence
        text = re.sub(r"^```\w* *$", "", text, flags=re.MULTILINE)
    return text


def read_text(path: Path, limit: int, encoding: str | None = None) -> str:
    """The text of a file that has at most `limit` bytes."""
    return decode(read_bytes(path, limit), str(path), encoding)


def _too_deep(source: str) -> InputError:
    return InputError(f"{source} is nested over {limits.NESTING} deep, the limit. Check its brackets and dotted keys.")


def check_key(name: str, source: str) -> None:
    """Refuse a key that is too long, or has too many dots."""
    if len(name) > limits.KEY_LENGTH:
        raise InputError(
            f"{source} has a key of over {limits.KEY_LENGTH} characters, the limit: {quote(name)}. Shorten it."
        )
    if name.count(".") >= limits.NESTING:
        raise _too_deep(source)


def check_nesting(value: object, source: str, depth: int = 0) -> None:
    """Refuse plain data that is nested too deeply, or has a key that is too long."""
    if depth > limits.NESTING:
        raise _too_deep(source)
    if isinstance(value, Mapping):
        for name, item in value.items():
            check_key(str(name), source)
            check_nesting(item, source, depth + 1 + str(name).count("."))
    elif isinstance(value, list | tuple):
        for item in value:
            if not isinstance(item, float | int | str):
                check_nesting(item, source, depth + 1)


def _check_outline(text: str, source: str) -> None:
    """tomllib's time and memory grow as the square of a dotted key's parts, so these are counted first."""
    outline = _TEXT_OR_COMMENT.sub("", text.replace("\r\n", "\n"))
    if re.search(rf"\.(?:[^.,=\n]*\.){{{limits.NESTING - 1}}}", outline):
        raise _too_deep(source)
    headings = len(re.findall(r"^[ \t]*\[[^\n,]*\][ \t]*$", outline, re.MULTILINE))
    if outline.count("=") + headings > limits.SCENARIO_KEYS:
        raise InputError(f"{source} has over {limits.SCENARIO_KEYS:,} keys, the limit. Check that it is the right one.")


def parse_toml(text: str, source: str) -> dict[str, object]:
    """The tables of a TOML document."""
    _check_outline(text, source)
    try:
        tables = tomllib.loads(text)
    except RecursionError:
        raise _too_deep(source) from None
    check_nesting(tables, source)
    return tables


def parse_json(text: str, source: str) -> Any:
    """The data of a JSON document."""
    try:
        data = json.loads(text)
    except RecursionError:
        raise _too_deep(source) from None
    except ValueError as error:
        raise InputError(f"{source} is not valid JSON: {error}. Correct it, or fetch it again.") from None
    check_nesting(data, source)
    return data


# Values and `KEY=VALUE` pairs, as they are typed on the command line or in a table's cell.


def parse_value(text: str) -> object:
    """A typed value: TOML where it is TOML, and otherwise plain text.

    Returns a number, a switch, a list, a table or text.
    """
    if len(text) > limits.SCENARIO_BYTES:
        raise InputError(f"The value {quote(text)} is over the limit of 2 MB. Put it in a file, and name that.")
    try:
        parsed = parse_toml(f"value = {text}", f"The value {quote(text)}")
    except ValueError as error:
        if isinstance(error, InputError) and text.lstrip().startswith(("[", "{")):
            raise  # a list or a table that is over a limit, and not just a path with many dots
        return text.strip()
    return parsed["value"] if len(parsed) == 1 else text


def parse_overrides(assignments: Iterable[str]) -> dict[str, object]:
    """`KEY=VALUE` strings as a mapping for `replace`."""
    overrides = {}
    for assignment in assignments:
        name, equals, text = assignment.partition("=")
        if not equals or not name.strip() or not text.strip():
            raise InputError(f"{quote(assignment)}: write KEY=VALUE, as in isolation.delay=1.")
        check_key(name.strip(), "--set")
        overrides[name.strip()] = parse_value(text)
    return overrides
