"""What the four problems share: genes, repair inside evaluation, and the way back to a schedule."""

import warnings
from collections.abc import Callable, Sequence
from copy import copy
from typing import Any, ClassVar, Self

import numpy as np
from pymoo.core.problem import Problem

from ..kernels.ahead import compile_ahead
from ..kernels.lagrange.sweep import idle_sweep
from ..kernels.layout import SCORE, SLACK, Batch, Dispatch, Plan, Supplies, Supply
from ..kernels.search.commitment_annealing import idle_commitment_annealing
from ..kernels.search.dispatch_annealing import idle_dispatch_annealing
from ..kernels.threads import over_rows
from ..model import feasible_schedule
from ..system import InfeasibleError, InputError, PowerSystem, Schedule, SearchFailedError
from ..system.diagnosis.capacity import obstacles
from ..system.terms.term import Constraint, Cost, Objective
from .anchor import FIRST_WAIT, RETREAT, find_anchor, wait_for_anchor
from .calibration import calibrate
from .cells import Cells
from .genes import Layout, genes_of
from .goals import Goals
from .last_resort import counted_output
from .network import Relieved, network_of
from .packing import fleet_of, ordered_by, plan_of
from .paper_forms import PaperForm
from .penalty import Penalty
from .pricing import Pricing
from .refusals import checked_rows, refuse_unless_system, refuse_unsuitable
from .scored import Scored
from .stored import Scheduled, Stored
from .supply import SupplyModel, first_supply
from .targets import demand_to_meet, reserve_to_hold, shortfall_cost, target_bounds
from .weights import Weights

PRICES_AT_ONCE = 2**22  # numbers in the prices of one batch, where each vector has its own
UNSEEN = (
    "{} overrides evaluation, but the repair and Memetic's searches can't see what it adds, and go on following the "
    "built-in objectives. Pass it as a Cost, Constraint or Objective instead: see the manual's page on your own terms"
)

Objectives = str | Objective | Sequence[str | Objective]


