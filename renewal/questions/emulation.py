"""R for many draws from the priors, from a few solves: the engine of every answer that allows for the priors.

A table has a row for each draw, and a column for each *place*, which sets other keys, such as the one that a threshold
varies. A draw's R is the stated values' R at that place, times its R0 over theirs, times a factor that changes slowly
with the other priors. The log of that factor is kriged, and so is the log of the generation time, log R / r. Each round
solves the draws that decide the answer, so the fit is tried on solves that it has not seen, just where it matters.

Without backward tracing the factor depends on neither R0 nor k. Solving stops when, for two rounds running, the fit
foretells the new solves to 1% in R and 3% in the generation time, and those misses count in the stated error. If that
takes over 160 solves, up to 1,000 draws are solved one by one; more are refused. The one-step kernel solves every draw.
"""

from collections.abc import Mapping, Sequence
from typing import cast

import numpy as np

from renewal import ConvergenceError, infectiousness, solve
from renewal.questions.kriging import Kriging, spread_out, usual_settings
from renewal.questions.surface import Solved, is_vectorised, rough_tolerance, solve_rows, solve_together
from scenarios import (
    AnyScenario,
    AnyVariations,
    Array,
    Goal,
    Meter,
    Progress,
    Quantity,
    R,
    Scenario,
    Variations,
    Varied,
    draw_from_priors,
    helpers,
)

LEVELS = (0.025, 0.5, 0.975)
_R0, _USUAL_DRAWS = "disease.r0", 1_000
# Of one solve among many, whose bound is far above its true error; of any other; and of the kernel's.
_ROUGH_TOLERANCE, _TOLERANCE, _ONE_STEP_TOLERANCE = 1e-2, 2e-3, 1e-4
_GOALS = np.array([0.01, 0.03])  # the most that a fresh solve may be missed by, in log R and in the time's log
_FAR = 5  # where only the side of 1 matters, a miss may be this many times less than log R
_BATCH, _ROUNDS_TO_PASS, _CANDIDATES = 4, 2, 400
_FEW, _MOST_SOLVES, _MOST_ONE_BY_ONE = 24, 160, 1_000  # cells
_NEAR_ONE = 0.01  # in log R; nearer, log R / r is a ratio of two small numbers
FLOOR = 0.1  # added to R over places, at some of which it may be 0


def check_priors(scenario: AnyScenario) -> Varied:
    """Refuse priors that contradict the scenario, counting an R0 or a doubling time that it only implies."""
    implied = {}
    unset = {name for name in scenario.uncertainty if scenario.get(name) is None}
    if unset & {"disease.r0", "disease.doubling_time"}:
        uncontrolled = infectiousness(scenario)
        implied = {"disease.r0": uncontrolled.r0, "disease.doubling_time": uncontrolled.doubling_time or np.inf}
    return Varied.by_priors(scenario, implied)


def usual_draws(scenario: AnyScenario) -> AnyVariations:
    """For an answer that takes no seed. They are spread evenly over each prior, so that luck matters little."""
    check_priors(scenario)
    return draw_from_priors(scenario, _USUAL_DRAWS, 0, evenly=True)


def _scaled(columns: Sequence[Array], rows: int) -> Array:
    """[row, column], each from 0 to 1."""
    table = np.reshape(columns, (len(columns), rows)).T
    return np.asarray((table - table.min(axis=0)) / np.maximum(np.ptp(table, axis=0), 1e-300))


def _rows_at(draws: AnyVariations, places: Mapping[str, Array], cells: Array) -> AnyVariations:
    """The scenarios of some cells [cell, (draw, place)]."""
    at_places = {key: values[cells[:, 1]] for key, values in places.items()}
    return Variations(draws.base, {**draws.rows(cells[:, 0]).columns, **at_places})


