"""A system's tables as read-only arrays, with the defaults filled in. Matrices are periods by units."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import pandas as pd

from . import schema
from .references import Tables
from .tables import column_of

PerUnit = tuple[np.ndarray, ...]  # for each unit a sorted array of rows, possibly with none
FUEL_COLUMNS = ("p_from", "p_to", "cost_const", "cost_linear", "cost_quad", "valve_amplitude", "valve_frequency")
COLD_MARGIN = 1e-6  # hours: a start is cold only after more than the hot time


class ReadOnly:
    def __post_init__(self) -> None:
        for value in vars(self).values():
            for array in value if isinstance(value, tuple) else (value,):
                if isinstance(array, np.ndarray):
                    array.flags.writeable = False


@dataclass(frozen=True, eq=False)
class Units(ReadOnly):
    """Thermal units. An absent ramp, cap or `max_up` is infinite, an absent `p_initial` NaN."""

    names: tuple[str, ...]
    zones: PerUnit  # low, high
    curves: PerUnit  # power, cost; in place of the coefficients, which are then zero
    fuels: PerUnit  # FUEL_COLUMNS; likewise
    emission_curves: PerUnit  # power, emission; likewise
    tiers: PerUnit  # hours off, cost; never empty, and the first tier also covers shorter stops
    must_run: np.ndarray
    fast_start: np.ndarray  # it is committed anew in each scenario
    initial_status: np.ndarray  # infinite where not given: on for long enough
    p_min: np.ndarray
    p_max: np.ndarray
    cost_const: np.ndarray
    cost_linear: np.ndarray
    cost_quad: np.ndarray
    valve_amplitude: np.ndarray
    valve_frequency: np.ndarray
    emission_const: np.ndarray
    emission_linear: np.ndarray
    emission_quad: np.ndarray
    emission_exp_scale: np.ndarray
    emission_exp_rate: np.ndarray
    startup_emission: np.ndarray
    ramp_up: np.ndarray
    ramp_down: np.ndarray
    ramp_startup: np.ndarray
    ramp_shutdown: np.ndarray
    p_initial: np.ndarray
    reserve_initial: np.ndarray
    min_up: np.ndarray
    min_down: np.ndarray
    max_up: np.ndarray
    shutdown_cost: np.ndarray
    startup_initial: np.ndarray  # the start-up cap in period 1
    shutdown_output: np.ndarray  # the shut-down cap on output alone; never above `ramp_shutdown`, which counts reserve
    startup_min: np.ndarray  # the least output in a run's first period, beside p_min
    shutdown_min: np.ndarray  # and in its last
    gives_reserve: np.ndarray
    ramp_down_with_reserve: np.ndarray  # whether the ramp down counts from output plus reserve

    @property
    def may_stop_at_once(self) -> np.ndarray:
        """Whether output and reserve before period 1 are within the limits for a run's last period."""
        too_high = self.p_initial + self.reserve_initial > self.ramp_shutdown + schema.TOLERANCE
        too_high |= self.p_initial > self.shutdown_output + schema.TOLERANCE
        too_low = (self.initial_status > 0) & (self.p_initial < self.shutdown_min - schema.TOLERANCE)
        return ~(too_high | too_low)

    def startup_caps(self, n_periods: int) -> np.ndarray:
        """The most that output plus reserve may be after a start in each period."""
        return np.where(np.arange(n_periods)[:, None] == 0, self.startup_initial, self.ramp_startup)


@dataclass(frozen=True, eq=False)
class Periods(ReadOnly):
    demand: np.ndarray
    hours: np.ndarray
    reserve: np.ndarray
    price: np.ndarray  # NaN where not given
    reserve_price: np.ndarray  # of each MW that the reserve falls short, per hour; infinite where it may not

    @property
    def soft_reserve(self) -> np.ndarray:
        """Whether the reserve may fall short."""
        return np.isfinite(self.reserve_price) & (self.reserve > 0)


