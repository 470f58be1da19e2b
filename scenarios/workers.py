"""The one way to do several things at once: `Workers.map` for many jobs, and `Task` for work in the background.

Work reports through a `Progress` function, which cancels it by raising. Leaving a `with` block stops what it started.
Each random job takes a derived seed, so its result does not depend on where or when it runs.
"""

import gc
import math
import multiprocessing
import os
import secrets
import signal
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    ThreadPoolExecutor,
    wait,
)
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from itertools import islice
from multiprocessing.connection import Connection
from typing import Generic, Self, TypeVar

import loky
import numpy as np
from threadpoolctl import threadpool_limits

from scenarios import limits
from scenarios.errors import InputError
from scenarios.plain import Progress

_Job = TypeVar("_Job")
_Result = TypeVar("_Result")

RESUME = "Then run the same command: a sweep keeps its finished work."
_QUEUED = 4  # jobs a worker, so that it is never idle
_SECONDS_TO_SHARE = 0.5  # the work, done and to come, that repays starting a process
_MOST_HELPERS = 7  # each can hold a few hundred megabytes
_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


class Meter:
    """Adds up work as it is done, and reports it. A total of 0 is unknown."""

    def __init__(self, progress: Progress | None, total: int = 0, done: int = 0) -> None:
        self.progress, self.total, self.done = progress, total, done

    def add(self, amount: int = 1) -> None:
        self.done += amount
        if self.progress:
            self.progress(self.done, self.total)


def as_part_of(progress: Progress | None, part: int, parts: int) -> Progress | None:
    """Progress for one of several equal parts, which reports on the whole."""
    if progress is None:
        return None
    return lambda done, total: progress(part * total + done, parts * total)


def begin_stage(progress: Progress | None, name: str) -> None:
    """Name the work that is reported next, if the `Progress` has a `begin` method to hear it."""
    if begin := getattr(progress, "begin", None):
        begin(name)


class Workers:
    """Somewhere to run jobs: threads, processes or a cluster."""

    def __init__(self, executor: Executor, count: int) -> None:
        self.executor, self.count = executor, count

    def capacity(self) -> int:
        """How many jobs can run at once just now."""
        return self.count

    def explain(self, error: BaseException) -> BaseException:
        """What to raise for a job that gave no result."""
        return error

    def map(
        self, work: Callable[[_Job], _Result], jobs: Iterable[_Job], *, in_order: bool = True
    ) -> Generator[_Result, None, None]:
        """Each job's result, with only a few jobs waiting at any time. The caller only waits, so Ctrl-C reaches it."""
        remaining, sent = iter(jobs), list[Future[_Result]]()
        while True:
            for job in islice(remaining, max(_QUEUED * max(self.capacity(), 1) - len(sent), 0)):
                try:
                    sent.append(self.executor.submit(work, job))
                except Exception as error:
                    raise self.explain(error) from None
            if not sent:
                return
            finished = wait(sent[:1] if in_order else sent, timeout=0.5, return_when=FIRST_COMPLETED).done
            for future in sorted(finished, key=lambda future: _failure(future) is not None):  # so no result is lost
                sent.remove(future)
                if failure := _failure(future):
                    raise self.explain(failure)
                yield future.result()


def _failure(future: Future[_Result]) -> BaseException | None:
    return CancelledError() if future.cancelled() else future.exception()


class _Processes(Workers):
    def explain(self, error: BaseException) -> BaseException:
        if isinstance(error, BrokenExecutor | MemoryError):
            problem = f"A worker was lost ({summary_of_fault(error)}). If memory ran out, use fewer workers."
        else:
            problem = f"A worker could not run ({summary_of_fault(error)}). Mend that."
        return InputError(f"{problem} {RESUME}")


def summary_of_fault(error: BaseException) -> str:
    return f"{type(error).__name__}: {' '.join(str(error).split())}"


def cores() -> int:
    """Those that this process may use, within any container's quota."""
    return int(loky.cpu_count())


def _serve(lifeline: Connection) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it. Its end of the `lifeline` closes even if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(30_000)  # imports and solves make no garbage to search for

    def exit_with_the_parent() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(1)

    threading.Thread(target=exit_with_the_parent, daemon=True).start()


@contextmanager
def _without_the_current_folder() -> Iterator[None]:
    """Loky's processes would start by importing from it, and so take a user's random.py for Python's own."""
    before = os.environ.get("PYTHONSAFEPATH")
    os.environ["PYTHONSAFEPATH"] = "1"
    try:
        yield
    finally:
        if before is None:
            os.environ.pop("PYTHONSAFEPATH", None)
        else:
            os.environ["PYTHONSAFEPATH"] = before


def choose_threads(threads: int | None) -> int:
    return cores() if threads is None else limits.whole_number("threads", threads, 1, limits.THREADS)


@contextmanager
def threads(count: int) -> Iterator[Workers]:
    """For work that lets go of Python's lock, as the simulator does."""
    executor = ThreadPoolExecutor(count)
    try:
        yield Workers(executor, count)
    finally:
        executor.shutdown(cancel_futures=True)


