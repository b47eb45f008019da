"""Starts, stops and minimum times.

on(t) - on(t-1) = start(t) - stop(t)
the starts within min_up before t <= on(t),    the stops within min_down before t <= 1 - on(t)
"""

import numpy as np

from ...system.schema import TIME_TOLERANCE
from ..linear import shifted
from .thermal import Thermal


def add_minimum_times(thermal: Thermal) -> None:
    model, before = thermal.model, np.zeros(thermal.on.shape)
    before[0] = thermal.was_on
    model.put(
        model.rows(before, before),
        (1, thermal.on),
        (-1, shifted(thermal.on, 1)),
        (-1, thermal.start),
        (1, thermal.stop),
    )
    for change, least, sign, limit in (
        (thermal.start, thermal.units.min_up, -1, 0),
        (thermal.stop, thermal.units.min_down, 1, 1),
    ):
        rows = model.put(model.rows(upper=np.full(thermal.on.shape, limit)), (sign, thermal.on), (1, change))
        for lag in range(1, len(thermal.on)):
            recent = thermal.since(lag) < least - TIME_TOLERANCE
            if not recent.any():
                break
            model.put(rows, (recent, shifted(change, lag)))
