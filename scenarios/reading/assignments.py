"""Values and `KEY=VALUE` pairs, as they are typed on the command line or in a table's cell."""

from collections.abc import Iterable

from scenarios import limits
from scenarios.errors import InputError, quote
from scenarios.reading.nested import check_key, parse_toml


def parse_value(text: str) -> object:
    """A typed value: TOML where it is TOML, and otherwise plain text.

    Parameters
    ----------
    text
        The value as it was typed.

    Returns
    -------
    object
        A number, a switch, a list, a table or text.

    Raises
    ------
    InputError
        If it is over the limits on size or nesting.

    Examples
    --------
    >>> parse_value("0.5"), parse_value("48 h"), parse_value("[1, 2]")
    (0.5, '48 h', [1, 2])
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
    """`KEY=VALUE` strings as a mapping for `replace`.

    Parameters
    ----------
    assignments
        One string for each key.

    Returns
    -------
    dict
        The value of each dotted key.

    Raises
    ------
    InputError
        If one is not `KEY=VALUE`, or is over a limit.
    """
    overrides = {}
    for assignment in assignments:
        name, equals, text = assignment.partition("=")
        if not equals or not name.strip() or not text.strip():
            raise InputError(f"{quote(assignment)}: write KEY=VALUE, as in isolation.delay=1.")
        check_key(name.strip(), "--set")
        overrides[name.strip()] = parse_value(text)
    return overrides
