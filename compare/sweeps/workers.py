"""Where a sweep's tasks run: on this machine's cores, or on a Dask cluster."""

import logging
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

from branching.runner import choose_threads
from compare.sweeps.cells import Task, run_task
from compare.sweeps.rows import Row
from scenarios import InputError
from scenarios.processes import local_processes

if TYPE_CHECKING:
    from distributed import Client

_CONNECT_SECONDS = 10
_ANSWER_SECONDS = 60  # a scheduler that is silent for this long is taken to be lost
_RESUME = "run the same command: finished work is kept."


@dataclass(frozen=True)
class Pool:
    """Somewhere to run tasks.

    Attributes
    ----------
    executor
        Takes the tasks.
    capacity
        Gives the number that can run at once just now, or raises InputError if the scheduler is lost.
    address
        The scheduler's, or None for local processes.
    """

    executor: Executor
    capacity: Callable[[], int]
    address: str | None = None


@contextmanager
def _local(workers: int | None) -> Iterator[Pool]:
    count = choose_threads(workers)
    with local_processes(count) as executor:
        yield Pool(executor, lambda: count)


@contextmanager
def _connected(address: str) -> Iterator["Client"]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('A scheduler needs Dask. Install the cluster extra: pip install ".[cluster]".') from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"scheduler = {address!r}: {error}. Check the address, and that it is running.") from None
    # Dask logs a traceback for a lost scheduler, which the sweep reports in a sentence.
    log = logging.getLogger("distributed.client")
    level = log.level
    log.setLevel(logging.CRITICAL)
    try:
        yield client
    finally:
        with suppress(OSError):  # a lost scheduler cannot be told
            client.close(timeout=_CONNECT_SECONDS)
        log.setLevel(level)


def _scheduler_lost(address: str) -> InputError:
    return InputError(f"The connection to the scheduler at {address} was lost. Start it again, then {_RESUME}")


@contextmanager
def _cluster(client: "Client") -> Iterator[Pool]:
    if client.scheduler is None:
        raise InputError("The Dask client is closed. Connect a new one.")
    address, executor = str(client.scheduler.address), client.get_executor(pure=False)

    def capacity() -> int:
        try:
            if client.status == "running":
                return sum(client.nthreads(callback_timeout=_ANSWER_SECONDS).values())
        except Exception:  # which kind depends on how far Dask has got with closing the client
            pass
        raise _scheduler_lost(address)

    try:
        yield Pool(executor, capacity, address)
    finally:
        with suppress(Exception):  # with the scheduler gone, there is nothing left to cancel
            executor.shutdown(wait=False)


@contextmanager
def pool(scheduler: "Client | str | None", workers: int | None) -> Iterator[Pool]:
    """Start local processes, or connect to a cluster.

    Parameters
    ----------
    scheduler
        A Dask client, a scheduler's address, or None for this machine.
    workers
        The number of local processes. By default, one per core.

    Yields
    ------
    Pool
        On leaving, its unfinished tasks are cancelled.

    Raises
    ------
    InputError
        If the scheduler cannot be reached.
    """
    if scheduler is None:
        with _local(workers) as started:
            yield started
    elif isinstance(scheduler, str):
        with _connected(scheduler) as client, _cluster(client) as started:
            yield started
    else:
        with _cluster(scheduler) as started:
            yield started


def _failure(error: BaseException | None, where: Pool) -> InputError:
    """Why a task gave no result. `error` is None if it was cancelled, as Dask does on losing its scheduler."""
    where.capacity()  # a lost scheduler explains any error
    if error is None and where.address:
        return _scheduler_lost(where.address)
    cause = f"{type(error).__name__}: {' '.join(str(error).split())}"
    if where.address:
        return InputError(
            f"The cluster could not run a part of the sweep ({cause}). Check the workers' memory, that they and the "
            "scheduler have this version of containable, and that none was started beside a scenarios.py, compare.py "
            f"or random.py of your own. Then {_RESUME}"
        )
    if isinstance(error, BrokenExecutor | MemoryError):
        return InputError(f"A worker was lost ({cause}). If memory ran out, use fewer workers. Then {_RESUME}")
    return InputError(f"A worker could not run ({cause}). Mend that, then {_RESUME}")


def as_finished(tasks: Iterable[Task], where: Pool) -> Iterator[tuple[int, list[Row]]]:
    """Run tasks, with only a few waiting at any time. Warn while a cluster has no workers.

    Yields a part's number and its rows, in the order that they finish.
    """
    remaining, running, waiting = iter(tasks), set[Future[tuple[int, list[Row]]]](), False
    task = next(remaining, None)
    while task or running:
        capacity = where.capacity()
        if not capacity and not waiting:
            warnings.warn(
                f"The scheduler has no workers, so the sweep is waiting for one. Start it with: "
                f"dask worker {where.address} --nworkers auto --nthreads 1",
                stacklevel=2,
            )
        waiting = not capacity
        while task and len(running) < 3 * max(capacity, 1):
            try:
                running.add(where.executor.submit(run_task, task))
            except Exception as error:
                raise _failure(error, where) from None
            task = next(remaining, None)
        finished, running = wait(running, timeout=2, return_when=FIRST_COMPLETED)
        failed = [future for future in finished if future.cancelled() or future.exception()]
        for future in finished.difference(failed):
            yield future.result()
        if failed:
            raise _failure(None if failed[0].cancelled() else failed[0].exception(), where)
