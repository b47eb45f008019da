"""What a system and a demand-response programme share: checked tables that never change."""

import hashlib
import warnings
from collections.abc import Callable, Iterable, Mapping, Sized
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from . import schema
from .errors import Fault, InputError, suggestion
from .reading.frames import Frames, with_total_load
from .references import AT_BUSES, BY_PERIOD_AND_UNIT, OWNERS, names_in, unit_names
from .tables import clean_table

Check = Callable[[Mapping[str, pd.DataFrame]], Iterable[Fault]]


class TableSet:
    _SCHEMA: ClassVar[dict[str, schema.Table]]
    _tables: dict[str, pd.DataFrame]

    def _take(self, given: Mapping[str, Any], required: tuple[str, ...], check: Check) -> Frames:
        """Clean and check the tables, and raise all their faults at once. Returns what their labels have said."""
        unknown = [name for name in given if name not in self._SCHEMA]
        faults = [Fault(f"{name} is not a table{suggestion(name, self._SCHEMA)}") for name in unknown]
        tables, frames = {}, Frames(faults)
        present = {name: table for name, table in given.items() if not _is_absent(table)}
        if "bus_demand" in present and "demand" in self._SCHEMA:
            present["demand"] = with_total_load(present.get("demand"), present["bus_demand"])
        for name in self._SCHEMA:
            table = clean_table(name, frames.read(name, present[name]), faults) if name in present else pd.DataFrame()
            if "bus" in table and name in AT_BUSES and "buses" not in present:
                frames.remarks.append(Fault("is left out, since there is no table buses", name, column="bus"))
                table = table.drop(columns="bus")
            if len(table):
                tables[name] = table
            elif name == "thermal" and present.keys() & {*AT_BUSES} - {name}:
                tables[name] = pd.DataFrame({"name": pd.Series(dtype=object), "p_min": [], "p_max": []})
            elif name in required:
                faults.append(Fault("has no rows", name))
        if frames.units.faults():  # until the units of measure agree, no two numbers can be compared
            raise InputError(faults + frames.units.faults())
        if all(name in tables for name in required) and all(
            set(self._SCHEMA[name].required) <= set(table) for name, table in tables.items()
        ):
            at_fault = {(fault.table, fault.row) for fault in faults}
            cells = {(fault.table, fault.row, fault.column) for fault in faults}
            found = [f for f in check(tables) if not f.row or (f.table, f.row, f.column) not in cells]
            faults += [f for f in found if f.column or not f.row or (f.table, f.row) not in at_fault]
        if faults:
            raise InputError(faults)
        for remark in (*frames.remarks, *frames.units.remarks()):
            warnings.warn(str(remark), stacklevel=3)
        vars(self)["_tables"] = {name: _in_order(name, _settled(name, table), tables) for name, table in tables.items()}
        return frames

    def _unchecked_copy(self, changes: Mapping[str, pd.DataFrame | None]) -> Self:
        """A copy with other tables, which must be known to be sound. That is far quicker than checking them."""
        tables = {
            name: table for name in self._SCHEMA if (table := changes.get(name, self._tables.get(name))) is not None
        }
        tables |= {name: _in_order(name, tables[name], tables) for name in changes.keys() & tables.keys()}
        varied = object.__new__(type(self))
        vars(varied).update(self.__getstate__(), _tables=tables)
        return varied

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Copies of the tables that are present, by name."""
        return {name: table.copy() for name, table in self._tables.items()}

    @cached_property
    def fingerprint(self) -> str:
        """A digest of the tables, equal for equal data. The units' fuels are labels, and don't count."""
        digest = hashlib.sha256()
        for name, table in self._tables.items():
            table = table.drop(columns="fuel", errors="ignore") if name in schema.WITH_FUEL else table
            digest.update(repr((name, list(table), table.to_numpy(object).tolist())).encode())
        return digest.hexdigest()

    def __getattr__(self, name: str) -> Any:
        if name not in self._SCHEMA:
            raise AttributeError(f"{type(self).__name__} has no attribute {name}")
        return self._tables[name].copy() if name in self._tables else None

    def __dir__(self) -> list[str]:
        """With the tables, for tab completion."""
        return sorted({*super().__dir__(), *self._SCHEMA})

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"a {type(self).__name__} is immutable; make a varied copy with replace()")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def __deepcopy__(self, memo: dict[int, Any]) -> "TableSet":
        return self

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the cached arrays, which would come back writeable."""
        cached = {key for key in vars(self) if isinstance(getattr(type(self), key, None), cached_property)}
        return {key: value for key, value in vars(self).items() if key not in cached}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and self.fingerprint == other.fingerprint

    def __hash__(self) -> int:
        return hash(self.fingerprint)


