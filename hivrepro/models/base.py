"""What every model shares: checked parameters, named compartments and `simulate`.

A model writes its equations once, in `_force` and `_derivative`, for one state and with any NumPy.
`hivrepro.engine` then runs them.

The same lines can also serve a whole sweep at once (each parameter and state gains a last axis,
with an entry per set) and SBML export (each number is replaced by a formula). For that they must
count axes from the front, and use only arithmetic, `abs`, `np.exp`, `.sum(axis)`, `dot`, and
`np.einsum` with a trailing ellipsis. A class whose equations do so says `vectorised=True`.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from hivrepro import checks, integration
from hivrepro.checks import Array, Range, Values
from hivrepro.engine import flows, parameters, reading, records, running, states, subclasses, tables
from hivrepro.engine.parameters import Labels, arguments, entries, specs
from hivrepro.engine.timeline import Changes, Timeline
from hivrepro.integration import Derivative

_NUDGE = 1e-12  # the share of the population that `linearised` infects


def dot(weights: Array, values: Array) -> Array:
    """A vector or a matrix of `weights` times a vector of `values`, for one set or for many."""
    if values.ndim == 1:
        return weights.dot(values)
    return np.einsum("...js,js->...s", weights, values)


def spectral_radius(matrix: Array) -> float:
    """The largest modulus among a matrix's eigenvalues."""
    return float(np.abs(np.linalg.eigvals(matrix)).max())


