"""Values and `KEY=VALUE` pairs, as they are typed on the command line or in a table's cell."""

from collections.abc import Iterable

from scenarios import limits
from scenarios.errors import InputError, quote
from scenarios.reading.nested import check_key, parse_toml


def parse_value(text: str) -> object:
    """A typed value: TOML where it is TOML, and otherwise plain text.

    Returns a number, a switch, a list, a table or text.
    """
    if len(text) > limits.SCENARIO_BYTES:
        raise InputError(f"The value {quote(text)} is over the limit of 2 MB. Put it in a file, and name that.")
    try:
        parsed = parse_toml(f"value = {text}", f"The value {quote(text)}")
    except InputError:
        if text.lstrip().startswith(("[", "{")):
            raise
        return text.strip()  # such as a path with many dots
    except ValueError:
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
