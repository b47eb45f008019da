"""Dispatch of one period at equal incremental cost, within each column's bounds.

It finds the price p at which the sum of clip(Q_i(p), low_i, high_i) equals demand, where Q_i is unit i's supply curve:
first the two neighbouring price levels around p, by doubling and bisection, and then the point between them.
"""

import numpy as np

from ..jit import small, step
from ..layout import Fleet, ObjectiveCurves, PeriodCurves, Workspace
from ..prices import offers_in
from ..rates import clip

CHEAP_OUTPUTS, DEAR_OUTPUTS = range(2)  # rows of scratch space: the offers in the price states below and above demand


@small
def _offer(fleet: Fleet, offers: PeriodCurves, work: Workspace, state: int, out: np.ndarray) -> float:
    """Total output in a price state: twice the level, plus one once its flat segments are full.

    `out` receives the outputs before they are clipped to their bounds.
    """
    level, after, total = state >> 1, state & 1, 0.0
    for i in range(len(out)):
        unit, power = fleet.units[i], work.low[i]
        if work.high[i] > power:
            power = unit.p_min
            for k in range(unit.first_segment, unit.last_segment):
                segment = offers.segments[k]
                if level + after > segment.level_high or segment.level_low < level == segment.level_high:
                    power = segment.start + segment.width
                    continue
                if level > segment.level_low:
                    rise = offers.levels[level] - segment.rate_low
                    power += segment.width * rise / (segment.rate_high - segment.rate_low)
                break
        out[i] = power
        total += clip(power, work.low[i], work.high[i])
    return total


@step
def dispatch_by_merit(fleet: Fleet, supply: ObjectiveCurves, work: Workspace, t: int, demand: float, guess: int) -> int:
    """Set period `t`'s outputs, searching the price states outwards from `guess`. Returns the state found."""
    offers = offers_in(supply, t)
    below, above, stride = -1, 2 * len(offers.levels), 1
    state, least, most = min(max(guess, 0), above - 1), 0.0, 0.0
    power, cheap, dear = work.power[t], work.scratch[CHEAP_OUTPUTS], work.scratch[DEAR_OUTPUTS]
    while above - below > 1:
        total = _offer(fleet, offers, work, state, power)
        kept = cheap if total < demand else dear
        for i in range(len(power)):
            kept[i] = power[i]
        if total < demand:
            below, least, state = state, total, state + stride
        else:
            above, most, state = state, total, state - stride
        stride *= 2
        if not below < state < above:
            state, stride = (below + above) // 2, len(offers.levels) * 2
    if below < 0 or above == 2 * len(offers.levels):
        for i in range(len(power)):
            power[i] = work.low[i] if below < 0 else work.high[i]
        return max(below, 0)

    # Between the two states each output is linear until a bound stops it.
    left, right = 0.0, 1.0
    for attempt in range(60):
        share = 0.5 if attempt % 3 == 2 else (demand - least) / (most - least)
        share, total = left + (right - left) * share, 0.0
        for i in range(len(power)):
            power[i] = clip(cheap[i] + share * (dear[i] - cheap[i]), work.low[i], work.high[i])
            total += power[i]
        if abs(total - demand) < 1e-8:
            break
        if total < demand:
            left, least = share, total
        else:
            right, most = share, total
    return below
