"""Local search of a commitment."""

from copy import copy
from dataclasses import replace
from importlib import import_module

import numpy as np

from ..problems import UnitCommitment
from .commitment_run import CommitmentRun
from .dispatch_search import DispatchSearch
from .task import Task

MOVES_PER_CELL = 150
HOT, WARM = 0.05, 0.003  # the temperatures at which tasks of heat 1 and 0 start
TRADING_HEAT = 0.5  # a hotter task spends half its moves trading capacity
RAMPED_EFFORT = 0.15  # the most: under ramps the ledger misjudges, so more runs gain more than longer ones
ROUNDS, MOST_ROUNDS = 3, 8  # of annealing and dispatch under ramps; more while the dispatch falls short
STRETCH = (1.0, 1.0, 1.5, 1e9)  # how loosely a task's first round may follow the dispatch that it starts from


class CommitmentSearch:
    """Anneals a commitment on the ledger's prices, and then dispatches it.

    With ramps the ledger sees only what each unit could reach on its own, so a linear programme over
    the horizon gives the true dispatch. Colder rounds follow, in which each output must stay within
    a ramp of that dispatch's neighbouring periods, and in which what it lacked is asked for on top.
    """

    def __init__(self, problem: UnitCommitment) -> None:
        self.problem, fleet = problem, problem.fleet
        units = fleet.units[fleet.priority]
        self.movable = fleet.priority[(units["must_run"] == 0) & (units["locked"] < problem.system.n_periods)]
        self.size = MOVES_PER_CELL * max(len(self.movable), 1) * problem.system.n_periods
        self.keeper = copy(problem)  # mends a dispatch without undoing the search by dropping units
        self.keeper.recipe = problem.recipe._replace(drop_passes=0)
        if "output" in problem.genes:
            import_module("highspy")  # before the clock starts
        sloped = np.any(problem.supply_model.rates[..., 0] != problem.supply_model.rates[..., 1])
        self.finish = DispatchSearch(problem) if not problem.convex or (fleet.ramps and sloped) else None

    def improve(self, task: Task) -> np.ndarray:
        problem, run = self.problem, CommitmentRun(self.problem, self.movable, task)
        effort = min(task.effort, RAMPED_EFFORT) if problem.fleet.ramps else task.effort
        moves = effort * self.size * (task.window[1] - task.window[0]) / problem.system.n_periods
        if "output" in problem.genes and task.seed % 3 == 0:
            run.misjudge()
        run.follow(STRETCH[task.seed % len(STRETCH) if task.heat < 1 else -1])
        hot = WARM * (HOT / WARM) ** task.heat
        if task.heat > TRADING_HEAT:
            run.anneal(moves / 2, run.trade(moves / 2, hot))
        else:
            run.anneal(moves, hot)
        if "output" not in problem.genes:
            return run.vector()

        x, least = run.x, (np.inf, np.inf)
        for attempt in range(1, MOST_ROUNDS + 1):
            lacking = run.dispatch(urgency=attempt)
            genes, scores = self.keeper.decode(run.vector()[None])
            if (outcome := (scores[0, 2], problem.weighted(genes, scores)[0])) < least:
                x, least = genes[0], outcome
            rounds = MOST_ROUNDS if lacking else ROUNDS * problem.fleet.ramps
            if attempt >= rounds or task.clock.left <= 0 or not run.anneal(max(moves / 8, 1000), WARM):
                break
        if self.finish is not None:
            rest = replace(task, x=x, moves=0, heat=0.0 if problem.convex else task.heat, effort=task.effort / 4)
            x = self.finish.improve(rest)
            task.moves += rest.moves
        return x
