"""Number periods from their labels: counts, clock times, dates or timestamps."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import lru_cache

import numpy as np

from ..system.errors import amount
from ..system.tables import as_text
from .numerals import PLAIN, Cell, numeral

DAY = 86_400
COUNT = re.compile(r"(?:hour|hr|he|h|t|period|interval|step)[ _=.]*(\d{1,9})")
CLOCK = re.compile(
    r"(?P<date>.*?)[ t,]*(?<!\d)(?P<h>\d\d?):(?P<m>[0-5]\d)(?::(?P<s>[0-5]\d(?:\.\d+)?))? ?(?P<half>[ap]m)?"
    r"(?: ?(?:z|utc|gmt)| ?(?P<sign>[-+])(?P<zone_h>\d\d):?(?P<zone_m>\d\d)?)?"
)
SPAN = re.compile(r"(\d\d?)(:\d\d)? ?(?:-|to) ?\d\d?(?::\d\d)?|(\d\d?) ?([ap]m)")
DATE_FORMATS = (
    *("%Y %m %d", "%Y%m%d", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y"),
    *("%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d %b %y"),
)
SERIAL_DAYS = (20_000, 80_000)  # a spreadsheet's day numbers, from 1954 to 2119
SERIAL_ZERO = datetime(1899, 12, 30)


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


def timeline(labels: Sequence[Cell], dates: Sequence[Cell] | None = None) -> Timeline:
    """With `dates`, the labels are the hours or clock times of those days."""
    distinct = list(dict.fromkeys(zip(labels, dates or [""] * len(labels), strict=True)))
    position = {pair: i for i, pair in enumerate(distinct)}
    index = np.array([position[pair] for pair in zip(labels, dates or [""] * len(labels), strict=True)], dtype=int)
    first_use = np.unique(index, return_index=True)[1]
    counts = np.array([_count(label) for label, _ in distinct])
    is_serial = (counts > SERIAL_DAYS[0]) & (counts < SERIAL_DAYS[1])
    counted = np.isfinite(counts)
    try:
        if not dates and 2 * counted.sum() >= len(counts) and not (len(counts) and is_serial.all()):
            if not counted.all():
                raise PeriodError({i: _no_period(distinct[i][0]) for i in map(int, np.flatnonzero(~counted))})
            return Timeline((counts + (counts.min(initial=1) == 0))[index])
        line = _timed(distinct)
    except PeriodError as error:
        raise PeriodError({int(first_use[i]): message for i, message in error.problems.items()}) from None
    uneven = {int(first_use[i]): message for i, message in line.uneven.items()}
    return Timeline(line.numbers[index], line.hours, uneven, line.starts)


def _no_period(label: Cell) -> str:
    return f"{as_text(label)[:60]} is not a period number, a time or a date" if label != "" else "is empty"


def _count(label: Cell) -> float:
    number = numeral(label)
    if number.point is not None or number.comma is not None:
        readings = [value for value in number[:2] if isinstance(value, float)]
        return max(readings)  # periods are whole, so 1,250 and 1.250 are both 1250
    match = COUNT.fullmatch(str(label).lower())
    return float(match[1]) if match else np.nan


def _timed(labels: list[tuple[Cell, Cell]]) -> Timeline:
    parts = [_date_and_time(label, date) for label, date in labels]
    days = {date: _days(date) for date, _ in parts}
    if any(days.values()):
        days[""] = {}
    wrong = [i for i, (date, time) in enumerate(parts) if np.isnan(time) or (not days[date] and any(days))]
    if wrong:
        raise PeriodError({i: _no_period(f"{as_text(labels[i][1])} {as_text(labels[i][0])}".strip()) for i in wrong})
    times = np.array([time for _, time in parts])
    if not any(days):
        past_midnight = times + DAY * np.cumsum(np.diff(times, prepend=times[0]) < 0)
        even = len(set(np.diff(past_midnight))) == 1 and np.ptp(past_midnight) < DAY
        return _ranked(past_midnight if even else times)
    formats = [form for form in (*DATE_FORMATS, "serial") if all(form in days[date] for date, _ in parts)]
    if not formats:
        raise PeriodError({0: "the dates are not all written in one way; write them like 2024-01-31"})
    readings = [np.array([days[date][form] for date, _ in parts]) + times for form in formats]
    lines = [_ranked(moments) for moments in readings]
    if times.any() and any(line.hours for line in lines):
        lines = [line for line in lines if line.hours]
    if any(line.hours != lines[0].hours or (line.numbers != lines[0].numbers).any() for line in lines):
        raise PeriodError({0: f"{parts[0][0]} may have the day or the month first; write dates like 2024-01-31"})
    return Timeline(lines[0].numbers, lines[0].hours, lines[0].uneven, frozenset(map(np.min, readings)))


def _ranked(moments: np.ndarray) -> Timeline:
    ordered, first, rank = np.unique(moments, return_index=True, return_inverse=True)
    steps = np.diff(ordered) / 3600
    if len(set(steps)) <= 1:
        return Timeline(rank + 1.0, float(steps[0]) if len(steps) else None)
    lengths, uses = np.unique(steps, return_counts=True)
    usual = lengths[uses.argmax()]
    message = "comes {} h after the period before, where the usual step is {} h"
    odd = {int(first[k + 1]): message.format(amount(steps[k]), amount(usual)) for k in np.flatnonzero(steps != usual)}
    return Timeline(rank + 1.0, None, odd)


def _date_and_time(label: Cell, date: Cell) -> tuple[str, float]:
    """The text of the date, and the seconds from its start (NaN if there is no telling)."""
    text, count = as_text(label)[:100].translate(PLAIN).lower(), _count(label)
    if date != "" and np.isfinite(count):
        return as_text(date).lower().removesuffix(" 00:00:00"), count * 3600
    if SERIAL_DAYS[0] < count < SERIAL_DAYS[1]:
        return str(int(count)), round(count % 1 * 1440) * 60.0
    if span := SPAN.fullmatch(text):
        text = f"{span[1] or span[3]}{span[2] or ':00'}{span[4] or ''}"
    match = CLOCK.fullmatch(text)
    if not match:
        return text, 0.0 if text and date == "" else np.nan
    hour = int(match["h"]) % 12 + 12 * (match["half"] == "pm") if match["half"] else int(match["h"])
    zone = (int(match["zone_h"] or 0) * 60 + int(match["zone_m"] or 0)) * (-1 if match["sign"] == "-" else 1)
    seconds = (hour * 60 + int(match["m"]) - zone) * 60.0 + round(float(match["s"] or 0))
    return match["date"] or as_text(date).lower().removesuffix(" 00:00:00"), seconds


@lru_cache(maxsize=1024)
def _days(date: str) -> dict[str, float]:
    """The start of a day in seconds, under each format that fits its text."""
    if date.isdecimal() and len(date) == 5:
        return {"serial": float(date) * DAY}
    found, words = {}, re.sub(r"[-/., ]+", " ", date).strip()
    for form in DATE_FORMATS if re.search(r"\d\d", words) and len(words) < 30 else ():
        try:
            found[form] = (datetime.strptime(words, form) - SERIAL_ZERO).total_seconds()
        except ValueError:
            continue
    return found
