"""A case's course: its follow-up, tests, isolation and start of tracing. The engine has those rules only here.

The draws for tests come from the case's own seed, so they are the same however often its course is worked out.
"""

import numpy as np

from branching.engine.calendar import obeys, rules_at, table_of
from branching.engine.compiling import has_changes, kernel, large_kernel, to_int
from branching.engine.queue import new_event, schedule
from branching.engine.records import (
    BACKWARD,
    EXPONENTIAL,
    FIND,
    FOR_TEST,
    NEVER,
    NO_FOLLOW_UP,
    SCREENING_CURVE,
    SCREENING_DELAY,
    SCREENING_DRAWS,
    SECOND_ORDER,
    START_TRACING,
    TEST,
    TEST_CURVE,
    TEST_DELAY,
    TEST_DRAWS,
    TIE,
    TRACE_AGAIN,
    VACCINE_DRAW,
    Record,
    World,
)
from branching.engine.sampling import exceeded_with, halves, nth_bits, to_uniform
from branching.engine.waiting import take_turn


@kernel
def _curve_height(curve: Record, case: Record, time: float) -> Record:
    day, last, piece = time - (case.onset if curve.from_onset else case.infected), curve.points - 1, 0
    for point in range(1, last):  # counting is quicker than a search's branches
        piece += day >= curve.days[point]
    inside = (day >= curve.days[0] - TIE) & (day <= curve.days[last] + TIE)
    return curve.heights[piece] + curve.slopes[piece] * (day - curve.days[piece]) if inside else 0.0


@kernel
def _is_detectable(sim: Record, case: Record, time: float) -> Record:
    return time - case.infected > sim.detectable_after + TIE


@kernel
def positive_result(world: World, case: Record, time: float, earlier_tests: int) -> Record:
    """When a test of a contact or a patient, taken at `time`, comes back positive; or NEVER."""
    sim, curve, rules = world.sim, world.sim.curves[TEST_CURVE], rules_at(world, case, time)
    # A first test is drawn with the case, unless the rules change. Its delay is NEVER if it is negative.
    delay, is_drawn = case.test_delay, earlier_tests == 0 and not has_changes(world)
    if not is_drawn or curve.points > 0:
        sensitivity, height = halves(nth_bits(case.seed, TEST_DRAWS + 2 * earlier_tests))
        if not is_drawn:
            slowness = to_uniform(nth_bits(case.seed, TEST_DRAWS + 2 * earlier_tests + 1))
            delay = (
                exceeded_with(table_of(world, rules, TEST_DELAY), slowness)
                if sensitivity < rules.sensitivity
                else NEVER
            )
        if curve.points > 0:
            delay = delay if height < _curve_height(curve, case, time) else NEVER
    return time + delay if _is_detectable(sim, case, time) else NEVER


@kernel
def screening_result(world: World, case: Record, until: float) -> float:
    """The first positive result of the screening tests taken up to `until`; or NEVER."""
    sim, curve = world.sim, world.sim.curves[SCREENING_CURVE]
    takes_part, phase = halves(nth_bits(case.seed, SCREENING_DRAWS))
    if takes_part >= sim.coverage and not has_changes(world):
        return NEVER
    start = max(case.infected + sim.detectable_after, sim.response_day)
    if curve.points > 0:
        origin = case.onset if curve.from_onset else case.infected
        start, until = max(start, origin + curve.days[0]), min(until, origin + curve.days[curve.points - 1])
    # The phase is uniform from any start. Tests that the sensitivity alone makes negative are skipped.
    time, first, draws = start + (phase - 1) * sim.interval, NEVER, SCREENING_DRAWS + 1
    while True:
        misses, height = halves(nth_bits(case.seed, draws))
        time += (1 + np.floor(exceeded_with(world.tables[EXPONENTIAL], misses) * sim.misses_per_hazard)) * sim.interval
        if time > min(until, first):
            return first
        rules, share = rules_at(world, case, time), 1.0
        if has_changes(world):  # those skipped are for the highest sensitivity, so the rest are thinned
            share = rules.share_of_sensitivity if takes_part < rules.coverage else 0.0
            if share == 0 and time > sim.settled_day:
                return first
        if height < share * (_curve_height(curve, case, time) if curve.points > 0 else 1.0):
            slowness = to_uniform(nth_bits(case.seed, draws + 1))
            first = min(first, time + exceeded_with(table_of(world, rules, SCREENING_DELAY), slowness))
        draws += 2


