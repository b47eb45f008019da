"""Reserve products.

for each product:                 sum of held + short >= needed >= requirement
and if it covers a unit, each:    needed >= the unit's output + its own holding
for each unit:                    output + held upwards <= reach,    output - held downwards >= minimum
for each store, beside its level: held upwards * sustain_hours / efficiency_discharge <= level - energy_min
                                  held downwards * sustain_hours * efficiency_charge <= energy_max - level
"""

import numpy as np

from ...system import PowerSystem, physics
from ...system.reserve_room import most_held, offline_capacity, output_limits
from ...system.schedules.cheapest_holdings import cheapest_holdings
from ..linear import NONE, SoftRows
from .model_only import DispatchParts, ModelOnly

WEIGHT = 0.4  # an elastic solve blames a product sooner than the balance or the spinning reserve


class Reserves(ModelOnly):
    """The columns `held` and `held_off`, periods by offers, and the rows `enough`, periods by products."""

    name = "reserve products"

    @staticmethod
    def is_in(system: PowerSystem) -> bool:
        return bool(system.products.names)

    @staticmethod
    def judge(
        system: PowerSystem, on: np.ndarray, power: np.ndarray, level: np.ndarray, reserve: np.ndarray
    ) -> tuple[np.ndarray, float]:
        holdings = cheapest_holdings(system, on, power, level, reserve)
        cost = sum(holdings.costs().values(), np.zeros(1)).sum()
        if system.periods.soft_reserve.any():  # the kernels have priced what it lacks without the products
            lacking = reserve - physics.headroom(system, on, power[:, : on.shape[1]]).sum(axis=1)
            taken = holdings.above_output @ system.units.gives_reserve
            cost += physics.shortfall_costs(system, np.maximum(lacking + taken, 0) - np.maximum(lacking, 0)).sum()
        return holdings.short[:, ~system.products.is_soft], float(cost)

    def __init__(self, parts: DispatchParts, system: PowerSystem) -> None:
        self._parts, self._system, self._model = parts, system, parts.thermal.model
        model, offers, n_thermal = self._model, system.offers, len(system.units.names)
        hydro = np.full((system.n_periods, len(system.hydro_names)), NONE)
        pooled = parts.pools[:, system.pools.of_unit]  # a renewable with an offer has a pool to itself
        self._power = np.hstack([parts.thermal.power, hydro, pooled, parts.storage.power])  # of every unit
        self._on = self._for_every_unit(parts.thermal.on, NONE)

        self._most, self._most_off = most_held(system)
        self.held = model.columns(0, self._most, where=self._most > 0)
        self.held_off = model.columns(0, self._most_off, where=self._most_off > 0)
        thermal = offers.unit < n_thermal
        model.note_switched(self.held[:, thermal], self._on[:, offers.unit[thermal]], 0.0)
        self.providers = np.zeros((system.n_periods, len(system.products.names), n_thermal))
        self.providers[:, offers.product[thermal], offers.unit[thermal]] = (self._most - self._most_off)[:, thermal]
        takes_spinning = offers.is_up & self._for_every_unit(system.units.gives_reserve[None], False)[0, offers.unit]
        model.put(parts.balance.reserve, (-1.0 * takes_spinning, self.held))

        rows = [*self._add_requirements(), *self._add_room(), *self._add_energy(), self._add_offline_room()]
        self.usual_rows = np.concatenate([each[each != NONE] for each in rows])
        self._tie_offers_to_states()

    def add_cost(self, cost: np.ndarray, factor: float = 1.0) -> None:
        offers, products, hours = self._system.offers, self._system.products, self._parts.thermal.hours
        for columns, price in (
            (self.held, offers.price),
            (self.held_off, offers.price),
            (self._short, np.where(products.is_soft, products.shortfall_price, 0.0)),
        ):
            cost[columns[columns != NONE]] += factor * (price * hours)[columns != NONE]

    def _add_requirements(self) -> list[np.ndarray]:
        model, products, offers = self._model, self._system.products, self._system.offers
        thermal = self._parts.thermal
        ample = (
            products.demand
            + np.abs(thermal.units.p_max).max(initial=0)
            + thermal.widest_step.max(initial=0)
            + model.size
        )
        needed = model.columns(products.demand, np.where(products.covers_largest_unit, ample, products.demand))
        self._short = model.columns(0, ample, where=products.is_soft)
        self.enough = model.put(model.rows(lower=np.zeros(needed.shape)), (1, self._short), (-1, needed))
        model.put(self.enough[:, offers.product], (1, self.held), (1, self.held_off))
        hard = np.where(products.is_soft, NONE, self.enough)
        self.rules = SoftRows(hard, products.names, "the reserve is {amount} MW short", weight=WEIGHT)
        model.soft.append(self.rules)

        rows = [self.enough]
        for product in np.flatnonzero(products.covers_largest_unit):
            covered = model.rows(lower=np.zeros(thermal.on.shape))
            model.put(covered, (1, needed[:, [product]]), (-1, thermal.power))
            self._put_holdings(self._for_every_unit(covered, NONE), -1.0 * (offers.product == product), off_too=True)
            rows.append(covered)
        return rows

    def _add_room(self) -> list[np.ndarray]:
        """A thermal unit's limits count while it is on, and any other unit's always."""
        model, thermal, is_up = self._model, self._parts.thermal, self._system.offers.is_up
        (low, high), is_thermal = output_limits(self._system), self._on != NONE
        held_back, reach = self._for_every_unit(thermal.held_back, False), self._for_every_unit(thermal.reach, NONE)
        up = model.rows(upper=high * ~is_thermal, where=self._has_offer(is_up))
        model.put(up, (1, self._power), (-high * ~held_back, self._on), (-1.0 * held_back, reach))
        self._put_holdings(up, 1.0 * is_up)
        down = model.rows(lower=low * ~is_thermal, where=self._has_offer(~is_up))
        model.put(down, (1, self._power), (-low, self._on))
        self._put_holdings(down, -1.0 * ~is_up)
        return [up, down]

    def _add_energy(self) -> list[np.ndarray]:
        model, system, level = self._model, self._system, self._parts.storage.level
        offers, stores, first_store = system.offers, system.stores, system.pooled_places.stop
        sustain_hours, added = system.products.sustain_hours[offers.product], []
        for counted, per_level, limit in (
            (offers.is_up, -stores.efficiency_discharge, stores.energy_min),
            (~offers.is_up, 1 / stores.efficiency_charge, stores.energy_max),
        ):
            has_offer = self._has_offer(counted & (sustain_hours > 0))[first_store:]
            rows = model.put(model.rows(upper=per_level * limit, where=has_offer), (per_level, level))
            self._put_holdings(np.pad(rows, ((0, 0), (first_store, 0)), constant_values=NONE), counted * sustain_hours)
            added.append(rows)
        return added

    def _add_offline_room(self) -> np.ndarray:
        """sum of held while off <= capacity * (1 - on)"""
        model, offers = self._model, self._system.offers
        capacity = self._for_every_unit(offline_capacity(self._system), 0.0)
        rows = model.put(model.rows(upper=capacity, where=self._has_offer(offers.offline)), (capacity, self._on))
        model.put(rows[:, offers.unit], (1, self.held_off))
        return rows

    def _tie_offers_to_states(self) -> None:
        """Let a unit that is partly on hold only that part of each offer. This just tightens the relaxation."""
        model, offers, (low, high) = self._model, self._system.offers, output_limits(self._system)
        on, is_limited = self._on[:, offers.unit], self._most < (high - low)[:, offers.unit]
        rows = model.rows(upper=0, where=is_limited & (on != NONE) & (self.held != NONE))
        model.put(rows, (1, self.held), (-self._most, on))
        rows = model.rows(upper=self._most_off, where=self.held_off != NONE)
        model.put(rows, (1, self.held_off), (self._most_off, on))

    def _put_holdings(self, rows: np.ndarray, factors: np.ndarray, off_too: bool = False) -> None:
        """Add each offer's holding, times its factor, to the row of its unit. `rows` is periods by every unit."""
        self._model.put(rows[:, self._system.offers.unit], (factors, self.held), (factors * off_too, self.held_off))

    def _has_offer(self, counted: np.ndarray) -> np.ndarray:
        """Mark the units that have one of these offers."""
        return np.isin(np.arange(len(self._system.names)), self._system.offers.unit[counted])

    def _for_every_unit(self, of_thermal: np.ndarray, fill: float) -> np.ndarray:
        n_others = len(self._system.names) - of_thermal.shape[1]
        return np.pad(of_thermal, ((0, 0), (0, n_others)), constant_values=fill)
