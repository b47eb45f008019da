"""The folder that `solve --out` writes."""

import json
import os
import warnings
from argparse import Namespace
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from ..io import save_schedule, saving
from ..io.output import SHEET_COLUMNS, SHEET_ROWS, check_output, write_csv
from ..problems import SchedulingProblem
from ..study.search import Found, response_table
from ..system import InputError, PowerSystem, Schedule
from . import inputs, terminal

SUMMARY, CONTEXT = "summary.json", "schedule_context"
TABLES = ("schedule", "schedule_response", "front", "front_schedules", "front_response", "violations")
PLOTS = ("schedule", "commitment", "convergence", "front", "reservoirs", "response", "cost_curve")
CONTEXT_FILES = tuple(f"{CONTEXT}/{name}" for name in saving.CONTEXT_FILES)
FILES = (*CONTEXT_FILES, *(f"{name}.csv" for name in TABLES), *(f"{name}.png" for name in PLOTS), "results.xlsx")


def check(options: Namespace, case: PowerSystem) -> None:
    """Refuse, before the search, a folder that can't take the results or in which they would replace an input."""
    folder, sources = Path(options.out), inputs.paths(options.case, case, options)
    check_output(folder, sources)
    for path in (folder / name for name in (*FILES, SUMMARY)):
        check_output(path, sources)
        if path.is_dir():
            raise InputError(f"{path} can't be written: it is a folder")
    if options.workbook and (len(case.names) * case.n_periods >= SHEET_ROWS or len(case.names) >= SHEET_COLUMNS):
        raise InputError("this schedule is too large for a workbook; leave out --workbook")


def write(
    options: Namespace, case: PowerSystem, problem: SchedulingProblem, found: Found, summary: dict[str, Any]
) -> None:
    """Make every file aside, then move them in. An earlier run's files go, so that none is taken for this run's."""
    folder = Path(options.out)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(prefix=".writing-", dir=folder) as name:
            staging = Path(name)
            if found.report.feasible:
                _tabulate(staging, _on_case(found.schedule, case), found, summary, options.workbook)
                _draw(staging, found, summary, problem)
            else:
                write_csv(found.report.to_frame(), staging / "violations.csv")
            files = [name for name in FILES if (staging / name).exists()]
            text = json.dumps(summary | {"files": files}, indent=2, allow_nan=False)
            (staging / SUMMARY).write_text(text + "\n", encoding="utf-8")
            _clear(folder, keep=files)
            for name in (*files, SUMMARY):
                (folder / name).parent.mkdir(exist_ok=True)
                os.replace(staging / name, folder / name)
    except OSError as error:
        raise InputError(f"{folder} can't be written: {error.strerror or error}") from None


def _clear(folder: Path, keep: list[str]) -> None:
    """Remove an earlier summary and the files that it lists as its own, and any context of an earlier schedule."""
    earlier = set(CONTEXT_FILES if "schedule.csv" in keep else ())
    with suppress(OSError, ValueError, KeyError, TypeError):
        earlier |= set(json.loads((folder / SUMMARY).read_bytes())["files"])
    for name in (SUMMARY, *(name for name in FILES if name in earlier and name not in keep)):
        (folder / name).unlink(missing_ok=True)
    with suppress(OSError):
        (folder / CONTEXT).rmdir()


def _on_case(schedule: Schedule, case: PowerSystem) -> Schedule:
    """The schedule as one of the case that was read, so that what the options changed is saved as its context."""
    if case.programme is not None:
        case = case.replace(problem=case.problem, programme=None)
    terms: dict[str, Any] = {"programme": schedule.programme, "problem": schedule.problem}
    return Schedule(case, schedule.power, schedule.on, discharge=schedule.discharge, **terms)


def _tabulate(folder: Path, schedule: Schedule, found: Found, summary: dict[str, Any], workbook: bool) -> None:
    save_schedule(schedule, folder / "schedule.csv")
    short, long = {}, {}
    if schedule.programme is not None:
        short["schedule_response"] = response_table(schedule)
    if found.front:
        short["front"], long["front_schedules"] = found.front_table(), found.over_front(Schedule.to_frame)
        if schedule.programme is not None:
            long["front_response"] = found.over_front(response_table)
    for name, table in (short | long).items():
        write_csv(table, folder / f"{name}.csv")
    if workbook:
        run = pd.json_normalize(summary | {"objectives": ",".join(summary["objectives"])}).iloc[0]
        save_schedule(
            schedule, folder / "results.xlsx", sheets={"run": run.rename_axis("key").to_frame("value"), **short}
        )


def _draw(folder: Path, found: Found, summary: dict[str, Any], problem: SchedulingProblem) -> None:
    from .. import plotting
    from ..plotting.reservoirs import height_for
    from ..plotting.style import SIZE, png

    schedule, system, label = found.schedule, problem.system, summary["algorithm"]
    scale = {"reference": summary["reference"], "objective": problem.objectives[0]}
    effort = "evaluations" if found.local_moves is None else "seconds"
    plots: dict[str, Callable[[Any], Any]] = {
        "schedule": lambda ax: plotting.plot_schedule(schedule, ax),
        "convergence": lambda ax: plotting.plot_convergence({label: found.trace}, ax, x=effort, **scale),
    }
    if problem.commits:
        plots["commitment"] = lambda ax: plotting.plot_commitment(schedule, ax)
    if found.front:
        plots["front"] = lambda ax: plotting.plot_front(
            {label: found.front_table()}, ax, reference=problem.pareto_front()
        )
    if system.hydro_names:
        plots["reservoirs"] = lambda ax: plotting.plot_reservoirs(schedule, ax)
    if schedule.programme is not None:
        plots["response"] = lambda ax: plotting.plot_response(schedule, ax)
    roughness = [2 * len(zones) for zones in system.units.zones] + (system.units.valve_amplitude != 0)
    if roughness.any():
        unit = system.units.names[np.argmax(roughness)]
        plots["cost_curve"] = lambda ax: plotting.plot_cost_curve(schedule, unit, ax)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        for name, draw in plots.items():
            size = (SIZE[0], height_for(len(system.hydro_names))) if name == "reservoirs" else SIZE
            (folder / f"{name}.png").write_bytes(png(draw, size))
    lacking = "no installed font has some letters of the names, so the plots show boxes for them"
    for message in dict.fromkeys(lacking if "missing from" in str(w.message) else str(w.message) for w in caught):
        terminal.complain("warning", message)
