"""Start-up costs that depend on the time since the last stop, and shut-down costs."""

import numpy as np

from ...system.schema import TIME_TOLERANCE
from ..commitment import Commitment
from ..linear import shifted


def price_starts(commitment: Commitment) -> None:
    """Every start costs the coldest tier, less a refund if it is matched with a recent stop."""
    model, units = commitment.model, commitment.units
    after = np.full((len(units.names), max(map(len, units.tiers), default=1)), np.inf)
    cost = np.zeros(after.shape)
    for i, tiers in enumerate(units.tiers):
        after[i, : len(tiers)], cost[i] = tiers[:, 0], tiers[-1, 1]
        # A matching may pick an earlier stop than the last, so it can't price tiers that get cheaper.
        cost[i, : len(tiers)] = np.minimum.accumulate(tiers[::-1, 1])[::-1]
    model.cost[commitment.start], model.cost[commitment.stop] = cost[:, -1], units.shutdown_cost

    def refund(hours_off: np.ndarray) -> np.ndarray:
        tier = (hours_off[..., None] + TIME_TOLERANCE >= after[:, 1:]).sum(axis=-1)
        return cost[:, -1] - cost[np.arange(len(cost)), tier]

    tiered = np.broadcast_to(cost[:, 0] < cost[:, -1], commitment.on.shape)
    starts = model.put(model.rows(upper=0, where=tiered), (-1, commitment.start))
    stops = model.put(model.rows(upper=0, where=tiered), (-1, commitment.stop))
    saved = refund(commitment.clock + np.where(commitment.was_on, np.inf, -units.initial_status))
    first = model.columns(0, 1, -saved, where=tiered & ~commitment.was_on & (saved > 0))
    model.put(starts, (1, first))
    model.put(model.rows(upper=1, where=tiered[0] & ~commitment.was_on), (1, first))
    for lag in range(1, len(commitment.on)):
        hours_off = commitment.since(lag)
        saved = refund(hours_off) * np.isfinite(hours_off)
        if not saved.any():
            break
        match = model.columns(0, 1, -saved, where=(saved > 0) & (hours_off >= units.min_down - TIME_TOLERANCE))
        model.put(starts, (1, match))
        model.put(shifted(stops, lag), (1, match))
