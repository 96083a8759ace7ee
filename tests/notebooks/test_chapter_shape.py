"""Every chapter has one shape, which reads well in Jupyter as it does on the website."""

import re
from itertools import pairwise

import pytest

import cell_names
from contents import ROOT, notebooks
from hivrepro.papers import PAPERS
from notebook_format import CHECK, code_cells, read, tags
from stored_runs import require, rerun

each_notebook = pytest.mark.parametrize("path", notebooks(), ids=lambda path: path.stem)
each_paper = pytest.mark.parametrize("path", [ROOT / f"book/{p}.ipynb" for p in PAPERS], ids=PAPERS)


def parts(notebook):
    """A chapter's cells before its check, and from there on."""
    (check,) = [i for i, cell in enumerate(notebook.cells) if CHECK.search(cell.source)]
    return notebook.cells[:check], notebook.cells[check:]


def is_hidden(cell):
    return cell.metadata.get("jupyter", {}).get("source_hidden", False)


@each_paper
def test_part_one_is_unfolded_and_reads_nothing_from_the_ledger(path):
    notebook = read(path)
    one, two = parts(notebook)
    for cell in one:
        judges = re.search(r"\bledger\(|\bCLAIMS\b|\bevaluate\(|\bRECOVERED\.", cell.source)
        rules = {
            "part one folds nothing, so remove the tag `folded`": "folded" not in tags(cell),
            "part one computes from `inputs`, so move this to the check": (
                not judges or cell.cell_type != "code"
            ),
        }
        require(path, notebook, cell, rules)
    for cell in two:
        numbered = re.search(rf'id="{path.stem}-(table|figure)-\d+"', cell.source)
        require(
            path, notebook, cell, {"move the paper's table or figure to part one": not numbered}
        )
    assert any("your-turn" in tags(cell) for cell in one), f"book/{path.name}: add an exercise"


@each_paper
def test_the_check_does_not_follow_the_inputs(path):
    notebook = read(path)
    cells = code_cells(notebook)
    for i in cell_names.followers([cell.source for cell in cells], ["inputs"]):
        allowed = cells[i] in parts(notebook)[0] or "remove-cell" in tags(cells[i])
        remedy = "the check must not read `inputs`, so use STATED or RECOVERED"
        require(path, notebook, cells[i], {remedy: allowed})


@each_notebook
def test_each_exercise_has_a_cell_to_work_in_and_a_closed_solution(path):
    notebook = read(path)
    empty = [cell for cell in notebook.cells if not cell.source]
    for cell in notebook.cells:
        to_work_in = cell.cell_type == "code" and tags(cell) == ["your-turn"]
        closed = r"<details><summary>.+</summary>\n\n(?s:.+)\n\n</details>"
        rules = {
            f"it is empty, so {rerun(path)}": cell.source or to_work_in,
            "it is for the reader, so empty it": not (to_work_in and cell.source),
            "put the whole solution in one <details>, with a <summary>": (
                "solution" not in tags(cell) or re.fullmatch(closed, cell.source)
            ),
        }
        require(path, notebook, cell, rules)
    answers = [cell for cell in notebook.cells if "solution" in tags(cell)]
    assert len(empty) == len(answers), (
        f"book/{path.name}: give each exercise one cell tagged `your-turn`, and one `solution`"
    )


@each_notebook
def test_hidden_code_shows_only_a_title_and_never_piles_up(path):
    """Jupyter draws a hidden cell as a grey bar that holds its first line."""
    notebook = read(path)
    for before, cell in pairwise(notebook.cells):
        if is_hidden(cell):
            shows_nothing = "remove-cell" in tags(before) or not before.get("outputs")
            rules = {
                "start hidden code with a comment, as its title": cell.source.startswith("# "),
                "merge it with the hidden cell above": not (is_hidden(before) and shows_nothing),
            }
            require(path, notebook, cell, rules)


@each_notebook
def test_jupyter_and_the_website_fold_the_same_cells(path):
    """Jupyter folds from a collapsed heading up to the next heading."""
    notebook, in_fold = read(path), False
    for cell in notebook.cells:
        heading = cell.cell_type == "markdown" and re.search("^#{1,3} ", cell.source, re.MULTILINE)
        if heading:
            in_fold = "folded" in tags(cell)
        if "remove-cell" not in tags(cell):
            remedy = "it is in a fold, so tag it `folded`" if in_fold else "remove the tag `folded`"
            require(path, notebook, cell, {remedy: in_fold == ("folded" in tags(cell))})


@each_notebook
def test_tables_have_captions_and_no_warning_is_hidden(path):
    notebook = read(path)
    for cell in notebook.cells:
        html = "".join(out.get("data", {}).get("text/html", "") for out in cell.get("outputs", []))
        if cell.cell_type == "code":
            rules = {
                "remove a warning's cause, and do not silence it": (
                    not re.search(r"warnings\.|errstate|seterr", cell.source)
                ),
                "show each table with show.table(..., caption=...)": (
                    html.count("<table") == html.count("<caption>")
                ),
            }
        else:
            before_tables = re.findall(r"(.*)\n\n\|.*\n\|[-:| ]+\n", "\n\n" + cell.source)
            captioned = all(line.startswith("**") for line in before_tables)
            rules = {"put a one-line caption, which starts in bold, before each table": captioned}
        require(path, notebook, cell, rules)
