"""One run of one algorithm: timed without compilation, traced and audited."""

import threading
import time
from collections.abc import Callable
from dataclasses import replace
from importlib.metadata import PackageNotFoundError, version
from platform import python_version
from typing import Any

import numpy as np
import pandas as pd
from numba.core import event
from pymoo.core.algorithm import Algorithm
from pymoo.core.callback import Callback
from pymoo.core.problem import Problem
from pymoo.termination.collection import TerminationCollection

from ...algorithms import Memetic
from ...algorithms.base import ArrayAlgorithm
from ...algorithms.milp import MILP
from ...algorithms.settings import count, positive
from ...problems.base import searchable
from ...system import InputError
from ...system.errors import listed
from ...verify import Bound, FrontBound
from ...verify.posing import Posed
from .judging import judged
from .proven_gap import ProvenGap
from .solution import Snapshot, Solution

TRACE_COLUMNS = ["seconds", "evaluations", "best"]
TRACE_POINTS = 1000
SNAPSHOT_STEP = 1.3  # a front is noted each time that the evaluations have grown by this factor
PACKAGES = ("pymoo_power", "pymoo", "numpy", "numba", "scipy", "pandas", "highspy")
Budget = tuple[str, float]  # a pymoo termination: ("time", seconds) or ("n_eval", evaluations)


def budget_of(time: Any, evals: Any) -> Budget | None:
    if time is not None and evals is not None:
        raise InputError("give time or evals, not both")
    if time is not None:
        return "time", positive("time", time)
    return None if evals is None else ("n_eval", count("evals", evals))


def search(
    problem: Problem,
    algorithm: Algorithm,
    seed: int,
    budget: Budget | None,
    *,
    watch: Callable[[float, float], None] | None = None,
    interruptible: bool = False,
    gap: float | None = None,
) -> Solution:
    """Run `algorithm`, which this uses up. `watch` gets the progress from 0 to 1 and the best value so far.

    With a `gap`, the run also ends once that is proved.
    """
    recorder, interrupted = _Recorder(algorithm.callback, watch), False
    algorithm.setup(problem, seed=seed, callback=recorder, **({"termination": budget} if budget else {}))
    proof = None if gap is None else ProvenGap(gap)
    if isinstance(algorithm, MILP) and gap is not None:
        algorithm.gap = gap
    elif proof is not None:
        algorithm.termination = TerminationCollection(algorithm.termination, proof)
    try:
        with event.install_listener("numba:compiler_lock", _ClockStopper(algorithm)):
            algorithm.run()
    except KeyboardInterrupt:
        if not interruptible or algorithm.opt is None or not len(algorithm.opt):
            raise
        interrupted = True
    if algorithm.opt is None or not len(algorithm.opt):
        raise RuntimeError("the algorithm ended with no solution in opt")
    trace = recorder.finish(algorithm)
    seconds, moves = float(trace["seconds"].iloc[-1]), getattr(algorithm, "n_local", None)
    chosen, front = judged(problem, algorithm.opt.get("X"))
    evaluations = int(algorithm.evaluator.n_eval)
    res = algorithm.result()
    res.algorithm = algorithm
    moves, bound = None if moves is None else int(moves), _bound_of(algorithm, proof, seconds)
    found = Solution(problem, *chosen, front, trace, seconds, evaluations, moves, interrupted, bound, res)
    return replace(found, snapshots=recorder.snapshots, front_proof=_front_bound_of(algorithm, proof, seconds))


def _front_bound_of(algorithm: Algorithm, proof: ProvenGap | None, seconds: float) -> FrontBound | None:
    if not (isinstance(algorithm, MILP) and algorithm.bounds):
        return proof.front_bound if proof else None
    names = algorithm.problem.objectives
    found, posed = FrontBound.empty(names), Posed(algorithm.problem, names)
    for weights, value in algorithm.bounds:
        found = found.with_bound(weights, posed.made_safe(value, weights), "mixed-integer model" + posed.note)
    reason = f"HiGHS proved none for {listed(found.unbounded)} in its time" if found.unbounded else None
    return replace(found, seconds=seconds, reason=reason)


def _bound_of(algorithm: Algorithm, proof: ProvenGap | None, seconds: float) -> Bound | None:
    if isinstance(algorithm, MILP) and algorithm.bound is not None:
        return Bound(algorithm.bound, algorithm.problem.objectives[0], "mixed-integer model", seconds)
    return proof.bound if proof else None


