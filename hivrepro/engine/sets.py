"""Turn the rows of a sweep's table into models, or straight into stacks."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

import pandas as pd

from hivrepro import checks
from hivrepro.checks import Array
from hivrepro.engine import tables
from hivrepro.engine.parameters import entries, keywords
from hivrepro.engine.running import model_in_each_period
from hivrepro.engine.stacks import Stack, stack_columns, stack_models, structure
from hivrepro.engine.subclasses import overrides
from hivrepro.engine.timeline import Schedule
from hivrepro.integration import SolveError
from hivrepro.models.base import Model


class ParameterSets:
    """The sets of a sweep, by row number. `sets[i]` is a list: set i's model in each period.

    Building and checking a model takes longer than solving it in a stack. So a set's models are
    built only when they are asked for, which a sweep need not do if `from_columns` is true.

    Attributes
    ----------
    source
        The model whose parameters the columns replace, or the function that builds one.
    labels, columns
        The index of the table, and a copy of each of its columns.
    changes
        The sweep's changes, in which a value may be the name of a column.
    at_start
        The names of the columns that hold from the start. The others serve only the changes.
    first
        The first set's model at the start, which has the compartments of them all.
    from_columns
        Whether the columns can be copied straight into the arrays of a stack.
    """

    def __init__(
        self, source: Model | Callable[..., Model], table: pd.DataFrame, changes: Schedule
    ) -> None:
        self.source = source
        self.labels = table.index
        self.columns = {name: _copied(source, name, column) for name, column in table.items()}
        self.changes = changes
        self.at_start = self._columns_at_start()
        self.from_columns = self._can_stack_columns()
        self._built: dict[int, list[Model]] = {}
        self.first = self[0][0]  # set 0 in period 0; building it also checks the changes

    @property
    def model(self) -> Model | None:
        """The model that is swept, or None if a function is."""
        return self.source if isinstance(self.source, Model) else None

    def __len__(self) -> int:
        return len(self.labels)

    def __getitem__(self, i: int) -> list[Model]:
        # Each set is built once, since a function may draw random numbers.
        if i not in self._built:
            with self.naming(i):
                self._built[i] = self._build(i)
        return self._built[i]

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_built": {}}

    def stacks(self, rows: range) -> list[Stack] | None:
        """The checked stack of these sets in each period, or None if they must be solved singly."""
        if self.from_columns:
            # If a value is refused, go on to build the sets one by one, which names the bad one.
            with suppress(ValueError):
                return self._stacks_from_columns(rows)
        by_set = [self[i] for i in rows]
        if not all(_can_stack(models[0]) for models in by_set):
            return None
        structures = {tuple(structure(model) for model in models) for models in by_set}
        if len(structures) > 1:
            return None
        return [stack_models(in_one_period) for in_one_period in zip(*by_set, strict=True)]

    def keywords(self) -> list[str]:
        """The names that a column could have."""
        if isinstance(self.source, Model):
            return keywords(self.source)
        arguments = inspect.signature(self.source).parameters
        takes_any = any(argument.kind is argument.VAR_KEYWORD for argument in arguments.values())
        return [*arguments, *keywords(self.first)] if takes_any else list(arguments)

    def labels_of(self, rows: range) -> pd.Index:
        """The labels of these sets in the results, where an index with no name is named "set"."""
        labels = self.labels[rows.start : rows.stop]
        return labels.set_names("set") if labels.names == [None] else labels

    def for_record(self, rows: range) -> Any:
        """What a record keeps, to find the models of these sets without calling a function."""
        return self if self.from_columns else {i: self[i] for i in rows}

    def forget_models(self) -> None:
        """Free the models built so far."""
        self._built = {}

    @contextmanager
    def naming(self, i: int) -> Iterator[None]:
        """Add the label of set `i` to any error."""
        try:
            yield
        except Exception as error:
            name = f"parameter set {self.labels[[i]].tolist()[0]!r}"
            if isinstance(error, SolveError):
                raise SolveError(f"{name}: {error}") from error
            if isinstance(error, ValueError | TypeError):
                raise ValueError(f"{name}: {error}") from error
            error.add_note(f"in {name}")
            raise

    def _build(self, i: int) -> list[Model]:
        row = {name: column.item(i) for name, column in self.columns.items()}
        build = self.source.replace if isinstance(self.source, Model) else self.source
        model = build(**{name: row[name] for name in self.at_start})
        if not isinstance(model, Model):
            raise ValueError(f"model must return a model; got {model!r:.60}")
        if i > 0 and model.compartments != self.first.compartments:
            raise ValueError("every set must give a model with the same compartments")
        return model_in_each_period(model, self._changes_from(row))

    def _stacks_from_columns(self, rows: range) -> list[Stack]:
        columns = {name: column[rows.start : rows.stop] for name, column in self.columns.items()}
        in_force = {name: columns[name] for name in self.at_start}
        stacks = [stack_columns(self.first, in_force, len(rows))]
        for change in self._changes_from(columns).values():
            in_force |= change
            stacks.append(stack_columns(self.first, in_force, len(rows)))
        return stacks

    def _changes_from(self, values: Mapping[str, Any]) -> Schedule:
        """The changes, with each name of a column replaced by its `values`, for one set or many."""

        def filled(new: Any) -> Any:
            return values.get(new, new) if isinstance(new, str) else new

        return {
            year: {name: filled(new) for name, new in change.items()}
            for year, change in self.changes.items()
        }

    def _changed_parameters(self) -> list[str]:
        return [name for change in self.changes.values() for name in change]

    def _columns_at_start(self) -> list[str]:
        new_values = [new for change in self.changes.values() for new in change.values()]
        named_by_changes = [new for new in new_values if isinstance(new, str)]
        if isinstance(self.source, Model):
            accepted = keywords(self.source)
            others = [name for name in self.columns if name not in named_by_changes]
            checks.known("parameter", others, accepted)
        else:
            accepted = [*inspect.signature(self.source).parameters, *self._changed_parameters()]
        only_later = set(named_by_changes) - set(accepted)
        return [name for name in self.columns if name not in only_later]

    def _can_stack_columns(self) -> bool:
        if not isinstance(self.source, Model) or not _can_stack(self.source):
            return False
        # These two methods of a reader's own need each set's own model.
        if self.source._starts_at_initial_state or overrides(type(self.source), "_check"):
            return False
        # A column can fill `r` or `beta_2`, but not the whole of `beta`.
        varied = {*self.at_start, *self._changed_parameters()}
        each_is_one_number = varied <= entries(self.source).keys()
        all_numbers = all(column.dtype != object for column in self.columns.values())
        return each_is_one_number and all_numbers


def _can_stack(model: Model) -> bool:
    return model._vectorised and model._is_ode


def _copied(source: Model | Callable[..., Model], name: Any, column: pd.Series) -> Array:
    """A column as an array. A missing number is NaN, which is refused, where None might not be."""
    if column.dtype.kind in "iuf":
        return column.to_numpy(copy=True)
    if isinstance(source, Model) and name in entries(source):
        column = column.map(tables.as_meant)  # so that an error names the cell that is no number
    return column.to_numpy(object, copy=True)
