"""What one column costs in each period once balance and capacity have prices, with or without penalties.

    balance:   sum of outputs = demand
    capacity:  sum of reach >= demand + reserve,    where reach is output plus reserve, or output if it gives none

A column that gives P earns the integral of (price - weight * P), and its reach R that of max(worth - weight * R, 0).
"""

import numpy as np

from ..jit import small, step
from ..layout import Fleet, ObjectiveCurves, Plan, record
from ..prices import offers_in
from ..rates import Record, hours_of
from .convex import add, begin, extend

SIGNAL = record("price worth weight")  # per hour


@small
def capacity_charge(signal: Record, reach: float) -> float:
    paid = min(reach, signal.worth / signal.weight) if signal.weight > 0.0 else reach
    return -paid * (signal.worth - 0.5 * signal.weight * paid) if signal.worth > 0.0 else 0.0


@step
def charge_for_reach(signal: Record, hours: float, above: float, top: float, bounds: tuple, out: np.ndarray) -> None:
    """As a function of an output within these bounds, if the reach is `above` that output, but at most `top`."""
    low, high = bounds
    begin(out, low, hours * capacity_charge(signal, min(low + above, top)))
    if signal.worth > 0.0:
        paid = min(top, signal.worth / signal.weight) if signal.weight > 0.0 else top
        extend(out, min(paid - above, high), hours * (signal.weight * above - signal.worth), hours * signal.weight)
    extend(out, high, 0.0, 0.0)


@small
def limits_of(fleet: Fleet, plan: Plan, i: int, t: int) -> tuple[float, float, float]:
    """The least and the most output, and the most reach, before any ramp."""
    if i >= fleet.n_thermal:
        return plan.low[i, t], plan.high[i, t], plan.high[i, t]
    if len(fleet.limits):
        return fleet.limits[i, t].low, fleet.limits[i, t].high, fleet.limits[i, t].max_output_plus_reserve
    return fleet.units[i].p_min, fleet.units[i].p_max, fleet.units[i].p_max


@step
def charge_for_output(
    fleet: Fleet, supply: ObjectiveCurves, i: int, t: int, signal: Record, scratch: np.ndarray, out: np.ndarray
) -> None:
    """Over the column's whole range. It includes the reach of one that gives no reserve."""
    unit, offers, hours = fleet.units[i], offers_in(supply, t), hours_of(fleet, t)
    own = out if unit.gives_reserve else scratch[0]
    begin(own, unit.p_min, hours * (offers.base[i] - unit.p_min * (signal.price - 0.5 * signal.weight * unit.p_min)))
    for k in range(unit.first_segment, unit.last_segment):
        segment = offers.segments[k]
        rise = (segment.rate_high - segment.rate_low) / max(segment.width, 1e-12)
        level = segment.rate_low - rise * segment.start - signal.price
        extend(own, segment.start + segment.width, hours * level, hours * (rise + signal.weight))
    if not unit.gives_reserve:
        charge_for_reach(signal, hours, 0.0, unit.p_max, (unit.p_min, unit.p_max), scratch[1])
        add(own, scratch[1], unit.p_min, unit.p_max, out)
