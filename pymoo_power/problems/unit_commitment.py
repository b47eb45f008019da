"""Unit commitment."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from ..engine.commitment import CommitmentEngine
from ..system import PowerSystem
from ..system.terms.term import Constraint, Cost
from .base import Objectives, SchedulingProblem


class UnitCommitment(SchedulingProblem):
    """Decide which units run in each period, and at what output. A commitment gene of 0.5 or more means on.

    Args:
        system: The case.
        objectives: Any of "cost", "emission", "loss", "starts" and your own `Objective`s.
        dispatch: Where outputs come from: "exact" for equal incremental cost, "encoded" for genes that are balanced by
            priority, "lp" for a linear programme over the horizon, which is slow but sees all that ties the periods,
            "outputs" for genes that are kept where they are feasible, with equal incremental cost otherwise, or "auto"
            for the best that is quick.
        drop_surplus: Whether the repair stops units wherever that pays. By default it does, unless dispatch is
            "encoded".
        costs: Your own `Cost`s.
        constraints: Your own `Constraint`s.
        form: "mhpso" or "gica" or "mnsga2-mpvde", for that paper's own genes and repair in place of ours.
        shed_to_abate: Whether a front may shed load to lower emission. Otherwise no point sheds more than the cheapest.

    Examples:
        >>> from pymoo_power import load_case
        >>> list(UnitCommitment(load_case("four_unit")).genes)
        ['commitment']
    """

    kind = "unit_commitment"
    commits = True
    repair_engine: CommitmentEngine
    _engine_class: ClassVar[type[CommitmentEngine]] = CommitmentEngine

    def __init__(
        self,
        system: PowerSystem,
        objectives: Objectives = ("cost",),
        *,
        dispatch: str = "auto",
        drop_surplus: bool | None = None,
        costs: Sequence[Cost] = (),
        constraints: Sequence[Constraint] = (),
        form: str | None = None,
        shed_to_abate: bool = False,
    ) -> None:
        super().__init__(
            system, objectives, form, costs, constraints, shed_to_abate, dispatch=dispatch, drop_surplus=drop_surplus
        )
        self.dispatch, self.drop_surplus = self.repair_engine.dispatch, self.repair_engine.drop_surplus

    @property
    def priority(self) -> np.ndarray:
        """Indices of the thermal units by what a MWh at full load adds to the first objective."""
        return self.repair_engine.fleet.priority.copy()

    def repair_commitment(
        self, X: np.ndarray, *, reserve: bool = False, minimum_times: bool = False, surplus: bool = False
    ) -> np.ndarray:
        """The rows after only these steps of the repair. Dropping surplus units needs minimum times to hold."""
        return self.repair_engine.repair_commitment(self.checked(X), reserve, minimum_times, surplus)