def refuse_unsuited(name: str, algorithm: Algorithm, problem: Problem) -> None:
    """Refuse an algorithm that can't take the problem. pymoo's own would fail with a message that doesn't say why."""
    if isinstance(algorithm, Memetic):
        searchable(problem, name)
    if isinstance(algorithm, MILP):
        algorithm._refuse_unsuitable(problem)
    module = type(algorithm).__module__
    takes = "one" if module.startswith("pymoo.algorithms.soo") else getattr(algorithm, "objectives", "")
    takes = "several" if module in ("pymoo.algorithms.moo.sms", "pymoo.algorithms.moo.age") else takes
    if takes == "one" and problem.n_obj > 1:
        raise InputError(f"{name} minimises one objective; use memetic, mnsga2-mpvde or nsga2, or ask for cost alone")
    if takes == "several" and problem.n_obj == 1:
        raise InputError(f"{name} needs two objectives; ask for cost and emission, or choose another algorithm")


def response_table(schedule: Any) -> pd.DataFrame:
    """The decisions and effects of a schedule that has a programme."""
    return schedule.response.reset_index()


def known_front(problem: Problem) -> np.ndarray | None:
    try:
        return problem.pareto_front()
    except Exception:  # some of pymoo's test problems fetch theirs from the internet, or need arguments for it
        return None


def reference_value(problem: Problem) -> float | None:
    """The best known value of a problem with one objective."""
    known = known_front(problem) if problem.n_obj == 1 else None
    return None if known is None else float(np.min(known))


def versions() -> dict[str, str | None]:
    found: dict[str, str | None] = {"python": python_version()}
    for package in PACKAGES:
        try:
            found[package] = version(package)
        except PackageNotFoundError:
            found[package] = None
    return found


class _ClockStopper(event.Listener):
    """Moves an algorithm's start time on by as long as numba compiles or loads kernels, in any thread."""

    def __init__(self, algorithm: Algorithm) -> None:
        self.algorithm, self.lock, self.depth, self.since = algorithm, threading.Lock(), 0, 0.0

    def on_start(self, event: Any) -> None:
        with self.lock:
            self.since = self.since if self.depth else time.time()
            self.depth += 1

    def on_end(self, event: Any) -> None:
        with self.lock:
            if self.depth == 1 and self.algorithm.start_time is not None:
                self.algorithm.start_time += time.time() - max(self.since, self.algorithm.start_time)
            self.depth = max(self.depth - 1, 0)


class _Recorder(Callback):
    """Notes each improvement in the first objective, and passes every generation on to the algorithm's own callback."""

    def __init__(self, own: Any, watch: Callable[[float, float], None] | None) -> None:
        super().__init__()
        self.own, self.watch = own, watch
        self.best = np.inf
        self.rows: list[tuple[float, int, float]] = []
        self.snapshots: list[Snapshot] = []

    def notify(self, algorithm: Any) -> None:
        self._note(algorithm)
        if self.watch is not None:
            self.watch(min(algorithm.termination.perc, 1.0), self.best)
        if self.own is not None:
            self.own(algorithm)

    def finish(self, algorithm: Any) -> pd.DataFrame:
        self._note(algorithm, always=True)
        on_the_way = [(at, 1, value) for at, value in getattr(algorithm, "improvements", ()) if value >= self.best]
        rows = np.array(on_the_way + self.rows)
        if len(rows) > TRACE_POINTS:
            rows = rows[np.linspace(0, len(rows) - 1, TRACE_POINTS).round().astype(int)]
        return pd.DataFrame(rows, columns=TRACE_COLUMNS).replace(np.inf, np.nan).astype({"evaluations": int})

    def _note(self, algorithm: Any, always: bool = False) -> None:
        least = _least_feasible(algorithm, self.best)
        if least < self.best or always:
            self.best = least
            self.rows.append((time.time() - algorithm.start_time, algorithm.evaluator.n_eval, least))
        evaluations = int(algorithm.evaluator.n_eval)
        is_due = always or not self.snapshots or evaluations >= SNAPSHOT_STEP * self.snapshots[-1][1]
        if algorithm.problem.n_obj > 1 and is_due and algorithm.opt is not None:
            front = [point.F.tolist() for point in algorithm.opt if point.feas and np.isfinite(point.F).all()]
            self.snapshots.append((time.time() - algorithm.start_time, evaluations, front))


def _least_feasible(algorithm: Any, least: float) -> float:
    """The least feasible value of the first objective. This runs on the clock, so it builds no Population."""
    if isinstance(algorithm, ArrayAlgorithm):
        members = algorithm.members if algorithm.best is None else algorithm.best
        return float(members.F[members.cv <= 0, 0].min(initial=least))
    for point in () if algorithm.opt is None else algorithm.opt:
        if point.F[0] < least and point.feas:
            least = float(point.F[0])
    return least
