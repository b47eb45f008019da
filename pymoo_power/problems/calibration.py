"""Set what decoding follows, once, when a problem is built: the terms' prices, and the objectives' scales."""

from typing import Any

import numpy as np

from .cells import START

FIRST_MULTIPLIER = 0.02  # as a share of `typical_multipliers`
GROWTH, MOST_ROUNDS = 1.5, 20  # of the multiplier of a constraint that is still broken


def calibrate(problem: Any) -> None:
    """`problem` is a SchedulingProblem without an anchor yet. Its lowest vector decodes to a merit order."""
    if not problem.goals.separable:
        _, plan, work, _ = problem.unfold(problem.xl)
        problem.follow(problem.goals.pricing_at(plan.on.T, work.power), problem.multipliers)
    if problem.weights.n_genes:
        _scale_objectives(problem)
    if problem.goals.n_rows:
        _price_constraints(problem)


def typical_multipliers(problem: Any, x: np.ndarray) -> np.ndarray:
    """For each row of the constraints, the price at which it would weigh as much as the objective does in its cells."""
    _, plan, work, _ = problem.unfold(x)
    cells, model = problem.goals.cells, problem.pricing.constraints
    gross = abs(model.matrix) @ np.abs(
        cells.features(np.ones(cells.shape), np.maximum(work.power, cells.low), model.n_knots, own_curves=True)
    )
    row, _, coefficients = model.entries()
    gross += np.bincount(row, np.abs(coefficients[:, START:]).max(axis=1, initial=0), len(gross))
    share = np.bincount(row, minlength=len(gross)) / plan.on.size  # of the schedule, that the row looks at
    objective = abs(problem.score(x[None]).F[0, 0]) or 1.0
    return objective * np.divide(share, gross, out=np.ones(len(gross)), where=gross > 0)


def _scale_objectives(problem: Any) -> None:
    weights = problem.weights
    if problem.objectives == ("cost", "emission") and not problem.goals.costs:
        weights.scale[1] = problem.supply_model.emission_price * (problem.system.by_period.fuel_price.mean() or 1.0)
        return
    X = np.tile(problem.xl, (problem.n_obj, 1))
    X[:, problem.genes["weight"]] = weights.genes_for(np.eye(problem.n_obj))
    weights.scale_to(problem.score(X).F)


def _price_constraints(problem: Any) -> None:
    """Raise the multipliers until the merit order keeps the constraints, or else take those that came closest."""
    first, tried = FIRST_MULTIPLIER * typical_multipliers(problem, problem.xl), []
    for _ in range(MOST_ROUNDS):
        scored, multipliers = problem.score(problem.xl[None]), problem.multipliers
        tried.append((scored.violation[0], multipliers))
        broken = scored.G[0, 1:] > 0
        if not broken.any():
            return
        problem.follow(problem.pricing, np.where(broken, np.maximum(GROWTH * multipliers, first), multipliers))
    problem.follow(problem.pricing, min(tried, key=lambda outcome: outcome[0])[1])
