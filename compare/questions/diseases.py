"""`diseases`: the library, and which of its diseases a scenario's measures would stop."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

import renewal
from compare.engines import Engine, Simulator, as_outbreak, by_default
from scenarios import (
    NAME_KEY,
    NAMES,
    THETA_KEY,
    AnyScenario,
    Array,
    Axes,
    DataFrame,
    Goal,
    InputError,
    Progress,
    Reason,
    Result,
    Scenario,
    Source,
    UnsupportedError,
    as_plain,
    cautions,
    choose_seed,
    data_frame,
    derived_seed,
    draw_from_priors,
    entry,
    from_dict,
    helpers,
    limits,
    shared_map,
    theta_of,
)

_DRAWS, _RUNS = {"theory": 100, "simulation": 20}, 200  # the latter for each simulated draw
_TOLERANCE = 2e-2  # for a boundary of control, in a figure
_THETAS = np.array([0.01, 0.03, 0.06, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.97])


@dataclass(frozen=True, eq=False)
class Disease(Result):
    """One disease of the library; and, if a scenario was given, how it fares under those measures."""

    title: str
    r0: float
    theta: float
    sources: tuple[Source, ...]
    reproduction_number: float | None = None
    share_controlled: float | None = None
    share_se: float | None = None
    reason: Reason | None = None  # why either is None
    error: float | None = None  # of R; by simulation, the distance to the further end of its 95% interval


@dataclass(frozen=True, eq=False, repr=False)
class Diseases(Result, Mapping[str, Disease]):
    """The library's diseases, by name.

    Each has a `title`, `r0`, `theta` and `sources`. Under a scenario's measures it also has its `reproduction_number`
    with an `error`, and the `share_controlled` of draws from its priors, with that share's `share_se`; or a `reason`
    for having none.

    Attributes
    ----------
    diseases
        The same, as a plain mapping.
    scenario, draws, seed
        Whose measures were applied, and what repeats the draws.
    engine, warnings
        What found each R, "theory" or "simulation"; and whether that leaves out a queue.
    """

    _IS_A_TABLE = True

    diseases: Mapping[str, Disease]
    scenario: Scenario | None = field(default=None, repr=False)
    draws: int | None = None
    seed: int | None = None
    engine: str | None = None
    warnings: tuple[str, ...] = ()

    def __getitem__(self, name: str) -> Disease:
        return self.diseases[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.diseases)

    def __len__(self) -> int:
        return len(self.diseases)

    def boundaries(self) -> DataFrame:
        """The largest R0 that the measures control, by θ, for the timing of the scenario's own disease.

        Returns
        -------
        pandas.DataFrame
            A row per θ, with the columns `isolation_alone` and `with_tracing`. NaN is where the theory gives none.

        Raises
        ------
        InputError
            If there is no scenario.
        """
        if self.scenario is None:
            raise InputError("Boundaries of control need measures. Give a scenario.")
        traced = self.scenario.last_phase.replace({"disease.asymptomatic": None, "disease.environmental": 0})
        alone = traced.replace({"tracing.manual.sharing": 0, "tracing.digital.sharing": 0})
        with helpers():
            columns = {
                name: shared_map(partial(_largest_r0, own), _THETAS.tolist())
                for name, own in (("isolation_alone", alone), ("with_tracing", traced))
            }
        return data_frame(columns, index=_THETAS).rename_axis("theta")

    def plot(self, ax: "Axes | None" = None, *, legend: bool = True) -> "Axes":
        """Draw R0 against θ, with each disease as a region, and any boundaries of control.

        Parameters
        ----------
        ax
            Where to draw. By default, a new figure.
        legend
            Whether to draw the legend.

        Returns
        -------
        matplotlib.axes.Axes
        """
        from compare.present.plots.results import plot_diseases

        return plot_diseases(self, ax, legend=legend)

    def to_frame(self) -> DataFrame:
        """The figures as a table.

        Returns
        -------
        pandas.DataFrame
            A row per disease.
        """
        return data_frame(as_plain(list(self.values())), index=list(self)).drop(columns=["sources", "cause"])

    def __repr__(self) -> str:
        return f"Diseases({', '.join(self)})"


def _largest_r0(scenario: Scenario, theta: float) -> float:
    try:
        return renewal.solve(scenario.replace({THETA_KEY: theta}), tolerance=_TOLERANCE).max_controllable_r0 or math.nan
    except (InputError, renewal.ConvergenceError):  # that θ is out of reach, or beyond the theory
        return math.nan


def with_usual_response(name: str) -> Scenario:
    return as_outbreak(from_dict({"version": 1, "extends": name, "name": entry(name).title}, folder=None))


def _listed(name: str) -> Disease:
    disease = with_usual_response(name).disease
    return Disease(entry(name).title, disease.r0 or 0, theta_of(disease), entry(name).sources)


def drawn_places(name: str, draws: int, seed: int) -> Array:
    """[draw, θ or R0], from the disease's priors."""
    rows = draw_from_priors(with_usual_response(name), draws, seed)
    return np.array([(theta_of(row.disease), row.disease.r0) for row in rows if isinstance(row, Scenario)])


