"""Ever tighter relaxations of a problem. Each proves how low a weighted sum of its objectives can be."""

from collections.abc import Iterator
from copy import copy
from functools import cached_property
from time import perf_counter
from typing import Any

import numpy as np

from ..highs_runner import BRANCHING_ALONE
from ..model.approximation import Relaxation
from ..model.features import model_only_features
from ..model.features.balance import Load
from ..model.formulation import too_large
from ..model.highs import HighsResult, WarmLP, solve
from ..model.linear_goals import LinearGoals
from ..model.objective_model import ObjectiveModel, WeightedModel
from ..system import InfeasibleError, PowerSystem, SearchFailedError
from ..system.schema import ALWAYS_ON, TOLERANCE
from ..system.terms.affine import Linear
from ..system.terms.batch import BY_UNIT
from ..system.terms.caps import excess_over_caps

LARGE = 1_000  # units times periods from which the Lagrangian bound comes first
WHOLE_SHARE = 0.1  # of the time, that branching on the whole horizon gets where blocks of periods come after it
BLOCK_GAP = 1e-3  # to which a block is solved, where dropping ramps loses more than that anyway
SMALL_BLOCK = 40  # units times periods, up to which a block is solved by branching alone, from finer curves
ARCH_SHARES = (0.3, 0.7)  # where those are exact, between two valve points
BUILDING_SECONDS = 2e-5  # to build the model, for each unit and period; building can't be interrupted

Proofs = Iterator[tuple[str, float]]  # each a relaxation's name, and what it has proved


