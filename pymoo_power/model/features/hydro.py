"""Fixed-head plants and cascaded reservoirs.

A fixed-head plant's discharge, summed over the hours, is its water_volume. In a reservoir,

volume(t) = volume(t-1) + hours * (inflow + discharge and spill from upstream - discharge - spill)
"""

import numpy as np

from ..builder import Builder
from ..curves import curves_of, sizes
from ..linear import NONE, SoftRows

WATER_WEIGHT = 1e3  # an elastic solve blames water only where no power would do
SIDES = ("below", "above")


class Hydro:
    """Columns `power` and `discharge` of all plants, and `volume` and `spill` of the reservoirs, by period.

    Without `curves`, nothing ties power to water: that is left to the caller.
    """

    def __init__(self, builder: Builder, curves: bool) -> None:
        self._builder, system = builder, builder.system
        self._fixed_head, self._cascade = system.fixed_head, system.cascade
        by_fixed_head, by_reservoirs = (
            builder.by_period(part.p_min, part.p_max) for part in (self._fixed_head, self._cascade)
        )
        fixed_head_flow = self._add_budgets(by_fixed_head, curves) if self._fixed_head.names else by_fixed_head
        release = builder.by_period(self._cascade.discharge_min, self._cascade.discharge_max)
        self.power, self.discharge = np.hstack([by_fixed_head, by_reservoirs]), np.hstack([fixed_head_flow, release])
        self.volume = builder.by_period(self._cascade.volume_min, self._cascade.volume_max)
        all_water = self._cascade.volume_initial.sum() + (np.abs(self._cascade.inflow) * builder.hours).sum()
        self.spill = builder.model.columns(0, all_water / builder.hours, where=self._cascade.spill)
        if self._cascade.names:
            self._add_volumes(release)
        if self._cascade.names and curves:
            self._add_outputs(by_reservoirs, release)

    def add_cost(self, cost: np.ndarray, factor: float = 1.0) -> float:
        """Charge for the water that is used up, at its value. Returns the part that is constant."""
        cost[self.volume[-1]] -= factor * self._cascade.water_value
        return factor * float(self._cascade.water_value @ self._cascade.volume_initial)

    def spilled(self, values: np.ndarray) -> np.ndarray:
        return np.where(self.spill == NONE, 0.0, values[self.spill])

    def _add_budgets(self, power: np.ndarray, with_curves: bool) -> np.ndarray:
        builder, model, plants = self._builder, self._builder.model, self._fixed_head
        terms = {"const": plants.discharge_const, "linear": plants.discharge_linear, "quad": plants.discharge_quad}
        curves = curves_of(low=plants.p_min, high=plants.p_max, table=plants.curves, **terms)
        if with_curves:
            discharge = builder.value("fixed head", curves, power, sizes(curves))
        else:
            discharge = builder.by_period(*np.transpose([curve([curve.low, curve.high]) for curve in curves]))
        budget = model.put(model.rows(plants.water_volume[None], plants.water_volume), (builder.hours, discharge))
        message = "it uses {amount} {side} water than its water_volume"
        model.soft.append(SoftRows(budget, plants.names, message, ("less", "more"), WATER_WEIGHT, by_period=False))
        return discharge

    def _add_volumes(self, discharge: np.ndarray) -> None:
        model, plants, hours, volume = self._builder.model, self._cascade, self._builder.hours, self.volume
        final = model.rows(plants.volume_final[None], plants.volume_final, where=~np.isnan(plants.volume_final))
        model.put(final, (1, volume[-1]))
        gain = plants.inflow * hours
        gain[0] += plants.volume_initial
        water = model.put(model.rows(gain, gain), (1, volume), (hours, discharge), (hours, self.spill))
        model.put(water[1:], (-1, volume[:-1]))
        for i, (below, delay) in enumerate(zip(plants.downstream, plants.delay, strict=True)):
            for released in (discharge, self.spill) if below >= 0 and delay < len(hours) else ():
                model.put(water[delay:, below], (-hours[delay:, 0], released[: len(hours) - delay, i]))
        model.soft += [
            SoftRows(
                final, plants.names, "its last volume is {amount} {side} volume_final", SIDES, WATER_WEIGHT, False
            ),
            SoftRows(water, plants.names, "its volume is {amount} {side} its limit", SIDES[::-1], 2 * WATER_WEIGHT),
        ]

    def _add_outputs(self, power: np.ndarray, discharge: np.ndarray) -> None:
        builder, model, plants = self._builder, self._builder.model, self._cascade
        allowed = curves_of(low=plants.discharge_min, high=plants.discharge_max, zones=plants.zones)
        builder.curves.below(model, "discharge", allowed, discharge, model.columns(1, 1), 1.0)
        output = model.put(
            model.rows(np.tile(-plants.power_const, builder.hours.shape), -plants.power_const), (-1, power)
        )
        model.put(output, (plants.power_v, self.volume), (plants.power_q, discharge))
        for i in range(len(plants.names)):
            cross = plants.power_vq[i] / 2
            matrix = np.array([[plants.power_vv[i], cross], [cross, plants.power_qq[i]]])
            state = np.column_stack([self.volume[:, i], discharge[:, i]])
            builder.add_quadratic(output[:, [i]], f"reservoir {i}", matrix, state)
        model.soft.append(
            SoftRows(output, plants.names, "its output is {amount} MW {side} its limit", SIDES, WATER_WEIGHT)
        )
