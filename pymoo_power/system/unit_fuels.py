"""What each unit runs on. That labels totals and plots, and no rule depends on it."""

import re
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .errors import InputError, listed, suggestion
from .references import Tables
from .schema import WITH_FUEL
from .tables import column_of

THERMAL = "Thermal"
KINDS = {"thermal": THERMAL, "hydro": "Hydro", "reservoirs": "Hydro", "renewables": "Renewable", "storage": "Storage"}
TRADES = {"shed": "Shed", "buy": "Bought", "sell": "Sold", "load": "Flexible load"}
RENEWABLES = {"Wind": "wind", "Solar": "solar|(?<![a-z])(?:sun|(?:rt)?pv|csp)(?![a-z])", "Hydro": "hydro(?!gen)"}


def fuels_of(tables: Tables, names: Sequence[str]) -> pd.Series:
    """Each unit's `fuel`; or else its kind, which for a renewable its name may tell."""
    fuel: dict[str, str] = {}
    for name in (name for name in WITH_FUEL if name in tables):
        table = tables[name]
        units = table["unit" if name == "renewables" else "name"]
        fuel |= {unit: _renewable_kind(unit) if name == "renewables" else KINDS[name] for unit in units.unique()}
        fuel |= {unit: stated for unit, stated in zip(units, table.get("fuel", ()), strict=False) if stated}
    if "trades" in tables:
        fuel |= zip(tables["trades"]["name"], tables["trades"]["kind"].str.lower().map(TRADES), strict=True)
    return pd.Series([fuel[name] for name in names], pd.Index(names, name="unit"), object, "fuel")


def _renewable_kind(name: str) -> str:
    return next((kind for kind, words in RENEWABLES.items() if re.search(words, name.lower())), KINDS["renewables"])


def repriced(tables: Tables, fuels: pd.Series, factors: Any) -> pd.DataFrame:
    """The table fuel_price, with these further factors. `fuels` has those of the thermal units."""
    if not isinstance(factors, Mapping):
        raise InputError('give a factor for each fuel or thermal unit, as in {"Gas": 1.3}')
    table = tables.get("fuel_price", tables["demand"][["period"]])
    columns: dict[str, np.ndarray] = {}
    for key, factor in factors.items():
        if not isinstance(factor, Real) and np.shape(factor) != (len(table),):
            raise InputError(f"the factor for {key} must be one number, or one for each of the {len(table)} periods")
        units = [key] if key in fuels.index else fuels.index[fuels.str.casefold() == str(key).casefold()]
        if not len(units):
            stated = listed(fuels[fuels != THERMAL].unique())
            hint = f"; the fuels are {stated}" if stated else "; the table thermal has no column fuel"
            hint = suggestion(str(key), [*fuels, *fuels.index]) or hint
            raise InputError(f"no thermal unit has the name or the fuel {key}{hint}")
        for unit in units:
            columns[unit] = columns.get(unit, column_of(table, unit, 1.0)) * np.asarray(factor)
    return pd.DataFrame({**table.to_dict("list"), **columns})
