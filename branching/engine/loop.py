"""The event loop: runs played out in calendar order."""

from branching.engine.calendar import moving_value, rules_at
from branching.engine.cases import admit_case, continue_stream, draft_case, end_stream
from branching.engine.compiling import has_changes, kernel, step, to_int
from branching.engine.courses import is_stopped, leak, send_test
from branching.engine.lineages import could_start_tracing, count_infection, infectees_matter
from branching.engine.queue import clear, new_event, pop, release, schedule
from branching.engine.records import (
    ARRIVE,
    BACKLOG,
    CASE_CAP,
    DAY_CAP,
    EXCESS,
    EXPONENTIAL,
    EXTINCT,
    FACTOR,
    FIND,
    FOR_INTERVIEW,
    FOR_TEST,
    IMPORT,
    IMPORTS,
    INTERRUPTED,
    LAG,
    NEVER,
    NOBODY,
    OUTBREAK,
    PAUSE,
    PAUSED,
    REPLAY,
    RUNNING,
    SHED,
    START_TRACING,
    TEST,
    TEST_UNINFECTED,
    TIE,
    UNLIKE,
    Record,
    World,
)
from branching.engine.sampling import draw, nth_bits, two_uniforms, uniform
from branching.engine.tallies import may_match, next_pause, tally_gaps, tally_outbreak
from branching.engine.tracing import start_tracing, trace_second_order
from branching.engine.waiting import count_found, take_turn
from branching.engine.workload import name_uninfected, tally_workload


@step
def _infect(world: World, event: Record, shed: float, environmental: bool) -> None:
    """An infection takes effect. In an outbreak that is one new case; see `lineages` for the other experiments."""
    sim, infector = world.sim, NOBODY if event.kind == IMPORT else to_int(event.case)
    if sim.susceptibles < NEVER and infector != NOBODY and uniform(sim) * sim.susceptibles < sim.cases:
        return
    if event.time > sim.max_days:
        sim.ending, sim.last_infection = DAY_CAP, sim.max_days
        return
    copies, weight, matters = 1, 1.0, True
    if sim.experiment != OUTBREAK and infector != NOBODY:
        source = world.cases[infector]
        copies, weight = count_infection(world, source, event.time, event.setting)
        matters = copies > 0 or (event.setting == sim.home and source.matters)
        if not matters and not (sim.backward and infectees_matter(world, infector, event.time)):
            return
    for copy in range(max(copies, 1)):
        case = draft_case(world, infector, event.time, event.setting, environmental)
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
    size = event.factor * sim.home_contacts[source.age] * rules_at(world, source, event.time).share_of_r0
    succeeds = uniform(sim) * size >= household.home_infections
    household.home_infections += succeeds
    return succeeds


@kernel
def _postpone(world: World, shedding: Record, lag: float) -> None:
    slot = new_event(world, ARRIVE, to_int(shedding.case))
    arrival = world.events[slot]
    arrival.setting, arrival.factor, arrival.shed = shedding.setting, shedding.factor, shedding.time
    schedule(world, slot, shedding.time + lag)
    world.sim.pending += world.cases[shedding.case].weight > 0


@kernel
def _shed(world: World, event: Record) -> tuple[bool, bool, bool]:
    """Whether a shedding infects anyone now, whether by the environment, and whether its stream goes on."""
    sim, source = world.sim, world.cases[event.case]
    share = leak(world, source, event.time)
    leaks, route = two_uniforms(sim)
    may_transmit = share > 0 or not is_stopped(sim, source, event.time)
    goes_on = may_transmit and (source.matters or infectees_matter(world, to_int(event.case), event.time))
    infects = goes_on and leaks < share and _finds_a_susceptible(world, event)
    environmental, lag = route < sim.environmental, draw(world, LAG)
    if infects & environmental & (lag > 0):
        _postpone(world, event, lag)
        infects = False
    return infects, environmental, goes_on


@kernel
def _queue_import(world: World, index: int, time: float) -> None:
    """The next is the last of the index cases, or else comes at the highest rate, to be thinned when it does."""
    sim = world.sim
    if sim.cases >= sim.index_cases:
        time = time + draw(world, EXPONENTIAL) / sim.most_imports if sim.most_imports > 0 else NEVER
    if time < NEVER and time <= sim.max_days:
        schedule(world, index, time)
    else:
        release(world, index)
        sim.pending -= 1


@kernel
def _is_imported(sim: Record, time: float) -> Record:
    """Imports keep their rate for as long as anyone is left to infect."""
    is_due = uniform(sim) * sim.most_imports < moving_value(sim, IMPORTS, time)
    return is_due and sim.cases + 1 <= sim.susceptibles + TIE


