"""Take forward Euler steps, y <- y + step f(y), as a simulation in monthly steps does.

References
----------
Hairer, E., Norsett, S. P. and Wanner, G. (1993). Solving Ordinary Differential Equations I:
Nonstiff Problems, 2nd edition. Springer.
"""

import numpy as np

from hivrepro.checks import MAX_STEPS, POSITIVE, Array, number
from hivrepro.integration.common import Derivative, SolveError, populations

_SLACK = 1e-6  # of a step, by which rounding may make a time or a limit miss
_NOISE = 1e-12  # the share of the population by which a compartment may fall below zero
_NUDGE = 1e-6  # the share of the largest compartment that is added to find a rate of outflow


class _TooLong(SolveError, ValueError):
    """A step that is too long: the fault of an argument, which shows only in some year."""


def euler(derivative: Derivative, y0: Array, times: Array, step: float, size: Array) -> Array:
    """Return the trajectory of one parameter set or of many. `size` is as in `populations`."""
    step = number("step", step, POSITIVE)
    if times[-1] / step > MAX_STEPS:
        raise ValueError(f"step = {step:g} years needs more than the limit of {MAX_STEPS:,} steps")
    counts = np.rint(times / step).astype(int)
    if not np.allclose(counts, times / step, rtol=0, atol=_SLACK):
        raise ValueError(
            f"times must be whole multiples of step = {step:g} years from the start, "
            "and so must the years of any changes"
        )

    too_long = f"step = {step:g} years is too long for the rates"
    trajectory = np.empty((len(times), *y0.shape))
    y = y0
    with np.errstate(all="ignore"):
        fastest = _fastest_outflow(derivative, y0)
        if step * fastest > 1 + _SLACK:
            raise ValueError(f"{too_long}; it must be at most {1 / fastest:.3g} years")
        for row, steps in enumerate(np.diff(counts, prepend=0)):
            for _ in range(steps):
                before, y = y, y + step * derivative(y)
                if y.min() < 0 and (y < -_NOISE * np.maximum(size, before)).any():
                    raise _TooLong(f"{too_long}: a population turns negative", times[row])
            trajectory[row] = y
    return populations(trajectory, times, size)


def _fastest_outflow(derivative: Derivative, y0: Array) -> float:
    """The largest rate per person at which any compartment empties at the start."""
    slope = derivative(y0)
    nudge = _NUDGE * y0.max(axis=0)
    rates = []
    for i in range(len(y0)):
        nudged = y0.copy()
        nudged[i] += nudge
        rates.append(np.max((slope[i] - derivative(nudged)[i]) / nudge))
    return float(max(rates))
