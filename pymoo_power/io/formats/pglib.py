"""Fleets in the JSON format of Power Grid Lib, Unit Commitment."""

import json
import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...system import Fault, InputError, PowerSystem, schema
from ...system.errors import amount, suggestion

TOP_KEYS = ("time_periods", "demand", "reserves", "thermal_generators", "renewable_generators")
THERMAL_KEYS = {
    "power_output_minimum": "p_min",
    "power_output_maximum": "p_max",
    "ramp_up_limit": "ramp_up",
    "ramp_down_limit": "ramp_down",
    "ramp_startup_limit": "ramp_startup",
    "ramp_shutdown_limit": "ramp_shutdown",
    "power_output_t0": "p_initial",
    "time_up_minimum": "min_up",
    "time_down_minimum": "min_down",
    "must_run": "must_run",
}
STATE_KEYS = ("unit_on_t0", "time_up_t0", "time_down_t0")
UNIT_KEYS = (*THERMAL_KEYS, *STATE_KEYS, "piecewise_production", "startup")
RANGE_KEYS = ("power_output_minimum", "power_output_maximum")
KEY_OF = {column: key for key, column in THERMAL_KEYS.items()} | {
    "reserve": "reserves",
    "power": "mw",
    "hours_off": "lag",
}
PART_OF = {"cost_curve": "piecewise_production", "startup": "startup"}
NOTES = "Read from pglib-uc JSON. Each start-up and shut-down cap is at most p_min plus one hour's ramp."


def read_pglib(data: Any, label: str, title: str, remarks: list[Fault]) -> PowerSystem:
    reader = _Reader(label, remarks)
    tables = reader.tables(data)
    try:
        system = PowerSystem(**tables, problem="unit_commitment", title=title, source=label, notes=NOTES)
    except InputError as error:
        if reader.incomplete:
            raise InputError(reader.faults) from None
        raise InputError([*reader.faults, *(_in_file(fault, label) for fault in error.faults)]) from None
    if reader.faults:
        raise InputError(reader.faults)
    return system


def _in_file(fault: Fault, label: str) -> Fault:
    """A fault of a table, in the file's own words."""
    period = f"period {fault.row}" if fault.table == "demand" and fault.row else None
    key = KEY_OF.get(fault.column or "", fault.column)
    place = ", ".join(filter(None, (label, PART_OF.get(fault.table or ""), key, period)))
    return replace(fault, table=place, row=None, column=None)


