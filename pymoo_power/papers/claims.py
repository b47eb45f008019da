"""The kinds of claim that the papers make, and how each is tested."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import t as student_t

from ..io import load_case
from ..problems import problem_for
from ..study import solve
from ..study.experiments.statistics import DEFAULT_TIE, SIGNIFICANT, rank_test, tie_in_practice
from ..system import PowerSystem
from ..system.display import figure
from ..verify import Report, audit, lower_bound
from .design import Finding, PrintedSchedule, Studies

REPRODUCED, NOT_REPRODUCED, NOT_TESTABLE = "reproduced", "not reproduced", "not testable"
NEARLY, UNDECIDED = "within 0.05 %", "undecided"
CLOSE = 5e-4  # the share above a printed cost that counts as nearly
OPTIMUM_EVALS, PROOF_SECONDS = 1500, 60.0
ROUNDING = 0.02  # MW by which a printed schedule may miss a rule, as papers round to 0.01
PRICED_ALIKE = 5e-6  # the share by which that rounding may move its cost
SCHEDULES = Path(__file__).parent / "schedules"

Sample = tuple[str, str]  # an experiment and an algorithm


@dataclass(frozen=True)
class Beats:
    """The runs of `first` rank before those of `second` by a two-sided Mann-Whitney test, and by more than a tie."""

    text: str
    first: Sample
    second: Sample
    measure: str = "cost"

    def test(self, studies: Studies, quick: bool = False) -> Finding:
        first, second = runs_of(studies, self.first), runs_of(studies, self.second)
        p, wins = rank_test(first, second, self.measure)
        evidence = f"Mean {self.measure} {_mean(first, self.measure)} against {_mean(second, self.measure)}"
        if quick:  # methods change places as they converge
            return Finding(UNDECIDED, evidence)
        if tie_in_practice(first, second, self.measure, DEFAULT_TIE):
            return Finding(NOT_REPRODUCED, f"{evidence}: a practical tie", p)
        if p >= SIGNIFICANT:
            return Finding(NOT_REPRODUCED, f"{evidence}: no significant difference", p)
        return Finding(REPRODUCED, evidence, p) if wins > 0.5 else Finding(NOT_REPRODUCED, f"{evidence}: a loss", p)


@dataclass(frozen=True)
class Reaches:
    """Our mean or best cost is as low as the printed one. A mean is judged by its 95 % confidence interval."""

    text: str
    sample: Sample
    printed: float
    statistic: str = "mean"

    def test(self, studies: Studies, quick: bool = False) -> Finding:
        runs = runs_of(studies, self.sample)
        costs = runs["cost"][runs["feasible"]]
        if costs.empty or (self.statistic == "mean" and len(costs) < len(runs)):
            finding = Finding(NOT_REPRODUCED, f"{len(costs)} of {len(runs)} runs are feasible")
        else:
            finding = self._of_mean(costs) if self.statistic == "mean" else self._of_best(costs.min())
        has_enough_work = not quick or (finding.verdict == REPRODUCED and self.statistic == "best")
        return finding if has_enough_work else Finding(UNDECIDED, finding.evidence)

    def _of_best(self, best: float) -> Finding:
        excess = best / self.printed - 1
        verdict = REPRODUCED if excess <= DEFAULT_TIE else NEARLY if excess <= CLOSE else NOT_REPRODUCED
        return Finding(verdict, f"Our best is {figure(best)} ({100 * excess:+.3f} %)")

    def _of_mean(self, costs: pd.Series) -> Finding:
        excess = costs / self.printed - 1
        margin = student_t.isf(SIGNIFICANT / 2, len(costs) - 1) * excess.sem()
        low, high = excess.mean() - margin, excess.mean() + margin
        evidence = f"Our mean is {figure(costs.mean())} ({100 * excess.mean():+.3f} %, "
        evidence += f"with 95 % confidence from {100 * low:+.3f} to {100 * high:+.3f} %)"
        if low > CLOSE:
            return Finding(NOT_REPRODUCED, evidence)
        is_worse = low > DEFAULT_TIE
        evidence += ", which is significantly worse" * int(is_worse)
        if high <= CLOSE:
            return Finding(NEARLY if is_worse else REPRODUCED, evidence)
        return Finding(UNDECIDED, f"{evidence}; whether it is within 0.05 % depends on the seeds")


@dataclass(frozen=True)
class Optimum:
    """The least value of one objective on a system, with our own repair and solver."""

    system: PowerSystem
    objective: str

    @cached_property
    def least(self) -> float:
        found = solve(self.system, objectives=self.objective, evals=OPTIMUM_EVALS).least
        return np.inf if found is None else found

    def is_proven_above(self, value: float) -> bool:
        if self.least <= value:
            return False
        problem = problem_for(self.system, objectives=self.objective)
        bound = lower_bound(problem, PROOF_SECONDS, gap=DEFAULT_TIE, enough=value + DEFAULT_TIE * abs(value)).value
        return bound is not None and bound > value


@dataclass(frozen=True)
class HasLowerOptimum:
    """A trend in the problem, and so of no method: the least value in `first` is proven below that in `second`."""

    text: str
    first: Optimum
    second: Optimum

    def test(self, studies: Studies, quick: bool = False) -> Finding:
        first, second, objective = self.first.least, self.second.least, self.first.objective
        evidence = f"Least {objective} {figure(first)} against {figure(second)}"
        if self.second.is_proven_above(first + DEFAULT_TIE * abs(first)):
            return Finding(REPRODUCED, f"{evidence}, and a lower bound proves the order")
        if self.first.is_proven_above(second - DEFAULT_TIE * abs(second)):
            return Finding(NOT_REPRODUCED, f"{evidence}, and a lower bound proves that it is no lower")
        return Finding(UNDECIDED, f"{evidence}, but no bound proves the order")


@dataclass(frozen=True)
class Holds:
    """A printed schedule keeps every rule, and costs what the paper says."""

    text: str
    schedule: PrintedSchedule

    def test(self, studies: Studies, quick: bool = False) -> Finding:
        report = audited(self.schedule)
        holds = report.feasible and abs(report.cost / self.schedule.cost - 1) <= PRICED_ALIKE
        return Finding(REPRODUCED if holds else NOT_REPRODUCED, f"It costs {figure(report.cost)}. {broken(report)}")


@dataclass(frozen=True)
class Untestable:
    text: str
    why: str

    def test(self, studies: Studies, quick: bool = False) -> Finding:
        return Finding(NOT_TESTABLE, self.why)


def runs_of(studies: Studies, sample: Sample) -> pd.DataFrame:
    experiment, algorithm = sample
    runs = studies[experiment].runs
    return runs[runs["algorithm"] == algorithm]


def audited(printed: PrintedSchedule) -> Report:
    table = pd.read_csv(SCHEDULES / f"{printed.case}_{printed.file}.csv")
    return audit(load_case(printed.case), table, ROUNDING)


def broken(report: Report) -> str:
    if report.feasible:
        return "Feasible"
    first, *others = report.violations
    return f"Breaks {first}" + (f", and {len(others)} more" if others else "")


def _mean(runs: pd.DataFrame, measure: str) -> str:
    values = runs[measure][runs["feasible"]]
    if values.empty:
        return "no feasible run"
    return figure(values.mean()) + (f" ({len(values)} of {len(runs)} feasible)" if len(values) < len(runs) else "")
