"""What the solvers share: their error, their scale for small values, and a check of results."""

from collections.abc import Callable

import numpy as np

from hivrepro.checks import Array

Derivative = Callable[[Array], Array]

#: A dying epidemic keeps its relative accuracy down to this size, and is then reported as 0.
FLOOR = 1e-250
_LEAST_SCALE = 1e-30


class SolveError(RuntimeError):
    """The equations could not be solved to the accuracy asked for."""


def smallest_population(y0: Array) -> Array:
    """The scale for absolute errors: a tiny seed must be followed as closely as a large group."""
    smallest = np.where(y0 > 0, y0, np.inf).min(axis=0)
    return np.clip(smallest, _LEAST_SCALE, 1.0 + y0.max(axis=0))


def populations(y: Array, noise: float = 1e-6) -> Array:
    """Return a trajectory with rounding noise below zero removed; raise on anything worse."""
    if not np.isfinite(y).all():
        raise SolveError("the solution is not finite; has a group emptied?")
    if y.min() < 0 and (y < -noise * y.max(axis=(0, 1))).any():
        raise SolveError(f"a population became negative ({y.min():g})")
    y[y < FLOOR] = 0
    return y
