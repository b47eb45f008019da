"""PyPSA's storage units and stores as our stores."""

from typing import Any

import numpy as np
import pandas as pd

from ...system import schema
from .pypsa_branches import changes_of, has_buses
from .pypsa_network import CYCLIC, FIXED_LEVEL, Components, table_of

INITIAL = {"storage_units": "state_of_charge_initial", "stores": "e_initial"}
LEAST = (
    "energy_min",
    "charge_cost",
)  # columns whose value for the store is their minimum over time; for the rest, the maximum


def store_tables(network: Any, hours: np.ndarray) -> tuple[dict[str, Any], pd.DataFrame]:
    """The tables, and the rows of unit_periods for the stores."""
    units, stores = Components(network, "storage_units"), Components(network, "stores")
    parts = [_rows(units, _of_storage_units(units), hours), _rows(stores, _of_stores(stores, hours), hours)]
    storage, changes = (pd.concat(tables, ignore_index=True) for tables in zip(*parts, strict=True))
    inflow = pd.DataFrame(units.series("inflow"), columns=units.names)
    return {"storage": storage, "inflow": inflow.loc[:, inflow.any()] if inflow.any(axis=None) else None}, changes


def must_charge(stores: Components, hours: np.ndarray) -> bool:
    """Whether any of the stores, if it never charged, might fall below a level that it must have."""
    lowest, highest = _levels(stores)
    kept = np.cumprod((1 - stores.series("standing_loss")) ** hours[:, None], axis=0)
    cyclic_start = np.where(kept[-1] < 1, 0.0, highest.min(axis=0))
    start = np.where(stores.static(CYCLIC[stores.kind]) > 0, cyclic_start, stores.static(INITIAL[stores.kind]))
    left = np.minimum(start, np.minimum.accumulate(highest)) * kept + schema.TOLERANCE
    return bool(np.any(left < lowest) or np.any(left[-1] < _final_range(stores)[0]))


def _levels(stores: Components) -> tuple[np.ndarray, np.ndarray]:
    """The least and the highest level in each snapshot, which are equal where the level is fixed."""
    fixed = stores.series(FIXED_LEVEL[stores.kind])
    lowest, highest = stores.level_range()
    return np.where(np.isnan(fixed), lowest, fixed), np.where(np.isnan(fixed), highest, fixed)


def _final_range(stores: Components) -> tuple[np.ndarray, np.ndarray]:
    """The least and the highest last level that global constraints allow, or NaN.

    Each says: factor * (first level - last level) <= constant.
    """
    least, most = np.full((2, len(stores.names)), np.nan)
    for _, rule in table_of(stores.network, "global_constraints").iterrows():
        factor = stores.counted_by(rule)
        bound = stores.static(INITIAL[stores.kind]) - rule["constant"] / np.where(factor == 0, np.nan, factor)
        least = np.where(factor > 0, np.fmax(least, bound), least)
        most = np.where(factor < 0, np.fmin(most, bound), most)
    lowest, highest = _levels(stores)
    return np.where(least > lowest[-1], least, np.nan), np.where(most < highest[-1], most, np.nan)


def _of_storage_units(units: Components) -> dict[str, np.ndarray]:
    size, charging = units.static("p_nom"), 0.0 - units.series("p_min_pu")
    lowest, highest = _levels(units)
    return {
        "p_max": size * units.series("p_max_pu"),
        "charge_max": size * charging,
        "energy_min": lowest,
        "energy_max": highest,
        "efficiency_charge": np.where(charging.any(axis=0), units.series("efficiency_store"), 1.0),
        "efficiency_discharge": units.series("efficiency_dispatch"),
        "standing_loss": units.series("standing_loss"),
        "cost_linear": units.series("marginal_cost"),
        "simultaneous": np.ones(lowest.shape),
    }


def _of_stores(stores: Components, hours: np.ndarray) -> dict[str, np.ndarray]:
    lowest, highest = _levels(stores)
    any_power = np.maximum(highest.max(axis=0), stores.static("e_initial")) / hours.min()  # a Store has no limit
    limits = {"p_max": np.broadcast_to(any_power, lowest.shape), "energy_min": lowest, "energy_max": highest}
    if (price := stores.series("marginal_cost")).any():  # of the net output, so charging earns it back
        limits |= {"cost_linear": price, "charge_cost": 0.0 - price}
    return limits | {"standing_loss": stores.series("standing_loss")}


def _rows(parts: Components, series: dict[str, np.ndarray], hours: np.ndarray) -> tuple[pd.DataFrame, pd.DataFrame]:
    """PyPSA spares the first level its standing loss, so we start that much higher."""
    own = {column: values.min(axis=0) if column in LEAST else values.max(axis=0) for column, values in series.items()}
    first_level = parts.static(INITIAL[parts.kind]) / (1 - series["standing_loss"][0]) ** hours[0]
    table = {"name": parts.names, **own, "cyclic": parts.static(CYCLIC[parts.kind])}
    table["level_initial"] = np.where(table["cyclic"], np.nan, first_level)
    for column, levels in zip(("level_final_min", "level_final_max"), _final_range(parts), strict=True):
        table |= {} if np.isnan(levels).all() else {column: levels}
    table |= {"bus": parts.buses()} if has_buses(parts.network) else {}
    return pd.DataFrame(table), changes_of(parts.names, own, series)
