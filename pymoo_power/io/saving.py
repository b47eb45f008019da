"""Save cases and schedules, as CSV or as workbooks."""

import os
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

import pandas as pd

from ..system import InputError, PowerSystem, ScenarioSchedule, Schedule, schema
from ..system.reading.vocabulary import table_named
from ..system.schedules.costs import left_out_of_marginal_cost, marginal_cost
from ..system.schedules.totals import totals_of
from . import settings
from .case import as_path
from .holdings import TABLE, holdings_beside
from .output import SHEET_COLUMNS, AnyPath, check_output, whole_file, write_csv, write_workbook
from .read_back import check_loads_back
from .shelf import table_files

Tables = Mapping[str, pd.DataFrame]
READ_ONLY_SUFFIXES = (".xls", ".xlsm", ".ods", ".json", ".gz", ".m", ".nc")

CONTEXT_FILES = ("case.toml", *(f"{table}.csv" for table in schema.PROGRAMME_TABLES))


def save_case(system: PowerSystem, path: AnyPath, *, overwrite: bool = False) -> None:
    """Write a case, in the lowest format that holds it. It loads back equal, without a bundled case's reference values.

    Args:
        system: The case.
        path: A folder, or a workbook if it ends in .xlsx.
        overwrite: Whether to replace a case that is there already, which may be somebody's input.

    Raises:
        InputError: If the files would not load back equal, as when a name can't be told from a total. It says which
            name, and nothing is written.

    Examples:
        >>> from pymoo_power import load_case
        >>> save_case(load_case("gaing6"), "template.xlsx")
        >>> load_case("template.xlsx") == load_case("gaing6")
        True
    """
    if not isinstance(system, PowerSystem):
        raise InputError(f"save_case takes a PowerSystem and then a path, not a {type(system).__name__} first")
    path = as_path(path)
    if path.suffix.lower() in (*READ_ONLY_SUFFIXES, ".csv", ".toml"):
        raise InputError(f"{path}: a case is saved as a folder or as an .xlsx workbook")
    check_output(path)
    as_workbook = path.suffix.lower() == ".xlsx"
    if path.exists() and path.is_dir() == as_workbook:
        raise InputError(f"{path} can't be written: it is {'a folder' if as_workbook else 'not a folder'}")
    if not overwrite and path.exists() and (as_workbook or _case_files(path, system.format)):
        raise InputError(f"{path} holds a case or a workbook already, which is not overwritten; choose another place")
    about = {"title": system.title, "problem": system.stated_problem, "source": system.source, "notes": system.notes}
    about |= system.own_units
    tables = {name: table for name, table in system.tables.items() if len(table)}
    if system.times is not None:
        tables["demand"].insert(1, "time", system.times)
    if system.programme is not None:
        tables |= system.programme.tables
        about["programme_title"] = system.programme.title
    version = system.format
    if zone := _zone_with_clock_change(system.times):
        about["time_zone"], version = zone, 5
    stated = {key: str(text) for key, text in about.items() if text}
    if as_workbook:
        with whole_file(path) as temporary:
            write_workbook({**tables, "case": settings.sheet_frame(stated, version)}, temporary)
            check_loads_back(system, temporary)
    else:
        _write_folder(tables, stated, path, version, partial(check_loads_back, system))


def _zone_with_clock_change(times: pd.DatetimeIndex | None) -> str | None:
    """The name of the times' zone, if their offsets alone would not give the local clock back."""
    if times is None or times.tz is None or (times.tz_localize(None) - times.tz_convert(None)).nunique() == 1:
        return None
    return str(times.tz) if "/" in str(times.tz) and "(" not in str(times.tz) else None