class _Emulator:
    """Solves R, and perhaps r, at some cells of the table, and foretells the rest. `stated` is R at each place."""

    def __init__(
        self,
        draws: AnyVariations,
        places: Mapping[str, Array],
        stated: Array,
        quantities: tuple[Quantity, ...],
        progress: Progress | None,
    ) -> None:
        base, self.shape = draws.base, (len(draws), len(stated))
        self.draws, self.places, self.quantities, self.meter = draws, places, quantities, Meter(progress)
        self.floor, self.random = FLOOR if places else 0.0, np.random.default_rng(0)
        self.stated, self.r0_ratios = stated + self.floor, np.ones(len(draws))
        without_effect = set(base.keys_beside_r)
        if _R0 in draws.columns and base.lasting_key(_R0) == _R0:
            self.r0_ratios = draws.columns[_R0] / (solve(base).r0 or 1)
            without_effect |= set() if base.last_phase.get("tracing.backward") else {_R0}
        if not base.last_phase.get("tracing.backward"):
            without_effect |= {key for key in draws.columns if key.endswith(".dispersion")}
        self.inputs = [  # durations and the like act by their ratios
            np.log(drawn) if drawn.min() > 0 and base.number_kind(key).unit != "probability" else drawn
            for key, drawn in draws.columns.items()
            if key not in without_effect
        ]
        self.of_places = _scaled(list(places.values()), len(stated))
        self.cells, self.values = np.zeros((0, 2), int), np.zeros((len(quantities), 0))
        self.solver_error, self.settings = np.zeros(len(quantities)), dict[int, Array]()

    def _solve(self, cells: Array) -> Array:
        """[quantity, cell]."""
        found = solve_rows(_rows_at(self.draws, self.places, cells), self.quantities, "exact", _ROUGH_TOLERANCE).whole()
        self.cells, self.values = np.vstack([self.cells, cells]), np.hstack([self.values, found.value])
        self.solver_error = np.fmax(self.solver_error, np.nan_to_num(found.error).max(axis=1))
        self.meter.add(len(cells))
        return np.asarray(found.value)

    def _logs(self, cells: Array, values: Array) -> Array:
        """[quantity, cell]: what is kriged, from R and r. It is NaN where r says nothing, and infinite if R is 0."""
        with np.errstate(divide="ignore", invalid="ignore"):
            factors = np.log((values[0] / self.r0_ratios[cells[:, 0]] + self.floor) / self.stated[cells[:, 1]])
            times = np.nan_to_num(np.log(np.log(values[0]) / values[1:]), nan=np.inf, posinf=np.inf, neginf=np.inf)
            says_nothing = (np.abs(np.log(values[0])) < _NEAR_ONE) | (np.isnan(values[1:]) & (values[0] < 1))
            return np.vstack([factors, np.where(says_nothing, np.nan, times)])

    def _points(self, inputs: Sequence[Array], cells: Array) -> Array:
        return np.hstack([_scaled(inputs, self.shape[0])[cells[:, 0]], self.of_places[cells[:, 1]]])

    def _kriged(self, inputs: Sequence[Array], logs: Array) -> tuple[Kriging, Array]:
        """The fit to the solved cells, and its table."""
        is_used, priors = np.isfinite(logs), len(inputs)
        settings = self.settings.get(priors, usual_settings(len(self.places), priors))
        fitted = Kriging(self._points(inputs, self.cells[is_used]), logs[is_used], settings, priors).tuned()
        self.settings[priors] = fitted.settings
        return fitted, fitted.at_pairs(_scaled(inputs, self.shape[0]), self.of_places)

    def _foretold(self, logs: Array) -> tuple[Kriging, Array]:
        """The fit for R, and the tables [quantity, draw, place]."""
        fitted, factors = self._kriged(self.inputs, logs[0])
        tables = [self.r0_ratios[:, None] * np.maximum(self.stated * np.exp(factors) - self.floor, 0)]
        for times in logs[1:]:  # faster growth favours shorter generations
            tables.append(np.log(tables[0]) / np.exp(self._kriged([*self.inputs, np.log(tables[0][:, 0])], times)[1]))
        foretold = np.array(tables)
        for rates, solved in zip(foretold[1:], self.values[1:], strict=True):
            # Where a decline hangs on a far tail there is no r, and none is claimed for any steeper one.
            rates[rates <= rates[*self.cells[np.isnan(solved)].T].max(initial=-np.inf)] = np.nan
        foretold[:, *self.cells.T] = self.values
        return fitted, foretold

    def _deciding(self, numbers: Array, levels: Sequence[float], is_open: Array) -> Array:
        """For each level, the open draw nearest to that quantile, at a place where that is near 1; or else to 1."""
        cells = []
        for wanted in np.quantile(numbers, levels, axis=0) if levels else np.ones((2, 1)):
            place = int(self.random.choice(np.argsort(np.abs(wanted - 1))[: 1 + len(wanted) // 30]))
            draw = int(np.argmin(np.where(is_open[:, place], np.abs(numbers[:, place] - wanted[place]), np.inf)))
            if is_open[draw, place]:
                cells.append((draw, place))
                is_open[draw, place] = False
        return np.array(cells, int).reshape(-1, 2)

    def _some_open(self, is_open: Array) -> Array:
        drawn = np.unique(self.random.integers(self.shape, size=(_CANDIDATES, 2)), axis=0)
        return np.asarray(drawn[is_open[*drawn.T]])

    def emulate(self, levels: Sequence[float]) -> Solved | None:
        """None if R is ever 0, or the fit is still poor when the solves run out."""
        if not self.inputs and self.quantities == (R,):
            exact = np.outer(self.r0_ratios, self.stated - self.floor)
            return Solved(exact[None], _TOLERANCE * exact[None])
        is_open, misses, passes = np.ones(self.shape, bool), list[Array](), 0
        candidates = self._some_open(is_open)
        points = self._points(self.inputs or [self.r0_ratios], candidates)
        self._solve(candidates[spread_out(points, 2 * points.shape[1] + 2)])
        while len(self.cells) < min(_MOST_SOLVES, is_open.size - 2 * _BATCH):
            logs = self._logs(self.cells, self.values)
            if np.isinf(logs).any() or np.isnan(logs).all(axis=1).any():
                return None
            fitted, tables = self._foretold(logs)
            if passes == _ROUNDS_TO_PASS:
                return self._with_errors(tables, np.hstack(misses[-passes:]).max(axis=1, initial=0))
            is_open[*self.cells.T] = False
            fresh, candidates = self._deciding(tables[0], levels, is_open), self._some_open(is_open)
            least_sure = fitted.doubt(self._points(self.inputs, candidates), _BATCH - min(len(fresh), _BATCH - 1))[1]
            found = self._solve(np.vstack([fresh, candidates[least_sure]]))[:, : len(fresh)]
            misses.append(np.nan_to_num(np.abs(self._logs(fresh, found) - self._logs(fresh, tables[:, *fresh.T]))))
            only_the_side = self.places or not levels
            leeway = np.abs(np.log(found[0] + 1e-9)) / _FAR if only_the_side else 0
            passes = passes + 1 if np.all(misses[-1] <= np.maximum(_GOALS[: len(logs), None], leeway)) else 0
        return None

    def _with_errors(self, tables: Array, misses: Array) -> Solved:
        """An error in log R is one in r of that much for each generation."""
        errors = [(tables[0] + self.floor) * np.expm1(misses[0])]
        for rates in tables[1:]:
            errors.append(np.abs(rates) * misses[1] + misses[0] * np.nanmedian(rates / np.log(tables[0] + 1e-300)))
        return Solved(tables, errors + self.solver_error[:, None, None])


def over_draws(
    draws: AnyVariations,
    stated: Array,
    places: Mapping[str, Array] | None = None,
    *,
    quantities: tuple[Quantity, ...] = (R,),
    levels: Sequence[float] = LEVELS,
    method: str = "exact",
    progress: Progress | None = None,
) -> Solved:
    """[quantity, draw, place]: R, and r if that follows it, with their errors.

    `stated` is R at each place under the stated values. The priors that the places' keys displace are set aside. The
    table is surest at the quantiles `levels`; or with none, where R is 1.
    """
    base, places = draws.base, places or {}
    varied = Varied(base, tuple(places))
    kept = {key: drawn for key, drawn in draws.columns.items() if not varied.displaces(key)}
    if not kept:
        alike = np.tile(stated, (1, len(draws), 1))
        return Solved(alike, np.zeros(alike.shape))
    if len(kept) < len(draws.columns):  # otherwise the scenarios already built are kept
        draws = Variations(base, kept)
    shape = (len(quantities), len(draws), len(stated))
    every = np.argwhere(np.ones(shape[1:]))
    is_fast = is_vectorised(_rows_at(draws, places, every[[0, -1, len(every) // 2]]), method)
    with helpers():
        if is_fast and len(stated) > _FEW:  # each draw's places then share its quadrature
            each = [
                solve_together(Variations(cast(Scenario, own), places), quantities, method, _TOLERANCE) for own in draws
            ]
            values, errors = np.stack([(own.value, own.error) for own in each], axis=2)
            return Solved(values, errors)
        if not is_fast and base.HAS_OUTBREAKS and method == "exact" and len(every) > _FEW:
            if found := _Emulator(draws, places, stated, quantities, progress).emulate(levels):
                return found
            if len(every) > _MOST_ONE_BY_ONE:
                raise ConvergenceError("R changes too unevenly over these priors to be interpolated. Give fewer draws.")
        tolerance = _ONE_STEP_TOLERANCE if is_fast else _TOLERANCE if len(every) <= _FEW else _ROUGH_TOLERANCE
        rows = _rows_at(draws, places, every) if places else draws  # which need not be validated again
        found = solve_rows(rows, quantities, method, tolerance, progress).whole()
    return Solved(found.value.reshape(shape), found.error.reshape(shape))


def meets_goal(draws: AnyVariations, goal: Goal) -> Array:
    """Whether each draw does. Only R is interpolated, as other quantities have a kink or a pole at R = 1."""
    if goal.is_control:
        stated = np.array([solve(draws.base, tolerance=_TOLERANCE).reproduction_number])
        return np.asarray(over_draws(draws, stated, levels=()).value.ravel() < 1)
    found = solve_rows(draws, goal.quantities, "exact", rough_tolerance([goal.quantity]))
    return np.asarray(found.scores(goal).whole().value[0] < 1)
