"""Our simulator against a seeded sample of the results that Bradshaw et al. (2020) published.

The file has a column per key of `bradshaw2020`, and the authors' control_probability and mean_offspring_per_run.
"""

import argparse
import sys

import pandas as pd

import branching
import scenarios

_LIMITS = {"control_probability": 0.03, "mean_offspring_per_run": 0.04}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file")
    parser.add_argument("--rows", type=int, default=100)
    options = parser.parse_args()
    sample = pd.read_csv(options.file).sample(options.rows, random_state=0)
    gaps = []
    for index, row in sample.iterrows():
        scenario = scenarios.load("bradshaw2020").replace({key: value for key, value in row.items() if "." in key})
        result = branching.simulate(scenario, 1000, index, quantities=list(_LIMITS))
        gaps.append({name: getattr(result, name).value - row[name] for name in _LIMITS})
    table = pd.DataFrame(gaps, index=sample.index)
    summary = {"mean": table.mean(), "mean absolute": table.abs().mean(), "largest": table.abs().max()}
    print(pd.DataFrame(summary).round(4))
    by_rule = table.groupby([sample[f"tracing.{key}"] for key in ("backward", "trigger", "backward_trigger")])
    print(by_rule.agg(["size", "mean"]).round(4).to_string())
    print(table.groupby(sample["disease.r0"].round()).mean().round(4).to_string())
    return int(any(table[name].abs().mean() > limit for name, limit in _LIMITS.items()))


if __name__ == "__main__":
    sys.exit(main())
