"""Run one model over many parameter sets.

`sweep` checks its arguments, and cuts the sets into chunks that suit the processor's cache. A
`_Solver` solves each chunk: as one *stack* of sets if it can (see `engine/stacks.py`), and
otherwise one set at a time. The chunks are then joined into one table of runs, or each is reduced
by the caller's `summary`.
"""

import math
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hivrepro import checks
from hivrepro.checks import Array, Values
from hivrepro.engine import records, running, states, tables
from hivrepro.engine.parameters import keywords
from hivrepro.engine.sets import ParameterSets
from hivrepro.engine.stacks import Stack
from hivrepro.engine.timeline import Changes, Timeline
from hivrepro.integration import SolveError
from hivrepro.models.base import Model

MAX_SETS = 10_000_000
_TOLERANCES = checks.Range("from 1e-10 to 1e-2", 1e-10, 1e-2)
_STATE_BUDGET = 24_000  # numbers in a chunk's state: few enough to stay in the processor's cache
_CHUNK_BUDGET = 4_000_000  # numbers in a chunk's runs
_FEW = 8  # a failed chunk is halved down to this many sets, which are then solved one by one
_QUIET_SECONDS = 2.0
_PER_SET = "summary must return a dict with one value per set under each name"

Summary = Callable[[pd.DataFrame], Mapping[str, Any]]


def sweep(
    model: Model | Callable[..., Model],
    sets: pd.DataFrame,
    times: Values,
    initial: Values = None,
    *,
    start: float | None = None,
    changes: Changes | None = None,
    summary: Summary | None = None,
    step: float | None = None,
    tolerance: float = 1e-7,
    progress: bool = True,
) -> pd.DataFrame:
    """Simulate a model once for each row of `sets`.

    Parameters
    ----------
    model
        A model, whose parameters the columns of `sets` replace (see `Model.replace`). Or a
        function that takes the columns as keywords and returns a model, which is slower.
    sets
        One parameter set per row. The index only labels the results.
    times, start, step
        As in `Model.simulate`.
    changes
        As in `Model.simulate`. A new value may also be the name of a column of `sets`, as in
        `{1984: {"r": "later_r"}}`, which gives each set its own. Such a column holds from the
        start as well if `model` takes its name, so give it a name that no parameter has.
    initial
        One state for all the sets, or a function from a set's model to its state. By default each
        set starts from its own `initial_state()`.
    summary
        Reduces the runs as they are made, so that memory stays bounded. It receives `runs`, in
        which `runs["infected"]` (or any other column of `simulate`) is a table of years by sets,
        and returns a dict with one value per set under each name. It sees some of the sets at a
        time, under their own labels, so compare one set with another afterwards.
    tolerance
        The error allowed in one step, for each compartment of each set. It is relative to the
        compartment's size plus the smallest population in that set's initial state. That allowance
        shrinks with a compartment that falls far below it, so a dying epidemic keeps its digits.
        A set that is solved singly has the tighter tolerance of `simulate`.
    progress
        Whether a sweep that lasts over two seconds reports its progress on standard error.

    Returns
    -------
    DataFrame
        The columns of `simulate`, indexed by set and year. With `summary`, one row per set.

    Raises
    ------
    ValueError, SolveError
        If a set is invalid or cannot be solved. The message names the set.

    Examples
    --------
    >>> from hivrepro import StagedProgression
    >>> model = StagedProgression(beta=[0.5, 0.05], gamma=[4, 0.1], r=5, mu=0.02)
    >>> sets = pd.DataFrame({"r": [3, 6]}, index=["few", "many"])
    >>> peak = lambda runs: {"peak": runs["infected"].max()}
    >>> sweep(model, sets, range(101), summary=peak).round(2)
          peak
    few   0.23
    many  0.51
    """
    if not isinstance(model, Model) and not callable(model):
        raise ValueError(f"model must be a model or a function that builds one; got {model!r:.60}")
    if summary is not None and not callable(summary):
        raise ValueError(f"summary must be a function of the runs; got {summary!r:.60}")
    if step is not None:
        checks.number("step", step, checks.POSITIVE)
    tolerance = checks.number("tolerance", tolerance, _TOLERANCES)
    table = _checked_table(sets)
    timeline = Timeline(times, start, changes, table.columns)
    parameter_sets = ParameterSets(model, table, timeline.changes)
    _warn_of_what_is_unused(parameter_sets, table, changes)

    chunks = _cut_into_chunks(parameter_sets, timeline, keep_runs=summary is None)
    _check_later_chunks(parameter_sets, chunks)

    solver = _Solver(parameter_sets, timeline, initial, step, tolerance)
    in_turn = _with_progress(chunks) if progress else chunks
    if summary is None:
        return _all_runs(solver, in_turn)
    summaries = [_summarise(solver, rows, summary) for rows in in_turn]
    return pd.concat(summaries).set_axis(sets.index)


