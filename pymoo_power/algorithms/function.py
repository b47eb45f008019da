"""A plain function, or one of SciPy's optimisers, as a pymoo Algorithm."""

import inspect
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from ..problems.penalty import Penalty
from ..system import InputError
from .base import ArrayAlgorithm
from .members import Members
from .survival import distinct, least_crowded


class _BudgetSpent(BaseException):
    """Ends the user's function from inside the objective. No `except Exception` in that function catches it."""


class FunctionAlgorithm(ArrayAlgorithm):
    """Runs an optimiser that is written as a function. `compare` and `solve` wrap any function in it by themselves.

    The function is called as `function(f, bounds)`, as SciPy's global optimisers are. `f(x)` gives the objective of
    a vector, or an array of them if there are several; `f(X)` does so for each row. An infeasible vector gets a
    penalty that puts it behind every feasible one. `bounds` has a row of the least and the greatest value for each
    variable. If the function has a parameter `rng` or `seed`, it gets the run's NumPy generator. If it has `x0`, it
    gets a random vector, or the one that `sampling` gives.

    `f(X, return_x=True)` gives the objectives and the repaired vectors. Go on from those, as pymoo's algorithms do: a
    search that keeps its own vectors does much worse. A study says so if it never asks for the repaired ones.

    The result is the best vector that `f` has seen, or the front of all of them, whatever the function returns.
    When the budget is spent, `f` raises an exception that ends the function. Each call of `f` is a generation.

    Args:
        function: Such as `scipy.optimize.differential_evolution`, or your own.
        options: Further keyword arguments for the function.
        pop_size: With several objectives, the most points of the front.

    Examples:
        >>> from scipy.optimize import dual_annealing
        >>> from pymoo_power import solve
        >>> solve("sinha3", FunctionAlgorithm(dual_annealing, {"no_local_search": True}), evals=200).evaluations
        200
    """

    objectives = "any"

    def __init__(
        self, function: Callable[..., Any], options: dict[str, Any] | None = None, pop_size: int = 100, **kwargs: Any
    ) -> None:
        super().__init__(pop_size, **kwargs)
        if not callable(function) or isinstance(function, type):
            raise InputError(f"FunctionAlgorithm takes a function, not {function!r}")
        self.function, self.options = function, dict(options or {})

    def next(self) -> None:
        """Carry out the whole run, since the function has its own loop."""
        has_constraints = self.problem.n_ieq_constr + self.problem.n_eq_constr > 0
        self._penalty = Penalty(self.problem) if has_constraints else None
        self._has_repaired = self._has_returned_x = False
        self._initialize()
        try:
            self._call()
        except (_BudgetSpent, SystemError):  # the C code of `direct` in SciPy 1.11 turns the first into the second
            if not self.termination.has_terminated():
                raise
        if not self.is_initialized:
            raise InputError(f"{getattr(self.function, '__name__', 'the function')} ended without calling f")
        self.termination.terminate()
        self.termination.update(self)
        self.finalize()

    @property
    def ignored_repair(self) -> bool:
        """Whether the problem has changed vectors in this run, and the function has never asked for them."""
        return self.is_initialized and self._has_repaired and not self._has_returned_x

    def _infill(self) -> Any:
        raise InputError("a function runs its own loop, so it has no ask and tell; use minimize, solve or compare")

    def _call(self) -> None:
        parameters = inspect.signature(self.function).parameters
        offered: dict[str, Any] = {"rng" if "rng" in parameters else "seed": self.random_state}
        bounds: Any = np.column_stack([self.xl, self.xu])
        if str(getattr(self.function, "func", self.function).__module__).startswith("scipy."):
            bounds = bounds.tolist()  # which all of its optimisers take
        x0 = parameters.get("x0")
        if x0 is None and self.sampling is not None:
            raise InputError("the function takes no start; for that, give it a parameter x0")
        if x0 is not None and (x0.default is x0.empty or self.sampling is not None):
            offered["x0"] = self._first_vectors()[0]
        wanted = {name: value for name, value in offered.items() if name in parameters} | self.options
        if x0 is not None and x0.default is x0.empty:  # as in SciPy's local optimisers, which take bounds by name
            self.function(self._objective, **({"bounds": bounds} if "bounds" in parameters else {}) | wanted)
        else:
            self.function(self._objective, bounds, **wanted)

    def _objective(self, x: Any, *, return_x: bool = False) -> Any:
        if self.termination.has_terminated():
            raise _BudgetSpent
        X = np.array(x, dtype=float, ndmin=2)
        if X.ndim != 2 or X.shape[1] != len(self.xl):
            raise InputError(f"f takes a vector of {len(self.xl)} variables, or rows of them, not the shape {X.shape}")
        X = np.clip(X, self.xl, self.xu)
        sent = X.copy()
        evaluated = Members.from_evaluation(X, self.problem.evaluate(X, return_as_dictionary=True, algorithm=self))
        self.evaluator.n_eval += len(X)
        self._has_returned_x |= bool(return_x)
        self._has_repaired |= not np.array_equal(evaluated.X, sent)
        self._keep(evaluated)
        self.is_initialized = True
        self._post_advance()
        if self._edits() is not None:
            warnings.warn("a function keeps its own population, so changes to algorithm.pop are ignored", stacklevel=1)

        F = evaluated.F.copy() if self._penalty is None else self._penalty.added_to(evaluated.F, evaluated.cv)
        values = F[:, 0] if self.problem.n_obj == 1 else F
        rows = slice(None) if np.ndim(x) == 2 else 0
        return (values[rows], evaluated.X[rows].copy()) if return_x else values[rows]

    def _keep(self, evaluated: Members) -> None:
        self._note(evaluated)
        pool = self.members + evaluated if self.is_initialized else evaluated
        front = pool.best() if self.problem.n_obj == 1 else distinct(pool.front())
        self.members = front if len(front) <= self.pop_size else front[least_crowded(front.F, self.pop_size)]
