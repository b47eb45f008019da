"""Limits on files, far above real use. Those on units and periods are in the schema."""

MAX_FILE_BYTES = 200_000_000
MAX_UNPACKED_BYTES = 500_000_000  # of a gzipped file or a workbook
MAX_NESTING = 20  # levels of JSON
MAX_TABLE_CELLS = 50_000_000
MAX_SETTINGS_BYTES = 1_000_000  # of case.toml
