"""The explorer's server: from the controls to a scenario, and from that to what is shown."""

import base64
import io
import socket
import sys
import zipfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import uvicorn
from shiny import App, Inputs, Outputs, Session, reactive, render, req, ui

import compare
import scenarios
from compare.explorer import pictures
from compare.explorer.background import Latest
from compare.explorer.controls import apply, build_controls, grouped
from compare.explorer.page import OWN_SCENARIO, layout

_HOST = "127.0.0.1"
_LARGEST_UPLOAD = 2_000_001  # one byte over the library's limit, so that it gives its own message


class State:
    """One visitor's scenario: the one loaded, the last good one that the controls made, and the pinned one."""

    def __init__(self, start: Any) -> None:
        self.loaded = reactive.value((start, build_controls(start, 0)))
        self.editions = 0
        self.current: reactive.Value[Any] = reactive.value(start)
        self.pinned: reactive.Value[Any] = reactive.value(None)
        self.invalid = reactive.value(False)
        self.answer, self.curve, self.heatmap, self.simulation = Latest(), Latest(), Latest(), Latest()

    def load(self, scenario: Any) -> None:
        self.editions += 1
        self.loaded.set((scenario, build_controls(scenario, self.editions)))


def _image(job: Latest, description: str) -> Any:
    view = job.result()
    if view is None or not view.png:
        return None
    return ui.img(src="data:image/png;base64," + base64.b64encode(view.png).decode(), alt=description)


def _serve_controls(start: Any, state: State, input: Inputs, session: Session) -> None:
    upload_message = reactive.value("")

    @reactive.effect
    @reactive.event(input.preset, ignore_init=True)
    def _choose_preset() -> None:
        upload_message.set("")
        state.load(start if input.preset() == OWN_SCENARIO else scenarios.load(input.preset()))

    @reactive.effect
    @reactive.event(input.upload)
    def _read_upload() -> None:
        nonlocal start
        try:
            with Path(input.upload()[0]["datapath"]).open("rb") as file:
                uploaded = scenarios.from_toml(file.read(_LARGEST_UPLOAD), folder=None)
            state.load(uploaded)
        except scenarios.InputError as error:
            upload_message.set(f"{input.upload()[0]['name']}: {error}")
            return
        start = uploaded
        upload_message.set("")
        ui.update_select("preset", choices=[OWN_SCENARIO, *scenarios.presets()], selected=OWN_SCENARIO)

    @render.text
    def upload_problem() -> str:
        return upload_message()

    @render.ui
    def controls() -> Any:
        return grouped(state.loaded()[1])

    @reactive.effect
    async def _apply_controls() -> None:
        base, shown = state.loaded()
        values = {control.key: input[control.id]() for control in shown if input[control.id].is_set()}
        changed = {c.key: values[c.key] for c in shown if values.get(c.key, c.initial) != c.initial}
        scenario, problems = apply(base, changed)
        await session.send_custom_message("problems", dict(problems))
        state.invalid.set(scenario is None)
        with reactive.isolate():
            if scenario is not None and scenario != state.current():
                state.current.set(scenario)

    @render.text
    def stale() -> str:
        return "A control has a bad value. This is still the last good scenario." if state.invalid() else ""


