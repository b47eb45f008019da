"""Compile a kernel in another process, while this one compiles something else.

numba compiles one function at a time in a process, whatever its threads. The other process leaves its result in the
cache, and the kernel's first call waits for it. If it fails, that call compiles as usual.
"""

import atexit
import os
import pickle
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from importlib import import_module
from typing import Any

import numba

from .cache import cache_folder
from .threads import n_threads


def compile_ahead(kernel: Any, *arguments: Any) -> None:
    """Begin to compile `kernel` for arguments like these, unless that is done already or could not be faster."""
    if numba.config.DISABLE_JIT or n_threads() == 1 or getattr(sys, "frozen", False):  # type: ignore[attr-defined]
        return
    signature = tuple(map(numba.typeof, arguments))
    cache = kernel._cache
    with suppress(OSError):
        if signature in kernel.overloads or signature in cache.being_compiled:
            return
        if cache.holds(signature, kernel.targetctx):
            return
        cache_folder().mkdir(parents=True, exist_ok=True)
        if os.access(cache_folder(), os.W_OK):
            cache.being_compiled[signature] = _start(kernel.__module__, kernel.__name__, signature)


def _start(module: str, name: str, signature: tuple[Any, ...]) -> Any:
    """Returns a function that waits for the process. It ends with this one, when its standard input is closed."""
    command = [sys.executable, "-P", "-m", __name__]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}
    silent = subprocess.DEVNULL
    child: Any = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=silent, stderr=silent, env=environment)
    child.stdin.write(pickle.dumps((module, name, signature)))
    child.stdin.flush()

    def stop() -> None:
        child.stdin.close()
        child.kill()
        child.wait()

    atexit.register(stop)
    return child.wait


def _serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to answer
    module, name, signature = pickle.load(sys.stdin.buffer)
    kernel = getattr(import_module(module), name)
    kernel.targetctx.refresh()  # on Windows, loading a library waits for any thread that reads standard input

    def end_with_parent() -> None:
        os.read(sys.stdin.fileno(), 1)
        os._exit(0)

    threading.Thread(target=end_with_parent, daemon=True).start()
    kernel.compile(signature)
    os._exit(0)


if __name__ == "__main__":
    _serve()
