"""A schedule given as the long table `period, unit, on, power[, discharge, volume, spill, level]`."""

import pandas as pd

from ..system import InputError, PowerSystem
from ..system.errors import listed, suggestion
from ..system.tables import as_text

VALUES = ("power", "on", "discharge", "volume", "spill", "level")


def wide_tables(system: PowerSystem, frame: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Each value column that the table has, as periods by generators."""
    frame = frame.drop(columns="time", errors="ignore")
    known = ("period", "unit", *VALUES)
    faults = [f"the schedule lacks the column {column}" for column in known[:3] if column not in frame]
    faults += [f"the schedule has the unknown column {c}{suggestion(str(c), known)}" for c in frame if c not in known]
    faults += [f"the schedule has the column {column} twice" for column in frame.columns[frame.columns.duplicated()]]
    if faults:
        raise InputError(faults)
    numbers = frame.drop(columns="unit").apply(pd.to_numeric, errors="coerce").astype(float)
    if garbled := [column for column in numbers if (numbers[column].isna() & frame[column].notna()).any()]:
        raise InputError(f"the schedule's column {column} must hold numbers" for column in garbled)

    cells = pd.MultiIndex.from_arrays([numbers.pop("period"), frame["unit"].map(as_text)])
    names = [*system.names, *system.link_names]
    wanted = pd.MultiIndex.from_product([range(1, system.n_periods + 1), names])
    for what, odd in (
        ("lists twice", cells[cells.duplicated()]),
        ("has rows that the system lacks", cells[~cells.isin(wanted)]),
        ("lacks", wanted[~wanted.isin(cells)]),
    ):
        if len(odd):
            faults.append(f"the schedule {what}: {listed([f'{unit} in period {period:g}' for period, unit in odd])}")
    if faults:
        raise InputError(faults)
    numbers = numbers.set_axis(cells).reindex(wanted)
    return {column: numbers[column].unstack()[names] for column in numbers}
