"""What `solve --out` writes. Whatever goes wrong, the schedule is saved somewhere and the user is told where."""

import shutil
import tempfile
import warnings
from argparse import Namespace
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..io import save_schedule
from ..io.output import SHEET_COLUMNS, SHEET_ROWS, new_folder, staging_folder, write_csv
from ..study import Solution, save_report
from ..study.single.search import response_table
from ..system import InputError, PowerSystem, ScenarioSchedule, Schedule
from ..system.schedules.scenario_schedule import for_each_scenario
from ..verify import bus_prices, reserve_prices
from . import inputs, out_folder, terminal

RESCUED = "pymoo-power-result-"
PRICES = {"prices": bus_prices, "reserve_prices": reserve_prices}  # by the name of the table


def check(options: Namespace, case: PowerSystem) -> None:
    """Refuse, before the problem is built, a folder that can't take the results."""
    out_folder.check_writable(Path(options.out), inputs.paths(options.case, case, options))
    if options.workbook and (
        len(case.names) * case.n_periods * (len(case.scenario_set.names) or 1) >= SHEET_ROWS
        or len(case.names) >= SHEET_COLUMNS
    ):
        raise InputError("this schedule is too large for a workbook; leave out --workbook")
    out_folder.check_ours(
        Path(options.out), ["schedule.csv", *["results.xlsx"] * options.workbook, *["report.html"] * options.report]
    )


def write_refusal(folder: Path, summary: dict[str, Any]) -> None:
    """An earlier run's results must not pass for those of a case that can't be met."""
    if out_folder.earlier_files(folder):
        with staging_folder(folder) as staging:
            out_folder.write_summary(staging, summary)
            out_folder.move_in(staging, folder)


class ResultFiles:
    """A finished search. `folder` is where it is saved: `--out`, or another place if that fails."""

    def __init__(self, options: Namespace, case: PowerSystem, found: Solution) -> None:
        self.options, self.case, self.found = options, case, found
        self.folder = None if options.out is None else Path(options.out)
        self.trouble: list[str] = []

    def save(self, summary: dict[str, Any], whole: bool = True) -> None:
        """Write the tables and the summary, and if `whole` the plots and the workbook too."""
        if self.folder is None:
            return
        try:
            self._write(self.folder, summary, whole)
        except (Exception, KeyboardInterrupt) as error:
            self.rescue(summary, f"{self.folder} can't be written: {_reason(error)}")

    def rescue(self, summary: dict[str, Any], cause: str) -> None:
        """Save the tables in a new folder: here, or else in the system's temporary folder."""
        self.trouble.append(cause)
        for parent in (Path.cwd, tempfile.gettempdir):
            with suppress(OSError):
                self.folder = new_folder(Path(parent()), RESCUED)
                try:
                    return self._write(self.folder, summary, whole=False)
                except Exception:
                    shutil.rmtree(self.folder)
        self.folder = None
        print(self.found.schedule.to_frame().to_csv(index=False))

    def raise_trouble(self) -> None:
        if self.trouble:
            where = "is printed above" if self.folder is None else f"is saved in {self.folder}"
            raise InputError(f"{'; '.join(dict.fromkeys(self.trouble))}. The result {where}")

    def _write(self, folder: Path, summary: dict[str, Any], whole: bool) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        with staging_folder(folder) as staging:
            if self.found.report.feasible:
                schedule = _on_case(self.found.schedule, self.case)
                short_tables = _tabulate(staging, schedule, self.found)
                is_priced = whole and not self.found.interrupted
                if is_priced and schedule.system.grid is not None:
                    self._extra("the bus prices", _write_prices, staging, schedule, short_tables, "prices")
                if is_priced and schedule.system.products.names:
                    self._extra("the reserve prices", _write_prices, staging, schedule, short_tables, "reserve_prices")
                if whole and self.options.workbook:
                    self._extra("the workbook", _write_workbook, staging, schedule, summary, short_tables)
                if whole:
                    self._extra("the plots", _draw, staging, self.found, summary)
                if whole and self.options.report:
                    self._extra("the report", partial(save_report, bound=False), self.found, staging / "report.html")
            else:
                write_csv(self.found.report.to_frame(), staging / "violations.csv")
            out_folder.write_summary(staging, summary)
            out_folder.move_in(staging, folder)

    def _extra(self, what: str, write: Callable[..., None], *arguments: Any) -> None:
        """The schedule does not wait for a plot or a workbook that fails."""
        try:
            write(*arguments)
        except OSError:
            raise  # the folder is at fault, so all goes to another
        except (Exception, KeyboardInterrupt) as error:
            self.trouble.append(f"{what} could not be made: {_reason(error)}")


