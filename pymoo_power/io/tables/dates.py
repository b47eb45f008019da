"""Times that a table spreads over several columns, brought into the two that we read: a date and a period."""

import re
from datetime import date, timedelta

from ...system.reading.clock import CLOCK, NO_YEAR, count_of, plain
from ...system.reading.numerals import Cell, numeral
from ...system.reading.vocabulary import folded, split_measure
from ...system.tables import as_text
from .sheet import Sheet

PARTS = {
    **dict.fromkeys(("year", "yr", "yyyy"), "year"),
    **dict.fromkeys(("month", "mon", "mo"), "month"),
    **dict.fromkeys(("day", "dy", "dayofmonth", "dayofyear"), "day"),
    **dict.fromkeys(("hour", "hr", "hourofday"), "hour"),
    **dict.fromkeys(("minute", "minutes", "min"), "minute"),
    **dict.fromkeys(("start", "starttime", "begin", "from", "intervalstart", "periodstart", "timefrom"), "start"),
    **dict.fromkeys(("end", "endtime", "to", "until", "intervalend", "periodend", "timeto"), "end"),
}
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
STEPS_IN_A_ROW = (24, 48, 96)


def join_time_columns(sheet: Sheet, free: list[int], has_period: bool) -> dict[str, tuple[int, list[int]]]:
    """For `date` and `period`, a new column and those that it is made of. `free` are the columns that may be parts."""
    parts: dict[str, int] = {}
    for j in free:
        parts.setdefault(PARTS.get(folded(split_measure(sheet.headers[j])[0]), ""), j)
    made: dict[str, tuple[list[Cell], list[int]]] = {}
    counts_days = (
        "day" in parts and has_period and all(_whole(cell) is not None for cell in sheet.columns[parts["day"]])
    )
    if {"month", "day"} <= set(parts) or counts_days:
        places = [parts[name] for name in ("year", "month", "day") if name in parts]
        made["date"] = _dates(sheet, parts), places
    if {"hour", "minute"} <= set(parts):
        pairs = zip(sheet.columns[parts["hour"]], sheet.columns[parts["minute"]], strict=True)
        clocks: list[Cell] = [f"{as_text(hour)}:{as_text(minute):0>2}" for hour, minute in pairs]
        made["period"] = clocks, [parts["hour"], parts["minute"]]
    elif {"start", "end"} <= set(parts) and not has_period:
        pairs = zip(sheet.columns[parts["start"]], sheet.columns[parts["end"]], strict=True)
        made["period"] = _spans(sheet, list(pairs), parts["end"]), [parts["start"], parts["end"]]
    elif "start" in parts and not has_period:
        made["period"] = list(sheet.columns[parts["start"]]), [parts["start"]]
    return {
        column: (sheet.append(" + ".join(sheet.headers[j] for j in places), cells), places)
        for column, (cells, places) in made.items()
    }


def hours_across(sheet: Sheet) -> list[int]:
    """The columns of a table that has a row for each day and a column for each of its hours, if it is one."""
    counts = {j: count_of(header) for j, header in enumerate(sheet.headers)}
    places = [j for j, count in counts.items() if count == count]
    steps = [counts[j] for j in places]
    in_order = steps in (list(range(len(steps))), list(range(1, len(steps) + 1)))
    return places if in_order and len(steps) in STEPS_IN_A_ROW else []


def _dates(sheet: Sheet, parts: dict[str, int]) -> list[Cell]:
    """Without a year, one stands in: a leap year only if there is a 29 February."""
    blank: list[Cell] = [""] * len(sheet.rows)
    years, months, days = (sheet.columns[parts[name]] if name in parts else blank for name in ("year", "month", "day"))
    has_leap_day = any(_month(month) == 2 and _whole(day) == 29 for month, day in zip(months, days, strict=True))
    stand_in = NO_YEAR if has_leap_day else NO_YEAR + 1
    dates: list[Cell] = []
    for year, month, day in zip(years, months, days, strict=True):
        try:
            number = _whole(year) if "year" in parts else stand_in
            number += 2000 * (number < 100)  # type: ignore[operator]
            if "month" in parts:
                dates.append(date(number, _month(month), _whole(day)).isoformat())  # type: ignore[arg-type]
            else:
                dates.append((date(number, 1, 1) + timedelta(days=_whole(day) - 1)).isoformat())  # type: ignore[operator]
        except (TypeError, ValueError, OverflowError):
            dates.append(" ".join(filter(None, map(as_text, (year, month, day)))) + "?")  # reading it names the row
    return dates


def _spans(sheet: Sheet, pairs: list[tuple[Cell, Cell]], end_place: int) -> list[Cell]:
    """Such as 2024-01-31 06:00-07:00. Where the times can't be written so, the starts alone."""
    starts, ends = ([CLOCK.fullmatch(plain(pair[side])) for pair in pairs] for side in (0, 1))
    if all(re.fullmatch(r"\d\d?", as_text(cell)) for pair in pairs for cell in pair):
        return [f"{as_text(start)}-{as_text(end)}" for start, end in pairs]
    is_plain = all(clock and not (clock["utc"] or clock["sign"]) for clock in (*starts, *ends))
    if is_plain and len({clock["date"] for clock in starts if clock}) < max(len(pairs), 2):
        return [f"{as_text(pair[0])}-{end[0][end.start('h') :]}" for pair, end in zip(pairs, ends, strict=True) if end]
    sheet.remark("is left out: each period lasts until the next one starts", j=end_place)
    return [start for start, _ in pairs]


def _month(cell: Cell) -> int | None:
    name = str(cell).lower()[:3]
    return MONTHS.index(name) + 1 if name in MONTHS else _whole(cell)


def _whole(cell: Cell) -> int | None:
    number = numeral(cell)
    value = number.comma if number.point is None else number.point
    return int(value) if value is not None and value % 1 == 0 and not number.ambiguous else None
