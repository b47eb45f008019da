"""One task of annealing a shared commitment, on supply curves whose value is a mean over the scenarios' net loads."""

from dataclasses import replace

import numpy as np

from ...engine.calibration import calibrate
from ...engine.commitment import CommitmentEngine
from ...engine.scenarios.engine import Decoded, ScenarioEngine
from ...engine.traits import switchable_units
from ...kernels.lagrange.sweep import idle_sweep
from ...system.scenarios.risk import CVAR, tail_weights
from ..commitment.run import CommitmentRun
from ..methods.planning_by_prices import commit_by_prices
from ..task import Clock, Task
from ..terms import FollowedTerms
from .net_loads import NetLoads, one_outcome

AS_AT_PRESENT = 0.5  # share of the tasks that cover just as much load as their start does, where load can be shed
CAPACITY_PRICE = 0.3  # of a MW that is on, as a share of what it costs to run
PRICE_SPREAD = 1.0  # of the logarithm of that price, from task to task
PUSHED_TASKS, NOISY_TASKS = 0.6, 0.2  # their shares
PUSH = (0.1, 0.7)  # the first kind make one unit cheaper or dearer, by this share of its cost at its minimum
NOISE = 0.03  # the second do that to every unit, by about this share


class MeanScenario:
    """The problem in which every series takes its mean. Its supply curves stand for those of all scenarios."""

    def __init__(self, whole: ScenarioEngine) -> None:
        given, names = whole.system.scenario_set, whole.system.units.names
        series = dict(zip(given.series, np.tensordot(given.probability, given.values, 1).T, strict=True))
        series |= {name: series[name] * ~whole.out[:, i] for i, name in enumerate(names) if name in series}
        system = whole.system.with_series(series)
        self.whole, self.engine = whole, CommitmentEngine(system, whole.goals.for_system(system), drop_surplus=False)
        calibrate(self.engine)
        self.engine.weights = whole.weights
        self.terms, self.movable = FollowedTerms(self.engine), switchable_units(self.engine.fleet)

    def compile_search(self, with_prices: bool) -> None:
        """Compile before any clock runs, by a run that has no time."""
        task = Task(self.engine.xl, (0, 1), 0.0, 0.0, 0, Clock(deadline=0.0))
        run = CommitmentRun(
            self.engine, self.movable, task, None, self.terms, one_outcome(self.engine.traits.n_periods)
        )
        if with_prices:
            idle_sweep(run.fleet, run.supply, run.plan)()

    def vector(self, decoded: Decoded, weighted: np.ndarray) -> np.ndarray:
        """The mean of the scenarios' own vectors. A fast-start unit is on if it is in any.

        It has the weights by which the vector `weighted` is dispatched.
        """
        x, genes = np.zeros(len(self.engine.xl)), self.engine.genes
        for scenario, outcome, probability in zip(
            self.whole.scenarios, decoded.outcomes, self.whole.system.scenario_set.probability, strict=True
        ):
            for kind in genes.keys() & scenario.engine.genes.keys():
                x[genes[kind]] += probability * outcome.scored.genes[0, scenario.engine.genes[kind]]
        x[genes["commitment"]] = decoded.on[:, self.whole.columns].any(axis=1).ravel()
        x[len(x) - self.whole.weights.n_genes :] = self.whole.dispatch_weights(weighted)
        return x