@contextmanager
def processes(count: int | None) -> Iterator[Workers]:
    """By default one per core. They start when they are first given work, and are killed on leaving."""
    # Loky replaces a worker that has grown, and warns of a leak. A large lattice is no leak, and no job is lost.
    warnings.filterwarnings("ignore", "A worker was restarted", UserWarning, "loky")
    count, one_thread = choose_threads(count), dict.fromkeys(_THREAD_LIMITS, "1")
    lifeline, our_end = multiprocessing.Pipe(duplex=False)
    with lifeline, our_end, _without_the_current_folder():
        executor = loky.ProcessPoolExecutor(count, initializer=_serve, initargs=(lifeline,), env=one_thread)
        try:
            yield _Processes(executor, count)
        finally:
            executor.shutdown(kill_workers=True)


class Helpers:
    """This process, joined by others once the work is slow enough to repay their start."""

    def __init__(self, stack: ExitStack) -> None:
        is_alone = multiprocessing.parent_process() is not None or os.environ.get("CONTAINABLE_ONE_PROCESS")
        self.count = 0 if is_alone else min(cores() - 1, _MOST_HELPERS)
        self._stack, self._seconds_worked = stack, 0.0
        self._workers: Workers | None = None

    def _start_if_slow(self, seconds_to_come: float) -> None:
        if self._workers is None and self.count and self._seconds_worked + seconds_to_come > _SECONDS_TO_SHARE:
            self._stack.enter_context(threadpool_limits(1, "blas"))  # the helpers have the other cores
            self._workers = self._stack.enter_context(processes(self.count))

    def later(self, work: Callable[[], _Result]) -> Callable[[], _Result]:
        """Hand slow work to a helper. What is returned waits for it; or does it here, if no helper could."""
        self._start_if_slow(math.inf)
        with suppress(OSError, RuntimeError):
            if self._workers:
                future = self._workers.executor.submit(work)
                return lambda: work() if _failure(future) else future.result()
        return work

    def map(self, work: Callable[[_Job], _Result], jobs: Sequence[_Job], meter: Meter) -> list[_Result]:
        """Each job's result. This process redoes what a helper is slow with, or fails on."""
        results: dict[int, _Result] = {}
        waiting, sent, seconds_each = deque(range(len(jobs))), dict[int, Future[_Result]](), 0.0
        is_helped = False
        while (known := len(results)) < len(jobs):
            self._start_if_slow(seconds_each * len(waiting))
            while self._workers and len(waiting) > 1 and len(sent) < min((_QUEUED - 1) * self.count, len(waiting)):
                try:
                    sent[waiting[-1]] = self._workers.executor.submit(work, jobs[waiting[-1]])
                    waiting.pop()
                except (OSError, RuntimeError):  # no process can be had, or one was lost
                    self.count = 0
            index, start = waiting.popleft() if waiting else sent.popitem()[0], time.perf_counter()
            results[index] = work(jobs[index])
            seconds_each = time.perf_counter() - start
            self._seconds_worked += seconds_each
            is_helped = is_helped or any(future.done() for future in sent.values())
            under_way = [future for future in sent.values() if not future.done()]
            if is_helped and not waiting and len(under_way) <= self.count:
                wait(under_way, timeout=seconds_each)  # the last jobs will end sooner there than if begun again here
            for index in [index for index, future in sent.items() if future.done() and not _failure(future)]:
                results[index] = sent.pop(index).result()
            meter.add(len(results) - known)
        return [results[index] for index in range(len(jobs))]


_helpers = ContextVar[Helpers | None]("helpers", default=None)


@contextmanager
def helpers() -> Iterator[Helpers]:
    """For the theory's solves. Blocks within this one share its processes."""
    if (shared := _helpers.get()) is not None:
        yield shared
        return
    with ExitStack() as stack:
        stack.callback(_helpers.reset, _helpers.set(shared := Helpers(stack)))
        yield shared


def shared_map(
    work: Callable[[_Job], _Result], jobs: Sequence[_Job], progress: Progress | None = None
) -> list[_Result]:
    with helpers() as shared:
        return shared.map(work, jobs, Meter(progress, len(jobs)))


class Task(Generic[_Result]):
    """Work in a thread of its own. `done` is its latest report; once cancelled, it stops at its next."""

    def __init__(self, work: Callable[[Progress], _Result]) -> None:
        self.done, self._is_wanted = (0, 0), True
        executor = ThreadPoolExecutor(1)
        self._future = executor.submit(work, self._report)
        executor.shutdown(wait=False)

    def _report(self, done: int, total: int) -> None:
        if not self._is_wanted:
            raise CancelledError
        self.done = done, total

    def cancel(self) -> None:
        self._is_wanted = False

    def wait(self, progress: Progress | None = None) -> None:
        has_ended = False
        while not has_ended:
            has_ended = bool(wait([self._future], timeout=0.1).done)
            if progress and self.done[1]:
                progress(*self.done)

    def result(self, progress: Progress | None = None) -> _Result:
        self.wait(progress)
        return self._future.result()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.cancel()
        self.wait()


def choose_seed(seed: int | None) -> int:
    return secrets.randbits(32) if seed is None else limits.whole_number("seed", seed, 0, limits.SEED)


def derived_seed(seed: int, index: int) -> int:
    """A seed for one of many simulations, whose streams are independent of the others'."""
    return int(np.random.SeedSequence([seed, index]).generate_state(1, np.uint64)[0] >> np.uint64(12))
