"""Check a state of a model, and find the default start."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import wraps
from typing import TYPE_CHECKING, Any, TypeVar, cast

import numpy as np
import pandas as pd

from hivrepro import checks
from hivrepro.checks import Array, Values
from hivrepro.engine.overrides import overrides, twin
from hivrepro.engine.stacks import Stack, at_each_state, takes_many_states, unstacked

if TYPE_CHECKING:
    from hivrepro.engine.model import Model

_Method = TypeVar("_Method", bound=Callable[..., pd.Series])

#: The first columns after the compartments in a run, which follow from those alone.
TOTALS = ["infected", "fraction_infected"]

_NOISE = 1e-6  # the share of a population by which rounding may take a compartment below zero


def column_names(model: Model) -> list[str]:
    """The columns of a run of this model."""
    return [*model.compartments, *TOTALS, "incidence", *model._further_columns]


def as_state(model: Model, values: Values, name: str = "initial") -> Array:
    """Turn any accepted form of a state into a checked array. None is the default start."""
    if values is None:
        return _default_start(model)
    y = checks.vector(name, in_order(model, values, name), checks.STATES, len(model.compartments))
    _, mixing = totals_at(model, y)
    if mixing == 0:
        raise ValueError(f"{name} must have someone susceptible or infected; got no one")
    model._check_state(y)
    return y


def _default_start(model: Model) -> Array:
    if not model._starts_at_initial_state:
        y = initial_of(model)
        if y.min() < -_NOISE * y.max():
            name = type(model).__name__
            raise ValueError(f"{name}._initial() must not be negative; got {y.min():g}")
        return y
    # The override may itself simulate, as for a burn-in. That run must not call it again.
    state = twin(model, _starts_at_initial_state=False).initial_state()
    return as_state(model, state, "initial_state()")


def follows_initial(method: _Method) -> _Method:
    """Make a family's `initial_state()`, with no arguments, follow an override of `_initial`."""

    @wraps(method)
    def initial_state(self: Any, *arguments: Any, **options: Any) -> pd.Series:
        is_overridden = overrides(self.__class__, "_initial") and not self._is_in_initial
        if is_overridden and not arguments and not options:
            return pd.Series(initial_of(self), list(self.compartments))
        return method(self, *arguments, **options)

    return cast(_Method, initial_state)


def own_initial(model: Model) -> Values:
    """Call `_initial`, an override of which may call the family's `initial_state`."""
    is_overridden = overrides(model.__class__, "_initial")
    return (twin(model, _is_in_initial=True) if is_overridden else model)._initial()


def initial_of(model: Model) -> Array:
    """What `_initial` returns, as an array of floats."""
    name = f"{type(model).__name__}._initial()"
    y = np.array(in_order(model, own_initial(model), name), dtype=float)
    if y.shape != (len(model.compartments),):
        raise ValueError(
            f"{name} must return a number for each of the {len(model.compartments)} "
            f"compartments; got shape {y.shape}"
        )
    return y


def initial_of_stack(stack: Stack, count: int) -> Array:
    """The default starts (compartment, set) of a stack of `count` sets."""
    if takes_many_states(stack):
        return stack._initial()
    return np.column_stack([initial_of(unstacked(stack, i)) for i in range(count)])


def in_order(model: Model, values: Values, name: str) -> Values:
    """Put a state that is given by name in the order of the compartments."""
    if isinstance(values, pd.Series) and not pd.api.types.is_integer_dtype(values.index):
        if not values.index.is_unique:
            raise ValueError(f"{name} must name each compartment once; got {[*values.index]}")
        values = values.to_dict()
    if not isinstance(values, Mapping):
        return values
    names = model.compartments
    # A whole row of a run may bring its outputs along. They cannot set anything.
    whole = values.keys() >= set(names)
    checks.known("compartment", values, [*column_names(model), "year"] if whole else names)
    return [values.get(compartment, 0.0) for compartment in names]


def totals_at(model: Model, y: Array) -> Array:
    """The number infected and the number who mix, at a model's state or at a stack's states."""
    totals = np.asarray(model._totals(y.copy()), dtype=float)
    if totals.size != 2 * y[0].size:
        raise ValueError(
            f"{type(model).__name__}._totals must return two numbers: how many are infected, and "
            "how many mix"
        )
    return totals.reshape(2, *y.shape[1:])


def infected_compartments(model: Model) -> Array:
    """Whether each compartment counts as infected, as `_totals` finds with one person in it."""
    infected, _ = at_each_state(model, totals_at, np.eye(len(model.compartments)))
    return infected > infected.min()
