"""Sharing many solves between the cores, once they are slow enough to be worth the start of a process."""

import multiprocessing
import os
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import TypeVar

from scenarios.plain import Progress
from scenarios.processes import cores, local_processes

_Job = TypeVar("_Job")
_Result = TypeVar("_Result")

_WORTH_SHARING = 1.5  # seconds of work, done and to come
_MOST_HELPERS = 7  # each can hold a few hundred megabytes
_QUEUED = 3  # jobs a helper, so that it is not idle while this process is busy with its own


class _Crew:
    def __init__(self, stack: ExitStack) -> None:
        self.stack, self.seconds_worked, self.batches_expected = stack, 0.0, 1
        is_a_worker = multiprocessing.parent_process() is not None
        self.size = 0 if is_a_worker or os.environ.get("CONTAINABLE_ONE_PROCESS") else min(cores() - 1, _MOST_HELPERS)
        self.executor: Executor | None = None

    def helpers(self, seconds_to_come: float) -> Executor | None:
        if self.executor is None and self.size and self.seconds_worked + seconds_to_come > _WORTH_SHARING:
            from threadpoolctl import threadpool_limits

            self.stack.enter_context(threadpool_limits(1, "blas"))  # the helpers have the other cores
            self.executor = self.stack.enter_context(local_processes(self.size))
        return self.executor if self.size else None


_crew = ContextVar[_Crew | None]("crew", default=None)


@contextmanager
def one_crew() -> Iterator[_Crew]:
    """Keep any helper processes until the end of the block, for every batch of work within it."""
    if (crew := _crew.get()) is not None:
        yield crew
        return
    with ExitStack() as stack:
        stack.callback(_crew.reset, _crew.set(crew := _Crew(stack)))
        yield crew


def shared_map(
    work: Callable[[_Job], _Result], jobs: Sequence[_Job], progress: Progress | None = None
) -> list[_Result]:
    """`work` on each job. This process never waits: it redoes what a helper is slow with, or fails on."""
    results: dict[int, _Result] = {}
    waiting, lent, seconds_each = deque(range(len(jobs))), dict[int, Future[_Result]](), 0.0
    with one_crew() as crew:
        while len(results) < len(jobs):
            helpers = crew.helpers(seconds_each * len(waiting) * crew.batches_expected)
            while helpers and len(waiting) > 1 and len(lent) < min(_QUEUED * crew.size, len(waiting)):
                try:
                    lent[waiting[-1]] = helpers.submit(work, jobs[waiting[-1]])
                except (OSError, RuntimeError):  # no process can be had, or one was lost
                    crew.size, helpers = 0, None
                else:
                    waiting.pop()
            index, start = waiting.popleft() if waiting else lent.popitem()[0], time.perf_counter()
            results[index] = work(jobs[index])
            seconds_each = time.perf_counter() - start
            crew.seconds_worked += seconds_each
            for index in [index for index, future in lent.items() if future.done() and not future.exception()]:
                results[index] = lent.pop(index).result()
            if progress:
                progress(len(results), len(jobs))
    return [results[index] for index in range(len(jobs))]
