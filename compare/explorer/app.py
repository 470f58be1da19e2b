"""The explorer's server. The page sends its address, and is told what is in force; the results follow as they come."""

import asyncio
import base64
import socket
import sys
from collections.abc import AsyncIterator, Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import asynccontextmanager
from functools import partial
from typing import NamedTuple

import uvicorn
from shiny import App, Inputs, Outputs, Session, reactive, render
from shiny.ui import Tag, TagChild, tags

from compare.explorer import controls, door, page, pictures, state
from compare.explorer.address import read_address, read_upload, start_for
from compare.explorer.pictures import View
from compare.present.words.tables import for_the_page
from scenarios import AnyScenario, InputError, Progress, Task

_Question = tuple[object, ...]
_HOST = "127.0.0.1"
_EARLIER, _WORKING = "For earlier settings", "Working…"


class _Outcome(NamedTuple):
    """The last that was heard of some question."""

    question: _Question | None
    view: View
    has_ended: bool = False


class Latest:
    """Runs a job as a `Task`. Each view is kept with the question that it answers, so a stale one is known."""

    def __init__(self, job: Callable[..., Iterator[View]], session: Session) -> None:
        self._job, self.task = job, Task(lambda report: None)  # so that there is always an older one
        self._asked = reactive.Value[_Question | None](None)
        self._outcome = reactive.Value(_Outcome(None, View(), has_ended=True))
        session.on_ended(lambda: self.task.cancel())

    @property
    def view(self) -> View:
        """A stale picture is still of use, but not a stale problem."""
        view = self._outcome().view
        return View() if view.problem and self.is_stale else view

    @property
    def is_stale(self) -> bool:
        return self._outcome().question is not self._asked()

    @property
    def is_busy(self) -> bool:
        return self.is_stale or not self._outcome().has_ended

    def ask(self, *question: object, again: bool = False) -> None:
        """The job is called with the question and a `Progress`. An older one is cancelled, and ends first."""
        if again or question != self._asked():
            self.task.cancel()
            self._asked.set(question)
            self.task = Task(partial(self._work, question, self.task, asyncio.get_running_loop()))

    def _work(self, question: _Question, older: Task[None], loop: asyncio.AbstractEventLoop, report: Progress) -> None:
        def publish(view: View, has_ended: bool) -> None:
            asyncio.run_coroutine_threadsafe(self._publish(_Outcome(question, view, has_ended)), loop)

        older.wait()
        view = View()
        try:
            report(0, 0)
            for view in self._job(*question, report):
                publish(view, has_ended=False)
                report(0, 0)
        except CancelledError:
            return
        except Exception as error:  # the page must say so, not wait for ever
            view = View(problem=controls.explain(error))
        publish(view, has_ended=True)

    async def _publish(self, outcome: _Outcome) -> None:
        async with reactive.lock():
            self._outcome.set(outcome)
            await reactive.flush()


class _Visit:
    """One visitor's scenario in force, and the work being done on it."""

    def __init__(self, start: str, session: Session) -> None:
        self.start, self.send = start, session.send_custom_message
        self.in_force = reactive.value(state.InForce.at(read_address(""), start))
        self.revision = reactive.Value[object](None)  # the page's own count of its changes
        self.answer, self.pinned_answer = Latest(pictures.sentence, session), Latest(pictures.opening, session)
        self.heatmap, self.curve = Latest(pictures.heatmaps, session), Latest(pictures.infectiousness, session)
        self.simulation, self.course = Latest(pictures.simulation, session), Latest(pictures.course, session)
        self.live = Latest(pictures.live_outbreak, session)

    def take(self, now: state.InForce) -> None:
        self.in_force.set(now)
        self.answer.ask(now.scenario)
        self.heatmap.ask(now.scenario, now.pinned, now.address["x"], now.address["y"], now.address["colours"])
        self.curve.ask(now.scenario)
        self.course.ask(now.scenario, now.pinned, now.outlook)
        self.pinned_answer.ask(now.pinned)

    def words(self, text: str, is_stale: bool = False) -> str:
        reworded = for_the_page(text, self.in_force().scenario)
        return f"{_EARLIER}: {reworded}" if is_stale else reworded

    def picture(self, view: View, description: str, is_stale: bool) -> TagChild:
        if not view.png:
            return tags.p(self.words(view.problem)) if view.problem else None
        image = tags.img(src="data:image/png;base64," + base64.b64encode(view.png).decode(), alt=description)
        return tags.div(image, tags.span(_EARLIER, class_="badge"), class_="stale") if is_stale else tags.div(image)

    @asynccontextmanager
    async def showing_problems(self, where: str) -> AsyncIterator[None]:
        """Shiny ends the connection if an effect raises, so any error is shown on the page instead."""
        try:
            yield
        except Exception as error:
            await self.send("problem", {"where": where, "text": controls.explain(error)})


