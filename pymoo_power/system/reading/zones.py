"""Time zones, and stamps that end their period: what a header says of them, and the moments that they stand for."""

import re
from datetime import UTC, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

FIXED_ZONE = re.compile(r"(?:utc|gmt)(?: ?(?P<sign>[-+]) ?(?P<hours>\d\d?)(?::?(?P<minutes>[0-5]\d))?)?", re.IGNORECASE)
ZONE_WORD = re.compile(
    rf"(?<![a-z])(?:{FIXED_ZONE.pattern}|local|[cewm]es?t|[ecmpa][sdp]t|a[ecw][sd]t|[bijk]st|nz[sd]t)(?![a-z])",
    re.IGNORECASE,
)
ENDING = re.compile(
    r"ending|(?<![a-z])(?:end|he|until|valid.?to)(?![a-z])|(?:interval|period|hour|time)end|endtime|settlementdate"
)
STARTING = re.compile(r"start|begin")
SAY_DATES = 'say which in case.toml, with dates = "day first" or "month first"'
SAY_ZONE = 'name the time zone in case.toml, as in time_zone = "Europe/Berlin", or give each time its UTC offset'


def zone_named(name: str) -> tzinfo:
    """Look up a zone such as Europe/Berlin, or one without daylight saving such as UTC+10. Raises a ValueError."""
    if fixed := FIXED_ZONE.fullmatch(name.strip()):
        offset = timedelta(hours=int(fixed["hours"] or 0), minutes=int(fixed["minutes"] or 0))
        return timezone(-offset if fixed["sign"] == "-" else offset) if offset else UTC
    try:
        if "/" not in name:  # CET or EST may be meant with or without daylight saving
            raise ValueError(name)
        return ZoneInfo(name.strip())
    except (LookupError, OSError, ValueError):
        raise ValueError(f"{name} is not a time zone like Europe/Berlin, America/Chicago, UTC or UTC+10") from None


def zone_word_in(header: str) -> str:
    """The header's word for a zone, such as UTC, CET or LOCAL; or else nothing."""
    words = [found[0].upper() for found in ZONE_WORD.finditer(_spaced(header))]
    return "GMT/BST" if {"GMT", "BST"} <= set(words) else next(iter(words), "")


def fixed_zone_in(header: str) -> tzinfo | None:
    """The zone that a header names beyond doubt, such as UTC or UTC+10."""
    word = zone_word_in(header)
    return zone_named(word) if FIXED_ZONE.fullmatch(word) else None


def says_end(header: str) -> bool | None:
    """Whether a header says that its stamps end their periods, or that they start them. None if it says neither."""
    words = _spaced(header).lower()
    return False if STARTING.search(words) else True if ENDING.search(words) else None


def _spaced(header: str) -> str:
    """Part the words of a header such as TimeUTC."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header)


def usual_step(times: pd.DatetimeIndex) -> pd.Timedelta:
    steps = pd.Series(times.unique().sort_values()).diff().dropna()
    return steps.mode().iloc[0] if len(steps) else pd.Timedelta(hours=1)


def placed_in_zone(
    wall: pd.DatetimeIndex, zone: tzinfo, series: np.ndarray, shifts: list[pd.TimedeltaIndex]
) -> pd.DatetimeIndex:
    """Turn the starts of periods on a wall clock into moments. One that the clocks skip becomes NaT.

    Around a change of the clocks, publishers differ in which instant a stamp is true of: the period's start, its end,
    or the day's midnight, from which the hours are counted. `shifts` lead from the start to each such instant, and the
    one that leaves the fewest odd steps is taken. Rows with the same number in `series` are about the same unit.
    """
    candidates = [_localised(wall + shift, zone, series) - shift for shift in shifts]
    return min(candidates, key=lambda times: _count_oddities(times, series))


def _localised(wall: pd.DatetimeIndex, zone: tzinfo, series: np.ndarray) -> pd.DatetimeIndex:
    """Of a time that comes twice, the earlier row is in summer time; or the later, if the file runs backwards."""
    rows = pd.DataFrame({"time": wall, "series": series})
    is_summer = ~rows.duplicated(keep="first" if wall[0] <= wall[-1] else "last").to_numpy()
    return wall.tz_localize(zone, ambiguous=is_summer, nonexistent="NaT")


def _count_oddities(times: pd.DatetimeIndex, series: np.ndarray) -> int:
    known = times.dropna()
    steps = pd.Series(known.unique().sort_values()).diff().dropna()
    n_twice = pd.DataFrame({"time": times, "series": series}).dropna().duplicated().sum()
    return int((steps != usual_step(known)).sum() + n_twice) * 2 + int(times.hasnans)
