"""Costs that a table of units gives in other terms: heat rates with fuel prices, or formulas such as 210 + 11.5P."""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ...system import schema
from ...system.reading.measures import conversion
from ...system.reading.numerals import PLAIN, Cell, is_blank, is_number, numeral
from ...system.reading.vocabulary import folded, split_measure
from .arithmetic import quoted
from .sheet import Sheet

GIGAJOULES = {"mmbtu": 1.055056, "mbtu": 1.055056, "btu": 1.055056e-6, "gj": 1, "mj": 1e-3, "kj": 1e-6}
GIGAJOULES |= {"gcal": 4.1868, "kcal": 4.1868e-6}
HEAT = f"(?P<heat>{'|'.join(GIGAJOULES)})"
MONEY = "(?:usd|eur|gbp|inr|rs)?"
HEAT_RATE = re.compile(rf"(?:avg|average|incremental|fullload)?heatrate(?:{HEAT}(?:per)?(?P<power>[km])wh)?")
FUEL_PRICE = re.compile(rf"fuel(?:price|cost){MONEY}(?:(?:per)?{HEAT})?")
RUNNING_COST = re.compile(rf"(?:vom|var(?:iable)?o(?:and)?m|variable|nonfuel)(?:costs?)?{MONEY}(?:(?:per)?[km]wh)?")
USUAL_HEAT_RATES = (3, 40)  # MMBtu or GJ per MWh; in Btu or kJ per kWh they are 1,000 times these
PARTS_OF_A_CURVE = ("constant", "term in P", "term in P^2")
VARIABLE = r"(?:pg?i?|x|mw)"
SYMBOL = re.compile(rf"(?P<letter>[cfh])c?i?\({VARIABLE}\)(?:[(\[](?P<measure>.*)[)\]])?")  # C(P), F(P) or H(P)
TERM = re.compile(rf"(?P<sign>[-+]?)(?P<factor>[\d.,]+(?:e[-+]?\d+)?)?(?:\*?(?P<p>{VARIABLE})(?P<square>\^2)?)?")


class Implied(NamedTuple):
    """Formulas by our column, and the columns that they account for."""

    formulas: dict[str, str]
    used: list[int]


def implied_costs(sheet: Sheet, unknown: list[int], at: Mapping[str, int]) -> Implied:
    """Nothing, where the table leaves a doubt. `at` has the columns that are known already."""
    linear = [at["cost_linear"]] if "cost_linear" in at else []
    running = [j for j in unknown + linear if RUNNING_COST.fullmatch(folded(sheet.headers[j]))]
    rates = [j for j in unknown if HEAT_RATE.fullmatch(folded(sheet.headers[j]))]
    prices = [j for j in unknown if FUEL_PRICE.fullmatch(folded(sheet.headers[j]))]
    curves = [j for j in unknown if _holds_curves(sheet, j)]
    if len(curves) == 1 and not running and not set(schema.COST_COLUMNS) & set(at):
        return _from_curves(sheet, curves[0], prices)
    if len(rates) == len(prices) == 1 and len(running) <= 1 and set(linear) <= set(running):
        with suppress(ValueError):
            return _from_heat_rate(sheet, rates[0], prices[0], running)
    return Implied({}, [])


def _from_heat_rate(sheet: Sheet, rate: int, price: int, running: list[int]) -> Implied:
    terms = [times(f"{quoted(sheet.headers[rate])} * {quoted(sheet.headers[price])}", _heat_factor(sheet, rate, price))]
    for j in running:
        terms.append(times(quoted(sheet.headers[j]), 1000 if folded(sheet.headers[j]).endswith("kwh") else 1))
    currencies = {_currency(sheet.headers[j]) for j in (price, *running)} - {""}
    if len(currencies) > 1:
        raise ValueError
    measure = f" ({currencies.pop()}/MWh)" if currencies else ""
    return Implied({f"cost_linear{measure}": " + ".join(terms)}, [rate, price, *running])


def _heat_factor(sheet: Sheet, rate: int, price: int) -> float:
    """From heat rate times fuel price to money per MWh. Where either names no unit of heat, they are taken to agree."""
    of_rate, of_price = (
        HEAT_RATE.fullmatch(folded(sheet.headers[rate])),
        FUEL_PRICE.fullmatch(folded(sheet.headers[price])),
    )
    assert of_rate and of_price
    if of_rate["heat"] and of_price["heat"]:
        return GIGAJOULES[of_rate["heat"]] / GIGAJOULES[of_price["heat"]] * (1000 if of_rate["power"] == "k" else 1)
    values = [numeral(cell).under(sheet.source_of(rate).mark) for cell in sheet.columns[rate]]
    usual = np.median([value for value in values if value] or [0])
    is_large = [GIGAJOULES[heat] >= 1 for heat in (of_price["heat"],) if heat]
    for factor in (1, 1e-3):
        if USUAL_HEAT_RATES[0] <= usual * factor <= USUAL_HEAT_RATES[1] and all(is_large):
            return factor
    raise ValueError


