"""Following lines of descent for many generations at a steady cost, to estimate R and r.

Each infection by a followed case is counted, then followed with a probability (or in several copies) that
keeps the followed population level. A case that is not followed is still simulated for as long as it could
affect one that is: by tracing back to it, or by using up its household. So every count is final and unbiased.
"""

import numpy as np

from branching.engine.compiling import kernel, to_int
from branching.engine.courses import symptom_onset
from branching.engine.records import (
    BIRTH_TIMES,
    BIRTHS,
    FIRST_CASES,
    FOLLOWED,
    HEAD_COUNT,
    NEVER,
    NO_FOLLOW_UP,
    TEST_CONTACTS,
    TIE,
    Record,
    World,
)
from branching.engine.sampling import uniform
from branching.engine.tracing import link_works


@kernel
def count_infection(world: World, source: Record, time: float, setting: int) -> tuple[int, float]:
    """Count an infection, and say how many copies of the infectee to follow, and with what weight each."""
    sim = world.sim
    if source.weight == 0:
        return 0, 0.0
    if sim.experiment == FIRST_CASES:
        world.generations[0, BIRTHS] += 1
        return to_int(sim.cases < sim.cohort), 1.0
    weight = source.weight * sim.thinning * np.exp(-sim.tilt * (time - source.infected))
    row = world.generations[source.generation + 1]
    row[HEAD_COUNT] += 1
    row[BIRTHS] += weight
    row[BIRTH_TIMES] += weight * time
    if source.generation >= sim.first_kept:
        sim.largest_weight = max(sim.largest_weight, weight)
    if source.generation + 1 == sim.generations:
        return 0, 0.0
    copies, each = 1, weight
    if (weight < 1 and not sim.keeps_all) or (sim.may_split and setting != sim.home):
        copies, each = to_int(min(weight, float(sim.max_cases)) + uniform(sim)), 1.0
    row[FOLLOWED] += copies * each
    return copies, each


@kernel
def _can_still_trace_back(world: World, case: Record, infector: Record, now: float) -> Record:
    """Whether being reached from now on could make this case reach its infector."""
    sim = world.sim
    if min(case.self_report, case.reached) <= now:
        return False
    in_window = min(symptom_onset(case), now) - case.infected <= sim.window + TIE
    retained = now - case.infected <= sim.retention + TIE
    by_app, by_hand = link_works(world, case, infector, case, True, now)
    return (retained & by_app) | (in_window & by_hand)


@kernel
def could_start_tracing(sim: Record, case: Record) -> Record:
    if sim.screens or sim.scheduled > 1 or sim.retest:
        return True  # its first test does not decide
    tests_positive = case.test_delay < NEVER
    if sim.follow_up == NO_FOLLOW_UP:
        noticed = case.self_report < NEVER
    else:
        noticed = case.symptomatic or (sim.follow_up == TEST_CONTACTS and tests_positive)
    return noticed and (tests_positive or not sim.backward_needs_test)


@kernel
def infectees_matter(world: World, index: int, now: float) -> Record:
    """Whether a trace from one of this case's new infectees could get up to a case that matters."""
    case = world.cases[index]
    while not case.matters:
        if not _can_still_trace_back(world, case, world.cases[case.infector], now):
            return False
        case = world.cases[case.infector]
    return case.first_order > now
