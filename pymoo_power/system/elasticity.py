"""How demand answers prices.

In period t, demand changes by the share  self(t) s(t) + sum over j of cross(t, j) hours(j) s(j),  where s is the share
by which the price has risen. The sum runs over the periods of other bands in the same day. So a cross elasticity is
that of one hour against another, and the effect depends neither on the length of periods nor on the number of days.
"""

import numpy as np
import pandas as pd
from scipy import sparse

from .schema import TIME_TOLERANCE

DAY = 24.0  # hours


def by_period(table: pd.DataFrame, bands: np.ndarray, hours: np.ndarray) -> sparse.csr_array:
    """E(t, j), periods by periods, from the table of bands by bands and each period's band."""
    table = table.set_index("band")
    band = table.index.get_indexer(bands)
    by_band = table[list(table.index)].to_numpy()
    cross = by_band * (1 - np.eye(len(by_band)))

    t, j, shared_hours = _pairs_in_one_day(hours)
    size = (len(hours), len(hours))
    every = np.arange(len(hours))
    own_part = sparse.csr_array((by_band[band, band], (every, every)), size)
    cross_part = sparse.csr_array((cross[band[t], band[j]] * shared_hours, (t, j)), size)
    return own_part + cross_part


def _pairs_in_one_day(hours: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each period t with every period j of its day, and the hours of j that lie in that day.

    Days are counted from the start of the horizon. A last day that is cut short reaches back to be whole.
    """
    end = np.cumsum(hours)
    start = end - hours
    day_start = np.floor((start + hours / 2) / DAY) * DAY
    day_start = np.minimum(day_start, max(end[-1] - DAY, 0.0))
    first = np.searchsorted(end, day_start + TIME_TOLERANCE)
    last = np.searchsorted(start, day_start + DAY - TIME_TOLERANCE)

    counts = last - first
    t = np.repeat(np.arange(len(hours)), counts)
    j = first[t] + np.arange(len(t)) - np.repeat(np.cumsum(counts) - counts, counts)
    return t, j, np.minimum(end[j], day_start[t] + DAY) - np.maximum(start[j], day_start[t])


def energy_moved(matrix: sparse.csr_array, responding_energy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """If one period's price doubled: the MWh given up in it, and the MWh that other periods would take on."""
    given_up = -matrix.diagonal() * responding_energy
    return given_up, responding_energy @ matrix + given_up
