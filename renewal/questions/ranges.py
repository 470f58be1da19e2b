"""The ranges of one key that meet a target, from a scan by either engine."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from math import nan
from typing import Literal, NamedTuple, TypeAlias

import renewal
from renewal import OverPriors, or_failure
from scenarios import (
    Absence,
    Answer,
    AnyScenario,
    Estimate,
    Goal,
    InputError,
    PlainData,
    R,
    Reason,
    Result,
    Scenario,
    Varied,
    cautions,
)

Range: TypeAlias = tuple[float, float]
Side: TypeAlias = Literal["above", "below"]
# Rising values of the key, with whether the target is met at each. It is None where that is too close to call.
Stretch: TypeAlias = dict[float, bool | None]


@dataclass(frozen=True)
class Threshold(Result):
    """Where R is below 1 as one key varies. `float(result)` is the threshold.

    Attributes
    ----------
    key, between, method
        What was varied, over what range, and how it was solved: "exact", "published" or "simulation".
    threshold, error
        The value at which R = 1 that is nearest to the scenario's own, and a bound on its error.
        By simulation the error reaches the further end of the interval. Over draws there is none.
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
    resolution
        The widest gap between values that were tried. A range narrower than this may have been missed, though the
        search looks closer wherever R turns or bends near 1.
    whole_range
        Whether `between` holds every value that the key can take. If not, a threshold may lie outside it.
    target
        The quantity and the value sought. With another than R and 1, read that for R = 1 above.
    low, high
        By simulation, the threshold's 95% interval. For a whole-number key, the threshold is the value that is
        just enough.
    runs, seed
        By simulation, the runs at each value near the threshold, and the seed that repeats it.
    confidence, set_aside
        Over draws from the priors: the share of them in which R must be below 1, and the priors that giving the key
        a value displaced.
    warnings
        Of settings that will not act as expected. The command prints the same.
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
    number_range: Range = (nan, nan)
    beyond_theory: tuple[Range, ...] = ()
    beyond_reason: Reason | None = None
    resolution: float | None = None
    whole_range: bool = False
    target: tuple[str, float] = (str(R), 1.0)
    low: float | None = None
    high: float | None = None
    runs: int | None = None
    seed: int | None = None
    confidence: float | None = None
    set_aside: tuple[str, ...] = ()
    warnings: tuple[str, ...] = field(default=(), compare=False)
    _over_priors: Callable[[], OverPriors] | None = field(default=None, compare=False, repr=False)
    _scenario: AnyScenario | None = field(default=None, compare=False, repr=False)

    _DERIVED = ("over_priors",)

    @cached_property
    def closed_form(self) -> "renewal.closed_forms.ClosedForm | None":
        """The theory's threshold of R = 1 as a formula, in SymPy and LaTeX, if it has one. Reading it loads SymPy."""
        return (
            renewal.closed_forms.of_threshold(self._scenario, self.key, self.threshold, self.error or 0)
            if isinstance(self._scenario, Scenario) and self.threshold is not None
            else None
        )

    @cached_property
    def over_priors(self) -> OverPriors | None:
        """The theory's threshold of R = 1 over 1,000 draws from the priors, if any remain beside the key varied."""
        return or_failure(self._over_priors) if self._over_priors else None

    @property
    def value(self) -> float | None:
        """The threshold, by the name that every answer and estimate gives its value."""
        return self.threshold

    def __float__(self) -> float:
        if self.threshold is None:
            raise InputError(f"No threshold was found: {self.reason}.")
        return self.threshold

    def _shown(self) -> PlainData:
        return super()._shown() | {"target": dict([self.target]), "value": self.value}


class _Crossing(NamedTuple):
    value: float
    found: Answer | Estimate
    controlled: Side


def search_range(varied: Varied, between: Range | None) -> Range:
    (key,) = varied.keys
    low, high = varied.range(key, between)
    return (0.0, max(high, 50.0)) if key.endswith("disease.r0") and between is None else (low, high)


def _in_pairs(ends: list[float]) -> list[Range]:
    return list(zip(ends[::2], ends[1::2], strict=True))