class SchedulingProblem(Problem):
    """What the four problems share: a pymoo Problem that repairs every vector before it scores it.

    `F` holds the objectives. The first column of `G` is the MW (and water) by which the repaired schedule still breaks
    rules, normally 0. The rows of the system's caps, and then of any `constraints`, follow it. Evaluation hands the
    repaired genes back as `X`. `xl` and `xu` follow from the system; narrowing them for a unit's gene is refused, since
    the repair would undo it.

    Attributes:
        system: The case.
        objectives: Their names.
        terms: Your own costs, objectives and constraints.
        genes: The slice of a vector for each kind of gene that the problem has: `commitment`, `output`, `discharge`,
            `spill`, `storage`, `level`, `link`, `shortfall`, `incentive`, `curtailment`, `weight`. Those by unit are
            periods by units, flattened.
    """

    kind: ClassVar[str]
    commits: ClassVar[bool] = False
    _penalty: Penalty | None = None  # in place of the constraints, in an `unconstrained` copy
    _cut_short_after = np.inf  # seconds that were too few for HiGHS to find the anchor

    def __init__(
        self,
        system: PowerSystem,
        objectives: Objectives,
        form: str | None = None,
        costs: Sequence[Cost] = (),
        constraints: Sequence[Constraint] = (),
    ) -> None:
        refuse_unless_system(system, type(self).__name__)
        self.system, self.form = system, form
        self.goals = goals = Goals(system, objectives, costs, constraints)
        self.objectives, self.terms = goals.names, goals.own_terms
        refuse_unsuitable(system, self.objectives, self.kind, type(self).__name__)
        if self.overrides_evaluation:
            warnings.warn(UNSEEN.format(type(self).__name__), stacklevel=3)
        self.fleet = fleet_of(system)
        self.weights = Weights(len(self.objectives), as_genes=form is None)
        pricing = goals.model_on(Cells(system, self.fleet))
        used = np.array(
            [self.objectives != ("emission",), pricing.prices_emission or (not goals.separable and system.has_emission)]
        )
        self.supply_model = SupplyModel(system, self.fleet, used, goals.n_knots)
        self.follow(pricing, np.zeros(goals.n_rows))
        self._paper = None if form is None else PaperForm(form, self.kind, system, self.fleet)
        self._load = system.periods.demand[None].copy(), system.periods.reserve[None].copy()
        self.n_outputs, self.stored = self.fleet.n_outputs, Stored(system, self.fleet, self.commits)
        self.counted = counted_output(system) if self.commits else system.pools.p_max
        self._plan = plan_of(system, self.fleet, self.counted)
        self._network = network_of(system, system.grid) if system.grid and system.has_network_limits else None

    def _finish(self, **bounds: tuple[np.ndarray, np.ndarray]) -> None:
        """Lay out the genes, refuse an impossible case, and find one feasible vector to fall back on."""
        bounds |= self.stored.bounds() | target_bounds(self.system, self._load_range()[1][1])
        if self.weights.n_genes:
            bounds["weight"] = self.weights.bounds
        self._layout = Layout(bounds)
        self.genes, xl, xu = self._layout.places, self._layout.low, self._layout.high
        super().__init__(
            n_var=len(xl), n_obj=len(self.objectives), n_ieq_constr=1 + self.goals.n_rows, xl=xl, xu=xu, vtype=float
        )
        if faults := obstacles(self.system, self.commits, *self._load_range()):
            raise InfeasibleError(faults)
        self._anchor: np.ndarray | None = None
        self._mended_rows = 1  # the columns of G that a move towards the anchor can mend
        self.repair_seconds = 0.0
        if self.form is None:
            self._compile_search_ahead()
            calibrate(self)
            self._set_anchor(FIRST_WAIT)

    def _set_anchor(self, wait: float) -> None:
        self._anchor, self._mended_rows, self.repair_seconds, self._cut_short_after = find_anchor(self, wait)

    def follow(self, pricing: Pricing, multipliers: np.ndarray) -> None:
        """Set the prices that decoding follows. That is for the problem's construction alone."""
        self.pricing, self.multipliers = pricing, multipliers
        self._supplies = pricing.supplies(self.supply_model, np.eye(1, len(self.objectives)), multipliers)
        self.fleet = ordered_by(first_supply(self._supplies), self.system, self.fleet)

    def schedule(self, x: Any) -> Schedule:
        """The schedule that a vector decodes to, such as `res.X`. Of several tied vectors, the first."""
        if x is None:
            raise SearchFailedError(
                "the search found no feasible schedule; run it with return_least_infeasible=True "
                "and audit that schedule to see which periods fall short"
            )
        rows = self.checked(x)
        if len(rows) > 1 and self.n_obj > 1:
            raise InputError(f"these are {len(rows)} points of a front; pass one row, such as res.X[0]")
        return self.schedule_as_repaired(self.score(rows[:1]).genes[0])

    def schedule_as_repaired(self, x: np.ndarray) -> Schedule:
        """As `schedule`, for a vector that evaluation has handed back."""
        genes = x[None].copy()
        plan, work, link_flow = self._decode_one(genes)
        return self._schedule_from(genes[0], plan, work, link_flow=link_flow)

    def unconstrained(self) -> Self:
        """A copy without `G`, for algorithms that refuse constraints, such as MOEAD.

        Feasible vectors keep their objectives. Any other gets a penalty that puts it behind all of them.
        """
        if self._penalty is not None:
            return self
        twin = copy(self)
        twin._penalty, twin.n_ieq_constr, twin.n_eq_constr = Penalty(self), 0, 0
        return twin

    @property
    def constrained(self) -> "SchedulingProblem":
        """The problem that an `unconstrained` copy was made from, or else this one."""
        return self if self._penalty is None else self._penalty.problem

    @property
    def overrides_evaluation(self) -> bool:
        """Whether a subclass scores vectors in its own way, which neither the repair nor the audit can see."""
        hooks = ("evaluate", "do", "_evaluate")
        return any(getattr(type(self), hook) is not getattr(SchedulingProblem, hook) for hook in hooks)

    def evaluate(self, X: Any, *args: Any, **kwargs: Any) -> Any:
        """pymoo's own. If HiGHS has yet to find the anchor, the algorithm's time limit says how long to wait for it."""
        if (algorithm := kwargs.get("algorithm")) is not None:
            wait_for_anchor(self.constrained, algorithm.termination, X)
        return super().evaluate(X, *args, **kwargs)

    def do(self, X: np.ndarray, return_values_of: list[str], *args: Any, **kwargs: Any) -> dict[str, Any]:
        if self._penalty is None:
            return super().do(X, return_values_of, *args, **kwargs)
        self._layout.refuse_narrower(self.xl, self.xu)
        return self._format_dict(self._penalty.evaluate(X, *args, **kwargs), len(X), return_values_of)

    def unfold(self, x: np.ndarray) -> tuple[np.ndarray, Plan, Dispatch, bool]:
        """One vector's repaired genes, its plan and dispatch as kernels hold them, and whether it is feasible."""
        scored = self.score(x[None])
        plan, work, _ = self._decode_one(scored.genes)
        return scored.genes[0], plan, work, scored.G[0, 0] == 0

    def encode(self, schedule: Schedule) -> np.ndarray:
        """A vector for this schedule, to start a search from. Decoding repairs it like any other."""
        values = genes_of(schedule, self.system, self.stored.free_starts)
        x = np.zeros(self.n_var)
        for name in self.genes.keys() & values.keys():
            x[self.genes[name]] = values[name].ravel()
        return np.clip(x, self.xl, self.xu)

    def repair(self, X: Any) -> np.ndarray:
        """The repaired form of each row. Repairing it again changes nothing."""
        return self.score(self.checked(X)).genes.reshape(np.shape(X))

    def decode(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Repaired genes, and their cost, emission and violation."""
        scored = self.score(X)
        return scored.genes, np.column_stack([scored.cost, scored.emission, scored.violation])

    def score(self, X: np.ndarray) -> Scored:
        """Repair and score each row. One that the repair can't mend is moved towards the anchor, a feasible vector."""
        scored = self._score_once(X)
        for share in RETREAT if self._anchor is not None else ():
            failed = np.flatnonzero((scored.G[:, : self._mended_rows] > 0).any(axis=1))
            if not failed.size:
                break
            nearer = self._anchor + share * (scored.genes[failed] - self._anchor)
            if "weight" in self.genes and share > 0:
                nearer[:, self.genes["weight"]] = scored.genes[failed, self.genes["weight"]]
            outcome = self._score_once(nearer)
            mended = np.flatnonzero((outcome.G[:, : self._mended_rows] <= 0).all(axis=1))
            scored.take(failed[mended], outcome, mended)
        return scored

    def value_of(self, scored: Scored, X: np.ndarray) -> np.ndarray:
        """What a search minimises: the objectives, by the weights of the vectors `X`."""
        return (scored.F * self.weights.factors(X)).sum(axis=1)

    def better(self, new: Scored, old: Scored) -> np.ndarray:
        """Row by row: less of our own rules broken, then less of all, and then less value by the old weights."""
        keys = [np.column_stack([each.G[:, 0], each.violation, self.value_of(each, old.genes)]) for each in (new, old)]
        change = keys[0] - keys[1]
        return change[np.arange(len(change)), (change != 0).argmax(axis=1)] < 0

    def supply_for(self, x: np.ndarray) -> Supply:
        """The objective that decoding follows for this vector."""
        return first_supply(self._supplies_for(x[None]))

    def weights_of(self, X: np.ndarray) -> np.ndarray:
        """The factors of cost and emission that decoding uses: a row for each vector, or one for all."""
        return self.weights.factors(X) @ self.pricing.totals

    def weighted(self, X: np.ndarray, scores: np.ndarray) -> np.ndarray:
        """The cost and emission among `decode`'s scores, added up by each vector's weights."""
        return (scores[:, :2] * self.weights_of(X)).sum(axis=1)

    def load_of(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray | float]:
        """Demand, reserve and payments: a row for each vector, or one for all."""
        return *self._load, 0.0

    def scratch(self) -> tuple[Plan, Dispatch]:
        return Plan._make(rows.copy() for rows in self._plan), Dispatch.empty(*self._plan.on.shape)

    def compile_decoder(self) -> None:
        genes = self.xl[None].copy()
        self._relieved(self._decoder)(self._supplies_for(genes), *self.scratch(), self._batch(genes), 0, 0)

    def scheduled(self, X: np.ndarray) -> Scheduled:
        """What the stores do, and in a commitment the hydro plants. It repairs their genes in place."""
        return self.stored.decode(X, self.genes, *self._targets(X, *self.load_of(X)[:2]))

    def _targets(self, X: np.ndarray, demand: np.ndarray, reserve: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The demand to meet and the reserve to hold, with as many rows as each other."""
        demand = demand_to_meet(self.system, X, self.genes, demand)
        reserve = reserve_to_hold(self.system, X, self.genes, reserve)
        if len(demand) != len(reserve):
            demand, reserve = (np.array(rows, order="C") for rows in np.broadcast_arrays(demand, reserve))
        return demand, reserve

    def _evaluate(self, X: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        scored = self.score(self.checked(X))
        out["X"], out["F"], out["G"] = scored.genes, scored.F, scored.G

    def _calc_pareto_front(self, *args: Any, **kwargs: Any) -> np.ndarray | None:
        reference = self.system.reference
        if reference is None or self.kind != self.system.problem or self.overrides_evaluation or self.terms:
            return None
        if self.n_obj == 2:
            return np.array(reference.front) if reference.front and self.objectives[0] == "cost" else None
        value = getattr(reference, self.objectives[0])
        return None if value is None else np.array([[value]])

    @property
    def _decoder(self) -> Callable[..., Any]:
        return self._decode_rows if self._paper is None else self._paper.decode

    def _decode_rows(self, supplies: Supplies, plan: Plan, work: Dispatch, batch: Batch, first: int, last: int) -> Any:
        """Run the problem's decoder. The last row's schedule is left in `plan` and `work`."""
        raise NotImplementedError

    def _relieved(self, decoder: Callable[..., Any]) -> Callable[..., Any]:
        return decoder if self._network is None else Relieved(decoder, self.fleet, self._network, self.genes)

    def _decode_one(self, genes: np.ndarray) -> tuple[Plan, Dispatch, np.ndarray | None]:
        """And the links' flows. Genes that could not be made feasible don't hold those as repaired."""
        (plan, work), decoder = self.scratch(), self._relieved(self._decoder)
        decoder(self._supplies_for(genes), plan, work, self._batch(genes), 0, 1)
        return plan, work, decoder.link_flow if isinstance(decoder, Relieved) else None

    def _schedule_from(self, x: np.ndarray, plan: Plan, work: Dispatch, **parts: Any) -> Schedule:
        on, power = self.goals.cells.by_unit(plan.on.T, work.power)
        discharge, spill = np.array(self.stored.water_of(x, self.genes))[..., len(self.system.fixed_head.names) :]
        parts = {"discharge": discharge, "spill": spill, "level": self.scheduled(x[None].copy()).level[0]} | parts
        return Schedule(self.system, power, on, problem=self.kind, terms=self.terms, **parts)

    def _output_bounds(self) -> tuple[np.ndarray, np.ndarray]:
        units = self.fleet.units[: self.n_outputs]
        low, high = (np.tile(units[name], (self.system.n_periods, 1)) for name in ("p_min", "p_max"))
        low[:, self.fleet.n_thermal :] = self.system.pools.p_min
        high[:, self.fleet.n_thermal :] = self.system.pools.p_max
        return low, high

    def _load_range(self) -> tuple[np.ndarray, np.ndarray]:
        """The least and the most that demand and reserve can be."""
        return np.repeat(self._load[0], 2, axis=0), np.repeat(self._load[1], 2, axis=0)

    def _supplies_for(self, X: np.ndarray) -> Supplies:
        if not self.weights.n_genes:
            return self._supplies
        return self.pricing.supplies(self.supply_model, self.weights.factors(X), self.multipliers)

    def _batch(self, genes: np.ndarray, given: Sequence[np.ndarray] | None = None) -> Batch:
        """`given` holds the targets and the scheduled outputs, if they are known."""
        if given is None:
            targets = self._targets(genes, *self.load_of(genes)[:2])
            given = *targets, self.stored.decode(genes.copy(), self.genes, *targets).power
        demand, reserve, scheduled = given
        wanted = self.goals.terms or self.goals.data_costs.present
        shape = len(genes) if wanted else 0, self.system.n_periods, len(self.fleet.units)
        scores = np.zeros(len(genes), SCORE)
        return Batch(genes, demand, reserve, scheduled, scores, np.zeros(shape, np.int8), np.zeros(shape))

    def _score_once(self, X: np.ndarray) -> Scored:
        return self._score_by(self._decoder, X)

    def _score_by(self, decoder: Callable[..., Any], X: np.ndarray) -> Scored:
        self._layout.refuse_narrower(self.xl, self.xu)
        genes = np.clip(X, self.xl, self.xu, order="C")
        demand, reserve, paid = self.load_of(genes)
        targets = self._targets(genes, demand, reserve)
        scheduled = self.stored.decode(genes, self.genes, *targets)
        batch = self._batch(genes, (*targets, scheduled.power))
        own_prices = self.weights.n_genes and self.pricing.by_cell is not None
        at_once = max(PRICES_AT_ONCE // self._supplies.prices.running.size, 1) if own_prices else len(genes)  # type: ignore[union-attr]
        for first in range(0, len(genes), max(at_once, 1)):
            self._decode_all(
                decoder, Batch._make(rows[first : first + at_once] if len(rows) > 1 else rows for rows in batch)
            )

        scores = batch.scores
        paid = paid + scheduled.cost + self.stored.water_cost(genes, self.genes)
        paid = paid + shortfall_cost(self.system, batch.on, batch.power, reserve)
        cost = scores["cost"] + paid + self.goals.data_costs.of(batch.on, batch.power)
        totals, rows = self.goals.evaluate(batch.on, batch.power, cost=cost, emission=scores["emission"])
        F = np.column_stack([totals[name] for name in self.objectives])
        G = np.column_stack([scores["violation"] + scheduled.broken, np.where(rows > SLACK, rows, np.minimum(rows, 0))])
        return Scored(genes, totals["cost"], totals["emission"], F, G)

    def _decode_all(self, decoder: Callable[..., Any], batch: Batch) -> None:
        supplies, decoder = self._supplies_for(batch.genes), self._relieved(decoder)
        over_rows(lambda *rows: decoder(supplies, *self.scratch(), batch, *rows), *batch.genes.shape)

    def _compile_search_ahead(self) -> None:
        """The default solver's search will most likely follow, so let it compile while the decoder does."""
        (plan, work), supply = self.scratch(), self.supply_for(self.xl)
        if self.commits:
            calls = [idle_commitment_annealing(self.fleet, supply, plan, len(self.fleet.units) > self.n_outputs)]
            calls += [idle_sweep(self.fleet, supply, plan)] if self.fleet.ramps else []
        else:
            river = self.stored.river if self.system.hydro_names else None
            calls = [idle_dispatch_annealing(self.fleet, supply, plan, river, work.power)]
        compile_ahead(*calls)

    def checked(self, X: Any) -> np.ndarray:
        return checked_rows(X, self.n_var)

    def _any_schedule(self, deadline: float) -> Schedule | None:
        return feasible_schedule(self.system, self.kind, deadline)


def scheduling(problem: Any, user: str) -> SchedulingProblem:
    """The problem itself, if it is one of ours."""
    if not isinstance(problem, SchedulingProblem):
        advice = "to add terms of your own to one, pass it a Cost, Constraint or Objective"
        raise InputError(
            f"{user} works on pymoo_power's scheduling problems, not on {type(problem).__name__}; {advice}"
        )
    return problem
