"""The theory: what the rules of an outbreak imply, worked out without simulating it."""

import lazy_loader

# The names are listed in __init__.pyi, and each loads on first use.
__getattr__, __dir__, _ = lazy_loader.attach_stub(__name__, __file__)

__all__ = [
    "ConvergenceError",
    "closed_forms",
    "elasticities",
    "evaluate",
    "fit",
    "improvements",
    "infectiousness",
    "solve",
    "solve_precisely",
    "spread",
    "threshold",
    "uncertainty",
]
