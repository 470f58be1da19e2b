"""What the explorer remembers of each visitor."""

from shiny import reactive

import scenarios
from compare.explorer.background import Latest
from compare.explorer.controls import build_controls
from compare.explorer.pictures import View


class State:
    """One visitor's scenarios, and the work being done on them.

    Parameters
    ----------
    start
        The scenario to open with.

    Attributes
    ----------
    loaded
        The preset or upload, with its controls.
    editions
        How many have been loaded since the first.
    current
        The last good scenario that the controls made.
    pinned
        The one kept for comparison, if any.
    invalid
        Whether a control has a bad value.
    answer, curve, heatmap, simulation
        The background jobs.
    """

    def __init__(self, start: scenarios.AnyScenario) -> None:
        self.loaded = reactive.value((start, build_controls(start, 0)))
        self.editions = 0
        self.current = reactive.Value[scenarios.AnyScenario](start)
        self.pinned = reactive.Value[scenarios.AnyScenario | None](None)
        self.invalid = reactive.value(False)
        self.answer, self.curve, self.heatmap, self.simulation = (Latest[View]() for _ in range(4))

    def load(self, scenario: scenarios.AnyScenario) -> None:
        """Start from another scenario. If its controls cannot be made, nothing changes."""
        controls = build_controls(scenario, self.editions + 1)
        self.editions += 1
        self.loaded.set((scenario, controls))
