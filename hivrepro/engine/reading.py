"""The one rule by which `incidence`, `relative_impact` and `means` read a run.

- A row that can be traced, unedited, to the parameters that made it is read by them.
- Any other row of a run gets a warning. It is read by the run's parameters if they all give one
  answer, and otherwise by the model that was asked.
- If the run came from another model, and the one asked would answer differently, a warning says so.
- Plain states belong to no run. They are read by the model asked, in silence.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from hivrepro import checks
from hivrepro.checks import Array
from hivrepro.engine import records
from hivrepro.engine.records import Record
from hivrepro.engine.states import TOTALS
from hivrepro.engine.tracing import trace

if TYPE_CHECKING:
    from hivrepro.models.base import Model

_SAME = 1e-12  # two answers are one if they differ by no more than this share
_ADVICE = "Read the whole run first, and then select, scale, join or save"


@dataclass(frozen=True)
class Question:
    """What is asked of each row of a run.

    `method` names the method of a model that answers it. That takes the compartments that it
    `needs`, as an array (compartment, row), and returns a value for each of the `names` and each
    row. It returns NaN where there is no answer.

    A table with more groups or stages than the model is refused, unless the question is `lenient`.
    """

    method: str
    needs: list[str]
    names: list[str]
    lenient: bool = False

    def put_to(self, model: Model, y: Array) -> Array:
        """A model's answers, as an array (name, row)."""
        return getattr(model, self.method)(y).reshape(len(self.names), -1)


def read(
    model: Model, run: pd.DataFrame | pd.Series, question: Question
) -> pd.DataFrame | pd.Series:
    """Answer a question for a table or for one row, and give the answers the same labels."""
    if isinstance(run, pd.Series):
        return _read_one_row(model, run, question)
    return _read_table(model, run, question)


def _read_one_row(model: Model, row: pd.Series, question: Question) -> pd.Series:
    table = row.to_frame().T
    table.attrs = row.attrs
    record = records.record_of(row)
    if record is not None:
        # A row's name is its labels, without the names of their levels.
        levels = ["year"] if record.labels is None else [*record.labels.names, "year"]
        if table.index.nlevels == len(levels) and "year" not in row.index:
            table.index.names = levels
    return _read_table(model, table, question).iloc[0].rename(row.name)


def _read_table(model: Model, table: pd.DataFrame, question: Question) -> pd.DataFrame:
    if isinstance(table, pd.DataFrame) and table.columns.nlevels > 1:
        return _read_side_by_side(model, table, question)
    return pd.DataFrame(_answers(model, table, question).T, table.index, question.names)


def _read_side_by_side(model: Model, wide: pd.DataFrame, question: Question) -> pd.DataFrame:
    """Read runs that have a column for each compartment and set, as a sweep's summary sees them."""
    _require(model, wide.columns.unique(0), question.needs)
    sets = wide[question.needs[0]].columns
    end_to_end = {
        name: wide[name].reindex(columns=sets).to_numpy().T.ravel()
        for name in wide.columns.unique(0)
    }
    long = pd.DataFrame(end_to_end, records.every_pair(sets, wide.index))
    long.attrs = wide.attrs
    values = _answers(model, long, question).reshape(len(question.names) * len(sets), len(wide))
    return pd.DataFrame(values.T, wide.index, records.every_pair(pd.Index(question.names), sets))


def _answers(model: Model, table: pd.DataFrame, question: Question) -> Array:
    """Apply the rule to a table with a column per compartment. Returns an array (name, row)."""
    y = states_in(model, table, question.needs, question.lenient)
    if not len(table):
        return np.empty((len(question.names), 0))
    record = records.record_of(table)
    if record is not None and _can_answer(record.first, model, question):
        return _answers_by_record(model, table, question, y, record)

    has_totals = any(name in table and name not in model.compartments for name in TOTALS)
    if record is not None:
        checks.warn(f"run came from a {type(record.first).__name__}, but is read by this model")
    elif has_totals or records.KEY in table.attrs:
        checks.warn(
            "run has lost the record of its parameters, so this model's are used throughout. "
            f"{_ADVICE}"
        )
    return question.put_to(model, y)


def _can_answer(maker: Model, asked: Model, question: Question) -> bool:
    same_compartments = list(maker.compartments) == list(asked.compartments)
    return same_compartments and hasattr(maker, question.method)


