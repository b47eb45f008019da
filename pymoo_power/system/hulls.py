"""The geometry of weighted sums: the convex hull of a front, and what bounds at a few weights prove for all others.

The least weighted sum is concave in the weights. So a bound between weights is at least the mix of those around it.
Weights are rows that are not negative, and points are rows of objectives. Any number of objectives works.
"""

import numpy as np

NEAR_ZERO = 0.1  # an objective counts as that if its least value is below this share of its range over the front
SAME_POINT = 1e-8  # objectives that differ by a smaller share are the same, as far as the audit's tolerance can tell
FLAT = 1e-9  # the share by which two figures may differ from rounding alone


def ranges(points: np.ndarray) -> np.ndarray:
    """How far each objective varies. For one that does not, its size stands in."""
    span, size = np.ptp(points, axis=0), np.abs(points).max(axis=0)
    return np.where(span > FLAT * size, span, np.where(size > 0, size, 1.0))


def distinct_front(points: np.ndarray) -> np.ndarray:
    """The rows that no other beats, in the order of the objectives. A lead that is mere rounding counts for nothing."""
    order = np.lexsort(points.T[::-1])
    ordered, is_kept = points[order], np.ones(len(points), dtype=bool)
    rounding = SAME_POINT * np.abs(ordered).max(axis=0, where=np.isfinite(ordered), initial=0)
    is_as_good = np.ones((len(points), len(points)), dtype=bool)  # as the column, but for rounding
    for values, margin in zip(ordered.T, rounding, strict=True):
        is_as_good &= values[:, None] <= values + margin
    np.fill_diagonal(is_as_good, False)
    for row in np.flatnonzero(is_as_good.any(axis=0))[::-1]:
        is_kept[row] = not (is_as_good[:, row] & is_kept).any()
    return order[is_kept]


def facet_weights(points: np.ndarray) -> np.ndarray:
    """The weights at which the best point changes, and each objective alone. Between them the best sum is linear."""
    n, span = points.shape[1], ranges(points)
    scaled = (points - points.min(axis=0)) / span
    worse = (scaled[:, None] + 2 * np.eye(n)).reshape(-1, n)  # these close the hull without hiding any facet
    normals = -_facets(np.vstack([scaled, worse]))[:, :n]
    normals = np.maximum(normals[(normals > -FLAT).all(axis=1)], 0)
    shares = np.vstack([np.eye(n), normals / normals.sum(axis=1, keepdims=True)])
    return shares[np.unique(shares.round(9), axis=0, return_index=True)[1]] / span


def corners(weights: np.ndarray, values: np.ndarray, span: np.ndarray) -> np.ndarray:
    """The corners of the region in which every weighted sum is at least its value. `span` is each objective's range.

    Each objective alone must be among the weights. The least sum over the corners is then a bound for any weights.
    """
    n, totals = len(span), weights @ span
    shares, heights = weights * span / totals[:, None], values / totals
    at_ends = np.array([heights[shares[:, j] == 1].max() for j in range(n)])
    heights = heights - shares @ at_ends  # which is 0 for each objective alone
    below = np.column_stack([np.eye(n)[:, 1:], np.full(n, -1.0)])
    graph = np.column_stack([shares[:, 1:], np.maximum(heights, 0)])
    facets = _facets(np.vstack([graph, below]))
    roof = facets[facets[:, -2] > FLAT]
    return (at_ends - (roof[:, :-2] @ np.eye(n)[1:] + roof[:, -1:]) / roof[:, -2:-1]) * span


def distances(weights: np.ndarray, others: np.ndarray, points: np.ndarray) -> np.ndarray:
    """How far each row of weights lies from each other one: the most by which an objective's share in the sum differs.

    Shares are taken of the objectives' ranges over the `points`, and of their sizes. The first tell weights apart by
    where on the front they lead, and the second by what a gap is a share of.
    """
    found = np.zeros((len(weights), len(others)))
    for scale in (ranges(points), points.min(axis=0) + offsets(points)):
        here, there = (rows * scale / (rows @ scale)[:, None] for rows in (weights, others))
        found = np.maximum(found, np.abs(here[:, None] - there).max(axis=2))
    return found


def best_sums(points: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return (weights @ points.T).min(axis=1)


def offsets(points: np.ndarray) -> np.ndarray:
    """What is added to each objective before a gap is taken as a share: nothing, unless it is near zero or below."""
    least = points.min(axis=0)
    return (
        np.maximum(np.abs(least), NEAR_ZERO * ranges(points) * (np.abs(least) < np.ptp(points, axis=0) + FLAT)) - least
    )


def gaps(points: np.ndarray, lowest: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """For each of the weights, the share by which the best of the `points` lies above the best of the `lowest`."""
    best = best_sums(points, weights)
    return (best - best_sums(lowest, weights)) / (best + weights @ offsets(points))


def lower_hull(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The corners of the highest convex line below these points, whose `x` rises."""
    while True:
        slopes = np.diff(y) / np.diff(x)
        above = np.flatnonzero(np.diff(slopes) <= 0) + 1
        if not len(above):
            return np.column_stack([x, y])
        x, y = np.delete(x, above), np.delete(y, above)


def _facets(points: np.ndarray) -> np.ndarray:
    """The outward normal and the offset of each facet of the points' convex hull."""
    from scipy.spatial import ConvexHull  # slow to import, and one objective never needs it

    return ConvexHull(points, qhull_options="Qt Q12").equations
