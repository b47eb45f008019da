"""Where each of our columns stands in a sheet, as far as that is known."""

from ...system import InputError
from ...system.reading.vocabulary import split_measure
from .formulas import Formulas
from .meanings import Meanings
from .names import Names
from .reading import Reading
from .sheet import Sheet
from .source import Source


class Places(Meanings):
    """The columns of a sheet that have been recognised so far. `at` gives the place of each of ours."""

    sheet: Sheet
    formulas: Formulas

    def __init__(self, table: str, names: Names, reading: Reading, source: Source, has_buses: bool) -> None:
        super().__init__(table, names, reading, source, has_buses)
        self.at: dict[str, int] = {}
        self.measures: dict[str, str] = {}
        self.renewables: dict[str, int] = {}  # columns that each hold the available MW of the renewable of that name
        self.unknown: list[int] = []
        self.doubles: list[tuple[int, str]] = []  # columns that mean the same as an earlier one
        self.defined = {split_measure(key)[0] for key in source.formulas}  # columns that a formula gives

    def define(self, key: str, formula: str) -> None:
        """Work out one of our columns from a formula."""
        column, measure = split_measure(key)
        try:
            j, inherited = self.formulas.column(formula, key)
        except ValueError as error:
            raise InputError(self.sheet.fault(f"{key} = {formula[:80]} {error}")) from None
        if self.spec.wide and column not in self.known:
            column = self.names.find(key) or column
        if self.table == "renewables" and column not in self.known:
            self.renewables[column] = j
        else:
            self.at[column] = j
        self.measures[column] = measure or inherited
