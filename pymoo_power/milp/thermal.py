"""Thermal units in the tight three-binary form of Knueven, Ostrowski and Watson (2020), for any period lengths."""

import numpy as np

from ..system import InfeasibleError, PowerSystem
from ..system.errors import amount
from ..system.schema import TIME_TOLERANCE
from .approximation import Graph
from .model import Model, SoftRows, shifted


class Thermal:
    """Columns `on`, `start`, `stop` and `power`, periods by units, under every rule that ties one unit's periods."""

    def __init__(self, model: Model, system: PowerSystem, always_on: bool) -> None:
        self.model, self.units, self.hours = model, system.units, system.periods.hours[:, None]
        units = self.units
        self.clock = np.cumsum(self.hours, axis=0) - self.hours  # at the start of each period
        self.was_on = units.initial_status > 0
        self.start_cap = np.clip(units.ramp_startup, units.p_min, units.p_max)
        self.stop_cap = np.clip(units.ramp_shutdown, units.p_min, units.p_max)
        self.on = model.columns(*self._commitment_limits(always_on), integer=True)
        self.start = model.columns(0, np.ones(self.on.shape), integer=not always_on)
        self.stop = model.columns(0, np.ones(self.on.shape), integer=not always_on)
        self.power = model.columns(np.zeros(self.on.shape), units.p_max)
        ramped = units.ramp_up * self.hours < units.p_max
        self.held_back = ramped | (np.minimum(self.start_cap, self.stop_cap) < units.p_max)
        wanted = self.held_back & (system.periods.reserve[:, None] > 0)
        self.spare = model.columns(0, units.p_max - units.p_min, where=wanted)
        self._one_period_run = self.hours >= units.min_up - TIME_TOLERANCE
        self._link_periods()

    def add_reach(self, rows: np.ndarray) -> None:
        """Add to each period's row the output that the fleet could reach."""
        capacity = np.where(self.held_back, 0, self.units.p_max)
        self.model.put(rows, (capacity, self.on), (self.held_back, self.power), (1, self.spare))

    def add_capacity(self, rows: np.ndarray) -> None:
        """Add an upper limit on that reach, in binaries alone."""
        self.model.put(rows, (self.units.p_max, self.on))
        self._take_off_caps(rows, self.units.p_max - self.start_cap, self.units.p_max - self.stop_cap)

    def _link_periods(self) -> None:
        model, before = self.model, np.zeros(self.on.shape)
        before[0] = self.was_on
        model.put(model.rows(before, before), (1, self.on), (-1, shifted(self.on, 1)), (-1, self.start), (1, self.stop))
        for change, least, sign, limit in (
            (self.start, self.units.min_up, -1, 0),
            (self.stop, self.units.min_down, 1, 1),
        ):
            rows = model.put(model.rows(upper=np.full(self.on.shape, limit)), (sign, self.on), (1, change))
            for lag in range(1, len(self.on)):
                recent = self._since(lag) < least - TIME_TOLERANCE
                if not recent.any():
                    break
                model.put(rows, (recent, shifted(change, lag)))
        self._caps()
        self._ramps()

    def cap_segments(self, graph: Graph) -> None:
        """A cost segment above a start-up or shut-down cap is empty in that period."""
        period, unit = np.divmod(graph.segment_cell, self.on.shape[1])
        right = graph.left + graph.width
        at_start, at_stop = (np.clip(right - cap[unit], 0, graph.width) for cap in (self.start_cap, self.stop_cap))
        self._take_off_caps(graph.segment_row, -at_start, -at_stop, (period, unit))

    def price_starts(self) -> None:
        """Every start costs the coldest tier, less a refund if it is matched with a recent stop."""
        model, units = self.model, self.units
        after = np.full((len(units.names), max(map(len, units.tiers))), np.inf)
        cost = np.zeros(after.shape)
        for i, tiers in enumerate(units.tiers):
            after[i, : len(tiers)], cost[i] = tiers[:, 0], tiers[-1, 1]
            # A matching may pick an earlier stop than the last, so it can't price tiers that get cheaper.
            cost[i, : len(tiers)] = np.minimum.accumulate(tiers[::-1, 1])[::-1]
        model.cost[self.start] = cost[:, -1]

        def refund(hours_off: np.ndarray) -> np.ndarray:
            tier = (hours_off[..., None] + TIME_TOLERANCE >= after[:, 1:]).sum(axis=-1)
            return cost[:, -1] - cost[np.arange(len(cost)), tier]

        tiered = np.broadcast_to(cost[:, 0] < cost[:, -1], self.on.shape)
        starts = model.put(model.rows(upper=0, where=tiered), (-1, self.start))
        stops = model.put(model.rows(upper=0, where=tiered), (-1, self.stop))
        saved = refund(self.clock + np.where(self.was_on, np.inf, -units.initial_status))
        first = model.columns(0, 1, -saved, where=tiered & ~self.was_on & (saved > 0))
        model.put(starts, (1, first))
        model.put(model.rows(upper=1, where=tiered[0] & ~self.was_on), (1, first))
        for lag in range(1, len(self.on)):
            hours_off = self._since(lag)
            saved = refund(hours_off) * np.isfinite(hours_off)
            if not saved.any():
                break
            match = model.columns(0, 1, -saved, where=(saved > 0) & (hours_off >= units.min_down - TIME_TOLERANCE))
            model.put(starts, (1, match))
            model.put(shifted(stops, lag), (1, match))

    def _commitment_limits(self, always_on: bool) -> tuple[np.ndarray, np.ndarray]:
        units = self.units
        wait = np.where(self.was_on, units.min_up, units.min_down) - np.abs(units.initial_status)
        locked = self.clock < wait - TIME_TOLERANCE
        lower, upper = (locked & self.was_on) | units.must_run | always_on, ~(locked & ~self.was_on)
        lower[0] |= self.was_on & ~units.may_stop_at_once
        if (stuck := np.flatnonzero(lower[0] & ~upper[0])).size:
            raise InfeasibleError(
                f"period 1: {units.names[i]} must run, but min_down keeps it off for {amount(wait[i])} h more"
                for i in stuck
            )
        return lower, upper

    def _since(self, lag: int) -> np.ndarray:
        """Hours between the starts of each period and of the one `lag` before it; infinite beyond the horizon."""
        source = np.arange(len(self.clock)) - lag
        inside = (source >= 0) & (source < len(source))
        return np.where(inside[:, None], np.abs(self.clock - self.clock[source % len(source)]), np.inf)

    def _take_off_caps(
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
        self.model.put(rows, (-of_a, a[cells]), (-np.where(self._one_period_run[cells], rest, of_b), b[cells]))

    def _caps(self) -> None:
        """Start-up and shut-down caps, and the ramps that lead away from and up to them."""
        model, units = self.model, self.units
        at_start, at_stop = units.p_max - self.start_cap, units.p_max - self.stop_cap
        below_max = (1, self.power), (-units.p_max, self.on)
        rising = model.put(model.rows(upper=0, where=self.held_back), *below_max, (1, self.spare))
        self._take_off_caps(rising, -at_start, -at_stop)
        both = self._one_period_run & (at_start > 0) & (at_stop > 0)
        other = model.put(model.rows(upper=0, where=both), *below_max, (1, self.spare))
        self._take_off_caps(other, -at_start, -at_stop, stop_first=True)
        slow = ~self._one_period_run & (at_stop > units.ramp_down * self.hours.min())
        falling = model.put(model.rows(upper=0, where=slow), *below_max)
        self._take_off_caps(falling, -at_start, -at_stop)
        ends, up, down = self.clock + self.hours, np.minimum(units.ramp_up, 1e15), np.minimum(units.ramp_down, 1e15)
        for lag in range(1, len(self.on)):
            ramped, run = np.full((2, *self.hours.shape), 1e15)
            ramped[lag:], run[lag:] = ends[lag:] - ends[:-lag], ends[lag:] - self.clock[:-lag]
            after_start = np.maximum(at_start - up * ramped, 0) * (run < units.min_up - TIME_TOLERANCE)
            ramped, run = np.roll(ramped, -lag), np.roll(run, -lag)
            before_stop = np.maximum(at_stop - down * ramped, 0) * (run < units.min_up - TIME_TOLERANCE)
            if not (after_start.any() or before_stop.any()):
                break
            model.put(rising, (after_start, shifted(self.start, lag)))
            model.put(falling, (before_stop, shifted(self.stop, -lag - 1)))

    def _ramps(self) -> None:
        model, units = self.model, self.units
        p_min, span = units.p_min, units.p_max - units.p_min
        up, down = (np.minimum(ramp * self.hours, units.p_max) for ramp in (units.ramp_up, units.ramp_down))
        later = np.arange(len(self.on))[:, None] > 0
        rise = (1, self.power), (-p_min, self.on), (-1, shifted(self.power, 1)), (p_min, shifted(self.on, 1))
        rows = model.put(model.rows(upper=0, where=later & (up < span)), *rise, (1, self.spare))
        model.put(rows, (-up, self.on), (up + p_min - self.start_cap, self.start))
        rows = model.put(model.rows(lower=0, where=later & (down < span)), *rise)
        model.put(rows, (down, self.on), (-down, self.start), (self.stop_cap - p_min, self.stop))

        given, initial = self.was_on & ~np.isnan(units.p_initial), np.nan_to_num(units.p_initial)
        rows = model.rows(upper=0, where=given & (initial + up[:1] < units.p_max))
        model.put(rows, (1, self.power[0]), (1, self.spare[0]), (-initial - up[0], self.on[0]))
        floor = model.rows(lower=0, where=given & (initial - down[:1] > p_min))
        model.put(floor, (1, self.power[0]), (down[0] - initial, self.on[0]))
        message = "its nearest allowed output is {amount} MW beyond the ramp from p_initial"
        model.soft += [SoftRows(each, units.names, message, weight=1e6) for each in (rows, floor)]
