"""Take running units out at once, whatever their own rules say."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..errors import InputError, suggestion
from ..power_system import PowerSystem
from ..schema import TIME_TOLERANCE
from ..tables import column_of

JUST_STOPPED = -TIME_TOLERANCE / 10  # the initial_status of such a unit, since 0 is neither on nor off
STATE_WHILE_ON = ["p_initial", "reserve_initial", "startup_initial"]
IN_THE_WAY_OF_A_TRIP = [
    *("must_run", "min_up", "min_down", "ramp_shutdown", "shutdown_output", "shutdown_min", "reserve_initial"),
    *("ramp_down", "ramp_down_with_reserve"),
]


def free_to_trip(system: PowerSystem, trips: np.ndarray) -> pd.DataFrame:
    """The table of thermal units, without the rules that would keep the marked ones from stopping at once."""
    thermal = system.thermal
    thermal.loc[trips, thermal.columns.intersection(IN_THE_WAY_OF_A_TRIP)] = np.nan
    return thermal


def with_trips(system: PowerSystem, trips: Sequence[str]) -> PowerSystem:
    """Put these thermal units out for the whole horizon. They, and any that are out in period 1, have just stopped."""
    names = system.units.names
    if unknown := [name for name in trips if name not in names]:
        advice = "; take anything else out with system.with_outages, and pass that system"
        raise InputError(
            f"trips: there is no thermal unit {name}{suggestion(str(name), names) or advice}" for name in unknown
        )
    out = system.by_period.out | np.isin(names, list(trips))
    if not out[0].any():
        return system

    thermal, was_running = system.thermal, system.units.initial_status > 0
    thermal["initial_status"] = np.where(out[0] & was_running, JUST_STOPPED, column_of(thermal, "initial_status"))
    for column in thermal.columns.intersection(STATE_WHILE_ON):
        thermal[column] = thermal[column].mask(out[0])
    if "must_run" in thermal:
        thermal["must_run"] = system.units.must_run & ~out.all(axis=0)

    changes = {"thermal": thermal}
    if trips:
        availability = system.demand[["period"]] if system.availability is None else system.availability
        changes["availability"] = availability.assign(**dict.fromkeys(trips, 0.0))
    if (rows := system.unit_periods) is not None:
        out_cells = {(period + 1, names[unit]) for period, unit in np.argwhere(out)}
        changes["unit_periods"] = rows.loc[
            [cell not in out_cells for cell in zip(rows["period"], rows["unit"], strict=True)]
        ]
    return system.replace(**changes)
