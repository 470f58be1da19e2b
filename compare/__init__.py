"""All that sees both engines: agreement, heatmaps, sweeps, figures, reports and the papers."""

import lazy_loader

# The names are listed in __init__.pyi, and each loads on first use.
__getattr__, __dir__, _ = lazy_loader.attach_stub(__name__, __file__)

__all__ = [
    "Simulator",
    "Tolerances",
    "all_clear",
    "answer",
    "backtest",
    "capacity",
    "check",
    "check_runs",
    "diseases",
    "forecast",
    "heatmap",
    "keys",
    "load_sweep",
    "plan",
    "plots",
    "project",
    "report",
    "reproduce",
    "review",
    "size",
    "strategies",
    "sweep",
    "threshold",
]
