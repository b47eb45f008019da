"""`pymoo-power replan`"""

from argparse import Namespace
from pathlib import Path

from ..algorithms import by_name
from ..io import save_case, save_schedule
from ..io.output import check_output
from ..study import replan, save_report
from ..system import InputError, PowerSystem, Schedule
from ..system.display import figure
from . import inputs, terminal
from .showing import overview

CASE, SCHEDULE, WHOLE, REPORT = "rest.xlsx", "schedule.csv", "whole_schedule.csv", "report.html"


def run(options: Namespace) -> int:
    by_name(options.algorithm)  # a wrong name is refused before the case is read
    if options.report and options.out is None:
        raise InputError("--report needs --out")
    system = inputs.read_case(options.case, options)
    if options.out is not None:
        _check_folder(Path(options.out), system, options)
    plan = inputs.read_plan(system, options.schedule, options)
    known = system if options.now is None else inputs.read_case(options.now, options)

    asked = {name: getattr(options, name) for name in ("change_price", "algorithm", "time", "evals", "seed", "gap")}
    at = int(options.at) if options.at.isdecimal() else options.at
    with terminal.status(terminal.PREPARING):
        found = replan(plan, known, at=at, trips=options.trip, interruptible=True, **asked)
    if not found:
        terminal.facts(found.overview())
        return 1

    assert found.whole is not None
    terminal.say(f"\n{overview(found.schedule)}\n")
    totals = (figure(schedule.cost, system.money_unit) for schedule in (found.whole, plan))
    terminal.facts(
        [*found.overview(), ("Whole", "the plan's horizon now costs {}, where the plan cost {}".format(*totals))]
    )
    if options.out is not None:
        _write(Path(options.out), found.schedule, found.whole)
        if options.report:
            save_report({"Plan": plan, "New plan": found}, Path(options.out, REPORT))
        terminal.facts([("Written", options.out)])
    return 0


def _check_folder(folder: Path, system: PowerSystem, options: Namespace) -> None:
    """The plan that is being followed may be the only copy, so nothing is overwritten."""
    check_output(folder, inputs.paths(options.case, system, options))
    for name in (CASE, SCHEDULE, WHOLE, REPORT):
        if (folder / name).exists():
            raise InputError(f"{folder / name} is there already, and is not overwritten; choose another --out")


def _write(folder: Path, rest: Schedule, whole: Schedule) -> None:
    save_schedule(rest, folder / SCHEDULE)
    save_schedule(whole, folder / WHOLE)
    save_case(rest.system, folder / CASE)
