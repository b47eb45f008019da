"""Thinning a front by Euclidean distance."""

import math

import numpy as np

from ..jit import kernel, small


@small
def _two_nearest(distances: np.ndarray, kept: np.ndarray, i: int, nearest: np.ndarray) -> None:
    first = second = math.inf
    for j in range(len(kept)):
        if kept[j] and j != i and distances[i, j] < second:
            first, second = min(first, distances[i, j]), max(first, distances[i, j])
    nearest[i, 0], nearest[i, 1] = first, second


@kernel
def thin(distances: np.ndarray, ends: np.ndarray, n_dropped: int, kept: np.ndarray, nearest: np.ndarray) -> None:
    """Drop, one at a time, the point nearest to another; of a pair, that with the nearer second neighbour.

    Points marked in `ends` go last. `kept` starts all true, and `nearest` is scratch space, points by 2.
    """
    for i in range(len(kept)):
        _two_nearest(distances, kept, i, nearest)
    for _ in range(n_dropped):
        worst = -1
        for i in range(len(kept)):
            if kept[i] and (
                worst < 0
                or (ends[i], nearest[i, 0], nearest[i, 1]) < (ends[worst], nearest[worst, 0], nearest[worst, 1])
            ):
                worst = i
        kept[worst] = False
        for i in range(len(kept)):
            if kept[i] and distances[i, worst] <= nearest[i, 1]:
                _two_nearest(distances, kept, i, nearest)
