"""`heatmap`: working out a quantity over two keys, by either engine."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from branching import simulation, survey
from compare.heatmaps import Heatmap
from compare.simulated.trials import Score, Trials, check_engine, has_no_single_r, simulated_goal
from compare.surfaces import Surface
from renewal import solution
from renewal.questions.goals import Goal, Target
from renewal.questions.grids import MOST_SOLVES, GridSolver
from renewal.questions.sharing import one_crew
from renewal.results import reason_from
from scenarios import Absence, AnyScenario, InputError, Scenario, limits
from scenarios.distributions.laws import Array
from scenarios.errors import suggest
from scenarios.plain import Progress
from scenarios.seeds import choose_seed, derived_seed
from scenarios.varying.dropped import the_priors_on
from scenarios.varying.varied import Varied
from scenarios.workload import COUNTS, unlimited_counts

_POINTS, _SIMULATED_POINTS, _RUNS = 101, 9, 400
_OF_A_SURVEY = ("reproduction_number", "reduction", "detected_share", "quarantined_per_detected_case")
_Range = tuple[float, float] | None


def priors_set_aside(scenario: AnyScenario, found: Heatmap) -> list[str]:
    """A note of the priors that the axes and panels of a heatmap of `scenario` take the place of, if any."""
    axes = Varied(found.scenario, (found.x_key, found.y_key))
    names = [
        name
        for name in scenario.uncertainty
        if name not in found.scenario.uncertainty or (axes.displaces(name) and not axes.held_beside(name))
    ]
    return [f"The figure's axes or panels take the place of {the_priors_on(names)}."] if names else []


def default_axes(scenario: AnyScenario) -> tuple[str, str]:
    """The keys for isolation and for tracing that say most about a scenario.

    Parameters
    ----------
    scenario
        Of either kind.

    Returns
    -------
    tuple of str
        The two dotted names.
    """
    isolation, tracing, *_ = scenario.main_measures
    return isolation, tracing


def varied_by(
    scenario: AnyScenario,
    x: str | None,
    y: str | None,
    panels: Mapping[str, Sequence[object]] | None,
    request: "Request",
) -> Varied:
    """The keys of a heatmap: x, y and any panels."""
    usual = default_axes(scenario)
    for axis, given, default in zip("xy", (x, y), usual, strict=True):
        if not given and default in (x, y, *(panels or {})):
            raise InputError(
                f"{default} is the {axis} axis by default, so it would be varied twice. "
                f"Choose another key for that axis, with --{axis}."
            )
    axes = Varied.numbers(scenario, x or usual[0], y or usual[1], of=request.quantities, simulated=bool(request.runs))
    if panels and (len(panels) > 1 or not all(1 <= len(values) <= 12 for values in panels.values())):
        raise InputError("Panels take one key, other than x and y, with 1 to 12 values.")
    by_panel = Varied.over(scenario, panels or {})
    return Varied(scenario, axes.keys + by_panel.keys, by_panel.whole).without_clashes()


@dataclass(frozen=True)
class Request:
    """What a heatmap is to show, and by what means."""

    quantity: str
    goal: Goal
    method: str = "exact"
    runs: int | None = None  # None for the theory
    seed: int = 0
    most_solves: int = MOST_SOLVES
    slack: float = 1

    @classmethod
    def read(
        cls,
        scenario: AnyScenario,
        keys: Sequence[str | None],
        quantity: str | None = None,
        target: Target | None = None,
        engine: str = "theory",
        method: str = "exact",
        runs: int | None = None,
        seed: int | None = None,
    ) -> "Request":
        is_simulated, named = check_engine(engine, method, runs=runs, seed=seed), [key for key in keys if key]
        goal = simulated_goal(target, scenario, named) if is_simulated else Goal.read(target, scenario, method)
        quantity = quantity or (scenario.TREND if target is None and goal.is_control else goal.quantity)
        quantity = f"workload_per_case.{quantity}" if quantity in COUNTS else quantity
        offered = [name for name in solution.QUANTITIES if name != "generation_sizes"]
        if is_simulated:
            offered = list(simulation.NUMBERS if scenario.HAS_OUTBREAKS else survey.QUANTITIES)
        elif not scenario.HAS_OUTBREAKS:
            offered = list(_OF_A_SURVEY)
        if quantity not in offered:
            raise InputError(f"The {engine} engine has no quantity {quantity!r} to draw. {suggest(quantity, offered)}")
        if method == "published" and quantity not in solution.QUANTITIES[:3]:
            raise InputError(f"{quantity} cannot be drawn: {Absence.PUBLISHED_METHOD.reason()}.")
        count = quantity.partition(".")[2]
        reason = unlimited_counts(scenario).get(count) if isinstance(scenario, Scenario) else None
        if reason and f"{count.removesuffix('_days')}.duration" not in named:
            raise InputError(f"{quantity} cannot be drawn: {reason}.")
        if is_simulated and has_no_single_r(scenario, named) and quantity in solution.QUANTITIES[:3]:
            raise InputError(
                f"{quantity} cannot be drawn: {Absence.DEPENDS_ON_SIZE.reason()}. Draw control_probability."
            )
        if not is_simulated:
            return cls(quantity, goal, method)
        runs = _RUNS * (1 if scenario.HAS_OUTBREAKS else 100) if runs is None else runs
        return cls(quantity, goal, method, limits.whole_number("runs", runs, 1, limits.RUNS), choose_seed(seed))

    @property
    def level(self) -> float | None:
        """The value of the quantity itself at which the goal is just met, if it has one."""
        if self.goal.is_control and self.quantity in ("growth_rate", "reproduction_number"):
            return float(self.quantity == "reproduction_number")
        return self.goal.value if self.quantity == self.goal.quantity else None

    @property
    def quantities(self) -> tuple[str, ...]:
        if self.level is not None:
            return (self.quantity,)
        return tuple(dict.fromkeys((self.goal.quantities[-1], self.quantity)))


def _by_theory(blank: Heatmap, request: Request, progress: Progress | None) -> tuple[Heatmap, Exception | None]:
    """The heatmap; and the refusal, if that is all there is."""
    axes = {blank.x_key: blank.x, blank.y_key: blank.y}
    solver = GridSolver(
        blank.scenario, axes, request.quantities, request.method, request.most_solves, progress, request.slack
    )
    shown, goal = solver.grid(request.quantity), request.goal
    part = replace(blank, values=shown.values, error=shown.error, is_rough=shown.is_rough)
    if request.level is None:
        values = solver.grid(request.quantities[0]).values
        part = replace(part, scores=Surface(blank.x, blank.y, values if goal.is_control else goal.score(values)))
    if shown.refusal is not None:
        part = replace(part, beyond_theory=shown.beyond, beyond_reason=reason_from(shown.refusal))
    return part, shown.refusal if shown.beyond.all() else None


def _by_simulation(blank: Heatmap, request: Request, seed: int, progress: Progress | None) -> Heatmap:
    trials = Trials(blank.scenario, request.quantities, seed, None, progress)
    trials.planned, shape = blank.values.size, blank.values.shape
    places = product(blank.y.tolist(), blank.x.tolist())
    cells = [trials({blank.x_key: x, blank.y_key: y}, request.runs or _RUNS) for y, x in places]
    shown = np.array([(each.value, each.low, each.high) for each in (cell[request.quantity] for cell in cells)], float)
    error = float(np.nan_to_num(np.abs(shown - shown[:, :1])).max())
    part = replace(blank, values=shown[:, 0].reshape(shape), error=error, method="simulation", seed=request.seed)
    if request.level is not None:
        return part
    scores = np.reshape([Score.of(request.goal, cell).value for cell in cells], shape)
    return replace(part, scores=Surface(blank.x, blank.y, scores))


def _by_title(scenario: AnyScenario, panels: Mapping[str, Sequence[object]]) -> dict[str, AnyScenario]:
    by_title = {
        f"{scenario.describe(key).label}: {value}": scenario.replace({key: value})
        for key, values in panels.items()
        for value in values
    }
    # Panels must share their priors, though one that has the scenario's own value would keep more of them.
    by_panel = Varied.over(scenario, panels)
    gone = {
        f"uncertainty.{name}": None
        for name in scenario.uncertainty
        if by_panel.displaces(name) or any(name not in each.uncertainty for each in by_title.values())
    }
    return {title: each.replace(gone) if gone else each for title, each in by_title.items()}


def _unit_of(title: str, scenario: AnyScenario, panels: Iterable[str]) -> str:
    """What a panel's title lacks, if its value is a bare number of days."""
    numeric = [key for key in panels if scenario.describe(key).form in ("number", "delay") and title[-1].isdigit()]
    if any(scenario.number_kind(key).unit == "days" for key in numeric):
        return " day" if title.endswith((" 1", " 1.0")) else " days"
    return ""


