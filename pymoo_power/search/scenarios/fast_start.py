"""Commit the fast-start units in each scenario by itself, around the units that all share."""

import numpy as np

from ...engine.scenarios.engine import Decoded, ScenarioEngine
from ...engine.traits import switchable_units
from ..commitment.run import CommitmentRun
from ..methods.commitment_annealing import first_temperature
from ..task import Task
from .net_loads import one_outcome

MOVES_PER_CELL, FEWEST_MOVES = 15, 500


def recommit_fast_units(
    engine: ScenarioEngine, on: np.ndarray, before: Decoded, task: Task, rng: np.random.Generator
) -> np.ndarray:
    """Anneal each scenario's fast-start units, from their states and the stores' outputs `before`."""
    is_fast = engine.system.units.fast_start
    if not is_fast.any():
        return on
    on, temperature = on.copy(), first_temperature(task.heat)
    for scenario, own, outcome in zip(engine.scenarios, engine.columns, before.outcomes, strict=True):
        states = np.where(is_fast, before.on[:, own], on[:, own])
        x = outcome.scored.genes[0].copy()
        x[len(x) - engine.weights.n_genes :] = engine.dispatch_weights(task.x)
        movable = switchable_units(scenario.engine.fleet)
        own_task = Task(x, (0, len(on)), task.heat, 1.0, int(rng.integers(2**63)), task.clock)
        run = CommitmentRun(scenario.engine, movable[is_fast[movable]], own_task, outcomes=one_outcome(len(on)))
        run.commit(states.T, outcome.power)
        run.anneal(max(MOVES_PER_CELL * is_fast.sum() * len(on), FEWEST_MOVES), temperature)
        on[:, own] = run.on.T
        task.moves += own_task.moves
    return on
