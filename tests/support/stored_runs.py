"""Faults in a stored notebook. Each is told with its notebook, its cell and its remedy."""

import re

import pytest

from notebook_format import NotebookError, code_cells, read, tags, where, with_numbers


def rerun(path):
    return f"run `make notebooks NOTEBOOK={path.stem}`"


def fault(path, notebook, cell, words):
    return f"book/{path.name}, {where(notebook, cell)}: {words}."


def require(path, notebook, cell, rules):
    """Fail unless a cell keeps every rule. Each is a remedy, and whether it is met."""
    if broken := [remedy for remedy, met in rules.items() if not met]:
        pytest.fail(fault(path, notebook, cell, "; ".join(broken)), pytrace=False)


def unchecked(path):
    """Whatever nbval would pass without having compared it."""
    notebook = read(path)
    if path.suffix != ".ipynb":
        yield (
            f"book/{path.name} is a text notebook, which stores no run to check. Convert it with "
            f"`mystnb-to-jupyter book/{path.name}`, delete the text, and {rerun(path)}."
        )
        return
    for cell in code_cells(notebook):
        if cell.source.strip() and cell.execution_count is None:
            yield fault(path, notebook, cell, f"it has no stored run, so {rerun(path)}")
        marks = r"(NBVAL|PYTEST_VALIDATE)_(SKIP|IGNORE_OUTPUT)|'nbval-(skip|ignore-output)'"
        if re.search(marks, cell.source + str(tags(cell))):
            yield fault(path, notebook, cell, "nbval is told to skip it, so remove that mark")
    for cell in notebook.cells:
        try:
            if cell.cell_type == "markdown" and with_numbers(notebook, cell) != cell.source:
                words = f"a number in it is not the computed one, so {rerun(path)}"
                yield fault(path, notebook, cell, words)
        except NotebookError as error:
            yield f"book/{path.name}, {error}, and {rerun(path)}."
