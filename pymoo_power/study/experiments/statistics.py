"""Summaries and rank tests."""

from collections.abc import Mapping
from itertools import combinations
from math import comb

import numpy as np
import pandas as pd

SIGNIFICANT = 0.05
TIED_DIGITS = 10  # values that agree to this many digits tie in a rank test
TEST_COLUMNS = ["case", "measure", "first", "second", "p", "p_holm", "first_wins", "better"]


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
    rows = []
    for case, of_case in runs.groupby("case", sort=False):
        measure, groups = measures[case], dict(list(of_case.groupby("algorithm", sort=False)))
        pairs = list(combinations(groups, 2))
        results = [rank_test(groups[first], groups[second], measure) for first, second in pairs]
        corrected = holm(np.array([p for p, _ in results]))
        for (first, second), (p, wins), adjusted in zip(pairs, results, corrected, strict=True):
            better = (first if wins > 0.5 else second) if adjusted < SIGNIFICANT else None
            rows.append([case, measure, first, second, p, adjusted, wins, better])
    return pd.DataFrame(rows, columns=TEST_COLUMNS)


def rank_test(first: pd.DataFrame, second: pd.DataFrame, measure: str) -> tuple[float, float]:
    """The p-value of a two-sided Mann-Whitney test, and the share of pairs of runs that the first wins."""
    from scipy.stats import mannwhitneyu

    result = mannwhitneyu(losses(second, measure), losses(first, measure), alternative="two-sided")
    return float(np.nan_to_num(result.pvalue, nan=1.0)), result.statistic / (len(first) * len(second))


def can_be_significant(n_seeds: int, n_pairs: int) -> bool:
    """Whether an algorithm whose every run wins would pass the corrected test. Ties can lower p a little further."""
    return n_pairs * 2 / comb(2 * n_seeds, n_seeds) < SIGNIFICANT


def friedman_ranks(runs: pd.DataFrame, measures: Mapping[str, str]) -> pd.DataFrame:
    """Each algorithm's mean rank over the cases that all have run, by its median there, and Friedman's test of them."""
    from scipy.stats import friedmanchisquare

    groups = runs.groupby(["case", "algorithm"], sort=False)
    medians = {key: np.quantile(losses(group, measures[key[0]]) / 2, 0.5) for key, group in groups}  # no overflow
    by_case = {
        case: {name: value for (of, name), value in medians.items() if of == case} for case in runs["case"].unique()
    }
    ranks = pd.DataFrame(by_case, runs["algorithm"].unique()).dropna(axis=1).rank()
    can_test = len(ranks) >= 3 and ranks.shape[1] >= 2 and (ranks.nunique() > 1).any()
    p = friedmanchisquare(*ranks.to_numpy()).pvalue if can_test else np.nan
    table = pd.DataFrame({"algorithm": ranks.index, "mean_rank": ranks.mean(axis=1), "cases": ranks.shape[1], "p": p})
    return table.sort_values("mean_rank", kind="stable", ignore_index=True)


def holm(p: np.ndarray) -> np.ndarray:
    order, adjusted = np.argsort(p), np.empty(len(p))
    adjusted[order] = np.minimum(np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1)), 1)
    return adjusted


def losses(runs: pd.DataFrame, measure: str) -> np.ndarray:
    """Lower is better, and runs that are infeasible or failed share the last rank."""
    values = np.array([float(f"{value:.{TIED_DIGITS}g}") for value in runs[measure]])
    return np.where(runs["feasible"], -values if measure == "hypervolume" else values, np.finfo(float).max)
