"""Where compiled kernels are kept between runs.

numba's own cache lies beside the source, so a reinstall loses it. It also looks at a kernel's own file alone, and
misses an edit to a function that the kernel calls. Ours is a folder in the user's cache, named by a digest of all the
kernels' source and of the compiler's version. Each entry is a file of its own, named by the types of the
kernel's arguments and of the processor, so that processes which compile side by side can't spoil each other's.
"""

import hashlib
import os
import pickle
import platform
import sys
import warnings
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any
from uuid import uuid4

import llvmlite
import numba
import numpy as np
from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.core.serialize import dumps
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


class _Locator:
    """What numba asks about the place of a function's cache."""

    def __init__(self, py_file: str) -> None:
        self._py_file = py_file

    @classmethod
    def from_function(cls, function: Any, py_file: str) -> "_Locator":
        return cls(py_file)

    def get_cache_path(self) -> str:
        return str(cache_folder())

    def ensure_cache_path(self) -> None:
        cache_folder().mkdir(parents=True, exist_ok=True)

    def get_source_stamp(self) -> str:
        return cache_folder().name

    def get_disambiguator(self) -> str:
        return Path(self._py_file).parent.name


class _Entries(CompileResultCacheImpl):
    _locator_classes: Any = [_Locator]


class _Files:
    """In place of numba's index and its numbered files."""

    def __init__(self, name: str) -> None:
        self._name = name

    def path(self, key: Any) -> Path:
        return cache_folder() / f"{self._name}-{hashlib.sha256(repr(key).encode()).hexdigest()[:16]}.nbc"

    def load(self, key: Any) -> Any:
        return pickle.loads(self.path(key).read_bytes())

    def save(self, key: Any, data: Any) -> None:
        unfinished = self.path(key).with_suffix(f".{uuid4().hex}.tmp")
        unfinished.write_bytes(dumps(data))
        unfinished.replace(self.path(key))


class KernelCache(FunctionCache):
    """A cache that never stops a run: what can't be read is compiled, and what can't be written is reported.

    `being_compiled` holds, for some signatures, a function that waits for another process to store them.
    """

    _impl_class = _Entries

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file: Any = _Files(function.__name__)
        self.being_compiled: dict[Any, Callable[[], Any]] = {}

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        return tuple(sig), codegen.magic_tuple()

    def holds(self, sig: Any, target_context: Any) -> bool:
        return self._cache_file.path(self._index_key(sig, target_context.codegen())).exists()

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        if wait := self.being_compiled.pop(tuple(sig), None):
            wait()
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # a missing file, or a damaged one, which can raise nearly anything as it is unpickled
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            self._save_overload(sig, data)
        except OSError as error:
            _report_unwritable(error.strerror or str(error))


@cache
def _report_unwritable(reason: str) -> None:
    warnings.warn(
        f"the cache folder {cache_folder()} can't be written ({reason}), so every run compiles anew; "
        "set NUMBA_CACHE_DIR to a folder that can be written",
        stacklevel=1,
    )
