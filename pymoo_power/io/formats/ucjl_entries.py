"""The objects of a UnitCommitment.jl file, read key by key. What is wrong is collected, in the file's own words."""

import json
import math
from typing import Any

import numpy as np

from ...system import Fault
from ...system.errors import suggestion


class Entry:
    """One object, such as a generator. A key that is null counts as absent."""

    def __init__(self, data: Any, place: str, name: str | None, faults: list[Fault], n_periods: int = 1) -> None:
        self.place, self.name, self.faults, self.n_periods = place, name, faults, n_periods
        if not isinstance(data, dict):
            self.fault("must be an object")
        self._data = {key: value for key, value in data.items() if value is not None} if isinstance(data, dict) else {}
        self._asked: set[str] = set()
        self._parts: list[Entry] = []

    def fault(self, message: str) -> None:
        self.faults.append(Fault(message, self.place, unit=self.name))

    def raw(self, key: str, default: Any = None) -> Any:
        self._asked.add(key)
        return self._data.get(key, default)

    def part(self, key: str) -> "Entry":
        self._parts.append(Entry(self.raw(key, {}), f"{self.place}, {key}", None, self.faults, self.n_periods))
        return self._parts[-1]

    def members(self, key: str) -> list["Entry"]:
        """List the members of an object that has one for each name, such as Generators."""
        group = self.part(key)
        members = [Entry(group.raw(name), group.place, name, self.faults, self.n_periods) for name in group._data]
        self._parts += members
        return members

    def text(self, key: str, default: str | None = None) -> str:
        value = self.raw(key, default)
        if not isinstance(value, str):
            self.fault(f"lacks {key}" if value is None else f"{key} must be text")
        return value if isinstance(value, str) else ""

    def names(self, key: str) -> list[str]:
        value = self.raw(key, [])
        if isinstance(value, list) and all(isinstance(name, str) for name in value):
            return value
        self.fault(f"{key} must be a list of names")
        return []

    def series(self, key: str, default: float | np.ndarray | None = None, gaps: bool = False) -> np.ndarray:
        """Read one number or a list, by period. Without a `default` the key is needed. With `gaps`, null is NaN."""
        value = self.raw(key)
        if value is None and default is not None:
            return np.full(self.n_periods, default, dtype=float)
        return self._by_period(key, value, gaps)

    def number(self, key: str, default: float | None = None) -> float:
        return self._constant(key, self.series(key, default))

    def numbers(self, key: str, default: list[float] | None = None) -> np.ndarray:
        """A list that is not by period, such as a curve's points."""
        values = self.raw(key, default)
        if not isinstance(values, list) or not values:
            self.fault(f"lacks {key}" if values is None else f"{key} must be a list of numbers")
            return np.zeros(1)
        return np.array([self._constant(key, self._by_period(key, value, False)) for value in values])

    def unknown_keys(self) -> list[tuple[Fault, bool]]:
        """List the keys that nothing has asked for, here and in the parts, and whether each seems misspelt."""
        found = []
        for key in self._data.keys() - self._asked:
            hint = suggestion(key, self._asked - self._data.keys())
            message = f"{key} is not a key of UnitCommitment.jl{hint or ' and is left out'}"
            found.append((Fault(message, self.place, unit=self.name if hint else None), bool(hint)))
        return sorted(found, key=str) + [each for part in self._parts for each in part.unknown_keys()]

    def _constant(self, key: str, values: np.ndarray) -> float:
        if np.ptp(values) > 0:
            self.fault(f"{key} changes over time, which can't be honoured")
        return float(values[0])

    def _by_period(self, key: str, value: Any, gaps: bool) -> np.ndarray:
        values = value if isinstance(value, list) else [value]
        odd = [v for v in values if not (isinstance(v, float | bool) and math.isfinite(v)) and not (gaps and v is None)]
        if value is None:
            self.fault(f"lacks {key}")
        elif odd:
            self.fault(f"{key}: {json.dumps(odd[0])[:40]} is not a finite number")
        elif isinstance(value, list) and len(value) != self.n_periods:
            self.fault(f"{key} has {len(value)} values for {self.n_periods} periods")
        else:
            return np.full(self.n_periods, np.array(values, dtype=float))
        return np.ones(self.n_periods)
