"""SI epidemics in which the most susceptible people are infected first.

X is uninfected, Y infected, and Z dead, a fixed time tau after infection. With P = X + Y + Z::

    dX/dt = -alpha (X S) (Y I),    X S = P Q(X / P),    Y I = P (R(1 - Z / P) - R(X / P))

S is the mean susceptibility of the uninfected and I the mean infectivity of the infected.
"""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from hivrepro import checks, integration
from hivrepro.checks import FRACTIONS, NON_NEGATIVE, POSITIVE, PROBABILITY, Array, Values
from hivrepro.engine import flows, outputs
from hivrepro.engine.model import Model
from hivrepro.engine.overrides import START, changed_equations, changes_to, closed_form
from hivrepro.engine.parameters import numbered, parameter
from hivrepro.engine.reading import Reader
from hivrepro.engine.stacks import at_each_state
from hivrepro.engine.starts import IF_OFF_SCALE, SMALLEST_START, Start
from hivrepro.engine.states import as_state, initial_of
from hivrepro.engine.threshold import linear_parts, spectral_radius
from hivrepro.engine.timeline import Timeline
from hivrepro.models import delay
from hivrepro.models.base import dot
from hivrepro.models.population import Population

_LEAST_SEED = 1e-7  # below this, 1 - seed keeps too few of the seed's digits
_LEAST_SHARE = 1e-9  # of its group, below which a compartment's mean is rounding error
_FASTEST_RATE = 50  # infections a year by one case, above which head counts are refused
_TINY = 1e-300  # stands in for a share of zero, whose logarithm is needed
_MOST_EXPOSURE = 600  # exp(-600) is still a normal float
_NARROW = 1e-6  # a band of exposure, or of x, across which a difference stands for a slope
_SLACK = 1e-9  # by which rounding may break an inequality
#: A run that follows exposure, as one with tau must, follows an override of these alone.
_FOLLOWED_BY_EXPOSURE = ["_exposure_rate", "_totals"]
#: A subclass may change these, and leave alone the order in which people are infected.
_KEEP_THE_ORDER = [*_FOLLOWED_BY_EXPOSURE, "_force", "_shares", "_trajectory"]


@dataclass(frozen=True)
class Power:
    """The closure x -> x ** exponent."""

    exponent: float

    def __call__(self, x: Array) -> Array:
        return x**self.exponent

    def __repr__(self) -> str:
        return f"{self.exponent:.6g}"


