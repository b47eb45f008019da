"""Tables from Python, read by the rules of files: usual headers, units of measure, and times as periods."""

from dataclasses import dataclass, field, replace
from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from .. import schema
from ..errors import Fault
from ..tables import as_text, column_of
from . import measures
from .clock import NO_YEAR
from .columns import converted, quantity_of, refuse_energy, summed_over_consumers
from .doubts import doubts
from .numerals import Cell
from .periods import UNEVEN, PeriodError, Timeline, among, are_times, numbers_periods, timeline
from .vocabulary import TOTALS, column_named, folded, split_measure


def demand_table(given: Any) -> Any:
    """One number, a list or a Series as a table. A Series keeps its times, and a name such as "Load (kW)"."""
    if isinstance(given, pd.DataFrame | dict):
        return given
    if not isinstance(given, pd.Series):
        return {"demand": np.atleast_1d(given)}
    is_header = column_named(str(given.name), ("demand",))[0] is not None
    series = given if has_times(given) else given.reset_index(drop=True)
    return series.to_frame(given.name if is_header else "demand")


def with_total_load(demand: Any, bus_demand: Any) -> Any:
    """The demand table, with the sum over the buses if it lacks the column demand, or from that alone if it is None."""
    frames = Frames()
    try:
        table = pd.DataFrame({} if demand is None else demand)
        loads = frames.read("bus_demand", bus_demand)
        loads = loads.sort_values("period", kind="stable") if "period" in loads else loads
        by_bus = loads.drop(columns="period", errors="ignore").to_numpy(float)
        total = np.nansum(by_bus, axis=1)  # an empty cell is a fault of bus_demand, not of the sum
    except (TypeError, ValueError, AttributeError):
        return demand  # the checks name what is wrong
    if any(column_named(str(header), ("demand",))[0] for header in table):
        return demand
    if demand is None:
        given = pd.DataFrame(bus_demand)
        table = given[[header for header in given if column_named(str(header), ("period",))[0]][:1]]
    if len(table) != len(total):
        return demand
    ranks = frames.read("bus_demand", table).get("period", pd.Series(range(len(table)))).rank(method="first")
    return table.assign(demand=total[ranks.fillna(1).to_numpy(int) - 1])


def has_times(given: Any) -> bool:
    """Whether it is a Series or a DataFrame with times as its index."""
    if not isinstance(given, pd.Series | pd.DataFrame) or pd.api.types.is_numeric_dtype(given.index):
        return False
    return isinstance(given.index, pd.DatetimeIndex) or are_times(_labels(given.index))


def times_of(given: Any) -> pd.DatetimeIndex | None:
    """The timestamps in the index of a Series, in order."""
    frames = Frames()
    if has_times(given):
        frames.read("demand", demand_table(given))
    return frames.times


def times_in_scenarios(given: Any) -> pd.DatetimeIndex | None:
    """The timestamps by which a table of scenarios names its periods, if it does."""
    if given is None:
        return None
    table = _with_our_headers("scenarios", pd.DataFrame(given))[0]
    labels = _labels(table.get("period", table.index))
    return timeline(labels).times if are_times(labels) else None


