"""Carry out runs on this machine, here or in worker processes. Workers write nothing: they hand each run back."""

import pickle
from collections.abc import Generator, Iterator, Sequence
from itertools import islice

from joblib.externals.loky.process_executor import TerminatedWorkerError

from ...system import InputError
from .plan import Key, StudyPlan
from .processes import in_processes
from .runs import CRASHED, Run, arguments_of, failed, run_one


def locally(plan: StudyPlan, keys: Sequence[Key], jobs: int) -> Generator[Run, None, None]:
    """Make the runs on this machine: with one job in this process, else in processes that share the threads out."""
    if jobs == 1:
        yield from (run_one(*arguments_of(plan, key)) for key in keys)
        return
    left = dict.fromkeys(keys)
    while left:
        try:
            for run in _in_processes(plan, list(left), jobs):
                del left[run.key]
                yield run
        except TerminatedWorkerError:  # any run in flight may be to blame, so try those one at a time
            for key in list(islice(left, 2 * jobs)):
                del left[key]
                try:
                    yield from _in_processes(plan, [key], jobs)
                except TerminatedWorkerError:
                    yield failed(key, CRASHED)


def _in_processes(plan: StudyPlan, keys: Sequence[Key], jobs: int) -> Iterator[Run]:
    try:
        yield from in_processes(run_one, (arguments_of(plan, key) for key in keys), jobs)
    except pickle.PicklingError:
        raise InputError("an algorithm or a problem can't be pickled for the workers; use one job") from None
