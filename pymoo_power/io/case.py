"""Load a case from a bundled name or a path."""

import gzip
import tomllib
from pathlib import Path

import pandas as pd

from ..cases import bundled_case, list_cases
from ..system import InputError, PowerSystem
from ..system.errors import suggestion
from .output import AnyPath
from .pglib import read_pglib


def load_case(
    name_or_path: AnyPath,
    *,
    columns: dict[str, str] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> PowerSystem:
    path = Path(name_or_path)
    if isinstance(name_or_path, str) and name_or_path in list_cases():
        return bundled_case(name_or_path)
    if path.is_dir():
        settings = path / "case.toml"
        about = tomllib.loads(settings.read_text(encoding="utf-8")) if settings.exists() else {}
        about.pop("format", None)
        tables = {file.stem: pd.read_csv(file, float_precision="round_trip") for file in path.glob("*.csv")}
        return PowerSystem(**tables, **about)
    if not path.exists():
        raise InputError(f"{path} is neither a bundled case nor a path{suggestion(str(path), list_cases())}")
    data = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
    return read_pglib(data.decode(), path.name, path.name.removesuffix(".gz").removesuffix(".json"))
