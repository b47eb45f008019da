"""Bring a table's timestamps onto the demand's clock, each at the start of its period."""

from datetime import tzinfo
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...system.reading.clock import SERIAL_DAYS, count_of, span_hours
from ...system.reading.numerals import Cell, is_number, numeral
from ...system.reading.periods import PeriodError, timeline
from ...system.reading.zones import FIXED_ZONE, placed_in_zone, says_end, usual_step, zone_named, zone_word_in
from .sheet import Sheet
from .source import Stamps


class Clock(NamedTuple):
    """What is known of one table's timestamps."""

    label: str  # of its file
    word: str  # that its header has for the zone
    zone: tzinfo | None
    is_bare: bool  # its times are written without their offset
    ends: bool | None  # whether a stamp ends its period; None if nothing says so, or the opposite
    span: tuple[pd.Timestamp, pd.Timestamp]  # its first and last stamp


class Stamped:
    """The times of a sheet. `at` has the places of its columns, and `stated` what case.toml says of this table."""

    def __init__(self, sheet: Sheet, at: dict[str, int], measures: dict[str, str], stated: Stamps) -> None:
        self.sheet, self.at, self.measures, self.stated = sheet, at, measures, stated
        self.places = [at[column] for column in ("period", "date") if column in at]
        self.header = " ".join(sheet.headers[j] for j in self.places)

    def align(self, demand: Clock | None, is_sparse: bool = False) -> Clock | None:
        """Rewrite the column of periods, if it needs that. Returns None unless it has dates and times."""
        times = self._times()
        if times is None:
            return None
        own = self._clock(times)
        ends = own.ends if demand is None else self._ends_beside(own, demand, is_sparse)
        zone = own.zone if demand is None else self._zone_beside(own, demand)
        shown = own if demand is None or demand.zone is None else demand
        is_moved = zone is not None and not (own.is_bare and shown.is_bare and zone == shown.zone)
        is_as_written = times.tz is not None and zone == times.tz == shown.zone and not shown.is_bare
        if not ends and (is_as_written or not is_moved):
            return own

        starts = times - self._lengths(times) if ends else times
        if zone is not None and times.tz is None:
            starts = placed_in_zone(starts, zone, self._series(), self._shifts(times, bool(ends)))
        if zone is not None:
            starts = starts.tz_convert(shown.zone)
        self._write(starts.tz_localize(None) if shown.is_bare else starts, zone)
        return own

    def _times(self) -> pd.DatetimeIndex | None:
        """Each row's stamp. A fault in them is reported later, when the periods are numbered."""
        labels, *dates = (self.sheet.columns[j] for j in self.places)
        if not labels or (not dates and count_of(labels[0]) < SERIAL_DAYS[0]):
            return None
        try:
            line = timeline(labels, *dates, measure=self.measures.get("period", ""))
        except PeriodError:
            return None
        if line.times is None and len(line.starts) > 1 and (self.stated != Stamps() or self._of_case != Stamps()):
            self.sheet.report("may have the day or the month first; write dates like 2024-01-31", j=self.places[0])
        return None if line.times is None else line.times[line.numbers.astype(int) - 1]

    @property
    def _of_case(self) -> Stamps:
        return self.sheet.reading.stamps

    @property
    def _counts(self) -> np.ndarray | None:
        """The periods' numbers within their days, if that is how they are given."""
        counts = np.array([count_of(label) for label in self.sheet.columns[self.places[0]]])
        return counts if len(self.places) > 1 and np.isfinite(counts).all() else None

    def _clock(self, times: pd.DatetimeIndex) -> Clock:
        """The table's own setting comes first, then its header, and then the case's setting."""
        word = zone_word_in(self.header)
        in_header = zone_named(word) if FIXED_ZONE.fullmatch(word) else None
        zone = self.stated.zone or in_header or self._of_case.zone or times.tz
        is_bare = times.tz is None and self.stated.zone is None and (zone is None or zone is in_header)
        ends = next(
            (each for each in (self.stated.ends, says_end(self.header), self._of_case.ends) if each is not None), None
        )
        if self._counts is not None or np.isfinite(span_hours(self.sheet.columns[self.places[0]][0])):
            ends = False  # hour 1 begins at midnight, and a span says when it begins
        return Clock(self.sheet.grid.label, word, zone, is_bare, ends, (times.min(), times.max()))

    def _ends_beside(self, own: Clock, demand: Clock, is_sparse: bool) -> bool:
        """Where only one of the two says that its stamps end the periods, equal stamps still mean equal periods."""
        if {own.ends, demand.ends} != {None, True}:
            return bool(own.ends)
        are_alike = own.span == demand.span or (is_sparse and own.ends is None)
        silent, other = (own, demand) if own.ends is None else (demand, own)
        assumed = "to end them too" if are_alike else "to start them"
        message = f"the stamps of {other.label} end their periods, and those of {silent.label} are taken {assumed}"
        self.sheet.remark(f'{message}; to say which, set stamps = "start" or "end" in case.toml')
        return bool(demand.ends if are_alike else own.ends)

    def _zone_beside(self, own: Clock, demand: Clock) -> tzinfo | None:
        """The zone in which to read this table, or None to leave it as it is."""
        if own.zone is not None and demand.zone is not None:
            return own.zone
        names = [clock.word or str(clock.zone or "") for clock in (own, demand)]
        unknown = own if own.zone is None else demand
        advice = f'give the zone of {unknown.label} in its section of case.toml, as in time_zone = "Europe/Berlin"'
        if all(names) and names[0] != names[1] and unknown.word:
            self.sheet.report(f"is on {names[0]}, but {demand.label} is on {names[1]}; {advice}", j=self.places[0])
        elif any(names) and names[0] != names[1]:
            zone = names[0] or names[1]
            self.sheet.remark(f"is matched to {demand.label} as if both were on {zone}; if not, {advice}")
        return demand.zone

    def _lengths(self, times: pd.DatetimeIndex) -> pd.TimedeltaIndex:
        """How long each row's period lasts: as a column hours says, or else the usual step."""
        usual = usual_step(times) / pd.Timedelta(hours=1)
        cells = self.sheet.columns[self.at["hours"]] if "hours" in self.at else [usual] * len(times)
        return pd.to_timedelta([numeral(cell).point or numeral(cell).comma or usual for cell in cells], "h").round("s")

    def _shifts(self, times: pd.DatetimeIndex, ends: bool) -> list[pd.TimedeltaIndex]:
        """From each period's start to the instants that its stamp may be true of."""
        steps, counts = self._lengths(times), self._counts
        if counts is not None:
            return [steps * 0, steps, steps * (int(counts.min() > 0) - counts)]
        return [steps * 0, steps] if ends else [steps * 0]

    def _series(self) -> np.ndarray:
        """Number the rows by the unit, consumer or scenario that they are about."""
        keys = [self.sheet.columns[self.at[column]] for column in ("unit", "consumer", "scenario") if column in self.at]
        return (
            pd.factorize(pd.Series(list(zip(*keys, strict=True))))[0] if keys else np.zeros(len(self.sheet.rows), int)
        )

    def _write(self, starts: pd.DatetimeIndex, zone: tzinfo | None) -> None:
        """A row at a time that the clocks skip is left out if it has no numbers, as publishers leave it."""
        sheet, j = self.sheet, self.places[0]
        for i in np.flatnonzero(starts.isna()).tolist():
            if any(is_number(cell) for k, cell in enumerate(sheet.record(i)) if k not in self.places):
                sheet.report(f"is no time in {zone}, where daylight saving skips it; is that the right zone?", i, j)
            else:
                sheet.remark("is left out, since daylight saving skips this time", i)
        cells: list[Cell] = list(starts.astype(object).map(str))
        sheet.columns[j], self.measures["period"] = cells, ""
        sheet.keep(np.flatnonzero(starts.notna()).tolist())
        self.at.pop("date", None)
