"""The best dispatch of a fixed commitment under ramps, as a linear programme over the horizon."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..kernels.layout import SLACK, Dispatch, Fleet, Plan, Supply
from .task import Clock

PASSES = 8
CHORDS = 10  # pieces for a unit whose marginal rate slopes


class Solution(NamedTuple):
    power: np.ndarray  # periods by columns
    short: np.ndarray  # MW of generation or reserve that each period lacks
    excess: np.ndarray


def dispatch_horizon(
    fleet: Fleet, supply: Supply, plan: Plan, work: Dispatch, clock: Clock, rng: np.random.Generator
) -> Solution | None:
    """None if time runs out. The plan's envelopes must be set. Valve ripple is left out.

    Losses and zones take several passes: each counts the losses of the last, at first those of
    `work.power`, and holds an output that fell inside a zone to one side, more often the nearer.
    """
    plan, power = plan._replace(low=plan.low.copy(), high=plan.high.copy()), work.power
    found = None
    for _ in range(PASSES):
        if clock.left <= 0:
            break
        newer = _dispatch(fleet, supply, plan, work.demand + losses_at(fleet, power), work.reserve, clock)
        if newer is None:
            break
        found = newer
        settled = np.allclose(losses_at(fleet, found.power), losses_at(fleet, power), rtol=0, atol=SLACK / 2)
        power = found.power
        if not _leave_zones(fleet, plan, power, rng) and settled:
            break
    return found


def losses_at(fleet: Fleet, power: np.ndarray) -> np.ndarray:
    if not len(fleet.losses):
        return np.zeros(len(power))
    return ((power @ fleet.losses[:-1] + fleet.losses[-1]) * power).sum(axis=1) + fleet.loss_const


def _leave_zones(fleet: Fleet, plan: Plan, power: np.ndarray, rng: np.random.Generator) -> bool:
    """Narrow the envelopes of the outputs that lie in a zone, and say whether there were any."""
    unit = np.repeat(np.arange(len(fleet.units)), fleet.units["last_zone"] - fleet.units["first_zone"])
    output, (below, above) = power.T[unit], fleet.zones.T[..., None]
    zone, t = np.nonzero((output > below + SLACK) & (output < above - SLACK))
    i, output, below, above = unit[zone], output[zone, t], below[zone, 0], above[zone, 0]
    down = (plan.low[i, t] <= below) & (
        (output < rng.triangular(below, (below + above) / 2, above)) | (plan.high[i, t] < above)
    )
    plan.high[i[down], t[down]] = below[down]
    plan.low[i[~down], t[~down]] = np.minimum(above, plan.high[i, t])[~down]
    return len(t) > 0


def _dispatch(
    fleet: Fleet, supply: Supply, plan: Plan, demand: np.ndarray, reserve: np.ndarray, clock: Clock
) -> Solution | None:
    n, hours, n_periods = fleet.n_thermal, np.diff(fleet.clock), len(demand)
    unit, period = np.nonzero(plan.on[: n + 1])  # a cell for each running unit and period
    low, high, top = plan.low[unit, period], plan.high[unit, period], plan.top[unit, period]
    cell, width, rate = _pieces(fleet, supply, unit, low, high)
    above = _ones(cell, len(unit))  # cells by pieces: output above `low`
    by_period = _ones(period, n_periods)

    linked = np.flatnonzero((np.diff(unit) == 0) & (np.diff(period) == 1)) + 1
    up, down = (fleet.units[name][unit] * hours[period] for name in ("ramp_up", "ramp_down"))
    rising = linked[top[linked] - low[linked - 1] > up[linked]]
    falling = linked[high[linked - 1] - low[linked] > down[linked]]
    # Where a ramp may bind, a variable holds how far the reach falls short of `top`. Elsewhere it is `top`.
    held_back, slack, thermal = sparse.identity(len(rising)), sparse.identity(n_periods), sparse.diags(1.0 * (unit < n))
    matrix = sparse.bmat(
        [
            [by_period @ above, None, slack, -slack, None],
            [by_period @ thermal @ above, _ones(period[rising], n_periods), None, None, -slack],
            [above[rising], held_back, None, None, None],
            [-above[rising - 1], -held_back, None, None, None],
            [above[falling - 1] - above[falling], None, None, None, None],
        ],
        format="csc",
    )
    load = demand - by_period @ low
    upper = np.concatenate(
        [
            load,
            by_period @ thermal @ (top - low) - reserve,
            top[rising] - low[rising],
            up[rising] + low[rising - 1] - top[rising],
            down[falling] + low[falling] - low[falling - 1],
        ]
    )
    lower = np.concatenate([load, np.full(len(upper) - n_periods, -np.inf)])
    penalty = 10 * (np.abs(rate).max(initial=0) + 1e-6) * hours.sum()
    cost = np.concatenate([rate * hours[period[cell]], np.zeros(len(rising)), np.full(3 * n_periods, penalty)])
    x = _solve(cost, np.append(width, np.full(len(cost) - len(width), np.inf)), matrix, lower, upper, clock.left)
    if x is None:
        return None
    power = np.zeros((n_periods, len(fleet.units)))
    power[period, unit] = np.clip(low + above @ x[: len(cell)], low, high)
    short, excess, no_reserve = x[-3 * n_periods :].reshape(3, n_periods)
    return Solution(power, short + no_reserve, excess)


def _ones(rows: np.ndarray, n_rows: int) -> sparse.csr_matrix:
    """A matrix with one 1 in each column, in these rows."""
    return sparse.csr_matrix((np.ones(len(rows)), (rows, np.arange(len(rows)))), shape=(n_rows, len(rows)))


def _expand(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each of `counts.sum()` items, its owner and its place within the owner."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]


def _pieces(
    fleet: Fleet, supply: Supply, unit: np.ndarray, low: np.ndarray, high: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Linear pieces between each cell's bounds: their cell, width and rate."""
    first = fleet.units["first_segment"][unit]
    counts = fleet.units["last_segment"][unit] - first
    cell, place = _expand(counts)
    segments = supply.segments[first[cell] + place]
    chords = np.where(segments["level_high"] > segments["level_low"], np.maximum(CHORDS // counts[cell], 1), 1)
    owner, place = _expand(chords)
    cell, segments, chords = cell[owner], segments[owner], chords[owner]
    width = segments["width"] / chords
    start = segments["start"] + place * width
    rate = segments["rate_low"] + (segments["rate_high"] - segments["rate_low"]) * (place + 0.5) / chords
    below = np.clip(low[cell] - start, 0, width)
    width = np.clip(high[cell] - start, 0, width) - below
    return cell[width > 0], width[width > 0], rate[width > 0]


def _solve(
    cost: np.ndarray, most: np.ndarray, matrix: sparse.csc_matrix, lower: np.ndarray, upper: np.ndarray, seconds: float
) -> np.ndarray | None:
    import highspy

    model = highspy.HighsLp()
    model.num_row_, model.num_col_ = matrix.shape
    model.col_cost_, model.col_lower_, model.col_upper_ = cost, np.zeros(len(cost)), most
    model.row_lower_, model.row_upper_ = lower, upper
    model.a_matrix_.start_, model.a_matrix_.index_, model.a_matrix_.value_ = matrix.indptr, matrix.indices, matrix.data
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("solver", "simplex")
    solver.setOptionValue("time_limit", max(seconds, 1e-3))
    solver.setOptionValue("threads", 1)
    solver.passModel(model)
    # HiGHS fixes a thread's number of workers at its first run, and then fails any model that asks for another.
    highspy.Highs.resetGlobalScheduler(True)
    solver.run()
    highspy.Highs.resetGlobalScheduler(True)
    solved = solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return np.array(solver.getSolution().col_value) if solved else None
