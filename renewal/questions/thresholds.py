"""The theory's search for a threshold, at the stated values and over the priors.

R need not be monotone, so the whole range is scanned.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby, pairwise

import numpy as np
import scipy

from renewal import OverPriors, ranked, reason_from, solvable
from renewal.questions.emulation import FLOOR, LEVELS, over_draws, usual_draws
from renewal.questions.ranges import Range, Stretch, Threshold, search_range, threshold_from_scan
from renewal.questions.surface import VECTORISED, Solved, is_vectorised, refusal_of, solve_rows
from renewal.results import ConvergenceError
from scenarios import (
    Answer,
    AnyScenario,
    AnyVariations,
    Array,
    Goal,
    InputError,
    Progress,
    Target,
    Variations,
    Varied,
    cautions,
    helpers,
)

_KNOTS, _FINE = 9, 401  # values of the key at which draws are worked out; and between which their roots are sought


class Scan:
    """Where a figure for R is below 1 as one key varies, to within `precision` of the range.

    `solve` gives that figure at an array of values, and `in_scope` says cheaply whether the theory takes a value.
    Given `precisely`, `solve` is rough and slow: points are added only where R may near 1, and roots are polished.
    """

    def __init__(
        self,
        varied: Varied,
        between: Range,
        solve: Callable[[Array], Solved],
        in_scope: Callable[[float], bool],
        points: int,
        precision: float,
        precisely: Callable[[Array], Solved] | None = None,
    ) -> None:
        self.varied, self.between, self._solve, self._precisely = varied, between, solve, precisely
        (key,), (low, high) = varied.keys, between
        self.width, self._seen = (high - low) * precision, dict[float, tuple[float, float]]()
        # Denser towards the low end, where delays, windows and R0 do most of their work.
        spacing = np.linspace(0, 1, points) ** (1 if varied.kind(key).unit == "probability" else 2)
        grid = np.minimum(low + (high - low) * spacing, high).tolist()
        found = self._evaluate(grid)
        if precisely:
            grid = self._refined(grid, precisely)
        if found.beyond.any() and (edges := list(self._edges_of_scope(grid, in_scope))):
            self._evaluate(edges)
            grid = sorted({*grid, *edges})
        self.refusal = found.refusal
        runs = groupby(grid, key=lambda value: np.isnan(self.number(value)))
        grids = [list(values) for is_beyond, values in runs if not is_beyond]
        if all(len(grid) == 1 for grid in grids):
            found.whole()
        self.stretches: list[Stretch] = [
            {value: self.number(value) < 1 for value in sorted({*grid, *self._turning_points(grid)})} for grid in grids
        ]

    def _evaluate(self, values: list[float]) -> Solved:
        found = self._solve(np.array(values))
        self._seen |= zip(values, zip(found.value[0].tolist(), found.error[0].tolist(), strict=True), strict=True)
        return found

    def _refined(self, grid: list[float], precisely: Callable[[Array], Solved]) -> list[float]:
        """Halve, twice, each gap in which R bends enough to cross 1 unseen. Then settle what is too close to call."""
        for _ in range(2):
            excess, gaps = np.array([self._excess(value) for value in grid]), np.diff(grid)
            bends = np.pad(np.abs(np.diff(np.diff(excess) / gaps)), 1, "edge")
            may_hide = np.fmax(bends[1:], bends[:-1]) * gaps / 2 > np.minimum(*np.abs([excess[1:], excess[:-1]]))
            chosen = np.flatnonzero(may_hide & (excess[1:] * excess[:-1] > 0))
            if middles := [(grid[gap] + grid[gap + 1]) / 2 for gap in chosen]:
                self._evaluate(middles)
                grid = sorted([*grid, *middles])
        for value in (value for value in grid if abs(self._excess(value)) < self._seen[value][1]):
            if (found := precisely(np.array([value]))).refusal is None:
                self._seen[value] = found.value.item(), found.error.item()
        return grid

    def number(self, value: float) -> float:
        if value not in self._seen:
            self._evaluate([value]).whole()
        return self._seen[value][0]

    def _excess(self, value: float) -> float:
        return self.number(value) - 1

    @staticmethod
    def _edges_of_scope(grid: list[float], in_scope: Callable[[float], bool]) -> Iterator[float]:
        for (inside, first), (outside, second) in pairwise((value, in_scope(value)) for value in grid):
            if first != second:
                inside, outside = (inside, outside) if first else (outside, inside)
                for _ in range(30):
                    middle = (inside + outside) / 2
                    inside, outside = (middle, outside) if in_scope(middle) else (inside, middle)
                yield rounded if in_scope(rounded := round(inside, 7)) else inside

    def _turning_points(self, grid: list[float]) -> Iterator[float]:
        """Peaks and dips between grid points that come close enough to 1 to hide a pair of crossings."""
        excess, noise = np.array([self._excess(x) for x in grid]), 2 * max(self._seen[x][1] for x in grid)
        for i, here in enumerate(excess):
            near = slice(max(i - 1, 0), i + 2)
            sign, rise = np.sign(here), np.abs(excess[near] - here).max()
            if sign * here <= (sign * excess[near]).min() and max(noise, abs(here)) < rise:
                a, b = grid[near][0], grid[near][-1]
                options = {"xatol": max((b - a) / 200, self.width)}
                yield float(
                    scipy.optimize.minimize_scalar(
                        lambda x, s=sign: s * self._excess(x), bounds=(a, b), options=options
                    ).x
                )

    def _slope(self, root: float, a: float, b: float) -> float:
        """Between the nearest values on either side at which R is clearly not 1."""
        clear = [x for x, (number, error) in self._seen.items() if a < x < b and abs(number - 1) > 5 * error + 1e-6]
        left, right = max([a, *(x for x in clear if x < root)]), min([b, *(x for x in clear if x > root)])
        return (self.number(right) - self.number(left)) / (right - left) or 1e-300

    def _crossing(self, a: float, b: float) -> Answer:
        def excess(value: float) -> float:
            is_near = self._precisely and abs(self._excess(value)) < self._seen[value][1] / 2
            return 0.0 if is_near else self._excess(value)

        root = float(scipy.optimize.brentq(excess, a, b, xtol=self.width))
        slope, miss, error = self._slope(root, a, b), self._excess(root), self._seen[root][1]
        for _ in range(4):
            if self._precisely is None or (found := self._precisely(np.array([root]))).refusal:
                break
            miss, error = found.value.item() - 1, found.error.item()
            root = float(np.clip(root - miss / slope, a, b))
            if abs(miss) < 2 * error:
                break
        return Answer(root, min((error + abs(miss) / 2) / abs(slope) + self.width, self.between[1] - self.between[0]))

    def range_of(self, goal: Goal) -> Range:
        """The lowest and the highest values of the goal's quantity so far."""
        values = [goal.judged.value_at(score) for score, _ in self._seen.values() if not np.isnan(score)]
        return min(values), max(values)

    def threshold(self, goal: Goal, method: str, figures: str, confidence: float | None = None) -> Threshold:
        """`figures` says what was found, in case there is no crossing."""
        found = threshold_from_scan(
            self.varied, self.between, goal, method, self.stretches, self._crossing, figures, confidence
        )
        return replace(
            found,
            number_range=self.range_of(goal),
            beyond_reason=reason_from(self.refusal) if self.refusal else None,
            warnings=found.warnings + cautions.of_queues(self.varied.scenario),
        )


