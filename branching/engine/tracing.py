"""Tracing a link by app or by hand, in either direction."""

from branching.engine.calendar import has_app, names_contacts, rules_at, table_of, uploads
from branching.engine.compiling import kernel, step, to_int
from branching.engine.courses import reach, symptom_onset
from branching.engine.records import (
    APP_DELAY,
    BACKWARD,
    FOR_INTERVIEW,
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
from branching.engine.waiting import take_turn


@kernel
def link_works(world: World, source: Record, target: Record, infectee: Record, backward: bool, start: float) -> Record:
    """Whether the app, and a tracer, would reach the target if the contact is recent enough.

    A link's draws come from its own seed, so they are the same however often and whenever it is tried.
    """
    app, hand = halves(nth_bits(infectee.seed, to_int(backward)))
    rules, when_met = rules_at(world, source, start), rules_at(world, source, infectee.infected)
    both_have_it = has_app(world, source, when_met) & has_app(world, target, when_met)
    by_app = both_have_it & uploads(world, source, rules) & (app < rules.app_success)
    return by_app, names_contacts(world, source, rules) & (hand < rules.manual_success[infectee.setting])


@kernel
def window_anchor(case: Record) -> Record:
    return min(symptom_onset(case), case.reached, case.isolated)


@kernel
def try_link(world: World, origin: int, contact: int, start: float, how: int) -> None:
    """Try to reach `contact` from `origin`, whose tracing starts at `start`."""
    source, target = world.cases[origin], world.cases[contact]
    backward = how == BACKWARD
    infectee = world.cases[origin if backward else contact]
    if infectee.environmental or target.first_order <= start:
        return
    anchor, rules = window_anchor(source), rules_at(world, source, start)
    by_app, by_hand = link_works(world, source, target, infectee, backward, start)
    if by_app & (start - infectee.infected <= rules.retention + TIE):
        table = APP_DELAY
    elif by_hand & (infectee.infected + rules.window + TIE >= anchor):
        table = MANUAL_DELAY + infectee.setting
        if how != SECOND_ORDER:
            start = max(start, source.interview)
    else:
        return
    delay = exceeded_with(table_of(world, rules, table), to_uniform(nth_bits(infectee.seed, 2 + backward)))
    reach(world, contact, max(start + delay, target.infected), how)


@kernel
def _trace_infectees(world: World, index: int, start: float, infected_before: float, how: int) -> None:
    infectee = world.cases[index].last_infectee
    while infectee != NOBODY:
        if world.cases[infectee].infected < infected_before:
            try_link(world, index, to_int(infectee), start, how)
        infectee = world.cases[infectee].sibling


@step
def start_tracing(world: World, series: Record, index: int, now: float) -> Record:
    """Trace in whichever directions are due, and say whether forward was. If its clocks have moved, none may be."""
    sim, case = world.sim, world.cases[index]
    forward = (case.forward_at <= now + 2 * TIE) & ~case.traced_forward
    backward = (case.backward_at <= now + 2 * TIE) & ~case.traced_back & sim.backward
    rules = rules_at(world, case, now + TIE)
    backward &= rules.traces_back
    needs_a_turn = sim.queues_interviews and (forward or backward) and rules.has_tracers and case.interview < 0
    if needs_a_turn and names_contacts(world, case, rules):
        case.interview = take_turn(sim, series, FOR_INTERVIEW, case.forward_at if forward else case.backward_at)
    case.traced_forward |= forward
    case.traced_back |= backward
    if forward:
        _trace_infectees(world, index, case.forward_at, NEVER, FORWARD)
    if backward & case.may_trace_back:
        try_link(world, index, to_int(case.infector), case.backward_at, BACKWARD)
    return forward


@step
def trace_second_order(world: World, index: int, now: float) -> None:
    case = world.cases[index]
    if now == case.first_order + world.sim.second_order_delay:
        _trace_infectees(world, index, now, case.first_order, SECOND_ORDER)
