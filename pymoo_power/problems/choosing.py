"""The problem for a system, or for a name of the cost-emission suite."""

import inspect
from typing import Any

from ..cases import bundled_case
from ..system import InputError, PowerSystem
from ..system.errors import UnknownSetting, suggestion
from .base import Objectives, SchedulingProblem
from .demand_response import DemandResponseUC
from .economic_dispatch import EconomicDispatch
from .hydrothermal import HydrothermalScheduling
from .refusals import refuse_unless_system
from .stochastic import StochasticUC
from .unit_commitment import UnitCommitment

SUITE = (
    *("ieee30", "basu6", "basu10", "basu40"),  # dispatch in one period
    *("dynamic5_emission", "basu10_dynamic"),  # with ramps
    "fixed_head_2h4t",  # hydrothermal
    *("kazarlis10", "kazarlis20", "kazarlis100"),  # commitment
    *("kazarlis10_response", "island", "three_buses"),  # with demand response, with storage, and on a network
)
BY_KIND: dict[str, Any] = {
    problem.kind: problem for problem in (UnitCommitment, EconomicDispatch, HydrothermalScheduling, DemandResponseUC)
}


def problem_for(system: PowerSystem, **options: Any) -> SchedulingProblem:
    """The problem that `system.problem` names. Without emission data it is for cost alone.

    A commitment with scenarios is a `StochasticUC`.

    Args:
        system: The case.
        **options: Further arguments of that problem.

    Examples:
        >>> from pymoo_power import load_case
        >>> problem_for(load_case("sinha3")).kind
        'economic_dispatch'
    """
    refuse_unless_system(system, "problem_for")
    chosen = StochasticUC if system.has_scenarios and system.problem == StochasticUC.kind else BY_KIND[system.problem]
    known = list(inspect.signature(chosen).parameters)[1:]
    for name in options.keys() - set(known):
        hint = suggestion(name, known) or f"; it has {', '.join(known)}"
        raise UnknownSetting(f"{system.problem}{' with scenarios' * system.has_scenarios} has no option {name}{hint}")
    if not system.has_emission:
        options.setdefault("objectives", ("cost",))
    return chosen(system, **options)


def get_problem(name: str, objectives: Objectives = ("cost", "emission"), **options: Any) -> SchedulingProblem:
    """A problem of the cost-emission suite. Its `pareto_front`, `ideal_point` and `nadir_point` are stored.

    Args:
        name: One of `SUITE`.
        objectives: Cost and emission in either order, or any others that the problem takes.
        **options: Further arguments of that problem.

    Examples:
        >>> get_problem("basu40").ideal_point().round(2).tolist()
        [121412.54, 176682.26]
    """
    case = str(name).lower()
    if case not in SUITE:
        hint = suggestion(case, SUITE) or f"; it has {', '.join(SUITE)}"
        raise InputError(f"the suite has no problem {name!r}{hint}")
    return problem_for(bundled_case(case), objectives=objectives, **options)