class _Curves:
    """R against the key of a scan, in each draw: as the stated values give it, times a ratio found at a few knots."""

    def __init__(
        self, scan: Scan, draws: AnyVariations, method: str, levels: Sequence[float], progress: Progress | None
    ) -> None:
        self.scanned = np.array([value for stretch in scan.stretches for value in stretch])
        stated = np.array([scan.number(value) for value in self.scanned])
        knots = np.unique(np.linspace(0, len(stated) - 1, _KNOTS).round().astype(int))
        places = {scan.varied.keys[0]: self.scanned[knots]}
        found = over_draws(draws, stated[knots], places, levels=levels, method=method, progress=progress)
        ratios = (found.value[0] + FLOOR) / (stated[knots] + FLOOR)
        self._stated = scipy.interpolate.PchipInterpolator(self.scanned, stated)
        self._ratios = scipy.interpolate.PchipInterpolator(self.scanned[knots], ratios, axis=1)
        self.error = float(np.median(found.error[0][:, np.abs(stated[knots] - 1).argmin()]))

    def at(self, values: Array) -> Array:
        """[draw, value]."""
        return np.asarray(self._ratios(values) * (self._stated(values) + FLOOR) - FLOOR)


def _scores(
    scenario: AnyScenario,
    key: str,
    goal: Goal,
    method: str,
    progress: Progress | None,
    values: Array,
    tolerance: float | None = None,
) -> Solved:
    report = progress if len(values) > 1 else None
    return solve_rows(Variations(scenario, {key: values}), goal.quantities, method, tolerance, report).scores(goal)


