"""Write files whole or not at all, never over an input, and with users' names kept as text."""

import os
import re
import secrets
import shutil
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..system import InputError

AnyPath = str | os.PathLike[str]
FORMULA = re.compile(r"'*[=+\-@\t\r]")  # how a cell starts that a spreadsheet would evaluate
STAGING = ".writing-"
SHEET_ROWS, SHEET_COLUMNS, CELL_CHARACTERS = 1_048_576, 16_384, 32_767
DIRECTION_MARKS = frozenset("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")


def new_folder(parent: Path, prefix: str) -> Path:
    """A folder of a new name, with the usual permissions.

    On Windows, `tempfile` keeps its folders and whatever is moved out of them private, and in a folder that is
    denied to us it tries other names for hours.
    """
    folder = parent / f"{prefix}{secrets.token_hex(4)}"
    folder.mkdir()
    return folder


@contextmanager
def staging_folder(parent: Path) -> Iterator[Path]:
    """A place in `parent` to make files before they are moved in."""
    staging = new_folder(parent, STAGING)
    try:
        yield staging
    finally:
        shutil.rmtree(staging, ignore_errors=True)


@contextmanager
def whole_file(path: AnyPath) -> Iterator[Path]:
    """A temporary path of the same name, which replaces `path` only if the block succeeds."""
    path = Path(os.path.realpath(path))
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with staging_folder(path.parent) as staging:
            yield staging / path.name
            os.replace(staging / path.name, path)
    except OSError as error:
        raise InputError(f"{path} can't be written: {error.strerror or error}") from None


def check_output(path: AnyPath, inputs: Iterable[AnyPath] = ()) -> None:
    """Refuse a file or folder that can't be written, that is an input, or that is a table of an input folder."""
    path = Path(path)
    try:
        for given in map(Path, inputs):
            if not given.exists():
                continue
            if path.exists() and path.samefile(given):
                raise InputError(f"{path} is an input and would be overwritten; choose another output")
            if given.is_dir() and path.is_file() and path.resolve().parent.samefile(given):
                raise InputError(f"{path} is part of the input {given} and would be overwritten; choose another output")
        if path.exists() and not os.access(path, os.W_OK):
            raise InputError(f"{path} can't be written: it is read-only")
        folder = path if path.is_dir() else next(parent for parent in path.absolute().parents if parent.exists())
        if not folder.is_dir():
            raise InputError(f"{path} can't be written: {folder} is not a folder")
        new_folder(folder, STAGING).rmdir()
    except OSError as error:
        raise InputError(f"{path} can't be written: {error.strerror or error}") from None


def write_csv(frame: pd.DataFrame, path: AnyPath) -> None:
    """Write UTF-8 at full precision. Text that looks like a formula gets a leading apostrophe, which readers drop."""
    frame = _with_index(frame).rename(columns=_guarded)
    for position, dtype in enumerate(frame.dtypes):
        if pd.api.types.is_datetime64_any_dtype(dtype):
            frame.isetitem(position, _with_clock(frame.iloc[:, position]))
        elif not pd.api.types.is_numeric_dtype(dtype):
            frame.isetitem(position, frame.iloc[:, position].map(_guarded))
    text = frame.to_csv(index=False, lineterminator="\n", float_format=_shortest)
    with whole_file(path) as temporary:
        # Excel needs the byte-order mark to see that a file is UTF-8.
        temporary.write_bytes(text.encode("utf-8" if text.isascii() else "utf-8-sig", errors="backslashreplace"))


def write_workbook(sheets: Mapping[str, pd.DataFrame], path: AnyPath) -> None:
    """Write one sheet for each table, with numbers at full precision and all text as text."""
    from openpyxl import Workbook

    tables = {name: _with_index(frame) for name, frame in sheets.items()}
    for name, table in tables.items():
        if len(table) >= SHEET_ROWS or table.shape[1] > SHEET_COLUMNS:
            size = f"{len(table):,} rows and {table.shape[1]:,} columns"
            raise InputError(
                f"{Path(path).name}: the sheet {name} would have {size}, too many for a workbook; write CSV"
            )
    with whole_file(path) as temporary:
        book = Workbook(write_only=True)
        for name, table in tables.items():
            sheet = book.create_sheet(name)
            sheet.freeze_panes = "A2"
            for row in (table.columns, *table.itertuples(index=False, name=None)):
                sheet.append([_cell(sheet, value) for value in row])
        book.save(temporary)


def printable(text: object) -> str:
    """`text` with control characters spelt out, so that it can't steer a terminal. Line breaks stay."""
    return "".join(
        ascii(c)[1:-1] if c != "\n" and (unicodedata.category(c) in ("Cc", "Cs") or c in DIRECTION_MARKS) else c
        for c in str(text)
    )


def write_text(text: str, path: Path) -> None:
    with whole_file(path) as temporary:
        temporary.write_text(text, encoding="utf-8", errors="backslashreplace")


def unguarded(text: str) -> str:
    """A cell without the apostrophe that `write_csv` puts before a formula."""
    return text[1:] if text.startswith("'") and FORMULA.match(text) else text


def _guarded(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and FORMULA.match(cell) else cell


def _with_clock(times: pd.Series) -> pd.Series:
    """As text. pandas would drop the clock where all are at midnight."""
    return times.map({time: str(time) for time in times.unique()})


def _shortest(value: float) -> str:
    return repr(float(value)).removesuffix(".0")


def _with_index(frame: pd.DataFrame) -> pd.DataFrame:
    """A named index becomes the first column; one without a name is left out."""
    return frame.reset_index(allow_duplicates=True) if any(frame.index.names) else frame


def _cell(sheet: Any, value: Any) -> Any:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    if isinstance(value, np.generic):
        value = value.item()
    if value is None or value is pd.NA or value != value or value == "":
        return None
    if isinstance(value, int):
        return value
    if isinstance(value, float) and np.isfinite(value):
        text, kind = _shortest(value), "n"  # openpyxl itself keeps only 16 digits
    else:
        text, kind = str(value), "s"
        if len(text) > CELL_CHARACTERS or ILLEGAL_CHARACTERS_RE.search(text):
            raise InputError(f"a workbook can't hold the text {printable(text[:60])}; write CSV")
    cell = WriteOnlyCell(sheet, text)
    cell.data_type = kind
    return cell
