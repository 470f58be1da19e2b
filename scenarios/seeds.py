"""Seeds: the one that repeats a result, and those derived from it."""

import secrets

import numpy as np

from scenarios import limits


def choose_seed(seed: int | None) -> int:
    return secrets.randbits(32) if seed is None else limits.whole_number("seed", seed, 0, limits.SEED)


def derived_seed(seed: int, index: int) -> int:
    """A seed for one of many simulations, whose streams are independent of the others'."""
    return int(np.random.SeedSequence([seed, index]).generate_state(1, np.uint64)[0] >> np.uint64(12))
