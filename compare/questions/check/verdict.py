"""Theory beside simulation for one quantity, and the verdict over several.

Runs that are already made, as those of a sweep or of somebody else's simulator, stop at the scenario's own caps, of
which the theory has none. And their agreement counts only if leaving out one of its measures would have been noticed.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Literal, TypeAlias

import numpy as np

import renewal
from scenarios import (
    CONTROL,
    GENERATION_SIZE,
    About,
    Absence,
    Answer,
    Axes,
    DataFrame,
    Estimate,
    InputError,
    Quantity,
    Reason,
    Result,
    Scenario,
    Unit,
    absent,
    as_plain,
    data_frame,
    described,
    find,
    in_a_list,
)

Verdict: TypeAlias = Literal["agree", "disagree", "inconclusive"]

FALSE_ALARM_RATE = 0.01  # the most often that a correct simulator is told `disagree`
_FEWEST_RUNS = 30  # below this, intervals are not trusted far enough into their tails
_NEAR_ZERO = 1e-3  # the tolerance where the theory is 0, of which no percentage can be met
_LIKELY_MISS = 2  # standard errors, which a correct simulator's estimate is seldom beyond
_ROUNDING = 1e-12  # a relative standard error below this comes from arithmetic, not from chance

# The share of runs that adequate caps may still stop before they die out.
CAP_ALLOWANCE = 1e-3
LARGEST_CAP = 2_000_000


@dataclass(frozen=True)
class Tolerances:
    """How close is close enough for `agree`.

    Parameters
    ----------
    relative
        On R and on counts, as a share of the theory's value.
    growth_rate
        On r, per day.
    probability
        On a probability.

    Raises
    ------
    InputError
        If one is not above 0.
    """

    relative: float = 0.02
    growth_rate: float = 0.005
    probability: float = 0.02

    def __post_init__(self) -> None:
        for name, value in asdict(self).items():
            if not 0 < value < np.inf:
                raise InputError(f"The {name} tolerance is {value}. Give a number above 0, such as 0.02.")

    def around(self, quantity: str, theory: float) -> float:
        """The tolerance for one comparison.

        Parameters
        ----------
        quantity
            Its name.
        theory
            The theory's value.

        Returns
        -------
        float
            How far to either side the simulated interval may reach.
        """
        unit = known.unit if (known := find(quantity)) else Unit.AMOUNT
        if unit in (Unit.AMOUNT, Unit.DAYS):
            return self.relative * theory if theory > 1e-9 else _NEAR_ZERO
        return self.growth_rate if unit is Unit.PER_DAY else self.probability


@dataclass(frozen=True)
class Comparison(Result):
    """One row of a check. `low` and `high` allow for the number of comparisons, so are wider than 95%."""

    _DERIVED = ("z",)

    quantity: str
    verdict: Verdict | Literal["skipped"]  # where there is nothing to compare
    theory: float | None = None
    theory_error: float | None = None
    simulated: float | None = None
    low: float | None = None
    high: float | None = None
    se: float | None = None
    tolerance: float | None = None
    runs: int = 0
    reason: Reason | None = None

    @property
    def subject(self) -> str:
        """The row's quantity, for a sentence."""
        return known.noun if (known := find(self.quantity)) else self.quantity

    @property
    def z(self) -> float | None:
        """The difference in standard errors, or None for a count that is the same in every run."""
        if self.theory is None or self.simulated is None or not self.se or self.se < _ROUNDING * abs(self.simulated):
            return None
        return (self.simulated - self.theory) / self.se

    @property
    def cause(self) -> Absence | None:
        """Why it is not `agree`, for code to test."""
        return self.reason.cause if self.reason else None


def gain_to_fit(row: Comparison, spare: float) -> float:
    """The factor in runs that would fit the interval inside the tolerance, if it missed by `spare` standard errors."""
    if row.low is None or row.high is None:
        return 0.0
    room = max((row.tolerance or 0) - (row.theory_error or 0), 1e-12)
    return (((row.high - row.low) / 2 + spare * (row.se or 0)) / room) ** 2


def _runs_to_settle(rows: Iterable[Comparison]) -> str:
    too_wide = [row for row in rows if row.cause is Absence.INTERVAL_TOO_WIDE]
    if not too_wide:
        return ""
    gain = max(2, *(gain_to_fit(row, _LIKELY_MISS) for row in too_wide))
    return f" About {float(f'{np.ceil(gain):.2g}'):,.0f} times as many runs should make the intervals narrow enough."


