"""Thermal units in the tight three-binary form of Knueven, Ostrowski and Watson (2020), for any period lengths."""

import numpy as np

from ...system import InfeasibleError, PowerSystem
from ...system.errors import amount
from ...system.schema import TIME_TOLERANCE, TOLERANCE
from ..approximation import Graph
from ..linear import Model, shifted


class Thermal:
    """Columns `on`, `start`, `stop` and `power`, periods by units. The other features add their rules.

    `reach` is output plus reserve. Where nothing holds that back or no reserve is wanted, it is the column `power`.
    """

    def __init__(self, model: Model, system: PowerSystem, always_on: bool) -> None:
        self.model, self.units, self.hours = model, system.units, system.periods.hours[:, None]
        units, self.by_period = self.units, system.by_period
        self.clock = np.cumsum(self.hours, axis=0) - self.hours  # at the start of each period
        self.was_on = units.initial_status > 0
        self.start_cap = np.clip(units.startup_caps(system.n_periods), units.p_min, units.p_max)
        self.stop_cap = np.clip(units.ramp_shutdown, units.p_min, units.p_max)  # on reach
        self.stop_output = np.clip(units.shutdown_output, units.p_min, units.p_max)  # on power
        least = np.minimum(units.p_min, 0)
        self.widest_step = units.p_max - least
        may_stop = (self.clock == 0) | (units.shutdown_output >= units.p_min - TOLERANCE)
        self.on = model.columns(*self._commitment_limits(always_on), integer=True)
        self.start = model.columns(0, np.ones(self.on.shape), integer=not always_on)
        self.stop = model.columns(0, may_stop, integer=not always_on)
        self.power = model.columns(np.broadcast_to(least, self.on.shape), units.p_max)
        ramped = units.ramp_up * self.hours < self.widest_step
        ramped |= units.ramp_down_with_reserve & (units.ramp_down * self.hours.min() < self.widest_step)
        self.held_back = ramped | (np.minimum(self.start_cap, self.stop_cap) < units.p_max)
        wanted = self.held_back & units.gives_reserve & (system.periods.reserve[:, None] > 0)
        self.reach = np.where(wanted, model.columns(least, units.p_max, where=wanted), self.power)
        model.put(model.rows(lower=0, where=wanted), (1, self.reach), (-1, self.power))
        self.one_period_run = self.hours >= units.min_up - TIME_TOLERANCE

    def switches(self, on: np.ndarray) -> np.ndarray:
        """1 where this commitment starts a unit, and -1 where it stops one."""
        return np.diff(on, axis=0, prepend=self.was_on[None].astype(np.int8))

    def add_reach(self, rows: np.ndarray) -> None:
        """Add to each period's row the output that the fleet could reach."""
        has_full_reach = ~self.held_back & self.units.gives_reserve
        self.model.put(rows, (has_full_reach * self.by_period.p_max, self.on), (~has_full_reach, self.reach))

    def add_capacity(self, rows: np.ndarray) -> None:
        """Add an upper limit on that reach, in binaries alone."""
        p_max = self.by_period.p_max
        self.model.put(rows, (p_max, self.on))
        self.take_off_caps(rows, np.maximum(p_max - self.start_cap, 0), np.maximum(p_max - self.stop_cap, 0))

    def cap_segments(self, graph: Graph) -> None:
        """A cost segment above a start-up or shut-down cap is empty in that period."""
        period, unit = np.divmod(graph.segment_cell, self.on.shape[1])
        right = graph.left + graph.width
        at_start, at_stop = (
            np.clip(right - cap, 0, graph.width) for cap in (self.start_cap[period, unit], self.stop_output[unit])
        )
        self.take_off_caps(graph.segment_row, -at_start, -at_stop, (period, unit))

    def _commitment_limits(self, always_on: bool) -> tuple[np.ndarray, np.ndarray]:
        units = self.units
        wait = np.where(self.was_on, units.min_up, units.min_down) - np.abs(units.initial_status)
        locked = self.clock < wait - TIME_TOLERANCE
        out = self.by_period.out
        lower = (locked & self.was_on) | units.must_run | self.by_period.fixed_on | (always_on & ~out)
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

    def since(self, lag: int) -> np.ndarray:
        """Hours between the starts of each period and of the one `lag` before it; infinite beyond the horizon."""
        source = np.arange(len(self.clock)) - lag
        inside = (source >= 0) & (source < len(source))
        return np.where(inside[:, None], np.abs(self.clock - self.clock[source % len(source)]), np.inf)

    def take_off_caps(
        self,
        rows: np.ndarray,
        at_start: np.ndarray,
        at_stop: np.ndarray,
        cells: tuple = (...,),
        stop_first: bool = False,
    ) -> None:
        """Subtract `at_start` in a run's first period and `at_stop` in its last; in a run of one, only the larger."""
        first, second = (self.start, at_start), (shifted(self.stop, -1), at_stop)
        (a, of_a), (b, of_b) = (second, first) if stop_first else (first, second)
        rest = np.where(np.abs(of_b) > np.abs(of_a), of_b - of_a, 0)
        self.model.put(rows, (-of_a, a[cells]), (-np.where(self.one_period_run[cells], rest, of_b), b[cells]))
