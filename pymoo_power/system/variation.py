"""The changed tables behind a system's varied copies."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from .errors import InputError, amount, listed, suggestion
from .operation import Trades
from .reading.frames import Frames, has_times
from .references import AT_BUSES, OWNERS, Tables, group_in, names_in, renewable_names, unit_names
from .schema import NETWORK_TABLES
from .tables import column_of

UNIT_TABLES = {"thermal": "name"} | {name: "unit" for name, owner in OWNERS.items() if owner == "thermal"}
UNIT_COLUMNS = ("availability", "fuel_price", "scenarios")  # tables that may have a column for each thermal unit
BY_ANY_UNIT = ("unit_periods", "reserve_offers")  # tables whose rows may be about any kind of unit
TO_SCALE = {
    "demand": ("demand", "reserve"),
    "renewables": ("p_min", "p_max"),
    "trades": ("p_max",),
    "storage": (
        "p_max",
        "charge_max",
        "energy_min",
        "energy_max",
        "level_initial",
        "level_final",
        "p_min",
        "charge_min",
        "level_final_min",
        "level_final_max",
    ),
    "caps": ("limit",),
}


def with_column(table: pd.DataFrame, column: str, values: Any) -> pd.DataFrame:
    """A Series with times is put in their order. In the demand table, their step must fit the periods' length."""
    if has_times(values) and len(values) == len(table):
        table, values = _timed(table, values)
    values = np.asarray(values)
    if values.ndim and values.shape != (len(table),):
        raise InputError(
            f"{column} has {values.size} values for {len(table)} periods; "
            "for another horizon, pass a whole table to replace(demand=...)"
        )
    return table.assign(**{column: np.broadcast_to(values, len(table))})


def with_demand(tables: Tables, values: Any) -> dict[str, pd.DataFrame]:
    demand = with_column(tables["demand"], "demand", values)
    if "bus_demand" not in tables:
        return {"demand": demand}
    old, new = tables["demand"]["demand"].to_numpy(), pd.to_numeric(demand["demand"], errors="coerce").to_numpy()
    if (empty := np.flatnonzero((old == 0) & (new != 0))).size:
        raise InputError(f"period {empty[0] + 1} has no load to scale; pass a whole table to replace(bus_demand=...)")
    factor = np.divide(new, old, out=np.ones(len(old)), where=old != 0)
    loads = tables["bus_demand"].set_index("period").mul(np.nan_to_num(factor), axis=0)
    return {"demand": demand, "bus_demand": loads.reset_index()}


def on_one_bus(tables: Tables, trades: Trades) -> dict[str, pd.DataFrame | None]:
    """Shedding keeps the limit that the load at its bus gave it."""
    changed: dict[str, pd.DataFrame | None] = dict.fromkeys(NETWORK_TABLES)
    changed |= {name: tables[name].drop(columns="bus", errors="ignore") for name in AT_BUSES if name in tables}
    if "unit_periods" in tables:
        changed["unit_periods"] = tables["unit_periods"][
            ~tables["unit_periods"]["unit"].isin(names_in(tables, "links"))
        ]
    sheds = trades.kinds == "shed"
    if "buses" not in tables or not sheds.any():
        return changed
    limits = pd.DataFrame(trades.p_max[:, sheds], tables["demand"]["period"], np.array(trades.names)[sheds])
    kept = {name: table for name, table in (dict(tables) | changed).items() if table is not None}
    return changed | with_trade_limits(kept, limits)


