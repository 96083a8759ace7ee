"""The stored outputs hide nothing from nbval, and would be the same on another machine."""

import re

import pandas as pd
import pytest
from nbformat.v4 import new_code_cell, new_notebook, new_output

from contents import ROOT, notebooks
from notebook_format import code_cells, read
from stored_runs import fault, rerun

#: What no output may hold, and what to do about it.
FAULTS = {
    "a truncated table; pass it to show.table": (
        r"(^|\s|>)(\.\.\.|…)(\s|<|$)|\d+ rows [x×] \d+ columns"
    ),
    "an unrounded number; round it": r"\d\.\d{9,}|\de-(09|[1-9]\d)\b",
    "a memory address; end a figure's cell with plt.show()": r" at 0x",
}


def faults(path, notebook):
    cells = [cell for cell in code_cells(notebook) if cell.source]
    in_order = True
    for count, cell in enumerate(cells, 1):
        found = []
        if in_order and cell.execution_count != count:
            found.append("it was not run in order")
            in_order = False
        for output in cell.outputs:
            if output.output_type == "error" or output.get("name") == "stderr":
                found.append("it shows an error or a warning; remove the cause")
            data = output.get("data", {})
            text = "\n".join([output.get("text", ""), *(data[k] for k in data if "text" in k)])
            found += [f"it shows {kind}" for kind, form in FAULTS.items() if re.search(form, text)]
        yield from (fault(path, notebook, cell, f"{words}, and {rerun(path)}") for words in found)


@pytest.mark.parametrize("path", notebooks(), ids=lambda path: path.stem)
def test_each_notebook_is_fully_checkable(path):
    if found := list(faults(path, read(path))):
        pytest.fail("\n".join(found), pytrace=False)


@pytest.mark.parametrize(
    ("text", "count", "words"),
    [
        ("1", 2, "it was not run in order"),
        (repr(pd.DataFrame({"x": range(500)})), 1, "it shows a truncated table"),
        (repr(0.1 + 0.2), 1, "it shows an unrounded number"),
        ("<object at 0x7f>", 1, "it shows a memory address"),
    ],
)
def test_the_check_names_the_notebook_the_cell_and_the_remedy(text, count, words):
    output = new_output("execute_result", {"text/plain": text}, execution_count=count)
    notebook = new_notebook(cells=[new_code_cell("x", outputs=[output], execution_count=count)])
    (found,) = faults(ROOT / "book" / "mine.ipynb", notebook)
    assert found.startswith(f"book/mine.ipynb, cell 1 ('x'): {words}")
    assert found.endswith("run `make notebooks NOTEBOOK=mine`.")
