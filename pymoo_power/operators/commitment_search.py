"""Local search of a commitment."""

from dataclasses import replace
from functools import partial

import numpy as np

from ..kernels.annealing import TALLY, Chain, anneal_commitment
from ..kernels.chance import stream
from ..kernels.layout import Dispatch, Plan, Supply
from ..kernels.ledger import Ledger
from ..problems import UnitCommitment
from .dispatch_search import DispatchSearch
from .horizon_lp import dispatch_horizon
from .task import Task

MOVES_PER_CELL = 400
HOT, WARM, COLD = 0.05, 0.003, 0.001  # temperatures, as shares of what a running unit costs in a period
RAISE_BY, EASE_BY = 1.1, 0.99  # a period's penalty, while it is short and while it is not
FEEDBACK_ROUNDS = 6


class CommitmentSearch:
    """Anneals a commitment on the ledger's prices, and then dispatches it.

    With ramps the ledger sees only what each unit could reach on its own. A linear programme over the
    horizon gives the true dispatch, and what that lacks is asked of the next, colder round.
    """

    def __init__(self, problem: UnitCommitment) -> None:
        self.problem, fleet = problem, problem.fleet
        units = fleet.units[fleet.priority]
        self.movable = fleet.priority[(units["must_run"] == 0) & (units["locked"] < problem.system.n_periods)]
        sloped = np.any(problem.supply_model.rates[..., 0] != problem.supply_model.rates[..., 1])
        self.finish = DispatchSearch(problem) if not problem.convex or (fleet.ramps and sloped) else None

    def improve(self, task: Task) -> np.ndarray:
        problem, n = self.problem, self.problem.fleet.n_thermal
        x, plan, work, _ = problem.unfold(task.x)
        supply = problem.supply_model.supply(problem.weights_of(x[None])[0])
        ledger, chain = self._open(supply, plan, work, task)
        anneal = partial(anneal_commitment, problem.fleet, supply, plan, ledger, chain)
        anneal(0, 1.0, 1.0)
        periods, before = ledger.periods, plan.on.copy()
        energy = np.abs(periods["value"]) @ np.diff(problem.fleet.clock) + 1e-9
        scale = energy / max(plan.on[:n].sum(), 1)
        periods["penalty"] = energy / max(periods["demand"].sum(), 1e-9)
        chain.tally["least_penalty"] = 1e-3 * periods["penalty"][0]
        moves = task.effort * MOVES_PER_CELL * len(self.movable) * (task.window[1] - task.window[0])
        task.cool(anneal, moves, scale * WARM * (HOT / WARM) ** task.heat, scale * COLD)

        for attempt in range(FEEDBACK_ROUNDS):
            if np.isfinite(chain.tally["best"][0]):
                plan.on[:n] = chain.best
            x[problem.genes["commitment"]] = plan.on[:n].T.ravel()
            if "output" not in problem.genes:
                return x
            anneal(0, 1.0, 1.0)
            lacking = self._dispatch(x, supply, plan, periods, task)
            if lacking is None or attempt + 1 == FEEDBACK_ROUNDS:
                break
            short, excess = (1 + attempt) * lacking
            periods["need"] = np.where(short > 0, periods["top"] + short, periods["need"])
            periods["room"] = np.where(excess > 0, periods["low"] - excess, periods["room"])
            chain.tally["best"] = np.inf
            task.cool(anneal, max(moves / 8, 2000), scale * WARM, scale * COLD)
        if self.finish is None:
            return x
        rest = replace(task, x=x, moves=0, heat=0.0 if problem.convex else task.heat, effort=task.effort / 4)
        x = self.finish.improve(rest)
        task.moves += rest.moves
        return x

    def _open(self, supply: Supply, plan: Plan, work: Dispatch, task: Task) -> tuple[Ledger, Chain]:
        n_columns, n_periods = plan.on.shape
        ledger = Ledger.empty(n_columns, n_periods, len(supply.levels))
        periods = ledger.periods
        periods["demand"] = work.power.sum(axis=1) + work.short if len(self.problem.fleet.losses) else work.demand
        periods["reserve"], periods["room"] = work.reserve, periods["demand"]
        periods["need"] = periods["demand"] + work.reserve
        tally = np.array([(np.inf, 1.0, RAISE_BY, EASE_BY, *task.window)], TALLY)
        best = plan.on[: self.problem.fleet.n_thermal].copy()
        return ledger, Chain(tally, best, self.movable, np.zeros(n_periods), stream(task.seed))

    def _dispatch(self, x: np.ndarray, supply: Supply, plan: Plan, periods: np.ndarray, task: Task) -> np.ndarray | None:
        """Write the plan's best outputs into `x`. Returns the MW short and in excess, or None if there are none."""
        problem = self.problem
        found = dispatch_horizon(problem.fleet, supply, plan, periods["demand"], periods["reserve"], task.clock.left)
        if found is None:
            return None
        x[problem.genes["output"]] = found.power[:, : problem.n_outputs].ravel()
        lacking = np.array([found.short, found.excess])
        return np.where(lacking > 1e-7, lacking, 0.0) if lacking.max() > 1e-7 else None
