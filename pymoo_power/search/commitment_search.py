"""Local search of a commitment."""

from copy import copy
from dataclasses import replace

import numpy as np

from ..kernels.min_up_down import INTO_OFF, INTO_ON
from ..problems import UnitCommitment
from .commitment_run import CommitmentRun
from .dispatch_search import DispatchSearch
from .horizon_lp import HorizonModel
from .task import Task

MOVES_PER_CELL = 150
HOT, WARM = 0.05, 0.003  # the temperatures at which tasks of heat 1 and 0 start
LAGRANGIAN_HEAT = 0.5  # a hotter task spends half its moves with a price on capacity
RAMPED_EFFORT = 0.15  # the most: under ramps the supply curves are not exact, so more runs gain more than longer ones
ROUNDS, MOST_ROUNDS = 3, 8  # of annealing and dispatch under ramps; more while the dispatch falls short
LATER_MOVES, FEWEST_LATER_MOVES = 1 / 8, 1_000  # of each later round, as a share of the first's and in all
PERTURBED_TASKS = 1 / 3  # their share, where the supply curves are not exact
FINISH_EFFORT = 1 / 4  # of the search of outputs that ends a task, as a share of the task's
NO_BOUND = 1e9
STRETCH = (1.0, 1.0, 1.5, NO_BOUND)  # how loosely a task's first round may follow the dispatch that it starts from


class CommitmentSearch:
    """Anneals a commitment on the supply curves, and then dispatches it.

    With ramps the curves see only what each unit could reach on its own, so a linear programme over
    the horizon gives the true dispatch. Colder rounds follow, in which each output must stay within
    a ramp of that dispatch's neighbouring periods and pays the programme's duals, and in which what the
    dispatch lacked is asked for on top.
    """

    def __init__(self, problem: UnitCommitment) -> None:
        self.problem, fleet = problem, problem.fleet
        free = (fleet.transitions & INTO_OFF > 0) & (fleet.transitions & INTO_ON > 0)
        self.movable = fleet.priority[free.any(axis=1)[fleet.priority]]
        self.size = MOVES_PER_CELL * max(len(self.movable), 1) * problem.system.n_periods
        self.repair_only = copy(problem)  # mends a dispatch without undoing the search by dropping units
        self.repair_only.recipe = problem.recipe._replace(drop_passes=0)
        self.horizon = HorizonModel(problem) if "output" in problem.genes else None
        sloped = np.any(problem.supply_model.rates[..., 0] != problem.supply_model.rates[..., 1])
        self.finish = DispatchSearch(problem) if not problem.convex or (fleet.ramps and sloped) else None

    def improve(self, task: Task) -> np.ndarray:
        problem, run = self.problem, CommitmentRun(self.problem, self.movable, task, self.horizon)
        effort = min(task.effort, RAMPED_EFFORT) if problem.fleet.ramps else task.effort
        moves = effort * self.size * (task.window[1] - task.window[0]) / problem.system.n_periods
        if "output" in problem.genes and run.rng.random() < PERTURBED_TASKS:
            run.perturb_costs()
        run.tighten_ramp_bounds(run.rng.choice(STRETCH) if task.heat < 1 else NO_BOUND)
        hot = WARM * (HOT / WARM) ** task.heat
        if task.heat > LAGRANGIAN_HEAT:
            run.anneal(moves / 2, run.anneal_lagrangian(moves / 2, hot))
        else:
            run.anneal(moves, hot)
        if "output" not in problem.genes:
            return run.vector()

        x, least = run.x, (np.inf, np.inf)
        for attempt in range(1, MOST_ROUNDS + 1):
            lacking = run.dispatch(urgency=attempt)
            scored = self.repair_only.score(run.vector()[None])
            outcome = scored.violation[0], problem.value_of(scored, scored.genes)[0]
            if outcome < least:
                x, least = scored.genes[0], outcome
            rounds = MOST_ROUNDS if lacking else ROUNDS * problem.fleet.ramps
            if (
                attempt >= rounds
                or task.clock.left <= 0
                or not run.anneal(max(LATER_MOVES * moves, FEWEST_LATER_MOVES), WARM)
            ):
                break
        if self.finish is not None:
            rest = replace(
                task, x=x, moves=0, heat=0.0 if problem.convex else task.heat, effort=FINISH_EFFORT * task.effort
            )
            x = self.finish.improve(rest)
            task.moves += rest.moves
        return x
