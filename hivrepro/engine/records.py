"""A run remembers which parameters made each of its rows.

Its `Record` is kept in the run's `attrs`, which pandas hands on to slices and copies, but also to
tables whose numbers have been changed. So the record holds a fingerprint of each row, by which
`tracing.py` finds the row again.
"""

from __future__ import annotations

import pickle
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any
from uuid import uuid4

import numpy as np
import pandas as pd

from hivrepro.checks import Array, Values
from hivrepro.engine.parameters import arguments, hashable
from hivrepro.engine.states import infected_compartments
from hivrepro.engine.timeline import Timeline

if TYPE_CHECKING:
    from hivrepro.engine.sets import ParameterSets
    from hivrepro.models.base import Model

KEY = "hivrepro"  # in a run's attrs
_MULTIPLIER = np.uint64(1_000_003)  # odd, so that multiplying by it loses no bit


def fingerprint(columns: Iterable[Array], so_far: Array) -> Array:
    """Fold the bits of each column into a whole number for each row, which any edit changes."""
    result = so_far.copy(order="K")
    for column in columns:
        result *= _MULTIPLIER
        result += column.view(np.uint64)
    return result


@dataclass(frozen=True, eq=False, repr=False)
class Record:
    """What made a run. A run from `simulate` counts as a sweep of one set.

    Attributes
    ----------
    source
        The model that was simulated or swept, or None if a function built the models.
    models
        `models[i][j]` is the model of set i in period j.
    sets, labels
        The numbers i of the run's sets, and their labels. A run from `simulate` has no labels.
    is_whole
        False for the chunk of a longer sweep that a summary sees.
    years, periods, is_later
        Each year of the run, its period, and whether it comes after the start.
    infected, uninfected
        The names of the compartments of each kind.
    fingerprints, fingerprints_of_infected
        The fingerprint (set, year) of each row, and of its infected compartments alone, which
        are all that `relative_impact` needs.
    """

    source: Model | None
    models: Any
    sets: range
    labels: pd.Index | None
    is_whole: bool
    years: Array
    periods: Array
    is_later: Array
    infected: list[str]
    uninfected: list[str]
    fingerprints: Array
    fingerprints_of_infected: Array

    @property
    def first(self) -> Model:
        """The first set's model at the start."""
        return self.models[self.sets[0]][0]

    @property
    def index(self) -> pd.Index:
        """The labels that the rows had when the run was made."""
        years = pd.Index(self.years, name="year")
        return years if self.labels is None else every_pair(self.labels, years)

    def maker(self, set_position: int, period: int) -> Model:
        """The model of one of the run's sets, counted from zero, in one period."""
        return self.models[self.sets[set_position]][period]

    def every_model(self) -> Iterator[Model]:
        """Each model that made some row."""
        periods = np.unique(self.periods)
        return (self.models[i][j] for i in self.sets for j in periods)

    def compare(self, table: pd.DataFrame) -> tuple[Array, Array]:
        """The fingerprints of a table's rows, and those (set, year) among which to seek them."""
        fingerprints = fingerprint(
            columns_of(table, self.infected), np.zeros(len(table), np.uint64)
        )
        if not set(self.uninfected) <= set(table.columns):
            return fingerprints, self.fingerprints_of_infected
        return fingerprint(columns_of(table, self.uninfected), fingerprints), self.fingerprints

    def came_from(self, model: Model) -> bool:
        """Whether `model` was the one simulated or swept.

        If a function was swept, any model counts that differs only in what the sets vary.
        """
        if self.source is not None:
            return model is self.source or model == self.source
        if len(self.sets) == 1 or not self.is_whole:
            return True  # since these sets do not show all that the function varies
        if type(model) is not type(self.first):
            return False
        for name, own in arguments(model).items():
            values = (hashable(getattr(self.models[i][0], name, None)) for i in self.sets)
            shared = next(values)
            if hashable(own) != shared and all(value == shared for value in values):
                return False
        return True


