"""From uncertain keys to uncertain answers."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from renewal import ROUTES, SUMMARY, Answers, OverPriors, Simulate, is_batched, ranked, solvable, solve, summarise
from renewal.questions.emulation import check_priors, over_draws, usual_draws
from renewal.questions.ranges import Threshold
from renewal.questions.surface import (
    Solved,
    check_rows_in_scope,
    is_vectorised,
    solve_rows,
)
from renewal.questions.thresholds import needed_over
from scenarios import (
    GROWTH_RATE,
    R0,
    THETA,
    THETA_OBSERVED,
    AnyScenario,
    AnyVariations,
    Array,
    ByQuantity,
    DataFrame,
    FrozenMap,
    InputError,
    Percentiles,
    PlainData,
    Progress,
    Quantity,
    R,
    Scenario,
    Variations,
    cautions,
    choose_seed,
    data_frame,
    described,
    draw_from_priors,
    find,
    helpers,
    limits,
    nested,
    shared_map,
)

_OTHERS_TOLERANCE, _PART = 1e-2, 20  # the latter in draws
_USUAL = (R0, THETA, THETA_OBSERVED, R, GROWTH_RATE)


def _interval(name: str, draws: Array) -> Percentiles[float | None]:
    """A value that does not exist ranks below all that do (r at a very small R), unless it is infinite."""
    absent = np.inf if (quantity := find(name)) and quantity.can_be_infinite else -np.inf
    median, low, high = ranked(np.where(np.isnan(draws), absent, draws))
    return Percentiles(median, low, high, coverage=0.95)


def _over_priors(numbers: Array, error: float) -> OverPriors:
    median, low, high = ranked(numbers)
    return OverPriors(median, low, high, draws=len(numbers), error=error, share_controlled=float(np.mean(numbers < 1)))


def _typical_error(found: Solved) -> list[float]:
    """Of each quantity, at the end of its 95% interval where that is larger."""
    return list(np.quantile(np.nan_to_num(found.error), 0.975, axis=(1, 2)).tolist())


def number_over_priors(solution: Answers) -> OverPriors:
    draws = usual_draws(solution.scenario)
    if not is_vectorised(draws, solution.method):
        check_rows_in_scope(draws, solution.method)
    found = over_draws(draws, np.array([solution.answer(R).value]), method=solution.method)
    return _over_priors(found.value.ravel(), _typical_error(found)[0])


@dataclass(frozen=True, repr=False)
class Uncertainty(ByQuantity):
    """Answers over draws from the scenario's priors.

    Attributes
    ----------
    r0, theta, theta_observed : Percentiles
        With no intervention. Each has a `median`, and a 95% interval from `low` to `high`.
    reproduction_number, growth_rate : Percentiles
        The same, under the interventions.
    others
        The same for each of the `quantities` asked for, by name. They are attributes too.
    probability_controlled, probability_se
        The share of draws with R < 1, and its standard error.
    errors
        Bounds on the error in one draw's R and r. Beyond one-step tracing, most draws are interpolated between a few
        that are solved, and these count the misses at solves that the fit had not seen.
    draws, seed, method
        What repeats it.
    """

    _DERIVED = ("warnings",)

    probability_controlled: float
    probability_se: float
    errors: Mapping[str, float]
    draws: int
    seed: int
    method: str
    _rows: AnyVariations = field(repr=False, compare=False)
    _answers: dict[str, Array] = field(repr=False, compare=False)
    others: FrozenMap[Percentiles[float | None]] = field(repr=False)

    def _quantities(self) -> Iterable[Quantity]:
        return (*_USUAL, *map(described, self.others))

    def _read(self, quantity: str) -> Percentiles[float | None] | None:
        return _interval(quantity, self._answers[quantity]) if quantity in self._answers else None

    @property
    def over_priors(self) -> OverPriors:
        """R over these draws, as a solution gives it over its own."""
        return _over_priors(self._answers[R], self.errors[R])

    @property
    def r0_routes(self) -> dict[str, Percentiles[float | None] | None] | None:
        """The parts of R0, by route. A survey scenario has none."""
        return {route: self._read(route) for route in ROUTES} if THETA in self._answers else None

    @property
    def warnings(self) -> tuple[str, ...]:
        """Of settings that will not act as expected, and of priors that they dropped. The command prints the same."""
        scenario = self._rows.base
        return (*cautions.of_solving(scenario), *check_priors(scenario).cautions(), *cautions.of_queues(scenario))

    def to_frame(self) -> DataFrame:
        """The draws themselves.

        Returns
        -------
        pandas.DataFrame
            A row per draw: the keys drawn, and the answers.
        """
        return data_frame({**self._rows.columns, **self._answers})

    def needed(
        self,
        key: str,
        confidence: float = 0.95,
        between: tuple[float, float] | None = None,
        *,
        progress: Progress | None = None,
    ) -> Threshold:
        """Find the values of one key that give R < 1 in a share of the draws.

        Parameters
        ----------
        key
            A numeric key. Any prior that giving it a value displaces is set aside.
        confidence
            That share.
        between
            The range to scan, as for `threshold`.
        progress
            Called with the solves done.

        Returns
        -------
        Threshold
            The value needed and the `controlled_ranges`, or the `reason` that there is none.

        Raises
        ------
        InputError
            If the key is not numeric, the confidence or the range is not allowed, or the draws were simulated.
        """
        if not 0 < confidence < 1:
            raise InputError(f"confidence = {confidence}: give a probability above 0 and below 1, such as 0.95.")
        if self.method == "simulation":
            raise InputError("The value needed over draws takes the theory. For the stated values, use threshold.")
        return needed_over(self._rows, key, confidence, between, self.method, progress)

    def _shown(self) -> PlainData:
        missing = {name: np.isnan(draws).sum() for name, draws in self._answers.items() if np.isnan(draws).any()}
        shown = nested({name: self._read(name) for name in self._quantities()})
        shown |= {"r0_routes": self.r0_routes, "draws_without_a_value": missing}
        return shown | super()._shown()

    def __repr__(self) -> str:
        return (
            f"Uncertainty(r0={self.r0}, reproduction_number={self.reproduction_number}, "
            f"probability_controlled={self.probability_controlled}, draws={self.draws}, seed={self.seed})"
        )


def _uncontrolled(rows: AnyVariations) -> dict[str, Array]:
    """R0, its routes and θ in each draw."""
    if not isinstance(rows.base, Scenario):
        return {R0: np.array([solve(row).r0 for row in rows])}
    draws = Variations(rows.base, rows.columns)
    parts = [draws.rows(slice(first, first + _PART)) for first in range(0, len(draws), _PART)]
    found = shared_map(partial(summarise, goal=1e-3, agreements=1), [draws] if is_batched(draws) else parts)
    columns = np.vstack([values for values, _ in found]).T
    return {name: values for name, values in zip(SUMMARY, columns, strict=True) if name != GROWTH_RATE}


def _simulated(
    rows: AnyVariations, quantities: tuple[Quantity, ...], simulate: Simulate, progress: Progress | None
) -> Solved:
    """[quantity, draw, 1], as from `over_draws`."""
    found = shared_map(partial(simulate, quantities=quantities), list(rows), progress)
    values, errors = np.array([[[(own.value, own.error) for own in draw.values()] for draw in found]], float).T
    return Solved(values, errors)


def _carried(
    rows: AnyVariations,
    uncontrolled_rows: AnyVariations,
    seed: int,
    method: str,
    asked: Iterable[Quantity],
    progress: Progress | None,
    simulate: Simulate | None = None,
) -> Uncertainty:
    usual, draws = tuple(dict.fromkeys((R, rows.base.TREND))), len(rows)
    with helpers() as shared:
        uncontrolled: Callable[[], dict[str, Array]] = partial(_uncontrolled, uncontrolled_rows)
        if rows.base.HAS_OUTBREAKS and not (simulate or is_vectorised(rows, method)):  # a helper is wanted in any case
            uncontrolled = shared.later(uncontrolled)
        if simulate:
            found = _simulated(rows, usual, simulate, progress)
        else:
            check_rows_in_scope(rows, method)
            stated = np.array([solve(rows.base, method, tolerance=1e-2).reproduction_number])
            found = over_draws(rows, stated, quantities=usual, method=method, progress=progress)
        answers = uncontrolled() | dict(zip(map(str, usual), found.value[..., 0], strict=True))
        if others := tuple(name for name in dict.fromkeys(asked) if name not in answers):
            solved = (
                _simulated(rows, others, simulate, progress).value[..., 0]
                if simulate
                else solve_rows(rows, others, method, _OTHERS_TOLERANCE, progress).whole().value
            )
            answers |= zip(others, solved, strict=True)
    controlled = float(np.mean(answers[R] < 1))
    return Uncertainty(
        probability_controlled=controlled,
        probability_se=float(np.sqrt(controlled * (1 - controlled) / draws)),
        errors=dict(zip(map(str, usual), _typical_error(found), strict=True)),
        draws=draws,
        seed=seed,
        method="simulation" if simulate else method,
        _rows=rows,
        # R0 and θ are defined without households, but the observed θ is not.
        _answers={name: own for name, own in answers.items() if not (simulate and name == THETA_OBSERVED)},
        others=FrozenMap({name: _interval(name, answers[name]) for name in others}),
    )


def uncertainty(
    scenario: AnyScenario,
    draws: int | None = None,
    seed: int | None = None,
    method: str = "exact",
    *,
    quantities: Iterable[str] = (),
    simulate: Simulate | None = None,
    progress: Progress | None = None,
) -> Uncertainty:
    """Draw the scenario's uncertain keys, and carry the draws through the theory.

    Parameters
    ----------
    scenario
        A scenario with an `uncertainty` table.
    draws
        By default 10,000 for one-step tracing, and 200 otherwise.
    seed
        Makes it repeatable. Without it, the result reports the one chosen.
    method
        "exact" or "published".
    quantities
        Any others of the theory's to carry through, such as "mean_outbreak_size".
    simulate
        A `compare.Simulator`, to play each draw in place of the theory.
    progress
        Called with the solves done, and the total if that is known.

    Returns
    -------
    Uncertainty
        Medians, 95% intervals, and the share of draws with R < 1.

    Raises
    ------
    InputError
        If there are no priors, or one excludes the scenario's own value or is on a whole distribution.
    UnsupportedError
        If any draw is beyond the theory.

    Examples
    --------
    >>> import renewal, scenarios
    >>> found = renewal.uncertainty(scenarios.load("ferretti2020"), draws=1000, seed=1)
    >>> found.reproduction_number.low < 1 < found.reproduction_number.high
    True
    """
    seed, asked = choose_seed(seed), [solvable(scenario, name, method, scenario.uncertainty) for name in quantities]
    check_priors(scenario).warn()
    vectorised = not simulate and is_vectorised(draw_from_priors(scenario, 2, seed), method)
    draws = (10_000 if vectorised else 200) if draws is None else limits.whole_number("draws", draws, 2, limits.DRAWS)
    rows = draw_from_priors(scenario, draws, seed)
    return _carried(rows, rows, seed, method, asked, progress, simulate)


def usual_uncertainty(scenario: AnyScenario, progress: Progress | None) -> Uncertainty:
    """Over the draws of a solution's `over_priors`. R0 and θ, which are slower, are of the first 200."""
    rows = usual_draws(scenario)
    return _carried(rows, rows.rows(slice(200)), 0, "exact", [], progress)
