"""The network as read-only arrays: buses with their load, lines and links. Matrices have a row for each period."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .operation import changed
from .parts import ReadOnly, by_period_and_unit, names_of
from .references import AT_BUSES, Tables
from .tables import column_of
from .topology import islands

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
class Grid(ReadOnly):
    buses: tuple[str, ...]
    lines: Lines
    links: Links
    island: np.ndarray  # of each bus, from 0. Lines hold an island together, and only links join two
    demand: np.ndarray  # by period and bus
    load_share: np.ndarray  # likewise: each bus's share of any further load, such as losses
    bus_of_unit: np.ndarray  # in the order of the system's names

    @property
    def n_islands(self) -> int:
        return int(self.island.max()) + 1

    @property
    def restricts(self) -> bool:
        """Whether the network can make any difference to a schedule."""
        return bool(self.n_islands > 1 or self.links.names or self.lines.limited.any())

    def buses_of(self, island: int) -> list[str]:
        return [self.buses[bus] for bus in np.flatnonzero(self.island == island)]


def grid_of(tables: Tables, unit_names: Sequence[str]) -> Grid:
    buses, lines, demand = names_of(tables["buses"]), lines_of(tables), bus_loads(tables)
    served = np.maximum(demand, 0)
    served = np.where(served.any(axis=1, keepdims=True), served, served.sum(axis=0) if served.any() else 1.0)
    return Grid(
        buses=buses,
        lines=lines,
        links=links_of(tables),
        island=islands(len(buses), lines.from_bus, lines.to_bus),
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
    for table in (tables[name] for name in AT_BUSES if name in tables):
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
    return Links(
        names,
        *ends_of(tables, "links"),
        efficiency=column_of(table, "efficiency", 1.0),
        p_min=np.where(np.isnan(p_min), 0.0 - p_max, p_min),
        p_max=p_max,
        price=changed(tables, names, "cost_linear", column_of(table, "cost_linear", 0)),
    )
