"""A stored study, read back as tables."""

import os
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd

from ...algorithms.settings import share
from ...indicators import Scale
from ...io import load_case, load_schedule
from ...io.output import write_csv, write_text
from ...system import InputError, PowerSystem, ScenarioSchedule, Schedule, display
from ...system.errors import counted, listed
from ...system.schema import DECISIONS
from ...system.terms.batch import TOTALS
from ..reports import tables
from ..single.search import TRACE_COLUMNS
from . import across_cases, statistics
from .descriptions import FOREIGN
from .plan import RUN_TYPES, Key
from .references import FIXED
from .store import FIGURE_TYPES, TABLE_NAMES, Store, file_name

UNREPAIRED = (
    "{} ran on {} without the repaired genes that the others had, which can cost it much; "
    "a function gets them from F, X = f(X, return_x=True)"
)
OUTSIDE = "{} on {} ended beyond the corner of the scale, with no hypervolume; IGD+ still tells such fronts apart"


class Study:
    """The finished runs of a study, as `compare` returns them. Traces and schedules are read when they are asked for.

    Args:
        folder: That of a stored study, finished or not.
        tie: The share by which two means must differ for a winner to be named. By default, the study's own.
    """

    def __init__(self, folder: str | os.PathLike[str], *, tie: float | None = None) -> None:
        self._store = Store(Path(folder).absolute())
        self.tie: float = self._store.about.get("tie", 0.0) if tie is None else share("tie", tie)
        self._about: dict[str, Any] = self._store.about | {"tie": self.tie}
        self._systems: dict[str, PowerSystem] = {}
        self._scales: dict[str, Scale] = {}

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
        return statistics.rank_tests(self._ranked_runs, self._measures, self.tie)

    @cached_property
    def igd_plus_tests(self) -> pd.DataFrame:
        """Like `tests`, on the IGD+ of each case with several objectives."""
        measures = {case: "igd_plus" for case, measure in self._measures.items() if measure == "hypervolume"}
        return statistics.rank_tests(self.runs, measures, self.tie)

    def signs(self, against: str | None = None, igd_plus: bool = False) -> pd.DataFrame:
        """Cases by algorithms: "+" where the tests find one better than `against`, "-" where worse, and otherwise "=".

        Args:
            against: An algorithm's label. By default, the first.
            igd_plus: Whether to go by `igd_plus_tests`, and not by `tests`.
        """
        labels = list(self._about["algorithms"])
        if against is not None and against not in labels:
            raise InputError(f"the study has no algorithm {against!r}; it has {listed(labels, 12)}")
        return statistics.signs(self.igd_plus_tests if igd_plus else self.tests, against or labels[0])

    @cached_property
    def ranks(self) -> pd.DataFrame:
        """Each algorithm's `mean_rank` over the `cases`, and for three or more the `p` of Friedman's test."""
        return across_cases.friedman_ranks(self._ranked_runs, self._measures, self.tie)

    @cached_property
    def post_hoc(self) -> pd.DataFrame:
        """Nemenyi's test of each pair's difference in mean rank. It needs three algorithms and two cases."""
        return across_cases.nemenyi(self.ranks)

    @cached_property
    def cautions(self) -> list[str]:
        """What could mislead in the results, in words."""
        found = []
        for case, runs in self.runs.groupby("case", sort=False):
            keys = (Key(*key) for key in runs.drop_duplicates("algorithm")[list(Key._fields)].to_numpy())
            unrepaired = [key.algorithm for key in keys if self._store.record(key).get("ignored_repair")]
            if 0 < len(unrepaired) < runs["algorithm"].nunique():
                found.append(UNREPAIRED.format(listed(unrepaired), case))
            if n_outside := int((runs["hypervolume"] == 0).sum()):
                found.append(OUTSIDE.format(counted(n_outside, "run"), case))
        return found

    @cached_property
    def settings(self) -> pd.DataFrame:
        """A row for each `algorithm` and `setting`, with its `value`."""
        rows = [
            (label, name, value)
            for label, about in self._about["algorithms"].items()
            for name, value in ({"class": about["settings"]["class"]} | about.get("shown", about["settings"])).items()
        ]
        return pd.DataFrame(rows, columns=["algorithm", "setting", "value"], dtype=object)

    def best(self, case: str | None = None) -> pd.Series:
        """The row of `runs` with a case's best feasible result. A study of one case needs no `case`."""
        case = self._case(case)
        runs, measure = self.runs[self.runs["feasible"] & self.runs["case"].eq(case)], self._measures[case]
        if runs.empty:
            raise InputError(f"{case} has no feasible run")
        return runs.sort_values(measure, ascending=measure != "hypervolume", kind="stable").iloc[0]

    def best_dispatch(self, case: str | None = None) -> pd.DataFrame:
        """The output of each unit in that run, with each period's demand and cost."""
        return self.schedule(*self.best(case)[list(Key._fields)]).output_table()

    def plot(self, kind: str = "convergence", case: str | None = None, ax: Any = None) -> Any:
        """Draw one of the report's figures, and return the matplotlib Axes.

        Args:
            kind: "convergence", "spread", "fronts", "attainment" or "schedule" of a case; or "ranks", the critical-
                difference diagram across the cases.
            case: Its label, unless the study has only one.
            ax: The Axes to draw on. Without one, a new figure is made.
        """
        from ..reports.figures import figures_of, ranks_of

        if kind == "ranks":
            return ranks_of(self).draw(ax)
        case = self._case(case)
        figures = figures_of(self, case, self._about)
        if kind not in figures:
            raise InputError(f"{case} has the plots {', '.join(figures)}, and not {kind!r}")
        return figures[kind].draw(ax)

    def hypervolume_trace(self, case: str, algorithm: str, seed: int) -> pd.DataFrame:
        """`seconds`, `evaluations` and `hypervolume` in the course of a run with several objectives."""
        record = self._store.record(Key(case, algorithm, seed))
        if self._measures[case] != "hypervolume":
            raise InputError(f"{case} has one objective, so it has no hypervolume; see trace")
        at_the_end = [(record["seconds"], record["evaluations"], record["front"])] if record["front"] else []
        fronts, scale = record.get("fronts_so_far", [])[:-1] + at_the_end, self._scale(case)
        rows = [(seconds, count, scale.hypervolume(F) if F else None) for seconds, count, F in fronts]
        return pd.DataFrame(rows, columns=["seconds", "evaluations", "hypervolume"]).astype({"hypervolume": float})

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
        table.attrs |= {"objectives": tuple(table), "units": self._about["cases"][case].get("units", {})}
        return table

    def vectors(self, case: str, algorithm: str, seed: int) -> pd.DataFrame:
        """A run's best vector, or one for each point of its front, for a problem from outside this package."""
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
        if isinstance(schedule, ScenarioSchedule):
            schedule.alpha = self._about["cases"][case]["settings"]["alpha"]
        if system.programme is None:
            return schedule
        response = pd.read_csv(self._store.table_path(key, "_response"), dtype=str)
        programme = system.programme.decided(*([float(text) for text in response[name]] for name in DECISIONS))
        return schedule.on_system(system, programme=programme)

    def to_latex(self, table: str = "summary", case: str | None = None, *, against: str | None = None) -> str:
        """A `tabular` for the booktabs package.

        Args:
            table: "summary", "tests", "igd_plus_tests", "signs", "ranks", "post_hoc", "settings" or "best_dispatch".
            case: For the best dispatch, unless the study has only one.
            against: For the signs, as in `signs`.
        """
        if table == "signs":
            return tables.latex(tables.sign_cells(self.signs(against), self.summary))
        if table == "best_dispatch":
            return tables.latex(tables.dispatch_cells(self.best_dispatch(case)))
        if table not in tables.CELLS:
            raise InputError(f"table must be {', '.join(tables.CELLS)}, signs or best_dispatch, not {table!r}")
        return tables.latex(tables.CELLS[table](getattr(self, table)))

    def write_report(self, folder: str | os.PathLike[str], figures: str | Sequence[str] = ()) -> None:
        """Write the tables as CSV and LaTeX, and `report.html`.

        Args:
            folder: Where to.
            figures: Any of "svg", "pdf" and "png", to write each figure as such a file too, under `figures/`.
        """
        from ..reports.figures import write_case_figures, write_rank_figure
        from ..reports.report import report_html

        endings, texts = file_types(figures), {"report.html": report_html(self, self._about)}
        write_csv(self.runs, Path(folder, "runs.csv"))
        for table, name in TABLE_NAMES.items():
            rows = self.signs().reset_index(allow_duplicates=True) if table == "signs" else getattr(self, table)
            write_csv(rows, Path(folder, f"{name}.csv"))
            texts[f"{name}.tex"] = self.to_latex(table)
        write_rank_figure(self, Path(folder, "figures"), endings)
        for case in self.runs.loc[self.runs["feasible"], "case"].unique():
            write_case_figures(self, case, self._about, Path(folder, "figures", file_name(case)), endings)
            if self._about["cases"][case]["settings"]["problem"] != FOREIGN:
                dispatch, name = self.best_dispatch(case), f"best_dispatch/{file_name(case)}"
                write_csv(dispatch, Path(folder, f"{name}.csv"))
                texts[f"{name}.tex"] = tables.latex(tables.dispatch_cells(dispatch))
        for name, text in texts.items():
            write_text(text, Path(folder, name))

    def _case(self, case: str | None) -> str:
        cases = list(self._about["cases"])
        if case not in cases and (case is not None or len(cases) > 1):
            raise InputError(f"name one of the study's cases: {listed(cases, 12)}")
        return case or cases[0]

    def _scale(self, case: str) -> Scale:
        if case not in self._scales:
            about = self._about["cases"][case]
            fronts = [about["reference_front"]]
            of_runs = (self._store.record(key)["front"] for key in self._keys(case) if about.get("scale") != FIXED)
            n_objectives = len(about["settings"]["objectives"])
            self._scales[case] = Scale(chain(fronts, of_runs), n_objectives, covers_all="scale" in about)
        return self._scales[case]

    def _keys(self, case: str) -> list[Key]:
        return [key for key in self._store.keys if key.case == case and self._store.has(key)]

    @property
    def _ranked_runs(self) -> pd.DataFrame:
        """The runs. In a case that names no scale, fronts with no hypervolume tie, so that its tests keep their p."""
        names_its_scale = self.runs["case"].map(lambda case: "scale" in self._about["cases"][case]).astype(bool)
        return self.runs.assign(igd_plus=self.runs["igd_plus"].where(names_its_scale, 0.0))

    @property
    def _measures(self) -> dict[str, str]:
        objectives = {case: about["settings"]["objectives"] for case, about in self._about["cases"].items()}
        return {case: names[0] if len(names) == 1 else "hypervolume" for case, names in objectives.items()}

    def _rows(self, case: str) -> Iterator[dict[str, Any]]:
        """Yield a case's rows of `runs`. Records are read one at a time, and twice for fronts, to save memory."""
        about, measure = self._about["cases"][case], self._measures[case]
        for record in map(self._store.record, self._keys(case)):
            row = {name: record.get(name) for name in RUN_TYPES} | record.get("terms", {})
            if record["feasible"] and measure == "hypervolume":
                scale, front = self._scale(case), record["front"]
                row |= {"hypervolume": scale.hypervolume(front), "igd_plus": scale.igd_plus(front)}
            elif record["feasible"] and about["reference"]:
                row["gap"] = (row[measure] - about["reference"]) / abs(about["reference"])
            yield row

    def __repr__(self) -> str:
        sizes = " × ".join(f"{len(self._about[kind])} {kind}" for kind in ("cases", "algorithms", "seeds"))
        return f"<Study: {sizes}, {len(self.runs):,} runs finished>"

    def _repr_html_(self) -> str:
        parts = [display.table(tables.summary_cells(self.summary))]
        if len(self._about["cases"]) > 1 and len(self._about["algorithms"]) > 1:
            parts.append(display.table(tables.rank_cells(self.ranks), "Ranks across the cases"))
        return display.html(repr(self).strip("<>"), *parts)


def file_types(given: str | Sequence[str]) -> list[str]:
    endings = [str(ending).lower().lstrip(".") for ending in ([given] if isinstance(given, str) else given)]
    if not set(endings) <= set(FIGURE_TYPES):
        raise InputError(f"figures may be {', '.join(FIGURE_TYPES)}, not {given!r}")
    return endings