@dataclass(frozen=True, eq=False)
class Renewables(ReadOnly):
    names: tuple[str, ...]
    p_min: np.ndarray
    p_max: np.ndarray
    price: np.ndarray  # per MWh


@dataclass(frozen=True, eq=False)
class FixedHead(ReadOnly):
    names: tuple[str, ...]
    curves: PerUnit  # power, discharge; in place of the coefficients, which are then zero
    p_min: np.ndarray
    p_max: np.ndarray
    water_volume: np.ndarray
    discharge_const: np.ndarray
    discharge_linear: np.ndarray
    discharge_quad: np.ndarray


@dataclass(frozen=True, eq=False)
class Cascade(ReadOnly):
    names: tuple[str, ...]
    zones: PerUnit  # low, high
    downstream: np.ndarray  # index, or -1
    delay: np.ndarray  # periods
    order: np.ndarray  # upstream first
    inflow: np.ndarray
    p_min: np.ndarray
    p_max: np.ndarray
    power_vv: np.ndarray
    power_qq: np.ndarray
    power_vq: np.ndarray
    power_v: np.ndarray
    power_q: np.ndarray
    power_const: np.ndarray
    volume_min: np.ndarray
    volume_max: np.ndarray
    volume_initial: np.ndarray
    volume_final: np.ndarray  # NaN where it is free
    discharge_min: np.ndarray
    discharge_max: np.ndarray
    spill: np.ndarray  # whether water may pass the turbines by
    water_value: np.ndarray

    @property
    def final_range(self) -> tuple[np.ndarray, np.ndarray]:
        """The least and the most that each volume may be at the end."""
        free = np.isnan(self.volume_final)
        return np.where(free, self.volume_min, self.volume_final), np.where(free, self.volume_max, self.volume_final)


@dataclass(frozen=True, eq=False)
class LossFormula(ReadOnly):
    """Over thermal units, fixed-head plants and reservoirs, in that order. `b` is symmetric."""

    b: np.ndarray
    b0: np.ndarray
    b00: float


def units_of(tables: Tables) -> Units:
    table = tables["thermal"]
    names = names_of(table)
    defaults = dict.fromkeys(("ramp_up", "ramp_down", "ramp_startup", "ramp_shutdown", "initial_status"), np.inf)
    defaults |= {"p_initial": np.nan, "startup_initial": np.nan, "shutdown_output": np.inf, "gives_reserve": 1}
    defaults |= {"startup_min": -np.inf, "shutdown_min": -np.inf, "max_up": np.inf}
    numbers = numbers_of(Units, table, "thermal", defaults)
    numbers |= {
        flag: numbers[flag] == 1 for flag in ("must_run", "fast_start", "gives_reserve", "ramp_down_with_reserve")
    }
    first_cap = numbers["startup_initial"]
    numbers["startup_initial"] = np.where(np.isnan(first_cap), numbers["ramp_startup"], first_cap)
    numbers["shutdown_output"] = np.minimum(numbers["shutdown_output"], numbers["ramp_shutdown"])
    return Units(
        names=names,
        zones=_per_unit(tables.get("zones"), names, "low", "high"),
        curves=_per_unit(tables.get("cost_curve"), names, "power", "cost"),
        emission_curves=_per_unit(tables.get("emission_curve"), names, "power", "emission"),
        fuels=_per_unit(tables.get("fuels"), names, *FUEL_COLUMNS),
        tiers=_tiers(table, _per_unit(tables.get("startup"), names, "hours_off", "cost")),
        **numbers,
    )


def periods_of(tables: Tables) -> Periods:
    return Periods(
        **numbers_of(Periods, tables["demand"], "demand", {"hours": 1.0, "price": np.nan, "reserve_price": np.inf})
    )


def renewables_of(tables: Tables) -> Renewables:
    table = tables.get("renewables")
    names = () if table is None else tuple(table["unit"].unique())
    p_min, p_max, price = np.zeros((3, len(tables["demand"]), len(names)))
    if table is not None:
        cells = table["period"].to_numpy(dtype=int) - 1, pd.Index(names).get_indexer(table["unit"])
        p_min[cells], p_max[cells] = column_of(table, "p_min", 0), column_of(table, "p_max")
        price[cells] = column_of(table, "cost_linear", 0)
    return Renewables(names, p_min, p_max, price)


