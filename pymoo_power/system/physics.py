"""The model's formulas in plain NumPy, for schedules and the audit. The kernels never use them.

`on` and `power` are periods by thermal units unless a docstring says otherwise.
"""

import numpy as np

from .arrays import Parts
from .parts import Units
from .schema import TIME_TOLERANCE, TOLERANCE


def along_curve(curve: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Piecewise-linear interpolation that continues the end pieces."""
    if len(curve) == 1:
        return np.full(np.shape(x), curve[0, 1])
    piece = np.clip(np.searchsorted(curve[:, 0], x) - 1, 0, len(curve) - 2)
    slope = np.diff(curve[:, 1]) / np.diff(curve[:, 0])
    return curve[piece, 1] + slope[piece] * (x - curve[piece, 0])


def on_before(system: Parts, on: np.ndarray) -> np.ndarray:
    """Whether each thermal unit ran in the period before."""
    return np.vstack([system.units.initial_status > 0, on[:-1]])


def fuel_rate(units: Units, power: np.ndarray) -> np.ndarray:
    """Fuel cost per hour of running units, on their own curves."""
    rate = units.cost_const + units.cost_linear * power + units.cost_quad * power**2
    rate += np.abs(units.valve_amplitude * np.sin(units.valve_frequency * (units.p_min - power)))
    for i, curve in enumerate(units.curves):
        if len(curve):
            rate[..., i] += along_curve(curve, power[..., i])
    for i, fuels in enumerate(units.fuels):
        if len(fuels):
            rate[..., i] += cheapest_fuel(fuels, power[..., i, None])
    return rate


def cheapest_fuel(fuels: np.ndarray, power: np.ndarray) -> np.ndarray:
    """Of the ranges that hold the output. The first and the last go on beyond their ends."""
    start, end, const, linear, quad, amplitude, frequency = fuels.T
    rates = const + linear * power + quad * power**2 + np.abs(amplitude * np.sin(frequency * (start - power)))
    holds = (power >= np.append(-np.inf, start[1:])) & (power <= np.append(end[:-1], np.inf))
    return np.where(holds, rates, np.inf).min(axis=-1)


def priced_fuel_rate(system: Parts, power: np.ndarray) -> np.ndarray:
    """Fuel cost per hour of running units, at each period's prices."""
    rate, by_period = fuel_rate(system.units, power), system.by_period
    if not by_period.repriced:
        return rate
    return by_period.fuel_price * (rate + by_period.added_const + by_period.added_linear * power)


def shutdown_costs(system: Parts, on: np.ndarray) -> np.ndarray:
    """In the first period after each run."""
    return (on_before(system, on) & ~on) * system.units.shutdown_cost


def pooled_costs(system: Parts, power: np.ndarray) -> np.ndarray:
    """What each renewable and each trade costs in each period; `power` has a column for every unit."""
    price = np.hstack([system.renewable_units.price, system.trading.price])
    return power[..., system.pooled_places] * price * system.periods.hours[:, None]


def emission_rate(units: Units, power: np.ndarray) -> np.ndarray:
    """Emission per hour of running units."""
    quadratic = units.emission_const + units.emission_linear * power + units.emission_quad * power**2
    rate = quadratic + units.emission_exp_scale * np.exp(np.minimum(units.emission_exp_rate * power, 500))
    for i, curve in enumerate(units.emission_curves):
        if len(curve):
            rate[..., i] += along_curve(curve, power[..., i])
    return rate


def starts(system: Parts, on: np.ndarray) -> np.ndarray:
    """Mark the first period of each run. `on` may have further leading axes."""
    was_on = np.broadcast_to(system.units.initial_status > 0, on[..., :1, :].shape)
    return on & ~np.concatenate([was_on, on[..., :-1, :]], axis=-2)


def emissions(system: Parts, on: np.ndarray, power: np.ndarray) -> np.ndarray:
    """What each unit emits in each period, by running, starting and importing.

    `on` and `power` have a column for every unit, and may have further leading axes.
    """
    units, hours, emitted = system.units, system.periods.hours[:, None], np.zeros(power.shape)
    thermal, trades = slice(len(units.names)), system.trade_places
    runs = on[..., thermal] > 0
    emitted[..., thermal] = np.where(runs, emission_rate(units, power[..., thermal]), 0.0) * hours
    if units.startup_emission.any():
        emitted[..., thermal] += starts(system, runs) * units.startup_emission
    emitted[..., trades] = power[..., trades] * system.trading.emission * hours
    return emitted


def hours_in_state(system: Parts, on: np.ndarray) -> np.ndarray:
    """Hours on (+) or off (-) before each period, and in a last row after the horizon."""
    status = np.empty((len(on) + 1, on.shape[1]))
    status[0] = system.units.initial_status
    for t, hours in enumerate(system.periods.hours):
        status[t + 1] = np.where(on[t], np.maximum(status[t], 0) + hours, np.minimum(status[t], 0) - hours)
    return status


def startup_costs(system: Parts, on: np.ndarray) -> np.ndarray:
    before = hours_in_state(system, on)[:-1]
    costs = np.zeros(on.shape)
    for t, i in np.argwhere(on & (before < 0)):
        tiers = system.units.tiers[i]
        reached = np.searchsorted(tiers[:, 0], TIME_TOLERANCE - before[t, i], side="right")
        costs[t, i] = tiers[max(reached - 1, 0), 1]
    return costs


def previous_output(system: Parts, on: np.ndarray, power: np.ndarray) -> np.ndarray:
    """The output that each period ramps from: NaN where the unit was off or the output is not given."""
    return np.where(on_before(system, on), np.vstack([system.units.p_initial, power[:-1]]), np.nan)


def headroom(system: Parts, on: np.ndarray, power: np.ndarray) -> np.ndarray:
    """The reserve that each unit holds in each period."""
    return room_to_rise(system, on, power) * system.units.gives_reserve


def shortfall_costs(system: Parts, shortfall: np.ndarray) -> np.ndarray:
    """Of the MW by which each period's reserve falls short, where that has a price."""
    periods = system.periods
    return shortfall * np.where(periods.soft_reserve, periods.reserve_price, 0) * periods.hours


def room_to_rise(system: Parts, on: np.ndarray, power: np.ndarray) -> np.ndarray:
    """The extra output that each unit could reach in each period."""
    units = system.units
    starts = ~on_before(system, on)
    stops_next = ~np.vstack([on[1:], np.ones(on.shape[1], dtype=bool)])
    ramped = previous_output(system, on, power) + np.outer(system.periods.hours, units.ramp_up)
    reach = np.fmin(system.by_period.p_max, ramped)
    reach = np.where(starts, np.minimum(reach, units.startup_caps(len(on))), reach)
    reach = np.where(stops_next, np.minimum(reach, units.ramp_shutdown), reach)
    within_ramp = power[1:] + np.outer(system.periods.hours[1:], units.ramp_down)
    reach[:-1] = np.where(on[1:] & units.ramp_down_with_reserve, np.minimum(reach[:-1], within_ramp), reach[:-1])
    return np.where(on, np.maximum(reach - power, 0.0), 0.0)


def transmission_loss(system: Parts, power: np.ndarray) -> np.ndarray:
    """Loss in each period; `power` has a column for every generator."""
    formula = system.loss_formula
    if formula is None:
        return np.zeros(len(power))
    power = power[:, : len(formula.b0)]
    return ((power @ formula.b) * power).sum(axis=1) + power @ formula.b0 + formula.b00


def fixed_head_discharge(system: Parts, power: np.ndarray) -> np.ndarray:
    """Discharge per hour; `power` has a column for each fixed-head plant."""
    plants = system.fixed_head
    discharge = plants.discharge_const + plants.discharge_linear * power + plants.discharge_quad * power**2
    for i, curve in enumerate(plants.curves):
        if len(curve):
            discharge[..., i] = along_curve(curve, power[..., i])
    return discharge


def reservoir_volumes(system: Parts, discharge: np.ndarray) -> np.ndarray:
    """Volume at the end of each period; `discharge`, with any spill, has a column for each reservoir."""
    cascade = system.cascade
    net = cascade.inflow - discharge
    for i, (below, delay) in enumerate(zip(cascade.downstream, cascade.delay, strict=True)):
        if below >= 0 and delay < len(net):
            net[delay:, below] += discharge[: len(net) - delay, i]
    return cascade.volume_initial + np.cumsum(net * system.periods.hours[:, None], axis=0)


def reservoir_power(system: Parts, volume: np.ndarray, discharge: np.ndarray) -> np.ndarray:
    plants, v, q = system.cascade, volume, discharge
    squares = plants.power_vv * v**2 + plants.power_qq * q**2 + plants.power_vq * v * q
    return squares + plants.power_v * v + plants.power_q * q + plants.power_const


def stored_rate(system: Parts, power: np.ndarray) -> np.ndarray:
    """MWh per hour that each store gains from its inflow and its net output, if it wastes nothing."""
    stores = system.stores
    return stores.inflow - np.where(power > 0, power / stores.efficiency_discharge, power * stores.efficiency_charge)


def levels_before(system: Parts, level: np.ndarray) -> np.ndarray:
    """Each store's level at the start of each period. Without a level_initial, it starts where it ends."""
    initial = system.stores.level_initial
    return np.vstack([np.where(np.isnan(initial), level[-1], initial), level[:-1]])


def wasted_rate(system: Parts, power: np.ndarray, level: np.ndarray) -> np.ndarray:
    """MWh per hour that each store spills, or loses by charging while it discharges, to end at these levels."""
    gained = level - system.stores.kept * levels_before(system, level)
    return stored_rate(system, power) - gained / system.periods.hours[:, None]


def cycling_room(system: Parts, power: np.ndarray) -> np.ndarray:
    """MW that each store may charge and discharge at once, beside its net output."""
    stores = system.stores
    room = np.minimum(stores.p_max - np.maximum(power, 0), np.minimum(power, 0) - stores.p_min)
    return stores.simultaneous * np.maximum(room, 0)


def gross_discharge(system: Parts, power: np.ndarray, level: np.ndarray) -> np.ndarray:
    """MW that each store discharges. That is above its net output where it charges too: to waste more than its
    inflow, or to keep to its least rates.
    """
    stores = system.stores
    beyond_inflow = wasted_rate(system, power, level) - stores.spillable
    cycled = beyond_inflow / np.where(stores.cycle_loss > 0, stores.cycle_loss, np.inf)
    if stores.least_charge.any() or stores.least_discharge.any():
        too_slow = (TOLERANCE - stores.least_charge < power) & (power < stores.least_discharge - TOLERANCE)
        both = (cycled > TOLERANCE) | (too_slow & (np.abs(power) > TOLERANCE))
        least = np.maximum(stores.least_discharge - np.maximum(power, 0), stores.least_charge + np.minimum(power, 0))
        cycled = np.where(both, np.maximum(cycled, least), 0.0)
    return np.maximum(power, 0) + np.clip(cycled, 0, cycling_room(system, power))


def store_levels(system: Parts, power: np.ndarray) -> np.ndarray:
    """The levels that follow from net outputs, where inflow is spilled only by a store that is as full as it may be."""
    stores, hours = system.stores, system.periods.hours[:, None]
    gain, levels, level = stored_rate(system, power) * hours, np.empty(power.shape), stores.level_initial
    full = stores.level_range[1]
    for t in range(len(power)):
        level = stores.kept[t] * level + gain[t]
        levels[t] = level = level - np.clip(level - full[t], 0, stores.spillable[t] * hours[t])
    return levels
