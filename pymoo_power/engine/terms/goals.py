"""What a problem minimises and must keep: its objectives, and the user's own terms."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import sparse

from ...model.linear_goals import LinearGoals
from ...system import InputError, PowerSystem, physics
from ...system.errors import suggestion
from ...system.scenarios.risk import CVAR
from ...system.terms.affine import linear_form
from ...system.terms.batch import TOTALS, Fields, ScheduleBatch
from ...system.terms.caps import cap_constraints
from ...system.terms.term import Constraint, Cost, Objective, Term
from .cells import FEATURES, Cells
from .data_costs import DataCosts
from .data_emissions import DataEmissions
from .pricing import Pricing
from .probing import Probe
from .term_model import TermModel, model_of_linear, stacked

BUILT_IN = ("cost", "emission", "loss", "starts", "unserved", CVAR)


class Goals:
    """A problem's objectives and constraints.

    `names` are those of the objectives. `own_terms` holds the user's costs, other objectives and constraints.

    `terms` has the constraint of the system's caps too, which is also the first of the `constraints`.
    """

    def __init__(
        self,
        system: PowerSystem,
        objectives: Any,
        costs: Any,
        constraints: Any,
        has_hidden_terms: bool = False,
        alpha: float | None = None,
    ) -> None:
        """A subclass that overrides evaluation `has_hidden_terms`, which nothing here can see.

        A problem with scenarios has the `alpha` of its CVaR. Within one scenario, that objective is just the cost.
        """
        self.system, self.has_hidden_terms, self.alpha = system, has_hidden_terms, alpha
        given = [objectives] if isinstance(objectives, str | Term) else _listed("objectives", objectives)
        chosen = [_objective(system, each) for each in given]
        self.names = tuple(each if isinstance(each, str) else each.name for each in chosen)
        self.costs, own = _terms("costs", costs, Cost), _terms("constraints", constraints, Constraint)
        self.own_terms = (*self.costs, *(each for each in chosen if isinstance(each, Term)), *own)
        self.objectives, self.own_constraints = tuple(chosen), own
        self.caps = cap_constraints(system)
        self.terms, self.constraints = (*self.own_terms, *self.caps), (*self.caps, *own)
        if not self.names:
            raise InputError(f"objectives must name at least one of {', '.join(BUILT_IN)}, or hold an Objective")
        every = [*self.names, *(term.name for term in (*self.costs, *self.constraints))]
        if twice := [name for name in every if every.count(name) > 1]:
            raise InputError(f"the name {twice[0]!r} is given twice among the objectives, costs and constraints")
        if CVAR in self.objectives and alpha is None:
            raise InputError("the objective cvar needs scenarios; add them with with_scenarios")
        if alpha is not None and any(term.name == CVAR for term in self.own_terms):
            raise InputError("with scenarios, the name 'cvar' belongs to the built-in objective; give yours another")
        if self.costs and not any(name in self.objectives for name in ("cost", CVAR)):
            raise InputError(f"{self.costs[0]} adds to the objective cost, which this problem does not have")

    @cached_property
    def linear(self) -> LinearGoals:
        """The objectives and the user's constraints as the mixed-integer model takes them."""
        return LinearGoals.of(self.system, self.names, self.own_terms, self.alpha)

    def for_system(self, system: PowerSystem) -> "Goals":
        """The same goals on a varied system."""
        return Goals(system, self.objectives, self.costs, self.own_constraints, self.has_hidden_terms, self.alpha)

    def model_on(self, cells: Cells) -> Pricing:
        """Find out what each term is made of. `models` then holds that, by name."""
        self.cells, self.models, self.probing_work = cells, {}, 0.0
        self.data_costs, self.data_emissions = DataCosts(cells), DataEmissions(cells)
        self.reads_schedules = bool(self.terms) or self.data_costs.present or self.data_emissions.present
        self.fields_of_objectives = set[str]()  # that those of their terms read which are not separable
        for term in self.terms:
            probe, linear = Probe(term, cells, *cells.evenly_loaded()), linear_form(term, cells.system)
            if linear is not None and len(linear.constant) == len(probe.value):
                self.models[term.name] = model_of_linear(linear, cells)
            else:
                self.models[term.name] = probe.first_model()
                self.probing_work += 0.0 if self.models[term.name].separable else probe.work
                if not (self.models[term.name].separable or isinstance(term, Constraint)):
                    self.fields_of_objectives |= probe.read
        self.n_knots = max((model.n_knots for model in self.models.values()), default=2)
        self.separable = all(model.separable for model in self.models.values())
        self.approximated = self.n_knots > 2 or not self.separable
        self.n_rows = sum(len(self.models[term.name].totals) for term in self.constraints)
        self.n_cap_rows = sum(len(self.models[term.name].totals) for term in self.caps)
        return self._pricing(self.models)

    def pricing_at(self, on: np.ndarray, power: np.ndarray) -> Pricing:
        """Price the terms anew, probing each that is not separable around this schedule of periods by columns."""
        models = dict(self.models)
        for term in self.terms:
            if not models[term.name].separable:
                fresh = Probe(term, self.cells, on, power).model()
                if fresh.matrix.shape == models[term.name].matrix.shape:  # a function may read other fields here
                    models[term.name] = fresh
        return self._pricing(models)

    def evaluate(
        self, on: np.ndarray, power: np.ndarray, **totals: np.ndarray
    ) -> tuple[dict[str, np.ndarray], np.ndarray]:
        """The objectives by name, and the rows of all constraints. `totals` are the built-in cost and emission."""
        n = len(totals["cost"])
        if not self.terms or not n:
            return dict.fromkeys(self.names, totals["cost"]) | totals, np.empty((n, self.n_rows))
        fields = self.cells.fields(on, power, **totals)
        values = {term.name: self._values(term, fields) for term in self.terms}
        objectives = {name: rows[:, 0] for name, rows in values.items()} | totals
        objectives["cost"] = totals["cost"] + sum(objectives[term.name] for term in self.costs)
        objectives.setdefault(CVAR, objectives["cost"])
        return objectives, np.hstack([np.empty((n, 0)), *(values[term.name] for term in self.constraints)])

    def probe_objectives(self, on: np.ndarray, power: np.ndarray) -> np.ndarray:
        """What the terms that are not separable add to each objective, for many commitments with one set of outputs.

        Those need not be schedules that could be run, so a value may be NaN.
        """
        fields, values = self.cells.fields(on, np.broadcast_to(power, on.shape)), np.zeros((len(on), len(self.names)))
        for term in self.own_terms:
            if not (self.models[term.name].separable or isinstance(term, Constraint)):
                with np.errstate(all="ignore"):
                    own = term.values(self.system, fields, len(on), finite=False)
                values += own * np.isin(self.names, ("cost", CVAR) if isinstance(term, Cost) else term.name)
        return values

    def constraint_values(self, on: np.ndarray, power: np.ndarray, paid: float = 0.0) -> np.ndarray:
        """The rows of all constraints for one schedule, whose rewards are `paid`."""
        fields = self.cells.fields(on[None], power[None], paid=np.array([paid]))
        return np.concatenate([np.empty(0), *(self._values(term, fields)[0] for term in self.constraints)])

    def _values(self, term: Term, fields: Fields) -> np.ndarray:
        return term.values(self.cells.system, fields, fields.size, len(self.models[term.name].totals))

    def _pricing(self, models: dict[str, TermModel]) -> Pricing:
        if not self.reads_schedules:
            return Pricing(np.eye(2)[[int(name == "emission") for name in self.names]], None, None, np.empty(0))
        models = {name: model.with_knots(self.n_knots) for name, model in models.items()}
        nothing = sparse.csr_array((1, np.prod(self.cells.shape) * (self.n_knots + len(FEATURES))))
        for name, totals in zip(TOTALS, np.eye(2), strict=True):
            models[name] = TermModel(nothing, totals[None], self.n_knots, True)
        parts = stacked([models[name] for name in ("cost", *(term.name for term in self.costs))])
        summing = sparse.csr_array(np.ones((1, len(parts.totals))))
        models["cost"] = replace(parts, matrix=summing @ parts.matrix, totals=summing @ parts.totals)
        for data in (self.data_costs, self.data_emissions):
            models = {name: data.folded_into(model) for name, model in models.items()}
        models.setdefault(CVAR, models["cost"])
        rows = [models[term.name] for term in self.constraints]
        constraints = stacked(rows).over_cells(self.cells) if rows else None
        return Pricing.of(stacked([models[name] for name in self.names]), constraints, self.cells)


