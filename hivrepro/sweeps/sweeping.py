"""Check a sweep's arguments, cut its sets into chunks, and join the chunks' results."""

import math
from collections.abc import Callable

import pandas as pd

from hivrepro import checks
from hivrepro.checks import Values
from hivrepro.engine import outputs
from hivrepro.engine.model import Model
from hivrepro.engine.parameters import keywords
from hivrepro.engine.states import column_names
from hivrepro.engine.timeline import Changes, Timeline
from hivrepro.sweeps.progress import Progress
from hivrepro.sweeps.sets import ParameterSets
from hivrepro.sweeps.solving import Solver
from hivrepro.sweeps.summaries import Summary, summarise

_TOLERANCES = checks.Range("from 1e-10 to 1e-2", 1e-10, 1e-2)
_STATE_BUDGET = 24_000  # numbers in a chunk's state: few enough to stay in the processor's cache
_CHUNK_BUDGET = 4_000_000  # numbers in a chunk's runs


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
        One parameter set per row. The index only labels the results, and a column of names or
        notes is passed over.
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
        time, under their own labels, and some sets twice. So compare one set with another
        afterwards: a summary whose answers depend on their company is refused.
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
    parameter_sets = ParameterSets(model, sets, changes)
    timeline = Timeline(
        times, start, changes, keywords(parameter_sets.first), parameter_sets.columns
    )
    chunks = _cut_into_chunks(parameter_sets, timeline, keep_runs=summary is None)
    counter = Progress(len(parameter_sets), is_wanted=progress)
    solver = Solver(parameter_sets, timeline, initial, step, tolerance, counter)
    try:
        # Raise now for a bad set near the end, if that is cheap, so that it wastes no long run.
        for rows in chunks[1:] if parameter_sets.from_columns else []:
            parameter_sets.stacks(rows, counter.tick)
        return _all_runs(solver, chunks) if summary is None else summarise(solver, chunks, summary)
    finally:
        counter.finish()


def _cut_into_chunks(sets: ParameterSets, timeline: Timeline, keep_runs: bool) -> list[range]:
    """The row numbers of each chunk. The chunks are of nearly equal size, and within budget."""
    years = len(timeline.years)
    compartments = len(sets.first.compartments)
    checks.result_size(years * compartments, "ask for fewer times")
    if keep_runs:
        remedy = "pass a summary, or ask for fewer sets or times"
        checks.result_size(len(sets) * years * compartments, remedy)

    numbers_per_run = years * len(column_names(sets.first))
    largest = min(_STATE_BUDGET // compartments, _CHUNK_BUDGET // numbers_per_run)
    count = math.ceil(len(sets) / max(largest, 1))
    size = math.ceil(len(sets) / count)
    return [range(first, min(first + size, len(sets))) for first in range(0, len(sets), size)]


def _all_runs(solver: Solver, chunks: list[range]) -> pd.DataFrame:
    """One table, with a row for each set and year."""
    columns = column_names(solver.sets.first)
    values = solver.solve(chunks).transpose(1, 2, 0)  # by column, as pandas stores a table
    index = outputs.every_pair(solver.sets.named_labels, solver.timeline.index)
    runs = pd.DataFrame(values.reshape(len(columns), -1).T, index, columns, copy=False)
    runs.attrs = outputs.attrs(solver.timeline.start)
    return runs
