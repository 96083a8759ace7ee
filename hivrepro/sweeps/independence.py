"""Check that a reader's `vectorised=True` is true: in a stack, each set must get its own answers.

A sum over the wrong axis, or a branch on a value, may show only for some sets or in some years.
So the sets take turns to be checked all along the solver's path, and each is checked at its ends.
"""

from collections.abc import Callable
from itertools import count

import numpy as np

from hivrepro.checks import Array
from hivrepro.engine import flows
from hivrepro.engine.model import Model
from hivrepro.engine.outputs import outputs_at
from hivrepro.engine.stacks import Stack, unstacked
from hivrepro.engine.states import TOTALS
from hivrepro.engine.timeline import Timeline
from hivrepro.integration import Derivative

_CALLS_PER_CHECK = 7
_STRIDE = 7919  # between the sets that are checked in turn: a prime, so that they spread
# Two orders of adding may differ by this share of a value, or of the state's largest compartment.
_ROUNDING = 1e-8
_NOISE = 1e-12


class NotVectorised(ValueError):
    """A class says that its equations work on many sets at once, and they do not."""

    def __init__(self, model: Model, methods: str) -> None:
        super().__init__(
            f"{type(model).__name__} says vectorised=True, but its {methods} does not give each "
            "set its own answer. Count axes from the front, as in y.sum(0), do not branch on a "
            "value, and return a whole array; or leave vectorised out"
        )


def check_at(stack: Stack, y: Array, sets: range | list[int]) -> None:
    """Compare the slopes and the outputs of some sets at the states `y` (compartment, set)."""
    pairs = [(unstacked(stack, i), y[:, i]) for i in sets]
    slopes = np.column_stack([model._slope(state) for model, state in pairs])
    outputs = np.column_stack([outputs_at(model, state) for model, state in pairs])
    states = y[:, sets]
    _compare(stack, "_force or _derivative", lambda: stack._slope(y)[:, sets], slopes, states)
    _compare(stack, "_totals", lambda: outputs_at(stack, y)[:, sets], outputs, states)


def checked_slope(stack: Stack) -> Derivative:
    """A stack's right-hand side, which now and then compares one set with that set's own."""
    slope = stack._slope
    calls = count()

    def checked(y: Array) -> Array:
        found = slope(y)
        turn, remainder = divmod(next(calls), _CALLS_PER_CHECK)
        if not remainder:
            i = turn * _STRIDE % y.shape[1]
            alone = unstacked(stack, i)._slope(y[:, i])
            _compare(stack, "_force or _derivative", lambda: found[:, i], alone, y[:, i])
        return found

    return checked


def check_runs(stacks: list[Stack], runs: Array, timeline: Timeline) -> None:
    """Check every set at the end of the `runs` (year, column, set), and one set in every year."""
    compartments = len(stacks[0].compartments)
    sets = runs.shape[-1]
    turns = count(step=_STRIDE)
    for stack, part in zip(stacks, timeline.split(runs), strict=True):
        for columns in part:
            i = next(turns) % sets
            y, outputs = np.split(columns[:, i], [compartments])
            _compare(stack, "_totals", outputs.copy, outputs_at(unstacked(stack, i), y), y)
        if len(part):
            last = stack
            if not part[:, compartments + len(TOTALS)].any():  # the incidence
                flows.check_force_is_used(unstacked(stack, 0), part[0, :compartments, 0])
    check_at(last, runs[-1, :compartments], range(sets))


def _compare(
    stack: Stack, methods: str, together: Callable[[], Array], alone: Array, y: Array
) -> None:
    try:
        found = together()
    except (ValueError, TypeError, IndexError) as error:
        raise NotVectorised(stack, methods) from error
    allowed = _ROUNDING * abs(alone) + _NOISE * abs(y).max(axis=0)
    if found.shape != alone.shape or (abs(found - alone) > allowed).any():
        raise NotVectorised(stack, methods)
