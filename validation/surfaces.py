"""Do direct solves lie within a heatmap's stated error? Random scenarios and pairs of keys, kinks among them."""

import argparse
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd

import compare
import renewal
from scenarios import InputError, Scenario
from validation.sampler import random_scenario

# Windows, retention and durations saturate; the compliances and leaks have a kink, or an edge, where two are equal.
_PAIRS = [("isolation.compliance", "quarantine.compliance"), ("isolation.leak", "quarantine.leak")]
_POINTS = 10


def _axes(scenario: Scenario, random: np.random.Generator) -> tuple[str, str]:
    if random.random() < 0.15:
        return _PAIRS[random.integers(len(_PAIRS))]
    measures = [key for key in scenario.list_keys() if key.better and not scenario.unused(key.name)]
    keys = [key.name for key in measures if key.name != "screening.coverage" or scenario.screens]
    x, y = random.choice([*keys, "disease.r0"], 2, replace=False).tolist()
    return x, y


def trial(seed: int, most_solves: int | None = None) -> dict[str, object]:
    scenario, random = random_scenario(seed), np.random.default_rng(seed)
    x, y = _axes(scenario, random)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            found = compare.heatmap(scenario, x, y, most_solves=most_solves)
        except (InputError, renewal.ConvergenceError) as error:
            return {"seed": seed, "x": x, "y": y, "refused": str(error)}
    gaps, cells = [], np.argwhere(np.isfinite(found.values))
    for row, column in random.permutation(cells)[:_POINTS]:
        try:
            direct = renewal.solve(scenario.replace({x: found.x[column], y: found.y[row]})).growth_rate
        except (InputError, renewal.ConvergenceError):
            direct = None
        gaps.append(np.nan if direct is None else abs(direct - found.values[row, column]))
    worst = float(np.fmax.reduce(gaps, initial=0))
    figures = {"stated": found.error, "real": worst, "ratio": worst / (found.error or 1), "rough": found.is_rough}
    return {
        "seed": seed,
        "x": x,
        "y": y,
        **figures,
        "blank": 1 - len(cells) / found.values.size,
        "no_direct": np.isnan(gaps).sum(),
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=500)
    parser.add_argument("--scenarios", type=int, default=50)
    parser.add_argument("--most-solves", type=int, default=130)
    options = parser.parse_args()
    seeds, rows = range(options.first, options.first + options.scenarios), []
    with ProcessPoolExecutor() as pool:
        for row in pool.map(trial, seeds, [options.most_solves] * len(seeds)):
            print(row, file=sys.stderr, flush=True)
            rows.append(row)
    table = pd.DataFrame(rows).dropna(subset="ratio")
    print(table.groupby("rough")[["stated", "real", "ratio"]].agg(["count", "median", "max"]).T.to_string())
    print(f"A direct solve lies outside the stated error in {(table['ratio'] > 1).sum()} of {len(table)} heatmaps.")
    return int((table["ratio"] > 1).any())


if __name__ == "__main__":
    sys.exit(main())
