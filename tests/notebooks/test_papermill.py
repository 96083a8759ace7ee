"""Papermill sets each chapter's inputs. The recipe for a class runs its command line."""

import nbformat
import papermill
import pytest

import cell_names
import hivrepro as hr
from contents import ROOT
from jupyter_ui import printed
from notebook_format import code_cells, is_figure, tags
from runner import published

#: An input of each chapter, and a value for it.
EDITS = {
    "hyman2001": ("r", 7),
    "sattenspiel1990": ("neighbouring", 0.2),
    "deyoung1991": ("beta", 0.03),
    "cardell1989": ("seed", 0.02),
    "chaharborj2008": ("removal", "group"),
}
each_paper = pytest.mark.parametrize("paper", EDITS)


def path_of(paper):
    return ROOT / "book" / f"{paper}.ipynb"


def first_figure(paper):
    """The stored cell that draws the first figure to follow the inputs."""
    cells = code_cells(nbformat.read(path_of(paper), 4))
    following = [cells[i] for i in cell_names.followers([c.source for c in cells], ["inputs"])]
    return next(cell for cell in following if any(map(is_figure, cell.outputs)))


def edited_cells(paper, caplog, **options):
    """The code cells as papermill leaves them. It must have nothing to warn of."""
    name, value = EDITS[paper]
    notebook = papermill.execute_notebook(
        path_of(paper), None, {name: value}, progress_bar=False, **options
    )
    assert [record.message for record in caplog.records if record.levelname == "WARNING"] == []
    return code_cells(notebook)


def assert_follows_the_edit(paper, before, after):
    """A figure names the edit, and more than that name has changed."""
    name, value = EDITS[paper]
    label = f"your inputs ({name} = {value})"
    assert label in after
    assert after.replace(label, "") != before.replace(getattr(hr.papers, paper).RECOVERED.label, "")


@each_paper
def test_papermill_sees_every_input(paper):
    cells = nbformat.read(path_of(paper), 4).cells
    (inputs,) = [cell for cell in cells if "parameters" in tags(cell)]
    assert set(papermill.inspect_notebook(path_of(paper))) == cell_names.binds(inputs.source)


@each_paper
def test_papermill_sets_an_input(paper, caplog):
    """Papermill writes the notebook, and the shared run reruns it as far as the first figure."""
    chapter, figure = published(paper), first_figure(paper)
    before = chapter.outputs[chapter.sources.index(figure.source)]
    sources = [cell.source for cell in edited_cells(paper, caplog, prepare_only=True)]
    outputs = [chapter.run(source) for source in sources[: sources.index(figure.source) + 1]]
    assert_follows_the_edit(paper, before, outputs[-1])


@pytest.mark.every_edit
@each_paper
def test_papermill_runs_the_whole_chapter_in_a_kernel(paper, caplog):
    figure = first_figure(paper)
    (rerun,) = [cell for cell in edited_cells(paper, caplog) if cell.id == figure.id]
    assert_follows_the_edit(paper, printed(figure), printed(rerun))
