"""Local search of a commitment."""

from copy import copy
from dataclasses import replace

import numpy as np

from ..kernels.annealing import TALLY, Chain, anneal_commitment
from ..kernels.chance import stream
from ..kernels.flips import Draft
from ..kernels.layout import Fleet
from ..kernels.ledger import Ledger
from ..problems import UnitCommitment
from .dispatch_search import DispatchSearch
from .horizon_lp import dispatch_horizon, losses_at
from .ramp_guide import ramp_guide
from .task import Task

MOVES_PER_CELL = 150
HOT, WARM, COLD = 0.05, 0.003, 0.001  # temperatures, as shares of what a running unit costs in a period
TRADING_HEAT, TRADING_COOLS_BY = 0.5, 4.0  # a hotter task spends half its moves trading capacity
STIFFNESS = 0.12  # when trading ends: in what a running unit costs in a period, over its size squared
BID_STEPS = 10.0  # their sum over the trading
EASE_BY, SETTLING = 0.99, 0.1  # penalties ease, except in this last share of the moves, so that all periods end whole
RAMPED_EFFORT = 0.15  # the most: under ramps the ledger misjudges, so more runs gain more than longer ones
ROUNDS, MOST_ROUNDS = 3, 8  # of annealing and dispatch under ramps; more while the dispatch falls short
STRETCH = (1.0, 1.0, 1.5, 1e9)  # how loosely a task's first round may follow the dispatch that it starts from
NEGLIGIBLE = 1e-7  # MW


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
        sloped = np.any(problem.supply_model.rates[..., 0] != problem.supply_model.rates[..., 1])
        self.finish = DispatchSearch(problem) if not problem.convex or (fleet.ramps and sloped) else None

    def improve(self, task: Task) -> np.ndarray:
        problem, run = self.problem, _Run(self.problem, self.movable, task)
        effort = min(task.effort, RAMPED_EFFORT) if problem.fleet.ramps else task.effort
        moves = effort * self.size * (task.window[1] - task.window[0]) / problem.system.n_periods
        if "output" in problem.genes and task.seed % 3 == 0:
            run.misjudge()
        run.follow(STRETCH[task.seed % len(STRETCH) if task.heat < 1 else -1])
        hot = WARM * (HOT / WARM) ** task.heat
        if task.heat > TRADING_HEAT:
            run.trade(moves / 2, hot)
            run.anneal(moves / 2, hot / TRADING_COOLS_BY)
        else:
            run.anneal(moves, hot)
        if "output" not in problem.genes:
            return run.vector()

        x, least = run.x, (np.inf, np.inf)
        for attempt in range(1, MOST_ROUNDS + 1):
            lacking = run.dispatch(urgency=attempt)
            (genes,), ((cost, emission, violation),) = self.keeper.decode(run.vector()[None])
            if (outcome := (violation, run.supply.fuel * cost + run.supply.emission * emission)) < least:
                x, least = genes, outcome
            rounds = MOST_ROUNDS if lacking else ROUNDS * problem.fleet.ramps
            if attempt >= rounds or task.clock.left <= 0 or not run.anneal(max(moves / 8, 1000), WARM):
                break
        if self.finish is not None:
            rest = replace(task, x=x, moves=0, heat=0.0 if problem.convex else task.heat, effort=task.effort / 4)
            x = self.finish.improve(rest)
            task.moves += rest.moves
        return x


