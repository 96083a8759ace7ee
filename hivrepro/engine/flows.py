"""Call a model's equations safely, and find the new infections in them."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from hivrepro import checks
from hivrepro.checks import Array
from hivrepro.engine.stacks import at_each_state, stack_of_one
from hivrepro.engine.states import in_order, infected_compartments
from hivrepro.engine.subclasses import is_built_in
from hivrepro.integration import Derivative

if TYPE_CHECKING:
    from hivrepro.models.base import Model


def right_hand_side(model: Model) -> Derivative:
    """The rate of change of each compartment, as a function of the state."""
    force = model._force
    if model._vectorised:  # whose equations have been tried, and need no care
        derivative = model._derivative
        return lambda y: derivative(y, force(y))
    return lambda y: _slope_under(model, y, force(y.copy()))


def _slope_under(model: Model, y: Array, force: Array) -> Array:
    """`_derivative`, made safe for one that writes on its state, or returns a list or dict."""
    returned = model._derivative(y.copy(), force)
    if isinstance(returned, dict):
        returned = in_order(model, returned, "_derivative")
    slope = np.array(returned, dtype=float)
    if slope.shape != y.shape:
        raise ValueError(
            f"{type(model).__name__}._derivative must return a number for each of the "
            f"{len(y)} compartments; got shape {slope.shape}"
        )
    return slope


def incidence(model: Model, y: Array) -> Array:
    """What the force of infection adds to the infected, at each column of `y`."""
    if is_built_in(type(model)):
        # Empty the infected compartments, so that their larger flows cost the answer no digits.
        others = np.where(infected_compartments(model)[:, None], 0, y)
        stack = stack_of_one(model)
        return _added_by(stack, others, stack._force(y))

    # Another author's `_derivative` may divide by those compartments, so leave them.
    def at_one_state(model: Model, state: Array) -> Array:
        return _added_by(model, state, model._force(state.copy()))

    found = at_each_state(model, at_one_state, y)
    if not found.any():
        _warn_if_force_is_idle(model, y[:, 0])
    return found


def _added_by(model: Model, y: Array, force: Array) -> Array:
    """How much faster the number infected grows at `y` with this force than with none."""
    if isinstance(force, dict):
        raise ValueError(f"{type(model).__name__}._force must return a number or an array")
    with_force, _ = model._totals(_slope_under(model, y, force))
    without, _ = model._totals(_slope_under(model, y, np.multiply(force, 0)))
    return with_force - without


def _warn_if_force_is_idle(model: Model, y: Array) -> None:
    """Warn if not even a positive force, on a state with someone everywhere, infects anyone."""
    occupied = y + 1
    positive_force = np.add(model._force(occupied.copy()), 1)
    if not _added_by(model, occupied, positive_force):
        checks.warn(
            f"incidence is zero, because the force that {type(model).__name__}._derivative is "
            "given adds no one to those whom _totals counts as infected"
        )
