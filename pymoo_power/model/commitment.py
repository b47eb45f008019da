"""What is decided once, whatever the dispatch: which thermal units are on, start and stop in each period.

This is the three-binary form of Knueven, Ostrowski and Watson (2020), for any period lengths.
"""

import numpy as np

from ..system import InfeasibleError, PowerSystem
from ..system.errors import amount
from ..system.schema import TIME_TOLERANCE, TOLERANCE
from .linear import Model


class Commitment:
    """The columns `on`, `start` and `stop`, periods by units. The features add their rules."""

    def __init__(self, model: Model, system: PowerSystem, always_on: bool) -> None:
        self.model, self.units, self.hours = model, system.units, system.periods.hours[:, None]
        units = self.units
        self.clock = np.cumsum(self.hours, axis=0) - self.hours  # at the start of each period
        self.was_on = units.initial_status > 0
        may_stop = (self.clock == 0) | (units.shutdown_output >= units.p_min - TOLERANCE)
        self.on = model.columns(*self._limits(system, always_on), integer=True)
        self.start = model.columns(0, np.ones(self.on.shape), integer=not always_on)
        self.stop = model.columns(0, may_stop, integer=not always_on)

    def since(self, lag: int) -> np.ndarray:
        """Hours between the starts of each period and of the one `lag` before it; infinite beyond the horizon."""
        source = np.arange(len(self.clock)) - lag
        inside = (source >= 0) & (source < len(source))
        return np.where(inside[:, None], np.abs(self.clock - self.clock[source % len(source)]), np.inf)

    def _limits(self, system: PowerSystem, always_on: bool) -> tuple[np.ndarray, np.ndarray]:
        """The bounds of `on`, from the initial state, outages and fixed states."""
        units, out = self.units, system.by_period.out
        wait = np.where(self.was_on, units.min_up, units.min_down) - np.abs(units.initial_status)
        locked = self.clock < wait - TIME_TOLERANCE
        lower = (locked & self.was_on) | units.must_run | system.by_period.fixed_on | (always_on & ~out)
        upper = ~(locked & ~self.was_on)
        lower[0] |= self.was_on & ~units.may_stop_at_once
        if (stuck := np.flatnonzero(lower[0] & ~upper[0])).size:
            raise InfeasibleError(
                f"period 1: {units.names[i]} must run, but min_down keeps it off for {amount(wait[i])} h more"
                for i in stuck
            )
        if (clashes := np.argwhere(lower & (out | ~upper))).size:
            raise InfeasibleError(f"period {t + 1}: {units.names[i]} must be both on and off" for t, i in clashes)
        return lower, upper & ~out


def switches_in(on: np.ndarray, was_on: np.ndarray) -> np.ndarray:
    """Mark with 1 where these states start a unit, and with -1 where they stop one."""
    return np.diff(on, axis=0, prepend=was_on[None].astype(np.int8))
