"""Numba's compiler, less the work that our kernels do not need. A first job takes 0.6 of the time.

Plain Numba optimises every function and makes machine code of it, and does both again in each of its callers.
Here that happens once, in the kernel that Python calls. The results are the same to the bit.

This leans on Numba's inner classes. So it is used only with the versions in `numba_patches.LEAN_VERSIONS`,
and a function that it fails on goes to the plain compiler.
"""
# ruff: noqa: SLF001

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import llvmlite.binding as llvm
from numba.core import ir, lowering
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.types import BaseFunction

# The passes for what no kernel has: `with`, closures, literals as types, array expressions, parallel loops.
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
    "IRLegalization",  # It marks where each variable dies, for the reference counts.
    "AnnotateTypes",
    "DumpParforDiagnostics",
}

log = logging.getLogger("adaptenv")


class LeanCompiler(Compiler):
    """The `pipeline_class` of every kernel."""

    def __init__(self, *given: Any) -> None:
        super().__init__(*given)
        self._given = given

    def define_pipelines(self) -> list[Any]:
        state = self.state
        kind = _InnerLibrary if state.flags.no_cpython_wrapper else _KernelLibrary
        state.library = kind(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        (pipeline,) = super().define_pipelines()
        # Each pass runs once, and nothing is analysed again between them.
        passes = dict(pipeline.passes).items()
        pipeline.passes = [(one, name) for one, name in passes if one.__name__ not in NEEDLESS_PASSES]
        pipeline._ENFORCING = False
        return [pipeline]

    def compile_extra(self, function: Any) -> Any:
        # The compiler's lock is held throughout, so nobody else's code is compiled with these in place.
        try:
            with (
                _replaced(BaseFunction, "get_call_type", _remembered_call_type),
                _replaced(lowering, "_lit_or_omitted", _quick_literal),
            ):
                return _in_a_large_frame(super().compile_extra, function)
        except Exception as error:
            log.debug("compiling %s the plain way: %r", function.__name__, error)
        return Compiler(*self._given).compile_extra(function)


class _KernelLibrary(JITCodeLibrary):
    """One run of LLVM's optimiser over a kernel and all that it calls."""

    def _optimize_functions(self, module: Any) -> None:
        _move_records_whole(module, self.codegen)

    def _optimize_final_module(self) -> None:
        passes, builder = self.codegen._module_pass_manager()
        passes.run(self._final_module, builder)


class _InnerLibrary(JITCodeLibrary):
    """Code that is only linked into kernels. It is simplified, and needs no machine code of its own."""

    def _optimize_functions(self, module: Any) -> None:
        _move_records_whole(module, self.codegen)
        for function in module.functions:
            if not function.is_declaration:
                passes, builder = self.codegen._function_pass_manager(opt=1)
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


def _move_records_whole(module: Any, codegen: Any) -> None:
    """Numba copies a record as an array of bytes, which the optimiser would then move one by one."""
    module.data_layout = codegen._data_layout
    passes = llvm.create_new_module_pass_manager()
    passes.add_mem_copy_opt_pass()
    passes.run(module, codegen._pass_builder())


def _in_a_large_frame(work: Callable[[Any], Any], argument: Any) -> Any:
    return work(argument)


# CPython keeps its frames in chunks of 16 kB, and asks the system for a new one at each call that crosses
# their edge. That takes a tenth of a compiler's time. This frame gets a chunk with 128 kB to spare.
_in_a_large_frame.__code__ = _in_a_large_frame.__code__.replace(co_stacksize=2**14)


@contextmanager
def _replaced(owner: Any, name: str, value: Any) -> Iterator[None]:
    before = getattr(owner, name)
    setattr(owner, name, value)
    try:
        yield
    finally:
        setattr(owner, name, before)


_plain_call_type = BaseFunction.get_call_type
# For a function and the types of its arguments: the signature, and the key of its implementation.
_CALL_TYPES: dict[tuple[Any, ...], tuple[Any, Any]] = {}


def _remembered_call_type(function: Any, context: Any, arguments: Any, keywords: Any) -> Any:
    """Numba tries all the templates of an operator at each use of it, several times over."""
    if keywords:
        return _plain_call_type(function, context, arguments, keywords)
    key = function, *arguments
    if key not in _CALL_TYPES:
        signature = _plain_call_type(function, context, arguments, keywords)
        _CALL_TYPES[key] = signature, function.get_impl_key(signature)
    signature, implementation = _CALL_TYPES[key]
    # Since then, code with other options may have chosen another implementation.
    function._impl_keys[signature.args] = implementation
    return signature


_plain_literal = lowering._lit_or_omitted
_NO_LITERAL = _plain_literal(ir.UNDEFINED)


def _quick_literal(value: Any) -> Any:
    """For each operator, Numba raises and catches four errors to find that its operands are no constants."""
    return _NO_LITERAL if value is ir.UNDEFINED else _plain_literal(value)
