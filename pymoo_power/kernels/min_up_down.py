"""One unit's on/off row: minimum and maximum times, fixed states and start-up cost.

`Fleet.transitions` says which steps the unit may take into each period: stay off, start, stop or stay on. A step is
allowed only if the rest of the row can still keep its fixed states, so a pass from left to right never gets stuck.
"""

import math

import numpy as np

from .jit import plain, small, step
from .layout import TIME_SLACK, Fleet
from .rates import Record, startup_cost

FREE = -1
INTO_OFF, INTO_ON = 0b0101, 0b1010  # the bits of the steps that end in each state


@small
def may(transitions: int, before: int, after: int) -> bool:
    return (transitions >> (2 * before + after)) & 1 != 0


@small
def fixed_state(fleet: Fleet, i: int, t: int) -> int:
    """1 if the unit must be on in period `t`, 0 if it must be off, and FREE otherwise."""
    transitions = fleet.transitions[i, t]
    if not transitions & INTO_OFF:
        return 1
    return FREE if transitions & INTO_ON else 0


@small
def state_before(fleet: Fleet, i: int, row: np.ndarray, t: int) -> int:
    return int(row[t - 1]) if t > 0 else int(fleet.units[i].initial_status > 0)


@small
def _has_lasted(unit: Record, state: int, hours: float) -> bool:
    return hours >= (unit.min_up if state else unit.min_down) - TIME_SLACK


@step
def legalise(fleet: Fleet, i: int, row: np.ndarray, favour: int) -> None:
    """Meet minimum times by setting periods to `favour` only, as far as fixed states allow.

    With `favour` 1 a short run is lengthened and a short gap filled; with 0 it is the other way round. A run that
    passes max_up is cut at its last chance.
    """
    unit, clock = fleet.units[i], fleet.clock
    state, since, begin = int(unit.initial_status > 0), -abs(unit.initial_status), 0
    for t in range(len(row)):
        fixed = fixed_state(fleet, i, t)
        if fixed != FREE:
            row[t] = fixed
        if row[t] == state:
            continue
        if _has_lasted(unit, state, clock[t] - since):
            state, since, begin = 1 - state, clock[t], t
        elif state == favour:
            row[t] = state
        else:
            for s in range(begin, t):
                row[s] = favour
            state, since = favour, -math.inf
    _take_allowed_steps(fleet, i, row)


@small
def _is_last_chance_to_stop(fleet: Fleet, i: int, t: int, since: float) -> bool:
    """Whether a run that began at the hour `since` would pass its max_up unless it stopped in period `t`."""
    clock, transitions, deadline = fleet.clock, fleet.transitions[i], since + fleet.units[i].max_up + TIME_SLACK
    if not deadline < clock[-1]:
        return False
    later = t + 1
    while clock[later] <= deadline:
        if may(transitions[later], plain(1), plain(0)):
            return False
        later += 1
    return True


@small
def _take_allowed_steps(fleet: Fleet, i: int, row: np.ndarray) -> None:
    """Switch where the row does and may, and wherever staying is not allowed."""
    unit, clock, transitions = fleet.units[i], fleet.clock, fleet.transitions[i]
    state, since = int(unit.initial_status > 0), -abs(unit.initial_status)
    for t in range(len(row)):
        wanted = row[t] != state and may(transitions[t], state, 1 - state)
        must = not may(transitions[t], state, state) or (state == 1 and _is_last_chance_to_stop(fleet, i, t, since))
        if must or (wanted and _has_lasted(unit, state, clock[t] - since)):
            state, since = 1 - state, clock[t]
        row[t] = state


@small
def starts_cost(fleet: Fleet, i: int, row: np.ndarray) -> float:
    """All start-up costs of the row; infinite if it breaks a minimum or maximum time, or a fixed state."""
    unit, clock, transitions = fleet.units[i], fleet.clock, fleet.transitions[i]
    state, since, total = int(unit.initial_status > 0), -abs(unit.initial_status), 0.0
    for t in range(len(row)):
        if not may(transitions[t], state, int(row[t])):
            return math.inf
        if row[t] != state:
            hours = clock[t] - since
            is_too_long = state == 1 and t > 0 and hours > unit.max_up + TIME_SLACK  # what is past can't be helped
            if is_too_long or not _has_lasted(unit, state, hours):
                return math.inf
            if not state:
                total += startup_cost(unit, fleet.tiers, hours)
            state, since = 1 - state, clock[t]
    return math.inf if state == 1 and clock[-1] - since > unit.max_up + TIME_SLACK else total


@small
def stretch_around(row: np.ndarray, t: int) -> tuple[int, int]:
    """The run or gap that holds period `t`, as a half-open range."""
    first, last = t, t + 1
    while first > 0 and row[first - 1] == row[t]:
        first -= 1
    while last < len(row) and row[last] == row[t]:
        last += 1
    return first, last