def _serve_settings(visit: _Visit, input: Inputs) -> None:
    @reactive.effect(priority=1)
    @reactive.event(input.asked)
    async def _take_address() -> None:
        async with visit.showing_problems("fault"):
            asked = input.asked()
            now = state.InForce.at(read_address(asked["address"]), visit.start)
            told = {
                "revision": asked["revision"],
                "address": now.written,
                "controls": now.controls(),
                "warnings": now.warnings,
                "differences": now.differences,
            }
            if visit.revision() is None or now.address["start"] != visit.in_force().address["start"]:
                told["page"] = {
                    "html": str(controls.grouped(now.base)),
                    "axes": state.axes_for(now.base),
                    "colours": state.colours_for(now.base),
                }
            visit.take(now)
            visit.revision.set(asked["revision"])
            await visit.send("in_force", told)

    @reactive.effect
    @reactive.event(input.uploaded)
    async def _read_upload() -> None:
        async with visit.showing_problems("upload_problem"):
            await visit.send("start", {"start": start_for(read_upload(input.uploaded()))})


def _serve_answers(visit: _Visit) -> None:
    @render.ui
    def answer() -> Tag:
        view, is_stale = visit.answer.view, visit.answer.is_stale
        if not view.text:
            return tags.div(visit.words(view.problem) or _WORKING, class_="sentence")
        sentence = tags.div(visit.words(view.text, is_stale), class_="sentence")
        return tags.div(sentence, visit.words(view.details), class_="stale" if is_stale else None)

    @render.ui
    def number() -> Tag:
        """The one line that stays in view on a phone. It says which of the page's changes it answers."""
        if visit.answer.is_stale or visit.revision() is None:
            return tags.span(_WORKING)
        return tags.span(visit.answer.view.number or "There is no R.", data_revision=str(visit.revision()))

    @render.text
    def pinned_answer() -> str:
        job = visit.pinned_answer
        return _WORKING if job.is_stale else visit.words(job.view.problem or job.view.text)


def _serve_figures(visit: _Visit, output: Outputs) -> None:
    @render.ui
    def heatmap() -> TagChild:
        return visit.picture(visit.heatmap.view, "Heatmap with the threshold of control", visit.heatmap.is_stale)

    @render.text
    def heatmap_status() -> str:
        return _WORKING if visit.heatmap.is_stale else visit.words(visit.heatmap.view.text)

    @render.ui
    def infectiousness() -> TagChild:
        return visit.picture(visit.curve.view, "Infectiousness by route", visit.curve.is_stale)

    @output(suspend_when_hidden=False)
    @render.ui
    def outlook() -> Tag:
        view, is_stale = visit.course.view, visit.course.is_stale
        if view.problem:
            return tags.p(visit.words(view.problem), class_="problem")
        if not view.text:
            return tags.p("Working… The very first projection takes longer.")
        return tags.div(
            tags.p(visit.words(view.text, is_stale), id="outlook_words"),
            visit.picture(view, "Fan chart of the outbreak by day", is_stale),
            tags.p(view.details, class_="small"),
        )


