"""Find the columns of a sheet that tell the time."""

import pandas as pd

from ...system.errors import listed
from ...system.reading.clock import count_of
from ...system.reading.numerals import Cell
from ...system.reading.periods import PeriodError, are_times, has_clocks, has_dates, timeline
from ...system.reading.vocabulary import folded, split_measure
from ...system.reading.zones import FIXED_ZONE, usual_step, zone_word_in
from .dates import hours_across, join_time_columns
from .places import Places

SHORTEST_STEP = 1 / 60  # hours


def unstack_hours(headers: Places) -> None:
    """Turn a row for each day, with a column for each of its hours, into a row for each period."""
    sheet = headers.sheet
    across = [j for j in hours_across(sheet) if not headers.is_mapped(sheet.headers[j])]
    if across and not any(headers.meaning(header)[0] in ("period", "demand") for header in sheet.headers if header):
        minutes = 1440 // len(across)
        sheet.remark(f"is read as a row for each day, with a column for each {minutes} min of it")
        sheet.unstack(across, f"period ({minutes} min)", "demand")


def find_times(headers: Places) -> None:
    """Leave the times in `period`, and any dates that go with them in `date`."""
    sheet, at = headers.sheet, headers.at
    if not headers.defined & {"period", "date"}:
        dated = [j for column, j in at.items() if column in ("period", "date")] + [j for j, _ in headers.doubles]
        free = [j for j in (*dated, *headers.unknown) if not headers.is_mapped(sheet.headers[j])]
        for column, (j, parts) in join_time_columns(sheet, free, "period" in at).items():
            if column in at and at[column] not in parts:
                headers.doubles.append((at[column], column))
            at[column], headers.measures[column] = j, ""
            headers.formulas.used.update(parts)
    if not headers.defined & {"period", "date"}:
        _take_unknown_times(headers)
    for key, formula in headers.source.formulas.items():
        if split_measure(key)[0] in ("period", "date"):
            headers.define(key, formula)
    if at.get("date") == at.get("period"):
        at.pop("date", None)
    if "period" not in headers.defined:
        _prefer_timestamps(headers)
    if "date" in at and "period" not in at:
        at["period"] = j = at.pop("date")
        headers.measures["period"] = headers.measures.pop("date") or (
            "day" if folded(sheet.headers[j]) == "day" else ""
        )


def _take_unknown_times(headers: Places) -> None:
    """Read a column of times or dates whatever its header, or else say that it is left out."""
    sheet, at = headers.sheet, headers.at
    if "period" in at and (has_dates(sheet.columns[at["period"]]) or "date" in at):
        return
    free = [j for j in headers.unknown if j not in headers.formulas.used and are_times(sheet.columns[j])]
    dates = [j for j in free if not has_clocks(sheet.columns[j])]
    stamps = [j for j in free if j not in dates and _may_be_periods(headers, sheet.columns[j])]
    stamps = [j for j in stamps if FIXED_ZONE.fullmatch(zone_word_in(sheet.headers[j]))] or stamps
    if len(stamps) > 1 and "period" not in at and len({tuple(sheet.columns[j]) for j in stamps}) > 1:
        advice = f'say which under [{headers.table}] in case.toml, as in period = "{sheet.headers[stamps[0]]}"'
        sheet.report(f"has times in {listed(sheet.headers[j] for j in stamps)}; {advice}")

    taken = {"period": stamps[0]} if stamps else {}
    is_dated = "date" in at or (stamps and has_dates(sheet.columns[stamps[0]]))
    if len(dates) == 1 and not is_dated and (stamps or _may_be_days(headers, dates[0])):
        taken["date"] = dates[0]
    for column, j in taken.items():
        headers.formulas.used.update([at[column]] if column in at else [])
        at[column], headers.measures[column] = j, split_measure(sheet.headers[j])[1]
        headers.unknown.remove(j)
        if sheet.headers[j]:
            sheet.remark(f"is read as the {'times' if column == 'period' else 'dates'} of the periods", j=j)
    if free and not taken and headers.source.ignores_others:
        advice = f"To read them, name the period, or the date and the period, under [{headers.table}] in case.toml"
        sheet.remark(f"holds times, but is left out, since they are not those of the periods. {advice}", j=free[0])


def _may_be_periods(headers: Places, stamps: list[Cell]) -> bool:
    """Whether stamps may be those of the periods, and not such as when each row was last updated."""
    try:
        line = timeline(stamps)
    except PeriodError:
        return "period" not in headers.at  # the fault is reported later
    if (line.numbers.max() == 1 and len(stamps) > 1) or (line.hours or 1) < SHORTEST_STEP:
        return False
    if "period" not in headers.at:
        return True
    if "hours" in headers.at or line.numbers.max() == 1 or len(line.uneven) > len(stamps) // 20:
        return False
    labels = headers.sheet.columns[headers.at["period"]]
    changes_clocks = line.uneven or len(set(zip(labels, stamps, strict=True))) > len(set(stamps))
    has_zone = headers.source.stamps.zone or headers.reading.stamps.zone
    is_hourly = line.times is not None and usual_step(line.times) == pd.Timedelta(hours=1)
    return bool(has_zone or not (changes_clocks and is_hourly))  # the numbers say the same, and need no zone


def _may_be_days(headers: Places, j: int) -> bool:
    """Whether the dates in column `j` are those of the periods, and not such as the day that each row stands for."""
    sheet, dates = headers.sheet, headers.sheet.columns[j]
    if "period" not in headers.at:
        has_series = headers.at.keys() & {"unit", "consumer", "scenario"}
        return len(set(dates)) > 1 and bool(has_series or len(set(dates)) == len(dates))
    labels = sheet.columns[headers.at["period"]]
    if len(set(dates)) == 1:  # as SETTLEMENT_DATE beside SETTLEMENT_PERIOD
        return folded(sheet.headers[j])[:5] == folded(sheet.headers[headers.at["period"]])[:5]
    if len(set(zip(labels, dates, strict=True))) > len(set(labels)):  # a label comes again on another day
        return True
    try:
        line = timeline(labels, dates)
    except PeriodError:
        return False
    return not line.uneven and line.hours is not None and line.hours <= 1 and "hours" not in headers.at


def _prefer_timestamps(headers: Places) -> None:
    """Beside times, a column that counts the periods says nothing more."""
    sheet = headers.sheet
    places = [headers.at["period"]] if "period" in headers.at else []
    places += [j for j, column in headers.doubles if column == "period" and j not in headers.formulas.used]
    timed = [j for j in places if len(places) > 1 and are_times(sheet.columns[j])]
    if len(timed) != 1 or any(headers.is_mapped(sheet.headers[j]) for j in places):
        return
    headers.at["period"], headers.measures["period"] = timed[0], split_measure(sheet.headers[timed[0]])[1]
    headers.formulas.used.update(places)
    headers.doubles = [(j, column) for j, column in headers.doubles if j not in places]
    for j in (j for j in places if j not in timed):
        if list(map(count_of, sheet.columns[j])) != list(range(1, len(sheet.rows) + 1)):
            sheet.remark(f"is left out, since the column {sheet.headers[timed[0]]} gives the times", j=j)
