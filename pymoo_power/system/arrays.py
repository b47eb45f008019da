"""A system's tables as arrays, each worked out when it is first asked for."""

from functools import cached_property

import numpy as np
import pandas as pd

from . import grid, operation, parts, reserves
from .grid import Grid
from .pools import Pools
from .references import has_emission_data
from .scenarios.series import Scenarios, scenarios_of
from .tables import column_of
from .unit_fuels import fuels_of


class Parts:
    """What formulas read of a `PowerSystem`."""

    _tables: dict[str, pd.DataFrame]
    times: pd.DatetimeIndex | None = None  # when each period begins

    @property
    def n_periods(self) -> int:
        """The length of the horizon."""
        return len(self._tables["demand"])

    @property
    def hydro_names(self) -> tuple[str, ...]:
        return self.fixed_head.names + self.cascade.names

    @property
    def names(self) -> tuple[str, ...]:
        """Every unit, in a schedule's order: thermal, fixed head, reservoirs, renewables, trades, stores."""
        return self.units.names + self.hydro_names + self.renewable_units.names + self.trading.names + self.stores.names

    @property
    def unit_fuels(self) -> pd.Series:
        """Each unit's `fuel`, by its name; or else its kind, such as "Thermal", "Wind" or "Storage"."""
        return fuels_of(self._tables, self.names)

    @property
    def typical_size(self) -> float:
        """The mean MW of a thermal unit; or without any, of the largest other unit."""
        if self.units.names:
            return self.units.p_max.mean() or 1.0
        others = self.fixed_head, self.cascade, self.renewable_units, self.stores
        return max(part.p_max.max(initial=0.0) for part in others) or 1.0

    @cached_property
    def has_emission(self) -> bool:
        return has_emission_data(self._tables)

    @cached_property
    def units(self) -> parts.Units:
        return parts.units_of(self._tables)

    @cached_property
    def by_period(self) -> operation.UnitsByPeriod:
        return operation.units_by_period(self._tables, self.units)

    @cached_property
    def periods(self) -> parts.Periods:
        return parts.periods_of(self._tables)

    @cached_property
    def renewable_units(self) -> parts.Renewables:
        return parts.renewables_of(self._tables)

    @cached_property
    def trading(self) -> operation.Trades:
        buses = grid.buses_of_units(self._tables, parts.names_of(self._tables.get("trades")))
        return operation.trades_of(self._tables, self.periods, grid.bus_loads(self._tables), buses)

    @cached_property
    def shedding(self) -> np.ndarray:
        """Mark, among `names`, the trades that shed load, or that are named so and bought, as in PyPSA."""
        trades, sheds = self.trading, np.zeros(len(self.names), dtype=bool)
        is_named = np.array([bool(operation.SHEDDING.search(name)) for name in trades.names], dtype=bool)
        is_named &= ~np.isin(np.arange(len(self.names)), self.offers.unit)[self.trade_places]  # or it needs its room
        sheds[self.trade_places] = (trades.kinds == "shed") | (is_named & (trades.kinds == "buy"))
        return sheds

    def shedding_limited_by_load(self) -> tuple[np.ndarray, np.ndarray]:
        """Find the trades that could shed further load at their bus. Returns periods by trades, and each one's bus."""
        trades, load, further = self.trading, grid.bus_loads(self._tables), 1e-4  # MW
        buses = grid.buses_of_units(self._tables, trades.names)
        gained = operation.trades_of(self._tables, self.periods, load + further, buses).p_max - trades.p_max
        return (trades.kinds == "shed") & (gained > 0.99 * further), buses

    @cached_property
    def grid(self) -> Grid | None:
        """The network, if there is one."""
        return grid.grid_of(self._tables, self.names) if "buses" in self._tables else None

    @property
    def has_network_limits(self) -> bool:
        return self.grid is not None and self.grid.restricts

    @property
    def link_names(self) -> tuple[str, ...]:
        return parts.names_of(self._tables.get("links"))

    @cached_property
    def stores(self) -> operation.Stores:
        return operation.stores_of(self._tables, self.periods)

    @cached_property
    def limits_on_sums(self) -> tuple[operation.Cap, ...]:
        """The rows of the table `caps`."""
        return operation.caps_of(self._tables, self.names, self.trading)

    @cached_property
    def products(self) -> reserves.Products:
        """The rows of the table `reserves`, with their requirements."""
        return reserves.products_of(self._tables)

    @cached_property
    def offers(self) -> reserves.ReserveOffers:
        """The offers to hold those products."""
        return reserves.offers_of(self._tables, self.products, self.units, self.names)

    @cached_property
    def scenario_set(self) -> Scenarios:
        """The table `scenarios`. Without one it has no names."""
        return scenarios_of(self._tables)

    @cached_property
    def pools(self) -> Pools:
        buses = self.grid.bus_of_unit if self.grid and self.grid.restricts else np.zeros(len(self.names))
        first, renewables = self.pooled_places.start, self.renewable_units
        places = first + np.arange(len(renewables.names))
        apart = np.where(np.isin(places, self.offers.unit), places, -1)  # one that holds reserve has a room of its own
        return Pools(renewables, self.trading, self.limits_on_sums, first, np.array([buses[places], apart]))

    @cached_property
    def fixed_head(self) -> parts.FixedHead:
        return parts.fixed_head_of(self._tables)

    @cached_property
    def cascade(self) -> parts.Cascade:
        return parts.cascade_of(self._tables)

    @cached_property
    def loss_formula(self) -> parts.LossFormula | None:
        return parts.loss_formula_of(self._tables, self.units.names + self.hydro_names)

    @property
    def pooled_places(self) -> slice:
        """Where the renewables and trades are among `names`. The stores follow them."""
        first = len(self.units.names) + len(self.hydro_names)
        return slice(first, first + len(self.renewable_units.names) + len(self.trading.names))

    @property
    def trade_places(self) -> slice:
        """Where the trades are among `names`."""
        return slice(self.pooled_places.stop - len(self.trading.names), self.pooled_places.stop)

    def _given(self, column: str) -> np.ndarray:
        return ~np.isnan(column_of(self._tables["thermal"], column))
