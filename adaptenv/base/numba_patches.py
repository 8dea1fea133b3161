"""All that leans on parts of Numba which it does not document, but for `compiler`, which is switched on here.

Each patch only saves time or heals a damaged cache. If the name that it needs is gone, it is left out, and
plain Numba does the job. `tests/base/test_jit.py` takes each name away in turn.
"""

from __future__ import annotations

import gc
import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any, NoReturn

import numba

NOTICE = "adaptenv: compiling what this job needs. That happens once; 'adaptenv compile' does it for all."
LOG = logging.getLogger("adaptenv")
# The first and the last version of Numba with which the tests have passed on the lean compiler.
LEAN_VERSIONS = (0, 62), (0, 68)


@contextmanager
def optional(patch: str) -> Iterator[None]:
    """Whatever a changed Numba makes of a patch, go on without it."""
    try:
        yield
    except Exception as error:
        LOG.debug("going on without %s: %r", patch, error)


def known_options(**options: bool) -> dict[str, bool]:
    """Those of the options that this Numba has. It would refuse any other at the first call of a kernel."""
    with optional("lean kernels"):
        from numba.core.registry import cpu_target

        return {name: value for name, value in options.items() if hasattr(cpu_target.options, name)}
    return {}


def lean_compiler() -> dict[str, Any]:
    """The option that selects our own compiler, or none if that is not known to work with this Numba."""
    with optional("the lean compiler"):
        first, last = LEAN_VERSIONS
        if first <= numba.version_info.short <= last:
            from adaptenv.base.compiler import LeanCompiler

            return {"pipeline_class": LeanCompiler}
    return {}


def patch_cache(dispatcher: Any) -> None:
    """Load kernels quickly, and compile again those whose files are damaged."""
    with optional("the patched cache"):
        files = dispatcher._cache  # noqa: SLF001
        plain_load, plain_save = files.load_overload, files.save_overload

        def load(*arguments: Any, **keywords: Any) -> Any:
            # The plain way first imports all that Numba needs to compile a kernel, and SciPy too.
            with optional("the quick way into the cache"):
                return files._load_overload(*arguments, **keywords)  # noqa: SLF001
            with optional("a damaged cache file"):
                return plain_load(*arguments, **keywords)
            with optional("emptying a damaged cache"):
                files.flush()
            return None

        def save(*arguments: Any, **keywords: Any) -> None:
            with optional("caching a kernel"):
                plain_save(*arguments, **keywords)

        files.load_overload, files.save_overload = load, save


def patch_literals(dispatcher: Any) -> None:
    """Numba would compile a callee once more for each literal integer that it is given."""
    with optional("one version for all literals"):
        plain, unliteral = dispatcher.get_call_template, numba.types.unliteral

        def template(*arguments: Any, **keywords: Any) -> Any:
            with suppress(TypeError, IndexError):
                arguments = (tuple(map(unliteral, arguments[0])), *arguments[1:])
            return plain(*arguments, **keywords)

        dispatcher.get_call_template = template


def refuse_python_calls(dispatcher: Any) -> bool:
    """Make a call from Python an error, and return whether that worked. With no wrapper it would be fatal."""
    with optional("leaving out Python's wrappers"):
        dispatcher.__class__ = _uncallable(dispatcher.__class__)
        return True
    return False


@cache
def _uncallable(base: type) -> type:
    def refuse(self: Any, *arguments: Any, **keywords: Any) -> NoReturn:
        raise TypeError(f"{self.__name__} is marked @inner, so only a kernel can call it")

    return type(base)(base.__name__, (base,), {"__call__": refuse, "__slots__": ()})


class Compiling:
    """Tells a user at a terminal why nothing seems to happen, and rests the garbage collector meanwhile.

    The compiler makes millions of objects, and collecting them as it goes takes a tenth of its time. So the
    young ones are collected only after each function.
    """

    def __init__(self) -> None:
        self.depth = 0
        self.told = False
        self.collecting = False

    def on_start(self, happening: Any) -> None:
        if self.depth:
            self.depth += 1
        elif _is_ours(happening):
            if not self.told and sys.stderr and sys.stderr.isatty():
                print(f"\r{NOTICE}", file=sys.stderr, flush=True)
            self.depth = 1
            self.told = True
            self.collecting = gc.isenabled()
            gc.disable()

    def on_end(self, happening: Any) -> None:
        if self.depth and self.collecting:
            gc.collect(0 if self.depth > 1 else 1)
        if self.depth == 1 and self.collecting:
            gc.enable()
        self.depth = max(self.depth - 1, 0)


def _is_ours(happening: Any) -> bool:
    with optional("the notice of compiling"):
        return happening.data["dispatcher"].py_func.__module__.startswith("adaptenv.")
    return False


def _watch_compiling() -> Compiling:
    with optional("the notice of compiling"):
        from numba.core import event

        watcher: Compiling = type("Watcher", (Compiling, event.Listener), {})()
        event.register("numba:compile", watcher)
        return watcher
    return Compiling()


WATCHER = _watch_compiling()
