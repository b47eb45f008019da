"""PyPSA's storage units and stores as our stores."""

from typing import Any

import numpy as np
import pandas as pd

from .pypsa_branches import changes_of, has_buses
from .pypsa_network import Components

LEAST = ("energy_min",)  # columns whose value for the store is their minimum over time; for the rest, the maximum


def store_tables(network: Any, hours: np.ndarray) -> tuple[dict[str, Any], pd.DataFrame]:
    """The tables, and the rows of unit_periods for the stores."""
    units, stores = Components(network, "storage_units"), Components(network, "stores")
    parts = [
        _rows(units, _of_storage_units(units), "state_of_charge_initial", "cyclic_state_of_charge", hours),
        _rows(stores, _of_stores(stores, hours), "e_initial", "e_cyclic", hours),
    ]
    storage, changes = (pd.concat(tables, ignore_index=True) for tables in zip(*parts, strict=True))
    inflow = pd.DataFrame(units.series("inflow"), columns=units.names)
    return {"storage": storage, "inflow": inflow.loc[:, inflow.any()] if inflow.any(axis=None) else None}, changes


def _of_storage_units(units: Components) -> dict[str, np.ndarray]:
    size, charging = units.static("p_nom"), 0.0 - units.series("p_min_pu")
    fixed = units.series("state_of_charge_set")
    return {
        "p_max": size * units.series("p_max_pu"),
        "charge_max": size * charging,
        "energy_min": np.nan_to_num(fixed),
        "energy_max": np.where(np.isnan(fixed), size * units.static("max_hours"), fixed),
        "efficiency_charge": np.where(charging.any(axis=0), units.series("efficiency_store"), 1.0),
        "efficiency_discharge": units.series("efficiency_dispatch"),
        "standing_loss": units.series("standing_loss"),
        "cost_linear": units.series("marginal_cost"),
        "simultaneous": np.ones(fixed.shape),
    }


def _of_stores(stores: Components, hours: np.ndarray) -> dict[str, np.ndarray]:
    size, fixed = stores.static("e_nom"), stores.series("e_set")
    lowest, highest = (np.where(np.isnan(fixed), size * stores.series(end), fixed) for end in ("e_min_pu", "e_max_pu"))
    any_power = np.maximum(highest.max(axis=0), stores.static("e_initial")) / hours.min()  # a Store has no limit
    limits = {"p_max": np.broadcast_to(any_power, fixed.shape), "energy_min": lowest, "energy_max": highest}
    return limits | {"standing_loss": stores.series("standing_loss")}


def _rows(
    parts: Components, series: dict[str, np.ndarray], initial: str, cyclic: str, hours: np.ndarray
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """PyPSA spares the first level its standing loss, so we start that much higher."""
    own = {column: values.min(axis=0) if column in LEAST else values.max(axis=0) for column, values in series.items()}
    first_level = parts.static(initial) / (1 - series["standing_loss"][0]) ** hours[0]
    table = {"name": parts.names, **own, "cyclic": parts.static(cyclic)}
    table["level_initial"] = np.where(table["cyclic"], np.nan, first_level)
    table |= {"bus": parts.buses()} if has_buses(parts.network) else {}
    return pd.DataFrame(table), changes_of(parts.names, own, series)
