"""Curves whose points stand in numbered columns of the thermal units, such as Output_pct_0 and HR_incr_1."""

import re
from fnmatch import translate

import numpy as np
import pandas as pd

from ..system import Fault, InputError
from .tables.arithmetic import parse
from .tables.case_table import CaseTable
from .tables.evaluation import evaluate
from .tables.source import Source

CURVES = {"cost_curve": "cost", "emission_curve": "emission"}  # and what each gives
NUMBERED = re.compile(r"`([^`]*#[^`]*)`")


def is_numbered(table: str, source: Source) -> bool:
    return table in CURVES and source.place.file is None and any(map(NUMBERED.search, source.formulas.values()))


def numbered_curve(table: str, source: Source, thermal: CaseTable) -> pd.DataFrame:
    """Work out a point for each number. A `slope` holds from the point before, and for the first point from 0 MW."""
    value, formulas = CURVES[table], source.formulas
    if set(formulas) not in ({"power", value}, {"power", "slope"}):
        raise InputError(Fault(f"[{table}] needs power, and either {value} or slope", "case.toml"))
    try:
        numbers = sorted(
            {number for pattern in NUMBERED.findall(formulas["power"]) for number in _headers(pattern, thermal)}
        )
        if not numbers:
            raise ValueError(f"power = {formulas['power']} names no numbered columns of the thermal units")
        points = {key: np.array([_values(formula, n, thermal) for n in numbers]) for key, formula in formulas.items()}
    except ValueError as error:
        raise InputError(Fault(f"[{table}] {error}", "case.toml")) from None

    power = points["power"]
    if "slope" in points:
        points[value] = np.cumsum(points["slope"] * np.diff(power, axis=0, prepend=0.0), axis=0)
    is_point = np.logical_or.accumulate(~np.isnan(power[::-1]), axis=0)[::-1]  # a unit may have fewer than others
    is_faulty = is_point & ~np.isfinite(power + points[value])
    for i in np.flatnonzero(is_faulty.any(axis=0)):
        thermal.sheet.report(f"a cell for point {numbers[is_faulty[:, i].argmax()]} of [{table}] is no number", i)
    unit, point = np.nonzero((is_point & ~is_faulty).T)
    rows = {"unit": np.array(thermal.text("name"), dtype=object)[unit], "power": power[point, unit].round(6)}
    return pd.DataFrame(rows | {value: points[value][point, unit]}).drop_duplicates()


def _headers(pattern: str, thermal: CaseTable) -> dict[int, list[str]]:
    """The headers that fit a pattern, by their numbers. In it, # is the number and * any text."""
    before, _, after = (translate(part).removesuffix(r"\Z").removesuffix(r"\z") for part in pattern.partition("#"))
    fits, found = re.compile(rf"{before}(?<!\d)(\d+){after}", re.IGNORECASE), dict[int, list[str]]()
    for header in thermal.sheet.headers:
        if match := fits.fullmatch(header):
            found.setdefault(int(match[1]), []).append(header)
    return found


def _values(formula: str, number: int, thermal: CaseTable) -> np.ndarray:
    def header(pattern: re.Match[str]) -> str:
        fitting = _headers(pattern[1], thermal).get(number, [])
        if len(fitting) != 1:
            raise ValueError(f"{pattern[1]} must fit one column for the number {number}, but fits {len(fitting)}")
        return f"`{fitting[0]}`"

    return evaluate(parse(NUMBERED.sub(header, formula)), thermal.headers.formulas)