def columns_of(table: pd.DataFrame, names: list[str]) -> Iterator[Array]:
    """Some columns as floats. One that is missing, or is not numbers, is NaN."""
    for name in names:
        column = table.get(name)
        if not isinstance(column, pd.Series):
            yield np.full(len(table), np.nan)
        elif column.dtype == float:
            yield column.to_numpy()
        else:
            yield pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)


# Making a record


def of_simulation(periods: list[Model], timeline: Timeline, values: Array) -> Record:
    """The record of one run, whose `values` are an array (column, year)."""
    return Record(
        source=periods[0],
        models=[periods],
        sets=range(1),
        labels=None,
        is_whole=True,
        **_years_and_fingerprints(periods[0], timeline, values[:, None]),
    )


def of_sweep(sets: ParameterSets, rows: range, timeline: Timeline, values: Array) -> Record:
    """The record of some sets of a sweep, whose `values` are an array (column, set, year)."""
    return Record(
        source=sets.model,
        models=sets.for_record(rows),
        sets=rows,
        labels=sets.labels_of(rows),
        is_whole=len(rows) == len(sets),
        **_years_and_fingerprints(sets.first, timeline, values),
    )


def _years_and_fingerprints(model: Model, timeline: Timeline, values: Array) -> dict[str, Any]:
    names = list(model.compartments)
    is_infected = infected_compartments(model)
    infected = np.flatnonzero(is_infected)
    uninfected = np.flatnonzero(~is_infected)
    of_infected = fingerprint((values[k] for k in infected), np.zeros_like(values[0], np.uint64))
    return {
        "years": timeline.years,
        "periods": timeline.periods,
        "is_later": timeline.as_asked(timeline.elapsed) > 0,
        "infected": [names[k] for k in infected],
        "uninfected": [names[k] for k in uninfected],
        "fingerprints": fingerprint((values[k] for k in uninfected), of_infected),
        "fingerprints_of_infected": of_infected,
    }


def every_pair(outer: pd.Index, inner: pd.Index) -> pd.MultiIndex:
    """Each label of `outer` with each of `inner` in turn. Either may have several levels."""
    a = outer if isinstance(outer, pd.MultiIndex) else pd.MultiIndex.from_arrays([outer])
    b = inner if isinstance(inner, pd.MultiIndex) else pd.MultiIndex.from_arrays([inner])
    repeated = [np.repeat(codes, len(b)) for codes in a.codes]
    tiled = [np.tile(codes, len(a)) for codes in b.codes]
    levels = [*a.levels, *b.levels]
    names = [*a.names, *b.names]
    return pd.MultiIndex(levels, repeated + tiled, names=names, verify_integrity=False)


# Keeping it with the run


class Tag(str):
    """A run's unique name, which carries its record.

    It is text because `to_parquet` writes `attrs` as JSON. When pandas joins tables, it keeps
    their `attrs` only if those are equal, and so only if the tables are parts of one run.
    """

    record: Record

    def __deepcopy__(self, _: Any) -> Tag:
        return self  # or pandas would copy the record at every step

    def __reduce__(self) -> tuple[Any, ...]:
        try:
            pickle.dumps((self.record.source, self.record.models))
        except (pickle.PicklingError, AttributeError, TypeError):  # a model may hold a lambda
            return str, (str(self),)
        return Tag, (str(self),), vars(self)


def attach(run: pd.DataFrame, record: Record) -> None:
    """Give a new run its record."""
    tag = Tag(f"run {uuid4()}")
    tag.record = record
    run.attrs[KEY] = tag


def record_of(run: Values) -> Record | None:
    """The record of a run or of a part of one, if it still has it."""
    tag = getattr(run, "attrs", {}).get(KEY)
    return tag.record if isinstance(tag, Tag) else None


def is_mid_run(state: Values) -> bool:
    """Whether a state is a row of some run, from after that run's start."""
    record = record_of(state)
    if record is None or not isinstance(state, pd.Series):
        return False
    own, recorded = record.compare(state.to_frame().T)
    in_year = (recorded == own).any(axis=0)
    return bool(in_year.any() and record.is_later[in_year].all())