@kernel
def symptom_onset(case: Record) -> Record:
    return case.onset if case.symptomatic else NEVER


@kernel
def follow_up_rules(world: World, case: Record) -> Record:
    return rules_at(world, case, case.reached)


@kernel
def follow_up_origin(rules: Record, case: Record) -> Record:
    return case.infected if rules.from_exposure & (case.reached_by != BACKWARD) else case.reached


@kernel
def follow_up_end(rules: Record, case: Record) -> Record:
    return max(case.reached, follow_up_origin(rules, case) + rules.quarantine_duration)


@kernel
def scheduled_test(rules: Record, slot: int, origin: float, reached: float) -> Record:
    return max(origin + rules.schedule[slot], reached)


@kernel
def leak(world: World, case: Record, time: float) -> Record:
    """The share of its transmission that the case has at this time."""
    sim, rules, now, unvaccinated = world.sim, rules_at(world, case, time), time + TIE, 1.0
    quarantined, isolated = now >= case.reached, now >= case.isolated
    if sim.leak_changes:
        freed = now >= case.isolated + sim.isolation_duration
        quarantined &= ~freed & (now < follow_up_end(follow_up_rules(world, case), case))
        isolated &= ~freed
        ringed = case.reached if case.followed else case.forward_at
        past_ring = 1 - rules_at(world, case, ringed).ring if now >= ringed + sim.ring_delay else 1.0
        unvaccinated = 0.0 if case.aborted & (now >= case.reached) else past_ring
    obeys_isolation, obeys_quarantine = obeys(world, case, rules)
    in_quarantine = rules.quarantine_leak if obeys_quarantine & quarantined else 1.0
    in_isolation = rules.isolation_leak if obeys_isolation & isolated else 1.0
    return unvaccinated * min(in_quarantine, in_isolation) * (rules.share_of_r0 if has_changes(world) else 1.0)


@kernel
def is_stopped(sim: Record, case: Record, time: float) -> Record:
    """Whether a case that transmits nothing at this time never will again."""
    isolated = case.obeys_isolation & sim.isolation_stops & (time >= case.isolated)
    return ~sim.leak_changes | isolated | (case.aborted & (time >= case.reached))


@kernel
def _follow_up(rules: Record, case: Record) -> Record:
    """A case traced before isolation may be aborted. Returns when its symptoms are noticed."""
    watched = (rules.follow_up != NO_FOLLOW_UP) & case.symptomatic & (case.onset <= follow_up_end(rules, case) + TIE)
    noticed = max(case.reached, case.onset) if watched else case.self_report
    if rules.post_exposure == 0:
        return noticed
    in_time = (case.reached + TIE < case.onset) & (case.reached - case.infected <= rules.within + TIE)
    case.aborted = in_time & (to_uniform(nth_bits(case.seed, VACCINE_DRAW)) < rules.post_exposure)
    return NEVER if case.aborted else noticed


@kernel
def _known_result(world: World, case: Record, time: float, earlier_tests: int) -> Record:
    """A positive result, or NEVER. With a queue it is known only once the test is sent, and `next_test` is noted."""
    if not world.sim.queues_tests:
        return NEVER if case.aborted else positive_result(world, case, time, earlier_tests)
    if earlier_tests == case.tests_sent:
        case.next_test = time
    return case.result if earlier_tests + 1 == case.tests_sent else NEVER


