"""The next-generation operator on types, and its R, r, generation sizes and cohorts.

A type is an age group, an app status, and the age at which the infector's trace arrives. Scenarios that differ only in
who obeys, transmits or is reached share the tables of courses from which it is built.
"""

from functools import cached_property, lru_cache

import numpy as np
from numpy.lib.stride_tricks import as_strided

from renewal.lattice.courses import CourseTable
from renewal.lattice.grid import Extent, Grid
from renewal.lattice.iteration import fixed_point
from renewal.lattice.offspring import Offspring, OffspringTable
from renewal.lattice.upward import Upward
from renewal.transmission import Rule, discount, euler_lotka
from scenarios import Array, Scenario

_TABLES_KEPT, _LARGEST_KEPT = 12, 400_000  # the second in numbers held
_EXTINCT = 1e-13  # births per case below which only rounding is left
_SURELY_ALIVE = 0.01  # R/R0 on one lattice, above which R is not 0 on any


def _stand_in(grid: Grid) -> Scenario:
    """The plainest scenario with the same courses. The keys left out matter only in whether a pathway is open."""
    scenario, (symptomatic, asymptomatic) = grid.scenario, (bool(shares.any()) for shares in grid.mixing.shares)
    disease, tracing = scenario.disease, scenario.tracing
    plain_disease = type(disease).model_construct(
        r0=1.0, incubation=disease.incubation, asymptomatic=asymptomatic / (symptomatic + asymptomatic)
    )
    plain_tracing = {
        "manual": type(tracing.manual).model_construct(success=float(scenario.traces)),
        "digital": type(tracing.digital).model_construct(),
        "contacts_per_day": 0.0,
    }
    return Scenario.model_construct(
        disease=plain_disease,
        isolation=scenario.isolation.model_copy(update={"compliance": float(not grid.has_late_traces), "leak": 0.0}),
        quarantine=scenario.quarantine.model_copy(update={"compliance": 1.0, "leak": 0.0}),
        testing=scenario.testing,
        screening=scenario.screening,
        vaccination=scenario.vaccination,
        tracing=tracing.model_copy(update=plain_tracing),
    )


def _course_table(scenario: Scenario, step: float, extent: Extent, trigger: str) -> CourseTable:
    """A positive result after isolation matters only if tracing waits for it."""
    return CourseTable(Grid(scenario, step, extent), with_results=trigger == "test")


_kept_course_table = lru_cache(_TABLES_KEPT)(_course_table)