def _axis(varied: Varied, key: str, given: _Range, points: int) -> Array:
    low, high = varied.range(key, given)
    values = np.linspace(low, high, points)
    return np.unique(np.round(values)) if varied.kind(key).unit == "count" else values


def solve_heatmap(
    scenario: AnyScenario,
    x: str | None = None,
    y: str | None = None,
    points: int | None = None,
    request: Request | None = None,
    ranges: tuple[_Range, _Range] = (None, None),
    panels: Mapping[str, Sequence[object]] | None = None,
    progress: Progress | None = None,
) -> Heatmap:
    """`heatmap` without its warnings, for callers that word those themselves."""
    request = request or Request.read(scenario, (x, y))
    x, y, *_ = varied_by(scenario, x, y, panels, request).keys
    usual = _SIMULATED_POINTS if request.runs else _POINTS
    points = limits.whole_number("points", usual if points is None else points, 2, limits.HEATMAP_POINTS)
    parts: list[Heatmap] = []
    refusals: list[Exception | None] = []
    with one_crew():
        for title, each in (_by_title(scenario, panels) if panels else {"": scenario}).items():
            xs, ys = (
                _axis(Varied(each, (x, y)), key, given, points) for key, given in zip((x, y), ranges, strict=True)
            )
            blank = Heatmap(
                x, y, xs, ys, request.quantity, np.empty((len(ys), len(xs))), None, each, request.method, title
            )
            target, unit = (request.goal.quantity, request.goal.value), _unit_of(title, each, panels or {})
            blank = replace(blank, target=target, level=request.level, _title_unit=unit)
            if request.runs:
                part, refusal = _by_simulation(blank, request, derived_seed(request.seed, len(parts)), progress), None
            else:
                part, refusal = _by_theory(blank, request, progress)
            parts.append(part)
            refusals.append(refusal)
    if all(refusals) and refusals[0]:
        raise refusals[0]
    reason = next((part.beyond_reason for part in parts if part.beyond_reason), None)
    return replace(parts[0], panels=tuple(parts), beyond_reason=reason) if panels else parts[0]


