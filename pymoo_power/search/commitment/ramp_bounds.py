"""Bounds that make the supply curves, which price each period alone, feel the ramps around a known dispatch."""

import numpy as np

from ...engine.packing.objective_curves import outputs_at
from ...kernels.layout import LIMIT, SLACK, Fleet, ObjectiveCurves, Plan


def ramp_bounds(
    fleet: Fleet, supply: ObjectiveCurves, plan: Plan, power: np.ndarray, price: np.ndarray, stretch: float
) -> np.ndarray:
    """Make `Fleet.limits` that keep each output within `stretch` ramps of the neighbouring periods' outputs.

    An output at the edge of its envelope sets no bound, since the envelope follows any new commitment.
    Nor may the curves count on a unit being run up far above the price: they would not see what that costs.
    """
    n, hours = fleet.n_thermal, np.diff(fleet.clock)[1:]
    up, down = (fleet.units[name][:n, None] * hours for name in ("ramp_up", "ramp_down"))
    affordable = np.maximum(outputs_at(fleet, supply, price + np.abs(price).max())[:n], plan.low[:n])
    output, on = np.minimum(power[:, :n].T, affordable), plan.on[:n] > 0
    raised = np.where(on & (output > plan.low[:n] + SLACK), output, -np.inf)
    lowered = np.where(on & (output < plan.high[:n] - SLACK), output, np.inf)

    low, top = np.full(output.shape, -np.inf), np.full(output.shape, np.inf)
    low[:, 1:] = raised[:, :-1] - stretch * down
    top[:, 1:] = np.minimum(lowered[:, :-1] + stretch * up, affordable[:, :-1] + up)
    high = top.copy()
    low[:, :-1] = np.maximum(low[:, :-1], raised[:, 1:] - stretch * up)
    high[:, :-1] = np.minimum(high[:, :-1], lowered[:, 1:] + stretch * down)
    limits = np.empty(output.shape, LIMIT)
    limits["low"], limits["high"], limits["max_output_plus_reserve"] = low, high, top
    if len(fleet.limits):
        for name, tighter in (("low", np.maximum), ("high", np.minimum), ("max_output_plus_reserve", np.minimum)):
            limits[name] = tighter(limits[name], fleet.limits[name])
    return limits
