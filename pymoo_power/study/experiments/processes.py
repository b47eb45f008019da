"""Call a function in worker processes that end when this process does."""

import multiprocessing
import os
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cache
from typing import Any, TypeVar

import psutil
from joblib import Parallel, delayed, parallel_config

from ...threads import n_threads

Result = TypeVar("Result")


def in_processes(function: Callable[..., Result], calls: Iterable[tuple[Any, ...]], jobs: int) -> Iterator[Result]:
    """Call the function with each tuple of arguments, and yield the results as they come.

    The processes share this one's threads out. With one job, the calls are made here.
    """
    with parallel_config(backend="loky", inner_max_num_threads=max(1, n_threads() // jobs)):
        pool = Parallel(jobs, return_as="generator_unordered", batch_size=1, max_nbytes=None)
    start_method = multiprocessing.get_start_method(allow_none=True)
    try:
        yield from pool(delayed(_call_for)(os.getpid(), function, *arguments) for arguments in calls)
    finally:
        multiprocessing.set_start_method(start_method, force=True)  # joblib fixes it, and it is the user's to choose


def _call_for(parent: int, function: Callable[..., Result], *arguments: Any) -> Result:
    if parent != os.getpid():
        _end_with(parent)
    return function(*arguments)


@cache
def _end_with(parent: int) -> None:
    """Have this worker end when its parent does; joblib's workers outlive one that is killed."""

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
