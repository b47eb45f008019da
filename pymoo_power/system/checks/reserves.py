"""The checks of reserve products and their offers."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from .. import schema
from ..errors import Fault, listed
from ..references import Tables, names_in, unit_names
from ..tables import column_of, row_faults, unknown_names

NO_PROVIDER = "no unit can hold it, since each of its offers has a p_max of 0"


def _products(tables: Tables) -> Iterator[Fault]:
    table = tables["reserves"]
    faults, names, direction = partial(row_faults, "reserves", table), table["name"], table["direction"].str.lower()
    yield from faults(names.duplicated() & names.ne(""), "name", "the name {name} is used twice")
    yield from faults(names.eq("period"), "name", "can't be period, which heads the first column of reserve_demand")
    yield from faults(~direction.isin([*schema.DIRECTIONS, ""]), "direction", "{direction} is neither up nor down")
    covers = column_of(table, "covers_largest_unit") == 1
    yield from faults(covers & direction.eq("down"), "covers_largest_unit", "only an up product can cover a unit")
    has_demand = names.isin(list(tables.get("reserve_demand", ())))
    message = "has no requirement; give it a column in reserve_demand, or set covers_largest_unit"
    yield from faults(~has_demand & ~covers & names.ne(""), None, message)
    is_hard = np.isnan(column_of(table, "shortfall_price"))
    yield from faults(is_hard & names.isin(_wanted_without_provider(tables)), None, NO_PROVIDER)


def _offers(tables: Tables) -> Iterator[Fault]:
    table, products = tables["reserve_offers"], tables.get("reserves")
    faults, units = partial(row_faults, "reserve_offers", table), table["unit"]
    yield from unknown_names("reserve_offers", table, "reserve", names_in(tables, "reserves"), "reserve product")
    yield from unknown_names("reserve_offers", table, "unit", unit_names(tables), "unit")
    yield from faults(table.duplicated(["reserve", "unit"]), "reserve", "the offer of {reserve} is listed twice")
    yield from faults(column_of(table, "price") < 0, "price", "{price} is negative")
    is_hydro = units.isin(names_in(tables, "hydro", "reservoirs"))
    yield from faults(is_hydro, "unit", "a hydro plant can't hold a product, since no rule sets water aside for it")
    trades = tables.get("trades")
    sheds = units.isin([] if trades is None else trades["name"][trades["kind"].str.lower() == "shed"])
    yield from faults(sheds, "unit", "shedding can't hold a product; make interruptible load a trade of the kind load")

    offline = column_of(table, "offline") == 1
    is_other_unit = units.isin(unit_names(tables)) & ~units.isin(names_in(tables, "thermal"))
    yield from faults(offline & is_other_unit, "offline", "is only for thermal units")
    down = [] if products is None else products["name"][products["direction"].str.lower() == "down"]
    yield from faults(offline & table["reserve"].isin(down), "offline", "a unit that is off can't give less")


def _wanted_without_provider(tables: Tables) -> list[str]:
    """Name the products of which some is wanted, and whose offers are all of nothing."""
    if "reserves" not in tables or "reserve_offers" not in tables:
        return []
    products, offers = tables["reserves"], tables["reserve_offers"]
    unprovided = set(offers["reserve"]) - set(offers["reserve"][column_of(offers, "p_max", np.inf) > 0])
    covers = column_of(products, "covers_largest_unit") == 1
    return [
        name
        for name, covers_a_unit in zip(products["name"], covers, strict=True)
        if name in unprovided and (covers_a_unit or column_of(tables.get("reserve_demand"), name, 0).any())
    ]


def warn_of_unprovided_products(tables: Tables) -> None:
    """Warn of products that nobody offers. Those that may not fall short have been refused."""
    if names := _wanted_without_provider(tables):
        warnings.warn(f"the reserve {listed(names)} will fall short in full: {NO_PROVIDER}", stacklevel=3)


RESERVE_CHECKS: dict[str, Callable[[Tables], Iterator[Fault]]] = {"reserves": _products, "reserve_offers": _offers}