def _listed(argument: str, given: Any) -> list[Any]:
    if not isinstance(given, Iterable) or isinstance(given, str | Mapping):
        raise InputError(f"{argument} must be a list, not {given!r}")
    return list(given)


def _terms(argument: str, given: Any, kind: type[Term]) -> tuple[Term, ...]:
    terms = [given] if isinstance(given, Term) else _listed(argument, () if given is None else given)
    for term in terms:
        if not isinstance(term, kind):
            found = term if isinstance(term, Term) else f"a {type(term).__name__}"
            raise InputError(f"each of the {argument} must be a {kind.__name__}(name, function), not {found}")
    return tuple(terms)


def _objective(system: PowerSystem, given: Any) -> str | Objective:
    if isinstance(given, Objective):
        return given
    if not isinstance(given, str) or given not in BUILT_IN:
        hint = suggestion(str(given), BUILT_IN) or ""
        raise InputError(f"objectives must be among {', '.join(BUILT_IN)}, or an Objective; not {given!r}{hint}")
    if given == "emission" and not system.has_emission:
        raise InputError("the objective emission needs emission data, but thermal has no emission_* columns")
    if given == "loss" and system.loss_formula is None:
        raise InputError("the objective loss needs a losses table")
    if given == "unserved" and not system.shedding.any():
        raise InputError("the objective unserved needs a trade of the kind shed")
    if given == "unserved":
        return Objective("unserved", partial(_energy_shed, system.shedding))
    if given == "loss":
        return Objective("loss", partial(_energy_lost, system))
    return Objective("starts", _starts) if given == "starts" else given


def _energy_lost(system: PowerSystem, batch: ScheduleBatch) -> np.ndarray:
    by_period = physics.transmission_loss(system, batch.power.reshape(-1, len(batch.names)))
    return by_period.reshape(-1, len(batch.hours)) @ batch.hours


def _energy_shed(sheds: np.ndarray, batch: ScheduleBatch) -> np.ndarray:
    return (batch.power @ sheds) @ batch.hours


def _starts(batch: ScheduleBatch) -> np.ndarray:
    return batch.starts.sum(axis=(1, 2))
