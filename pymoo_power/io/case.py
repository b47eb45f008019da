"""Load a case from a bundled name or a path, or a demand-response programme from a path."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..cases import bundled_case, list_cases
from ..system import Fault, InputError, PowerSystem, ResponseProgramme, schema
from ..system.errors import suggestion
from ..system.labels.vocabulary import table_named
from .case_files import CaseFiles, table_files
from .formats.matpower import LEFT_OUT, read_matpower
from .formats.pglib import read_pglib
from .output import AnyPath
from .settings import DESCRIPTION
from .tables.reading import Reading
from .tables.text import read_text
from .tables.workbook import SUFFIXES

FORMS = "a folder of CSV tables, an .xlsx workbook, pglib-uc .json or .json.gz, or a MATPOWER .m file"


def load_case(
    name_or_path: AnyPath,
    *,
    columns: Mapping[str, str] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> PowerSystem:
    """A bundled case, a folder of CSV tables, an .xlsx workbook, a pglib-uc file or a MATPOWER case.

    The options settle what files leave open. `columns` maps a header to the column that it means, or to
    "ignore"; `decimal` is "." or ","; `encoding` is that of files without a byte-order mark. An
    InputError lists everything that is wrong. Whatever is assumed or left out gives a UserWarning.
    """
    reading, path = Reading(decimal, encoding, {} if columns is None else columns), as_path(name_or_path)
    if isinstance(name_or_path, str) and name_or_path.lower() in list_cases():
        if not (os.path.isdir(path) and any(table_named(file.stem) == "thermal" for file in table_files(path))):
            return bundled_case(name_or_path.lower())
        reading.remarks.append(Fault("the folder is read, not the bundled case of that name", name_or_path))
    if not os.path.exists(path):
        hint = suggestion(str(path), list_cases())
        raise InputError(f"{path} is neither a bundled case nor a file or folder{hint}")
    if path.name.lower() == "case.toml":
        path = path.parent
    plain = Path(path.name[:-3] if path.name.lower().endswith(".gz") else path.name)
    if path.is_dir() or path.suffix.lower() in SUFFIXES:
        system = _from_tables(path, reading)
    elif plain.suffix.lower() == ".m":
        text = read_text(path, Reading(encoding=encoding or "latin-1"))
        system = read_matpower(text, path.name, plain.stem, reading.remarks)
        reading.remarks.append(Fault(LEFT_OUT, path.name))
    elif plain.suffix.lower() == ".json" or plain.name != path.name:
        system = read_pglib(read_text(path, reading), path.name, plain.stem, reading.remarks)
    else:
        hint = "; give the folder that holds thermal.csv and demand.csv" if path.suffix.lower() == ".csv" else ""
        raise InputError(Fault(f"is not a case, which is {FORMS}{hint}", str(path)))
    reading.finish()
    return system


def load_programme(path: AnyPath, *, decimal: str | None = None, encoding: str | None = None) -> ResponseProgramme:
    """The tables `response`, `elasticity` and `households` of a folder or a workbook."""
    reading, path = Reading(decimal, encoding), as_path(path)
    if not os.path.isdir(path) and path.suffix.lower() not in SUFFIXES:
        raise InputError(Fault("is not a programme, which is a folder with response.csv or a workbook", str(path)))
    files = CaseFiles(path, reading)
    files.read(schema.PROGRAMME_TABLES, required=["response"])
    files.check_rest()
    programme = files.programme() if "response" in files.entries else None
    reading.finish()
    assert programme is not None
    return programme


def as_path(given: AnyPath) -> Path:
    if not isinstance(given, str | os.PathLike) or given == "":
        raise InputError(f"a name or a path is needed, not {given!r:.60}")
    return Path(os.path.expanduser(given))


def _from_tables(path: Path, reading: Reading) -> PowerSystem:
    files = CaseFiles(path, reading)
    files.read(dict.fromkeys(("thermal", "hydro", "reservoirs", *schema.TABLES)), required=["thermal", "demand"])
    files.check_rest()
    about = {"title": path.resolve().name if path.is_dir() else path.stem} if "case" not in files.entries else {}
    about |= {key: files.settings[key] for key in DESCRIPTION if key in files.settings}
    given = {"demand": {}, **{name: files.frames[name] for name in schema.SYSTEM_TABLES if name in files.frames}}
    arguments: dict[str, Any] = {"thermal": None, "programme": files.programme(), **given, **about}
    system = files.built(lambda: PowerSystem(**arguments))
    if system is None:
        raise InputError(reading.faults)
    return system
