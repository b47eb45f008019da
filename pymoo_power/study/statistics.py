"""Indicators, summaries and rank tests."""

from collections.abc import Iterable, Mapping
from itertools import combinations
from typing import Any

import moocore
import numpy as np
import pandas as pd

CORNER = 1.1  # the hypervolume's reference point, in scaled objectives
SIGNIFICANT = 0.05
TIED_DIGITS = 10  # values that agree to this many digits tie in a rank test
TEST_COLUMNS = ["case", "measure", "first", "second", "p", "p_holm", "first_wins", "better"]


class Scale:
    """One scale for every front of a case: 0 to 1 across the best points that any of them has."""

    def __init__(self, fronts: Iterable[Any], n_objectives: int = 2) -> None:
        pool = np.empty((0, n_objectives))
        for front in fronts:
            if front is not None and len(front):
                pool = moocore.filter_dominated(np.vstack([pool, front]))
        self.ideal = pool.min(axis=0) if len(pool) else np.zeros(n_objectives)
        span = np.ptp(pool, axis=0) if len(pool) else np.ones(n_objectives)
        size = np.where(self.ideal != 0, np.abs(self.ideal), 1.0)
        self.span = np.where(span > 1e-9 * size, span, size)  # with no trade-off, shares of the best value
        self.pool = (pool - self.ideal) / self.span

    def indicators(self, front: Any) -> dict[str, float]:
        F = (np.array(front) - self.ideal) / self.span
        return {
            "hypervolume": float(moocore.hypervolume(F, ref=np.full(F.shape[1], CORNER))),
            "igd_plus": float(moocore.igd_plus(F, ref=self.pool)),
        }


def summarise(runs: pd.DataFrame, measures: Mapping[str, str]) -> pd.DataFrame:
    """A row for each case and algorithm. Counts and effort cover every run; the rest, the feasible ones."""
    rows = []
    for (case, algorithm), group in runs.groupby(["case", "algorithm"], sort=False):
        good, n_failed, measure = group[group["feasible"]], int(group["error"].notna().sum()), measures[case]
        values = good[measure]
        best, worst = (values.max(), values.min()) if measure == "hypervolume" else (values.min(), values.max())
        rows.append(
            [case, algorithm, measure, len(group), len(good), len(group) - len(good) - n_failed, n_failed]
            + [best, values.mean(), values.median(), worst, values.std(), good["gap"].mean(), good["igd_plus"].mean()]
            + [group[column].astype(float).mean() for column in ("seconds", "evaluations", "local_moves")]
        )
    columns = "case algorithm measure runs feasible infeasible failed best mean median worst deviation gap igd_plus"
    return pd.DataFrame(rows, columns=[*columns.split(), "seconds", "evaluations", "local_moves"])


def rank_tests(runs: pd.DataFrame, measures: Mapping[str, str]) -> pd.DataFrame:
    """Two-sided Mann-Whitney tests of every pair of algorithms, with Holm's correction within each case."""
    from scipy.stats import mannwhitneyu

    rows = []
    for case, of_case in runs.groupby("case", sort=False):
        measure = measures[case]
        ranked = {name: losses(group, measure) for name, group in of_case.groupby("algorithm", sort=False)}
        pairs = list(combinations(ranked, 2))
        results = [mannwhitneyu(ranked[second], ranked[first], alternative="two-sided") for first, second in pairs]
        p = np.nan_to_num([result.pvalue for result in results], nan=1.0)
        for (first, second), result, raw, adjusted in zip(pairs, results, p, holm(p), strict=True):
            wins = result.statistic / (len(ranked[first]) * len(ranked[second]))
            better = (first if wins > 0.5 else second) if adjusted < SIGNIFICANT else None
            rows.append([case, measure, first, second, raw, adjusted, wins, better])
    return pd.DataFrame(rows, columns=TEST_COLUMNS)


def holm(p: np.ndarray) -> np.ndarray:
    order, adjusted = np.argsort(p), np.empty(len(p))
    adjusted[order] = np.minimum(np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1)), 1)
    return adjusted


def losses(runs: pd.DataFrame, measure: str) -> np.ndarray:
    """Lower is better, and runs that are infeasible or failed share the last rank."""
    values = np.array([float(f"{value:.{TIED_DIGITS}g}") for value in runs[measure]])
    return np.where(runs["feasible"], -values if measure == "hypervolume" else values, np.finfo(float).max)