@dataclass
class Frames:
    """Reads the tables of one system or programme, demand first. A column under its own name is taken at its word."""

    faults: list[Fault] = field(default_factory=list)
    remarks: list[Fault] = field(default_factory=list)
    units: measures.StatedUnits = field(default_factory=measures.StatedUnits)
    demand: Timeline | None = None
    hours: np.ndarray = field(default_factory=lambda: np.ones(1))  # of the demand's periods

    @property
    def times(self) -> pd.DatetimeIndex | None:
        return None if self.demand is None else self.demand.times

    def read(self, name: str, given: Any) -> Any:
        """What can't be understood is left as it is, for the checks to name."""
        try:
            table = pd.DataFrame(given)
        except (TypeError, ValueError):
            return given
        if table.columns.has_duplicates or table.empty:
            return table
        if name == "demand" and {"period", "time"} <= set(table) and are_times(_labels(table["time"])):
            table = table.drop(columns="period")  # as save_case writes it
        own_names = list(table.columns)
        table, stated = _with_our_headers(name, table)
        if schema.TABLES[name].required[0] == "period":
            table = self._with_periods(name, table, stated.pop("period", ""))
        if name == "caps":
            table = self._with_spans(table)
        table = self._in_our_units(name, table, stated)
        if _are_numbers(table, [column for column in table if column in measures.DIMENSIONS]):
            self.faults += refuse_energy(name, table, stated, self.hours)
            self.hours = column_of(table, "hours", 1.0) if name == "demand" else self.hours
            ends_in_total = "name" in table and folded(as_text(table["name"].iloc[-1])) in TOTALS
            if stated or ends_in_total:
                self.remarks += doubts(name, table, [*own_names, *(column for column in stated if stated[column])])
            if name == "demand" and "consumer" in table:
                table, _, faults = summed_over_consumers(table)
                self.faults += faults
        return table

    def _with_periods(self, name: str, table: pd.DataFrame, measure: str) -> pd.DataFrame:
        if "period" not in table and "date" in table and not schema.TABLES[name].wide:
            table = table.rename(columns={"date": "period"})
        if "period" not in table and has_times(table):
            table = table.assign(period=table.index).reset_index(drop=True)
        dated = "date" in table and not schema.TABLES[name].wide
        sparse = name == "unit_periods"
        if "period" not in table:
            return table
        shifted = self.demand is not None and (self.demand.shift < 0 or (sparse and self.demand.shift))
        follows_demand = shifted or (self.demand is not None and self.demand.wrapped)
        if _count_upwards(table["period"], name == "demand") and not (measure or dated or follows_demand):
            return table
        labels, dates = _labels(table["period"]), _labels(table["date"]) if dated else None
        table = table.drop(columns=["period", *["date"] * dated])
        row_each = not {"unit", "consumer", "scenario"} & set(table)
        try:
            if sparse:
                line = among(self.demand, labels, dates, measure=measure)
            else:
                line = timeline(
                    labels, dates, measure=measure, row_each=row_each, like=self.demand, any_start=name == "demand"
                )
        except PeriodError as error:
            self.faults += [Fault(message, name, row + 1, "period") for row, message in error.problems.items()]
            return table
        table = table.assign(period=line.numbers)
        self.remarks += [Fault(line.remark, name, column="period")] if line.remark else []
        if name == "demand":
            self.demand = line
            return table if "hours" in table else self._with_hours(table, line)
        if self.demand is not None and line.differs_from(self.demand):
            self.faults.append(Fault("has other times than the demand table", name, column="period"))
        return table

    def _with_spans(self, caps: pd.DataFrame) -> pd.DataFrame:
        """The caps' periods as numbers from 1, and any list of units as text."""
        caps = caps.copy()
        for column in (column for column in schema.SPAN_COLUMNS if column in caps):
            try:
                caps[column] = among(self.demand, _labels(caps[column])).numbers
            except PeriodError as error:
                self.faults += [Fault(message, "caps", row + 1, column) for row, message in error.problems.items()]
                caps[column] = np.nan
        if "units" in caps:
            caps["units"] = [" + ".join(map(str, cell)) if is_list_like(cell) else cell for cell in caps["units"]]
        return caps

    def _with_hours(self, table: pd.DataFrame, line: Timeline) -> pd.DataFrame:
        self.faults += [Fault(f"{text}; {UNEVEN}", "demand", row + 1, "period") for row, text in line.uneven.items()]
        return table if line.lengths is None else table.assign(hours=line.lengths)

    def _in_our_units(self, name: str, table: pd.DataFrame, stated: dict[str, str]) -> pd.DataFrame:
        conversions = {}
        numbers = [column for column, dtype in table.dtypes.items() if isinstance(column, str) and dtype.kind in "fiub"]
        for column in numbers:
            quantity = quantity_of(name, column, table.get("quantity", ()))
            measure, place = stated.get(column, ""), Fault("", name, None, column)
            try:
                found = measures.conversion(quantity, measure)
            except ValueError as error:
                self.faults.append(replace(place, message=str(error)))
                continue
            self.units.add(quantity, measure, found, place)
            self.remarks += [replace(place, message=found.remark)] if found.remark else []
            if column in stated:
                conversions[column] = found
                table = table.assign(**{column: table[column] * found.factor})
        for column in (column for column, measure in stated.items() if measure and not _are_numbers(table, [column])):
            self.faults.append(Fault(f"is in {stated[column]}, so it must hold plain numbers", name, column=column))
        if not conversions or not _are_numbers(table, [c.per_mw_of for c in conversions.values() if c.per_mw_of]):
            return table
        table, assumed = converted(name, table, conversions)
        self.remarks += assumed
        return table


def _with_our_headers(name: str, table: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, str]]:
    """The table, and the unit of measure that the header of each renamed column stated."""
    spec = schema.TABLES[name]
    timed = spec.required[0] == "period"
    known = spec.columns + ("date",) * (timed and not spec.wide) + ("consumer",) * (name == "demand")
    renamed, stated = {}, dict[str, str]()
    for header in (header for header in table if isinstance(header, str) and header not in known):
        column, measure = column_named(header, known)
        if column == "hours" and folded(header) == "hours" and numbers_periods(_labels(table[header])):
            column = "hours" if "period" in table or "period" in stated or has_times(table) else "period"
        names_a_unit = spec.wide and not (timed and are_times(_labels(table[header])))
        names_a_unit &= name != "scenarios" or split_measure(header)[0].lower() not in spec.columns
        if column is not None and column not in table and column not in stated and not names_a_unit:
            renamed[header], stated[column] = column, measure
    return table.rename(columns=renamed) if renamed else table.copy(), stated


def _are_numbers(table: pd.DataFrame, columns: list[str]) -> bool:
    return all(column in table and table[column].dtype.kind in "fiub" for column in columns)


def _count_upwards(periods: pd.Series, must_start_at_1: bool) -> bool:
    """Plain period numbers, in order, need no reading. Nor do those with gaps, which the checks report."""
    if periods.dtype.kind not in "fiu":
        return False
    starts_well = periods.min() == 1 if must_start_at_1 else periods.min() >= 1
    return periods.isna().any() or (periods.is_monotonic_increasing and starts_well)


def _labels(cells: Any) -> list[Cell]:
    """As a file would spell them."""
    return [_label(cell) for cell in cells]


def _label(cell: Any) -> Cell:
    if isinstance(cell, pd.Period):
        return str(cell.start_time)
    if isinstance(cell, timedelta):
        return str(pd.Timestamp(NO_YEAR, 1, 1) + cell)
    return "" if cell is pd.NaT else as_text(cell)
