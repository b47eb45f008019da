"""Unit commitment."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ..kernels.decode.commitment import Recipe, decode_commitment, decode_commitment_and_outputs
from ..kernels.decode.horizon import BY_MERIT, BY_PRIORITY, CHEAPEST_FIRST
from ..kernels.layout import Batch, Dispatch, Fleet, Plan, Supplies
from ..kernels.supply_curves import SupplyCurves
from ..system import InputError, PowerSystem
from ..system.errors import listed
from ..system.terms.term import Constraint, Cost
from .base import Objectives, SchedulingProblem
from .blocks import LONG, Blocks
from .scored import Scored

DISPATCH = ("auto", "exact", "encoded")
UNTIL_NOTHING_DROPS = 10_000  # passes
BLOCK_PASSES = 10  # at most: a stop in one block can allow another in the block before


class UnitCommitment(SchedulingProblem):
    """Decide which units run in each period, and at what output. A commitment gene of 0.5 or more means on.

    Args:
        system: The case.
        objectives: Any of "cost", "emission", "loss", "starts" and your own `Objective`s.
        dispatch: Where outputs come from: "exact" for equal incremental cost, "encoded" for genes that are balanced by
            priority, or "auto" for the best that the data allow.
        drop_surplus: Whether the repair stops units wherever that pays. By default it does, unless dispatch is
            "encoded".
        costs: Your own `Cost`s.
        constraints: Your own `Constraint`s.
        form: "mhpso" or "gica" or "mnsga2-mpvde", for that paper's own genes and repair in place of ours.

    Examples:
        >>> from pymoo_power import load_case
        >>> list(UnitCommitment(load_case("four_unit")).genes)
        ['commitment']
    """

    kind = "unit_commitment"
    commits = True

    def __init__(
        self,
        system: PowerSystem,
        objectives: Objectives = ("cost",),
        *,
        dispatch: str = "auto",
        drop_surplus: bool | None = None,
        costs: Sequence[Cost] = (),
        constraints: Sequence[Constraint] = (),
        form: str | None = None,
    ) -> None:
        super().__init__(system, objectives, form, costs, constraints)
        if self._paper is not None:
            if dispatch not in ("auto", self._paper.dispatch) or drop_surplus:
                raise InputError(f"the form {form} has its own dispatch, and drops no surplus; leave those options out")
            dispatch, drop_surplus = self._paper.dispatch, False
        if dispatch not in DISPATCH:
            raise InputError(f"dispatch must be one of {', '.join(DISPATCH)}, not {dispatch!r}")
        if drop_surplus not in (None, True, False):
            raise InputError(f"drop_surplus must be True or False, not {drop_surplus!r}")
        rough = np.array(system.units.names)[self.supply_model.rough]
        features: dict[str, object] = {
            f"the valve points or non-convex curves of {listed(rough)}": len(rough),
            "prohibited zones": len(self.fleet.zones),
            "losses": len(self.fleet.losses),
        }
        self.convex = not any(features.values())
        last_resorts = bool(np.any(self.counted < system.pools.p_max))
        unseen = {  # by the supply curves
            "shedding or dear trades": last_resorts,
            "a network": system.has_network_limits,
            "a reserve that may fall short": system.periods.soft_reserve.any(),
            "units that give no reserve": system.periods.reserve.any() and not system.units.gives_reserve.all(),
        }
        features |= {"ramps": self.fleet.ramps, **unseen}
        beyond = [name for name, present in features.items() if present]
        if dispatch == "exact" and beyond:
            raise InputError(f'dispatch="exact" can\'t honour {" or ".join(beyond)}; use "auto" or "encoded"')
        self._needs_own_outputs = bool(self.goals.constraints) or not (self.goals.separable and self.pricing.convex)
        # What the supply curves can't see: the stores' other choices, and the price of holding reserve by a trade.
        self.coupled = bool(system.stores.names or system.hydro_names or any(unseen.values()))
        self.coupled |= bool(system.trading.names and system.periods.reserve.any())
        simple = not (beyond or self._needs_own_outputs or self.coupled)
        self.dispatch = "exact" if dispatch == "auto" and simple else dispatch
        self.drop_surplus = dispatch != "encoded" if drop_surplus is None else drop_surplus
        exact = self.dispatch == "exact"
        self.recipe = Recipe(
            n_outputs=0 if exact else self.n_outputs,
            method=BY_PRIORITY if dispatch == "encoded" else BY_MERIT,
            try_genes=dispatch == "auto" and not self.convex,
            reserve=True,
            minimum_times=True,
            drop_passes=(UNTIL_NOTHING_DROPS if exact else 2) * bool(self.drop_surplus),
            dispatch=True,
        )
        size = system.n_periods * self.fleet.n_thermal
        outputs = {} if exact else {"output": self._output_bounds()}
        self._finish(commitment=(np.zeros(size), np.ones(size)), **outputs, **self._further_genes())

    @property
    def priority(self) -> np.ndarray:
        """Indices of the thermal units by what a MWh at full load adds to the first objective."""
        return self.fleet.priority.copy()

    def repair_commitment(
        self, X: np.ndarray, *, reserve: bool = False, minimum_times: bool = False, surplus: bool = False
    ) -> np.ndarray:
        """The rows after only these steps of the repair. Dropping surplus units needs minimum times to hold."""
        genes = np.clip(self.checked(X), self.xl, self.xu, order="C")
        recipe = Recipe(0, BY_MERIT, False, reserve, minimum_times or surplus, UNTIL_NOTHING_DROPS * surplus, False)
        self._run(recipe, self._supplies_for(genes), *self.scratch(), self._batch(genes), 0, len(genes))
        return genes

    def _further_genes(self) -> dict[str, tuple[np.ndarray, np.ndarray]]:
        return {}

    def _score_once(self, X: np.ndarray) -> Scored:
        """Prices only approach such terms, so the output genes are tried beside the merit order. True values decide."""
        scored = super()._score_once(X)
        if self.dispatch == "auto" and self._needs_own_outputs:
            recipe = self.recipe._replace(method=CHEAPEST_FIRST, try_genes=False)
            other = self._score_by(partial(self._run, recipe), X)
            better = np.flatnonzero(self.better(other, scored))
            scored.take(better, other, better)
        return scored

    def _decode_rows(self, supplies: Supplies, plan: Plan, work: Dispatch, batch: Batch, first: int, last: int) -> None:
        self._run(self.recipe, supplies, plan, work, batch, first, last)

    def _run(
        self, recipe: Recipe, supplies: Supplies, plan: Plan, work: Dispatch, batch: Batch, first: int, last: int
    ) -> None:
        if self.system.n_periods < LONG or not recipe.dispatch:
            return _decode(recipe, self.fleet, supplies, plan, work, batch, first, last)
        given = batch.genes[first:last].copy()
        rest = self._repair_in_blocks(recipe, supplies, plan, work, batch, range(first, last))
        _decode(rest, self.fleet, supplies, plan, work, batch, first, last)
        failed = batch.scores["violation"][first:last] > 0  # as in any decoder, their genes stay as they were
        batch.genes[first:last][failed] = given[failed]

    def _repair_in_blocks(
        self, recipe: Recipe, supplies: Supplies, plan: Plan, work: Dispatch, batch: Batch, members: range
    ) -> Recipe:
        """Returns what is left to do for the whole horizon."""
        exact, rest = not recipe.n_outputs, recipe._replace(drop_passes=0)
        if exact:
            _decode(rest, self.fleet, supplies, plan, work, batch, members.start, members.stop)
        blocks = Blocks(self.fleet, self._plan, self.genes, fixed_ahead=exact)
        for member in members:
            for _ in range(BLOCK_PASSES if exact else 1):
                if not blocks.repair(partial(_decode, recipe), supplies, batch, member):
                    break
        return rest


def _decode(
    recipe: Recipe,
    fleet: Fleet,
    supplies: Supplies,
    plan: Plan,
    work: Dispatch,
    batch: Batch,
    first: int = 0,
    last: int = 1,
) -> None:
    curves = SupplyCurves.empty(len(plan.on), len(work.demand), supplies.levels.shape[-1])
    decode = decode_commitment_and_outputs if recipe.n_outputs else decode_commitment
    decode(fleet, supplies, plan, work, curves, batch, recipe, first, last)
