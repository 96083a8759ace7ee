"""Old paths, kept only because a released pickle, page or notebook names them.

Nothing else in the package uses this module, and new code should not. Importing `hivrepro` loads
it, which puts each old name back in its place.
"""

import sys
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd

from hivrepro import models, sweeps
from hivrepro.checks import Array
from hivrepro.engine import parameters, records, stacks, states, timeline
from hivrepro.engine.sets import ParameterSets
from hivrepro.models import base


class _RecordOfSums(records.Record):
    """A record from version 0.3, whose only fingerprint was the number infected."""

    def compare(self, table: pd.DataFrame) -> tuple[Array, Array]:
        infected = sum(records.columns_of(table, self.infected), np.zeros(len(table)))
        return infected.view(np.uint64), self.fingerprints


class _OldRecord(records.Tag):
    """What version 0.3 kept in a run's `attrs`."""

    def __setstate__(self, old: dict[str, Any]) -> None:
        made_by = old["models"]
        first = made_by[old["sets"][0]][0]
        if isinstance(made_by, list):
            source = first
        else:
            source = made_by.model if isinstance(made_by, ParameterSets) else None
        index = old["infected"].index
        count = len(old["periods"])
        names = list(first.compartments)
        fingerprints = old["infected"].to_numpy().view(np.uint64).reshape(-1, count)
        years = index.get_level_values(-1)[:count].to_numpy()
        self.record = _RecordOfSums(
            source=source,
            models=made_by,
            sets=old["sets"],
            labels=index.droplevel(-1)[::count] if index.nlevels > 1 else None,
            is_whole=False,  # which it does not say
            years=years,
            periods=old["periods"],
            is_later=years > years[0],
            infected=[name for name in names if name[0] in "IY"] or names,
            uninfected=[],
            fingerprints=fingerprints,
            fingerprints_of_infected=fingerprints,
        )


class _OldModels(ParameterSets):
    """The sets of a sweep, as version 0.3 pickled them."""

    def __setstate__(self, old: dict[str, Any]) -> None:
        if "own" not in old:  # it has been opened and pickled again
            vars(self).update(old)
            return
        super().__init__(old["model"], pd.DataFrame(old["columns"], old["labels"]), old["changes"])


def _module(name: str, **contents: Any) -> None:
    module = ModuleType(f"hivrepro.models.{name}", "An old path: see hivrepro.released.")
    vars(module).update(contents)
    sys.modules[module.__name__] = module
    setattr(models, name, module)


#: What a model's author imported from `base` or `parameters`, and now imports from `hivrepro`.
_FOR_AUTHORS = {
    name: getattr(parameters, name)
    for name in [
        "parameter",
        "numbered",
        "Unit",
        "PURE",
        "PEOPLE",
        "YEAR",
        "PER_YEAR",
        "PEOPLE_PER_YEAR",
    ]
}

vars(base).update(_FOR_AUTHORS, TOTALS=states.TOTALS)
vars(sweeps).update(_Models=_OldModels)
_module("parameters", **_FOR_AUTHORS)
_module("records", Record=_OldRecord)
_module("timeline", Changes=timeline.Changes, Timeline=timeline.Timeline)
_module(
    "machinery",
    TOTALS=states.TOTALS,
    holding=stacks.unchecked_copy,
    stacked=stacks.stack_models,
    state=states.as_state,
)
