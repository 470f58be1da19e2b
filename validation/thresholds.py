"""Does a simulated threshold's interval cover the theory's? Many seeds, for R and for the chance of control."""

import sys
import time

import numpy as np
from scipy import stats

import compare
import scenarios

_KEY, _SEEDS = "tracing.manual.success", 100


def main() -> int:
    scenario, passed = scenarios.load("hellewell2020"), True
    # From three index cases the caps hardly matter at this target, so both engines mean the same chance.
    few = scenario.replace({"outbreak": {"index_cases": 3, "max_cases": 500, "max_days": "inf"}})
    for each, target in ((scenario, None), (few, ("control_probability", 0.65))):
        truth, start = float(compare.threshold(each, _KEY, target=target)), time.perf_counter()
        found = [
            compare.threshold(each, _KEY, target=target, engine="simulation", seed=seed).to_dict()
            for seed in range(_SEEDS)
        ]
        # Where the runs cannot show a crossing, the answer says so, and has no interval to judge.
        answered = [row for row in found if row["threshold"] is not None]
        low, high, error = (np.array([row[name] for row in answered], float) for name in ("low", "high", "error"))
        covered = int(((low <= truth) & (truth <= high)).sum())
        print(
            f"{target or 'R = 1'}: {truth:.4f} is covered in {covered} of the {len(answered)} seeds with an answer; "
            f"the interval reaches ± {np.median(error):.4f} "
            f"in the median and ± {error.max():.4f} at most; {(time.perf_counter() - start) / _SEEDS:.1f} s each.",
            flush=True,
        )
        passed &= len(answered) > _SEEDS / 2 and covered >= stats.binom.ppf(0.001, len(answered), 0.95)
    return int(not passed)


if __name__ == "__main__":
    sys.exit(main())
