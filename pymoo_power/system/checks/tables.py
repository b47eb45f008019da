"""Rules that relate the cells of a system's canonical tables to each other."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

from .. import schema
from ..errors import Fault, FaultKind, amount, listed
from ..reading.measures import LONG_ENOUGH
from ..references import BY_PERIOD_AND_UNIT, NAMED, OWNERS, Tables, names_in, owners_cells, unit_names
from ..tables import column_of, period_faults, row_faults, unknown_names
from .grid import grid_faults
from .operation import OPERATION_CHECKS
from .reserves import RESERVE_CHECKS
from .scenarios import scenario_faults

CURVE_ROUNDING = 0.01  # MW by which a curve may stop short of a limit


def system_faults(tables: Tables) -> Iterator[Fault]:
    """Everything wrong with tables that have their required columns."""
    units, links = unit_names(tables), names_in(tables, "links")
    oversize = list(size_faults(len(tables["demand"]), len(units), len(links)))
    yield from oversize
    if oversize:
        return
    yield from _names(tables)
    yield from period_faults("demand", tables["demand"], len(tables["demand"]))
    for name in ("thermal", "hydro", "reservoirs", "renewables"):
        if name in tables:
            wrong = column_of(tables[name], "p_min") > column_of(tables[name], "p_max")
            yield from row_faults(name, tables[name], wrong, "p_min", "p_min {p_min} MW is above p_max {p_max} MW")
    yield from _thermal(tables)
    yield from _switching(tables["thermal"])
    yield from _initial_state(tables["thermal"])
    yield from _longest_run(tables["thermal"])
    yield from grid_faults(tables)
    for name, check in (CHECKS | OPERATION_CHECKS | RESERVE_CHECKS | {"scenarios": scenario_faults}).items():
        if name in tables:
            yield from check(tables)


def size_faults(periods: int, units: int, links: int = 0) -> Iterator[Fault]:
    """The limits that a case of this size passes. Those on buses and lines are among the network's checks."""
    for count, limit, what in (
        (units, schema.MAX_UNITS, "units"),
        (periods, schema.MAX_PERIODS, "periods"),
        (units * periods, schema.MAX_CELLS, "units times periods"),
        (links * periods, schema.MAX_CELLS, "links times periods"),
    ):
        if count > limit:
            yield Fault(f"{count:,} {what} are above the limit of {limit:,}")


def _names(tables: Tables) -> Iterator[Fault]:
    seen: list[str] = []
    for name in NAMED:
        if name in tables:
            names = tables[name]["name"]
            twice = (names.duplicated() | names.isin(seen)) & names.ne("")
            yield from row_faults(name, tables[name], twice, "name", "the name {name} is used twice")
            seen += list(names)
    for name, owner in OWNERS.items():
        if name in tables:
            yield from unknown_names(name, tables[name], "unit", names_in(tables, owner), f"{owner} unit")


def _either(
    tables: Tables, name: str, columns: tuple[str, ...], other: str, needed: bool, or_else: str = ""
) -> Iterator[Fault]:
    """A unit takes its data from `columns` or from the table `other`, never from both. `or_else` is a third way."""
    table = tables[name]
    in_other = table["name"].isin(tables[other]["unit"] if other in tables else []).to_numpy()
    given = np.array([~np.isnan(column_of(table, column)) for column in columns])
    both = f"has both {listed(columns)} and rows in {other}; keep one of them"
    yield from row_faults(name, table, given.any(axis=0) & in_other, None, both)
    if needed:
        neither = f"has neither {listed(columns)} nor rows in {other}"
        elsewhere = table["name"].isin(tables[or_else]["unit"] if or_else in tables else []).to_numpy()
        yield from row_faults(name, table, ~given.any(axis=0) & ~in_other & ~elsewhere, None, neither)


def _paired(name: str, table: pd.DataFrame, size: str, rate: str) -> Iterator[Fault]:
    """Neither of the two columns means anything without the other."""
    for given, absent in ((size, rate), (rate, size)):
        alone = (column_of(table, given, 0) != 0) & np.isnan(column_of(table, absent))
        yield from row_faults(name, table, alone, absent, f"{given} needs {absent}")


