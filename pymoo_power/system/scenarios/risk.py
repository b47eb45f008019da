"""The conditional value at risk (CVaR): the mean cost of the dearest scenarios that have probability 1 - alpha."""

from numbers import Real
from typing import Any

import numpy as np

from ..errors import InputError

CVAR = "cvar"
DEFAULT_ALPHA = 0.9


def checked_alpha(alpha: Any) -> float:
    if not isinstance(alpha, Real) or isinstance(alpha, bool) or not 0 <= float(alpha) < 1:
        raise InputError(f"alpha must be a share from 0 to below 1, such as 0.9 for the dearest 10 %, not {alpha!r}")
    return float(alpha)


def tail_weights(costs: np.ndarray, probability: np.ndarray, alpha: float) -> np.ndarray:
    """Each scenario's share in the CVaR. A scenario at the edge of the tail counts with the part that lies within."""
    dearest_first = np.argsort(-costs, kind="stable")
    covered = np.minimum(np.cumsum(probability[dearest_first]), 1 - alpha)
    weights = np.empty(len(costs))
    weights[dearest_first] = np.diff(covered, prepend=0.0)
    return weights / weights.sum()


def cvar(costs: np.ndarray, probability: np.ndarray, alpha: float) -> float:
    return float(tail_weights(costs, probability, alpha) @ costs)
