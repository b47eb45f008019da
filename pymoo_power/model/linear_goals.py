"""A problem's objectives and its user's constraints as linear forms, as far as the model can hold them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..system import PowerSystem, Schedule
from ..system.scenarios.risk import CVAR, cvar
from ..system.terms.affine import Linear, linear_form
from ..system.terms.batch import TOTALS, Fields
from ..system.terms.term import Constraint, Cost, Term
from .features.terms import can_hold


@dataclass(frozen=True)
class LinearGoals:
    """A problem's objectives and constraints as linear forms, and the terms that have none.

    Leaving out a constraint only relaxes the problem. Leaving out part of an objective makes it another problem.

    Attributes:
        names: Of the objectives.
        objectives: A row for each.
        constraints: By name.
        left_out: The terms that are not linear, or that the model can't hold.
        alpha: With scenarios, that of the CVaR. Within one scenario, its row is that of the cost.
    """

    names: tuple[str, ...]
    objectives: Linear
    constraints: dict[str, Linear]
    left_out: tuple[Term, ...]
    alpha: float | None = None

    @classmethod
    def of(
        cls, system: PowerSystem, names: Sequence[str], terms: Sequence[Term] = (), alpha: float | None = None
    ) -> "LinearGoals":
        """Sort a user's terms. Those that belong to no objective of these `names` are passed over."""
        own_names = ["cost" if name == CVAR and alpha is not None else name for name in names]
        parts = {name: [term for term in terms if _objective_of(term) == name] for name in own_names}
        constraints = [term for term in terms if isinstance(term, Constraint)]
        wanted = [*(term for own in parts.values() for term in own), *constraints]
        forms = {term.name: form for term in wanted if (form := _held_form(term, system))}
        objectives = []
        for name in own_names:
            built_in = Linear.of_total(system, name) if name in TOTALS else Linear.nothing(system)
            added = [built_in, *(forms[term.name] for term in parts[name] if term.name in forms)]
            objectives.append(Linear.stacked(added).weighted_sum(np.ones(len(added))))
        held = {term.name: forms[term.name] for term in constraints if term.name in forms}
        left_out = tuple(term for term in wanted if term.name not in forms)
        return cls(tuple(names), Linear.stacked(objectives), held, left_out, alpha)

    @property
    def missing_from_objectives(self) -> tuple[Term, ...]:
        return tuple(term for term in self.left_out if not isinstance(term, Constraint))

    def values_at(self, schedule: Schedule) -> np.ndarray:
        """The true objectives of a schedule."""
        return schedule.values_of(Constraint("objectives", self.objectives))

    def over_scenarios(self, values: np.ndarray, probability: np.ndarray) -> np.ndarray:
        """Sum up objectives that are given by scenario: each as its mean, or as the CVaR."""
        assert self.alpha is not None
        summed = probability @ values
        if CVAR in self.names:
            summed[self.names.index(CVAR)] = cvar(values[:, self.names.index(CVAR)], probability, self.alpha)
        return summed

    def loosened(self, slack: float) -> "LinearGoals":
        """A copy in which each constraint may be passed by `slack`."""
        looser = {name: replace(form, constant=form.constant - slack) for name, form in self.constraints.items()}
        return replace(self, constraints=looser)


def _objective_of(term: Term) -> str | None:
    """The name of the objective that a term is, or adds to."""
    if isinstance(term, Constraint):
        return None
    return "cost" if isinstance(term, Cost) else term.name


def _held_form(term: Term, system: PowerSystem) -> Linear | None:
    """The term's linear form, if the model can hold it, and the function gives the same on numbers as on formulas."""
    linear = linear_form(term, system)
    if linear is None or not can_hold(linear, system):
        return None
    shape = 1, system.n_periods, len(system.names)
    on = np.arange(np.prod(shape)).reshape(shape) % 3 > 0
    fields = Fields(system, on, on * np.resize(0.7 * system.units.p_max, shape))
    parts = [matrix @ fields(name).ravel() for name, matrix in linear.coefficients.items() if matrix.count_nonzero()]
    values, size = term.values(system, fields, 1)[0], np.abs([linear.constant, *parts]).sum(axis=0)
    same = values.shape == size.shape and np.all(np.abs(values - linear.constant - sum(parts)) <= 1e-9 * size)
    return linear if same else None
