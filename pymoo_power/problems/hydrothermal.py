"""Hydrothermal scheduling, with fixed-head plants and cascaded reservoirs."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..kernels.decode.water import Water, decode_hydrothermal, settle_dependent_discharges
from ..kernels.layout import Batch, Dispatch, Plan, Supplies
from ..system import PowerSystem, Schedule
from ..system.terms.term import Constraint, Cost
from .base import Objectives, SchedulingProblem
from .stored import water_genes


class HydrothermalScheduling(SchedulingProblem):
    """Spend a given amount of water so that the thermal units, which all run, cost the least.

    Args:
        system: The case.
        objectives: Any of "cost", "emission", "loss" and your own `Objective`s.
        costs: Your own `Cost`s.
        constraints: Your own `Constraint`s.
        form: "mhde", for that paper's own genes and repair in place of ours.

    Examples:
        >>> from pymoo_power import load_case
        >>> list(HydrothermalScheduling(load_case("fixed_head_2h2t")).genes)
        ['output', 'discharge']
    """

    kind = "hydrothermal"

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
        self.river = self.stored.river
        self._finish(output=self._output_bounds())

    def settle_dependent_discharges(
        self, X: np.ndarray, random_state: np.random.Generator, alike: bool = False
    ) -> np.ndarray:
        """The rows with each plant's water balance taken up by a random period, upstream first.

        Where that period meets a limit it is clamped, and an untried period takes the rest.
        With `alike`, all rows try the periods in the same order.
        """
        rows, (n_plants, n_periods) = self.checked(X).copy(), self.river.inflow.shape
        turns = np.argsort(random_state.random((len(rows), n_plants, n_periods)), axis=2)
        turns[1:] = turns[:1] if alike else turns[1:]
        releases = np.array(rows[:, water_genes(self.genes)], order="C")
        settle_dependent_discharges(self.fleet, self.river, Water.empty(n_plants, n_periods), releases, turns)
        rows[:, water_genes(self.genes)] = releases
        return rows

    def _decode_rows(
        self, supplies: Supplies, plan: Plan, work: Dispatch, batch: Batch, first: int, last: int
    ) -> Water:
        water = Water.empty(*self.river.inflow.shape)
        decode_hydrothermal(self.fleet, supplies, plan, work, self.river, water, batch, self.n_outputs, first, last)
        return water

    def _schedule_from(self, x: np.ndarray, plan: Plan, work: Dispatch, **parts: Any) -> Schedule:
        rows = x[None].copy()  # genes that could not be made feasible do not hold the discharges as repaired
        water = self._decoder(self._supplies_for(rows), *self.scratch(), self._batch(rows), 0, 1)
        reservoirs = self.river.plants["fixed_head"] == 0
        return super()._schedule_from(
            x, plan, work, discharge=water.discharge[reservoirs].T, spill=water.spill[reservoirs].T, **parts
        )
