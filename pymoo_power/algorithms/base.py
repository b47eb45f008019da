"""What the algorithms share: state in arrays, behind pymoo's usual interface."""

import inspect
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, ClassVar, NamedTuple

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.sampling import Sampling
from pymoo.util.display.multi import MultiObjectiveOutput
from pymoo.util.display.single import SingleObjectiveOutput

from ..operators.warm_start import WANTED, is_start, starting_vectors
from ..problems import SchedulingProblem
from ..system import InputError
from ..system.errors import UnknownSetting, suggestion
from .edits import Edited, edits_to
from .members import Members
from .settings import count

PYMOO_KEYWORDS = tuple(
    name for name in inspect.signature(Algorithm.__init__).parameters if name not in ("self", "kwargs")
)


class Request(NamedTuple):
    """Vectors to evaluate, and the method that takes the outcome.

    That method returns the generation's next request, or None if the generation is over.
    """

    X: np.ndarray
    then: Callable[[Members], "Request | None"]


class _Shown:
    """A Population attribute of pymoo's, built from arrays only when somebody reads it."""

    def __set_name__(self, owner: type, name: str) -> None:
        self.key = f"_shown_{name}"

    def __get__(self, algorithm: Any, owner: type | None = None) -> Any:
        if algorithm is None:
            return self
        if isinstance(algorithm.__dict__[self.key], Members):
            algorithm.__dict__[self.key] = algorithm.__dict__[self.key].copy().population()
        return algorithm.__dict__[self.key]

    def was_reached(self, algorithm: Any) -> bool:
        """Whether anybody has read or set it since the algorithm did."""
        return not isinstance(algorithm.__dict__[self.key], Members)

    def __set__(self, algorithm: Any, value: Any) -> None:
        algorithm.__dict__[self.key] = value


