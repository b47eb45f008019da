"""The timestamps of a system's periods. They label results, and no rule depends on them."""

import warnings
from datetime import date, datetime
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .errors import InputError
from .parts import Periods


def checked_times(times: Any, periods: Periods, has_hours: bool) -> pd.DatetimeIndex:
    try:
        if np.asarray(times).dtype.kind in "fiub":
            raise ValueError("these are numbers")
        index = pd.DatetimeIndex(times, name="time")
    except (TypeError, ValueError) as error:
        raise InputError(f"times must be timestamps, one for each period ({error})") from None
    if len(index) != len(periods.hours):
        raise InputError(f"times has {len(index):,} timestamps for {len(periods.hours):,} periods")
    if index.hasnans or not (index.is_monotonic_increasing and index.is_unique):
        raise InputError("times must rise from each period to the next")
    if not has_hours and np.any(np.diff(index.to_numpy("datetime64[s]")) != np.timedelta64(1, "h")):
        raise InputError("the times are not an hour apart; give each period's length in the demand's column hours")
    return index


def periods_between(times: pd.DatetimeIndex | None, hours: np.ndarray, first: Any, last: Any) -> tuple[int, int]:
    """The numbers of the first and the last period. Each is given by its number, or by when it begins.

    A date alone stands for its whole day.
    """
    if isinstance(first, Real) and isinstance(last, Real):
        return first, last  # type: ignore[return-value]
    if times is None:
        raise InputError("this system has no timestamps, so give the periods' numbers")
    if not isinstance(first, Real):
        first = _periods_at(times, hours, first)[0]
    if not isinstance(last, Real):
        last = _periods_at(times, hours, last)[-1]
    return first, last


def periods_done(times: pd.DatetimeIndex | None, hours: np.ndarray, following: pd.DatetimeIndex | None) -> int:
    """Count a schedule's periods up to the start of the `following` horizon, and warn unless the two just meet."""
    if times is None or following is None:
        return len(hours)
    if (times.tz is None) != (following.tz is None):  # only their clocks can be compared
        times, following = times.tz_localize(None), following.tz_localize(None)
    begin, end = following[0], times[-1] + pd.Timedelta(hours=hours[-1]).round("s")
    goes_on_in_step = len(times) > 1 and begin - times[-1] == times[-1] - times[-2]  # `hours` may be mere weights
    if abs(end - begin) <= pd.Timedelta(seconds=1) or (goes_on_in_step and end > begin):
        return len(hours)
    mismatch = f"the schedule ends at {end}, but the system begins at {begin}"
    if begin not in times[1:]:
        warnings.warn(f"{mismatch}; its last state is taken all the same", stacklevel=3)
        return len(hours)
    n_done = int((times < begin).sum())
    warnings.warn(f"{mismatch}; its state at that time is taken, after period {n_done}", stacklevel=3)
    return n_done


def _periods_at(times: pd.DatetimeIndex, hours: np.ndarray, when: Any) -> np.ndarray:
    """The numbers of those that begin on a date, or of the one in which a moment lies."""
    try:
        moment = pd.Timestamp(when)
        moment = moment.tz_localize(times.tz) if moment.tz is None else moment
        is_day = (isinstance(when, date) and not isinstance(when, datetime)) or (
            isinstance(when, str) and ":" not in when
        )
        if is_day:
            inside = times.normalize() == moment.normalize()
        else:
            inside = (times <= moment) & (moment < times + pd.to_timedelta(hours, "h"))
    except (TypeError, ValueError) as error:
        raise InputError(f"{when!r} is neither a period's number nor a time like 2024-01-31 06:00 ({error})") from None
    if not inside.any():
        raise InputError(f"there is no period at {when}; they begin from {times[0]} to {times[-1]}")
    return np.flatnonzero(inside) + 1
