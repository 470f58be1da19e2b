"""The names of what a response costs, and which of them a scenario leaves without a number."""

from math import inf

from scenarios.causes import Absence, Reason
from scenarios.model.outbreak import Scenario

COUNTS = ("people_traced", "quarantine_days", "isolation_days", "tests", "interviews")
WORKLOAD = tuple(f"workload_per_case.{count}" for count in COUNTS)


def unlimited_counts(scenario: Scenario) -> dict[str, Reason]:
    """The counts of days that never end, each with that reason."""
    keys = {"isolation_days": "isolation.duration"} if scenario.isolation.duration == inf else {}
    if scenario.quarantine.duration == inf and scenario.quarantine.leak < 1:
        keys["quarantine_days"] = "quarantine.duration"
    return {count: Absence.UNLIMITED.reason(key=key) for count, key in keys.items()}


def screening_tests(scenario: Scenario) -> float:
    """Per person in the whole population, per day."""
    return scenario.screening.coverage / scenario.screening.interval
