"""Run jobs side by side, until their clocks run out."""

from collections.abc import Callable, Sequence

from ..threads import in_threads, n_threads
from .task import Clock


def side_by_side(jobs: Sequence[tuple[Callable[[], object], Clock]]) -> None:
    """Let threads take the jobs in turn, but none whose clock has run out. An error or Ctrl-C stops all clocks."""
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
