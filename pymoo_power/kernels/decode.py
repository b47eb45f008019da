"""Decoders: each repairs a share of a population's genes in place and scores it.

Genes that can't be made feasible stay as they were. Repaired genes decode to themselves.
"""

import math
from typing import NamedTuple

import numpy as np

from .commitment import STRICT, commit_for_reserve, drop_surplus, meet_minimum_times, mend
from .horizon import CHEAPEST_FIRST, all_starts, dispatch, leave_room_for_reserve, open_bounds, score, violation
from .jit import kernel, plain, small, spliced, step
from .layout import SLACK, Batch, Dispatch, Fleet, Plan, Supplies, Supply
from .ledger import Ledger, open_books, unmet
from .merit import dispatch_by_merit
from .rates import clip, loss, shortfall, supply_of
from .runs import set_envelopes

FEEDBACK_ROUNDS = 6


class Recipe(NamedTuple):
    """How commitment genes are decoded."""

    n_outputs: int  # output genes in each period
    method: int  # of dispatch
    try_genes: bool  # also repair the output genes, and keep that dispatch if it is better
    reserve: bool
    minimum_times: bool
    drop_passes: int
    dispatch: bool  # without it only the steps above run, and nothing is scored


@small
def take_load(batch: Batch, member: int, work: Dispatch) -> None:
    row = min(member, len(batch.demand) - 1)
    for t in range(len(work.demand)):
        work.demand[t], work.reserve[t] = batch.demand[row, t], batch.reserve[row, t]


@step
def read_outputs(fleet: Fleet, plan: Plan, genes: np.ndarray, n_outputs: int, work: Dispatch) -> None:
    for t in range(len(work.demand)):
        for i in range(len(plan.low)):  # hydro columns too, so that nothing is left of the row before
            gene = genes[t * n_outputs + i] if i < n_outputs else 0.0
            work.power[t, i] = clip(gene, plan.low[i, t], plan.high[i, t])


@step
def write_outputs(plan: Plan, genes: np.ndarray, n_outputs: int, work: Dispatch) -> None:
    for t in range(len(work.demand)):
        for i in range(n_outputs):
            if plan.on[i, t]:
                genes[t * n_outputs + i] = work.power[t, i]


@small
def report(fleet: Fleet, plan: Plan, work: Dispatch, scores: np.ndarray, starts: float, left: float) -> None:
    fuel, emission = score(fleet, plan, work)
    scores[0], scores[1], scores[2] = fuel + starts, emission, left


@kernel
def decode_dispatch(
    fleet: Fleet, supplies: Supplies, plan: Plan, work: Dispatch, batch: Batch, n_outputs: int, first: int, last: int
) -> None:
    set_envelopes(fleet, plan)
    starts = all_starts(fleet, plan)
    for member in range(first, last):
        take_load(batch, member, work)
        read_outputs(fleet, plan, batch.genes[member], n_outputs, work)
        left = dispatch(fleet, supply_of(supplies, member), plan, work, plain(CHEAPEST_FIRST))
        report(fleet, plan, work, batch.scores[member], starts, left)
        if left == 0.0:
            write_outputs(plan, batch.genes[member], n_outputs, work)


@step
def _is_feasible_as_given(fleet: Fleet, plan: Plan, work: Dispatch, outputs: np.ndarray, n_outputs: int) -> bool:
    if all_starts(fleet, plan) == math.inf:
        return False
    set_envelopes(fleet, plan)
    read_outputs(fleet, plan, outputs, n_outputs, work)
    return violation(fleet, plan, work) == 0.0


@step
def _set_targets(fleet: Fleet, work: Dispatch, ledger: Ledger) -> None:
    """Losses are guessed from all units sharing demand by size; dispatch corrects the guess."""
    capacity = 1e-9
    for i in range(fleet.n_thermal):
        capacity += fleet.units[i].p_max
    for t in range(len(work.demand)):
        period = ledger.periods[t]
        period.demand = work.demand[t]
        if len(fleet.losses):
            for i in range(fleet.n_thermal):
                work.power[t, i] = fleet.units[i].p_max * min(work.demand[t] / capacity, 1.0)
            period.demand += loss(fleet, work.power[t])
        period.reserve, period.penalty = work.reserve[t], STRICT
        period.need, period.room = period.demand + period.reserve, period.demand


