"""Solve one parameter set accurately, by SciPy's LSODA, which copes with stiff equations.

References
----------
Petzold, L. (1983). Automatic selection of methods for solving stiff and nonstiff systems of
ordinary differential equations. SIAM Journal on Scientific and Statistical Computing 4, 136-148.
"""

import math
import threading
from collections.abc import Callable, Sequence
from itertools import count
from typing import Any

import numpy as np
from scipy.integrate import odeint, solve_ivp

from hivrepro.checks import Array
from hivrepro.integration.common import (
    FLOOR,
    Derivative,
    SolveError,
    populations,
    smallest_population,
)

_Timed = Callable[[float, Array], Array]  # a derivative that takes the time as well

#: The relative error allowed in a step.
TOLERANCE = 1e-10
#: The absolute error allowed in a step, as a share of the smallest size that matters.
_ABSOLUTE_TOLERANCE = TOLERANCE * 1e-3
#: A compartment has dwindled once it has fallen to this share of that size.
_DWINDLED = 1e-5
#: Looking for one costs about as much as the derivative, so only one call in this many looks.
_CALLS_PER_LOOK = 32
_MAX_EVALUATIONS = 500_000
#: LSODA cannot take a step that is a smaller share of the time than this.
_SHORTEST_STEP = 1e-15
#: Held during a run of LSODA, which in older SciPy keeps its state in global variables.
_LSODA_IN_USE = threading.RLock()


class _Dwindled(Exception):
    """A compartment has shrunk too near the error allowed. The argument is the time."""


def solve(
    derivative: _Timed,
    y0: Array,
    span: tuple[float, float],
    events: Sequence[Callable[[float, Array], float]] | None = None,
    scale: float | None = None,
    dense: bool = True,
) -> Any:
    """Run `solve_ivp` tightly, by default with `dense` output, and raise if it fails.

    `scale` is the smallest size that matters; by default, the smallest population in `y0`.

    From SciPy 1.17, `solve_ivp` never frees LSODA's work array, of about 8 n (n + 9) bytes for n
    compartments. `accurate` keeps nothing, so prefer it where only the states are needed.
    """
    smallest = smallest_population(y0) if scale is None else scale
    with _LSODA_IN_USE, np.errstate(all="ignore"):
        result = solve_ivp(
            _guarded(derivative),
            span,
            y0,
            method="LSODA",
            rtol=TOLERANCE,
            atol=_ABSOLUTE_TOLERANCE * smallest,
            dense_output=dense,
            events=events,
        )
    if not result.success:
        raise SolveError(f"the solver stopped at year {result.t[-1]:g}: {result.message}")
    return result


def accurate(derivative: Derivative, y0: Array, times: Array) -> Array:
    """Return the trajectory of one parameter set, starting from `y0` at time zero.

    Whenever a compartment dwindles towards the absolute error allowed it, the solver starts
    afresh with a smaller one. So an epidemic that dies out, even in one group, keeps its digits.
    """
    scale = np.minimum(smallest_population(y0), _sizes(derivative, y0))
    trajectory = np.empty((len(times), len(y0)))
    done = 0  # how many of the times have been reached
    now = 0.0
    y = y0
    calls = count(1)

    def watched(t: float, y: Array) -> Array:
        slope = derivative(y)
        if next(calls) % _CALLS_PER_LOOK == 0 and now < t < times[-1]:
            small = y < _DWINDLED * scale
            if small.any() and (small & (y > FLOOR) & (slope < 0)).any():
                raise _Dwindled(t)
        return slope

    while True:
        try:
            trajectory[done:] = _lsoda(watched, y, now, times[done:], scale)
            return populations(trajectory)
        except _Dwindled as stop:
            restart = stop.args[0]
        # An interrupted run returns nothing, so go over that stretch again.
        reached = int(np.searchsorted(times, restart))
        stops = np.append(times[done:reached], restart)
        stretch = _lsoda(lambda _, y: derivative(y), y, now, stops, scale)
        trajectory[done:reached] = stretch[:-1]
        done = reached
        now = restart
        y = stretch[-1]
        scale = np.minimum(scale, _DWINDLED * _sizes(derivative, y))


def _sizes(derivative: Derivative, y: Array) -> Array:
    """What each compartment holds or, if more, gains in a year. An empty one sets no limit."""
    with np.errstate(all="ignore"):
        return np.where(y > FLOOR, np.fmax(y, derivative(y)), np.inf)


def _lsoda(derivative: _Timed, y0: Array, now: float, times: Array, scale: Array) -> Array:
    """The method of `solve`, at a fraction of the cost: no Python runs between the steps."""
    too_near = times - now < _SHORTEST_STEP * (1 + now)
    if too_near.all():
        return np.tile(y0, (len(times), 1))
    with _LSODA_IN_USE, np.errstate(all="ignore"):
        y, report = odeint(
            _guarded(derivative),
            y0,
            np.append(now, np.where(too_near, now, times)),
            tfirst=True,
            full_output=True,
            rtol=TOLERANCE,
            atol=_ABSOLUTE_TOLERANCE * scale,
            mxstep=_MAX_EVALUATIONS,
        )
    if "successful" not in report["message"]:
        raise SolveError(f"the solver stopped before year {times[-1]:g}: {report['message']}")
    return y[1:]


def _guarded(derivative: _Timed) -> _Timed:
    """Make a derivative raise if it is not finite, or if the solver calls it without end."""
    evaluations = 0

    def guarded(t: float, y: Array) -> Array:
        nonlocal evaluations
        evaluations += 1
        slope = derivative(t, y)
        if evaluations > _MAX_EVALUATIONS:
            raise SolveError(f"the solver stalled at year {t:g}; are the rates per year?")
        if not math.isfinite(slope.dot(slope)):
            raise SolveError(f"the equations are not finite at year {t:g}; has a group emptied?")
        return slope

    return guarded
