"""Starts, stops, and the shortest and longest times in a state.

on(t) - on(t-1) = start(t) - stop(t)
the starts within min_up before t <= on(t),    the stops within min_down before t <= 1 - on(t)
on(t) <= the starts within max_up before the end of t,    unless the run before period 1 may last until then
"""

import numpy as np

from ...system.schema import TIME_TOLERANCE
from ..commitment import Commitment
from ..linear import shifted


def add_minimum_times(commitment: Commitment) -> None:
    model, before = commitment.model, np.zeros(commitment.on.shape)
    before[0] = commitment.was_on
    model.put(
        model.rows(before, before),
        (1, commitment.on),
        (-1, shifted(commitment.on, 1)),
        (-1, commitment.start),
        (1, commitment.stop),
    )
    for change, least, sign, limit in (
        (commitment.start, commitment.units.min_up, -1, 0),
        (commitment.stop, commitment.units.min_down, 1, 1),
    ):
        rows = model.put(model.rows(upper=np.full(commitment.on.shape, limit)), (sign, commitment.on), (1, change))
        for lag in range(1, len(commitment.on)):
            recent = commitment.since(lag) < least - TIME_TOLERANCE
            if not recent.any():
                break
            model.put(rows, (recent, shifted(change, lag)))


def add_maximum_up_time(commitment: Commitment) -> None:
    """Let a unit be on only after a recent start. The run before period 1 counts as one while it may last."""
    model, units, hours = commitment.model, commitment.units, commitment.hours
    longest = units.max_up + TIME_TOLERANCE
    may_be_too_long = np.maximum(units.initial_status, 0) + commitment.clock + hours > longest
    if not may_be_too_long.any():
        return
    rows = model.put(model.rows(upper=0, where=may_be_too_long), (1, commitment.on))
    for lag in range(len(hours)):
        is_recent = may_be_too_long & (commitment.since(lag) + hours <= longest)
        if not is_recent.any():
            break
        model.put(rows, (-1.0 * is_recent, shifted(commitment.start, lag)))
