"""Decoders that do only what each paper does about its constraints. What is left is scored as violation."""

import math

import numpy as np

from ..envelopes import set_envelopes
from ..hydro import fixed_head_power, reservoir_power
from ..jit import kernel, small, step
from ..layout import SLACK, Batch, Fleet, ObjectiveCurvesBatch, Plan, River, Workspace
from ..min_up_down import starts_cost
from ..prices import supply_of
from ..rates import hours_of, shortfall, zone_around
from ..rng import below
from .balance import SETTLED, by_priority, take_up
from .commitment_repair import commit_for_reserve, meet_minimum_times
from .genes import read_commitment, read_outputs, report, take_load, write_commitment, write_outputs
from .horizon import open_bounds, violation
from .merit import dispatch_by_merit
from .water import Water, pass_downstream, read_water, start_flows, unspent


@step
def _score(fleet: Fleet, plan: Plan, work: Workspace, batch: Batch, member: int, broken: float) -> None:
    """A unit that breaks a minimum time counts as its capacity in violation."""
    starts = 0.0
    for i in range(fleet.n_thermal):
        cost = starts_cost(fleet, i, plan.on[i])
        if cost == math.inf:
            broken += max(fleet.units[i].p_max, 1.0)
        else:
            starts += cost
    report(fleet, plan, work, batch, member, starts, broken + violation(fleet, plan, work))


@step
def _commit_more(fleet: Fleet, plan: Plan, work: Workspace, periods: np.ndarray) -> None:
    """Meet reserve by priority, and then minimum times, without ever stopping a unit."""
    for t in range(len(periods)):
        periods[t].need = work.demand[t] + work.reserve[t]
        periods[t].room = math.inf
    commit_for_reserve(fleet, plan, periods)
    meet_minimum_times(fleet, plan)
    set_envelopes(fleet, plan)


@small
def _write_all_outputs(fleet: Fleet, outputs: np.ndarray, work: Workspace) -> None:
    """A unit that is off has no output to remember, so it starts again from its minimum."""
    for t in range(len(work.demand)):
        for i in range(fleet.n_thermal):
            outputs[t * fleet.n_thermal + i] = max(work.power[t, i], fleet.units[i].p_min)


@kernel
def decode_mhpso(
    fleet: Fleet, plan: Plan, work: Workspace, periods: np.ndarray, batch: Batch, first: int, last: int
) -> None:
    """Section III.C of Yen et al.: reserve, minimum times, and then balance in order of priority."""
    for member in range(first, last):
        genes = batch.genes[member]
        outputs = genes[fleet.n_thermal * len(work.demand) :]
        take_load(batch, member, plan, work)
        read_commitment(fleet, genes, plan)
        _commit_more(fleet, plan, work, periods)
        read_outputs(fleet, plan, outputs, fleet.n_thermal, work)
        for t in range(len(work.demand)):
            gap = shortfall(fleet, work.power[t], work.demand[t])
            if abs(gap) > SLACK:
                open_bounds(fleet, plan, work, t)
                by_priority(fleet, work, work.power[t], gap)
        _score(fleet, plan, work, batch, member, 0.0)
        write_commitment(fleet, genes, plan)
        _write_all_outputs(fleet, outputs, work)


@kernel
def decode_gica(
    fleet: Fleet, plan: Plan, work: Workspace, random: np.ndarray, batch: Batch, first: int, last: int
) -> None:
    """Step 2.1 of Abdolhoseyni Saber and Salimi: units in random order take up the residual.

    The commitment stays as it is. The order is drawn from the residual itself, so that a vector has one result.
    """
    for member in range(first, last):
        outputs = batch.genes[member, fleet.n_thermal * len(work.demand) :]
        take_load(batch, member, plan, work)
        read_commitment(fleet, batch.genes[member], plan)
        set_envelopes(fleet, plan)
        read_outputs(fleet, plan, outputs, fleet.n_thermal, work)
        for t in range(len(work.demand)):
            gap = shortfall(fleet, work.power[t], work.demand[t])
            if abs(gap) > SLACK:
                random[0] = np.uint64(abs(gap) % 1.0 * 2.0**52)
                open_bounds(fleet, plan, work, t)
                _share_at_random(fleet, work, work.power[t], gap, random)
        _score(fleet, plan, work, batch, member, 0.0)
        _write_all_outputs(fleet, outputs, work)


