"""`pymoo-power compare`"""

import sys
from argparse import Namespace
from pathlib import Path

from ..algorithms import by_name
from ..io.output import check_output
from ..problems import SUITE
from ..study import compare
from ..study.experiments.plan import DEFAULT_EVALS, case_label
from ..study.experiments.store import OUR_NAMES
from ..study.reports import tables
from ..system import InputError
from ..system.errors import counted
from . import inputs, terminal

SUITE_WORD = "suite"
SHOWN = ("Algorithm", "Feasible", "Failed", "Best", "Mean", "Worst", "Gap (%)", "IGD+", "Time (s)", "Evaluations")


def run(options: Namespace) -> int:
    for name in options.algorithms:  # a misspelt name is refused before any case is read
        by_name(name)
    if SUITE_WORD in options.cases and not Path(SUITE_WORD).exists():
        options.cases = [case for given in options.cases for case in (SUITE if given == SUITE_WORD else [given])]
        options.objectives = options.objectives or ("cost", "emission")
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
    n_runs = len(problems) * len(options.algorithms) * options.seeds
    each = f"{options.time:g} s" if options.time else f"{options.evals or DEFAULT_EVALS:,} evaluations"
    terminal.facts([("Study", f"{counted(n_runs, 'run')} of {each}")])

    settings = {
        name: getattr(options, name) for name in ("time", "evals", "jobs", "scheduler", "out", "reference", "tie")
    }
    settings["figures"] = options.figures or ()
    try:
        study = compare(problems, options.algorithms, options.seeds, progress=sys.stderr.isatty(), **settings)
    except KeyboardInterrupt:
        terminal.note("finished runs are kept; the same command makes the rest")
        raise
    for case, summary in study.summary.groupby("case", sort=False):
        cells, medians = tables.summary_cells(summary), summary.set_index("algorithm")["median"]
        terminal.say(f"\n{case}: {summary['measure'].iloc[0]}")
        terminal.say(terminal.table(cells[[head for head in (*SHOWN, "Local moves") if head in cells]], ["Algorithm"]))
        for test in study.tests[study.tests["case"] == case].dropna(subset="better").itertuples():
            worse = test.second if test.better == test.first else test.first
            apart = abs(medians[test.first] - medians[test.second])  # NaN if one has no feasible run
            size = f", by {apart:,.{2 if apart >= 1 else 6}f} in the median" if apart >= 0 else ""
            terminal.say(f"{test.better} beats {worse}{size} (p = {test.p_holm:.2g} after Holm's correction)")
        for test in study.tests[(study.tests["case"] == case) & study.tests["practical_tie"]].itertuples():
            terminal.say(f"{test.first} and {test.second} tie in practice: within {100 * study.tie:g} %")
    if len(study.ranks) > 1 and study.ranks["cases"].max() > 1:
        signs = tables.sign_cells(study.signs(), study.summary)
        terminal.say(f"\nAgainst {signs.columns[1]}: + is better, - is worse\n{terminal.table(signs, ['Case'])}")
        terminal.say(f"\nAcross the cases\n{terminal.table(tables.rank_cells(study.ranks), ['Algorithm'])}")
    terminal.say()
    terminal.facts([("Report", Path(options.out, "report.html"))])
    return 0 if study.runs["feasible"].all() else 1
