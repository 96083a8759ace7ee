"""Put a chapter's inputs to use, or refuse them so that no later cell can show stale numbers."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

_REMINDER = (
    "This run uses {}, and the tables and figures of part one follow them.\n"
    "The text around them still describes the published run, which has the book's own inputs."
)
#: The first line of the cell in which papermill puts its values, under the inputs cell.
_PAPERMILL = "# Parameters\n"
#: The names in this kernel's inputs cell, under the name of what is built from them.
_WATCHED: dict[str, Sequence[str]] = {}


def choose_inputs(use_stated: bool, stated: Any, typed: Any) -> Any:
    """The inputs for a run, with a notice if they are not the published ones.

    Parameters
    ----------
    use_stated
        If true, start from `stated`, and keep only those of the `typed` values that differ from
        the published ones.
    stated
        The paper's own `Inputs`.
    typed
        The reader's values, by name or as `Inputs`.
    """
    if not isinstance(use_stated, bool | np.bool_):
        raise ValueError(f"use_stated must be True or False, with a capital; got {use_stated!r}")
    if not isinstance(typed, Mapping):
        typed = {field.name: getattr(typed, field.name) for field in fields(typed)}
    published = stated.published
    if use_stated:
        edits = {name: value for name, value in typed.items() if _is_edit(published, name, value)}
        inputs = replace(stated, **edits)
    else:
        inputs = replace(published, **typed)
    if inputs != published:
        print(_REMINDER.format(inputs.label))
    return inputs


def _is_edit(published: Any, name: str, value: Any) -> bool:
    """Whether a value differs from the published one, however either is written."""
    try:
        return bool(replace(published, **{name: value}) != published)
    except ValueError:  # it may yet suit the stated values, as a list of another length can
        return True


@dataclass(eq=False, repr=False)  # so that `dataclasses.replace` reads it too, and gets the reason
class Refused:
    """Stands in for inputs that were refused. Any use of it raises, and repeats the reason.

    Jupyter may go on to the next cell after an error, with the last run's inputs still in memory.
    """

    reason: BaseException | str

    def __getattribute__(self, name: str) -> Any:
        if name == "__class__":  # which `isinstance` reads
            return Refused
        reason = object.__getattribute__(self, "reason")
        raise RuntimeError(
            f"The inputs were refused: {reason}. Look at the inputs cell, and run all cells again."
        )


@contextmanager
def reading_inputs(
    notebook: dict[str, Any], names: Sequence[str], binds: str = "inputs"
) -> Iterator[dict[str, Any]]:
    """Give the values of the inputs cell, by name, to a block that builds the run's inputs.

    If the inputs cell or the block fails, what the block binds becomes `Refused`. So it does each
    time the inputs cell is run, until the block has run again. Text such as "5e-5", which
    papermill's YAML does not take for a number, is read as one.

    Parameters
    ----------
    notebook
        The notebook's `globals()`.
    names
        Every name that the inputs cell sets.
    binds
        The name to which the block assigns.
    """
    from IPython import get_ipython  # a notebook has IPython, and the rest needs none

    try:
        if shell := get_ipython():
            _WATCHED[binds] = names
            shell.events.register("post_run_cell", _withdraw_inputs)
            if not shell.last_execution_succeeded:
                raise ValueError("the cell that ran before this check ended in an error")
        if missing := [name for name in names if name not in notebook]:
            raise ValueError(f"the inputs cell has not set {', '.join(missing)}")
        yield {name: _with_numbers(notebook[name]) for name in names}
    except BaseException as reason:
        notebook[binds] = Refused(reason)
        raise


def _withdraw_inputs(result: Any) -> None:
    """After the inputs cell has run, forget whatever is left of its last run.

    A kernel is not told a cell's tags, and a cell with a slip in it cannot be parsed. So the inputs
    cell is known by its text: it starts a line with each name, but for one that may be mistyped.
    """
    from IPython import get_ipython

    notebook = get_ipython().user_ns
    source = result.info.raw_cell
    starts = re.findall(r"(?:^|; *)(\w+)", source, re.MULTILINE)
    for binds, names in _WATCHED.items():
        unset = [name for name in names if name not in starts]
        if source.startswith(_PAPERMILL):
            unset = []
        elif len(unset) > 1 or len(unset) == len(names):
            continue
        if result.success:
            reason = "the inputs cell has been run, but not the check under it"
        else:
            reason = "the inputs cell ended in an error"
        notebook[binds] = Refused(reason)
        for name in unset if result.success else names:
            notebook.pop(name, None)


def _with_numbers(value: Any) -> Any:
    """A value, or a list of values, with each text that spells a number read as that number."""
    if isinstance(value, list):
        return [_with_numbers(item) for item in value]
    if isinstance(value, str):
        with suppress(ValueError):
            return float(value)
    return value
