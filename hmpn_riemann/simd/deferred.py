"""A pipeline for kernels that only other kernels call.

Numba optimises every function and makes its machine code, and does both again in each caller. Here
only an entry goes through LLVM, once, with all that it calls.
"""

from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _WithoutEnvironments:
    """A code generator that has no machine code in which to store Python objects."""

    def __init__(self, codegen: Any) -> None:
        self._codegen = codegen

    def __getattr__(self, name: str) -> Any:
        return getattr(self._codegen, name)

    def set_env(self, name: str, environment: Any) -> None:
        pass


class _Unoptimised(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class Deferred(Compiler):
    """Stops at LLVM's language."""

    def compile_extra(self, function: Any) -> Any:
        codegen = _WithoutEnvironments(self.state.targetctx.codegen())
        self.state.library = _Unoptimised(codegen, function.__qualname__)
        return super().compile_extra(function)
