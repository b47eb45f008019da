"""Compile a kernel as one piece, which takes about 60 % of numba's usual time.

numba optimises every function that a kernel calls, makes machine code of it, and then does both again in each
caller. Our `step`s never run on their own, so for them we only tidy LLVM's intermediate code. The kernel that calls
them is then optimised once, as a whole.

This leans on numba's internals. With a version outside `TESTED`, kernels compile in numba's usual way. They also do,
after a warning, if this module can't be imported or its libraries fail.
"""

import gc
from functools import partial
from typing import Any, NamedTuple

import llvmlite.binding as llvm
import numba
from numba.core.codegen import JITCodeLibrary, JITCPUCodegen
from numba.core.compiler import Compiler
from numba.core.datamodel import default_manager, models
from numba.core.errors import NumbaError

from .internals import Fallback, check_replacement, fall_back, fallbacks_taken

TESTED = (0, 62) <= numba.version_info.short <= (0, 68)


class _Library(JITCodeLibrary):
    def _optimize_functions(self, ll_module: Any) -> None:
        """Only turn variables into registers, and merge what is trivially the same."""
        ll_module.data_layout = self._codegen._data_layout
        passes = llvm.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_instruction_combine_pass()
        passes.add_simplify_cfg_pass()
        passes.run(ll_module, self._codegen._pass_builder())


class _KernelLibrary(_Library):
    def _optimize_final_module(self) -> None:
        """Without numba's first round, which serves reference counting. Private steps are easier to inline."""
        for function in self._final_module.functions:
            if function.linkage == llvm.Linkage.linkonce_odr:
                function.linkage = llvm.Linkage.internal
        passes, builder = self._passes()
        passes.run(self._final_module, builder)

    def _passes(self) -> tuple[Any, Any]:
        return self._codegen._module_pass_manager()


class _BranchingLibrary(_KernelLibrary):
    def _passes(self) -> tuple[Any, Any]:
        options = llvm.create_pipeline_tuning_options(speed_level=numba.config.OPT)  # type: ignore[attr-defined]
        options.loop_vectorization = options.loop_interleaving = options.loop_unrolling = False
        options.slp_vectorization = False
        builder = llvm.create_pass_builder(self._codegen._tm, options)
        return builder.getModulePassManager(), builder


class _StepLibrary(_Library):
    @property
    def codegen(self) -> Any:
        return _NothingToRun(self._codegen)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        assert not self._finalized  # fails if numba has renamed it
        self._finalized = True


class _NothingToRun:
    """numba's code generator, but for the one call that needs a function's machine code."""

    def __init__(self, codegen: Any) -> None:
        self._codegen = codegen

    def set_env(self, env_name: str, env: Any) -> None:
        pass

    def __getattr__(self, name: str) -> Any:
        return getattr(self._codegen, name)


class _Compiler(Compiler):
    """Compiles a function into one of our libraries, or in numba's usual way if that fails."""

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self._usual_compiler = partial(Compiler, *arguments, **keywords)

    def _new_library(self, codegen: Any, name: str) -> _Library:
        raise NotImplementedError

    def compile_extra(self, func: Any) -> Any:
        if not TESTED or Fallback.PLAIN_COMPILER in fallbacks_taken:
            return super().compile_extra(func)
        try:
            assert self.state.library is None  # fails if numba has renamed it
            self.state.library = self._new_library(self.state.targetctx.codegen(), func.__qualname__)
            return super().compile_extra(func)
        except NumbaError:  # about the function itself, such as its types
            raise
        except Exception as error:
            compiled = self._usual_compiler().compile_extra(func)
            fall_back(Fallback.PLAIN_COMPILER, error)
            return compiled


class StepCompiler(_Compiler):
    def _new_library(self, codegen: Any, name: str) -> _Library:
        return _StepLibrary(codegen, name)


class KernelCompiler(_Compiler):
    """Python's garbage collector rests meanwhile: it would take a sixth of the time, and find little."""

    library: type[_KernelLibrary] = _KernelLibrary

    def _new_library(self, codegen: Any, name: str) -> _Library:
        library = self.library(codegen, name)
        library.enable_object_caching()
        return library

    def compile_extra(self, func: Any) -> Any:
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(func)
        finally:
            if was_collecting:
                gc.enable()


class BranchingCompiler(KernelCompiler):
    """Neither vectorises nor unrolls loops."""

    library = _BranchingLibrary


class _WholeBundle(models.TupleModel):
    """Passes a bundle as one value. numba would take it apart into a hundred numbers, at every call."""

    def get_argument_type(self) -> Any:
        return self.get_value_type()

    def as_argument(self, builder: Any, value: Any) -> Any:
        return value

    def from_argument(self, builder: Any, value: Any) -> Any:
        return value


def _model_of_named_tuple(manager: Any, tuple_type: Any) -> Any:
    """Other packages' named tuples stay as they are."""
    ours = tuple_type.instance_class.__module__.startswith(__package__)
    return (_WholeBundle if ours else models.TupleModel)(manager, tuple_type)


class _TrialBundle(NamedTuple):
    unit: int
    power: float


def _check_internals() -> None:
    """Raise on those changes in numba that `_Compiler` would not notice, or could not recover from."""
    check_replacement(_Compiler, Compiler, "compile_extra")
    check_replacement(_Library, JITCodeLibrary, "_optimize_functions")
    check_replacement(_StepLibrary, JITCodeLibrary, "codegen", "_optimize_final_module", "_finalize_final_module")
    check_replacement(_NothingToRun, JITCPUCodegen, "set_env")
    check_replacement(_WholeBundle, models.TupleModel, "get_argument_type", "as_argument", "from_argument")
    _model_of_named_tuple(default_manager, numba.typeof(_TrialBundle(0, 0.0))).get_argument_type()


COMPILERS = {"step": StepCompiler, "kernel": KernelCompiler, "branching kernel": BranchingCompiler}

if TESTED:
    _check_internals()
    default_manager.register(numba.types.NamedTuple, _model_of_named_tuple)
