"""From uncertain keys to uncertain answers."""

import secrets
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from renewal.questions.surface import Progress, is_vectorised, solve_rows
from renewal.questions.thresholds import search_range
from renewal.transmission.timing import ROUTES, SUMMARY, summarise
from scenarios import InputError, Scenario, SurveyScenario, limits
from scenarios.distributions.laws import Array
from scenarios.values import FrozenMap
from scenarios.varying.draws import draw_from_priors
from scenarios.varying.rows import Variations

if TYPE_CHECKING:
    import pandas as pd

_TOLERANCE = {True: 1e-4, False: 2e-3}  # by whether the rows are vectorised; far below the spread of any prior


@dataclass(frozen=True)
class Interval:
    """A median and a central 95% interval. An end is None if it falls among draws with no value."""

    median: float | None
    low: float | None
    high: float | None

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


def _interval(draws: Array) -> Interval:
    """A value that does not exist (r at a very small R) ranks below all that do."""
    ranked = np.quantile(np.where(np.isnan(draws), -np.inf, draws), [0.5, 0.025, 0.975], method="inverted_cdf")
    return Interval(*(float(value) if np.isfinite(value) else None for value in ranked))


@dataclass(frozen=True)
class Needed:
    """The value of a key at which R < 1 with the given confidence."""

    key: str
    confidence: float
    value: float | None
    controlled: str | None  # "above" or "below" that value
    reason: str | None

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


@dataclass(frozen=True)
class Uncertainty:
    """Answers over independent draws from the scenario's priors."""

    r0: Interval
    r0_routes: FrozenMap[Interval] | None
    theta: Interval | None
    theta_observed: Interval | None
    reproduction_number: Interval
    growth_rate: Interval | None
    probability_controlled: float  # that R < 1
    probability_se: float  # from the finite number of draws
    draws: int
    seed: int
    method: str
    _rows: Variations[Any] = field(repr=False, compare=False)
    _answers: dict[str, Array] = field(repr=False, compare=False)

    def to_frame(self) -> "pd.DataFrame":
        """A row per draw: the keys drawn, and the answers."""
        import pandas as pd

        return pd.DataFrame({**self._rows.columns, **self._answers})

    def needed(
        self,
        key: str,
        confidence: float = 0.95,
        between: tuple[float, float] | None = None,
        *,
        progress: Progress | None = None,
    ) -> Needed:
        """The value of `key`, such as a success rate, that controls this share of the draws."""
        from scipy.optimize import brentq

        if not 0 < confidence < 1:
            raise InputError(f"confidence = {confidence}: give a probability above 0 and below 1, such as 0.95.")
        low, high = search_range(self._rows.base, key, between)
        others = {name: column for name, column in self._rows.columns.items() if not f"{name}.".startswith(f"{key}.")}
        seen: dict[float, Array] = {}

        def excess(value: float) -> float:
            if value not in seen:
                rows = Variations(self._rows.base, {**others, key: np.full(self.draws, value)})
                tolerance = _TOLERANCE[is_vectorised(rows, self.method)]
                seen[value] = solve_rows(rows, ("reproduction_number",), self.method, tolerance, progress)[0][0]
            return float(np.quantile(seen[value], confidence)) - 1

        # Chances of success only ever help; delays and the like need not, so their range is scanned.
        grid = np.linspace(low, high, 2 if key.endswith((".success", ".compliance")) else 6).tolist()
        crossings = [i for i in range(len(grid) - 1) if (excess(grid[i]) < 0) != (excess(grid[i + 1]) < 0)]
        if not crossings:
            shares = [float(np.mean(numbers < 1)) for numbers in seen.values()]
            reason = f"for {key} from {low:g} to {high:g}, the chance that R < 1 "
            reason += f"is at least {min(shares):.1%}" if excess(low) < 0 else f"is at most {max(shares):.1%}"
            return Needed(key, confidence, None, None, reason)
        a, b = grid[crossings[-1] : crossings[-1] + 2]
        value = float(brentq(excess, a, b, xtol=(high - low) * 1e-3))
        return Needed(key, confidence, value, "above" if excess(b) < 0 else "below", None)

    def to_dict(self) -> dict[str, Any]:
        names = ("r0", "theta", "theta_observed", "reproduction_number", "growth_rate")
        routes = self.r0_routes and {route: interval.to_dict() for route, interval in self.r0_routes.items()}
        plain = ("probability_controlled", "probability_se", "draws", "seed", "method")
        missing = {name: int(np.isnan(draws).sum()) for name, draws in self._answers.items() if np.isnan(draws).any()}
        return (
            {name: getattr(self, name) and getattr(self, name).to_dict() for name in names}
            | {"r0_routes": routes, "draws_without_a_value": missing}
            | {name: getattr(self, name) for name in plain}
        )


def uncertainty(
    scenario: Scenario | SurveyScenario,
    draws: int | None = None,
    seed: int | None = None,
    method: str = "exact",
    *,
    progress: Progress | None = None,
) -> Uncertainty:
    """Draw the scenario's uncertain keys and solve each draw: by default 10,000, or 200 by the general operator."""
    seed = secrets.randbits(32) if seed is None else limits.whole_number("seed", seed, 0, limits.SEED)
    base: Any = scenario
    vectorised = is_vectorised(draw_from_priors(base, 2, seed), method)
    draws = (10_000 if vectorised else 200) if draws is None else limits.whole_number("draws", draws, 2, limits.DRAWS)
    rows = draw_from_priors(base, draws, seed)
    quantities = ("reproduction_number", "growth_rate")[: 2 if isinstance(scenario, Scenario) else 1]
    answers = dict(
        zip(quantities, solve_rows(rows, quantities, method, _TOLERANCE[vectorised], progress)[0], strict=True)
    )
    if isinstance(scenario, Scenario):
        answers = dict(zip(SUMMARY[:-1], summarise(rows, 1e-4)[0].T, strict=False)) | answers
    else:
        from renewal.survey import solve_survey

        answers["r0"] = np.array([solve_survey(row).r0 for row in rows])
    intervals = {name: _interval(values) for name, values in answers.items()}
    controlled = float(np.mean(answers["reproduction_number"] < 1))
    return Uncertainty(
        r0=intervals["r0"],
        r0_routes=FrozenMap({route: intervals[route] for route in ROUTES}) if "theta" in intervals else None,
        theta=intervals.get("theta"),
        theta_observed=intervals.get("theta_observed"),
        reproduction_number=intervals["reproduction_number"],
        growth_rate=intervals.get("growth_rate"),
        probability_controlled=controlled,
        probability_se=float(np.sqrt(controlled * (1 - controlled) / draws)),
        draws=draws,
        seed=seed,
        method=method,
        _rows=rows,
        _answers=answers,
    )
