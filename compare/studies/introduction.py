"""A report's runs of any introduction. A helper process plays them, so this module loads little else."""

import math
from typing import Any

import branching
from compare.engines import as_outbreak
from compare.questions.projection import Projection, project
from compare.questions.size import size
from scenarios import AnyScenario, Quantity, limits

_PROJECTED_RUNS = 500
_INCUBATIONS_AHEAD, _FEWEST_DAYS, _MOST_DAYS = 12, 30, 180


def course_of(scenario: AnyScenario, days: int | None, runs: int | None, seed: int, priors: bool) -> Projection:
    """By default it runs whole weeks on from the last change in the response."""
    scenario = as_outbreak(scenario, "outbreak for --days")
    if days is None:
        ahead = min(max(_INCUBATIONS_AHEAD * scenario.time_scale, _FEWEST_DAYS), _MOST_DAYS)
        days = min(math.ceil(scenario.traits.last_stated_day) + 7 * math.ceil(ahead / 7), limits.PROJECTED_DAYS)
    return project(scenario, days, min(runs or _PROJECTED_RUNS, _PROJECTED_RUNS), seed, priors=priors)


def costs_over_priors(course: Projection, seed: int) -> dict[Quantity, float | None]:
    return {name: own.value for name, own in branching.costs_over_priors(course.scenario, seed).items()}


def played_over_priors(scenario: AnyScenario, days: int | None, runs: int | None, seed: int) -> dict[str, Any]:
    """The parts of a report that do not depend on the theory, by the names of their fields."""
    course = course_of(scenario, days, runs, seed, priors=True)
    return {
        "course": course,
        "size": size(scenario, engine="simulation", runs=course.runs, seed=seed, priors=True),
        "costs": costs_over_priors(course, seed) if scenario.intervenes else None,
    }
