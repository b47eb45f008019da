"""Rows and columns of a case's table that are not what they seem: totals, gaps, and consumers in place of periods."""

from collections.abc import Collection

import numpy as np

from ...system.reading.numerals import Cell, is_number, numeral
from ...system.reading.periods import are_times
from ...system.reading.vocabulary import TOTALS, folded, split_measure
from ...system.tables import as_text
from .sheet import Sheet

SAMPLE = 48  # rows by which a column is known as a total
ROUNDING = 0.005  # the share by which a printed total may be off
LOSSES = 0.04  # the share of a total load that may be in none of its zones


def leave_out_named(sheet: Sheet, labels: list[int]) -> None:
    """Remove the rows that the user lists under `leave_out`. `labels` are the columns that may name a row."""
    listed = sheet.reading.leave_out
    kept = []
    for i in range(len(sheet.rows) if listed else 0):
        named = [name for j in labels if (name := as_text(sheet.columns[j][i])) in listed]
        listed |= dict.fromkeys(named[:1], True)
        kept += [] if named else [i]
    if listed:
        sheet.keep(kept)


def leave_out_totals(sheet: Sheet, labels: list[int], capacity: int | None) -> None:
    """Remove the rows that are labelled as totals. In a table of units, they must add up in `capacity` too."""
    marked = sorted({i for j in labels for i, cell in enumerate(sheet.columns[j]) if i and _says_total(cell)})
    totals: list[int] = []
    for i in (i for i in marked if not sheet.is_record(sheet.record(i))):
        name = as_text(sheet.record(i)[labels[-1]])
        if capacity is None or _adds_up(sheet.columns[capacity], i, totals):
            totals.append(i)
        else:
            message = "is read as a unit, since its p_max is not the sum of the others"
            sheet.reading.remarks.append(sheet.fault(message, i, unit=name))
    last = len(sheet.rows) - 1
    for i in reversed(totals):
        if i < last or not any(folded(cell) in ("total", "totals", "sum") for cell in sheet.record(i)):
            sheet.remark("is left out as a total", i)
    if totals:
        sheet.keep(sorted(set(range(last + 1)) - set(totals)))


def report_empty_rows(sheet: Sheet) -> None:
    """Where the order of the rows numbers the periods, an empty row may be a period without data."""
    for i in sheet.after_empty_rows():
        if len(sheet.headers) == 1 and i > 0:
            message = "is empty, so a period is missing; fill it in, or delete the row if there is no such period"
            sheet.report_row(message, sheet.rows[i] - 1)
        else:
            sheet.remark("follows an empty row, which is not counted as a period", i)


def warn_of_consumers(sheet: Sheet, mapped: Collection[int], how_to_map: str) -> None:
    """Rows of demand that have names and no times may be consumers at one moment."""
    for j, cells in enumerate(sheet.columns):
        named = len(set(cells)) == len(cells) > 1 and (sheet.headers[j] or not sheet.is_counter(j))
        if j not in mapped and named and not are_times(cells):
            message = "each row is read as a period, but this column may name consumers at one moment"
            advice = f'To add them up as one period, map it to "consumer" {how_to_map}'
            sheet.remark(f"{message}. {advice}", j=j)
            return


def totals_among(columns: list[list[Cell]]) -> set[int]:
    """The places of those columns that are the sum of their neighbours on one side, or of all that are no totals."""
    values = np.array(
        [[numeral(cell).point or numeral(cell).comma or 0.0 for cell in cells[:SAMPLE]] for cells in columns]
    )
    totals: set[int] = set()
    for k in np.argsort(values.sum(axis=1)).tolist():  # subtotals first
        before, after = (
            [j for j in side if j not in totals] for side in (range(k - 1, -1, -1), range(k + 1, len(columns)))
        )
        for parts in (before, after, before + after):
            given, total = values[k] != 0, values[k]
            excess = (total - np.cumsum(values[parts], axis=0)[1:])[:, given] / total[given]
            if given.any() and ((excess >= -ROUNDING) & (excess <= LOSSES)).all(axis=1).any():
                totals.add(k)
    return totals


def _says_total(cell: Cell) -> bool:
    """Such as Total, Total (MW) or Subtotal coal."""
    if not isinstance(cell, str) or cell[:1].isdigit():
        return False
    words = split_measure(cell)[0].split()
    return folded(" ".join(words)) in TOTALS or any(folded(word) in ("total", "subtotal") for word in words)


def _adds_up(cells: list[Cell], i: int, totals: list[int]) -> bool:
    """Whether cell `i` is the sum of all units above it, or of those since the last of the `totals`."""
    if not is_number(cells[i]):
        return True
    for mark in ".,":
        values = [0.0 if k in totals else numeral(cell).under(mark) or 0.0 for k, cell in enumerate(cells[: i + 1])]
        sums = [sum(values[first:i]) for first in (0, *totals[-1:])]
        if values[i] and any(abs(total - values[i]) <= ROUNDING * abs(values[i]) for total in sums):
            return True
    return False
