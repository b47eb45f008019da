"""Repair and score vectors, and turn them into schedules. There is a subclass for each kind of problem."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import product
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ..kernels.layout import SCORE, SLACK, Batch, ObjectiveCurves, ObjectiveCurvesBatch, Plan, Workspace
from ..kernels.search.dispatch_annealing import idle_dispatch_annealing
from ..model import feasible_schedule
from ..model.features import model_only_features
from ..system import Fault, PowerSystem, Schedule
from ..system.diagnosis.capacity import obstacles
from ..system.schedules.netting import with_trades_netted
from ..system.schedules.schedule import CHEAPEST
from ..threads import over_rows
from .genes import Bounds, Layout, genes_of
from .packing.firm_capacity import firm_capacity
from .packing.fleet import fleet_of, ordered_by, plan_of
from .packing.network import Relieved, network_of
from .packing.objective_curves import SupplyModel, first_supply
from .repair.paper_forms import PaperForm
from .repair.stored import Scheduled, Stored
from .repair.targets import demand_to_meet, reserve_to_hold, shortfall_cost, target_bounds
from .scored import Scored
from .terms.cells import Cells
from .terms.goals import Goals
from .terms.pricing import Pricing
from .traits import Traits
from .weights import Weights

PRICES_AT_ONCE = 2**22  # numbers in the prices of one batch, where each vector has its own
BACKTRACK_STEPS = (0.8, 0.6, 0.4, 0.15, 0.0)  # shares of a vector's distance from the fallback that are tried in turn

Decoder = Callable[..., Any]  # takes the arguments of `Engine._decode_rows`
Load = tuple[np.ndarray, np.ndarray, np.ndarray | float]  # demand, reserve and payments to customers


class Fallback(NamedTuple):
    """A vector that is known to be feasible. Those that the repair can't mend are moved towards it."""

    vector: np.ndarray | None = None
    mended_rows: int = 1  # the first columns of G that a move towards it can mend
    repair_seconds: float = 0.0  # that the repair of a vector is likely to take, for keeping to a time limit
    cut_short_after: float = math.inf  # seconds that were too few for HiGHS to find one; infinite if more won't help


