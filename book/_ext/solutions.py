"""Solutions are Markdown, which Run All leaves closed. The build runs their code all the same.

A cell tagged `solution` holds a <details>. Each ```python block in it runs after the notebook's
last cell, and what it prints is written under it as a ```text block.
"""

import re
from collections.abc import Iterator

from nbformat import NotebookNode

#: A block of code, and what it printed when it last ran.
BLOCK = re.compile(r"```python\n(.*?)\n```(?:\n\n```text\n(.*?)\n```)?", re.DOTALL)


def _cells(notebook: NotebookNode) -> list[NotebookNode]:
    return [cell for cell in notebook.cells if "solution" in cell.metadata.get("tags", [])]


def blocks(notebook: NotebookNode) -> list[tuple[str, str]]:
    """The code of every solution, each with its stored output."""
    return [pair for cell in _cells(notebook) for pair in BLOCK.findall(cell.source)]


def write_outputs(notebook: NotebookNode, texts: Iterator[str]) -> None:
    """Put one of the `texts` under each block of code, in place of what was there."""

    def with_output(block: re.Match[str]) -> str:
        code = f"```python\n{block[1]}\n```"
        text = next(texts).rstrip()
        return f"{code}\n\n```text\n{text}\n```" if text else code

    for cell in _cells(notebook):
        cell.source = BLOCK.sub(with_output, cell.source)