def heatmap(
    scenario: AnyScenario,
    x: str | None = None,
    y: str | None = None,
    points: int | None = None,
    method: str = "exact",
    *,
    x_range: tuple[float, float] | None = None,
    y_range: tuple[float, float] | None = None,
    panels: Mapping[str, Sequence[object]] | None = None,
    quantity: str | None = None,
    target: Target | None = None,
    engine: str = "theory",
    runs: int | None = None,
    seed: int | None = None,
    most_solves: int | None = None,
    progress: Progress | None = None,
) -> Heatmap:
    """The growth rate, or another quantity, over two numeric keys.

    Parameters
    ----------
    scenario
        Gives every other key.
    x, y
        The keys. By default, those of `default_axes`.
    points
        Per side. By default 101, or 9 by simulation.
    method
        "exact" or "published".
    x_range, y_range
        By default, those of `renewal.default_range`.
    panels
        A third key with its values, such as `{"isolation.delay": [0, 1, 2]}`.
    quantity
        Such as "control_probability" or "workload_per_case.tests". By default the target's, or r; for a survey, R.
    target
        Whose contour to draw, as for `threshold`.
    engine
        "theory", or "simulation" for any scenario.
    runs, seed
        For simulation: the runs in each cell, by default 400; and what makes it repeatable.
    most_solves
        Beyond one-step tracing the theory interpolates between about this many solves at most. By default 600.
    progress
        Called with the cells solved and the total so far planned.

    Returns
    -------
    Heatmap
        The values, which `plot` draws. Cells beyond the theory are marked.

    Raises
    ------
    InputError
        If two of the keys set the same thing, or a range, the quantity or the target is not allowed.
    UnsupportedError
        If every cell is beyond the theory.

    Examples
    --------
    >>> import compare, scenarios
    >>> compare.heatmap(scenarios.load("ferretti2020"), points=11).growth_rate.shape
    (11, 11)
    """
    request = Request.read(scenario, (x, y, *(panels or {})), quantity, target, engine, method, runs, seed)
    if most_solves is not None and request.runs:
        raise InputError("most_solves applies to the theory. Leave it out, and give points.")
    if most_solves is not None:
        request = replace(request, most_solves=limits.whole_number("most_solves", most_solves, 1, limits.SWEEP_CELLS))
    notes = tuple(varied_by(scenario, x, y, panels, request).warn().surprises())
    return replace(solve_heatmap(scenario, x, y, points, request, (x_range, y_range), panels, progress), notes=notes)