def _currency(header: str) -> str:
    """A ValueError if it is in cents or thousands."""
    named = re.search(r"[(\[ _]([^(\[ _/]+)/", header)
    return (conversion("cost", named[1].lower()).unit or "") if named else ""


def times(formula: str, factor: float) -> str:
    return formula if np.isclose(factor, 1, rtol=1e-12) else f"{formula} * {factor:.12g}"


def _holds_curves(sheet: Sheet, j: int) -> bool:
    is_named = re.search("cost|heat|input", folded(sheet.headers[j])) or SYMBOL.fullmatch(_compact(sheet.headers[j]))
    texts = (_compact(cell) for cell in sheet.columns[j] if not is_number(cell))
    return bool(is_named) and any(re.search(rf"\d\*?{VARIABLE}(?![a-z])", text) for text in texts)


def _from_curves(sheet: Sheet, j: int, prices: list[int]) -> Implied:
    """A curve of heat input is multiplied by the fuel's price."""
    header, symbol = sheet.headers[j], SYMBOL.fullmatch(_compact(sheet.headers[j]))
    is_heat = symbol["letter"] == "h" if symbol else "cost" not in folded(header)
    measure = (symbol["measure"] or "") if symbol else split_measure(header)[1]
    if len(prices) != is_heat:
        sheet.report("holds formulas, which need one fuel price if they are of heat, and none if of cost", j=j)
        return Implied({}, [j])
    try:
        currency = _currency(sheet.headers[prices[0]]) if is_heat else conversion("cost", measure).unit
    except ValueError as error:
        sheet.report(str(error), j=j)
        return Implied({}, [j])
    rows = [_coefficients(sheet, i, j) for i in range(len(sheet.rows))]
    formulas, used = {}, [j, *prices]
    for power, (column, per) in enumerate(zip(schema.COST_COLUMNS, ("h", "MWh", "MW2h"), strict=True)):
        name = f"{split_measure(header)[0]}: {PARTS_OF_A_CURVE[power]}"
        used.append(sheet.append(name, [row[power] for row in rows]))
        key = f"{column} ({currency}/{per})" if currency else column
        product = " * ".join(map(quoted, [name, *(sheet.headers[price] for price in prices)]))
        formulas[key] = times(product, _heat_ratio(header, sheet.headers[prices[0]]) if is_heat else 1)
    return Implied(formulas, used)


def _heat_ratio(curve: str, price: str) -> float:
    """The price's units of heat in one of the curve's. Where either header names none, they are taken to agree."""
    of_curve = re.search(rf"{HEAT}(?:per)?(?:h|hr|hour)?$", folded(curve))
    of_price = FUEL_PRICE.fullmatch(folded(price))
    if of_curve and of_price and of_price["heat"]:
        return GIGAJOULES[of_curve["heat"]] / GIGAJOULES[of_price["heat"]]
    return 1.0


def _coefficients(sheet: Sheet, i: int, j: int) -> list[float]:
    cell, terms = sheet.columns[j][i], [0.0, 0.0, 0.0]
    text = _compact(cell).rpartition("=")[2]
    for part in re.split(r"(?<![e^*])(?=[-+])", text)[text.startswith(("+", "-")) :]:
        term = TERM.fullmatch(part)
        digits = (term["factor"] or "1") if term else ""
        has_decimal_comma = "," in digits and "." not in text and sheet.source_of(j).mark == ","
        number = numeral(digits)
        value = number.comma if has_decimal_comma else None if "," in digits and number.ambiguous else number.point
        if not term or not (term["factor"] or term["p"]) or value is None:
            what = "is empty" if is_blank(cell) else f"{str(cell)[:60]} is not a formula like 210 + 11.5P + 0.004P^2"
            sheet.report(what, i, j)
            break
        terms[bool(term["p"]) + bool(term["square"])] += -value if term["sign"] == "-" else value
    return terms


def _compact(cell: Cell) -> str:
    text = str(cell).translate(PLAIN).lower().replace("²", "^2").replace("**", "^")
    return re.sub(r"[\s_]", "", text).replace("·", "*").replace("×", "*")
