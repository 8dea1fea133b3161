"""Run calls in a process whose memory and processor time are capped."""

import json
import os
import subprocess
import sys

import pytest

MEMORY = 2 * 2**30
# For each call. It is processor time, so a busy machine does not matter, and many times what any call needs.
SECONDS = 40

_PROCESS = """
import json, resource, sys, time
import adaptenv as ae

setup, calls, memory, seconds = json.load(sys.stdin)
exec(setup)
resource.setrlimit(resource.RLIMIT_AS, (memory, memory))
for call in calls:
    hard = resource.getrlimit(resource.RLIMIT_CPU)[1]
    resource.setrlimit(resource.RLIMIT_CPU, (int(time.process_time()) + seconds, hard))
    print(call, file=sys.stderr, flush=True)
    try:
        eval(call)
        print(json.dumps([None, "no error"]))
    except Exception as error:
        print(json.dumps([type(error).__name__, str(error)]))
"""


def outcomes(calls, setup=""):
    """For each named call, the class and message of its error. `setup` runs first, without the caps."""
    if sys.platform != "linux":
        pytest.skip("only Linux enforces a cap on memory")
    run = subprocess.run(
        [sys.executable, "-c", _PROCESS],
        input=json.dumps([setup, list(calls.values()), MEMORY, SECONDS]),
        # Each thread reserves address space, which the cap counts.
        env=os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stderr
    return dict(zip(calls, map(json.loads, run.stdout.splitlines()), strict=True))
