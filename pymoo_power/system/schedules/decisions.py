"""A schedule's decisions as arrays, to cut periods out of and to put periods into."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..power_system import PowerSystem
from .schedule import Schedule


@dataclass(frozen=True)
class Decisions:
    """The arguments of a `Schedule`. Each has a row for each period."""

    power: np.ndarray
    on: np.ndarray
    discharge: np.ndarray
    spill: np.ndarray
    level: np.ndarray
    link_flow: np.ndarray
    reserves_held: np.ndarray

    @classmethod
    def of(cls, schedule: Schedule) -> "Decisions":
        release = schedule.discharge[list(schedule.system.cascade.names)]
        tables = schedule.power, schedule.on, release, schedule.spill, schedule.level, schedule.link_flow
        return cls(*(np.array(table) for table in (*tables, schedule.holdings.held)))

    @classmethod
    def joined(cls, parts: Sequence["Decisions"]) -> "Decisions":
        return cls(*(np.vstack(arrays) for arrays in zip(*(vars(part).values() for part in parts), strict=True)))

    def __getitem__(self, periods: slice) -> "Decisions":
        return Decisions(*(array[periods] for array in vars(self).values()))

    def __setitem__(self, periods: slice, part: "Decisions") -> None:
        for name, array in vars(self).items():
            array[periods] = getattr(part, name)

    def schedule(self, system: PowerSystem, **arguments: Any) -> Schedule:
        return Schedule(system, **vars(self), **arguments)