def _scan(
    scenario: AnyScenario, varied: Varied, between: Range | None, goal: Goal, method: str, progress: Progress | None
) -> Scan:
    """At the stated values, with as many points as the solver can afford."""
    if (key := varied.keys[0]).endswith(("outbreak.index_cases", ".capacity")):
        raise InputError(
            f"{key} is a whole number, which the theory does not search. Use threshold with --engine simulation."
        )
    between = search_range(varied, between)
    scores = partial(_scores, scenario, key, goal, method, progress)

    def in_scope(value: float) -> bool:
        return not refusal_of(Variations(scenario, {key: np.array([value])}), method)

    if goal.quantity in VECTORISED and is_vectorised(Variations(scenario, {key: np.linspace(*between, 5)}), method):
        return Scan(varied, between, scores, in_scope, 129, 1e-9)
    if not scenario.HAS_OUTBREAKS:
        return Scan(varied, between, scores, in_scope, 21, 1e-6)

    def rough(values: Array) -> Solved:
        """A sharp edge can keep one value from the usual tolerance. Its larger error is carried into the answer."""
        found = scores(values, tolerance=5e-3 if goal.quantity in VECTORISED else 1e-2)
        return scores(values, tolerance=2e-2) if isinstance(found.refusal, ConvergenceError) else found

    return Scan(varied, between, rough, in_scope, 9, 1e-6, precisely=scores)


def _around(found: Threshold, stretches: Sequence[Stretch]) -> Range:
    """The part of the range that the theory covers, and in which this is the only crossing."""
    if found.threshold is None:
        widest = max(stretches, key=lambda stretch: max(stretch) - min(stretch))
        return min(widest), max(widest)
    own = next(stretch for stretch in stretches if min(stretch) <= found.threshold <= max(stretch))
    middles = [(other + found.threshold) / 2 for other in found.crossings]
    low = max([min(own), *(middle for middle in middles if middle < found.threshold)])
    return low, min([max(own), *(middle for middle in middles if middle > found.threshold)])


def _threshold_over_priors(scenario: AnyScenario, scan: Scan, found: Threshold) -> OverPriors:
    """Each draw's threshold is where its R first reaches 1, coming from the end at which R is lower."""
    curves = _Curves(scan, usual_draws(scenario), found.method, LEVELS, None)
    values = np.linspace(*_around(found, scan.stretches), _FINE)
    numbers = curves.at(values)
    side = found.controlled or ("above" if np.median(numbers[:, -1]) <= np.median(numbers[:, 0]) else "below")
    values, numbers = (values[::-1], numbers[:, ::-1]) if side == "above" else (values, numbers)
    is_never, is_always = numbers[:, 0] >= 1, np.all(numbers < 1, axis=1)
    roots = np.array([np.interp(1, own, values) for own in np.maximum.accumulate(numbers, axis=1)])
    hardest = np.inf if side == "above" else -np.inf
    median, low, high = ranked(np.select([is_never, is_always], [hardest, -hardest], roots))
    return OverPriors(
        median,
        low,
        high,
        draws=len(roots),
        error=curves.error,
        controlled=side,
        share_always=float(is_always.mean()),
        share_never=float(is_never.mean()),
    )


