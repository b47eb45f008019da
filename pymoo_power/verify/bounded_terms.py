"""Which of a user's terms a bound can cover, and which it must leave out."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..model.features.terms import LinearTerms, can_hold
from ..system import PowerSystem, physics
from ..system.schema import TOLERANCE
from ..system.terms.affine import Linear, linear_form
from ..system.terms.batch import Fields
from ..system.terms.term import Constraint, Cost, Term


class BoundedTerms:
    """Sorts a user's terms into those that the model covers and those that it leaves out.

    Leaving out a constraint only weakens a bound. Leaving out part of the objective leaves no bound at all.
    """

    def __init__(
        self, system: PowerSystem, terms: Sequence[Term], objective: str, pays_rewards: bool, slack: float = TOLERANCE
    ) -> None:
        """A constraint may be passed by `slack`: by default, as much as the audit lets pass."""
        self.system, self.objective = system, objective
        in_objective = [
            term for term in terms if (isinstance(term, Cost) and objective == "cost") or term.name == objective
        ]
        constraints = [term for term in terms if isinstance(term, Constraint)]
        forms = {term.name: _proved(term, system, pays_rewards, slack) for term in (*in_objective, *constraints)}
        self.covered = LinearTerms(
            *([form for term in part if (form := forms[term.name])] for part in (in_objective, constraints))
        )
        self.left_out = tuple(name for name, form in forms.items() if form is None)
        self.unknown = [term for term in in_objective if forms[term.name] is None]

    def worth_of_tolerance(self) -> float:
        """What a schedule could save by missing each limit by as much as the audit lets pass."""
        system, hours = self.system, self.system.periods.hours.sum()
        power = np.linspace(system.units.p_min, system.units.p_max, 9) + TOLERANCE  # past any jump between two fuels
        others, worth = 1.0 + len(system.hydro_names), 0.0  # the balance, and each plant's water
        stores = system.stores
        others += len(stores.names)  # its rate; the model itself allows for its level
        others += len(system.pools.of_unit) * bool(system.pools.price.any())
        prices = np.abs(system.pools.price).max(initial=0) + stores.cost_linear.max(initial=0)
        by_period = system.by_period
        for total, field, rate in (
            ("cost", "fuel_cost", physics.fuel_rate),
            ("emission", "emissions", physics.emission_rate),
        ):
            factor = float(total == self.objective)
            factor += sum(
                cost.coefficients[total].sum() + cost.coefficients[field].max() for cost in self.covered.costs
            )
            by_unit = np.abs(rate(system.units, power + TOLERANCE) - rate(system.units, power)).max(axis=0)
            if total == "cost":
                by_unit = by_period.fuel_price.max(axis=0) * (
                    by_unit + TOLERANCE * np.abs(by_period.added_linear).max(axis=0)
                )
                worth += factor * others * TOLERANCE * (prices + np.abs(system.cascade.water_value).sum()) * hours
            worth += factor * (by_unit.sum() + others * by_unit.max()) * hours
        by_output = sum(abs(cost.coefficients["power"]).sum() for cost in self.covered.costs)
        return float(worth + (1 + others) * TOLERANCE * by_output)


def _proved(term: Term, system: PowerSystem, pays_rewards: bool, slack: float) -> Linear | None:
    """The term's linear form, if the model can hold it, and the function gives the same on numbers as on formulas."""
    linear = linear_form(term, system)
    if linear is None or not can_hold(linear, system, pays_rewards):
        return None
    shape = 1, system.n_periods, len(system.names)
    on = np.arange(np.prod(shape)).reshape(shape) % 3 > 0
    fields = Fields(system, on, on * np.resize(0.7 * system.units.p_max, shape))
    parts = [matrix @ fields(name).ravel() for name, matrix in linear.coefficients.items() if matrix.count_nonzero()]
    values, size = term.values(system, fields, 1)[0], np.abs([linear.constant, *parts]).sum(axis=0)
    same = values.shape == size.shape and np.all(np.abs(values - linear.constant - sum(parts)) <= 1e-9 * size)
    return replace(linear, constant=linear.constant - slack * isinstance(term, Constraint)) if same else None
