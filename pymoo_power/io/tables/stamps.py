"""Bring a table's timestamps onto the demand's clock, each at the start of its period."""

from datetime import timedelta, timezone, tzinfo

import numpy as np
import pandas as pd

from ...system.reading.clock import SERIAL_DAYS, count_of, offset_of, with_iso_dates
from ...system.reading.numerals import Cell, is_number, numeral
from ...system.reading.periods import PeriodError, Timeline, timeline
from ...system.reading.zones import (
    SAY_DATES,
    fixed_zone_in,
    placed_in_zone,
    usual_step,
    zone_word_in,
)
from .clocks import Clock, ends_beside, refuse_unless_alike, zone_beside
from .sheet import Sheet
from .source import Stamps

HOUR = pd.Timedelta(hours=1)


class Stamped:
    """The times of a sheet.

    Args:
        at: The places of its columns.
        stated: What case.toml says of this table.
        demand: The clock of the demand, unless this is the demand.
        is_sparse: Whether it may list just some of the periods.
    """

    def __init__(
        self,
        sheet: Sheet,
        at: dict[str, int],
        measures: dict[str, str],
        stated: Stamps,
        demand: Clock | None = None,
        is_sparse: bool = False,
    ) -> None:
        self.sheet, self.at, self.measures, self.stated = sheet, at, measures, stated
        self.demand, self.is_sparse, self.of_case = demand, is_sparse, sheet.reading.stamps
        self.places = [at[column] for column in ("period", "date") if column in at]
        self.header = " ".join(sheet.headers[j] for j in self.places)
        self.settings = stated.completed(self.of_case, self.header)
        self.starts: int | None = None  # the place of a further column, with each period's start in seconds

        counts = np.array([count_of(label) for label in sheet.columns[self.places[0]] if "date" in at])
        is_counted = len(counts) and np.isfinite(counts).all()
        self._counts = counts if is_counted else None  # the periods' numbers within their days

    def align(self) -> Clock | None:
        """Rewrite the column of periods, if it needs that. Returns None unless it has times."""
        self._put_dates_in_order()
        line = self._timeline()
        if line is None:
            return None
        self._keep_step(line)
        stamps = self._stamps(line)
        own, demand = self._clock(line, stamps), self.demand
        if demand is not None and not (own.hours and demand.hours):
            refuse_unless_alike(own, demand, self.sheet, self.places[0])
            demand = None
        if stamps is None:
            return own
        if demand is not None:
            self._warn_if_finer(own, demand)
        ends = bool(own.ends) if demand is None else ends_beside(own, demand, self.is_sparse, self.sheet)
        zone = own.zone if demand is None else zone_beside(own, demand, self.sheet, self.places[0])
        lengths = pd.to_timedelta([own.hours[stamp] for stamp in stamps], "h").round("s")
        starts = stamps - lengths if ends else stamps

        shown = own if demand is None or demand.zone is None else demand
        keeps_offsets = own.has_offsets and shown.has_offsets
        is_moved = zone is not None and not (keeps_offsets or (own.is_bare and shown.is_bare and zone == shown.zone))
        is_shifted = ends != (own.first_count == 1)
        has_gaps = line.spans is not None and len(line.uneven) > (len(stamps) - 1) // 2  # which are reported later
        if (is_moved or is_shifted) and not has_gaps:
            if zone is not None and stamps.tz is None:
                starts = placed_in_zone(starts, zone, self._series(), self._shifts(lengths, ends))
            if zone is not None:
                starts = starts.tz_convert(shown.zone)
            starts = starts.tz_localize(None) if shown.is_bare else starts
            self._keep_lengths_of_spans(line, starts)
            starts = self._write(starts, zone, keeps_offsets)
        self.starts = self.sheet.append("", starts.as_unit("s").astype("int64").astype(float).tolist())
        return own

    def _put_dates_in_order(self) -> None:
        """Write the dates like 2024-01-31, if case.toml says whether the day comes first."""
        if (day_first := self.settings.day_first) is not None:
            j = self.places[-1]
            self.sheet.columns[j] = with_iso_dates(self.sheet.columns[j], day_first) or self.sheet.columns[j]

    def _timeline(self) -> Timeline | None:
        """Read the times as they are written. A fault in them is reported later, when the periods are numbered."""
        labels, *dates = (self.sheet.columns[j] for j in self.places)
        if not labels or (not dates and count_of(labels[0]) < SERIAL_DAYS[0]):
            return None
        if self.is_sparse and self._counts is not None and self.demand and self.demand.hours:
            minutes = np.round(self._counts * self.demand.step * 60).astype(int)  # its own numbers don't show the step
            labels = [f"{minute // 60}:{minute % 60:02}" for minute in minutes]
        try:
            line = timeline(labels, *dates, measure="" if self.is_sparse else self.measures.get("period", ""))
        except PeriodError:
            return None
        if line.times is None and len(line.starts) > 1 and (self.stated != Stamps() or self.of_case != Stamps()):
            self.sheet.report(f"may have the day or the month first; {SAY_DATES}", j=self.places[0])
        return line

    def _keep_step(self, line: Timeline) -> None:
        """Keep what all rows show of how long a day's numbered periods last. The rows that are picked may not."""
        if self._counts is not None and line.remark and line.count_step < 1 and not self.measures.get("period"):
            self.sheet.remark(line.remark, j=self.places[0])
            self.measures["period"] = f"{line.count_step * 60:g} min"

    def _stamps(self, line: Timeline) -> pd.DatetimeIndex | None:
        """Each row's stamp. Hour 1 of a day stands for 01:00."""
        return None if line.times is None else line.times[line.numbers.astype(int) - 1] + line.count_lag

    def _clock(self, line: Timeline, stamps: pd.DatetimeIndex | None) -> Clock:
        """Gather what the settings, the header and the cells say of the times."""
        word, written = zone_word_in(self.header), None if stamps is None else stamps.tz
        named, in_header = self.settings.zone, fixed_zone_in(self.header)
        is_bare = written is None and self.stated.zone is None and named == in_header

        first_count, spans_a_day = self._counting(line)
        ends = self.settings.ends
        if first_count is not None or line.spans is not None:
            ends = first_count == 1  # hour 1 ends at 01:00, and a span is known by its start

        step, hours = (1.0, {}) if stamps is None else self._lengths(line, stamps)
        return Clock(
            label=self.sheet.grid.label,
            word=word,
            zone=named or written,
            is_bare=is_bare,
            has_offsets=named is None and written is not None,
            ends=ends,
            first_count=first_count,
            spans_a_day=spans_a_day,
            hours=hours,
            step=step,
        )

    def _counting(self, line: Timeline) -> tuple[int | None, bool]:
        """The number of a day's first period, and whether the table shows it. In doubt it counts as the demand does."""
        if self._counts is None:
            return None, False
        spans_a_day = bool(self._counts.min() == 0 or self._counts.max() * line.count_lag >= timedelta(days=1))
        demand = self.demand
        if demand and demand.first_count is not None and not (spans_a_day and demand.spans_a_day):
            return demand.first_count, False
        if self.is_sparse and not spans_a_day:
            self.sheet.remark("is read as counting the periods of each day from 1", j=self.places[0])
        return int(self._counts.min() > 0), spans_a_day

    def _lengths(self, line: Timeline, stamps: pd.DatetimeIndex) -> tuple[float, dict[pd.Timestamp, float]]:
        """The usual hours of a period, and those of each stamp's. A table of some periods goes by the demand's."""
        step = usual_step(stamps) / HOUR if self._counts is None else line.count_step
        if self.demand and self.demand.hours and (self.is_sparse or stamps.nunique() == 1):
            return self.demand.step, {stamp: self.demand.hours.get(stamp, self.demand.step) for stamp in stamps}
        if "hours" not in self.at:
            return step, dict.fromkeys(stamps, step)
        hours = [numeral(cell).point or numeral(cell).comma or step for cell in self.sheet.columns[self.at["hours"]]]
        return step, dict(zip(stamps, hours, strict=True))

    def _warn_if_finer(self, own: Clock, demand: Clock) -> None:
        if own.step < min(demand.hours.values()) and len(demand.hours) > 1:
            finer = f"has a step of {own.step * 60:g} min, but {demand.label} of {demand.step * 60:g} min"
            self.sheet.remark(f"{finer}; a period takes the row at its start, and not the mean of its rows")

    def _shifts(self, lengths: pd.TimedeltaIndex, ends: bool) -> list[pd.TimedeltaIndex]:
        """From each period's start to the instants that its stamp may be true of."""
        if self._counts is not None:
            return [lengths * 0, lengths, lengths * (int(ends) - self._counts)]
        return [lengths * 0, lengths] if ends else [lengths * 0]

    def _series(self) -> np.ndarray:
        """Number the rows by the unit, consumer or scenario that they are about."""
        keys = [self.sheet.columns[self.at[column]] for column in ("unit", "consumer", "scenario") if column in self.at]
        if not keys:
            return np.zeros(len(self.sheet.rows), int)
        return pd.factorize(pd.Series(list(zip(*keys, strict=True))))[0]

    def _keep_lengths_of_spans(self, line: Timeline, starts: pd.DatetimeIndex) -> None:
        """Give the demand a column hours, where its starts alone would not tell how long its spans last."""
        if line.spans is None or line.uneven or self.demand or "hours" in self.at or not starts.is_unique:
            return
        if len(starts) == 1 or np.ptp(line.spans) > 0:
            until_next = -starts.sort_values().to_series().diff(-1)[starts] / HOUR
            hours = np.where(until_next.isna(), line.spans, until_next)
            self.at["hours"], self.measures["hours"] = self.sheet.append("hours", hours.tolist()), ""

    def _write(self, starts: pd.DatetimeIndex, zone: tzinfo | None, keeps_offsets: bool) -> pd.DatetimeIndex:
        """Put the starts in place of the stamps, and return those that are kept.

        A row at a time that the clocks skip is left out if it has no numbers, as publishers leave it.
        """
        sheet, j = self.sheet, self.places[0]
        data = [k for k, header in enumerate(sheet.headers) if header and k not in self.places]
        for i in np.flatnonzero(starts.isna()).tolist():
            if any(is_number(sheet.columns[k][i]) for k in data):
                sheet.report(f"is no time in {zone}, where daylight saving skips it; is that the right zone?", i, j)
            else:
                sheet.remark("is left out, since daylight saving skips this time", i)
        times = list(starts)
        if keeps_offsets:
            zones = (timezone(timedelta(minutes=offset_of(label) or 0)) for label in sheet.columns[j])
            times = list(map(pd.Timestamp.tz_convert, times, zones))
        cells: list[Cell] = list(map(str, times))
        sheet.columns[j], self.measures["period"] = cells, ""
        sheet.keep(np.flatnonzero(starts.notna()).tolist())
        self.at.pop("date", None)
        return starts.dropna()
