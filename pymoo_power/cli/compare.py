"""`pymoo-power compare`"""

import sys
from argparse import Namespace
from pathlib import Path

from ..algorithms import by_name
from ..io.output import check_output
from ..study import compare, tables
from ..study.plan import DEFAULT_EVALS, case_label
from ..study.store import OUR_NAMES
from ..system import InputError
from . import inputs, terminal

SHOWN = ("Algorithm", "Feasible", "Failed", "Best", "Mean", "Worst", "Gap (%)", "IGD+", "Time (s)", "Evaluations")


def run(options: Namespace) -> int:
    algorithms = [by_name(name) for name in options.algorithms]
    labels = [case_label(case) for case in options.cases]
    labels = [case if labels.count(label) > 1 else label for case, label in zip(options.cases, labels, strict=True)]
    if len(set(labels)) < len(labels):
        raise InputError(f"the case {max(labels, key=labels.count)} is given twice")
    problems = {}
    for label, case in zip(labels, options.cases, strict=True):
        system = inputs.read_case(case, options)
        for path in (options.out, *(Path(options.out, name) for name in OUR_NAMES)):
            check_output(path, inputs.paths(case, system, options))
        problems[label] = inputs.problem_of(system, options)
        for name, algorithm in zip(options.algorithms, algorithms, strict=True):
            inputs.refuse_unsuited(name, algorithm, problems[label])
    each = f"{options.time:g} s" if options.time else f"{options.evals or DEFAULT_EVALS:,} evaluations"
    terminal.facts([("Study", f"{terminal.counted(len(problems) * len(algorithms) * options.seeds, 'run')} of {each}")])

    settings = {name: getattr(options, name) for name in ("time", "evals", "jobs", "scheduler", "out")}
    try:
        study = compare(problems, options.algorithms, options.seeds, progress=sys.stderr.isatty(), **settings)
    except KeyboardInterrupt:
        terminal.note("finished runs are kept; the same command makes the rest")
        raise
    for case, summary in study.summary.groupby("case", sort=False):
        cells = tables.summary_cells(summary)
        terminal.say(f"\n{case}: {summary['measure'].iloc[0]}")
        terminal.say(terminal.table(cells[[head for head in (*SHOWN, "Local moves") if head in cells]], ["Algorithm"]))
        for test in study.tests[study.tests["case"] == case].dropna(subset="better").itertuples():
            worse = test.second if test.better == test.first else test.first
            terminal.say(f"{test.better} beats {worse} (p = {test.p_holm:.2g} after Holm's correction)")
    terminal.say()
    terminal.facts([("Report", Path(options.out, "report.html"))])
    return 0 if study.runs["feasible"].all() else 1
