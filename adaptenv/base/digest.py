"""A digest of all that a kernel refers to, which becomes part of the name that it is cached under.

Numba bakes constants and callees into a kernel, but notices only changes to the kernel's own file.
"""

from __future__ import annotations

import builtins
import dis
import hashlib
import re
from collections.abc import Callable, Iterator
from types import CodeType, ModuleType
from typing import Any

import numba
import numpy as np

LOAD_GLOBAL = dis.opmap["LOAD_GLOBAL"]


def digest_of(function: Callable[..., Any], options: dict[str, Any]) -> str:
    facts = [options, np.__version__, function.__defaults__, *_facts(function)]
    if getattr(numba.config, "BOUNDSCHECK", None):
        facts.append("bounds checks")
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:16]


def _facts(function: Callable[..., Any]) -> Iterator[Any]:
    """A function's code, and the value of every global name in that code and in its annotations."""
    if function.__closure__:
        raise TypeError(f"the kernel {function.__name__} may not be a closure")
    names = re.findall(r"\w+", " ".join(map(str, function.__annotations__.values())))
    codes = [function.__code__]
    for code in codes:
        codes += [item for item in code.co_consts if isinstance(item, CodeType)]
        names += code.co_names
        yield code.co_code, code.co_names, [item for item in code.co_consts if not isinstance(item, CodeType)]
    for name in _globals_loaded(codes):
        if name not in function.__globals__ and not hasattr(builtins, name):
            raise NameError(f"the kernel {function.__name__} uses {name}, which must be defined above it")
    yield from _values(function.__globals__, sorted(set(names)))


def _globals_loaded(codes: list[CodeType]) -> Iterator[str]:
    for code in codes:
        extended = 0
        for operation, argument in zip(code.co_code[::2], code.co_code[1::2], strict=True):
            if operation == LOAD_GLOBAL:
                yield code.co_names[(extended | argument) >> 1]
            extended = (extended | argument) << 8 if operation == dis.EXTENDED_ARG else 0


def _values(namespace: dict[str, Any], names: list[str]) -> Iterator[Any]:
    for name in names:
        value = namespace.get(name)
        if not isinstance(value, ModuleType):
            yield _described(value)
        elif not _is_library(value.__name__):
            yield from _values(vars(value), names)


def _is_library(module: str) -> bool:
    return module.partition(".")[0] in ("math", "cmath", "numpy", "numba")


def _described(value: Any) -> Any:
    """Something whose repr is the same in every process, and changes if the value does."""
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, value.tobytes()
    if isinstance(value, tuple):
        return [_described(item) for item in value]
    if isinstance(value, type) and issubclass(value, tuple):
        return value.__module__, value.__name__, value.__annotations__
    # A kernel's qualified name ends in its own digest.
    return getattr(value, "__qualname__", None) or value