# Before solving


def _checked_table(sets: pd.DataFrame) -> pd.DataFrame:
    wanted = "sets must be a DataFrame with a row per set and a column per parameter"
    if not isinstance(sets, pd.DataFrame):
        raise ValueError(f"{wanted}; got {type(sets).__name__}")
    table = tables.tidied(sets, "sets")
    if table.empty or not table.columns.is_unique:
        raise ValueError(
            f"{wanted}; got {len(table)} rows, the columns {[*table.columns]!s:.80} "
            f"and the index {table.index.names[0]!r}"
        )
    if "year" in table.index.names:
        raise ValueError("sets must not have an index named 'year', which the results use")
    checks.whole_number("the number of rows in sets", len(table), 1, MAX_SETS)
    return table


def _warn_of_what_is_unused(
    sets: ParameterSets, table: pd.DataFrame, changes: Changes | None
) -> None:
    model = sets.first
    tables.warn_of_index(table, "sets", sets.keywords())
    if isinstance(changes, pd.DataFrame):
        tables.warn_of_index(changes, "changes", keywords(model))
    if type(model).simulate is not Model.simulate:
        checks.warn(f"sweep does not call {type(model).__name__}.simulate, only its equations")


def _cut_into_chunks(sets: ParameterSets, timeline: Timeline, keep_runs: bool) -> list[range]:
    """The row numbers of each chunk. The chunks are of nearly equal size, and within budget."""
    numbers_per_state = len(sets.first.compartments)
    numbers_per_run = len(timeline.years) * len(states.column_names(sets.first))
    checks.result_size(numbers_per_run, "ask for fewer times")
    if keep_runs:
        remedy = "pass a summary, or ask for fewer sets or times"
        checks.result_size(len(sets) * numbers_per_run, remedy)

    largest = min(_STATE_BUDGET // numbers_per_state, _CHUNK_BUDGET // numbers_per_run)
    count = math.ceil(len(sets) / max(largest, 1))
    size = math.ceil(len(sets) / count)
    return [range(first, min(first + size, len(sets))) for first in range(0, len(sets), size)]


def _check_later_chunks(sets: ParameterSets, chunks: list[range]) -> None:
    """Raise now for a bad set near the end, if that is cheap, so that it wastes no long run."""
    if sets.from_columns:
        for rows in chunks[1:]:
            sets.stacks(rows)  # which checks them


def _with_progress(chunks: list[range]) -> Iterator[range]:
    """Yield the chunks, and once the sweep has proved long, keep a count on standard error."""
    began = time.monotonic()
    total = chunks[-1].stop
    showing = False
    for rows in chunks:
        yield rows
        finished = rows.stop == total
        if not finished and time.monotonic() - began > _QUIET_SECONDS:
            showing = True
        if showing:
            count = f"\rsweep: {rows.stop:,} of {total:,} sets"
            print(count, end="\n" if finished else "", file=sys.stderr, flush=True)


# Solving


@dataclass
class _Solver:
    """Solves sets together where it can, and singly where it must."""

    sets: ParameterSets
    timeline: Timeline
    initial: Values
    step: float | None
    tolerance: float
    has_warned: bool = False  # of a doubtful start, which a sweep does only once

    def solve(self, rows: range) -> Array:
        """The runs of the sets in these rows, as an array (year, column, set)."""
        stacks = self.sets.stacks(rows)
        if stacks is None:
            return self._singly(rows)
        with suppress(ValueError, SolveError):
            return self._together(rows, stacks)

        # Some set is too stiff for the stack's solver, or is faulty. Halving finds it, and it is
        # then solved singly, which either copes with it or raises an error that names it.
        if len(rows) <= _FEW:
            return self._singly(rows)
        middle = len(rows) // 2
        return np.concatenate([self.solve(rows[:middle]), self.solve(rows[middle:])], axis=-1)

    def _together(self, rows: range, stacks: list[Stack]) -> Array:
        # The starts, y0, are an array (compartment, set).
        if callable(self.initial) or not self.sets.from_columns:  # each set's model gives its own
            y0 = np.column_stack([self._start_of(i) for i in rows])
        elif self.initial is None:  # the stack gives every set's default
            y0 = states.initial_of_stack(stacks[0], len(rows))
        else:  # one start for all, which is checked once
            shared = self._start_of(rows[0])
            y0 = np.tile(shared[:, None], len(rows))
        self._warn_once(stacks, y0)
        return running.run_many(stacks, y0, self.timeline, self.step, self.tolerance)

    def _singly(self, rows: range) -> Array:
        runs = []
        for i in rows:
            models = self.sets[i]  # one for each period
            with self.sets.naming(i):
                y0 = self._start_of(i)
                self._warn_once(models, y0)
                runs.append(running.run_one(models, y0, self.timeline, self.step))
        return np.stack(runs, axis=-1)

    def _start_of(self, i: int) -> Array:
        """The checked initial state of the set in row `i`."""
        model = self.sets[i][0]  # in the first period
        given = self.initial(model) if callable(self.initial) else self.initial
        return states.as_state(model, given)

    def _warn_once(self, models: Sequence[Model], y0: Array) -> None:
        if not self.has_warned:
            loses_history = models[0]._has_memory and records.is_mid_run(self.initial)
            self.has_warned = states.warn_of_start(models, y0, loses_history)


# The result


def _all_runs(solver: _Solver, chunks: Iterable[range]) -> pd.DataFrame:
    """One table, with a row for each set and year."""
    sets = solver.sets
    columns = states.column_names(sets.first)
    years = solver.timeline.index
    values = np.empty((len(columns), len(sets), len(years)))  # by column, as pandas stores a table
    for rows in chunks:
        values[:, rows.start : rows.stop] = solver.solve(rows).transpose(1, 2, 0)

    every_row = range(len(sets))
    index = records.every_pair(sets.labels_of(every_row), years)
    runs = pd.DataFrame(values.reshape(len(columns), -1).T, index, columns, copy=False)
    records.attach(runs, records.of_sweep(sets, every_row, solver.timeline, values))
    return runs


def _summarise(solver: _Solver, rows: range, summary: Summary) -> pd.DataFrame:
    """Solve one chunk, and reduce it to a row for each set."""
    sets = solver.sets
    labels = sets.labels_of(rows)
    years = solver.timeline.index
    values = solver.solve(rows)

    side_by_side = records.every_pair(pd.Index(states.column_names(sets.first)), labels)
    runs = pd.DataFrame(values.reshape(len(years), -1), years, side_by_side, copy=False)
    records.attach(runs, records.of_sweep(sets, rows, solver.timeline, values.transpose(1, 2, 0)))
    try:
        outcomes = summary(runs)
    except KeyError as error:
        if len(rows) == len(sets):
            raise
        raise ValueError(
            f"summary asked for {error}, which is not in its runs. It sees {len(rows):,} of the "
            f"{len(sets):,} sets at a time, so return each set's own value and compare them "
            "afterwards"
        ) from error
    if not isinstance(outcomes, Mapping):
        raise ValueError(_PER_SET)

    # Keep nothing that would hold the chunk in memory: neither its models, nor a view of its runs.
    sets.forget_models()
    in_order = {name: _one_per_set(outcome, labels) for name, outcome in outcomes.items()}
    return pd.DataFrame(in_order, copy=True)


def _one_per_set(outcome: Any, labels: pd.Index) -> Any:
    """One of a summary's outcomes, in the order of the sets' `labels`."""
    if isinstance(outcome, pd.Series):
        index = outcome.index
        has_the_labels = index.is_unique and labels.isin(index).all()
        has_row_numbers = index.name is None and index.equals(pd.RangeIndex(len(labels)))
        # With both, or neither, it is unclear whether to go by label or by position.
        is_clear = index.equals(labels) or has_the_labels != has_row_numbers
        if index.name == "year" or not is_clear:
            raise ValueError(f"{_PER_SET}; a Series must have the sets' labels, as runs does")
        outcome = outcome.reindex(labels).array if has_the_labels else outcome.array
    if np.shape(outcome) != (len(labels),):
        raise ValueError(_PER_SET)
    return outcome
