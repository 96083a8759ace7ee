"""Complete the class that an author wrote, and name what is wrong with it.

Python calls `prepare` when the class is defined, which is before any decorator. So whatever
depends on the decorator waits for `finish`, when the first model of that class is built.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable
from copy import deepcopy
from dataclasses import Field, dataclass, field, fields, is_dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from hivrepro import checks
from hivrepro.engine.parameters import specs
from hivrepro.engine.stacks import stack_models, unchecked_copy
from hivrepro.engine.states import TOTALS, initial_of, initial_of_stack

if TYPE_CHECKING:
    from hivrepro.models.base import Model

#: A vectorised class is tried on this many sets, whose parameters are these multiples of its own.
_TRIAL_FACTORS = [1.0, 0.9, 0.7]
#: Their states are of very different sizes, so that a branch on the state is likely to show.
_TRIAL_SIZES = [1e-6, 1.0, 1e6]


def is_built_in(kind: type) -> bool:
    """Whether a class is one of the package's own."""
    return kind.__module__.startswith("hivrepro.")


def overrides(kind: type, method: str) -> bool:
    """Whether a class takes `method` from outside the package."""
    return not is_built_in(next(parent for parent in kind.__mro__ if method in vars(parent)))


def prepare(kind: Any) -> None:
    """Make a new class work with `@dataclass(frozen=True)`, with more options, or with none."""
    for parent in reversed(kind.__mro__[1:]):
        finish(parent)
    # `finish` undoes what a decorator adds of these, which would compare and print arrays wrongly.
    kind._inherits = [name for name in ("__eq__", "__hash__", "__repr__") if name not in vars(kind)]

    _keep_new_defaults(kind)
    annotations = dict(inspect.get_annotations(kind))
    for name, value in vars(kind).items():
        if isinstance(value, Field):
            annotations.setdefault(name, Any)  # without which it would be no field
    if isinstance(vars(kind).get("compartments"), list):
        annotations.pop("compartments", None)  # with which it would be one
    if annotations != inspect.get_annotations(kind):
        kind.__annotations__ = annotations

    if inspect.isfunction(vars(kind).get("compartments")):
        kind.compartments = property(kind.compartments)
    if not is_built_in(kind):
        _choose_the_start(kind)
        _warn_of_idle_methods(kind)


def _keep_new_defaults(kind: Any) -> None:
    """Make a plain `delta = 0.5` in a subclass the new default of an inherited parameter."""
    for inherited in fields(kind) if is_dataclass(kind) else ():
        value = vars(kind).get(inherited.name, inherited)
        if isinstance(value, Field) or hasattr(value, "__get__"):  # such as a property
            continue
        factory = partial(deepcopy, value)  # since a dataclass refuses a list as a default
        setattr(kind, inherited.name, field(default_factory=factory, metadata=inherited.metadata))


def finish(kind: Any) -> None:
    """Make a dataclass of a class that declares parameters, or mend what a decorator made of it."""
    if any(isinstance(value, Field) for value in vars(kind).values()):
        dataclass(frozen=True, kw_only=True, eq=False, repr=False)(kind)
    if vars(kind).get("_inherits"):
        for method in vars(kind).keys() & kind._inherits:
            delattr(kind, method)
        kind._inherits = []


def check_keywords(kind: Any, given: Iterable[str]) -> None:
    """Raise if a model is to be built with a keyword that is none of its class's fields."""
    names = [each.name for each in fields(kind)]
    for name in given:
        if name not in names and isinstance(getattr(kind, name, None), int | float):
            raise ValueError(
                f"unknown parameter {name!r}: it is a constant of {kind.__name__}. To let it vary, "
                f"declare it as {name} = hr.parameter(...)"
            )
    checks.known("parameter", given, names)


def _choose_the_start(kind: Any) -> None:
    """Let runs start from whichever of `_initial` and `initial_state` the class overrides."""
    own = vars(kind)
    if "_initial" in own:
        kind._starts_at_initial_state = False
    elif "initial_state" in own:
        try:
            inspect.signature(own["initial_state"]).bind("self")
        except TypeError:  # it needs arguments, and so cannot give a default
            return
        kind._starts_at_initial_state = True


def _warn_of_idle_methods(kind: type) -> None:
    own = vars(kind)
    if "derivative" in own and "_derivative" not in own:
        checks.warn(
            f"{kind.__name__} defines derivative, which simulate and sweep never call. "
            "Write the equations in _derivative"
        )
    hook = own.get("__post_init__")
    if inspect.isfunction(hook) and "__post_init__" not in hook.__code__.co_names:
        checks.warn(
            f"{kind.__name__}.__post_init__ does not call super().__post_init__(), so its "
            "parameters are neither checked nor made into arrays"
        )


def check_first_model(model: Model) -> None:
    """Check what can be seen only in a model, once for each class of the reader's own."""
    kind: Any = type(model)
    if is_built_in(kind) or vars(kind).get("_is_checked"):
        return
    names = list(model.compartments)
    repeated = sorted({name for name in names if [*names, *TOTALS].count(name) > 1})
    if repeated:
        checks.warn(
            f"a run of {kind.__name__} will have two columns named {repeated[0]!r}. Each "
            f"compartment needs a name of its own, other than {' and '.join(TOTALS)}"
        )
    if model._vectorised and model._is_ode:
        _check_vectorised(model)
    kind._is_checked = True


def _check_vectorised(model: Model) -> None:
    """Raise unless a stack of a few sets gives what each of them gives alone."""
    models = [
        unchecked_copy(model, {name: factor * getattr(model, name) for name in specs(model)})
        for factor in _TRIAL_FACTORS
    ]
    stack = stack_models(models)
    y = np.random.default_rng(0).uniform(1, 2, (len(model.compartments), len(models)))
    y *= _TRIAL_SIZES
    # A sweep takes the totals of all its years at once, so those states have an axis for the years.
    in_two_years = np.stack([y, 2 * y], axis=1)

    def require(method: str, singly: list[Any], together: Callable[[], Any]) -> None:
        expected = np.stack(singly, axis=-1)
        fault = (
            f"{type(model).__name__} says vectorised=True, but its {method} does not work on many "
            "sets at once. Count axes from the front, as in y.sum(0), do not branch on a value, "
            "and return a whole array; or leave vectorised out"
        )
        try:
            found = together()
        except (ValueError, TypeError, IndexError) as error:
            raise ValueError(fault) from error
        same_shape = isinstance(found, np.ndarray) and found.shape == expected.shape
        if not same_shape or not np.allclose(found, expected, rtol=1e-9, atol=0, equal_nan=True):
            raise ValueError(fault)

    slopes = [each._slope(state) for each, state in zip(models, y.T, strict=True)]
    require("_force or _derivative", slopes, lambda: stack._slope(y))
    totals = [each._totals(state) for each, state in zip(models, y.T, strict=True)]
    require("_totals", totals, lambda: np.array(stack._totals(in_two_years))[:, 0])
    starts = [initial_of(each) for each in models]
    require("_initial", starts, lambda: initial_of_stack(stack, len(models)))
