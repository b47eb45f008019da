"""Compile kernels in another process, while this one compiles something else.

numba compiles one function at a time in a process, whatever its threads. The other process leaves its results in the
cache, and each kernel's first call waits for its own. If it fails, that call compiles as usual.

This needs a `KernelCache`. With numba's plain cache, nothing is compiled ahead.
"""

import atexit
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from functools import partial
from importlib import import_module
from typing import Any

import numba
from numba.extending import is_jitted

from ..threads import n_threads
from .cache import is_writable
from .internals import Fallback, fallbacks_taken

LOOK_EVERY = 0.05  # seconds

Job = tuple[Any, tuple[Any, ...]]  # a kernel, and the types of its arguments


def compile_ahead(*calls: partial[Any]) -> None:
    """Begin to compile the kernels of these calls, in this order, unless that is done or could not be faster."""
    if n_threads() == 1 or getattr(sys, "frozen", False) or fallbacks_taken & {Fallback.PLAIN_CACHE, Fallback.NO_CACHE}:
        return
    with suppress(OSError):
        jobs: list[Job] = [(call.func, tuple(map(numba.typeof, call.args))) for call in calls if is_jitted(call.func)]
        jobs = [job for job in jobs if _needs_compiling(*job)]
        if jobs and is_writable():
            _start(jobs)


def _needs_compiling(kernel: Any, signature: tuple[Any, ...]) -> bool:
    """Return whether the kernel is neither loaded, nor stored, nor being compiled for these types."""
    cache = kernel._cache
    return not (signature in kernel.signatures or signature in cache.being_compiled or cache.holds(signature))


def _start(jobs: list[Job]) -> None:
    """The process ends with this one, when its standard input is closed."""
    command = [sys.executable, "-P", "-m", __name__]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}
    silent = subprocess.DEVNULL
    child: Any = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=silent, stderr=silent, env=environment)
    child.stdin.write(pickle.dumps([(kernel.__module__, kernel.__name__, signature) for kernel, signature in jobs]))
    child.stdin.flush()

    def stop() -> None:
        child.stdin.close()
        child.kill()
        child.wait()

    def wait_for(kernel: Any, signature: tuple[Any, ...]) -> None:
        while child.poll() is None and not kernel._cache.holds(signature):
            time.sleep(LOOK_EVERY)

    atexit.register(stop)
    for kernel, signature in jobs:
        kernel._cache.being_compiled[signature] = partial(wait_for, kernel, signature)


def _serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to answer
    named = pickle.load(sys.stdin.buffer)
    jobs = [(getattr(import_module(module), name), signature) for module, name, signature in named]
    for kernel, _ in jobs:
        kernel._cache.load_libraries()  # on Windows, loading a library waits for any thread that reads standard input

    def end_with_parent() -> None:
        os.read(sys.stdin.fileno(), 1)
        os._exit(0)

    threading.Thread(target=end_with_parent, daemon=True).start()
    for kernel, signature in jobs:
        kernel.compile(signature)
    os._exit(0)


if __name__ == "__main__":
    _serve()
