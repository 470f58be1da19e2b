"""1,000 runs of hellewell2020 by ringbp and by us, each on one thread. It needs Rscript, with data.table and sn."""

import argparse
import subprocess
from pathlib import Path

import branching
import scenarios
from benchmarks.timing import measure

_RUNS = 1_000


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clone", help="of github.com/epiforecasts/ringbp, at commit 02904d2")
    script = ["Rscript", str(Path(__file__).with_suffix(".R")), parser.parse_args().clone, str(_RUNS)]
    printed = subprocess.run(script, check=True, stdout=subprocess.PIPE, text=True).stdout
    their_seconds, their_share = map(float, printed.split())

    def ours() -> float:
        found = branching.simulate(scenarios.load("hellewell2020"), _RUNS, 1, 1, quantities=["control_probability"])
        return float(found.estimate("control_probability"))

    our_seconds, unit = measure(ours)
    print("| Program | Draw-times | Seconds | Share of runs that died out |\n|---|---|---|---|")
    for name, taken, share in (("ringbp", their_seconds, their_share), ("containable", our_seconds, ours())):
        print(f"| {name} | {taken / unit:.3g} | {taken:.3g} | {share:.3f} |")


if __name__ == "__main__":
    main()
