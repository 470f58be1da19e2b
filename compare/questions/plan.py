"""`plan`: the cheapest package of measures that meets a target.

A package meets its target only by more than its own error. Screening always needs a price of its own, since everyone is
tested whether or not there is an outbreak.
"""

import math
import warnings
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Self

import numpy as np

import renewal
from compare.engines import Engine, Simulator, as_outbreak, by_default, name_of, uses_priors
from compare.questions.variants import Variants, changed_by
from scenarios import (
    INTERVIEWS,
    ISOLATION_DAYS,
    MEAN_SIZE,
    MEAN_UNSTOPPED,
    PEOPLE_TRACED,
    QUARANTINE_DAYS,
    TESTS,
    WORKLOAD,
    Absence,
    Answer,
    AnyScenario,
    Axes,
    DataFrame,
    FrozenMap,
    Goal,
    InputError,
    InputWarning,
    Meter,
    Number,
    PlainData,
    Progress,
    Quantity,
    R,
    ReadOptions,
    Result,
    Scenario,
    TableSource,
    Target,
    Varied,
    cautions,
    choose_seed,
    data_frame,
    derived_seed,
    draw_from_priors,
    helpers,
    in_a_list,
    limits,
    processes,
    quote,
    suggest,
    the_priors_on,
)

_PRICED = (*(count.part for count in WORKLOAD), "cases", "infections", "screening_tests")
_ALSO_CALLED = {"case": "cases", "unstopped_cases": "cases", MEAN_UNSTOPPED: "cases", MEAN_SIZE: "infections"}
_PRICE = Number("a price of 0 or more", high=1e15)
_COST_COLUMN = "label_cost"
_REACH = (
    *("tracing.manual.success", "tracing.manual.sharing", "tracing.manual.window", "manual_success"),
    *("tracing.digital.success", "tracing.digital.sharing", "tracing.digital.uptake", "tracing.digital.retention"),
)
# The keys that ask for more of each count, so that its price pays for them. Any key moves it a little, by way of R.
_MOVED_BY = {
    PEOPLE_TRACED: _REACH,
    QUARANTINE_DAYS: (*_REACH, "quarantine.duration", "quarantine.counted_from"),
    TESTS: (*_REACH, "tracing.follow_up", "testing.schedule", "testing.retest"),
    ISOLATION_DAYS: ("isolation.detection", "isolation.duration"),
    INTERVIEWS: ("isolation.detection", "tracing.manual.sharing"),
}

_DRAWS, _DRAWS_AT_ONCE = 200, 25


@dataclass(frozen=True)
class Package(Result):
    """One choice of measures.

    Attributes
    ----------
    name, options
        Its name in a table, if it has one; and the keys that it sets.
    cost, cost_error
        The mean cost of all that follows one introduced case, plus `options_cost`; and how far that may be off. None
        unless R is below 1.
    reproduction_number
        R.
    achieved, achieved_error
        The target's quantity, and how far that may be off.
    meets_target
        Whether it does, by more than that error; or in enough draws. None if no draws were tried.
    screening_cost
        Of its screening tests, per person in the whole population, per day. None if they have no price.
    mean_outbreak_size
        The cases that follow one introduced case, itself included.
    share_meeting
        With a confidence, the share of draws that meet the target, if all were solved.
    failure, notes
        Why it could not be solved, and why any figure is missing.
    mean_unstopped_cases
        Of the mean size, the infections that no post-exposure vaccine stops. None where no package has that vaccine.
    options_cost
        The prices given to its options, or to its row of a table, per introduced case.
    """

    name: str | None
    options: Mapping[str, object]
    cost: float | None
    cost_error: float | None
    reproduction_number: float | None
    achieved: float | None
    achieved_error: float | None
    meets_target: bool | None = None
    screening_cost: float | None = None
    mean_outbreak_size: float | None = None
    share_meeting: float | None = None
    failure: str | None = None
    notes: str = ""
    mean_unstopped_cases: float | None = None
    options_cost: float = 0.0