def save_schedule(schedule: Schedule, path: AnyPath, *, sheets: Tables | None = None) -> None:
    """Write a schedule.

    What an audit needs beyond the case, which is another kind of problem or the programme as carried out, goes into the
    workbook or into the folder `<name>_context`. Holdings of reserve products go into the sheet `reserves_held`, or
    into `<name>_reserves_held.csv`; beside schedule.csv, that is `reserves_held.csv`.

    Args:
        schedule: The schedule.
        path: A CSV file for the long table, or an .xlsx workbook that also has output by unit and costs by period.
        sheets: Further tables for the workbook, by name.
    """
    if not isinstance(schedule, Schedule):
        raise InputError(f"save_schedule takes a Schedule and then a path, not a {type(schedule).__name__} first")
    path = as_path(path)
    if path.suffix.lower() in READ_ONLY_SUFFIXES or (sheets and path.suffix.lower() != ".xlsx"):
        raise InputError(f"{path}: a schedule is saved as CSV or, with further sheets too, as an .xlsx workbook")
    check_output(path)
    programme = schedule.programme.tables if schedule.programme else {}
    about = {"problem": schedule.problem}
    if path.suffix.lower() == ".xlsx":
        own = {"schedule": schedule.to_frame(), **programme, "case": settings.sheet_frame(about, 1)}
        own |= {TABLE: schedule.reserves_held} if schedule.system.products.names else {}
        if taken := [name for name in sheets or () if name.lower() in (*own, *schema.PROGRAMME_TABLES)]:
            raise InputError(f"the sheet name {taken[0]} is taken by the schedule itself")
        write_workbook({**_results(schedule), **(sheets or {}), **own}, path)
        return
    system, context = schedule.system, context_of(path)
    implied = system.replace(problem=None).problem if system.stated_problem else system.problem
    with whole_file(path) as temporary:
        write_csv(schedule.to_frame(), temporary)
        if system.products.names:
            write_csv(schedule.reserves_held, holdings_beside(path))
        else:  # left by an earlier schedule, it could be read with this one
            holdings_beside(path).unlink(missing_ok=True)
        if programme or {system.problem, implied} != {schedule.problem}:
            _write_folder(programme, about, context, 1)
        elif context.is_dir():  # left by an earlier schedule, it would be read with this one
            for name in CONTEXT_FILES:
                (context / name).unlink(missing_ok=True)
            if not any(context.iterdir()):
                context.rmdir()


def context_of(schedule: Path) -> Path:
    return schedule.parent / f"{schedule.stem}_context"


def _results(schedule: Schedule) -> dict[str, pd.DataFrame]:
    costs, emissions = schedule.costs, schedule.emissions
    periods = pd.concat([schedule.demand, schedule.reserve, schedule.loss, costs], axis=1)
    periods["marginal_cost"] = (
        schedule.expected(marginal_cost) if isinstance(schedule, ScenarioSchedule) else marginal_cost(schedule)
    )
    if left_out := left_out_of_marginal_cost(schedule.system, schedule.terms):
        periods["marginal_cost_leaves_out"] = ", ".join(left_out)
    totals = {"cost": float(costs.to_numpy().sum()), **costs.sum().to_dict()}
    if emissions is not None:
        periods["emission"], totals["emission"] = emissions.sum(axis=1), schedule.emission
    own_units = [(key, name) for key, name in schedule.system.own_units.items() if name]
    summary = pd.DataFrame([("case", schedule.system.title), *totals.items(), *own_units], columns=["key", "value"])
    sheets = {"summary": summary, "power": schedule.power, "on": schedule.on.astype(int), "periods": periods}
    sheets |= {"totals": totals_of(schedule).to_frame(), "by_fuel": schedule.by_fuel()}
    if schedule.system.stores.names:
        sheets["level"] = schedule.level
    if schedule.system.grid is not None and schedule.flows.shape[1] < SHEET_COLUMNS:
        sheets["flows"] = schedule.flows
    for table in sheets.values() if schedule.system.times is not None else ():
        if table.index.name == "period":
            table.insert(0, "time", schedule.times, allow_duplicates=True)
    return sheets | {"terms": schedule.term_values.to_frame()} if schedule.terms else sheets


def _case_files(folder: Path, version: int) -> list[Path]:
    """Those that would be read with a case of this format."""
    tables = [name for name in schema.TABLES if schema.NEW_TABLES.get(name, 1) <= version]
    return [
        file for file in table_files(folder) if table_named(file.stem) in tables or file.name.lower() == "case.toml"
    ]


def _write_folder(
    tables: Tables, about: Mapping[str, str], folder: Path, version: int, check: Callable[[Path], None] | None = None
) -> None:
    """All files are written and checked before any is put in place. An earlier case's tables go; other files stay."""
    existed = folder.is_dir()
    with whole_file(folder / "case.toml" if existed else folder) as temporary:
        staging = temporary.parent if existed else temporary
        staging.mkdir(exist_ok=True)
        for name, table in tables.items():
            write_csv(table, staging / f"{name}.csv")
        text = settings.toml_text(about, version).encode(errors="replace")
        (temporary if existed else staging / "case.toml").write_bytes(text)
        if check is not None:
            check(staging)
        if existed:
            for file in _case_files(folder, version):
                if file.name not in ("case.toml", *(f"{name}.csv" for name in tables)):
                    file.unlink()
            for name in tables:
                os.replace(staging / f"{name}.csv", folder / f"{name}.csv")
