"""Solve one parameter set, or a stack of many, through each period of a timeline.

Both routes give a row for each of `timeline.elapsed`, and the columns of a run: the compartments,
and then the outputs, which are computed under the parameters of each period.
"""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from hivrepro import checks, integration
from hivrepro.checks import Array
from hivrepro.engine.outputs import outputs_at, outputs_of_states
from hivrepro.engine.parameters import field_of, keywords
from hivrepro.engine.stacks import Stack, at_each_state, takes_many_states, unstacked
from hivrepro.engine.states import column_names, totals_at
from hivrepro.engine.timeline import Schedule, Timeline

if TYPE_CHECKING:
    from hivrepro.engine.model import Model

#: Working on all of one set's years costs about as much as working on this many years of all sets.
_YEARS_PER_SET = 4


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
    with integration.counted_from(timeline.start):
        return models[0]._course(models, y0, timeline, step)


def period_by_period(
    models: list[Model], y0: Array, timeline: Timeline, step: float | None
) -> Array:
    """The course of a model with no memory: each period's `_trajectory`, and its outputs."""
    solvers = [lambda y, t, model=model: model._trajectory(t, y, step) for model in models]
    y = integration.piecewise(solvers, timeline.beginnings, y0, timeline.elapsed)
    parts = zip(models, timeline.split(y), strict=True)
    return np.hstack([y, np.vstack([_outputs(model, part) for model, part in parts if len(part)])])


def run_many(
    stacks: list[Stack],
    slopes: list[integration.Derivative],
    y0: Array,
    timeline: Timeline,
    step: float | None,
    tolerance: float,
    runs: Array,
) -> None:
    """Fill `runs` (year, column, set), given each period's stack and its right-hand side."""
    _, mixing = totals_at(stacks[0], y0)
    solver = partial(integration.batched, tolerance=tolerance, size=mixing)
    if step is not None:
        solver = partial(integration.euler, step=step, size=mixing)
    solvers = [partial(solver, slope) for slope in slopes]
    y = integration.piecewise(solvers, timeline.beginnings, y0, timeline.elapsed)

    runs[:, : len(y0)] = y
    outputs = timeline.split(runs[:, len(y0) :])
    for stack, states, part in zip(stacks, timeline.split(y), outputs, strict=True):
        if len(part):
            part[:] = _outputs_of_stack(stack, states)


def _outputs(model: Model, trajectory: Array) -> Array:
    """Check one set's states (year, compartment), and return its outputs (year, output)."""
    at_each_state(model, type(model)._check_state, _never_empty(trajectory).T)
    return outputs_of_states(model, trajectory.T).T


def _outputs_of_stack(stack: Stack, y: Array) -> Array:
    """The same for a stack's states (year, compartment, set), by as few steps as can be."""
    years, compartments, sets = y.shape
    if takes_many_states(stack) and _YEARS_PER_SET * sets < years:
        return np.stack([_outputs(unstacked(stack, i), y[..., i]) for i in range(sets)], axis=-1)
    outputs = np.empty((years, len(column_names(stack)) - compartments, sets))
    for year, states in enumerate(_never_empty(y)):
        stack._check_state(states)
        outputs[year] = outputs_at(stack, y[year])
    return outputs


def _never_empty(trajectory: Array) -> Array:
    """A trajectory fit for `_check_state`: a group may die out, although it may not start empty."""
    # If a compartment ends at exactly zero, add a trace to them all.
    return trajectory if trajectory[-1].all() else trajectory + integration.FLOOR
