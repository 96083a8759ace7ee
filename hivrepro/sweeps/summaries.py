"""Reduce each chunk of a sweep to a row for each set, by the caller's `summary`."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hivrepro.checks import Array
from hivrepro.engine import outputs
from hivrepro.engine.states import column_names
from hivrepro.sweeps.solving import Solver

Summary = Callable[[pd.DataFrame], Mapping[str, Any]]

_PER_SET = "summary must return a dict with one value per set under each name"
_AFTERWARDS = "so return each set's own value, and compare the sets, or add noise, afterwards"
_SAMPLE = 32  # the sets of each chunk that are summarised again, beside those of the chunk before
_ROUNDING = 1e-9


class _Sample(NamedTuple):
    """A few sets: their row numbers, their runs (year, column, set), and their summaries."""

    rows: Array
    runs: Array
    found: pd.DataFrame


def summarise(solver: Solver, chunks: Iterable[range], summary: Summary) -> pd.DataFrame:
    """Solve and reduce each chunk in turn, and keep nothing that would hold its runs in memory."""
    parts = []
    earlier = None
    for rows in chunks:
        runs = solver.solve([rows])
        chosen = np.unique(np.linspace(0, len(rows) - 1, _SAMPLE, dtype=int))
        chosen_runs = runs[..., chosen]  # a copy, made before the summary can write on its runs
        found = _reduced(solver, np.array(rows), runs, summary)
        parts.append(found)

        sample = _Sample(rows.start + chosen, chosen_runs, found.iloc[chosen])
        if earlier is not None:
            _check_together(solver, [earlier, sample], summary)
        elif len(rows) < len(solver.sets):
            _check_alike(solver, sample, summary)
        earlier = sample
        del runs
    return pd.concat(parts).set_axis(solver.sets.labels)


def _reduced(solver: Solver, rows: Array, values: Array, summary: Summary) -> pd.DataFrame:
    """The summary of the sets in these rows, whose runs are an array (year, column, set)."""
    sets = solver.sets
    labels = sets.named_labels[rows]
    years = solver.timeline.index
    side_by_side = outputs.every_pair(pd.Index(column_names(sets.first)), labels)
    runs = pd.DataFrame(values.reshape(len(years), -1), years, side_by_side, copy=False)
    runs.attrs = outputs.attrs(solver.timeline.start)
    try:
        outcomes = summary(runs)
    except KeyError as error:
        if len(rows) == len(sets):
            raise
        raise ValueError(
            f"summary asked for {error}, which is not in its runs. It sees {len(rows):,} of the "
            f"{len(sets):,} sets at a time, {_AFTERWARDS}"
        ) from error
    if not isinstance(outcomes, Mapping):
        raise ValueError(_PER_SET)
    in_order = {name: _one_per_set(outcome, labels) for name, outcome in outcomes.items()}
    return pd.DataFrame(in_order, copy=True)


def _check_alike(solver: Solver, sample: _Sample, summary: Summary) -> None:
    """An answer such as "above the median" seldom moves, unless like is put with like."""
    for _, column in sample.found.items():
        words = column.astype(object).map(str).to_numpy()
        alike = np.flatnonzero(words == words[0])
        if 1 < len(alike) < len(words):
            part = _Sample(sample.rows[alike], sample.runs[..., alike], sample.found.iloc[alike])
            _check_together(solver, [part], summary)


def _check_together(solver: Solver, samples: list[_Sample], summary: Summary) -> None:
    """Raise unless sets from different chunks get the same summaries in each other's company."""
    rows = np.concatenate([sample.rows for sample in samples])
    runs = np.concatenate([sample.runs for sample in samples], axis=-1)
    apart = pd.concat([sample.found for sample in samples], ignore_index=True)
    together = _reduced(solver, rows, runs, summary).reindex(columns=apart.columns)
    for name, column in apart.items():
        if not _agree(column, together[name]):
            raise ValueError(
                f"summary's {name!r} for one set depends on which other sets it is given, or on "
                f"chance. It sees only some of the sets at a time, {_AFTERWARDS}"
            )


def _agree(a: pd.Series, b: pd.Series) -> bool:
    if a.dtype.kind not in "iuf" or b.dtype.kind not in "iuf":
        return bool((a.astype(object).map(str) == b.astype(object).map(str)).all())
    x = a.to_numpy(float, na_value=np.nan)
    y = b.to_numpy(float, na_value=np.nan)
    largest = np.abs(x[np.isfinite(x)]).max(initial=0)
    return np.allclose(x, y, rtol=0, atol=_ROUNDING * largest, equal_nan=True)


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
