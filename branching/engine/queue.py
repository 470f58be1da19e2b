"""The event queue: a ring of time buckets, and a small heap that orders the current bucket exactly.

While a run has few events, all of them count as the current bucket, so it never looks at the ring.
"""

from branching.engine.compiling import has_changes, kernel, prefetch, to_int
from branching.engine.records import BUCKETS, FREE, NOBODY, QUEUE_FULL, Record, World

_LAST_BUCKET = 2**62
_LATEST = _LAST_BUCKET / 2  # the bucket of any later event
_FEW_EVENTS = 48
_TIE_BREAK = 1e-13  # days, for each place in the order of cases


@kernel
def clear(sim: Record) -> None:
    for slot in range(BUCKETS if sim.queued > sim.heap_size else 0):
        sim.heads[slot] = NOBODY
    sim.heap_size = sim.queued = sim.events_used = 0
    sim.bucket, sim.free_event = _LAST_BUCKET, NOBODY


@kernel
def new_event(world: World, kind: int, case: int) -> Record:
    sim = world.sim
    index = sim.free_event
    if index != NOBODY:
        sim.free_event = world.events[index].next
    elif sim.events_used < len(world.events) - 1:
        index = sim.events_used
        sim.events_used += 1
    else:
        index, sim.ending = len(world.events) - 1, QUEUE_FULL
    world.events[index].kind, world.events[index].case = kind, case
    return index


@kernel
def release(world: World, index: int) -> None:
    world.events[index].kind, world.events[index].next = FREE, world.sim.free_event
    world.sim.free_event = index


@kernel
def _bucket_of(sim: Record, time: float) -> int:
    return to_int(min(time * sim.buckets_per_day, _LATEST))


@kernel
def heap_push(sim: Record, heap: Record, index: int, time: float) -> None:
    hole = sim.heap_size
    sim.heap_size += 1
    while hole > 0 and heap[(hole - 1) >> 1].time > time:
        heap[hole] = heap[(hole - 1) >> 1]
        hole = (hole - 1) >> 1
    heap[hole].time, heap[hole].event = time, index


@kernel
def heap_pop(sim: Record, heap: Record) -> Record:
    first = to_int(heap[0].event)
    sim.heap_size -= 1
    size, hole, child = sim.heap_size, 0, 1
    while child < size:
        child += heap[child + 1].time < heap[child].time
        if heap[child].time >= heap[size].time:
            break
        heap[hole] = heap[child]
        hole, child = child, 2 * child + 1
    heap[hole] = heap[size]
    return first


@kernel
def _file(world: World, index: int, time: float) -> None:
    sim = world.sim
    if has_changes(world) and sim.most_awaited > 0:  # a run that is replayed must break its ties in the same way
        time += _TIE_BREAK * (world.events[index].case & 4095)
    bucket = _bucket_of(sim, time)
    if bucket > sim.bucket:
        world.events[index].next = sim.heads[bucket & (BUCKETS - 1)]
        sim.heads[bucket & (BUCKETS - 1)] = index
    elif sim.heap_size < len(world.heap):
        heap_push(sim, world.heap, index, time)


@kernel
def schedule(world: World, index: int, time: float) -> None:
    world.events[index].time = time
    world.sim.queued += 1
    _file(world, index, time)


@kernel
def _earliest_bucket(world: World) -> int:
    earliest = _LAST_BUCKET
    for slot in range(BUCKETS):
        index = world.sim.heads[slot]
        while index != NOBODY:
            earliest = min(earliest, _bucket_of(world.sim, world.events[index].time))
            index = world.events[index].next
    return earliest


@kernel
def _move_to_ring(world: World) -> None:
    """Empty the heap into the buckets, and put the current one just before them all."""
    sim = world.sim
    for place in range(sim.heap_size):
        index, slot = world.heap[place].event, _bucket_of(sim, world.heap[place].time) & (BUCKETS - 1)
        world.events[index].next, sim.heads[slot] = sim.heads[slot], index
    sim.bucket, sim.heap_size = _bucket_of(sim, world.heap[0].time) - 1, 0


@kernel
def pop(world: World) -> Record:
    """The earliest event. The queue must not be empty."""
    sim = world.sim
    if sim.bucket == _LAST_BUCKET and sim.heap_size > _FEW_EVENTS:
        _move_to_ring(world)
    lap_ends = sim.bucket + BUCKETS
    while sim.heap_size == 0:
        bucket = sim.bucket + 1
        while sim.heads[bucket & (BUCKETS - 1)] == NOBODY:
            bucket += 1
        sim.bucket = bucket if bucket <= lap_ends else _earliest_bucket(world)
        index = sim.heads[sim.bucket & (BUCKETS - 1)]
        sim.heads[sim.bucket & (BUCKETS - 1)] = NOBODY
        while index != NOBODY:
            following = world.events[index].next
            prefetch(world.cases[world.events[index].case])
            _file(world, to_int(index), world.events[index].time)
            index = following
    sim.queued -= 1
    prefetch(world.events[max(to_int(sim.heads[(sim.bucket + 1) & (BUCKETS - 1)]), 0)])
    return heap_pop(sim, world.heap)
