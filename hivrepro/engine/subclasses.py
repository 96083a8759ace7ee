"""Complete the class that an author wrote, and name what is wrong with it.

Python calls `prepare` when the class is defined, which is before any decorator. So whatever
depends on the decorator waits for `finish`, when the first model of that class is built.
"""

from __future__ import annotations

import inspect
from collections import Counter
from collections.abc import Iterable
from copy import deepcopy
from dataclasses import Field, dataclass, field, fields, is_dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from hivrepro import checks
from hivrepro.engine.overrides import changed_equations, is_built_in, overrides
from hivrepro.engine.parameters import numbered, specs
from hivrepro.engine.states import column_names

if TYPE_CHECKING:
    from hivrepro.engine.model import Model

#: Methods that only report on the equations, and the one that an author should override instead.
_ONLY_REPORT = {"derivative": "_derivative", "mixing": "_force", "contacts": "_force"}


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
        _check_methods(kind)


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


def _check_methods(kind: type) -> None:
    if overrides(kind, "incidence"):
        raise ValueError(
            f"{kind.__name__} defines incidence, but a run's column of that name counts what force "
            "adds in _derivative. Give your own measure another name"
        )
    built_in = {name for parent in filter(is_built_in, kind.__mro__) for name in vars(parent)}
    for method, equation in _ONLY_REPORT.items():
        if method in built_in and overrides(kind, method):
            latest = next(vars(p) for p in kind.__mro__ if vars(p).keys() & {method, equation})
            if equation not in latest:
                raise ValueError(
                    f"{kind.__name__} defines {method}, which simulate and sweep never call. "
                    f"Write the equations in {equation}"
                )
    hook = vars(kind).get("__post_init__")
    if inspect.isfunction(hook) and "__post_init__" not in hook.__code__.co_names:
        raise ValueError(
            f"{kind.__name__}.__post_init__ must call super().__post_init__(), which checks the "
            "parameters and makes them into arrays"
        )


def check_model(model: Model) -> None:
    """Raise for a fault in a reader's class that shows only once its compartments are known."""
    if not is_built_in(type(model)):
        _check_compartments(model)
        _check_names(model)


def _check_names(model: Model) -> None:
    flat = [key for name in specs(model) for key in numbered(name, *np.shape(getattr(model, name)))]
    for kind, names in ("columns in a run", column_names(model)), ("parameters", flat):
        if len(set(names)) < len(names):
            ((repeated, _),) = Counter(names).most_common(1)
            raise ValueError(
                f"{type(model).__name__} would have two {kind} named {repeated!r}. Rename one"
            )


def _check_compartments(model: Model) -> None:
    """A family's own check of a state counts on the family's compartments."""
    kind: Any = type(model)
    family: Any = next(filter(is_built_in, kind.__mro__))
    *checks_of_state, _ = [parent for parent in kind.__mro__ if "_check_state" in vars(parent)]
    if not checks_of_state or not is_built_in(checks_of_state[0]) or inspect.isabstract(family):
        return
    is_split_anew = "_split" in changed_equations(kind)
    if not is_split_anew and len(model.compartments) != len(family.compartments.fget(model)):
        raise ValueError(
            f"{kind.__name__} has other compartments than {family.__name__}, so it must define "
            "_check_state(self, y) too. That may pass the built-in part of y to super()"
        )
