"""Keeping only the runs that match what has been seen. A run pauses now and then, and stops once it cannot match."""

import numpy as np

from branching.engine.compiling import kernel, to_int
from branching.engine.records import CASE_CAP, NEVER, Record
from branching.engine.tallies import stopped_at


@kernel
def next_pause(sim: Record) -> float:
    """The next day with a condition, or a regular look before it; NEVER once all are past."""
    day = NEVER
    for number in range(sim.condition_count):
        if sim.conditions[number].day > sim.paused_at:
            day = min(day, float(sim.conditions[number].day))
    return min(day, np.floor(sim.paused_at) + sim.pause_every) if day < NEVER else NEVER


@kernel
def may_match(sim: Record, series: Record) -> bool:
    """Whether every condition holds, or still could. A run counts as infinite from when it reaches its cap."""
    stop = stopped_at(sim)
    for number in range(sim.condition_count):
        condition, total = sim.conditions[number], 0.0
        for day in range(to_int(min(float(condition.day), stop)) + 1):
            total += series[condition.series, day]
        if sim.ending == CASE_CAP and stop <= condition.day:
            total = NEVER
        if total > condition.high or (total < condition.low and stop >= condition.day):
            return False
    return True
