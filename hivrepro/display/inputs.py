"""Put a chapter's inputs to use, or refuse them so that no later cell can show stale numbers."""

from dataclasses import dataclass
from typing import Any

import numpy as np

_REMINDER = (
    "This run uses {}, and the tables and figures of part one follow them.\n"
    "The prose, captions and solutions still describe the published run."
)


def choose_inputs(use_stated: bool, stated: Any, typed: Any) -> Any:
    """The `stated` inputs or the `typed` ones, with a notice if they are not the published ones."""
    if not isinstance(use_stated, bool | np.bool_):
        raise ValueError(f"use_stated must be True or False, with a capital; got {use_stated!r}")
    inputs = stated if use_stated else typed
    if inputs != inputs.published:
        print(_REMINDER.format(inputs.label))
    return inputs


@dataclass(eq=False, repr=False)  # so that `dataclasses.replace` reads it too, and gets the reason
class Refused:
    """Stands in for inputs that were refused. Any use of it raises, and repeats the reason.

    Jupyter may go on to the next cell after an error, with the last run's inputs still in memory.
    """

    reason: Exception

    def __getattribute__(self, name: str) -> Any:
        if name == "__class__":  # which `isinstance` reads
            return Refused
        reason = object.__getattribute__(self, "reason")
        raise RuntimeError(
            f"The inputs were refused: {reason}. Correct the inputs cell, and run all cells again."
        )


def announce(inputs: Any, stated: Any, recovered: Any) -> str:
    """Name the inputs "stated", "recovered" or "your", for the notebooks of version 0.3."""
    name = "stated" if inputs == stated else "recovered" if inputs == recovered else "your"
    if inputs != recovered:
        print(_REMINDER.format(f"{name} inputs"))
    return name