def _thermal(tables: Tables) -> Iterator[Fault]:
    table = tables["thermal"]
    cells, faults = partial(column_of, table), partial(row_faults, "thermal", table)
    yield from _either(tables, "thermal", schema.COST_COLUMNS, "cost_curve", needed=True, or_else="fuels")
    yield from _either(tables, "thermal", (*schema.COST_COLUMNS, "valve_amplitude"), "fuels", needed=False)
    if "cost_linear" in table:
        priced = ~np.isnan(cells("cost_const")) | ~np.isnan(cells("cost_quad"))
        yield from faults(priced & np.isnan(cells("cost_linear")), "cost_linear", "is empty; write 0 if it is zero")
    start_columns = ("hot_start_cost", "cold_start_cost", "cold_start_hours")
    yield from _either(tables, "thermal", start_columns, "startup", needed=False)
    yield from _either(tables, "thermal", schema.EMISSION_COLUMNS, "emission_curve", needed=False)
    yield from _paired("thermal", table, "valve_amplitude", "valve_frequency")
    yield from _paired("thermal", table, "emission_exp_scale", "emission_exp_rate")
    overflow = cells("emission_exp_rate") * cells("p_max") > 100
    yield from faults(overflow, "emission_exp_rate", "{emission_exp_rate} per MW overflows; is it in per unit?")
    for column in ("p_min", "p_max"):
        message = f"{{{column}}} is negative; a unit that draws power needs must_run = 1"
        yield from faults((cells(column) < 0) & (cells("must_run") != 1), column, message)


def _switching(table: pd.DataFrame) -> Iterator[Fault]:
    """The limits on a run's first and last output. A shutdown_output below p_min keeps the unit on."""
    cells, faults = partial(column_of, table), partial(row_faults, "thermal", table)
    caps = {"ramp_startup": "start-up", "startup_initial": "start-up", "ramp_shutdown": "shut-down"}
    for column, what in caps.items():
        message = f"the {what} cap of {{{column}}} MW is below p_min {{p_min}} MW"
        yield from faults(cells(column) < cells("p_min") - schema.TOLERANCE, column, message)
    for floor, cap in product(("startup_min", "shutdown_min"), (*caps, "shutdown_output", "p_max")):
        message = f"{floor} {{{floor}}} MW is above {cap} {{{cap}}} MW"
        yield from faults(cells(floor) > cells(cap) + schema.TOLERANCE, floor, message)


def _initial_state(table: pd.DataFrame) -> Iterator[Fault]:
    cells, faults = partial(column_of, table), partial(row_faults, "thermal", table)
    status = cells("initial_status")
    yield from faults(status == 0, "initial_status", "0 is neither on (positive) nor off (negative)")
    for column in ("p_initial", "reserve_initial"):
        message = f"the unit is off before period 1 (initial_status {{initial_status}}) but has {{{column}}} MW"
        yield from faults((status < 0) & (cells(column) > 0), column, message)
    above = cells("p_initial") > cells("p_max") + schema.TOLERANCE
    yield from faults(above, "p_initial", "p_initial {p_initial} MW is above p_max {p_max} MW")
    wait = cells("min_down") + status
    locked = (cells("must_run") == 1) & (status < 0) & (wait > schema.TIME_TOLERANCE)
    yield from faults(locked, "must_run", "must run, but min_down keeps it off for {wait} h more", wait=wait)


def _longest_run(table: pd.DataFrame) -> Iterator[Fault]:
    cells, faults = partial(column_of, table), partial(row_faults, "thermal", table)
    yield from faults(cells("max_up") < cells("min_up"), "max_up", "max_up {max_up} h is below min_up {min_up} h")
    has_no_history = ~np.isnan(cells("max_up")) & ~(cells("initial_status") < LONG_ENOUGH)
    message = "needs initial_status in hours, to tell how long the unit has already run"
    yield from faults(has_no_history, "max_up", message)