@kernel
def _take_tests(world: World, case: Record, noticed: float, confirmed: float) -> None:
    """A contact's tests until isolation, and then any on noticing symptoms."""
    sim, rules, tests, first, last = world.sim, follow_up_rules(world, case), 0, noticed, -NEVER
    for slot in range(rules.scheduled if case.followed else 0):
        time = scheduled_test(rules, slot, follow_up_origin(rules, case), case.reached)
        if time > min(noticed, confirmed) + TIE:
            break
        if time > last + TIE:  # overdue tests are taken as one
            confirmed = min(confirmed, _known_result(world, case, time, tests))
            tests, first, last = tests + 1, min(first, time), time
    for_symptoms = (noticed + TIE < confirmed) & ((tests == 0) | (sim.retest & (last + TIE < noticed)))
    if (tests == 0) | for_symptoms:
        confirmed = min(confirmed, _known_result(world, case, noticed, tests) if for_symptoms else NEVER)
    case.tests, case.tested_when_ill, case.confirmed = tests + for_symptoms, for_symptoms, confirmed
    case.tested = first if case.tests > 0 else NEVER


@kernel
def _schedule_tracing(world: World, index: int, time: float) -> None:
    # A hair early, so that a transmission at the very moment of tracing counts as after it.
    schedule(world, new_event(world, START_TRACING, index), time - TIE)


@kernel
def set_course(world: World, index: int) -> None:
    """Work out the course afresh. An earlier trace can delay isolation, by making a test too early."""
    sim, case = world.sim, world.cases[index]
    noticed = _follow_up(follow_up_rules(world, case), case) if case.followed else case.self_report
    screened = screening_result(world, case, case.reached if case.aborted else noticed) if sim.screens else NEVER
    if sim.queues_tests:
        case.next_test = NEVER
    _take_tests(world, case, noticed, screened)
    case.isolated = min(noticed, case.confirmed)
    if sim.queues_tests and case.next_test < NEVER:  # before the tracing that a result at once would start
        schedule(world, new_event(world, TEST, index), case.next_test - 2 * TIE)
    if has_changes(world) and sim.found < sim.most_awaited and case.isolated < NEVER:
        schedule(world, new_event(world, FIND, index), case.isolated)
    forward_at = case.confirmed if sim.forward_needs_test else case.isolated
    backward_at = case.confirmed if sim.backward_needs_test else case.isolated
    # An event is needed only if there may be somebody to reach, or a place in a queue to take up.
    queues = sim.queues_interviews | sim.queues_tests
    forward = (forward_at != case.forward_at) & (forward_at < NEVER) & (case.transmits | queues) & sim.traces
    backward = (backward_at != case.backward_at) & (backward_at < NEVER) & sim.backward
    backward &= queues | (case.may_trace_back & (world.cases[max(to_int(case.infector), 0)].first_order > backward_at))
    case.forward_at, case.backward_at = forward_at, backward_at
    if forward | backward:
        _schedule_tracing(world, index, forward_at if forward else backward_at)
        if forward & backward & (forward_at != backward_at):
            _schedule_tracing(world, index, backward_at)


@large_kernel
def send_test(world: World, series: Record, index: int, now: float) -> None:
    """The sample is taken now, and its delay runs from its turn. If the case's course has moved, none may be due."""
    case = world.cases[index]
    if case.next_test > now + 3 * TIE:
        return
    wait = take_turn(world.sim, series, FOR_TEST, case.next_test) - case.next_test
    result = NEVER if case.aborted else positive_result(world, case, case.next_test, to_int(case.tests_sent)) + wait
    case.result = min(case.result, result) if case.tests_sent else result
    case.tests_sent += 1
    set_course(world, index)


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
        if case.followed | (time < case.isolated):  # a later trace can only quarantine
            case.followed = True
            set_course(world, index)
