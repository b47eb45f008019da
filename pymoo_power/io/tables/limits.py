"""Limits on files, far above real use. Those on units and periods are in the schema."""

from ...system import schema

MAX_FILE_BYTES = 100_000_000
MAX_UNPACKED_BYTES = 200_000_000  # of a gzipped file or a workbook
MAX_SETTINGS_BYTES = 1_000_000  # of case.toml
MAX_NESTING = 20  # levels of brackets
MAX_FORMULA_CHARACTERS = 10_000
MAX_FORMULA_STEPS = 200_000_000  # the terms in all of a table's formulas, times its rows
MAX_TABLE_CELLS = 20_000_000  # with those that joins and formulas add
HEADER_ROWS = 50  # a header is looked for in this many rows that are not empty

ROW_LIMITS = {
    **dict.fromkeys(("thermal", "hydro", "reservoirs"), (schema.MAX_UNITS, "units")),
    **dict.fromkeys(("demand", "inflow", "response"), (schema.MAX_PERIODS, "periods")),
}
