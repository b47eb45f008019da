"""`pymoo-power reproduce`"""

import sys
import textwrap
from argparse import Namespace
from pathlib import Path

from ..io.output import check_output
from ..papers import report, reproduce
from . import terminal

NOT_SHOWN = ("Worst", "Deviation")  # which leaves a table that fits a terminal


def run(options: Namespace) -> int:
    if options.out is not None:
        check_output(options.out, [])
    try:
        found = reproduce(
            options.paper, quick=options.quick, jobs=options.jobs, out=options.out, progress=sys.stderr.isatty()
        )
    except KeyboardInterrupt:
        if options.out is not None:
            terminal.note("finished runs are kept; the same command makes the rest")
        raise

    terminal.say(found.paper.title)
    terminal.say(textwrap.fill(found.paper.form, terminal.width()))
    for name, results in found.results.groupby("experiment", sort=False):
        cells = report.result_cells(results).drop(columns=list(NOT_SHOWN), errors="ignore")
        terminal.say(f"\n{name}\n{terminal.table(cells, report.TEXT_COLUMNS)}")
    terminal.say()
    for claim in report.claim_cells(found.claims).itertuples():
        test = "" if claim.p == "-" else f", p = {claim.p}"
        line = f"{claim.Verdict:<16}{claim.Claim}. {claim.Evidence}{test}."
        terminal.say(textwrap.fill(line, terminal.width(), subsequent_indent=" " * 16))
    terminal.say()
    if options.quick:
        terminal.note(report.QUICK)
    if options.out is not None:
        terminal.facts([("Report", Path(options.out, "report.html"))])
    return 0
