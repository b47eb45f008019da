"""One task of the commitment search: its ledger, and the steps that it can take."""

import numpy as np

from ..kernels.annealing import TALLY, Chain, anneal_commitment
from ..kernels.chance import stream
from ..kernels.flips import Draft
from ..kernels.layout import Fleet
from ..kernels.ledger import Ledger
from ..problems import UnitCommitment
from .horizon_lp import dispatch_horizon, losses_at
from .ramp_guide import ramp_guide
from .task import Task

COLD = 0.001  # the temperature at which a run ends
TRADING_COOLS_BY = 4.0
STIFFNESS = 0.12  # when trading ends: in what a running unit costs in a period, over its size squared
BID_STEPS = 10.0  # roughly their sum over the trading
PENALTY_STEPS, EASING = 15.0, 0.1  # likewise over a run, as a logarithm; a step down as a share of one up
SETTLING = 0.1  # the last share of a run, in which no penalty eases, so that all periods meet their targets at once
NEGLIGIBLE = 1e-7  # MW


class CommitmentRun:
    """Temperatures are shares of `scale`, what a running unit costs in a period."""

    def __init__(self, problem: UnitCommitment, movable: np.ndarray, task: Task) -> None:
        self.problem, self.task, self.fleet = problem, task, problem.fleet
        self.rng = np.random.default_rng(task.seed)
        self.x, self.plan, work, _ = problem.unfold(task.x)
        self.work, self.on = work, self.plan.on[: self.fleet.n_thermal]
        self.supply = problem.supply_model.supply(problem.weights_of(self.x[None])[0])
        self.ledger = Ledger.empty(len(self.plan.on), len(work.demand), len(self.supply.levels))
        between = 8 + len(movable) * (task.window[1] - task.window[0]) // 4
        tally = np.array([(np.inf, 1.0, 1.0, 1.0, 0.0, between, *task.window)], TALLY)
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

    def trade(self, moves: float, hot: float) -> float:
        """Anneal with a price on the window's capacity instead of a penalty, and return the temperature reached.

        A penalty traps large units early, since each needs several others to stand in at once. A price
        lets each move alone. It is learnt on the way, stiffens as the run cools, and then sets the penalties.
        """
        periods, movable = self.ledger.periods[slice(*self.task.window)], self.chain.draft.movable
        size, cold = self.fleet.units["p_max"][movable].sum() / max(len(movable), 1) or 1.0, hot / TRADING_COOLS_BY

        def move(moves: int, start: float, end: float) -> None:
            periods["stiffness"] = STIFFNESS * self.scale / size**2 * cold**2 / (start * end)
            self._move(moves, start, end)

        self._pace(moves, 0.0)
        self.task.cool(move, moves, hot, cold)
        periods["stiffness"], periods["penalty"] = 0.0, 1.3 * periods["bid"] + 0.1 * self.scale / size
        return cold

    def anneal(self, moves: float, hot: float) -> bool:
        """Move to the best commitment met on the way, or else before under these targets. Say if that is another."""
        before, met_before = self.on.copy(), np.isfinite(self.chain.tally["best"][0])
        self.chain.tally["best"] = np.inf
        for share, start, easing in ((1 - SETTLING, hot, EASING), (SETTLING, COLD, 0.0)):
            self._pace(share * moves, easing)
            self.task.cool(self._move, share * moves, start, COLD)
        if met_before or np.isfinite(self.chain.tally["best"][0]):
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
        self.chain.tally["best"] = np.inf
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

    def _pace(self, moves: float, easing: float) -> None:
        """Size the steps of bids and penalties, so that a short run can take them about as far as a long one."""
        tally = self.chain.tally
        share = tally["between"][0] / (moves + 1)
        tally["bid_step"], tally["raise_by"] = min(BID_STEPS * share, 0.5), np.exp(min(PENALTY_STEPS * share, 1.5))
        tally["ease_by"] = tally["raise_by"] ** -easing

    def _move(self, moves: int, hot: float, cold: float) -> None:
        scale = self.scale
        anneal_commitment(self.fleet, self.supply, self.plan, self.ledger, self.chain, moves, hot * scale, cold * scale)

    def _open_books(self, fleet: Fleet | None = None) -> None:
        """Set the plan's envelopes and the ledger's sums: without a guide, unless the fleet given has one."""
        anneal_commitment(fleet or self.problem.fleet, self.supply, self.plan, self.ledger, self.chain, 0, 1.0, 1.0)
