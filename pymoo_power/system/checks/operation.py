"""The checks of stores, trades, changes by period and caps."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd

from .. import schema
from ..errors import Fault, suggestion
from ..references import Tables, group_in, has_emission_data, names_in, owners_cells, unit_names
from ..tables import column_of, row_faults, unknown_names

BY_PERIOD = {  # what unit_periods may say of the units in each table, and what those are called
    "thermal": ("a thermal unit", ("on", "p_min", "p_max", "cost_const", "cost_linear")),
    "trades": ("a trade", ("p_max", "price", "emission_linear")),
    "storage": ("a store", ("p_min", "p_max", "cost_linear", *schema.STORE_COLUMNS_BY_PERIOD)),
    "links": ("a link", ("p_min", "p_max", "cost_linear")),
}
STORE_RANGES = {("energy_min", "energy_max"): "MWh", ("p_min", "p_max"): "MW", ("charge_min", "charge_max"): "MW"}


def _storage(tables: Tables) -> Iterator[Fault]:
    table = tables["storage"]
    cells, faults = partial(column_of, table), partial(row_faults, "storage", table)
    yield from _store_values(cells, faults)
    ends = [("energy_min", "level_final"), ("level_final", "energy_max"), ("level_final_min", "level_final_max")]
    for low, high in (*ends, ("level_final_min", "energy_max"), ("energy_min", "level_final_max")):
        yield from faults(cells(low) > cells(high), low, f"{low} {{{low}}} MWh is above {high} {{{high}}} MWh")
    ranged = ~np.isnan(cells("level_final_min")) | ~np.isnan(cells("level_final_max"))
    fixed = ~np.isnan(cells("level_final")) | (cells("cyclic") == 1)
    yield from faults(ranged & fixed, None, "has a range for its end level, and level_final or cyclic; keep one")

    initial, cyclic = cells("level_initial"), cells("cyclic") == 1
    kept = (1 - cells("standing_loss", 0)) ** column_of(tables["demand"], "hours", 1.0)[0]
    too_full = np.where(cyclic, 1.0, kept) * initial > cells("energy_max") + schema.TOLERANCE
    yield from faults(
        too_full, "level_initial", "level_initial {level_initial} MWh is above energy_max {energy_max} MWh"
    )
    too_empty = cyclic & (initial < cells("energy_min"))
    yield from faults(too_empty, "level_initial", "a cyclic store can't end below energy_min {energy_min} MWh")
    unknown = np.isnan(initial) & ~cyclic
    yield from faults(unknown, "level_initial", "is needed, unless the store is cyclic; write 0 if it starts empty")
    twice = cyclic & ~np.isnan(cells("level_final"))
    yield from faults(twice, "level_final", "a cyclic store ends where it starts; keep level_final or cyclic")


def _store_values(cells: Callable[[str], np.ndarray], faults: Callable[..., Iterator[Fault]]) -> Iterator[Fault]:
    """What holds of a store's own values, and of those in any period."""
    for (low, high), measure in STORE_RANGES.items():
        message = f"{low} {{least}} {measure} is above {high} {{most}} {measure}"
        yield from faults(cells(low) > cells(high), low, message, least=cells(low), most=cells(high))
    yield from faults(cells("standing_loss") == 1, "standing_loss", "1 would empty the store at once")
    costs = {column: np.nan_to_num(cells(column)) for column in ("cost_linear", "charge_cost")}
    pays_to_cycle = sum(costs.values()) < 0
    for column, cost in costs.items():
        message = "{value} is negative, by more than the store's other cost makes up for"
        yield from faults(pays_to_cycle & (cost < 0), column, message, value=cost)


def _trades(tables: Tables) -> Iterator[Fault]:
    table = tables["trades"]
    faults, kind = partial(row_faults, "trades", table), table["kind"].str.lower()
    wrong = ~kind.isin([*schema.TRADE_KINDS, ""])
    yield from faults(wrong, "kind", f"{{kind}} is not one of {', '.join(schema.TRADE_KINDS)}")
    priced = ~np.isnan(column_of(table, "price")) | _in_every_period(tables, "price")
    on_market = kind.isin(["buy", "sell"]).to_numpy()
    market_price = not np.isnan(column_of(tables["demand"], "price")).any()
    yield from faults(~priced & ~on_market & ~wrong, "price", "is needed")
    yield from faults(~priced & on_market & (not market_price), "price", "is needed here, or in every row of demand")
    limited = ~np.isnan(column_of(table, "p_max")) | _in_every_period(tables, "p_max")
    yield from faults(~limited & kind.ne("shed") & ~wrong, "p_max", "is needed; only shedding may leave it out")
    yield from _import_emission(tables, "trades", table["name"])


def _import_emission(tables: Tables, name: str, units: pd.Series) -> Iterator[Fault]:
    """Check the column emission_linear of this table, whose rows are about these `units`."""
    faults, rate = partial(row_faults, name, tables[name]), column_of(tables[name], "emission_linear", 0)
    is_other_trade = units.isin(names_in(tables, "trades")) & ~units.isin(_imports(tables))
    yield from faults(is_other_trade & (rate != 0), "emission_linear", "is only for trades of the kind buy")
    yield from faults(rate < 0, "emission_linear", "{emission_linear} is negative")


def _imports(tables: Tables) -> list[str]:
    trades = tables.get("trades")
    return [] if trades is None else list(trades["name"][trades["kind"].str.lower() == "buy"])


