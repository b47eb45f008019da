"""Read one label of a period: a count, a clock time, a span of time, a date or a timestamp."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from functools import lru_cache

import numpy as np

from ..tables import as_text
from .numerals import PLAIN, Cell, numeral

DAY = 86_400
COUNT = re.compile(r"(?:hour|hr|he|h|t|period|interval|step)[ _=.]*(\d{1,9})")
CLOCK = re.compile(
    r"(?P<date>.*?)[ t,]*(?<!\d)(?P<h>\d\d?):(?P<m>[0-5]\d)(?::(?P<s>[0-5]\d(?:\.\d+)?))? ?(?P<half>[ap]m)?"
    r"(?: ?(?P<utc>z|utc|gmt)| ?(?P<sign>[-+])(?P<zone_h>\d\d):?(?P<zone_m>\d\d)?)?"
)
TIME_OF_DAY = r"\d\d?(?::\d\d){0,2}(?: ?[ap]m)?"
SPAN = re.compile(rf"(?P<date>.*\d[ ,t]+(?=\d\d?:))?(?P<start>{TIME_OF_DAY}) ?(?:-|to) ?(?P<end>{TIME_OF_DAY})(?: ?h)?")
ISO_HOUR = re.compile(r"^(\d{4}-\d\d-\d\dt\d\d)(?=$|z$|[-+]\d\d(?::?\d\d)?$)")
SUMMER_TIME = re.compile(r"(?<=:\d\d)(?: dst| ?\((?:[cew]es?t|utc)\))")  # the order of the rows tells it too
DATED_SPAN = re.compile(r"(.{8,})[ t](\d\d?(?::\d\d){1,2}) (?:-|to) (.{8,})[ t](\d\d?(?::\d\d){1,2})")
WEST_OF_GREENWICH = re.compile(r"\d(?:t\d\d:\d\d|[ t]\d\d?:\d\d:\d\d)-\d\d(?::?\d\d)?$")  # an offset, not a span's end
DIGITS_ONLY = re.compile(r"((?:19|20)\d\d)(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])([01]\d|2[0-4])([0-5]\d)?(?:00)?")
WHOLE_HOUR = re.compile(r"(\d\d?) ?([ap]m)?")
DATE_FORMATS = (
    *("%Y %m %d", "%Y%m%d", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y"),
    *("%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d %b %y"),
)
SERIAL_DAYS = (20_000, 80_000)  # a spreadsheet's day numbers, from 1954 to 2119
SERIAL_ZERO = datetime(1899, 12, 30)
NO_YEAR = 1904  # a leap year that stands in where the labels give none. Times until 1910 are not kept


def count_of(label: Cell) -> float:
    number = numeral(label)
    if number.point is not None or number.comma is not None:
        readings = [value for value in number[:2] if isinstance(value, float)]
        count = max(readings)  # periods are whole, so 1,250 and 1.250 are both 1250
        return np.nan if count > 1e9 and DIGITS_ONLY.fullmatch(as_text(label)) else count
    match = COUNT.fullmatch(str(label).lower())
    return float(match[1]) if match else np.nan


def date_and_time(label: Cell, date: Cell, step: float = 1.0) -> tuple[str, float]:
    """The text of the date, and the seconds from its start (NaN if there is no telling). A count is of `step` hours."""
    text, count = plain(label), count_of(label)
    if date != "" and np.isfinite(count):
        return as_text(date).lower().removesuffix(" 00:00:00"), round(count * step * 3600)
    if SERIAL_DAYS[0] < count < SERIAL_DAYS[1]:
        return str(int(count)), round(count % 1 * 1440) * 60.0
    if span := _span_in(text):
        text = (span["date"] or "") + _clock(span["start"])
    elif text.endswith(("am", "pm")):
        text = _clock(text)
    match = CLOCK.fullmatch(text)
    if not match:
        return text, 0.0 if text and date == "" else np.nan
    hour = int(match["h"]) % 12 + 12 * (match["half"] == "pm") if match["half"] else int(match["h"])
    seconds = (hour * 60 + int(match["m"]) - (utc_offset(match) or 0)) * 60.0 + round(float(match["s"] or 0))
    return match["date"] or as_text(date).lower().removesuffix(" 00:00:00"), seconds


def comparable_time(label: Cell) -> tuple[str, float]:
    """As `date_and_time`, but equal for equal moments: 24:00 is the next day's 00:00, and UTC offsets count."""
    date, seconds = date_and_time(label, "")
    starts = set(day_starts(date).values())
    return ("dated", starts.pop() + seconds) if len(starts) == 1 else (date, seconds)