def _serve_theory(state: State, input: Inputs) -> None:
    pinned_text = reactive.value("")

    @render.ui
    def axes() -> Any:
        base, shown = state.loaded()
        keys = {key.name: key for key in base.list_keys()}
        numeric = [c.key for c in shown if keys[c.key].form in ("probability", "number", "delay")]
        choices = {name: keys[name].label for name in numeric if not name.startswith("outbreak.")}
        pairs = zip(("x", "y"), ("Across", "Up"), compare.default_axes(base), strict=True)
        return ui.div(
            *(ui.input_select(f"{axis}{state.editions}", title, choices, selected=key) for axis, title, key in pairs),
            class_="axes",
        )

    @reactive.effect(priority=-1)
    def _redraw_heatmap() -> None:
        state.loaded()
        x, y = (input[f"{axis}{state.editions}"]() for axis in "xy")
        state.heatmap.start(partial(pictures.heatmaps, state.current(), state.pinned(), x, y))

    @reactive.effect
    def _solve() -> None:
        state.answer.start(partial(pictures.sentence, state.current()))
        state.curve.start(partial(pictures.infectiousness, state.current()))

    @render.text
    def answer() -> str:
        if state.answer.problem():
            return state.answer.problem().partition(" The simulator can")[0] + " Try the Simulate button."
        return str(req(state.answer.result()).text)

    @render.text
    def number() -> str:
        return "" if state.answer.problem() else f"R = {req(state.answer.result()).data:.4f}"

    @render.ui
    def heatmap() -> Any:
        return None if state.answer.problem() else _image(state.heatmap, "Heatmap with the threshold of control")

    @render.text
    def heatmap_status() -> str:
        view = state.heatmap.result()
        if state.heatmap.problem() or view is None:
            return state.heatmap.problem() or "Working…"
        return f"{view.text} points." + (" Updating…" if view.scenario != state.current() else "")

    @render.ui
    def infectiousness() -> Any:
        return state.curve.problem() or _image(state.curve, "Infectiousness by route")

    @reactive.effect
    @reactive.event(input.pin)
    def _pin() -> None:
        view = state.answer.result()
        solved = view is not None and view.scenario == state.current()
        state.pinned.set(state.current())
        pinned_text.set(f"Pinned: {view.text}" if solved else "A scenario is pinned.")

    @reactive.effect
    @reactive.event(input.unpin)
    def _unpin() -> None:
        state.pinned.set(None)
        pinned_text.set("")

    @render.text
    def pinned_answer() -> str:
        return pinned_text()


def _serve_simulation(state: State, input: Inputs) -> None:
    job = state.simulation

    @reactive.effect
    @reactive.event(input.simulate)
    def _simulate() -> None:
        job.result.set(None)
        job.start(partial(pictures.simulation, state.current(), state.pinned()))

    @render.ui
    def simulation_progress() -> Any:
        if not job.busy():
            return None
        reactive.invalidate_later(0.3)
        done, total = job.done
        bar = ui.tags.progress(value=done, max=total) if total else ui.tags.progress()
        return ui.div(
            bar, f"Run {done:,} of {total:,}" if total else "Starting. The very first simulation takes longer."
        )

    @render.text
    def verdict() -> str:
        view = job.result()
        if job.problem() or view is None:
            return job.problem()
        return str(view.text if view.scenario == state.current() else f"For earlier settings: {view.text}")

    @render.ui
    def epidemic() -> Any:
        return _image(job, "Simulated epidemic curves")


def _serve_downloads(state: State) -> None:
    def views() -> dict[str, Any]:
        """Only what belongs to the current scenario."""
        jobs = {"heatmap": state.heatmap, "infectiousness": state.curve, "epidemic": state.simulation}
        return {name: view for name, job in jobs.items() if (view := job.result()) and view.scenario == state.current()}

    @render.download_button(filename="scenario.toml")
    def download_scenario() -> Iterator[str]:
        yield state.current().to_toml()

    @render.download_button(filename="figures.zip")
    def download_figures() -> Iterator[bytes]:
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as archive:
            archive.writestr("scenario.toml", state.current().to_toml())
            for name, view in views().items():
                if view.png:
                    archive.writestr(f"{name}.png", view.png)
        yield buffer.getvalue()

    @render.download_button(filename="heatmap.csv")
    def download_data() -> Iterator[str]:
        view = views().get("heatmap")
        yield (view.data.to_frame().to_csv(index=False) if view else "There is no heatmap of this scenario yet.\n")


def create_app(start: Any) -> App:
    def server(input: Inputs, output: Outputs, session: Session) -> None:
        state = State(start)
        _serve_controls(start, state, input, session)
        _serve_theory(state, input)
        _serve_simulation(state, input)
        _serve_downloads(state)
        for job in (state.answer, state.curve, state.heatmap, state.simulation):
            session.on_ended(job.cancel)

    return App(layout(start), server)


def serve(start: Any, port: int) -> None:
    try:
        socket.create_server((_HOST, port)).close()
    except OSError as error:
        raise scenarios.InputError(f"--port {port}: {error.strerror}. Choose another port.") from None
    _ = compare.plots, compare.heatmap  # loaded now, so that the first picture is not late
    print(f"Open http://{_HOST}:{port} in a browser. Ctrl-C stops it.", file=sys.stderr)
    uvicorn.run(create_app(start), host=_HOST, port=port, log_level="warning")
