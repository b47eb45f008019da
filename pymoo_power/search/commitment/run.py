"""One task of the commitment search: its supply curves, and the steps that it can take."""

from functools import partial

import numpy as np

from ...engine.commitment import CommitmentEngine
from ...engine.dispatch_lp.horizon_lp import Dispatched, HorizonLP, losses_at, with_stored
from ...engine.dispatch_lp.horizon_model import HorizonModel
from ...engine.packing.firm_capacity import usual_price
from ...engine.terms.pricing import Pricing
from ...kernels.layout import SLACK, Fleet, ObjectiveCurves
from ...kernels.search.commitment_annealing import Annealing, anneal_commitment
from ...kernels.supply_curves import SupplyCurves
from ...model.neighbourhood import Point
from ..task import Task
from ..terms import FollowedTerms
from .ramp_bounds import ramp_bounds
from .store_room import set_room, stores_for

COLD = 0.001  # the temperature at which a run starts to settle
FROZEN = 0.00003  # at which it ends: so low that it tells nearly equal units apart
LAGRANGIAN_COOLS_BY = 4.0
PENALTY_WEIGHT = 0.12  # when that phase ends: in what a running unit costs in a period, over its size squared
MULTIPLIER_STEPS, MOST_MULTIPLIER_STEP = 10.0, 0.5  # roughly their sum over that phase, and the largest
PENALTY_STEPS, MOST_PENALTY_STEP = 15.0, 1.5  # likewise over a run, as logarithms
EASING = 0.1  # a penalty's step down, as a share of one up
LEAST_PENALTY = 1e-3  # as a share of the average cost of a MW
PENALTY_OVER_MULTIPLIER, PENALTY_FLOOR = 1.3, 0.1  # a penalty must exceed the price of capacity, or it is simply paid
SETTLING = 0.1  # the last share of a run, in which no penalty eases, so that all periods meet their targets at once
CELLS_PER_MOVE, FEWEST_BETWEEN = 4, 8  # charges adapt after one move for so many cells, and these further moves
PERTURBED_UNITS, PERTURBATION_ORDERS = 3, (-2.0, 0.5)  # by how much, in powers of ten of `scale`
MULTIPLIER_SPREAD = 0.25  # of the logarithm of a task's multipliers on the user's constraints, around the search's
AS_AT_PRESENT = 0.5  # share of tasks that count on just the shedding and trades that they start with
NEGLIGIBLE = 1e-7  # MW