def _zones(name: str, low: str, high: str, tables: Tables) -> Iterator[Fault]:
    table = tables[name]
    yield from row_faults(name, table, table["low"] >= table["high"], "low", "low {low} is not below high {high}")
    before = table.sort_values(["unit", "low"]).groupby("unit")[["low", "high"]].shift().sort_index()
    message = "the zone {low} to {high} overlaps the zone {a} to {b}"
    edges = {"a": before["low"].to_numpy(), "b": before["high"].to_numpy()}
    yield from row_faults(name, table, table["low"] < before["high"], "low", message, **edges)
    lowest, highest = _limits(tables, name, low, high)
    covers = (table["low"] < lowest) & (table["high"] > highest)
    yield from row_faults(name, table, covers, None, "the zone {low} to {high} covers the unit's whole range")


def _limits(tables: Tables, name: str, *columns: str) -> list[np.ndarray]:
    """For each row of the table `name`, these columns of the unit that it belongs to."""
    return [owners_cells(tables, name, OWNERS[name], column) for column in columns]


def _curve(name: str, tables: Tables) -> Iterator[Fault]:
    table = tables[name]
    faults = partial(row_faults, name, table)
    yield from faults(table.duplicated(["unit", "power"]), "power", "{power} MW is listed twice")
    power, ends = table["power"], table.groupby("unit")["power"]
    p_min, p_max = _limits(tables, name, "p_min", "p_max")
    late = (power == ends.transform("min")) & (power > p_min + CURVE_ROUNDING)
    yield from faults(late, "power", "the curve starts at {power} MW, above p_min {limit} MW", limit=p_min)
    early = (power == ends.transform("max")) & (power < p_max - CURVE_ROUNDING)
    yield from faults(early, "power", "the curve ends at {power} MW, below p_max {limit} MW", limit=p_max)
    if name == "discharge_curve":
        rise = table.sort_values(["unit", "power"]).groupby("unit")["discharge"].diff().sort_index()
        yield from faults(rise <= 0, "discharge", "discharge must rise with power")


def _fuels(tables: Tables) -> Iterator[Fault]:
    table = tables["fuels"]
    faults, ends = partial(row_faults, "fuels", table), table.groupby("unit")
    yield from faults(table["p_from"] >= table["p_to"], "p_from", "p_from {p_from} MW is not below p_to {p_to} MW")
    before = table.sort_values(["unit", "p_from"]).groupby("unit")["p_to"].shift().sort_index()
    message = "the range starts at {p_from} MW, but the one before ends at {end} MW"
    yield from faults(before.notna() & (before != table["p_from"]), "p_from", message, end=before.to_numpy())
    p_min, p_max = _limits(tables, "fuels", "p_min", "p_max")
    late = (table["p_from"] == ends["p_from"].transform("min")) & (table["p_from"] > p_min)
    yield from faults(late, "p_from", "the first range starts at {p_from} MW, above p_min {limit} MW", limit=p_min)
    early = (table["p_to"] == ends["p_to"].transform("max")) & (table["p_to"] < p_max)
    yield from faults(early, "p_to", "the last range ends at {p_to} MW, below p_max {limit} MW", limit=p_max)
    yield from _paired("fuels", table, "valve_amplitude", "valve_frequency")
    curved = table["unit"].isin(tables["cost_curve"]["unit"] if "cost_curve" in tables else [])
    yield from faults(curved & ~table["unit"].duplicated(), None, "has rows in cost_curve too; keep one of them")


def _startup(tables: Tables) -> Iterator[Fault]:
    table = tables["startup"]
    twice = table.duplicated(["unit", "hours_off"])
    yield from row_faults("startup", table, twice, "hours_off", "{hours_off} h is listed twice")
    yield from row_faults("startup", table, table["cost"] < 0, "cost", "{cost} is negative")