def _in_every_period(tables: Tables, column: str) -> np.ndarray:
    """For each trade, whether unit_periods gives this column throughout."""
    changes, names = tables.get("unit_periods"), tables["trades"]["name"]
    if changes is None or column not in changes:
        return np.zeros(len(names), dtype=bool)
    return changes.groupby("unit")[column].count().reindex(names).to_numpy() == len(tables["demand"])


def _unit_periods(tables: Tables) -> Iterator[Fault]:
    table, n_periods = tables["unit_periods"], len(tables["demand"])
    cells, faults = partial(column_of, table), partial(row_faults, "unit_periods", table)
    yield from unknown_names(
        "unit_periods", table, "unit", names_in(tables, *BY_PERIOD), "thermal unit, trade, store or link"
    )
    yield from faults(table.duplicated(["unit", "period"]), "period", "period {period} is listed twice")
    outside = ~table["period"].isin(range(1, n_periods + 1))
    yield from faults(outside, "period", f"period {{period}} is not one of 1 to {n_periods}")
    rows_of = {owner: table["unit"].isin(names_in(tables, owner)).to_numpy() for owner in BY_PERIOD}
    for owner, (what, columns) in BY_PERIOD.items():
        for column in (column for column in table.columns[2:] if column not in columns):
            message = f"is not for {what}, which may have {', '.join(columns)}"
            yield from faults(rows_of[owner] & ~np.isnan(cells(column)), column, message)
    for column in ("p_min", "p_max"):
        unsigned = ~rows_of["links"] & ~(owners_cells(tables, "unit_periods", "thermal", "p_min") < 0)
        yield from faults(unsigned & (cells(column) < 0), column, f"{{{column}}} is negative")

    def in_period(owner: str, column: str) -> np.ndarray:
        own = owners_cells(tables, "unit_periods", owner, column)
        return np.where(rows_of[owner] & ~np.isnan(cells(column)), cells(column), own)

    yield from _store_values(partial(in_period, "storage"), faults)
    most, least = in_period("links", "p_max"), in_period("links", "p_min")
    least = np.where(np.isnan(least), -most, least)
    yield from faults(least > most, None, "p_min {least} MW is above p_max {most} MW", least=least, most=most)
    yield from _import_emission(tables, "unit_periods", table["unit"])
    yield from _thermal_periods(tables, rows_of["thermal"])


def _thermal_periods(tables: Tables, is_thermal: np.ndarray) -> Iterator[Fault]:
    table = tables["unit_periods"]
    cells, faults = partial(column_of, table), partial(row_faults, "unit_periods", table)
    of_unit = partial(owners_cells, tables, "unit_periods", "thermal")
    p_min, p_max = of_unit("p_min"), of_unit("p_max")
    narrow = "a period may only narrow the unit's limits"
    message = f"{{p_min}} MW is below the unit's p_min of {{own}} MW; {narrow}"
    yield from faults(cells("p_min") < p_min - schema.TOLERANCE, "p_min", message, own=p_min)
    for column in ("p_min", "p_max"):
        message = f"{{{column}}} MW is above the unit's p_max of {{own}} MW; {narrow}"
        yield from faults(cells(column) > p_max + schema.TOLERANCE, column, message, own=p_max)
    for column in ("cost_const", "cost_linear"):
        by_table = is_thermal & np.isnan(of_unit("cost_linear")) & ~np.isnan(cells(column))
        yield from faults(by_table, column, "the unit's cost is in cost_curve or fuels; scale it with fuel_price")


def _caps(tables: Tables) -> Iterator[Fault]:
    table, n_periods = tables["caps"], len(tables["demand"])
    cells, faults = partial(column_of, table), partial(row_faults, "caps", table)
    quantity = table["quantity"].str.lower()
    yield from faults(table["name"].duplicated() & table["name"].ne(""), "name", "the name {name} is used twice")
    yield from faults(
        ~quantity.isin([*schema.CAPPED, ""]), "quantity", f"{{quantity}} is not one of {', '.join(schema.CAPPED)}"
    )
    emits = has_emission_data(tables)
    yield from faults(quantity.eq("emission") & (not emits), "quantity", "thermal has no emission_* columns")
    for column in ("first_period", "last_period"):
        outside = ~np.isin(cells(column, 1), np.arange(1, n_periods + 1))
        yield from faults(outside, column, f"period {{{column}}} is not one of 1 to {n_periods}")
    backwards = cells("first_period") > cells("last_period")
    yield from faults(backwards, "first_period", "period {first_period} is after last_period {last_period}")

    thermal, imports = set(names_in(tables, "thermal")), set(_imports(tables))
    every = set(unit_names(tables))
    for row, (name, capped, cell) in enumerate(zip(table["name"], quantity, table.get("units", ()), strict=False)):
        for unit in group_in(cell, every):
            if unit not in every:
                yield Fault(f"there is no unit {unit}{suggestion(unit, sorted(every))}", "caps", row + 1, "units", name)
            elif unit not in thermal and capped != "energy" and not (unit in imports and capped == "emission"):
                allowed = "energy or emission" if unit in imports else "energy"
                message = f"{unit} is no thermal unit, so only its {allowed} can be capped"
                yield Fault(message, "caps", row + 1, "units", name)


OPERATION_CHECKS: dict[str, Callable[[Tables], Iterator[Fault]]] = {
    "storage": _storage,
    "trades": _trades,
    "unit_periods": _unit_periods,
    "caps": _caps,
}