@dataclass(frozen=True, repr=False)
class Plan(Result):
    """Packages of measures, priced and set against a target.

    Attributes
    ----------
    scenario, packages
        What each starts from, and all of them in the order given.
    target, prices, engine
        As given to `plan`. The prices are those of counts; each package has those of its options.
    confidence, draws, seed
        Likewise, where they were used.
    warnings
        Of settings that will not act as expected. The command prints the same.
    over_priors
        The cheapest package's cost over those draws from the priors. An end that has no bound is None.
    """

    _DERIVED = ("cheapest", "nearest", "frontier")
    _IS_A_TABLE = True

    scenario: Scenario = field(repr=False)
    packages: tuple[Package, ...]
    target: tuple[str, float]
    prices: Mapping[str, float]
    engine: str
    confidence: float | None
    draws: int | None
    seed: int | None
    warnings: tuple[str, ...] = ()
    over_priors: renewal.OverPriors | None = None

    @property
    def target_in_words(self) -> str:
        """The target, with any confidence."""
        draws = f" in at least {100 * self.confidence:g}% of {self.draws:,} draws" if self.confidence else ""
        return Goal.of(self.target).words + draws

    @property
    def _by_cost(self) -> list[Package]:
        priced = (package for package in self.packages if package.cost is not None)
        return sorted(priced, key=lambda package: (package.cost, package.screening_cost or 0))

    @property
    def cheapest(self) -> Package | None:
        """The one of least `cost` that meets the target. None if no package with a cost does."""
        return next((package for package in self._by_cost if package.meets_target), None)

    @property
    def nearest(self) -> Package | None:
        """If there is no `cheapest`, the package that does best on the target's quantity."""
        sign, solved = Goal.of(self.target).sign, [each for each in self.packages if each.achieved is not None]
        return None if self.cheapest else min(solved, key=lambda each: sign * (each.achieved or 0), default=None)

    @property
    def frontier(self) -> tuple[Package, ...]:
        """From the cheapest up, each package with a lower R than every cheaper one."""
        frontier, lowest = [], math.inf
        for package in self._by_cost:
            if package.reproduction_number is not None and package.reproduction_number < lowest:
                frontier.append(package)
                lowest = package.reproduction_number
        return tuple(frontier)

    def to_frame(self) -> DataFrame:
        """The packages as a table.

        Returns
        -------
        pandas.DataFrame
            A row per package, with a column for each key that any sets.
        """
        frontier = {id(package) for package in self.frontier}
        rows = [(package.to_dict(), id(package) in frontier) for package in self.packages]
        return data_frame([{"name": row["name"], **row.pop("options"), **row, "on_frontier": on} for row, on in rows])

    def _shown(self) -> PlainData:
        return super()._shown() | {"target": dict([self.target])}

    def plot(self, ax: "Axes | None" = None, *, legend: bool = True) -> "Axes":
        """Draw R against cost for each package that has a cost, with the frontier.

        Parameters
        ----------
        ax
            Where to draw. By default, a new figure.
        legend
            Whether to draw the legend.

        Returns
        -------
        matplotlib.axes.Axes
            What was drawn on.
        """
        from compare.present.plots.results import plot_plan

        return plot_plan(self, ax, legend=legend)

    def __repr__(self) -> str:
        return f"Plan({len(self.packages)} packages, cheapest={dict(self.cheapest.options) if self.cheapest else None})"


def _price(written: object, of: str) -> float:
    return float(_PRICE.read(written, f"The price of {of} is {quote(written)}: "))


def _prices_of_choices(key: str, written: object, values: Sequence[object]) -> Callable[[object], float]:
    """The price of each value of a key. They are listed in the order in which the values first come."""
    choices = [value for place, value in enumerate(values) if values.index(value) == place]
    prices = [_price(each, key) for each in (written if isinstance(written, list | tuple) else [written])]
    if len(prices) != len(choices) and prices != [0]:
        raise InputError(f"{key} has {len(choices)} choices. Give a price for each, in their order; or one 0 for all.")
    return lambda value: prices[choices.index(value)] if any(prices) else 0.0