def _renewables(tables: Tables) -> Iterator[Fault]:
    table, n_periods = tables["renewables"], len(tables["demand"])
    faults = partial(row_faults, "renewables", table)
    taken = table["unit"].isin(names_in(tables, *NAMED)) & ~table["unit"].duplicated()
    yield from faults(taken, "unit", "the name {unit} is used twice")
    yield from faults(table.duplicated(["unit", "period"]), "period", "period {period} is listed twice")
    inside = table["period"].isin(range(1, n_periods + 1))
    yield from faults(~inside, "period", f"period {{period}} is not one of 1 to {n_periods}")
    counts = table[inside].groupby("unit")["period"].nunique()
    for unit, count in counts[counts < n_periods].items():
        yield Fault(f"has {count} of the {n_periods} periods", "renewables", unit=str(unit), kind=FaultKind.PERIODS)


def _losses(tables: Tables) -> Iterator[Fault]:
    table, names = tables["losses"], names_in(tables, "thermal", "hydro", "reservoirs")
    if reserved := sorted({"unit", "b0", "b00"} & set(names)):
        yield Fault(f"a unit can't be named {listed(reserved)}, which labels the matrix", "losses")
        return
    rows = [row for row in table["unit"] if row not in ("b0", "b00")]
    columns = list(table.columns[1:])
    if sorted(rows) != sorted(names) or sorted(columns) != sorted(names):
        message = f"the matrix is {len(rows)} by {len(columns)}; it needs a row and a column for each of"
        message += f" the {len(names)} thermal and hydro units"
        for what, found in (
            ("missing", sorted(set(names) - (set(rows) & set(columns)))),
            ("unknown", sorted({*rows, *columns} - set(names))),
        ):
            message += f"; {what}: {listed(found)}" if found else ""
        yield Fault(message, "losses")
        return
    yield from row_faults("losses", table, table["unit"].duplicated(), "unit", "the row is listed twice")
    constant, cells = table["unit"].eq("b00").to_numpy(), table[columns].to_numpy()
    yield from row_faults("losses", table, np.isnan(cells).any(axis=1) & ~constant, None, "has an empty cell")
    several = constant & ((np.nan_to_num(cells) != 0).sum(axis=1) > 1)
    yield from row_faults("losses", table, several, None, "b00 is one number, in MW")
    if len(set(names)) == len(names) and not table["unit"].duplicated().any():
        yield from _loss_scale(tables, table.set_index("unit").reindex([*names, "b0"])[names].fillna(0).to_numpy())


def _loss_scale(tables: Tables, rows: np.ndarray) -> Iterator[Fault]:
    full = np.concatenate([column_of(tables.get(name), "p_max") for name in ("thermal", "hydro", "reservoirs")])
    matrix, linear = rows[:-1], rows[-1]
    loss = full @ matrix @ full + linear @ full
    if loss > 0.5 * full.sum() or np.max((matrix + matrix.T) @ full + linear) >= 1:
        yield Fault(
            f"at full output the loss would be {amount(loss)} MW of {amount(full.sum())} MW, or grow faster than "
            "output. B must be in 1/MW: if it is in per unit, divide it by the MVA base and multiply b00 by it",
            "losses",
        )


def _hydro(tables: Tables) -> Iterator[Fault]:
    table = tables["hydro"]
    cells = partial(column_of, table)
    yield from _either(tables, "hydro", schema.DISCHARGE_COLUMNS, "discharge_curve", needed=True)
    slopes = [cells("discharge_linear", 0) + 2 * cells("discharge_quad", 0) * cells(p) for p in ("p_min", "p_max")]
    given = np.any([~np.isnan(cells(column)) for column in schema.DISCHARGE_COLUMNS], axis=0)
    falling = given & ((np.minimum(*slopes) < 0) | (np.maximum(*slopes) == 0))
    yield from row_faults("hydro", table, falling, "discharge_linear", "discharge must rise with power")


