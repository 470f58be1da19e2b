"""`solve`: everything that the theory says about one scenario."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, TypeAlias, overload

import numpy as np

from renewal.lattice.refinement import LatticeSolver
from renewal.one_step import kernel
from renewal.one_step.family import one_step_obstacles, require_one_step
from renewal.results import Answer, ConvergenceError, absent, reason_from
from renewal.scope import check_method, check_scope
from renewal.survey import SurveySolution, solve_survey
from renewal.transmission.curve import Infectiousness, infectiousness
from scenarios import (
    Absence,
    AnyScenario,
    InputError,
    Reason,
    Refusal,
    Scenario,
    SurveyScenario,
    UnsupportedError,
    limits,
)
from scenarios.causes import cause_name
from scenarios.distributions.laws import Array, Values
from scenarios.plain import PlainData, nested
from scenarios.varying.rows import Variations
from scenarios.workload import COUNTS, WORKLOAD, unlimited_counts

if TYPE_CHECKING:
    import pandas as pd

_BY_EITHER_SOLVER = ("reproduction_number", "growth_rate", "max_controllable_r0", "generation_sizes")
QUANTITIES = (
    *_BY_EITHER_SOLVER,
    "outbreak_probability",
    "control_probability",
    "cases_by_day_30",
    "mean_outbreak_size",
    *WORKLOAD,
)
PUBLISHED_NOTE = (
    "The published kernel takes every infector to be without symptoms when it transmitted, which is optimistic "
    "unless isolation is complete or nobody is traced. It also leaves the environmental lag out of r, "
    "and squares app uptake."
)


def check_tolerance(tolerance: float | None) -> None:
    if tolerance is not None and not 1e-10 <= tolerance <= 0.1:
        raise InputError(f"tolerance = {tolerance}: give a relative error from 1e-10 to 0.1.")


@dataclass(frozen=True, repr=False)
class Solution:
    """The theory's answers. Each is worked out when first read, and is None where it does not exist.

    Attributes
    ----------
    scenario, method, tolerance
        What was given to `solve`.
    """

    scenario: Scenario
    method: str
    tolerance: float | None
    _answers: dict[str, Answer] = field(default_factory=dict, compare=False)

    @cached_property
    def infectiousness(self) -> Infectiousness:
        """Transmission with no intervention."""
        return infectiousness(self.scenario)

    @cached_property
    def _is_one_step(self) -> bool:
        return not one_step_obstacles(Variations(self.scenario, {}), self.method)

    @cached_property
    def _lattice(self) -> LatticeSolver:
        # Where the one-step kernel serves a tight tolerance, the lattice keeps to its own.
        loose = self._is_one_step and (self.tolerance or 1) < 1e-4
        return LatticeSolver(self.scenario, self.r0, None if loose else self.tolerance)

    def _by_either_solver(self, quantity: str) -> Answer:
        if self._is_one_step:
            goal, accepted = self.tolerance or 1e-8, self.tolerance or 1e-4
            try:
                rows = Variations(self.scenario, {})
                values, errors = kernel.solve_rows(rows, [quantity], self.method, goal, accepted)
            except ConvergenceError:
                if self.method == "published" or self.tolerance:
                    raise
            else:
                if np.isnan(values).any() and quantity == "max_controllable_r0":
                    return absent(Absence.ANY_R0_CONTROLLED)
                if np.isnan(values).any():
                    return absent(Absence.TAIL_DEPENDENT if self.reproduction_number > 1e-12 else Absence.NO_CHAINS)
                return Answer(values.squeeze().tolist(), errors.squeeze().tolist())
        found: Answer = getattr(self._lattice, quantity)()
        return found

    def _outbreak_probability(self) -> Answer:
        if self.reproduction_number + self.error <= 1:
            return Answer(0.0, 0.0)
        return self._lattice.outbreak_probability()

    def _mean_outbreak_size(self) -> Answer:
        if self.reproduction_number + self.error >= 1:
            grows = self.reproduction_number - self.error >= 1
            return absent(Absence.OUTBREAK_GROWS if grows else Absence.SIZE_NEAR_THRESHOLD)
        share = self._lattice.index_share()
        if share.value < 10 * share.error:
            return absent(Absence.SIZE_NEAR_THRESHOLD)
        return Answer(1 / share.value, 1 / (share.value - share.error) - 1 / share.value)

    @cached_property
    def _counts(self) -> Answer | str:
        try:
            return self._lattice.workload(dies_out=self.reproduction_number < 1)
        except ConvergenceError as failure:
            return str(failure)  # kept, so that it is not sought again for each count

    def _workload(self, count: str) -> Answer:
        if reason := unlimited_counts(self.scenario).get(count):
            return Answer(None, None, reason)
        if isinstance(self._counts, str):
            raise ConvergenceError(self._counts)
        return Answer(max(self._counts.value[COUNTS.index(count)], 0.0), self._counts.error[COUNTS.index(count)])

    def _work_out(self, quantity: str) -> Answer:
        if quantity in _BY_EITHER_SOLVER:
            return self._by_either_solver(quantity)
        if self.method == "published":
            return absent(Absence.PUBLISHED_METHOD)
        if quantity == "outbreak_probability":
            return self._outbreak_probability()
        if quantity == "mean_outbreak_size":
            return self._mean_outbreak_size()
        if quantity in WORKLOAD:
            return self._workload(quantity.partition(".")[2])
        if quantity == "cases_by_day_30":
            if self.scenario.disease.timing.is_fixed:
                return absent(Absence.FIXED_GENERATION_TIME)
            found = self._lattice.cumulative_cases(np.array([30.0]))
            return Answer(found.value[0], found.error[0])
        one, cases = self._answer("outbreak_probability"), self.scenario.outbreak.index_cases
        if one.value is None:
            return one
        control = (1 - one.value) ** cases
        return Answer(control, min(1 - one.value + one.error, 1) ** cases - control or cases * one.error)

    def _answer(self, quantity: str) -> Answer:
        if quantity not in QUANTITIES:
            raise InputError(f"quantity = {quantity!r}: give one of {', '.join(QUANTITIES)}.")
        if quantity not in self._answers:
            self._answers[quantity] = self._work_out(quantity)
        return self._answers[quantity]

    def value_of(self, quantity: str) -> float | None:
        """A quantity by its name.

        Parameters
        ----------
        quantity
            Such as "growth_rate" or "workload_per_case.tests".

        Returns
        -------
        float or None
            None if it is absent.
        """
        value: float | None = self._answer(quantity).value
        return value

    def error_of(self, quantity: str) -> Values:
        """A bound on a quantity's numerical error.

        Parameters
        ----------
        quantity
            Its name.

        Returns
        -------
        float, list of float or None
            A list for `generation_sizes`, and None if the quantity is absent.
        """
        return self._answer(quantity).error

    def reason_for(self, quantity: str) -> Reason | None:
        """Why a quantity is None.

        Parameters
        ----------
        quantity
            Its name.

        Returns
        -------
        Reason or None
            None if it has a value.
        """
        return self._answer(quantity).reason

    @property
    def r0(self) -> float:
        """R with no intervention."""
        given = self.scenario.disease.r0
        return self.infectiousness.r0 if given is None else given

    @property
    def r0_routes(self) -> dict[str, float]:
        """The parts of R0, by route."""
        return self.infectiousness.routes

    @property
    def theta(self) -> float | None:
        """The share of unchecked transmission that is not directly from cases with symptoms."""
        return self.infectiousness.theta

    @property
    def theta_observed(self) -> float | None:
        """That share among the infections at one moment of uncontrolled growth."""
        return self.infectiousness.theta_observed

    @property
    def reproduction_number(self) -> float:
        """R: the limiting ratio of one generation's size to the last, under the interventions."""
        return float(self._answer("reproduction_number").value)

    @property
    def error(self) -> float:
        """A bound on the numerical error of R."""
        return float(self.error_of("reproduction_number"))

    @property
    def growth_rate(self) -> float | None:
        """r per day, under the interventions."""
        return self.value_of("growth_rate")

    @property
    def max_controllable_r0(self) -> float | None:
        """The R0 at which R is 1."""
        return self.value_of("max_controllable_r0")

    @property
    def generation_sizes(self) -> tuple[float, ...]:
        """Mean sizes of generations 0 to 10, from one index case."""
        return tuple(self._answer("generation_sizes").value)

    @property
    def outbreak_probability(self) -> float | None:
        """The chance that a single index case starts an outbreak that never dies out."""
        return self.value_of("outbreak_probability")

    @property
    def control_probability(self) -> float | None:
        """The chance that the outbreak from `outbreak.index_cases` cases dies out in the end."""
        return self.value_of("control_probability")

    @property
    def cases_by_day_30(self) -> float | None:
        """Mean infections by day 30 per index case, itself included."""
        return self.value_of("cases_by_day_30")

    @property
    def mean_outbreak_size(self) -> float | None:
        """The mean of all cases from one index case, itself included. None unless R is below 1."""
        return self.value_of("mean_outbreak_size")

    @property
    def workload_per_case(self) -> dict[str, float | None]:
        """Mean `people_traced`, `quarantine_days`, `isolation_days`, `tests` and `interviews` for each case."""
        return {count: self.value_of(name) for count, name in zip(COUNTS, WORKLOAD, strict=True)}

    @property
    def notes(self) -> tuple[str, ...]:
        """Cautions about the method."""
        return (PUBLISHED_NOTE,) if self.method == "published" else ()

    def _cumulative_cases(self, days: Sequence[int] | Array) -> Answer:
        if self.method == "published" or self.scenario.disease.timing.is_fixed:
            raise Refusal.NO_INCIDENCE.error(reason=self.reason_for("cases_by_day_30"))
        return self._lattice.cumulative_cases(np.asarray(days))

    def incidence(self, days: int | Sequence[int] = 60) -> "pd.DataFrame":
        """Mean infections per index case, day by day.

        Parameters
        ----------
        days
            The last day, or a list of the days wanted.

        Returns
        -------
        pandas.DataFrame
            By day: the `cumulative` count at its end, its `error`, and the `incidence` since the row before.

        Raises
        ------
        UnsupportedError
            With the published method, or a fixed generation time.
        ConvergenceError
            If so many days need too fine a lattice.
        """
        import pandas as pd

        listed = [limits.whole_number("days", day, 1, 1000) for day in np.atleast_1d(days).tolist() or [0]]
        ends = np.unique(listed) if np.ndim(days) else np.arange(1, listed[0] + 1)
        found = self._cumulative_cases(ends)
        columns = {"incidence": np.diff(found.value, prepend=1), "cumulative": found.value, "error": found.error}
        return pd.DataFrame(columns, index=pd.Index(ends, name="day"))

    def to_dict(self) -> PlainData:
        """Every quantity. R must converge; any other that does not is None, with that as its reason.

        Returns
        -------
        dict
            What `containable solve --json` prints.
        """
        error, answers = self.error, {}
        for quantity in QUANTITIES:
            try:
                answers[quantity] = self._answer(quantity)
            except (ConvergenceError, UnsupportedError) as failure:
                answers[quantity] = Answer(None, None, reason_from(failure))
        unaided = self.infectiousness
        shared = ("r0", "theta", "theta_observed")
        reasons = {name: reason for name, reason in unaided.reasons.items() if name in shared}
        reasons |= {quantity: answer.reason for quantity, answer in answers.items() if answer.reason}
        return {
            "method": self.method,
            **{name: getattr(self, name) for name in shared},
            "r0_routes": dict(unaided.routes),
            "doubling_time": unaided.doubling_time,
            **nested({quantity: answer.value for quantity, answer in answers.items()}),
            "error": error,
            "errors": {name: unaided.errors.get(name) for name in shared}
            | {"r0_routes": {route: unaided.errors[route] for route in unaided.routes}}
            | nested({quantity: answer.error for quantity, answer in answers.items()}),
            "reasons": reasons,
            "causes": {name: cause_name(reason) for name, reason in reasons.items()},
            "notes": list(self.notes),
        }

    def __repr__(self) -> str:
        return (
            f"Solution(method={self.method!r}, r0={self.r0:.6g}, "
            f"reproduction_number={self.reproduction_number:.6g}, error={self.error:.1g})"
        )


