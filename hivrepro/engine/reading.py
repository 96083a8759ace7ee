"""Take a run's outputs from its own columns, or compute them for plain states.

Plain states belong to no run, and the model that is asked reads them. What is neither a whole run
nor plain states is refused.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from hivrepro import checks
from hivrepro.checks import Array
from hivrepro.engine import outputs
from hivrepro.engine.stacks import at_each_state
from hivrepro.engine.states import TOTALS

if TYPE_CHECKING:
    from hivrepro.engine.model import Model

_ROUNDING = 1e-6  # the share by which a total may miss its parts, after a trip through a file
_RESCALED = 1e-3  # and by which an output may, since a run can have more digits than its states
_AS_PLAIN_STATES = (
    "To read its numbers as plain states, by this model's parameters, keep the compartments alone "
    "and clear their attrs: states = run[model.compartments]; states.attrs = {}"
)


class Reader:
    """Reads a table or one row. Its sets may stand side by side, as a sweep's summary sees them.

    `needs` names the compartments that it must hold. Arrays have the shape (column, row).
    """

    def __init__(self, model: Model, run: pd.DataFrame | pd.Series, needs: list[str]) -> None:
        if not isinstance(run, pd.DataFrame | pd.Series):
            raise ValueError(f"run must be a DataFrame or a Series; got {type(run).__name__}")
        self.model = model
        self.run = run
        self.needs = needs
        self.table = run.to_frame().T if isinstance(run, pd.Series) else run
        self.names = set(self.table.columns.unique(0))
        self._check_compartments()
        is_side_by_side = self.table.columns.nlevels > 1
        self.sets = self.table[needs[0]].columns if is_side_by_side else None

    def columns(self, names: list[str]) -> Array:
        """Some of the table's columns. A row that a join has left blank is NaN."""
        if self.sets is not None:
            parts = [self.table[name].reindex(columns=self.sets) for name in names]
            return np.array([part.to_numpy(float).ravel() for part in parts])
        if self.table[names].shape[1] > len(names):
            raise ValueError(f"run has two columns of one name, among {names!s:.80}")
        try:
            return self.table[names].to_numpy(float, na_value=np.nan).T
        except (TypeError, ValueError) as error:
            raise ValueError(f"run must hold numbers in {names!s:.80}: {error}") from None

    def outputs(self, names: list[str], of_states: Callable[[Array], Array]) -> Array:
        """The run's own columns or, for plain states, a function of the compartments needed."""
        if self.table.empty:
            return np.empty((len(names), 0))
        own = outputs.checksum(self.model)
        if self.names.issuperset(names):
            found = self.columns(names)
            self._check_totals()
            if self.run.attrs.get(outputs.PARAMETERS) == own:
                self._check_scale(names[0], found, of_states)
            return found

        has_totals = not self.names.isdisjoint(TOTALS)
        if has_totals or self.run.attrs.get(outputs.PARAMETERS, own) != own:
            raise ValueError(
                f"run lacks the columns {names!s:.80}, and may have been made under other "
                f"parameters than this model's. Keep those columns. {_AS_PLAIN_STATES}"
            )
        return of_states(checks.numbers("run", self.columns(self.needs), checks.STATES))

    def labelled(self, values: Array, names: list[str]) -> pd.DataFrame | pd.Series:
        """Answers for each row, under these `names`, in the shape that the run has."""
        if self.sets is None:
            answers = pd.DataFrame(values.T, self.table.index, names)
        else:
            by_row = np.hstack(list(values.reshape(len(names), len(self.table), len(self.sets))))
            columns = outputs.every_pair(pd.Index(names), self.sets)
            answers = pd.DataFrame(by_row, self.table.index, columns)
        return answers.iloc[0].rename(self.run.name) if isinstance(self.run, pd.Series) else answers

    def check_column(self, name: str, expected: Array) -> None:
        """Raise if the table has this column, and it has parted from the compartments."""
        found = self.columns([name])[0] if name in self.names else expected
        if (abs(found - expected) > _ROUNDING * abs(expected)).any():
            raise _edited(name)

    def _check_compartments(self) -> None:
        wanted = f"run must be a run or a state of this {type(self.model).__name__}"
        if missing := [name for name in self.needs if name not in self.names]:
            raise ValueError(f"{wanted}; it lacks {missing!s:.80}")
        kinds = "|".join({re.escape(name.split("_")[0]) for name in self.needs})
        others = self.names.difference(self.model.compartments)
        if extra := [name for name in others if re.fullmatch(rf"({kinds})(_\d+)+", str(name))]:
            raise ValueError(f"{wanted}, which lacks {sorted(extra)!s:.80}")

    def _check_scale(self, name: str, found: Array, of_states: Callable[[Array], Array]) -> None:
        """A run under this model's own parameters can be checked. Its largest row is."""
        row = [np.nan_to_num(found[0]).argmax()]
        y = self.columns(self.needs)[:, row]
        allowed = _RESCALED * (abs(found[:, row]) + _ROUNDING * y.sum())
        if np.isfinite(y).all() and (abs(of_states(y) - found[:, row]) > allowed).any():
            raise _edited(name)

    def _check_totals(self) -> None:
        """Raise if the totals have parted from the compartments, as the other outputs then have."""
        compartments = list(self.model.compartments)
        if not self.names.issuperset(compartments):
            return
        with np.errstate(all="ignore"):
            totals = at_each_state(self.model, outputs.totals, self.columns(compartments))
        for name, expected in zip(TOTALS, totals, strict=True):
            self.check_column(name, expected)


def _edited(name: str) -> ValueError:
    return ValueError(
        f"run's column {name} does not follow from its compartments, so it has been edited, "
        "rounded, scaled or averaged. Read a run before you change it, or take a column such as "
        f"run.incidence as it stands. {_AS_PLAIN_STATES}"
    )
