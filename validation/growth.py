"""Are simulated R and r, at the default runs, both narrow and right? Every preset with a theory, over many seeds."""

import sys

import pandas as pd
from scipy import stats

import renewal
import scenarios
from validation.intervals import intervals, summary

WIDEST = {"reproduction_number": 0.03, "growth_rate": 0.005}
_SEEDS = range(1, 21)


def _scenarios() -> dict[str, scenarios.AnyScenario]:
    found = {}
    for name in scenarios.presets():
        try:
            renewal.solve(scenarios.load(name))
        except scenarios.UnsupportedError:
            continue
        found[name] = scenarios.load(name)
    return found | {f"bradshaw2020, R0 = {r0}": found["bradshaw2020"].replace({"disease.r0": r0}) for r0 in (1, 1.6, 4)}


def main() -> int:
    tables = []
    for name, scenario in _scenarios().items():
        quantities = list(dict.fromkeys(["reproduction_number", scenario.TREND]))
        tables.append(intervals(scenario, quantities, _SEEDS, None).assign(scenario=name, kind=type(scenario).__name__))
    table = pd.concat(tables)
    print(summary(table, ["scenario", "quantity"]).round(4).to_string())
    print(summary(table, ["kind", "quantity"]).round(4).to_string())
    pooled = summary(table)
    print(pooled.round(4).to_string())
    covers = pooled["coverage"] >= stats.binom.ppf(0.001, pooled["intervals"], 0.95) / pooled["intervals"]
    return int(not (covers & (pooled["widest"] <= pd.Series(WIDEST))).all())


if __name__ == "__main__":
    sys.exit(main())
