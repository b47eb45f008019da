"""The read-only arrays of day-to-day operation: changes by period, trades, stores and caps.

Matrices are periods by units.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .parts import Periods, ReadOnly, Units, by_period_and_unit, names_of
from .references import Tables, group_in
from .schema import TOLERANCE
from .tables import column_of

SHEDDING = re.compile(r"(?<![a-z])(?:(?:load)?shed|unserved|voll(?![a-z])|lost.?load|^load$)", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class UnitsByPeriod(ReadOnly):
    """The thermal units as each period finds them.

    Fuel costs `fuel_price` * (the unit's own curve + `added_const` + `added_linear` * P) per hour.
    """

    p_min: np.ndarray
    p_max: np.ndarray
    out: np.ndarray  # the unit must be off: it is fixed so, or less than p_min is available
    fixed_on: np.ndarray
    fuel_price: np.ndarray
    added_const: np.ndarray
    added_linear: np.ndarray
    narrowed: bool  # whether a unit that may run has less than its whole range anywhere
    repriced: bool  # whether its cost is not its own curve anywhere


@dataclass(frozen=True, eq=False)
class Trades(ReadOnly):
    """Shedding and buying have positive power. Selling and price-sensitive load have negative power, and so earn."""

    names: tuple[str, ...]
    kinds: np.ndarray
    p_min: np.ndarray
    p_max: np.ndarray
    price: np.ndarray
    emission: np.ndarray  # per MWh that is bought


@dataclass(frozen=True, eq=False)
class Stores(ReadOnly):
    """Power is net output, so `p_min` is minus the most that can be charged. An absent level is NaN."""

    names: tuple[str, ...]
    level_initial: np.ndarray
    cyclic: np.ndarray  # it must end where it starts
    final_min: np.ndarray  # of the last level
    final_max: np.ndarray
    p_min: np.ndarray  # this and the rest are by period
    p_max: np.ndarray
    least_charge: np.ndarray  # a store that charges at all takes this much
    least_discharge: np.ndarray
    inflow: np.ndarray  # below zero, what is drawn from the store, as by driving
    kept: np.ndarray  # the share of the level that outlasts the period's standing loss
    energy_min: np.ndarray
    energy_max: np.ndarray
    efficiency_charge: np.ndarray
    efficiency_discharge: np.ndarray
    cost_linear: np.ndarray
    charge_cost: np.ndarray
    simultaneous: np.ndarray

    @property
    def level_range(self) -> tuple[np.ndarray, np.ndarray]:
        """The least and the most that each level may be at the end of each period."""
        return np.vstack([self.energy_min[:-1], self.final_min]), np.vstack([self.energy_max[:-1], self.final_max])

    @property
    def spillable(self) -> np.ndarray:
        """The MW of inflow that may be let go."""
        return np.maximum(self.inflow, 0.0)

    @property
    def cycle_loss(self) -> np.ndarray:
        """The MWh that a store loses by charging and discharging one MWh."""
        return 1 / self.efficiency_discharge - self.efficiency_charge


@dataclass(frozen=True, eq=False)
class Cap(ReadOnly):
    """A limit on a sum over these units and periods. Units online are limited in each of the periods."""

    name: str
    quantity: str
    limit: float
    units: np.ndarray  # places in the system's names
    periods: range  # from 0

    @property
    def span(self) -> str:
        first, last = self.periods.start + 1, self.periods.stop
        return f"period {first}" if first == last else f"periods {first} to {last}"


def units_by_period(tables: Tables, units: Units) -> UnitsByPeriod:
    names = units.names
    available = by_period_and_unit(tables, "availability", names, 1.0)
    p_min = changed(tables, names, "p_min", units.p_min, least=units.p_min, most=units.p_max)
    p_max = changed(tables, names, "p_max", units.p_max, most=units.p_max)
    if "availability" in tables:
        p_max = np.minimum(p_max, available * units.p_max)
    state = changed(tables, names, "on", np.nan)
    out = (state == 0) | (available == 0) | (p_max < p_min - TOLERANCE / 2)
    fuel_price = by_period_and_unit(tables, "fuel_price", names, 1.0)
    added = [changed(tables, names, term, own, minus=own) for term, own in _own_costs(units).items()]
    narrowed = bool(np.any(~out & ((p_min > units.p_min) | (p_max < units.p_max))))
    repriced = bool(np.any(fuel_price != 1) or added[0].any() or added[1].any())
    return UnitsByPeriod(p_min, p_max, out, state == 1, fuel_price, added[0], added[1], narrowed, repriced)


def trades_of(tables: Tables, periods: Periods, load: np.ndarray, bus: np.ndarray) -> Trades:
    """`load` is periods by buses, and `bus` holds each trade's."""
    table = tables.get("trades")
    names = names_of(table)
    kinds = np.array([] if table is None else table["kind"].str.lower(), dtype=str)
    price = changed(tables, names, "price", column_of(table, "price"))
    price = np.where(np.isnan(price), periods.price[:, None], price)
    size = changed(tables, names, "p_max", column_of(table, "p_max"))
    left = np.maximum(load, 0)
    size = np.where(np.isnan(size), left[:, bus], size) * by_period_and_unit(tables, "availability", names, 1.0)
    shed, period = np.flatnonzero(kinds == "shed"), np.arange(len(left))
    for block in shed[np.argsort(price[:, shed], axis=1, kind="stable")].T:  # no more than the load, cheapest first
        size[period, block] = np.minimum(size[period, block], left[period, bus[block]])
        left[period, bus[block]] -= size[period, block]
    takes = np.isin(kinds, ("sell", "load"))
    emission = changed(tables, names, "emission_linear", column_of(table, "emission_linear", 0))
    return Trades(names, kinds, np.where(takes, 0.0 - size, 0.0), np.where(takes, 0.0, size), price, emission)


def stores_of(tables: Tables, periods: Periods) -> Stores:
    table = tables.get("storage")
    names = names_of(table)

    def by_period(column: str, default: float = 0.0) -> np.ndarray:
        return changed(tables, names, column, column_of(table, column, default))

    available = by_period_and_unit(tables, "availability", names, 1.0)
    p_max, charge_max = by_period("p_max"), by_period("charge_max", np.nan)
    energy_min, energy_max = by_period("energy_min"), by_period("energy_max")
    level_initial, cyclic = column_of(table, "level_initial"), column_of(table, "cyclic") == 1
    fixed = np.where(cyclic, level_initial, column_of(table, "level_final"))
    return Stores(
        names=names,
        level_initial=level_initial,
        cyclic=cyclic,
        final_min=np.fmax(energy_min[-1], np.fmax(fixed, column_of(table, "level_final_min"))),
        final_max=np.fmin(energy_max[-1], np.fmin(fixed, column_of(table, "level_final_max"))),
        p_min=0.0 - available * np.where(np.isnan(charge_max), p_max, charge_max),
        p_max=available * p_max,
        least_charge=by_period("charge_min"),
        least_discharge=by_period("p_min"),
        inflow=by_period_and_unit(tables, "inflow", names, 0.0),
        kept=(1 - by_period("standing_loss")) ** periods.hours[:, None],
        energy_min=energy_min,
        energy_max=energy_max,
        efficiency_charge=by_period("efficiency_charge", 1.0),
        efficiency_discharge=by_period("efficiency_discharge", 1.0),
        cost_linear=by_period("cost_linear"),
        charge_cost=by_period("charge_cost"),
        simultaneous=by_period("simultaneous") == 1,
    )


def caps_of(tables: Tables, names: Sequence[str], trades: Trades) -> tuple[Cap, ...]:
    """Read the caps. One that names no units is on all thermal units, and if it is on emission, on imports too."""
    emitting = [name for k, name in enumerate(trades.names) if trades.emission[:, k].any()]
    table, place = tables.get("caps"), {name: i for i, name in enumerate(names)}
    first = column_of(table, "first_period", 1).astype(int)
    last = column_of(table, "last_period", len(tables["demand"])).astype(int)
    caps = []
    for k, row in enumerate([] if table is None else table.to_dict("records")):
        imports = emitting if row["quantity"].lower() == "emission" else []
        group = group_in(row.get("units", ""), place) or [*tables["thermal"]["name"], *imports]
        units = np.unique([place[name] for name in group])
        caps.append(Cap(row["name"], row["quantity"].lower(), row["limit"], units, range(first[k] - 1, last[k])))
    return tuple(caps)


def _own_costs(units: Units) -> dict[str, np.ndarray]:
    return {"cost_const": units.cost_const, "cost_linear": units.cost_linear}


def changed(
    tables: Tables,
    names: Sequence[str],
    column: str,
    own: np.ndarray | float,
    least: np.ndarray | float = -np.inf,
    most: np.ndarray | float = np.inf,
    minus: np.ndarray | float = 0.0,
) -> np.ndarray:
    """The units' `own` values, but where unit_periods gives another; within limits, and less `minus`."""
    shape, table = (len(tables["demand"]), len(names)), tables.get("unit_periods")
    if table is None or column not in table:
        return np.broadcast_to(own - minus, shape)
    values, unit = np.array(np.broadcast_to(own, shape)), pd.Index(names).get_indexer(table["unit"])
    given = (unit >= 0) & table[column].notna().to_numpy()
    values[table["period"].to_numpy()[given] - 1, unit[given]] = table[column].to_numpy()[given]
    return np.clip(values, least, most) - minus
