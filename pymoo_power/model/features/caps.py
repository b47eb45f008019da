"""Caps on sums over units and periods."""

import numpy as np

from ...system.operation import Cap
from ...system.terms.caps import excess_over_caps, row_counts
from ..builder import Builder
from ..linear import NONE, SoftRows
from .terms import ESTIMATED, TermRows

CAP_WEIGHT = 1e-3  # an elastic solve blames a cap sooner than the balance
MARGIN = 1e-3  # a share of the cap


def add_sum_caps(builder: Builder, terms: TermRows, slack: float, keep_clear: bool) -> np.ndarray:
    """Add the rows of all caps, and return them. Each may be passed by `slack`.

    Fuel and emission are estimated from below. With `keep_clear`, the objective is to stay a margin below such caps.
    """
    model, system = builder.model, builder.system
    if not system.limits_on_sums:
        return np.empty(0, dtype=int)
    excess = excess_over_caps(system)
    rows, steepest = terms.add_constraint(excess, slack)
    if keep_clear:
        is_estimated = sum(excess.coefficients[field].sum(axis=1) for field in ESTIMATED) > 0
        size = np.where(excess.constant == 0, 1.0, np.abs(excess.constant))
        model.put(rows, (MARGIN * size, model.columns(0, 1, -1.0, where=is_estimated)))
    ends = np.cumsum(row_counts(system))
    for cap, own in zip(system.limits_on_sums, np.split(np.arange(len(rows)), ends[:-1]), strict=True):
        model.soft.append(_soft_rows(cap, rows[own], CAP_WEIGHT / max(steepest[own].max(), 1.0)))
    return rows


def _soft_rows(cap: Cap, rows: np.ndarray, weight: float) -> SoftRows:
    if cap.quantity == "online":
        by_period = np.concatenate([np.full(cap.periods.start, NONE), rows])[:, None]
        return SoftRows(by_period, [cap.name], "{amount} more units are online than the cap allows", weight=weight)
    message = f"the cap on {cap.quantity.replace('_', ' ')} in {cap.span} is passed by {{amount}}"
    return SoftRows(rows[:, None], [cap.name], message, weight=weight, by_period=False)
