"""Commit by prices: every unit plans alone, while a penalty on what is lacking grows until they agree.

This is the alternating direction method of multipliers with a rising penalty (Wuijts, van den Akker and van den Broek,
2023). Unlike the supply curves it sees all that ramps do to output and reserve, and it moves whole runs at once.
"""

import numpy as np

from ...engine.traits import Traits
from ...kernels.lagrange.best_plan import Planner
from ...kernels.lagrange.sweep import MARKET, NO_RESERVE, Offered, idle_sweep, move_prices, sweep
from ...kernels.layout import Fleet
from ...kernels.min_up_down import INTO_OFF, INTO_ON
from ..commitment.line_prices import LinePrices
from ..commitment.method import CommitmentMethod
from ..commitment.run import CommitmentRun
from ..shared import Shared
from ..task import Generation, Task

# Weights are in what a running unit costs in an hour, over its size squared.
LEAST_FIRST_WEIGHT, MOST_FIRST_WEIGHT = 0.01, 0.5  # a hot task may start with the first, and a cold one with the second
LAST_WEIGHT = 30.0
GROWTH = 1.08  # of the weight, in each sweep
SLOW_GROWTH = 1.04  # finds better commitments, for twice the sweeps. That pays where this method does most of the work
# A large front gains more from further weights than from the last digit at one, so the growth rises with its size.
CELLS_FOR_HASTE, FASTEST_GROWTH = 150_000, 1.3
HEAT_BESIDE = 0.5  # the most heat that is left to annealing in a window


class PlanningByPrices(CommitmentMethod):
    name = "prices"
    share = 0.7  # under ramps it gains more for its time than annealing does
    window = (0.1, 0.4)  # it moves whole runs, so windows can be shorter

    @staticmethod
    def supports(traits: Traits) -> bool:
        return traits.commits and traits.plans_by_unit and traits.can_switch and not traits.rules_on_commitment

    def __init__(self, shared: Shared) -> None:
        super().__init__(shared)
        engine = self.engine
        idle_sweep(engine.fleet, engine.supply_for(engine.xl), engine.scratch()[0])()  # compiles it

    def claim(self, tasks: list[Task], generation: Generation) -> None:
        """Take its share, the very first task, and every fresh start on a large front.

        It stands in for hot annealing in a window, so that gets cooler.
        """
        super().claim(tasks, generation)
        if generation.number <= 2:
            tasks[0].method = self.name
        for task in tasks:
            if self.traits.is_large_front and task.heat == 1:
                task.method = self.name
            if task.method != self.name and task.heat < 1:
                task.heat *= HEAT_BESIDE

    def recommit(self, run: CommitmentRun, moves: float) -> None:
        traits, growth = self.traits, GROWTH
        if traits.is_large_front:
            growth = float(np.clip(1 + traits.n_cells / CELLS_FOR_HASTE, GROWTH, FASTEST_GROWTH))
        elif traits.is_mid_size_ramped and not traits.has_front:
            growth = SLOW_GROWTH
        commit_by_prices(run, growth)


def commit_by_prices(run: CommitmentRun, growth: float = GROWTH) -> None:
    """Commit the task's window anew. Outside it the commitment stays, but the outputs may change."""
    task, plan, periods, lines = run.task, run.plan, run.curves.periods, LinePrices.of(run)
    if lines is None:
        run.learn_congestion()
    fleet = _fixed_outside(run.engine.fleet, run.on, task.window)
    power, market = run.work.power.T.copy(), np.zeros(len(periods), MARKET)
    market["price"], market["short"] = periods["price"], periods["demand"] - power.sum(axis=0)
    market["uncovered"] = np.where(periods["reserve"] > 0, market["short"] + periods["reserve"], NO_RESERVE)
    planner, offered = Planner.empty(fleet), Offered(market, power, power.copy(), np.zeros(len(power)))

    sizes = np.abs(fleet.units["p_max"][: fleet.n_thermal]) + 1e-9
    scale = run.scale / run.engine.system.periods.hours.mean() / np.average(sizes, weights=sizes) ** 2
    weight = MOST_FIRST_WEIGHT * (LEAST_FIRST_WEIGHT / MOST_FIRST_WEIGHT) ** (task.heat * run.rng.uniform(0.5, 1))
    supply = run.at_true_prices()
    while weight < LAST_WEIGHT and task.clock.left > 0:
        market["weight"] = weight * scale
        if lines is not None:
            offered = lines.before_sweep(offered, weight * scale, supply.fuel)
        sweep(fleet, supply, plan, planner, offered, run.rng.permutation(fleet.n_outputs))
        move_prices(market)
        weight *= growth
        task.moves += run.on.size // 4  # which take about as long
    run.commit(run.on, power.T)


def _fixed_outside(fleet: Fleet, on: np.ndarray, window: tuple[int, int]) -> Fleet:
    into_state = np.where(on > 0, INTO_ON, INTO_OFF).astype(np.int8)
    into_state[:, slice(*window)] = INTO_ON | INTO_OFF
    return fleet._replace(transitions=fleet.transitions & into_state)
