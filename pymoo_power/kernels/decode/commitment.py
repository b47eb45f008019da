"""The decoders of unit commitment: with exact dispatch, or with outputs as further genes."""

import math
from typing import NamedTuple

import numpy as np

from ..envelopes import set_envelopes
from ..jit import branching_kernel, small, spliced, step
from ..layout import SLACK, Batch, Fleet, ObjectiveCurves, ObjectiveCurvesBatch, Plan, Workspace
from ..prices import price_of_running, supply_of
from ..rates import loss, shortfall
from ..supply_curves import NO_CHANGE, SupplyCurves, build_curves, unmet
from .commitment_repair import STRICT, commit_for_reserve, drop_surplus, meet_minimum_times, mend
from .genes import read_commitment, read_outputs, report, take_load, write_commitment, write_outputs
from .horizon import CHEAPEST_FIRST, all_starts, dispatch, leave_room_for_reserve, open_bounds, score, violation
from .merit import dispatch_by_merit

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


@step
def _is_feasible_as_given(fleet: Fleet, plan: Plan, work: Workspace, outputs: np.ndarray, n_outputs: int) -> bool:
    if all_starts(fleet, plan) == math.inf:
        return False
    set_envelopes(fleet, plan)
    read_outputs(fleet, plan, outputs, n_outputs, work)
    return violation(fleet, plan, work) == 0.0


@step
def _set_targets(fleet: Fleet, work: Workspace, curves: SupplyCurves) -> None:
    """Losses are guessed from all units sharing demand by size; dispatch corrects the guess."""
    capacity = 1e-9
    for i in range(fleet.n_thermal):
        capacity += fleet.units[i].p_max
    for t in range(len(work.demand)):
        period = curves.periods[t]
        period.demand = work.demand[t]
        if len(fleet.losses):
            for i in range(fleet.n_thermal):
                work.power[t, i] = fleet.units[i].p_max * min(work.demand[t] / capacity, 1.0)
            period.demand += loss(fleet, work.power[t])
        period.reserve, period.penalty = work.reserve[t], STRICT
        period.need, period.room = period.demand + period.reserve, period.demand


@spliced
def _dispatch_plan(
    fleet: Fleet, supply: ObjectiveCurves, plan: Plan, work: Workspace, outputs: np.ndarray, recipe: Recipe
) -> float:
    best_left, best_value, left = math.inf, math.inf, math.inf
    for attempt in range(3 if recipe.try_genes else 1):  # a third attempt restores the first if it was better
        read_outputs(fleet, plan, outputs, recipe.n_outputs, work)
        left = dispatch(fleet, supply, plan, work, CHEAPEST_FIRST if attempt == 1 else recipe.method)
        if recipe.try_genes and attempt < 2:
            cost, emission = score(fleet, plan, work)
            value = supply.fuel * cost + supply.emission * emission
            value += price_of_running(supply.prices, fleet, plan, work.power)
            if attempt == 1 and (left < best_left or (left == best_left and value <= best_value)):
                break
            best_left, best_value = left, value
    return left


@spliced
def _commit(
    fleet: Fleet, supply: ObjectiveCurves, plan: Plan, work: Workspace, curves: SupplyCurves, recipe: Recipe
) -> None:
    _set_targets(fleet, work, curves)
    if recipe.reserve:
        commit_for_reserve(fleet, plan, curves.periods)
    if recipe.minimum_times:
        meet_minimum_times(fleet, plan)
    set_envelopes(fleet, plan)
    build_curves(fleet, supply, plan, curves)
    if recipe.dispatch:
        mend(fleet, supply, plan, curves)
    drop_surplus(fleet, supply, plan, curves, recipe.drop_passes)


@branching_kernel
def decode_commitment(
    fleet: Fleet,
    supplies: ObjectiveCurvesBatch,
    plan: Plan,
    work: Workspace,
    curves: SupplyCurves,
    batch: Batch,
    recipe: Recipe,
    first: int,
    last: int,
) -> None:
    """For genes that are the commitment alone: each period is dispatched exactly, on its own."""
    for member in range(first, last):
        supply, left = supply_of(supplies, member), 0.0
        take_load(batch, member, plan, work)
        read_commitment(fleet, batch.genes[member], plan)
        _commit(fleet, supply, plan, work, curves, recipe)
        if recipe.dispatch:
            for t in range(len(work.demand)):
                open_bounds(fleet, plan, work, t)
                leave_room_for_reserve(fleet, supply, plan, work, t, False)
                dispatch_by_merit(fleet, supply, work, t, work.demand[t], 2 * curves.periods[t].level)
                gap = abs(shortfall(fleet, work.power[t], work.demand[t]))
                left += max(unmet(curves.periods[t], NO_CHANGE), gap if gap > SLACK else 0.0)
            report(fleet, plan, work, batch, member, all_starts(fleet, plan), left)
        if left == 0.0:
            write_commitment(fleet, batch.genes[member], plan)


@small
def _ask_for_more(work: Workspace, curves: SupplyCurves, urgency: int) -> None:
    """Move each period's targets by what its dispatch lacked, or had too much."""
    for t in range(len(work.demand)):
        period = curves.periods[t]
        if work.short[t] > 0.0:
            period.need = max(period.need, period.max_output_plus_reserve + work.short[t] * urgency)
        elif work.short[t] < 0.0:
            period.room = min(period.room, period.low + work.short[t])


@branching_kernel
def decode_commitment_and_outputs(
    fleet: Fleet,
    supplies: ObjectiveCurvesBatch,
    plan: Plan,
    work: Workspace,
    curves: SupplyCurves,
    batch: Batch,
    recipe: Recipe,
    first: int,
    last: int,
) -> None:
    for member in range(first, last):
        genes, supply, left = batch.genes[member], supply_of(supplies, member), 0.0
        outputs = genes[fleet.n_thermal * len(work.demand) :]
        take_load(batch, member, plan, work)
        read_commitment(fleet, genes, plan)
        if not _is_feasible_as_given(fleet, plan, work, outputs, recipe.n_outputs):
            _commit(fleet, supply, plan, work, curves, recipe)
            for attempt in range(FEEDBACK_ROUNDS):
                if attempt:
                    _ask_for_more(work, curves, attempt)
                    mend(fleet, supply, plan, curves)
                left = _dispatch_plan(fleet, supply, plan, work, outputs, recipe)
                if left == 0.0:
                    break
        report(fleet, plan, work, batch, member, all_starts(fleet, plan), left)
        if left == 0.0:
            write_outputs(plan, outputs, recipe.n_outputs, work)
            write_commitment(fleet, genes, plan)
