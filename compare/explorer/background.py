"""Slow work off the page's event loop, where only the newest request counts."""

import asyncio
from collections.abc import Callable, Iterator
from typing import Any

from shiny import reactive

import renewal
import scenarios

Progress = Callable[[int, int], None]
Steps = Callable[[Progress], Iterator[Any]]


class _Superseded(Exception):
    pass


class Latest:
    """Runs a job's steps in a thread and publishes each. A newer job stops the older at its next report."""

    def __init__(self) -> None:
        self.result: reactive.Value[Any] = reactive.value(None)
        self.problem = reactive.value("")
        self.busy = reactive.value(False)
        self.done = (0, 0)
        self._wanted: Steps | None = None
        self._task: asyncio.Task[None] | None = None

    def start(self, job: Steps) -> None:
        self._wanted = job
        self.busy.set(True)
        if self._task is None:
            self._task = asyncio.create_task(self._work())

    def cancel(self) -> None:
        self._wanted = None

    async def _publish(self, *changes: tuple[reactive.Value[Any], Any]) -> None:
        async with reactive.lock():
            for value, new in changes:
                value.set(new)
            await reactive.flush()

    async def _run(self, job: Steps) -> None:
        def report(done: int, total: int) -> None:
            if self._wanted is not job:
                raise _Superseded
            self.done = (done, total)

        steps = job(report)
        try:
            while self._wanted is job and (step := await asyncio.to_thread(next, steps, None)) is not None:
                if self._wanted is not None:
                    await self._publish((self.result, step), (self.problem, ""))
        except _Superseded:
            pass
        except (scenarios.InputError, renewal.ConvergenceError) as error:
            await self._publish((self.problem, str(error)))
        except Exception as error:  # the page must say so, not wait for ever
            await self._publish((self.problem, f"This is a fault in containable: {error!r}"))

    async def _work(self) -> None:
        while (job := self._wanted) is not None:
            await self._run(job)
            if self._wanted is job:
                self._wanted = None
            if self._wanted is None:
                await self._publish((self.busy, False))
        self._task = None
