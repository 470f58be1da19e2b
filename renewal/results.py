"""What every solver returns: a value with its error, or the reason that there is none."""

from dataclasses import dataclass

from scenarios import Absence, Reason, UnsupportedError
from scenarios.distributions.laws import Values

GENERATIONS = 10  # how many generation sizes follow the index case's


class ConvergenceError(RuntimeError):
    """A solver could not reach the accuracy asked of it, so it gives no value."""


@dataclass(frozen=True)
class Answer:
    """A number or a list with a bound on its numerical error; or None, with a reason."""

    value: Values
    error: Values = None
    reason: Reason | None = None


def absent(cause: Absence, **details: object) -> Answer:
    return Answer(None, None, cause.reason(**details))


def reason_from(error: UnsupportedError | ConvergenceError) -> Reason:
    """A failure to give one quantity, as the reason that it is absent."""
    if isinstance(error, UnsupportedError):
        return Absence.BEYOND_THEORY.reason(refusal=error.problem.removesuffix("."))
    return Absence.NOT_CONVERGED.reason(failure=str(error).removesuffix("."))