@spliced
def _dispatch_plan(
    fleet: Fleet, supply: Supply, plan: Plan, work: Dispatch, outputs: np.ndarray, recipe: Recipe
) -> float:
    best_left, best_value, left = math.inf, math.inf, math.inf
    for attempt in range(3 if recipe.try_genes else 1):  # a third attempt restores the first if it was better
        read_outputs(fleet, plan, outputs, recipe.n_outputs, work)
        left = dispatch(fleet, supply, plan, work, CHEAPEST_FIRST if attempt == 1 else recipe.method)
        if recipe.try_genes and attempt < 2:
            cost, emission = score(fleet, plan, work)
            value = supply.fuel * cost + supply.emission * emission
            if attempt == 1 and (left < best_left or (left == best_left and value <= best_value)):
                break
            best_left, best_value = left, value
    return left


@spliced
def _commit(fleet: Fleet, supply: Supply, plan: Plan, work: Dispatch, ledger: Ledger, recipe: Recipe) -> None:
    _set_targets(fleet, work, ledger)
    if recipe.reserve:
        commit_for_reserve(fleet, plan, ledger.periods)
    if recipe.minimum_times:
        meet_minimum_times(fleet, plan)
    set_envelopes(fleet, plan)
    open_books(fleet, supply, plan, ledger)
    if recipe.dispatch:
        mend(fleet, supply, plan, ledger)
    drop_surplus(fleet, supply, plan, ledger, recipe.drop_passes)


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


@kernel
def decode_commitment(
    fleet: Fleet,
    supplies: Supplies,
    plan: Plan,
    work: Dispatch,
    ledger: Ledger,
    batch: Batch,
    recipe: Recipe,
    first: int,
    last: int,
) -> None:
    """For genes that are the commitment alone: each period is dispatched exactly, on its own."""
    for member in range(first, last):
        supply, left = supply_of(supplies, member), 0.0
        take_load(batch, member, work)
        read_commitment(fleet, batch.genes[member], plan)
        _commit(fleet, supply, plan, work, ledger, recipe)
        if recipe.dispatch:
            for t in range(len(work.demand)):
                open_bounds(fleet, plan, work, t)
                leave_room_for_reserve(fleet, plan, work, t)
                dispatch_by_merit(fleet, supply, work, t, work.demand[t], 2 * ledger.periods[t].level)
                gap = abs(shortfall(fleet, work.power[t], work.demand[t]))
                left += max(unmet(ledger.periods[t], 0.0, 0.0, 0.0), gap if gap > SLACK else 0.0)
            report(fleet, plan, work, batch.scores[member], all_starts(fleet, plan), left)
        if left == 0.0:
            write_commitment(fleet, batch.genes[member], plan)


@small
def _ask_for_more(work: Dispatch, ledger: Ledger, urgency: int) -> None:
    """Move each period's targets by what its dispatch lacked, or had too much."""
    for t in range(len(work.demand)):
        period = ledger.periods[t]
        if work.short[t] > 0.0:
            period.need = max(period.need, period.top + work.short[t] * urgency)
        elif work.short[t] < 0.0:
            period.room = min(period.room, period.low + work.short[t])


@kernel
def decode_commitment_and_outputs(
    fleet: Fleet,
    supplies: Supplies,
    plan: Plan,
    work: Dispatch,
    ledger: Ledger,
    batch: Batch,
    recipe: Recipe,
    first: int,
    last: int,
) -> None:
    for member in range(first, last):
        genes, supply, left = batch.genes[member], supply_of(supplies, member), 0.0
        outputs = genes[fleet.n_thermal * len(work.demand) :]
        take_load(batch, member, work)
        read_commitment(fleet, genes, plan)
        if not _is_feasible_as_given(fleet, plan, work, outputs, recipe.n_outputs):
            _commit(fleet, supply, plan, work, ledger, recipe)
            for attempt in range(FEEDBACK_ROUNDS):
                if attempt:
                    _ask_for_more(work, ledger, attempt)
                    mend(fleet, supply, plan, ledger)
                left = _dispatch_plan(fleet, supply, plan, work, outputs, recipe)
                if left == 0.0:
                    break
        report(fleet, plan, work, batch.scores[member], all_starts(fleet, plan), left)
        if left == 0.0:
            write_outputs(plan, outputs, recipe.n_outputs, work)
            write_commitment(fleet, genes, plan)
