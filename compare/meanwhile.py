"""The simulator lets go of Python's lock, so it can run while the theory works."""

from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import TypeVar

from scenarios.plain import Progress

_Result = TypeVar("_Result")


@contextmanager
def meanwhile(work: Callable[[Progress], _Result]) -> Iterator[Callable[[Progress | None], _Result]]:
    """Start work in a thread, and give a way to wait for it. On leaving, it stops at its next report."""
    wanted, latest = True, (0, 0)

    def report(done: int, total: int) -> None:
        nonlocal latest
        if not wanted:
            raise CancelledError
        latest = done, total

    def result(progress: Progress | None) -> _Result:
        is_done = False
        while not is_done:
            is_done = bool(wait([future], timeout=0.1).done)
            if progress and latest[1]:
                progress(*latest)
        return future.result()

    with ThreadPoolExecutor(1) as thread:
        future = thread.submit(work, report)
        try:
            yield result
        finally:
            wanted = False
