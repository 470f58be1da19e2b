"""What is modelled: scenarios, their distributions, the presets, and users' files."""

import lazy_loader

# The names are listed in __init__.pyi, and each loads on first use.
__getattr__, __dir__, _ = lazy_loader.attach_stub(__name__, __file__)

__all__ = [
    "Absence",
    "Distribution",
    "InputError",
    "InputWarning",
    "ReadOptions",
    "Refusal",
    "Scenario",
    "SurveyScenario",
    "UnsupportedError",
    "from_dict",
    "from_toml",
    "load",
    "presets",
    "read_cases",
    "read_epiparameter",
    "read_incidence",
    "read_pairs",
    "read_spread",
]