def _serve_live_outbreak(visit: _Visit, input: Inputs) -> None:
    job = visit.live

    @reactive.effect
    @reactive.event(input.live_cases, visit.in_force)
    def _forecast() -> None:
        job.ask(visit.in_force().scenario, input.live_cases().get("file"), input.live_cases().get("dates"))

    @render.ui
    def forecast() -> TagChild:
        if not job.view.text:
            return tags.p(_WORKING if job.is_busy else visit.words(job.view.problem), class_="problem")
        return tags.div(
            tags.p(visit.words(job.view.text, job.is_stale), id="forecast_words"),
            visit.picture(job.view, "Cases by day, the weeks ahead, and R", job.is_stale),
            tags.p(visit.words(job.view.details), class_="small"),
        )


def _serve_simulation(visit: _Visit, input: Inputs) -> None:
    job = visit.simulation

    def is_stale() -> bool:
        now = visit.in_force()
        return job.is_stale or (job.view.scenario, job.view.pinned) != (now.scenario, now.pinned)

    @reactive.effect
    @reactive.event(input.simulating)
    def _simulate() -> None:
        job.ask(visit.in_force().scenario, visit.in_force().pinned, again=True)

    @render.ui
    def simulation_progress() -> Tag | None:
        if not job.is_busy:
            return None
        reactive.invalidate_later(0.3)
        done, total = job.task.done
        if total:
            return tags.div(tags.progress(value=done, max=total), f"Run {done:,} of {total:,}")
        return tags.div(tags.progress(), "Starting. The very first simulation takes longer.")

    @render.text
    def verdict() -> str:
        return visit.words(job.view.text, is_stale()) if job.view.text else ""

    @render.ui
    def epidemic() -> TagChild:
        return visit.picture(job.view, "Simulated epidemic curves", is_stale())


def _serve_downloads(visit: _Visit, input: Inputs) -> None:
    waiting = reactive.Value[list[str]]([])
    awaited = {"heatmap": visit.heatmap, "infectiousness": visit.curve, "course": visit.course, "forecast": visit.live}

    @reactive.effect
    @reactive.event(input.downloading)
    def _queue() -> None:
        waiting.set([kind for kind in pictures.FILES if kind in waiting() or kind == input.downloading()])

    @reactive.effect(priority=-1)
    async def _deliver() -> None:
        ready = [kind for kind in waiting() if kind == "scenario" or not any(job.is_busy for job in awaited.values())]
        for kind in ready:
            waiting.set([other for other in waiting() if other != kind])
            views = {name: job.view for name, job in awaited.items()} | {"epidemic": visit.simulation.view}
            async with visit.showing_problems("download_problem"):
                content = pictures.content_of(kind, visit.in_force().scenario, views)
                await visit.send("file", {"name": pictures.FILES[kind], "content": base64.b64encode(content).decode()})

    @render.text
    def download_status() -> str:
        return "The download will start when the figures are finished." if waiting() else ""


def serve(scenario: AnyScenario, port: int) -> None:
    """Serve the explorer on 127.0.0.1 until Ctrl-C."""
    start = start_for(scenario)

    def server(input: Inputs, output: Outputs, session: Session) -> None:
        visit = _Visit(start, session)
        _serve_settings(visit, input)
        _serve_answers(visit)
        _serve_figures(visit, output)
        _serve_live_outbreak(visit, input)
        _serve_simulation(visit, input)
        _serve_downloads(visit, input)

    try:
        socket.create_server((_HOST, port)).close()
    except OSError as error:
        raise InputError(f"--port {port}: {error.strerror}. Choose another port.") from None
    print(f"Open http://{_HOST}:{port} in a browser. Ctrl-C stops it.", file=sys.stderr)
    uvicorn.run(door.guarded(App(page.layout(), server)), host=_HOST, port=port, log_level="warning")
