"""The bundled test systems, with their sources and reference values."""

import re
import tomllib
from functools import cache
from pathlib import Path

import pandas as pd

from ..system import PowerSystem, Reference, ResponseProgramme

FOLDER = Path(__file__).parent
FRONTS = FOLDER / "fronts"  # benchmarks/reference_fronts.py builds them
COPIES = {"kazarlis": (2, 4, 6, 8, 10), "multifuel": (2, 4, 8, 16, 32, 64)}  # of the cases with 10 units
MULTIPLES = {f"{stem}{10 * copies}": (stem, copies) for stem in COPIES for copies in COPIES[stem]}
TITLES = {"kazarlis": "{units} units over 24 h, 10 % spinning reserve", "multifuel": "{units} units with several fuels"}
KAZARLIS_NOTES = (
    "It has {copies} copies of each unit of kazarlis10, with demand and reserve to scale. A start is hot while hours "
    "off <= min_down + cold_start_hours. The emission coefficients are reconstructed, as kazarlis10's notes explain."
)
WITH_RESPONSE = "kazarlis10_response"


def list_cases() -> list[str]:
    """The names that `load_case` knows.

    Examples:
        >>> "kazarlis10" in list_cases()
        True
    """
    names = [path.parent.name for path in FOLDER.glob("*/case.toml")] + [*MULTIPLES, WITH_RESPONSE]
    return sorted(names, key=lambda name: [int(part) if part.isdigit() else part for part in re.split(r"(\d+)", name)])


def unpublished_data(name: str) -> str:
    """Say which data of a bundled case are invented or reconstructed; nothing if all are published."""
    if name.startswith("kazarlis"):
        return "reconstructed emission" + ", invented programme" * (name == WITH_RESPONSE)
    return {"island": "invented", "three_buses": "invented", "fixed_head_2h2t": "reconstructed"}.get(name, "")


@cache
def bundled_case(name: str) -> PowerSystem:
    if name in MULTIPLES:
        return _multiple(name)
    if name == WITH_RESPONSE:
        return _with_response()
    about = tomllib.loads((FOLDER / name / "case.toml").read_text(encoding="utf-8"))
    del about["format"]
    tables = {path.stem: _read(path) for path in (FOLDER / name).glob("*.csv")}
    return PowerSystem(**tables, **about, reference=_reference(name))


def _multiple(name: str) -> PowerSystem:
    stem, copies = MULTIPLES[name]
    original = bundled_case(f"{stem}10")
    notes = KAZARLIS_NOTES.format(copies=copies) if stem == "kazarlis" else original.notes
    title = TITLES[stem].format(units=10 * copies)
    return original.replicate(copies).replace(title=title, notes=notes, reference=_reference(name))


def _with_response() -> PowerSystem:
    plain = bundled_case("kazarlis10")
    programme = ResponseProgramme.illustrative(plain, participation=0.5, homes_per_mw=80).with_compromise(0.8)
    return plain.replace(
        problem="demand_response",
        programme=programme,
        title="10 units over 24 h, with demand response",
        notes="The units are those of kazarlis10, with their reconstructed emission. The programme is invented.",
        reference=_reference(WITH_RESPONSE),
    )


def _read(path: Path) -> pd.DataFrame:
    """Read a CSV table. Numbers are converted from text, since older pandas may parse the last digit wrongly."""
    table = pd.read_csv(path, dtype=str)
    numeric = [c for c in table if pd.to_numeric(table[c], errors="coerce").count() == table[c].count()]
    return table.astype(dict.fromkeys(numeric, float))


def _reference(name: str) -> Reference | None:
    rows = _read(FOLDER / "references.csv").query("case == @name").set_index("objective")
    if rows.empty:
        return None
    values = rows["value"].to_dict()
    points, gap = _front(name)
    return Reference(values["cost"], values.get("emission"), rows.at["cost", "status"], points, gap)


def _front(name: str) -> tuple[tuple[tuple[float, float], ...], float | None]:
    """The stored front of a case, and its proven gap."""
    if not (FRONTS / f"{name}.csv").exists():
        return (), None
    points = _read(FRONTS / f"{name}.csv").itertuples(index=False, name=None)
    return tuple(points), float(_read(FRONTS / "gaps.csv").set_index("case").at[name, "gap"])
