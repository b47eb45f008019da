"""Number periods from their labels: counts, clock times, dates or timestamps."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import timedelta, timezone
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from ..errors import amount
from ..tables import as_text
from .clock import (
    DATE_FORMATS,
    DAY,
    NO_YEAR,
    SERIAL_DAYS,
    SERIAL_ZERO,
    count_of,
    date_and_time,
    day_starts,
    offset_of,
    span_hours,
)
from .measures import Duration, hours_in
from .numerals import Cell
from .zones import SAY_DATES, SAY_ZONE, zone_word_in

UNEVEN = "add what is missing, or give each period's length in a column hours"
DAYLIGHT_SAVING = f". If daylight saving begins here, {SAY_ZONE}. If not"
NIGHT_ENDS = 4  # the hour before which clocks are changed
STEPS_IN_A_DAY = (24, 48, 96, 144, 288)  # from hours down to five minutes
CLOCK_WORDS = re.compile(r"[ymdhs:/. -]+|#|no\.?")  # they say nothing of the step


class PeriodError(ValueError):
    """Labels that can't be put in order, each by its position."""

    def __init__(self, problems: dict[int, str]) -> None:
        super().__init__(problems)
        self.problems = problems


@dataclass(frozen=True)
class Timeline:
    numbers: np.ndarray  # of each label, from 1
    hours: float | None = None  # the step, where times are evenly spaced
    uneven: dict[int, str] = field(default_factory=dict)  # where they are not
    starts: frozenset[float] = frozenset()  # the first moment, under each reading of the dates
    spans: np.ndarray | None = None  # each label's own length in hours, where labels state one
    remark: str | None = None  # what was assumed
    wrapped: dict[float, float] = field(default_factory=dict)  # each hour's period, where they run past midnight
    shift: float = 0.0  # from a counted label to its period: 1 if the labels count 0, 1, 2
    times: pd.DatetimeIndex | None = None  # when each period begins, if the labels leave no doubt of the dates
    count_step: float = 1.0  # the hours from one label to the next, if they count the periods of each day
    count_lag: timedelta = timedelta()  # that step, if they count from 1
    by_label: dict[tuple[Cell, Cell], float] = field(default_factory=dict)  # the period of each label and date

    @property
    def lengths(self) -> np.ndarray | None:
        """The hours of each label's period, unless nothing speaks against one hour each."""
        lengths = np.full(len(self.numbers), self.hours or 1.0) if self.spans is None else self.spans
        return lengths if np.any(lengths != 1) else None

    def differs_from(self, demand: "Timeline") -> bool:
        """Whether both give times, and not the same ones."""
        if demand.starts and self.starts and not demand.starts & self.starts:
            return True
        if demand.spans is not None and self.spans is not None:
            own = set(zip(self.numbers, self.spans, strict=True))
            return not own <= set(zip(demand.numbers, demand.spans, strict=True))
        return bool(demand.hours and (self.uneven or self.hours not in (None, demand.hours)))


def timeline(
    labels: Sequence[Cell],
    dates: Sequence[Cell] | None = None,
    *,
    measure: str = "",
    row_each: bool = False,
    like: Timeline | None = None,
    any_start: bool = False,
) -> Timeline:
    """With `dates`, the labels are the hours, steps or clock times of those days.

    `measure` is what the header says of the labels, such as `min` or `30 min`. With `row_each` every row is another
    period, so hours may run through several days. Hours are numbered as in `like`, the demand, if those wrap or
    start above 1. With `any_start`, consecutive numbers may themselves start above 1.
    """
    if row_each and not dates and len(set(labels)) < len(labels):
        counts = np.array([count_of(label) for label in labels])
        if _runs_past_midnight(counts):
            return _in_row_order(counts, hours_in(measure))
    pairs = list(zip(labels, dates or [""] * len(labels), strict=True))
    position = {pair: i for i, pair in enumerate(dict.fromkeys(pairs))}
    index = np.array([position[pair] for pair in pairs], dtype=int)
    first_use = np.unique(index, return_index=True)[1]
    try:
        line = _of_distinct(list(position), measure, like, any_start)
    except PeriodError as error:
        raise PeriodError({int(first_use[i]): message for i, message in error.problems.items()}) from None
    uneven = {int(first_use[i]): message for i, message in line.uneven.items()}
    if row_each and line.times is not None:
        _refuse_clock_changes(line.times[line.numbers[index].astype(int) - 1])
    spans = None if line.spans is None else line.spans[index]
    by_label = dict(zip(position, line.numbers, strict=True))
    return replace(line, numbers=line.numbers[index], uneven=uneven, spans=spans, by_label=by_label)


