"""The simulations behind `check`. Each quantity gets runs of the kind that measure it most cheaply."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import numpy as np

import branching
import renewal
from branching.estimates import Endings, missing, pooled
from compare.agreement.targets import CAP_ALLOWANCE, LARGEST_CAP, case_cap_needed, simulated, theory_targets
from compare.agreement.verdict import Comparison, Target
from scenarios import Absence, AnyScenario, Scenario, limits
from scenarios.workload import WORKLOAD, unlimited_counts

AnySimulation: TypeAlias = branching.Simulation | branching.SurveySimulation
Simulate: TypeAlias = Callable[[AnyScenario, int, Iterable[str]], AnySimulation]  # each call has fresh runs

GENERATIONS = 3
_SIZES = tuple(f"generation_sizes.{n}" for n in range(1, GENERATIONS + 1))
_EARLY = tuple(f"cases_by_day_{day}" for day in (10, 20, 30))
_CONTROL = "control_probability"
ORDER_OF_ROWS = ("reproduction_number", "growth_rate", *_SIZES, *_EARLY, _CONTROL, "mean_outbreak_size", *WORKLOAD)

_MOST_EARLY_CASES = 40_000  # per index case; for a day with more, the first look alone would spend the budget
_MOST_DYING_LATE = 0.03  # of all runs, in the upper half of the cap
_SHORT_CAP, _LONG_RUNS = 1 / 4, 1 / 4  # as shares of the cap, and of the runs


@dataclass
class Experiment:
    """Quantities that come from the same runs. It has `rows` from the start if no run could help."""

    scenario: AnyScenario
    targets: dict[str, Target]
    rows: tuple[Comparison, ...] = ()
    lender: "Experiment | None" = None  # an earlier one, whose runs count for this too
    estimates: dict[str, branching.Estimate] = field(default_factory=dict)
    done: int = 0
    cases: int = 0

    def borrow(self) -> None:
        lent = self.lender.estimates if self.lender else {}
        if self.lender and all(name in lent and lent[name].se is not None for name in self.targets):
            self.estimates, self.done = {name: lent[name] for name in self.targets}, self.lender.done

    def start_afresh(self) -> None:
        self.estimates, self.done = {}, 0

    def _add(self, result: AnySimulation, runs: int, names: Iterable[str]) -> None:
        self.done, self.cases = self.done + runs, self.cases + result.cases_simulated
        for name in names:
            found, share = simulated(result, name), runs / self.done
            self.estimates[name] = pooled(self.estimates[name], found, share) if share < 1 else found

    def play_until(self, runs: int, simulate: Simulate) -> None:
        if (more := runs - self.done) > 0:
            self._add(simulate(self.scenario, more, self.targets), more, self.targets)

    def target(self, name: str) -> Target:
        return self.targets[name]

    def runs_for(self, gain: float) -> float:
        """The runs in all that would divide the variance by `gain`."""
        return self.done * gain

    def mend(self) -> bool:
        """Start afresh with a better design, if the runs so far call for one."""
        return False


@dataclass
class _Control(Experiment):
    """Eventual extinction. A run that escapes costs the whole cap, so that is low, and most runs stop sooner."""

    lends: tuple[str, ...] = ()
    endings: Endings = field(default_factory=Endings)
    died_near_cap: int = 0

    @property
    def _cap(self) -> int:
        assert isinstance(self.scenario, Scenario)
        return self.scenario.outbreak.max_cases

    @property
    def _short_runs_pay(self) -> bool:
        """They tell nothing of late deaths, and save only on the runs that escape."""
        endings = self.endings
        return endings.late_share < _LONG_RUNS and endings.early_of_long > 0 and endings.early < 0.9 * endings.runs

    def start_afresh(self) -> None:
        super().start_afresh()
        self.endings, self.died_near_cap = Endings(), 0

    def _final_sizes(self, runs: int, cap: int, simulate: Simulate) -> np.ndarray:
        result = simulate(self.scenario.replace({"outbreak.max_cases": cap}), runs, (_CONTROL, *self.lends))
        assert isinstance(result, branching.Simulation)
        self._add(result, runs, self.lends)
        return result.final_sizes

    def play_until(self, runs: int, simulate: Simulate) -> None:
        endings, cap, short_cap, more = self.endings, self._cap, int(_SHORT_CAP * self._cap), runs - self.done
        long = int(np.clip(_LONG_RUNS * runs - endings.long, 0, more)) if self._short_runs_pay else more
        if long > 0:
            sizes = self._final_sizes(long, cap, simulate)
            early, died = int((sizes < short_cap).sum()), int((sizes < cap).sum())
            endings.long, endings.late = endings.long + long, endings.late + died - early
            endings.early, endings.early_of_long = endings.early + early, endings.early_of_long + early
            self.died_near_cap += died - int((sizes <= cap / 2).sum())
        if more > long:
            endings.early += int((self._final_sizes(more - long, short_cap, simulate) < short_cap).sum())
        endings.runs = self.done
        self.estimates[_CONTROL] = endings.control_probability()

    def target(self, name: str) -> Target:
        # Fewer runs die out beyond the cap than a third of those that do in its upper half.
        return replace(self.targets[name], shortfall=CAP_ALLOWANCE / 2 + self.died_near_cap / self.endings.long / 3)

    def runs_for(self, gain: float) -> float:
        endings = self.endings
        each = endings.worth(1, _LONG_RUNS) if self._short_runs_pay else 1
        return gain * endings.worth(endings.runs, endings.long) / each

    def mend(self) -> bool:
        if self.died_near_cap <= _MOST_DYING_LATE * self.endings.long:
            return False
        self.scenario = self.scenario.replace({"outbreak.max_cases": min(3 * self._cap, limits.CASES)})
        self.start_afresh()
        return True


@dataclass
class _EarlyCases(Experiment):
    """A day is given up once any run overflows before it: the runs that did not would count too few."""

    overflowed: set[str] = field(default_factory=set)

    def play_until(self, runs: int, simulate: Simulate) -> None:
        super().play_until(runs, simulate)
        for name, found in self.estimates.items():
            if name in self.overflowed or (found.reason and found.reason.cause is Absence.TOO_MANY_CASES):
                self.overflowed.add(name)
                self.estimates[name] = missing(Absence.GROWS_TOO_FAST)


def _early_cases(solution: renewal.Solution, played: Scenario) -> tuple[Experiment, float]:
    """The experiment, and the mean cases in one of its runs."""
    targets = theory_targets(solution, _EARLY)
    means = [target.value or 1.0 for target in targets.values()]
    per_index = max((mean for mean in means if mean < _MOST_EARLY_CASES), default=means[0])
    index_cases = int(np.clip(4_000 / per_index, 1, 20))
    cap = int(np.clip(20 * index_cases * per_index, 10_000, LARGEST_CAP))
    scenario = played.replace({"outbreak.index_cases": index_cases, "outbreak.max_cases": cap})
    return _EarlyCases(scenario, targets), index_cases * means[-1]


def _control(solution: renewal.Solution, played: Scenario, early: Experiment, early_cases: float) -> Experiment:
    """The theory gives eventual extinction, so the caps are moved to where they hardly matter."""
    targets = theory_targets(solution, [_CONTROL])
    theory, index_cases = targets[_CONTROL], played.outbreak.index_cases
    if theory.value is None:
        return Experiment(played, targets)
    if (needed := case_cap_needed(solution)) > LARGEST_CAP:
        row = Comparison(_CONTROL, "inconclusive", theory.value, theory.error, reason=Absence.NEAR_THRESHOLD.reason())
        return Experiment(played, targets, (row,))
    cap = max(int(needed / (2.5 if solution.reproduction_number > 1 else 1)), index_cases) + 1
    control = _Control(played.replace({"outbreak.max_cases": cap, "outbreak.max_days": "inf"}), targets)
    # Where nearly every run gets past day 30, the early cases come free.
    if early.scenario.get("outbreak.index_cases") == index_cases and _SHORT_CAP * cap > 2 * early_cases:
        control.lends, early.lender = _EARLY, control
    return control


def _work_that_exists(solution: renewal.Solution) -> list[str]:
    """What does not exist, such as the size of a growing outbreak, is not worth a row."""
    if solution.method == "published":
        return []
    grows, unlimited = solution.reproduction_number - solution.error >= 1, unlimited_counts(solution.scenario)
    return ["mean_outbreak_size"] * (not grows) + [name for name in WORKLOAD if name.partition(".")[2] not in unlimited]


def rows_of_each(solution: renewal.Solution) -> list[int]:
    """How many quantities each experiment has. This is known before the theory has worked them out."""
    return [1, 1, len(_SIZES), 1, len(_EARLY), len(_work_that_exists(solution))]


def outbreak_experiments(solution: renewal.Solution, played: Scenario) -> Iterator[Experiment]:
    """Each as soon as its theory is known."""
    for names in (["reproduction_number"], ["growth_rate"], _SIZES):
        yield Experiment(played, theory_targets(solution, names))
    early, early_cases = _early_cases(solution, played)
    yield _control(solution, played, early, early_cases)
    yield early
    yield Experiment(played, theory_targets(solution, _work_that_exists(solution)))
