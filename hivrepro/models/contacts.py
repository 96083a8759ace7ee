"""Contacts per partner, and when taking more partners lowers the reproduction number.

With one infected group, R0(r) = r tau (1 - (1 - zeta)^c(r)), where c(r) = scale r^-eta + 1.

References
----------
Hyman, J. M., Li, J. and Stanley, E. A. (2001). The initialization and sensitivity of multigroup
models for the transmission of HIV. Journal of Theoretical Biology 208, 227-249.
"""

import numpy as np
from scipy.optimize import brentq

from hivrepro import checks
from hivrepro.checks import NON_NEGATIVE, OPEN_UNIT, POSITIVE, PROBABILITY, Range, Values, number

TWICE_A_WEEK = 104.0
_EXPONENT = Range("from 0 to 10", high=10)
_STEEP = Range("above 1 (R0 never falls with r otherwise) and at most 10", 1, 10, open_low=True)


def _pair(allowed: tuple[Range, Range], **given: Values) -> list[checks.Array]:
    """Check two arguments that are combined entry by entry."""
    checks.paired(**given)
    arrays = [checks.numbers(*item, own) for item, own in zip(given.items(), allowed, strict=True)]
    try:
        np.broadcast(*arrays)
    except ValueError:
        shapes = " and ".join(f"{name} {np.shape(values)}" for name, values in given.items())
        raise ValueError(f"the shapes of {shapes} must match, or one be a single number") from None
    return arrays


def contacts_per_partner(r: Values, eta: Values = 1.0, scale: float = TWICE_A_WEEK) -> Values:
    """The number of contacts with each partner, c(r) = scale r^-eta + 1, at r partners a year."""
    r, eta = _pair((POSITIVE, _EXPONENT), r=r, eta=eta)
    if (eta * np.log10(r) < -100).any():
        raise ValueError(f"r = {r.min():g} is too small: r^-eta must stay below 1e100")
    return number("scale", scale, POSITIVE) * r**-eta + 1


def per_partner(zeta: Values, contacts: Values) -> Values:
    """The probability of transmission per partner, 1 - (1 - zeta)^contacts."""
    zeta, contacts = _pair((PROBABILITY, NON_NEGATIVE), zeta=zeta, contacts=contacts)
    return 1 - (1 - zeta) ** contacts


def critical_zeta(eta: Values) -> Values:
    """The per-contact probability below which R0(r) has a dip: 1 - exp(1 - 1/eta) / eta."""
    eta = checks.numbers("eta", eta, _STEEP)
    return 1 - np.exp(1 - 1 / eta) / eta


def inflection(zeta: Values, eta: Values, scale: float = TWICE_A_WEEK) -> Values:
    """The partner rate at which R0(r) has its least slope."""
    zeta, eta = _pair((OPEN_UNIT, _STEEP), zeta=zeta, eta=eta)
    return (number("scale", scale, POSITIVE) * -np.log1p(-zeta) * eta / (eta - 1)) ** (1 / eta)


def turning_points(zeta: float, eta: float, scale: float = TWICE_A_WEEK) -> tuple[float, ...]:
    """The partner rates at R0's local maximum and minimum, or `()` if R0 only rises.

    Examples
    --------
    >>> [round(r, 2) for r in turning_points(zeta=0.001, eta=1.4)]
    [0.27, 14.28]
    """
    zeta = number("zeta", zeta, OPEN_UNIT)
    eta = number("eta", eta, _EXPONENT)
    scale = number("scale", scale, POSITIVE)
    if eta <= 1:
        return ()
    omega = -np.log1p(-zeta)

    def slope_sign(x: float) -> float:
        """The sign of dR0/dr, in terms of x = omega (c - 1)."""
        return omega + x - np.log1p(eta * x)

    least = 1 - 1 / eta
    if slope_sign(least) >= 0:
        return ()
    at_maximum = brentq(slope_sign, least, 10 * eta)
    at_minimum = brentq(slope_sign, 0, least, xtol=1e-300)
    return tuple(float((scale * omega / x) ** (1 / eta)) for x in (at_maximum, at_minimum))
