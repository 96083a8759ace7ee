"""Solve one parameter set for every time in a span, where the times that matter are not yet known.

The span is cut into many parts. LSODA reports several points in each, which costs almost nothing,
and a polynomial is put through them. A part that is too long for its polynomial is cut again.
`solve_ivp` has this built in, but leaks memory; see `lsoda`.

References
----------
Trefethen, L. N. (2013). Approximation Theory and Approximation Practice. SIAM.
"""

import numpy as np
import scipy  # which loads its slow module `interpolate` on first use
from numpy.polynomial.chebyshev import chebpts2

from hivrepro.checks import Array
from hivrepro.integration.common import FLOOR, smallest_population
from hivrepro.integration.lsoda import Timed, follow

_DEGREE = 7
#: Where a part is sampled, as shares of its length. Chebyshev's points keep the polynomial steady.
_SHARES = (chebpts2(_DEGREE + 1)[1:] + 1) / 2
_POWERS = np.arange(_DEGREE, 0, -1)
#: Turns what a part has gained by each of those shares into the coefficient of each power.
_FIT = np.linalg.inv(_SHARES[:, None] ** _POWERS)
#: The last Chebyshev coefficient, which bounds the error, as a multiple of the highest power's.
_LAST_COEFFICIENT = 2.0 ** (1 - 2 * _DEGREE)
_TOLERANCE = 1e-8  # for that coefficient, as a share of the compartment
_LEAST_SIZE = 1e-3  # a share of the scale, below which a compartment is held to no more
_CUTS = np.linspace(0, 1, 16, endpoint=False)
_ROUNDS = 5  # of cutting, which would never end at a kink


def dense(
    derivative: Timed, y0: Array, end: float, scale: Array | None = None, parts: int = 512
) -> "scipy.interpolate.PPoly":
    """Return the solution from `y0` at time zero until the `end`, as a function of time.

    Its attribute `x` holds the ends of the parts. `scale` is as in `lsoda.follow`.
    """
    least = _LEAST_SIZE * (smallest_population(y0) if scale is None else scale) + FLOOR
    knots = end * np.linspace(0, 1, parts + 1) ** 2  # a run changes fastest at its start
    for turn in range(1, _ROUNDS + 1):
        lengths = np.diff(knots)[:, None]
        times = knots[:-1, None] + lengths * _SHARES
        times[:, -1] = knots[1:]
        samples = follow(derivative, y0, times.ravel(), scale, overstep=False)
        samples = samples.reshape(*times.shape, len(y0))  # (part, share, compartment)
        starts = np.vstack([y0, samples[:-1, -1]])[:, None]
        terms = _FIT @ (samples - starts)

        allowed = _TOLERANCE * (abs(samples).max(axis=1) + least)
        is_rough = (_LAST_COEFFICIENT * abs(terms[:, 0]) > allowed).any(axis=1)
        if not is_rough.any() or turn == _ROUNDS:
            break
        knots = np.union1d(knots, (knots[:-1, None] + lengths * _CUTS)[is_rough])

    terms /= (lengths**_POWERS)[..., None]
    coefficients = np.concatenate([terms, starts], axis=1).swapaxes(0, 1)
    return scipy.interpolate.PPoly(coefficients, knots)
