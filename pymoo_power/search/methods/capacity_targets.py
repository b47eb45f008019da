"""Follow a user's term that is steep in the capacity that is on, such as the expected cost of lost load.

Prices by unit fail there. Where capacity is short every unit seems worth a fortune, and where it is ample each seems
spare, so annealing overshoots both ways. Here the term is measured along each period's capacity instead, and the
capacity at which it stops paying becomes that period's target.
"""

import numpy as np

from ...engine.terms.probing import MOST_WORK, NUMBERS_AT_ONCE
from ...engine.traits import Traits
from ..commitment.method import CommitmentMethod
from ..commitment.run import CommitmentRun
from ..shared import Shared
from ..task import Generation, Task
from .commitment_annealing import HOT

MOST_STEPS, FEWEST_STEPS = 400, 20  # at which a period's capacity is probed
CAPACITY_PRICE = 0.2  # of a MW that is on, as a share of what it costs to run
PRICE_SPREAD = 1.0  # of the logarithm of that price, from task to task
PERIOD_SPREAD = 0.7  # likewise from period to period, within a window


class CapacityTargets(CommitmentMethod):
    name = "capacity-targets"
    share = 0.5

    @staticmethod
    def supports(traits: Traits) -> bool:
        return traits.commits and traits.can_switch and not traits.separable and not traits.is_long

    def __init__(self, shared: Shared) -> None:
        super().__init__(shared)
        _, plan, work, _ = self.engine.decode_to_arrays(self.engine.xu)
        all_on = np.ones(work.power.shape)
        n_steps = int(np.clip(MOST_WORK / 10 // (self.traits.n_periods * all_on.size), 0, MOST_STEPS))
        self._capacity, self._values = np.empty(0), np.zeros((0, 0, 0))
        if n_steps >= FEWEST_STEPS and "on" in self.engine.goals.fields_of_objectives:
            self._capacity, self._values = self._probed(work.power, n_steps)
        self._is_steep = bool(np.any(self._values[:, :1] > self._values[:, -1:]))
        self._with_ample_capacity = self.engine.goals.pricing_at(all_on, work.power) if self._is_steep else None

    def claim(self, tasks: list[Task], generation: Generation) -> None:
        if self._is_steep:
            super().claim(tasks, generation)

    def recommit(self, run: CommitmentRun, moves: float) -> None:
        """Inside the window, aim at the capacity where the term and a price on capacity add up to least."""
        assert self._with_ample_capacity is not None
        units, periods, window = self.engine.system.units, run.curves.periods, slice(*run.task.window)
        price = CAPACITY_PRICE * run.scale / units.p_max.mean() * run.rng.lognormal(0, PRICE_SPREAD)
        prices = price * run.rng.lognormal(0, PERIOD_SPREAD * (run.task.heat < 1), (len(periods), 1))
        values = self._values @ self.engine.weights.factors(run.x[None])[0] + prices * self._capacity
        available = (self.engine.system.by_period.p_max * ~self.engine.system.by_period.out).sum(axis=1)
        wanted = np.minimum(self._capacity[values.argmin(axis=1)], available)

        of_others = run.plan.max_output_plus_reserve[len(run.on) :].sum(axis=0)
        periods["need"][window] = np.maximum(periods["need"], wanted + of_others)[window]
        run.follow_pricing(self._with_ample_capacity)
        run.anneal(moves / 2, run.anneal_lagrangian(moves / 2, HOT))

    def _probed(self, power: np.ndarray, n_steps: int) -> tuple[np.ndarray, np.ndarray]:
        """Turn each period's units on by degrees, in order of priority, with all on in the other periods.

        Returns the capacities, and what the terms add to the objectives: periods by capacities by objectives.
        """
        goals, order = self.engine.goals, self.engine.fleet.priority
        sizes = self.engine.system.units.p_max[order]
        capacity = np.linspace(0, sizes.sum(), n_steps)
        rows = np.ones((n_steps, power.shape[1]))
        rows[:, order] = np.clip((capacity[:, None] - (np.cumsum(sizes) - sizes)) / np.maximum(sizes, 1e-12), 0, 1)
        values, at_once = np.empty((len(power), n_steps, len(goals.names))), max(NUMBERS_AT_ONCE // power.size, 1)
        for t, first in np.ndindex(len(power), -(-n_steps // at_once)):
            steps = slice(first * at_once, (first + 1) * at_once)
            on = np.ones((len(rows[steps]), *power.shape))
            on[:, t] = rows[steps]
            values[t, steps] = goals.probe_objectives(on, power)
        return capacity, np.nan_to_num(values, nan=np.inf)
