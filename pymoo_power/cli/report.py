"""`pymoo-power report`"""

from argparse import Namespace
from pathlib import Path

from ..io.output import check_output
from ..study import save_report
from ..system import InputError, Schedule
from ..system.errors import listed
from ..verify import audit
from . import inputs, terminal


def run(options: Namespace) -> int:
    if len(options.results) % 2:
        raise InputError("give each result as a CASE and then its SCHEDULE")
    schedules: dict[str, Schedule] = {}
    for case, path in zip(options.results[::2], options.results[1::2], strict=True):
        system = inputs.read_case(case, options)
        check_output(options.out, [*inputs.paths(case, system, options), path])
        label = Path(path).name if Path(path).name not in schedules else f"{path} on {case}"
        schedules[label] = inputs.read_plan(system, path, options)
    with terminal.status("Proving bounds, and drawing"):
        save_report(schedules, options.out, title=options.title)
    broken = [label for label, schedule in schedules.items() if not audit(schedule.system, schedule)]
    terminal.facts([("Audit", f"{listed(broken)} is not feasible" if broken else "feasible"), ("Written", options.out)])
    return 1 if broken else 0