def _reservoirs(tables: Tables) -> Iterator[Fault]:
    table = tables["reservoirs"]
    faults = partial(row_faults, "reservoirs", table)
    for low, high in (
        ("discharge_min", "discharge_max"),
        ("volume_min", "volume_initial"),
        ("volume_initial", "volume_max"),
        ("volume_min", "volume_final"),
        ("volume_final", "volume_max"),
    ):
        excess = (table[low] - table[high]).to_numpy()
        message = f"{low} {{{low}}} is above {high} {{{high}}}, by {{excess}}"
        yield from faults(excess > schema.TOLERANCE, low, message, excess=excess)
    both = table["volume_final"].notna() & (column_of(table, "water_value", 0) != 0)
    yield from faults(both, "water_value", "the end volume is fixed, so it has no value; leave volume_final empty")
    if "downstream" in table:
        yield from unknown_names("reservoirs", table, "downstream", table["name"], "reservoir")
        yield from _loops(dict(zip(table["name"], table["downstream"], strict=True)))
        hours = column_of(tables["demand"], "hours", 1.0)
        delay = np.where(table["downstream"].ne(""), column_of(table, "delay_hours", 0), 0)
        if np.ptp(hours) > schema.TIME_TOLERANCE:
            yield from faults(delay > 0, "delay_hours", "a delay of {delay_hours} h needs periods of one length")
        else:
            message = f"a delay of {{delay_hours}} h is no whole number of periods of {amount(hours[0])} h"
            yield from faults(np.abs(delay / hours[0] - np.round(delay / hours[0])) > 1e-6, "delay_hours", message)


def _loops(downstream: dict[str, str]) -> Iterator[Fault]:
    visited = {""}
    for plant in downstream:
        path = []
        while plant in downstream and plant not in visited:
            visited.add(plant)
            path.append(plant)
            plant = downstream[plant]
        if plant in path:
            loop = " -> ".join([*path[path.index(plant) :], plant])
            yield Fault(f"the river runs in a loop: {loop}", "reservoirs", column="downstream", unit=plant)


def _by_period_and_unit(name: str, tables: Tables) -> Iterator[Fault]:
    table = tables[name]
    yield from period_faults(name, table, len(tables["demand"]))
    known, stores = set(names_in(tables, *BY_PERIOD_AND_UNIT[name])), names_in(tables, "storage")
    what = {"inflow": "reservoir" + " or store" * bool(stores), "availability": "thermal unit, trade or store"}
    what |= {
        "bus_demand": "bus",
        "line_ratings": "line",
        "line_availability": "line or link",
        "reserve_demand": "reserve product",
    }
    for column in table.columns[1:]:
        values = table[column].to_numpy()
        faults = partial(row_faults, name, table, column=column, value=values)
        if column not in known:
            yield Fault(f"there is no {what.get(name, 'thermal unit')} {column}", name, column=column)
        elif name == "availability":
            advice = "for limits in MW, use the table unit_periods"
            yield from faults((values < 0) | (values > 1), message=f"{{value}} is not a share from 0 to 1; {advice}")
        elif name == "line_availability":
            advice = "for a part of the limit, use the table line_ratings"
            yield from faults(
                (values > 0) & (values != 1) | (values < 0), message=f"{{value}} is neither 0 nor 1; {advice}"
            )
        elif name in ("fuel_price", "line_ratings", "reserve_demand"):
            yield from faults(values < 0, message="{value} is negative")


CHECKS: dict[str, Callable[[Tables], Iterator[Fault]]] = {
    "zones": partial(_zones, "zones", "p_min", "p_max"),
    "discharge_zones": partial(_zones, "discharge_zones", "discharge_min", "discharge_max"),
    "cost_curve": partial(_curve, "cost_curve"),
    "emission_curve": partial(_curve, "emission_curve"),
    "discharge_curve": partial(_curve, "discharge_curve"),
    "startup": _startup,
    "renewables": _renewables,
    "losses": _losses,
    "hydro": _hydro,
    "reservoirs": _reservoirs,
    "fuels": _fuels,
    **{name: partial(_by_period_and_unit, name) for name in BY_PERIOD_AND_UNIT},
}
