"""The simulator: the rules of an outbreak, played out at random."""

from branching.estimates import Estimate, Percentiles, difference
from branching.line_lists import line_list, write_line_list
from branching.simulation import Simulation, simulate
from branching.survey import SurveySimulation

__all__ = [
    "Estimate",
    "Percentiles",
    "Simulation",
    "SurveySimulation",
    "difference",
    "line_list",
    "simulate",
    "write_line_list",
]
