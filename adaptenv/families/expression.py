"""Formulas: reading them from strings, numbers and SymPy, and evaluating them on arrays."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from adaptenv.arrays import Floats
from adaptenv.errors import InputError
from adaptenv.families.program import OPERATIONS, Program, Step, rounded, to_fraction
from adaptenv.families.syntax import read_sympy, read_text


@dataclass(frozen=True, eq=False)
class Expression:
    """A parsed formula.

    Attributes
    ----------
    steps
        Operations in order, each ``("number", Fraction)``, ``("symbol", name)`` or an operation's name
        followed by the indices of earlier steps. The last is the formula's value.
    text
        The formula as written, for messages.
    """

    steps: tuple[Step, ...]
    text: str

    @property
    def symbols(self) -> frozenset[str]:
        """The symbols that the formula uses."""
        return frozenset(step[1] for step in self.steps if step[0] == "symbol")

    def evaluate(self, **arrays: ArrayLike) -> Floats:
        """The values at the given symbols, broadcast against all of them.

        The result is `numpy.longdouble` if an argument is, and `numpy.float64` otherwise. Where the
        formula is undefined it holds NaN or an infinity, without a warning.
        """
        given = {name: np.asarray(array) for name, array in arrays.items()}
        value = self.trace(given)[-1]
        shape = np.broadcast_shapes(*(array.shape for array in given.values()))
        if isinstance(value, np.ndarray) and value.shape == shape and len(self.steps) > 1:
            return value
        return np.array(np.broadcast_to(value, shape))

    def trace(self, arrays: dict[str, Any]) -> list[Any]:
        """The value of every step, each broadcast only as far as its own symbols need."""
        kind: Callable[[Any], Any] = np.float64
        if any(array.dtype == np.longdouble for array in arrays.values()):
            kind = np.longdouble
        values: list[Any] = []
        with np.errstate(all="ignore"):
            for step in self.steps:
                if step[0] == "number":
                    values.append(rounded(step[1], kind))
                elif step[0] == "symbol":
                    if step[1] not in arrays:
                        raise InputError(f"no value was given for the symbol {step[1]!r}")
                    values.append(np.asarray(arrays[step[1]], dtype=kind))  # type: ignore[call-overload]
                elif len(step) == 2:
                    values.append(OPERATIONS[step[0]](values[step[1]]))
                else:
                    values.append(OPERATIONS[step[0]](values[step[1]], values[step[2]]))
        return values

    def __repr__(self) -> str:
        return f"Expression({self.text!r})"


def parse(source: object, symbols: tuple[str, ...]) -> Expression:
    """Read a string, a number or a SymPy expression in the given symbols.

    Raises
    ------
    InputError
        If the formula is outside the syntax or its limits, or has a constant part that is not finite.
    """
    program = Program(symbols)
    if isinstance(source, Expression):
        for name in source.symbols:
            program.symbol(name)
        return source
    if isinstance(source, str):
        return Expression(program.steps_for(read_text(source, program)), source.strip())
    if any(kind.__module__.startswith("sympy.") for kind in type(source).__mro__):
        return Expression(program.steps_for(read_sympy(source, program)), "a SymPy expression")
    if isinstance(source, np.ndarray) and source.ndim == 0:
        source = source[()]
    if isinstance(source, numbers.Real) and not isinstance(source, bool):
        value = to_fraction(source)
        return Expression(program.steps_for(program.number(value)), repr(float(value)))
    raise InputError(
        f"an expression must be a string, a number or a SymPy expression, not {type(source).__name__}"
    )


def exact_interval(bounds: object, name: str) -> tuple[Fraction, Fraction]:
    """The bounds of the parameter `name` as fractions: 0.1 is 1/10, and "pi" has 36 digits."""
    try:
        if isinstance(bounds, (str, bytes, dict, set)):
            raise TypeError
        first, last = bounds  # type: ignore[misc]
    except (TypeError, ValueError):
        raise InputError(f"the interval of {name} must be a pair (start, end)") from None
    try:
        low, high = (parse(bound, ()).steps[-1][1] for bound in (first, last))  # type: ignore[has-type]
    except InputError as error:
        raise InputError(f"in the interval of {name}: {error}") from None
    start, end = float(low), float(high)
    if start >= end:
        fault = "empty" if start == end else "reversed"
        raise InputError(f"the interval of {name} is {fault}: it runs from {start:g} to {end:g}")
    if not math.isfinite(end - start):
        raise InputError(f"the interval of {name} is too long: its length is not finite in doubles")
    return low, high


def parse_interval(bounds: object, name: str) -> tuple[float, float]:
    """The bounds of the parameter `name`, each a number or a constant formula such as ``"2*pi"``."""
    low, high = exact_interval(bounds, name)
    return float(low), float(high)
