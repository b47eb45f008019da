"""When each unit may be on, start and stop."""

import numpy as np

from ...kernels.min_up_down import FREE
from ...system import PowerSystem
from ...system.diagnosis.capacity import locked_periods
from ...system.schema import TIME_TOLERANCE, TOLERANCE

OFF, ON = 0, 1


def fixed_states(system: PowerSystem) -> np.ndarray:
    """Find where the data leave a unit no choice. Returns periods by units: ON or OFF there, and FREE elsewhere."""
    units = system.units
    locked = np.arange(system.n_periods)[:, None] < locked_periods(system)
    by_period, states = system.by_period, np.where(locked, units.initial_status > 0, FREE)
    return np.where(by_period.out, OFF, np.where(units.must_run | by_period.fixed_on, ON, states))


def transitions_of(system: PowerSystem, fixed: np.ndarray) -> np.ndarray:
    """Work out `Fleet.transitions`: the steps after which a unit can keep its times and its fixed states."""
    units, hours = system.units, system.periods.hours
    clock = np.cumsum(hours) - hours
    minimum = np.array([units.min_down, units.min_up])  # this and the next arrays are by state and unit
    leave_by = np.full(minimum.shape, np.inf)  # the last hour at which a unit in this state can change it
    p_min, p_max = system.by_period.p_min - TOLERANCE, system.by_period.p_max + TOLERANCE
    may_start = (p_min <= units.startup_caps(system.n_periods)) & (units.startup_min <= p_max)
    may_stop_after = (p_min <= units.shutdown_output) & (units.shutdown_min <= p_max)
    transitions = np.zeros(fixed.shape, np.int8)
    run_ends = _RunEnds(system)
    for t in reversed(range(system.n_periods)):
        may_stay = np.array([fixed[t] != ON, fixed[t] != OFF]) & (leave_by > -np.inf)
        may_enter = may_stay & (leave_by - clock[t] >= minimum - TIME_TOLERANCE)
        may_enter &= [
            may_stop_after[t - 1] if t else np.ones(fixed.shape[1], dtype=bool),
            may_start[t],
        ]
        if len(run_ends.units):
            may_enter[ON, run_ends.units] &= run_ends.allows_start(t)
            run_ends.note(t, may_enter[OFF])
        transitions[t] = may_stay[OFF] | may_enter[ON] << 1 | may_enter[OFF] << 2 | may_stay[ON] << 3
        leave_by = np.where(may_stay, leave_by, np.where(may_enter[::-1], clock[t], -np.inf))
    return np.ascontiguousarray(transitions.T)


class _RunEnds:
    """Follows the `units` with a max_up backwards in time, since each may start only where it can stop soon enough."""

    def __init__(self, system: PowerSystem) -> None:
        self.units = np.flatnonzero(np.isfinite(system.units.max_up))
        self._min_up, self._max_up = system.units.min_up[self.units], system.units.max_up[self.units]
        self._clock = np.append(0.0, np.cumsum(system.periods.hours))
        # By period and unit: the hour of the first allowed stop from then on, or else of the horizon's end.
        self._next_stop = np.full((len(self._clock), len(self.units)), self._clock[-1])

    def allows_start(self, t: int) -> np.ndarray:
        """Whether a run that starts in period `t` can end between its minimum and its maximum time."""
        earliest = np.searchsorted(self._clock, self._clock[t] + self._min_up - TIME_TOLERANCE)
        first_end = self._next_stop[np.clip(earliest, t + 1, len(self._clock) - 1), np.arange(len(self.units))]
        return first_end - self._clock[t] <= self._max_up + TIME_TOLERANCE

    def note(self, t: int, may_stop: np.ndarray) -> None:
        """Note which units of the whole fleet may stop in period `t`."""
        self._next_stop[t] = np.where(may_stop[self.units], self._clock[t], self._next_stop[t + 1])
