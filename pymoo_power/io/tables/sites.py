"""The buses, fuels and costs of renewables that have a column each, from a table with a row for each."""

from collections.abc import Mapping

import pandas as pd

from ...system import InputError
from ...system.errors import listed
from ...system.reading.vocabulary import FUEL_WORDS, column_named, folded
from ...system.tables import as_text
from .formulas import Formulas
from .names import Names
from .sheet import Sheet

BY_UNIT = ("bus", "fuel", "cost_linear")


def site_columns(side: Sheet, key: str | None, formulas: Mapping[str, str], units: list[str]) -> pd.DataFrame:
    """Look up these units. `key` is the header of their names, and by default that column which names most of them."""
    finder, known = Formulas(side, {}), Names(units)
    try:
        counts = [len(set(filter(None, map(known.find, set(cells))))) for cells in side.columns]
        names = known.spelt(side.columns[counts.index(max(counts)) if key is None else finder.place_of(key)])
        places = {column_named(header, BY_UNIT)[0]: j for j, header in enumerate(side.headers)}
        fuels = {folded(header): j for j, header in enumerate(side.headers)}
        places["fuel"] = next((fuels[word] for word in FUEL_WORDS if word in fuels), -1)
        places |= {column: finder.column(formula, column)[0] for column, formula in formulas.items()}
    except ValueError as error:
        raise InputError(side.fault(f"the join {error}")) from None
    for wrong, what in ((0, "no row"), (2, "several rows")):
        if odd := [unit for unit in units if min(names.count(unit), 2) == wrong]:
            raise InputError(side.fault(f"has {what} for the renewable {listed(odd)}"))
    side.keep([names.index(unit) for unit in units])
    texts = {c: list(map(as_text, side.columns[places[c]])) for c in ("bus", "fuel") if places.get(c, -1) >= 0}
    table = pd.DataFrame(texts, units)
    if (j := places.get("cost_linear")) is not None:
        factor = side.conversion(j, "cost_linear", column_named(side.headers[j], BY_UNIT)[1]).factor
        table["cost_linear"] = side.numbers(j, "cost_linear", factor)
    return table
