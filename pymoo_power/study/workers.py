"""Carry out runs here, in worker processes or on a Dask cluster. Workers write nothing: they hand each run back."""

import copy
import pickle
import warnings
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numba
import numpy as np
import pandas as pd
from joblib.externals.loky.process_executor import TerminatedWorkerError

from ..system import InputError, Schedule
from .plan import Key, Plan
from .processes import in_processes
from .search import Budget, response_table, search

CONNECT_SECONDS = 10
LEAST_IN_FLIGHT = 32  # runs on a cluster, so that workers that join later find work
CRASHED = "the worker process died during this run"


@dataclass(frozen=True)
class Run:
    """A finished run: the record for its JSON file, and its tables by the end of their file names."""

    key: Key
    record: dict[str, Any]
    tables: dict[str, pd.DataFrame]


def run_one(key: Key, problem: Any, algorithm: Any, budget: Budget) -> Run:
    try:
        found = search(copy.deepcopy(problem), copy.deepcopy(algorithm), key.seed, budget)
    except Exception as error:
        return failed(key, f"{type(error).__name__}: {error}")
    report = found.report
    record = failed(key, None).record | {
        "cost": None if np.isnan(report.cost) else report.cost,
        "emission": report.emission,
        "feasible": report.feasible,
        "seconds": found.seconds,
        "evaluations": found.evaluations,
        "local_moves": found.local_moves,
        "violation": None if report.feasible else str(report.violations[0]),
        "trace": found.trace.astype(object).where(found.trace.notna(), None).to_numpy().tolist(),
        "front": [list(map(point.value, found.objectives)) for _, point in found.points],
    }
    if report.terms:
        record["terms"] = dict(report.terms)
    if found.snapshots:
        record["fronts_so_far"] = found.snapshots
    if not isinstance(found.schedule, Schedule):
        vectors = found.schedules
        return Run(
            key,
            record,
            {"_x": pd.DataFrame(vectors).rename(columns=lambda k: k if isinstance(k, str) else f"x{k + 1}")},
        )
    tables = {"": found.schedule.to_frame()}
    if found.points:
        tables["_front"] = found.over_front(Schedule.to_frame)
    if found.schedule.programme is not None:
        tables["_response"] = response_table(found.schedule)
        if found.points:
            tables["_front_response"] = found.over_front(response_table)
    return Run(key, record, tables)


def failed(key: Key, error: str | None) -> Run:
    nothing = dict.fromkeys(("cost", "emission", "seconds", "evaluations", "local_moves", "violation"))
    return Run(key, {**key._asdict(), "feasible": False, **nothing, "error": error, "trace": [], "front": []}, {})


def locally(plan: Plan, keys: Sequence[Key], jobs: int) -> Generator[Run, None, None]:
    """With one job, in this process and on all its threads; otherwise in processes that share the threads out."""
    if jobs == 1:
        yield from (run_one(*_arguments(plan, key)) for key in keys)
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


def _in_processes(plan: Plan, keys: Sequence[Key], jobs: int) -> Iterator[Run]:
    try:
        yield from in_processes(run_one, (_arguments(plan, key) for key in keys), jobs)
    except pickle.PicklingError:
        raise InputError("an algorithm or a problem can't be pickled for the workers; use one job") from None


def _arguments(plan: Plan, key: Key) -> tuple[Key, Any, Any, Budget]:
    return key, plan.problems[key.case], plan.algorithms[key.algorithm], plan.budget


@contextmanager
def connected(scheduler: Any) -> Iterator[Any]:
    """A Dask client: the one that is given, or one for this address that is closed afterwards."""
    if scheduler is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError('a scheduler needs Dask: pip install "dask[distributed]"') from None
    if isinstance(scheduler, Client):
        yield scheduler
        return
    if not isinstance(scheduler, str) or not scheduler:
        raise InputError(f"scheduler must be an address or a Dask Client, not {scheduler!r}")
    try:
        client = Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {scheduler}: {error}") from None
    with client:
        yield client


def on_cluster(plan: Plan, keys: Sequence[Key], client: Any) -> Generator[Run, None, None]:
    """A few runs for each worker at a time, so that memory does not grow with the study."""
    import cloudpickle
    from distributed import KilledWorker, as_completed

    slots = sum(client.nthreads().values())
    if keys and not slots:
        warnings.warn("the cluster has no workers yet; the study waits for them", stacklevel=3)
    waiting, flying, done = iter(keys), {}, as_completed(loop=client.loop)

    def submit(n_runs: int) -> None:
        for key in islice(waiting, n_runs):
            future = client.submit(_run_packed, cloudpickle.dumps(_arguments(plan, key)), pure=False)
            flying[future] = key
            done.add(future)

    try:
        submit(max(LEAST_IN_FLIGHT, 3 * slots))
        for future in done:
            key = flying.pop(future)
            try:
                run = future.result()
            except KilledWorker:  # Dask has tried it on several workers
                run = failed(key, CRASHED)
            except Exception as error:
                advice = "the scheduler and every worker need this version of pymoo_power, and your algorithms"
                raise InputError(f"the cluster did not carry out a run ({error!r}); {advice}") from error
            future.release()
            submit(1)
            yield run
    finally:
        for future in flying:
            future.release()


def _run_packed(arguments: bytes) -> Run:
    """A worker's thread is one core, so the run gets no more."""
    numba.set_num_threads(1)
    return run_one(*pickle.loads(arguments))
