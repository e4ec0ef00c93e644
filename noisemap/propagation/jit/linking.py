"""Compiling a kernel and all that it calls as one unit.

numba optimises each function together with its callees and makes machine code of it, so a deep kernel is compiled
once per level. Here the inner functions are only linked. The entry point then optimises them once, as private
functions, which also lets LLVM drop the arguments that they do not use. This rests on numba's internals,
so compiler.py uses it only with the versions that it was tested on.
"""

from types import SimpleNamespace
from typing import Any

from llvmlite.binding import Linkage
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

for _name in ("_optimize_final_module", "_finalize_final_module", "_finalize_dynamic_globals", "_ensure_finalized"):
    if not hasattr(JITCodeLibrary, _name):
        raise ImportError(f"numba.core.codegen.JITCodeLibrary.{_name}")


class _InnerLibrary(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_final_module(self) -> None:
        """Left to the entry point."""

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        return SimpleNamespace(set_env=lambda *_: None) if self._finalized else self._codegen


class _EntryLibrary(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage == Linkage.linkonce_odr and function.name.startswith("_ZN8noisemap"):
                function.linkage = Linkage.internal
        super()._optimize_final_module()


def _pipeline(library: type) -> type:
    class Pipeline(Compiler):  # type: ignore[misc]
        def compile_extra(self, function: Any) -> Any:
            self.state.library = library(self.state.targetctx.codegen(), function.__qualname__)
            self.state.library.enable_object_caching()
            return super().compile_extra(function)

    return Pipeline


INNER, ENTRY = _pipeline(_InnerLibrary), _pipeline(_EntryLibrary)
