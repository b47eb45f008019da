"""Tell prices from factors in the table fuel_price, and turn prices into factors."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import pandas as pd

from ..system import InputError, schema
from ..system.reading.vocabulary import caseless, folded, split_measure
from ..system.tables import column_of
from .curves import numbered_curve
from .tables.arithmetic import parse, quoted
from .tables.case_table import CaseTable
from .tables.evaluation import evaluate
from .tables.formulas import headers_in, names_a_column
from .tables.fuel_costs import FUEL_PRICE
from .tables.source import Source

UNLIKELY_FACTOR = 1.5  # as a unit's median


def ask_if_prices(table: CaseTable, frame: pd.DataFrame, thermal: CaseTable) -> None:
    """Refuse high values that lie nearer to the units' own fuel prices than to 1, and remark on any in doubt."""
    values = frame.drop(columns="period", errors="ignore").median()
    own = [header for header in thermal.sheet.headers if FUEL_PRICE.fullmatch(folded(header))]
    base = quoted(own[0]) if own else "the price behind the units' costs"
    advice = f'Under [fuel_price] in case.toml, write base_price = "{base}" for prices, or base_price = 1 for factors'
    is_high = values > UNLIKELY_FACTOR
    is_near_price = pd.Series(False, values.index)
    if len(own) == 1:
        prices = pd.Series(thermal.headers.formulas.numbers(own[0]), thermal.text("name")).groupby(level=0).first()
        is_near_price = (values - prices.reindex(values.index)).abs() < (values - 1).abs()
    if (is_high & is_near_price).any():
        table.sheet.report(f"may hold prices in place of {own[0]}, and not factors on it. {advice}")
    elif (is_high | is_near_price).any():
        table.sheet.remark(f"is read as factors on the units' fuel costs, but may hold prices. {advice}")


def warn_of_prices_by_fuel(table: CaseTable, thermal: CaseTable) -> None:
    """Say so if a column that is named after a fuel has been left out with the other columns."""
    unit_of = {caseless(fuel): name for fuel, name in zip(thermal.text("fuel"), thermal.text("name"), strict=False)}
    for header in table.headers.left_out:
        if unit := unit_of.get(caseless(split_measure(header)[0])):
            advice = f'Under [fuel_price] in case.toml, write for each such unit: "{unit}" = "{quoted(header)}"'
            table.sheet.remark(f"needs a column for each unit, so {header} is left out. {advice}")


def as_factors(
    base: str, table: CaseTable, thermal: CaseTable, frames: dict[str, pd.DataFrame], curve: Source | None
) -> dict[str, pd.DataFrame]:
    """Divide the prices by `base`, a formula on the thermal units. Returns the tables that change.

    A factor acts on a unit's whole cost. So any part of that which is not fuel is divided by it beforehand.
    `curve` has the formulas of a cost curve in numbered columns.
    """
    names, prices, formulas = thermal.text("name"), frames["fuel_price"], thermal.headers.formulas
    units = [unit for unit in prices if unit in names]
    places = [names.index(unit) for unit in units]
    n_columns = len(thermal.sheet.headers)  # a formula adds one
    try:
        place = formulas.column(base, "base_price")[0]
        base_price = formulas.numbers(thermal.sheet.headers[place])[places]
    except ValueError as error:
        raise InputError(thermal.sheet.fault(f"base_price = {base[:80]} {error}")) from None
    if not np.all(base_price > 0):
        raise InputError(thermal.sheet.fault(f"base_price = {base[:80]} must be above 0 for each unit with prices"))
    base_measure = split_measure(thermal.sheet.headers[place])[1] if place < n_columns else ""
    for unit in units:
        if base_measure and table.measures[unit] and caseless(table.measures[unit]) != caseless(base_measure):
            raise InputError(table.sheet.fault(f"must be in {base_measure}, as base_price is", j=table.at[unit]))
    factors = prices[units] / base_price
    changed = {"fuel_price": prices.assign(**factors.to_dict("series"))}

    by_period = {}
    price_places = _columns_of_prices(base, place, n_columns, thermal)
    if curve is not None and _has_more_than_fuel(curve, thermal, price_places, units):
        table.sheet.remark("changes all of each unit's [cost_curve] in proportion, also the part that is not fuel")
    for column, share in _shares_without_fuel(thermal, price_places).items():
        own = column_of(frames["thermal"], column, 0.0)[places]
        by_period[column] = own * (1 - share[places] + share[places] / factors)
    if not by_period:
        return changed
    if "unit_periods" in frames or by_period.keys() - {"cost_const", "cost_linear"} or (factors <= 0).any(axis=None):
        advice = "give each period's cost_linear in the table unit_periods"
        raise InputError(table.sheet.fault(f"can't change the fuel's part of these costs alone; {advice}"))
    periods = pd.Index(prices.get("period", range(1, len(prices) + 1)), name="period")
    stacked = {
        column: costs.set_axis(periods).rename_axis(columns="unit").stack() for column, costs in by_period.items()
    }
    return changed | {"unit_periods": pd.DataFrame(stacked).reset_index()}