def years_in_stages(progression: Array, leaving: Array) -> Array:
    """The years that a new infection can expect in each stage, along the last axis.

    `leaving` is the total rate of leaving a stage, of which `progression` leads to the next.
    """
    reached = np.ones_like(leaving)
    reached[..., 1:] = np.cumprod(progression / leaving, axis=-1)[..., :-1]
    return reached / leaving


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Model(ABC):
    """The interface that all the models share. Time is in years and rates are per year.

    To write a model of your own, extend this class and declare its numbers with `parameter`. Then
    define `compartments`, `_initial`, `_force`, `_derivative` and `_totals`, in which `y` is one
    state: an array with a number for each compartment.
    """

    #: Parameters that `changes` may not touch, because they describe the start of a run.
    _START_ONLY: ClassVar[tuple[str, ...]] = ()
    #: False for a model with a solver of its own. Sweeps then run its sets one by one.
    _is_ode: ClassVar[bool] = True
    #: Whether the class itself said `vectorised=True`. A subclass may change anything, so it
    #: never inherits this.
    _vectorised: ClassVar[bool] = False
    #: Whether the class overrides `initial_state`, and leaves `_initial` behind.
    _starts_at_initial_state: ClassVar[bool] = False
    #: The pandas labels that came with the parameters. A model that has any holds its own.
    _labels: ClassVar[Labels] = {}

    def __init_subclass__(cls, vectorised: bool = False, **options: Any) -> None:
        super().__init_subclass__(**options)
        cls._vectorised = vectorised
        subclasses.prepare(cls)

    def __new__(cls, *_: Any, **given: Any) -> Self:
        subclasses.finish(cls)
        subclasses.check_keywords(cls, given)
        return super().__new__(cls)

    def __post_init__(self) -> None:
        given = arguments(self)
        checks.same_index(given)
        object.__setattr__(self, "_labels", parameters.labels_of(self, given, {}))
        for name, values in parameters.checked(self).items():
            object.__setattr__(self, name, values)
        count = len(self.compartments)
        checks.model_size(count, f"these groups and stages give {count:,}")
        self._check()
        subclasses.check_first_model(self)

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        vars(self).update(checks.read_only(attributes))

    # What a model defines

    @property
    @abstractmethod
    def compartments(self) -> list[str]:
        """The names of the state variables, in order."""

    @abstractmethod
    def _initial(self) -> Array:
        """The default initial state."""

    @abstractmethod
    def _force(self, y: Array) -> Array:
        """The rate of infection per susceptible, for each susceptible group."""

    @abstractmethod
    def _derivative(self, y: Array, force: Array) -> Array:
        """The rate of change of each compartment. New infections must come from `force`."""

    @abstractmethod
    def _totals(self, y: Array) -> tuple[Array, Array]:
        """The number infected and still mixing, and the size of the population that mixes."""

    # What a model may define

    def r0(self) -> float:
        """The basic reproduction number. A model of your own runs without it."""
        raise NotImplementedError(f"{type(self).__name__} does not define r0()")

    def _check(self) -> None:  # noqa: B027
        """Raise a ValueError if the parameters, each valid alone, do not fit together."""

    def _check_state(self, y: Array) -> None:  # noqa: B027
        """Raise a ValueError if the equations make no sense at this state."""

    def _scale(self, y: Array) -> tuple[str, Values]:
        """The parameter that ties the model to a size of population, and that size, or NaN."""
        return "", np.nan

    def _doubt(self, y: Array) -> str | None:
        """A warning, if some other fact about this start makes the run misleading."""
        return None

    @property
    def _has_memory(self) -> bool:
        """Whether the future depends on more of the past than the state shows."""
        return False

    def _trajectory(self, times: Array, y0: Array, step: float | None) -> Array:
        """The states at `times`, from `y0` at time zero."""
        if step is None:
            return integration.accurate(self._slope, y0, times)
        return integration.euler(self._slope, y0, times, step)

    @staticmethod
    def _course(models: list[Any], y0: Array, timeline: Timeline, step: float | None) -> Array:
        """Join each period's `_trajectory`. A model with a memory must override this."""
        solvers = [lambda y, t, model=model: model._trajectory(t, y, step) for model in models]
        return integration.piecewise(solvers, timeline.beginnings, y0, timeline.elapsed)

    # What a user calls

    def parameters(self) -> pd.Series:
        """The numeric parameters, by flat names such as `r`, `beta_2` or `gamma_1_2`.

        Arguments that need not be numbers (`tau`, `Q`, `R`, `removal`, `population`) are left out.
        So is `RiskClasses.m` while it is 2.
        """
        values = [value for name in specs(self) for value in np.ravel(getattr(self, name))]
        listing = pd.Series(values, index=list(entries(self)), dtype=float)
        unlisted = parameters.unlisted(self)
        return listing.drop(unlisted) if unlisted else listing

    def replace(self, **changes: Any) -> Self:
        """Return a copy with some parameters changed, whole (`beta=[...]`) or singly (`beta_2`)."""
        given = arguments(self)
        places = entries(self)
        checks.known("parameter", changes, {**given, **places})
        for key, value in changes.items():
            if key in given:
                given[key] = value
                continue
            name, position = places[key]
            if name in changes:
                raise ValueError(f"give {name} or {key}, not both")
            given[name] = np.array(given[name])
            given[name][position] = checks.number(key, value, checks.FINITE)
        model = type(self)(**given)

        # Labels still bind along any axis on which the order of some old values matters.
        kept = specs(self).keys() - changes.keys()
        binding = {
            (axis, order): first
            for (axis, order), first in self._labels.items()
            if any(parameters.is_ordered(self, name, axis) for name in kept)
        }
        object.__setattr__(model, "_labels", parameters.labels_of(self, changes, binding))
        return model

    def initial_state(self) -> pd.Series:
        """The state that `simulate` starts from by default."""
        return pd.Series(states.initial_of(self), index=list(self.compartments))

    def derivative(self, state: Values) -> pd.Series:
        """The rate of change of each compartment at `state`, per year."""
        with np.errstate(all="ignore"):
            slope = self._slope(states.as_state(self, state, "state"))
        if not np.isfinite(slope).all():
            raise ValueError("state must have someone in every group that mixes")
        return pd.Series(slope, index=list(self.compartments))

    def simulate(
        self,
        times: Values,
        initial: Values = None,
        *,
        start: float | None = None,
        changes: Changes | None = None,
        step: float | None = None,
    ) -> pd.DataFrame:
        """Solve the equations.

        Parameters
        ----------
        times
            The years to report, in increasing order. A year may come more than once.
        initial
            The state at the start: values in the order of `compartments`, or a dict or Series by
            name, in which a compartment left out is empty. The default is `initial_state()`.
        start
            The year of the initial state, such as 1978. The default is year zero.
        changes
            New values for parameters from given years on, such as `{1984: {"r": 5}}`, with the
            names that `replace` takes. A value holds until it is changed again. Or a DataFrame
            with a row per year and a column per parameter, in which a blank means no change. Its
            years are the column `year`, or else the index.
        step
            Take forward Euler steps of this many years. The default is an accurate solution.

        Returns
        -------
        DataFrame
            One row per year and one column per compartment, followed by the totals `infected`
            and `fraction_infected`.
        """
        timeline = Timeline(times, start, changes)
        checks.result_size(len(timeline.years) * len(self.compartments), "ask for fewer times")
        if isinstance(changes, pd.DataFrame):
            tables.warn_of_index(changes, "changes", parameters.keywords(self))
        periods = running.model_in_each_period(self, timeline.changes)
        y0 = states.as_state(self, initial)
        loses_history = self._has_memory and records.is_mid_run(initial)
        states.warn_of_start(periods, y0, loses_history)

        values = running.run_one(periods, y0, timeline, step)
        run = pd.DataFrame(values, timeline.index, states.column_names(self))
        records.attach(run, records.of_simulation(periods, timeline, values.T))
        return run

    def incidence(self, run: pd.DataFrame | pd.Series) -> pd.Series | float:
        """New infections a year, in all groups together, over a run or at one state.

        This is the rate at each instant, under the parameters that the run then had.
        """
        question = reading.Question("_incidence", list(self.compartments), ["incidence"])
        return reading.read(self, run, question)["incidence"]

    def __repr__(self) -> str:
        def show(name: str, value: Any) -> str:
            if not isinstance(value, np.ndarray | float):
                return repr(value)
            with np.printoptions(linewidth=88, formatter={"float_kind": "{:.6g}".format}):
                return np.array2string(np.array(value), separator=", ", prefix=f"    {name}=")

        unlisted = parameters.unlisted(self)
        shown = {name: value for name, value in arguments(self).items() if name not in unlisted}
        lines = [f"    {name}={show(name, value)},\n" for name, value in shown.items()]
        return f"{type(self).__name__}(\n{''.join(lines)})"

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    # Helpers for a model's own methods

    def _key(self) -> tuple[Any, ...]:
        return type(self), parameters.hashable(arguments(self))

    def _along(self, axis: str, name: str, values: Values, allowed: Range, length: int) -> Array:
        """Check a list that has one value per group, class or stage, and any labels on it."""
        parameters.with_labels(self._labels, name, values, (axis,))
        return checks.vector(name, values, allowed, length)

    @property
    def _slope(self) -> Derivative:
        """The whole right-hand side as a function of the state, which is what a solver calls."""
        return flows.right_hand_side(self)

    def _incidence(self, y: Array) -> Array:
        """New infections a year, at each column of `y`."""
        return flows.incidence(self, y)

    def _states(self, run: pd.DataFrame) -> Array:
        """The compartments of a run of this model, as an array (compartment, time)."""
        return reading.states_in(self, run, list(self.compartments), lenient=True)


def linearised(model: Model, free: Values) -> pd.DataFrame:
    """The matrix F - V of new infections less transfers, among the infected compartments.

    It is their equations, differentiated numerically at the infection-free state `free`. An
    epidemic grows at the rate of its leading eigenvalue.

    References
    ----------
    van den Driessche, P. and Watmough, J. (2002). Mathematical Biosciences 180, 29-48.
    """
    state = pd.Series(states.as_state(model, free, "free"), list(model.compartments))
    infected = state.index[states.infected_compartments(model)]
    if infected.empty:  # `_totals` may subtract the uninfected, in place of adding the infected
        infected = state.index[state.index.str.startswith(("I", "Y"))]
    nudge = _NUDGE * state.sum()
    columns = {name: model.derivative({**state, name: nudge})[infected] for name in infected}
    return pd.DataFrame(columns) / nudge
