"""`pymoo-power export`"""

from argparse import Namespace

from ..io import save_case
from ..io.output import check_output
from . import inputs, terminal


def run(options: Namespace) -> int:
    system = inputs.read_case(options.case, options)
    check_output(options.target, inputs.paths(options.case, system, options))
    save_case(system, options.target)
    terminal.facts([("Written", options.target)])
    return 0
