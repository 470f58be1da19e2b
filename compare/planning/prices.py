"""Prices, and the cost that they put on an outbreak."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Self

from scenarios import InputError, Scenario
from scenarios.errors import quote, suggest
from scenarios.values import FrozenMap, Number
from scenarios.workload import COUNTS, screening_tests, unlimited_counts

_PRICED = (*COUNTS, "cases", "screening_tests")
_ALSO_CALLED = {"case": "cases", "mean_outbreak_size": "cases"}
_PRICE = Number("a price of 0 or more", high=1e15)


@dataclass(frozen=True)
class Prices:
    each: FrozenMap[float]

    @classmethod
    def read(cls, costs: Mapping[str, object]) -> Self:
        each = {}
        for written, price in costs.items():
            name = _ALSO_CALLED.get(written, written.removeprefix("workload_per_case."))
            if name not in _PRICED:
                raise InputError(f"There is no quantity {written!r} to put a price on. {suggest(name, _PRICED)}")
            if name in each:
                raise InputError(f"{name} has two prices. Keep one.")
            try:
                each[name] = _PRICE.parse(price)
            except ValueError as error:
                raise InputError(f"The price of {name} is {quote(price)}: {error}") from None
        if not any(price for name, price in each.items() if name != "screening_tests"):
            raise InputError(
                f"Nothing has a price. Give a cost, such as tests=20, for any of {', '.join(_PRICED[:-1])}."
            )
        return cls(FrozenMap(each))

    @property
    def _counts(self) -> list[str]:
        return [count for count in COUNTS if self.each.get(count)]

    @property
    def quantities(self) -> list[str]:
        """What must be solved to know a cost."""
        return ["mean_outbreak_size", *(f"workload_per_case.{count}" for count in self._counts)]

    def check(self, scenario: Scenario) -> None:
        for count, reason in unlimited_counts(scenario).items():
            if count in self._counts:
                raise InputError(f"{count} has a price, but no count: {reason}, or leave that price out.")

    def cost(self, found: Callable[[str], tuple[float, float]]) -> tuple[float, float]:
        """Per introduced case, with a bound on its error, from each quantity's value and bound."""
        (size, size_error), *counts = map(found, self.quantities)
        priced = list(zip((self.each[count] for count in self._counts), counts, strict=True))
        per_case = self.each.get("cases", 0) + sum(price * value for price, (value, _) in priced)
        per_case_error = sum(price * error for price, (_, error) in priced)
        return size * per_case, size_error * per_case + (size + size_error) * per_case_error

    def screening(self, scenario: Scenario) -> float | None:
        """Per person in the population, per day. None if there is screening, and no price for it."""
        price, tests = self.each.get("screening_tests", self.each.get("tests")), screening_tests(scenario)
        return None if price is None and tests else tests * (price or 0)