AnySolution: TypeAlias = Solution | SurveySolution


@overload
def solve(scenario: Scenario, method: str = ..., *, tolerance: float | None = ...) -> Solution: ...
@overload
def solve(scenario: SurveyScenario, method: str = ..., *, tolerance: float | None = ...) -> SurveySolution: ...
def solve(scenario: AnyScenario, method: str = "exact", *, tolerance: float | None = None) -> Solution | SurveySolution:
    """Work out R, the growth rate and more by theory, with no random numbers.

    Parameters
    ----------
    scenario
        What to solve.
    method
        "exact", or "published" for the optimistic kernel of Ferretti et al. (2020).
    tolerance
        The relative error required. By default the aim is 1e-8 for one-step tracing, and 2e-4 otherwise.

    Returns
    -------
    Solution or SurveySolution
        The answers, each with a bound on its error. Reading one that does not converge raises `ConvergenceError`.

    Raises
    ------
    UnsupportedError
        If the scenario is beyond the theory. It names the keys.

    Examples
    --------
    >>> import renewal, scenarios
    >>> round(renewal.solve(scenarios.load("bradshaw2020")).reproduction_number, 3)
    1.134
    """
    check_method(method)
    check_tolerance(tolerance)
    if isinstance(scenario, SurveyScenario):
        if method != "exact":
            raise Refusal.SURVEY_METHOD.error()
        return solve_survey(scenario)
    if not isinstance(scenario, Scenario):
        raise InputError(f"{scenario!r} is not a scenario. Load one with scenarios.load.")
    check_scope(scenario)
    if method == "published":
        require_one_step(Variations(scenario, {}), method, "The published method")
    solution = Solution(scenario, method, tolerance)
    if not solution._is_one_step:
        _ = solution._lattice  # a refusal should come now, not when a quantity is first read
    return solution