def _reason(error: BaseException) -> str:
    if isinstance(error, PermissionError) and error.filename:
        return f"{Path(error.filename).name} is protected, or open in another program"
    if isinstance(error, KeyboardInterrupt):
        return "interrupted"
    return getattr(error, "strerror", None) or str(error) or type(error).__name__


def _on_case(schedule: Schedule, case: PowerSystem) -> Schedule:
    """The schedule as one of the case that was read, so that what the options changed is saved as its context."""
    if schedule.system.n_periods < case.n_periods:  # a rolling run was interrupted
        return schedule
    if case.programme is not None:
        case = case.replace(problem=case.problem, programme=None)
    terms: dict[str, Any] = {"programme": schedule.programme, "problem": schedule.problem, "terms": schedule.terms}
    return schedule.on_system(case, **terms)


def _tabulate(folder: Path, schedule: Schedule, found: Solution) -> dict[str, pd.DataFrame]:
    """Write the CSV files, and return the tables that are short enough for a workbook."""
    save_schedule(schedule, folder / "schedule.csv")
    short, long = {}, {}
    if schedule.programme is not None:
        short["schedule_response"] = response_table(schedule)
    if schedule.system.grid is not None:
        long["flows"] = for_each_scenario(schedule, lambda own: _long(own.flows, "flow", own))
    if isinstance(schedule, ScenarioSchedule):
        short["by_scenario"] = schedule.by_scenario().reset_index()
    if found.front is not None:
        short["front"] = found.front.reset_index()
        long["front_schedules"] = found.over_front(lambda point: point.to_frame())
        short["abatement"] = found.abatement().reset_index()
        if found.front_bound is not None:
            short["front_bound"] = found.front_bound
        if schedule.programme is not None:
            long["front_response"] = found.over_front(response_table)
        if schedule.system.products.names:
            long["front_reserves_held"] = found.over_front(lambda point: point.reserves_held)
    for name, table in (short | long).items():
        write_csv(table, folder / f"{name}.csv")
    return short


def _long(table: pd.DataFrame, name: str, schedule: Schedule) -> pd.DataFrame:
    """A row for each period and column."""
    rows = table.stack().rename(name).reset_index()
    return rows if schedule.times is None else rows.assign(time=rows["period"].map(schedule.times))


def _write_prices(folder: Path, schedule: Schedule, sheets: dict[str, pd.DataFrame], name: str) -> None:
    prices = for_each_scenario(schedule, lambda own: _long(PRICES[name](own), "price", own))
    write_csv(prices, folder / f"{name}.csv")
    if len(prices) < SHEET_ROWS:
        sheets[name] = prices


def _write_workbook(folder: Path, schedule: Schedule, summary: dict[str, Any], sheets: dict[str, pd.DataFrame]) -> None:
    run = pd.json_normalize(summary | {"objectives": ",".join(summary["objectives"])}).iloc[0]
    save_schedule(schedule, folder / "results.xlsx", sheets={"run": run.rename_axis("key").to_frame("value"), **sheets})


def _draw(folder: Path, found: Solution, summary: dict[str, Any]) -> None:
    from ..study.reports.schedule_plots import picture_of, plots_for  # it loads matplotlib, which is slow

    problem, units, label = found.problem, found.problem.system.units, summary["algorithm"]
    options: dict[str, dict[str, Any]] = {kind: {} for kind in plots_for(found.schedule, found)}
    options["convergence"] = {"label": label, "reference": summary["reference"] or "best"}
    if found.points:
        options["front"] = {"label": label, "reference": problem.pareto_front()}
    corners = [2 * len(zones) + len(fuels) for zones, fuels in zip(units.zones, units.fuels, strict=True)]
    if (roughness := corners + (units.valve_amplitude != 0)).any():
        options["cost_curve"] = {"unit": units.names[np.argmax(roughness)]}
    plots = {kind: partial(found.plot, kind, **own) for kind, own in options.items()}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        for name, draw in plots.items():
            (folder / f"{name}.png").write_bytes(picture_of(name, draw, found.schedule))
    lacking = "no installed font has some letters of the names, so the plots show boxes for them"
    for message in dict.fromkeys(lacking if "missing from" in str(w.message) else str(w.message) for w in caught):
        terminal.complain("warning", message)