class Relaxations:
    """The relaxations of one problem. They keep their model between calls, so each thread needs its own.

    Deadlines are on `perf_counter`. A relaxation may stop once its bound is `enough`, or within about `gap` of the
    optimum.
    """

    def __init__(
        self, system: PowerSystem, kind: str, goals: LinearGoals, load: Load, gap: float, is_block: bool = False
    ) -> None:
        self.system, self.kind, self.goals, self.load, self.gap = system, kind, goals, load, gap
        self.n_cells, self._is_block = len(system.units.names) * system.n_periods, is_block
        is_small = is_block and self.n_cells <= SMALL_BLOCK
        self._curves = Relaxation(gap / 4, ARCH_SHARES if is_small else ())
        self._options: dict[str, Any] = BRANCHING_ALONE if is_small else {}
        self._warm_lp: WarmLP | None = None

    @property
    def has_prices(self) -> bool:
        """Whether the Lagrangian bound holds: it may drop a rule, but nothing that could save or shift energy."""
        system = self.system
        shifts_energy = system.hydro_names or system.stores.names or system.link_names or system.loss_formula
        rows = (self.goals.objectives, *self.goals.constraints.values())
        rewards_stops = any((row.coefficients["stops"].data < 0).any() for row in rows)  # its plans would miss some
        return not (shifts_energy or rewards_stops or model_only_features(system))

    @property
    def is_too_large(self) -> bool:
        return too_large(self.system)

    def can_build(self, deadline: float) -> bool:
        return not self.is_too_large and deadline - perf_counter() >= self.n_cells * BUILDING_SECONDS

    def ever_tighter(self, weights: np.ndarray, deadline: float, enough: float) -> Proofs:
        """Go from the quickest relaxation to the tightest, for as long as there is time."""
        if self.n_cells >= LARGE and self.has_prices:
            until = deadline if self.is_too_large else (perf_counter() + deadline) / 2
            yield from self.by_prices(weights, until, enough)
        if not self.can_build(deadline):
            return
        began = perf_counter()
        self._form.minimise(weights)
        yield from proven("linear relaxation", solve(self._form.model, relaxed=True, deadline=deadline))
        needed = self.n_cells * BUILDING_SECONDS + (perf_counter() - began)  # branching starts with that relaxation
        yield from self.by_branching(weights, deadline, enough, needed)

    def by_prices(self, weights: np.ndarray, deadline: float, enough: float) -> Proofs:
        from .lagrangian import lagrangian_bound  # with the kernels, which an audit does not need

        system, objective = self.system, self.goals.objectives.weighted_sum(weights)
        limits = [*self.goals.constraints.values()]
        if system.limits_on_sums:
            caps = excess_over_caps(system)
            limits.append(Linear(caps.coefficients, caps.constant - TOLERANCE))
        bound = lagrangian_bound(system, self.kind in ALWAYS_ON, objective, self.load, deadline, enough, limits)
        yield "Lagrangian relaxation", bound

    def by_warm_lp(self, weights: np.ndarray, deadline: float) -> Proofs:
        """Solve the linear relaxation, from the basis of the last weights."""
        form = self._form
        form.minimise(weights)
        if self._warm_lp is None:
            self._warm_lp = WarmLP(copy(form.model))
        linear = self._warm_lp.model
        linear.cost, linear.constant = form.model.cost, form.model.constant
        self._warm_lp.follow_objective()
        solution = self._warm_lp.solve(deadline)
        form.model.hold(np.setdiff1d(linear.held, form.model.held))
        yield from proven("linear relaxation", solution)

    def by_branching(
        self, weights: np.ndarray, deadline: float, enough: float, needed: float = 0.0, on: np.ndarray | None = None
    ) -> Proofs:
        """Branch, and refine the curves, while `needed` seconds are left. `on` is a good commitment to start from."""
        in_blocks, end, is_solved = self._has_blocks(), deadline, False
        if in_blocks:
            deadline = perf_counter() + WHOLE_SHARE * (end - perf_counter())
        while deadline - perf_counter() > needed:
            form = self._form
            form.minimise(weights)
            start = None if on is None else form.with_commitment(on)
            options: dict[str, Any] = self._options | {"enough": enough, "start": start}
            solution = solve(form.model, deadline=deadline, mip_rel_gap=self.gap / 2, mip_abs_gap=0.0, **options)
            yield from proven("mixed-integer relaxation", solution)
            if not solution.finished or solution.values is None or deadline - perf_counter() <= needed:
                break
            if is_solved := not self._curves.refine(solution.values):
                break
            del self._form
            self._warm_lp = None
        if in_blocks and not is_solved:
            yield from self.by_blocks(weights, end)

    def by_blocks(self, weights: np.ndarray, deadline: float) -> Proofs:
        """Bound blocks of periods without the ramps between them, since branching can close the gap of only a few."""
        system, of_the_start = self.system, ["p_initial", "initial_status", "max_up"]
        later = system.replace(thermal=system.thermal.drop(columns=of_the_start, errors="ignore"))
        is_ramped = np.isfinite([system.units.ramp_up, system.units.ramp_down]).any()
        for length in range(2, system.n_periods) if is_ramped else [1]:
            firsts, total = range(0, system.n_periods, length), float(weights @ self.goals.objectives.constant)
            for done, first in enumerate(firsts):
                periods = slice(first, min(first + length, system.n_periods))
                block = (later if first else system).window(first + 1, periods.stop)
                seconds = (deadline - perf_counter()) / (len(firsts) - done)
                if seconds <= 0:
                    return
                total += self._of_block(block, periods, weights, max(self.gap, BLOCK_GAP * is_ramped), seconds)
                if total == -np.inf:
                    return
            yield f"mixed-integer relaxations of {length} period{'s' * (length > 1)} each", total

    @cached_property
    def _form(self) -> WeightedModel:
        return ObjectiveModel(self.system, self.kind, self._curves, self.goals, load=self.load, tolerance=TOLERANCE)

    def _has_blocks(self) -> bool:
        """Whether it is a dispatch of several periods that is not convex, and whose periods nothing but ramps ties."""
        system = self.system
        rough = system.units.valve_amplitude.any() or system.fuels is not None or system.zones is not None
        tied = system.stores.names or system.limits_on_sums or system.by_period.out.any() or model_only_features(system)
        has_terms = self.goals.constraints or self.goals.objectives.reads(*BY_UNIT)
        return (
            self.kind == "economic_dispatch"
            and system.n_periods > 2
            and bool(rough)
            and not (tied or has_terms or self._is_block)
        )

    def _of_block(self, block: PowerSystem, periods: slice, weights: np.ndarray, gap: float, seconds: float) -> float:
        goals = LinearGoals(self.goals.names, self.goals.objectives.within(periods, len(block.names)), {}, ())
        load, deadline = Load(block.periods.demand, block.periods.demand), perf_counter() + seconds
        proofs = Relaxations(block, self.kind, goals, load, gap, is_block=True).ever_tighter(weights, deadline, np.inf)
        return max((value for _, value in proofs), default=-np.inf)


def proven(method: str, solution: HighsResult) -> Proofs:
    """Yield the bound that HiGHS has proved, and then raise if it broke down."""
    if solution.infeasible:
        raise InfeasibleError("no schedule keeps every rule")
    yield method, solution.bound
    if solution.failure:
        raise SearchFailedError(solution.failure)