class ArrayAlgorithm(Algorithm):
    """A pymoo Algorithm whose steps work on `Members`.

    A subclass writes `_generation`, and may write `_prepare`, `_first_vectors`, `_start` and `_adopt`. It keeps
    its population in `members`. `best` is the best vector ever evaluated, if there is one objective.

    Every evaluation goes through a `Request`, so ask and tell see them all. With pymoo's plain evaluator
    and no archive, `next` evaluates the matrix directly, to the same result.
    """

    objectives: ClassVar[str] = "one"  # or "several", or "any"
    default_termination: ClassVar[tuple[str, int]] = ("n_eval", 100_000)

    pop, off, opt = _Shown(), _Shown(), _Shown()
    members: Members
    problem: Any
    is_initialized: bool
    random_state: np.random.Generator

    def __init__(self, pop_size: int, *, sampling: Any = None, **kwargs: Any) -> None:
        classes = [cls for cls in type(self).__mro__ if issubclass(cls, ArrayAlgorithm)]
        own = {name for cls in classes for name in inspect.signature(cls.__init__).parameters} - {"self", "kwargs"}
        self._refuse_unknown(kwargs, own)
        super().__init__(**kwargs)
        if not (sampling is None or isinstance(sampling, Sampling) or is_start(sampling)):
            raise InputError(f"sampling must be a pymoo Sampling or {WANTED}, not {sampling!r}")
        self.pop_size, self.sampling = count("pop_size", pop_size), sampling
        self.best: Members | None = None
        self._request: Request | None = None

    def _prepare(self) -> None:
        """Read what the method needs from `self.problem`. Runs once, at the end of `setup`."""

    def _first_vectors(self) -> np.ndarray:
        """The rows of `sampling`, and new ones up to the number that is wanted."""
        given, wanted = self.sampling, self._n_first_vectors()
        if given is None:
            return self._new_vectors(wanted)
        if isinstance(given, Sampling):
            given = given.do(self.problem, wanted, random_state=self.random_state)
        X = starting_vectors(self.problem, given, wanted)
        return np.vstack([X, self._new_vectors(wanted - len(X))])

    def _n_first_vectors(self) -> int:
        return self.pop_size

    def _new_vectors(self, n: int) -> np.ndarray:
        return self._random_vectors(n)

    def _start(self, first: Members) -> None:
        """Take the evaluated first generation."""
        self.members = first

    def _generation(self) -> Request:
        """The first request of each later generation."""
        raise NotImplementedError

    def _adopt(self, edited: Members) -> None:
        """Go on from the population as a callback has changed it."""
        if len(edited) != len(self.members):
            sizes = f"{len(self.members)} members, not {len(edited)}"
            raise InputError(
                f"{type(self).__name__} keeps a place for each member, so algorithm.pop must keep its {sizes}"
            )
        self.members = edited

    def _optimum(self) -> Members:
        """What `opt` shows: the best so far, or with several objectives the population's feasible front."""
        return self.members.front() if self.best is None else self.best

    def _note(self, evaluated: Members) -> None:
        """Keep the best of these if it is the best so far. Every request's outcome passes through here."""
        if self.problem.n_obj == 1:
            leader = evaluated.best()
            if self.best is None or leader.beats(self.best)[0]:
                self.best = leader

    def _random_vectors(self, n: int, genes: slice = slice(None)) -> np.ndarray:
        low, high = self.xl[genes], self.xu[genes]
        return low + self.random_state.random((n, len(low))) * (high - low)

    def _genes(self, kind: str) -> slice:
        """Where a scheduling problem keeps this kind of gene; empty if the problem has none."""
        genes = self.problem.genes if isinstance(self.problem, SchedulingProblem) else {}
        return genes.get(kind, slice(0, 0))

    def setup(self, problem: Problem, verbose: bool = False, progress: bool = False, **kwargs: Any) -> Any:
        self._refuse_unknown(kwargs, ["progress"])
        self._refuse_unsuitable(problem)
        self.xl, self.xu = (np.array(bound, dtype=float) for bound in problem.bounds())
        given = {key: value for key, value in kwargs.items() if value is not None}
        self.termination: Any = given.pop("termination", self.termination or self.default_termination)
        self.output: Any = self.output or (SingleObjectiveOutput() if problem.n_obj == 1 else MultiObjectiveOutput())
        super().setup(problem, verbose=verbose or self.verbose, progress=progress, **given)
        self._prepare()
        return self

    def next(self) -> None:
        evaluator = self.evaluator
        plain = type(evaluator) is Evaluator and evaluator.callback is None
        if not plain or self.archive is not None or self.problem is None:
            return super().next()
        if not self.is_initialized:
            self._initialize()
        X = self._pending().X
        out = self.problem.evaluate(
            X, return_values_of=evaluator.evaluate_values_of, return_as_dictionary=True, algorithm=self
        )
        evaluator.n_eval += len(X)
        self.off = evaluated = Members.from_evaluation(X, out)
        if self._deliver(evaluated):
            self.is_initialized = True
            self._post_advance()
        if self.termination.has_terminated():
            self.finalize()

    def _pending(self) -> Request:
        if self._request is None:
            self._request = self._after_edits() if self.is_initialized else Request(self._first_vectors(), self._start)
        return self._request

    def _after_edits(self) -> Request:
        """Begin a generation. Any vectors that a callback has put into `pop` are evaluated first."""
        edited = self._edits()
        if edited is None:
            return self._generation()
        if len(edited.new):
            return Request(edited.members.X[edited.new], partial(self._take_newcomers, edited))
        self._adopt(edited.members)
        return self._generation()

    def _take_newcomers(self, edited: Edited, newcomers: Members) -> Request:
        edited.members[edited.new] = newcomers
        self._adopt(edited.members)
        return self._generation()

    def _edits(self) -> Edited | None:
        return edits_to(self._last_shown, self.pop) if ArrayAlgorithm.pop.was_reached(self) else None

    def _deliver(self, evaluated: Members) -> bool:
        """Hand the outcome to the step that asked for it, and say whether that ended the generation."""
        self._note(evaluated)
        self._request = self._pending().then(evaluated)
        return self._request is None

    def _infill(self) -> Population:
        return Population.new(X=self._pending().X)

    def _advance(self, infills: Any = None, **kwargs: Any) -> bool:
        if self._request is None or infills is None or len(infills) != len(self._request.X):
            raise InputError("tell takes the population that ask last gave: infills=, evaluated, whole and in order")
        sizes = {"F": self.problem.n_obj, "G": self.problem.n_ieq_constr, "H": self.problem.n_eq_constr}
        for key, size in sizes.items():
            if size and any(np.size(member.get(key)) != size for member in infills):
                raise InputError(f"tell needs {size} value(s) of {key} for every member; evaluate them first")
        return self._deliver(Members.from_population(infills))

    def _initialize_infill(self) -> Population:
        return self._infill()

    def _initialize_advance(self, infills: Any = None, **kwargs: Any) -> None:
        self._advance(infills)

    def _set_optimum(self) -> None:
        self.pop = self._last_shown = self.members
        self.opt = self._optimum()

    def _refuse_unknown(self, given: Iterable[str], others: Iterable[str]) -> None:
        for key in given:
            if key not in PYMOO_KEYWORDS:
                hint = suggestion(key, sorted({*PYMOO_KEYWORDS, *others}))
                raise UnknownSetting(f"{type(self).__name__} got an unknown keyword {key!r}{hint}")

    def _refuse_unsuitable(self, problem: Problem) -> None:
        name = type(self).__name__
        if self.objectives == "one" and problem.n_obj != 1:
            raise InputError(f"{name} minimises one objective, but the problem has {problem.n_obj}; use MNSGA2MPVDE")
        if self.objectives == "several" and problem.n_obj < 2:
            raise InputError(f"{name} needs two or more objectives, but the problem has one")
        if getattr(problem, "vars", None) or problem.vtype in (int, bool):
            raise InputError(f"{name} needs continuous variables, but the problem's are whole, binary or mixed")
        if not problem.has_bounds() or not np.all(np.isfinite(problem.bounds()) & (problem.xl <= problem.xu)):
            raise InputError(f"{name} needs finite bounds xl <= xu on every variable")
