"""What every decoder does: read a member's genes, report its score, and write the repaired genes back.

A decoder repairs a share of a population in place. Genes that can't be made feasible stay as they were.
Repaired genes decode to themselves.
"""

import numpy as np

from ..jit import small, step
from ..layout import Batch, Fleet, Plan, Workspace
from ..rates import clip
from .horizon import score

ILLEGAL_ROW = 1.0  # the MW that a broken time or fixed state counts as


@small
def take_load(batch: Batch, member: int, plan: Plan, work: Workspace) -> None:
    """Copy in a member's demand and reserve, and the outputs that are already decided."""
    row, first = min(member, len(batch.demand) - 1), len(plan.on) - batch.scheduled.shape[2]
    for t in range(len(work.demand)):
        work.demand[t], work.reserve[t] = batch.demand[row, t], batch.reserve[row, t]
        for i in range(first, len(plan.on)):
            plan.low[i, t] = plan.high[i, t] = plan.max_output_plus_reserve[i, t] = work.power[t, i] = batch.scheduled[
                member, t, i - first
            ]


@step
def read_outputs(fleet: Fleet, plan: Plan, genes: np.ndarray, n_outputs: int, work: Workspace) -> None:
    for t in range(len(work.demand)):
        for i in range(len(plan.low)):  # hydro columns too, so that nothing is left of the row before
            gene = genes[t * n_outputs + i] if i < n_outputs else 0.0
            work.power[t, i] = clip(gene, plan.low[i, t], plan.high[i, t])


@step
def write_outputs(plan: Plan, genes: np.ndarray, n_outputs: int, work: Workspace) -> None:
    for t in range(len(work.demand)):
        for i in range(n_outputs):
            if plan.on[i, t]:
                genes[t * n_outputs + i] = work.power[t, i]


@small
def report(fleet: Fleet, plan: Plan, work: Workspace, batch: Batch, member: int, starts: float, left: float) -> None:
    """Write a member's score. `starts` is its start-up cost, and `left` the violation that the repair has left."""
    if starts == np.inf:  # some unit's rules leave it no legal row
        starts, left = 0.0, left + ILLEGAL_ROW
    fuel, emission = score(fleet, plan, work)
    scores = batch.scores[member]
    scores.cost, scores.emission, scores.violation = fuel + starts, emission, left
    for t in range(len(work.demand) if len(batch.power) else 0):
        for i in range(len(plan.on)):
            batch.on[member, t, i], batch.power[member, t, i] = plan.on[i, t], work.power[t, i]


@small
def read_commitment(fleet: Fleet, genes: np.ndarray, plan: Plan) -> None:
    for t in range(plan.on.shape[1]):
        for i in range(fleet.n_thermal):
            plan.on[i, t] = genes[t * fleet.n_thermal + i] >= 0.5


@small
def write_commitment(fleet: Fleet, genes: np.ndarray, plan: Plan) -> None:
    """A gene that changes sides keeps its distance from the threshold."""
    for t in range(plan.on.shape[1]):
        for i in range(fleet.n_thermal):
            gene = genes[t * fleet.n_thermal + i]
            mirrored = 1.0 - gene if gene != 0.5 else 0.499
            genes[t * fleet.n_thermal + i] = gene if (gene >= 0.5) == (plan.on[i, t] != 0) else mirrored
