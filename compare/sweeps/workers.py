"""Where a sweep's tasks run: on this machine's cores, or on a Dask cluster."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import contextmanager
from typing import Any

from branching.runner import choose_threads
from compare.sweeps.cells import Task, run_task
from scenarios import InputError


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('A scheduler needs Dask. Install the cluster extra: pip install ".[cluster]".') from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"scheduler = {address!r}: {error}. Check the address, and that it is running.") from None
    with client:
        yield client


@contextmanager
def pool(scheduler: Any, workers: int | None) -> Iterator[tuple[Executor, Callable[[], int]]]:
    """An executor, and how many tasks it can run at once just now. `scheduler` is an address or a Dask client."""
    if isinstance(scheduler, str):
        with _connected(scheduler) as client, pool(client, None) as connected:
            yield connected
    elif scheduler is not None:
        executor = scheduler.get_executor(pure=False)
        try:
            yield executor, lambda: sum(scheduler.nthreads().values())
        finally:
            executor.shutdown(wait=False)
    else:
        from loky import ProcessPoolExecutor

        count = choose_threads(workers)
        executor = ProcessPoolExecutor(count, initializer=_serve, initargs=(os.getpid(),))
        try:
            yield executor, lambda: count
        finally:
            executor.shutdown(kill_workers=True)


def as_finished(
    tasks: Iterable[Task], executor: Executor, capacity: Callable[[], int]
) -> Iterator[tuple[int, list[dict[str, Any]]]]:
    """Results as they come, with only a few tasks waiting at any time."""
    remaining, running = iter(tasks), set[Future[Any]]()
    while True:
        for _ in range(3 * max(capacity(), 1) - len(running)):
            if task := next(remaining, None):
                running.add(executor.submit(run_task, task))
        if not running:
            return
        finished, running = wait(running, timeout=2, return_when=FIRST_COMPLETED)
        for future in finished:
            if error := future.exception():
                raise InputError(
                    f"A worker was lost ({type(error).__name__}: {error}). Check its memory and that containable "
                    "is installed on it, then run the same command: finished work is kept."
                )
            yield future.result()
