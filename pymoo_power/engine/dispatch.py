"""The engines of the problems in which every unit runs: economic dispatch and hydrothermal scheduling."""

from typing import Any

import numpy as np

from ..kernels.decode.dispatch import decode_dispatch
from ..kernels.decode.water import Water, decode_hydrothermal, settle_dependent_discharges
from ..kernels.layout import Batch, ObjectiveCurvesBatch, Plan, Workspace
from ..system import PowerSystem, Schedule
from .base import Engine
from .repair.stored import water_genes
from .terms.goals import Goals


class DispatchEngine(Engine):
    """Repairs outputs until they meet demand within each unit's limits, ramps and zones."""

    kind = "economic_dispatch"

    def __init__(self, system: PowerSystem, goals: Goals, form: str | None = None) -> None:
        super().__init__(system, goals, form)
        self._lay_out_genes(output=self._output_bounds())

    def _decode_rows(
        self, supplies: ObjectiveCurvesBatch, plan: Plan, work: Workspace, batch: Batch, first: int, last: int
    ) -> Any:
        decode_dispatch(self.fleet, supplies, plan, work, batch, self.n_outputs, first, last)


class HydrothermalEngine(DispatchEngine):
    """Repairs the plants' discharges, and then dispatches the thermal units for the rest of the demand."""

    kind = "hydrothermal"

    def settle_dependent_discharges(self, X: np.ndarray, rng: np.random.Generator, alike: bool) -> None:
        """Let random periods take up each plant's water balance, in place. With `alike`, the same for all rows."""
        river, water = self.stored.river, water_genes(self.genes)
        turns = np.argsort(rng.random((len(X), *river.inflow.shape)), axis=2)
        turns[1:] = turns[:1] if alike else turns[1:]
        releases = np.array(X[:, water], order="C")
        settle_dependent_discharges(self.fleet, river, Water.empty(*river.inflow.shape), releases, turns)
        X[:, water] = releases

    def _decode_rows(
        self, supplies: ObjectiveCurvesBatch, plan: Plan, work: Workspace, batch: Batch, first: int, last: int
    ) -> Water:
        river = self.stored.river
        water = Water.empty(*river.inflow.shape)
        decode_hydrothermal(self.fleet, supplies, plan, work, river, water, batch, self.n_outputs, first, last)
        return water

    def _schedule_from(self, x: np.ndarray, plan: Plan, work: Workspace, **parts: Any) -> Schedule:
        rows = x[None].copy()  # genes that could not be made feasible do not hold the discharges as repaired
        water = self._decoder(self._supplies_for(rows), *self.scratch(), self._batch(rows), 0, 1)
        reservoirs = self.stored.river.plants["fixed_head"] == 0
        parts |= {"discharge": water.discharge[reservoirs].T, "spill": water.spill[reservoirs].T}
        return super()._schedule_from(x, plan, work, **parts)
