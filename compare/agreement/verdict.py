"""Theory beside simulation for one quantity, and the verdict over several."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from branching import Estimate
from scenarios import InputError

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

FALSE_ALARM_RATE = 0.01  # the most often that a correct simulator is told `disagree`
_FEWEST_RUNS = 30  # below this, intervals are not trusted far enough into their tails
_NEAR_ZERO = 1e-3  # the tolerance where the theory is 0, of which no percentage can be met


@dataclass(frozen=True)
class Tolerances:
    """How close is close enough for `agree`: relative on R and counts, absolute on r and probabilities."""

    relative: float = 0.02
    growth_rate: float = 0.005
    probability: float = 0.02

    def __post_init__(self) -> None:
        for name, value in asdict(self).items():
            if not 0 < value < np.inf:
                raise InputError(f"The {name} tolerance is {value}. Give a number above 0, such as 0.02.")

    def around(self, quantity: str, theory: float) -> float:
        if quantity == "growth_rate":
            return self.growth_rate
        if quantity in ("control_probability", "detected_share"):
            return self.probability
        return self.relative * theory if theory > 1e-9 else _NEAR_ZERO


@dataclass(frozen=True)
class Target:
    """The theory's value for a quantity, or the reason that it has none."""

    value: float | None
    error: float = 0.0
    reason: str | None = None


@dataclass(frozen=True)
class Comparison:
    """One row of a check. `low` and `high` allow for the number of comparisons, so are wider than 95%."""

    quantity: str
    verdict: str  # "agree", "disagree", "inconclusive", or "skipped" where there is nothing to compare
    theory: float | None = None
    theory_error: float | None = None
    simulated: float | None = None
    low: float | None = None
    high: float | None = None
    se: float | None = None
    tolerance: float | None = None
    runs: int = 0
    reason: str | None = None

    @property
    def z(self) -> float | None:
        """The difference in standard errors."""
        if self.theory is None or self.simulated is None or not self.se:
            return None
        return (self.simulated - self.theory) / self.se

    def to_dict(self) -> dict[str, Any]:
        return asdict(self) | {"z": self.z}


def judge(quantity: str, target: Target, found: Estimate, confidence: float, tolerances: Tolerances) -> Comparison:
    if target.value is None:
        return Comparison(quantity, "skipped", simulated=found.value, runs=found.runs, reason=target.reason)
    theory, error, tolerance = target.value, target.error, tolerances.around(quantity, target.value)
    if found.value is None or found.se is None:
        return Comparison(quantity, "inconclusive", theory, error, tolerance=tolerance, reason=found.reason)
    low, high = found.interval(confidence)
    verdict, reason = "inconclusive", "the interval is not yet inside the tolerance"
    if found.runs < _FEWEST_RUNS:
        reason = f"a verdict needs at least {_FEWEST_RUNS} runs"
    elif high < theory - error or low > theory + error:
        verdict, reason = "disagree", "the interval excludes the theory"
    elif theory - tolerance + error <= low and high <= theory + tolerance - error:
        verdict, reason = "agree", ""
    return Comparison(
        quantity, verdict, theory, error, found.value, low, high, found.se, tolerance, found.runs, reason or None
    )


def overall(comparisons: Iterable[Comparison]) -> str:
    verdicts = {row.verdict for row in comparisons} - {"skipped"}
    return "disagree" if "disagree" in verdicts else "agree" if verdicts == {"agree"} else "inconclusive"


@dataclass(frozen=True, repr=False)
class Check:
    """A verdict, with a row per quantity."""

    checks: tuple[Comparison, ...]
    method: str
    confidence: float  # of each interval
    seed: int | None = None
    cases_simulated: int = 0
    diagnosis: str = ""

    @property
    def verdict(self) -> str:
        return overall(self.checks)

    @property
    def explanation(self) -> str:
        rows = [row for row in self.checks if row.verdict == self.verdict]
        if self.verdict == "agree":
            return f"Theory and simulation agree on all {len(rows)} quantities, within the tolerances."
        if self.verdict == "inconclusive":
            open_rows = "; ".join(f"{row.quantity} ({row.reason})" for row in rows) or "there is nothing to compare"
            return f"Nothing contradicts the theory, but agreement is not shown: {open_rows}."
        gaps = "; ".join(
            (
                f"{row.quantity} is {row.theory:.4g} in theory but {row.simulated:.4g} "
                f"({row.low:.4g} to {row.high:.4g}) simulated"
            )
            for row in rows[:2]
        )
        return f"Theory and simulation disagree: {gaps}. {self.diagnosis}".strip()

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame([row.to_dict() for row in self.checks])

    def to_dict(self) -> dict[str, Any]:
        names = ("verdict", "explanation", "method", "confidence", "seed", "cases_simulated")
        rows = [row.to_dict() for row in self.checks]
        return {name: getattr(self, name) for name in names} | {"false_alarm_rate": FALSE_ALARM_RATE, "checks": rows}

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Each simulated interval against the theory, in units of its tolerance."""
        from compare.plots.agreement import plot_check

        return plot_check(self, ax)

    def __repr__(self) -> str:
        return f"Check({self.verdict!r}: {self.explanation})"
