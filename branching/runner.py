"""Running the engine on threads. Every run has its own random stream, so threads never change a result."""

import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import closing
from dataclasses import dataclass
from functools import cache, partial
from typing import TypeVar

import numpy as np

from branching.engine import records
from branching.rules import Rules
from scenarios import InputError, limits
from scenarios.distributions.laws import Array, Values
from scenarios.plain import Progress
from scenarios.processes import cores

_T = TypeVar("_T")

_COMPILING = threading.Lock()
_FIRST_ROOM = 50_000  # cases
_SPARE_EVENTS = 4_000_000


def choose_threads(threads: int | None) -> int:
    if threads is not None:
        return limits.whole_number("threads", threads, 1, limits.THREADS)
    return cores()


def stream_key(seed: int, purpose: str) -> np.uint64:
    """Each experiment of a simulation draws from its own streams."""
    return np.uint64(np.random.SeedSequence([seed, *purpose.encode()]).generate_state(1, np.uint64)[0])


def in_order(jobs: Iterable[Callable[[], _T]], threads: int, stop: Array) -> Generator[_T, None, None]:
    """The jobs' results in order. The calling thread only waits, so Ctrl-C reaches it at once."""
    waiting: deque[Future[_T]] = deque()

    def first() -> _T:
        while not wait([waiting[0]], timeout=0.2).done:
            continue
        return waiting.popleft().result()

    pool = ThreadPoolExecutor(threads)
    try:
        for job in jobs:
            waiting.append(pool.submit(job))
            if len(waiting) > 4 * threads:
                yield first()
        while waiting:
            yield first()
    finally:
        stop[0] = True
        pool.shutdown(cancel_futures=True)


@cache
def _compiled_loop() -> Callable[..., None]:
    import numba

    from branching.engine.compiling import entry_point
    from branching.engine.loop import play_runs

    vectors = (
        records.SIMULATION,
        records.TABLE,
        records.CASE,
        records.EVENT,
        records.HEAP_ENTRY,
        "?",
        "i8",
        records.OUTCOME,
    )
    examples = [np.zeros(1, kind) for kind in vectors] + [np.zeros((1, 1), "i4"), np.zeros((1, 1, 3))]
    compiled: Callable[..., None] = entry_point(play_runs, *map(numba.typeof, examples))
    return compiled


@dataclass(frozen=True)
class Batch:
    """Consecutive runs: a row of each array per run."""

    outcomes: Array
    by_day: Array
    by_generation: Array
    cases: Array | None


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

    def __init__(self, rules: Rules, seed: int, threads: int, progress: Progress | None = None) -> None:
        self.rules, self.seed, self.threads, self.progress = rules, seed, threads, progress
        self.cases_simulated = 0

    def play(
        self,
        purpose: str,
        runs: Array,
        changes: Mapping[str, Values],
        *,
        days: int = 0,
        generations: int = 0,
        keep_cases: bool = False,
    ) -> Generator[Batch, None, None]:
        """Play the numbered runs, with `changes` to the rules. Stop reading to stop playing."""
        with _COMPILING:
            loop, template = _compiled_loop(), self.rules.simulation.copy()
        for name, value in {"stream": stream_key(self.seed, purpose), **changes}.items():
            template[name] = value
        stop, local = np.zeros(1, bool), threading.local()

        def job(numbers: Array) -> Batch:
            if not hasattr(local, "room"):
                local.room = _Room(template, _FIRST_ROOM)
            while True:
                room, outcomes = local.room, np.zeros(len(numbers), records.OUTCOME)
                by_day = np.zeros((len(numbers), days + 2), "i4")
                by_generation = np.zeros((len(numbers), generations + 2, records.COLUMNS))
                memory = room.rules, self.rules.tables, room.cases, room.events, room.heap
                loop(*memory, stop, numbers, outcomes, by_day, by_generation)
                if not room.was_outgrown(outcomes["ending"]):
                    cases = room.cases[: outcomes["cases"][0]].copy() if keep_cases else None
                    return Batch(outcomes, by_day[:, :-1], by_generation[:, :-1], cases)
                local.room = _Room(template, 3 * room.size)

        def jobs() -> Generator[Callable[[], Batch], None, None]:
            # Small batches first, so that an experiment which overflows ends early.
            start, largest = 0, 1 if keep_cases else int(np.clip(len(runs) // 32, 1, 256))
            while start < len(runs):
                size = min(start + 1, largest)
                yield partial(job, runs[start : start + size].astype(np.int64))
                start += size

        done = 0
        with closing(in_order(jobs(), self.threads, stop)) as batches:
            for batch in batches:
                if (batch.outcomes["ending"] == records.QUEUE_FULL).any():
                    raise InputError(
                        "Too many transmissions are pending at once. Lower disease.r0, "
                        "disease.environmental_lag or outbreak.max_cases."
                    )
                self.cases_simulated += int(batch.outcomes["cases"].sum())
                done += len(batch.outcomes)
                if self.progress:
                    self.progress(done, len(runs))
                yield batch
