"""What a schedule costs beyond its thermal units' fuel and starts, and what a little more demand would."""

from collections.abc import Sequence

import numpy as np

from .. import physics, schema
from ..arrays import Parts
from ..terms.term import Constraint, Cost, Term
from .view import ScheduleView


def further_costs(schedule: ScheduleView) -> dict[str, np.ndarray]:
    """By period, those parts beside fuel, starts and rewards that the system has."""
    system, parts = schedule.system, {}
    power = schedule.power.to_numpy()
    if system.units.shutdown_cost.any():
        parts["shutdown"] = physics.shutdown_costs(system, schedule.thermal_on).sum(axis=1)
    by_renewable, by_trade = np.hsplit(physics.pooled_costs(system, power), [len(system.renewable_units.names)])
    if system.renewable_units.price.any():
        parts["renewables"] = by_renewable.sum(axis=1)
    for kind in (kind for kind in schema.TRADE_KINDS if kind in system.trading.kinds):
        parts[kind] = by_trade[:, system.trading.kinds == kind].sum(axis=1)
    stores, hours = system.stores, system.periods.hours
    if stores.cost_linear.any() or stores.charge_cost.any():
        parts["storage"] = store_costs(schedule).sum(axis=1)
    if system.cascade.water_value.any():
        volumes = np.vstack([system.cascade.volume_initial, schedule.volume])
        parts["water"] = -np.diff(volumes, axis=0) @ system.cascade.water_value
    if system.periods.soft_reserve.any():
        parts["reserve"] = physics.shortfall_costs(system, schedule.reserve_shortfall.to_numpy())
    if system.products.names:
        parts |= schedule.holdings.costs()
    if system.grid and system.grid.links.price.any():
        parts["links"] = (schedule.link_flow.to_numpy() * system.grid.links.price).sum(axis=1) * hours
    if system.grid and (soft := ~system.grid.lines.hard).any():
        parts["overload"] = schedule.power_flow.worst_overload[:, soft] @ system.grid.lines.overload_price[soft] * hours
    return parts


def costs_by_unit(schedule: ScheduleView) -> dict[str, np.ndarray]:
    """Add up each unit's costs by kind. Its `running_cost` is its fuel, or its price as a renewable, trade or store."""
    system, on = schedule.system, schedule.thermal_on
    thermal, stores = slice(on.shape[1]), slice(system.pooled_places.stop, None)
    running, startup, shutdown = np.zeros((3, len(system.names)))
    running[thermal] = schedule.counted("fuel_cost").sum(axis=0)
    running[system.pooled_places] = physics.pooled_costs(system, schedule.power.to_numpy()).sum(axis=0)
    running[stores] = store_costs(schedule).sum(axis=0)
    startup[thermal] = physics.startup_costs(system, on).sum(axis=0)
    shutdown[thermal] = physics.shutdown_costs(system, on).sum(axis=0)
    reserve = system.periods.hours @ schedule.holdings.by_unit(system.offers.price)
    return {"running_cost": running, "startup_cost": startup, "shutdown_cost": shutdown, "reserve_cost": reserve}


def store_costs(schedule: ScheduleView) -> np.ndarray:
    """What each store's charging and discharging costs in each period."""
    system = schedule.system
    discharged = physics.gross_discharge(system, schedule.store_power, schedule.level.to_numpy())
    charged = discharged - schedule.store_power
    per_hour = discharged * system.stores.cost_linear + charged * system.stores.charge_cost
    return per_hour * system.periods.hours[:, None]


def left_out_of_marginal_cost(system: Parts, terms: Sequence[Term]) -> list[str]:
    """What this system and these terms have, and `marginal_cost` does not see."""
    present = {
        "the network": system.has_network_limits,
        "ramps between periods": system.n_periods > 1
        and np.isfinite([system.units.ramp_up, system.units.ramp_down]).any(),
        "water": system.hydro_names,
        "stores": system.stores.names,
        "reserve products": system.products.names,
        "caps": system.limits_on_sums,
        "your own terms": any(isinstance(term, Cost | Constraint) for term in terms),
    }
    return [name for name, found in present.items() if found]


def marginal_cost(schedule: ScheduleView) -> np.ndarray:
    """By period, the least incremental cost among the units that can rise; NaN if none can."""
    outputs = schedule.power.to_numpy()
    system, power, step = schedule.system, schedule.thermal_power, 1e-4
    slope = (physics.priced_fuel_rate(system, power + step) - physics.priced_fuel_rate(system, power)) / step
    if (formula := system.loss_formula) is not None:
        delivered = 1 - 2 * outputs[:, : len(formula.b0)] @ formula.b - formula.b0
        slope /= delivered[:, : power.shape[1]]
    free = physics.room_to_rise(system, schedule.thermal_on, power) > step
    for i, zones in enumerate(system.units.zones):
        for low, high in zones:
            free[:, i] &= (power[:, i] + step <= low) | (power[:, i] + step >= high)
    price = np.where(free, slope, np.inf).min(axis=1, initial=np.inf)
    pools = system.pools
    can_rise = pools.p_max - pools.pooled(outputs[:, system.pooled_places]) > step
    price = np.minimum(price, pools.price.min(axis=1, where=can_rise, initial=np.inf))
    return np.where(np.isfinite(price), price, np.nan)
