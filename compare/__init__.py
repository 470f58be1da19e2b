"""All that sees both engines: agreement, heatmaps, sweeps, figures, reports and the papers."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from compare import plots
    from compare.agreement.checking import check
    from compare.agreement.outside import check_runs
    from compare.agreement.verdict import Check, Tolerances
    from compare.contrast import Strategies, strategies
    from compare.heatmaps import Heatmap
    from compare.mapping import default_axes, heatmap
    from compare.papers import Reproduction, reproduce
    from compare.planning import Package, Plan, plan
    from compare.reporting import Report, report
    from compare.simulated.thresholds import SimulatedThreshold, threshold
    from compare.sweeps.results import Sweep, load_sweep
    from compare.sweeps.running import sweep
    from compare.wording.answers import answer

__all__ = [
    "Check",
    "Heatmap",
    "Package",
    "Plan",
    "Report",
    "Reproduction",
    "SimulatedThreshold",
    "Strategies",
    "Sweep",
    "Tolerances",
    "answer",
    "check",
    "check_runs",
    "default_axes",
    "heatmap",
    "load_sweep",
    "plan",
    "plots",
    "report",
    "reproduce",
    "strategies",
    "sweep",
    "threshold",
]

# Names load on first use, so that the command line starts without Matplotlib or the simulator.
_HOMES = {
    "agreement.checking": ("check",),
    "agreement.outside": ("check_runs",),
    "agreement.verdict": ("Check", "Tolerances"),
    "contrast": ("Strategies", "strategies"),
    "heatmaps": ("Heatmap",),
    "mapping": ("default_axes", "heatmap"),
    "planning": ("Package", "Plan", "plan"),
    "simulated.thresholds": ("SimulatedThreshold", "threshold"),
    "papers": ("Reproduction", "reproduce"),
    "reporting": ("Report", "report"),
    "sweeps.results": ("Sweep", "load_sweep"),
    "sweeps.running": ("sweep",),
    "wording.answers": ("answer",),
}


def __getattr__(name: str) -> object:
    if name == "plots":
        return import_module("compare.plots")
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"compare.{module}"), name)
    raise AttributeError(f"module 'compare' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
