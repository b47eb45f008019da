"""Load a case from a bundled name or a path, or a demand-response programme from a path."""

import os
from collections.abc import Mapping
from copy import deepcopy
from pathlib import Path
from typing import Any

from ..cases import bundled_case, list_cases
from ..system import Fault, InputError, PowerSystem, ResponseProgramme, schema
from ..system.errors import suggestion
from ..system.labels.vocabulary import table_named
from ..system.references import NAMED
from .case_files import CaseFiles, table_files
from .formats.json_file import parsed_json
from .formats.matpower import DC_ONLY, LEFT_OUT, read_matpower
from .formats.pglib import read_pglib
from .formats.pypsa import is_network, is_network_folder, read_network
from .formats.ucjl import is_ucjl, read_ucjl
from .output import AnyPath
from .settings import DESCRIPTION
from .tables.reading import Reading
from .tables.text import read_text
from .tables.workbook import SUFFIXES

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
) -> PowerSystem:
    """A bundled case, a folder of CSV tables, a workbook, or a file of pglib-uc, UnitCommitment.jl or MATPOWER.

    With the extra `pypsa`, also a PyPSA network: the object, its folder or its .nc file.

    A case has its network, but for a MATPOWER case, which has it only with `network=True`. False leaves any out.

    The other options settle what files leave open. `columns` maps a header to the column that it means, or to
    "ignore"; `decimal` is "." or ","; `encoding` is that of files without a byte-order mark. An
    InputError lists everything that is wrong. Whatever is assumed or left out gives a UserWarning.
    """
    if network not in (None, True, False):
        raise InputError(f"network must be True or False, not {network!r}")
    system = _load(name_or_path, Reading(decimal, encoding, {} if columns is None else columns), bool(network))
    return system.without_network() if network is False and system.grid is not None else system


def _load(name_or_path: AnyPath | Any, reading: Reading, network: bool) -> PowerSystem:
    if is_network(name_or_path):
        system = read_network(name_or_path, reading.remarks)
        reading.finish()
        return system
    path = as_path(name_or_path)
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
    if (is_network_folder(path) and not reading.columns) or (path.suffix.lower() == ".nc" and not path.is_dir()):
        system = read_network(path, reading.remarks)
    elif path.is_dir() or path.suffix.lower() in SUFFIXES:
        system, reading = _from_tables(path, reading)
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


def _from_tables(path: Path, reading: Reading) -> tuple[PowerSystem, Reading]:
    """A case that states no format may have side files that merely bear the names of later formats' tables."""
    files = CaseFiles(path, deepcopy(reading))
    if (system := _system_in(files)) is not None and not files.reading.faults:
        return system, files.reading
    if foreign := files.doubtful():
        without = CaseFiles(path, reading, files.book, foreign)
        if (system := _system_in(without)) is not None and not reading.faults:
            return system, reading
    raise InputError(files.reading.faults)


def _system_in(files: CaseFiles) -> PowerSystem | None:
    path = files.path
    required = ["thermal"] + ["demand"] * ("bus_demand" not in files.entries)
    files.read(dict.fromkeys(("buses", *NAMED, "lines", "links", *schema.TABLES)), required)
    files.check_rest()
    about = {"title": path.resolve().name if path.is_dir() else path.stem} if "case" not in files.entries else {}
    about |= {key: files.settings[key] for key in DESCRIPTION if key in files.settings}
    given = {
        "demand": None if "bus_demand" in files.frames else {},
        **{name: files.frames[name] for name in schema.SYSTEM_TABLES if name in files.frames},
    }
    arguments: dict[str, Any] = {"thermal": None, "programme": files.programme(), **given, **about}
    system = files.built(lambda: PowerSystem(**arguments))
    if not system or system.stated_problem or files.settings.get("format") != 1:
        return system
    if system.hydro_names and system.problem == "unit_commitment":
        message = "in format 1, hydro plants make a case hydrothermal, in which every thermal unit runs"
        files.reading.remarks.append(Fault(f"{message}; to commit units, set format = 2", files.entries["case"]))
        return system.replace(problem="hydrothermal")
    return system
