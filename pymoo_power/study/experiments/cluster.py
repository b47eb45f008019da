"""Carry out runs on a Dask cluster. Workers write nothing: they hand each run back."""

import asyncio
import time
import warnings
from collections import Counter
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import AbstractContextManager, contextmanager, suppress
from itertools import islice
from typing import Any
from uuid import uuid4

from ...system import InputError
from .cluster_worker import checked_task
from .plan import Key, StudyPlan
from .runs import Run, arguments_of

CONNECT_SECONDS = 10
LOOK_EVERY = 2  # seconds between looks at the workers, while no run finishes
FIRST_WORKER_SECONDS = 3600  # the first worker may stand in a batch system's queue
NEXT_WORKER_SECONDS = 60  # for a worker to come back, once all are lost
WAIT_SETTING = "distributed.scheduler.no-workers-timeout"  # Dask's own, which overrides both
LEAST_IN_FLIGHT = 32  # runs on a cluster, so that workers that join later find work
MOST_STALLS = 3  # times that Dask may give a run up, while no run begins or ends
RESUME_ADVICE = "a study with a folder keeps its finished runs, and resumes when it is repeated"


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
        with _local_workers_kept(scheduler):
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


def _local_workers_kept(client: Any) -> AbstractContextManager[Any]:
    """Keep a `LocalCluster` from closing a worker for good that is only being restarted.

    It does so if the worker is absent 15 s after any of its deaths, which a few fatal runs in a row bring about.
    """
    from dask import config
    from distributed import LocalCluster

    is_local = isinstance(client.cluster, LocalCluster)
    return config.set({"distributed.deploy.lost-worker-timeout": "365d"} if is_local else {})


def on_cluster(plan: StudyPlan, keys: Sequence[Key], client: Any) -> Generator[Run, None, None]:
    """Yield the runs as they finish. Each worker gets a few at a time, so that memory does not grow with the study."""
    slots = sum(client.nthreads().values())
    waiting, tasks, watch = iter(keys), _Tasks(plan, client), _WorkerWatch(client, has_workers=slots > 0)
    if keys and not slots:
        warnings.warn(f"the cluster has no workers yet; the study waits for them, for {watch.limit:g} s", stacklevel=3)
    try:
        for key in islice(waiting, max(LEAST_IN_FLIGHT, 3 * slots)):
            tasks.submit(key)
        while tasks.in_flight:
            run = tasks.next_run()
            if run is None:
                watch.look()
                continue
            watch.note_a_worker()
            for key in islice(waiting, 1):
                tasks.submit(key)
            yield run
    finally:
        tasks.close()


class _Tasks:
    """The runs that have been sent to the cluster and have not come back."""

    def __init__(self, plan: StudyPlan, client: Any) -> None:
        self._plan, self._client = plan, client
        self._counters = f"pymoo_power-{uuid4().hex}"  # where the scheduler's metadata has the runs' counts of deaths
        self._stalls: Counter[tuple[Key, int, int]] = Counter()
        self.in_flight: dict[Future[Any], tuple[Key, Any]] = {}  # from a fetch to its run and Dask's future

    def submit(self, key: Key) -> None:
        import cloudpickle

        packed = cloudpickle.dumps(arguments_of(self._plan, key))
        future = self._client.submit(checked_task(), packed, [self._counters, repr(key)], pure=False)
        fetch = asyncio.run_coroutine_threadsafe(self._fetch(future), self._client.loop.asyncio_loop)
        self.in_flight[fetch] = key, future

    async def _fetch(self, future: Any) -> Any:
        """Return the task's result or error. `future.result` would block if the worker died with the result."""
        try:
            return await self._client.gather(future, asynchronous=True)
        except (Exception, asyncio.CancelledError) as error:
            return error

    def next_run(self) -> Run | None:
        """Return a finished run, or None if there is none after a short wait."""
        from distributed import KilledWorker

        done, _ = wait(self.in_flight, LOOK_EVERY, FIRST_COMPLETED)
        for fetch in sorted(done, key=lambda fetch: not isinstance(fetch.result(), Run)):  # none is lost to an error
            key, future = self.in_flight.pop(fetch)
            future.release()
            match outcome := fetch.result():
                case Run():
                    return outcome
                case KilledWorker():  # Dask blames runs that had not begun, too; the run's own count decides
                    self._refuse_stall(key, outcome.last_worker.address)
                    self.submit(key)
                case str():
                    raise InputError(outcome)
                case _:
                    cause = f"{type(outcome).__name__}: {outcome}"
                    raise InputError(f"the cluster did not carry out a run ({cause}); {RESUME_ADVICE}") from outcome
        return None

    def _refuse_stall(self, key: Key, worker: str) -> None:
        """Raise if workers keep dying before any run begins, since sending this one again would never end."""
        deaths = self._client.get_metadata(self._counters, {})
        state = key, len(deaths), sum(deaths.values())
        self._stalls[state] += 1
        if self._stalls[state] > MOST_STALLS:
            raise InputError(f"Dask workers keep dying before a run begins, last the one at {worker}; {RESUME_ADVICE}")

    def close(self) -> None:
        for _, future in self.in_flight.values():
            future.release()  # which ends its fetch too
        if self._client.status == "running":
            with suppress(OSError):
                self._client.set_metadata(self._counters, {})


class _WorkerWatch:
    """Ends a study whose cluster has been without a usable worker for too long."""

    def __init__(self, client: Any, has_workers: bool) -> None:
        self._client, self._has_had_workers = client, has_workers
        self._none_since: float | None = None

    @property
    def limit(self) -> float:
        """Seconds to wait for a worker."""
        from dask import config, utils

        usual = NEXT_WORKER_SECONDS if self._has_had_workers else FIRST_WORKER_SECONDS
        return utils.parse_timedelta(config.get(WAIT_SETTING, None)) or usual

    def note_a_worker(self) -> None:
        self._has_had_workers, self._none_since = True, None

    def look(self) -> None:
        workers = self._client.scheduler_info(n_workers=-1).get("workers", {})
        if any(map(_is_usable, workers.values())):
            self.note_a_worker()
        elif self._none_since is None:
            self._none_since = time.monotonic()
        elif time.monotonic() - self._none_since > self.limit:
            lack = "only workers that are paused for lack of memory" if workers else "no workers"
            raise InputError(f"the cluster has had {lack} for {self.limit:g} s (see {WAIT_SETTING}); {RESUME_ADVICE}")


def _is_usable(worker: dict[str, Any]) -> bool:
    """Return whether a worker takes tasks or is busy with one. Dask pauses a worker that is short of memory."""
    counts = worker["metrics"].get("task_counts", {})
    return worker["status"] != "paused" or counts.get("executing", 0) > 0
