"""The DC network: links, the balance of each island, and line limits, which are added only where they are broken.

injection = outputs + what links deliver - what they take - demand - load_share * further load
direction * shift factors @ injection - overload <= limit
"""

import numpy as np
from scipy import sparse

from ...system import PowerSystem
from ...system.grid import Grid
from ..builder import Builder
from ..linear import NONE, LinearRows, SoftRows
from ..shift_factors import INTACT, shift_factors

BROKEN = 1e-7  # MW
MOST_AT_ONCE = 25  # limits of one period that are added in one round. The worst often take others with them
NEGLIGIBLE = 1e-9  # a shift factor that HiGHS would drop
LINE_WEIGHT = 1e-2  # an elastic solve blames a line sooner than the balance


def buses_of_columns(system: PowerSystem, grid: Grid) -> np.ndarray:
    """The buses of the thermal units, the pools, the hydro plants and the stores, in that order."""
    n, pooled = len(system.units.names), system.pooled_places
    thermal, hydro, of_pooled, stores = np.split(grid.bus_of_unit, [n, pooled.start, pooled.stop])
    return np.concatenate([thermal, of_pooled[system.pools.leaders], hydro, stores])


class Network:
    """The columns `link_flow`, `further_load` and `overload`, and the rows `islands` and `all_load`, by period.

    `sources` holds the columns of all outputs and then of the links. A limit's key is its place in an array of the
    shape `key_shape`: periods by lines by directions by (no outage, and then each of the period's topology).
    """

    def __init__(self, builder: Builder, grid: Grid, balance: np.ndarray, power: np.ndarray, soft: bool) -> None:
        """`power` is in the order of `buses_of_columns`. Without `soft`, limits that have a price are left out."""
        model, lines, links = builder.model, grid.lines, grid.links
        self.grid, self._model, self._hours = grid, model, builder.hours
        self.link_flow = model.columns(links.p_min, links.p_max)
        self.sources = np.hstack([power, self.link_flow])
        self.at_buses = _at_buses(grid, buses_of_columns(builder.system, grid))
        model.put(balance, (1 - links.efficiency, self.link_flow))

        size = np.abs([model.lower[self.sources], model.upper[self.sources]]).sum(axis=(0, 2)).max()
        size += np.abs(grid.demand).sum(axis=1).max()  # columns need finite bounds for their duals to prove a bound
        demand = grid.demand.sum(axis=1, keepdims=True)
        self.further_load = model.columns(np.full(demand.shape, -size), size)
        self.all_load = model.rows(demand, demand)
        model.put(self.all_load, (self.at_buses.sum(axis=0), self.sources), (-1, self.further_load))
        self.islands = self._add_islands()

        driven = np.abs([factors.driven for factors in shift_factors(grid)]).max(axis=0)
        most = np.where(lines.hard, 0.0, 10 * size + driven)
        self.watched = lines.limited & (lines.hard | soft)
        self.overload = model.columns(np.zeros(demand.shape), most, where=self.watched)
        self.key_shape = len(demand), len(lines.names), 2, 1 + len(lines.outages)
        message = "the line carries {amount} MW more than its limit" + " or emergency limit" * bool(len(lines.outages))
        hard = np.where(lines.hard, self.overload, NONE)
        model.soft.append(SoftRows(hard, lines.names, message, weight=LINE_WEIGHT, are_columns=True))
        model.lazy = self if self.watched.any() else None

    def add_cost(self, cost: np.ndarray, factor: float = 1.0) -> None:
        lines = self.grid.lines
        cost[self.link_flow] += factor * self.grid.links.price * self._hours
        soft = self.watched & ~lines.hard
        cost[self.overload[:, soft]] += factor * lines.overload_price[soft] * self._hours

    def injections(self, sources: np.ndarray) -> np.ndarray:
        """Work out the injections, periods by buses. The load takes up what the sources give beyond demand."""
        injection = (self.at_buses @ sources.T).T - self.grid.demand
        return injection - injection.sum(axis=1, keepdims=True) * self.grid.load_share

    def broken(self, values: np.ndarray, held: np.ndarray) -> np.ndarray:
        """Find the keys of broken limits that are not yet `held`. A period whose sources are NaN is passed over."""
        sources = values[self.sources]
        known = ~np.isnan(sources).any(axis=1, keepdims=True)
        excess, outage = self._worst_cases(np.nan_to_num(sources), known[:, 0])
        excess -= np.nan_to_num(values[self.overload])
        return self._worst_keys(excess, outage, known & (excess > BROKEN), held, MOST_AT_ONCE)

    def near(self, sources: np.ndarray, margin: float, most: int) -> np.ndarray:
        """The keys of the limits that are passed or within the share `margin`: the nearest `most` of each period."""
        lines = self.grid.lines
        excess, outage = self._worst_cases(sources, np.ones(len(sources), dtype=bool), margin)
        limits = np.where(outage < 0, lines.limit[:, None], lines.emergency_limit[:, None]) * lines.rating
        near = np.isfinite(limits) & (excess >= -margin * np.where(np.isfinite(limits), limits, 0) - BROKEN)
        return self._worst_keys(excess, outage, near, np.empty(0, dtype=int), most)

    def on_sources(self, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Write each limit as: the first result @ the period's sources + the second * further load <= the third."""
        grid, lines = self.grid, self.grid.lines
        period, line, backwards, case = np.unravel_index(keys, self.key_shape)
        factors, driven, pair = self._factors_of(keys)
        sign = 1.0 - 2 * backwards
        limit = np.where(case == 0, lines.limit[backwards, line], lines.emergency_limit[backwards, line])
        of_demand, of_share = ((factors @ load.T)[pair, period] for load in (grid.demand, grid.load_share))
        upper = limit * lines.rating[period, line] + sign * (of_demand - driven[pair])
        return sign[:, None] * (factors @ self.at_buses)[pair], -sign * of_share, upper

    def around(self, sources: np.ndarray, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each limit's period, the MW of its flow for a MW more from each source, and the MW by which it is passed.

        The load takes up what the sources give beyond demand.
        """
        period = np.unravel_index(keys, self.key_shape)[0]
        of_sources, of_load, upper = self.on_sources(keys)
        slopes = of_sources + of_load[:, None] * self.at_buses.sum(axis=0)
        excess = (slopes * sources[period]).sum(axis=1) - upper - of_load * self.grid.demand.sum(axis=1)[period]
        return period, slopes, excess

    def rows(self, keys: np.ndarray) -> LinearRows:
        period, line = np.unravel_index(keys, self.key_shape)[:2]
        of_sources, of_load, upper = self.on_sources(keys)
        values = np.column_stack([of_sources, of_load, -np.ones(len(keys))])
        columns = np.column_stack([self.sources[period], self.further_load[period], self.overload[period, line]])
        kept = np.abs(values) > NEGLIGIBLE
        shape = len(keys), len(self._model.cost)
        matrix = sparse.csr_array((values[kept], (np.nonzero(kept)[0], columns[kept])), shape=shape)
        return LinearRows(matrix, np.full(len(keys), -np.inf), upper)

    def room_from_load(self, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each limit's period, and the MW of room that it gains from a MW more of load at each bus."""
        if not len(keys):
            return keys, np.empty((0, len(self.grid.buses)))
        period, _, backwards, _ = np.unravel_index(keys, self.key_shape)
        factors, _, row = self._factors_of(keys)
        return period, (1.0 - 2 * backwards)[:, None] * factors[row]

    def _worst_cases(
        self, sources: np.ndarray, known: np.ndarray, margin: float = 0.0
    ) -> tuple[np.ndarray, np.ndarray]:
        """Apply `ShiftFactors.worst` to each period's topology. Periods that are not `known` have no flows."""
        injections, shape = self.injections(sources), (2, *self.key_shape[:2])
        excess, outage = np.empty(shape), np.full(shape, INTACT)
        for factors in shift_factors(self.grid):
            periods = factors.periods
            flow = factors.flows(injections[periods]) * known[periods, None]
            excess[:, periods], outage[:, periods] = factors.worst(flow, margin)
        return excess, outage

    def _factors_of(self, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The distinct shift factors of these limits, their driven flows, and each limit's row among them."""
        period, line, _, case = np.unravel_index(keys, self.key_shape)
        cases = [self.grid.topology_of_period[period], line, case - 1]
        (topology, line, outage), row = np.unique(cases, axis=1, return_inverse=True)
        factors, driven = np.empty((len(line), len(self.grid.buses))), np.empty(len(line))
        for k in np.unique(topology):
            own = topology == k
            factors[own], driven[own] = shift_factors(self.grid)[k].after(line[own], outage[own])
        return factors, driven, row.ravel()

    def _worst_keys(
        self, excess: np.ndarray, outage: np.ndarray, wanted: np.ndarray, held: np.ndarray, most: int
    ) -> np.ndarray:
        backwards, period, line = cells = np.nonzero(wanted & self.watched)
        keys = np.ravel_multi_index((period, line, backwards, outage[cells] + 1), self.key_shape) if len(line) else line
        order = np.lexsort((-excess[cells], period))
        order = order[~np.isin(keys[order], held)]
        place_in_period = np.arange(len(order)) - np.searchsorted(period[order], period[order])
        return keys[order[place_in_period < most]]

    def _add_islands(self) -> np.ndarray:
        """Balance each island in the periods in which it exists. Returns the rows, periods by islands."""
        model, grid, islands = self._model, self.grid, self.grid.islands
        if not islands.names:
            return np.empty((len(grid.demand), 0), dtype=int)
        demand, share = grid.demand @ islands.members.T, grid.load_share @ islands.members.T
        of_sources = (islands.members @ self.at_buses).tocoo()
        rows = model.put(model.rows(demand, demand, where=islands.exists), (-share, self.further_load))
        model.put(rows[:, of_sources.row], (of_sources.data, self.sources[:, of_sources.col]))
        message = "its supply is {amount} MW {side} its load"
        model.soft.append(SoftRows(rows, islands.names, message, ("short of", "above"), 0.4))
        return rows


def _at_buses(grid: Grid, buses: np.ndarray) -> sparse.csr_array:
    """Buses by sources: what a MW of each source injects."""
    links, first = grid.links, len(buses)
    of_links = first + np.arange(len(links.names))
    values = np.concatenate([np.ones(first), -np.ones(len(of_links)), links.efficiency])
    places = (
        np.concatenate([buses, links.from_bus, links.to_bus]),
        np.concatenate([np.arange(first), of_links, of_links]),
    )
    return sparse.csr_array((values, places), shape=(len(grid.buses), first + len(of_links)))
