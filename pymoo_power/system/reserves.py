"""The read-only arrays of reserve products, and of the offers to hold them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .parts import ReadOnly, Units, by_period_and_unit, names_of
from .references import Tables
from .tables import column_of


@dataclass(frozen=True, eq=False)
class Products(ReadOnly):
    """Each field has a value for each product, and `demand` is periods by products."""

    names: tuple[str, ...]
    is_up: np.ndarray
    minutes: np.ndarray  # infinite where not given
    sustain_hours: np.ndarray
    covers_largest_unit: np.ndarray
    shortfall_price: np.ndarray  # of a MW for an hour; infinite where it may not fall short
    demand: np.ndarray

    @property
    def is_soft(self) -> np.ndarray:
        """Whether each product may fall short."""
        return np.isfinite(self.shortfall_price)


@dataclass(frozen=True, eq=False)
class ReserveOffers(ReadOnly):
    """Each field has a value for each offer: a unit that may hold a product."""

    product: np.ndarray  # its place among the products
    unit: np.ndarray  # its place in the system's names
    is_up: np.ndarray
    price: np.ndarray  # of a MW for an hour
    p_max: np.ndarray  # the offer's own limit, or what the unit ramps in the product's minutes if that is less
    offline: np.ndarray  # whether the unit may also hold it while it is off

    def __len__(self) -> int:
        return len(self.unit)


def products_of(tables: Tables) -> Products:
    table = tables.get("reserves")
    names = names_of(table)
    return Products(
        names=names,
        is_up=np.array([] if table is None else table["direction"].str.lower() == "up", dtype=bool),
        minutes=column_of(table, "minutes", np.inf),
        sustain_hours=column_of(table, "sustain_hours", 0),
        covers_largest_unit=column_of(table, "covers_largest_unit") == 1,
        shortfall_price=column_of(table, "shortfall_price", np.inf),
        demand=by_period_and_unit(tables, "reserve_demand", names, 0.0),
    )


def offers_of(tables: Tables, products: Products, units: Units, names: Sequence[str]) -> ReserveOffers:
    """Read the offers. A product that has none gets a free one from each thermal unit."""
    table, n_thermal = tables.get("reserve_offers"), len(units.names)
    product, unit = np.empty((2, 0), dtype=int)
    if table is not None:
        product = pd.Index(products.names).get_indexer(table["reserve"])
        unit = pd.Index(names).get_indexer(table["unit"])
    open_to_all = np.setdiff1d(np.arange(len(products.names)), product)
    product = np.append(product, np.repeat(open_to_all, n_thermal))
    unit = np.append(unit, np.tile(np.arange(n_thermal), len(open_to_all)))

    def column(name: str, default: float) -> np.ndarray:
        return np.append(column_of(table, name, default), np.full(len(open_to_all) * n_thermal, default))

    is_up, minutes = products.is_up[product], products.minutes[product]
    ramp_up, ramp_down = np.full((2, len(names)), np.inf)
    ramp_up[:n_thermal], ramp_down[:n_thermal] = units.ramp_up, units.ramp_down
    ramp = np.where(np.isinf(minutes), np.inf, np.where(is_up, ramp_up[unit], ramp_down[unit]))
    p_max = np.minimum(column("p_max", np.inf), ramp * minutes / 60)
    return ReserveOffers(product, unit, is_up, column("price", 0), p_max, column("offline", 0) == 1)