@lru_cache(maxsize=8192)
def day_starts(date: str) -> dict[str, float]:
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


def span_hours(label: Cell) -> float:
    span = _span_in(plain(label))
    if not span:
        return np.nan
    start, end = (date_and_time(_clock(span[side]), "")[1] for side in ("start", "end"))
    seconds = (end - start) % DAY or DAY
    if dated := DATED_SPAN.fullmatch(as_text(label).translate(PLAIN).lower()):
        first, last = day_starts(dated[1]), day_starts(dated[3])
        readings = [last[form] + end - first[form] - start for form in first.keys() & last.keys()]
        seconds = min((reading for reading in readings if reading > 0), default=seconds)
    return seconds / 3600


def plain(label: Cell) -> str:
    """In lower case, with minutes after an ISO hour, and without a mark of summer time or a span's second date."""
    text = as_text(label)[:100].translate(PLAIN).lower()
    text = ISO_HOUR.sub(r"\1:00", SUMMER_TIME.sub("", text))
    if digits := DIGITS_ONLY.fullmatch(text):  # such as 2024013106
        return "{}-{}-{} {}:{}".format(*digits.groups("00"))
    span = DATED_SPAN.fullmatch(text)
    return span.expand(r"\1 \2 to \4") if span else text


def _span_in(text: str) -> re.Match[str] | None:
    return None if WEST_OF_GREENWICH.search(text) else SPAN.fullmatch(text)


def _clock(text: str) -> str:
    """6 as 6:00, and 6 pm as 6:00pm."""
    hour = WHOLE_HOUR.fullmatch(text)
    return f"{hour[1]}:00{hour[2] or ''}" if hour else text


def utc_offset(clock: re.Match[str] | None) -> int | None:
    """In minutes, if a time states one."""
    if clock is None or not (clock["utc"] or clock["sign"]):
        return None
    minutes = int(clock["zone_h"] or 0) * 60 + int(clock["zone_m"] or 0)
    return (-minutes if clock["sign"] == "-" else minutes) if minutes < 1440 else None


def offset_of(label: Cell) -> int | None:
    """The minutes by which a timestamp is ahead of UTC, if it says so."""
    return utc_offset(CLOCK.fullmatch(plain(label))) if np.isnan(span_hours(label)) else None


def with_iso_dates(cells: Sequence[Cell], day_first: bool | None = None) -> list[Cell] | None:
    """The cells with their dates written like 2024-01-31. None if they hold none, or could be read in two ways."""
    dates = {cell: date_and_time(cell, "")[0] for cell in set(cells) if cell != ""}
    readings = {date: day_starts(date) for date in dates.values()}
    forms = [form for form in (*DATE_FORMATS, "serial") if all(form in starts for starts in readings.values())]
    if day_first is not None:
        forms = [form for form in forms if not form.startswith("%m" if day_first else "%d %m")]
    if not readings or not forms or any(len({starts[form] for form in forms}) > 1 for starts in readings.values()):
        return None
    written: dict[Cell, Cell] = {"": ""}
    for cell, date in dates.items():
        day = SERIAL_ZERO + timedelta(seconds=readings[date][forms[0]])
        if forms[0] == "serial":
            written[cell] = str(day + timedelta(seconds=date_and_time(cell, "")[1]))
        else:
            written[cell] = plain(cell).replace(date, day.date().isoformat(), 1)
            if span_hours(cell) > 24:  # it needs its second date
                end = day + timedelta(seconds=date_and_time(cell, "")[1], hours=span_hours(cell))
                written[cell] = f"{str(written[cell]).rpartition(' to ')[0]} to {end:%Y-%m-%d %H:%M}"
    return [written[cell] for cell in cells]
