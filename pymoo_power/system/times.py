"""The timestamps of a system's periods. They label results, and no rule depends on them."""

import re
import warnings
from datetime import date, datetime
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .errors import InputError
from .parts import Periods
from .reading.clock import date_and_time

CLOCK_TIME = re.compile(r"\d\d?(?::[0-5]\d){1,2}|\d\d?(?::[0-5]\d){0,2} ?[ap]m", re.IGNORECASE)
HOUR_WITHOUT_COLON = re.compile(r"\d ?[ap]m|\dh|\d{4}.*[ t]\d{4}$|\dt\d\d", re.IGNORECASE)
END_OF_DAY = re.compile(r"(.+[ t])24:00(?::00)?", re.IGNORECASE)
DAY_OR_MONTH_FIRST = re.compile(r"\d\d?[-/. ]\d\d?[-/. ]\d\d")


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
    if not isinstance(first, Real):
        first = _periods_at(times, hours, first)[0]
    if not isinstance(last, Real):
        last = _periods_at(times, hours, last)[-1]
    return first, last


def one_period(times: pd.DatetimeIndex | None, hours: np.ndarray, when: Any) -> int:
    """The number of a period that is given by that, or by a time within it."""
    number = periods_between(times, hours, when, len(hours))[0]
    if number not in range(1, len(hours) + 1):
        raise InputError(f"there is no period {when}; it must be one of the periods 1 to {len(hours)}")
    return int(number)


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


def period_ends(times: pd.DatetimeIndex, hours: np.ndarray) -> pd.DatetimeIndex:
    return times + pd.to_timedelta(hours, "h").round("s")


def names_a_day(when: Any) -> bool:
    """Whether it is a date without a time of day."""
    if isinstance(when, str):
        return ":" not in when and not HOUR_WITHOUT_COLON.search(when)
    return isinstance(when, date) and not isinstance(when, datetime)


def moment_at(times: pd.DatetimeIndex | None, hours: np.ndarray, when: Any) -> pd.Timestamp:
    """Read a time on the system's clock. In a horizon of one day, a time of day such as "14:00" will do."""
    if times is None:
        raise InputError("this system has no timestamps, so give the periods' numbers")
    text = when.strip() if isinstance(when, str) else ""
    if CLOCK_TIME.fullmatch(text):
        when = _on_the_only_day(times, hours, text)
    try:
        late = END_OF_DAY.fullmatch(text)
        moment = pd.Timestamp(late[1] + "00:00" if late else when)
        is_open = DAY_OR_MONTH_FIRST.match(text) and moment.month != moment.day <= 12
        if pd.isna(moment) or is_open:
            raise ValueError("the day or the month may come first" if is_open else "it is empty")
        if moment.year == 1:
            raise ValueError("it has no year")
        if moment.tz is not None and times.tz is None:
            raise ValueError("it has a time zone, and the system's times have none")
        if late:
            moment += pd.Timedelta(days=1)
        if moment.tz is None:
            moment = moment.tz_localize(times.tz, ambiguous="NaT", nonexistent="NaT")
        if pd.isna(moment):
            raise ValueError("a change of the clocks skips or repeats it, so give its UTC offset")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{when!r} is neither a period's number nor a time like 2024-01-31 06:00 ({error})") from None
    return moment if times.tz is None else moment.tz_convert(times.tz)


def _on_the_only_day(times: pd.DatetimeIndex, hours: np.ndarray, clock: str) -> pd.Timestamp:
    """Give a time of day its date. In a horizon that runs past midnight, an early one is on the second day."""
    end = period_ends(times, hours)[-1]
    if end > times[0] + pd.DateOffset(days=1):
        raise InputError(f"the horizon has more than one {clock}; give its date too, as in {times[0]:%Y-%m-%d} {clock}")
    first, end = times[0].tz_localize(None), end.tz_localize(None)
    today = first.normalize() + pd.Timedelta(seconds=date_and_time(clock, "")[1])
    tomorrow = today + pd.Timedelta(days=1)
    is_nearer = tomorrow - end < first - today and end > first.normalize() + pd.Timedelta(days=1)
    return tomorrow if today < first and is_nearer else today


def _periods_at(times: pd.DatetimeIndex | None, hours: np.ndarray, when: Any) -> np.ndarray:
    """The numbers of those that begin on a date, or of the one in which a moment lies."""
    moment = moment_at(times, hours, when)
    assert times is not None
    if names_a_day(when):
        inside = times.date == moment.date()
    else:
        inside = (times <= moment) & (moment < period_ends(times, hours))
    if not inside.any():
        raise InputError(f"there is no period at {when}; they begin from {times[0]} to {times[-1]}")
    return np.flatnonzero(inside) + 1