@small
def _share_at_random(fleet: Fleet, work: Workspace, power: np.ndarray, gap: float, random: np.ndarray) -> None:
    untried = work.queue
    for i in range(fleet.n_thermal):
        untried[i] = i
    for left in range(fleet.n_thermal, 0, -1):
        drawn = below(random, left)
        gap = take_up(fleet, work, power, untried[drawn], gap)
        untried[drawn] = untried[left - 1]
        if abs(gap) <= SETTLED:
            break


@kernel
def decode_mnsga2_mpvde(
    fleet: Fleet,
    supplies: ObjectiveCurvesBatch,
    plan: Plan,
    work: Workspace,
    periods: np.ndarray,
    batch: Batch,
    first: int,
    last: int,
) -> None:
    """Commit for reserve and minimum times, and dispatch at equal incremental cost, as that paper's Table I does."""
    for member in range(first, last):
        supply, price_state = supply_of(supplies, member), supplies.levels.shape[-1]
        take_load(batch, member, plan, work)
        read_commitment(fleet, batch.genes[member], plan)
        _commit_more(fleet, plan, work, periods)
        for t in range(len(work.demand)):
            open_bounds(fleet, plan, work, t)
            price_state = dispatch_by_merit(fleet, supply, work, t, work.demand[t], price_state)
        _score(fleet, plan, work, batch, member, 0.0)
        write_commitment(fleet, batch.genes[member], plan)


@step
def _run_river(fleet: Fleet, river: River, water: Water, work: Workspace) -> float:
    """Set the plants' outputs from their discharges as they are. Returns by how much they break their rules."""
    start_flows(river, water)
    broken = 0.0
    for h in river.order:
        plant, discharge = river.plants[h], water.discharge[h]
        volume = plant.volume_initial
        for t in range(len(discharge)):
            if plant.fixed_head:
                power = fixed_head_power(plant, river.points, discharge[t])
            else:
                volume += hours_of(fleet, t) * (water.arriving[h, t] - discharge[t])
                power = reservoir_power(plant, volume, discharge[t])
                broken += _beyond(volume, plant.volume_min, plant.volume_max) + _beyond(power, plant.p_min, plant.p_max)
                broken += zone_around(plant, river.zones, discharge[t]) >= 0
            work.power[t, fleet.n_outputs + h] = power
        broken += _beyond(unspent(fleet, plant, water, h), 0.0, 0.0)
        pass_downstream(river, water, h)
    return broken


@small
def _beyond(value: float, low: float, high: float) -> float:
    distance = max(low - value, value - high)
    return distance if distance > SLACK else 0.0


@kernel
def decode_with_slack_unit(
    fleet: Fleet,
    plan: Plan,
    work: Workspace,
    river: River,
    water: Water,
    slack: int,
    batch: Batch,
    first: int,
    last: int,
) -> None:
    """For BA/ATS and MHDE: the thermal unit `slack` takes up the balance, as far as it can. Nothing else is mended."""
    set_envelopes(fleet, plan)
    for member in range(first, last):
        genes = batch.genes[member]
        take_load(batch, member, plan, work)
        read_outputs(fleet, plan, genes, fleet.n_thermal, work)
        read_water(river, genes[fleet.n_thermal * len(work.demand) :], water)
        broken = _run_river(fleet, river, water, work)
        for t in range(len(work.demand)):
            gap = shortfall(fleet, work.power[t], work.demand[t])
            if abs(gap) > SLACK:
                open_bounds(fleet, plan, work, t)
                take_up(fleet, work, work.power[t], slack, gap)
        _score(fleet, plan, work, batch, member, broken)
        write_outputs(plan, genes, fleet.n_thermal, work)