def _answers_by_record(
    model: Model, table: pd.DataFrame, question: Question, y: Array, record: Record
) -> Array:
    """Fill in each row's answers, by the best parameters that give it one."""
    values = np.full((len(question.names), len(table)), np.nan)

    def unanswered() -> Array:
        return np.flatnonzero(np.isnan(values).any(axis=0))

    def answer(rows: Array, models: Iterable[Model]) -> None:
        values[:, rows] = _one_answer(models, question, y[:, rows])

    matches = trace(record, table)
    for match in matches:
        answer(match.rows, match.makers)

    untraced = unanswered()
    if len(untraced):
        # Fall back on the likely maker, then on the whole run's models, and then on this one.
        for match in matches:
            if np.isnan(values[:, match.rows]).any():
                answer(match.rows, match.likely)
        answer(unanswered(), record.every_model())
        after_the_run = len(unanswered())
        answer(unanswered(), [model])
        after_this_model = len(unanswered())  # these rows have no answer under any parameters
        by_run = len(untraced) - after_the_run
        _warn_of_untraced(by_run, after_the_run - after_this_model, len(table))

    if not record.came_from(model) and _differ(values, question.put_to(model, y)).any():
        checks.warn(
            "run came from another model, and is read by the parameters that made it. This model "
            "would answer differently. For its answer, set run.attrs = {} and pass the "
            "compartments alone"
        )
    return values


def _one_answer(models: Iterable[Model], question: Question, y: Array) -> Array:
    """For each column of `y`, the answer on which all the models agree, or else NaN."""
    agreed = np.full((len(question.names), y.shape[1]), np.nan)
    undisputed = np.arange(y.shape[1])
    for count, model in enumerate(models):
        if not len(undisputed):
            break
        answers = question.put_to(model, y[:, undisputed])
        if count == 0:
            agreed[:] = answers
            continue
        is_disputed = _differ(agreed[:, undisputed], answers)
        agreed[:, undisputed[is_disputed]] = np.nan
        undisputed = undisputed[~is_disputed]
    return agreed


def _differ(a: Array, b: Array) -> Array:
    """Whether two arrays (name, row) of answers differ, in each row. NaN differs from anything."""
    return np.asarray(~(abs(a - b) <= _SAME * abs(b)).all(axis=0))


def _warn_of_untraced(by_run: int, by_this_model: int, total: int) -> None:
    if by_run and by_this_model:
        whose = f"the run's parameters, but {by_this_model:,} of them by this model's"
    elif by_run:
        whose = "the run's parameters"
    elif by_this_model:
        whose = "this model's parameters"
    else:
        return
    checks.warn(
        f"{by_run + by_this_model:,} of the {total:,} rows of run cannot be traced, unedited, to "
        f"parameters that give one answer. Those rows are read by {whose}. {_ADVICE}"
    )


def states_in(model: Model, table: pd.DataFrame, needs: list[str], lenient: bool) -> Array:
    """The compartments `needs` of a table, as a checked array (compartment, row)."""
    _require(model, table.columns if isinstance(table, pd.DataFrame) else [], needs)
    kinds = "|".join({re.escape(name.split("_")[0]) for name in needs})
    alike = [name for name in table.columns if re.fullmatch(rf"({kinds})(_\d+)+", str(name))]
    extra = [name for name in alike if name not in model.compartments]
    if extra and not lenient:
        raise ValueError(f"run must be a run or a state of this model, which lacks {extra!s:.80}")
    if extra:
        checks.warn(f"run has compartments that this model lacks, and leaves out: {extra!s:.80}")
    if not len(table):
        return np.empty((len(needs), 0))
    if not table.columns.is_unique:  # a compartment that is named like a total comes before it
        table = table.loc[:, ~table.columns.duplicated()]
    y = checks.numbers("run", table[needs], checks.RESULTS).T
    if y.min() < 0:
        checks.warn(f"run has a negative number of people ({y.min():g})")
    return y


def _require(model: Model, given: Iterable[str], needs: list[str]) -> None:
    present = set(given)
    missing = [name for name in needs if name not in present]
    if missing:
        raise ValueError(
            f"run must be a run or a state of this {type(model).__name__}, as a DataFrame or a "
            f"Series; it lacks {missing!s:.80}"
        )
