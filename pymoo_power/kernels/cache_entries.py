"""Store and load compiled kernels, through numba's private cache classes.

Each entry is a file of its own, named by the types of the kernel's arguments and of the processor, so that processes
which compile side by side can't spoil each other's. It begins with a checksum, since damaged machine code would crash
the process that loads it.
"""

import hashlib
import pickle
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any
from uuid import uuid4

from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.core.serialize import dumps

from .cache import cache_folder, report_unwritable
from .internals import Fallback, check_replacement, or_else

CHECKSUM_BYTES = hashlib.sha256().digest_size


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
        """Do nothing: `_Files.save` makes the folder."""

    def get_source_stamp(self) -> str:
        return cache_folder().name

    def get_disambiguator(self) -> str:
        return Path(self._py_file).parent.name


class _Entries(CompileResultCacheImpl):
    _locator_classes: Any = [_Locator]


class _Files:
    """One kernel's entries, in place of numba's index and its numbered files."""

    def __init__(self, name: str) -> None:
        self._name = name

    def path(self, key: Any) -> Path:
        return cache_folder() / f"{self._name}-{hashlib.sha256(repr(key).encode()).hexdigest()[:16]}.nbc"

    def load(self, key: Any) -> Any:
        """Return the entry, or None if it is missing or damaged. numba then compiles the kernel and saves it."""
        path = self.path(key)
        try:
            stored = path.read_bytes()
        except OSError:
            return None
        checksum, pickled = stored[:CHECKSUM_BYTES], stored[CHECKSUM_BYTES:]
        return pickle.loads(pickled) if checksum == _checksum(path, pickled) else None

    def save(self, key: Any, data: Any) -> None:
        path, pickled = self.path(key), dumps(data)
        unfinished = path.with_suffix(f".{uuid4().hex}.tmp")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            unfinished.write_bytes(_checksum(path, pickled) + pickled)
            unfinished.replace(path)
        except OSError as error:
            with suppress(OSError):
                unfinished.unlink()
            report_unwritable(error)


def _checksum(path: Path, pickled: bytes) -> bytes:
    """Hash the file's name with its content, so that one entry can't pass for another."""
    return hashlib.sha256(path.name.encode() + pickled).digest()


class KernelCache(FunctionCache):
    """A cache that never stops a run: what can't be read is compiled, and what can't be written is reported.

    `being_compiled` holds, for some signatures, a function that waits for another process to store them.
    `load_libraries` loads what numba needs to compile.
    """

    _impl_class = _Entries

    def __init__(self, kernel: Any) -> None:
        super().__init__(kernel.py_func)
        check_replacement(_Files, type(self._cache_file), "load", "save")
        self._cache_file: Any = _Files(kernel.__name__)
        self._processor = kernel.targetctx.codegen().magic_tuple()
        self.being_compiled: dict[Any, Callable[[], Any]] = {}
        self.load_libraries: Callable[[], None] = kernel.targetctx.refresh

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        return tuple(sig), self._processor

    def holds(self, sig: Any) -> bool:
        return self._cache_file.path(self._index_key(sig, None)).exists()

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        if wait := self.being_compiled.pop(tuple(sig), None):
            wait()
        with or_else(Fallback.NO_CACHE):
            return super().load_overload(sig, target_context)
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with or_else(Fallback.NO_CACHE):
            super().save_overload(sig, data)


def attach_cache(kernel: Any) -> None:
    """Give a kernel a `KernelCache`. If numba has changed, raise and leave the kernel as it was."""
    check_replacement(_Entries, CompileResultCacheImpl, "_locator_classes")
    check_replacement(KernelCache, FunctionCache, "_impl_class", "_index_key")
    check_replacement(KernelCache, type(kernel._cache), "load_overload", "save_overload")
    kernel._cache = KernelCache(kernel)
