"""A batch of schedules, as users' terms see it."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .. import physics
from ..arrays import Parts
from ..errors import InputError

BY_UNIT = ("on", "starts", "stops", "power", "fuel_cost", "emissions")
TOTALS = ("cost", "emission")


class ScheduleBatch:
    """n schedules as read-only arrays. Those by unit are n by periods by units, in the order of `names`.

    `on`, `starts` and `stops` hold the numbers 0 and 1, so that they add up. Units that are not thermal are
    always on and have no fuel cost; of those, only imports have emissions.
    """

    def __init__(self, system: Parts, field: Callable[[str], Any]) -> None:
        self._system, self._field = system, field

    @property
    def on(self) -> np.ndarray:
        return self._field("on")

    @property
    def starts(self) -> np.ndarray:
        """1 in the first period of a run."""
        return self._field("starts")

    @property
    def stops(self) -> np.ndarray:
        """1 in the first period after a run."""
        return self._field("stops")

    @property
    def power(self) -> np.ndarray:
        """MW."""
        return self._field("power")

    @property
    def fuel_cost(self) -> np.ndarray:
        """Over the whole period, not per hour."""
        return self._field("fuel_cost")

    @property
    def emissions(self) -> np.ndarray:
        """Over the whole period, not per hour, and with that of a start."""
        return self._field("emissions")

    @property
    def cost(self) -> np.ndarray:
        """Each schedule's built-in cost, without users' costs."""
        return self._field("cost")

    @property
    def emission(self) -> np.ndarray:
        return self._field("emission")

    @property
    def hours(self) -> np.ndarray:
        """The length of each period."""
        return read_only(self._system.periods.hours)

    @property
    def names(self) -> tuple[str, ...]:
        return self._system.names


class Fields:
    """The arrays of a batch, each worked out when it is first asked for. `known` holds any that the caller has,
    and as `paid` what rewards, stores and water cost."""

    def __init__(self, system: Parts, on: np.ndarray, power: np.ndarray, **known: np.ndarray) -> None:
        self.system, self.size = system, len(power)
        self._arrays = {"on": np.asarray(on, dtype=float), "power": power, **known}

    def __call__(self, name: str) -> np.ndarray:
        if name.startswith("emission") and not self.system.has_emission:
            raise InputError(f"{name} needs emission data, but thermal has no emission_* columns")
        if name not in self._arrays:
            self._arrays[name] = self._worked_out(name)
        return read_only(self._arrays[name])

    def _worked_out(self, name: str) -> np.ndarray:
        system, units, on = self.system, self.system.units, self("on")
        n = len(units.names)
        if name == "emission":
            return self("emissions").sum(axis=(1, 2))
        if name == "emissions":
            return physics.emissions(system, on, self("power"))
        if name == "cost":
            start_ups = [physics.startup_costs(system, each[:, :n] > 0).sum() for each in on]
            shut_downs = self("stops")[..., :n].sum(axis=1) @ units.shutdown_cost
            running = self("fuel_cost").sum(axis=(1, 2)) + physics.pooled_costs(system, self("power")).sum(axis=(1, 2))
            return running + start_ups + shut_downs + self._arrays.get("paid", 0.0)
        values = np.zeros(on.shape)
        if name in ("starts", "stops"):
            initial = np.broadcast_to(units.initial_status > 0, (self.size, 1, n))
            change = np.diff(on[..., :n], axis=1, prepend=initial)
            values[..., :n] = change > 0 if name == "starts" else change < 0
        else:
            rate = physics.priced_fuel_rate(system, self("power")[..., :n])
            values[..., :n] = on[..., :n] * rate * system.periods.hours[:, None]
        return values


def read_only(array: np.ndarray) -> np.ndarray:
    view = array.view()
    view.flags.writeable = False
    return view
