"""The verdict on each claim of the five papers, and the audit of each schedule that they print.

python benchmarks/papers.py           runs every study
python benchmarks/papers.py FOLDER    keeps the runs there, and makes only those that are missing
"""

import sys
from pathlib import Path

import pandas as pd
from common import CORES, table

from pymoo_power.papers import PAPERS, report, reproduce


def show(title: str, cells: pd.DataFrame) -> None:
    print(f"### {title}\n")
    table(list(cells.columns), cells.to_numpy().tolist())


def main(folder: Path | None) -> None:
    schedules = []
    for name in PAPERS:
        found = reproduce(name, jobs=CORES, out=folder and folder / name)
        show(found.paper.title, report.claim_cells(found.claims))
        schedules.append(found.schedules)
    show("The printed schedules", report.schedule_cells(pd.concat(schedules, ignore_index=True)))


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else None)
