"""Solve equations with one fixed delay by the method of steps.

Over a stretch as long as the delay, the delayed state is already known from the stretch before.
What is left is an ordinary differential equation.

References
----------
Becker, L. C. Constant delay differential equations and the method of steps. Maple Application
Center.
"""

from collections.abc import Callable

import numpy as np

from hivrepro.checks import Array
from hivrepro.integration.lsoda import solve

#: The most delays that one period of a run may span.
MAX_DELAYS = 1_000


def delayed(
    derivative: Callable[[Array, Array], Array],
    y0: Array,
    before: Array,
    delay: float | None,
    times: Array,
) -> Array:
    """Solve dy/dt = f(y(t), y(t - delay)), one delay at a time, where y was `before` until zero.

    Returns y at `times` and at `times - delay`. With no delay, the past is always `before`.
    The models use `hivrepro.models.delay`, which also lets the delay change.
    """
    delay = min(delay or np.inf, times[-1] + 1)
    if times[-1] / delay > MAX_DELAYS:
        raise ValueError(f"times may span at most {MAX_DELAYS:,} delays of tau = {delay:g} years")
    pieces: list[Callable[[float], Array]] = [lambda _: before]
    y = y0
    for _ in range(int(times[-1] // delay) + 1):
        # Each piece counts time from its own start, so one delay ago is the same t a piece back.
        piece = solve(lambda t, y: derivative(y, pieces[-1](t)), y, (0.0, delay))
        pieces.append(piece.sol)
        y = piece.y[:, -1]
    places = [(int(t // delay), t % delay) for t in times]
    present = [pieces[i + 1](t) for i, t in places]
    past = [pieces[i](t) for i, t in places]
    return np.array([present, past])
