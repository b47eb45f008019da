"""Scheduling problems for pymoo. Each repairs a vector before it prices it, and reports in `G` what is left broken."""

from ..system.terms.batch import ScheduleBatch
from ..system.terms.term import Constraint, Cost, Objective, carbon_price
from .base import SchedulingProblem
from .choosing import BY_KIND as BY_KIND
from .choosing import SUITE, get_problem, problem_for
from .demand_response import DemandResponseUC
from .economic_dispatch import EconomicDispatch
from .hydrothermal import HydrothermalScheduling
from .stochastic import StochasticUC
from .unit_commitment import UnitCommitment

__all__ = [
    "Constraint",
    "Cost",
    "DemandResponseUC",
    "EconomicDispatch",
    "HydrothermalScheduling",
    "Objective",
    "SUITE",
    "ScheduleBatch",
    "SchedulingProblem",
    "StochasticUC",
    "UnitCommitment",
    "carbon_price",
    "get_problem",
    "problem_for",
]