def threshold(
    scenario: AnyScenario,
    key: str | None = None,
    between: tuple[float, float] | None = None,
    method: str = "exact",
    *,
    target: Target | None = None,
    progress: Progress | None = None,
    warn: bool = True,
) -> Threshold:
    """Find the values of one numeric key that give R < 1. R need not be monotone, so all of a range is scanned.

    Parameters
    ----------
    scenario
        Gives every other key.
    key
        The key to vary. By default the success of tracing: by hand if the scenario has that, and otherwise by app.
        For a survey scenario, app uptake. A delay becomes a fixed number of days; vary its `.mean` to keep its spread.
        If a change sets it, the value after the last such change is varied.
    between
        The range to scan. By default that of `default_range`, or 0 to 50 for R0.
    method
        "exact" or "published".
    target
        In place of R < 1: any quantity of the theory with its value, such as `("control_probability", 0.9)`.
    progress
        Called with the points done and the total.
    warn
        Whether to issue warnings about the key. The result's `warnings` hold them in any case.

    Returns
    -------
    Threshold
        The threshold and the ranges of control, or the reason that the range has no threshold.

    Raises
    ------
    InputError
        If the key is not numeric, or the range or the target is not allowed.
    UnsupportedError
        If the whole range is beyond the theory.

    Examples
    --------
    >>> import renewal, scenarios
    >>> found = renewal.threshold(scenarios.load("hellewell2020"), "tracing.manual.success")
    >>> found.controlled, round(found.threshold, 2)
    ('above', 0.68)
    """
    key = scenario.lasting_key(key or scenario.main_measures[1])
    goal = Goal.read(target, lambda name: solvable(scenario, name, method, [key]))
    varied = Varied.numbers(scenario, key, of=goal.quantities)
    if warn:
        varied.warn()

    with helpers():
        scan = _scan(scenario, varied, between, goal, method, progress)
        lowest, highest = (f"{end:.3f}" for end in scan.range_of(goal))
        figures = f"is {lowest} throughout" if lowest == highest else f"lies between {lowest} and {highest}"
        found = scan.threshold(goal, method, f"{goal.judged.quantity.noun} {figures}")
    if goal.is_control and not all(map(varied.displaces, scenario.uncertainty)):
        found = replace(found, _over_priors=partial(_threshold_over_priors, scenario, scan, found))
    return replace(found, _scenario=scenario if goal.is_control else None)


def needed_over(
    draws: AnyVariations, key: str, confidence: float, between: Range | None, method: str, progress: Progress | None
) -> Threshold:
    """Where the R that this share of the draws stay below is under 1."""
    varied = Varied.numbers(draws.base, key).warn()
    with helpers():
        stated = _scan(draws.base, varied, between, Goal(), method, progress)
        curves = _Curves(stated, draws, method, [confidence], progress)

    def is_covered(value: float) -> bool:
        return any(min(stretch) <= value <= max(stretch) for stretch in stated.stretches)

    def quantiles(values: Array) -> Solved:
        is_beyond = ~np.array([*map(is_covered, values)])
        numbers = np.where(is_beyond, np.nan, np.quantile(curves.at(values), confidence, axis=0))
        return Solved(
            numbers[None],
            np.zeros((1, len(values))),
            beyond=is_beyond,
            refusal=stated.refusal if is_beyond.any() else None,
        )

    scan = Scan(varied, stated.between, quantiles, is_covered, 33, 1e-6)
    shares = np.mean(curves.at(curves.scanned) < 1, axis=0)
    bound = f"at least {shares.min():.1%}" if scan.range_of(Goal())[1] < 1 else f"at most {shares.max():.1%}"
    found = scan.threshold(Goal(), method, f"R is below 1 in {bound} of draws", confidence)
    # The scan's error leaves out that of the draws, which is far larger.
    return replace(found, error=None, set_aside=tuple(filter(varied.displaces, draws.columns)))
