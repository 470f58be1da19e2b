"""The engine's memory: one record of rules and state, and flat arrays of cases and events."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from scenarios.limits import AGE_GROUPS, CHANGES, CURVE_POINTS, SCHEDULED_TESTS, SETTINGS

Record: TypeAlias = Any


def _codes(count: int) -> list[int]:
    """As NumPy's integers, since Numba compiles a kernel afresh for each of Python's that it is called with."""
    return list(np.arange(count))


NEVER = np.inf
NOBODY = -1
TIE = 1e-9  # days; sums of fixed delays that should be equal may differ by rounding

# Follow-ups, ways of being reached, kinds of event, experiments, and endings of a run.
NO_FOLLOW_UP, WATCH_SYMPTOMS, TEST_CONTACTS = _codes(3)
FORWARD, BACKWARD, SECOND_ORDER = _codes(3)
SHED, ARRIVE, START_TRACING, TRACE_AGAIN, IMPORT, PAUSE, TEST, TEST_UNINFECTED, FIND, FREE = _codes(10)
OUTBREAK, LINEAGES, FIRST_CASES = _codes(3)
# A run is UNLIKE those wanted if it does not match what was seen, or has too long a wait.
RUNNING, PAUSED, EXTINCT, CASE_CAP, DAY_CAP, REPLAY, UNLIKE, QUEUE_FULL, INTERRUPTED = _codes(9)

# Sampling tables. Each setting has its own factor and manual delay.
EXPONENTIAL, INCUBATION, TIMING, LAG, REPORT_DELAY, TEST_DELAY, APP_DELAY, SCREENING_DELAY, FACTOR = _codes(9)
MANUAL_DELAY = FACTOR + SETTINGS
OCTAVES, CELL_BITS = 40, 6
KNOTS = (OCTAVES << CELL_BITS) + 2
CONSTANT, SMOOTH, PIECEWISE = _codes(3)

# Places in a case's own stream of draws. The four before them are for the link to its infector.
VACCINE_DRAW, TEST_DRAWS = 4, 5
SCREENING_DRAWS = TEST_DRAWS + 2 * (SCHEDULED_TESTS + 1)
TEST_CURVE, SCREENING_CURVE = _codes(2)
# Places in a second stream of its own: for the uniforms that are judged afresh whenever the rules change.
APP_DRAW, CONDUCT_DRAW, CONTACT_DRAWS = _codes(3)

LATENCY_KNOTS = 1026
BUCKETS = 8192
CONDITIONS = 32
SERIES = 8
INFECTIONS, ONSETS, FOUND, TRACED, INTERVIEWS, TESTS, IN_QUARANTINE, IN_ISOLATION = _codes(SERIES)
FOR_INTERVIEW, FOR_TEST, IMPORTS = _codes(3)  # the keys that belong to no person: each queue's capacity, and imports
# With a queue there are more series, each with a row for either queue: the change in its backlog, and the longest wait
# of those who join it, in ticks.
BACKLOG, WAIT, SERIES_WITH_QUEUES = SERIES, SERIES + 2, SERIES + 4
TICKS_PER_DAY, FOREVER = 100, 2.0**30


def _fields(kind: str, names: str) -> list[tuple[str, str]]:
    return [(name, kind) for name in names.split()]


TABLE = np.dtype([("kind", "i4"), ("count", "i4"), ("value", "f8"), ("knots", "f8", (2, KNOTS))], align=True)
CURVE = np.dtype(
    [("points", "i8"), ("from_onset", "?"), *((name, "f8", (CURVE_POINTS,)) for name in ("days", "heights", "slopes"))],
    align=True,
)

# The rules that can change over time. `tables` gives the place of each of its sampling tables.
_CHANGEABLE = [
    *_fields("f8", "detection isolation_compliance isolation_leak quarantine_compliance quarantine_leak"),
    *_fields("f8", "sensitivity manual_sharing window uptake app_success app_sharing retention"),
    *_fields("f8", "quarantine_duration coverage post_exposure within ring"),
    *_fields("f8", "share_of_r0 share_of_sensitivity"),  # of the highest that R0 and screening's ever are
    *_fields("i8", "follow_up scheduled"),
    *_fields("?", "from_exposure has_tracers traces_back"),
    ("manual_success", "f8", (SETTINGS,)),
    ("tables", "i4", (MANUAL_DELAY + SETTINGS,)),
]
RULES = np.dtype([*_CHANGEABLE, ("schedule", "f8", (SCHEDULED_TESTS,))], align=True)
# `values` are of the keys that belong to no person, with NaN for one that it leaves alone. `start` is in this run.
CHANGE = np.dtype([*_fields("f8", "day over start"), ("after_found", "i8"), ("values", "f8", (3,))], align=True)
# On a series, summed to the end of a day.
CONDITION = np.dtype([("series", "i8"), ("day", "i8"), ("low", "f8"), ("high", "f8")], align=True)

SIMULATION = np.dtype(
    [
        # The rules. Where they change, those that can are read from `World.versions` instead.
        *_CHANGEABLE,
        *_fields("f8", "latent_period environmental response_day homophily max_factor susceptibles"),
        *_fields("f8", "detectable_after second_order_delay kept_per_day maturity buckets_per_day"),
        *_fields("f8", "isolation_duration interval misses_per_hazard ring_delay contacts_per_day settled_day"),
        *_fields("i8", "ages settings home change_count most_awaited"),
        *_fields("?", "retest isolation_stops quarantine_stops leak_changes screens"),
        *_fields("?", "queues_interviews queues_tests"),
        *_fields("?", "around_onset traces backward later_contacts forward_needs_test backward_needs_test"),
        # The experiment. Imports arrive only if their highest rate is given.
        *_fields("i8", "experiment index_cases max_cases generations first_kept cohort condition_count gaps_skipped"),
        *_fields("f8", "max_days thinning tilt most_imports pause_every"),
        *_fields("?", "may_split keeps_all counts_work keeps_series counts_gaps judges_contacts"),
        ("stream", "u8"),
        ("longest_waits", "f8", (2,)),
        # The state of the run.
        ("random", "u8"),
        *_fields("i8", "ending pending bucket queued free_event found"),
        *_fields("u4", "cases heap_size events_used"),
        *_fields("f8", "last_infection paused_at largest_weight"),
        ("serving_day", "f8", (2,)),
        ("served", "f8", (2,)),
        ("ahead", "f8", (MANUAL_DELAY,)),
        ("heads", "i4", (BUCKETS,)),
        # Rules by age and setting. Shares are cumulative.
        ("asymptomatic", "f8", (AGE_GROUPS,)),
        ("index_ages", "f8", (AGE_GROUPS,)),
        ("home_contacts", "f8", (AGE_GROUPS,)),
        ("infections", "f8", (AGE_GROUPS, 2, SETTINGS)),
        ("contact_ages", "f8", (AGE_GROUPS, SETTINGS, AGE_GROUPS)),
        ("kept", "f8", (LATENCY_KNOTS,)),
        ("contact_settings", "f8", (AGE_GROUPS, SETTINGS)),
        ("at_first", "f8", (3,)),  # the keys that belong to no person
        ("changes", CHANGE, (CHANGES,)),
        ("version_of", "i2", (2**CHANGES,)),  # by the changes that apply, each a bit
        ("conditions", CONDITION, (CONDITIONS,)),
        ("schedule", "f8", (SCHEDULED_TESTS,)),
        ("curves", CURVE, (2,)),
    ],
    align=True,
)

# Times are on the calendar, with NEVER for what does not happen. A case is `followed` if traced before isolation.
# With a queue for tests, `result` is the first positive one of its `tests_sent`, and `next_test` is yet to be sent.
CASE = np.dtype(
    [
        *_fields("f8", "infected shed onset self_report reached first_order tested isolated"),
        *_fields("f8", "confirmed test_delay forward_at backward_at interview weight"),
        ("seed", "u8"),
        *_fields("i4", "infector last_infectee sibling generation household home_infections"),
        ("rollout", "f4"),  # its W, by which changes reach it
        *_fields("u1", "age setting reached_by tests tests_sent"),
        *_fields(
            "?", "tested_when_ill symptomatic has_app shares_by_app shares_by_hand obeys_isolation obeys_quarantine"
        ),
        *_fields("?", "environmental transmits traced_forward traced_back may_trace_back matters followed aborted"),
        ("is_counted", "?"),  # as found
        *_fields("f8", "result next_test"),
    ],
    align=True,
)

# A stream of sheddings keeps the share of its curve `remaining`, and the mean `stride` between them along it.
# An environmental arrival keeps the time at which it was `shed`.
EVENT = np.dtype(
    [
        *_fields("f8", "time remaining stride factor shed"),
        ("case", "u4"),
        ("next", "i4"),
        *_fields("u1", "kind setting"),
    ],
    align=True,
)
HEAP_ENTRY = np.dtype([("time", "f8"), ("event", "u4")], align=True)

# What one run reports. The counts from `cohort` on are over the cases old enough to have finished.
OUTCOME = np.dtype(
    [
        *_fields("i8", "ending cases final_generation cohort offspring tests traces quarantines"),
        *_fields("i8", "found_by_symptoms found_forward found_backward found_by_screening"),
        *_fields("i8", "before_onset from_symptomatic"),
        *_fields("f8", "last_infection largest_weight"),
        # With `counts_work`: the weight of the cases counted, and the work that they made.
        *_fields("f8", "counted aborted people_traced quarantine_days isolations all_tests interviews"),
        *_fields("i8", "peak_interviews peak_tests"),
    ],
    align=True,
)
# Columns of a run's table by generation. All but HEAD_COUNT are weighted. EXCESS sums the infections that each case
# would make if never stopped, less those of the mean case. Its mean is 0, which makes it a control variate.
COLUMNS = 5
BIRTHS, FOLLOWED, BIRTH_TIMES, HEAD_COUNT, EXCESS = _codes(COLUMNS)


class World(NamedTuple):
    """All that a kernel works on."""

    sim: Record
    tables: Record
    cases: Record
    events: Record
    heap: Record
    generations: Record
    versions: Record  # of the rules; None if they never change, for which the engine is compiled apart
