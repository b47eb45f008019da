"""The one builder of the scheduling model, for the bound and for the horizon LP alike."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..system import PowerSystem, Schedule
from ..system.schema import ALWAYS_ON
from ..system.terms.term import Term
from .approximation import Relaxation
from .builder import Builder
from .features.balance import Balance, Load
from .features.caps import add_sum_caps
from .features.derating import add_derating
from .features.hydro import Hydro
from .features.losses import add_losses
from .features.min_up_down import add_minimum_times
from .features.network import Network
from .features.ramps import add_caps, add_floors, add_ramps
from .features.running_cost import add_running_cost
from .features.startups import price_starts
from .features.storage import Storage
from .features.terms import LinearTerms, TermRows
from .features.thermal import Thermal

MOST_CELLS = 500_000  # generators with columns of their own, times periods
MOST_LOSS_TERMS = 5_000_000  # entries of B times periods


def too_large(system: PowerSystem) -> bool:
    """Whether the model would need several GB."""
    loss_terms = system.loss_formula.b.size * system.n_periods if system.loss_formula else 0
    cells = len(system.units.names + system.hydro_names) * system.n_periods
    return cells > MOST_CELLS or loss_terms > MOST_LOSS_TERMS


class Formulation(Builder):
    """Builds `model` for one kind of problem, from a module for each feature.

    `objective` is "cost", "emission" or None. `curves` stands in for the curves that are not linear.

    With `dispatch_only`, the caller will fix a legal commitment, its limits and the losses, and will add the caps and
    the hydro plants' curves, so their rows are left out. Caps and stores' levels may be missed by the `tolerance`.
    With the outputs `losses_around`, the losses are their tangent there.
    """

    def __init__(
        self,
        system: PowerSystem,
        problem: str,
        objective: str | None,
        curves: Relaxation,
        load: Load | None = None,
        dispatch_only: bool = False,
        terms: LinearTerms | None = None,
        tolerance: float = 0.0,
        losses_around: np.ndarray | None = None,
    ) -> None:
        super().__init__(system, curves)
        self.problem = problem
        self.thermal = thermal = Thermal(self.model, system, problem in ALWAYS_ON)
        if not dispatch_only:
            add_minimum_times(thermal)
            add_derating(thermal)
            add_floors(thermal)
        add_caps(thermal)
        add_ramps(thermal)
        self.running = add_running_cost(self, thermal, objective)
        if objective == "cost":
            price_starts(thermal)

        self.hydro = Hydro(self, curves=not dispatch_only)
        self.storage = Storage(self, one_way=not dispatch_only, tolerance=tolerance)
        self.pools = self.model.columns(system.pools.p_min, system.pools.p_max)
        others = np.hstack([self.hydro.power, self.pools, self.storage.power])
        if objective == "cost":
            self.model.cost[self.pools] = system.pools.price * self.hours
            self.storage.add_cost(self.model.cost)
            self.model.constant += self.hydro.add_cost(self.model.cost)

        load = load or Load(system.periods.demand, system.periods.demand)
        self.balance = Balance(self, thermal, others, load)
        self.power = np.hstack([thermal.power, self.pools, self.hydro.power, self.storage.power])  # the kernels' order
        self.network = None
        if system.grid is not None and system.grid.restricts:
            priced = objective == "cost" or dispatch_only
            self.network = Network(self, system.grid, self.balance.balance, self.power, priced)
        if objective == "cost":
            self.model.constant += load.reward
            self.balance.add_cost(self.model.cost)
            if self.network is not None:
                self.network.add_cost(self.model.cost)
        if not dispatch_only:
            add_losses(self, self.balance.balance, np.hstack([thermal.power, self.hydro.power]), losses_around)
        if objective is not None and system.loss_formula is None:
            self.balance.add_capacity()

        self.terms = TermRows(self, thermal, others, minimises_cost=objective == "cost")
        for cost in terms.costs if terms else ():
            self.terms.add_cost(cost)
        for constraint in terms.constraints if terms else ():
            self.terms.add_constraint(constraint)
        if not dispatch_only:
            add_sum_caps(self, self.terms, tolerance, keep_clear=objective is None and terms is None)

    def schedule(self, values: np.ndarray, terms: Sequence[Term] = ()) -> Schedule:
        system = self.system
        on = values[self.thermal.on] > 0.5
        thermal = on * np.clip(values[self.thermal.power], system.units.p_min, system.units.p_max)
        pooled = system.pools.shared(values[self.pools])
        others = np.hstack([values[self.hydro.power], pooled, values[self.storage.power]])
        power, on = np.hstack([thermal, others]), np.hstack([on, np.ones(others.shape)])
        stored: dict[str, Any] = {"spill": self.hydro.spilled(values), "level": values[self.storage.level]}
        stored["discharge"] = values[self.hydro.discharge[:, len(system.fixed_head.names) :]]
        stored["link_flow"] = values[self.network.link_flow] if self.network else None
        return Schedule(system, power, on, problem=self.problem, terms=terms, **stored)
