"""The value of a key at which R crosses 1."""

from dataclasses import asdict, dataclass

import numpy as np

from renewal.questions.roots import Range, Scan, Side, search_range
from renewal.questions.surface import is_in_scope, is_vectorised, solve_rows
from renewal.results import reason_from
from scenarios import AnyScenario, InputError, Reason
from scenarios.causes import cause_name
from scenarios.distributions.laws import Array
from scenarios.plain import PlainData, Progress
from scenarios.varying.rows import AnyVariations, Variations
from scenarios.varying.varied import Varied


@dataclass(frozen=True)
class Threshold:
    """Where R is below 1 as one key varies. `float(result)` is the threshold.

    Attributes
    ----------
    key, between, method
        What was varied, over what range, and how it was solved.
    threshold, error
        The value at which R = 1 that is nearest to the scenario's own, and a bound on its error.
    controlled
        "above" or "below": the side of `threshold` on which R < 1.
    crossings
        Every value at which R = 1.
    controlled_ranges
        Every range, as (from, to), in which R < 1.
    number_range
        The lowest and the highest R found.
    beyond_theory, beyond_reason
        Ranges that the theory could not solve, and why. Nothing is claimed about them.
    reason
        Why `threshold` is None.
    whole_range
        Whether `between` holds every value that the key can take. If not, a threshold may lie outside it.
    """

    key: str
    threshold: float | None
    error: float | None
    controlled: Side | None
    crossings: tuple[float, ...]
    between: Range
    method: str
    reason: Reason | None
    controlled_ranges: tuple[Range, ...] = ()
    number_range: Range = (np.nan, np.nan)
    beyond_theory: tuple[Range, ...] = ()
    beyond_reason: Reason | None = None
    whole_range: bool = False

    def __float__(self) -> float:
        if self.threshold is None:
            raise InputError(f"No threshold was found: {self.reason}.")
        return self.threshold

    def to_dict(self) -> PlainData:
        """The result as plain data.

        Returns
        -------
        dict
            What `containable threshold --json` prints.
        """
        return asdict(self) | {"cause": cause_name(self.reason)}


def find_threshold(
    scenario: AnyScenario, key: str, between: Range | None, method: str, progress: Progress | None = None
) -> Threshold:
    """`threshold` without its warnings, for callers that word those themselves."""

    def rows(values: Array) -> AnyVariations:
        return Variations(scenario, {key: values})

    varied = Varied.numbers(scenario, key)
    between = search_range(varied, between)
    fast = is_vectorised(rows(np.linspace(*between, 5)), method)
    scan = Scan(
        varied,
        between,
        lambda values: solve_rows(
            rows(values), ("reproduction_number",), method, None, progress if len(values) > 1 else None
        ),
        lambda value: is_in_scope(rows(np.array([value])), method),
        *((129, 1e-9) if fast else (21, 1e-6)),
    )
    nearest, (lowest, highest) = scan.nearest, (f"{number:.3f}" for number in scan.number_range)
    figures = f"R is {lowest} throughout" if lowest == highest else f"R lies between {lowest} and {highest}"
    return Threshold(
        key=key,
        threshold=nearest.value if nearest else None,
        error=scan.error_of(nearest) if nearest else None,
        controlled=nearest.controlled if nearest else None,
        crossings=tuple(crossing.value for crossing in scan.crossings),
        between=between,
        method=method,
        reason=None if nearest else scan.why_none(figures),
        controlled_ranges=scan.controlled_ranges,
        number_range=scan.number_range,
        beyond_theory=scan.beyond_theory,
        beyond_reason=reason_from(scan.refusal) if scan.refusal else None,
        whole_range=varied.is_whole_range(key, between),
    )


def threshold(
    scenario: AnyScenario,
    key: str,
    between: tuple[float, float] | None = None,
    method: str = "exact",
    *,
    progress: Progress | None = None,
) -> Threshold:
    """Find the values of one numeric key that give R < 1. R need not be monotone, so all of a range is scanned.

    Parameters
    ----------
    scenario
        Gives every other key.
    key
        The key to vary. A delay becomes a fixed number of days; vary its `.mean` to keep its spread.
    between
        The range to scan. By default that of `default_range`, or 0 to 50 for R0.
    method
        "exact" or "published".
    progress
        Called with the points done and the total.

    Returns
    -------
    Threshold
        The threshold and the ranges of control, or the reason that the range has no threshold.

    Raises
    ------
    InputError
        If the key is not numeric, or the range is not allowed.
    UnsupportedError
        If the whole range is beyond the theory.

    Examples
    --------
    >>> import renewal, scenarios
    >>> found = renewal.threshold(scenarios.load("hellewell2020"), "tracing.manual.success")
    >>> found.controlled, round(found.threshold, 2)
    ('above', 0.68)
    """
    Varied.numbers(scenario, key).warn()
    return find_threshold(scenario, key, between, method, progress)
