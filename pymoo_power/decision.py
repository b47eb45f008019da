"""Choosing one point of a front."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from .system import InputError

with warnings.catch_warnings():  # pymoo's module imports a deprecated name of SciPy's
    warnings.simplefilter("ignore", DeprecationWarning)
    from pymoo.core.decision_making import DecisionMaking

__all__ = ["FuzzyCompromise"]

TIE = 1e-12  # scores this close differ by rounding alone


class FuzzyCompromise(DecisionMaking):
    """The best compromise of a front: the point with the largest sum of linear fuzzy memberships.

    A point's membership in an objective is 1 at the front's least value and 0 at its greatest, and 1 for all points if
    the objective is constant. `do(F)` gives the row of the best compromise: of tied rows the first, and of an empty
    front None.

    Args:
        weights: One for each objective, to scale its membership. None may be negative.

    Examples:
        >>> FuzzyCompromise().do([[1, 10], [2, 3], [9, 1]])
        1
    """

    def __init__(self, weights: Sequence[float] | np.ndarray | None = None) -> None:
        super().__init__()
        self.weights = None if weights is None else _numbers("weights", weights)
        if self.weights is not None and (self.weights.ndim != 1 or np.any(self.weights < 0) or not self.weights.any()):
            raise InputError(f"weights must be one number for each objective, none negative and not all 0: {weights!r}")

    def do(self, F: Any, *args: Any, **kwargs: Any) -> Any:
        return super().do(_front(F), *args, **kwargs)

    def scores(self, F: Any) -> np.ndarray:
        """Each point's normalised membership. They add up to 1."""
        F = _front(F)
        if not len(F):
            return np.empty(0)
        weights = np.ones(F.shape[1]) if self.weights is None else self.weights / self.weights.max()
        if len(weights) != F.shape[1]:
            raise InputError(f"there are {len(weights)} weights for {F.shape[1]} objectives")
        span = np.ptp(F, axis=0)
        sums = np.divide(F.max(axis=0) - F, span, out=np.ones(F.shape), where=span > 0) @ weights
        return sums / sums.sum()

    def _do(self, F: np.ndarray, *args: Any, **kwargs: Any) -> int:
        scores = self.scores(F)
        return int(np.argmax(scores >= scores.max() * (1 - TIE)))


def _front(F: Any) -> np.ndarray:
    if F is None:
        raise InputError("there is no front to choose from: the search found no feasible point")
    front = _numbers("the front", F)
    if front.ndim not in (1, 2):
        raise InputError(f"the front must be points by objectives, not of the shape {front.shape}")
    return np.atleast_2d(front) if front.size else np.empty((0, 0))


def _numbers(name: str, values: Any) -> np.ndarray:
    try:
        numbers = np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers: {error}") from None
    if not np.isfinite(numbers).all():
        raise InputError(f"{name} must hold finite numbers, not NaN or infinity")
    return numbers
