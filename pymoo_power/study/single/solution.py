"""What one run has found."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
from pymoo.core.result import Result

from ...algorithms import Memetic
from ...algorithms.settings import positive
from ...system import InputError, Schedule, display
from ...system.errors import counted
from ...verify import Bound, FrontBound, Report
from . import trade_offs
from .judging import Point, objective_names

Snapshot = tuple[float, int, list[list[float]]]  # seconds, evaluations, and the feasible front by then


@dataclass(frozen=True, repr=False)
class Solution:
    """What `solve` returns. It is true if the audit finds its schedule feasible, and shows itself in a notebook.

    Attributes:
        problem: The pymoo Problem that was solved.
        schedule: The best `Schedule`; with several objectives, the best compromise. If none is feasible, the nearest.
        report: The audit of that schedule.
        bound: A `Bound` on the first objective, if one was asked for or the algorithm has proved one.
        front_proof: With several objectives, a `FrontBound`, likewise. `front_bound` and `front_gap` show it.
        res: pymoo's own Result. A rolling run has none.
        trace: `seconds`, `evaluations` and the `best` of the first objective, at each improvement and at the end.
        seconds: The time of the search, without compiling.
        evaluations: The vectors that were evaluated.
        local_moves: The moves of local search, which are not counted as evaluations; None without any.
        interrupted: Whether Ctrl-C ended the search.
        whole: After `replan`, the whole horizon: the plan as far as it was carried out, and then `schedule`. It is for
            totals and plots, since a trip may break a unit's own rules.
    """

    problem: Any
    schedule: Any  # of a problem from outside this package, its vector
    report: Report
    points: list[Point]  # of a front, in the order of the objectives
    trace: pd.DataFrame
    seconds: float
    evaluations: int
    local_moves: int | None
    interrupted: bool = False
    bound: Bound | None = None
    res: Result | None = None
    snapshots: list[Snapshot] = field(default_factory=list)
    front_proof: FrontBound | None = None
    whole: Schedule | None = None

    def __bool__(self) -> bool:
        return self.report.feasible

    @property
    def objectives(self) -> tuple[str, ...]:
        """Their names."""
        return objective_names(self.problem)

    @property
    def cost(self) -> float | None:
        """The audited cost of `schedule`, or None if that is not feasible."""
        return self.report.cost if self.report.feasible else None

    @property
    def emission(self) -> float | None:
        """Its emission, or None if it is not feasible or there is no emission data."""
        return self.report.emission if self.report.feasible else None

    @property
    def least(self) -> float | None:
        """The least feasible value of the first objective."""
        best = self.points[0][1] if self.points else self.report
        return best.value(self.objectives[0]) if self.report.feasible else None

    @property
    def gap(self) -> float | None:
        """The largest share of `least` that a better schedule could save, if there is a bound: 0.001 is 0.1 %."""
        return None if self.bound is None or self.least is None else self.bound.gap(self.least)

    @property
    def front(self) -> pd.DataFrame | None:
        """With several objectives, their audited values at each point of the front. Otherwise None."""
        if not self.points:
            return None
        rows = [list(map(report.value, self.objectives)) for _, report in self.points]
        table = pd.DataFrame(rows, pd.RangeIndex(1, len(rows) + 1, name="point"), list(self.objectives))
        table.attrs |= {"objectives": self.objectives, "units": self._own_units}
        return table

    @property
    def front_bound(self) -> pd.DataFrame | None:
        """A column of weights for each objective, and `value`: no schedule's weighted sum is below it. Or None."""
        proof = self.front_proof
        return None if proof is None or not len(proof.values) else proof.to_frame()

    @property
    def front_gap(self) -> float | None:
        """Over all weights, the largest share by which the front's best sum may exceed the optimum. None if unproven.

        An objective that is near zero or below it is first shifted, as the overview then says.
        """
        return None if self.front_proof is None or not self.points else self.front_proof.gap(self.front)

    def best_within(self, time: float | None = None, **limits: float) -> Schedule:
        """The audited schedule that is best in the first objective, with others within limits.

        It need not be a point of the front: the commitments near the limits are mixed, and dispatched under them.

        Args:
            time: Seconds for that. By default a fixed amount of work is done, always to the same result.
            **limits: By the objectives' names, such as `emission=350_000`.

        Raises:
            SearchFailedError: If no schedule within the limits is found.
        """
        seconds = None if time is None else positive("time", time)
        return trade_offs.best_within(self.problem, self.schedules, self._needed_front(), limits, seconds)

    def abatement(self) -> pd.DataFrame:
        """The steps of the front's convex hull, by their numbers in `front`.

        `price` is what the step to a point adds to the first objective for each unit of the second that it saves. From
        that price up to the next, the point is the best. `gap` is the proven gap at that price, or NaN.
        """
        return trade_offs.abatement(self._needed_front(), self.front_proof)

    def _needed_front(self) -> pd.DataFrame:
        if (front := self.front) is None:
            advice = 'solve with objectives=("cost", "emission")' if self else "no feasible schedule was found"
            raise InputError(f"there is no front; {advice}")
        return front

    @property
    def schedules(self) -> list[Schedule]:
        """The schedule of each row of `front`, or else just `schedule`."""
        return [schedule for schedule, _ in self.points] or [self.schedule]

    @property
    def methods(self) -> pd.DataFrame | None:
        """The calls, moves, seconds and improvements of each of `Memetic`'s search methods; None without any."""
        algorithm = None if self.res is None else self.res.algorithm
        return algorithm.methods if isinstance(algorithm, Memetic) else None

    def over_front(self, table: Callable[[Schedule], Any]) -> pd.DataFrame:
        """One table for each point's schedule, such as its `to_frame`, stacked behind a column `point`."""
        tables = {point: table(schedule) for point, schedule in enumerate(self.schedules, 1)}
        return pd.concat(tables, names=["point"]).reset_index("point").reset_index(drop=True)

    def plot(self, kind: str | None = None, ax: Any = None, **options: Any) -> Any:
        """Draw the front, or with one objective the schedule. Returns the matplotlib Axes.

        Args:
            kind: "front", "abatement", "convergence", or any kind that `Schedule.plot` takes.
            ax: The Axes to draw on. Without one, a new figure is made.
            **options: For the function of `pymoo_power.plotting` that draws it.
        """
        plotting, kind = display.plotting(), kind or ("front" if self.points else "schedule")
        label = "Result" if self.res is None else type(self.res.algorithm).__name__
        label = options.pop("label", label)
        if kind == "front":
            return plotting.plot_front({label: self._needed_front()}, ax, **{"bound": self.front_proof} | options)
        if kind == "abatement":
            return plotting.plot_abatement(self.abatement(), ax, **options)
        if kind != "convergence":
            return self.schedule.plot(kind, ax, **options)
        usual = {"x": "evaluations" if self.local_moves is None else "seconds", "reference": "best"}
        usual["objective"] = "hypervolume" if self.points else self.objectives[0]
        return plotting.plot_convergence({label: self}, ax, **usual | options)

    def overview(self) -> list[tuple[str, str]]:
        """The result in a few lines, each with its heading."""
        facts = self.report.overview()
        if self.points:
            facts.insert(0, ("Front", f"{counted(len(self.points), 'point')}; the best compromise follows"))
        if self.bound is not None:
            facts.append(("Bound", f"{self.bound}{self._gap_in_words()}"))
        if self.points:
            facts.append(("Front gap", self.front_gap_in_words))
        return [*facts, ("Search", self.work)]

    @property
    def front_gap_in_words(self) -> str:
        """What is proven of the whole front, or why nothing is."""
        if self.front_proof is None:
            return "not proven; ask for a bound"
        is_narrowed = self.front_gap is not None and getattr(self.problem, "holds_shedding", False)
        return self.front_proof.describe(self.front) + "; that is among the schedules that shed no more" * is_narrowed

    def _gap_in_words(self) -> str:
        """Name the point that the gap belongs to, since on a front that is not the compromise."""
        if self.gap is None or self.least is None:
            return ""
        whose = f" of the point with the least {self.objectives[0]} ({display.figure(self.least)})"
        return f"; gap{whose if self.points else ''} {100 * self.gap:.4f} %"

    @property
    def work(self) -> str:
        """The effort of the search, in words."""
        parts = [f"{self.seconds:,.2f} s", counted(self.evaluations, "evaluation")]
        parts += [] if self.local_moves is None else [counted(self.local_moves, "local-search move")]
        return ", ".join(parts) + "; interrupted, so this is the best so far" * self.interrupted

    @property
    def _own_units(self) -> dict[str, str]:
        return self.schedule.system.own_units if isinstance(self.schedule, Schedule) else {}

    def __repr__(self) -> str:
        return "\n".join(display.lines(self.overview()))

    def _repr_html_(self) -> str:
        front = [] if self.front is None else [display.table(self.front.reset_index(), "The front")]
        output = (
            [display.table(self.schedule.output_table(), "Output (MW)")] if isinstance(self.schedule, Schedule) else []
        )
        return display.html("Solution", display.facts(self.overview()), *(front or output))
