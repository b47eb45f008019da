"""Stores.

level(t) = kept * level(t-1) + hours * (efficiency_charge * charge - discharge / efficiency_discharge + inflow - spill)
"""

import numpy as np

from ..builder import Builder
from ..linear import NONE, Model, SoftRows

LEVEL_WEIGHT = 1e-2  # an elastic solve blames a store's end level sooner than the balance


class Storage:
    """Columns `power`, `charge`, `discharge` and `level`, periods by stores, and the level at the `start`.

    With `one_way`, binaries keep a store from charging while it discharges, and hold it to its least rates.
    With a `tolerance` in MW, each rule on the level may be missed by as much as the audit then lets pass.
    """

    def __init__(self, builder: Builder, one_way: bool, tolerance: float) -> None:
        model, stores, hours = builder.model, builder.system.stores, builder.hours
        self._stores, self._hours = stores, hours
        self.power = model.columns(stores.p_min, stores.p_max)
        self.charge, self.discharge = model.columns(0, -stores.p_min), model.columns(0, stores.p_max)
        model.put(model.rows(np.zeros(self.power.shape), 0), (1, self.power), (1, self.charge), (-1, self.discharge))
        slack = tolerance * np.maximum(hours, 1) / stores.efficiency_discharge  # MWh
        self.level = model.columns(stores.energy_min - slack, stores.energy_max + slack)
        spill = model.columns(0, stores.spillable)
        free = np.isnan(stores.level_initial)
        lowest, highest = np.where(free, [stores.final_min, stores.final_max], stores.level_initial)
        self.start = model.columns(lowest - free * slack[-1], highest + free * slack[-1])

        energy = model.rows(hours * stores.inflow - slack, hours * stores.inflow + slack)
        model.put(energy, (1, self.level), (-stores.kept, np.vstack([self.start, self.level[:-1]])), (hours, spill))
        model.put(
            energy,
            (-hours * stores.efficiency_charge, self.charge),
            (hours / stores.efficiency_discharge, self.discharge),
        )
        ranged = (stores.final_min > stores.energy_min[-1]) | (stores.final_max < stores.energy_max[-1])
        lowest, highest = np.where(stores.cyclic, 0.0, [stores.final_min, stores.final_max])[:, None]
        final = model.rows(lowest - slack[-1], highest + slack[-1], where=stores.cyclic | ranged)
        model.put(final, (1, self.level[-1]), (-1.0 * stores.cyclic, self.start))
        if stores.names:
            message = f"in period {len(hours)}, its level is {{amount}} MWh {{side}} its end level"
            model.soft.append(SoftRows(final, stores.names, message, ("below", "above"), LEVEL_WEIGHT, by_period=False))
            model.soft.append(
                SoftRows(energy, stores.names, "its level is {amount} MWh {side} its limit", ("above", "below"), 1e3)
            )

        self.could_waste = ~stores.simultaneous & (stores.cycle_loss > 0)
        self.has_least_rates = (stores.least_charge > 0) | (stores.least_discharge > 0)
        if one_way:
            self._add_directions(model)

    def _add_directions(self, model: Model) -> None:
        stores, decided = self._stores, self.could_waste & ~self.has_least_rates
        charging = model.columns(0, 1, where=decided, integer=True)
        model.put(model.rows(upper=0, where=decided), (1, self.charge), (stores.p_min, charging))
        model.put(model.rows(upper=stores.p_max, where=decided), (1, self.discharge), (stores.p_max, charging))

        active = model.columns(0, 1, where=np.array([self.has_least_rates] * 2), integer=True)
        model.put(model.rows(upper=1, where=self.has_least_rates & ~stores.simultaneous), (1, active))
        rates, where = np.array([self.charge, self.discharge]), active != NONE
        least, most = np.array([stores.least_charge, stores.least_discharge]), np.array([-stores.p_min, stores.p_max])
        model.put(model.rows(lower=0, where=where), (1, rates), (-least, active))
        model.put(model.rows(upper=0, where=where), (1, rates), (-most, active))

    def add_cost(self, cost: np.ndarray, factor: float = 1.0) -> None:
        cost[self.discharge] += factor * self._stores.cost_linear * self._hours
        cost[self.charge] += factor * self._stores.charge_cost * self._hours