@dataclass(frozen=True)
class Prices:
    each: FrozenMap[float]  # of one of each count
    of_options: tuple[float, ...]  # by package, per introduced case
    unpriced: tuple[str, ...]  # the keys that differ between packages, and have no price of their own

    @classmethod
    def read(cls, costs: Mapping[str, object], variants: Variants) -> Self:
        each, own, columns = {}, {}, variants.columns()
        keys = [key for key in columns if not key.startswith("label_")]
        for written, price in costs.items():
            name = _ALSO_CALLED.get(written, written.removeprefix(f"{TESTS.group}."))
            if name in keys:
                own[name] = _prices_of_choices(name, price, columns[name])
            elif name not in _PRICED:
                offered = suggest(name, (*_PRICED, *keys))
                raise InputError(f"There is no quantity or option {written!r} to put a price on. {offered}")
            elif name in each:
                raise InputError(f"{name} has two prices. Keep one.")
            else:
                each[name] = _price(price, name)
        has_column = _COST_COLUMN in columns
        of_options = tuple(
            sum(price_of(cell.get(key)) for key, price_of in own.items())
            + (_price(cell.get(_COST_COLUMN, ""), f"package {number}") if has_column else 0.0)
            for number, cell in enumerate(map(variants.cell, range(variants.cells)), 1)
        )
        if not any(of_options) and not any(price for name, price in each.items() if name != "screening_tests"):
            raise InputError(
                f"Nothing has a price. Give a cost, such as tests=20, for any of {', '.join(_PRICED[:-1])}."
            )
        differing = (key for key in keys if any(value != columns[key][0] for value in columns[key]))
        return cls(FrozenMap(each), of_options, tuple(key for key in differing if key not in own and not has_column))

    @property
    def counts(self) -> dict[Quantity, float]:
        return {count: price for count in WORKLOAD if (price := self.each.get(count.part))}

    def check_counts(self, scenario: Scenario) -> None:
        for count in self.counts:
            if reason := scenario.traits.why_no(count):
                raise InputError(f"{count.part} has a price, but no count: {reason}, or leave that price out.")
            if count in scenario.infected_only:
                raise InputError(
                    f"{count.part} has a price, but counts only the infected, who are few of a case's contacts. Set "
                    "tracing.contacts_per_day to the people met each day and not infected, or leave that price out."
                )

    def check_options(self, each: list[Scenario], is_table: bool) -> None:
        """An option that moves no priced count would be free, and so would always win."""
        done = {ISOLATION_DAYS, INTERVIEWS}.union(*(scenario.contact_counts for scenario in each))
        paid_for = tuple(key for count in done & self.counts.keys() for key in _MOVED_BY[count])
        if free := [key for key in self.unpriced if not key.endswith(paid_for)]:
            flags = " ".join(f"--cost {key}=A,B,C" for key in free)
            how = "each package costs, in a column named cost" if is_table else f"each choice costs, with {flags}"
            raise InputError(
                f"No priced count pays for {in_a_list(free)}, so the best choice would seem free. Say what {how}. "
                "Give 0 for what is free. The price is for one introduced case: divide what a measure costs over a "
                "period by the introductions that you expect in it."
            )

    def cost(self, found: Mapping[Quantity, Answer], of_options: float) -> Answer:
        """Per introduced case."""
        size = found[MEAN_SIZE]
        cases = found.get(MEAN_UNSTOPPED, size)  # it is solved only if a vaccine can stop an infection
        answers = [size, cases, *(found[count] for count in self.counts)]
        if any(answer.value is None for answer in answers):
            return Answer(None)
        work = sum(price * found[count].value for count, price in self.counts.items())
        per_infection, per_case = self.each.get("infections", 0) + work, self.each.get("cases", 0)
        cost = size.value * per_infection + cases.value * per_case + of_options
        if any(answer.error is None for answer in answers):
            return Answer(cost)
        work_error = sum(price * found[count].error for count, price in self.counts.items())
        return Answer(
            cost, size.error * per_infection + (size.value + size.error) * work_error + cases.error * per_case
        )

    def screening(self, scenario: Scenario) -> float | None:
        """Per person in the population, per day. None if there is screening, and no price for it."""
        price, tests = (
            self.each.get("screening_tests", self.each.get("tests")),
            scenario.last_phase.screening.tests_per_day,
        )
        return None if price is None and tests else tests * (price or 0)


