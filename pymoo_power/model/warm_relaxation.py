"""The linear relaxation of a weighted sum, solved from the basis that nearby weights have left."""

from copy import copy
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from .highs import WarmLP
from .neighbourhood import Point
from .objective_model import WeightedModel


class Relaxed(NamedTuple):
    weights: np.ndarray
    bound: float
    point: Point  # its states run from 0 to 1
    basis: Any


def relax(form: WeightedModel, weights: np.ndarray, nearby: Relaxed | None, seconds: float) -> Relaxed | None:
    """Solve a copy of the model. None if there is no solution within the `seconds`."""
    model = copy(form.model)
    model.cost, model.constant = weights @ form.objectives, float(weights @ form.constants)
    if nearby is not None:
        model.hold(nearby.point.active_line_limits)
    programme = WarmLP(model)
    if nearby is not None:
        programme.basis = nearby.basis
    solution = programme.solve(perf_counter() + seconds)
    if solution.values is None:
        return None
    point = Point(solution.values[form.columns.on], solution.values[form.columns.power], model.held)
    return Relaxed(weights, solution.bound, point, programme.basis)
