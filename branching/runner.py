"""Running the engine on threads. Every run has its own random stream, so threads never change a result."""

import threading
from collections.abc import Collection, Generator, Iterable, Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from branching.engine import records
from branching.rules import write_rules
from scenarios import Array, Disease, InputError, Meter, Progress, Scenario, Values, choose_threads, threads

_FIRST_ROOM = 50_000  # cases
_SPARE_EVENTS = 4_000_000
CONTROLLED_GENERATIONS = 7


class Overflow(Exception):
    """A run reached a cap, in an experiment that needs every run in full."""


def stream_key(seed: int, purpose: str) -> np.uint64:
    """Each experiment of a simulation draws from its own streams."""
    return np.uint64(np.random.SeedSequence([seed, *purpose.encode()]).generate_state(1, np.uint64)[0])


@cache
def _compiled_loop(with_changes: bool) -> Any:
    from branching.engine.compiling import entry_point
    from branching.engine.loop import play_runs

    rules = (
        np.zeros(1, records.SIMULATION),
        np.zeros(1, records.TABLE),
        np.zeros(1, records.RULES) if with_changes else None,
    )
    vectors = (
        np.zeros(1, kind) for kind in (records.CASE, records.EVENT, records.HEAP_ENTRY, "?", "i8", records.OUTCOME)
    )
    tallies = np.zeros((1, 1), "i4"), np.zeros((1, 1, 3)), np.zeros((1, 1, 1), "i4")
    return entry_point(play_runs, *rules, *vectors, *tallies)


@dataclass(frozen=True)
class Batch:
    """Consecutive runs: a row of each array per run. `series`, if they are kept, is only of the runs that match."""

    outcomes: Array
    by_day: Array
    by_generation: Array
    cases: Array | None
    series: Array
    starts: Array  # of the changes, in the last run


def outcomes_of(batches: Iterable[Batch]) -> Array:
    return np.concatenate([batch.outcomes for batch in batches])


def excess_of(scenario: Scenario, by_generation: Array) -> Array:
    """[run, generation]: control variates. There are none where a case's infectiousness need not have a mean of 1."""
    is_centred = scenario.population.homophily == 0 and scenario.population.max_factor == np.inf
    return np.asarray(by_generation[:, : CONTROLLED_GENERATIONS if is_centred else 0, records.EXCESS])


class _Room:
    """One thread's memory. Runs that outgrow it are replayed in a larger one, so memory follows the work done."""

    def __init__(self, rules: Array, size: int) -> None:
        self.size, self.cap = size + int(rules["index_cases"]), int(rules["max_cases"])
        self.rules = rules.reshape(1).copy()
        self.rules["max_cases"] = cases = min(self.size, self.cap)
        events = cases * (int(rules["settings"]) + 2) + min(self.size, _SPARE_EVENTS)
        self.cases = np.empty(cases, records.CASE)
        self.events, self.heap = np.empty(events, records.EVENT), np.empty(events, records.HEAP_ENTRY)

    def was_outgrown(self, endings: Array) -> bool:
        if records.QUEUE_FULL in endings:
            return self.size < max(self.cap, _SPARE_EVENTS)
        return self.size < self.cap and records.CASE_CAP in endings


class Runner:
    """Plays experiments on one scenario, and counts the cases that they simulate."""

    def __init__(
        self,
        scenario: Scenario,
        seed: int,
        threads: int | None,
        progress: Progress | None = None,
        drawn_from: Disease | None = None,
    ) -> None:
        self.scenario, self.rules, self.is_draw = scenario, write_rules(scenario, drawn_from), drawn_from is not None
        self.seed, self.threads, self.progress = seed, choose_threads(threads), progress
        self.cases_simulated, self._counters = 0, [self]

    def under(self, scenario: Scenario, is_draw: bool = False) -> "Runner":
        """A runner for another scenario, whose cases count here too. That of a draw from the priors reports nothing."""
        progress, drawn_from = (None, self.scenario.disease) if is_draw else (self.progress, None)
        other = Runner(scenario, self.seed, self.threads, progress, drawn_from)
        other._counters += self._counters
        return other

    def play(
        self,
        purpose: str,
        runs: Array | range,
        plan: Mapping[str, Values],
        *,
        days: int = 0,
        generations: int = 0,
        series_days: int = 0,
        keep_cases: bool = False,
        overflows: Collection[int] = (),
    ) -> Generator[Batch, None, None]:
        """Play the numbered runs, with the fields of the `plan` set. Stop reading to stop playing.

        Raises `Overflow` at the first run whose ending is one of the `overflows`.
        """
        loop, template = _compiled_loop(self.rules.versions is not None), self.rules.simulation.copy()
        for name, value in {"stream": stream_key(self.seed, purpose), **plan}.items():
            template[name] = value
        stop, local = np.zeros(1, bool), threading.local()
        rows = (
            records.SERIES_WITH_QUEUES if template["queues_interviews"] or template["queues_tests"] else records.SERIES
        )

        def job(numbers: Array) -> Batch:
            if not hasattr(local, "room"):
                local.room = _Room(template, _FIRST_ROOM)
            while True:
                room, outcomes = local.room, np.zeros(len(numbers), records.OUTCOME)
                by_day = np.zeros((len(numbers), days + 2), "i4")
                by_generation = np.zeros((len(numbers), generations + 2, records.COLUMNS))
                series = np.empty((len(numbers) if template["keeps_series"] else 1, rows, series_days + 2), "i4")
                memory = room.rules, self.rules.tables, self.rules.versions, room.cases, room.events, room.heap
                loop(*memory, stop, numbers, outcomes, by_day, by_generation, series)
                if not room.was_outgrown(outcomes["ending"]):
                    cases = room.cases[: outcomes["cases"][0]].copy() if keep_cases else None
                    kept = (outcomes["ending"] != records.UNLIKE).sum()
                    starts = room.rules["changes"]["start"][0].copy()
                    return Batch(outcomes, by_day[:, :-1], by_generation[:, :-1], cases, series[:kept, :, :-1], starts)
                local.room = _Room(template, 3 * room.size)

        def jobs() -> Iterator[Array]:
            # Small batches first, so that an experiment which overflows ends early. A draw has too few runs for that.
            start, largest = 0, 1 if keep_cases else int(np.clip(len(runs) // (2 if self.is_draw else 32), 1, 256))
            while start < len(runs):
                size = largest if self.is_draw else min(start + 1, largest)
                yield np.array(runs[start : start + size], np.int64)
                start += size

        meter = Meter(self.progress, len(runs))
        with threads(self.threads) as workers, ExitStack() as on_leaving:
            on_leaving.callback(stop.fill, True)  # the compiled loop watches this
            for batch in workers.map(job, jobs()):
                if records.QUEUE_FULL in batch.outcomes["ending"]:
                    raise InputError(
                        "Too many transmissions are pending at once. Lower disease.r0, "
                        "disease.environmental_lag or outbreak.max_cases."
                    )
                for counter in self._counters:
                    counter.cases_simulated += int(batch.outcomes["cases"].sum())
                meter.add(len(batch.outcomes))
                if any(ending in batch.outcomes["ending"] for ending in overflows):
                    raise Overflow
                yield batch
