"""`pymoo-power check`"""

from argparse import Namespace

from ..io import check_case, draft_case
from . import terminal


def run(options: Namespace) -> int:
    reading = {"columns": options.columns, "decimal": options.decimal, "encoding": options.encoding}
    drafted = draft_case(options.case, **reading) if options.draft else None
    check = check_case(options.case, network=options.network, **reading)
    terminal.say(check)
    if drafted is not None:
        terminal.say(f"\n{drafted} is written. Edit it, and check the case again.")
        return 0
    return 2 if check.faults else 1 if check.obstacles else 0
