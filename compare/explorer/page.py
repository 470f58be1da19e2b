"""The explorer's layout."""

from pathlib import Path

from shiny import ui

import scenarios

OWN_SCENARIO = "Your scenario"
_HERE = Path(__file__).parent


def _download(name: str, title: str) -> ui.Tag:
    return ui.download_button(name, title, class_="btn-sm")


def layout(start: scenarios.AnyScenario) -> ui.Tag:
    """Lay out the page. The server fills in its controls and results."""
    names = list(scenarios.presets())
    chosen = start.name if start.name in names and scenarios.load(start.name) == start else OWN_SCENARIO
    controls = ui.div(
        ui.input_select("preset", "Start from", [OWN_SCENARIO] * (chosen == OWN_SCENARIO) + names, selected=chosen),
        ui.input_file("upload", "Or upload a scenario file"),
        ui.div(ui.output_text("upload_problem"), class_="problem", role="alert"),
        ui.output_ui("controls"),
        class_="controls",
    )
    summary = ui.div(
        ui.div(ui.output_text("answer"), class_="sentence"),
        ui.output_text("number"),
        ui.output_text("pinned_answer"),
        ui.div(ui.output_text("stale"), class_="problem"),
        class_="summary",
        aria_live="polite",
    )
    heatmap = ui.card(
        ui.card_header("Where the outbreak is controlled"),
        ui.output_ui("heatmap"),
        ui.output_text("heatmap_status"),
        ui.output_ui("axes"),
        class_="map",
        fill=False,
    )
    curve = ui.card(ui.card_header("How it spreads, with no intervention"), ui.output_ui("infectiousness"), fill=False)
    simulation = ui.card(
        ui.card_header("Does simulation agree?"),
        ui.input_action_button("simulate", "Simulate this scenario", class_="btn-primary"),
        ui.output_ui("simulation_progress"),
        ui.output_text("verdict"),
        ui.output_ui("epidemic"),
        fill=False,
    )
    actions = ui.div(
        ui.input_action_button("pin", "Pin to compare", class_="btn-sm"),
        ui.input_action_button("unpin", "Unpin", class_="btn-sm"),
        _download("download_scenario", "Download scenario"),
        _download("download_figures", "Download figures"),
        _download("download_data", "Download data"),
        class_="actions",
    )
    return ui.page_fluid(
        ui.tags.head(
            ui.tags.link(rel="icon", href="data:,"),
            ui.tags.style(ui.HTML((_HERE / "page.css").read_text("utf-8"))),
            ui.tags.script(ui.HTML((_HERE / "page.js").read_text("utf-8"))),
        ),
        ui.h1("Can it be contained?"),
        ui.div(
            summary,
            ui.div(actions, ui.div(heatmap, ui.div(curve, simulation), class_="cards"), class_="results"),
            controls,
            class_="explorer",
        ),
        title="containable",
        lang="en",
    )
