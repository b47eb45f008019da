"""PyPSA's buses, lines, transformers and links as a network."""

from typing import Any

import numpy as np
import pandas as pd

from ...system.grid import BASE_MVA
from .pypsa_network import LABELS, Components, impedances, table_of

NO_LIMIT = 1e9  # MW


def has_buses(network: Any) -> bool:
    return len(table_of(network, "buses")) > 1


def branch_names(network: Any) -> dict[str, list[str]]:
    """By kind. PyPSA lets components of two kinds share a name, so the later gets its kind too: "2 (transformer)"."""
    names = {"lines": Components(network, "lines").names}
    for kind, others in (("transformers", ()), ("links", ("generators", "storage_units", "stores"))):
        taken = {
            name for group in (*names.values(), *(Components(network, each).names for each in others)) for name in group
        }
        names[kind] = [
            f"{name} ({LABELS[kind].lower()})" if name in taken else name for name in Components(network, kind).names
        ]
    return names


def load_by_bus(network: Any) -> pd.DataFrame:
    """A gap counts as 0, as in PyPSA."""
    loads = Components(network, "loads")
    by_bus = pd.DataFrame(loads.series("p_set").T, index=loads.buses()).groupby(level=0).sum().T
    return by_bus.reindex(columns=[str(bus).strip() for bus in table_of(network, "buses").index], fill_value=0.0)


def network_tables(network: Any) -> tuple[dict[str, Any], pd.DataFrame]:
    """The tables, and the rows of unit_periods for the links."""
    names, load = branch_names(network), load_by_bus(network)
    passive = [_lines(Components(network, kind), names[kind], values) for kind, values in impedances(network).items()]
    lines, ratings = (pd.concat(parts, axis=axis) for axis, parts in enumerate(zip(*passive, strict=True)))
    links = Components(network, "links")
    size = links.static("p_nom")
    series = {"p_min": size * links.series("p_min_pu"), "p_max": size * links.series("p_max_pu")}
    series["cost_linear"] = links.series("marginal_cost")
    table: dict[str, Any] = {"name": names["links"], "from_bus": links.buses("bus0"), "to_bus": links.buses("bus1")}
    table |= {"efficiency": links.first("efficiency"), **{column: values[0] for column, values in series.items()}}
    tables = {
        "buses": {"name": list(load)},
        "bus_demand": load.loc[:, load.any()] if load.any(axis=None) else load,
        "lines": lines.reset_index(drop=True),
        "line_ratings": ratings if ratings.size else None,
        "links": table,
    }
    return tables, changes_of(names["links"], {column: values[0] for column, values in series.items()}, series)


def changes_of(names: list[str], own: dict[str, Any], series: dict[str, np.ndarray]) -> pd.DataFrame:
    """Rows of unit_periods, for where these series differ from the units' own values."""
    changed = {column: np.where(values == own[column], np.nan, values) for column, values in series.items()}
    period, unit = np.nonzero(~np.isnan(list(changed.values())).all(axis=0))
    columns = {column: values[period, unit] for column, values in changed.items()}
    return pd.DataFrame({"period": period + 1, "unit": np.array(names, dtype=object)[unit], **columns})


def _lines(branches: Components, names: list[str], impedance: np.ndarray) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rows of the table lines, and the ratings that change.

    PyPSA turns `v_ang_max` into a flow by the reactance, for transformers and for lines whose own carrier is AC.
    """
    reactance = branches.static("x_pu_eff")
    shift = branches.first("phase_shift") if branches.kind == "transformers" else np.zeros(len(names))
    limits = np.minimum(np.array([branches.static("s_nom") * branches.series("s_max_pu")] * 2), NO_LIMIT)
    has_angle = reactance != 0
    if branches.kind == "lines":
        has_angle &= (branches.table["carrier"] == "AC").to_numpy()
    widest = np.where(has_angle, np.fmin(branches.static("v_ang_max"), np.inf), np.inf)
    by_angle = np.radians([widest - shift, widest + shift]) / np.where(reactance == 0, 1.0, np.abs(reactance))
    limits = np.minimum(limits, np.where(reactance < 0, by_angle[::-1], by_angle)[:, None])

    forwards, backwards = limits.max(axis=1)
    table: dict[str, Any] = {"name": names, "from_bus": branches.buses("bus0"), "to_bus": branches.buses("bus1")}
    table |= {"reactance": BASE_MVA * impedance, "phase_shift": np.where(shift == 0, np.nan, shift), "limit": forwards}
    table["reverse_limit"] = np.where(backwards == forwards, np.nan, backwards)
    ratings = pd.DataFrame(
        np.divide(limits[0], forwards, out=np.ones(limits[0].shape), where=forwards > 0), columns=names
    )
    return pd.DataFrame(table), ratings.loc[:, (ratings != 1).any()]
