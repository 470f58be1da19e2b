"""One-step tracing (Fraser et al. 2004; Ferretti et al. 2020), for many scenarios at once.

Write U(ρ) for the chance of not being isolated at age ρ, and the paper's y as U·x. Then one generation is

    x'(τ) = R0 w(τ) e^(−rτ) ∫ [untraced(ρ) + L(r)·environmental(ρ) + traced(ρ)·P(O + d > ρ + τ)] x(ρ) dρ

with L the Laplace transform of the lag. Every term is positive, so nothing cancels in the tails.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from renewal.results import GENERATIONS, ConvergenceError
from renewal.transmission import (
    TAIL_SHARE,
    asymptomatic_transmission,
    basic_number,
    discount,
    is_fixed,
    refine,
    rule,
    unshifted,
)
from scenarios import (
    ALL_GENERATIONS,
    GROWTH_RATE,
    MAX_R0,
    Absence,
    Answer,
    Array,
    Lognormal,
    R,
    Refusal,
    Scenario,
    Values,
    Variations,
    absent,
    is_honoured,
    is_within,
    unhonoured,
)

# The keys that the kernel reads, or that the conditions below leave without effect. Any other goes to the lattice.
HONOURED = {
    "disease": "name r0 doubling_time dispersion incubation generation_time around_onset latent_period asymptomatic "
    "asymptomatic_infectiousness asymptomatic_relative_to environmental environmental_lag",
    "isolation": "detection delay compliance leak duration",
    "quarantine": "compliance leak duration counted_from",
    "testing": "sensitivity delay detectable_after curve schedule retest",
    "screening": "coverage interval sensitivity delay curve",
    "vaccination": "post_exposure within ring delay",
    "tracing": "follow_up trigger backward backward_trigger later_contacts contacts_per_day",
    "tracing.manual": "success sharing window delay",
    "tracing.digital": "uptake success sharing retention delay",
    "outbreak": "index_cases imports_per_day max_cases max_days",
    "population": "age_groups shares immune size",
}
_CACHED_CELLS = 40_000  # rows × nodes that stay in the processor's cache
_STACKED_CELLS = 4_000_000  # rows × nodes² held at once when each row has its own matrix
_TIMING_KEYS = ("disease.generation_time", "disease.incubation", "disease.latent_period", "isolation.delay")
_NOT_CONVERGED = "The one-step iteration did not converge. Move the success rates off 0 and 1."


def tracing_success(rows: Variations[Scenario]) -> tuple[Values, Values]:
    """The chances that a direct link is traced by app, with uptake squared, and by hand."""
    number = rows.number
    by_app = number("tracing.digital.success") * number("tracing.digital.sharing")
    by_hand = number("tracing.manual.success") * number("tracing.manual.sharing")
    return by_app * number("tracing.digital.uptake") ** 2, by_hand


def one_step_obstacles(rows: Variations[Scenario], method: str) -> list[str]:
    """What would have to change for every row to belong to the one-step family of Fraser and Ferretti."""
    scenario, number = rows.base, rows.number
    finds = number("isolation.detection") > 0
    by_app, by_hand = (finds & (success > 0) for success in tracing_success(rows))
    traces = by_app | by_hand
    compliance = number("quarantine.compliance")
    compliance = number("isolation.compliance") if compliance is None else compliance

    def takes_time(name: str) -> Array:
        return np.asarray(rows.law(name).moments()[0] > 0)

    needs = {
        "no settings": bool(scenario.settings),
        "disease.generation_time in place of around_onset": scenario.disease.generation_time is None,
        "a disease.incubation that is not fixed": finds & is_fixed(rows.law("disease.incubation")),
        "screening.coverage = 0": number("screening.coverage") * number("screening.sensitivity") > 0,
        "isolation.duration = inf": finds & (number("isolation.duration") < np.inf),
        "vaccination.ring = 0": finds & (number("vaccination.ring") > 0),
        "vaccination.post_exposure = 0": traces & (number("vaccination.post_exposure") > 0),
        "quarantine.duration = inf": traces & (number("quarantine.duration") < np.inf),
        "a fixed isolation.delay": finds & (not is_fixed(rows.law("isolation.delay"))),
        'tracing.follow_up = "none"': traces & (scenario.tracing.follow_up != "none"),
        'tracing.trigger = "symptoms"': traces & (scenario.tracing.trigger != "symptoms"),
        "tracing.backward = false": traces & scenario.tracing.backward,
        "tracing.later_contacts = false": traces & scenario.tracing.later_contacts,
        "quarantine.compliance = 1": traces & (compliance < 1),
        "quarantine.leak = 0": traces & (number("quarantine.leak") > 0),
        # The paper squares uptake; the exact process has to track who owns the app.
        "tracing.digital.uptake = 1": by_app & (number("tracing.digital.uptake") < 1) & (method == "exact"),
        "tracing.digital.retention = inf": by_app & (number("tracing.digital.retention") < np.inf),
        "tracing.digital.delay = 0": by_app & takes_time("tracing.digital.delay"),
        "tracing.manual.window = inf": by_hand & (number("tracing.manual.window") < np.inf),
        "tracing.manual.delay = 0": by_hand & takes_time("tracing.manual.delay"),
    }
    # A column may be a parameter of a distribution that is honoured.
    varied = [key for key in rows.columns if not any(is_honoured(k, HONOURED) for k in (key, key.rpartition(".")[0]))]
    needs |= {f"no {key}": True for key in (*unhonoured(scenario, HONOURED), *varied) if not is_within(key, "settings")}
    return [need for need, unmet in needs.items() if np.any(unmet)]


def require_one_step(rows: Variations[Scenario], method: str, asker: str) -> None:
    if obstacles := one_step_obstacles(rows, method):
        raise Refusal.NOT_ONE_STEP.error(asker=asker, needs="; ".join(obstacles))


def _dot(left: Array, right: Array) -> Array:
    return np.asarray(np.vecdot(left, right)[..., None])


class Kernel:
    """The operator on quadrature nodes. Arrays are [row, node], or lack the row axis where rows agree."""

    def __init__(self, rows: Variations[Scenario], method: str, level: int) -> None:
        number, self.count = rows.number, len(rows)
        self.ages = rule(rows.law("disease.generation_time"), level, number("disease.latent_period"))
        self.lag = rule(rows.law("disease.environmental_lag"), level)
        self.r0, self.susceptible = basic_number(rows, self.ages, self.lag), 1 - number("population.immune")
        incubation, delay = rows.law("disease.incubation"), rows.law("isolation.delay").moments()[0]
        times, nodes = self.ages.times, self.ages.times.shape[-1]
        sums = (times[..., :, None] + times[..., None, :]).reshape(*times.shape[:-1], -1)
        unreported = incubation.sf(sums - delay)  # P(O + d > ρ + τ)
        self.unreported = unreported.reshape(*unreported.shape[:-1], nodes, nodes)  # [ρ, τ] or [row, ρ, τ]

        detection, self.environmental = number("isolation.detection"), number("disease.environmental")
        isolation = detection * number("isolation.compliance") * (1 - number("isolation.leak"))
        by_app, by_hand = tracing_success(rows)
        tracing = (1 - self.environmental) * (by_app + (1 - by_app) * by_hand)
        symptomatic = 1 - asymptomatic_transmission(rows)
        waiting = incubation.sf(times - delay)
        silent = 1 - symptomatic + symptomatic * waiting
        self.unisolated = 1 - isolation + isolation * silent
        if method == "published":
            # The paper takes every infector to be without symptoms when it transmits, and has no lag.
            self.traced = (detection > 0) * tracing * symptomatic * self.unisolated / np.maximum(silent, 1e-100)
            self.environmental = 0.0
        else:
            self.traced = tracing * symptomatic * detection * np.ones(nodes)
        self.untraced = np.maximum((1 - self.environmental) * self.unisolated - self.traced * waiting, 0)

    @property
    def _uncontrolled(self) -> Values:
        """R with no intervention."""
        return self.r0 * self.susceptible

    def _step(self, x: Array, lag_transform: Values = 1.0) -> Array:
        """One generation at R0 = 1, before discounting, for an x with ∫U·x = 1."""
        weighted = x * self.traced
        if self.unreported.ndim == 2:
            following = weighted @ self.unreported
        else:
            following = (weighted[:, None, :] @ self.unreported)[:, 0]
        following += _dot(x, self.untraced) + self.environmental * lag_transform
        following *= self.ages.weights
        return np.asarray(following)

    def _normalised(self, x: Array) -> tuple[Array, Array]:
        births = _dot(x, self.unisolated)
        return x / np.maximum(births, 1e-200), births

    def _index_case(self) -> tuple[Array, Array]:
        return self._normalised(np.broadcast_to(self.ages.weights, (self.count, self.ages.weights.shape[-1])))

    def _unit_eigenvalue(self, precision: float) -> Array:
        """R/R0, by power iteration."""
        x, eigenvalue = self._index_case()
        settled = 0
        for _ in range(5000):
            previous = eigenvalue
            x, eigenvalue = self._normalised(self._step(x))
            settled = settled + 1 if np.all(np.abs(eigenvalue - previous) <= precision * eigenvalue) else 0
            if settled == 2:
                return eigenvalue
        raise ConvergenceError(_NOT_CONVERGED)

    def _growth_rate(self, precision: float) -> Array:
        """Power iteration, with a Newton step on r each time to bring the eigenvalue to 1."""
        ages, lag = self.ages, self.lag
        x, _ = self._index_case()
        rate, timed = np.zeros((self.count, 1)), self.unisolated * ages.times
        lag_weights = lag.weights * (np.asarray(self.environmental) > 0)
        for _ in range(5000):
            lags = discount(rate, lag.times)
            following = self._step(x, _dot(lags, lag_weights))
            following *= discount(rate, ages.times)
            x, births = self._normalised(following)
            lagged = self.environmental * _dot(lags, lag_weights * lag.times)
            lagged /= np.maximum(1 - self.environmental + self.environmental * _dot(lags, lag_weights), 1e-200)
            alive = self._uncontrolled * births > 1e-150
            imbalance = np.log(np.where(alive, self._uncontrolled * births, 1))
            rate += imbalance / np.maximum(_dot(x, timed) + lagged, 1e-200)
            if np.abs(imbalance).max() < precision:
                past_cut = _dot(x, self.unisolated * ages.past_cut)
                past_cut += _dot(lags, lag_weights * lag.past_cut) / np.maximum(_dot(lags, lag_weights), 1e-200)
                # Moving the cut would shift r by about this much.
                shift = past_cut / np.maximum(_dot(x, timed), 1e-200)
                return np.where(alive & (past_cut < TAIL_SHARE), np.hstack([rate, shift]), np.nan)
        raise ConvergenceError(_NOT_CONVERGED)

    def _generation_sizes(self) -> Array:
        x, births = self._index_case()
        sizes = [np.ones((self.count, 1))]
        for _ in range(GENERATIONS):
            sizes.append(sizes[-1] * self._uncontrolled * births)
            x, births = self._normalised(self._step(x))
        return np.hstack(sizes)

    def columns(self, quantity: str, precision: float) -> Array:
        """[row, column]: r with its shift, the size of each generation, R, or else the largest controllable R0."""
        if quantity == GROWTH_RATE:
            return self._growth_rate(precision)
        if quantity == ALL_GENERATIONS:
            return self._generation_sizes()
        unit = self.susceptible * self._unit_eigenvalue(precision)
        if quantity == R:
            return np.asarray(self.r0 * unit)
        return np.where(unit > 1e-12, 1 / np.maximum(unit, 1e-12), np.nan)


def _evaluate(
    quantities: Sequence[str], method: str, precision: float, rows: Variations[Scenario], level: int
) -> Array:
    nodes = rule(rows.rows(slice(1)).law("disease.generation_time"), level).times.shape[-1]
    stacked = any(name.startswith(_TIMING_KEYS) for name in rows.columns)
    size = max(1, min(_CACHED_CELLS // nodes, _STACKED_CELLS // nodes**2 if stacked else len(rows)))
    kernels = (Kernel(rows.rows(slice(start, start + size)), method, level) for start in range(0, len(rows), size))
    return np.block([[kernel.columns(quantity, precision) for quantity in quantities] for kernel in kernels])


def solve_rows(
    rows: Variations[Scenario], quantities: Sequence[str], method: str, goal: float, accepted: float
) -> tuple[Array, Array]:
    """Values as [row, quantity], with NaN where there is none, and their errors. Each generation has a column."""
    smooth = isinstance(unshifted(rows.law("disease.incubation")), Lognormal) and len(rows) > 1
    evaluate = partial(_evaluate, quantities, method, max(goal / 20, 1e-13))
    values, errors = refine(evaluate, rows, goal, accepted, agreements=1 if smooth else 2)
    errors += goal / 10 * np.fmax(np.abs(values), 1)  # what the iteration leaves
    if GROWTH_RATE not in quantities:
        return values, errors
    rate = quantities.index(GROWTH_RATE)  # followed by its shift
    errors[:, rate] += 2 * values[:, rate + 1]
    return np.delete(values, rate + 1, axis=1), np.delete(errors, rate + 1, axis=1)


def solve(scenario: Scenario, quantity: str, method: str, goal: float, accepted: float) -> Answer:
    """One quantity of one scenario, or the reason that it does not exist."""
    values, errors = solve_rows(Variations(scenario, {}), [quantity], method, goal, accepted)
    if not np.isnan(values).any():
        return Answer(values.squeeze().tolist(), errors.squeeze().tolist())
    if quantity == MAX_R0:
        return absent(Absence.ANY_R0_CONTROLLED)
    has_chains = solve(scenario, R, method, goal, accepted).value > 1e-12
    return absent(Absence.TAIL_DEPENDENT if has_chains else Absence.NO_CHAINS)
