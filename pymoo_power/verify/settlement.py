"""Who earns what, if a schedule is paid at its marginal prices."""

import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..system import ScenarioSchedule, Schedule, physics
from ..system.errors import listed
from ..system.schedules.costs import costs_by_unit
from ..system.terms.term import Cost
from .prices import bus_prices, reserve_prices


class _Accounts(NamedTuple):
    by_unit: pd.DataFrame
    totals: pd.Series


def settle(schedule: Schedule) -> pd.DataFrame:
    """Make the table of `Schedule.settlement`."""
    _warn_of_costs_left_out(schedule)
    if isinstance(schedule, ScenarioSchedule):
        accounts = [_accounts(each) for each in schedule.scenarios.values()]
        probabilities = schedule.system.scenario_set.probability
    else:
        accounts, probabilities = [_accounts(schedule)], np.ones(1)
    table: Any = sum(chance * each.by_unit for chance, each in zip(probabilities, accounts, strict=True))
    totals: Any = sum(chance * each.totals for chance, each in zip(probabilities, accounts, strict=True))
    table.attrs = totals.to_dict()
    return table


def _warn_of_costs_left_out(schedule: Schedule) -> None:
    left_out = [str(term) for term in schedule.terms if isinstance(term, Cost)]
    if schedule.system.cascade.water_value.any():
        left_out.append("the value of water")
    if left_out:
        warnings.warn(f"the units' costs and profits leave out {listed(left_out)}", stacklevel=4)


def _accounts(schedule: Schedule) -> _Accounts:
    system = schedule.system
    prices = _or_zero(bus_prices(schedule))
    bus_of_unit = system.grid.bus_of_unit if system.grid else np.zeros(len(system.names), dtype=int)
    energy, costs = schedule.counted("energy"), costs_by_unit(schedule)

    table = pd.DataFrame({"energy": energy.sum(axis=0)}, pd.Index(system.names, name="unit"))
    table["energy_revenue"] = (energy * prices[:, bus_of_unit]).sum(axis=0)
    table["reserve_revenue"] = _reserve_revenue(schedule)
    table = table.assign(**costs)
    table["profit"] = table["energy_revenue"] + table["reserve_revenue"] - sum(costs.values())
    is_thermal = table.index.isin(system.units.names)
    table["make_whole"] = (-table["profit"]).clip(lower=0).where(is_thermal, 0.0)
    return _Accounts(table + 0.0, _totals(schedule, prices))


def _reserve_revenue(schedule: Schedule) -> np.ndarray:
    system = schedule.system
    if not system.products.names:
        return np.zeros(len(system.names))
    prices = _or_zero(reserve_prices(schedule))[:, system.offers.product]
    by_offer = system.periods.hours @ (schedule.holdings.held * prices)
    return np.bincount(system.offers.unit, by_offer, minlength=len(system.names))


def _totals(schedule: Schedule, prices: np.ndarray) -> pd.Series:
    """Work out what the loads pay, what the losses cost and what the lines and links earn."""
    system, grid = schedule.system, schedule.system.grid
    load = schedule.demand.to_numpy()[:, None]
    loss = physics.transmission_loss(system, schedule.power.to_numpy())[:, None]
    rent = np.zeros((system.n_periods, 0))
    if grid is not None:
        response = load - system.periods.demand[:, None]
        load, loss = grid.demand + response * grid.load_share, loss * grid.load_share
        sent = schedule.flows.to_numpy()
        delivered = sent * np.append(np.ones(len(grid.lines.names)), grid.links.efficiency)
        from_bus = np.append(grid.lines.from_bus, grid.links.from_bus)
        to_bus = np.append(grid.lines.to_bus, grid.links.to_bus)
        rent = delivered * prices[:, to_bus] - sent * prices[:, from_bus]
    per_hour = {"load_payment": load * prices, "loss_cost": loss * prices, "congestion_rent": rent}
    return pd.Series({name: system.periods.hours @ money.sum(axis=1) for name, money in per_hour.items()})


def _or_zero(prices: pd.DataFrame) -> np.ndarray:
    """Put 0 where there is no price, because the commitment allows neither more nor less."""
    if len(periods := prices.index[prices.isna().any(axis=1)]):
        message = f"some {prices.columns.name} has no price in period {listed(map(str, periods))}, and is settled at 0"
        warnings.warn(message, stacklevel=2)
    return prices.fillna(0.0).to_numpy()
