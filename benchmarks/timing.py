"""The unit of speed. Machines differ, and so do their busy spells, so it is timed beside each piece of work."""

import time
from collections.abc import Callable

import numpy as np

CASES = 1_000_000


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def draw_for_a_million_cases() -> None:
    random = np.random.default_rng()
    random.negative_binomial(0.11, 0.11 / 2.61, CASES)
    random.lognormal(size=CASES)
    random.weibull(1.65, CASES)
    for _ in range(5):
        random.normal(size=CASES)
    for _ in range(6):
        random.random(CASES)


def measure(work: Callable[[], object], repeats: int = 5) -> tuple[float, float]:
    """The best time of the work, warm, and the draw-time: the best of five, taken in turn with it."""
    if repeats > 1:
        work()
    times, units = [], []
    for turn in range(5):
        units.append(seconds(draw_for_a_million_cases))
        if turn < repeats:
            times.append(seconds(work))
    return min(times), min(units)
