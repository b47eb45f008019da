"""GICA's first and third steps, on a commitment of periods by units."""

import numpy as np

from ...system import PowerSystem

SLACK = 1e-6  # MW or hours


def priority_order(system: PowerSystem) -> np.ndarray:
    """Eq. 9: large units with long minimum down times come first."""
    units = system.units
    merit = sum(values / max(values.max(), SLACK) for values in (units.p_max, units.min_down))
    return np.argsort(-np.asarray(merit), kind="stable")


def commit_by_priority(system: PowerSystem, need: np.ndarray) -> np.ndarray:
    """Commit units for this demand plus reserve, as in the paper's appendix. The repair mends what is left."""
    units, hours, order = system.units, system.periods.hours, priority_order(system)
    need = need - system.renewable_units.p_max.sum(axis=1)
    status, to_peak = np.array(units.initial_status, dtype=float), _hours_to_next_peak(need, hours)
    commitment = np.zeros((system.n_periods, len(order)), dtype=bool)
    for t, on in enumerate(commitment):
        on[:] = (status > 0) | (units.must_run > 0)
        spare = units.p_max[on].sum() - need[t]
        rested = -status[order] >= units.min_down[order] - SLACK
        for i in np.concatenate([order[rested], order[~rested]]):
            if not on[i] and spare < -SLACK:
                on[i], spare = True, spare + units.p_max[i]
        for i in order[::-1]:
            free = status[i] <= 0 or (status[i] >= units.min_up[i] - SLACK and to_peak[t] > units.min_down[i])
            if on[i] and free and not units.must_run[i] and spare - units.p_max[i] >= -SLACK:
                on[i], spare = False, spare - units.p_max[i]
        status = np.where(on, np.maximum(status, 0) + hours[t], np.minimum(status, 0) - hours[t])
    return commitment


def _hours_to_next_peak(need: np.ndarray, hours: np.ndarray) -> np.ndarray:
    """Count the hours from each period to the next later one at which a rise ends; infinite after the last."""
    peaks = np.flatnonzero((np.diff(need, prepend=np.inf) > 0) & (np.diff(need, append=-np.inf) <= 0))
    starts = np.cumsum(hours) - hours
    return np.append(starts[peaks], np.inf)[np.searchsorted(peaks, np.arange(len(need)), side="right")] - starts


def switches(x: np.ndarray, period: int, n_units: int, exchanges: bool) -> np.ndarray:
    """The changes to one period's commitment, as rows of two genes to switch; a single switch names one twice.

    An exchange stops one unit and starts another. Where all are on or all off, there are only single switches.
    """
    first = period * n_units
    on = x[first : first + n_units] >= 0.5
    if exchanges and 0 < on.sum() < n_units:
        return first + np.argwhere(on[:, None] & ~on)
    return first + np.repeat(np.arange(n_units)[:, None], 2, axis=1)


def switched(x: np.ndarray, changes: np.ndarray) -> np.ndarray:
    """A copy of the vector for each of these changes."""
    X = np.repeat(x[None], len(changes), axis=0)
    X[np.arange(len(X))[:, None], changes] = x[changes] < 0.5
    return X