def _refuse_clock_changes(times: pd.DatetimeIndex) -> None:
    """Refuse local times that repeat an hour of the night, as when daylight saving ends. `times` has each row's."""
    twice = np.flatnonzero(times.duplicated() & (times.hour < NIGHT_ENDS))
    if times.tz is None and len(twice) and times.hour.any() and times[twice].nunique() == times.duplicated().sum():
        when = f"{times[twice[0]]:%Y-%m-%d %H:%M}"
        raise PeriodError({int(twice[0]): f"{when} is listed twice; if daylight saving ends then, {SAY_ZONE}"})


def among(demand: Timeline | None, labels: Sequence[Cell], dates: Sequence[Cell] | None = None, **how: Any) -> Timeline:
    """As `timeline`, for a table that may list just some of the demand's periods. Numbers count as the demand's do."""
    counts = np.array([count_of(label) for label in labels])
    blank = np.array([label == "" for label in labels], dtype=bool)
    if dates is None and np.all(blank | (counts < SERIAL_DAYS[0])) and not hours_in(how.get("measure", "")):
        if demand is not None and demand.wrapped:
            return Timeline(np.array([demand.wrapped.get(count, 0) for count in counts]) + 0 * counts)
        return Timeline(counts + (demand.shift if demand else 0.0))
    known = {("", ""): np.nan} | (demand.by_label if demand else {})
    pairs = list(zip(labels, dates or [""] * len(labels), strict=True))
    if not (unknown := [row for row, pair in enumerate(pairs) if pair not in known]):
        return Timeline(np.array([known[pair] for pair in pairs]))
    with suppress(PeriodError):
        line = timeline(labels, dates, like=demand, **how)
        if demand is not None and set(line.numbers) == set(demand.numbers):
            return line
    advice = "write it as the demand table does, or number the periods"
    raise PeriodError({row: f"{as_text(labels[row])[:60]} is not a period of the case; {advice}" for row in unknown})


def numbers_periods(cells: Sequence[Cell]) -> bool:
    """Whether cells that could be lengths of periods rather count them, as 1, 2, 3 do, or are times."""
    counts = np.array([count_of(cell) for cell in cells])
    if len(cells) > 1 and (np.all(np.diff(counts) == 1) or _runs_past_midnight(counts)):
        return len(cells) > 2 or counts[0] <= 1
    return are_times(cells)


def are_times(cells: Sequence[Cell]) -> bool:
    """Whether all are clock times, spans of time, dates or timestamps."""
    if not len(cells) or np.isfinite(count_of(cells[0])):
        return False
    parts = (date_and_time(cell, "") for cell in cells)
    return all(np.isfinite(time) and (not date or day_starts(date)) for date, time in parts)


def has_dates(cells: Sequence[Cell]) -> bool:
    """Whether the first of these times has a date."""
    return bool(cells) and not count_of(cells[0]) < SERIAL_DAYS[0] and bool(day_starts(date_and_time(cells[0], "")[0]))


def has_clocks(cells: Sequence[Cell]) -> bool:
    """Whether any of these times is not at midnight, or has no date."""
    return not has_dates(cells) or any(date_and_time(cell, "")[1] for cell in cells)


def _of_distinct(labels: list[tuple[Cell, Cell]], measure: str, like: Timeline | None, any_start: bool) -> Timeline:
    counts = np.array([count_of(label) for label, _ in labels])
    counted, stated = np.isfinite(counts), hours_in(measure)
    is_serial = len(counts) and np.all((counts > SERIAL_DAYS[0]) & (counts < SERIAL_DAYS[1]))
    if any(date != "" for _, date in labels) or 2 * counted.sum() < len(counts) or is_serial:
        line = _timed(tuple(labels), stated)
    elif not counted.all():
        raise PeriodError({i: _no_period(labels[i][0]) for i in map(int, np.flatnonzero(~counted))})
    else:
        line = _counted(counts, stated, like, any_start)
    if measure and not stated and not (CLOCK_WORDS.fullmatch(measure) or zone_word_in(measure)):
        return replace(line, remark=f"({measure}) is not understood, and has no effect")
    if stated and stated.is_step and line.hours is not None and not np.isclose(line.hours, stated.hours):
        raise PeriodError({0: f"the times are {amount(line.hours)} h apart, but the header says {measure}"})
    return line


