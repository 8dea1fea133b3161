"""How kernels are compiled and cached.

Kernels allocate nothing: Python hands them their output and scratch arrays. That lets them run without
reference counting and without the GIL, and halves the time to compile them.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from functools import cache
from types import FunctionType
from typing import Any, TypeVar, cast

import numba

from adaptenv.base import numba_patches as patches
from adaptenv.base.digest import digest_of

Function = TypeVar("Function", bound=Callable[..., Any])

# No fastmath: with it, a kernel that was just compiled and one from the cache differ in their last bits.
OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    **patches.known_options(no_cfunc_wrapper=True, _nrt=False),
}
NO_WRAPPER = patches.known_options(no_cpython_wrapper=True)
COMPILER = patches.lean_compiler()

WATCHER = patches.WATCHER

# For each compiled function, the plain one and the decorator that it was given.
_ORIGINS: dict[Any, tuple[Any, Callable[[Any], Any]]] = {}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls."""
    compiled = _compile(function, OPTIONS)
    _ORIGINS[compiled] = function, kernel
    return compiled


def inner(function: Function) -> Function:
    """Compile a function that only other kernels call. Calling it from Python is a `TypeError`."""
    compiled = _compile_inner(function, OPTIONS)
    _ORIGINS[compiled] = function, inner
    return compiled


def inlined(function: Function) -> Function:
    """As `inner`, but always copied into its caller. So the results that a caller ignores cost it nothing."""
    compiled = _compile_inner(function, OPTIONS | {"forceinline": True})
    _ORIGINS[compiled] = function, inlined
    return compiled


def specialised(function: Function, parts: Mapping[Any, Any]) -> Function:
    """A copy of a compiled function in which it, and all that it calls, use other functions for some.

    This is how one loop serves several kinds of curve. Numba cannot cache a kernel that takes a function as
    an argument, so the function is put in before compiling. `parts` maps each function to its replacement.

    A key may also be the name of a global constant. Numba drops the branches that its new value rules out.
    """
    function = parts.get(function, function)
    if function not in _ORIGINS:
        return function
    plain = _ORIGINS[function][0]
    changes = []
    for name in plain.__code__.co_names:
        callee = plain.__globals__.get(name)
        if name in parts and parts[name] != callee:
            changes.append((name, parts[name]))
        elif callable(callee) and callee is not function:
            replacement = specialised(callee, parts)
            if replacement is not callee:
                changes.append((name, replacement))
    return _copy(function, tuple(changes), _ORIGINS[function][1]) if changes else function


def cache_folder() -> str | None:
    """The folder under which kernels are kept, if any is writable."""
    with patches.optional("the name of the cache's folder"):
        path = cast(Any, kernel(_nothing)).stats.cache_path
        return path and os.path.dirname(os.path.dirname(path))
    return None


def _nothing() -> None:
    pass


@cache
def _copy(compiled: Any, changes: tuple[tuple[str, Any], ...], decorator: Callable[[Any], Any]) -> Any:
    return decorator(_with_globals(_ORIGINS[compiled][0], dict(changes)))


def _with_globals(plain: Any, changes: dict[str, Any]) -> Any:
    copy = FunctionType(plain.__code__, plain.__globals__ | changes, argdefs=plain.__defaults__)
    copy.__annotations__ = plain.__annotations__
    return copy


def _calling_inner_copies(plain: Function) -> Function:
    """A kernel that another one calls needs neither Python's wrapper nor machine code of its own there."""
    changes = {}
    for name in plain.__code__.co_names:
        callee = plain.__globals__.get(name)
        if callable(callee) and callee in _ORIGINS and _ORIGINS[callee][1] is kernel:
            changes[name] = _copy(callee, (), inner)
    return _with_globals(plain, changes) if changes else plain


def _compile_inner(function: Function, options: dict[str, Any]) -> Function:
    compiled = _compile(function, options | NO_WRAPPER)
    if compiled is function or patches.refuse_python_calls(compiled):
        return compiled
    return _compile(function, options)


def _compile(function: Function, options: dict[str, Any]) -> Function:
    function = _calling_inner_copies(function)
    function.__qualname__ += "_" + digest_of(function, options)
    dispatcher: Any = numba.njit(**options, **COMPILER)(function)
    if dispatcher is function:  # NUMBA_DISABLE_JIT
        return function
    with patches.optional("the cache"):  # Where no folder is writable, every process compiles for itself.
        dispatcher.enable_caching()
    patches.patch_cache(dispatcher)
    patches.patch_literals(dispatcher)
    return cast(Function, dispatcher)
