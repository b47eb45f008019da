"""What a Dask worker does with a run.

Dask counts a worker's death against every task that was assigned to it, started or not. So each run keeps its own
count on the scheduler, of the attempts that have begun and not ended. After one such attempt it has the worker to
itself, so that no other run can be the cause of the next death.
"""

import hashlib
import pickle
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from importlib.resources import files
from importlib.resources.abc import Traversable
from typing import Any

import numba

from .runs import CRASHED, Run, failed, run_one

MOST_DEATHS = 3  # of workers during one run; a worker may also be lost for reasons of its own
N_SEATS = 1024  # more than a worker has threads

_seats, _door = threading.Semaphore(N_SEATS), threading.Lock()


def _source_digest(folder: Traversable) -> bytes:
    """Hash the Python files under a folder, whatever their line endings."""
    digest = hashlib.sha256()
    for entry in sorted(folder.iterdir(), key=lambda entry: entry.name):
        if entry.name.endswith(".py") and entry.name.removesuffix(".py").isidentifier():
            digest.update(entry.name.encode() + b"\0" + entry.read_bytes().replace(b"\r\n", b"\n"))
        elif entry.name.isidentifier() and entry.name != "__pycache__" and entry.is_dir():
            digest.update(_source_digest(entry))
    return digest.digest()


# Releases share a version number, so this tells them apart. It is taken now: an upgrade changes the files, but not
# the code that a running worker has loaded.
SOURCE_DIGEST = _source_digest(files("pymoo_power")).hex()[:12]


def checked_task() -> Callable[[bytes, list[str]], Run | str]:
    """Return the function that workers are sent. It returns the finished run, or says why this worker can't make it.

    It is a closure and uses no global of this package. So it is pickled by value, and runs where the package is absent.
    """
    wanted = SOURCE_DIGEST

    def pymoo_power_run(packed: bytes, counter: list[str]) -> Any:
        worker = import_module("distributed").get_worker()
        who = f"the Dask worker {worker.name} at {worker.address}"
        try:
            study = import_module("pymoo_power.study")
        except Exception as error:
            return f"{who} can't import pymoo_power ({error}); install this version there, and restart the worker"
        module: Any = getattr(getattr(study, "experiments", None), "cluster_worker", None)
        if getattr(module, "SOURCE_DIGEST", None) != wanted:
            return (
                f"{who} has another version of pymoo_power: the source in {study.__path__[0].removesuffix('study')} "
                "differs from this process's; install the same version in both places, and restart the worker"
            )
        try:
            arguments = pickle.loads(packed)
        except Exception as error:
            return f"{who} can't load a problem or an algorithm ({error!r}); install the module that holds it there"
        return module.attempt(arguments, counter)

    return pymoo_power_run


def attempt(arguments: tuple[Any, ...], counter: list[str]) -> Run:
    """Make a run, unless too many workers have died during it. `counter` is its key in the scheduler's metadata."""
    from distributed import get_client

    client = get_client()
    deaths = client.get_metadata(counter, 0)
    if deaths >= MOST_DEATHS:
        return failed(arguments[0], CRASHED)
    numba.set_num_threads(1)  # a worker's thread is one core, so the run gets no more
    with _seated(N_SEATS if deaths else 1):
        client.set_metadata(counter, deaths + 1)
        run = run_one(*arguments)
        client.set_metadata(counter, 0)
    return run


@contextmanager
def _seated(n_seats: int) -> Iterator[None]:
    """Wait for seats in this process, and hold them. A run that holds all of them is alone."""
    with _door:
        for _ in range(n_seats):
            _seats.acquire()
    try:
        yield
    finally:
        _seats.release(n_seats)
