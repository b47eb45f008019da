"""The bundled test systems, with their sources and reference values."""

import tomllib
from functools import cache
from pathlib import Path

import pandas as pd

from ..system import PowerSystem, Reference

FOLDER = Path(__file__).parent
COPIES = {"kazarlis": (2, 4, 6, 8, 10), "multifuel": (2, 4, 8, 16, 32, 64)}  # of the cases with 10 units
MULTIPLES = {f"{stem}{10 * copies}": (stem, copies) for stem in COPIES for copies in COPIES[stem]}
TITLES = {"kazarlis": "{units} units over 24 h, 10 % spinning reserve", "multifuel": "{units} units with several fuels"}


def list_cases() -> list[str]:
    """The names that `load_case` knows.

    Examples:
        >>> "kazarlis10" in list_cases()
        True
    """
    names = [path.parent.name for path in FOLDER.glob("*/case.toml")] + list(MULTIPLES)
    return sorted(names, key=lambda name: (name.rstrip("0123456789"), len(name), name))


@cache
def bundled_case(name: str) -> PowerSystem:
    if name in MULTIPLES:
        stem, copies = MULTIPLES[name]
        title = TITLES[stem].format(units=10 * copies)
        return bundled_case(f"{stem}10").replicate(copies).replace(title=title, reference=_reference(name))
    about = tomllib.loads((FOLDER / name / "case.toml").read_text(encoding="utf-8"))
    del about["format"]
    tables = {path.stem: _read(path) for path in (FOLDER / name).glob("*.csv")}
    return PowerSystem(**tables, **about, reference=_reference(name))


def _read(path: Path) -> pd.DataFrame:
    """Numbers are converted from text, since the parser of older pandas may be off in the last digit."""
    table = pd.read_csv(path, dtype=str)
    numeric = [c for c in table if pd.to_numeric(table[c], errors="coerce").count() == table[c].count()]
    return table.astype(dict.fromkeys(numeric, float))


def _reference(name: str) -> Reference | None:
    rows = _read(FOLDER / "references.csv").query("case == @name").set_index("objective")
    if rows.empty:
        return None
    front = FOLDER / f"{name}_front.csv"
    points = tuple(_read(front).itertuples(index=False, name=None)) if front.exists() else ()
    values = rows["value"].to_dict()
    return Reference(values["cost"], values.get("emission"), rows.at["cost", "status"], points)
