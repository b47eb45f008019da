"""Summaries of a study's runs, and rank tests within each case."""

from collections.abc import Mapping
from itertools import combinations
from math import comb

import numpy as np
import pandas as pd

SIGNIFICANT = 0.05
DEFAULT_TIE = 1e-5  # means that differ by no more than this share tie in practice
TIED_DIGITS = 10  # values that agree to this many digits tie in a rank test
INDICATORS = ("hypervolume", "igd_plus")  # they are shares of a scale already
LAST = np.finfo(float).max  # the loss of a run that is infeasible or failed
TEST_COLUMNS = ["case", "measure", "first", "second", "p", "p_holm", "first_wins", "better", "practical_tie"]
BETTER, EQUAL, WORSE = "+", "=", "-"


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


def rank_tests(runs: pd.DataFrame, measures: Mapping[str, str], tie: float = 0.0) -> pd.DataFrame:
    """Two-sided Mann-Whitney tests of every pair of algorithms, with Holm's correction within each of these cases."""
    rows = []
    for case, of_case in runs[runs["case"].isin(measures)].groupby("case", sort=False):
        measure, groups = measures[case], dict(list(of_case.groupby("algorithm", sort=False)))
        pairs = list(combinations(groups, 2))
        results = [rank_test(groups[first], groups[second], measure) for first, second in pairs]
        corrected = holm(np.array([p for p, _ in results]))
        for (first, second), (p, wins), adjusted in zip(pairs, results, corrected, strict=True):
            is_tie = tie_in_practice(groups[first], groups[second], measure, tie)
            better = (first if wins > 0.5 else second) if adjusted < SIGNIFICANT and not is_tie else None
            rows.append([case, measure, first, second, p, adjusted, wins, better, is_tie])
    return pd.DataFrame(rows, columns=TEST_COLUMNS)


def rank_test(first: pd.DataFrame, second: pd.DataFrame, measure: str) -> tuple[float, float]:
    """The p-value of a two-sided Mann-Whitney test, and the share of pairs of runs that the first wins."""
    from scipy.stats import mannwhitneyu

    result = mannwhitneyu(losses(second, measure), losses(first, measure), alternative="two-sided")
    return float(np.nan_to_num(result.pvalue, nan=1.0)), result.statistic / (len(first) * len(second))


def tie_in_practice(first: pd.DataFrame, second: pd.DataFrame, measure: str, tie: float) -> bool:
    """Whether as large a share of each one's runs is feasible, and the means of those are too near to matter."""
    if first["feasible"].mean() != second["feasible"].mean() or not first["feasible"].any():
        return False
    one, other = (losses(runs[runs["feasible"]], measure).mean() for runs in (first, second))
    return are_near(one, other, measure, tie)


def are_near(one: float, other: float, measure: str, tie: float) -> bool:
    """Whether two values differ by less than the share `tie`: of the smaller, or for an indicator of its scale."""
    size = 1.0 if measure in INDICATORS else min(abs(one), abs(other))
    return bool(abs(one - other) < tie * size)


def can_be_significant(n_seeds: int, n_pairs: int) -> bool:
    """Whether an algorithm whose every run wins would pass the corrected test. Ties can lower p a little further."""
    return n_pairs * 2 / comb(2 * n_seeds, n_seeds) < SIGNIFICANT


def signs(tests: pd.DataFrame, control: str) -> pd.DataFrame:
    """Cases by algorithms: whether each is better than the `control`, worse, or not told apart from it."""
    table: dict[str, dict[str, str]] = {}
    for test in tests[(tests["first"] == control) | (tests["second"] == control)].itertuples():
        other = test.second if test.first == control else test.first
        table.setdefault(test.case, {})[other] = {other: BETTER, control: WORSE}.get(test.better, EQUAL)
    return pd.DataFrame.from_dict(table, orient="index").rename_axis("case")


def holm(p: np.ndarray) -> np.ndarray:
    order, adjusted = np.argsort(p), np.empty(len(p))
    adjusted[order] = np.minimum(np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1)), 1)
    return adjusted


def losses(runs: pd.DataFrame, measure: str) -> np.ndarray:
    """Each run's measure, turned so that lower is better.

    Fronts with no hypervolume are told apart by their IGD+. Runs that are infeasible or failed share the last rank.
    """
    values = runs[measure].to_numpy(float)
    if measure == "hypervolume":
        values = np.where(values > 0, -values, runs.get("igd_plus", 0.0))
    return np.where(runs["feasible"], [float(f"{value:.{TIED_DIGITS}g}") for value in values], LAST)
