"""The checks of a network's tables."""

import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np

from .. import schema
from ..errors import Fault, amount, listed
from ..grid import NEARLY_ZERO, Grid, ends_of
from ..references import AT_BUSES, Tables, names_in, unit_names
from ..tables import column_of, row_faults, unknown_names
from ..topology import bridges, islands

MOST_BUSES = 100_000
ROUNDING = 1e-9  # the share of demand by which the buses' loads may add up to another figure


def grid_faults(tables: Tables) -> Iterator[Fault]:
    if "buses" not in tables:
        yield from (Fault("needs the table buses", name) for name in schema.NETWORK_TABLES if name in tables)
        return
    count, n_periods = max(len(names_in(tables, name)) for name in ("buses", "lines")), len(tables["demand"])
    if count > MOST_BUSES or count * n_periods > schema.MAX_CELLS:
        limit = f"{MOST_BUSES:,}, or {schema.MAX_CELLS:,} times the periods"
        yield Fault(f"{count:,} buses or lines over {n_periods:,} periods are above the limit of {limit}")
        return
    unclear = [*_names(tables), *_ends(tables, "lines"), *_ends(tables, "links")]
    yield from unclear
    yield from _load(tables)
    yield from _units(tables)
    if "lines" in tables:
        yield from _lines(tables)
        yield from () if unclear else _outages(tables)
    if "links" in tables:
        yield from _links(tables)


def warn_of_closed_lines(grid: Grid) -> None:
    """Warn of lines that may carry nothing. Such a line is still in service, which differs from an outage in a loop."""
    lines = grid.lines
    rated_zero = (lines.rating <= NEARLY_ZERO).any(axis=0)
    limited_to_zero = (lines.limit == 0).all(axis=0)
    if not (rated_zero | limited_to_zero).any():
        return
    in_a_loop = ~bridges(len(grid.buses), lines.from_bus, lines.to_bus)
    names = np.array(lines.names)
    if len(tying := names[(rated_zero | limited_to_zero) & lines.limited & in_a_loop]):
        warnings.warn(
            f"a rating or limit of 0 is not an outage (line {listed(tying)}): the line stays in service and holds its "
            "two buses at one angle, which restricts other lines too. For an outage, use the table line_availability",
            stacklevel=3,
        )
    has_no_limit = np.isinf([lines.limit, lines.emergency_limit]).all(axis=(0, 1))
    if len(unaffected := names[rated_zero & has_no_limit]):
        warnings.warn(
            f"a rating of 0 is not an outage (line {listed(unaffected)}): the line has no limit to scale, so it still "
            "carries any flow. For an outage, use the table line_availability",
            stacklevel=3,
        )


def warn_of_lines_out(grid: Grid) -> None:
    """Warn of load that lines which are out cut off, and of further outages that can then no longer be withstood."""
    lines, messages = grid.lines, []
    for topology in (each for each in grid.topologies if not each.in_service.all()):
        load = grid.demand[topology.periods]
        for island in _islands_cut_off(grid, topology.island):
            is_inside = topology.island == island
            if (most := load[:, is_inside].sum(axis=1).max()) > 0:
                messages.append(
                    f"while line {listed(grid.lines_out_around(topology.periods[0], is_inside))} is out, bus "
                    f"{listed(np.array(grid.buses)[is_inside])} is cut off, with up to {amount(most)} MW of load"
                )
        splitting = np.setdiff1d(lines.outages[topology.in_service[lines.outages]], topology.lines.outages)
        if len(splitting):
            messages.append(
                f"while line {listed(np.array(lines.names)[~topology.in_service])} is out, the loss of "
                f"{listed(np.array(lines.names)[splitting])} would split the grid, so N-1 leaves it out then"
            )
    for message in dict.fromkeys(messages):
        warnings.warn(message, stacklevel=3)


def _islands_cut_off(grid: Grid, island: np.ndarray) -> list[int]:
    """Of the pieces into which each of the intact grid's islands has fallen, all but the one with most buses."""
    _, first_bus, size = np.unique(island, return_index=True, return_counts=True)
    by_size = np.argsort(-size, kind="stable")
    largest = np.unique(grid.island[first_bus[by_size]], return_index=True)[1]
    return np.delete(by_size, largest).tolist()


def _names(tables: Tables) -> Iterator[Fault]:
    """A schedule lists the links among the units, so they can't share a name."""
    units = unit_names(tables)
    for name in (name for name in ("buses", "lines", "links") if name in tables):
        names = tables[name]["name"]
        twice = names.duplicated() | names.isin([*units, *names_in(tables, "lines")] if name == "links" else [])
        yield from row_faults(name, tables[name], twice & names.ne(""), "name", "the name {name} is used twice")


