"""Where compiled kernels are kept between runs.

numba's own cache lies beside the source, so a reinstall loses it. It also looks at a kernel's own file alone, and
misses an edit to a function that the kernel calls. Ours is a folder in the user's cache, named by a digest of all the
kernels' source and of the compiler's version.
"""

import hashlib
import os
import platform
import sys
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from platformdirs import user_cache_path

SOURCE = Path(__file__).parent
NUMBA_SETTINGS = ("OPT", "BOUNDSCHECK", "DEBUGINFO_DEFAULT")  # they change the compiled code


@cache
def cache_folder() -> Path:
    """Under NUMBA_CACHE_DIR if that is set, and otherwise in the user's cache folder."""
    versions = [sys.version_info[:2], platform.machine(), numba.__version__, llvmlite.__version__, np.__version__]
    settings = [getattr(numba.config, name, None) for name in NUMBA_SETTINGS]
    digest = hashlib.sha256(repr([versions, settings]).encode())
    for path in sorted(SOURCE.rglob("*.py")):
        digest.update(path.relative_to(SOURCE).as_posix().encode() + b"\0" + path.read_bytes())
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    root = Path(chosen, "pymoo_power") if chosen else user_cache_path("pymoo_power", appauthor=False)
    return root / digest.hexdigest()[:16]


def is_writable() -> bool:
    """Make the cache folder, and return whether it takes files. If it does not, the user is warned."""
    try:
        cache_folder().mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=cache_folder()).close()
    except OSError as error:
        report_unwritable(error)
        return False
    return True


@contextmanager
def plain_cache_in_our_folder() -> Iterator[None]:
    """Put the cache of functions that are decorated with `cache=True` meanwhile under `cache_folder`.

    Beside the source, it would go on serving a kernel after an upgrade has changed a function that the kernel calls.
    """
    config: Any = numba.config
    usual = config.CACHE_DIR
    config.CACHE_DIR = str(cache_folder() / "plain")
    try:
        yield
    finally:
        config.CACHE_DIR = usual


def report_unwritable(error: OSError) -> None:
    _warn_once(
        f"the cache folder {cache_folder()} can't be written ({error.strerror or error}), so every run compiles anew; "
        "set NUMBA_CACHE_DIR to a folder that can be written"
    )


@cache
def _warn_once(message: str) -> None:
    warnings.warn(message, stacklevel=1)
