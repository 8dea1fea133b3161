"""The lean compiler, against plain Numba and plain Python."""

import logging
import math

import numba
import numpy as np
import pytest

from adaptenv.base import jit
from adaptenv.base.records import record_type

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT or not jit.COMPILER, reason="it is not in use")

ROW = record_type(key=float, rest=(float, 30))
SOURCE = """
@inner
def spread(z, k):
    return max(abs(z.real), k / 3) ** 2 + math.sqrt(abs(z.imag)) * min(z.real, 0.1)

@kernel
def gather(rows, out):
    total = 0.0
    for k in range(len(rows)):
        out[k] = rows[len(rows) - 1 - k]
        total += spread(complex(rows[k].key, rows[k].rest[k]) * (1 + 2j), k)
    return total
"""


def compiled(source=SOURCE, kernel=jit.kernel, inner=jit.inner):
    names = {"__name__": "adaptenv.trial", "kernel": kernel, "inner": inner, "math": math}
    exec(source, names)
    return names


@pytest.fixture
def rows():
    return np.random.default_rng(0).normal(size=(20, 31)).view(ROW).ravel()


def test_it_gives_the_bits_that_plain_numba_gives(rows, caplog):
    caplog.set_level(logging.DEBUG, "adaptenv")
    out = np.empty_like(rows)
    total = compiled()["gather"](rows, out)
    assert "the plain way" not in caplog.text
    assert (out == rows[::-1]).all()
    assert total == compiled(kernel=numba.njit, inner=numba.njit)["gather"](rows, out)


def test_records_move_whole_and_only_a_kernel_gets_machine_code(rows):
    names = compiled()
    gather, spread = names["gather"], names["spread"]
    gather(rows, np.empty_like(rows))
    assert gather.inspect_llvm(gather.signatures[0]).count("load i8") < 10
    assert "define" not in spread.inspect_llvm(spread.signatures[0])


def test_a_function_that_needs_a_missing_pass_is_compiled_the_plain_way(caplog):
    caplog.set_level(logging.DEBUG, "adaptenv")
    source = "@kernel\ndef nested(x):\n    def twice(y):\n        return 2 * y\n    return twice(x)\n"
    assert compiled(source)["nested"](4) == 8
    assert "compiling nested the plain way" in caplog.text


def test_numba_is_left_as_it_was_even_after_an_error():
    from numba.core import lowering, types

    before = types.BaseFunction.get_call_type, lowering._lit_or_omitted
    with pytest.raises(numba.TypingError, match="missing"):
        compiled("@kernel\ndef wrong(x):\n    return x.missing\n")["wrong"](1.0)
    assert (types.BaseFunction.get_call_type, lowering._lit_or_omitted) == before
    assert all(one.__module__.startswith("numba") for one in before)


def test_a_users_fast_math_does_not_get_into_a_later_kernel():
    source = "@kernel\ndef larger(a, b):\n    return max(a, b)\n"
    compiled(source)["larger"](1.0, 2.0)
    compiled(source, kernel=numba.njit(fastmath=True))["larger"](1.0, 2.0)
    later = compiled(source)["larger"]
    assert later(1.0, 2.0) == 2 and " fast " not in later.inspect_llvm(later.signatures[0])