def _sampled(name: str, closure: Callable[[Array], Array], x: Array) -> Array:
    try:
        values = closure(x)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"{name} must be a function that accepts an array; got: {error}"
        ) from error
    return checks.vector(f"{name}(x)", values, NON_NEGATIVE, len(x))


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SelectiveSI(Model):
    """The methods that `ClosureSI` and `DistributedSI` share."""

    tau: float | None = None

    _START_ONLY = ("P", "seed", "population")
    _is_ode = False  # so sweeps never stack these, and only one set's outputs meet a stack

    def __post_init__(self) -> None:
        if self.tau is not None:
            object.__setattr__(self, "tau", checks.number("tau", self.tau, POSITIVE))
        unused = changed_equations(self.__class__) & {"_growth", "_divide"}
        if unused:
            raise ValueError(
                f"{type(self).__name__} overrides {min(unused)}, which only one of its solvers "
                "would follow. Override _exposure_rate, or without tau _force or _derivative"
            )
        super().__post_init__()

    @abstractmethod
    def growth_rate(self) -> float:
        """The exponential growth rate per year while few are infected and none has died."""

    @abstractmethod
    def _shares(self, x: Array) -> tuple[Array, Array]:
        """Q and R at each share `x` uninfected."""

    @abstractmethod
    def _exposure_rate(self, infectivity: Array) -> Array:
        """The force of infection at unit susceptibility, from each group's Y I."""

    @abstractmethod
    def _exposures(self, x: Array) -> Array:
        """The exposure that leaves each share `x` uninfected."""

    @abstractmethod
    def _growth(self, P: Array, dead: Array, living: Array) -> Array:
        """The rate at which exposure grows. `hivrepro.models.delay` explains the arguments."""

    @abstractmethod
    def _divide(self, dead: Array, living: Array) -> list[Array]:
        """X, Y, Z, X S and Y I, as shares of each group. Small ones keep their digits this way."""

    @property
    def _group_count(self) -> int:
        return np.size(vars(self)["alpha"])

    @property
    def _has_other_compartments(self) -> bool:
        return len(self.compartments) != 3 * self._group_count

    def _r0_of_equations(self) -> float:
        if self.tau is None:
            return Model.r0(self)
        self._check_tau_is_followed()
        _, F, _ = linear_parts(self, as_state(self, self._infection_free()))
        return spectral_radius(F) * self.tau

    @closed_form(also=START, otherwise=_r0_of_equations)  # the start gives the groups' sizes
    def r0(self) -> float:
        """`growth_rate()` times `tau`. Without deaths it is infinite, unless nothing spreads."""
        growth = self.growth_rate()
        return growth * (self.tau or np.inf) if growth else 0.0

    def _infection_free(self) -> Array | None:
        if self._has_other_compartments:
            return None
        sizes = as_state(self, None).reshape(3, -1).sum(0)
        y = np.concatenate([sizes, 0 * sizes, 0 * sizes])
        is_steady = not flows.right_hand_side(self)(y).any()  # as a subclass's may not be
        return y if is_steady else None

    @closed_form(despite=_KEEP_THE_ORDER)
    def means(self, run: pd.DataFrame) -> pd.DataFrame:
        """The mean susceptibility `S` of the uninfected and infectivity `I` of the infected."""
        reader = Reader(self, run, list(self.compartments))
        sums = reader.outputs(self._columns_for_means, self._further)[:-1]
        X, Y, Z = np.split(reader.columns(reader.needs), 3)
        reader.check_column("people", (X + Y + Z).sum(0))  # the scale on which the sums were found
        if (np.minimum(X, Y) < _LEAST_SHARE * (X + Y + Z)).any():
            raise ValueError(
                "run must have someone uninfected and someone infected at every time; "
                "leave out the years in which either is under a billionth of its group"
            )
        return reader.labelled(sums / np.concatenate([X, Y]), self._names("S", "I"))

    def _names(self, *kinds: str) -> list[str]:
        """Each of these names or, with several groups, each name for each group."""
        shape = [self._group_count] if self._group_count > 1 else []
        return [name for kind in kinds for name in numbered(kind, *shape)]

    def _sums(self, y: Array) -> tuple[Array, Array]:
        """Each group's X S and Y I, at one state or at several."""
        X, Y, Z = y.reshape(3, -1, *y.shape[1:])
        P = X + Y + Z
        Q, R = self._shares(X / P)
        _, R_of_living = self._shares((X + Y) / P)
        return P * Q, P * (R_of_living - R)

    def _force(self, y: Array) -> Array:
        return self._exposure_rate(self._sums(y)[1])

    def _derivative(self, y: Array, force: Array) -> Array:
        infections = force * self._sums(y)[0]
        return np.concatenate([-infections, infections, 0 * infections])

    @property
    def _slope(self) -> integration.Derivative:
        if self.tau is not None:
            raise ValueError(
                "step, derivative and linearised need tau = None; with tau, deaths follow the past"
            )
        return super()._slope

    def _totals(self, y: Array) -> tuple[Array, Array]:
        X, Y, _ = y.reshape(3, -1, *y.shape[1:])
        return Y.sum(0), (X + Y).sum(0)

    @property
    def _columns_for_means(self) -> list[str]:
        return [*self._names("susceptibility", "infectivity"), "people"]

    @property
    def _further_columns(self) -> list[str]:
        return [] if changes_to(self, despite=_KEEP_THE_ORDER) else self._columns_for_means

    def _further(self, y: Array) -> Array:
        return np.array([*np.concatenate(self._sums(y)), y.sum(0)])

    def _incidence(self, y: Array) -> Array:
        return self._infections(np.concatenate(self._sums(y)))

    def _infections(self, sums: Array) -> Array:
        """New infections a year, given each group's X S and then each group's Y I."""
        susceptibility, infectivity = np.split(sums, 2)
        return (self._exposure_rate(infectivity) * susceptibility).sum(0)

    def _check_state(self, y: Array) -> None:
        checks.occupied(y.reshape(3, -1).sum(0), "group")

    def _check_start(self, y: Array, start: Start) -> None:
        if self._has_other_compartments:
            return
        _, Y, Z = y.reshape(3, -1)
        has_a_past = Y.any() and (Z.any() or start.is_mid_run)
        if self.tau is not None and has_a_past and not start.new_cases:
            raise ValueError(
                "initial seems to come from the middle of a run, and does not say when its cases "
                "were infected. To change a rate part-way, use changes=. If they are all new, and "
                "will live for tau more years, give initial=hr.Start(state, new_cases=True)"
            )
        if not start.off_scale:
            self._check_sizes(y.reshape(3, -1).sum(0))

    def _check_sizes(self, sizes: Array) -> None:
        rates = vars(self)["alpha"] * sizes
        fastest = rates.argmax()
        if sizes[fastest] > 1 + _SLACK and rates[fastest] > _FASTEST_RATE:
            raise ValueError(
                f"a group of the start holds {sizes[fastest]:.6g} people, so its rate of "
                f"transmission, alpha times that, is {rates[fastest]:.3g} a year. For head counts, "
                f"divide alpha by the group's size. {IF_OFF_SCALE}"
            )
        usual = initial_of(self).sum()
        if sizes.sum() <= SMALLEST_START * usual:
            raise ValueError(
                f"the start holds {sizes.sum():.6g} people, where the default start holds "
                f"{usual:.6g}. The rate of transmission is alpha times a group's size, and so is "
                f"that much lower. Put the two on one scale. {IF_OFF_SCALE}"
            )

    def _check_tau_is_followed(self) -> None:
        if self.tau is not None and (changed := changes_to(self, despite=_FOLLOWED_BY_EXPOSURE)):
            raise ValueError(
                f"with tau, a run follows exposure, and would pass over {type(self).__name__}'s "
                f"{changed}. Override _exposure_rate instead, or give tau=None"
            )

    @staticmethod
    def _course(models: list[Any], y0: Array, timeline: Timeline, step: float | None) -> Array:
        has_own_solver = "_trajectory" in changed_equations(models[0].__class__)
        for model in [] if has_own_solver else models:
            model._check_tau_is_followed()
        if step is not None or changes_to(models[0], despite=_FOLLOWED_BY_EXPOSURE):
            return Model._course(models, y0, timeline, step)
        return _follow_exposure(models, y0, timeline)


