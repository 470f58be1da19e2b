"""Being found: a case's test, isolation and start of tracing follow from its two clocks."""

from branching.engine.compiling import kernel, pick
from branching.engine.queue import new_event, schedule
from branching.engine.records import (
    NEVER,
    NO_FOLLOW_UP,
    SECOND_ORDER,
    START_TRACING,
    TEST_CONTACTS,
    TIE,
    TRACE_AGAIN,
    Record,
    World,
)


@kernel
def symptom_onset(case: Record) -> Record:
    return pick(case.symptomatic, case.onset, NEVER)


@kernel
def _noticed_with_symptoms(sim: Record, case: Record) -> Record:
    if sim.follow_up == NO_FOLLOW_UP:
        return case.self_report
    return min(case.self_report, max(case.reached, symptom_onset(case)))


@kernel
def leak(sim: Record, case: Record, time: float) -> Record:
    """The share of its transmission that the case has at this time."""
    in_quarantine = pick(case.obeys_quarantine & (time + TIE >= case.reached), sim.quarantine_leak, 1.0)
    in_isolation = pick(case.obeys_isolation & (time + TIE >= case.isolated), sim.isolation_leak, 1.0)
    return min(in_quarantine, in_isolation)


@kernel
def _schedule_tracing(world: World, index: int, time: float) -> None:
    # A hair early, so that a transmission at the very moment of tracing counts as after it.
    schedule(world, new_event(world, START_TRACING, index), time - TIE)


@kernel
def set_clocks(world: World, index: int) -> None:
    """Work out isolation and tracing afresh. An earlier trace can delay them, by making the test too early."""
    sim, case = world.sim, world.cases[index]
    noticed = _noticed_with_symptoms(sim, case)
    case.tested = min(case.self_report, case.reached) if sim.follow_up == TEST_CONTACTS else noticed
    # `test_delay` is NEVER for a case whose test would be a false negative.
    result = pick(case.tested - case.infected > sim.detectable_after + TIE, case.tested + case.test_delay, NEVER)
    case.isolated = min(noticed, result)
    forward_at = result if sim.forward_needs_test else case.isolated
    backward_at = result if sim.backward_needs_test else case.isolated
    # An event is needed only if there may be somebody to reach, or an interview to take up.
    queues = sim.capacity < NEVER
    forward = (forward_at != case.forward_at) & (forward_at < NEVER) & (case.transmits | queues) & sim.traces
    backward = (backward_at != case.backward_at) & (backward_at < NEVER) & sim.backward
    backward &= queues | (case.may_trace_back & (world.cases[max(case.infector, 0)].first_order > backward_at))
    case.forward_at, case.backward_at = forward_at, backward_at
    if forward | backward:
        _schedule_tracing(world, index, pick(forward, forward_at, backward_at))
        if forward & backward & (forward_at != backward_at):
            _schedule_tracing(world, index, backward_at)


@kernel
def reach(world: World, index: int, time: float, how: int) -> None:
    """A trace will reach this case at `time`, which is now or later."""
    sim, case = world.sim, world.cases[index]
    if how != SECOND_ORDER and time < case.first_order:
        case.first_order = time
        if sim.second_order_delay < NEVER and case.transmits:
            schedule(world, new_event(world, TRACE_AGAIN, index), time + sim.second_order_delay)
    if time < case.reached:
        case.reached, case.reached_by = time, how
        if time < case.self_report:  # a later trace can only quarantine
            set_clocks(world, index)