def _is_absent(table: Any) -> bool:
    """Whether it is None or has no rows, whatever its headers."""
    if isinstance(table, dict):
        return all(is_list_like(column) and isinstance(column, Sized) and not len(column) for column in table.values())
    return table is None or (isinstance(table, list | pd.DataFrame) and not len(table))


def _settled(name: str, table: pd.DataFrame) -> pd.DataFrame:
    """In order of period, and without optional columns that hold nothing."""
    spec = schema.TABLES[name]
    if empty := [column for column in spec.optional if column in table and _holds_nothing(table[column].to_numpy())]:
        table = table.drop(columns=empty)
    if "period" in spec.required:
        table = table.assign(period=table["period"].to_numpy().astype(int))
        if not table["period"].is_monotonic_increasing:
            table = table.sort_values("period", kind="stable", ignore_index=True)
    return table


def _holds_nothing(cells: np.ndarray) -> bool:
    return bool(np.isnan(cells).all() if cells.dtype.kind == "f" else (cells == "").all())


def _in_order(name: str, table: pd.DataFrame, tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Rows and columns that refer to units follow the units' order, so that equal data compare equal."""
    if name in BY_PERIOD_AND_UNIT:
        named = names_in(tables, *BY_PERIOD_AND_UNIT[name])
        return table[["period", *(unit for unit in named if unit in table.columns[1:])]]
    if name == "unit_periods":
        return table.sort_values(["period", "unit"], ignore_index=True)
    if name == "scenarios":
        if "probability" in table:  # in every row, so that a window keeps it
            table = table.assign(probability=table.groupby("scenario")["probability"].transform("max"))
        place = pd.Index(tables[name]["scenario"].unique()).get_indexer(table["scenario"])
        return table.iloc[np.lexsort((table["period"], place))].reset_index(drop=True)
    if name == "reserve_offers":
        place = {unit: k for k, unit in enumerate(unit_names(tables))}
        order = np.lexsort((table["unit"].map(place), table["reserve"].map(names_in(tables, "reserves").index)))
        return table.iloc[order].reset_index(drop=True)
    if name not in (*OWNERS, "losses"):
        return table
    units = names_in(tables, "thermal", "hydro", "reservoirs")
    place = {unit: k for k, unit in enumerate([*units, *(("b0", "b00") if name == "losses" else ())])}
    places = [place.get(unit, -1) for unit in table["unit"].tolist()]
    table = table.iloc[np.lexsort((table.iloc[:, 1], places))].reset_index(drop=True)
    return _with_one_constant(table, units) if name == "losses" else table


def _with_one_constant(losses: pd.DataFrame, units: list[str]) -> pd.DataFrame:
    """The row b00 holds its sum under the first unit."""
    values, constant = losses[units].to_numpy(float, copy=True), losses["unit"].to_numpy() == "b00"
    total = np.nansum(values[constant])
    values[constant] = np.nan
    values[constant, 0] = total
    return pd.DataFrame({"unit": losses["unit"], **dict(zip(units, values.T, strict=True))})
