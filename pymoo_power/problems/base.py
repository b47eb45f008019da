"""What the scheduling problems share: pymoo's interface, in front of an engine that repairs and scores."""

import warnings
from collections.abc import Sequence
from copy import copy
from typing import Any, ClassVar, Self

import numpy as np
from pymoo.core.problem import Problem

from ..engine.base import Engine
from ..engine.building import made_ready
from ..engine.fallback import wait_for_fallback
from ..engine.terms.goals import Goals
from ..system import InputError, PowerSystem, Schedule, SearchFailedError
from ..system.terms.batch import TOTALS
from ..system.terms.term import Constraint, Cost, Objective
from .penalty import Penalty
from .refusals import checked_rows, refuse_unless_system, refuse_unsuitable, refuse_wrong_scenarios
from .released import ReleasedMembers
from .shedding import could_pass_for_clean, with_shedding_held

UNSEEN = (
    "{} overrides evaluation, but the repair and Memetic's searches can't see what it adds, and go on following the "
    "built-in objectives. Pass it as a Cost, Constraint or Objective instead: see the manual's page on your own terms"
)

Objectives = str | Objective | Sequence[str | Objective]


class SchedulingProblem(ReleasedMembers, Problem):
    """The base of the scheduling problems: a pymoo Problem that repairs every vector before it scores it.

    `F` holds the objectives. The first column of `G` is the MW (and water) by which the repaired schedule still breaks
    rules, normally 0. The rows of the system's caps, and then of any `constraints`, follow it. Evaluation hands the
    repaired genes back as `X`. `xl` and `xu` follow from the system; narrowing them for a unit's gene is refused, since
    the repair would undo it.

    Attributes:
        system: The case. For a front of emission, its shedding is held to that of the cheapest schedule.
        holds_shedding: Whether its shedding is held in that way.
        objectives: Their names.
        terms: Your own costs, objectives and constraints.
        genes: The slice of a vector for each kind of gene that the problem has: `commitment`, `output`, `discharge`,
            `spill`, `storage`, `level`, `link`, `shortfall`, `incentive`, `curtailment`, `weight`. Those by unit are
            periods by units, flattened.
    """

    kind: ClassVar[str]
    commits: ClassVar[bool] = False
    takes_scenarios: ClassVar[bool] = False
    _alpha: float | None = None  # of the CVaR, where there are scenarios
    _engine_class: ClassVar[type[Engine]]
    _penalty: Penalty | None = None  # in place of the constraints, in an `unconstrained` copy

    def __init__(
        self,
        system: PowerSystem,
        objectives: Objectives,
        form: str | None = None,
        costs: Sequence[Cost] = (),
        constraints: Sequence[Constraint] = (),
        shed_to_abate: bool = False,
        **engine_options: Any,
    ) -> None:
        name = type(self).__name__
        refuse_unless_system(system, name)
        refuse_wrong_scenarios(system, self.takes_scenarios, name)
        goals = Goals(system, objectives, costs, constraints, self.overrides_evaluation, self._alpha)
        if shed_to_abate not in (True, False):
            raise InputError(f"shed_to_abate must be True or False, not {shed_to_abate!r}")
        refuse_unsuitable(system, goals.names, self.kind, name)
        if self.overrides_evaluation:
            warnings.warn(UNSEEN.format(name), stacklevel=3)

        def build(system: PowerSystem, goals: Goals, known: Schedule | None = None) -> Engine:
            engine = self._engine_class(system, goals, form, **engine_options)
            engine.known_schedule = known
            return made_ready(engine)

        known = None
        if not shed_to_abate and could_pass_for_clean(system, goals):
            for_cost = build(system, Goals(system, "cost", goals.costs, goals.own_constraints, alpha=self._alpha))
            system, known = with_shedding_held(for_cost)
            goals = goals.for_system(system)
        self.holds_shedding = known is not None
        self.repair_engine = engine = build(system, goals, known)
        self.system, self.form, self.genes = engine.system, form, engine.genes
        self.objectives, self.terms = goals.names, goals.own_terms
        sizes = {"n_var": len(engine.xl), "n_obj": len(goals.names), "n_ieq_constr": 1 + goals.n_rows}
        super().__init__(**sizes, xl=engine.xl, xu=engine.xu, vtype=float)

    @property
    def xl(self) -> np.ndarray:
        """The lower bounds of a vector. They are the engine's, which clips to them."""
        return self.repair_engine.xl

    @xl.setter
    def xl(self, bounds: np.ndarray) -> None:
        self.repair_engine.xl = bounds

    @property
    def xu(self) -> np.ndarray:
        """The upper bounds of a vector."""
        return self.repair_engine.xu

    @xu.setter
    def xu(self, bounds: np.ndarray) -> None:
        self.repair_engine.xu = bounds

    def __copy__(self) -> Self:
        """A copy whose bounds can be replaced by themselves."""
        twin = object.__new__(type(self))
        twin.__dict__ = vars(self) | {"repair_engine": copy(self.repair_engine)}
        return twin

    def schedule(self, x: Any) -> Schedule:
        """The schedule that a vector decodes to, such as `res.X`. Of several tied vectors, the first."""
        if x is None:
            raise SearchFailedError(
                "the search found no feasible schedule; run it with return_least_infeasible=True "
                "and audit that schedule to see which periods fall short"
            )
        rows = self.checked(x)
        if len(rows) > 1 and self.n_obj > 1:
            raise InputError(f"these are {len(rows)} points of a front; pass one row, such as res.X[0]")
        return self.repair_engine.schedule_as_repaired(self.score(rows[:1]).genes[0])

    def encode(self, schedule: Schedule) -> np.ndarray:
        """A vector for this schedule, to start a search from. Decoding repairs it like any other."""
        return self.repair_engine.encode(schedule)

    def repair(self, X: Any) -> np.ndarray:
        """The repaired form of each row. Repairing it again changes nothing."""
        rows = self.checked(X)
        wait_for_fallback(self.repair_engine, None, rows)
        return self.score(rows).genes.reshape(np.shape(X))

    def unconstrained(self) -> Self:
        """A copy without `G`, for algorithms that refuse constraints, such as MOEAD.

        Feasible vectors keep their objectives. Any other gets a penalty that puts it behind all of them.
        """
        if self._penalty is not None:
            return self
        twin = copy(self)
        twin._penalty, twin.n_ieq_constr, twin.n_eq_constr = Penalty(self), 0, 0
        return twin

    @property
    def constrained(self) -> "SchedulingProblem":
        """The problem that an `unconstrained` copy was made from, or else this one."""
        return self if self._penalty is None else self._penalty.problem

    @property
    def overrides_evaluation(self) -> bool:
        """Whether a subclass scores vectors in its own way, which neither the repair nor the audit can see."""
        hooks = ("evaluate", "do", "_evaluate")
        return any(getattr(type(self), hook) is not getattr(SchedulingProblem, hook) for hook in hooks)

    def checked(self, X: Any) -> np.ndarray:
        """One vector or several as rows, or an error that says what is wrong with them."""
        return checked_rows(X, self.n_var)

    def evaluate(self, X: Any, *args: Any, **kwargs: Any) -> Any:
        """Evaluate as pymoo does. The algorithm's time limit says how long to wait for a fallback that is lacking."""
        wait_for_fallback(self.constrained.repair_engine, kwargs.get("algorithm"), X)
        return super().evaluate(X, *args, **kwargs)

    def do(self, X: np.ndarray, return_values_of: list[str], *args: Any, **kwargs: Any) -> dict[str, Any]:
        if self._penalty is None:
            return super().do(X, return_values_of, *args, **kwargs)
        self.repair_engine.layout.refuse_narrower(self.xl, self.xu)
        return self._format_dict(self._penalty.evaluate(X, *args, **kwargs), len(X), return_values_of)

    def _evaluate(self, X: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        scored = self.score(self.checked(X))
        out["X"], out["F"], out["G"] = scored.genes, scored.F, scored.G

    def _calc_pareto_front(self, *args: Any, **kwargs: Any) -> np.ndarray | None:
        reference = self.system.reference
        if reference is None or not self._is_the_plain_case:
            return None
        if self.n_obj == 1:
            value = getattr(reference, self.objectives[0], None)
            return None if value is None else np.array([[value]])
        if not reference.front or set(self.objectives) != set(TOTALS):
            return None
        return np.array(reference.front)[:, [TOTALS.index(name) for name in self.objectives]]

    @property
    def _is_the_plain_case(self) -> bool:
        """Whether it has just the costs and rules that its system states, so that the system's references hold."""
        return self.kind == self.system.problem and not (self.overrides_evaluation or self.terms)


def scheduling(problem: Any, user: str) -> SchedulingProblem:
    """Return the problem if it is a `SchedulingProblem`, and otherwise refuse it in the name of `user`."""
    if not isinstance(problem, SchedulingProblem):
        advice = "to add terms of your own to one, pass it a Cost, Constraint or Objective"
        raise InputError(
            f"{user} works on pymoo_power's scheduling problems, not on {type(problem).__name__}; {advice}"
        )
    return problem


def searchable(problem: Any, user: str) -> SchedulingProblem:
    """Return the problem if the local search can work on it, and otherwise refuse it in the name of `user`."""
    ours = scheduling(problem, user)
    if ours.form is not None:
        raise InputError(f"{user} needs our own repair, which the form {ours.form} leaves out")
    if ours.n_obj != len(ours.objectives):
        found = f"{type(ours).__name__} has n_obj {ours.n_obj}, but names the objectives {', '.join(ours.objectives)}"
        raise InputError(f"{found}; {user} can follow a further one only if it is passed as an Objective")
    return ours
