"""`solve`: everything that the theory says about one scenario, and how it works each quantity out."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import NamedTuple, TypeAlias, overload

import numpy as np

from renewal.lattice import means
from renewal.lattice.outbreaks import Cumulative, OutbreakLaws, SizeAndDuration
from renewal.lattice.refinement import LatticeSolver
from renewal.one_step import kernel
from renewal.results import Answers, ConvergenceError, answer_or_reason, reason_from, reasons_of
from renewal.scope import check_method, check_scope
from renewal.survey import SurveySolution, solve_survey
from renewal.transmission import Infectiousness, infectiousness
from scenarios import (
    ALL_GENERATIONS,
    CASES_BY_DAY,
    CONTROL,
    DAILY_MEANS,
    GENERATION_SIZE,
    GROWTH_RATE,
    MAX_R0,
    MEAN_BY_DAY,
    MEAN_SIZE,
    MEAN_UNSTOPPED,
    NOT_NUMBERS,
    OUTBREAK_PROBABILITY,
    R0,
    SIZE_ABOVE,
    SIZE_AND_DURATION,
    THETA,
    THETA_OBSERVED,
    WORKLOAD,
    About,
    Absence,
    Answer,
    AnyScenario,
    Array,
    DataFrame,
    InputError,
    Phase,
    PlainData,
    Quantity,
    R,
    Reason,
    Refusal,
    Scenario,
    SurveyScenario,
    UnsupportedError,
    Variations,
    absent,
    cautions,
    data_frame,
    find,
    limits,
    named,
    nested,
    series_of,
)

PUBLISHED_NOTE = (
    "The published kernel takes every infector to be without symptoms when it transmitted, which is optimistic "
    "unless isolation is complete or nobody is traced. It also leaves the environmental lag out of r, "
    "and squares app uptake."
)


def check_tolerance(tolerance: float | None) -> None:
    if tolerance is not None and not 1e-10 <= tolerance <= 0.1:
        raise InputError(f"tolerance = {tolerance}: give a relative error from 1e-10 to 0.1.")


class PhaseSolution(NamedTuple):
    """If the theory cannot give a value, it is None, and `reason` says why."""

    day: float
    r0: float | None
    reproduction_number: float | None
    growth_rate: float | None
    reason: Reason | None
    after_found: int = 0  # the cases found, from which the day counts


def _solve_phase(phase: Phase, solution_of: "Callable[[], Solution]") -> PhaseSolution:
    try:
        solution = solution_of()
        number, rate = solution.answers((R, GROWTH_RATE)).values()
    except (UnsupportedError, ConvergenceError) as failure:
        return PhaseSolution(phase.day, None, None, None, reason_from(failure), phase.after_found)
    return PhaseSolution(phase.day, solution.r0, number.value, rate.value, rate.reason, phase.after_found)


@dataclass(frozen=True, repr=False)
class Solution(Answers):
    """The theory's answers. Each is worked out when first read, and is None where it does not exist.

    With changes over time they are those of the last phase. With a capacity, R and r are with no queue.

    Attributes
    ----------
    scenario, method, tolerance
        What was given to `solve`.
    theta, theta_observed : float or None
        The share of unchecked transmission that is not directly from cases with symptoms; and that share among the
        infections at one moment of uncontrolled growth.
    growth_rate : float or None
        r per day, under the interventions.
    max_controllable_r0 : float or None
        The R0 at which R is 1.
    generation_sizes : tuple of float
        Mean sizes of generations 0 to 10, from one index case.
    outbreak_probability : float or None
        The chance that a single index case starts an outbreak that never dies out.
    control_probability : float or None
        The chance that the outbreak from `outbreak.index_cases` cases dies out in the end.
    cases_by_day_30 : float or None
        Mean infections by day 30 per index case, itself included.
    mean_outbreak_size, mean_unstopped_cases : float or None
        The mean of all cases from one index case, itself included; and of those that no vaccine stops.
        None unless R is below 1.
    workload_per_case : dict
        Mean `people_traced`, `quarantine_days`, `isolation_days`, `tests` and `interviews` for each case.
    """

    scenario: Scenario
    method: str
    tolerance: float | None
    _answers: dict[Quantity, Answer] = field(default_factory=dict, init=False, compare=False)

    def answer(self, quantity: str) -> Answer:
        asked = named(quantity, PROVIDES, "The theory")
        if asked not in self._answers:
            reason = why_not(self.scenario, asked, self.method)
            self._answers[asked] = Answer(None, None, reason) if reason else PROVIDES[asked.listed_as](self, asked)
        return self._answers[asked]

    @cached_property
    def _is_one_step(self) -> bool:
        return not kernel.one_step_obstacles(Variations(self.scenario.last_phase, {}), self.method)

    @cached_property
    def _lattice(self) -> LatticeSolver:
        # Where the one-step kernel serves a tight tolerance, the lattice keeps to its own.
        loose = self._is_one_step and (self.tolerance or 1) < 1e-4
        return LatticeSolver(self.scenario.last_phase, self.r0, None if loose else self.tolerance)

    @cached_property
    def _laws(self) -> OutbreakLaws:
        return OutbreakLaws(self._lattice)

    @cached_property
    def _workload(self) -> Answer | str:
        """Every count; or why they did not converge, which is kept so that it is not sought again for each."""
        try:
            return means.workload(self._lattice, dies_out=self.reproduction_number < 1)
        except ConvergenceError as failure:
            return str(failure)

    @cached_property
    def infectiousness(self) -> Infectiousness:
        """Transmission with no intervention."""
        return infectiousness(self.scenario.last_phase)

    @property
    def r0(self) -> float:
        """R with no intervention and nobody immune."""
        given = self.scenario.last_phase.disease.r0
        return self.infectiousness.r0 if given is None else given

    @property
    def r0_routes(self) -> dict[str, float]:
        """The parts of R0, by route."""
        return self.infectiousness.routes

    @property
    def reproduction_number(self) -> float:
        """R: the limiting ratio of one generation's size to the last, under the interventions."""
        return float(self.answer(R).value)

    @property
    def error(self) -> float:
        """A bound on the numerical error of R."""
        return float(self.error_of(R))

    @cached_property
    def phases(self) -> tuple[PhaseSolution, ...]:
        """The `day`, `r0`, `reproduction_number` and `growth_rate` of each phase, solved as if it lasted."""
        *earlier, last = self.scenario.phases
        solved = [
            _solve_phase(own, partial(solve, own.scenario, self.method, tolerance=self.tolerance)) for own in earlier
        ]
        return (*solved, _solve_phase(last, lambda: self))

    @property
    def notes(self) -> tuple[str, ...]:
        """Cautions about the method, and about any queue that it leaves out."""
        return (PUBLISHED_NOTE,) if self.method == "published" else cautions.of_queues(self.scenario)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Of settings that will not act as expected. The command prints the same."""
        return cautions.of_solving(self.scenario)

    def generation_times(self) -> Array:
        """The generation time under the interventions, once the outbreak has forgotten how it began.

        Returns
        -------
        numpy.ndarray
            From day 0: the share of infections that come so many days, rounded, after the infector's.
        """
        return self._lattice.generation_times()

    def known_contact_share(self) -> Answer:
        """The share of the cases found that had already been traced as contacts.

        It is of those infected at one time if the outbreak grows, and otherwise of a late generation.

        Returns
        -------
        Answer
            With its error.
        """
        return means.known_contact_share(self._lattice, self.reproduction_number > 1)

    def cumulative_cases(self, days: Sequence[int] | Array) -> Answer:
        """Mean infections per index case by some days, from one pass. `incidence` gives them as a table.

        Parameters
        ----------
        days
            The days wanted.

        Returns
        -------
        Answer
            A list of the means, and one of their errors.
        """
        if self.method == "published" or self.scenario.disease.timing.is_fixed or self.scenario.traits.has_a_course:
            raise Refusal.NO_INCIDENCE.error(reason=self.reason_for(CASES_BY_DAY[30]))
        return means.cumulative_cases(self._lattice, np.asarray(days))

    def incidence(self, days: int | Sequence[int] = 60) -> DataFrame:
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
            With the published method, a fixed generation time, changes over time, a capacity or a finite population.
        ConvergenceError
            If so many days need too fine a lattice.
        """
        listed = [limits.whole_number("days", day, 1, 1000) for day in np.atleast_1d(days).tolist() or [0]]
        ends = np.unique(listed) if np.ndim(days) else np.arange(1, listed[0] + 1)
        found = self.cumulative_cases(ends)
        columns = {"incidence": np.diff(found.value, prepend=1), "cumulative": found.value, "error": found.error}
        return data_frame(columns, index=ends).rename_axis("day")

    def _shown(self) -> PlainData:
        error, uncontrolled, answers = self.error, self.infectiousness, self.answers(self.QUANTITIES)
        return {
            "method": self.method,
            **nested({name: answer.value for name, answer in answers.items()}),
            "r0_routes": uncontrolled.routes,
            "over_priors": self.over_priors,
            "phases": self.phases,
            "doubling_time": uncontrolled.doubling_time,
            "error": error,
            "errors": nested({name: answer.error for name, answer in answers.items()})
            | {"r0_routes": {route: uncontrolled.errors[route] for route in uncontrolled.routes}},
            **reasons_of(answers),
            "notes": self.notes,
            "warnings": self.warnings,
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
    if not isinstance(scenario, Scenario | SurveyScenario):
        raise InputError(f"{scenario!r} is not a scenario. Load one with scenarios.load.")
    check_scope(scenario)
    if isinstance(scenario, SurveyScenario):
        if method != "exact":
            raise Refusal.SURVEY_METHOD.error()
        return solve_survey(scenario)
    if method == "published":
        kernel.require_one_step(Variations(scenario.last_phase, {}), method, "The published method")
    solution = Solution(scenario, method, tolerance)
    if not solution._is_one_step:
        _ = solution._lattice  # a refusal should come now, not when a quantity is first read
    return solution


def change_in_number(before: AnySolution, after: AnySolution) -> Answer:
    """How much higher R is in a scenario that differs a little."""
    if isinstance(before, Solution) and isinstance(after, Solution):
        on_lattices = not (before._is_one_step or after._is_one_step)
        if on_lattices and before._lattice.is_like(after._lattice):
            return before._lattice.change_to(after._lattice)
    return Answer(after.reproduction_number - before.reproduction_number, before.error + after.error)


def _uncontrolled(solution: Solution, quantity: Quantity) -> Answer:
    uncontrolled = solution.infectiousness
    value = solution.r0 if quantity == R0 else getattr(uncontrolled, quantity)
    return Answer(value, uncontrolled.errors.get(quantity), uncontrolled.reasons.get(quantity))


def _by_either_solver(by_lattice: Callable[[LatticeSolver], Answer], solution: Solution, quantity: Quantity) -> Answer:
    if solution._is_one_step:
        method, tolerance = solution.method, solution.tolerance
        try:
            return kernel.solve(solution.scenario.last_phase, quantity, method, tolerance or 1e-8, tolerance or 1e-4)
        except ConvergenceError:
            if method == "published" or tolerance:
                raise
    return by_lattice(solution._lattice)


def _generation_size(solution: Solution, quantity: Quantity) -> Answer:
    sizes, generation = solution.answer(ALL_GENERATIONS), int(quantity.part)
    return Answer(sizes.value[generation], sizes.error[generation])


def _outbreak_probability(solution: Solution, _: Quantity) -> Answer:
    dies_out = solution.reproduction_number + solution.error <= 1
    return Answer(0.0, 0.0) if dies_out else solution._lattice.outbreak_probability()


def _control_probability(solution: Solution, _: Quantity) -> Answer:
    """Every index case's line must die out."""
    one, cases = solution.answer(OUTBREAK_PROBABILITY), solution.scenario.last_phase.outbreak.lines
    control = (1 - one.value) ** cases
    return Answer(control, min(1 - one.value + one.error, 1) ** cases - control or cases * one.error)


def _cases_by(day: int, solution: Solution, _: Quantity) -> Answer:
    if solution.scenario.disease.timing.is_fixed:
        return absent(Absence.FIXED_GENERATION_TIME)
    found = solution.cumulative_cases([day])
    return Answer(found.value[0], found.error[0])


def _mean_size(solution: Solution, _: Quantity) -> Answer:
    number = solution.answer(R)
    if number.value + number.error >= 1:
        return absent(Absence.OUTBREAK_GROWS if number.value - number.error >= 1 else Absence.SIZE_NEAR_THRESHOLD)
    share = solution._lattice.index_share()
    if share.value < 10 * share.error:
        return absent(Absence.SIZE_NEAR_THRESHOLD)
    return Answer(1 / share.value, 1 / (share.value - share.error) - 1 / share.value)


def _mean_unstopped(solution: Solution, _: Quantity) -> Answer:
    size = solution.answer(MEAN_SIZE)
    if size.value is None or not solution.scenario.last_phase.vaccination.post_exposure:
        return size
    stopped = means.aborted_share(solution._lattice)
    return Answer(size.value * (1 - stopped.value), size.error + size.value * stopped.error)


def sizes_of(solution: Solution, quantities: Collection[Quantity], noticed: int = 1) -> SizeAndDuration:
    """What answers those quantities together, of the outbreaks that reach `noticed` cases."""
    return SizeAndDuration(solution._laws, partial(solution.answer, CONTROL), quantities, noticed)


def _daily_mean(solution: Solution, quantity: Quantity) -> Answer:
    found = means.series_by_day(solution._lattice, [series_of(quantity)], np.array([float(quantity.level)]))
    return Answer(found.value[0][0], found.error[0][0])


def _work(solution: Solution, count: Quantity) -> Answer:
    if isinstance(counts := solution._workload, str):
        raise ConvergenceError(counts)
    return Answer(max(counts.value[WORKLOAD.index(count)], 0.0), counts.error[WORKLOAD.index(count)])


# Each function is given the solution and the quantity, which may be any member of the family that is listed.
PROVIDES: dict[Quantity, Callable[[Solution, Quantity], Answer]] = {
    **dict.fromkeys((R0, THETA, THETA_OBSERVED), _uncontrolled),
    R: partial(_by_either_solver, LatticeSolver.reproduction_number),
    GROWTH_RATE: partial(_by_either_solver, LatticeSolver.growth_rate),
    MAX_R0: partial(_by_either_solver, LatticeSolver.max_controllable_r0),
    ALL_GENERATIONS: partial(_by_either_solver, LatticeSolver.generation_sizes),
    **dict.fromkeys(GENERATION_SIZE.values(), _generation_size),
    OUTBREAK_PROBABILITY: _outbreak_probability,
    CONTROL: _control_probability,
    **{quantity: partial(_cases_by, day) for day, quantity in CASES_BY_DAY.items()},
    MEAN_SIZE: _mean_size,
    MEAN_UNSTOPPED: _mean_unstopped,
    **dict.fromkeys(SIZE_AND_DURATION, lambda solution, quantity: sizes_of(solution, [quantity]).answer(quantity)),
    **dict.fromkeys(DAILY_MEANS, _daily_mean),
    **dict.fromkeys(WORKLOAD, _work),
}
ONLY_IF_ASKED = (*GENERATION_SIZE.values(), CASES_BY_DAY[10], CASES_BY_DAY[20], *SIZE_AND_DURATION, *DAILY_MEANS)
Solution.QUANTITIES = tuple(quantity for quantity in PROVIDES if quantity not in ONLY_IF_ASKED)
OF_A_COURSE = (Absence.FINITE_POPULATION, Absence.CHANGES_OVER_TIME, Absence.QUEUES)  # which the simulator follows
_BY_THE_PUBLISHED_METHOD = (R0, THETA, THETA_OBSERVED, R, GROWTH_RATE, MAX_R0, ALL_GENERATIONS)


def provided(scenario: AnyScenario) -> list[Quantity]:
    """The single numbers that the theory gives for this kind of scenario."""
    listed = PROVIDES if scenario.HAS_OUTBREAKS else SurveySolution.QUANTITIES
    return [each for each in listed if each not in NOT_NUMBERS]


def why_not(scenario: AnyScenario, quantity: Quantity, method: str, varied: Collection[str] = ()) -> Reason | None:
    """Why one of those has no value, whatever values the keys that are `varied` take."""
    if method == "published" and quantity.group not in _BY_THE_PUBLISHED_METHOD:
        return Absence.PUBLISHED_METHOD.reason()
    traits, follows_a_course = scenario.traits.when_varying(varied), quantity.about not in (About.DISEASE, About.LIMIT)
    if (traits.has_capacity and follows_a_course) or any(key.endswith(".capacity") for key in varied):
        return Absence.QUEUES.reason()
    if traits.has_a_course and follows_a_course:
        return (Absence.FINITE_POPULATION if traits.is_finite else Absence.CHANGES_OVER_TIME).reason()
    if quantity.about is About.DAY and isinstance(scenario, Scenario):
        if scenario.disease.timing.is_fixed:
            return Absence.FIXED_GENERATION_TIME.reason()
        return means.why_no_mean(scenario.last_phase, series_of(quantity))
    # With no queue, R has a single value.
    return replace(traits, depends_on_size=False).why_no(quantity)


def check_generations(scenario: AnyScenario, name: str) -> None:
    quantity = find(name)
    if not scenario.HAS_OUTBREAKS and quantity and quantity.listed_as in PROVIDES and name not in provided(scenario):
        raise Refusal.ONE_GENERATION.error(missing=name)


def solvable(scenario: AnyScenario, name: str, method: str, varied: Collection[str] = ()) -> Quantity:
    """The quantity of that name, if the theory can give it."""
    check_generations(scenario, name)
    quantity = named(name, provided(scenario), "The theory")
    if reason := why_not(scenario, quantity, method, varied):
        remedy = " Choose the engine simulation." if reason.cause in OF_A_COURSE else ""
        raise InputError(f"The theory cannot give {quantity}: {reason}.{remedy}")
    return quantity


class Sizes(NamedTuple):
    """Of the outbreaks that are noticed. A distribution is None unless some answer came from it."""

    answers: dict[Quantity, Answer]
    noticed_share: Answer
    sizes: Cumulative | None
    durations: Cumulative | None


def _solution_for(scenario: Scenario, quantity: Quantity) -> Solution:
    solvable(scenario, quantity, "exact")
    check_scope(scenario)
    return Solution(scenario, "exact", None)


def size_and_duration(scenario: Scenario, quantities: Collection[Quantity], noticed: int) -> Sizes:
    """Chances and percentiles of size and duration, solved together, of the outbreaks that reach `noticed` cases."""
    laws = sizes_of(_solution_for(scenario, SIZE_ABOVE.usual), quantities, noticed)
    share = laws.noticed_share
    answers = {quantity: answer_or_reason(laws.answer, quantity) for quantity in quantities}
    return Sizes(answers, share, vars(laws).get("sizes"), vars(laws).get("durations"))


def means_by_day(scenario: Scenario, days: int) -> dict[str, Answer]:
    """For each series, its mean on every day from 0, or the reason that it has none. Events are cumulative."""
    solution = _solution_for(scenario, MEAN_BY_DAY["infections"].usual)
    answers = {name: Answer(None, None, why_not(scenario, each.usual, "exact")) for name, each in MEAN_BY_DAY.items()}
    solved = [name for name, answer in answers.items() if not answer.reason]
    found = means.series_by_day(solution._lattice, solved, np.arange(days + 1.0))
    return answers | dict(zip(solved, map(Answer, np.array(found.value), np.array(found.error)), strict=True))