def judge(
    quantity: str, target: Answer, found: Estimate, confidence: float, tolerances: Tolerances, shortfall: float = 0.0
) -> Comparison:
    """`shortfall` is how far below the theory a correct simulation may fall, because its runs stop at a cap."""
    if target.value is None:
        return Comparison(quantity, "skipped", simulated=found.value, runs=found.runs, reason=target.reason)
    theory, error = target.value, target.error + shortfall
    tolerance = tolerances.around(quantity, theory)
    if found.value is None or found.se is None:
        return Comparison(quantity, "inconclusive", theory, error, tolerance=tolerance, reason=found.reason)
    low, high = found.interval(confidence)
    verdict: Verdict = "inconclusive"
    reason: Reason | None = (Absence.INTERVAL_TOO_WIDE if error < tolerance else Absence.THEORY_TOO_ROUGH).reason()
    if found.runs < _FEWEST_RUNS:
        reason = Absence.TOO_FEW_TO_JUDGE.reason(runs=_FEWEST_RUNS)
    elif high < theory - error or low > theory + target.error:
        verdict, reason = "disagree", Absence.EXCLUDES_THEORY.reason()
    elif theory - tolerance + target.error <= low and high <= theory + tolerance - error:
        verdict, reason = "agree", None
    return Comparison(quantity, verdict, theory, error, found.value, low, high, found.se, tolerance, found.runs, reason)


def overall(comparisons: Iterable[Comparison]) -> Verdict:
    verdicts = {row.verdict for row in comparisons} - {"skipped"}
    return "disagree" if "disagree" in verdicts else "agree" if verdicts == {"agree"} else "inconclusive"


@dataclass(frozen=True, repr=False)
class Check(Result):
    """Whether a simulation agrees with the theory.

    Attributes
    ----------
    checks
        A row per quantity, with its `theory`, `simulated`, `low`, `high`, `verdict` and `reason`.
    method
        The theory's method.
    confidence
        That of each interval. It is above 95%, to allow for the number of comparisons.
    seed, cases_simulated
        What repeats our own simulation, and the work that it took.
    diagnosis
        A known cause of disagreement, if there is one.
    warnings
        Of settings that will not act as expected. The command prints the same.
    ignored_columns
        Those of a table of runs that played no part, as identifiers, text or constants.
    """

    _DERIVED = ("verdict", "explanation", "false_alarm_rate")
    _IS_A_TABLE = True
    false_alarm_rate = FALSE_ALARM_RATE

    checks: tuple[Comparison, ...]
    method: str
    confidence: float
    seed: int | None = None
    cases_simulated: int = 0
    diagnosis: str = ""
    warnings: tuple[str, ...] = ()
    ignored_columns: tuple[str, ...] = ()

    @property
    def verdict(self) -> Verdict:
        """The verdict over all rows."""
        return overall(self.checks)

    @property
    def explanation(self) -> str:
        """The verdict in words, with what to supply if it is inconclusive."""
        if not self.ignored_columns:
            return self._finding
        return f"{self._finding} Columns ignored, as identifiers, text or constants: {', '.join(self.ignored_columns)}."

    @property
    def _finding(self) -> str:
        rows = [row for row in self.checks if row.verdict == self.verdict]
        if self.verdict == "agree":
            skipped = "; ".join(row.subject for row in self.checks if row.verdict == "skipped")
            count = "the one quantity" if len(rows) == 1 else f"all {len(rows)} quantities"
            left_out = f" Not compared, as it is out of reach: {skipped}." if skipped else ""
            return f"Theory and simulation agree on {count} compared, within the tolerances.{left_out}"
        if self.verdict == "inconclusive":
            by_reason = {row.reason: [r.subject for r in rows if r.reason == row.reason] for row in rows}
            left_open = " ".join(f"For {in_a_list(names)}: {reason}." for reason, names in by_reason.items())
            missing = (left_open or "Nothing was judged.") + _runs_to_settle(rows)
            return f"Nothing contradicts the theory, but agreement is not shown. {missing}"
        gaps = "; ".join(
            (
                f"{row.subject} is {row.theory:.4g} in theory but {row.simulated:.4g} "
                f"({row.low:.4g} to {row.high:.4g}) simulated"
            )
            for row in rows[:2]
        )
        return f"Theory and simulation disagree: {gaps}. {self.diagnosis}".strip()

    def to_frame(self) -> DataFrame:
        """The rows as a table.

        Returns
        -------
        pandas.DataFrame
            A row per quantity.
        """
        return data_frame(as_plain(self.checks))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each simulated interval against the theory, in units of its tolerance.

        Parameters
        ----------
        ax
            Where to draw. By default, a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            What was drawn on.
        """
        from compare.present.plots.results import plot_check

        return plot_check(self, ax)

    def __repr__(self) -> str:
        return f"Check({self.verdict!r}: {self.explanation})"


def case_cap_needed(solution: renewal.Solution) -> float:
    """A cap past which an outbreak hardly ever dies out. Sizes of those that do fall off on a scale 2σ²/(R − 1)²."""
    scenario, number = solution.scenario, solution.reproduction_number
    dispersion = min(setting.dispersion for setting in scenario.resolved_settings())
    first = max(solution.generation_sizes[1], number, 1)
    distance = max(abs(number - 1), 1e-9)
    variance = max(number, 1) + number * first / dispersion
    return 10 * variance / distance**2 + 5 * scenario.outbreak.lines * (1 + first / distance)


def under_caps(target: Answer, solution: renewal.Solution) -> Answer:
    """Eventual extinction, as a target for runs that stop at the scenario's own caps."""
    if target.value is None:
        return target
    outbreak, rate, needed = solution.scenario.outbreak, solution.growth_rate, case_cap_needed(solution)
    lingering = 0.0 if rate is None else outbreak.lines * np.exp(-abs(rate) * outbreak.max_days)
    if needed <= outbreak.max_cases and lingering <= 10 * CAP_ALLOWANCE:
        return Answer(target.value, target.error + CAP_ALLOWANCE)
    return (
        absent(Absence.NEAR_THRESHOLD)
        if needed > LARGEST_CAP
        else absent(Absence.CAPS_INTERFERE, cases=int(needed) + 1)
    )


