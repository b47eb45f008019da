"""The few figures that sum a schedule up, for reports and workbooks alike."""

import pandas as pd

from .scenario_schedule import ScenarioSchedule
from .schedule import Schedule


def totals_of(schedule: Schedule) -> pd.Series:
    """Its cost and whatever else the system has, by labels that name their units of measure."""
    system, hours = schedule.system, schedule.system.periods.hours
    money, mass = (f" ({unit})" if unit else "" for unit in (system.money_unit, system.emission_unit))
    totals = {f"Cost{money}": schedule.cost}
    if isinstance(schedule, ScenarioSchedule):
        totals[f"Mean cost of the worst {100 * (1 - schedule.alpha):.3g} %{money}"] = schedule.cvar
    if schedule.emission is not None:
        totals[f"Emission{mass}"] = schedule.emission
    totals["Demand (MWh)"] = hours @ schedule.demand.to_numpy()
    if system.shedding.any():
        totals["Load shed (MWh)"] = schedule.unserved
    if system.renewable_units.names:
        totals["Renewables curtailed (MWh)"] = hours @ schedule.curtailed.to_numpy().sum(axis=1)
    if system.units.names:
        totals["Starts"] = schedule.counted("starts").sum()
        totals["Hours that thermal units run"] = hours @ schedule.counted("online").sum(axis=1)
    return pd.Series(totals, name="value", dtype=float).rename_axis("total")