class CommitmentRun:
    """One task's working commitment, with the steps that anneal and dispatch it.

    Attributes:
        scale: What a running unit costs in a period. Temperatures are shares of it.
        objective: What the horizon LP minimises.
        priced: That, with the multipliers of the user's constraints, the prices of congestion, the discount on
            shedding and dear trades, and any perturbation.
        supply: That, with the duals of the ramps. Annealing follows it.
    """

    def __init__(
        self,
        engine: CommitmentEngine,
        movable: np.ndarray,
        task: Task,
        horizon: HorizonModel | None = None,
        terms: FollowedTerms | None = None,
        outcomes: np.ndarray | None = None,
    ) -> None:
        """`outcomes` are those of the supply curves, where the load is uncertain."""
        self.engine, self.task, self.fleet = engine, task, engine.fleet
        self.rng = np.random.default_rng(task.seed)
        self.x, self.plan, work, self.began_feasible = engine.decode_to_arrays(task.x)
        self.work, self.on = work, self.plan.on[: self.fleet.n_thermal]
        self.terms = terms = terms or FollowedTerms(engine)
        self.pricing, self.perturbation = terms.pricing(self.rng), np.zeros(1)
        self.discount: np.ndarray | None = None  # on the prices of shedding and dear trades, periods by columns
        self.congestion: np.ndarray | None = None  # likewise: what the network adds to the price of a MWh
        self.objective = terms.supply(self.pricing, self.x)
        self.multipliers = terms.multipliers * self.rng.lognormal(0, MULTIPLIER_SPREAD, len(terms.multipliers))
        self._set_prices()
        self.offsets = terms.offsets(self.x, self.plan, work.power) if len(terms.on_commitment) else None
        self.curves = SupplyCurves.empty(len(self.plan.on), len(work.demand), 2 * self.supply.segments.shape[1])
        self.curves = self.curves._replace(outcomes=outcomes)
        self.lp = None if horizon is None else HorizonLP(horizon, self.x, work.power)
        has_lp = horizon is not None or outcomes is not None  # only a linear programme can carry out the stores' moves
        stores = stores_for(engine) if has_lp else None
        self.annealing = Annealing.start(self.on, movable, task.seed, terms.rows(on_output=False), stores)
        self._follow_stores()
        if engine.traits.coupled:
            self._discount_dear_pools()
        control = self.annealing.control
        control["best"], (control["first"], control["last"]) = np.inf, task.window
        control["between"] = FEWEST_BETWEEN + len(movable) * (task.window[1] - task.window[0]) // CELLS_PER_MOVE

        periods = self.curves.periods
        periods["demand"] = work.demand + losses_at(self.fleet, work.power)
        periods["reserve"], periods["room"] = work.reserve, periods["demand"]
        periods["need"] = periods["demand"] + work.reserve
        self._build_curves()
        total = np.abs(periods["value"]) @ np.diff(self.fleet.clock) + 1e-9
        if self.supply.prices is not None:  # an objective may lie in starts and stops alone
            total += np.abs([self.supply.prices.start, self.supply.prices.stop]).mean(axis=1).sum()
        self.scale = total / max(self.on.sum(), 1)
        periods["penalty"] = total / max(periods["demand"].sum(), 1e-9)
        control["least_penalty"] = LEAST_PENALTY * periods["penalty"][0]

    def anneal_lagrangian(self, moves: float, hot: float) -> float:
        """Anneal with a price on the window's capacity instead of a penalty, and return the temperature reached.

        A penalty traps large units early, since each needs several others to stand in at once. A price
        lets each move alone. It is learnt on the way, weighs more as the run cools, and then sets the penalties.
        """
        periods, movable = self.curves.periods[slice(*self.task.window)], self.annealing.chain.movable
        size, cold = self.fleet.units["p_max"][movable].sum() / max(len(movable), 1) or 1.0, hot / LAGRANGIAN_COOLS_BY

        def move(moves: int, start: float, end: float) -> None:
            periods["penalty_weight"] = PENALTY_WEIGHT * self.scale / size**2 * cold**2 / (start * end)
            self._move(moves, start, end)

        self._pace(moves, 0.0)
        self.task.cool(move, moves, hot, cold)
        periods["penalty_weight"] = 0.0
        periods["penalty"] = PENALTY_OVER_MULTIPLIER * periods["multiplier"] + PENALTY_FLOOR * self.scale / size
        return cold

    def anneal(self, moves: float, hot: float) -> bool:
        """Anneal, and move to the best commitment that has met the targets so far. Says whether it changed."""
        return self._cool_in_stages((1 - SETTLING) * moves, SETTLING * moves, hot)

    def polish(self, moves: float) -> None:
        """Anneal only coldly. A warmer run leaves small faults, such as the dearer of two similar units running."""
        self._cool_in_stages(0, moves, COLD)

    def _cool_in_stages(self, moves: float, settling_moves: float, hot: float) -> bool:
        before, met_before = self.on.copy(), np.isfinite(self.annealing.control["best"][0])
        self.annealing.control["best"] = np.inf
        for count, start, end, easing in ((moves, hot, COLD, EASING), (settling_moves, COLD, FROZEN, 0.0)):
            self._pace(count, easing)
            self.task.cool(self._move, count, start, end)
        if met_before or np.isfinite(self.annealing.control["best"][0]):
            self.on[:] = self.annealing.best
        self._build_curves()
        return not np.array_equal(before, self.on)

    def commit(self, on: np.ndarray, power: np.ndarray) -> None:
        """Take over a commitment that was found elsewhere, with all columns' outputs."""
        self.on[:], self.work.power[:] = on, power
        # The LP holds stores with least rates to the directions in `x`, so those must be the new ones.
        if self.lp is not None and self.lp.shared.dispatch.storage.has_least_rates.any():
            self.x[self.engine.genes["storage"]] = power[:, -len(self.engine.system.stores.names) :].ravel()
        self._build_curves()

    def dispatch(self, urgency: float) -> bool:
        """Find the best outputs, and keep near them. Where they fall short, raise the targets and say so."""
        found = self.best_dispatch()
        if found is None:
            return False
        if len(found.duals):
            self.multipliers = self.terms.towards(self.multipliers, found.duals)
            self._set_prices()
        if self.engine.system.has_network_limits:
            self._price_congestion(found)
        self.work.power[:], short, excess = found.power, found.short, found.excess
        self.x = with_stored(self.engine, self.x, found)
        self._follow_stores()
        if self.engine.traits.coupled:
            self._end_discount()
        self.tighten_ramp_bounds(1.0)
        self._price_ramps(found)
        self._build_curves(self.fleet)
        self.ask_for(short, excess, urgency)
        self._build_curves()
        self.annealing.control["best"] = np.inf
        return max(short.max(), excess.max(), found.broken.max(initial=0), found.overload) > NEGLIGIBLE

    def ask_for(self, short: np.ndarray, excess: np.ndarray, urgency: float) -> None:
        """Move the targets past the present commitment, by `urgency` times its dispatch's shortage or excess."""
        periods = self.curves.periods
        more = periods["max_output_plus_reserve"] + urgency * short
        periods["need"] = np.where(short > NEGLIGIBLE, more, periods["need"])
        periods["room"] = np.where(excess > NEGLIGIBLE, periods["low"] - urgency * excess, periods["room"])

    def follow_pricing(self, pricing: Pricing) -> None:
        """Take other prices for the user's terms."""
        self.pricing, self.objective = pricing, self.terms.supply(pricing, self.x)
        self._set_prices()
        self._build_curves()

    def best_dispatch(self) -> Dispatched | None:
        assert self.lp is not None
        offsets = partial(self.terms.offsets, self.x, self.plan) if len(self.terms.on_output) else None
        return self.lp.dispatch(self.objective, self.plan, self.work, lambda: self.task.clock.left, self.rng, offsets)

    def learn_congestion(self) -> None:
        """Price congestion before the first annealing, from the best dispatch of the task's own commitment."""
        if (
            self.engine.system.has_network_limits
            and self.lp is not None
            and (found := self.best_dispatch()) is not None
        ):
            self._price_congestion(found)
            self._build_curves()

    def at_true_prices(self) -> ObjectiveCurves:
        """End the discount on shedding and dear trades, and return the objective without it."""
        if self.engine.traits.coupled:
            self._end_discount()
        return self.priced

    def perturb_costs(self) -> None:
        """Make a few units seem dearer or cheaper to run. The best on the supply curves is not always the true best."""
        rng, self.perturbation = self.rng, np.zeros(self.objective.base.shape[1])
        units = rng.integers(len(self.on), size=PERTURBED_UNITS)
        signs = rng.choice([-1, 1, 1], PERTURBED_UNITS)
        self.perturbation[units] = self.scale * signs * 10 ** rng.uniform(*PERTURBATION_ORDERS, PERTURBED_UNITS)
        self._set_prices()

    def tighten_ramp_bounds(self, stretch: float) -> None:
        if self.fleet.ramps:
            price = self.curves.periods["price"]
            limits = ramp_bounds(self.engine.fleet, self.priced, self.plan, self.work.power, price, stretch)
            self.fleet = self.fleet._replace(limits=limits)

    def as_point(self) -> Point:
        """The present commitment and outputs, for the mixed-integer model to start from."""
        power = self.work.power
        active_line_limits = np.empty(0, dtype=int) if self.lp is None else self.lp.shared.limits_near(self.x, power)
        return Point(self.on.T.astype(float), power, active_line_limits)

    def vector(self) -> np.ndarray:
        return self.engine.with_outputs(self.x, self.plan, self.work.power)

    def _set_prices(self) -> None:
        priced = (
            self.terms.supply(self.pricing, self.x, self.multipliers) if len(self.terms.on_output) else self.objective
        )
        if self.discount is not None:
            priced = self.engine.supply_model.shifted(priced, -self.discount, -self.discount * self.plan.low.T)
        if self.congestion is not None:
            priced = self.engine.supply_model.shifted(priced, self.congestion, np.zeros(1))
        self.priced = self.supply = priced._replace(base=priced.base + self.perturbation)

    def _price_congestion(self, found: Dispatched) -> None:
        """Take the network's duals as prices. One commitment's overshoot, so they are capped and averaged."""
        units = self.fleet.units[: self.fleet.n_thermal]
        dearest = np.abs(self.objective.segments["rate_high"][:, : units["last_segment"].max(initial=0)]).max(initial=0)
        price = np.clip(found.congestion_price, -dearest, dearest)
        self.congestion = price if self.congestion is None else (self.congestion + price) / 2
        self._set_prices()

    def _follow_stores(self) -> None:
        if self.annealing.stores is not None:
            set_room(self.annealing.stores, self.engine, self.x, self.plan, self.objective.fuel)

    def _discount_dear_pools(self) -> None:
        """Discount shedding and dear trades, whose true price would trap the first annealing as a fixed penalty does.

        So they cost no more than the dearest unit, and count as a missed target, whose charge adapts.
        """
        fleet, pools = self.fleet, slice(self.fleet.n_thermal, self.fleet.n_outputs)
        rates = self.priced.segments["rate_high"]
        dearest = rates[:, : fleet.units["last_segment"][fleet.n_thermal - 1]].max(axis=1, keepdims=True)
        uncounted = self.engine.firm_capacity < self.engine.system.pools.p_max
        if uncounted.any():
            self.discount = np.zeros(self.work.power.shape)
            self.discount[:, pools] = np.maximum(rates[:, fleet.units["first_segment"][pools]] - dearest, 0) * uncounted
            self._set_prices()
        if self.rng.random() < AS_AT_PRESENT:
            self._count_on_present_trades()

    def _end_discount(self) -> None:
        """Give shedding and dear trades their true prices again, which the curves see where no reserve is held."""
        pools = slice(self.fleet.n_thermal, self.fleet.n_outputs)
        self._count_on_present_trades()
        self.plan.max_output_plus_reserve[pools] = np.where(
            self.work.reserve > 0, self.plan.max_output_plus_reserve[pools], self.plan.high[pools]
        )
        if self.discount is not None:
            self.discount = None
            self._set_prices()

    def _count_on_present_trades(self) -> None:
        engine, pools = self.engine, slice(self.fleet.n_thermal, self.fleet.n_outputs)
        given = engine.system.pools
        costly = (self.work.reserve[:, None] > 0) & (given.price > usual_price(engine.system) / 2)
        self.plan.max_output_plus_reserve[pools] = np.where(
            costly | (engine.firm_capacity < given.p_max), self.work.power[:, pools], given.p_max
        ).T

    def _price_ramps(self, found: Dispatched) -> None:
        """Charge each output what it costs through its ramps and the features that only the model has: the LP's duals.

        The charge is on the distance from this dispatch, so the supply curves then price this commitment exactly.
        Where the dispatch falls short the duals are penalties, so they are capped.
        """
        dearest = np.abs(self.objective.levels).max()
        price = np.clip(found.coupling_price, -dearest, dearest)
        if self.fleet.ramps or self.engine.traits.model_only:
            self.supply = self.engine.supply_model.shifted(self.priced, price, price * found.power)

    def _pace(self, moves: float, easing: float) -> None:
        """Size the steps of multipliers and penalties, so that a short run can take them about as far as a long one."""
        control = self.annealing.control
        share = control["between"][0] / (moves + 1)
        control["multiplier_step"] = min(MULTIPLIER_STEPS * share, MOST_MULTIPLIER_STEP)
        control["raise_by"] = np.exp(min(PENALTY_STEPS * share, MOST_PENALTY_STEP))
        control["ease_by"] = control["raise_by"] ** -easing

    def _move(self, moves: int, hot: float, cold: float) -> None:
        scale = self.scale
        anneal_commitment(
            self.fleet, self.supply, self.plan, self.curves, self.annealing, moves, hot * scale, cold * scale
        )

    def _build_curves(self, fleet: Fleet | None = None) -> None:
        """Set the plan's envelopes and the supply curves: without ramp bounds, unless the fleet given has them."""
        if self.annealing.rows is not None and self.offsets is not None:
            values = self.offsets + self.terms.modelled(self.plan, self.work.power)
            self.annealing.rows.rows["value"] = values[self.terms.on_commitment] - SLACK / 2
        anneal_commitment(fleet or self.engine.fleet, self.supply, self.plan, self.curves, self.annealing, 0, 1.0, 1.0)