def _columns_of_prices(base: str, place: int, n_columns: int, thermal: CaseTable) -> list[int]:
    """Find the columns with the units' own prices: those that `base` names, or if it is a number, by their header."""
    if place < n_columns:
        return [place]
    if base.removesuffix(".0") == "1":  # the table holds factors on all the cost
        return []
    headers = thermal.sheet.headers[:n_columns]
    named = headers_in(base) if names_a_column(base) else set()
    places = [j for j, header in enumerate(headers) if {folded(header), folded(split_measure(header)[0])} & named]
    return places or [j for j, header in enumerate(headers) if FUEL_PRICE.fullmatch(folded(header))]


@contextmanager
def _with_free_fuel(thermal: CaseTable, places: list[int]) -> Iterator[None]:
    columns = thermal.sheet.columns
    prices = [columns[j] for j in places]
    for j in places:
        columns[j] = [0.0] * len(columns[j])
    try:
        yield
    finally:
        for j, cells in zip(places, prices, strict=True):
            columns[j] = cells


def _has_more_than_fuel(curve: Source, thermal: CaseTable, places: list[int], units: list[str]) -> bool:
    """Whether these units' curves depend on the price, and would still cost something without it."""
    whole = numbered_curve("cost_curve", curve, thermal)
    with _with_free_fuel(thermal, places):
        rest = numbered_curve("cost_curve", curve, thermal)
    return not rest.equals(whole) and bool(rest.loc[rest["unit"].isin(units), "cost"].any())


def _shares_without_fuel(thermal: CaseTable, places: list[int]) -> dict[str, np.ndarray]:
    """For each cost that a formula gives, the share that would be left if these prices were 0, if any is."""
    sheet, formulas, shares = thermal.sheet, thermal.headers.formulas, {}
    given = {
        split_measure(key)[0]: text for key, text in {**thermal.headers.implied, **thermal.source.formulas}.items()
    }
    trees = {
        column: parse(given[column])
        for column in schema.COST_COLUMNS
        if column in given and given[column] not in sheet.headers
    }
    whole = {column: evaluate(tree, formulas) for column, tree in trees.items()}
    with _with_free_fuel(thermal, places):
        for column, tree in trees.items():
            shares[column] = np.nan_to_num(
                evaluate(tree, formulas) / np.where(whole[column] == 0, np.inf, whole[column])
            )
    if not any((share != 1).any() for share in shares.values()):
        return {}  # no formula uses the price, so all the cost is taken to be fuel
    shares |= {
        column: np.ones(len(sheet.rows))
        for column in schema.COST_COLUMNS
        if column in thermal.at and column not in trees
    }
    return {column: share for column, share in shares.items() if share.any()}