def fixed_head_of(tables: Tables) -> FixedHead:
    table = tables.get("hydro")
    curves = _per_unit(tables.get("discharge_curve"), names_of(table), "power", "discharge")
    return FixedHead(names=names_of(table), curves=curves, **numbers_of(FixedHead, table, "hydro", {}))


def cascade_of(tables: Tables) -> Cascade:
    table, periods = tables.get("reservoirs"), periods_of(tables)
    names = names_of(table)
    downstream = np.full(len(names), -1)
    if table is not None and "downstream" in table:
        downstream = pd.Index(names).get_indexer(table["downstream"])
    depth, below = np.zeros(len(names)), downstream
    while np.any(below >= 0):
        depth += below >= 0
        below = np.where(below >= 0, downstream[below], -1)
    numbers = numbers_of(Cascade, table, "reservoirs", {"volume_final": np.nan})
    numbers["spill"] = numbers["spill"] == 1
    return Cascade(
        names=names,
        zones=_per_unit(tables.get("discharge_zones"), names, "low", "high"),
        downstream=downstream,
        delay=np.round(column_of(table, "delay_hours", 0) / periods.hours[0]).astype(int),
        order=np.argsort(-depth, kind="stable"),
        inflow=by_period_and_unit(tables, "inflow", names, 0.0),
        **numbers,
    )


def loss_formula_of(tables: Tables, names: Sequence[str]) -> LossFormula | None:
    if "losses" not in tables:
        return None
    rows = tables["losses"].set_index("unit").reindex([*names, "b0", "b00"])[list(names)].fillna(0).to_numpy()
    return LossFormula((rows[:-2] + rows[:-2].T) / 2, rows[-2].copy(), float(rows[-1].sum()))


def by_period_and_unit(tables: Tables, name: str, names: Sequence[str], default: float) -> np.ndarray:
    """These units' columns of a wide table."""
    if name not in tables:
        return np.broadcast_to(default, (len(tables["demand"]), len(names)))
    return np.array(tables[name].iloc[:, 1:].reindex(columns=list(names), fill_value=default), float, order="C")


def names_of(table: pd.DataFrame | None) -> tuple[str, ...]:
    return () if table is None else tuple(table["name"])


def numbers_of(part: type, table: pd.DataFrame | None, name: str, defaults: dict[str, float]) -> dict[str, Any]:
    columns = set(schema.TABLES[name].columns) - schema.TABLES[name].text_columns
    return {f.name: column_of(table, f.name, defaults.get(f.name, 0)) for f in fields(part) if f.name in columns}


def _per_unit(table: pd.DataFrame | None, names: Sequence[str], *columns: str) -> PerUnit:
    if table is None or not names:
        return (np.empty((0, len(columns))),) * len(names)
    owner = pd.Index(names).get_indexer(table["unit"])
    rows = np.column_stack([column_of(table, column, 0) for column in columns])
    order = np.lexsort((rows[:, 0], owner))
    return tuple(np.split(rows[order], np.searchsorted(owner[order], np.arange(1, len(names)))))


def _tiers(table: pd.DataFrame, listed: PerUnit) -> PerUnit:
    hot, cold = column_of(table, "hot_start_cost"), column_of(table, "cold_start_cost")
    hot = np.nan_to_num(np.where(np.isnan(hot), cold, hot))
    cold = np.where(np.isnan(cold), hot, cold)
    cold_from = column_of(table, "min_down", 0) + column_of(table, "cold_start_hours", 0) + COLD_MARGIN
    return tuple(
        tiers if len(tiers) else np.array([[0, hot[i]], [cold_from[i], cold[i]]][: 1 + int(cold[i] != hot[i])])
        for i, tiers in enumerate(listed)
    )
