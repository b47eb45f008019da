"""A fleet that is several copies of a smaller one. If that has a schedule, each copy can follow it."""

import math
from typing import NamedTuple

import numpy as np

from . import variation
from .power_system import PowerSystem
from .schedules.schedule import Schedule

PRICED = ("cost_", "valve_", "emission_", "shutdown_cost", "startup_emission")


class OneCopy(NamedTuple):
    system: PowerSystem  # with its share of demand, reserve, renewables, trades and stores
    copies: int
    original: np.ndarray  # for each unit of the whole fleet, the one that it copies

    def schedule_of(self, whole: PowerSystem, schedule: Schedule) -> Schedule:
        n = len(self.system.units.names)
        power = np.hstack([schedule.thermal_power[:, self.original], self.copies * schedule.power.to_numpy()[:, n:]])
        on = np.hstack([schedule.thermal_on[:, self.original], schedule.on.to_numpy()[:, n:]])
        return Schedule(whole, power, on, level=self.copies * schedule.level.to_numpy(), problem=schedule.problem)


def one_copy(system: PowerSystem) -> OneCopy | None:
    """Find the smaller fleet that this one repeats, or None. Units are compared by their rules, not their costs."""
    if system.hydro_names or system.grid or system.loss_formula or system.limits_on_sums:
        return None
    units, by_period = system.units, system.by_period
    own = [
        values for name, values in vars(units).items() if isinstance(values, np.ndarray) and not name.startswith(PRICED)
    ]
    rules = np.vstack([*own, by_period.p_min, by_period.p_max, by_period.out, by_period.fixed_on]).T
    groups: dict[bytes, list[int]] = {}
    for i, zones in enumerate(units.zones):
        groups.setdefault(rules[i].tobytes() + zones.tobytes(), []).append(i)
    if (copies := math.gcd(*map(len, groups.values()))) == 1:
        return None
    original = np.empty(len(units.names), dtype=int)
    for group in groups.values():
        original[group] = np.repeat(group[::copies], copies)
    kept, original = np.unique(original, return_inverse=True)
    tables = system.tables | variation.only_units(system.tables, [units.names[i] for i in kept])
    return OneCopy(system.replace(**tables | variation.scaled(tables, 1 / copies)), copies, original)
