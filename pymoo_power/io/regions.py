"""Share the load of each region among its buses."""

import re

import numpy as np
import pandas as pd

from ..system import Fault, InputError
from ..system.errors import listed
from ..system.reading.vocabulary import caseless
from ..system.schema import TOLERANCE
from ..system.tables import as_text, column_of
from .tables.arithmetic import quoted
from .tables.case_table import CaseTable


class Regions:
    """`header` is that of the buses' column with their regions. The demand has a column for each region."""

    def __init__(self, header: str, buses: CaseTable | None) -> None:
        if buses is None or "load_share" not in buses.at:
            raise InputError(Fault("[demand] regions needs a table buses with a load_share", "case.toml"))
        try:
            cells = buses.sheet.columns[buses.headers.formulas.place_of(header)]
        except ValueError as error:
            raise InputError(buses.sheet.fault(f"regions {error}")) from None
        labels = [re.sub(r"^(\d+)\.0$", r"\1", as_text(cell)) for cell in cells]  # as pandas writes 1
        spelt = {caseless(label): label for label in reversed(labels)}
        self.of_bus = np.array([spelt[caseless(label)] for label in labels])
        has_load = np.nan_to_num(buses.headers.formulas.numbers("load_share")) > 0
        self.names = list(dict.fromkeys(self.of_bus[has_load].tolist()))
        if not self.names:
            raise InputError(buses.sheet.fault("has no bus with a load_share above 0"))
        if "" in self.names:
            raise InputError(buses.sheet.fault(f"a bus with a load_share has no {header}"))
        self.without_load = [name for name in dict.fromkeys(self.of_bus.tolist()) if name not in self.names]

    @property
    def total(self) -> str:
        """The formula for the demand."""
        return " + ".join(map(quoted, self.names))

    def bus_demand(self, demand: CaseTable, frame: pd.DataFrame, buses: pd.DataFrame) -> pd.DataFrame:
        """Make that table. `frame` is the demand's own, in MW."""
        formulas, weight = demand.headers.formulas, column_of(buses, "load_share", 0.0)
        if lost := [name for name in self.without_load if name in demand.sheet.headers]:
            demand.sheet.report(f"has the load of {listed(lost)}, but no bus there has a load_share")
        loads = np.zeros((len(frame), len(buses)))
        for region in self.names:
            inside, load = self.of_bus == region, formulas.numbers(region)
            loads[:, inside] = np.outer(load, weight[inside] / weight[inside].sum())
        as_written = np.nansum(np.abs(loads.sum(axis=1)))  # the headers may state another unit than MW
        in_megawatts = np.nansum(np.abs(frame["demand"])) / as_written if as_written > TOLERANCE else 1.0
        table = pd.DataFrame(np.nan_to_num(loads * in_megawatts), columns=buses["name"]).loc[:, weight != 0]
        return pd.concat([frame.filter(["period"]), table], axis=1)