@step
def _transmit(world: World, index: int) -> None:
    """A shedding, the arrival of an environmental one that was shed earlier, or an index case."""
    sim, event = world.sim, world.events[index]
    infects, environmental, shed, goes_on = True, True, event.shed, False
    if event.kind == SHED:
        (infects, environmental, goes_on), shed = _shed(world, event), event.time
    elif event.kind == IMPORT:
        environmental, shed = False, event.time
        infects = sim.cases < sim.index_cases or _is_imported(sim, shed)
    if infects:
        _infect(world, event, shed, environmental)
    if event.kind == IMPORT:
        _queue_import(world, index, event.time)
    elif goes_on:
        continue_stream(world, index)
    else:
        end_stream(world, index)


@kernel
def _start(world: World, series: Record, run: int) -> None:
    """Index cases enter as imports do, so that the engine admits a case in one place only."""
    sim = world.sim
    clear(sim)
    sim.random = nth_bits(sim.stream, run)
    sim.cases, sim.found, sim.pending, sim.paused_at = 0, 0, 1, -1.0
    sim.largest_weight = sim.last_infection = 0.0
    for queue in (FOR_INTERVIEW, FOR_TEST):
        sim.serving_day[queue] = sim.served[queue] = 0.0
    for row in range(BACKLOG, series.shape[0]):
        for day in range(series.shape[1]):
            series[row, day] = 0
    for generation in range(len(world.generations) if has_changes(world) else 0):
        world.generations[generation, EXCESS] = 0.0
    for table in range(FACTOR + sim.settings):
        draw(world, table)  # leaves the run's first value waiting
    index = new_event(world, IMPORT, 0)
    world.events[index].setting = 0
    _queue_import(world, index, 0.0)


@step
def _respond(world: World, event: Record, series: Record, outcome: Record) -> None:
    sim, index = world.sim, to_int(event.case)
    if event.kind == START_TRACING:
        went_forward = start_tracing(world, series, index, event.time)
        if went_forward and sim.queues_tests and sim.contacts_per_day > 0:
            name_uninfected(world, world.cases[index], series, outcome)
    elif event.kind == TEST:
        send_test(world, series, index, event.time)
    elif event.kind == TEST_UNINFECTED:
        take_turn(sim, series, FOR_TEST, event.time + 2 * TIE)
    elif event.kind == FIND:
        count_found(sim, world.cases[index], event.time)
    else:
        trace_second_order(world, index, event.time)


@step
def _play(world: World, stop: Record, series: Record, outcome: Record) -> int:
    """Play until the run ends or pauses. Returns the generation of the infector that reached a cap, if one did."""
    sim, infector = world.sim, 0
    sim.ending, pause = RUNNING, next_pause(sim)
    if pause < NEVER:
        schedule(world, new_event(world, PAUSE, 0), pause + TIE)
    while sim.ending == RUNNING:
        is_idle = sim.queued == (pause < NEVER)
        if is_idle or (sim.pending == 0 and sim.experiment != OUTBREAK and not sim.counts_work):
            sim.ending = EXTINCT
        elif stop[0]:
            sim.ending = INTERRUPTED
        else:
            index = pop(world)
            event = world.events[index]
            if event.kind == SHED or event.kind == ARRIVE or event.kind == IMPORT:
                infector = event.case
                _transmit(world, index)
                continue
            if event.kind == PAUSE:
                sim.ending, sim.paused_at = PAUSED, event.time
            else:
                _respond(world, event, series, outcome)
            release(world, index)
    return to_int(world.cases[infector].generation)


def play_runs(
    sims: Record,
    tables: Record,
    versions: Record,
    cases: Record,
    events: Record,
    heap: Record,
    stop: Record,
    runs: Record,
    outcomes: Record,
    by_day: Record,
    by_generation: Record,
    series: Record,
) -> None:
    """Play the numbered runs, each on its own random stream, and fill in a row of each output.

    `series` has a row for each run that matches what was seen if they are kept, and otherwise one that is reused.
    """
    sim, kept = sims[0], 0
    for row in range(len(runs)):
        world, outcome = World(sim, tables, cases, events, heap, by_generation[row], versions), outcomes[row]
        for number in range(sim.change_count):
            change = sim.changes[number]
            change.start = NEVER if change.after_found else change.day
        sim.ending, generation = REPLAY, 0
        while sim.ending == PAUSED or sim.ending == REPLAY:
            if sim.ending == REPLAY:
                _start(world, series[kept], runs[row])
            generation = _play(world, stop, series[kept], outcome)
            if sim.counts_work and sim.ending <= DAY_CAP:
                tally_workload(world, series[kept], outcome, sim.ending != PAUSED or sim.judges_contacts)
                sim.ending = sim.ending if may_match(sim, series[kept]) else UNLIKE
        outcome.ending, outcome.cases = sim.ending, sim.cases
        outcome.last_infection, outcome.largest_weight = sim.last_infection, sim.largest_weight
        if sim.ending > UNLIKE:
            return
        if sim.keeps_series:
            kept += sim.ending != UNLIKE
        elif sim.counts_gaps:
            tally_gaps(world, by_day[row])
        elif sim.experiment == OUTBREAK:
            tally_outbreak(world, outcome, by_day[row], generation)
