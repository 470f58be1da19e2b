"""Random numbers: SplitMix64 (Steele, Lea and Flood 2014), and delays by inverse CDF from tables."""

import numpy as np

from branching.engine.compiling import kernel, to_int
from branching.engine.records import CELL_BITS, CONSTANT, OCTAVES, SMOOTH, Record, World

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_FRACTION_BITS = 52 - CELL_BITS
_FIRST_CELL = (1023 - OCTAVES - 1) << CELL_BITS
_PER_53_BITS, _PER_32_BITS, _PER_FRACTION = 2.0**-53, 2.0**-32, 2.0**-_FRACTION_BITS
SMALLEST_TAIL = 2.0 ** -(OCTAVES + 1)


@kernel
def scramble(bits: Record) -> Record:
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@kernel
def nth_bits(seed: Record, index: int) -> Record:
    """Any draw of the stream that starts at `seed`, with no state to keep."""
    return scramble(seed + np.uint64(index + 1) * _GOLDEN)


@kernel
def next_bits(state: Record) -> Record:
    state.random += _GOLDEN
    return scramble(state.random)


@kernel
def to_uniform(bits: Record) -> float:
    return float(np.int64(bits >> np.uint64(11))) * _PER_53_BITS


@kernel
def uniform(state: Record) -> float:
    return to_uniform(next_bits(state))


@kernel
def halves(bits: Record) -> tuple[float, float]:
    """Two uniforms of 32 bits each, which is ample for a yes or no."""
    return np.int64(bits >> np.uint64(32)) * _PER_32_BITS, np.int64(bits & np.uint64(0xFFFFFFFF)) * _PER_32_BITS


@kernel
def two_uniforms(state: Record) -> tuple[float, float]:
    return halves(next_bits(state))


@kernel
def search(cumulative: Record, count: int, share: float) -> int:
    """The first index whose cumulative share exceeds `share`, by bisection."""
    low, high = 0, count - 1
    while low < high:
        middle = (low + high) // 2
        if cumulative[middle] > share:
            high = middle
        else:
            low = middle + 1
    return low


@kernel
def _between_knots(table: Record, chance: float) -> Record:
    """`exceeded_with`, for a distribution function that is straight between its knots."""
    shares, values = table.knots[0], table.knots[1]
    upper = search(shares, to_int(table.count), min(1 - chance, 1 - SMALLEST_TAIL))
    part = (1 - chance - shares[upper - 1]) / (shares[upper] - shares[upper - 1])
    return values[upper - 1] + part * (values[upper] - values[upper - 1])


@kernel
def exceeded_with(table: Record, chance: float) -> Record:
    """The value that the table's variable exceeds with this chance.

    A smooth table has evenly spaced knots within each octave of either tail's probability, so the
    exponent and leading bits of that probability are the index.
    """
    if table.kind == CONSTANT:
        return table.value
    if table.kind == SMOOTH:
        side = to_int(chance > 0.5)
        bits = np.float64(max(min(chance, 1 - chance), SMALLEST_TAIL)).view(np.int64)
        knot = np.uint64((bits >> _FRACTION_BITS) - _FIRST_CELL)
        fraction = (bits & ((1 << _FRACTION_BITS) - 1)) * _PER_FRACTION
        start = table.knots[side, knot]
        return start + fraction * (table.knots[side, knot + np.uint64(1)] - start)
    return _between_knots(table, chance)


@kernel
def draw(world: World, table: int) -> Record:
    """A value drawn on the previous call, so that no branch has to wait for a table lookup."""
    if world.tables[table].kind == CONSTANT:
        return world.tables[table].value
    value = world.sim.ahead[table]
    world.sim.ahead[table] = exceeded_with(world.tables[table], uniform(world.sim))
    return value