def _scenario_of(variants: Variants, index: int) -> Scenario:
    cell = variants.cell(index)
    try:
        return as_outbreak(changed_by(variants.base(cell.get("scenario")), cell))
    except InputError as error:
        raise InputError(f"In package {index + 1}: {error}") from None


def _answers(
    engine: Engine, quantities: list[Quantity], runs: int | None, job: tuple[Scenario, int]
) -> dict[Quantity, Answer] | str:
    """Or why there are none. By simulation, the error is the further end of the 95% interval."""
    scenario, seed = job
    try:
        if engine.simulates:
            return Simulator(runs, seed).answers(scenario, quantities)
        engine.quantity(scenario, MEAN_SIZE)  # or a package would meet the target by an R that ignores its queue
        return renewal.solve(scenario).answers(quantities)
    except (InputError, renewal.ConvergenceError) as error:
        return str(error)


def _meets(goal: Goal, found: Mapping[Quantity, Answer]) -> bool:
    """By more than the error."""
    achieved, number = found[goal.quantity], found[R].value
    if achieved.value is None:
        is_infinite = achieved.reason is not None and achieved.reason.cause is Absence.ANY_R0_CONTROLLED
        return is_infinite or (number is not None and bool(goal.is_met_by_decline(number)))
    return achieved.error is not None and bool(goal.score(achieved.value + goal.sign * achieved.error) < 1)


def _package(
    cell: Mapping[str, object],
    scenario: Scenario,
    found: Mapping[Quantity, Answer] | str,
    goal: Goal,
    prices: Prices,
    options_cost: float,
) -> Package:
    failure = found if isinstance(found, str) else None
    answers = defaultdict(lambda: Answer(None), {} if isinstance(found, str) else found)
    reasons = dict.fromkeys(answer.reason for answer in answers.values() if answer.reason)
    cost, achieved = prices.cost(answers, options_cost), answers[goal.judged.quantity]
    return Package(
        name=str(cell["label_name"]) if "label_name" in cell else None,
        options={key: value for key, value in cell.items() if not key.startswith("label_")},
        cost=cost.value,
        cost_error=cost.error,
        reproduction_number=answers[R].value,
        achieved=achieved.value,
        achieved_error=achieved.error,
        meets_target=_meets(goal.judged, answers),
        screening_cost=prices.screening(scenario),
        mean_outbreak_size=answers[MEAN_SIZE].value,
        failure=failure,
        notes=failure or "; ".join(reasons),
        mean_unstopped_cases=answers[MEAN_UNSTOPPED].value,
        options_cost=options_cost,
    )


