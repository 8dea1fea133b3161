import subprocess
import sys

import numba
import pytest

# In a process of its own, since a kernel that another test has called would count as compiled.
UNCALLED = """
import importlib, logging, pkgutil, sys
import adaptenv
from adaptenv.base import jit
from adaptenv.cli import main

# A function that the lean compiler fails on would be named on stderr.
handler = logging.StreamHandler()
handler.addFilter(lambda record: "the plain way" in record.getMessage())
logging.getLogger("adaptenv").addHandler(handler)
logging.getLogger("adaptenv").setLevel(logging.DEBUG)
assert main(["compile"]) == 0
for module in pkgutil.walk_packages(adaptenv.__path__, "adaptenv."):
    if not module.name.startswith(("adaptenv.__main__", "adaptenv.proof")):
        importlib.import_module(module.name)
# Of a kernel that is specialised, only the copies are ever called.
versions = {}
for one, (plain, decorator) in jit._ORIGINS.items():
    if decorator is jit.kernel and plain is not jit._nothing:
        versions.setdefault(plain.__code__, []).append(one)
outer = [one for found in versions.values() for one in (found if found[0].signatures else found[1:] or found)]
assert len(outer) > 40
sys.exit(" ".join(f"{one.__module__}.{one.__name__}" for one in outer if not one.signatures) or 0)
"""


@pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")
def test_it_leaves_no_kernel_uncompiled():
    run = subprocess.run([sys.executable, "-c", UNCALLED], capture_output=True, text=True)
    assert (run.returncode, run.stderr) == (0, "")
