"""Survival with several objectives: by rank, then by Euclidean distance."""

from collections.abc import Callable, Sequence

import moocore
import numpy as np
from pymoo.operators.survival.rank_and_crowding.metrics import calc_crowding_distance
from pymoo.util.misc import cdist
from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting

from ..indicators import CORNER
from ..kernels.methods.spacing import thin
from ..system import hulls
from .members import Members

LEAST_REGRET = 2e-5  # a front may lose a point that lowers no weighted sum by more than this share

Choice = Callable[[np.ndarray, int], np.ndarray]  # picks so many rows from a front's objectives


def fronts_of(members: Members) -> list[np.ndarray]:
    """Rows by non-dominated rank. Each infeasible one is a front of its own, after those that violate less."""
    feasible, infeasible = np.flatnonzero(members.cv <= 0), np.flatnonzero(members.cv > 0)
    fronts = [feasible[front] for front in NonDominatedSorting().do(members.F[feasible])]
    return fronts + list(infeasible[np.argsort(members.cv[infeasible], kind="stable"), None])


def distinct(members: Members) -> Members:
    """The first of each set with equal objectives and violation. Many vectors decode to one schedule."""
    _, first = np.unique(np.column_stack([members.F, members.cv]), axis=0, return_index=True)
    return members[np.sort(first)]


def survivors(members: Members, size: int, choose: Choice | None = None) -> Members:
    """Up to `size` members: whole fronts while they fit, then those of the next that `choose` picks."""
    rows, choose = [], choose or best_spaced
    for front in fronts_of(members):
        rows.append(front if len(front) <= size else front[choose(members.F[front], size)])
        size -= len(rows[-1])
        if size == 0:
            break
    return members[np.concatenate(rows)]


def best_spaced(F: np.ndarray, size: int) -> np.ndarray:
    """Marks `size` points, chosen by eq. 18 on objectives scaled to the front. Each objective's least is kept."""
    scaled = scaled_to_unit(F)
    ends, kept = np.zeros(len(F), dtype=bool), np.ones(len(F), dtype=bool)
    ends[F.argmin(axis=0)] = True
    thin(cdist(scaled, scaled), ends, len(F) - size, kept, np.empty((len(F), 2)))
    return kept


def least_crowded(F: np.ndarray, size: int) -> np.ndarray:
    """The rows of the `size` points with the largest crowding distance, as in NSGA-II."""
    return np.argsort(-calc_crowding_distance(scaled_to_unit(F)), kind="stable")[:size]


def scaled_to_unit(F: np.ndarray) -> np.ndarray:
    """Scale each column to run from 0 to 1. An infinite value counts as the nearest finite one."""
    finite = np.isfinite(F)
    low, high = F.min(axis=0, where=finite, initial=np.inf), F.max(axis=0, where=finite, initial=-np.inf)
    low, high = np.where(low < high, low, 0.0), np.where(low < high, high, 1.0)
    return (np.clip(F, low, high) - low) / (high - low)


def best_of_front(F: np.ndarray, size: int) -> np.ndarray:
    """The rows to keep of a sorted front: those that the weighted sums need, and then those with most hypervolume."""
    if len(F) <= size or F.shape[1] > 3 or not np.isfinite(F).all():
        return most_hypervolume(F, size)
    weights = hulls.facet_weights(F)
    sums = weights @ (F + hulls.offsets(F)).T
    regret, needed = sums / sums.min(axis=1, keepdims=True) - 1, list(np.unique(F.argmin(axis=0)))
    while len(needed) < size // 2 and (left := regret[:, needed].min(axis=1)).max() > LEAST_REGRET:
        needed.append(regret[left.argmax()].argmin())
    return most_hypervolume(F, size, needed)


def most_hypervolume(F: np.ndarray, size: int, needed: Sequence[int] = ()) -> np.ndarray:
    """The rows that are left of a sorted front, after dropping the one that adds the least hypervolume again and again.

    Each objective's least is kept, and the `needed` rows. Beyond three objectives spacing decides, which is quicker.
    """
    rows, scaled = np.arange(len(F)), scaled_to_unit(F)
    if F.shape[1] > 3 and len(F) > size:
        return rows[best_spaced(F, size)]
    must_stay = np.isin(rows, [*needed, *F.argmin(axis=0)])
    while len(rows) > size:
        if F.shape[1] == 2:
            steps = np.diff(scaled[rows], axis=0)
            adds = np.concatenate([[np.inf], -steps[1:, 0] * steps[:-1, 1], [np.inf]])
        else:
            adds = moocore.hv_contributions(scaled[rows], ref=np.full(3, CORNER))
        rows = np.delete(rows, np.argmin(np.where(must_stay[rows], np.inf, adds)))
    return rows