class Lattice:
    """The tables for tracing in each direction, and the upward pass. None of them depends on R0."""

    def __init__(self, grid: Grid) -> None:
        scenario, plain = grid.scenario, _stand_in(grid)
        self.grid, self.traces_back = grid, scenario.traits.traces_back
        triggers = scenario.tracing.trigger, scenario.backward_trigger if self.traces_back else scenario.tracing.trigger
        tables = {}
        for trigger in set(triggers):
            table = _kept_course_table(plain, grid.step, grid.extent, trigger)
            # A table fills in as it is used, so a large one is not taken from those kept.
            tables[trigger] = (
                table if table.size[1] <= _LARGEST_KEPT else _course_table(plain, grid.step, grid.extent, trigger)
            )
        self.forward, self.backward = (tables[trigger] for trigger in triggers)
        self.both = tables.get("test", self.forward)

    @cached_property
    def upward(self) -> Upward:
        """The solver for backward tracing on this grid."""
        return Upward(self.grid, self.backward)

    @property
    def size(self) -> int:
        """About how many numbers an operator holds."""
        grid, windows = self.grid, 2 if self.grid.scenario.tracing.manual.window < np.inf else 1
        structure, (times, numbers) = grid.structure, self.forward.size
        if grid.has_late_traces and grid.scenario.traces:  # a trace can then come at any time after tracing starts
            times = grid.nodes
        copies = 2 * structure * len(grid.has_app) if self.traces_back else min(structure, 2)
        offspring = copies * windows * (grid.nodes - times // 2) * times * grid.cells
        return int(offspring + 2 * max(numbers, self.both.size[1]))


def _by_gap(by_start: Array) -> Array:
    """Shear [..., T, window, ρ] into [..., window, ρ, T − ρ]."""
    *batch, nodes, windows, cells = by_start.shape
    sheared = np.zeros((*batch, windows, cells, nodes + cells - 1))
    *outer, window, row, item = sheared.strides
    as_strided(sheared[..., cells - 1 :], by_start.shape, (*outer, item, window, row - item))[...] = by_start
    return sheared


class Operator:
    """The operator of one scenario on one grid, at a given R0. Its iterations start from those of a `similar` one."""

    def __init__(self, lattice: Lattice, r0: float, precision: float, similar: "Operator | None" = None) -> None:
        grid, self.similar = lattice.grid, similar
        self.lattice, self.grid, self.r0, self.precision = lattice, grid, r0, precision
        self.environmental = grid.scenario.disease.environmental
        self.pressure: Array | None = None
        if lattice.traces_back:
            start = grid.resampled(similar.traces_back, similar.grid.step) if similar else None
            self.traces_back: Array = lattice.upward.solve(r0, precision, start)
            self.pressure = lattice.upward.pressure(self.traces_back[None], r0)
        mixing, kinds = grid.mixing, [kind for kind in (0, 1) if grid.mixing.shares[kind].any()]
        infections = (r0 * mixing.shares[:, :, None] * mixing.infections)[:, :, None]  # [class, age, 1, setting]
        unfound: Array = np.ones((2, grid.nodes + 1, grid.onsets))
        if self.pressure is not None:
            unfound = lattice.upward.unfound_seen_from_an_infectee(self.pressure)
        if lattice.traces_back or infections[0].size == 1:
            together = {kind: infections[kind][..., None, None] * unfound[kind] for kind in kinds}
            self.tables = [(np.ones((1, 1, 1)), OffspringTable(grid, lattice.forward, together))]
        else:  # one table for each class then serves every age and setting
            self.tables = [
                (infections[kind], OffspringTable(grid, lattice.forward, {kind: unfound[kind]})) for kind in kinds
            ]

    def transmit(self, types: Array) -> Offspring:
        """The infections made by cases of `types` [age, app, type]: R_class g(ρ | O) leak(ρ), summed over courses.

        Their leading axes are [age, app, setting].
        """
        births, by_start = np.zeros(()), np.zeros(())
        for infections, tables in self.tables:
            own = tables.transmit(types[:, :, None])
            births = births + infections[..., None] * own.births
            by_start = by_start + infections[..., None, None, None] * own.by_start
        return Offspring(np.maximum(births, 0), by_start)

    def infectees(self, offspring: Offspring, direct: Array, environmental: Array) -> Array:
        """[age, app, w, type]: the types infected, under weightings [w, ρ] of direct and environmental links.

        A weighting is the discount e^(−rρ), or the share of each cell that falls on one node of the calendar.
        """
        grid, direct_share = self.grid, 1 - self.environmental
        # Links that could be traced, by the time T − ρ from the link to the start of tracing.
        links = direct_share * (direct @ _by_gap(offspring.by_start))  # [age, app, setting, (all, in window), w, gap]
        in_window = links[:, :, :, -1].sum(axis=1)  # [age, setting, w, gap], whatever the infector's app
        by_app = grid.app_success * grid.retained * np.tensordot(links, grid.has_app, (1, 0))
        by_hand = (grid.scenario.tracing.manual.sharing * grid.manual_success)[:, None, None]  # [setting, 1, 1]

        # Everyone starts as never reached. A table of arrivals adds to a type what it takes from that one.
        infected = offspring.births.sum(axis=1) @ (direct_share * direct + self.environmental * environmental).T
        without_app = (by_hand * in_window) @ grid.manual_arrival  # [age, setting, w, type]
        without_app[..., -1] += infected
        # The app goes first, so a tracer does not try those whom it has reached.
        app_changes = by_app[:, :, 0] @ grid.digital_arrival - (by_hand * by_app[:, :, -1]) @ grid.manual_arrival
        by_infector = without_app[:, :, None] + grid.has_app[:, None, None] * app_changes[:, :, None]

        by_own_age = np.tensordot(grid.mixing.destinations, by_infector, ((0, 1), (0, 1)))
        return np.asarray(np.maximum(grid.app_shares[:, None, None] * by_own_age, 0))

    def _discounted(self, offspring: Offspring, rate: float) -> Array:
        """[age, app, type]: the types infected, each weighted by e^(−r·t) for its infector's age t, lag included."""
        grid = self.grid
        direct = discount(rate, grid.ages)[None]
        lag = grid.lag @ discount(rate, np.arange(len(grid.lag)) * grid.step)
        return self.infectees(offspring, direct, direct * lag)[:, :, 0]

    def next_generation(self, types: Array) -> Array:
        """K applied to `types` [age, app, type]."""
        return self._discounted(self.transmit(types), 0.0)

    def _resampled(self, types: Array, other: "Operator") -> Array:
        """Another operator's distribution of types, on this lattice."""
        between = self.grid.resampled(types[..., 1:-1], other.grid.step)
        moved = np.concatenate([types[..., :1], between, types[..., -1:]], axis=-1)
        return np.asarray(moved / moved.sum())

    @cached_property
    def stable(self) -> tuple[float, Array]:
        """R, the leading eigenvalue of K; and its eigenvector, the types that later generations approach."""
        ratio = 0.0

        def update(types: Array) -> Array:
            nonlocal ratio
            following = self.next_generation(types)
            ratio = float(following.sum() / types.sum())
            return following / following.sum() if ratio > _EXTINCT * self.r0 else types

        start = self.grid.index_types
        if self.similar and self.similar.stable[0] > 0:
            start = self._resampled(self.similar.stable[1], self.similar)
        types = fixed_point(update, start, self.precision, "R")
        return (ratio if ratio > _EXTINCT * self.r0 else 0.0), types

    @cached_property
    def whole_outbreak(self) -> tuple[float, Array]:
        """For R below 1: the index case's share of all cases; and all their types, (1 − K)⁻¹ of its own, as shares."""
        index, (number, stable), share = self.grid.index_types, self.stable, 0.0

        def update(types: Array) -> Array:
            nonlocal share
            following = self.next_generation(types / types.sum())
            share = 1 - float(following.sum())
            return np.asarray(following + share * index)

        start = min(number, 1) * stable + max(1 - number, 0) * index
        types = fixed_point(update, start, self.precision, "the size of an outbreak")
        return share, types

    @property
    def _is_surely_alive(self) -> bool:
        """Whether R is clearly above 0, by the coarsest lattice."""
        return self.similar._is_surely_alive if self.similar else self.stable[0] > _SURELY_ALIVE * self.r0

    @cached_property
    def growing(self) -> tuple[float, Array]:
        """The r at which the discounted operator has eigenvalue 1, or NaN; and the types of those infected at once."""
        grid, rate = self.grid, 0.0
        if self.similar and self._is_surely_alive:
            rate, start = self.similar.growing[0], self._resampled(self.similar.growing[1], self.similar)
        elif self.stable[0] == 0:
            return np.nan, self.stable[1]
        else:
            start = self.stable[1]
        ages = Rule(grid.ages, np.ones(1), np.zeros(1, bool))
        lag = Rule(np.arange(len(grid.lag)) * grid.step, grid.lag, np.zeros(1, bool))

        def update(types: Array) -> Array:
            nonlocal rate
            offspring = self.transmit(types / types.sum())
            rate = euler_lotka(offspring.births.sum(axis=(0, 1, 2)), ages, lag, self.environmental, rate).item()
            return self._discounted(offspring, rate)

        types = fixed_point(update, start, self.precision, "r")
        return rate, types

    def generation_sizes(self, generations: int) -> Array:
        """The total of Kⁿ applied to an index case, for n from 0."""
        types, sizes = self.grid.index_types, [1.0]
        for _ in range(generations):
            types = self.next_generation(types)
            sizes.append(types.sum())
        return np.array(sizes)

    def cohorts(self, steps: int) -> Array:
        """[age, app, node, type]: the mean cases infected at each of the nodes 0 to `steps`, from one index case."""
        grid = self.grid
        # A cell's infections go half to each of its ends.
        direct = (np.eye(grid.cells + 1, grid.cells) + np.eye(grid.cells + 1, grid.cells, -1)) / 2
        direct = np.pad(direct, ((0, len(grid.lag)), (0, 0)))
        lagged = np.array([np.convolve(column, grid.lag)[: len(direct)] for column in direct.T]).T
        cohorts = np.zeros((*grid.index_types.shape[:2], steps + 2, grid.nodes + 2))
        cohorts[:, :, 0] = grid.index_types
        per_arrival = np.zeros(())
        for now in range(steps + 1):
            # Some of a cohort infect at their own node. That is predicted from the last cohort, and the
            # shortfall goes to the next node, which keeps the step explicit and the count exact.
            arrivals = cohorts[:, :, now].sum()
            predicted = per_arrival * arrivals
            cohorts[:, :, now] += predicted
            ahead = min(len(direct), steps + 2 - now)
            later = self.infectees(self.transmit(cohorts[:, :, now]), direct[:ahead], lagged[:ahead])
            later[:, :, 1] += later[:, :, 0] - predicted
            cohorts[:, :, now + 1 : now + ahead] += later[:, :, 1:]
            per_arrival = later[:, :, 0] / max(arrivals, 2 * later[:, :, 0].sum(), 1e-300)
        return cohorts[:, :, :-1]