def judge_runs(
    solution: renewal.AnySolution,
    targets: Mapping[Quantity, Answer],
    estimate_of: Callable[[Quantity], Estimate],
    confidence: float,
    tolerances: Tolerances,
) -> list[Comparison]:
    """A row for each of the solution's answers in `targets`."""
    if CONTROL in targets and isinstance(solution, renewal.Solution):
        targets = {**targets, CONTROL: under_caps(targets[CONTROL], solution)}
    return [judge(name, target, estimate_of(name), confidence, tolerances) for name, target in targets.items()]


def _left_out(scenario: Scenario) -> Iterator[tuple[str, Scenario]]:
    """Each measure, with the scenario that lacks it."""
    if scenario.intervenes:
        yield "isolation", scenario.without_interventions()
    measures: dict[str, tuple[object, dict[str, object]]] = {  # whether each is taken, and the keys that remove it
        "tracing": (scenario.traces, {"tracing.manual.sharing": 0, "tracing.digital.success": 0}),
        "backward tracing": (scenario.traits.traces_back, {"tracing.backward": False}),
        "screening": (scenario.screens, {"screening.coverage": 0}),
        "ring vaccination": (scenario.vaccination.ring, {"vaccination.ring": 0}),
        "post-exposure vaccination": (scenario.vaccination.post_exposure, {"vaccination.post_exposure": 0}),
    }
    yield from ((measure, scenario.replace(removal)) for measure, (is_taken, removal) in measures.items() if is_taken)


def _would_notice(rows: Sequence[Comparison], without: renewal.Solution, by_interval: bool) -> bool:
    """Whether any row's interval, or else just its theory, excludes the value without the measure."""
    others = without.answers(described(row.quantity) for row in rows)
    for row, other in zip(rows, others.values(), strict=True):
        low, high = (row.low, row.high) if by_interval else (row.theory, row.theory)
        if other.value is not None and low is not None and high is not None:
            margin = other.error + (0 if by_interval else row.theory_error or 0)
            if not low - margin <= other.value <= high + margin:
                return True
    return False


def untested_measures(
    solution: renewal.AnySolution, rows: Sequence[Comparison], tolerances: Tolerances, wanted: str
) -> list[Comparison]:
    """An inconclusive row for the first measure that `rows` say nothing about. `wanted` is what would."""
    # An interval that is too wide to agree is still evidence against a measure's absence.
    too_wide = [row for row in rows if row.cause is Absence.INTERVAL_TOO_WIDE]
    agreed = [row for row in rows if row.verdict == "agree"]
    # R and its kin bound every measure's effect by themselves.
    is_settled = any(described(row.quantity).about is About.LIMIT or row.verdict == "disagree" for row in rows)
    if is_settled or not agreed or not isinstance(solution, renewal.Solution):
        return []
    for measure, scenario in _left_out(solution.scenario):
        without = renewal.solve(scenario, solution.method)
        effect = abs(without.reproduction_number - solution.reproduction_number)
        if effect <= without.error + solution.error:
            continue
        # Index cases are never traced forward, so their infectees cannot show whether anyone is.
        telling = [row for row in agreed + too_wide if measure != "tracing" or row.quantity != GENERATION_SIZE[1]]
        if not _would_notice(telling, without, effect > tolerances.relative * solution.reproduction_number):
            return [Comparison(measure, "inconclusive", reason=Absence.UNTESTED.reason(measure=measure, wanted=wanted))]
    return []
