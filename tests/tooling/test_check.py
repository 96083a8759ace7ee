"""`pytest --nbval book` alone is a whole check, and says what to do about each failure."""

import re

import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_output

from small_book import SmallBook


def stored(code, text, **options):
    output = new_output("execute_result", {"text/plain": text}, execution_count=1)
    return new_code_cell(code, outputs=[output], execution_count=1, **options)


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    """One run on two workers, under a profile that would show the value of every line."""
    book = SmallBook(tmp_path_factory.mktemp("book"), "right", "typed", "wrong_*")
    counting = [stored(f"count = count + 1\n0\ncount  # {i}", str(i)) for i in range(1, 9)]
    book.notebook("right", stored("count = 0\ncount", "0"), *counting)
    book.notebook(
        "wrong_ways",
        stored("round(1.92512, 3)", "1.926"),
        new_code_cell("2 + 2"),
        stored("3 + 3", "7", metadata={"tags": ["nbval-ignore-output"]}),
        new_markdown_cell("It peaks at {{peak}}."),
    )
    book.notebook("Untitled", stored("1 / 0", "1"))
    book.write("book/typed.md", "---\nfile_format: mystnb\n---\n```{code-cell}\n1\n```\n")
    profile = "c.InteractiveShell.ast_node_interactivity = 'all'"
    book.write("home/profile_default/ipython_config.py", profile)
    home = str(book.root / "home")
    return book.run("pytest", "--nbval", "book", "-n", "2", "-rA", IPYTHONDIR=home).stdout


def test_a_right_notebook_passes_on_two_workers_whatever_the_users_profile(report):
    assert len(re.findall("PASSED book/right.ipynb", report)) == 10, report
    assert "Untitled" not in report


@pytest.mark.parametrize(
    "words",
    [
        "FAILED book/wrong_ways.ipynb::Cell 0",
        "If wrong_ways.ipynb was meant to change, run `make notebooks NOTEBOOK=wrong_ways`",
        "wrong_ways.ipynb, cell 3 ('2 + 2'): it has no stored run, so run `make notebooks",
        "wrong_ways.ipynb, cell 4 ('3 + 3'): nbval is told to skip it",
        "wrong_ways.ipynb, cell 5 ('It peaks at {{peak}}.'): it cites 'peak'",
        "book/typed.md is a text notebook, which stores no run to check",
    ],
)
def test_each_fault_fails_with_its_notebook_its_cell_and_its_remedy(report, words):
    assert words in report, report
