"""The kinds of claim that the papers make, and how each is tested."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd
from scipy.stats import wilcoxon

from ..io import load_case
from ..study.experiments.statistics import SIGNIFICANT, rank_test
from ..system.display import figure
from ..verify import Report, audit
from .design import Finding, PrintedSchedule, Studies

REPRODUCED, NOT_REPRODUCED, NOT_TESTABLE = "reproduced", "not reproduced", "not testable"
CLOSE = 5e-4  # a printed cost is reached from this share above it
ROUNDING = 0.02  # MW by which a printed schedule may miss a rule, as papers round to 0.01
PRICED_ALIKE = 5e-6  # the share by which that rounding may move its cost
SCHEDULES = Path(__file__).parent / "schedules"

Sample = tuple[str, str]  # an experiment and an algorithm


@dataclass(frozen=True)
class Beats:
    """The runs of `first` rank before those of `second`, by a two-sided Mann-Whitney test."""

    text: str
    first: Sample
    second: Sample
    measure: str = "cost"

    def test(self, studies: Studies) -> Finding:
        first, second = runs_of(studies, self.first), runs_of(studies, self.second)
        p, wins = rank_test(first, second, self.measure)
        evidence = f"Mean {self.measure} {_mean(first, self.measure)} against {_mean(second, self.measure)}"
        return Finding(REPRODUCED if wins > 0.5 and p < SIGNIFICANT else NOT_REPRODUCED, evidence, p)


@dataclass(frozen=True)
class Reaches:
    """Our mean or best cost is at most 0.05 % above the printed one.

    A mean comes with Wilcoxon's signed-rank test of our runs against the printed value.
    """

    text: str
    sample: Sample
    printed: float
    statistic: str = "mean"

    def test(self, studies: Studies) -> Finding:
        runs = runs_of(studies, self.sample)
        costs = runs["cost"][runs["feasible"]]
        if costs.empty or (self.statistic == "mean" and len(costs) < len(runs)):
            return Finding(NOT_REPRODUCED, f"{len(costs)} of {len(runs)} runs are feasible")
        ours = costs.mean() if self.statistic == "mean" else costs.min()
        excess = ours / self.printed - 1
        p = float(wilcoxon(costs - self.printed).pvalue) if self.statistic == "mean" else None
        evidence = f"Our {self.statistic} is {figure(ours)} ({100 * excess:+.3f} %)"
        return Finding(REPRODUCED if excess <= CLOSE else NOT_REPRODUCED, evidence, p)


@dataclass(frozen=True)
class Holds:
    """A printed schedule keeps every rule, and costs what the paper says."""

    text: str
    schedule: PrintedSchedule

    def test(self, studies: Studies) -> Finding:
        report = audited(self.schedule)
        holds = report.feasible and abs(report.cost / self.schedule.cost - 1) <= PRICED_ALIKE
        return Finding(REPRODUCED if holds else NOT_REPRODUCED, f"It costs {figure(report.cost)}. {broken(report)}")


@dataclass(frozen=True)
class Untestable:
    text: str
    why: str

    def test(self, studies: Studies) -> Finding:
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
