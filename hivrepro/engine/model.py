"""What every model shares: checked parameters, named compartments and `simulate`.

A model writes its equations once, in `_force` and `_derivative`, for one state and with any NumPy.
The rest of `hivrepro.engine` then runs them.

The same lines can also serve a whole sweep at once (each parameter and state gains a last axis,
with an entry per set) and SBML export (each number is replaced by a formula). For that they must
count axes from the front, and use only arithmetic, NumPy's functions, `.sum(axis)`, `dot`, and
`np.einsum` with a trailing ellipsis. A class whose equations do so says `vectorised=True`.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from hivrepro import checks, integration
from hivrepro.checks import Array, Range, Values
from hivrepro.engine import flows, outputs, parameters, running, states, subclasses, threshold
from hivrepro.engine.parameters import Labels, arguments, entries, specs
from hivrepro.engine.reading import Reader
from hivrepro.engine.starts import Start, first_state
from hivrepro.engine.timeline import Changes, Timeline
from hivrepro.integration import Derivative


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
    #: Set on a copy that an override calls: for its parent's closed form, or its parent's start.
    _is_parent: ClassVar[bool] = False
    _is_in_initial: ClassVar[bool] = False

    def __init_subclass__(cls, vectorised: bool = False, **options: Any) -> None:
        super().__init_subclass__(**options)
        cls._vectorised = vectorised
        subclasses.prepare(cls)

    def __new__(cls, *_: Any, **given: Any) -> Self:
        subclasses.finish(cls)
        subclasses.check_keywords(cls, given)
        return super().__new__(cls)

    def __post_init__(self) -> None:
        object.__setattr__(self, "_labels", parameters.labels_of(self, arguments(self), {}))
        for name, values in parameters.checked(self).items():
            object.__setattr__(self, name, values)
        count = len(self.compartments)
        checks.model_size(count, f"these groups and stages give {count:,}")
        subclasses.check_model(self)
        self._check()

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

    def _infection_free(self) -> Values:
        """The state at which `r0` is found. None is that at which the uninfected would settle."""
        return None

    def _check(self) -> None:  # noqa: B027
        """Raise a ValueError if the parameters, each valid alone, do not fit together."""

    def _check_state(self, y: Array) -> None:  # noqa: B027
        """Raise a ValueError if the equations make no sense at this state."""

    def _scale(self, y: Array) -> tuple[str, Values]:
        """The parameter that ties the model to a size of population, and that size, or NaN."""
        return "", np.nan

    def _trajectory(self, times: Array, y0: Array, step: float | None) -> Array:
        """The states at `times`, from `y0` at time zero."""
        _, mixing = states.totals_at(self, y0)  # which leaves out running counts, such as costs
        if step is None:
            return integration.accurate(self._slope, y0, times, mixing)
        return integration.euler(self._slope, y0, times, step, mixing)

    # What a family of built-in models may define

    def _check_start(self, y: Array, start: Start) -> None:  # noqa: B027
        """Raise a ValueError if this start has two meanings, and `start` does not say which."""

    def _incidence(self, y: Array) -> Array:
        """New infections a year. A family's formula is quicker, and keeps more digits."""
        return flows.incidence(self, y)

    @property
    def _further_columns(self) -> list[str]:
        """The names of any columns that follow `incidence` in a run."""
        return []

    def _further(self, y: Array) -> Array:
        """The values of those columns."""
        return y[:0]

    @staticmethod
    def _course(models: list[Any], y0: Array, timeline: Timeline, step: float | None) -> Array:
        """A run's columns at each of `timeline.elapsed`. A model with a memory overrides this."""
        return running.period_by_period(models, y0, timeline, step)

    # What a user calls

    def r0(self) -> float:
        """The basic reproduction number: the infections that one case causes while cases are few.

        It is the spectral radius of the next-generation matrix of the model's own equations, at
        the steady state without infection. A built-in model that is unchanged uses a closed form.
        """
        return threshold.r0(self)

    def parameters(self) -> pd.Series:
        """The numeric parameters, by flat names such as `r`, `beta_2` or `gamma_1_2`.

        Arguments that need not be numbers (`tau`, `Q`, `R`, `removal`, `population`) are left out.
        """
        values = [value for name in specs(self) for value in np.ravel(getattr(self, name))]
        return pd.Series(values, index=list(entries(self)), dtype=float)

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
            A `Start` also says what is meant by a state that would otherwise be refused.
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
            One row per year and one column per compartment, followed by `infected`,
            `fraction_infected`, `incidence` and any further columns of the model's family.
        """
        timeline = Timeline(times, start, changes, parameters.keywords(self))
        checks.result_size(len(timeline.years) * len(self.compartments), "ask for fewer times")
        periods = running.model_in_each_period(self, timeline.changes)
        values = running.run_one(periods, first_state(periods, initial), timeline, step)
        run = pd.DataFrame(timeline.as_asked(values), timeline.index, states.column_names(self))
        run.attrs = outputs.attrs(timeline.start, periods)
        return run

    def incidence(self, run: pd.DataFrame | pd.Series) -> pd.Series | float:
        """New infections a year, in all groups together, at one state or at each of a table's.

        This is the rate at each instant. For a run, it is the run's own column `incidence`.
        """

        def of_states(y: Array) -> Array:
            return outputs.outputs_of_states(self, y)[[len(states.TOTALS)]]

        reader = Reader(self, run, list(self.compartments))
        return reader.labelled(reader.outputs(["incidence"], of_states), ["incidence"])["incidence"]

    def __repr__(self) -> str:
        def show(name: str, value: Any) -> str:
            if not isinstance(value, np.ndarray | float):
                return repr(value)
            with np.printoptions(linewidth=88, formatter={"float_kind": "{:.6g}".format}):
                return np.array2string(np.array(value), separator=", ", prefix=f"    {name}=")

        lines = [f"    {name}={show(name, value)},\n" for name, value in arguments(self).items()]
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
