"""Which buses hang together, and which lines alone hold them so. Buses are numbers from 0."""

import numpy as np
from scipy import sparse


def islands(n_buses: int, from_bus: np.ndarray, to_bus: np.ndarray) -> np.ndarray:
    """The number of each bus's island."""
    from scipy.sparse.csgraph import connected_components  # slow to import, and most cases have no network

    return connected_components(_graph(n_buses, from_bus, to_bus), directed=False)[1].astype(int)


def bridges(n_buses: int, from_bus: np.ndarray, to_bus: np.ndarray) -> np.ndarray:
    """Whether the loss of each line would split its island.

    In a depth-first tree, every line joins a bus to one of its ancestors. So the lines that leave a subtree are
    counted by adding 1 at each line's lower end and -1 at its upper end. A bridge is the only line that does.
    """
    from scipy.sparse.csgraph import depth_first_order

    root = n_buses  # a further bus, above one bus of each island
    firsts = np.unique(islands(n_buses, from_bus, to_bus), return_index=True)[1]
    graph = _graph(n_buses + 1, np.append(from_bus, np.full(len(firsts), root)), np.append(to_bus, firsts))
    order, parent = depth_first_order(graph, root, directed=False)
    rank = np.argsort(order)
    lower = np.where(rank[from_bus] > rank[to_bus], from_bus, to_bus)
    upper = from_bus + to_bus - lower

    leaving = np.bincount(lower, minlength=n_buses + 1) - np.bincount(upper, minlength=n_buses + 1)
    for bus in order[:0:-1]:
        leaving[parent[bus]] += leaving[bus]
    return (parent[lower] == upper) & (leaving[lower] == 1)


def _graph(n_buses: int, from_bus: np.ndarray, to_bus: np.ndarray) -> sparse.csr_array:
    ends = from_bus.astype(np.int32), to_bus.astype(np.int32)
    return sparse.csr_array((np.ones(len(from_bus)), ends), shape=(n_buses, n_buses))
