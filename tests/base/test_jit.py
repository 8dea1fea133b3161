"""The kernel cache, and each undocumented part of Numba that it leans on."""

import gc
import os
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

from adaptenv.base import jit, numba_patches

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")

FILES = {
    "constants.py": """
import numpy as np
STEP, PAIR, TABLE, FAR = 1.0, (0.0, 20.0), np.array([0.0, 300.0]), 4000.0
""",
    "callee.py": """
import constants
from adaptenv.base.jit import inner
from constants import PAIR, STEP, TABLE

@inner
def add(x):
    return x + STEP + PAIR[1] + TABLE[1] + constants.FAR
""",
    "caller.py": """
import sys
from adaptenv.base.jit import kernel
from callee import add

@kernel
def run(x):
    return add(x)

value, hits = run(0.0), sum(run.stats.cache_hits.values())
# Only compiling should load the compiler's library of array functions.
assert ("numba.np.linalg" in sys.modules) != hits or "changed" in sys.modules
print(value, hits)
""",
}


@pytest.fixture
def project(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    return tmp_path


def run(folder, code="import caller", **variables):
    """The kernel's value in a new process, and whether it came from the cache."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    environment["PYTHONPATH"] = str(Path(jit.__file__).parents[2])
    command = [sys.executable, "-B", "-c", code]
    value, hits = subprocess.check_output(command, cwd=folder, env=environment | variables).split()
    return float(value), hits == b"1"


def test_the_cache_follows_all_that_a_kernel_takes_from_other_files(project):
    assert [run(project), run(project)] == [(4321, False), (4321, True)]
    for name, old, new, value in [
        ("constants.py", "1.0", "2.0", 4322),
        ("constants.py", "20.0", "30.0", 4332),
        ("constants.py", "300.0", "400.0", 4432),
        ("constants.py", "4000.0", "5000.0", 5432),
        ("callee.py", "+ STEP", "- STEP", 5428),
    ]:
        (project / name).write_text((project / name).read_text().replace(old, new))
        assert run(project) == (value, False)


@pytest.fixture
def compiled(monkeypatch):
    """A kernel and its callee, freshly compiled as if they were ours."""
    names = {"__name__": "adaptenv.trial", "jit": jit}
    code = (
        "@jit.inner\ndef item(values, k):\n    return values[k]\n"
        "@jit.kernel\ndef ends(values):\n    return item(values, 0) + item(values, 2)\n"
    )
    monkeypatch.setattr(numba.config, "CACHE_LOCATOR_CLASSES", "", raising=False)
    # Code that has no file cannot be cached.
    exec(code, names)
    return names["ends"], names["item"]


def test_a_callee_is_compiled_once_for_all_literal_integers(compiled):
    ends, item = compiled
    assert ends(np.arange(3.0)) == 2
    assert len(item.signatures) == 1


def test_kernels_count_no_references_and_have_no_needless_wrappers(compiled):
    ends, item = compiled
    ends(np.arange(3.0))
    outer = ends.inspect_llvm(ends.signatures[0])
    inner = str(item.overloads[item.signatures[0]].library._get_module_for_linking())
    assert "define" in outer and "define" in inner
    assert "NRT_" not in outer + inner
    assert "cfunc." not in outer + inner
    assert "cpython" in outer and "cpython" not in inner


@pytest.mark.parametrize("terminal", [True, False])
def test_compiling_is_announced_once_and_only_at_a_terminal(compiled, terminal, capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    monkeypatch.setattr(numba_patches.WATCHER, "told", False)
    for kind in (float, int):
        compiled[0](np.arange(3, dtype=kind))
    assert capsys.readouterr().err.count(numba_patches.NOTICE) == terminal
    assert gc.isenabled()


def test_a_kernel_cannot_use_what_its_digest_would_miss():
    def early():
        return defined_later  # noqa: F821

    def closure():
        return early

    with pytest.raises(NameError, match="defined above"):
        jit.kernel(early)
    with pytest.raises(TypeError, match="closure"):
        jit.kernel(closure)


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_damaged_cache_files_are_compiled_again_and_mended(project, suffix):
    run(project)
    files = sorted(project.rglob(f"*.{suffix}"))
    assert len(files) == 2
    files[0].write_bytes(b"")
    files[1].write_bytes(files[1].read_bytes()[:-40])
    assert [run(project), run(project)] == [(4321, False), (4321, True)]


# Each leaves Numba working, but takes away a name that a patch uses.
RENAMES = {
    "cache": """
from numba.core.caching import Cache
quick = Cache._load_overload
del Cache._load_overload
Cache.load_overload = lambda self, signature, context: context.refresh() or quick(self, signature, context)
""",
    "options": """
from numba.core import cpu, options
for name in ("_nrt", "no_cfunc_wrapper", "no_cpython_wrapper"):
    for base in cpu.CPUTargetOptions.__mro__:
        if name in vars(base):
            delattr(base, name)
""",
    "literals and events": """
import numba
from numba.core import dispatcher, event, types
plain = dispatcher._DispatcherBase.get_call_template
del dispatcher._DispatcherBase.get_call_template
register = event.register
event.register = lambda kind, listener: register("numba:gone" if kind == "numba:compile" else kind, listener)
dispatcher._DispatcherBase.renamed = plain
def call_type(self, context, arguments, keywords):
    template, _, arguments, keywords = self.dispatcher.renamed(arguments, keywords)
    signature = template(context).apply(arguments, keywords)
    return signature and signature.replace(pysig=self.dispatcher._compiler.pysig)
types.Dispatcher.get_call_type = call_type
""",
}


@pytest.mark.parametrize("name", RENAMES)
def test_a_numba_without_a_private_name_still_compiles_and_caches(project, name):
    (project / "changed.py").write_text(RENAMES[name])
    assert [run(project, "import changed, caller") for _ in range(2)] == [(4321, False), (4321, True)]


def test_bounds_checks_do_not_share_kernels_with_a_plain_run(project):
    assert [run(project)[1], run(project, NUMBA_BOUNDSCHECK="1")[1], run(project)[1]] == [False, False, True]


def test_an_inner_function_refuses_a_call_from_python(compiled):
    ends, item = compiled
    for _ in ("before it is compiled", "after"):
        with pytest.raises(TypeError, match="item is marked @inner"):
            item(np.arange(3.0), 0)
        assert ends(np.arange(3.0)) == 2


def test_a_specialised_copy_replaces_a_function_at_every_depth():
    names = {"__name__": "adaptenv.trial", "jit": jit}
    exec(
        "@jit.inner\ndef part(x):\n    return x + 1\n"
        "@jit.inner\ndef other(x):\n    return x + 20\n"
        "@jit.inner\ndef twice(x):\n    return 2 * part(x)\n"
        "@jit.kernel\ndef whole(x):\n    return twice(x) + part(x)\n",
        names,
    )
    parts = {names["part"]: names["other"]}
    copy = jit.specialised(names["whole"], parts)
    assert (names["whole"](0), copy(0)) == (3, 60)
    assert jit.specialised(names["whole"], parts) is copy


def test_a_kernel_that_another_calls_is_compiled_there_as_an_inner_function():
    names = {"__name__": "adaptenv.trial", "jit": jit}
    exec(
        "@jit.kernel\ndef part(x):\n    return x + 1\n@jit.kernel\ndef whole(x):\n    return 2 * part(x)\n",
        names,
    )
    assert names["whole"](3) == 8 and not names["part"].signatures
    assert names["part"](3) == 4


def test_a_numba_that_was_not_tested_compiles_the_plain_way(monkeypatch):
    for version, lean in (((0, 61), False), (numba_patches.LEAN_VERSIONS[1], True), ((9, 0), False)):
        monkeypatch.setattr(numba, "version_info", numba.version_info._replace(short=version))
        assert bool(numba_patches.lean_compiler()) == lean
