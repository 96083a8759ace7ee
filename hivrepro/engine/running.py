"""Solve one parameter set, or a stack of many, through each period of a timeline.

Both routes return the columns of a run: the compartments, and then the totals.
"""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from hivrepro import checks, integration
from hivrepro.checks import Array
from hivrepro.engine.parameters import field_of, keywords
from hivrepro.engine.stacks import Stack, at_each_state
from hivrepro.engine.states import totals_at
from hivrepro.engine.timeline import Schedule, Timeline

if TYPE_CHECKING:
    from hivrepro.models.base import Model


def model_in_each_period(model: Model, changes: Schedule) -> list[Model]:
    """The model at the start, and then after each change in turn."""
    models = [model]
    for year, change in changes.items():
        current = models[-1]
        try:
            checks.known("parameter", change, keywords(current))
            for key in change:
                if field_of(current, key) in model._START_ONLY:
                    raise ValueError(f"{key} describes the start of a run, and cannot change")
            models.append(current.replace(**change))
            if models[-1].compartments != model.compartments:
                raise ValueError("the compartments must stay the same")
        except ValueError as error:
            raise ValueError(f"changes in year {year:g}: {error}") from None
    return models


def run_one(models: list[Model], y0: Array, timeline: Timeline, step: float | None) -> Array:
    """Solve one set, given its model in each period. Returns an array (year, column)."""
    y = models[0]._course(models, y0, timeline, step)
    totals = []
    for model, part in zip(models, timeline.split(y), strict=True):
        if len(part):
            at_each_state(model, type(model)._check_state, _never_empty(part).T)
            totals.append(at_each_state(model, totals_at, part.T))
    return _with_totals(y, totals, timeline)


def run_many(
    stacks: list[Stack], y0: Array, timeline: Timeline, step: float | None, tolerance: float
) -> Array:
    """Solve many sets, given their stack in each period. Returns an array (year, column, set)."""
    # A stack's `_slope(y)` is its `_derivative(y, _force(y))`: the model's own equations.
    if step is None:
        solvers = [partial(integration.batched, s._slope, tolerance=tolerance) for s in stacks]
    else:
        solvers = [partial(integration.euler, s._slope, step=step) for s in stacks]
    y = integration.piecewise(solvers, timeline.beginnings, y0, timeline.elapsed)
    totals = []
    for stack, part in zip(stacks, timeline.split(y), strict=True):
        if len(part):
            for states in _never_empty(part):
                stack._check_state(states)
            by_compartment = part.transpose(1, 0, 2)
            totals.append(stack._totals(by_compartment))
    return _with_totals(y, totals, timeline)


def _never_empty(trajectory: Array) -> Array:
    """A trajectory fit for `_check_state`: a group may die out, although it may not start empty."""
    # If a compartment ends at exactly zero, add a trace to them all.
    return trajectory if trajectory[-1].all() else trajectory + integration.FLOOR


def _with_totals(y: Array, totals: list[Any], timeline: Timeline) -> Array:
    """Append the columns `TOTALS`, from each period's numbers who are infected and who mix."""
    # Each period gives a pair (infected, mixing). Join the periods along the years.
    infected, mixing = totals[0] if len(totals) == 1 else np.concatenate(totals, axis=1)
    fraction = infected / np.maximum(mixing, integration.FLOOR)
    columns = np.concatenate([y, infected[:, None], fraction[:, None]], axis=1)
    return timeline.as_asked(columns)
