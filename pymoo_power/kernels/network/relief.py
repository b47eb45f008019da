"""Relieve the overloads of decoded schedules, score the network, and write the genes back.

Periods are redispatched one after another, within a ramp of their neighbours. One that can't be mended so takes what
it needs, and a sweep in the other direction adjusts the neighbours. If even that is too little, the unit that would
help most is started or stopped. Stores and hydro plants stay as they were decoded.
"""

import math
from typing import NamedTuple

import numpy as np

from ..decode.commitment_repair import periods_to_ramp, set_stretch
from ..decode.genes import report, take_load, write_commitment, write_outputs
from ..decode.horizon import all_starts, set_bounds, violation
from ..envelopes import set_envelope, set_envelopes
from ..jit import kernel, small, step
from ..layout import Batch, Fleet, ObjectiveCurves, ObjectiveCurvesBatch, Plan, Workspace
from ..min_up_down import starts_cost
from ..prices import supply_of
from ..rates import hours_of
from .flows import measure
from .redispatch import LINE_PRICE, Redispatch, redispatch

SWEEPS = 6
HELPS = 1e-3 * LINE_PRICE  # the least worth of a MW for which a unit is switched
SIZE_COUNTS = 0.25  # the power of a unit's MW by which its help is weighed: its place matters more than its size


class Relief(NamedTuple):
    """Where the genes are, and scratch space for switching units."""

    given: np.ndarray  # the genes of the rows `first` to `last`, before they were decoded
    first_output: int
    first_link: int
    commits: bool
    switches: np.ndarray  # how often each unit has been started (+) or stopped (-) in this schedule
    row: np.ndarray  # one unit's commitment
    link_flow: np.ndarray  # is left as in the last schedule, like the plan


@small
def _load(fleet: Fleet, plan: Plan, work: Workspace, batch: Batch, member: int) -> None:
    take_load(batch, member, plan, work)
    for t in range(len(work.demand)):
        for i in range(len(plan.on)):
            plan.on[i, t], work.power[t, i] = batch.on[member, t, i], batch.power[member, t, i]
            if i >= fleet.n_outputs:
                plan.low[i, t] = plan.high[i, t] = plan.max_output_plus_reserve[i, t] = work.power[t, i]
    set_envelopes(fleet, plan)


@step
def _score(fleet: Fleet, work: Workspace, state: Redispatch, links: np.ndarray) -> tuple[float, float, float]:
    """The MW by which the network's rules are broken, what overloads cost, and what links cost."""
    broken = overloads = by_links = 0.0
    n_links = len(state.network.links)
    for t in range(len(work.demand)):
        link_flow = links[t * n_links : (t + 1) * n_links]
        excess, rate = measure(state.network, state.flows, t, work.power[t], link_flow)
        broken, overloads = broken + excess, overloads + rate * hours_of(fleet, t)
        for k in range(n_links):
            by_links += state.network.link_periods[t, k].price * link_flow[k] * hours_of(fleet, t)
    return broken, overloads, by_links


@small
def _try_switch(fleet: Fleet, plan: Plan, relief: Relief, i: int, t: int, on: int) -> bool:
    """A start comes early enough, and lasts long enough, for full output in period `t`."""
    unit, first, last = fleet.units[i], t, t + 1
    if on and unit.ramp_startup < unit.p_max:
        first -= max(1, periods_to_ramp(unit.p_max - unit.ramp_startup, unit.ramp_up, hours_of(fleet, t), t))
    if on and unit.shutdown_output < unit.p_max:
        last += 1
    changed = False
    for s in range(len(relief.row)):
        relief.row[s] = plan.on[i, s]
    set_stretch(fleet, relief.row, i, first, last, on)
    for s in range(len(relief.row)):
        changed |= relief.row[s] != plan.on[i, s]
    if not changed or relief.row[t] != on or starts_cost(fleet, i, relief.row) == math.inf:
        return False
    for s in range(len(relief.row)):
        plan.on[i, s] = relief.row[s]
    set_envelope(fleet, i, plan, i)
    return True


