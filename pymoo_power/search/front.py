"""What the search knows of a front, and where that is least sure.

Each search counts as if it had found the optimum to within a doubt, which shrinks as its weights are searched again.
That gives a supposed bound for the whole front, and the next search goes where the front lies farthest above it.
Nothing here is proven, and nothing depends on the clock.
"""

import numpy as np

from ..engine.weights import Weights
from ..system import hulls

DOUBT = 2e-3  # of one search, as a share of its weighted sum
NEAR = 0.06  # searches whose shares of the objectives differ by less count partly as repeats of each other
FURTHER_CANDIDATES = 30  # weights halfway between two that have been searched
MOST_REMEMBERED = 150  # of the latest searches
MOST_OBJECTIVES = 4  # beyond which hulls take too long, and weights are drawn at random


class Front:
    """The members' objectives, and the weights and the caps that have been searched.

    Attributes:
        points: The members' objectives; None while no member is feasible.
    """

    def __init__(self, weights: Weights) -> None:
        self.weights, n_objectives = weights, len(weights.scale)
        self.points: np.ndarray | None = None
        self._searched, self._caps = np.empty((0, n_objectives)), np.empty(0)
        self._bounded, self._bounds = np.empty((0, n_objectives)), np.empty(0)
        self._F, self._violation = np.empty((0, n_objectives)), np.empty(0)

    def follow(self, F: np.ndarray, violation: np.ndarray) -> None:
        """Take note of the present members."""
        self._F, self._violation = F, violation
        self.points = F if violation.max() <= 0 and np.isfinite(F).all() else None

    def note_bound(self, weights: np.ndarray, value: float) -> None:
        """Take note of a relaxation's bound on this weighted sum. Where it is far below the front, doubt is greater."""
        self._bounded, self._bounds = np.vstack([self._bounded, weights]), np.append(self._bounds, value)

    def next_start(self, members: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Choose the weights for one more search, and return them in a copy of the member that is best for them."""
        factors = self._least_sure_weights(rng)
        self._searched = np.vstack([self._searched, factors])
        return self.weights.with_factors(members[np.lexsort((self._F @ factors, self._violation))[0]], factors)

    def last_weights_are_new(self) -> bool:
        """Whether no earlier search had nearly the weights of the last."""
        if self.points is None or len(self._searched) < 2:
            return True
        return bool(hulls.distances(self._searched[-1:], self._searched[:-1], self.points).min() > NEAR / 3)

    def next_cap(self, least_doubt: float) -> np.ndarray | None:
        """Choose a limit on the second of two objectives, under which the first is in more doubt than this share.

        That finds the dents, which no weights reach, and the steep end, at which weights hardly see the first.
        """
        if self.points is None or len(self._searched) < 2:
            return None
        first, second = self.points[np.argsort(self.points[:, 1])].T
        levels = np.concatenate([second, (second[1:] + second[:-1]) / 2, self._caps])
        best = first[np.maximum(np.searchsorted(second, levels, side="right") - 1, 0)]
        weights = hulls.facet_weights(self.points)
        weights = weights[weights[:, 0] > 0]
        sums = hulls.best_sums(self.points, weights) - DOUBT / 10 * self._sizes(weights)
        supposed = ((sums - levels[:, None] * weights[:, 1]) / weights[:, 0]).max(axis=1)
        is_cap = np.arange(len(levels)) >= len(levels) - len(self._caps)
        under_a_cap = is_cap & (levels >= levels[:, None])
        supposed = np.maximum(supposed, np.where(under_a_cap, best, -np.inf).max(axis=1))
        doubt = (best - supposed) / (best + hulls.offsets(self.points)[0])
        doubt[len(second) :] /= 2  # a hole misleads less than a point that is too dear
        if doubt.max() <= least_doubt:
            return None
        self._caps = np.append(self._caps, levels[doubt.argmax()])
        return np.array([np.inf, self._caps[-1] + hulls.SAME_POINT / 10 * np.abs(second).max()])

    def _least_sure_weights(self, rng: np.random.Generator) -> np.ndarray:
        """Choose the weights at which a search may gain most. Each objective alone comes first."""
        n_objectives, scale = len(self.weights.scale), self.weights.scale
        if len(self._searched) < n_objectives:
            return np.eye(n_objectives)[len(self._searched)]
        if self.points is None or n_objectives > MOST_OBJECTIVES:
            return rng.dirichlet(np.ones(n_objectives)) * scale
        searched = np.vstack([self._searched[:n_objectives], self._searched[n_objectives:][-MOST_REMEMBERED:]])
        candidates, span = hulls.facet_weights(self.points), hulls.ranges(self.points)
        shares = searched * span / (searched @ span)[:, None]
        between = (shares[rng.integers(len(shares), size=(2, FURTHER_CANDIDATES))].mean(axis=0)) / span
        candidates = np.vstack([candidates, between])  # the members may show too little of the front to go by
        supposed = hulls.corners(searched, hulls.best_sums(self.points, searched), span)
        unexplored = hulls.gaps(self.points, supposed, candidates)
        return candidates[np.argmax(unexplored + self._doubt(candidates))]

    def _doubt(self, candidates: np.ndarray) -> np.ndarray:
        """The share that one more search might gain at each of these weights."""
        assert self.points is not None
        doubt = np.full(len(candidates), DOUBT)
        if len(self._bounds):
            gaps = (hulls.best_sums(self.points, self._bounded) - self._bounds) / self._sizes(self._bounded)
            closeness = 1 / (hulls.distances(candidates, self._bounded, self.points) + 1e-3) ** 2
            doubt = np.maximum(closeness @ gaps / closeness.sum(axis=1), DOUBT / 10)
        repeats = np.exp(-hulls.distances(candidates, self._searched, self.points) / NEAR).sum(axis=1)
        return doubt / (1 + repeats)

    def _sizes(self, weights: np.ndarray) -> np.ndarray:
        assert self.points is not None
        return hulls.best_sums(self.points + hulls.offsets(self.points), weights)
