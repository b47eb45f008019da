"""The bundled cases: Memetic, the papers' methods for that kind of problem, and a stock algorithm.

A schedule that beats a best known value is kept in `records/`.
"""

from collections.abc import Iterator
from pathlib import Path

from common import CORES, FOR_FRONTS, above, money, study, table

from pymoo_power import audit, list_cases, load_case
from pymoo_power.io import load_schedule, save_schedule
from pymoo_power.study import Study

RECORDS = Path(__file__).parent / "records"
LONGER = {"island": 2, "multifuel640": 10}  # seconds
LEFT_OUT = [f"multifuel{units}" for units in (20, 40, 80, 160, 320)] + FOR_FRONTS
METHODS = {  # and their evaluations
    "unit_commitment": {"mhpso": 120_000, "gica": 20_000},
    "economic_dispatch": {"baats": 100_000, "gica": 100_000},
    "hydrothermal": {"mhde": 100_000},
}


def studies(case: str) -> Iterator[Study]:
    system = load_case(case)
    commits = system.problem == "unit_commitment"
    seconds = (5 if len(system.names) > 10 else 1) if commits else 3 if system.n_periods > 1 else 1
    seconds = LONGER.get(case, seconds)
    yield study(case, "memetic", time=seconds)
    for name, evals in METHODS[system.problem].items():
        yield study(case, name, evals=evals, jobs=CORES)
    yield study(case, "ga" if commits else "de", time=seconds, jobs=CORES)


def keep_record(case: str, found: Study) -> None:
    system, best, path = load_case(case), found.runs.loc[found.runs["cost"].idxmin()], RECORDS / f"{case}.csv"
    to_beat = audit(system, load_schedule(system, path)).cost if path.exists() else system.reference.cost
    if best.cost < to_beat - 0.01:
        RECORDS.mkdir(exist_ok=True)
        save_schedule(found.schedule(case, best.algorithm, best.seed), path)


def rows(case: str) -> Iterator[list[str]]:
    reference = load_case(case).reference
    known = f"{money(reference.cost)} ({reference.status})" if reference else "none"
    lead = [case, known]
    for found in studies(case):
        run = found.summary.iloc[0]
        gaps = [above(run[name], reference.cost) if reference else "" for name in ("mean", "worst")]
        yield [*lead, run.algorithm, money(run.best), money(run["mean"]), *gaps, f"{run.seconds:.1f}"]
        lead = [""] * 2
        if reference:
            keep_record(case, found)


if __name__ == "__main__":
    header = ["Case", "Reference", "Algorithm", "Best", "Mean", "Mean gap (%)", "Worst gap (%)", "Time (s)"]
    table(header, [row for case in list_cases() if case not in LEFT_OUT for row in rows(case)])
