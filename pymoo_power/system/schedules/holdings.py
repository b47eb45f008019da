"""Who holds how much of each reserve product in a schedule."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Parts
from ..errors import InputError, listed, suggestion
from ..tables import as_text

COLUMNS = ["period", "reserve", "unit", "held"]


@dataclass(frozen=True, eq=False)
class Holdings:
    """The MW that each offer holds, and what follows from them.

    Attributes:
        on: Periods by thermal units.
        power: Periods by all units.
        held: Periods by the system's offers.
        unoffered: Rows of a table that name a unit without an offer. They count for nothing.
    """

    system: Parts
    on: np.ndarray
    power: np.ndarray
    held: np.ndarray
    unoffered: pd.DataFrame | None = field(default=None)

    def by_unit(self, counted: np.ndarray) -> np.ndarray:
        """Add up each unit's holdings, each times its offer's factor in `counted`. Returns periods by all units."""
        return _summed(self.held * counted, self.system.offers.unit, len(self.system.names))

    @cached_property
    def total(self) -> np.ndarray:
        """The MW that are held, periods by products."""
        return _summed(self.held, self.system.offers.product, len(self.system.products.names))

    @cached_property
    def needed(self) -> np.ndarray:
        """The MW that must be held, periods by products. A unit that trips takes its own holding with it."""
        products, thermal = self.system.products, slice(self.on.shape[1])
        needed = products.demand.copy()
        for product in np.flatnonzero(products.covers_largest_unit):
            lost = self.power[:, thermal] + self.by_unit(self.system.offers.product == product)[:, thermal]
            needed[:, product] = np.maximum(needed[:, product], lost.max(axis=1, initial=0.0))
        return needed

    @property
    def short(self) -> np.ndarray:
        """The MW that are lacking, periods by products."""
        return np.maximum(self.needed - self.total, 0.0)

    @property
    def above_output(self) -> np.ndarray:
        """The room that up products take on running thermal units, periods by those units."""
        return self.by_unit(self.system.offers.is_up)[:, : self.on.shape[1]] * self.on

    def costs(self) -> dict[str, np.ndarray]:
        """By period, what the offers are paid and what the shortfalls cost."""
        products, hours = self.system.products, self.system.periods.hours
        of_shortfalls = self.short[:, products.is_soft] @ products.shortfall_price[products.is_soft]
        return {
            "reserve_offers": self.held @ self.system.offers.price * hours,
            "reserve_shortfalls": of_shortfalls * hours,
        }

    def to_frame(self) -> pd.DataFrame:
        """A row for each holding that is not zero."""
        offers, (period, offer) = self.system.offers, np.nonzero(self.held)
        product = np.array(self.system.products.names, dtype=object)[offers.product[offer]]
        unit = np.array(self.system.names, dtype=object)[offers.unit[offer]]
        rows = pd.DataFrame(dict(zip(COLUMNS, (period + 1, product, unit, self.held[period, offer]), strict=True)))
        return rows if self.unoffered is None else pd.concat([rows, self.unoffered], ignore_index=True)


def read_holdings(system: Parts, given: Any) -> tuple[np.ndarray, pd.DataFrame | None]:
    """Turn a table like `Holdings.to_frame` into the fields `held` and `unoffered`. What it leaves out is zero."""
    rows, offers = _checked_rows(system, given), system.offers
    product = pd.Index(system.products.names).get_indexer(rows["reserve"])
    unit = pd.Index(system.names).get_indexer(rows["unit"])
    place_of_offer = np.full((len(system.products.names), len(system.names)), -1)
    place_of_offer[offers.product, offers.unit] = np.arange(len(offers))
    offer, held = place_of_offer[product, unit], np.zeros((system.n_periods, len(offers)))
    is_offered = offer >= 0
    held[rows["period"].to_numpy()[is_offered] - 1, offer[is_offered]] = rows["held"][is_offered]
    unoffered = rows[~is_offered & (rows["held"] != 0)]
    return held, unoffered if len(unoffered) else None


def _checked_rows(system: Parts, given: Any) -> pd.DataFrame:
    try:
        table = pd.DataFrame(given).drop(columns="time", errors="ignore")
    except (TypeError, ValueError):
        table = pd.DataFrame(columns=["no table"])
    if table.shape[1] and sorted(map(str, table)) != sorted(COLUMNS):
        raise InputError(f"reserves_held must be a table with the columns {', '.join(COLUMNS)}")
    table = table.reindex(columns=COLUMNS)
    period, held = (pd.to_numeric(table[column], errors="coerce").to_numpy(float) for column in ("period", "held"))
    names = {column: np.array(list(map(as_text, table[column])), dtype=object) for column in ("reserve", "unit")}
    rows = pd.DataFrame({"period": period, **names, "held": held})

    faults = []
    for column, known in (("reserve", system.products.names), ("unit", system.names)):
        faults += [
            f"there is no {column} {name}{suggestion(name, known)}" for name in sorted({*names[column]} - {*known})
        ]
    for wrong, fault in (
        (~np.isin(period, np.arange(1, system.n_periods + 1)), f"the period is not one of 1 to {system.n_periods}"),
        (~np.isfinite(held), "held is not a finite number"),
        (rows.duplicated(COLUMNS[:3]).to_numpy(), "a holding is listed again"),
    ):
        if wrong.any():
            faults.append(f"{fault} in row {listed(map(str, np.flatnonzero(wrong) + 1))}")
    if faults:
        raise InputError(f"reserves_held: {fault}" for fault in faults)
    return rows.astype({"period": int})


def _summed(values: np.ndarray, group: np.ndarray, n_groups: int) -> np.ndarray:
    """Add up the columns of each group."""
    totals = np.zeros((len(values), n_groups))
    np.add.at(totals.T, group, values.T)
    return totals
