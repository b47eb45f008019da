"""Bring the starts and ends in a file of outages onto the demand's clock and its numbering."""

from contextlib import suppress
from datetime import tzinfo

import numpy as np
import pandas as pd

from ..system import InputError
from ..system.errors import listed
from ..system.outages import ENDS, is_open
from ..system.reading.clock import count_of, offset_of, with_iso_dates
from ..system.reading.periods import Timeline, among, has_dates
from ..system.reading.zones import zone_word_in
from ..system.tables import as_text
from ..system.times import CLOCK_TIME, moment_at, names_a_day
from .tables.case_table import CaseTable
from .tables.clocks import Clock

MIDNIGHT = " 00:00:00"  # with which a workbook's dates come


def on_clock_of_demand(outages: CaseTable, frame: pd.DataFrame, demand: CaseTable) -> pd.DataFrame:
    """Rewrite the table `frame` of these outages as the system will read it."""
    columns = [column for column in ENDS if column in frame]
    if "end" not in frame and outages.headers.left_out:
        outages.sheet.remark(f"has no column end, so no outage ends; is it {listed(outages.headers.left_out)}?")
    dates = _iso_dates(outages, [cell for column in columns for cell in frame[column]])
    changed = {}
    for column in columns:
        cells = [_renumbered(dates.get(cell, cell), demand.timeline) for cell in frame[column]]
        if demand.clock is not None:
            cells = _in_zone_of(demand.clock, outages, column, cells)
        changed[column] = pd.Series(cells, frame.index, dtype=object)
    return frame.assign(**changed)


def _iso_dates(outages: CaseTable, cells: list[str]) -> dict[str, str]:
    """Write each cell that has a date like 2024-01-31, as far as that is certain."""
    dated = [cell for cell in cells if not is_open(cell) and has_dates([cell])]
    written = dated
    if outages.sheet.grid.separator is None and dated and all(cell.endswith(MIDNIGHT) for cell in dated):
        outages.sheet.remark("has dates without times, so each outage includes its last day")
        written = [cell.removesuffix(MIDNIGHT) for cell in dated]
    day_first = outages.source.stamps.completed(outages.reading.stamps).day_first
    iso = with_iso_dates(written, day_first) or written
    return dict(zip(dated, map(as_text, iso), strict=True))


def _in_zone_of(demand: Clock, outages: CaseTable, column: str, cells: list[str]) -> list[str]:
    """Move a column's times onto the demand's clock. If either zone is unknown, say what is assumed."""
    sheet, j = outages.sheet, outages.at[column]
    word = zone_word_in(sheet.headers[j])
    zone = outages.source.stamps.completed(outages.reading.stamps, sheet.headers[j]).zone
    timed = [i for i, cell in enumerate(cells) if not is_open(cell) and np.isnan(count_of(cell))]
    if zone is None or demand.zone is None:
        own, theirs = word or str(zone or ""), demand.word or str(demand.zone or "")
        if own != theirs and any(offset_of(cells[i]) is None for i in timed):
            advice = 'give each its zone in case.toml, as in time_zone = "Europe/Berlin"'
            sheet.remark(f"is matched to {demand.label} as if both were on {theirs or own}; if not, {advice}", j=j)
        return cells
    moved = list(cells)
    for i in timed if zone != demand.zone else ():
        if CLOCK_TIME.fullmatch(cells[i]):
            sheet.report(f"is on {zone}, but {demand.label} is on {demand.zone}; give its date too", i, j)
        else:
            moved[i] = _moved(cells[i], zone, demand, is_end=column == "end")
    return moved


def _renumbered(cell: str, demand: Timeline | None) -> str:
    """Count a period from 1, where the demand's file numbers its periods from 0 or from above 1."""
    if demand is None or not (demand.shift or demand.wrapped) or not np.isfinite(count_of(cell)):
        return cell
    return as_text(float(among(demand, [cell]).numbers[0]))


def _moved(cell: str, zone: tzinfo, demand: Clock, is_end: bool) -> str:
    """Write a time in this zone as the demand's clock shows it. A fault in it is reported with the other outages'."""
    with suppress(InputError):
        moment = moment_at(pd.DatetimeIndex(["2000-01-01"], tz=zone), np.ones(1), cell)
        moment = (moment + pd.DateOffset(days=int(is_end and names_a_day(cell)))).tz_convert(demand.zone)
        return str(moment.tz_localize(None) if demand.is_bare else moment)
    return cell