class Engine:
    """One problem's genes, repair and scores. `building.made_ready` finishes it.

    Attributes:
        genes: The slice of a vector for each kind of gene.
        xl: The lower bounds of a vector, to which it is clipped.
        xu: Its upper bounds.
        unit_of_state: The thermal unit of each column of the commitment genes.
        firm_capacity: Periods by pools: the output that a commitment may count on.
        known_schedule: A feasible schedule to fall back on, which spares asking HiGHS for one.
        lp_decoder: Scores vectors in place of the kernels alone, where the traits ask for the dispatch LP.
    """

    kind: ClassVar[str]
    commits: ClassVar[bool] = False
    trial_genes: ClassVar[int] = 100_000  # in one batch of the vectors that are tried as the fallback

    def __init__(self, system: PowerSystem, goals: Goals, form: str | None = None) -> None:
        self.system, self.goals = system, goals
        self.fleet = fleet_of(system)
        self.n_outputs, self.unit_of_state = self.fleet.n_outputs, np.arange(self.fleet.n_thermal)
        self.weights = Weights(len(goals.names), as_genes=form is None)
        pricing = goals.model_on(Cells(system, self.fleet))
        needs_cost = goals.names != ("emission",)
        needs_emission = pricing.prices_emission or (not goals.separable and system.has_emission)
        self.supply_model = SupplyModel(system, self.fleet, np.array([needs_cost, needs_emission]), goals.n_knots)
        self.firm_capacity = firm_capacity(system) if self.commits else system.pools.p_max
        self.traits = Traits.of(system, self.kind, goals, self.fleet, self.supply_model, self.firm_capacity)
        self.set_prices(pricing, np.zeros(goals.n_rows))
        self.paper_form = None if form is None else PaperForm(form, self.kind, system, self.fleet)
        self.stored = Stored(system, self.fleet, self.commits)
        self.fallback = Fallback()
        self.seconds_for_fallback = math.inf  # that HiGHS may get if it was cut short, by the latest run's time limit
        self.known_schedule: Schedule | None = None
        self.lp_decoder: Callable[[Engine, np.ndarray], Scored] | None = None
        self._load = system.periods.demand[None].copy(), system.periods.reserve[None].copy()
        self._model_only = model_only_features(system)
        self._plan = plan_of(system, self.fleet, self.firm_capacity)
        self._network = network_of(system, system.grid) if system.grid and system.has_network_limits else None

    def _lay_out_genes(self, **bounds: Bounds) -> None:
        """End a subclass's construction, with the bounds of its own kinds of gene."""
        most_reserve = self.load_range()[1][1]
        bounds |= self.stored.bounds() | target_bounds(self.system, most_reserve)
        self._set_layout(bounds)

    def _set_layout(self, bounds: dict[str, Bounds]) -> None:
        if self.weights.n_genes:
            bounds["weight"] = self.weights.bounds
        self.layout = Layout(bounds)
        self.genes, self.xl, self.xu = self.layout.places, self.layout.low.copy(), self.layout.high.copy()

    def _output_bounds(self) -> Bounds:
        units = self.fleet.units[: self.n_outputs]
        low, high = (np.tile(units[name], (self.system.n_periods, 1)) for name in ("p_min", "p_max"))
        low[:, self.fleet.n_thermal :] = self.system.pools.p_min
        high[:, self.fleet.n_thermal :] = self.system.pools.p_max
        return low, high

    def obstacles(self) -> list[Fault]:
        """Find what plainly makes the case infeasible, such as more demand than capacity."""
        return obstacles(self.system, self.commits, *self.load_range())

    def count_on(self, capacity: np.ndarray) -> None:
        """Let the repair count on this output of the pools, in place of their firm capacity."""
        self.firm_capacity, self._plan = capacity, plan_of(self.system, self.fleet, capacity)

    # The objective that the repair follows

    def set_prices(self, pricing: Pricing, multipliers: np.ndarray) -> None:
        """Set the terms' prices and the constraints' multipliers. Once the engine is ready, they stay."""
        if pricing is not vars(self).get("pricing"):
            self.traits = self.traits.with_prices(pricing)
        self.pricing, self.multipliers = pricing, multipliers
        self._supplies = pricing.supplies(self.supply_model, np.eye(1, len(self.goals.names)), multipliers)
        self.fleet = ordered_by(first_supply(self._supplies), self.system, self.fleet)

    def supply_for(self, x: np.ndarray, with_multipliers: bool = True) -> ObjectiveCurves:
        """The objective that decoding follows for this vector, with or without the prices of its constraints."""
        if with_multipliers:
            return first_supply(self._supplies_for(x[None]))
        return first_supply(self.pricing.supplies(self.supply_model, self.weights.factors(x[None])))

    def _supplies_for(self, X: np.ndarray) -> ObjectiveCurvesBatch:
        if not self.weights.n_genes:
            return self._supplies
        return self.pricing.supplies(self.supply_model, self.weights.factors(X), self.multipliers)

    # Scores

    def score(self, X: np.ndarray) -> Scored:
        """Repair and score each row. One that the repair can't mend is moved towards the fallback."""
        scored, (fallback, mended_rows, *_) = self.score_once(X), self.fallback
        for share in BACKTRACK_STEPS if fallback is not None else ():
            failed = np.flatnonzero((scored.G[:, :mended_rows] > 0).any(axis=1))
            if not failed.size:
                break
            nearer = fallback + share * (scored.genes[failed] - fallback)
            if "weight" in self.genes and share > 0:
                nearer[:, self.genes["weight"]] = scored.genes[failed, self.genes["weight"]]
            outcome = self.score_once(nearer)
            mended = np.flatnonzero((outcome.G[:, :mended_rows] <= 0).all(axis=1))
            scored.take(failed[mended], outcome, mended)
        return scored

    def score_once(self, X: np.ndarray) -> Scored:
        """Repair and score each row, without the fallback."""
        return self.score_by_kernels(X) if self.lp_decoder is None else self.lp_decoder(self, X)

    def score_by_kernels(self, X: np.ndarray) -> Scored:
        """Repair each row by the compiled decoder alone, and score it. What that doesn't know is judged, not mended."""
        return self._score_by(self._decoder, X)

    def value_of(self, scored: Scored, X: np.ndarray) -> np.ndarray:
        """The weighted sum of the objectives that a search minimises, by the weight genes of the vectors `X`."""
        return (scored.F * self.weights.factors(X)).sum(axis=1)

    def better(self, new: Scored, old: Scored) -> np.ndarray:
        """Whether each row of `new` beats that of `old`.

        The violation of the system's own rules decides, then that of all constraints, then the value at the
        old weights.
        """
        keys = [np.column_stack([each.G[:, 0], each.violation, self.value_of(each, old.genes)]) for each in (new, old)]
        change = keys[0] - keys[1]
        return change[np.arange(len(change)), (change != 0).argmax(axis=1)] < 0

    def constraint_values(self, x: np.ndarray, plan: Plan, power: np.ndarray) -> np.ndarray:
        """The true value of each row of the constraints, for the vector `x` with this commitment and these outputs."""
        return self.goals.constraint_values(plan.on.T, power, np.sum(self.load_of(x[None])[2]))

    def _score_by(self, decoder: Decoder, X: np.ndarray) -> Scored:
        self.layout.refuse_narrower(self.xl, self.xu)
        genes = np.clip(X, self.xl, self.xu, order="C")
        demand, reserve, paid = self.load_of(genes)
        targets = self._targets(genes, demand, reserve)
        scheduled = self.stored.decode(genes, self.genes, *targets)
        batch = self._batch(genes, (*targets, scheduled.power))
        self._decode_all(decoder, batch)

        scores = batch.scores
        unmet, further_cost = self._judge_model_only(batch, scheduled.level, reserve)
        paid = paid + further_cost + scheduled.cost + self.stored.water_cost(genes, self.genes)
        paid = paid + shortfall_cost(self.system, batch.on, batch.power, reserve)
        cost = scores["cost"] + paid + self.goals.data_costs.of(batch.on, batch.power)
        emission = scores["emission"] + self.goals.data_emissions.of(batch.on, batch.power)
        totals, rows = self.goals.evaluate(batch.on, batch.power, cost=cost, emission=emission)
        F = np.column_stack([totals[name] for name in self.goals.names])
        broken = scores["violation"] + scheduled.broken + unmet
        G = np.column_stack([broken, np.where(rows > SLACK, rows, np.minimum(rows, 0))])
        return Scored(genes, totals["cost"], totals["emission"], F, G)

    def _judge_model_only(self, batch: Batch, level: np.ndarray, reserve: np.ndarray) -> np.ndarray:
        """Score the features that only the model has. Returns two rows by member: the MW missed, and the cost."""
        judged = np.zeros((2, len(batch.genes)))
        reserve = np.broadcast_to(reserve, (len(batch.genes), self.system.n_periods))

        def judge(first: int, last: int) -> None:
            for row, feature in product(range(first, last), self._model_only):
                on, power = self.goals.cells.by_unit(batch.on[row], batch.power[row])
                on = on[:, : self.fleet.n_thermal] > 0
                unmet, cost = feature.judge(self.system, on, power, level[row], reserve[row])
                judged[:, row] += unmet[unmet > SLACK].sum(), cost

        if self._model_only:
            over_rows(judge, *batch.genes.shape)
        return judged

    # From vectors to schedules, and back

    def decode_to_arrays(self, x: np.ndarray) -> tuple[np.ndarray, Plan, Workspace, bool]:
        """Repair one vector. Returns its genes, its commitment and dispatch for the kernels, and if it is feasible."""
        scored = self.score(x[None])
        plan, work, _ = self.decode_one(scored.genes)
        return scored.genes[0], plan, work, scored.G[0, 0] == 0

    def schedule_as_repaired(self, x: np.ndarray) -> Schedule:
        """The schedule of a vector that `score` has handed back."""
        genes = x[None].copy()
        plan, work, link_flow = self.decode_one(genes)
        return self._schedule_from(genes[0], plan, work, link_flow=link_flow)

    def encode(self, schedule: Schedule) -> np.ndarray:
        """Turn a schedule into a vector."""
        values = genes_of(schedule, self.system, self.stored.free_starts)
        x = np.zeros(len(self.xl))
        for name in self.genes.keys() & values.keys():
            x[self.genes[name]] = values[name].ravel()
        return np.clip(x, self.xl, self.xu)

    def commitment_in(self, x: np.ndarray) -> np.ndarray:
        """Read the on/off states off a vector's commitment genes, as periods by columns."""
        return x[self.genes["commitment"]].reshape(self.system.n_periods, -1) >= 0.5

    def with_outputs(self, x: np.ndarray, plan: Plan, power: np.ndarray) -> np.ndarray:
        """A copy of the vector with this commitment and these outputs, as far as it has genes for them."""
        x = x.copy()
        if "commitment" in self.genes:
            x[self.genes["commitment"]] = plan.on[: self.fleet.n_thermal].T.ravel()
        if "output" in self.genes:
            x[self.genes["output"]] = power[:, : self.n_outputs].ravel()
        return x

    def any_schedule(self, deadline: float) -> Schedule | None:
        """A feasible schedule, whatever it costs: the known one, or one that HiGHS finds by the deadline."""
        return self.known_schedule or feasible_schedule(self.system, self.kind, deadline)

    def _schedule_from(self, x: np.ndarray, plan: Plan, work: Workspace, **parts: Any) -> Schedule:
        on, power = self.goals.cells.by_unit(plan.on.T, work.power)
        discharge, spill = np.array(self.stored.water_of(x, self.genes))[..., len(self.system.fixed_head.names) :]
        parts = {"discharge": discharge, "spill": spill, "level": self.scheduled(x[None].copy()).level[0]} | parts
        terms = self.goals.own_terms
        power = power if terms else with_trades_netted(self.system, power)
        return Schedule(self.system, power, on, reserves_held=CHEAPEST, problem=self.kind, terms=terms, **parts)

    # The load that the decoders must meet

    def load_of(self, X: np.ndarray) -> Load:
        """The demand, the reserve and the payments to customers, with a row for each vector or one for all."""
        return *self._load, 0.0

    def load_range(self) -> tuple[np.ndarray, np.ndarray]:
        """Demand and reserve, each with a row for the least and a row for the most that it can be."""
        return np.repeat(self._load[0], 2, axis=0), np.repeat(self._load[1], 2, axis=0)

    def scheduled(self, X: np.ndarray) -> Scheduled:
        """Decode the stores, and in a commitment the hydro plants. It repairs their genes in place."""
        return self.stored.decode(X, self.genes, *self._targets(X, *self.load_of(X)[:2]))

    def _targets(self, X: np.ndarray, demand: np.ndarray, reserve: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The demand to meet and the reserve to hold, with as many rows as each other."""
        demand = demand_to_meet(self.system, X, self.genes, demand)
        reserve = reserve_to_hold(self.system, X, self.genes, reserve)
        if len(demand) != len(reserve):
            demand, reserve = (np.array(rows, order="C") for rows in np.broadcast_arrays(demand, reserve))
        return demand, reserve

    # Calls of the compiled decoders

    def scratch(self) -> tuple[Plan, Workspace]:
        """New arrays for one thread's kernels to work in."""
        return Plan._make(rows.copy() for rows in self._plan), Workspace.empty(*self._plan.on.shape)

    def compile_decoder(self) -> None:
        genes = self.xl[None].copy()
        self._relieved(self._decoder)(self._supplies_for(genes), *self.scratch(), self._batch(genes), 0, 0)

    def search_kernels(self) -> list[partial[Any]]:
        """Idle calls of the kernels that the default solver will need, to compile them ahead."""
        plan, work = self.scratch()
        river = self.stored.river if self.system.hydro_names else None
        return [idle_dispatch_annealing(self.fleet, self.supply_for(self.xl), plan, river, work.power)]

    def _decode_rows(
        self, supplies: ObjectiveCurvesBatch, plan: Plan, work: Workspace, batch: Batch, first: int, last: int
    ) -> Any:
        """Run the problem's decoder. The last row's schedule is left in `plan` and `work`."""
        raise NotImplementedError

    @property
    def _decoder(self) -> Decoder:
        return self._decode_rows if self.paper_form is None else self.paper_form.decode

    def _relieved(self, decoder: Decoder) -> Decoder:
        """The decoder, followed by the relief of overloaded lines if there is a network."""
        return decoder if self._network is None else Relieved(decoder, self.fleet, self._network, self.genes)

    def decode_one(
        self, genes: np.ndarray, reserve: np.ndarray | None = None
    ) -> tuple[Plan, Workspace, np.ndarray | None]:
        """Decode one row of genes in place by the kernels, and return its commitment, dispatch and link flows.

        `reserve` replaces the reserve to hold. Genes that could not be made feasible don't hold those as repaired.
        """
        (plan, work), decoder = self.scratch(), self._relieved(self._decoder)
        batch = self._batch(genes)
        if reserve is not None:
            batch = batch._replace(reserve=reserve[None].copy())
        decoder(self._supplies_for(genes), plan, work, batch, 0, 1)
        return plan, work, decoder.link_flow if isinstance(decoder, Relieved) else None

    def _decode_all(self, decoder: Decoder, batch: Batch) -> None:
        """Decode a batch in place on all threads; in slices, if each vector has prices of its own."""
        prices, at_once = self._supplies.prices, max(len(batch.genes), 1)
        if self.weights.n_genes and prices is not None:
            at_once = max(PRICES_AT_ONCE // prices.running.size, 1)
        for first in range(0, len(batch.genes), at_once):
            some = Batch._make(rows[first : first + at_once] if len(rows) > 1 else rows for rows in batch)
            self._decode_in_threads(self._relieved(decoder), some)

    def _decode_in_threads(self, decoder: Decoder, batch: Batch) -> None:
        supplies = self._supplies_for(batch.genes)
        over_rows(lambda *rows: decoder(supplies, *self.scratch(), batch, *rows), *batch.genes.shape)

    def _batch(self, genes: np.ndarray, given: Sequence[np.ndarray] | None = None) -> Batch:
        """Bundle vectors for a decoder. `given` holds the targets and the scheduled outputs, if they are known."""
        if given is None:
            targets = self._targets(genes, *self.load_of(genes)[:2])
            given = *targets, self.stored.decode(genes.copy(), self.genes, *targets).power
        demand, reserve, scheduled = given
        keeps_schedules = self.goals.reads_schedules or self._model_only
        shape = len(genes) if keeps_schedules else 0, self.system.n_periods, len(self.fleet.units)
        scores = np.zeros(len(genes), SCORE)
        return Batch(genes, demand, reserve, scheduled, scores, np.zeros(shape, np.int8), np.zeros(shape))
