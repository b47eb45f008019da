"""Economic dispatch, for one period or many."""

from collections.abc import Sequence

from ..engine.dispatch import DispatchEngine
from ..system import PowerSystem
from ..system.terms.term import Constraint, Cost
from .base import Objectives, SchedulingProblem


class EconomicDispatch(SchedulingProblem):
    """Share demand among units that all run. The genes are the outputs in MW.

    Args:
        system: The case.
        objectives: Any of "cost", "emission", "loss" and your own `Objective`s.
        costs: Your own `Cost`s.
        constraints: Your own `Constraint`s.
        form: "baats", for that paper's own genes and repair in place of ours.
        shed_to_abate: Whether a front may shed load to lower emission. Otherwise no point sheds more than the cheapest.

    Examples:
        >>> from pymoo_power import load_case
        >>> list(EconomicDispatch(load_case("sinha3")).genes)
        ['output']
    """

    kind = "economic_dispatch"
    _engine_class = DispatchEngine

    def __init__(
        self,
        system: PowerSystem,
        objectives: Objectives = ("cost",),
        *,
        costs: Sequence[Cost] = (),
        constraints: Sequence[Constraint] = (),
        form: str | None = None,
        shed_to_abate: bool = False,
    ) -> None:
        super().__init__(system, objectives, form, costs, constraints, shed_to_abate)