def _ends(tables: Tables, name: str) -> Iterator[Fault]:
    if name not in tables:
        return
    table = tables[name]
    for column in ("from_bus", "to_bus"):
        yield from unknown_names(name, table, column, names_in(tables, "buses"), "bus")
        yield from row_faults(name, table, table[column].eq(""), column, "is empty")
    yield from row_faults(name, table, table["from_bus"] == table["to_bus"], "to_bus", "both ends are at bus {to_bus}")


def _load(tables: Tables) -> Iterator[Fault]:
    shares = column_of(tables["buses"], "load_share")
    if "bus_demand" not in tables:
        if not np.nansum(shares) > 0:
            yield Fault(
                "says nothing of where the load is; add the column load_share, or the table bus_demand", "buses"
            )
        return
    if not np.isnan(shares).all():
        yield Fault("the table bus_demand gives the load by bus too; keep one of them", "buses", column="load_share")
    loads = tables["bus_demand"]
    demand = tables["demand"].drop_duplicates("period").set_index("period")["demand"].reindex(loads["period"])
    total, wanted = loads.iloc[:, 1:].to_numpy(float).sum(axis=1), demand.to_numpy()
    differs = np.abs(total - wanted) > np.minimum(ROUNDING * np.abs(wanted), schema.TOLERANCE / 10) + 1e-12
    message = "the buses add up to {total} MW, but demand is {wanted} MW ({gap} MW apart); leave out the column demand"
    yield from row_faults(
        "bus_demand", loads, differs, None, message, total=total, wanted=wanted, gap=abs(total - wanted)
    )


def _units(tables: Tables) -> Iterator[Fault]:
    for name, table in ((name, tables[name]) for name in AT_BUSES if len(tables.get(name, ()))):
        if "bus" not in table:
            yield Fault("is missing; in a network, every unit needs its bus", name, column="bus")
            continue
        yield from unknown_names(name, table, "bus", names_in(tables, "buses"), "bus")
        unit = table["unit" if name == "renewables" else "name"]
        count = table["bus"].where(table["bus"].ne("")).groupby(unit).transform("nunique")
        first = ~unit.duplicated()
        yield from row_faults(name, table, first & (count == 0), "bus", "is empty")
        yield from row_faults(name, table, first & (count > 1), "bus", "the unit is at more than one bus")


def _lines(tables: Tables) -> Iterator[Fault]:
    table = tables["lines"]
    cells, faults = partial(column_of, table), partial(row_faults, "lines", table)
    advice = "merge its two buses, give it a small reactance, or make it a link"
    yield from faults(cells("reactance") == 0, "reactance", f"is zero, so its flow is not determined; {advice}")
    backwards = np.where(np.isnan(cells("reverse_limit")), cells("limit"), cells("reverse_limit"))
    yield from faults(
        cells("limit") + backwards < 0,
        "limit",
        "no flow is within {limit} MW forwards and {back} MW back",
        back=backwards,
    )
    unlimited = np.isnan([cells("limit"), cells("reverse_limit"), cells("emergency_limit")]).all(axis=0)
    yield from faults(unlimited & (cells("overload_price") > 0), "overload_price", "the line has no limit to pass")


def _outages(tables: Tables) -> Iterator[Fault]:
    table, buses, ends = tables["lines"], tables["buses"]["name"], ends_of(tables, "lines")
    lost = column_of(table, "outage") == 1
    if not lost.any():
        return
    splitting = np.flatnonzero(lost & bridges(len(buses), *ends))
    for row in splitting[:3].tolist():
        island = islands(len(buses), *(np.delete(end, row) for end in ends))
        cut_off = min((buses[island == island[end[row]]] for end in ends), key=len)
        message = f"its outage splits the grid, and cuts off bus {listed(cut_off)}; take it off the list of outages"
        yield Fault(message, "lines", row + 1, "outage", table["name"].iloc[row])
    if len(splitting) > 3:
        yield Fault(f"so do the outages of {listed(table['name'].iloc[splitting[3:]], 20)}", "lines", column="outage")


def _links(tables: Tables) -> Iterator[Fault]:
    table = tables["links"]
    cells, faults = partial(column_of, table), partial(row_faults, "links", table)
    p_min = np.where(np.isnan(cells("p_min")), -cells("p_max"), cells("p_min"))
    yield from faults(p_min > cells("p_max"), "p_min", "p_min {low} MW is above p_max {p_max} MW", low=p_min)
    one_sided = (cells("efficiency", 1) != 1) | (cells("cost_linear", 0) != 0)
    advice = "a flow backwards would gain what one forwards loses or pays. Write 0, and add a link for the way back"
    yield from faults(one_sided & np.isnan(cells("p_min")), "p_min", f"is needed, since {advice}")
