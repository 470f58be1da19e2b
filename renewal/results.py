"""What every solver returns: a value with its error, or the reason that there is none."""

from dataclasses import dataclass
from typing import Any

GENERATIONS = 10  # how many generation sizes follow the index case's


class ConvergenceError(RuntimeError):
    """A solver could not reach the accuracy asked of it, so it gives no value."""


@dataclass(frozen=True)
class Answer:
    """A number or an array with a bound on its numerical error; or None, with a reason."""

    value: Any
    error: Any = None
    reason: str | None = None


def absent(reason: str) -> Answer:
    return Answer(None, None, reason)


NO_TRANSMISSION = "chains of transmission end at once, so there is no exponential rate"
TAIL_DEPENDENT = "the decline is set by the far tail of a distribution, so it has no reliable exponential rate"
