"""Check a state of a model, and warn of a start that gives a misleading run."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from copy import copy
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from hivrepro import checks
from hivrepro.checks import Array, Values
from hivrepro.engine.stacks import Stack, at_each_state

if TYPE_CHECKING:
    from hivrepro.models.base import Model

#: The columns that follow the compartments in a run.
TOTALS = ["infected", "fraction_infected"]

# A start is out of scale beyond these multiples of the size that the parameters suit. AIDS can
# empty a population, so a small start has the more room.
LARGEST_START = 10
SMALLEST_START = 1 / 50

_NOISE = 1e-6  # the share of a population by which rounding may take a compartment below zero

LOST_HISTORY = (
    "It does not say when its cases were infected, so all will live for tau more years. "
    "To change a rate part-way, use changes="
)


def column_names(model: Model) -> list[str]:
    """The columns of a run of this model."""
    return [*model.compartments, *TOTALS]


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
    twin = copy(model)
    object.__setattr__(twin, "_starts_at_initial_state", False)
    return as_state(model, twin.initial_state(), "initial_state()")


def initial_of(model: Model) -> Array:
    """What `_initial` returns, as an array of floats."""
    name = f"{type(model).__name__}._initial()"
    y = np.array(in_order(model, model._initial(), name), dtype=float)
    if y.shape != (len(model.compartments),):
        raise ValueError(
            f"{name} must return a number for each of the {len(model.compartments)} "
            f"compartments; got shape {y.shape}"
        )
    return y


def initial_of_stack(stack: Stack, count: int) -> Array:
    """The default starts (compartment, set) of a stack of `count` sets, which may share one."""
    y = np.array(in_order(stack, stack._initial(), "_initial()"), dtype=float)
    return np.tile(y[:, None], count) if y.ndim == 1 else y


def in_order(model: Model, values: Values, name: str) -> Values:
    """Put a state that is given by name in the order of the compartments."""
    if isinstance(values, pd.Series) and not pd.api.types.is_integer_dtype(values.index):
        if not values.index.is_unique:
            raise ValueError(f"{name} must name each compartment once; got {[*values.index]}")
        values = values.to_dict()
    if not isinstance(values, Mapping):
        return values
    names = model.compartments
    # A whole row of a run may bring its totals along. They cannot set anything.
    whole = values.keys() >= set(names)
    checks.known("compartment", values, column_names(model) if whole else names)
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
    count = len(model.compartments)
    one_in_each_then_no_one = np.eye(count, count + 1)
    infected, _ = at_each_state(model, totals_at, one_in_each_then_no_one)
    return infected[:-1] > infected[-1]


def warn_of_start(models: Sequence[Model], y0: Array, loses_history: bool = False) -> bool:
    """Warn of a doubtful start, given the model or the stack for each period, and say if so.

    `loses_history` says that the model has a memory, and starts part-way through another run.
    """
    doubt = _out_of_scale(models, y0) or models[0]._doubt(y0)
    if not doubt and loses_history:
        doubt = f"initial is a row from the middle of a run. {LOST_HISTORY}"
    if doubt:
        checks.warn(doubt)
    return bool(doubt)


def _out_of_scale(models: Sequence[Model], y0: Array) -> str | None:
    _, mixing = totals_at(models[0], y0)
    everyone = np.atleast_1d(y0.sum(0))
    suited = np.full(everyone.shape, np.nan)
    for model in models:  # the size may begin to matter only at a change
        name, size = model._scale(y0)
        suited = np.where(np.isnan(suited), size, suited)
    too_large = mixing >= LARGEST_START * suited
    too_small = everyone <= SMALLEST_START * suited
    odd = np.flatnonzero(too_large | too_small)
    if not odd.size:
        return None
    return (
        f"the start holds {everyone[odd[0]]:.6g} people, but {name} suits a population of "
        f"{suited[odd[0]]:.6g}. Put {name} and the start on one scale"
    )