def _counted(counts: np.ndarray, stated: Duration | None, like: Timeline | None, any_start: bool) -> Timeline:
    if stated and not stated.is_step and (stated.hours != 1 or np.any(counts % 1)):
        return _ranked(np.round(counts * stated.hours * 3600))
    step = stated.hours if stated and stated.is_step else None
    if like is not None and like.wrapped and set(counts) <= set(like.wrapped):
        return Timeline(np.array([like.wrapped[count] for count in counts]), step)
    if _runs_past_midnight(counts):
        return _in_row_order(counts, stated)
    first = counts.min() if len(counts) else 1.0
    if like is not None and like.shift < 0 and first + like.shift >= 1:
        return Timeline(counts + like.shift, step, shift=like.shift)
    if any_start and first > 1 and first % 1 == 0 and np.all(np.diff(np.unique(counts)) == 1):
        remark = f"starts at {first:.0f}, which is counted as period 1"
        return Timeline(counts + 1 - first, step, remark=remark, shift=1 - first)
    shift = float(first == 0)
    return Timeline(counts + shift, step, shift=shift)


def _runs_past_midnight(counts: np.ndarray) -> bool:
    """As 23, 24, 1, 2 or 22, 23, 0, 1 do."""
    before, after = counts[:-1], counts[1:]
    midnight = np.isin(after, (0, 1)) & np.isin(before - after + 1, STEPS_IN_A_DAY)
    return bool(midnight.any() and np.all(midnight | (after == before + 1)))


def _in_row_order(counts: np.ndarray, stated: Duration | None) -> Timeline:
    numbers, steps = np.arange(1.0, len(counts) + 1), 1 - np.diff(counts).min()
    hours = stated.hours if stated else 24 / steps
    wrapped = dict(zip(counts, numbers, strict=True)) if len(set(counts)) == len(counts) else {}
    remark = f"runs past midnight, so the periods are in the order of the rows, and last {amount(hours)} h"
    return Timeline(numbers, hours, remark=remark, wrapped=wrapped)


def _no_period(label: Cell) -> str:
    return f"{as_text(label)[:60]} is not a period number, a time or a date" if label != "" else "is empty"


@lru_cache(maxsize=4)
def _timed(labels: tuple[tuple[Cell, Cell], ...], stated: Duration | None) -> Timeline:
    """Put times in order. That is kept, since a case's tables have the same ones, and each is read twice."""
    counts = np.array([count_of(label) for label, _ in labels])
    dates = {date for _, date in labels}
    numbered = np.isfinite(counts).all() and "" not in dates
    if numbered and len(dates) == 1 and _runs_past_midnight(counts):
        return _in_row_order(counts, stated)
    step, remark = _step_under_dates(counts) if numbered and not stated else (stated.hours if stated else 1.0, None)
    parts = [date_and_time(label, date, step) for label, date in labels]
    spans = np.array([span_hours(label) for label, _ in labels])
    line = _agreed(labels, parts, spans)
    if numbered and counts.min() > 0:  # hour 1 of a day begins at midnight
        lag = timedelta(hours=step)
        starts = frozenset(start - lag.total_seconds() for start in line.starts)
        if line.times is None:  # so another table's stamps can't be moved from the periods' ends to their starts
            line = replace(line, starts=starts | line.starts)
        else:
            line = replace(line, starts=starts, times=line.times - lag, count_lag=lag)
    return replace(line, remark=remark, count_step=step)


