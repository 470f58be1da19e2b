"""Transmission pairs made by the simulator, and how often `fit` covers the generation time behind them.

With --example FILE it writes one table of pairs instead.
"""

import argparse
import sys
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import branching
import renewal
import scenarios

# Sources are chosen by their date of onset, as the correction for growth assumes; and early enough for all
# their infectees to be seen.
_ONSETS, _LAST_DAY = (20, 30), 55


def true_scenario() -> Any:
    changes = {"disease.asymptomatic": 0, "disease.environmental": 0, "outbreak.max_days": _LAST_DAY}
    return scenarios.load("ferretti2020").without_interventions().replace(changes | {"outbreak.max_cases": 10**6})


def simulated_pairs(count: int, seed: int) -> pd.DataFrame:
    """Pairs in calendar days. Half of the exposures are known to within a few days, and the rest not at all."""
    random = np.random.default_rng(seed)
    cases = branching.line_list(true_scenario(), 1 + count // 400, seed).set_index(["run", "case"])
    infectees = cases.dropna(subset="infector")
    sources = cases.loc[list(zip(infectees.index.get_level_values("run"), infectees["infector"], strict=True))]
    chosen = random.choice(np.flatnonzero(sources["onset"].between(*_ONSETS)), count, replace=False)
    columns = {"pair": np.arange(1, count + 1)}
    start = random.random(count)  # the time of day at which each pair's clock starts
    for role, people in (("source", sources.iloc[chosen]), ("recipient", infectees.iloc[chosen])):
        infected, onset = (np.floor(people[event].to_numpy() + start) for event in ("infection", "onset"))
        known, width = random.random(count) < 0.5, random.integers(0, 4, count)
        first = np.where(known, infected - random.integers(0, width + 1), np.nan)
        columns |= {f"{role}_exposure_start": first, f"{role}_exposure_end": first + width, f"{role}_onset": onset}
    return pd.DataFrame(columns).dropna(subset=["source_onset", "recipient_onset"]).astype("Int64")


def coverage(seeds: range, count: int) -> pd.Series:
    truth, hits = true_scenario().disease.generation_time, []
    for seed in seeds:
        found = renewal.fit(scenarios.read_pairs(simulated_pairs(count, seed)))
        weibull = next(family for family in found.families if family.distribution.family == "weibull")
        hits.append(
            {n: (low or 0) <= truth.parameter(n) <= (high or np.inf) for n, (low, high) in weibull.intervals.items()}
        )
    return pd.DataFrame(hits).mean()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--example")
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--pairs", type=int, default=100)
    options = parser.parse_args()
    if options.example:
        pairs = simulated_pairs(options.pairs, 0)
        for column in pairs.columns[1:]:
            pairs[column] = pd.Timestamp("2024-03-01") + pd.to_timedelta(pairs[column].astype(float), unit="D")
        pairs.to_csv(options.example, index=False)
        return 0
    covered = coverage(range(options.seeds), options.pairs)
    print(f"Coverage of 95% intervals over {options.seeds} sets of {options.pairs} pairs\n{covered.to_string()}")
    return int(covered.min() < stats.binom.ppf(0.001, options.seeds, 0.95) / options.seeds)


if __name__ == "__main__":
    sys.exit(main())
