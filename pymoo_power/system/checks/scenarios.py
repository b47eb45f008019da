"""The checks of the table `scenarios`."""

import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd

from .. import schema
from ..errors import Fault, FaultKind, listed, suggestion
from ..references import Tables, unit_names
from ..scenarios.series import KEYS, forecast_of, kinds_of_series
from ..tables import column_of, row_faults

ROUNDING = 1e-6  # by which the probabilities may miss 1
LARGE = 5.0  # MW of a renewable, for which values that are all below 1 look like shares
SERIES = "demand, a bus, a renewable or a thermal unit"


def scenario_faults(tables: Tables) -> Iterator[Fault]:
    table, n_periods = tables["scenarios"], len(tables["demand"])
    if oversize := list(size_faults(table["scenario"].nunique(), n_periods, len(unit_names(tables)))):
        yield from oversize
        return
    yield from _periods(table, n_periods)
    yield from _probabilities(table)
    yield from _series(tables)


def size_faults(n_scenarios: int, n_periods: int, n_units: int) -> Iterator[Fault]:
    for count, limit, what in (
        (n_scenarios, schema.MAX_SCENARIOS, "scenarios"),
        (n_scenarios * n_periods * n_units, schema.MAX_SCENARIO_CELLS, "scenarios times periods times units"),
    ):
        if count > limit:
            yield Fault(f"{count:,} {what} are above the limit of {limit:,}", "scenarios")
            return


def _periods(table: pd.DataFrame, n_periods: int) -> Iterator[Fault]:
    periods, expected = table["period"], np.arange(1, n_periods + 1)
    twice = table.duplicated(["scenario", "period"]) & periods.notna()
    yield from row_faults("scenarios", table, twice, "period", "the scenario {scenario} has period {period} twice")
    stray = f"period {{period}} is not one of 1 to {n_periods}"
    yield from row_faults("scenarios", table, ~periods.isin(expected) & periods.notna(), "period", stray)
    for name, own in periods.groupby(table["scenario"], sort=False):
        if name and (missing := np.setdiff1d(expected, own)).size:
            yield Fault(
                f"the scenario {name} lacks period {listed(map(str, missing))}", "scenarios", kind=FaultKind.PERIODS
            )


def _probabilities(table: pd.DataFrame) -> Iterator[Fault]:
    """A scenario's probability may stand in all of its rows, or in just some."""
    if "probability" not in table or table["probability"].isna().all():
        return
    stated = table["probability"].groupby(table["scenario"], sort=False).agg(["min", "max"])
    faults = [f"the scenario {name} has none, but others do" for name in stated.index[stated["min"].isna()]]
    faults += [
        f"the scenario {name} has both {low:.10g} and {high:.10g}"
        for name, low, high in stated.itertuples()
        if low < high
    ]
    if not faults and abs((total := stated["min"].sum()) - 1) > ROUNDING:
        faults = [f"the probabilities add up to {total:.10g}, not to 1; without this column all are equally likely"]
    yield from (Fault(message, "scenarios", column="probability") for message in faults)


def _series(tables: Tables) -> Iterator[Fault]:
    table, kinds = tables["scenarios"], kinds_of_series(tables)
    known = ["demand", "probability", *(name for names in kinds.values() for name in names)]
    for series in (column for column in table if column not in KEYS):
        named = [kind for kind, names in kinds.items() if series in names]
        if series == "demand":
            yield from _demand(tables, [bus for bus in kinds["bus"] if bus in table])
        elif not named:
            yield Fault(f"is not {SERIES}{suggestion(series, known)}", "scenarios", column=series)
        elif len(named) > 1:
            yield Fault(f"names both a {named[0]} and a {named[1]}; rename one", "scenarios", column=series)
        elif named != ["bus"]:
            values, most = column_of(table, series), 1.0 if named == ["thermal unit"] else np.inf
            yield from row_faults("scenarios", table[[series]], values < 0, series, "{value} is negative", value=values)
            message = "{value} is above 1; for a thermal unit, give the share of it that is available"
            yield from row_faults("scenarios", table[[series]], values > most, series, message, value=values)


def _demand(tables: Tables, buses: list[str]) -> Iterator[Fault]:
    table = tables["scenarios"]
    yield from row_faults("scenarios", table, table["demand"].isna(), "demand", "is empty")
    if buses:
        yield Fault(f"the load is given by bus too, for {listed(buses)}; keep one", "scenarios", column="demand")
    elif "bus_demand" in tables:
        without_load = tables["demand"]["period"][forecast_of(tables, "demand") == 0]
        wrong = table["period"].isin(without_load) & (table["demand"] > 0)
        message = "period {period} has no load by bus to scale; give the buses' loads"
        yield from row_faults("scenarios", table, wrong, "demand", message)


def warn_of_lifted_outages(tables: Tables) -> None:
    """Warn of thermal units whose column in the scenarios takes the place of an outage."""
    table = tables["scenarios"]
    units = [
        name
        for name in kinds_of_series(tables)["thermal unit"]
        if name in table and name in tables.get("availability", ())
    ]
    if lifted := [name for name in units if table[name][forecast_of(tables, name)[table["period"] - 1] == 0].any()]:
        message = f"the case has {listed(lifted)} out in periods in which a scenario makes it available"
        warnings.warn(f"scenarios: {message}; the scenario holds", stacklevel=3)


def warn_of_shares(tables: Tables) -> None:
    """Warn of renewables that seem to be given as shares, as thermal units are, and not in MW."""
    table = tables["scenarios"]
    small = [name for name in kinds_of_series(tables)["renewable"] if name in table and 0 < table[name].max() <= 1]
    if doubtful := [name for name in small if forecast_of(tables, name).max() > LARGE]:
        warnings.warn(
            f"scenarios: {listed(doubtful)} has no value above 1, and is read as MW, not as a share", stacklevel=3
        )
