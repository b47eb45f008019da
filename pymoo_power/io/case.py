"""Load a case from a bundled name or a path, or a demand-response programme from a path."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..cases import bundled_case, list_cases
from ..system import Fault, InputError, PowerSystem, ResponseProgramme, schema
from ..system.errors import suggestion
from ..system.reading.vocabulary import table_named
from .case_files import CaseFiles
from .formats.json_file import parsed_json
from .formats.matpower import DC_ONLY, LEFT_OUT, read_matpower
from .formats.pglib import read_pglib
from .formats.pypsa import is_network, is_network_folder, read_network
from .formats.ucjl import is_ucjl, read_ucjl
from .formats.ucjl_scenarios import read_ucjl_scenarios
from .output import AnyPath
from .shelf import table_files
from .table_case import read_tables
from .tables.reading import Reading
from .tables.text import read_text
from .tables.workbook import SUFFIXES

Loaded = tuple[PowerSystem | None, CaseFiles | None]
FORMS = (
    "a folder of CSV tables, an .xlsx workbook, pglib-uc or UnitCommitment.jl .json or .json.gz, a MATPOWER .m file, "
    "or a PyPSA folder or .nc file"
)


def load_case(
    name_or_path: AnyPath | Any,
    *,
    columns: Mapping[str, str] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    network: bool | None = None,
    settings: Mapping[str, Any] | None = None,
) -> PowerSystem:
    """Read a case. Whatever is assumed or left out gives a UserWarning.

    Args:
        name_or_path: A bundled name; a folder of tables or its case.toml; an .xlsx workbook; a file of pglib-uc,
            UnitCommitment.jl or MATPOWER; a list or a folder of UnitCommitment.jl's scenario files; or, with the extra
            `pypsa`, a PyPSA network, its folder or its .nc file. A folder in the working directory comes before a
            bundled case of its name.
        columns: Maps a header to the column that it means, or to "ignore".
        decimal: "." or ",", for numbers such as 1,250 that could be read both ways.
        encoding: Of text files without a byte-order mark, such as "cp1252". Otherwise it is detected.
        network: True reads a MATPOWER case with its network, and False leaves any case's network out.
        settings: What case.toml would say, as a dict: `{"thermal": {"file": "gen.csv", "p_max": "Size"}}`. It overrides
            the file.

    Raises:
        InputError: With everything that is wrong, each by file, row and column.

    Examples:
        >>> load_case("four_unit").n_periods
        8
    """
    reading = Reading(decimal, encoding, {} if columns is None else columns, {} if settings is None else settings)
    system, _ = read_case(name_or_path, reading, network)
    reading.finish()
    assert system is not None
    return system


def read_case(name_or_path: AnyPath | Any, reading: Reading, network: bool | None) -> Loaded:
    """The system unless `reading` has faults, and the files if it is a case of tables."""
    if network not in (None, True, False):
        raise InputError(f"network must be True or False, not {network!r}")
    system, files = _load(name_or_path, reading, bool(network))
    if reading.settings and files is None:
        raise InputError("settings are for a case of your own tables; vary any other with system.replace")
    return (system.without_network() if network is False and system and system.grid is not None else system), files


def _load(name_or_path: AnyPath | Any, reading: Reading, network: bool) -> Loaded:
    if is_network(name_or_path):
        return read_network(name_or_path, reading.remarks), None
    if isinstance(name_or_path, list | tuple):
        return _scenario_files(list(map(as_path, name_or_path)), "", reading), None
    path = as_path(name_or_path)
    if isinstance(name_or_path, str) and name_or_path.lower() in list_cases():
        if not (os.path.isdir(path) and any(table_named(file.stem) == "thermal" for file in table_files(path))):
            return bundled_case(name_or_path.lower()), None
        reading.remarks.append(Fault("the folder is read, not the bundled case of that name", name_or_path))
    if not os.path.exists(path):
        hint = suggestion(str(path), list_cases())
        raise InputError(f"{path} is neither a bundled case nor a file or folder{hint}")
    if path.name.lower() == "case.toml":
        path = path.parent
    plain = Path(path.name[:-3] if path.name.lower().endswith(".gz") else path.name)
    if (is_network_folder(path) and not (reading.columns or reading.settings)) or (
        path.suffix.lower() == ".nc" and not path.is_dir()
    ):
        system = read_network(path, reading.remarks)
    elif path.is_dir() and not table_files(path) and (files := sorted([*path.glob("*.json"), *path.glob("*.json.gz")])):
        system = _scenario_files(files, path.resolve().name, reading)
    elif path.is_dir() or path.suffix.lower() in SUFFIXES:
        return read_tables(path, reading)
    elif plain.suffix.lower() == ".m":
        text = read_text(path, Reading(encoding=reading.encoding or "latin-1"))
        system = read_matpower(text, path.name, plain.stem, reading.remarks, network)
        reading.remarks.append(Fault(DC_ONLY if network else LEFT_OUT, path.name))
    elif plain.suffix.lower() == ".json" or plain.name != path.name:
        data = parsed_json(read_text(path, reading), path.name)
        system = (read_ucjl if is_ucjl(data) else read_pglib)(data, path.name, plain.stem, reading.remarks)
    else:
        hint = "; give the folder that holds thermal.csv and demand.csv" if path.suffix.lower() == ".csv" else ""
        raise InputError(Fault(f"is not a case, which is {FORMS}{hint}", str(path)))
    return system, None


def _scenario_files(paths: list[Path], title: str, reading: Reading) -> PowerSystem:
    if not paths:
        raise InputError("a name or a path is needed, not an empty list")
    names = [path.name for path in paths]
    labels = names if len(set(names)) == len(names) else list(map(str, paths))
    if len(set(labels)) < len(labels):
        raise InputError(f"{max(labels, key=labels.count)} is given twice")
    files = {label: parsed_json(read_text(path, reading), label) for label, path in zip(labels, paths, strict=True)}
    return read_ucjl_scenarios(files, title, reading.remarks)


def load_programme(path: AnyPath, *, decimal: str | None = None, encoding: str | None = None) -> ResponseProgramme:
    """Read a demand-response programme.

    Args:
        path: A folder or a workbook with the table `response`, and `elasticity`, `households` or both.
        decimal: "." or ",", for numbers such as 1,250 that could be read both ways.
        encoding: Of text files without a byte-order mark, such as "cp1252". Otherwise it is detected.
    """
    reading, path = Reading(decimal, encoding), as_path(path)
    if not os.path.isdir(path) and path.suffix.lower() not in SUFFIXES:
        raise InputError(Fault("is not a programme, which is a folder with response.csv or a workbook", str(path)))
    files = CaseFiles(path, reading)
    files.read(schema.PROGRAMME_TABLES, required=["response"])
    files.check_rest()
    programme = files.programme() if "response" in files.sources else None
    reading.finish()
    assert programme is not None
    return programme


def as_path(given: AnyPath) -> Path:
    if not isinstance(given, str | os.PathLike) or given == "":
        raise InputError(f"a name or a path is needed, not {given!r:.60}")
    return Path(os.path.expanduser(given))
