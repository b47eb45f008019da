"""Run jobs side by side, until their clocks run out."""

from collections.abc import Callable, Sequence
from functools import partial

from ..threads import shared_among_threads
from .task import Clock


def side_by_side(jobs: Sequence[tuple[Callable[[], object], Clock]]) -> None:
    """Let threads take the jobs in turn, but none whose clock has run out. An error or Ctrl-C stops all clocks."""

    def in_time(job: Callable[[], object], clock: Clock) -> None:
        if clock.left > 0:
            job()

    try:
        shared_among_threads([partial(in_time, *each) for each in jobs])
    except BaseException:
        for _, clock in jobs:
            clock.deadline = 0.0
        raise
