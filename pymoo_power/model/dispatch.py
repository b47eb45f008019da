"""The dispatch of a commitment: outputs, reserve, water, stores and flows."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..system import PowerSystem, Schedule
from ..system.schedules.schedule import CHEAPEST
from ..system.terms.affine import Linear
from ..system.terms.term import Term
from .approximation import Relaxation
from .builder import Builder
from .commitment import Commitment
from .features import model_only_features
from .features.balance import Balance, Load
from .features.caps import add_sum_caps
from .features.derating import add_derating
from .features.hydro import Hydro
from .features.losses import add_losses
from .features.model_only import DispatchParts
from .features.network import Network
from .features.ramps import add_ramps, add_start_and_stop_caps, add_start_and_stop_floors
from .features.running_cost import add_running_cost
from .features.storage import Storage
from .features.terms import TermRows
from .features.thermal import Thermal


class Options(NamedTuple):
    """How a dispatch is modelled.

    Attributes:
        objective: "cost", "emission" or None.
        load: The demand to meet, if it is not the system's own.
        constraints: Users' linear constraints.
        tolerance: By how much caps and stores' levels may be missed.
        losses_around: Outputs at which the losses are taken as their tangent.
        dispatch_only: Whether the caller will fix a legal commitment, its limits and the losses, and will add the caps
            and the hydro plants' curves. Their rows are then left out.
    """

    objective: str | None
    load: Load | None = None
    constraints: Sequence[Linear] = ()
    tolerance: float = 0.0
    losses_around: np.ndarray | None = None
    dispatch_only: bool = False


class Dispatch(Builder):
    """Adds one dispatch of `system` to the commitment's model, from a module for each feature.

    `curves` stands in for the curves that are not linear. `power` holds the columns of all outputs, in the kernels'
    order: thermal units, pools, hydro plants and stores.
    """

    def __init__(self, commitment: Commitment, system: PowerSystem, curves: Relaxation, options: Options) -> None:
        super().__init__(commitment.model, system, curves)
        self.options = options
        self.load = options.load or Load(system.periods.demand, system.periods.demand)
        self._add_thermal_units(commitment)
        self._add_other_units()
        self._add_balance()
        parts = DispatchParts(self.thermal, self.pools, self.storage, self.balance)
        self.model_only = [feature(parts, system) for feature in model_only_features(system)]
        if options.objective == "cost":
            self.model.cost[self.pools] = system.pools.price * self.hours
            self.model.constant += self.add_costs(self.model.cost) + self.load.reward
        if options.objective == "emission":
            self.model.cost[self.pools] = system.pools.emission * self.hours
            self.model.cost[commitment.start] += system.units.startup_emission
        self._add_terms()

    def add_costs(self, cost: np.ndarray, factor: float = 1.0) -> float:
        """Add `factor` times the costs beyond those of thermal units and pools. Returns the part that is constant."""
        for part in (self.storage, self.balance, self.network, *self.model_only):
            if part is not None:
                part.add_cost(cost, factor)
        return self.hydro.add_cost(cost, factor)

    def schedule(self, values: np.ndarray, problem: str, terms: Sequence[Term] = ()) -> Schedule:
        """Read this dispatch off a solution of the model."""
        system = self.system
        on = values[self.thermal.on] > 0.5
        thermal = on * np.clip(values[self.thermal.power], system.units.p_min, system.units.p_max)
        pooled = system.pools.shared(values[self.pools])
        others = np.hstack([values[self.hydro.power], pooled, values[self.storage.power]])
        power, on = np.hstack([thermal, others]), np.hstack([on, np.ones(others.shape)])
        stored: dict[str, Any] = {"spill": self.hydro.spilled(values), "level": values[self.storage.level]}
        stored["discharge"] = values[self.hydro.discharge[:, len(system.fixed_head.names) :]]
        stored["link_flow"] = values[self.network.link_flow] if self.network else None
        return Schedule(system, power, on, reserves_held=CHEAPEST, problem=problem, terms=terms, **stored)

    def _add_thermal_units(self, commitment: Commitment) -> None:
        self.thermal = Thermal(commitment, self.system)
        if not self.options.dispatch_only:
            add_derating(self.thermal)
            add_start_and_stop_floors(self.thermal)
        add_start_and_stop_caps(self.thermal)
        add_ramps(self.thermal)
        self._running = add_running_cost(self, self.thermal, self.options.objective)

    def _add_other_units(self) -> None:
        is_whole, pools = not self.options.dispatch_only, self.system.pools
        self.hydro = Hydro(self, curves=is_whole)
        self.storage = Storage(self, one_way=is_whole, tolerance=self.options.tolerance)
        self.pools = self.model.columns(pools.p_min, pools.p_max)
        self._others = np.hstack([self.hydro.power, self.pools, self.storage.power])
        self.power = np.hstack([self.thermal.power, self.pools, self.hydro.power, self.storage.power])

    def _add_balance(self) -> None:
        system, options = self.system, self.options
        self.balance = Balance(self, self.thermal, self._others, self.load)
        self.network = None
        if system.grid is not None and system.grid.restricts:
            is_priced = options.objective == "cost" or options.dispatch_only
            self.network = Network(self, system.grid, self.balance.balance, self.power, is_priced)
        if not options.dispatch_only:
            with_losses = np.hstack([self.thermal.power, self.hydro.power])
            add_losses(self, self.balance.balance, with_losses, options.losses_around)
        if options.objective is not None and system.loss_formula is None:
            self.balance.add_capacity()

    def _add_terms(self) -> None:
        objective, constraints = self.options.objective, self.options.constraints
        self.term_rows = rows = TermRows(self, self.thermal, self._others, objective, self._running)
        self.constraint_rows = [rows.add_constraint(constraint)[0] for constraint in constraints]
        self.cap_rows = np.empty(0, dtype=int)
        if not self.options.dispatch_only:
            self.cap_rows = add_sum_caps(self, rows, self.options.tolerance, keep_clear=objective is None)