class _Reader:
    """Builds the tables and collects what is wrong with the file's shape."""

    def __init__(self, label: str, remarks: list[Fault]) -> None:
        self.label, self.remarks, self._unknown = label, remarks, set[str]()
        self.faults: list[Fault] = []
        self.incomplete = False  # something is left out, so the tables' own faults would mislead

    def tables(self, data: Any) -> dict[str, Any]:
        if not isinstance(data, dict) or not set(data) & set(TOP_KEYS):
            raise InputError(Fault(f"is not a pglib-uc case, which has the keys {', '.join(TOP_KEYS)}", self.label))
        if not self._has(data, ("time_periods", "demand", "thermal_generators"), TOP_KEYS):
            raise InputError(self.faults)
        periods = data["time_periods"]
        if not isinstance(periods, float) or not periods.is_integer() or not 1 <= periods <= schema.MAX_PERIODS:
            wanted = f"a whole number from 1 to the limit of {schema.MAX_PERIODS:,}"
            raise InputError(Fault(f"time_periods must be {wanted}, not {json.dumps(periods)[:40]}", self.label))
        n = int(periods)
        demand = {"demand": self._series(data, "demand", n)}
        if "reserves" in data:
            demand["reserve"] = self._series(data, "reserves", n)
        renewables = self._renewables(self._generators(data, "renewable_generators", RANGE_KEYS), n)
        thermal = self._thermal(self._generators(data, "thermal_generators", UNIT_KEYS))
        return {"demand": demand, "renewables": renewables, **thermal}

    def _thermal(self, units: dict[str, Any]) -> dict[str, Any]:
        keys = (*THERMAL_KEYS, *STATE_KEYS)
        rows = [[self._number(unit[key], key, name) for key in keys] for name, unit in units.items()]
        table = pd.DataFrame(rows, columns=keys, dtype=float).rename(columns=THERMAL_KEYS).assign(name=list(units))
        on, up, down = (table.pop(key) for key in STATE_KEYS)
        sound = ((on == 1) & (up > 0) & (down == 0)) | ((on == 0) & (down > 0) & (up == 0))
        for row in np.flatnonzero(~sound & (on + up + down).notna()):
            state = ", ".join(f"{key} {amount(v[row])}" for key, v in zip(STATE_KEYS, (on, up, down), strict=True))
            self.faults.append(
                Fault(f"the initial state contradicts itself: {state}", self.label, unit=table.name[row])
            )
        table["initial_status"] = (up - down).where(sound)
        # The format ramps output above the minimum, with an off unit at zero.
        table["ramp_startup"] = np.minimum(table["ramp_startup"], table["p_min"] + table["ramp_up"].clip(lower=0))
        table["ramp_shutdown"] = np.minimum(table["ramp_shutdown"], table["p_min"] + table["ramp_down"].clip(lower=0))
        curve = pd.DataFrame(self._points(units, "piecewise_production", "mw"), columns=["unit", "power", "cost"])
        startup = pd.DataFrame(self._points(units, "startup", "lag"), columns=["unit", "hours_off", "cost"])
        return {"thermal": table, "cost_curve": curve, "startup": startup}

    def _renewables(self, units: dict[str, Any], n: int) -> dict[str, Any] | None:
        if not units:
            return None
        low, high = ([v for name in units for v in self._series(units[name], key, n, name)] for key in RANGE_KEYS)
        if self.incomplete:
            return None
        periods, names = np.tile(np.arange(1, n + 1), len(units)), [name for name in units for _ in range(n)]
        return {"period": periods, "unit": names, "p_min": low, "p_max": high}

    def _generators(self, data: dict[str, Any], key: str, keys: tuple[str, ...]) -> dict[str, Any]:
        units = data.get(key, {})
        if not isinstance(units, dict):
            self._fault(f"{key} must be an object with a member for each unit")
            return {}
        return {name: unit for name, unit in units.items() if self._has(unit, keys, (*keys, "name"), name)}

    def _points(self, units: dict[str, Any], key: str, first: str) -> list[tuple[str, float, float]]:
        rows = []
        for name, unit in units.items():
            if not isinstance(unit[key], list):
                self._fault(f"{key} must be a list", name)
                continue
            for point in unit[key]:
                if self._has(point, (first, "cost"), (first, "cost"), name):
                    rows.append((name, self._number(point[first], key, name), self._number(point["cost"], key, name)))
        return rows

    def _series(self, owner: dict[str, Any], key: str, n: int, unit: str | None = None) -> list[float]:
        if isinstance(owner[key], list) and len(owner[key]) == n:
            return [self._number(value, key, unit) for value in owner[key]]
        self._fault(f"{key} must be a list of {n} numbers, one for each period", unit)
        return []

    def _number(self, value: Any, key: str, unit: str | None) -> float:
        if isinstance(value, float | bool) and math.isfinite(value):
            return float(value)
        self._fault(f"{key}: {json.dumps(value)[:40]} is not a finite number", unit)
        return np.nan

    def _has(self, member: Any, required: tuple[str, ...], known: tuple[str, ...], unit: str | None = None) -> bool:
        if not isinstance(member, dict):
            self._fault(f"needs an object with the keys {', '.join(required)}", unit)
            return False
        for key in member:
            if key not in known and key not in self._unknown and len(self._unknown) < 1000:
                self._unknown.add(key)
                if hint := suggestion(key, set(known) - set(member)):
                    self.faults.append(Fault(f"{key} is not a key of pglib-uc{hint}", self.label, unit=unit))
                else:
                    self.remarks.append(Fault(f"{key} is not a key of pglib-uc and is left out", self.label))
        if missing := [key for key in required if key not in member]:
            self._fault(f"lacks {', '.join(missing)}", unit)
        return not missing

    def _fault(self, message: str, unit: str | None = None) -> None:
        self.incomplete = True
        self.faults.append(Fault(message, self.label, unit=unit))