def _share_meeting(
    goal: Goal, confidence: float, draws: int, seed: int, progress: Progress | None, scenario: Scenario
) -> tuple[bool, float | None]:
    """Whether enough draws meet the goal, and their share. That is None if so many failed that the rest were left."""
    rows, met, done = draw_from_priors(scenario, draws, seed), 0, 0
    while done < draws and (met + draws - done) / draws >= confidence:
        batch = rows.rows(slice(done, draws if goal.is_control else done + max(_DRAWS_AT_ONCE, draws // 8)))
        met, done = met + int(renewal.meets_goal(batch, goal).sum()), done + len(batch)
        if progress:
            progress(done, draws)
    return met / draws >= confidence, met / draws if done == draws else None


def _with_confidence(
    packages: list[Package], each: list[Scenario], share_meeting: Callable[[Scenario], tuple[bool, float | None]]
) -> list[Package]:
    """Try the packages from the cheapest up, until one meets the goal in enough of the same draws."""
    packages = [replace(package, meets_target=None) for package in packages]
    by_cost = sorted((package.cost, index) for index, package in enumerate(packages) if package.cost is not None)
    with helpers():
        for _, index in by_cost:
            meets, share = share_meeting(each[index])
            packages[index] = replace(packages[index], meets_target=meets, share_meeting=share)
            if meets:
                break
    return packages


def _cost_over_priors(
    scenario: Scenario, cost: Callable[[dict[Quantity, Answer]], Answer], priced: list[Quantity], draws: int, seed: int
) -> renewal.OverPriors:
    """A draw in which the outbreak may never end has no bound on its cost."""
    found = renewal.uncertainty(scenario, draws, seed, quantities=priced)
    rows = found.to_frame()[priced].to_numpy()
    costs = np.array([cost(dict(zip(priced, map(Answer, row), strict=True))).value for row in rows])
    median, low, high = renewal.ranked(np.where(np.isnan(costs), np.inf, costs))
    return renewal.OverPriors(median, low, high, draws=draws, share_controlled=found.probability_controlled)


def _draws_for(confidence: float, draws: int | None) -> int:
    if not 0 < confidence < 1:
        raise InputError(f"confidence = {confidence}: give a probability above 0 and below 1, such as 0.9.")
    fewest = math.ceil(2 / min(confidence, 1 - confidence) - 1e-9)
    draws = limits.whole_number("draws", max(_DRAWS, fewest) if draws is None else draws, 2, limits.DRAWS)
    if draws < fewest:
        raise InputError(f"draws = {draws}: too few to show a confidence of {confidence:g}. Give at least {fewest}.")
    return draws


def _check_priors(scenario: Scenario, each: list[Scenario]) -> None:
    lost = [name for name in scenario.uncertainty if any(name not in package.uncertainty for package in each)]
    if lost and not all(package.uncertainty for package in each):
        raise InputError(
            f"The options take the place of {the_priors_on(lost)}, which leaves none to draw. Leave out the confidence."
        )
    for package in each:
        renewal.check_priors(package)
        draw_from_priors(package, 2, 0)
    if lost:
        warnings.warn(f"The options take the place of {the_priors_on(lost)}.", InputWarning, stacklevel=3)


def plan(
    scenario: AnyScenario,
    options: Mapping[str, Sequence[object]] | None = None,
    costs: Mapping[str, object] | None = None,
    target: Target | None = None,
    *,
    table: TableSource | None = None,
    overrides: Mapping[str, object] | None = None,
    confidence: float | None = None,
    draws: int | None = None,
    priors: bool | None = None,
    engine: str | None = None,
    runs: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    read_options: ReadOptions | None = None,
    progress: Progress | None = None,
) -> Plan:
    """Price each package of measures, and find the cheapest that meets a target.

    Parameters
    ----------
    scenario
        What each package starts from.
    options
        The choices for each dotted key. Every combination is a package.
    costs
        The price of one of each: `people_traced`, `quarantine_days`, `isolation_days`, `tests`, `interviews`, `cases`,
        and `infections`, which include those that a vaccine stops. `screening_tests` is by default that of `tests`.
        An option that moves no priced count needs prices under its own key: a list with one for each choice, per
        introduced case; or 0.
    target
        As for `threshold`. By default, R below 1.
    table
        A file or a frame with a package per row, in place of `options`. A column `name` names them, and a column
        `cost` gives what each costs per introduced case, beyond the priced counts.
    overrides
        Dotted keys to set in `scenario`, and in every scenario that a row names.
    confidence, draws
        The share of draws from the scenario's priors that must meet the target, and how many: by default 200.
    priors
        Whether to give the cheapest package's cost over those draws. By default the theory does, if there are priors.
    engine, runs
        "theory", or "simulation" with that many runs a package. The default is as for `threshold`.
    seed
        Makes draws and simulations repeatable.
    workers
        The number of local processes. By default, one per core.
    read_options
        How to read `table`.
    progress
        Called with the packages done and the total, and then with the draws.

    Returns
    -------
    Plan
        The `cheapest` package or the `nearest` miss, the `frontier` of R against cost, and every package.

    Raises
    ------
    InputError
        If a price or the target is not allowed, a priced count is unlimited or of the infected only, an option needs
        a price, or no package can be solved.

    Examples
    --------
    >>> import compare, scenarios
    >>> s = scenarios.load("hellewell2020")
    >>> costs = {"cases": 100, "tracing.manual.success": [0, 500]}
    >>> compare.plan(s, {"tracing.manual.success": [0.6, 0.9]}, costs, workers=1).cheapest.options
    {'tracing.manual.success': 0.9}
    """
    scenario = as_outbreak(scenario, "outbreak to price")
    if (not options) == (table is None):
        raise InputError("Give either options, such as tracing.manual.success=0.5,0.8, or a table of packages.")
    options, overrides = options or {}, overrides or {}
    start = scenario.replace(overrides)
    variants = Variants.read(start, options, table, overrides, read_options)
    engine = engine or by_default(start, [MEAN_SIZE, name_of(target)], variants.columns())
    if engine == "simulation" and (priors or confidence is not None):
        raise InputError("The priors need the theory, as each draw is solved. Leave out one or the other.")
    is_drawn = engine != "simulation" and uses_priors(start, priors)
    if draws is not None and confidence is None and not is_drawn:
        raise InputError("draws are from the priors, which this plan does not use. Leave them out.")
    chosen = Engine.read(engine, runs=runs, seed=None if confidence or is_drawn else seed)
    runs = None if runs is None else limits.whole_number("runs", runs, 1, limits.RUNS)
    of_settings = cautions.of_settings(Varied.over(scenario, options))
    of_priors = cautions.of_priors(start) if is_drawn or confidence else ()
    warnings = (*of_settings, *of_priors, *variants.check_keys(start, scenario, overrides, engine))
    limits.whole_number("The number of packages", variants.cells, 1, limits.PACKAGES)
    prices, seed = Prices.read(costs or {}, variants), choose_seed(seed)
    each = [_scenario_of(variants, index) for index in range(variants.cells)]
    for package in each:
        prices.check_counts(package)
    goals = [chosen.goal(package, target) for package in each]
    goal = next((goal for goal in goals if not goal.is_control), goals[0])  # one package with no single R decides
    if confidence is not None:
        draws = _draws_for(confidence, draws)
        _check_priors(scenario, each)
    prices.check_options(each, is_table=table is not None)

    beside = (
        [MEAN_UNSTOPPED] if any(stage.vaccination.post_exposure for package in each for stage in package.stages) else []
    )
    priced = [MEAN_SIZE, *prices.counts, *beside]
    work = partial(_answers, chosen, list(dict.fromkeys((*goal.quantities, *priced))), runs)
    jobs = [(package, derived_seed(seed, index)) for index, package in enumerate(each)]
    packages, meter = [], Meter(progress, len(jobs))
    with processes(workers) as started:
        for index, answers in enumerate(started.map(work, jobs)):
            packages.append(
                _package(variants.cell(index), each[index], answers, goal, prices, prices.of_options[index])
            )
            meter.add()
    if all(package.failure for package in packages):
        raise InputError(f"No package could be solved. The first: {packages[0].failure}")
    if confidence is not None and draws is not None:
        packages = _with_confidence(packages, each, partial(_share_meeting, goal, confidence, draws, seed, progress))
    used_seed = seed if chosen.simulates or confidence or is_drawn else None
    found = Plan(start, tuple(packages), goal.target, prices.each, engine, confidence, draws, used_seed, warnings)
    if not is_drawn or (best := found.cheapest) is None or not (own := each[packages.index(best)]).uncertainty:
        return found
    draws, cost = draws or _DRAWS, partial(prices.cost, of_options=best.options_cost)
    over_priors = renewal.or_failure(partial(_cost_over_priors, own, cost, priced, draws, seed))
    return replace(found, draws=draws, over_priors=over_priors)
