"""The report's first page: what an official needs in order to decide."""

import math
from collections.abc import Mapping

from compare.present.plots.style import canvas
from compare.present.report.page import findings, image, paragraph
from compare.present.words import projections
from compare.present.words.labels import index_cases
from compare.questions.check.verdict import Check
from compare.questions.projection.projecting import project
from compare.questions.projection.result import Projection
from scenarios import AnyScenario, Refusal, Scenario, limits
from scenarios.seen import read_seen

_RUNS = 500
_INCUBATIONS_AHEAD, _FEWEST_DAYS, _MOST_DAYS = 12, 30, 180


def course_of(
    scenario: AnyScenario, given: Mapping[str, object], days: int | None, runs: int | None, seed: int
) -> Projection | None:
    """By default it runs whole weeks on from the last day seen, or from the last change in the response."""
    if not isinstance(scenario, Scenario):
        if given or days is not None:
            raise Refusal.ONE_GENERATION.error(missing="outbreak for --given or --days")
        return None
    if days is None:
        start = max([scenario.traits.settled_day, *(seen.day for seen in read_seen(given, limits.PROJECTED_DAYS))])
        ahead = min(max(_INCUBATIONS_AHEAD * scenario.time_scale, _FEWEST_DAYS), _MOST_DAYS)
        days = min(math.ceil(start) + 7 * math.ceil(ahead / 7), limits.PROJECTED_DAYS)
    return project(scenario, days, min(runs or _RUNS, _RUNS), seed, given=given)


def subject(scenario: AnyScenario, course: Projection | None) -> str:
    if course is None:
        return "This page speaks of one generation of cases in a surveyed population."
    if course.given:
        seen = " and ".join(own.words for own in course.given)
        return f"This page speaks of the outbreak that has been seen, with {seen}. Day 0 is when it began."
    about = f"This page speaks of any introduction of {index_cases(scenario)}, and not of an outbreak already seen."
    if any(stage.outbreak.imports_per_day for stage in course.scenario.stages):
        about += (
            " The verdict is on the chains that each import starts. The counts by day add all the imports together."
        )
    return about


def _how_sure(scenario: AnyScenario, has_draws: bool, check: Check | None) -> str:
    inputs = "No uncertainty is given for the scenario's values, so an error in them is not allowed for."
    if scenario.uncertainty:
        allowed = "The verdict allows" if has_draws else "This page does not allow"
        inputs = f"{allowed} for the uncertainty in {len(scenario.uncertainty)} of the scenario's values."
        inputs += " The counts below do not." * (has_draws and scenario.HAS_OUTBREAKS)
        if has_draws and not any(name.startswith(("isolation.", "tracing.")) for name in scenario.uncertainty):
            inputs += " The speed and reach of the response are taken as stated, with no allowance for doubt."
    if check is None:
        return f"{inputs} It rests on simulation alone."
    checked = {
        "agree": "Two independent methods, theory and simulation, agree.",
        "inconclusive": "A second method, simulation, contradicts no figure, but is too rough to confirm them all.",
        "disagree": "A second method, simulation, disagrees.",
    }
    return f"{inputs} {checked[check.verdict]}"


def _fan_chart(course: Projection) -> str:
    panels = min(len(projections.shown_series(course)), 3)
    side_by_side, row = canvas(1, panels, 3.2, 3.1)
    stacked, column = canvas(panels, 1, 4.2, 2.3)
    course.plot(row)
    course.plot(column)
    description = "The outbreak day by day"
    return image(side_by_side, description, "not-on-a-phone") + image(stacked, description, "on-a-phone", dpi=160)


def first_page(
    scenario: AnyScenario, course: Projection | None, has_draws: bool, check: Check | None, next_step: str
) -> list[str]:
    rows = {"How sure is it?": _how_sure(scenario, has_draws, check)}
    if course:
        size = projections.opening(course, with_peak=False)
        rows["How big, and how long?"] = f"{size} {projections.how_long(course)}"
        rows["Beds and staff"] = projections.at_the_peak(course)
    pieces = [findings(rows | {"The best next step": next_step})]
    if course:
        capped = f" {course.capped:,} runs passed the cap of {course.scenario.outbreak.max_cases:,} cases." * bool(
            course.capped
        )
        caption = (
            f"Counts are medians, with the central 90% of {course.runs:,} simulated outbreaks in brackets.{capped}"
        )
        pieces += [_fan_chart(course), paragraph(" ".join([caption, *course.warnings]), "small")]
    return pieces
