"""Scheduling problems for pymoo. Each repairs a vector before it prices it, and reports in `G` what is left broken."""

import inspect
from typing import Any

from ..system import PowerSystem
from ..system.errors import UnknownSetting, suggestion
from ..system.terms.batch import ScheduleBatch
from ..system.terms.term import Constraint, Cost, Objective, carbon_price
from .base import SchedulingProblem
from .demand_response import DemandResponseUC
from .economic_dispatch import EconomicDispatch
from .hydrothermal import HydrothermalScheduling
from .refusals import refuse_unless_system
from .unit_commitment import UnitCommitment

__all__ = [
    "Constraint",
    "Cost",
    "DemandResponseUC",
    "EconomicDispatch",
    "HydrothermalScheduling",
    "Objective",
    "ScheduleBatch",
    "SchedulingProblem",
    "UnitCommitment",
    "carbon_price",
    "problem_for",
]

BY_KIND: dict[str, Any] = {
    problem.kind: problem for problem in (UnitCommitment, EconomicDispatch, HydrothermalScheduling, DemandResponseUC)
}


def problem_for(system: PowerSystem, **options: Any) -> SchedulingProblem:
    """The problem that `system.problem` names. Without emission data it is for cost alone.

    Args:
        system: The case.
        **options: Further arguments of that problem.

    Examples:
        >>> from pymoo_power import load_case
        >>> problem_for(load_case("sinha3")).kind
        'economic_dispatch'
    """
    refuse_unless_system(system, "problem_for")
    known = list(inspect.signature(BY_KIND[system.problem]).parameters)[1:]
    for name in options.keys() - set(known):
        hint = suggestion(name, known) or f"; it has {', '.join(known)}"
        raise UnknownSetting(f"{system.problem} has no option {name}{hint}")
    if not system.has_emission:
        options.setdefault("objectives", ("cost",))
    return BY_KIND[system.problem](system, **options)
