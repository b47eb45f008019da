"""Relaxations of a problem with scenarios. Where the extensive form is too large, like scenarios are merged."""

from functools import cached_property
from time import perf_counter
from typing import Any

import numpy as np

from ..model.formulation import too_large
from ..model.highs import solve
from ..model.scenario_model import ScenarioModel
from ..system import PowerSystem
from ..system.diagnosis.grid import link_losses
from ..system.scenarios.merging import can_merge, groups_of, merged
from ..system.schema import TOLERANCE
from .relaxations import BUILDING_SECONDS, Proofs, Relaxations, proven

QUICK_CELLS = 5_000  # scenarios times units times periods, up to which the relaxation takes seconds
QUICK_SECONDS, LONGEST = 10.0, 600.0  # that a front's bound needs for those; and beyond which it takes no more
GROWTH = 3  # of the number of groups, from one relaxation to the next
SLOWDOWN = 6.0  # of the linear programme with that
BRANCHING_NEEDS = 2.0  # times the seconds of the linear programme, for the cuts that raise its bound


class ScenarioRelaxations(Relaxations):
    """Relaxations that begin with as many groups of scenarios as are quick to solve. A group for each is exact."""

    def __init__(self, *arguments: Any, seconds: float = 0.0) -> None:
        """With many `seconds` for a whole front, it begins with more groups."""
        super().__init__(*arguments)
        self._n_scenarios, self._cells_of_one = len(self.system.scenario_set.names), self.n_cells
        merges = can_merge(self.system, bool(self.goals.constraints) or self.goals.objectives.reads("power"))
        cells = QUICK_CELLS * max(min(seconds, LONGEST) / QUICK_SECONDS, 1) ** 0.75
        self._use_groups(int(cells // self._cells_of_one) if merges else self._n_scenarios)

    @property
    def has_prices(self) -> bool:
        return False

    @property
    def is_too_large(self) -> bool:
        return too_large(self.system, self._n_groups)

    def ever_tighter(self, weights: np.ndarray, deadline: float, enough: float) -> Proofs:
        """Solve the linear relaxation with ever more groups, and then branch if there is time."""
        seconds = np.inf
        while self.can_build(deadline):
            began = perf_counter()
            self._form.minimise(weights)
            yield from self._named(
                proven("linear relaxation", solve(self._form.model, relaxed=True, deadline=deadline))
            )
            seconds = perf_counter() - began
            if self._n_groups == self._n_scenarios or SLOWDOWN * seconds > deadline - perf_counter():
                break
            self._use_groups(GROWTH * self._n_groups)
        if BRANCHING_NEEDS * seconds < deadline - perf_counter():
            yield from self.by_branching(weights, deadline, enough, self.n_cells * BUILDING_SECONDS)

    def by_warm_lp(self, *arguments: Any) -> Proofs:
        return self._named(super().by_warm_lp(*arguments))

    def by_branching(self, *arguments: Any, **options: Any) -> Proofs:
        return self._named(super().by_branching(*arguments, **options))

    def _use_groups(self, n_groups: int) -> None:
        n_groups = int(np.clip(n_groups, 1, self._n_scenarios))
        if n_groups != vars(self).get("_n_groups"):
            self._n_groups, self.n_cells = n_groups, n_groups * self._cells_of_one
            vars(self).pop("_form", None)

    def _named(self, proofs: Proofs) -> Proofs:
        note = f", with the scenarios merged into {self._n_groups}" * (self._n_groups < self._n_scenarios)
        return ((method + note, value) for method, value in proofs)

    @cached_property
    def _form(self) -> ScenarioModel:
        system = self.system
        if self._n_groups == self._n_scenarios:
            return ScenarioModel(system, self.kind, self._curves, self.goals, tolerance=TOLERANCE)
        groups = groups_of(system, self._n_groups)
        capacity = _least_capacity(system, groups)
        form = ScenarioModel(merged(system, groups), self.kind, self._curves, self.goals, capacity, tolerance=TOLERANCE)
        form.model.integer &= form.is_shared  # a mean of dispatches need not be whole in its own choices
        return form


def _least_capacity(system: PowerSystem, groups: np.ndarray) -> np.ndarray | None:
    """By group and period, the thermal capacity that its most demanding scenario needs. Merging would hide that."""
    if system.units.fast_start.any() or system.loss_formula is not None:
        return None
    of_plants = system.fixed_head.p_max.sum() + system.cascade.p_max.sum()
    least = np.full((groups.max() + 1, system.n_periods), -np.inf)
    for name, group in zip(system.scenario_set.names, groups, strict=True):
        own = system.scenario(name)
        others = own.pools.p_max.sum(axis=1) + own.stores.p_max.sum(axis=1) + of_plants - link_losses(own)[0]
        need = own.periods.demand + own.periods.reserve * ~own.periods.soft_reserve - others
        least[group] = np.maximum(least[group], need)
    return least
