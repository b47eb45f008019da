"""Which tables name the units of which others."""

import re
from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from .schema import EMISSION_DATA

Tables = Mapping[str, pd.DataFrame]
NAMED = ("thermal", "hydro", "reservoirs", "trades", "storage")  # the tables with a row for each unit
AT_BUSES = (*NAMED, "renewables")  # the tables with the column bus
OWNERS = {  # tables with several rows for a unit, and the table of those units
    "zones": "thermal",
    "cost_curve": "thermal",
    "emission_curve": "thermal",
    "startup": "thermal",
    "fuels": "thermal",
    "discharge_curve": "hydro",
    "discharge_zones": "reservoirs",
}
BY_PERIOD_AND_UNIT = {  # tables with a column for each unit, and the tables of those units
    "inflow": ("reservoirs", "storage"),
    "availability": ("thermal", "trades", "storage"),
    "fuel_price": ("thermal",),
    "bus_demand": ("buses",),
    "line_ratings": ("lines",),
    "line_availability": ("lines", "links"),
    "reserve_demand": ("reserves",),
}


def names_in(tables: Tables, *plant_tables: str) -> list[str]:
    return [name for table in plant_tables if table in tables for name in tables[table]["name"]]


def renewable_names(tables: Tables) -> list[str]:
    return list(tables["renewables"]["unit"].unique()) if "renewables" in tables else []


def unit_names(tables: Tables) -> list[str]:
    return [*names_in(tables, *NAMED), *renewable_names(tables)]


def has_emission_data(tables: Tables) -> bool:
    given = ((name, column) for name, columns in EMISSION_DATA.items() for column in columns)
    return any(tables[name][column].notna().any() for name, column in given if column in tables.get(name, ()))


def owners_cells(tables: Tables, name: str, owner: str, column: str) -> np.ndarray:
    """For each row of the table `name`, this column of its unit in the table `owner`; NaN if there is none."""
    if owner not in tables or column not in tables[owner]:
        return np.full(len(tables[name]), np.nan)
    owners = zip(tables[owner]["name"].tolist(), tables[owner][column].tolist(), strict=True)
    cells = dict(reversed(list(owners)))  # of a name that is listed twice, the first
    return np.array([cells.get(unit, np.nan) for unit in tables[name]["unit"].tolist()], dtype=float)


def group_in(cell: str, known: Collection[str]) -> list[str]:
    """The names in a cap's `units`, such as "G1 + G2". Semicolons or commas may part them too."""
    for mark in ("", "+", ";", ",", "|"):
        names = [name.strip() for name in cell.split(mark)] if mark else [cell]
        if all(name in known for name in names):
            return names
    return [name.strip() for name in re.split(r"[+;,|]", cell) if name.strip()]
