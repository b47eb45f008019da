"""`pymoo-power replay`"""

from argparse import Namespace
from pathlib import Path

from ..io import load_case, load_scenarios, save_schedule
from ..io.output import check_output
from ..study import replay
from ..system import ScenarioSchedule
from ..system.display import figure
from . import inputs, terminal

SHOWN_ROWS = 24


def run(options: Namespace) -> int:
    system = inputs.read_case(options.case, options)
    reading = {"decimal": options.decimal, "encoding": options.encoding}
    if options.out is not None:
        check_output(options.out, [*inputs.paths(options.case, system, options), options.schedule, options.actual])
    plan = inputs.read_schedule(system, options.schedule, options)
    with inputs.remarks():
        if Path(options.actual).suffix.lower() == ".csv":
            actual = load_scenarios(system, options.actual, **reading)
        else:
            actual = load_case(options.actual, columns=options.columns, network=options.network, **reading)
    with terminal.status(terminal.PREPARING):
        outcome = replay(plan, actual, options.shed_price, keep_reserve=not options.call_reserve)

    if isinstance(outcome.schedule, ScenarioSchedule):
        cells = outcome.schedule.by_scenario().map(figure).reset_index().rename(columns=str.capitalize)
        terminal.say(f"\n{terminal.table(cells, left=['Scenario'], most_rows=SHOWN_ROWS)}\n")
    terminal.facts(outcome.overview())
    if options.out is not None:
        save_schedule(outcome.schedule, options.out)
        terminal.facts([("Written", options.out)])
    return 0 if outcome else 1
