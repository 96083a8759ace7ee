"""The recipes in the README and on the teaching page work as they are written."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import papermill
import pytest

import cell_names
import hivrepro as hr
from contents import ROOT
from hivrepro.papers.printed import printed_values
from notebook_format import code_cells, is_figure, tags

#: An input of each chapter, and a value for it.
EDITS = {
    "hyman2001": ("r", 7),
    "sattenspiel1990": ("neighbouring", 0.2),
    "deyoung1991": ("beta", 0.03),
    "cardell1989": ("seed", 0.02),
    "chaharborj2008": ("removal", "group"),
}


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)


def shown(cell):
    return "".join(out.get("text") or out.data["text/plain"] for out in cell.outputs)


def test_the_readme_shows_three_tables_beside_the_printed_ones(capsys):
    for code in blocks("README.md", "python"):
        exec(code, {})
    lines = [line.split() for line in capsys.readouterr().out.splitlines() if " printed " in line]
    words = {word for line in lines for word in line}
    for table in "hyman2001/table5/", "sattenspiel1990/table1/", "deyoung1991/table1/":
        rows = printed_values(table.partition("/")[0]).filter(like=table, axis=0)
        numbers = set(rows.printed[rows.kind == "number"])
        assert numbers and numbers <= words


@pytest.mark.skipif(not shutil.which("sh"), reason="the recipes are written for a POSIX shell")
def test_a_class_gets_its_own_notebooks_and_a_hand_out(tmp_path):
    (tmp_path / "book").symlink_to(ROOT / "book")
    recipes = [code for code in blocks("book/teaching.md", "sh") if "pip install" not in code]
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    script = ["sh", "-ec", "\n".join(recipes)]
    subprocess.run(script, cwd=tmp_path, env=os.environ | {"PATH": path}, check=True)

    lesson = (tmp_path / "class/lesson.ipynb").read_text("utf-8")
    assert "your-turn" in lesson and "chaharborj2008-figure-5" in lesson
    assert "<summary>Solution" not in lesson and "hr.ledger" not in lesson
    for name, label in ("student1", "r = 7"), ("student2", "r = 4, beta changed"):
        cells = code_cells(nbformat.read(tmp_path / f"class/{name}.ipynb", 4))
        assert sum(f"your inputs ({label})" in shown(cell) for cell in cells) > 4
    hand_out = (tmp_path / "class/student1.html").read_text("utf-8")
    assert "your inputs (r = 7)" in hand_out and "data:image/png" in hand_out
    assert "choose_inputs" not in hand_out


@pytest.mark.parametrize("whole", [False, pytest.param(True, marks=pytest.mark.every_edit)])
@pytest.mark.parametrize("paper", EDITS)
def test_papermill_sets_an_input(paper, whole, tmp_path, caplog):
    """For speed, `make test` stops at the first figure that follows the inputs."""
    notebook = nbformat.read(ROOT / "book" / f"{paper}.ipynb", 4)
    cells = code_cells(notebook)
    following = [cells[i] for i in cell_names.followers([c.source for c in cells], ["inputs"])]
    figures = [cell for cell in following if any(map(is_figure, cell.outputs))]
    if not whole:
        notebook.cells = notebook.cells[: notebook.cells.index(figures[0]) + 1]
    nbformat.write(notebook, tmp_path / "in.ipynb")
    (inputs,) = [cell for cell in cells if "parameters" in tags(cell)]
    assert set(papermill.inspect_notebook(tmp_path / "in.ipynb")) == cell_names.binds(inputs.source)

    name, value = EDITS[paper]
    run = papermill.execute_notebook(tmp_path / "in.ipynb", None, {name: value}, progress_bar=False)
    assert [record.message for record in caplog.records if record.levelname == "WARNING"] == []
    (after,) = [shown(cell) for cell in run.cells if cell.id == figures[0].id]
    label = f"your inputs ({name} = {value})"
    assert label in after
    published = getattr(hr.papers, paper).RECOVERED.label
    assert after.replace(label, "") != shown(figures[0]).replace(published, "")


def test_the_citation_is_of_this_version():
    for page in "CITATION.cff", "book/teaching.md":
        assert re.search(rf"version:? {hr.__version__}\b", (ROOT / page).read_text("utf-8")), page
