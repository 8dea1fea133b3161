"""Numba's compiler, less the work that our kernels do not need. A first job takes a third less time with it.

Plain Numba optimises every function and makes machine code of it, and does both again in each of its callers.
Here that happens once, in the kernel that Python calls. The results are the same to the bit.

This leans on Numba's inner classes, so it is used only with the versions that it was tested on.
"""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numba

# The first and the last version of Numba on which `tests/base/test_jit.py` and the quick tests have passed.
TESTED = (0, 62), (0, 68)

# The passes for what no kernel has: `with`, closures, inlining, literals, array expressions, parallel loops.
NEEDLESS_PASSES = {
    "WithLifting",
    "InlineClosureLikes",
    "RewriteSemanticConstants",
    "RewriteDynamicRaises",
    "MakeFunctionToJitFunction",
    "InlineInlinables",
    "FindLiterallyCalls",
    "LiteralUnroll",
    "LiteralPropagationSubPipelinePass",
    "InlineOverloads",
    "NopythonRewrites",
    "DumpParforDiagnostics",
    "AnnotateTypes",
}

log = logging.getLogger("adaptenv")


@cache
def lean_options() -> dict[str, Any]:
    """The option that gives `numba.njit` this compiler, or none if it is not known to work."""
    first, last = TESTED
    if not first <= numba.version_info.short <= last:
        return {}
    return {"pipeline_class": _compiler_class()}


def _compiler_class() -> type:
    import llvmlite.binding as llvm
    from numba.core.codegen import JITCodeLibrary
    from numba.core.compiler import Compiler

    def move_records_whole(module: Any, codegen: Any) -> None:
        """Numba copies a record as an array of bytes, which the optimiser would then move one by one."""
        module.data_layout = codegen._data_layout  # noqa: SLF001
        passes = llvm.create_new_module_pass_manager()
        passes.add_mem_copy_opt_pass()
        passes.run(module, codegen._pass_builder())  # noqa: SLF001

    class KernelLibrary(JITCodeLibrary):
        """One run of LLVM's optimiser over a kernel and all that it calls."""

        def _optimize_functions(self, module: Any) -> None:
            move_records_whole(module, self.codegen)

        def _optimize_final_module(self) -> None:
            passes, builder = self.codegen._module_pass_manager()  # noqa: SLF001
            passes.run(self._final_module, builder)

    class InnerLibrary(JITCodeLibrary):
        """Code that is only linked into kernels. It is simplified, and needs no machine code of its own."""

        def _optimize_functions(self, module: Any) -> None:
            move_records_whole(module, self.codegen)
            for function in module.functions:
                if not function.is_declaration:
                    passes, builder = self.codegen._function_pass_manager()  # noqa: SLF001
                    passes.run(function, builder)

        def _optimize_final_module(self) -> None:
            pass

        def _finalize_final_module(self) -> None:
            self._finalized = True
            code = self._get_module_for_linking()
            # Numba writes into each function's environment variable, so those are all that stays.
            variables = [str(one) for one in code.global_variables if "NumbaEnv" in one.name]
            self._final_module = llvm.parse_assembly("\n".join(variables))
            self._final_module.name = code.name
            super()._finalize_final_module()

    class LeanCompiler(Compiler):
        def define_pipelines(self) -> list[Any]:
            state = self.state
            kind = InnerLibrary if state.flags.no_cpython_wrapper else KernelLibrary
            state.library = kind(state.targetctx.codegen(), state.func_id.func_qualname)
            state.library.enable_object_caching()
            (pipeline,) = super().define_pipelines()
            pipeline.passes = [one for one in pipeline.passes if one[0].__name__ not in NEEDLESS_PASSES]
            return [pipeline]

        def compile_extra(self, function: Any) -> Any:
            with _remembering_signatures():
                return super().compile_extra(function)

    return LeanCompiler


@contextmanager
def _remembering_signatures() -> Iterator[None]:
    """Numba tries all the templates of an operator at each use of it, several times over. Ask it only once.

    The compiler's lock is held throughout, so no other code is compiled while Numba's method is replaced.
    """
    from numba.core.types import BaseFunction

    plain = BaseFunction.get_call_type
    if hasattr(plain, "known"):
        yield
        return
    known: dict[tuple[Any, ...], Any] = {}

    def get_call_type(function: Any, context: Any, arguments: Any, keywords: Any) -> Any:
        if keywords:
            return plain(function, context, arguments, keywords)
        key = function, *arguments
        if key not in known:
            known[key] = plain(function, context, arguments, keywords)
        return known[key]

    get_call_type.known = known  # type: ignore[attr-defined]
    BaseFunction.get_call_type = get_call_type
    try:
        yield
    finally:
        BaseFunction.get_call_type = plain
