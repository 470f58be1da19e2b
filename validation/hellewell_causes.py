"""Measure how far two features of Hellewell et al.'s program move each point of their figures.

A small simulator that shares no code with `branching` plays each point with the features off and on. It never
uses the published shares to do so. What it writes is scenarios/data/hellewell2020_causes.csv.
"""

import argparse
import math
from pathlib import Path

import numba
import numpy as np
import pandas as pd

POINTS = Path(__file__).parent.parent / "scenarios" / "data" / "hellewell2020_control.csv"
_DISPERSION, _OFFSET_SCALE, _INCUBATION_SHAPE, _INCUBATION_SCALE = 0.16, 2.0, 2.322737, 6.492272
_MAX_CASES, _WEEK_12, _WEEK_17 = 5_000, 84.0, 119.0


@numba.njit
def _age_at_transmission(rng, incubation, skew):
    """Onset plus a skew-normal offset, drawn again if that falls before infection."""
    while True:
        offset = skew * abs(rng.standard_normal()) + math.sqrt(1 - skew**2) * rng.standard_normal()
        if incubation + _OFFSET_SCALE * offset >= 0:
            return incubation + _OFFSET_SCALE * offset


@numba.njit
def _outbreak(rng, r0, index_cases, delay_shape, delay_scale, presymptomatic, asymptomatic, traced, share_delay):
    """Whether one outbreak is controlled: by no infection after day 84, and by no onset in weeks 12 to 16."""
    skew = math.sin(math.pi * (0.5 - presymptomatic))
    infected, reached = np.zeros(_MAX_CASES), np.full(_MAX_CASES, np.inf)
    first, total, late_infection, late_onset = 0, int(index_cases), False, False
    while first < total:
        generation, first = range(first, total), total
        shared_delay = delay_scale * rng.weibull(delay_shape)
        for case in generation:
            incubation = _INCUBATION_SCALE * rng.weibull(_INCUBATION_SHAPE)
            onset, isolated = infected[case] + incubation, np.inf
            if rng.random() >= asymptomatic:
                delay = shared_delay if share_delay else delay_scale * rng.weibull(delay_shape)
                isolated = min(onset + delay, max(reached[case], onset))
            late_infection |= infected[case] > _WEEK_12
            late_onset |= _WEEK_12 <= onset < _WEEK_17
            if late_infection and late_onset:
                return False, False
            for _ in range(rng.poisson(rng.gamma(_DISPERSION, r0 / _DISPERSION))):
                moment = infected[case] + _age_at_transmission(rng, incubation, skew)
                if moment < isolated:
                    infected[total], reached[total] = moment, isolated if rng.random() < traced else np.inf
                    total += 1
                    if total == _MAX_CASES:
                        return False, False
    return not late_infection, not late_onset


def measure(point: pd.Series, runs: int, seed: int) -> dict[str, float]:
    """The share controlled under our rules, and what each feature takes off it. `se` is the error of their sum."""
    rng, values = np.random.default_rng(seed), [float(value) for key, value in point.items() if "." in key]
    ours, their_definition = np.mean([_outbreak(rng, *values, False) for _ in range(runs)], axis=0)
    _, theirs = np.mean([_outbreak(rng, *values, True) for _ in range(runs)], axis=0)
    return {
        "our_rules": ours,
        "definition": ours - their_definition,
        "shared_delay": their_definition - theirs,
        "se": math.sqrt((ours * (1 - ours) + theirs * (1 - theirs)) / runs),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out")
    parser.add_argument("--runs", type=int, default=5_000)
    options = parser.parse_args()
    points = pd.read_csv(POINTS)
    sizes = pd.DataFrame([measure(point, options.runs, seed) for seed, point in points.iterrows()])
    points[["curve", "tracing.manual.success"]].join(sizes.round(4)).to_csv(options.out, index=False)
    gaps = sizes["our_rules"] - points["published"]
    print(f"Mean absolute gap under our rules: {gaps.abs().mean():.3f}")
    print(f"With their definition: {(gaps - sizes['definition']).abs().mean():.3f}")
    print(f"With their shared delay too: {(gaps - sizes['definition'] - sizes['shared_delay']).abs().mean():.3f}")


if __name__ == "__main__":
    main()
