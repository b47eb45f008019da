"""Ranks across the cases, with Friedman's test and Nemenyi's after it, as Demšar (2006) recommends."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np
import pandas as pd

from .statistics import SIGNIFICANT, are_near, losses

POST_HOC_COLUMNS = ["first", "second", "rank_difference", "critical_difference", "p", "better"]


def friedman_ranks(runs: pd.DataFrame, measures: Mapping[str, str], tie: float = 0.0) -> pd.DataFrame:
    """Each algorithm's mean rank over the cases that all have run, by its median there, and Friedman's test of them."""
    from scipy.stats import friedmanchisquare

    by_case = {case: _medians(of_case, measures[case], tie) for case, of_case in runs.groupby("case", sort=False)}
    ranks = pd.DataFrame(by_case, runs["algorithm"].unique()).dropna(axis=1).rank()
    can_test = len(ranks) >= 3 and ranks.shape[1] >= 2 and (ranks.nunique() > 1).any()
    p = friedmanchisquare(*ranks.to_numpy()).pvalue if can_test else np.nan
    table = pd.DataFrame({"algorithm": ranks.index, "mean_rank": ranks.mean(axis=1), "cases": ranks.shape[1], "p": p})
    return table.sort_values("mean_rank", kind="stable", ignore_index=True)


def _medians(runs: pd.DataFrame, measure: str, tie: float) -> dict[str, float]:
    """Each algorithm's median loss in one case. One that ties in practice with a better one gets that one's."""
    groups = runs.groupby("algorithm", sort=False)
    medians = {name: 2 * np.median(losses(group, measure) / 2) for name, group in groups}  # halves can't overflow
    order = sorted(medians, key=medians.__getitem__)
    for better, name in zip(order, order[1:], strict=False):
        if are_near(medians[better], medians[name], measure, tie):
            medians[name] = medians[better]
    return medians


def nemenyi(ranks: pd.DataFrame) -> pd.DataFrame:
    """Test each pair's difference in mean rank. A winner is named only if Friedman's test finds any difference."""
    from scipy.stats import studentized_range

    n_algorithms, n_cases = len(ranks), ranks["cases"].max()
    if n_algorithms < 3 or n_cases < 2:
        return pd.DataFrame(columns=POST_HOC_COLUMNS)
    error = np.sqrt(n_algorithms * (n_algorithms + 1) / (12 * n_cases))
    spread = studentized_range(n_algorithms, np.inf)
    critical, any_differ = error * spread.isf(SIGNIFICANT), ranks["p"].iloc[0] < SIGNIFICANT
    rows = []
    for first, second in combinations(ranks.itertuples(), 2):
        difference = second.mean_rank - first.mean_rank
        better = first.algorithm if any_differ and difference > critical else None
        rows.append([first.algorithm, second.algorithm, difference, critical, spread.sf(difference / error), better])
    return pd.DataFrame(rows, columns=POST_HOC_COLUMNS)
