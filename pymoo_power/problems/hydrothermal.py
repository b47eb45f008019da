"""Hydrothermal scheduling, with fixed-head plants and cascaded reservoirs."""

from collections.abc import Sequence

import numpy as np

from ..engine.dispatch import HydrothermalEngine
from ..system import PowerSystem
from ..system.terms.term import Constraint, Cost
from .base import Objectives, SchedulingProblem


class HydrothermalScheduling(SchedulingProblem):
    """Spend a given amount of water so that the thermal units, which all run, cost the least.

    Args:
        system: The case.
        objectives: Any of "cost", "emission", "loss" and your own `Objective`s.
        costs: Your own `Cost`s.
        constraints: Your own `Constraint`s.
        form: "mhde", for that paper's own genes and repair in place of ours.
        shed_to_abate: Whether a front may shed load to lower emission. Otherwise no point sheds more than the cheapest.

    Examples:
        >>> from pymoo_power import load_case
        >>> list(HydrothermalScheduling(load_case("fixed_head_2h2t")).genes)
        ['output', 'discharge']
    """

    kind = "hydrothermal"
    repair_engine: HydrothermalEngine
    _engine_class = HydrothermalEngine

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

    def settle_dependent_discharges(
        self, X: np.ndarray, random_state: np.random.Generator, alike: bool = False
    ) -> np.ndarray:
        """The rows with each plant's water balance taken up by a random period, upstream first.

        Where that period meets a limit it is clamped, and an untried period takes the rest.
        With `alike`, all rows try the periods in the same order.
        """
        rows = self.checked(X).copy()
        self.repair_engine.settle_dependent_discharges(rows, random_state, alike)
        return rows
