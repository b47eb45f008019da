"""Commit by prices: every unit plans alone, while a penalty on what is lacking grows until they agree.

This is the alternating direction method of multipliers with a rising penalty (Wuijts, van den Akker and van den Broek,
2023). Unlike the supply curves it sees all that ramps do to output and reserve, and it moves whole runs at once.
"""

import numpy as np

from ..kernels.lagrange.best_plan import Planner
from ..kernels.lagrange.sweep import MARKET, NO_RESERVE, Offered, move_prices, sweep
from ..kernels.layout import Fleet
from ..kernels.min_up_down import INTO_OFF, INTO_ON
from .commitment_run import CommitmentRun
from .line_prices import LinePrices

# Weights are in what a running unit costs in an hour, over its size squared.
LEAST_FIRST_WEIGHT, MOST_FIRST_WEIGHT = 0.01, 0.5  # a hot task may start with the first, and a cold one with the second
LAST_WEIGHT = 30.0
GROWTH = 1.08  # of the weight, in each sweep


def commit_by_prices(run: CommitmentRun) -> None:
    """Outside the task's window the commitment stays, but the outputs may change."""
    task, plan, periods, lines = run.task, run.plan, run.curves.periods, LinePrices.of(run)
    if lines is None:
        run.learn_congestion()
    fleet = _fixed_outside(run.problem.fleet, run.on, task.window)
    power, market = run.work.power.T.copy(), np.zeros(len(periods), MARKET)
    market["price"], market["short"] = periods["price"], periods["demand"] - power.sum(axis=0)
    market["uncovered"] = np.where(periods["reserve"] > 0, market["short"] + periods["reserve"], NO_RESERVE)
    planner, offered = Planner.empty(fleet), Offered(market, power, power.copy(), np.zeros(len(power)))

    sizes = np.abs(fleet.units["p_max"][: fleet.n_thermal]) + 1e-9
    scale = run.scale / run.problem.system.periods.hours.mean() / np.average(sizes, weights=sizes) ** 2
    weight = MOST_FIRST_WEIGHT * (LEAST_FIRST_WEIGHT / MOST_FIRST_WEIGHT) ** (task.heat * run.rng.uniform(0.5, 1))
    supply = run.at_true_prices()
    while weight < LAST_WEIGHT and task.clock.left > 0:
        market["weight"] = weight * scale
        if lines is not None:
            offered = lines.before_sweep(offered, weight * scale, supply.fuel)
        sweep(fleet, supply, plan, planner, offered, run.rng.permutation(fleet.n_outputs))
        move_prices(market)
        weight *= GROWTH
        task.moves += run.on.size // 4  # which take about as long
    run.commit(run.on, power.T)


def _fixed_outside(fleet: Fleet, on: np.ndarray, window: tuple[int, int]) -> Fleet:
    into_state = np.where(on > 0, INTO_ON, INTO_OFF).astype(np.int8)
    into_state[:, slice(*window)] = INTO_ON | INTO_OFF
    return fleet._replace(transitions=fleet.transitions & into_state)