def _follow_exposure(models: list[SelectiveSI], y0: Array, timeline: Timeline) -> Array:
    """A run's columns, from the exposure that has gone to the dead and to the living."""
    X, Y, Z = y0.reshape(3, -1)
    P = X + Y + Z
    if 0 < (Y / P).max() < _LEAST_SEED:
        raise ValueError(f"seed, the share infected at first, must be 0 or over {_LEAST_SEED:g}")
    periods = [
        (beginning, partial(model._growth, P), model.tau)
        for beginning, model in zip(timeline.beginnings, models, strict=True)
    ]
    dead, ever = models[0]._exposures(np.array([X + Y, X]) / P)
    dead, living = delay.exposures(periods, dead, ever - dead, timeline.elapsed)

    parts = []
    for model, rows in zip(models, timeline.split(np.arange(len(dead))), strict=True):
        if len(rows):
            found = np.hstack([P * share for share in model._divide(dead[rows], living[rows])])
            found[timeline.elapsed[rows] == 0, : len(y0)] = y0
            y, sums = np.split(integration.populations(found, timeline.elapsed[rows]).T, [len(y0)])
            at_each_state(model, type(model)._check_state, y)
            totals = at_each_state(model, outputs.totals, y)
            incidence = at_each_state(model, type(model)._infections, sums)
            parts.append(np.vstack([y, totals, incidence, sums, y.sum(0)]))
    return np.hstack(parts).T


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ClosureSI(SelectiveSI, vectorised=True):
    """An SI epidemic whose heterogeneity is summed up in two functions of the share uninfected.

    ``dX_j/dt = -alpha_j X_j S_j sum_k theta_jk Y_k I_k``, for one group or several.

    Parameters
    ----------
    alpha
        Transmission rate per year, per unit of `P`: one number, or one per group.
    Q, R
        The shares of all susceptibility and of all infectivity that remain among the uninfected,
        as functions of the share x uninfected. A number stands for x to that power. They must
        obey Q <= R <= x.
    tau
        Years from infection to death, or None for no deaths. Those infected at year zero are
        taken to be newly infected. If `changes` shortens tau, those already past it die at once;
        if it lengthens tau, deaths pause.
    theta
        The weight that group j (row) gives to group k's infected. Each row sums to one, and
        several groups need it. As in the paper's (48) it multiplies `Y_k`, a head count, so the
        share of j's activity that is with k is ``theta_jk P_k / sum_l theta_jl P_l``. That is
        `theta` itself only if the groups are of one size. For shares of activity whatever the
        sizes, leave `P` at one, and multiply each group's results by its size.
    P
        The size of each group at the default start. The rate of transmission is `alpha` times
        the size, so for head counts divide `alpha` by it.
    seed
        The fraction of each group that is infected at year zero.

    References
    ----------
    Cardell, N. S. and Kanouse, D. E. (1989). Modeling heterogeneity in susceptibility and
    infectivity for HIV infection. Lecture Notes in Biomathematics 83, 138-156. Springer.

    Examples
    --------
    >>> round(ClosureSI(alpha=0.5, Q=4, R=2, tau=3).r0(), 3)
    3.0
    """

    alpha: Values = parameter(NON_NEGATIVE, "group")
    Q: Any = 1
    R: Any = 1
    theta: Values = parameter(FRACTIONS, "group", "group", default=((1.0,),))
    P: Values = parameter(POSITIVE, "group", default=1.0, spread=True)
    seed: Values = parameter(PROBABILITY, "group", default=0.01, spread=True)

    def __post_init__(self) -> None:
        if checks.numbers("alpha", self.alpha, NON_NEGATIVE).ndim == 0:
            object.__setattr__(self, "alpha", [self.alpha])
        for name in ("Q", "R"):
            if not callable(closure := getattr(self, name)):
                object.__setattr__(self, name, Power(checks.number(name, closure, POSITIVE)))
        super().__post_init__()

    def _check(self) -> None:
        x = np.linspace(0, 1, 1001)[1:]
        Q = _sampled("Q", self.Q, x)
        R = _sampled("R", self.R, x)
        broken = (Q - R > _SLACK) | (R - x > _SLACK)
        if broken.any():
            i = np.maximum(Q - R, R - x).argmax()
            raise ValueError(
                f"Q and R must obey Q <= R <= x; "
                f"at x = {x[i]:.3g}, Q = {Q[i]:.3g} and R = {R[i]:.3g}"
            )
        if abs(Q[-1] - 1) > _SLACK or np.diff([Q, R]).min() < -_SLACK:
            raise ValueError("Q and R must rise with x, and reach 1 at x = 1")

    @property
    def compartments(self) -> list[str]:
        """`X`, `Y` and `Z`; with several groups, each `X_j`, then each `Y_j`, then each `Z_j`."""
        return self._names("X", "Y", "Z")

    @closed_form(also=START)
    def growth_rate(self) -> float:
        # R'(1), by a backward difference of second order, since R ends at 1.
        slope = np.array([3, -4, 1]) @ self.R(1 - _NARROW * np.arange(3.0)) / (2 * _NARROW)
        return spectral_radius((self.alpha * self.P)[:, None] * self.theta * slope)

    def _initial(self) -> Array:
        return np.concatenate([self.P * (1 - self.seed), self.P * self.seed, 0 * self.P])

    def _shares(self, x: Array) -> tuple[Array, Array]:
        shares = np.clip(x.ravel(), _TINY, 1)
        return self.Q(shares).reshape(x.shape), self.R(shares).reshape(x.shape)

    def _exposure_rate(self, infectivity: Array) -> Array:
        return self.alpha * dot(self.theta, infectivity)

    def _exposures(self, x: Array) -> Array:
        # Following -ln x keeps both a tiny seed and a tiny remnant accurate.
        return -np.log(np.maximum(x, _TINY))

    def _bands(self, dead: Array, living: Array) -> tuple[Array, Array]:
        """The share x uninfected, and the share of all infectivity that the living cases hold."""
        # Across a very narrow band, R's difference is rounding error, so use R's slope there.
        band = np.maximum(living, _NARROW)
        exposures = np.array([dead, dead + band, dead + living])
        then, now, x = np.exp(-np.minimum(np.maximum(exposures, 0), _MOST_EXPOSURE))
        return x, (self.R(then) - self.R(now)) * living / band

    def _growth(self, P: Array, dead: Array, living: Array) -> Array:
        x, infectivity = self._bands(dead, living)
        return self.Q(x) / x * self._exposure_rate(P * infectivity)

    def _divide(self, dead: Array, living: Array) -> list[Array]:
        X = np.exp(-dead - living)
        Y = np.exp(-dead) * -np.expm1(-living)
        Z = -np.expm1(-dead)
        x, infectivity = self._bands(dead.ravel(), living.ravel())  # Q and R need take only a list
        return [X, Y, Z, self.Q(x).reshape(X.shape), infectivity.reshape(X.shape)]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class DistributedSI(SelectiveSI, vectorised=True):
    """The full model that `ClosureSI` sums up: every kind of person is followed.

    After a cumulative exposure a(t), the share ``exp(-a s)`` of those with susceptibility s is
    uninfected, and da/dt is `alpha` times the total infectivity of the living infected.

    Parameters
    ----------
    alpha, tau, seed
        As in `ClosureSI`, for one group of size one.
    population
        The `Population` of susceptibilities and infectivities.

    References
    ----------
    Cardell, N. S. and Kanouse, D. E. (1989). Modeling heterogeneity in susceptibility and
    infectivity for HIV infection. Lecture Notes in Biomathematics 83, 138-156. Springer.
    """

    alpha: Values = parameter(NON_NEGATIVE)
    population: Population
    seed: Values = parameter(PROBABILITY, default=0.01)

    def _check(self) -> None:
        if not isinstance(self.population, Population):
            raise ValueError(f"population must be a Population; got {self.population!r:.60}")

    @property
    def compartments(self) -> list[str]:
        """`X`, `Y` and `Z`."""
        return ["X", "Y", "Z"]

    @closed_form(also=START)
    def growth_rate(self) -> float:
        people = self.population
        return float(self.alpha * people.weight @ (people.s * people.h))

    def _initial(self) -> Array:
        return np.array([1 - self.seed, self.seed, 0 * self.seed])

    def _exposures(self, x: Array) -> Array:
        return np.asarray(np.vectorize(self.population.exposure)(x))

    def _shares(self, x: Array) -> tuple[Array, Array]:
        # Late in a run, rounding can leave only those who cannot be infected, or no one.
        just_above_least = self.population._never_infected * (1 + 1e-15) + _TINY
        x = np.maximum(x, just_above_least)
        _, Q, R = self.population.remaining(self._exposures(x))
        return Q, R

    def _exposure_rate(self, infectivity: Array) -> Array:
        return self.alpha * infectivity

    def _growth(self, P: Array, dead: Array, living: Array) -> Array:
        return self._exposure_rate(P * self.population._infected(dead, living)[2])

    def _divide(self, dead: Array, living: Array) -> list[Array]:
        X, susceptibility, _ = self.population.remaining(np.maximum(dead + living, 0))
        Y, _, infectivity = self.population._infected(dead, living)[..., None]
        Z, _, _ = self.population._infected(0 * dead, dead)[..., None]
        return [X, Y, Z, susceptibility, infectivity]
