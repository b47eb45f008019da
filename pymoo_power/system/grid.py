"""The network as read-only arrays: buses with their load, lines and links. Matrices have a row for each period."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from .operation import changed
from .parts import ReadOnly, by_period_and_unit, names_of
from .references import AT_BUSES, Tables
from .tables import column_of
from .topology import bridges, islands

BASE_MVA = 100.0  # of a reactance in per unit
NEARLY_ZERO = 1e-300  # a rating of 0, which an absent limit must outlast


@dataclass(frozen=True, eq=False)
class Lines(ReadOnly):
    """Lines and transformers: flow = susceptance * (angle at from_bus - angle at to_bus - shift).

    The limits have two rows, for a flow forwards and one backwards. An absent limit is infinite.
    """

    names: tuple[str, ...]
    from_bus: np.ndarray
    to_bus: np.ndarray
    susceptance: np.ndarray  # MW per radian
    shift: np.ndarray  # radians
    limit: np.ndarray
    emergency_limit: np.ndarray  # after an outage
    rating: np.ndarray  # a factor on the limits, by period
    overload_price: np.ndarray  # per MWh; infinite where the limits are hard
    outages: np.ndarray  # the lines whose loss must be withstood

    @property
    def hard(self) -> np.ndarray:
        return np.isinf(self.overload_price)

    @property
    def limited(self) -> np.ndarray:
        """Whether each line has a limit that applies."""
        after_outages = np.isfinite(self.emergency_limit) & (len(self.outages) > 0)
        return (np.isfinite(self.limit) | after_outages).any(axis=0)


@dataclass(frozen=True, eq=False)
class Links(ReadOnly):
    """A link takes its flow at from_bus, and delivers `efficiency` times that at to_bus."""

    names: tuple[str, ...]
    from_bus: np.ndarray
    to_bus: np.ndarray
    efficiency: np.ndarray
    p_min: np.ndarray  # this and the rest are by period
    p_max: np.ndarray
    price: np.ndarray


@dataclass(frozen=True, eq=False)
class Topology(ReadOnly):
    """The network in those periods in which the same lines are in service.

    In its `lines`, one that is out has no susceptance and no limits, and `rating` has just these periods. Its
    `outages` are those that are in service, and whose loss would leave every island whole.
    """

    periods: np.ndarray  # from 0
    in_service: np.ndarray
    lines: Lines
    island: np.ndarray  # of each bus, from 0


@dataclass(frozen=True, eq=False)
class Islands(ReadOnly):
    """The groups of buses that lines hold together, in those periods in which there is more than one."""

    names: tuple[str, ...]
    members: sparse.csr_array  # islands by buses
    exists: np.ndarray  # periods by islands


@dataclass(frozen=True, eq=False)
class Grid(ReadOnly):
    buses: tuple[str, ...]
    lines: Lines
    links: Links
    island: np.ndarray  # of each bus with all lines in service. Lines hold an island together, and only links join two
    in_service: np.ndarray  # by period and line
    demand: np.ndarray  # by period and bus
    load_share: np.ndarray  # likewise: each bus's share of any further load, such as losses
    bus_of_unit: np.ndarray  # in the order of the system's names

    @property
    def restricts(self) -> bool:
        """Whether the network can make any difference to a schedule."""
        return bool(self.islands.names or self.links.names or self.lines.limited.any())

    @cached_property
    def topology_of_period(self) -> np.ndarray:
        """Each period's place in `topologies`."""
        if self.in_service.all():
            return np.zeros(len(self.demand), dtype=int)
        return np.unique(self.in_service, axis=0, return_inverse=True)[1].ravel()

    @cached_property
    def topologies(self) -> tuple[Topology, ...]:
        places = self.topology_of_period
        return tuple(_topology(self, np.flatnonzero(places == k)) for k in range(places.max() + 1))

    @cached_property
    def islands(self) -> Islands:
        periods_of: dict[tuple[int, ...], list[int]] = {}  # by an island's buses
        for topology in (each for each in self.topologies if each.island.any()):
            for buses in pd.Series(topology.island).groupby(topology.island).indices.values():
                periods_of.setdefault(tuple(buses), []).extend(topology.periods)
        members = sparse.lil_array((len(periods_of), len(self.buses)))
        exists = np.zeros((len(self.demand), len(periods_of)), dtype=bool)
        for k, (island, periods) in enumerate(periods_of.items()):
            members[k, list(island)], exists[periods, k] = 1.0, True
        names = tuple(f"the island of bus {self.buses[island[0]]}" for island in periods_of)
        return Islands(names, sparse.csr_array(members), exists)

    def lines_out_around(self, period: int, is_inside: np.ndarray) -> list[str]:
        """Name the lines that would join these buses to the others, but are out in this period."""
        joins = is_inside[self.lines.from_bus] != is_inside[self.lines.to_bus]
        return [self.lines.names[line] for line in np.flatnonzero(joins & ~self.in_service[period])]


