"""What is known of a table's timestamps, and how to read them beside the demand's."""

from datetime import UTC, tzinfo
from typing import NamedTuple

import pandas as pd

from ...system.reading.zones import SAY_DATES
from .sheet import Sheet


class Clock(NamedTuple):
    """What is known of one table's timestamps."""

    label: str  # of its file
    word: str  # that its header has for the zone
    zone: tzinfo | None
    is_bare: bool  # its times are written without their offset
    has_offsets: bool  # nothing but the offsets in its cells gives the zone
    ends: bool | None  # whether a stamp ends its period; None if nothing says so, or the opposite
    first_count: int | None  # 0 or 1, if it numbers the periods within each day
    spans_a_day: bool  # those numbers include 0 or the last of a day, so they show where they begin
    hours: dict[pd.Timestamp, float]  # of each stamp's period. Empty if the dates are missing or in doubt
    step: float  # the usual hours

    @property
    def span(self) -> tuple[pd.Timestamp, pd.Timestamp] | None:
        """The first and the last stamp."""
        return (min(self.hours), max(self.hours)) if self.hours else None


def ends_beside(own: Clock, demand: Clock, is_sparse: bool, sheet: Sheet) -> bool:
    """Whether to read a table's stamps as the ends of their periods.

    Where only one of the two tables says that its stamps are ends, equal stamps still mean equal periods.
    """
    if {own.ends, demand.ends} != {None, True}:
        return bool(own.ends)
    silent, other = (own, demand) if own.ends is None else (demand, own)
    are_alike = own.span == demand.span
    if other.first_count is not None and not are_alike:
        return bool(own.ends)
    are_alike |= is_sparse and own.ends is None
    assumed = "to end them too" if are_alike else "to start them"
    message = f"the stamps of {other.label} end their periods, and those of {silent.label} are taken {assumed}"
    sheet.remark(f'{message}; to say which, set stamps = "start" or "end" in case.toml')
    return bool(demand.ends if are_alike else own.ends)


def zone_beside(own: Clock, demand: Clock, sheet: Sheet, place: int) -> tzinfo | None:
    """The zone in which to read a table, or None to leave it as it is. `place` is that of its times."""
    if own.zone is not None and demand.zone is not None:
        return own.zone
    unknown, other = (own, demand) if own.zone is None else (demand, own)
    name, other_name = unknown.word, other.word or str(other.zone or "")
    advice = f'give the zone of {unknown.label} in its section of case.toml, as in time_zone = "Europe/Berlin"'
    if name and other_name and name != other_name:
        own_name, demand_name = (name, other_name) if unknown is own else (other_name, name)
        sheet.report(f"is on {own_name}, but {demand.label} is on {demand_name}; {advice}", j=place)
        return demand.zone
    zone = other.zone
    if other.has_offsets and not _reads_alike(own, demand):
        zone, other_name = UTC, "UTC"
    elif other is own and own.has_offsets and own.zone != UTC:
        sheet.report(f"has UTC offsets, but {demand.label} has none; {advice}", j=place)
    if name != other_name:
        sheet.remark(f"is matched to {demand.label} as if both were on {name or other_name}; if not, {advice}")
    return zone if other is demand else None


def refuse_unless_alike(own: Clock, demand: Clock, sheet: Sheet, place: int) -> None:
    """Without certain dates, stamps can only be matched as they are written. Refuse those that mean other things."""
    counted = own.first_count is not None or demand.first_count is not None
    if own.word and demand.word and own.word != demand.word:
        difference = f"is in the zone {own.word}, but {demand.label} is in {demand.word}"
    elif {own.ends, demand.ends} == {True, False} and not counted:
        ending, starting = (own, demand) if own.ends else (demand, own)
        difference = f"the stamps of {ending.label} end their periods, and those of {starting.label} start them"
    else:
        return
    advice = f"To match them, both need dates. If those may have the day or the month first, {SAY_DATES}"
    sheet.report(f"{difference}. {advice}", j=place)


def _reads_alike(own: Clock, demand: Clock) -> bool:
    """Whether both begin and end at the same times on the wall."""
    walls = [[time.tz_localize(None) for time in clock.span or ()] for clock in (own, demand)]
    return walls[0] == walls[1]
