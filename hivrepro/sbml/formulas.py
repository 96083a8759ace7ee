"""Formulas that stand in for numbers, so that running an equation writes it down."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from hivrepro.engine.parameters import PURE, Unit


def unit_name(unit: Unit) -> str:
    """The id of a unit, such as `people_per_year`."""
    parts = [
        "per_" * (power < 0) + name + (f"{abs(power):g}" if abs(power) != 1 else "")
        for name, power in zip(("people", "year"), unit, strict=True)
        if power
    ]
    return re.sub(r"\W", "_", "_".join(parts)) or "dimensionless"


def _both_ways(symbol: str) -> tuple[Callable[..., Any], Callable[..., Any]]:
    """An operator's two methods: for a formula on its left, and for one on its right."""
    return lambda a, b: _operation(a, symbol, b), lambda a, b: _operation(b, symbol, a)


@dataclass(frozen=True, eq=False)
class Formula:
    """A name or a number, or an operation: a template with a gap for each operand.

    NumPy's functions, such as `np.exp`, call the methods of the same names.
    """

    template: str
    unit: Any
    operands: tuple["Formula", ...] = ()

    __add__, __radd__ = _both_ways("+")
    __sub__, __rsub__ = _both_ways("-")
    __mul__, __rmul__ = _both_ways("*")
    __truediv__, __rtruediv__ = _both_ways("/")
    __pow__, __rpow__ = _both_ways("^")

    def __pos__(self) -> "Formula":
        return self

    def __neg__(self) -> "Formula":
        return Formula("(-{})", self.unit, (self,))

    def __abs__(self) -> "Formula":
        return Formula("abs({})", self.unit, (self,))

    def exp(self) -> "Formula":
        return Formula("exp({})", PURE, (self,))

    def log(self) -> "Formula":
        return Formula("ln({})", PURE, (self,))

    def sqrt(self) -> Any:
        return self**0.5

    def expm1(self) -> Any:
        return self.exp() - 1

    def log1p(self) -> Any:
        return (1 + self).log()

    def _has_no_value(self, *_: Any) -> NoReturn:
        raise TypeError("a branch or a comparison depends on a value, which a formula lacks")

    __bool__ = __eq__ = __ne__ = __lt__ = __le__ = __gt__ = __ge__ = _has_no_value
    __hash__ = object.__hash__


def as_formula(value: Any, unit: Unit) -> Formula:
    """A formula as it is, or a number as a formula with the given unit."""
    if isinstance(value, np.ndarray):
        value = value.item()
    if isinstance(value, Formula):
        return value
    if not math.isfinite(value):
        raise TypeError(f"the equations hold the number {value}")
    return Formula(f"({float(value)!r} {unit_name(unit)})", unit)


def symbols(names: list[str], shape: tuple[int, ...], unit: Unit) -> Any:
    """An array of names in a given shape, or a single name."""
    return np.array([Formula(name, unit) for name in names], dtype=object).reshape(shape)[()]


def _operation(left: Any, symbol: str, right: Any) -> Any:
    """Apply an operator to two formulas, or to a formula and a number."""
    if isinstance(left, np.ndarray) or isinstance(right, np.ndarray):
        return NotImplemented  # NumPy then applies the operator entry by entry
    if symbol == "^":
        return _power(left, right)
    formula, other = (left, right) if isinstance(left, Formula) else (right, left)

    # Leave out what adds 0 or multiplies by 1, and what 0 wipes out.
    if not isinstance(other, Formula):
        if (symbol == "+" and other == 0) or (symbol == "*" and other == 1):
            return formula
        if other == 0 and (symbol == "*" or (symbol == "/" and other is left)):
            return 0

    # A number that is added has the formula's unit, and a factor has none.
    unit_of_number = formula.unit if symbol in "+-" else PURE
    left = as_formula(left, unit_of_number)
    right = as_formula(right, unit_of_number)
    power_of_right = {"+": 0, "-": 0, "*": 1, "/": -1}[symbol]
    people = left.unit[0] + power_of_right * right.unit[0]
    years = left.unit[1] + power_of_right * right.unit[1]
    return Formula(f"({{}} {symbol} {{}})", (people, years), (left, right))


def _power(base: Any, power: Any) -> Formula:
    # To a power that may be edited, only a pure number has a meaning.
    unit = PURE if isinstance(power, Formula) else tuple(power * each for each in base.unit)
    return Formula("({} ^ {})", unit, (as_formula(base, PURE), as_formula(power, PURE)))