def _controlled_in(
    stretch: Stretch, locate: Callable[[float, float], Answer | Estimate]
) -> tuple[list[_Crossing], list[Range]]:
    """Its crossings and its controlled ranges. Only a change between two clear results counts as a crossing."""
    clear = {value: is_met for value, is_met in stretch.items() if is_met is not None}
    crossings = []
    for left, right in pairwise(clear):
        if clear[left] != clear[right]:
            found = locate(left, right)
            assert found.value is not None
            crossings.append(_Crossing(found.value, found, "above" if clear[right] else "below"))
    if not crossings and len(clear) < len(stretch):
        return [], []
    first = [min(stretch)] if clear[min(clear)] else []
    last = [max(stretch)] if clear[max(clear)] else []
    return crossings, _in_pairs([*first, *(crossing.value for crossing in crossings), *last])


def _why_none(varied: Varied, scan: Stretch, is_simulated: bool, figures: str, sought: str | None) -> Reason:
    (key,), span, results = varied.keys, f"from {min(scan):g} to {max(scan):g}", set(scan.values())
    holds = f"the target of {sought} is met" if sought else "control holds"
    if block := varied.blocked().get(key):
        nowhere = "at no value that the runs can show" if is_simulated else "at no value"
        where = "whatever its value" if results == {True} else nowhere
        return Absence.NO_EFFECT.reason(key=key, why=block.words, holds=holds, where=where, figures=figures)
    if results == {True, False}:
        return Absence.CROSSES_BEYOND_THEORY.reason(key=key, span=span, control=sought or "control")
    if None in results:
        return Absence.TOO_CLOSE_TO_CALL.reason(key=key, span=span, holds=holds, figures=figures)
    cause = Absence.CONTROLLED_EVERYWHERE if results == {True} else Absence.CONTROLLED_NOWHERE
    return cause.reason(key=key, span=span, holds=holds, figures=figures)


def threshold_from_scan(
    varied: Varied,
    between: Range,
    goal: Goal,
    method: str,
    stretches: Sequence[Stretch],
    locate: Callable[[float, float], Answer | Estimate],
    figures: str,
    confidence: float | None = None,
) -> Threshold:
    """The crossings, the controlled ranges and the nearest end; or the reason that there is none.

    `stretches` are the parts of `between` that the engine covers, and `locate` finds the crossing between two
    neighbouring values. `figures` says what was found, in case there is no crossing.
    """
    (key,), covered = varied.keys, [stretch for stretch in stretches if len(stretch) > 1]
    parts = [_controlled_in(stretch, locate) for stretch in covered]
    crossings = [crossing for own, _ in parts for crossing in own]
    gaps = _in_pairs([between[0], *(end(stretch) for stretch in covered for end in (min, max)), between[1]])
    own_value = min(max(varied.value(key) or 0, between[0]), between[1])
    value = error = side = reason = low = high = None
    if crossings:
        value, nearest, side = min(crossings, key=lambda crossing: abs(crossing.value - own_value))
        error = nearest.error
        if isinstance(nearest, Estimate):
            low, high = nearest.low, nearest.high
    else:
        sought = None if goal.is_control else goal.words
        if confidence:
            sought = f"control in {100 * confidence:g}% of draws"
        scan = {value: is_met for stretch in stretches for value, is_met in stretch.items()}
        reason = _why_none(varied, scan, method == "simulation", figures, sought)
    return Threshold(
        key=key,
        threshold=value,
        error=error,
        controlled=side,
        crossings=tuple(crossing.value for crossing in crossings),
        between=between,
        method=method,
        reason=reason,
        controlled_ranges=tuple(part for _, ranges in parts for part in ranges),
        beyond_theory=tuple((first, last) for first, last in gaps if first < last),
        resolution=max((right - left for stretch in covered for left, right in pairwise(stretch)), default=None),
        whole_range=varied.is_whole_range(key, between),
        target=goal.target,
        low=low,
        high=high,
        confidence=confidence,
        warnings=(*cautions.of_varying(varied), *cautions.of_priors(varied.scenario)),
    )
