"""Set the terms' prices and the objectives' scales, which decoding follows. It is done once for a problem."""

import numpy as np

from .base import Engine
from .terms.cells import START

FIRST_MULTIPLIER = 0.02  # as a share of `typical_multipliers`
GROWTH, MOST_ROUNDS = 1.5, 20  # of the multiplier of a constraint that is still broken


def calibrate(engine: Engine) -> None:
    """Set the prices and scales of an engine that has no fallback yet. Its lowest vector decodes to a merit order."""
    if not engine.goals.separable:
        _, plan, work, _ = engine.decode_to_arrays(engine.xl)
        engine.set_prices(engine.goals.pricing_at(plan.on.T, work.power), engine.multipliers)
    if engine.weights.n_genes:
        scale_objectives(engine)
    if engine.goals.n_rows:
        _price_constraints(engine)


def typical_multipliers(engine: Engine, x: np.ndarray) -> np.ndarray:
    """Estimate a multiplier for each row of the constraints: one at which it weighs as much as the objective there."""
    _, plan, work, _ = engine.decode_to_arrays(x)
    cells, model = engine.goals.cells, engine.pricing.constraints
    assert model is not None
    gross = abs(model.matrix) @ np.abs(
        cells.features(np.ones(cells.shape), np.maximum(work.power, cells.low), model.n_knots, own_curves=True)
    )
    row, _, coefficients = model.entries()
    gross += np.bincount(row, np.abs(coefficients[:, START:]).max(axis=1, initial=0), len(gross))
    share = np.bincount(row, minlength=len(gross)) / plan.on.size  # of the schedule, that the row looks at
    objective = abs(engine.score(x[None]).F[0, 0]) or 1.0
    return objective * np.divide(share, gross, out=np.ones(len(gross)), where=gross > 0)


def scale_objectives(engine: Engine) -> None:
    """Scale the weights, so that even ones lie near the middle of the front."""
    weights = engine.weights
    if engine.goals.names == ("cost", "emission") and not engine.goals.costs and engine.system.units.names:
        weights.scale[1] = engine.supply_model.emission_price * (engine.system.by_period.fuel_price.mean() or 1.0)
        return
    X = np.tile(engine.xl, (len(engine.goals.names), 1))
    X[:, engine.genes["weight"]] = weights.genes_for(np.eye(len(engine.goals.names)))
    weights.scale_to(engine.score(X).F)


def _price_constraints(engine: Engine) -> None:
    """Raise the multipliers until the merit order keeps the constraints, or else take those that came closest."""
    first, tried = FIRST_MULTIPLIER * typical_multipliers(engine, engine.xl), []
    for _ in range(MOST_ROUNDS):
        scored, multipliers = engine.score(engine.xl[None]), engine.multipliers
        tried.append((scored.violation[0], multipliers))
        broken = scored.G[0, 1:] > 0
        if not broken.any():
            return
        engine.set_prices(engine.pricing, np.where(broken, np.maximum(GROWTH * multipliers, first), multipliers))
    engine.set_prices(engine.pricing, min(tried, key=lambda outcome: outcome[0])[1])