def _topology(grid: Grid, periods: np.ndarray) -> Topology:
    lines, in_service = grid.lines, grid.in_service[periods[0]]
    if grid.in_service.all():
        return Topology(periods, in_service, lines, grid.island)
    ends = lines.from_bus[in_service], lines.to_bus[in_service]
    may_be_lost = in_service.copy()
    may_be_lost[in_service] = ~bridges(len(grid.buses), *ends)
    remaining = replace(
        lines,
        susceptance=lines.susceptance * in_service,
        limit=np.where(in_service, lines.limit, np.inf),
        emergency_limit=np.where(in_service, lines.emergency_limit, np.inf),
        rating=lines.rating[periods],
        outages=lines.outages[may_be_lost[lines.outages]],
    )
    return Topology(periods, in_service, remaining, islands(len(grid.buses), *ends))


def grid_of(tables: Tables, unit_names: Sequence[str]) -> Grid:
    buses, lines, demand = names_of(tables["buses"]), lines_of(tables), bus_loads(tables)
    served = np.maximum(demand, 0)
    served = np.where(served.any(axis=1, keepdims=True), served, served.sum(axis=0) if served.any() else 1.0)
    return Grid(
        buses=buses,
        lines=lines,
        links=links_of(tables),
        island=islands(len(buses), lines.from_bus, lines.to_bus),
        in_service=by_period_and_unit(tables, "line_availability", lines.names, 1.0) == 1,
        demand=demand,
        load_share=served / served.sum(axis=1, keepdims=True),
        bus_of_unit=buses_of_units(tables, unit_names),
    )


def bus_loads(tables: Tables) -> np.ndarray:
    """Periods by buses. A system without a network is one bus."""
    demand = column_of(tables["demand"], "demand")[:, None]
    if "buses" not in tables:
        return demand
    if "bus_demand" in tables:
        return by_period_and_unit(tables, "bus_demand", names_of(tables["buses"]), 0.0)
    weights = column_of(tables["buses"], "load_share", 0)
    return demand * weights / weights.sum()


def buses_of_units(tables: Tables, names: Sequence[str]) -> np.ndarray:
    if "buses" not in tables:
        return np.zeros(len(names), dtype=int)
    bus_of: dict[str, str] = {}
    for table in (tables[name] for name in AT_BUSES if len(tables.get(name, ()))):
        placed = table[table["bus"].ne("")]
        bus_of.update(zip(placed["name" if "name" in table else "unit"], placed["bus"], strict=True))
    return pd.Index(tables["buses"]["name"]).get_indexer(pd.Index([bus_of[name] for name in names]))


def ends_of(tables: Tables, name: str) -> tuple[np.ndarray, np.ndarray]:
    """The numbers of the buses at the two ends of each line or link."""
    if name not in tables:
        return np.empty(0, dtype=int), np.empty(0, dtype=int)
    buses = pd.Index(tables["buses"]["name"])
    return buses.get_indexer(tables[name]["from_bus"]), buses.get_indexer(tables[name]["to_bus"])


def lines_of(tables: Tables) -> Lines:
    table = tables.get("lines")
    forwards, backwards = column_of(table, "limit", np.inf), column_of(table, "reverse_limit")
    limit = np.array([forwards, np.where(np.isnan(backwards), forwards, backwards)])
    emergency = column_of(table, "emergency_limit")
    rating = by_period_and_unit(tables, "line_ratings", names_of(table), 1.0)
    if "line_ratings" in tables:
        rating = np.maximum(rating, NEARLY_ZERO)
    return Lines(
        names_of(table),
        *ends_of(tables, "lines"),
        susceptance=BASE_MVA / (column_of(table, "reactance") * column_of(table, "tap", 1.0)),
        shift=np.radians(column_of(table, "phase_shift", 0)),
        limit=limit,
        emergency_limit=np.where(np.isnan(emergency), limit, emergency),
        rating=rating,
        overload_price=column_of(table, "overload_price", np.inf),
        outages=np.flatnonzero(column_of(table, "outage") == 1),
    )


def links_of(tables: Tables) -> Links:
    table = tables.get("links")
    names = names_of(table)
    p_max = changed(tables, names, "p_max", column_of(table, "p_max"))
    p_min = changed(tables, names, "p_min", column_of(table, "p_min"))
    in_service = by_period_and_unit(tables, "line_availability", names, 1.0) == 1
    return Links(
        names,
        *ends_of(tables, "links"),
        efficiency=column_of(table, "efficiency", 1.0),
        p_min=np.where(in_service, np.where(np.isnan(p_min), 0.0 - p_max, p_min), 0.0),
        p_max=np.where(in_service, p_max, 0.0),
        price=changed(tables, names, "cost_linear", column_of(table, "cost_linear", 0)),
    )
