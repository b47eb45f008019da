"""The sections of case.toml that are named after a table, such as [thermal]."""

import os
from collections import Counter
from collections.abc import Mapping
from numbers import Real
from pathlib import PureWindowsPath
from typing import Any

from ..system import schema
from ..system.errors import misspelling
from ..system.reading.vocabulary import folded, split_measure
from ..system.reading.zones import zone_named
from .curves import CURVES
from .tables.meanings import IGNORE
from .tables.source import Block, Join, Place, Source, Stamps

OPTIONS = ("file", "sheet", "range", "join", "rows", "other_columns", "time_zone", "stamps", "dates")
JOIN_KEYS = ("file", "sheet", "range", "on", "rows", "across", "time_zone", "stamps", "dates")


def source_of(table: str, section: Any, ignores_others: bool) -> Source:
    """A ValueError says what is wrong."""
    if not isinstance(section, Mapping):
        raise ValueError(f'must be a section, with lines such as file = "{table}_data.csv"')
    joins = section.get("join", [])
    formulas = {key: _formula(table, key, value) for key, value in section.items() if key not in OPTIONS}
    regions = formulas.pop("regions", "") if table == "demand" else ""
    base_price = formulas.pop("base_price", "") if table == "fuel_price" else ""
    columns = Counter(split_measure(key)[0] for key in formulas)
    if twice := [column for column, count in columns.items() if count > 1]:
        raise ValueError(f"gives {twice[0]} twice")
    return Source(
        _place(section),
        tuple(map(_join, joins if isinstance(joins, list | tuple) else [joins])),
        _text(section, "rows") or "",
        formulas,
        ignores(section["other_columns"]) if "other_columns" in section else ignores_others,
        stamps=stamps_in(section),
        regions=regions,
        base_price=base_price,
    )


def stamps_in(section: Mapping[str, Any]) -> Stamps:
    """Read the keys time_zone, stamps and dates."""
    zone, side, order = (_text(section, key) for key in ("time_zone", "stamps", "dates"))
    if side not in (None, "start", "end"):
        raise ValueError('stamps must be "start" or "end"')
    if order not in (None, "day first", "month first"):
        raise ValueError('dates must be "day first" or "month first"')
    return Stamps(
        zone=None if zone is None else zone_named(zone),
        ends=None if side is None else side == "end",
        day_first=None if order is None else order == "day first",
    )


def ignores(other_columns: Any) -> bool:
    if other_columns not in (IGNORE, "refuse"):
        raise ValueError(f'other_columns must be "{IGNORE}" or "refuse"')
    return other_columns == IGNORE


def _formula(table: str, key: Any, value: Any) -> str:
    spec = schema.TABLES[table]
    known = (*spec.columns, *["date"] * ("period" in spec.columns), *["consumer", "regions"] * (table == "demand"))
    known += ("slope",) * (table in CURVES)
    if not isinstance(key, str):
        raise ValueError(f"has the key {key!r}, which must be text")
    if split_measure(key)[0] not in known and not (spec.wide or table == "renewables"):
        words = {folded(word): word for word in (*known, *OPTIONS)}
        meant = words.get(folded(key)) or words.get(misspelling(folded(key), words) or "")
        hint = f"did you mean {meant}?" if meant else f"the options are {', '.join(OPTIONS)}"
        hint = f'our column comes first: {value} = "{key}"' if value in known else hint
        raise ValueError(f"{key} is neither an option nor a column of {table}; {hint}")
    if isinstance(value, Real):
        return repr(float(value))
    if not isinstance(value, str):
        raise ValueError(f"{key} must be a number, or a header or a formula in quotes")
    return value.strip()


def _join(given: Any) -> Join:
    given = given if isinstance(given, Mapping) else {"file": given}
    if unknown := [key for key in given if key not in JOIN_KEYS]:
        raise ValueError(f"join has the key {unknown[0]}, but takes {', '.join(JOIN_KEYS)}")
    on = given.get("on", [])
    pairs = [str(pair).partition("=") for pair in (on if isinstance(on, list | tuple) else [on])]
    if _place(given) == Place():
        raise ValueError("join needs a file, a sheet or a range")
    on = tuple((own.strip(), (theirs or own).strip()) for own, _, theirs in pairs)
    return Join(_place(given), on, _text(given, "rows") or "", _text(given, "across") or "", stamps_in(given))


def _place(section: Mapping[str, Any]) -> Place:
    file, sheet, cells = (_text(section, key) for key in ("file", "sheet", "range"))
    if file is not None:
        path = PureWindowsPath(file)  # which takes either slash
        if path.anchor or ".." in path.parts:
            raise ValueError(f"file {file} must lie in the case's folder or below it; move case.toml further up")
        file = path.as_posix()
    return Place(file, sheet, None if cells is None else Block.named(cells))


def _text(section: Mapping[str, Any], key: str) -> str | None:
    value = section.get(key)
    if value is not None and not (isinstance(value, str | os.PathLike) and str(value).strip()):
        raise ValueError(f"{key} must be text in quotes")
    return None if value is None else str(value).strip()
