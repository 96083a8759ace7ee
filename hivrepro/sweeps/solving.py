"""Solve the sets of one chunk: together where they can be, and singly where they must."""

from dataclasses import dataclass

import numpy as np

from hivrepro.checks import Array, Values
from hivrepro.engine import running, starts, states
from hivrepro.engine.overrides import is_built_in
from hivrepro.engine.stacks import Stack
from hivrepro.engine.timeline import Timeline
from hivrepro.integration import Derivative, SolveError
from hivrepro.sweeps import independence
from hivrepro.sweeps.progress import Progress
from hivrepro.sweeps.sets import ParameterSets

_FEW = 8  # a failed chunk is halved down to this many sets, which are then solved one by one


@dataclass
class Solver:
    """What all the sets of a sweep share."""

    sets: ParameterSets
    timeline: Timeline
    initial: Values
    step: float | None
    tolerance: float
    progress: Progress

    def solve(self, chunks: list[range]) -> Array:
        """The runs of the sets in some chunks that follow each other, as (year, column, set)."""
        first = chunks[0].start
        shape = len(states.column_names(self.sets.first)), chunks[-1].stop - first
        # In memory this is laid out as pandas stores a table of runs, which then needs no copy.
        runs = np.empty((*shape, len(self.timeline.elapsed))).transpose(2, 0, 1)
        for rows in chunks:
            self._fill(runs[..., rows.start - first : rows.stop - first], rows)
            self.sets.forget_models()
        return self.timeline.as_asked(runs)

    def _fill(self, runs: Array, rows: range) -> None:
        stacks = self.sets.stacks(rows, self.progress.tick)
        if stacks is None:
            return self._singly(runs, rows)
        try:
            return self._together(runs, rows, stacks)
        except independence.NotVectorised:
            raise
        except (ValueError, SolveError):
            pass

        # Some set is too stiff for the stack's solver, or is faulty. Halving finds it, and it is
        # then solved singly, which either copes with it or raises an error that names it.
        if len(rows) <= _FEW:
            return self._singly(runs, rows)
        for half in slice(len(rows) // 2), slice(len(rows) // 2, None):
            self._fill(runs[..., half], rows[half])

    def _singly(self, runs: Array, rows: range) -> None:
        for i in rows:
            models = self.sets[i]  # one for each period
            with self.sets.naming(i):
                y0 = starts.first_state(models, self._start_of(i))
                runs[..., i - rows.start] = running.run_one(models, y0, self.timeline, self.step)
            self.progress.tick(i + 1)

    def _together(self, runs: Array, rows: range, stacks: list[Stack]) -> None:
        is_trusted = is_built_in(type(stacks[0]))
        y0, may_be_off_scale = self._first_states(rows, stacks[0])
        if not is_trusted:
            for stack in stacks:
                independence.check_at(stack, y0, [0, len(rows) - 1])
        if not may_be_off_scale:
            starts.check_scale(stacks, y0)

        slopes = [s._slope if is_trusted else independence.checked_slope(s) for s in stacks]
        slopes = [self._ticking(slope) for slope in slopes]
        running.run_many(stacks, slopes, y0, self.timeline, self.step, self.tolerance, runs)
        if not is_trusted:
            independence.check_runs(stacks, runs, self.timeline)
        self.progress.tick(rows.stop)

    def _first_states(self, rows: range, stack: Stack) -> tuple[Array, bool]:
        """The starts, as an array (compartment, set), and whether all may be off scale."""
        if callable(self.initial) or not self.sets.from_columns:  # each set's model gives its own
            given = {i: self._start_of(i) for i in rows}
            y0 = [states.as_state(self.sets[i][0], start.state) for i, start in given.items()]
            return np.column_stack(y0), all(start.off_scale for start in given.values())
        start = starts.as_start(self.initial)
        if start.state is None:  # the stack gives every set's default
            return states.initial_of_stack(stack, len(rows)), start.off_scale
        shared = states.as_state(self.sets.first, start.state)
        return np.tile(shared[:, None], len(rows)), start.off_scale

    def _start_of(self, i: int) -> starts.Start:
        self.progress.tick()
        given = self.initial(self.sets[i][0]) if callable(self.initial) else self.initial
        return starts.as_start(given)

    def _ticking(self, slope: Derivative) -> Derivative:
        def ticking(y: Array) -> Array:
            self.progress.tick()
            return slope(y)

        return ticking
