"""A new case: what it draws, and its stream of transmissions in each setting."""

import numpy as np

from branching.engine.calendar import has_app, obeys, rules_at, table_of
from branching.engine.compiling import has_changes, kernel, prefetch, step, to_int
from branching.engine.courses import set_course
from branching.engine.queue import new_event, release, schedule
from branching.engine.records import (
    EXCESS,
    EXPONENTIAL,
    FACTOR,
    FORWARD,
    INCUBATION,
    LATENCY_KNOTS,
    NEVER,
    NOBODY,
    REPORT_DELAY,
    SHED,
    TEST_DELAY,
    TIMING,
    Record,
    World,
)
from branching.engine.sampling import draw, exceeded_with, next_bits, search, two_uniforms, uniform
from branching.engine.tracing import link_works, try_link


@kernel
def _draw_under_changes(world: World, case: Record, detection: float) -> None:
    """Its report follows the rules at its onset. The rest is as at its infection, and is judged afresh when it acts."""
    case.rollout = uniform(world.sim)
    at_onset, now = rules_at(world, case, case.onset), rules_at(world, case, case.infected)
    delay = exceeded_with(table_of(world, at_onset, REPORT_DELAY), uniform(world.sim))
    report = max(case.onset + delay, world.sim.response_day)
    case.self_report = report if case.symptomatic & (detection < at_onset.detection) else NEVER
    case.has_app = has_app(world, case, now)
    case.obeys_isolation, case.obeys_quarantine = obeys(world, case, now)


@kernel
def _draw_person(world: World, case: Record, time: float) -> None:
    sim = world.sim
    symptoms, detection = two_uniforms(sim)
    app, upload = two_uniforms(sim)
    naming, obedience = two_uniforms(sim)
    symptomatic, onset = symptoms >= sim.asymptomatic[case.age], time + draw(world, INCUBATION)
    report, delay = max(onset + draw(world, REPORT_DELAY), sim.response_day), draw(world, TEST_DELAY)
    case.infected, case.shed, case.onset, case.symptomatic = time, time, onset, symptomatic
    case.self_report = report if symptomatic & (detection < sim.detection) else NEVER
    case.test_delay = delay if uniform(sim) < sim.sensitivity else NEVER
    case.has_app, case.shares_by_app = app < sim.uptake, (app < sim.uptake) & (upload < sim.app_sharing)
    case.shares_by_hand = naming < sim.manual_sharing
    case.obeys_isolation = obedience < sim.isolation_compliance
    case.obeys_quarantine = obedience < sim.quarantine_compliance
    case.seed = next_bits(sim)
    if has_changes(world):
        _draw_under_changes(world, case, detection)


@kernel
def draft_case(world: World, infector: int, time: float, setting: int, environmental: bool) -> Record:
    """Fill in the next free case. It takes no part in the run until it is admitted."""
    sim, index = world.sim, world.sim.cases
    case = world.cases[index]
    prefetch(world.cases[min(index + 2, len(world.cases) - 1)])
    case.age = 0
    if sim.ages > 1 and infector == NOBODY:
        case.age = search(sim.index_ages, sim.ages, uniform(sim))
    elif sim.ages > 1:
        case.age = search(sim.contact_ages[world.cases[infector].age, setting], sim.ages, uniform(sim))
    _draw_person(world, case, time)
    case.reached = case.first_order = case.forward_at = case.backward_at = NEVER
    case.tests_sent, case.is_counted = 0, False
    case.infector, case.setting, case.environmental = infector, setting, environmental
    case.last_infectee, case.household, case.home_infections = NOBODY, index, 0
    case.interview, case.weight, case.generation, case.matters = -1.0, 1.0, 0, True
    case.transmits = case.traced_forward = case.traced_back = case.may_trace_back = case.followed = case.aborted = False
    if infector != NOBODY:
        source = world.cases[infector]
        case.generation = source.generation + 1
        if setting == sim.home:
            case.household = source.household
        if sim.backward:
            by_app, by_hand = link_works(world, case, source, case, True, time)
            case.may_trace_back = (by_app | by_hand | has_changes(world)) & (not environmental)
    return case


