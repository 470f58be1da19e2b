"""What is modelled: scenarios, their distributions, the presets, and users' files."""

from scenarios.distributions import Distribution
from scenarios.errors import InputError, InputWarning, UnsupportedError
from scenarios.files import from_dict, from_toml, load, presets
from scenarios.reading.epiparameter import read_epiparameter
from scenarios.reading.pairs import Pairs, read_pairs
from scenarios.reading.table import ReadOptions
from scenarios.scenario import Scenario
from scenarios.schema import json_schema
from scenarios.survey import SurveyScenario

__all__ = [
    "Distribution",
    "InputError",
    "InputWarning",
    "Pairs",
    "ReadOptions",
    "Scenario",
    "SurveyScenario",
    "UnsupportedError",
    "from_dict",
    "from_toml",
    "json_schema",
    "load",
    "presets",
    "read_epiparameter",
    "read_pairs",
]
