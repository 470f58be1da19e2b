"""Tracing a link by app or by hand, in either direction."""

import numpy as np

from branching.engine.compiling import kernel
from branching.engine.courses import reach, symptom_onset
from branching.engine.records import (
    APP_DELAY,
    BACKWARD,
    FORWARD,
    MANUAL_DELAY,
    NEVER,
    NOBODY,
    SECOND_ORDER,
    TIE,
    Record,
    World,
)
from branching.engine.sampling import exceeded_with, halves, nth_bits, to_uniform


@kernel
def link_works(sim: Record, source: Record, target: Record, infectee: Record, backward: bool) -> Record:
    """Whether the app, and a tracer, would reach the target if the contact is recent enough.

    A link's draws come from its own seed, so they are the same however often and whenever it is tried.
    """
    app, hand = halves(nth_bits(infectee.seed, int(backward)))
    by_app = source.shares_by_app & target.has_app & (app < sim.app_success)
    return by_app, source.shares_by_hand & (hand < sim.manual_success[infectee.setting])


@kernel
def window_anchor(case: Record) -> Record:
    return min(symptom_onset(case), case.reached, case.isolated)


@kernel
def try_link(world: World, origin: int, contact: int, start: float, how: int) -> None:
    """Try to reach `contact` from `origin`, whose tracing starts at `start`."""
    sim, source, target = world.sim, world.cases[origin], world.cases[contact]
    backward = how == BACKWARD
    infectee = world.cases[origin if backward else contact]
    if infectee.environmental or target.first_order <= start:
        return
    anchor = window_anchor(source)
    by_app, by_hand = link_works(sim, source, target, infectee, backward)
    if by_app & (start - infectee.infected <= sim.retention + TIE):
        table = APP_DELAY
    elif by_hand & (infectee.infected + sim.window + TIE >= anchor):
        table = MANUAL_DELAY + infectee.setting
        if how != SECOND_ORDER:
            start = max(start, source.interview)
    else:
        return
    delay = exceeded_with(world.tables[table], to_uniform(nth_bits(infectee.seed, 2 + backward)))
    reach(world, contact, max(start + delay, target.infected), how)


@kernel
def _book_interview(sim: Record, time: float) -> Record:
    """The first time from now at which a tracer is free. Cases are taken in order."""
    if sim.capacity == 0:
        return NEVER
    if np.floor(time + TIE) > sim.interview_day:
        sim.interview_day, sim.interviews = np.floor(time + TIE), 0
    if sim.interviews >= sim.capacity:
        sim.interview_day, sim.interviews = sim.interview_day + 1, 0
    sim.interviews += 1
    return max(time, sim.interview_day)


@kernel
def _trace_infectees(world: World, index: int, start: float, infected_before: float, how: int) -> None:
    infectee = world.cases[index].last_infectee
    while infectee != NOBODY:
        if world.cases[infectee].infected < infected_before:
            try_link(world, index, infectee, start, how)
        infectee = world.cases[infectee].sibling


@kernel
def start_tracing(world: World, index: int, now: float) -> None:
    """Trace in whichever directions are due. If the case's clocks have moved since, none may be."""
    sim, case = world.sim, world.cases[index]
    forward = (case.forward_at <= now + 2 * TIE) & ~case.traced_forward
    backward = (case.backward_at <= now + 2 * TIE) & ~case.traced_back & sim.backward
    if sim.capacity < NEVER and (forward or backward) and case.shares_by_hand and case.interview < 0:
        case.interview = _book_interview(sim, case.forward_at if forward else case.backward_at)
    case.traced_forward |= forward
    case.traced_back |= backward
    if forward:
        _trace_infectees(world, index, case.forward_at, NEVER, FORWARD)
    if backward & case.may_trace_back:
        try_link(world, index, case.infector, case.backward_at, BACKWARD)


@kernel
def trace_second_order(world: World, index: int, now: float) -> None:
    case = world.cases[index]
    if now == case.first_order + world.sim.second_order_delay:
        _trace_infectees(world, index, now, case.first_order, SECOND_ORDER)
