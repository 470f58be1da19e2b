"""What counts as enough: a target for R, the growth rate or the chance of control."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self, TypeAlias

import numpy as np

from renewal.questions.surface import Solved
from renewal.results import ConvergenceError
from scenarios import Absence, AnyScenario, InputError, Refusal
from scenarios.distributions.laws import Values
from scenarios.errors import quote, suggest
from scenarios.values import INNER_PROBABILITY, POSITIVE, Number

Target: TypeAlias = tuple[str, float | str] | Mapping[str, float | str]

_KINDS = {
    "reproduction_number": POSITIVE,
    "growth_rate": Number("a rate per day, such as -0.05", -100, 100),
    "control_probability": INNER_PROBABILITY,
}


@dataclass(frozen=True)
class Goal:
    """R or r below `value`, or a chance of control above it."""

    quantity: str = "reproduction_number"
    value: float = 1.0

    @classmethod
    def read(cls, target: Target | None, scenario: AnyScenario, method: str = "exact") -> Self:
        if target is None:
            return cls()
        pairs = list(target.items()) if isinstance(target, Mapping) else [target]
        if len(pairs) != 1 or isinstance(target, str) or len(pairs[0]) != 2:
            raise InputError(f'target = {quote(target)}: give one quantity and its value, as ("growth_rate", -0.05).')
        ((quantity, written),) = pairs
        if quantity not in _KINDS:
            raise InputError(f"{quantity!r} cannot be a target. {suggest(quantity, _KINDS)}")
        try:
            goal = cls(quantity, _KINDS[quantity].parse(written))
        except ValueError as error:
            certain = " For certain control, use reproduction_number=1." * (quantity == "control_probability")
            raise InputError(f"The target {quantity} = {quote(written)} is not possible: {error}{certain}") from None
        if quantity != "reproduction_number" and not scenario.HAS_OUTBREAKS:
            raise Refusal.ONE_GENERATION.error(missing=quantity)
        if quantity == "control_probability" and method == "published":
            raise InputError(f"The target is {quantity}, but {Absence.PUBLISHED_METHOD.reason()}.")
        return goal

    @property
    def is_control(self) -> bool:
        """Whether it is R below 1, which is the same as r below 0."""
        return (self.quantity, self.value) in (("reproduction_number", 1), ("growth_rate", 0))

    @property
    def sign(self) -> int:
        return -1 if self.quantity == "control_probability" else 1

    @property
    def noun(self) -> str:
        return {"reproduction_number": "R", "growth_rate": "r"}.get(self.quantity, "the chance of control")

    @property
    def words(self) -> str:
        if self.sign < 0:
            return f"a chance of control of at least {100 * self.value:g}%"
        return f"{self.noun} below {self.value:g}{' a day' * (self.noun == 'r')}"

    @property
    def quantities(self) -> tuple[str, ...]:
        """What the theory must solve for `scores`."""
        return tuple(dict.fromkeys(("reproduction_number", *[self.quantity] * (not self.is_control))))

    def score(self, values: Values) -> Values:
        """Like R, this is below 1 where the goal is met."""
        return 1 + self.sign * (values - self.value)

    def scores(self, found: Solved) -> Solved:
        """The score of each row, from its `quantities`."""
        if self.is_control:
            return replace(found, values=found.values[:1], errors=found.errors[:1])
        scores, errors = self.score(found.values[-1]), found.errors[-1]
        # Where a decline has no exponential rate, it still meets any target above 0.
        number, has_none = found.values[0], np.isnan(scores) & ~found.beyond
        meets = has_none & ((number == 0) | ((number < 1) & (self.value >= 0)))
        unknown = has_none & ~meets
        refusal = found.refusal or (
            ConvergenceError(f"Here {Absence.TAIL_DEPENDENT.reason()}.") if unknown.any() else None
        )
        scores = np.where(meets, self.score(min(self.value, 0) - 0.1), scores)
        return Solved(np.array([scores]), np.array([np.where(meets, 0, errors)]), found.beyond | unknown, refusal)
