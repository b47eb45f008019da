"""Economic dispatch, for one period or many."""

from collections.abc import Sequence

from ..kernels.decode.dispatch import decode_dispatch
from ..kernels.layout import Batch, Dispatch, Plan, Supplies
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

    Examples:
        >>> from pymoo_power import load_case
        >>> list(EconomicDispatch(load_case("sinha3")).genes)
        ['output']
    """

    kind = "economic_dispatch"

    def __init__(
        self,
        system: PowerSystem,
        objectives: Objectives = ("cost",),
        *,
        costs: Sequence[Cost] = (),
        constraints: Sequence[Constraint] = (),
        form: str | None = None,
    ) -> None:
        super().__init__(system, objectives, form, costs, constraints)
        self._finish(output=self._output_bounds())

    def _decode_rows(self, supplies: Supplies, plan: Plan, work: Dispatch, batch: Batch, first: int, last: int) -> None:
        decode_dispatch(self.fleet, supplies, plan, work, batch, self.n_outputs, first, last)
