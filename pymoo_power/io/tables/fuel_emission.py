"""Emission that a table of units gives through its fuel: a heat rate or a curve of heat, and a mass per unit of heat.

Both headers must name their units of measure. Nothing is guessed from the size of the numbers.
"""

import re

from ...system import schema
from ...system.reading.vocabulary import folded, split_measure
from .arithmetic import quoted
from .fuel_costs import GIGAJOULES, HEAT, HEAT_RATE, PARTS_OF_A_CURVE, Implied, times
from .sheet import Sheet

MASS = "(?P<mass>lbs?|kg|g|tonnes?|t)"
FACTOR = re.compile(rf"(?:emissions?|co2|nox|so2)+(?:factor|rate|content|intensity)?{MASS}(?:co2)?(?:per)?{HEAT}")
HEAT_PER_HOUR = re.compile(rf"{HEAT}(?:per)?(?:h|hr|hour)$")
MASS_NAMES = {"lbs": "lb", "tonne": "t", "tonnes": "t"}


def implied_emission(sheet: Sheet, unknown: list[int], of_costs: list[int]) -> Implied:
    """Multiply the heat by the emission factor, if there is exactly one of each. The costs may use that heat too."""
    headers = {j: sheet.headers[j] for j in (*unknown, *of_costs)}
    factors = {j: found for j in unknown if (found := FACTOR.fullmatch(folded(headers[j])))}
    if len(factors) != 1:
        return Implied({}, [])
    (factor, stated), heat_inputs = factors.popitem(), _heat_inputs(headers)
    mass, formulas = MASS_NAMES.get(stated["mass"], stated["mass"]), {}
    for (column, per), (j, gigajoules) in heat_inputs.items():
        product = f"{quoted(headers[j])} * {quoted(headers[factor])}"
        formulas[f"{column} ({mass}/{per})"] = times(product, gigajoules / GIGAJOULES[stated["heat"]])
    return Implied(formulas, [factor, *(j for j, _ in heat_inputs.values())] if formulas else [])


def _heat_inputs(headers: dict[int, str]) -> dict[tuple[str, str], tuple[int, float]]:
    """For each emission coefficient and its measure, the column of heat that it follows from, and that column's GJ."""
    rates = {j: found for j, header in headers.items() if (found := HEAT_RATE.fullmatch(folded(header)))}
    curves = {header: found for header in headers.values() if (found := HEAT_PER_HOUR.search(folded(header)))}
    if len(rates) == 1 and not curves:
        j, stated = rates.popitem()
        if not stated["heat"]:
            return {}
        return {("emission_linear", "MWh"): (j, GIGAJOULES[stated["heat"]] * (1000 if stated["power"] == "k" else 1))}
    if len(curves) != 1 or rates:
        return {}
    curve, stated = curves.popitem()
    place = {header: j for j, header in headers.items()}
    parts = [place.get(f"{split_measure(curve)[0]}: {part}") for part in PARTS_OF_A_CURVE]  # if it holds formulas
    coefficients = zip(schema.EMISSION_COLUMNS, ("h", "MWh", "MW2h"), parts, strict=False)
    return {(column, per): (j, GIGAJOULES[stated["heat"]]) for column, per, j in coefficients if j is not None}