class _Run:
    """The state of one task."""

    def __init__(self, problem: UnitCommitment, movable: np.ndarray, task: Task) -> None:
        self.problem, self.task, self.fleet = problem, task, problem.fleet
        self.rng = np.random.default_rng(task.seed)
        self.x, self.plan, work, _ = problem.unfold(task.x)
        self.work, self.on = work, self.plan.on[: self.fleet.n_thermal]
        self.supply = problem.supply_model.supply(problem.weights_of(self.x[None])[0])
        self.ledger = Ledger.empty(len(self.plan.on), len(work.demand), len(self.supply.levels))
        between = 8 + len(movable) * (task.window[1] - task.window[0]) // 4
        tally = np.array([(np.inf, 1.0, EASE_BY, 0.0, between, *task.window)], TALLY)
        self.chain = Chain(tally, self.on.copy(), Draft.empty(movable, len(work.demand), stream(task.seed)))

        periods = self.ledger.periods
        periods["demand"] = work.demand + losses_at(self.fleet, work.power)
        periods["reserve"], periods["room"] = work.reserve, periods["demand"]
        periods["need"] = periods["demand"] + work.reserve
        self._open_books()
        total = np.abs(periods["value"]) @ np.diff(self.fleet.clock) + 1e-9
        self.scale = total / max(self.on.sum(), 1)
        periods["penalty"] = total / max(periods["demand"].sum(), 1e-9)
        tally["least_penalty"] = 1e-3 * periods["penalty"][0]

    def trade(self, moves: float, hot: float) -> None:
        """Anneal with a price on the window's capacity instead of a penalty, and learn that price.

        A penalty traps large units early, since each needs several others to stand in at once. A price
        lets each move alone. It stiffens as the run cools, and what was bid then sets the penalties.
        """
        periods, movable = self.ledger.periods[slice(*self.task.window)], self.chain.draft.movable
        size, cold = self.fleet.units["p_max"][movable].sum() / max(len(movable), 1) or 1.0, hot / TRADING_COOLS_BY

        def move(moves: int, start: float, end: float) -> None:
            periods["stiffness"] = STIFFNESS * self.scale / size**2 * cold**2 / (start * end)
            self._move(moves, start, end)

        self.chain.tally["bid_step"] = min(BID_STEPS * self.chain.tally["between"][0] / (moves + 1), 0.5)
        self.task.cool(move, moves, hot, cold)
        periods["stiffness"], periods["penalty"] = 0.0, 1.3 * periods["bid"] + 0.1 * self.scale / size

    def anneal(self, moves: float, hot: float) -> bool:
        """Move to the best commitment met on the way, and say whether that is another."""
        before, self.chain.tally["best"] = self.on.copy(), np.inf
        for share, start, ease_by in ((1 - SETTLING, hot, EASE_BY), (SETTLING, COLD, 1.0)):
            self.chain.tally["ease_by"] = ease_by
            self.task.cool(self._move, share * moves, start, COLD)
        if np.isfinite(self.chain.tally["best"][0]):
            self.on[:] = self.chain.best
        self._open_books()
        return not np.array_equal(before, self.on)

    def dispatch(self, urgency: float) -> bool:
        """Find the commitment's best outputs, and follow them. Where they fall short, raise the targets and say so."""
        periods = self.ledger.periods
        found = dispatch_horizon(self.problem.fleet, self.supply, self.plan, self.work, self.task.clock, self.rng)
        if found is None:
            return False
        self.work.power[:], short, excess = found
        self.follow(1.0)
        self._open_books(self.fleet)
        periods["need"] = np.where(short > NEGLIGIBLE, periods["top"] + urgency * short, periods["need"])
        periods["room"] = np.where(excess > NEGLIGIBLE, periods["low"] - urgency * excess, periods["room"])
        self._open_books()
        return max(short.max(), excess.max()) > NEGLIGIBLE

    def misjudge(self) -> None:
        """Make a few units seem dearer or cheaper to run. The ledger's best is not always the true best."""
        rng, base = self.rng, self.supply.base.copy()
        units = rng.integers(len(self.on), size=3)
        base[units] += self.scale * rng.choice([-1, 1, 1], 3) * 10 ** rng.uniform(-2, 0.5, 3)
        self.supply = self.supply._replace(base=base)

    def follow(self, stretch: float) -> None:
        if self.fleet.ramps:
            price = self.ledger.periods["price"]
            guide = ramp_guide(self.fleet, self.supply, self.plan, self.work.power, price, stretch)
            self.fleet = self.fleet._replace(guide=guide)

    def vector(self) -> np.ndarray:
        x, genes = self.x.copy(), self.problem.genes
        x[genes["commitment"]] = self.on.T.ravel()
        if "output" in genes:
            x[genes["output"]] = self.work.power[:, : self.problem.n_outputs].ravel()
        return x

    def _move(self, moves: int, hot: float, cold: float) -> None:
        scale = self.scale
        anneal_commitment(self.fleet, self.supply, self.plan, self.ledger, self.chain, moves, hot * scale, cold * scale)

    def _open_books(self, fleet: Fleet | None = None) -> None:
        """Set the plan's envelopes and the ledger's sums: without a guide, unless the fleet given has one."""
        anneal_commitment(fleet or self.problem.fleet, self.supply, self.plan, self.ledger, self.chain, 0, 1.0, 1.0)
