"""The one builder of the scheduling model, for the bound and for the horizon LP alike."""

from collections.abc import Sequence

import numpy as np

from ..system import PowerSystem, Schedule
from ..system.schema import ALWAYS_ON
from ..system.terms import Term
from .approximation import Relaxation
from .builder import Builder
from .features.balance import Balance, Load
from .features.hydro import add_cascade, add_fixed_head
from .features.losses import add_losses
from .features.min_up_down import add_minimum_times
from .features.ramps import add_caps, add_ramps
from .features.running_cost import add_running_cost
from .features.startups import price_starts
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
    """`model` for one kind of problem. `objective` is "cost", "emission" or None; `curves` stands in for curves.

    With `dispatch_only`, the caller will fix a legal commitment and the losses, so their rows are left out.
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
    ) -> None:
        super().__init__(system, curves)
        self.problem = problem
        self.thermal = thermal = Thermal(self.model, system, problem in ALWAYS_ON)
        if not dispatch_only:
            add_minimum_times(thermal)
        add_caps(thermal)
        add_ramps(thermal)
        self.running = add_running_cost(self, thermal, objective)
        if objective == "cost":
            price_starts(thermal)

        self.discharge = self.by_period(system.cascade.discharge_min, system.cascade.discharge_max)
        self.hydro = np.hstack([add_fixed_head(self), add_cascade(self, self.discharge)])
        renewables = system.renewable_units
        least, most = (power.sum(axis=1, keepdims=True) for power in (renewables.p_min, renewables.p_max))
        self.renewable = self.model.columns(least, most)

        load = load or Load(system.periods.demand, system.periods.demand)
        self.balance = Balance(self, thermal, np.hstack([self.renewable, self.hydro]), load)
        if not dispatch_only:
            add_losses(self, self.balance.balance, np.hstack([thermal.power, self.hydro]))
        if objective is not None and system.loss_formula is None:
            self.balance.add_capacity()

        self.terms = TermRows(self, thermal, self.hydro, self.renewable)
        for cost in terms.costs if terms else ():
            self.terms.add_cost(cost)
        for constraint in terms.constraints if terms else ():
            self.terms.add_constraint(constraint)

    def schedule(self, values: np.ndarray, terms: Sequence[Term] = ()) -> Schedule:
        system = self.system
        on = values[self.thermal.on] > 0.5
        thermal = on * np.clip(values[self.thermal.power], system.units.p_min, system.units.p_max)
        others = np.hstack([values[self.hydro], system.renewable_units.shared(values[self.renewable][:, 0])])
        power, on = np.hstack([thermal, others]), np.hstack([on, np.ones(others.shape)])
        return Schedule(system, power, on, discharge=values[self.discharge], problem=self.problem, terms=terms)
