"""Small files for the tests of the readers, and the ways in which people save them."""

import csv
import io
import re

from openpyxl import Workbook

from pymoo_power import PowerSystem

NAMES = ["G1", "G2", "G3"]
POWER = [[1000.5, 200.0, 0.0], [1100.0, 300.25, 50.0], [900.0, 0.0, 0.0], [1200.0, 400.0, 75.5]]
TABLES = {
    "thermal": [
        ["name", "p_min", "p_max", "cost_const", "cost_linear", "cost_quad", "initial_status"],
        ["G1", 150.0, 1455.0, 1000.0, 16.19, 0.00048, 8.0],
        ["G2", 20.0, 430.0, 2700.5, 16.6, 0.002, -5.0],
        ["G3", 10.0, 85.0, 660.0, 25.92, 0.00413, -1.0],
    ],
    "demand": [["period", "demand", "reserve"], *([t + 1.0, sum(row), 70.5] for t, row in enumerate(POWER))],
    "losses": [
        ["unit", *NAMES],
        ["G1", 0.000017, 0.000012, -0.000007],
        ["G2", 0.000012, 0.000014, 0.000009],
        ["G3", -0.000007, 0.000009, 0.000031],
        ["b0", -0.00039, 0.00013, 0.0007],
        ["b00", 0.56, "", ""],
    ],
}
SCHEDULES = {
    "long": [
        ["period", "unit", "on", "power"],
        *([t + 1.0, name, float(p > 0), p] for t, row in enumerate(POWER) for name, p in zip(NAMES, row, strict=True)),
    ],
    "wide": [["hour", *NAMES], *([t + 1.0, *row] for t, row in enumerate(POWER))],
    "turned": [["unit", 1.0, 2.0, 3.0, 4.0], *([name, *(row[i] for row in POWER)] for i, name in enumerate(NAMES))],
}


def clean_system(**tables):
    return PowerSystem(**{name: records(rows) for name, rows in (TABLES | tables).items()})


def records(rows):
    return {head: [None if row[j] == "" else row[j] for row in rows[1:]] for j, head in enumerate(rows[0])}


def plain(value):
    return f"{value:.6f}".rstrip("0").rstrip(".")


def grouped(thousands, decimal):
    return lambda value: f"{value:,.6f}".rstrip("0").rstrip(".").translate({44: thousands, 46: decimal})


def as_csv(rows, number=plain, **dialect):
    text = io.StringIO()
    cells = ([cell if isinstance(cell, str) else number(cell) for cell in row] for row in rows)
    csv.writer(text, **{"lineterminator": "\n", **dialect}).writerows(cells)
    return text.getvalue()


def write_case(folder, **contents):
    """The clean case, but for the tables given as rows, text or bytes. None leaves a table out."""
    folder.mkdir(exist_ok=True)
    for name, content in (TABLES | contents).items():
        if content is not None:
            write(folder / ("case.toml" if name == "case" else f"{name}.csv"), content)
    return folder


def write(path, content):
    content = as_csv(content) if isinstance(content, list) else content
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def write_book(path, **sheets):
    book = Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([None if cell == "" else cell for cell in row])
    book.save(path)
    return path


def changed(rows, row, column, value):
    """A copy with one other cell. Rows count from 1, as in a spreadsheet."""
    rows = [list(cells) for cells in rows]
    rows[row - 1][rows[0].index(column)] = value
    return rows


def with_column(rows, header, *cells):
    return [[*row, cell] for row, cell in zip(rows, (header, *cells), strict=True)]


def _markdown(rows):
    lines = [f"| {line} |" for line in as_csv(rows, delimiter="|").splitlines()]
    return "\n".join([lines[0], "|---" * len(rows[0]) + "|", *lines[1:]])


FORMS = {
    "utf8_bom": lambda rows: as_csv(rows).encode("utf-8-sig"),
    "utf16_tabs": lambda rows: as_csv(rows, delimiter="\t", lineterminator="\r\n").encode("utf-16"),
    "utf16_unmarked": lambda rows: as_csv(rows).encode("utf-16-be"),
    "code_page": lambda rows: ("Données d'été\n" + as_csv(rows)).encode("cp1252"),
    "mac_line_ends": lambda rows: as_csv(rows, lineterminator="\r"),
    "semicolons": lambda rows: as_csv(rows, delimiter=";"),
    "declared_separator": lambda rows: "sep=;\n" + as_csv(rows, delimiter=";"),
    "spaces_as_separator": lambda rows: as_csv(rows).replace(",", "   "),
    "decimal_commas": lambda rows: as_csv(rows, grouped("", ","), delimiter=";"),
    "quoted_decimal_commas": lambda rows: as_csv(rows, grouped("", ",")),
    "thousands_commas": lambda rows: as_csv(rows, grouped(",", ".")),
    "thousands_points": lambda rows: as_csv(rows, grouped(".", ","), delimiter=";"),
    "thousands_spaces": lambda rows: as_csv(rows, grouped("\u202f", ","), delimiter="\t"),
    "thousands_apostrophes": lambda rows: as_csv(rows, grouped("'", "."), delimiter=";"),
    "exponents": lambda rows: as_csv(rows, lambda value: f"{value:.6E}"),
    "powers_of_ten": lambda rows: as_csv(rows, lambda value: f"{value:.6e}".replace("e", " × 10^")),
    "unicode_minus": lambda rows: as_csv(rows).replace("-", "−"),
    "accountants_minus": lambda rows: re.sub(r"-([\d.]+)", r"(\1)", as_csv(rows)),
    "upper_case": lambda rows: as_csv(rows).upper(),
    "stray_spaces": lambda rows: as_csv(rows).replace(",", "\xa0, ").replace("\n", " \n "),
    "all_quoted": lambda rows: as_csv(rows, quoting=csv.QUOTE_ALL),
    "empty_rows": lambda rows: as_csv([[], rows[0], [""] * 4, *rows[1:], [" "], [""] * 9]),
    "empty_columns": lambda rows: as_csv([["", *row, "", ""] for row in rows]),
    "title": lambda rows: as_csv([["Table 2, the test system"], ["Exported", "2024-01-31"], [], *rows]),
    "footnote": lambda rows: as_csv([*rows, [], ["Source: annual report"]]),
    "reversed_rows": lambda rows: as_csv([rows[0], *rows[:0:-1]]),
    "reversed_columns": lambda rows: as_csv([[row[0], *row[:0:-1]] for row in rows]),
    "markdown": _markdown,
    "code_fence": lambda rows: f"```csv\n{as_csv(rows)}```\n",
}
