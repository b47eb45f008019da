"""A stored study, read back as tables."""

import os
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from ..io import load_case, load_schedule
from ..io.output import whole_file, write_csv
from ..system import InputError, PowerSystem, Schedule
from ..system.batch import TOTALS
from ..system.schema import DECISIONS
from . import statistics, tables
from .plan import FOREIGN, RUN_TYPES, Key
from .search import TRACE_COLUMNS
from .store import Store


class Study:
    """The finished runs in a study's folder, as `compare` returns them. Traces and schedules are read on demand."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self._store = Store(Path(folder).absolute())
        self._about = self._store.about
        self._systems: dict[str, PowerSystem] = {}

    @cached_property
    def runs(self) -> pd.DataFrame:
        """A row for each finished run, with a column for each term. Of a front, the values are its compromise's."""
        rows = [row for case in self._about["cases"] for row in self._rows(case)]
        types = RUN_TYPES | {name: float for about in self._about["cases"].values() for name in about.get("terms", ())}
        return pd.DataFrame(rows, columns=list(types)).astype(types).infer_objects()

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each case and algorithm, on its `measure`: its one objective, or hypervolume."""
        return statistics.summarise(self.runs, self._measures)

    @cached_property
    def tests(self) -> pd.DataFrame:
        """A rank test for each case and pair of algorithms."""
        return statistics.rank_tests(self.runs, self._measures)

    def trace(self, case: str, algorithm: str, seed: int) -> pd.DataFrame:
        """`seconds`, `evaluations` and `best` (of the first objective) at each improvement, and at the end."""
        rows = self._store.record(Key(case, algorithm, seed))["trace"]
        return pd.DataFrame(rows, columns=TRACE_COLUMNS).astype({"seconds": float, "evaluations": int, "best": float})

    def front(self, case: str, algorithm: str, seed: int) -> pd.DataFrame:
        """The audited objectives of each point; no rows with one objective or no feasible result."""
        rows = self._store.record(Key(case, algorithm, seed))["front"]
        points = pd.RangeIndex(1, len(rows) + 1, name="point")
        names = self._about["cases"][case]["settings"]["objectives"]
        table = pd.DataFrame(rows, points, names if len(names) > 1 else list(TOTALS), dtype=float)
        table.attrs["objectives"] = tuple(table)
        return table

    def vectors(self, case: str, algorithm: str, seed: int) -> pd.DataFrame:
        """Of a problem from outside this package: the run's best vector, or one for each point of its front."""
        path = self._store.table_path(Key(case, algorithm, seed), "_x")
        if self._store.record(Key(case, algorithm, seed))["error"] or not path.exists():
            raise InputError("that run has no vectors: it failed, or is of a scheduling problem and has a schedule")
        return pd.read_csv(path)

    def schedule(self, case: str, algorithm: str, seed: int) -> Schedule:
        """The schedule that a run's row stands for. Functions are not stored, so it has no terms."""
        key = Key(case, algorithm, seed)
        if error := self._store.record(key)["error"]:
            raise InputError(f"that run failed and has no schedule: {error}")
        if self._about["cases"][case]["settings"]["problem"] == FOREIGN:
            raise InputError(f"{case} is no scheduling problem, so it has vectors and no schedule")
        if case not in self._systems:
            self._systems[case] = load_case(self._store.case_path(case))
        system = self._systems[case]
        schedule = load_schedule(system, self._store.table_path(key), decimal=".")
        if system.programme is None:
            return schedule
        response = pd.read_csv(self._store.table_path(key, "_response"), dtype=str)
        programme = system.programme.decided(*([float(text) for text in response[name]] for name in DECISIONS))
        return schedule.on_system(system, programme=programme)

    def to_latex(self, table: str = "summary") -> str:
        """The table "summary" or "tests", for the booktabs package."""
        if table not in ("summary", "tests"):
            raise InputError(f"table must be summary or tests, not {table!r}")
        return tables.latex(tables.summary_cells(self.summary) if table == "summary" else tables.test_cells(self.tests))

    def write_report(self, folder: str | os.PathLike[str]) -> None:
        """Write the three tables as CSV, two of them as LaTeX, and `report.html`."""
        from .report import report_html

        for name in ("runs", "summary", "tests"):
            write_csv(getattr(self, name), Path(folder, f"{name}.csv"))
        texts = {f"{name}.tex": self.to_latex(name) for name in ("summary", "tests")}
        for name, text in (texts | {"report.html": report_html(self, self._about)}).items():
            with whole_file(Path(folder, name)) as temporary:
                temporary.write_text(text, encoding="utf-8", errors="backslashreplace")

    @property
    def _measures(self) -> dict[str, str]:
        objectives = {case: about["settings"]["objectives"] for case, about in self._about["cases"].items()}
        return {case: names[0] if len(names) == 1 else "hypervolume" for case, names in objectives.items()}

    def _rows(self, case: str) -> Iterator[dict[str, Any]]:
        """Records are read one at a time, and twice for fronts, so that none has to stay in memory."""
        keys = [key for key in self._store.keys if key.case == case and self._store.has(key)]
        about, measure = self._about["cases"][case], self._measures[case]
        if measure == "hypervolume":
            fronts = (self._store.record(key)["front"] if key else about["reference_front"] for key in [None, *keys])
            scale = statistics.Scale(fronts, len(about["settings"]["objectives"]))
        for record in map(self._store.record, keys):
            row = {name: record.get(name) for name in RUN_TYPES} | record.get("terms", {})
            if record["feasible"] and measure == "hypervolume":
                row |= scale.indicators(record["front"])
            elif record["feasible"] and about["reference"]:
                row["gap"] = (row[measure] - about["reference"]) / abs(about["reference"])
            yield row

    def __repr__(self) -> str:
        sizes = " × ".join(f"{len(self._about[kind])} {kind}" for kind in ("cases", "algorithms", "seeds"))
        return f"<Study: {sizes}, {len(self.runs):,} runs finished>"