def _step_under_dates(counts: np.ndarray) -> tuple[float, str | None]:
    """A date has at most 25 hours, so more periods under it are shorter."""
    most = counts.max() + (counts.min() == 0)
    if most <= 25 or np.any(counts % 1):
        return 1.0, None
    advice = 'to say otherwise, name or map the column as "period ({})"'
    whole = [steps for steps in STEPS_IN_A_DAY if abs(most - steps) in (0, steps // 24)]  # clocks may change by an hour
    if not whole:
        return 1.0, f"counts to {most:g} under one date, and is read as hours; {advice.format('30 min')}"
    minutes = 1440 // whole[0]
    return 24 / whole[0], f"counts to {most:g} under one date, so a period lasts {minutes} min; {advice.format('1 h')}"


def _agreed(labels: Sequence[tuple[Cell, Cell]], parts: list[tuple[str, float]], spans: np.ndarray) -> Timeline:
    """The one timeline that every possible reading of the dates gives."""
    days = {date: day_starts(date) for date, _ in parts}
    if any(days.values()):
        days[""] = {}
    wrong = [i for i, (date, time) in enumerate(parts) if np.isnan(time) or (not days[date] and any(days))]
    if wrong:
        raise PeriodError({i: _no_period(f"{as_text(labels[i][1])} {as_text(labels[i][0])}".strip()) for i in wrong})
    times = np.array([time for _, time in parts])
    if not any(days):
        past_midnight = times + DAY * np.cumsum(np.diff(times, prepend=times[0]) < 0)
        in_row_order = _spanned(past_midnight, spans)
        several_days = np.ptp(past_midnight) >= DAY
        return _spanned(times, spans) if in_row_order.uneven or several_days else in_row_order
    formats = [form for form in (*DATE_FORMATS, "serial") if all(form in days[date] for date, _ in parts)]
    if not formats:
        raise PeriodError({0: "the dates are not all written in one way; write them like 2024-01-31"})
    readings = [np.array([days[date][form] for date, _ in parts]) + times for form in formats]
    lines, starts = [_spanned(moments, spans) for moments in readings], frozenset(map(np.min, readings))
    if times.any() and any(line.hours for line in lines):
        readings = [moments for moments, line in zip(readings, lines, strict=True) if line.hours]
        lines = [line for line in lines if line.hours]
    if any(line.hours != lines[0].hours or (line.numbers != lines[0].numbers).any() for line in lines):
        raise PeriodError(
            {0: f"{parts[0][0]} may have the day or the month first; write dates like 2024-01-31, or {SAY_DATES}"}
        )
    is_certain = all(np.array_equal(moments, readings[0]) for moments in readings)
    return replace(lines[0], starts=starts, times=_timestamps(readings[0], labels) if is_certain else None)


def _timestamps(moments: np.ndarray, labels: Sequence[tuple[Cell, Cell]]) -> pd.DatetimeIndex | None:
    """In order. They keep the labels' UTC offset if all have the same, and are in UTC if it changes."""
    seconds = np.unique(moments).round().astype("timedelta64[s]")
    times = pd.DatetimeIndex(np.datetime64(SERIAL_ZERO, "s") + seconds, name="time")
    if times[0].year <= NO_YEAR + 6:
        return None
    offsets = {offset_of(label) for label, _ in labels}
    if offsets == {None}:
        return times
    minutes = offsets.pop() if len(offsets) == 1 else 0
    return times.tz_localize("UTC").tz_convert(timezone(timedelta(minutes=minutes or 0)))


def _spanned(moments: np.ndarray, spans: np.ndarray) -> Timeline:
    """Where every label gives its end, as 06:00-12:00 does, each period must begin where the last one ended."""
    line = _ranked(moments)
    if np.isnan(spans).any():
        return line
    order = np.argsort(moments, kind="stable")
    gaps = np.diff(moments[order]) / 3600 - spans[order[:-1]]
    for tick in (1.0, 1 / 60, 1 / 3600):  # 1-6, 7-12 and 00:00-00:59 name the last hour or minute of a span
        if len(gaps) and np.allclose(gaps, tick):
            spans, gaps = np.round((spans + tick) * 3600) / 3600, gaps - tick
    uneven = {}
    for k in np.flatnonzero(np.abs(gaps) > 1e-6):
        side = "after" if gaps[k] > 0 else "before"
        uneven[int(order[k + 1])] = f"begins {amount(abs(gaps[k]))} h {side} the end of the period before"
        uneven[int(order[k + 1])] += DAYLIGHT_SAVING * bool(np.isclose(gaps[k], 1))
    return Timeline(line.numbers, float(spans[0]) if np.ptp(spans) == 0 else None, uneven, spans=spans)


def _ranked(moments: np.ndarray) -> Timeline:
    ordered, first, rank = np.unique(moments, return_index=True, return_inverse=True)
    steps = np.diff(ordered) / 3600
    if len(set(steps)) <= 1:
        return Timeline(rank + 1.0, float(steps[0]) if len(steps) else None)
    lengths, uses = np.unique(steps, return_counts=True)
    usual = lengths[uses.argmax()]
    message = "comes {} h after the period before, where the usual step is {} h"
    odd = {int(first[k + 1]): message.format(amount(steps[k]), amount(usual)) for k in np.flatnonzero(steps != usual)}
    for k in np.flatnonzero(np.isclose(steps - usual, 1) & (ordered[1:] % DAY <= NIGHT_ENDS * 3600)):
        odd[int(first[k + 1])] += DAYLIGHT_SAVING
    return Timeline(rank + 1.0, None, odd)
