"""Simulated annealing of outputs and discharges under a fixed commitment.

A move changes a few outputs or discharges, and other units take up the gaps that it leaves. So the balance and the
units' own rules always hold, but `rows` may be broken at a penalty. A move is kept if reserve still holds and it adds
less than -temperature * log(u) to the objective and those penalties, for a uniform u.
"""

from functools import partial

import numpy as np

from ..envelopes import set_envelopes
from ..jit import kernel, small
from ..layout import Fleet, ObjectiveCurves, Plan, River
from ..prices import objective_rate
from ..rng import allowance, below, uniform
from .dispatch_moves import propose_outputs
from .dispatch_state import ABSORBERS, POWER, RATE, DispatchState, absorb, close_move, holds_reserve
from .rows import Rows, adapt_penalties, pending_charge
from .water_moves import count_transfers, propose_water

WITH_OUTPUTS = 0.3  # share of the moves of water that move a thermal unit too
ANY_ABSORBER = 0.15  # share of moves whose gaps go to a random unit, not the cheapest of several
BETWEEN, RAISE_BY = 200, 1.15  # moves between steps of the penalties, and the step of one that is being paid


@small
def _propose(
    fleet: Fleet, supply: ObjectiveCurves, plan: Plan, river: River | None, state: DispatchState, t: int
) -> bool:
    random, transfers = state.random, count_transfers(river, state)
    if (transfers == 0 or uniform(random) < WITH_OUTPUTS) and not propose_outputs(fleet, supply, plan, state, t):
        return False
    if transfers and not propose_water(fleet, supply, river, state, t, transfers):
        return False
    n_asked = 1 if uniform(random) < ANY_ABSORBER else ABSORBERS
    s = state.move[0].first
    while s < state.move[0].last and absorb(fleet, supply, plan, state, s, n_asked):
        s += 1
    return s >= state.move[0].last


@kernel
def anneal_dispatch(
    fleet: Fleet,
    supply: ObjectiveCurves,
    plan: Plan,
    river: River | None,
    state: DispatchState,
    window: tuple[int, int],
    moves: int,
    hot: float,
    cold: float,
    ease_by: float,
) -> None:
    """Try `moves` changes that start within the window of periods, while cooling from `hot` to `cold`.

    `ease_by` is the factor on the penalty of a row that holds, each time that penalties adapt.
    """
    set_envelopes(fleet, plan)
    for t in range(len(state.gap)):
        for i in range(len(fleet.units)):
            state.values[RATE, t, i] = objective_rate(fleet, supply, i, t, state.values[POWER, t, i])
    close_move(state, True)
    move, temperature, cooling = state.move[0], hot, (cold / hot) ** (1.0 / max(moves, 1))
    for count in range(moves):
        if count % BETWEEN == 0:
            adapt_penalties(state.rows, RAISE_BY, ease_by)
        temperature *= cooling
        keep = _propose(fleet, supply, plan, river, state, window[0] + below(state.random, window[1] - window[0]))
        added = move.added + pending_charge(state.rows)
        keep = keep and added < allowance(state.random, temperature) and holds_reserve(fleet, plan, state)
        if keep and move.entries:
            last = state.log[move.entries - 1]
            if last.column < fleet.n_outputs:
                state.absorber[last.period] = last.column
        close_move(state, keep)


def idle_dispatch_annealing(
    fleet: Fleet, supply: ObjectiveCurves, plan: Plan, river: River | None, power: np.ndarray
) -> partial[None]:
    """A call that makes no move, with the types of a real one."""
    state = DispatchState.start(
        power,
        np.zeros(1),
        np.zeros((1, 1)),
        np.zeros(1, np.int64),
        0,
        0,
        None if supply.prices is None else Rows.none(0),
    )
    return partial(anneal_dispatch, fleet, supply, plan, river, state, (0, 1), 0, 1.0, 1.0, 1.0)
