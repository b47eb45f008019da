"""BA/ATS's recruits and its tabu list."""

import math
from typing import NamedTuple

import numpy as np

from ..jit import kernel, small, step
from ..rng import below, uniform

REDRAWS = 8  # after which a recruit flies to a tabu point all the same


class TabuList(NamedTuple):
    """The latest entries, as hashes of grid cells.

    Entries are numbered from 0 and kept in a ring. Those of one bucket are chained from new to old,
    so a walk ends at the first that has been overwritten and nothing needs deleting.
    """

    origin: np.ndarray  # of the grid, for each variable
    density: np.ndarray  # cells per unit of each variable
    keys: np.ndarray
    older: np.ndarray
    newest: np.ndarray  # by bucket
    entered: np.ndarray  # one number

    @classmethod
    def empty(cls, size: int, low: np.ndarray, cell: np.ndarray) -> "TabuList":
        density = np.divide(1.0, cell, out=np.zeros(len(cell)), where=cell > 0)
        older, newest = np.full(size, -1, np.int64), np.full(2 * size + 1, -1, np.int64)
        return cls(low.copy(), density, np.zeros(size, np.int64), older, newest, np.zeros(1, np.int64))


class Patches(NamedTuple):
    """The selected sites, and how recruits search around them."""

    sites: np.ndarray
    radius: np.ndarray  # by site, as a share of each variable's range
    low: np.ndarray
    high: np.ndarray
    n_moved: int  # the most variables that a recruit changes
    two_sided: bool


@step
def _key(tabu: TabuList, x: np.ndarray) -> np.int64:
    bits = np.uint64(0)
    for j in range(len(x)):
        cell = np.int64(math.floor((x[j] - tabu.origin[j]) * tabu.density[j] + 0.5))
        bits = (bits + np.uint64(cell) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
        bits ^= bits >> np.uint64(29)
    return np.int64(bits >> np.uint64(1))


@small
def _is_listed(tabu: TabuList, key: np.int64) -> bool:
    size, entry = len(tabu.keys), tabu.newest[key % len(tabu.newest)]
    while entry >= max(tabu.entered[0] - size, 0):
        if tabu.keys[entry % size] == key:
            return True
        entry = tabu.older[entry % size]
    return False


@kernel
def enter(tabu: TabuList, X: np.ndarray, found: np.ndarray) -> None:
    """Add each row to the list, unless it is `found` there already."""
    for i in range(len(X)):
        key = _key(tabu, X[i])
        found[i] = _is_listed(tabu, key)
        if not found[i] and len(tabu.keys):
            slot, bucket = tabu.entered[0] % len(tabu.keys), key % len(tabu.newest)
            tabu.keys[slot], tabu.older[slot], tabu.newest[bucket] = key, tabu.newest[bucket], tabu.entered[0]
            tabu.entered[0] += 1


@step
def _fly(patches: Patches, site: int, x: np.ndarray, state: np.ndarray) -> None:
    home = patches.sites[site]
    for j in range(len(x)):
        x[j] = home[j]
    for _ in range(1 + below(state, patches.n_moved)):
        j = below(state, len(x))
        low, high = patches.low[j], patches.high[j]
        reach = patches.radius[site] * (high - low)
        if patches.two_sided:  # eq. 11
            x[j] = min(max(home[j] + (2.0 * uniform(state) - 1.0) * reach, low), high)
        else:  # eq. 6: a value only rises, and is drawn anew when it passes its maximum
            x[j] = home[j] + uniform(state) * reach
            if x[j] > high:
                x[j] = low + uniform(state) * (high - low)


@kernel
def send_recruits(patches: Patches, tabu: TabuList, homes: np.ndarray, X: np.ndarray, state: np.ndarray) -> None:
    """Fill row i of X with a point near site `homes[i]` that is not tabu."""
    for i in range(len(homes)):
        for _ in range(REDRAWS):
            _fly(patches, homes[i], X[i], state)
            if not (len(tabu.keys) and _is_listed(tabu, _key(tabu, X[i]))):
                break
