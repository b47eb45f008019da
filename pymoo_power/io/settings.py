"""What a case says about itself: case.toml, or the sheet `case` of a workbook."""

import json
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from ..system import Fault, InputError, schema
from ..system.errors import suggestion
from ..system.tables import as_text
from .sources import ignores, source_of, stamps_in
from .tables.grid import CellGrid
from .tables.limits import MAX_SETTINGS_BYTES
from .tables.reading import Reading
from .tables.text import read_text

DESCRIPTION = ("title", "problem", "source", "notes", *schema.OWN_UNITS)
KEYS = (
    "format",
    *DESCRIPTION,
    "programme_title",
    "decimal",
    "encoding",
    "time_zone",
    "stamps",
    "dates",
    "columns",
    "other_columns",
    "leave_out",
    "fill",
)
KINDS = {
    "columns": (dict, "a table"),
    "fill": (dict, "a table"),
    "leave_out": (list, 'a list of names, such as ["Total"]'),
}


def read_toml(path: Path, reading: Reading) -> dict[str, Any]:
    """As it is written; see `checked`."""
    text = read_text(path, Reading(remarks=reading.remarks), MAX_SETTINGS_BYTES)
    text = re.sub(r"(?m)^(\w+)[ \xa0]*=[ \xa0]*", r"\1 = ", text) if "\xa0" in text else text
    try:
        return tomllib.loads(text)
    except ValueError as error:
        raise InputError(Fault(f"is not valid TOML: {error}", path.name)) from None
    except RecursionError:
        raise InputError(Fault("is nested too deeply", path.name)) from None


def read_sheet(grid: CellGrid, reading: Reading) -> dict[str, Any]:
    """Rows of a key and its value. A key such as `columns.a` or `thermal.range` belongs to a section."""
    given: dict[str, Any] = {}
    for number, cells in grid.rows:
        key, *values = [as_text(cell) for cell in cells if cell != ""]
        section, _, inner = key.partition(".")
        if key.lower() == "key" or not values:
            continue
        if key.lower() == "leave_out":
            given.setdefault("leave_out", []).extend(values)
        elif len(values) > 1 or key.lower() in given:
            reading.faults.append(Fault(f"{key} has more than one value", grid.label, number))
        elif section.lower() in ("columns", "fill", *schema.TABLES) and inner:
            given.setdefault(section.lower(), {})[inner] = values[0]
        elif key.lower() not in ("columns", "fill", *schema.TABLES):
            given[key.lower()] = values[0]
        else:
            reading.faults.append(Fault("needs a header in its key, as in columns.a", grid.label, number))
    return given


def toml_string(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def toml_text(settings: Mapping[str, str], version: int) -> str:
    return f"format = {version}\n" + "".join(f"{key} = {toml_string(text)}\n" for key, text in settings.items())


def sheet_frame(settings: Mapping[str, str], version: int) -> pd.DataFrame:
    return pd.DataFrame([("format", version), *settings.items()], columns=["key", "value"])


def overlaid(*layers: Mapping[str, Any]) -> dict[str, Any]:
    """Later layers override earlier ones, within a section too."""
    given: dict[str, Any] = {}
    for key, value in ((str(key).lower(), value) for layer in layers for key, value in layer.items()):
        are_sections = isinstance(value, Mapping) and isinstance(given.get(key, {}), Mapping)
        given[key] = {**given.get(key, {}), **value} if are_sections else value
    return given


def checked(given: dict[str, Any], label: str, reading: Reading) -> dict[str, Any]:
    """The sections that are named after tables become `sources`, and `other_columns` becomes `ignores_others`."""
    version = as_text(given.pop("format")) if "format" in given else None
    if version is not None and version not in map(str, range(1, schema.FORMAT + 1)):
        message = f"is in format {version[:20]}, but this release reads formats 1 to {schema.FORMAT}"
        raise InputError(Fault(f"{message}; a later format needs a later release", label))
    settings: dict[str, Any] = {} if version is None else {"format": int(version)}
    sections = {table: given.pop(table) for table in schema.TABLES if table in given}
    for key, value in given.items():
        kind, wanted = KINDS.get(key, (str, "text in quotes"))
        if key not in KEYS:
            hint = suggestion(key, (*KEYS, *schema.TABLES)) or f"; the keys are {', '.join(KEYS)} and the tables' names"
            reading.faults.append(Fault(f"{key} is not a key{hint}", label))
        elif not isinstance(value, kind):
            reading.faults.append(Fault(f"{key} must be {wanted}", label))
        elif isinstance(value, list):
            settings[key] = [as_text(name) for name in value]
        elif value:
            settings[key] = value
    settings |= _sources(sections, settings.pop("other_columns", "refuse"), label)
    if "fill" in settings:
        settings["fill"] = _values_to_fill(settings["fill"], label, reading)
    if "problem" in settings:
        problem = settings["problem"] = re.sub(r"[ -]", "_", str(settings["problem"]).strip().lower())
        if unknown := schema.unknown_problem(problem):
            reading.faults.append(Fault(unknown, label))
            del settings["problem"]
    try:
        Reading(**{key: settings[key] for key in ("decimal", "encoding", "columns") if key in settings})
        settings["stamps"] = stamps_in(settings)
    except ValueError as error:
        raise InputError(Fault(str(error), label)) from None
    return settings


def _sources(sections: dict[str, Any], other_columns: Any, label: str) -> dict[str, Any]:
    found, faults = {}, []
    try:
        ignores_others = ignores(other_columns)
    except ValueError as error:
        raise InputError(Fault(str(error), label)) from None
    for table, section in sections.items():
        try:
            found[table] = source_of(table, section, ignores_others)
        except ValueError as error:
            faults.append(Fault(f"[{table}] {error}", label))
    if faults:
        raise InputError(faults)
    return {"sources": found, "ignores_others": ignores_others}


def _values_to_fill(given: dict[str, Any], label: str, reading: Reading) -> dict[tuple[str, str], float]:
    """By table and column. The keys are such as reservoirs.spill, which TOML nests unless they are in quotes."""
    flat: dict[str, Any] = {}
    for key, value in given.items():
        flat |= {f"{key}.{column}": cell for column, cell in value.items()} if isinstance(value, dict) else {key: value}
    tables = {name: table for name, table in schema.TABLES.items() if not table.wide}
    known = [f"{name}.{c}" for name, table in tables.items() for c in table.columns if c not in table.text_columns]
    values = {}
    for key, value in flat.items():
        table, _, column = key.partition(".")
        try:
            values[table, column] = float({"true": 1, "false": 0}.get(str(value).lower(), value))
        except (TypeError, ValueError):
            reading.faults.append(Fault(f"{key} under fill must be a number, true or false", label))
        if key not in known:
            values.pop((table, column), None)
            reading.faults.append(Fault(f"{key} under fill is no column of numbers{suggestion(key, known)}", label))
    return values
