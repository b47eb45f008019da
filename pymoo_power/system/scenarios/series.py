"""The table `scenarios` as arrays, and the tables of a case in which one scenario has come about."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .. import variation
from ..grid import bus_loads
from ..parts import ReadOnly, by_period_and_unit
from ..references import Tables, names_in, renewable_names
from ..tables import column_of

KEYS = ("period", "scenario", "probability")  # every other column is a series


@dataclass(frozen=True, eq=False)
class Scenarios(ReadOnly):
    """The names and probabilities of the scenarios. `values` is scenarios by periods by `series`."""

    names: tuple[str, ...]
    probability: np.ndarray
    series: tuple[str, ...]
    values: np.ndarray

    def of(self, row: int) -> dict[str, np.ndarray]:
        """One scenario's series, by their names."""
        return dict(zip(self.series, self.values[row].T, strict=True))

    def to_frame(self) -> pd.DataFrame:
        """The table `scenarios`."""
        n_scenarios, n_periods, _ = self.values.shape
        keys = {
            "scenario": np.repeat(self.names, n_periods),
            "period": np.tile(np.arange(1, n_periods + 1), n_scenarios),
            "probability": np.repeat(self.probability, n_periods),
        }
        series = pd.DataFrame(self.values.reshape(n_scenarios * n_periods, -1), columns=list(self.series))
        return pd.concat([pd.DataFrame(keys), series], axis=1)


def scenarios_of(tables: Tables) -> Scenarios:
    """Read the table, which is in order of scenario and then of period."""
    n_periods, table = len(tables["demand"]), tables.get("scenarios")
    if table is None:
        return Scenarios((), np.empty(0), (), np.empty((0, n_periods, 0)))
    names, series = tuple(table["scenario"].unique()), tuple(column for column in table if column not in KEYS)
    probability = np.nanmax(
        column_of(table, "probability", 1.0 * ("probability" not in table)).reshape(-1, n_periods), 1
    )
    values = table[list(series)].to_numpy(float).reshape(len(names), n_periods, len(series))
    return Scenarios(names, probability / probability.sum(), series, values)


def commitment_columns(fast_start: np.ndarray, n_scenarios: int) -> np.ndarray:
    """Number the on/off rows that are decided, as scenarios by units.

    The first scenario has one for each unit. The others share those, and have their own for the fast-start units.
    """
    columns, n_fast = np.tile(np.arange(len(fast_start)), (n_scenarios, 1)), fast_start.sum()
    columns[1:, fast_start] = len(fast_start) + np.arange((n_scenarios - 1) * n_fast).reshape(n_scenarios - 1, n_fast)
    return columns


def kinds_of_series(tables: Tables) -> dict[str, list[str]]:
    """The names that a series may have beside `demand`, by what they name."""
    return {
        "bus": names_in(tables, "buses"),
        "renewable": renewable_names(tables),
        "thermal unit": names_in(tables, "thermal"),
    }


def forecast_of(tables: Tables, series: str) -> np.ndarray:
    """What the case itself has for a series."""
    kinds = kinds_of_series(tables)
    if series == "demand":
        return column_of(tables["demand"], "demand")
    if series in kinds["bus"]:
        return bus_loads(tables)[:, kinds["bus"].index(series)]
    if series in kinds["thermal unit"]:
        return by_period_and_unit(tables, "availability", [series], 1.0)[:, 0]
    rows = tables["renewables"][tables["renewables"]["unit"] == series]
    return rows.set_index("period")["p_max"].reindex(tables["demand"]["period"], fill_value=0.0).to_numpy()


def with_series(tables: Tables, series: Mapping[str, np.ndarray]) -> dict[str, pd.DataFrame]:
    """The tables that change if these series take the place of the forecast."""
    loads, renewables, shares = (
        {name: series[name] for name in names if name in series} for names in kinds_of_series(tables).values()
    )
    changed = variation.with_demand(tables, series["demand"]) if "demand" in series else {}
    if loads:
        changed |= _with_bus_loads(tables, loads)
    if renewables:
        changed["renewables"] = _with_available_power(tables["renewables"], renewables)
    if shares:
        changed["availability"] = _assigned(tables.get("availability", tables["demand"][["period"]]), shares)
    return changed


def on_one_bus(tables: Tables) -> pd.DataFrame:
    """The table `scenarios`, with the total demand in place of any loads by bus."""
    table, buses = tables["scenarios"], names_in(tables, "buses")
    varied = [bus for bus in buses if bus in table and bus not in (*KEYS, "demand")]
    if not varied:
        return table
    others = bus_loads(tables)[:, ~np.isin(buses, varied)].sum(axis=1)
    return table.drop(columns=varied).assign(demand=table[varied].sum(axis=1) + others[table["period"] - 1])


def must_take(renewables: pd.DataFrame) -> np.ndarray:
    """Mark the rows of those renewables that can never be curtailed."""
    is_fixed = pd.Series(column_of(renewables, "p_min", 0) == column_of(renewables, "p_max"), renewables.index)
    by_unit = renewables["unit"]
    return (
        is_fixed.groupby(by_unit).transform("all") & (renewables["p_max"].groupby(by_unit).transform("max") > 0)
    ).to_numpy()


def _with_bus_loads(tables: Tables, loads: Mapping[str, np.ndarray]) -> dict[str, pd.DataFrame]:
    by_bus = pd.DataFrame(bus_loads(tables), columns=names_in(tables, "buses"))
    by_bus = _assigned(by_bus, loads)
    return {
        "demand": tables["demand"].assign(demand=by_bus.sum(axis=1).to_numpy()),
        "bus_demand": pd.concat([tables["demand"][["period"]], by_bus], axis=1),
        "buses": tables["buses"].drop(columns="load_share", errors="ignore"),
    }


def _with_available_power(table: pd.DataFrame, available: Mapping[str, np.ndarray]) -> pd.DataFrame:
    """Set the renewables' available MW. One that can't be curtailed stays so, and others keep p_min if they can."""
    place = pd.Index(list(available)).get_indexer(table["unit"])
    by_row = np.array(list(available.values()))[place, table["period"].to_numpy() - 1]
    p_max = np.where(place >= 0, by_row, table["p_max"])
    if "p_min" not in table:
        return table.assign(p_max=p_max)
    return table.assign(p_max=p_max, p_min=np.where(must_take(table), p_max, np.minimum(table["p_min"], p_max)))


def _assigned(table: pd.DataFrame, columns: Mapping[str, np.ndarray]) -> pd.DataFrame:
    return pd.DataFrame({**{name: table[name].to_numpy() for name in table}, **columns})
