"""Bring one table into its canonical form: known columns, in order, holding text or finite floats."""

import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from . import schema
from .errors import Fault, FaultKind, amount, listed, misspelling, suggestion


def clean_table(name: str, given: Any, faults: list[Fault]) -> pd.DataFrame:
    """A canonical copy of `given`. What is wrong goes to `faults`; a cell at fault becomes empty."""
    spec = schema.TABLES[name]
    try:
        table = pd.DataFrame(given).rename(columns=as_text)
    except (TypeError, ValueError) as error:
        faults.append(Fault(f"is not a table ({error})", name))
        return pd.DataFrame()
    table = _with_key_column(table, spec.required[0], spec.wide)
    header_faults = list(_header_faults(name, list(table.columns)))
    faults += header_faults
    if table.columns.has_duplicates:
        table = table.loc[:, ~table.columns.duplicated()]

    columns = [column for column in spec.columns if column in table]
    further = [column for column in table if column not in spec.columns] if spec.wide else []
    clean = {}
    for column in columns + further:
        if column in spec.text_columns:
            texts = [as_text(cell) for cell in table[column].tolist()]
            clean[column] = pd.Series(texts, dtype=object)
            if column in spec.required and column not in schema.MAY_BE_EMPTY:
                faults += [Fault("is empty", name, row + 1, column) for row, text in enumerate(texts) if not text]
        else:
            required = column in spec.required or (column in further and name != "losses")
            required &= column not in schema.MAY_BE_EMPTY or column in further
            clean[column] = _numbers(table, name, column, required, column not in further, faults)
    return pd.DataFrame(clean)


def as_text(cell: Any) -> str:
    """A name as text: the number 7.0 is the unit "7", and an empty cell is ""."""
    if cell is None or cell is pd.NA or cell is pd.NaT or (isinstance(cell, float) and np.isnan(cell)):
        return ""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return unicodedata.normalize("NFC", str(cell).strip())


def column_of(table: pd.DataFrame | None, column: str, default: float = np.nan) -> np.ndarray:
    """A column as floats, with `default` where a cell or the whole column is absent."""
    if table is None:
        return np.empty(0)
    if column not in table:
        return np.full(len(table), default, dtype=float)
    values = table[column].to_numpy(dtype=float)
    return np.where(np.isnan(values), default, values)


def row_faults(
    name: str, table: pd.DataFrame, wrong: Any, column: str | None, message: str, **values: np.ndarray
) -> Iterator[Fault]:
    """One fault for each row that `wrong` marks; `message` is filled from `values` and the row's cells."""
    for row in np.flatnonzero(wrong):
        cells = {**table.iloc[row].to_dict(), **{key: value[row] for key, value in values.items()}}
        shown = {key: cell if isinstance(cell, str) else amount(cell) for key, cell in cells.items()}
        yield Fault(message.format_map(shown), name, int(row) + 1, column, _unit_in(table, row))


def unknown_names(name: str, table: pd.DataFrame, column: str, known: Iterable[str], what: str) -> list[Fault]:
    """A fault at the first use of each name in `column` that is not among `known`."""
    known = list(known)
    names = table[column]
    wrong = ~names.isin([*known, ""]) & ~names.duplicated()
    return [
        Fault(
            f"there is no {what} {names.iloc[row]}{suggestion(names.iloc[row], known) if count < 20 else ''}",
            name,
            int(row) + 1,
            column,
            _unit_in(table, row) if column != "unit" else None,
        )
        for count, row in enumerate(np.flatnonzero(wrong))
    ]


def period_faults(name: str, table: pd.DataFrame, n_periods: int) -> Iterator[Fault]:
    """The table must hold each of the periods 1 to `n_periods` once."""
    periods, expected = table["period"], np.arange(1, n_periods + 1)
    yield from row_faults(name, table, periods.duplicated(), "period", "period {period} is listed twice")
    stray = f"period {{period}} is not one of 1 to {n_periods}"
    yield from row_faults(name, table, ~periods.isin(expected) & periods.notna(), "period", stray)
    missing = np.setdiff1d(expected, periods)
    if missing.size:
        yield Fault(f"period {listed(map(str, missing))} is missing", name, kind=FaultKind.PERIODS)