def _under(scenario: Scenario, draws: int, seed: int, simulate: Simulator | None, name: str) -> Disease:
    """Who has no symptoms at each age is a figure of the scenario's own disease, and goes with it."""
    found, own = _listed(name), scenario.replace({NAME_KEY: name, "population.asymptomatic": None})
    try:
        number = renewal.number_by(own, simulate)
        found = replace(found, reproduction_number=number.value, error=number.error)
        rows = draw_from_priors(own, draws, derived_seed(seed, NAMES.index(name)))
        simulated = (renewal.number_by(row, simulate).value < 1 for row in rows)
        share = float(np.mean(list(simulated) if simulate else renewal.meets_goal(rows, Goal())))
    except (UnsupportedError, renewal.ConvergenceError) as failure:
        return replace(found, reason=renewal.reason_from(failure))
    return replace(found, share_controlled=share, share_se=math.sqrt(share * (1 - share) / draws))


def diseases(
    scenario: AnyScenario | None = None,
    draws: int | None = None,
    seed: int | None = None,
    *,
    engine: str | None = None,
    runs: int | None = None,
    progress: Progress | None = None,
) -> Diseases:
    """List the library's diseases, and apply a scenario's measures to each.

    Parameters
    ----------
    scenario
        Its disease is replaced by each in turn. All else stays, immunity included, but for
        `population.asymptomatic`.
    draws, seed
        From each disease's priors, by default 100, or 20 by simulation; and what makes them repeatable.
    engine, runs
        "theory", or "simulation" with that many runs for each R, by default 200. By default the theory, if it can.
    progress
        Called with the diseases done and the total.

    Returns
    -------
    Diseases

    Raises
    ------
    InputError
        If the scenario is a survey, or draws are asked for without one.

    Examples
    --------
    >>> import compare
    >>> compare.diseases()["ebola"].r0
    1.83
    """
    if scenario is None:
        if (draws, seed, engine, runs) != (None, None, None, None):
            raise InputError(
                "Draws are judged under a scenario's measures. Give one, or no draws, seed, engine or runs."
            )
        return Diseases({name: _listed(name) for name in NAMES})
    if not isinstance(scenario, Scenario):
        raise InputError("A survey scenario's measures fit only its own disease. Give an outbreak scenario.")
    if scenario.lasting_key("disease.r0") != "disease.r0":
        raise InputError("A change in this scenario sets disease.r0, which would replace each disease's. Remove it.")
    chosen, seed = Engine.read(engine or by_default(scenario), runs=runs), choose_seed(seed)
    simulate = Simulator(_RUNS if runs is None else runs, seed) if chosen.simulates else None
    renewal.number_by(scenario, simulate)  # a refusal should come once, and now
    draws = limits.whole_number("draws", _DRAWS[chosen.name] if draws is None else draws, 2, limits.DRAWS)
    found = dict(zip(NAMES, shared_map(partial(_under, scenario, draws, seed, simulate), NAMES, progress), strict=True))
    return Diseases(found, scenario, draws, seed, chosen.name, cautions.of_queues(scenario))
