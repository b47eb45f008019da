"""Choose the search for a problem, and run its tasks side by side."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from ..kernels.threads import in_threads, n_threads
from ..problems.base import SchedulingProblem, scheduling
from ..problems.demand_response import DemandResponseUC
from ..problems.unit_commitment import UnitCommitment
from ..system import InputError
from .commitment_search import CommitmentSearch
from .dispatch_search import DispatchSearch
from .response_search import ResponseSearch
from .task import Clock, Task

Search = CommitmentSearch | DispatchSearch


def refuse_unsearchable(problem: Any, user: str) -> None:
    problem = scheduling(problem, user)
    if problem.form is not None:
        raise InputError(f"{user} needs our own repair, which the form {problem.form} leaves out")
    if problem.n_obj != len(problem.objectives):
        named = ", ".join(problem.objectives)
        found = f"{type(problem).__name__} has n_obj {problem.n_obj}, but names the objectives {named}"
        raise InputError(f"{found}; {user} can follow a further one only if it is passed as an Objective")


def search_for(problem: SchedulingProblem) -> Search:
    """The search that suits the problem, compiled."""
    search: Search
    if isinstance(problem, DemandResponseUC) and problem.optimise:
        search = ResponseSearch(problem)
    else:
        search = CommitmentSearch(problem) if isinstance(problem, UnitCommitment) else DispatchSearch(problem)
    search.improve(Task(problem.xl, (0, problem.system.n_periods), 0.0, 1.0, 0, Clock(deadline=0.0)))
    return search


def run_tasks(search: Search, tasks: Sequence[Task]) -> None:
    """Replace each task's vector by its outcome. A task that time does not reach keeps its own."""

    def run(task: Task) -> None:
        task.x, task.done = search.improve(task), True

    side_by_side([(partial(run, task), task.clock) for task in tasks])


def side_by_side(jobs: Sequence[tuple[Callable[[], None], Clock]]) -> None:
    """Threads take the jobs in turn, and pass over one whose clock has run out. An error or Ctrl-C stops all clocks."""
    queue = iter(jobs)

    def work() -> None:
        for job, clock in queue:
            if clock.left > 0:
                job()

    try:
        in_threads([work] * min(n_threads(), max(len(jobs), 1)))
    except BaseException:
        for _, clock in jobs:
            clock.deadline = 0.0
        raise
