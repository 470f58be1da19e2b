"""Runs shared among draws from a scenario's priors. The runs of one draw are alike, so errors take them as a group."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Self, TypeAlias, cast

import numpy as np

from branching.estimates import proportion
from branching.runner import Batch, Runner
from scenarios import AnyVariations, Array, Estimate, Meter, Progress, Scenario, Values, draw_from_priors

AsPlayed: TypeAlias = Callable[[Scenario], Scenario]
_COST_OF_A_DRAW = 20  # roughly, in runs


def runs_of_a_draw(runs: int) -> int:
    """Draws and the runs of each both rise as the root of all the runs: 2,000 are ten each of 200 draws."""
    return math.ceil(math.sqrt(runs / _COST_OF_A_DRAW))


def as_it_is(scenario: Scenario) -> Scenario:
    return scenario


@dataclass(frozen=True)
class Draws:
    """With no `rows`, the `runner` at the stated values plays every run. Each draw is played `as_played` makes it."""

    runner: Runner
    rows: AnyVariations | None = None
    as_played: AsPlayed = as_it_is

    @classmethod
    def of(
        cls,
        scenario: Scenario,
        count: int,
        seed: int,
        threads: int | None,
        progress: Progress | None,
        as_played: AsPlayed = as_it_is,
    ) -> Self:
        """A `count` of 0 leaves the priors out."""
        rows = draw_from_priors(scenario, count, seed) if count else None
        return cls(Runner(as_played(scenario), seed, threads, progress), rows, as_played)

    def runner_of(self, draw: int) -> Runner:
        """It is built afresh each time, as its tables take much memory."""
        if self.rows is None:
            return self.runner
        return self.runner.under(self.as_played(cast(Scenario, self.rows[draw])), is_draw=True)

    def shares(self, numbers: Array, draws: Array) -> Iterator[tuple[Runner, Array]]:
        """Each runner with the numbers of its runs. `draws` has that of each run, in rising order."""
        meter = Meter(self.runner.progress, len(numbers))
        starts = [0] if self.rows is None else np.unique(draws, return_index=True)[1].tolist()
        for start, own in zip(starts, np.split(numbers, starts[1:]), strict=True):
            yield self.runner_of(int(draws[start])), own
            meter.add(len(own))

    def play(self, purpose: str, numbers: Array, each: int, plan: Mapping[str, Values]) -> Iterator[Batch]:
        """The numbered runs, of which a draw has `each`."""
        for runner, own in self.shares(numbers, numbers // each):
            yield from runner.play(purpose, own, plan)

    def share(self, marked: Array, draws: Array) -> Estimate:
        """Of the runs that are `marked`. `draws` has that of each."""
        effect = self.design_effect(marked, draws)
        worth = proportion(round(marked.sum() / effect), round(len(marked) / effect))
        return replace(worth, value=float(marked.mean()), runs=len(marked))

    def design_effect(self, marked: Array, draws: Array) -> float:
        """How many runs it takes to say as much of the share that are `marked` as one independent run would."""
        if self.rows is None or marked.all() or not marked.any():
            return 1.0
        return max(float((np.bincount(draws, marked - marked.mean()) ** 2).sum() / (len(marked) * marked.var())), 1.0)
