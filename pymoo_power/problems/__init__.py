"""Scheduling problems for pymoo. Each repairs every vector, so any algorithm finds feasible schedules."""

from typing import Any

from ..system import PowerSystem
from .base import SchedulingProblem
from .demand_response import DemandResponseUC
from .economic_dispatch import EconomicDispatch
from .hydrothermal import HydrothermalScheduling
from .unit_commitment import UnitCommitment

__all__ = [
    "DemandResponseUC",
    "EconomicDispatch",
    "HydrothermalScheduling",
    "SchedulingProblem",
    "UnitCommitment",
    "problem_for",
]

BY_KIND: dict[str, Any] = {
    problem.kind: problem for problem in (UnitCommitment, EconomicDispatch, HydrothermalScheduling, DemandResponseUC)
}


def problem_for(system: PowerSystem, **options: Any) -> SchedulingProblem:
    """The problem that `system.problem` names, built with these options. Without emission data it is for cost."""
    if not system.has_emission:
        options.setdefault("objectives", ("cost",))
    return BY_KIND[system.problem](system, **options)