def _with_key_column(table: pd.DataFrame, key: str, wide: bool) -> pd.DataFrame:
    """Take names from a labelled index, and number the periods where no column does."""
    if key not in table:
        labelled = not pd.api.types.is_numeric_dtype(table.index) or (wide and key != "period")
        if table.index.name == key or (labelled and key != "period"):
            table = table.rename_axis(key).reset_index()
        elif key == "period" and "scenario" in table:
            table = table.assign(period=table.groupby("scenario", dropna=False).cumcount() + 1)
        elif key == "period" and (wide or "unit" not in table):
            table = table.assign(period=np.arange(1, len(table) + 1))
    return table.reset_index(drop=True)


def _header_faults(name: str, columns: list[str]) -> Iterator[Fault]:
    spec = schema.TABLES[name]
    for column, count in Counter(columns).items():
        if count > 1:
            yield Fault("appears twice", name, column=column)
    for column in spec.required:
        if column not in columns:
            yield Fault("is missing", name, column=column)
    for column in columns:
        if not spec.wide and column not in spec.columns:
            plain = {known.replace("_", ""): known for known in spec.columns}
            meant = misspelling("".join(filter(str.isalnum, column.lower())), plain)
            hint = f"; did you mean {plain[meant]}?" if meant else f"; the columns are {', '.join(spec.columns)}"
            yield Fault(f"is not a known column{hint}", name, column=column)


def _unit_in(table: pd.DataFrame, row: int | np.integer) -> str | None:
    key = next((column for column in ("name", "unit") if column in table), None)
    return as_text(table[key].iloc[row]) if key else None


def _numbers(
    table: pd.DataFrame, name: str, column: str, required: bool, ranged: bool, faults: list[Fault]
) -> np.ndarray:
    cells = table[column]
    if pd.api.types.is_numeric_dtype(cells) and not pd.api.types.is_complex_dtype(cells):
        values = cells.to_numpy(dtype=float, na_value=np.nan, copy=True)
        empty = np.isnan(values)
    else:
        values = np.array([_as_float(cell) for cell in cells], dtype=float)
        empty = np.array([as_text(cell) == "" for cell in cells], dtype=bool)
    rules = [
        (empty & required, "is empty"),
        (~empty & np.isnan(values), "{} is not a number"),
        (np.isinf(values), "{} is not finite; leave the cell empty where a rule does not apply"),
        (np.isfinite(values) & (np.abs(values) > schema.MAX_VALUE), "{} is above the limit of 1e15"),
    ]
    if ranged:
        signed = name in schema.SIGNED_OUTPUT and column in ("p_min", "p_max")
        rules += [
            ((values < 0) & (column in schema.NON_NEGATIVE and not signed), "{} is negative"),
            ((values <= 0) & (column in schema.POSITIVE), "{} is not positive"),
            (((values < 0) | (values > 1)) & (column in schema.SHARES), "{} is not a share from 0 to 1"),
            ((values != 0) & (values != 1) & ~empty & (column in schema.FLAG_COLUMNS), "{} is neither 0 nor 1"),
        ]
    reported = np.zeros(len(values), dtype=bool)
    for wrong, message in (rule for rule in rules if rule[0].any()):
        for row in np.flatnonzero(wrong & ~reported):
            text = message.format(as_text(cells.iloc[row]))
            faults.append(Fault(text, name, int(row) + 1, column, _unit_in(table, row)))
        reported |= wrong
    values[reported] = np.nan
    return values + 0.0  # no negative zero, so that equal tables have one fingerprint


def _as_float(cell: Any) -> float:
    try:
        return float(cell)
    except (TypeError, ValueError, OverflowError):
        return np.nan
