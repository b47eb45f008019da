"""Finish a smooth dispatch under ramps by successive linear programmes, each in half the region of the last.

Where ramps bind for many periods in a row, several units must move together. Annealing finds such moves only slowly.
"""

import numpy as np
from scipy import sparse

from ...engine.traits import MOST_RELAXED_CELLS, Traits
from ...kernels.layout import Plan
from ...system import physics
from ..task import Generation, Task
from .base import Method

GENERATION = 4  # it ends at the optimum, so it runs just once: when annealing has come near
RADII = 0.1 * 0.5 ** np.arange(14)  # how far each programme may move an output, as a share of its range
CHORDS = 8  # that stand for a unit's curve within that


class SuccessiveLP(Method):
    name = "successive-lp"
    refines = True

    @staticmethod
    def supports(traits: Traits) -> bool:
        is_smooth = traits.sloped and not (traits.rough_units or traits.zones or traits.terms or traits.has_front)
        only_ramps_tie = traits.ramps and traits.n_periods > 1 and not traits.coupled
        return not traits.commits and is_smooth and only_ramps_tie and traits.n_cells <= MOST_RELAXED_CELLS

    def claim(self, tasks: list[Task], generation: Generation) -> None:
        if generation.number == GENERATION:
            tasks[0].x, tasks[0].method = generation.start_for(tasks[0]), self.name

    def run(self, task: Task) -> np.ndarray:
        """Move the thermal units' outputs in ever smaller regions. The repair takes up what is left of the losses."""
        x, plan, work, feasible = self.engine.decode_to_arrays(task.x)
        power, n = work.power.copy(), self.traits.n_thermal
        for radius in RADII:
            moved = self._best_near(power, plan, work.demand, radius) if feasible and task.clock.left > 0 else None
            if moved is None:
                break
            power[:, :n] = moved
            task.moves += 1
        return self.engine.with_outputs(x, plan, power)

    def _best_near(self, power: np.ndarray, plan: Plan, demand: np.ndarray, radius: float) -> np.ndarray | None:
        """Solve one programme. Its columns are the MW along each chord, counted from the bottom of the region."""
        from scipy.optimize import linprog  # slow to import, and most cases never get here

        system, n = self.engine.system, self.traits.n_thermal
        present, least, most = power[:, :n], plan.low[:n].T, plan.high[:n].T
        reach = radius * (most - least)
        low, high = np.clip(present - reach, least, most), np.clip(present + reach, least, most)
        width = (high - low) / CHORDS
        rises = np.diff(self._value(np.linspace(low, high, CHORDS + 1)), axis=0)
        slopes = np.divide(rises, width, out=np.zeros(rises.shape), where=width > 0)
        added = sparse.hstack([sparse.identity(low.size)] * CHORDS, format="csr")  # to each output

        delivered = 1 - self._incremental_losses(power)
        lacking = demand + physics.transmission_loss(system, power) - power.sum(axis=1)
        balance = sparse.block_diag(list(delivered[:, None]), format="csr")
        ramps, ramp_limits = self._ramp_rows(plan.on[:n].T > 0)
        found = linprog(
            slopes.ravel() / (np.abs(slopes).max() or 1.0),
            A_ub=ramps @ added,
            b_ub=ramp_limits - ramps @ low.ravel(),
            A_eq=balance @ added,
            b_eq=lacking + balance @ (present - low).ravel(),
            bounds=np.column_stack([np.zeros(slopes.size), np.tile(width.ravel(), CHORDS)]),
        )
        return low + (added @ found.x).reshape(low.shape) if found.success else None

    def _value(self, power: np.ndarray) -> np.ndarray:
        """The objective of each unit in each period."""
        system, is_cost = self.engine.system, self.traits.objectives[0] == "cost"
        rate = physics.priced_fuel_rate(system, power) if is_cost else physics.emission_rate(system.units, power)
        return rate * system.periods.hours[:, None]

    def _incremental_losses(self, power: np.ndarray) -> np.ndarray:
        formula, n = self.engine.system.loss_formula, self.traits.n_thermal
        if formula is None:
            return np.zeros((len(power), n))
        return (power[:, : len(formula.b0)] @ (formula.b + formula.b.T) + formula.b0)[:, :n]

    def _ramp_rows(self, on: np.ndarray) -> tuple[sparse.csr_matrix, np.ndarray]:
        """The rise and the fall of each unit between two periods in which it runs, and their limits."""
        units, hours, n = self.engine.system.units, self.engine.system.periods.hours[1:], on.shape[1]
        rise = sparse.eye(on.size - n, on.size, n) - sparse.eye(on.size - n, on.size)
        limits = np.append(np.outer(hours, units.ramp_up), np.outer(hours, units.ramp_down))
        binds = np.isfinite(limits) & np.tile((on[1:] & on[:-1]).ravel(), 2)
        return sparse.vstack([rise, -rise], format="csr")[binds], limits[binds]
