"""The verdict on each claim of the five papers, and the audit of each schedule that they print.

python benchmarks/papers.py           runs every study
python benchmarks/papers.py FOLDER    keeps the runs there, and makes only those that are missing
"""

import sys
from dataclasses import replace
from pathlib import Path

import pandas as pd
from common import CORES, table

from pymoo_power.papers import PAPERS, report
from pymoo_power.papers.design import Paper
from pymoo_power.papers.reproduction import design_of, run_paper


def show(title: str, cells: pd.DataFrame) -> None:
    print(f"### {title}\n")
    table(list(cells.columns), cells.to_numpy().tolist())


def for_claims_only(paper: Paper) -> Paper:
    """Leave out the runs that no verdict depends on."""
    needed = {getattr(claim, side, None) for claim in paper.claims for side in ("first", "second", "sample")}
    experiments = []
    for each in paper.experiments:
        if algorithms := {label: name for label, name in each.algorithms.items() if (each.name, label) in needed}:
            experiments.append(replace(each, algorithms=algorithms))
    return replace(paper, experiments=tuple(experiments))


def main(folder: Path | None) -> None:
    schedules = []
    for name in PAPERS:
        found = run_paper(for_claims_only(design_of(name)), jobs=CORES, out=folder and folder / name)
        show(found.paper.title, report.claim_cells(found.claims))
        schedules.append(found.schedules)
    show("The printed schedules", report.schedule_cells(pd.concat(schedules, ignore_index=True)))


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else None)