def with_trade_limits(tables: Tables, p_max: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Give some trades exactly these limits, which are periods by their names."""
    limits = p_max.rename_axis(index="period", columns="unit").stack().rename("p_max").to_frame()
    if "unit_periods" in tables:
        limits = limits.combine_first(tables["unit_periods"].set_index(["period", "unit"]))
    changed = {"unit_periods": limits.reset_index()}
    if "availability" in tables:
        changed["availability"] = tables["availability"].drop(columns=list(p_max), errors="ignore")
    return changed


def _timed(table: pd.DataFrame, series: pd.Series) -> tuple[pd.DataFrame, np.ndarray]:
    frames = Frames()
    timed = frames.read("demand", series.to_frame("demand"))
    if frames.faults:
        raise InputError(frames.faults)
    timed = timed.sort_values("period")
    hours = column_of(timed, "hours", 1.0)
    if "hours" in table and len(table) > 1 and not np.allclose(column_of(table, "hours", 1.0), hours):
        raise InputError(
            f"the times are {amount(hours[0])} h apart, but the system's periods have another length; "
            "for another horizon, pass a whole table to replace(demand=...)"
        )
    if "demand" in table and "hours" in timed:
        table = table.assign(hours=hours)
    return table, timed["demand"].to_numpy()


def only_units(tables: Tables, names: list[str]) -> dict[str, pd.DataFrame]:
    known = list(tables["thermal"]["name"])
    unknown = sorted(set(names) - set(known), key=str)
    if unknown:
        raise InputError(f"there is no thermal unit {name}{suggestion(str(name), known)}" for name in unknown)
    changed = {name: tables[name][tables[name][key].isin(names)] for name, key in UNIT_TABLES.items() if name in tables}
    dropped = sorted(set(known) - set(names))
    changed |= {name: tables[name].drop(columns=dropped, errors="ignore") for name in UNIT_COLUMNS if name in tables}
    if "unit_periods" in tables:
        changed["unit_periods"] = tables["unit_periods"][~tables["unit_periods"]["unit"].isin(dropped)]
    if "units" in tables.get("caps", ()):
        groups = [" + ".join(unit for unit in group if unit not in dropped) for group in _cap_groups(tables)]
        emptied = tables["caps"]["units"].ne("") & np.equal(groups, "")
        changed["caps"] = tables["caps"].assign(units=groups)[~emptied]
    if "reserve_offers" in tables:
        offers = changed["reserve_offers"] = tables["reserve_offers"][~tables["reserve_offers"]["unit"].isin(dropped)]
        if unprovided := sorted(set(tables["reserve_offers"]["reserve"]) - set(offers["reserve"])):
            raise InputError(f"none of these units offers the reserve {listed(unprovided)}; first remove that product")
    if "losses" in tables:
        losses = tables["losses"].set_index("unit")
        kept = losses.drop(index=dropped, columns=dropped)
        if "b00" in losses.index and kept.size:
            kept.loc["b00"] = np.nan
            kept.loc["b00", kept.columns[0]] = losses.loc["b00"].sum()
        changed["losses"] = kept
    return changed


def replicated(tables: Tables, copies: int) -> dict[str, pd.DataFrame]:
    if not isinstance(copies, int | np.integer) or copies < 1:
        raise InputError(f"copies must be a whole number from 1, not {copies}")
    fixed = [name for name in ("losses", "hydro", "reservoirs", "buses") if name in tables]
    if fixed:
        raise InputError(f"a system with {listed(fixed)} can't be replicated")
    changed = {}
    for name, key in UNIT_TABLES.items():
        if name in tables:
            table = tables[name]
            others = [table.assign(**{key: table[key] + f"_{copy}"}) for copy in range(2, copies + 1)]
            changed[name] = pd.concat([table, *others])
    changed |= scaled(tables, copies)
    clones = {unit: [f"{unit}_{copy}" for copy in range(2, copies + 1)] for unit in tables["thermal"]["name"]}
    for name in (name for name in UNIT_COLUMNS if name in tables):
        table = changed.get(name, tables[name])
        cloned = {clone: column for unit, column in table.items() for clone in clones.get(str(unit), ())}
        changed[name] = pd.concat([table, pd.DataFrame(cloned)], axis=1)
    for name in (name for name in BY_ANY_UNIT if name in tables):
        table = changed[name]
        changed[name] = table.assign(unit=[[u, *clones.get(u, ())] for u in table["unit"]]).explode("unit")
    if "units" in tables.get("caps", ()):
        groups = [[each for unit in group for each in (unit, *clones.get(unit, ()))] for group in _cap_groups(tables)]
        changed["caps"] = changed["caps"].assign(units=[" + ".join(group) for group in groups])
    return changed


def scaled(tables: Tables, factor: float) -> dict[str, pd.DataFrame]:
    """The size of everything but the thermal units."""
    changed = {}
    for name, columns in TO_SCALE.items():
        if name in tables:
            changed[name] = tables[name].assign(**{c: tables[name][c] * factor for c in columns if c in tables[name]})
    for name in (name for name in ("inflow", "reserve_demand") if name in tables):
        changed[name] = (tables[name] * factor).assign(period=tables[name]["period"])
    if "scenarios" in tables:
        table = tables["scenarios"]
        in_megawatts = {
            series: table[series] * factor for series in ("demand", *renewable_names(tables)) if series in table
        }
        changed["scenarios"] = table.assign(**in_megawatts)
    for name in (name for name in BY_ANY_UNIT if name in tables):
        table = tables[name]
        factors = np.where(table["unit"].isin(tables["thermal"]["name"]), 1, factor)
        changed[name] = table.assign(**{c: table[c] * factors for c in TO_SCALE["storage"] if c in table})
    return changed


def window(tables: Tables, first: int, last: int) -> dict[str, pd.DataFrame]:
    timed = {name: table for name, table in tables.items() if table.columns[0] == "period"}
    n_periods = max(table["period"].max() for table in timed.values())
    if first > last:
        raise InputError(f"periods {first} to {last} are not within 1 to {n_periods}, from first to last")
    if not 1 <= first <= last <= n_periods:
        raise InputError(f"periods {first} to {last} are not within 1 to {n_periods}")
    inside = {name: table[table["period"].between(first, last)] for name, table in timed.items()}
    changed = {name: table.assign(period=table["period"] - first + 1) for name, table in inside.items()}
    return changed | {"caps": _caps_within(tables, first, last)} if "caps" in tables else changed


def _caps_within(tables: Tables, first: int, last: int) -> pd.DataFrame:
    caps, clock = tables["caps"], np.append(0, np.cumsum(column_of(tables["demand"], "hours", 1.0)))
    begins = column_of(caps, "first_period", 1).astype(int)
    ends = column_of(caps, "last_period", len(clock) - 1).astype(int)
    new_begins, new_ends = np.maximum(begins, first), np.minimum(ends, last)
    kept = new_begins <= new_ends
    share = (clock[new_ends] - clock[new_begins - 1]) / (clock[ends] - clock[begins - 1])
    share[caps["quantity"].str.lower().eq("online")] = 1.0
    caps = caps.assign(
        limit=caps["limit"] * share, first_period=new_begins - first + 1, last_period=new_ends - first + 1
    )
    for cap in caps[kept & (share < 1)].itertuples():
        message = f"the window cuts the cap {cap.name}, which keeps its share by hours: {amount(cap.limit)}"
        warnings.warn(message, stacklevel=4)
    return caps[kept]


def _cap_groups(tables: Tables) -> list[list[str]]:
    known = set(unit_names(tables))
    return [group_in(cell, known) for cell in tables["caps"]["units"]]
