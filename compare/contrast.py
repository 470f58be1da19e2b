"""Strategies side by side, and the differences between them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

import branching
from branching.runner import Progress, choose_seed
from scenarios import InputError
from scenarios.errors import suggest

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


def derived_seed(seed: int, index: int) -> int:
    """A seed for one of many simulations, whose streams are independent of the others'."""
    return int(np.random.SeedSequence([seed, index]).generate_state(1, np.uint64)[0] >> np.uint64(12))


@dataclass(frozen=True, repr=False)
class Strategies:
    """Independent simulations of several scenarios, by name."""

    simulations: Mapping[str, Any]
    seed: int

    def estimate(self, name: str, quantity: str) -> branching.Estimate:
        if name not in self.simulations:
            raise InputError(f"There is no strategy {name!r}. {suggest(name, self.simulations)}")
        found = getattr(self.simulations[name], quantity, None)
        if not isinstance(found, branching.Estimate):
            raise InputError(f"{quantity!r} is not a simulated number. Try reproduction_number.")
        return found

    def difference(self, first: str, second: str, quantity: str = "reproduction_number") -> branching.Estimate:
        """`first` minus `second`, with its own interval."""
        return branching.difference(self.estimate(first, quantity), self.estimate(second, quantity))

    def to_frame(self, quantity: str = "reproduction_number") -> "pd.DataFrame":
        import pandas as pd

        rows = {name: self.estimate(name, quantity).to_dict() for name in self.simulations}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("strategy")

    def to_dict(self) -> dict[str, Any]:
        return {"strategies": {name: result.to_dict() for name, result in self.simulations.items()}, "seed": self.seed}

    def plot(self, quantity: str = "reproduction_number", ax: "Axes | None" = None) -> "Axes":
        from compare.plots.outbreaks import plot_estimates

        return plot_estimates({name: self.estimate(name, quantity) for name in self.simulations}, quantity, ax)

    def __repr__(self) -> str:
        return f"Strategies({', '.join(self.simulations)}; seed={self.seed})"


def strategies(
    scenarios: Mapping[str, Any],
    runs: int | None = None,
    seed: int | None = None,
    *,
    quantities: Iterable[str] | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Strategies:
    """Simulate each named scenario on its own random streams."""
    seed, wanted = choose_seed(seed), None if quantities is None else list(quantities)
    results = {
        name: branching.simulate(
            scenario, runs, derived_seed(seed, index), threads, quantities=wanted, progress=progress
        )
        for index, (name, scenario) in enumerate(scenarios.items())
    }
    return Strategies(results, seed)
