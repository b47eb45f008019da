"""Compile a kernel as one piece.

numba optimises every function that a kernel calls, makes machine code of it, and then does both again in each
caller. Our `step`s never run on their own, so for them we stop at LLVM's intermediate code. The kernel that calls
them is then optimised as a whole.
"""

import gc
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _NothingToRun:
    """numba's code generator, but for the one call that needs a function's machine code."""

    def __init__(self, codegen: Any) -> None:
        self._codegen = codegen

    def set_env(self, *arguments: Any) -> None:
        pass

    def __getattr__(self, name: str) -> Any:
        return getattr(self._codegen, name)


class _StepLibrary(JITCodeLibrary):
    @property
    def codegen(self) -> Any:
        return _NothingToRun(self._codegen)

    def _optimize_functions(self, ll_module: Any) -> None:
        ll_module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class StepCompiler(Compiler):
    def compile_extra(self, func: Any) -> Any:
        self.state.library = _StepLibrary(self.state.targetctx.codegen(), func.__qualname__)
        return super().compile_extra(func)


class KernelCompiler(Compiler):
    """Python's garbage collector rests meanwhile: it would take a sixth of the time, and find little."""

    def compile_extra(self, func: Any) -> Any:
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(func)
        finally:
            if was_collecting:
                gc.enable()
