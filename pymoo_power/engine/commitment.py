"""The engine of unit commitment."""

from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np

from ..kernels.decode.commitment import Recipe, decode_commitment, decode_commitment_and_outputs
from ..kernels.decode.horizon import BY_MERIT, BY_PRIORITY, CHEAPEST_FIRST
from ..kernels.lagrange.sweep import idle_sweep
from ..kernels.layout import Batch, Fleet, ObjectiveCurvesBatch, Plan, Workspace
from ..kernels.search.commitment_annealing import idle_commitment_annealing
from ..kernels.supply_curves import SupplyCurves
from ..system import InputError, PowerSystem
from .base import Engine, Fallback
from .genes import Bounds
from .repair.blocks import Blocks
from .scored import Scored
from .terms.goals import Goals
from .traits import MOST_BACKTRACKING_CELLS

DISPATCH = ("auto", "exact", "encoded", "lp", "outputs")
UNTIL_NOTHING_DROPS = 10_000  # passes
BLOCK_PASSES = 10  # at most: a stop in one block can allow another in the block before


class CommitmentEngine(Engine):
    """Repairs a commitment, and dispatches it. `UnitCommitment` describes `dispatch` and `drop_surplus`."""

    kind = "unit_commitment"
    commits = True

    def __init__(
        self,
        system: PowerSystem,
        goals: Goals,
        form: str | None = None,
        dispatch: str = "auto",
        drop_surplus: bool | None = None,
    ) -> None:
        super().__init__(system, goals, form)
        if self.paper_form is not None:
            if dispatch not in ("auto", self.paper_form.dispatch) or drop_surplus:
                raise InputError(f"the form {form} has its own dispatch, and drops no surplus; leave those options out")
            dispatch, drop_surplus = self.paper_form.dispatch, False
        self._refuse_unsuitable(dispatch, drop_surplus)
        self.dispatch = "exact" if dispatch == "auto" and self.traits.exact_supply_curves else dispatch
        self.drop_surplus = dispatch != "encoded" if drop_surplus is None else drop_surplus
        exact = self.dispatch == "exact"
        self.traits = replace(self.traits, output_genes=not exact, wants_lp=dispatch == "lp")
        self._tries_own_outputs = self.dispatch in ("auto", "outputs") and self.traits.prices_may_mislead
        self.recipe = Recipe(
            n_outputs=0 if exact else self.n_outputs,
            method=BY_PRIORITY if dispatch == "encoded" else BY_MERIT,
            try_genes=dispatch in ("auto", "outputs", "lp") and not self.traits.convex_units,
            reserve=True,
            minimum_times=True,
            drop_passes=(UNTIL_NOTHING_DROPS if exact else 2) * bool(self.drop_surplus),
            dispatch=True,
        )
        n_cells = self.traits.n_cells
        outputs = {} if exact else {"output": self._output_bounds()}
        self._lay_out_genes(commitment=(np.zeros(n_cells), np.ones(n_cells)), **outputs, **self._further_genes())

    def _refuse_unsuitable(self, dispatch: str, drop_surplus: bool | None) -> None:
        if dispatch not in DISPATCH:
            raise InputError(f"dispatch must be one of {', '.join(DISPATCH)}, not {dispatch!r}")
        if drop_surplus not in (None, True, False):
            raise InputError(f"drop_surplus must be True or False, not {drop_surplus!r}")
        if dispatch == "exact" and (beyond := self.traits.beyond_merit_order()):
            raise InputError(f'dispatch="exact" can\'t honour {" or ".join(beyond)}; use "auto", "encoded" or "lp"')

    def _further_genes(self) -> dict[str, Bounds]:
        return {}

    def keeping_all_units(self) -> Self:
        """A copy for the searches, which mends a dispatch without undoing their work by dropping units."""
        twin = copy(self)
        twin.recipe = self.recipe._replace(drop_passes=0)
        backtracks = self.traits.n_cells <= MOST_BACKTRACKING_CELLS
        twin.fallback = Fallback(self.fallback.vector if backtracks else None, mended_rows=1)
        return twin

    def repair_commitment(self, X: np.ndarray, reserve: bool, minimum_times: bool, surplus: bool) -> np.ndarray:
        """The rows after only these steps of the repair."""
        genes = np.clip(X, self.xl, self.xu, order="C")
        recipe = Recipe(0, BY_MERIT, False, reserve, minimum_times or surplus, UNTIL_NOTHING_DROPS * surplus, False)
        self._run(recipe, self._supplies_for(genes), *self.scratch(), self._batch(genes), 0, len(genes))
        return genes

    def score_by_kernels(self, X: np.ndarray) -> Scored:
        """Repair and score each row. Where prices may mislead, the output genes are tried beside the merit order."""
        scored = super().score_by_kernels(X)
        if self._tries_own_outputs:
            recipe = self.recipe._replace(method=CHEAPEST_FIRST, try_genes=False)
            other = self._score_by(partial(self._run, recipe), X)
            better = np.flatnonzero(self.better(other, scored))
            scored.take(better, other, better)
        return scored

    def search_kernels(self) -> list[partial[Any]]:
        return commitment_search_kernels(self)

    def _decode_rows(
        self, supplies: ObjectiveCurvesBatch, plan: Plan, work: Workspace, batch: Batch, first: int, last: int
    ) -> None:
        self._run(self.recipe, supplies, plan, work, batch, first, last)

    def _run(
        self,
        recipe: Recipe,
        supplies: ObjectiveCurvesBatch,
        plan: Plan,
        work: Workspace,
        batch: Batch,
        first: int,
        last: int,
    ) -> None:
        if not self.traits.is_long or not recipe.dispatch:
            return _decode(recipe, self.fleet, supplies, plan, work, batch, first, last)
        given = batch.genes[first:last].copy()
        rest = self._repair_in_blocks(recipe, supplies, plan, work, batch, range(first, last))
        _decode(rest, self.fleet, supplies, plan, work, batch, first, last)
        failed = batch.scores["violation"][first:last] > 0  # as in any decoder, their genes stay as they were
        batch.genes[first:last][failed] = given[failed]

    def _repair_in_blocks(
        self, recipe: Recipe, supplies: ObjectiveCurvesBatch, plan: Plan, work: Workspace, batch: Batch, members: range
    ) -> Recipe:
        """Repair a long horizon block by block, and return the recipe for what is left to do on the whole."""
        exact, rest = not recipe.n_outputs, recipe._replace(drop_passes=0)
        if exact:
            _decode(rest, self.fleet, supplies, plan, work, batch, members.start, members.stop)
        blocks = Blocks(self.fleet, self._plan, self.genes, fixed_ahead=exact)
        for member in members:
            for _ in range(BLOCK_PASSES if exact else 1):
                if not blocks.repair(partial(_decode, recipe), supplies, batch, member):
                    break
        return rest


def commitment_search_kernels(engine: Engine) -> list[partial[Any]]:
    """Idle calls of the kernels that search a commitment, with or without scenarios."""
    fleet, plan, supply = engine.fleet, engine.scratch()[0], engine.supply_for(engine.xl)
    has_stores, has_scenarios = len(fleet.units) > engine.n_outputs, engine.traits.n_scenarios > 0
    annealing = idle_commitment_annealing(fleet, supply, plan, has_stores, with_outcomes=has_scenarios)
    return [annealing, idle_sweep(fleet, supply, plan)] if engine.traits.plans_by_unit else [annealing]


def _decode(
    recipe: Recipe,
    fleet: Fleet,
    supplies: ObjectiveCurvesBatch,
    plan: Plan,
    work: Workspace,
    batch: Batch,
    first: int = 0,
    last: int = 1,
) -> None:
    curves = SupplyCurves.empty(len(plan.on), len(work.demand), supplies.levels.shape[-1])
    decode = decode_commitment_and_outputs if recipe.n_outputs else decode_commitment
    decode(fleet, supplies, plan, work, curves, batch, recipe, first, last)
