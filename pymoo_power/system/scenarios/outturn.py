"""Vary the system that came about, so that a commitment that was made for the forecast can be dispatched on it."""

import warnings

import numpy as np
import pandas as pd

from ..errors import listed
from ..horizons.trips import free_to_trip
from ..power_system import PowerSystem
from ..schema import TOLERANCE

SHED, SURPLUS = "Lost load", "Surplus power"  # the names of the trades that are added


def with_last_resorts(system: PowerSystem, price: float) -> PowerSystem:
    """Add trades that shed any load that can't be shed yet, and that take up a surplus, at this price."""
    places = {"": {}} if system.grid is None else {f" at {bus}": {"bus": bus} for bus in system.grid.buses}
    size = system.units.p_max.sum() + max(map(_most_forced_supply, _outcomes(system)))
    rows = [{"name": SURPLUS + at, "kind": "sell", "price": -price, "p_max": size, **bus} for at, bus in places.items()]
    if not all(map(_can_shed_all, _outcomes(system))):
        dearest = system.trading.price[:, system.shedding[system.trade_places]].max(initial=price)
        rows = [{"name": SHED + at, "kind": "shed", "price": dearest, **bus} for at, bus in places.items()] + rows
    rows = [row for row in rows if row["name"] not in system.names]
    return system.replace(trades=pd.concat([system.trades, pd.DataFrame(rows)]), problem="unit_commitment")


def with_trips_allowed(system: PowerSystem, on: np.ndarray) -> PowerSystem:
    """Lift the rules that would keep a unit from stopping at once, for those that are out where they are `on`."""
    trips = (
        np.any([(each.by_period.out & on).any(axis=0) for each in _outcomes(system)], axis=0) & ~system.units.fast_start
    )
    if not trips.any():
        return system
    warnings.warn(
        f"{listed(system.thermal['name'][trips])} may be out while planned to run, and then stops at once: minimum "
        "times, must_run and limits on ramping down are lifted for it",
        stacklevel=4,
    )
    return system.replace(thermal=free_to_trip(system, trips), problem="unit_commitment")


def with_commitment(system: PowerSystem, on: np.ndarray) -> PowerSystem:
    """Fix the units without a fast start in these states, as far as they are not out."""
    states = pd.DataFrame(1.0 * (on & ~system.by_period.out), system.demand["period"], system.units.names)
    return with_states(system, states.loc[:, ~system.units.fast_start])


def with_states(system: PowerSystem, states: pd.DataFrame) -> PowerSystem:
    """Fix units on (1) or off (0) where this table of periods by units is not empty."""
    fixed = states.rename_axis(columns="unit").stack().dropna().to_frame("on")
    if system.unit_periods is not None:
        fixed = fixed.combine_first(system.unit_periods.set_index(["period", "unit"]))
    return system.replace(unit_periods=fixed.reset_index())


def _most_forced_supply(system: PowerSystem) -> float:
    """The most MW in any period from renewables that can't be curtailed, and from a net load below zero."""
    return (system.renewable_units.p_min.sum(axis=1) + np.maximum(-system.periods.demand, 0)).max()


def _can_shed_all(system: PowerSystem) -> bool:
    most = system.trading.p_max[:, system.shedding[system.trade_places]].sum(axis=1)
    return bool(system.shedding.any() and np.all(most >= system.periods.demand - TOLERANCE))


def _outcomes(system: PowerSystem) -> list[PowerSystem]:
    return [system.scenario(name) for name in system.scenario_set.names] or [system]