@kernel
def _share_after_latency(sim: Record, incubation: float) -> Record:
    """The share of the timing distribution that lies after the latent period."""
    position = min(incubation * sim.kept_per_day, LATENCY_KNOTS - 2.0)
    knot = np.uint32(position)
    return sim.kept[knot] + (position - knot) * (sim.kept[knot + np.uint32(1)] - sim.kept[knot])


@kernel
def _next_shedding(world: World, case: Record, remaining: float) -> Record:
    """When the case sheds with this much of its curve left; NEVER if it will surely be stopped for good by then."""
    sim = world.sim
    origin = case.onset if sim.around_onset else case.infected
    time = max(origin + exceeded_with(world.tables[TIMING], remaining), case.infected + sim.latent_period)
    isolated = case.obeys_isolation & sim.isolation_stops & (time >= case.self_report)
    quarantined = case.obeys_quarantine & sim.quarantine_stops & (time >= case.reached)
    return NEVER if isolated | quarantined | (remaining <= 0) else time


@kernel
def continue_stream(world: World, index: int) -> None:
    """Queue a stream's next shedding, or end it.

    Sheddings are a Poisson process along the share of the curve that remains. Drawing them one at a time
    keeps memory bounded however infectious the case is.
    """
    event = world.events[index]
    event.remaining -= event.stride * draw(world, EXPONENTIAL)
    time = _next_shedding(world, world.cases[event.case], event.remaining)
    if time < NEVER:
        schedule(world, index, time)
    else:
        end_stream(world, index)


@kernel
def end_stream(world: World, index: int) -> None:
    world.sim.pending -= world.cases[world.events[index].case].weight > 0
    release(world, index)


@kernel
def _open_stream(world: World, index: int, setting: int, inherited: float) -> None:
    sim, case = world.sim, world.cases[index]
    factor = inherited if inherited >= 0 else min(draw(world, FACTOR + setting), sim.max_factor)
    mean = factor * sim.infections[case.age, to_int(case.symptomatic), setting]
    usual, silent = sim.infections[case.age, 1, setting], sim.asymptomatic[case.age]
    usual += silent * (sim.infections[case.age, 0, setting] - usual)
    generation = min(to_int(case.generation), len(world.generations) - 1)
    world.generations[generation, EXCESS] += case.weight * (mean - usual)
    wait = draw(world, EXPONENTIAL)
    if wait >= mean:
        return
    kept = _share_after_latency(sim, case.onset - case.infected)
    remaining = kept * (1 - wait / mean)
    time = _next_shedding(world, case, remaining)
    if time < NEVER:
        slot = new_event(world, SHED, index)
        event = world.events[slot]
        event.setting, event.factor, event.remaining, event.stride = setting, factor, remaining, kept / mean
        schedule(world, slot, time)
        case.transmits = True
        sim.pending += case.weight > 0


@step
def admit_case(world: World, infectors_factor: float) -> None:
    """Bring the drafted case into the run."""
    sim, index = world.sim, to_int(world.sim.cases)
    case = world.cases[index]
    sim.cases += 1
    sim.last_infection = case.infected
    inherits = sim.homophily > 0 and case.infector != NOBODY and case.setting != sim.home
    inherits = inherits and uniform(sim) < sim.homophily
    for setting in range(sim.settings):
        _open_stream(world, index, setting, infectors_factor if inherits and setting == case.setting else -1.0)
    set_course(world, index)
    if case.infector != NOBODY:
        source = world.cases[case.infector]
        case.sibling, source.last_infectee = source.last_infectee, index
        if sim.later_contacts & source.traced_forward:
            try_link(world, to_int(case.infector), index, source.forward_at, FORWARD)