class ScenarioRun(CommitmentRun):
    """Anneals from a decoded vector. Fast-start units count as if they too were shared.

    Each scenario counts by its probability, and more if it is in the tail of a CVaR. What ties periods and places
    together is priced at the mean of the scenarios' duals.
    """

    def __init__(self, mean: MeanScenario, start: Decoded, task: Task) -> None:
        self.whole, self._weights = mean.whole, _weights_near(mean.whole, start, task.x)
        of_mean = replace(task, x=mean.vector(start, task.x))
        super().__init__(mean.engine, mean.movable, of_mean, None, mean.terms, one_outcome(len(start.on)))
        self.task, self.is_pushed, n = task, False, len(self.on)
        self._dearest = np.abs(self.objective.segments["rate_high"][:, : self.fleet.units["last_segment"][n - 1]]).max()
        self._ramp_price, self._refund = np.zeros((2, *self.work.power.shape))
        self.on[:] = start.on[:, self.whole.columns].any(axis=1).T
        self._set_targets(start)
        self._follow_duals(start)

    def perturb_costs(self) -> None:
        """Make some units seem dearer or cheaper, since the best on the mean curves is often not the true best.

        Fast-start units seem cheaper, by the chance that they won't be needed.
        """
        rng, base = self.rng, self.objective.base.mean(axis=0)
        self.perturbation = np.zeros(len(base))
        thermal, manner = self.perturbation[: len(self.on)], rng.random()
        self.is_pushed = manner < PUSHED_TASKS and len(movable := self.annealing.chain.movable) > 0
        if self.is_pushed:
            sizes = self.fleet.units["p_max"][movable] + 1e-9
            unit = rng.choice(movable, p=sizes / sizes.sum())
            is_mostly_on = rng.random() < self.on[unit, slice(*self.task.window)].mean()
            thermal[unit] = (1 if is_mostly_on else -1) * rng.uniform(*PUSH) * max(abs(base[unit]), self.scale)
        elif manner < PUSHED_TASKS + NOISY_TASKS:
            thermal += rng.normal(0, NOISE, len(thermal)) * base[: len(thermal)]
        thermal -= rng.random() * self.engine.system.units.fast_start * np.maximum(base[: len(thermal)], 0)
        self._set_all_prices()

    def follow(self, decoded: Decoded, urgency: float) -> None:
        """Learn the true prices from the dispatch of the present commitment, and ask for what that lacked."""
        periods = self.curves.periods
        self.discount, self.perturbation = None, np.zeros(1)
        self._follow_duals(decoded)
        found = [outcome.dispatched for outcome in decoded.outcomes if outcome.dispatched is not None]
        short = np.max([np.zeros(len(periods)), *(each.short for each in found)], axis=0)
        excess = np.max([np.zeros(len(periods)), *(each.excess for each in found)], axis=0)
        self.ask_for(short, excess, urgency)
        self.annealing.control["best"] = np.inf

    def plan_by_prices(self) -> None:
        """Commit the window anew for the mean load, with the rest of what must be covered as reserve."""
        periods, above_mean = self.curves.periods, np.maximum(self._covered, 0)
        periods["demand"] -= above_mean
        periods["reserve"] += above_mean
        commit_by_prices(self)
        periods["demand"] += above_mean
        periods["reserve"] -= above_mean

    def end_perturbation(self) -> None:
        self.perturbation = np.zeros(1)
        self._set_all_prices()

    def estimate(self) -> float:
        """The objective of the present commitment on the mean curves, without any perturbation."""
        hours = np.diff(self.fleet.clock)
        return float(
            self.curves.periods["value"] @ hours
            + self.curves.starts.sum()
            - np.sum(self.perturbation * (self.plan.on @ hours))
        )

    def commitment(self) -> np.ndarray:
        """The present commitment, in the columns of the whole problem."""
        return self.on.T[:, self.whole.unit_of_state] > 0

    def _set_targets(self, start: Decoded) -> None:
        """Cover the highest net load, or as much of it as pays where load can be shed, and fit under the lowest."""
        engine, plan, periods = self.engine, self.plan, self.curves.periods
        pools, stored = slice(len(self.on), engine.n_outputs), slice(engine.n_outputs, None)
        plan.max_output_plus_reserve[pools] = engine.firm_capacity.T
        self._build_curves()

        loads = NetLoads.of(self.whole, engine, start, plan.low[stored].sum(axis=0))
        covered = loads.load.max(axis=0)
        if (can_shed := (engine.firm_capacity < engine.system.pools.p_max).any(axis=1)).any():
            covered = np.where(can_shed, self._worth_covering(loads), covered)
        self._covered = covered
        periods["room"] += loads.room.min(axis=0)
        periods["demand"] += covered
        periods["need"] += covered
        self.curves = self.curves._replace(outcomes=loads.outcomes(self._weights, covered))

    def _worth_covering(self, loads: NetLoads) -> np.ndarray:
        """The net load beyond which shedding is cheaper than more capacity; or the one that is covered now."""
        periods, units, by_period = self.curves.periods, self.fleet.units, self.engine.system.by_period
        covered_now = periods["max_output_plus_reserve"] - periods["need"]
        if self.rng.random() < AS_AT_PRESENT:
            return np.minimum(loads.load.max(axis=0), covered_now)
        of_pools = self.objective.segments["rate_high"][:, units["first_segment"][len(self.on) : self.engine.n_outputs]]
        shedding_price = np.maximum(of_pools.max(axis=1) - self._dearest, 1e-12) * np.diff(self.fleet.clock)
        capacity_price = CAPACITY_PRICE * self.scale / (units["p_max"][: len(self.on)].mean() or 1.0)
        chance = capacity_price * self.rng.lognormal(0, PRICE_SPREAD) / shedding_price
        idle = (by_period.p_max * ~by_period.out * (self.on.T == 0)).sum(axis=1)
        return np.minimum(loads.exceeded_with(chance, self._weights), covered_now + idle)

    def _follow_duals(self, decoded: Decoded) -> None:
        """Price ramps, lines and the user's constraints. A shortage makes the duals penalties, so they are capped."""
        found = [
            (w, each.dispatched) for w, each in zip(self._weights, decoded.outcomes, strict=True) if each.dispatched
        ]
        if found:
            prices = [weight * np.clip(each.coupling_price, -self._dearest, self._dearest) for weight, each in found]
            self._ramp_price = np.sum(prices, axis=0)
            self._refund = np.sum([price * each.power for price, (_, each) in zip(prices, found, strict=True)], axis=0)
        if found and len(self.terms.on_output):
            self.multipliers = self.terms.towards(
                self.multipliers, np.sum([w * each.duals for w, each in found], axis=0)
            )
        if found and self.engine.system.has_network_limits:
            price = np.sum(
                [w * np.clip(each.congestion_price, -self._dearest, self._dearest) for w, each in found], axis=0
            )
            self.congestion = price if self.congestion is None else (self.congestion + price) / 2
        self._set_all_prices()

    def _set_all_prices(self) -> None:
        self._set_prices()
        if self._ramp_price.any():
            self.supply = self.engine.supply_model.shifted(self.priced, self._ramp_price, self._refund)
        self._build_curves()


def _weights_near(whole: ScenarioEngine, start: Decoded, x: np.ndarray) -> np.ndarray:
    """How much each scenario counts near this commitment, for the weights of the objectives in `x`."""
    names, probability = whole.goals.names, whole.system.scenario_set.probability
    if CVAR not in names:
        return probability
    assert whole.goals.alpha is not None
    k = names.index(CVAR)
    costs = np.array([outcome.scored.F[0, k] for outcome in start.outcomes])
    parts = whole.weights.factors(x[None])[0] * np.abs(start.scored.F[0])
    share = parts[k] / (parts.sum() or 1.0)
    return (1 - share) * probability + share * tail_weights(costs, probability, whole.goals.alpha)
