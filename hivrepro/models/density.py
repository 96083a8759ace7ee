"""Cut a density of risk into classes of equal size."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from scipy.integrate import quad
from scipy.optimize import brentq

from hivrepro import checks
from hivrepro.checks import Array

#: Over many decades one call of `quad` can miss where the mass lies, so integrals are cut here:
#: at each doubling of r, and eight times in each doubling from 0.25 to 4096.
_KNOTS = np.append(0, 2.0 ** np.union1d(np.arange(-8, 61), np.arange(-2, 12, 1 / 8)))
_TOLERANCE = 1e-11
_DIED_AWAY = 1e-12  # the share of its peak below which a density may overflow
_LARGEST_TAIL = 1e-6  # the share of the mean that may lie between the last two knots


def class_means(density: Callable[[float], float], n: int) -> Array:
    """The mean risk in each of `n` classes of equal size.

    `density(r)` is proportional to the number of people with `r` partners a year, for r >= 0.
    It is sampled, so a jump in it can cost a few parts in a thousand, and a band of people narrower
    than 1% of its r can be missed (10%, outside r from 0.25 to 4000). For such a population, give
    `RiskClasses` the means themselves.

    References
    ----------
    Piessens, R., de Doncker-Kapenga, E., Uberhuber, C. W. and Kahaner, D. (1983). QUADPACK: A
    Subroutine Package for Automatic Integration. Springer. The method of SciPy's `quad`.

    Examples
    --------
    >>> class_means(lambda r: r < 10, 2).round(6)
    array([2.5, 7.5])
    """
    n = checks.whole_number("n", n, 1, checks.MAX_COMPARTMENTS // 3)
    if not callable(density):
        raise ValueError(f"density must be a function of the risk r; got {density!r:.60}")

    people = _Density(density)
    below_knots = np.cumsum([0, *(people.integral(a, b) for a, b in pairwise(_KNOTS))])
    people.check_overflows()
    total_risk = people.integral(0, _KNOTS[-1], power=1)
    risk_in_tail = people.integral(_KNOTS[-2], _KNOTS[-1], power=1)
    if not risk_in_tail < _LARGEST_TAIL * total_risk:
        raise ValueError(
            "density must have a positive total and a finite mean, and a tail light enough to "
            "integrate: one that falls at least as fast as r ** -2.4"
        )

    size = below_knots[-1] / n
    inner_edges = [people.risk_with(size * k, below_knots) for k in range(1, n)]
    edges = [0.0, *inner_edges, _KNOTS[-1]]
    return np.array([people.integral(a, b, power=1) / size for a, b in pairwise(edges)])


@dataclass
class _Density:
    """The caller's density, checked wherever it is sampled."""

    function: Callable[[float], float]
    #: Each value seen so far. It is NaN where the function's own arithmetic overflows.
    samples: dict[float, float] = field(default_factory=dict)

    def _integrand(self, r: float, power: int) -> float:
        try:
            value = float(self.function(r))
        except OverflowError:
            self.samples[r] = np.nan
            return 0.0
        except ArithmeticError as error:
            raise ValueError(f"density must be defined at r = {r:g}; got: {error}") from error
        if not 0 <= value < np.inf:
            raise ValueError(f"density must be non-negative and finite; got {value} at r = {r:g}")
        self.samples[r] = value
        return r**power * value

    def integral(self, low: float, high: float, power: int = 0) -> float:
        """The integral of the density times r to a `power`."""
        cuts = [low, *_KNOTS[(_KNOTS > low) & (_KNOTS < high)], high]
        options = {"args": (power,), "epsabs": 0, "epsrel": _TOLERANCE, "full_output": 1}
        with np.errstate(over="ignore"):
            return sum(quad(self._integrand, a, b, **options)[0] for a, b in pairwise(cuts))

    def check_overflows(self) -> None:
        """An overflow, as in 1 / (1 + exp(r)), counts as zero only if the density has died away."""
        values = np.array([self.samples[r] for r in sorted(self.samples)])
        beside_overflow = np.convolve(np.isnan(values), [1, 1, 1], "same") > 0
        peak = np.nan_to_num(values).max()
        if (values[beside_overflow] > _DIED_AWAY * peak).any():
            raise ValueError("density must be finite; it overflows before it has fallen to zero")

    def risk_with(self, people_below: float, below_knots: Array) -> float:
        """The risk that has so many people below it, given how many are below each knot."""
        i = np.searchsorted(below_knots, people_below) - 1
        low, high = _KNOTS[i : i + 2]
        # Rounding can ask for more people than there are between the two knots.
        rest = min(people_below - below_knots[i], self.integral(low, high))
        return brentq(lambda r: self.integral(low, r) - rest, low, high)
