"""Differential infectivity (DI) and staged progression (SP), which are one linear structure.

New infections are shared among the infected groups by an entry vector e, move by a transfer
matrix V, and transmit by an infectivity vector beta::

    dS/dt = mu (S0 - S) - lambda S,    dI/dt = e lambda S - V I,    lambda = r beta.I / N
"""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from hivrepro import checks
from hivrepro.checks import FRACTIONS, NON_NEGATIVE, OPEN_UNIT, POSITIVE, PROBABILITY, Array, Values
from hivrepro.engine.model import Model
from hivrepro.engine.overrides import changes_to, closed_form, require_unchanged
from hivrepro.engine.parameters import PEOPLE, PER_YEAR, numbered, parameter
from hivrepro.engine.reading import Reader
from hivrepro.engine.states import follows_initial
from hivrepro.integration import FLOOR, SolveError, dense
from hivrepro.models.base import dot

_INFECTED_AT_FIRST = 0.01
_NPP_GROWTH = 100  # how many times smaller the seed of NPP is than the epidemic that it grows to
_NPP_SPARE = 1.2
_NIP_PASSES = 64
_NIP_TOLERANCE = 1e-13
#: A subclass may change these, and leave alone the course of an infection, or who causes them.
_KEEP_THE_COURSE = ["_force", "_infectiousness"]
_KEEP_THE_CAUSES = ["_derivative", "_flows", "_entry", "_exit", "_totals", "_trajectory"]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class LinearModel(Model):
    """The methods that `DifferentialInfectivity` and `StagedProgression` share."""

    beta: Values = parameter(PROBABILITY, "group")
    r: Values = parameter(NON_NEGATIVE, unit=PER_YEAR)
    mu: Values = parameter(NON_NEGATIVE, unit=PER_YEAR)
    delta: Values = parameter(NON_NEGATIVE, unit=PER_YEAR, default=0.0)
    S0: Values = parameter(POSITIVE, unit=PEOPLE, default=1.0)
    _PROGRESSION = ""  # the parameter that holds each group's rate of progression

    @property
    @abstractmethod
    def _entry(self) -> Array:
        """The share of new infections that enters each group."""

    @abstractmethod
    def _flows(self, I: Array, infections: Values, dI: Array) -> Array:
        """Fill `dI` with e infections - V I, and return the flow into A.

        This is most of a sweep's work, which is why it writes in place.
        """

    @property
    def compartments(self) -> list[str]:
        """`S`, then `I_1` to `I_n`, then `A`."""
        return ["S", *numbered("I", len(self.beta)), "A"]

    @property
    def _groups(self) -> list[str]:
        return list(self.compartments[1 : 1 + len(self.beta)])

    def _per_group(self, name: str, values: Values, allowed: checks.Range) -> Array:
        if isinstance(values, pd.Series):
            checks.same_order(name, values.index, "the compartments", self._groups)
        return self._along("group", name, values, allowed, len(self.beta))

    @cached_property
    def _infectiousness(self) -> Array:
        return self.r * self.beta

    @cached_property
    def _exit(self) -> Array:
        return self.mu + getattr(self, self._PROGRESSION)

    @cached_property
    def _ones(self) -> Array:
        return np.ones(1 + len(self.beta))

    def _check(self) -> None:
        POSITIVE.check(f"mu + {self._PROGRESSION}", self._exit)

    def _force(self, y: Array) -> Array:
        mixing = self._ones.dot(y[:-1])  # a sum, but quicker
        # With no recruits the population can die out. FLOOR then keeps this from being 0 / 0.
        return dot(self._infectiousness, y[1:-1]) / (mixing + FLOOR)

    def _derivative(self, y: Array, force: Array) -> Array:
        S = y[0]
        I = y[1:-1]
        A = y[-1]
        infections = force * S
        dy = np.empty_like(y)
        dy[0] = self.mu * (self.S0 - S) - infections
        dy[-1] = self._flows(I, infections, dy[1:-1]) - self.delta * A
        return dy

    def _totals(self, y: Array) -> tuple[Array, Array]:
        return y[1:-1].sum(0), y[:-1].sum(0)

    def _incidence(self, y: Array) -> Array:
        return self._force(y) * y[0]

    @property
    def _further_columns(self) -> list[str]:
        if changes_to(self, despite=_KEEP_THE_CAUSES):
            return []
        return numbered("infectivity", len(self.beta))

    def _further(self, y: Array) -> Array:
        return self.beta * y[1:-1]

    def _scale(self, y: Array) -> tuple[str, Array]:
        return "S0", np.where(self.mu > 0, self.S0, np.nan)

    def _initial(self) -> Array:
        return self._seeded(self._entry, _INFECTED_AT_FIRST)

    def _seeded(self, fractions: Array, infected: float) -> Array:
        y = np.zeros_like(self.S0, shape=(len(fractions) + 2, *np.shape(self.S0)))
        y[0] = (1 - infected) * self.S0
        y[1:-1] = infected * fractions * self.S0
        return y

    # Threshold and equilibrium

    @cached_property
    def _V(self) -> Array:
        """The transfer matrix. Each column is minus the flows from one person in that group."""
        units = np.eye(len(self.beta))
        columns = np.empty_like(units)
        for unit, column in zip(units, columns, strict=True):
            self._flows(unit, 0, column)
        return -columns.T

    @cached_property
    def _years(self) -> Array:
        """The years that a new infection can expect to spend in each group."""
        return np.linalg.solve(self._V, self._entry)

    @closed_form(despite=_KEEP_THE_COURSE)
    def mean_duration(self) -> float:
        """The mean number of years from infection until a person stops mixing."""
        return float(self._years.sum())

    @closed_form(despite=_KEEP_THE_COURSE)
    def mean(self, values: Values) -> float:
        """Average one value per group over the course of an infection.

        `mean(beta)` is the mean probability of transmission per partner.
        """
        values = self._per_group("values", values, checks.FINITE)
        return float(values @ self._years) / self.mean_duration()

    @closed_form(otherwise=Model.r0)
    def r0(self) -> float:
        """The basic reproduction number: `r` times the mean duration times the mean of `beta`."""
        return float(self._infectiousness @ self._years)

    @closed_form()
    def equilibrium(self) -> pd.Series:
        """The endemic equilibrium of `S` and each `I_i`. It needs R0 > 1 and mu > 0."""
        self._require_growth("the endemic equilibrium")
        if self.mu == 0:
            raise ValueError("the endemic equilibrium needs mu > 0; without recruits S runs out")
        force = (self.r0() - 1) / self.mean_duration()
        S = self.mu * self.S0 / (self.mu + force)
        return pd.Series([S, *(self._years * S * force)], index=self.compartments[:-1])

    @closed_form(despite=_KEEP_THE_CAUSES)
    def relative_impact(self, run: pd.DataFrame | pd.Series) -> pd.DataFrame | pd.Series:
        """The share of new infections that each group causes, over a run or at one state."""
        reader = Reader(self, run, self._groups)
        names = numbered("infectivity", len(self.beta))
        caused = reader.outputs(names, lambda I: self.beta[:, None] * I)
        if (caused.sum(0) == 0).any():
            raise ValueError("run must have someone infectious at every time")
        return reader.labelled(caused / caused.sum(0), self._groups)

    @closed_form(despite=_KEEP_THE_COURSE)
    def calibrate(self, relative: Values, zeta_mean: float) -> float:
        """The factor z that gives the per-contact probabilities `z * relative` a chosen mean."""
        relative = self._per_group("relative", relative, NON_NEGATIVE)
        target = checks.number("zeta_mean", zeta_mean, PROBABILITY)
        mean = self.mean(relative)
        if mean == 0 or target * relative.max() > mean:
            raise ValueError(
                f"zeta_mean = {target:g} is out of reach: no z keeps z * relative within [0, 1]"
            )
        return target / mean

    # Initialisation

    @follows_initial
    def initial_state(self, method: Values = None, infected: float = 0.01) -> pd.Series:
        """A population of size `S0`, with the fraction `infected` spread over the groups.

        `method` is anything that `initial_fractions` accepts.
        """
        fractions = self.initial_fractions(method, infected).to_numpy()
        y = self._seeded(fractions, infected)
        if len(y) != len(self.compartments):
            raise ValueError(
                f"{type(self).__name__} has other compartments than the built-in model, whose "
                "start this is. Give a state by name, or define _initial"
            )
        return pd.Series(y, index=self.compartments)

    def initial_fractions(self, method: Values = None, infected: float = 0.01) -> pd.Series:
        """How the people infected at year zero divide among the groups.

        Parameters
        ----------
        method
            `None`: as new infections do. `"I_2"`: all in that group. `"EFIP"`: as at the endemic
            equilibrium. `"NPP"`: as in an epidemic grown from a seed 100 times smaller. `"NIP"`:
            so that every group grows at the same rate. Or give the fractions themselves. EFIP,
            NPP and NIP need R0 > 1.
        infected
            The fraction of the population that is infected at year zero.
        """
        infected = checks.number("infected", infected, OPEN_UNIT)
        if method is None:
            fractions = self._entry
        elif not isinstance(method, str):
            fractions = self._per_group("method (as fractions)", method, FRACTIONS)
        elif method in self._groups:
            fractions = np.eye(len(self.beta))[self._groups.index(method)]
        else:
            checks.known("method", [method], ["EFIP", "NPP", "NIP", *self._groups])
            self._require_growth(method)
            fractions = self._years / self.mean_duration()
            if method == "NPP":
                return self.preinitialise("EFIP", infected)
            if method == "NIP":
                fractions = self._balanced(fractions, infected)
        return pd.Series(fractions, index=self._groups, copy=True)

    def preinitialise(self, method: Values, infected: float = 0.01) -> pd.Series:
        """NPP from any start: seed `infected / 100` by `method`, and let it grow to `infected`."""
        self._require_growth("NPP")
        seed = checks.number("infected", infected, OPEN_UNIT) / _NPP_GROWTH
        y = self._seeded(self.initial_fractions(method, seed).to_numpy(), seed)

        def excess(y: Array) -> Array:
            cases, mixing = self._totals(y.T)
            return cases / (mixing + FLOOR) - infected

        # Most epidemics take little longer than they would at their first rate of growth.
        growth = np.linalg.eigvals(np.outer(self._entry, self._infectiousness) - self._V).real.max()
        slope = self._slope
        for years in _NPP_SPARE * np.log(_NPP_GROWTH) / growth, checks.MAX_YEARS:
            path = dense(lambda _, y: slope(y), y, min(years, checks.MAX_YEARS))
            if (is_past := excess(path(path.x)) >= 0).any():
                break
        else:
            raise ValueError(f"NPP needs an epidemic that reaches infected = {infected:g}")
        step = is_past.argmax()
        I = path(brentq(lambda t: excess(path(t)), *path.x[step - 1 : step + 1]))[1:-1]
        return pd.Series(I / I.sum(), index=self._groups)

    def _balanced(self, fractions: Array, infected: float) -> Array:
        """Iterate f <- theta f + (1 - theta) I_i'(0) / I'(0) until the groups grow alike."""
        if self.r0() * (1 - infected) <= 1:
            raise ValueError(
                f"NIP needs infection to grow at year zero, R0 (1 - infected) > 1; "
                f"got R0 = {self.r0():.4g} and infected = {infected:g}"
            )
        growth = (1 - infected) * np.outer(self._entry, self._infectiousness) - self._V
        # The iteration converges once theta is near enough to one. Taking
        # 1 - theta = g / (g + c), for the total growth rate g and any c above the fastest exit
        # rate, turns it into f <- (growth + c) f / (g + c), which keeps every fraction positive.
        # Squaring that matrix doubles the number of iterations taken at each pass.
        iterate = growth + 2 * self._V.diagonal().max() * np.eye(len(fractions))
        for _ in range(_NIP_PASSES):
            fractions = iterate @ fractions
            fractions /= fractions.sum()
            slopes = growth @ fractions
            imbalance = np.abs(slopes - slopes.sum() * fractions).max()
            if imbalance < _NIP_TOLERANCE * np.abs(growth).max():
                return fractions
            iterate = iterate @ iterate
            iterate /= iterate.max()
        raise SolveError("the NIP iteration did not converge")

    def _require_growth(self, what: str) -> None:
        require_unchanged(self, what)
        if self.r0() <= 1:
            raise ValueError(f"{what} needs R0 > 1; this model has R0 = {self.r0():.4g}")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class DifferentialInfectivity(LinearModel, vectorised=True):
    """Infected people fall into groups of different infectivity, and stay there.

    ``dI_i/dt = p_i lambda S - (mu + nu_i) I_i``, with ``lambda = r sum(beta_i I_i) / N``.

    Parameters
    ----------
    beta
        Probability of transmission per partner, for each group.
    p
        Share of new infections that enters each group.
    nu
        Rate at which each group progresses to `A`, where people no longer transmit.
    r
        New partners per person per year.
    mu
        Rate of leaving the population for reasons other than HIV.
    delta
        Rate of leaving `A`. At the default of zero, `A` counts everyone who has entered it.
    S0
        Size of the population without infection.

    References
    ----------
    Hyman, J. M., Li, J. and Stanley, E. A. (2001). The initialization and sensitivity of multigroup
    models for the transmission of HIV. Journal of Theoretical Biology 208, 227-249.

    Examples
    --------
    >>> model = DifferentialInfectivity(beta=[0.2, 0.02], p=[0.1, 0.9], nu=[0.2, 0.1], r=5, mu=0.05)
    >>> round(model.r0(), 3)
    1.0
    """

    p: Values = parameter(FRACTIONS, "group")
    nu: Values = parameter(NON_NEGATIVE, "group", unit=PER_YEAR)
    _PROGRESSION = "nu"

    @property
    def _entry(self) -> Array:
        return self.p

    def _flows(self, I: Array, infections: Values, dI: Array) -> Array:
        np.subtract(self.p * infections, self._exit * I, out=dI)
        return dot(self.nu, I)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class StagedProgression(LinearModel, vectorised=True):
    """Every infected person passes through the same stages, each with its own infectivity.

    ``dI_1/dt = lambda S - (mu + gamma_1) I_1`` and
    ``dI_i/dt = gamma_(i-1) I_(i-1) - (mu + gamma_i) I_i``.

    Parameters
    ----------
    beta
        Probability of transmission per partner, for each stage.
    gamma
        Rate of leaving each stage for the next. The last stage leads to `A`.
    r, mu, delta, S0
        As in `DifferentialInfectivity`.

    References
    ----------
    Hyman, J. M., Li, J. and Stanley, E. A. (2001). The initialization and sensitivity of multigroup
    models for the transmission of HIV. Journal of Theoretical Biology 208, 227-249.

    Examples
    --------
    >>> round(StagedProgression(beta=[0.5, 0.05], gamma=[4, 0.1], r=5, mu=0).r0(), 3)
    3.125
    """

    gamma: Values = parameter(NON_NEGATIVE, "group", unit=PER_YEAR)
    _PROGRESSION = "gamma"

    @cached_property
    def _entry(self) -> Array:
        entry = np.zeros(self.gamma.shape)
        entry[0] = 1
        return entry

    def _flows(self, I: Array, infections: Values, dI: Array) -> Array:
        dI[0] = infections
        np.multiply(self.gamma[:-1], I[:-1], out=dI[1:])
        dI -= self._exit * I
        return self.gamma[-1] * I[-1]