@step
def _switch_a_unit(fleet: Fleet, plan: Plan, state: Redispatch, relief: Relief, t: int) -> bool:
    """Start or stop the one that the failed redispatch of period `t` asks for most. None is switched both ways."""
    variables = state.tableau.others
    while True:
        best, most = -1, 0.0
        for j in range(len(variables)):
            i, worth = variables[j].column, variables[j].worth
            if 0 <= i < fleet.n_thermal and abs(worth) > HELPS:
                room = fleet.units[i].p_max - plan.high[i, t] if worth > 0.0 else plan.low[i, t]
                helps = abs(worth) * max(room, 0.0) ** SIZE_COUNTS
                if helps > most and 0 <= relief.switches[i] * math.copysign(1.0, worth) < len(relief.row):
                    best, most = j, helps
        if best < 0:
            return False
        i, on = variables[best].column, int(variables[best].worth > 0.0)
        variables[best].worth = 0.0
        if _try_switch(fleet, plan, relief, i, t, on):
            relief.switches[i] += 2 * on - 1
            return True


@step
def _sweep(
    fleet: Fleet,
    supply: ObjectiveCurves,
    plan: Plan,
    work: Workspace,
    state: Redispatch,
    relief: Relief,
    links: np.ndarray,
    side: int,
    soft: bool,
) -> bool:
    """Each period follows its neighbour on `side`. Says whether a further sweep could help."""
    n_periods, n_links, hopeful = len(work.demand), len(state.network.links), True
    for k in range(n_periods):
        t = k if side < 0 else n_periods - 1 - k
        both, stretch = fleet.ramps, 1.0
        while True:
            set_bounds(fleet, plan, work, t, side, both, stretch)
            if redispatch(fleet, supply, plan, work, state, t, links[t * n_links : (t + 1) * n_links], soft):
                break
            if both:
                both = False
            elif fleet.ramps and stretch == 1.0:
                stretch = math.inf
            elif not (relief.commits and _switch_a_unit(fleet, plan, state, relief, t)):
                hopeful = False
                break
    return hopeful


@kernel
def relieve(
    fleet: Fleet,
    supplies: ObjectiveCurvesBatch,
    plan: Plan,
    work: Workspace,
    batch: Batch,
    state: Redispatch,
    relief: Relief,
    first: int,
    last: int,
) -> None:
    """Priced overloads alone are relieved only where the decoder changed the genes, so that repaired genes stay."""
    for member in range(first, last):
        genes, given, left = batch.genes[member], relief.given[member - first], batch.scores[member].violation
        links, changed = genes[relief.first_link :], False
        for k in range(len(genes)):
            changed |= genes[k] != given[k]
        for i in range(fleet.n_thermal):
            relief.switches[i] = 0
        _load(fleet, plan, work, batch, member)
        broken, overloads, by_links = _score(fleet, work, state, links)

        wanted = left == 0.0 and (broken > 0.0 or (changed and overloads > 0.0))
        for sweep in range(SWEEPS if wanted else 0):
            side = -1 if sweep % 2 == 0 else 1
            hopeful = _sweep(fleet, supply_of(supplies, member), plan, work, state, relief, links, side, sweep < 2)
            left = violation(fleet, plan, work)
            broken, overloads, by_links = _score(fleet, work, state, links)
            if left + broken == 0.0 or not hopeful:
                break

        for k in range(len(relief.link_flow)):
            relief.link_flow[k] = links[k]
        report(fleet, plan, work, batch, member, all_starts(fleet, plan) + overloads + by_links, left + broken)
        if wanted and left + broken == 0.0:
            write_outputs(plan, genes[relief.first_output :], fleet.n_outputs, work)
            if relief.commits:
                write_commitment(fleet, genes, plan)
        elif wanted:
            for k in range(len(genes)):
                genes[k] = given[k]
