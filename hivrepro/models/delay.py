"""Follow an epidemic in which people die a fixed time after infection.

The one unknown is the exposure u(t): the force of infection, summed over time. Those infected
while the exposure was below `dead` have died; those infected over the next `living` of it have
not. `living` is added up from recent gains, and never found as a difference of two large
exposures, so that it keeps its digits as an epidemic dies out.

It is the method of steps (see `hivrepro.integration.method_of_steps`), for a delay that may change.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from hivrepro.checks import Array
from hivrepro.integration import FLOOR, MAX_DELAYS, accurate, piecewise, solve

#: du/dt, as a function of `dead` and `living`.
Rate = Callable[[Array, Array], Array]

_INSTANT = 1e-11  # years: what rounding can do to a sum of delays
_SHORTEST_DELAY = 1e3 * _INSTANT
#: Years by which the last piece outlasts the times, since a piece is never read at its very end.
_OVERRUN = 1e-3
#: The solver's scale for absolute errors, as a multiple of the least exposure still carried.
_SCALE_PER_EXPOSURE = 1e2


@dataclass(frozen=True)
class _Piece:
    """A stretch of the past: the exposure `before` it, its `gain` by each time, and in `total`."""

    end: float
    before: Array
    gain: Callable[[float], Array]
    total: Array


@dataclass
class _Past:
    """The exposure so far, in smooth pieces, kept only as far back as someone lives."""

    pieces: list[_Piece]
    now: float = 0.0
    front: float = -np.inf  # everyone infected before this time has died

    def forget(self, tau: float) -> None:
        """Let everyone die who has been infected for `tau` or longer."""
        self.front = max(self.front, self.now - tau)
        self.pieces = [piece for piece in self.pieces if piece.end > self.front + _INSTANT]

    def next_kink(self, tau: float) -> float:
        """When deaths resume, if a longer `tau` has paused them; or else reach the next piece."""
        paused = self.front > max(self.now - tau + _INSTANT, -_INSTANT)
        return tau + (self.front if paused else self.pieces[0].end)

    def extend(self, rate: Rate, tau: float, end: float, times: Array) -> list[tuple[Array, Array]]:
        """Add a piece, with no kink before its `end`, and return `dead` and `living` at `times`."""
        oldest = self.pieces[0]  # in which everyone was infected who can die before the end
        carried = np.sum([piece.total for piece in self.pieces], axis=0)

        def dead_and_living(t: float, gain: Array) -> tuple[Array, Array]:
            """The two parts of the exposure at time t, if the new piece has gained `gain`."""
            died = oldest.gain(max(self.front, t - tau))
            dead = oldest.before + died
            living = np.maximum(carried - died + gain, 0)
            return dead, living

        def slope(t: float, gain: Array) -> Array:
            return rate(*dead_and_living(t, gain))

        least_carried = carried.min(initial=1, where=carried > 0)
        scale = _SCALE_PER_EXPOSURE * max(least_carried, FLOOR)
        run = solve(slope, np.zeros_like(carried), (self.now, end), scale=scale)
        piece = _Piece(end, before=oldest.before + carried, gain=run.sol, total=run.y[:, -1])
        self.pieces.append(piece)
        self.now = end
        if not len(times):
            return []
        return [dead_and_living(t, gain) for t, gain in zip(times, run.sol(times).T, strict=True)]


def exposures(
    periods: Sequence[tuple[float, Rate, float | None]], dead: Array, living: Array, times: Array
) -> tuple[Array, Array]:
    """`dead` and `living` at `times`, from their values at zero, when the living are all new cases.

    Each period has a first year, a rate and a delay tau, or None for no deaths. At any time,
    whoever has been infected for the current tau or longer is dead.
    """
    beginnings, rates, delays = zip(*periods, strict=True)
    if not any(delays):  # no past is needed, so the quicker solver will do
        solvers = [partial(accurate, partial(rate, dead)) for rate in rates]
        living = piecewise(solvers, beginnings, living, times)
        return np.broadcast_to(dead, living.shape), living

    first_cases = _Piece(end=0.0, before=dead, gain=lambda _: np.zeros(len(dead)), total=living)
    past = _Past([first_cases])
    rows: list[tuple[Array, Array]] = []
    ends = np.minimum([*beginnings[1:], np.inf], times[-1] + _OVERRUN)
    for rate, delay, period_end in zip(rates, delays, ends, strict=True):
        tau = delay or np.inf
        years = min(period_end, times[-1]) - past.now
        if years / tau > MAX_DELAYS or tau < _SHORTEST_DELAY:
            raise ValueError(f"times may span at most {MAX_DELAYS:,} delays of tau = {tau:g} years")
        while past.now < period_end - _INSTANT and len(rows) < len(times):
            past.forget(tau)  # a shorter tau takes effect at once
            end = min(past.next_kink(tau), period_end)
            wanted = times[len(rows) : np.searchsorted(times, end - _INSTANT)]
            rows += past.extend(rate, tau, end, wanted)
            past.forget(tau)
    dead, living = np.array(rows).swapaxes(0, 1)
    return dead, living
