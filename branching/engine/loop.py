"""The event loop: runs played out in calendar order."""

from branching.engine.cases import admit_case, continue_stream, draft_case, end_stream
from branching.engine.compiling import kernel
from branching.engine.courses import is_stopped, leak
from branching.engine.lineages import could_start_tracing, count_infection, infectees_matter
from branching.engine.queue import clear, new_event, pop, release, schedule
from branching.engine.records import (
    ARRIVE,
    CASE_CAP,
    DAY_CAP,
    EXTINCT,
    FACTOR,
    INTERRUPTED,
    LAG,
    NOBODY,
    OUTBREAK,
    RUNNING,
    SHED,
    START_TRACING,
    Record,
    World,
)
from branching.engine.sampling import draw, nth_bits, two_uniforms, uniform
from branching.engine.tallies import tally_outbreak
from branching.engine.tracing import start_tracing, trace_second_order
from branching.engine.workload import tally_workload


@kernel
def _infect(world: World, event: Record, shed: float, environmental: bool) -> None:
    """An infection takes effect. In an outbreak that is one new case; see `lineages` for the other experiments."""
    sim, source = world.sim, world.cases[event.case]
    if event.time > sim.max_days:
        sim.ending, sim.last_infection = DAY_CAP, sim.max_days
        return
    copies, weight = 1, 1.0
    if sim.experiment != OUTBREAK:
        copies, weight = count_infection(world, source, event.time, event.setting)
    matters = copies > 0 or (event.setting == sim.home and source.matters)
    if not matters and not (sim.backward and infectees_matter(world, event.case, event.time)):
        return
    for copy in range(max(copies, 1)):
        case = draft_case(world, event.case, event.time, event.setting, environmental)
        case.shed, case.matters, case.weight = shed, matters, weight if copies else 0.0
        case.may_trace_back &= copy == 0  # the infector has only one of them
        if matters or (case.may_trace_back and could_start_tracing(sim, case)):
            admit_case(world, event.factor)
        if sim.cases >= sim.max_cases:
            sim.ending = max(sim.ending, CASE_CAP)  # a full queue must still be reported
            return


@kernel
def _finds_a_susceptible(world: World, event: Record) -> Record:
    """At home, the chance falls as the household is used up."""
    sim, source = world.sim, world.cases[event.case]
    if event.setting != sim.home:
        return True
    household = world.cases[source.household]
    succeeds = uniform(sim) * event.factor * sim.home_contacts[source.age] >= household.home_infections
    household.home_infections += succeeds
    return succeeds


@kernel
def _postpone(world: World, shedding: Record, lag: float) -> None:
    slot = new_event(world, ARRIVE, shedding.case)
    arrival = world.events[slot]
    arrival.setting, arrival.factor, arrival.shed = shedding.setting, shedding.factor, shedding.time
    schedule(world, slot, shedding.time + lag)
    world.sim.pending += world.cases[shedding.case].weight > 0


@kernel
def _transmit(world: World, index: int) -> None:
    """A shedding, or the arrival of an environmental one that was shed earlier."""
    sim, event = world.sim, world.events[index]
    source = world.cases[event.case]
    infects, environmental, shed, goes_on = True, True, event.shed, False
    if event.kind == SHED:
        share, shed = leak(sim, source, event.time), event.time
        leaks, route = two_uniforms(sim)
        may_transmit = share > 0 or not is_stopped(sim, source, event.time)
        goes_on = may_transmit and (source.matters or infectees_matter(world, event.case, event.time))
        infects = goes_on and leaks < share and _finds_a_susceptible(world, event)
        environmental, lag = route < sim.environmental, draw(world, LAG)
        if infects & environmental & (lag > 0):
            _postpone(world, event, lag)
            infects = False
    if infects:
        _infect(world, event, shed, environmental)
    if goes_on:
        continue_stream(world, index)
    else:
        end_stream(world, index)


@kernel
def _play(world: World, run: int, stop: Record) -> Record:
    """Play one run. Returns the generation of the infector whose infection ended it, if a cap did."""
    sim = world.sim
    clear(sim)
    sim.random = nth_bits(sim.stream, run)
    sim.ending, sim.cases, sim.pending = RUNNING, 0, 0
    sim.interview_day = sim.interviews = sim.largest_weight = 0.0
    for table in range(FACTOR + sim.settings):
        draw(world, table)  # leaves the run's first value waiting
    for _ in range(sim.index_cases):
        draft_case(world, NOBODY, 0.0, 0, False)
        admit_case(world, 0.0)
    infector = 0
    while sim.ending == RUNNING:
        if sim.queued == 0 or (sim.pending == 0 and sim.experiment != OUTBREAK and not sim.counts_work):
            sim.ending = EXTINCT
        elif stop[0]:
            sim.ending = INTERRUPTED
        else:
            index = pop(world)
            event = world.events[index]
            if event.kind == SHED or event.kind == ARRIVE:
                infector = event.case
                _transmit(world, index)
                continue
            if event.kind == START_TRACING:
                start_tracing(world, event.case, event.time)
            else:
                trace_second_order(world, event.case, event.time)
            release(world, index)
    return world.cases[infector].generation


def play_runs(
    sims: Record,
    tables: Record,
    cases: Record,
    events: Record,
    heap: Record,
    stop: Record,
    runs: Record,
    outcomes: Record,
    by_day: Record,
    by_generation: Record,
) -> None:
    """Play the numbered runs, each on its own random stream, and fill in a row of each output."""
    sim = sims[0]
    for row in range(len(runs)):
        world = World(sim, tables, cases, events, heap, by_generation[row])
        generation = _play(world, runs[row], stop)
        outcome = outcomes[row]
        outcome.ending, outcome.cases = sim.ending, sim.cases
        outcome.last_infection, outcome.largest_weight = sim.last_infection, sim.largest_weight
        if sim.ending > DAY_CAP:
            return
        if sim.experiment == OUTBREAK:
            tally_outbreak(world, outcome, by_day[row], generation)
        if sim.counts_work:
            tally_workload(world, outcome)
