"""How sweeps scale, and what a study of 69,724 scenarios like Bradshaw et al.'s would cost. POSIX only."""

import os
import subprocess
import sys
import tempfile
import time

import numpy as np
from threadpoolctl import threadpool_limits

import branching
import renewal
import scenarios
from benchmarks.timing import seconds

_STUDY = 69_724
_SAMPLE = 30


def sweep_cost(rows: int) -> tuple[float, float]:
    """Seconds and peak megabytes of the largest process."""
    grids = [f"--grid=isolation.compliance=0:1:{rows}", "--grid=tracing.digital.success=0:1:100"]
    with tempfile.TemporaryDirectory() as out:
        start = time.perf_counter()
        process = subprocess.Popen(
            [sys.executable, "-m", "compare", "sweep", "ferretti2020", *grids, f"--out={out}"],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, "the sweep failed"
    return time.perf_counter() - start, usage.ru_maxrss / 1024


def main() -> None:
    for rows in (10, 100):
        taken, memory = sweep_cost(rows)
        print(f"{100 * rows:,} cells of theory: {taken:.1f} s, {memory:.0f} MB", flush=True)
    random, costs = np.random.default_rng(0), []
    with threadpool_limits(1):
        for seed in range(_SAMPLE + 1):
            keys = ("tracing.manual.success", "tracing.digital.success", "tracing.digital.uptake")
            changes = {
                "disease.r0": random.uniform(1, 4),
                "tracing.backward": seed % 2 == 0,
                "tracing.manual.window": random.choice([2, 7]),
            }
            scenario = scenarios.load("bradshaw2020").replace(changes | dict(zip(keys, random.random(3), strict=True)))
            solution = renewal.solve(scenario)
            costs.append(
                [
                    seconds(lambda s=solution: (s.reproduction_number, s.growth_rate)),
                    seconds(
                        lambda s=scenario, seed=seed: branching.simulate(
                            s, 1000, seed, 1, quantities=["control_probability"]
                        )
                    ),
                ]
            )
    for engine, each in zip(("theory (R and r)", "simulation (1,000 runs)"), np.mean(costs[1:], axis=0), strict=True):
        print(f"{_STUDY:,} scenarios by {engine}: {each:.2f} s each, {each * _STUDY / 3600:.1f} core-hours")


if __name__ == "__main__":
    main()
