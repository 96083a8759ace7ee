"""Solve many parameter sets as one array, by the Dormand-Prince 5(4) pair.

A step finds seven slopes. One weighted sum of them is the step, of order five; a second estimates
its error; and a third gives the path between its ends.

References
----------
Dormand, J. R. and Prince, P. J. (1980). A family of embedded Runge-Kutta formulae. Journal of
Computational and Applied Mathematics 6, 19-26. The stages and the error.

Shampine, L. W. (1986). Some practical Runge-Kutta formulas. Mathematics of Computation 46,
135-150. The path within a step.

Hairer, E., Norsett, S. P. and Wanner, G. (1993). Solving Ordinary Differential Equations I:
Nonstiff Problems, 2nd edition. Springer. The length of a step is chosen as in their code DOPRI5.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hivrepro.checks import Array
from hivrepro.integration.common import (
    FLOOR,
    Derivative,
    SolveError,
    populations,
    rounding_noise,
    smallest_population,
)

#: Row i weights the slopes in the state at which slope i + 1 is found. The last row is the step.
_STAGES = np.array(
    [
        [1 / 5, 0, 0, 0, 0, 0, 0],
        [3 / 40, 9 / 40, 0, 0, 0, 0, 0],
        [44 / 45, -56 / 15, 32 / 9, 0, 0, 0, 0],
        [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729, 0, 0, 0],
        [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656, 0, 0],
        [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84, 0],
    ]
)
_SLOPES = 7
#: The weights of the slopes in the step's error.
_ERROR = np.array([71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40])

# At a share x of a step, the path is the cubic that fits both ends and their slopes, plus
# x^2 (1 - x)^2 times a bulge, in which the slopes have these weights.
_BULGE = [
    -12715105075 / 11282082432,
    0,
    87487479700 / 32700410799,
    -10690763975 / 1880347072,
    701980252875 / 199316789632,
    -1453857185 / 822651844,
    69997945 / 29380423,
]
_POWERS = np.arange(1, 5)
#: A row for each power of x. The columns are the first slope, the step, the last slope, the bulge.
_CUBIC_AND_BULGE = np.array([[1, 0, 0, 0], [-2, 3, -1, 1], [1, -2, 1, -2], [0, 0, 0, 1]])
#: The weights of the slopes in the coefficient of each power of x.
_PATH = _CUBIC_AND_BULGE @ [np.eye(_SLOPES)[0], _STAGES[-1], np.eye(_SLOPES)[-1], _BULGE]

# The length of a step. An error of 1 is the most that passes.
_FIRST_STEP = 1e-3  # years
_SAFETY = 0.9
_LEAST_GROWTH = 0.2
_MOST_GROWTH = 5.0
_ERROR_EXPONENT = 0.17
_LAST_ERROR_EXPONENT = 0.04  # remembering it keeps the step steady at the edge of stability
_LEAST_ERROR = 1e-4
_MOST_ERROR = 1e10

# The equations are too stiff if the attempts outrun this pace, after this head start.
_ATTEMPTS_PER_RUN = 20_000
_SPARE_ATTEMPTS = 300

# An error is measured against a compartment's size plus an allowance. So that a dying epidemic
# keeps its digits, the allowance sinks to this multiple of a falling compartment.
_ALLOWANCE_PER_SIZE = 30
# Lowering it takes several passes over the state, and a short step hardly moves it. So it is
# lowered at every eighth attempt, and after any step of more than a year.
_ATTEMPTS_PER_LOWERING = 8
_LONG_STEP = 1.0
# It never sinks below the equations' own rounding error, which is measured now and then.
_ATTEMPTS_PER_MEASURE = 256

#: A compartment may fall below zero by this many tolerances, and is then reported as zero.
_NOISE_IN_TOLERANCES = 10


class _Step(NamedTuple):
    """A step that passed. Its arrays are flat, and are overwritten by the next step."""

    start: float
    length: float
    first_state: Array
    slopes: Array


def batched(
    derivative: Derivative, y0: Array, times: Array, tolerance: float, size: Array | None = None
) -> Array:
    """Return the trajectories (time, compartment, set) from the states `y0` at time zero.

    The sets share their steps. `solve_ivp` would judge a step by the mean error, which lets one
    hard set hide among easy ones; here a step passes only if every compartment of every set does.
    `size` is as in `populations`.
    """
    trajectory = np.empty((len(times), y0.size))
    trajectory[0] = y0.ravel()
    done = 1 if times[0] == 0 else 0  # how many of the times have been reached
    with np.errstate(all="ignore"):
        for step in _steps(derivative, y0, times[-1], tolerance):
            reached = int(times.searchsorted(step.start + step.length, side="right"))
            if reached > done:
                shares = (times[done:reached, None] - step.start) / step.length
                weights = step.length * shares**_POWERS @ _PATH
                np.dot(weights, step.slopes, out=trajectory[done:reached])
                trajectory[done:reached] += step.first_state
                done = reached
    trajectory = trajectory.reshape(len(times), *y0.shape)
    return populations(trajectory, times, size, noise=_NOISE_IN_TOLERANCES * tolerance)


def _steps(derivative: Derivative, y0: Array, end: float, tolerance: float) -> Iterator[_Step]:
    """Yield each step that passes, from time zero until the `end` is passed."""
    # The state and the slopes are rows of one array, so that each stage is one matrix product.
    work = np.empty((1 + _SLOPES, y0.size))
    weights = np.ones((len(_STAGES), 1 + _SLOPES))  # the state's own weight stays at one
    y = work[0]
    slopes = work[1:]
    trial = np.empty(y0.size)  # the state at each stage in turn, and so at last the step's end
    size = np.empty(y0.size)
    errors = np.empty(y0.size)
    trial_state = trial.reshape(y0.shape)
    stages = [
        (weights[i - 1, : i + 1], work[: i + 1], slopes[i].reshape(y0.shape))
        for i in range(1, _SLOPES)
    ]

    y[:] = y0.ravel()
    slopes[0] = derivative(y0).ravel()
    allowance = np.tile(smallest_population(y0), len(y0))
    # A compartment that starts with someone in it is allowed no more than its own size.
    np.minimum(allowance, y, out=allowance, where=y > 0)
    least_allowance = np.zeros(y0.size)

    t = 0.0
    length = min(_FIRST_STEP, end)
    last_error = 1.0
    attempts = 0
    while t < end:
        attempts += 1
        if attempts > _SPARE_ATTEMPTS + _ATTEMPTS_PER_RUN * t / end:
            raise SolveError("the equations are too stiff for explicit steps", t)
        if attempts % _ATTEMPTS_PER_MEASURE == 0:
            noise = rounding_noise(derivative, y.reshape(y0.shape)).ravel() / tolerance
            np.copyto(least_allowance, noise, where=noise > np.abs(y) + allowance)
            np.maximum(allowance, least_allowance, out=allowance)

        weights[:, 1:] = length * _STAGES
        for weight, known, slope in stages:
            weight.dot(known, out=trial)
            slope[:] = derivative(trial_state)

        np.dot(length / tolerance * _ERROR, slopes, out=errors)
        np.abs(trial, out=size)
        size += allowance
        errors /= size
        error = _worst(errors)
        growth = _growth(error, last_error)

        if error <= 1:
            yield _Step(t, length, y, slopes)
            if attempts % _ATTEMPTS_PER_LOWERING == 0 or length > _LONG_STEP:
                lowered = _ALLOWANCE_PER_SIZE * np.abs(trial) + FLOOR + least_allowance
                np.minimum(allowance, np.where(trial < y, lowered, np.inf), out=allowance)
            y[:] = trial
            slopes[0] = slopes[-1]  # the last slope of a step is the first of the next
            t += length
            last_error = error
        length *= growth


def _worst(errors: Array) -> float:
    """The largest error, held within limits. One that is NaN counts as the upper limit."""
    worst = float(max(errors.max(), -errors.min()))
    return max(worst, _LEAST_ERROR) if worst < _MOST_ERROR else _MOST_ERROR


def _growth(error: float, last_error: float) -> float:
    """The length of the next attempt, as a multiple of this one's."""
    growth = _SAFETY * error**-_ERROR_EXPONENT * last_error**_LAST_ERROR_EXPONENT
    return min(_MOST_GROWTH, max(_LEAST_GROWTH, growth))
