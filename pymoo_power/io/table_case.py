"""A system from a user's folder or workbook of tables."""

from collections.abc import Mapping
from contextlib import suppress
from copy import deepcopy
from pathlib import Path
from typing import Any

from ..system import Fault, InputError, PowerSystem, schema
from ..system.references import NAMED
from . import settings
from .case_files import CaseFiles
from .shelf import table_files
from .tables.reading import Reading
from .tables.workbook import SUFFIXES

ORDER = tuple(dict.fromkeys(("buses", *NAMED, "lines", "links", *schema.TABLES)))  # those that others refer to first


def read_tables(path: Path, reading: Reading) -> tuple[PowerSystem | None, CaseFiles]:
    """The system, or None if `reading` has faults.

    A case that states no format may have side files that only seem to belong to it. If those are at fault, it is read
    again without them.
    """
    path, toml = _with_settings(path)
    attempts, foreign, book = [], dict[str, str](), None
    while True:
        files = CaseFiles(path, deepcopy(reading), book, foreign, toml)
        attempts.append((_system_in(files), files))
        doubtful, book = files.doubtful(), files.shelf.book
        if not files.reading.faults or not doubtful.keys() - foreign.keys():
            break
        foreign = doubtful | foreign
    system, files = min(attempts, key=lambda attempt: len(attempt[1].reading.faults))
    vars(reading).update(vars(files.reading))
    return None if reading.faults else system, files


def _with_settings(path: Path) -> tuple[Path, Path | None]:
    """A folder that holds only a workbook stands for it. A case.toml beside a workbook counts if it is about it."""
    files = table_files(path) if path.is_dir() else [path.parent / "case.toml"]
    toml = next((file for file in files if file.name.lower() == "case.toml" and file.is_file()), None)
    tables = [file for file in files if file != toml]
    if path.is_dir():
        is_one_workbook = len(tables) == 1 and tables[0].suffix.lower() in SUFFIXES
        return (tables[0], toml) if is_one_workbook else (path, None)
    with suppress(InputError):
        given = settings.read_toml(toml, Reading()) if toml else {}
        sections = [given[table] for table in schema.TABLES if isinstance(given.get(table), Mapping)]
        is_alone = bool(sections or "other_columns" in given) and len(table_files(path.parent)) == 2
        if is_alone or any(section.get("file") == path.name for section in sections):
            return path, toml
    return path, None


def _system_in(files: CaseFiles) -> PowerSystem | None:
    path = files.path
    required = ["thermal"] + ["demand"] * ("bus_demand" not in files.sources)
    files.catalogue.look_for(required)
    if files.catalogue.has_no_thermal_units():
        required.remove("thermal")
    files.read(ORDER, required)
    files.check_rest()
    timeline = files.tables["demand"].timeline if "demand" in files.tables else None
    about: dict[str, Any] = files.reading.units.names()
    if timeline is not None and not files.reading.faults:
        clock, times = files.tables["demand"].clock, timeline.times
        about["times"] = times.tz_convert(clock.zone) if clock and times is not None and times.tz else times
    if "format" not in files.settings and (files.settings_entry is None or files.settings["sources"]):
        about["title"] = path.resolve().name if path.is_dir() else path.stem
    about |= {key: files.settings[key] for key in settings.DESCRIPTION if key in files.settings}
    given = {
        "demand": None if "bus_demand" in files.frames else {},
        **{name: files.frames[name] for name in schema.SYSTEM_TABLES if name in files.frames},
    }
    arguments: dict[str, Any] = {"thermal": None, "programme": files.programme(), **given, **about}
    system = files.built(lambda: PowerSystem(**arguments))
    if system and not system.units.names and "format" not in files.settings:
        files.reading.remarks.append(Fault("has no thermal units", path.name))
    if not system or system.stated_problem or files.settings.get("format") != 1:
        return system
    if system.hydro_names and system.problem == "unit_commitment":
        message = "in format 1, hydro plants make a case hydrothermal, in which every thermal unit runs"
        files.reading.remarks.append(Fault(f"{message}; to commit units, set format = 2", files.settings_entry))
        return system.replace(problem="hydrothermal")
    return system
