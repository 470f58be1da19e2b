"""Slow work off the page's event loop, where only the newest request counts."""

import asyncio
from collections.abc import Callable, Iterator
from typing import Generic, TypeAlias, TypeVar

from shiny import reactive

import renewal
import scenarios

_Step = TypeVar("_Step")
Progress: TypeAlias = Callable[[int, int], None]
Steps: TypeAlias = Callable[[Progress], Iterator[_Step]]


class _Superseded(Exception):
    pass


def explain(error: Exception | None) -> str:
    """Put an error into words for the page.

    Returns the message, which is empty for None.
    """
    if error is None:
        return ""
    if isinstance(error, scenarios.InputError | renewal.ConvergenceError):
        return str(error)
    return f"This is a fault in containable: {error!r}"


class Latest(Generic[_Step]):
    """Runs a job's steps in a thread and publishes each. A newer job stops the older at its next report.

    Attributes
    ----------
    result
        The last step.
    error
        What stopped the job, if it failed.
    busy
        Whether a job is running.
    done
        The work done and the total, as last reported.
    """

    def __init__(self) -> None:
        self.result = reactive.Value[_Step | None](None)
        self.error = reactive.Value[Exception | None](None)
        self.busy = reactive.value(False)
        self.done = (0, 0)
        self._wanted: Steps[_Step] | None = None
        self._task: asyncio.Task[None] | None = None

    def start(self, job: Steps[_Step]) -> None:
        """Run a job in place of any other."""
        self._wanted = job
        self.busy.set(True)
        if self._task is None:
            self._task = asyncio.create_task(self._work())

    def cancel(self) -> None:
        """Stop the job at its next report."""
        self._wanted = None

    async def _publish(self, step: _Step | None, error: Exception | None) -> None:
        async with reactive.lock():
            if step is not None:
                self.result.set(step)
            self.error.set(error)
            await reactive.flush()

    async def _run(self, job: Steps[_Step]) -> None:
        def report(done: int, total: int) -> None:
            if self._wanted is not job:
                raise _Superseded
            self.done = (done, total)

        steps = job(report)
        try:
            while self._wanted is job and (step := await asyncio.to_thread(next, steps, None)) is not None:
                if self._wanted is not None:
                    await self._publish(step, None)
        except _Superseded:
            pass
        except Exception as error:  # the page must say so, not wait for ever
            await self._publish(None, error)

    async def _work(self) -> None:
        while (job := self._wanted) is not None:
            await self._run(job)
            if self._wanted is job:
                self._wanted = None
            if self._wanted is None:
                async with reactive.lock():
                    self.busy.set(self._wanted is not None)  # a job may have come while this waited
                    await reactive.flush()
        self._task = None
