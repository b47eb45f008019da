"""Ramp limits, and the caps on output in the first and last period of a run."""

import numpy as np

from ...system.schema import TIME_TOLERANCE
from ..linear import SoftRows, shifted
from .thermal import Thermal


def add_start_and_stop_caps(thermal: Thermal) -> None:
    """Limit the output in a run's first and last period, and in those that ramps tie to them."""
    model, units = thermal.model, thermal.units
    at_start, at_stop = units.p_max - thermal.start_cap, units.p_max - thermal.stop_cap
    below_max = (1, thermal.power), (-units.p_max, thermal.on)
    reach_below_max = (1, thermal.reach), (-units.p_max, thermal.on)
    rising = model.put(model.rows(upper=0, where=thermal.held_back), *reach_below_max)
    thermal.take_off_caps(rising, -at_start, -at_stop)
    both = thermal.one_period_run & (at_start > 0) & (at_stop > 0)
    other = model.put(model.rows(upper=0, where=both), *reach_below_max)
    thermal.take_off_caps(other, -at_start, -at_stop, stop_first=True)
    at_stop = units.p_max - thermal.stop_output
    slow = ~thermal.one_period_run & (at_stop > units.ramp_down * thermal.hours.min())
    falling = model.put(model.rows(upper=0, where=slow | (thermal.stop_output < thermal.stop_cap)), *below_max)
    thermal.take_off_caps(falling, -at_start, -at_stop)
    both = thermal.one_period_run & (at_start > 0) & (thermal.stop_output < thermal.stop_cap)
    thermal.take_off_caps(model.put(model.rows(upper=0, where=both), *below_max), -at_start, -at_stop, stop_first=True)
    ends, up, down = thermal.clock + thermal.hours, np.minimum(units.ramp_up, 1e15), np.minimum(units.ramp_down, 1e15)
    for lag in range(1, len(thermal.on)):
        ramped, run = np.full((2, *thermal.hours.shape), 1e15)
        ramped[lag:], run[lag:] = ends[lag:] - ends[:-lag], ends[lag:] - thermal.clock[:-lag]
        after_start = np.maximum(np.roll(at_start, lag, axis=0) - up * ramped, 0) * (
            run < units.min_up - TIME_TOLERANCE
        )
        ramped, run = np.roll(ramped, -lag), np.roll(run, -lag)
        before_stop = np.maximum(at_stop - down * ramped, 0) * (run < units.min_up - TIME_TOLERANCE)
        if not (after_start.any() or before_stop.any()):
            break
        model.put(rising, (after_start, shifted(thermal.start, lag)))
        model.put(falling, (before_stop, shifted(thermal.stop, -lag - 1)))


def add_start_and_stop_floors(thermal: Thermal) -> None:
    """Require the least output of a run's first period, and of its last."""
    model, units = thermal.model, thermal.units
    for floor, switch in ((units.startup_min, thermal.start), (units.shutdown_min, shifted(thermal.stop, -1))):
        raised = np.maximum(floor - units.p_min, 0)
        rows = model.rows(lower=0, where=np.broadcast_to(raised > 0, thermal.on.shape))
        model.put(rows, (1, thermal.power), (-units.p_min, thermal.on), (-raised, switch))


def add_ramps(thermal: Thermal) -> None:
    """Limit the steps of a running unit: reach(t) - power(t-1) <= up, and power(t-1) - power(t) <= down."""
    model, units = thermal.model, thermal.units
    p_min, span = units.p_min, units.p_max - units.p_min
    up, down = (np.minimum(ramp * thermal.hours, thermal.widest_step) for ramp in (units.ramp_up, units.ramp_down))
    later = np.arange(len(thermal.on))[:, None] > 0
    since_before = (-p_min, thermal.on), (-1, shifted(thermal.power, 1)), (p_min, shifted(thermal.on, 1))
    rows = model.put(model.rows(upper=0, where=later & (up < span)), (1, thermal.reach), *since_before)
    model.put(rows, (-up, thermal.on), (up + p_min - thermal.start_cap, thermal.start))
    falls_from = np.where(units.ramp_down_with_reserve, thermal.reach, thermal.power)
    last = np.where(units.ramp_down_with_reserve, thermal.stop_cap, thermal.stop_output)
    rows = model.put(model.rows(lower=0, where=later & (down < span)), (1, thermal.power), (-1, shifted(falls_from, 1)))
    model.put(rows, (-p_min, thermal.on), (p_min, shifted(thermal.on, 1)))
    model.put(rows, (down, thermal.on), (-down, thermal.start), (last - p_min, thermal.stop))

    given, initial = thermal.was_on & ~np.isnan(units.p_initial), np.nan_to_num(units.p_initial)
    rows = model.rows(upper=0, where=given & (initial + up[:1] < units.p_max))
    model.put(rows, (1, thermal.reach[0]), (-initial - up[0], thermal.on[0]))
    floor = model.rows(lower=0, where=given & (initial - down[:1] > p_min))
    model.put(floor, (1, thermal.power[0]), (down[0] - initial, thermal.on[0]))
    message = "its nearest allowed output is {amount} MW beyond the ramp from p_initial"
    model.soft += [SoftRows(each, units.names, message, weight=1e6) for each in (rows, floor)]
