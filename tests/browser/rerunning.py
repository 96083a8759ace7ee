"""The tests that JupyterLab and JupyterLite must both pass, as a reader reruns a notebook.

Jupyter is slow to start, so each class opens one chapter, runs it once, and shares the tab.
"""

import os
import re
import time

import nbformat
import pytest
from playwright.sync_api import expect

from contents import ROOT, notebooks
from jupyter_ui import (
    FAILED,
    MINUTE,
    PANEL,
    bring_to_front,
    choose,
    notebook_in,
    notice,
    printed,
    run_all,
    until,
    wait_for,
    wait_for_kernel,
    wait_until_in_view,
)
from notebook_format import code_cells, tags

QUICKEST = ROOT / "book" / "chaharborj2008.ipynb"
OTHERS = [path for path in notebooks() if path != QUICKEST]
#: Whether the last line of an output is on the screen, with nothing in front of it.
END_IS_IN_SIGHT = """output => {
    const { left, bottom } = output.getBoundingClientRect();
    return output.contains(document.elementFromPoint(left + 50, bottom - 12));
}"""


def errors(cell):
    return [out.evalue for out in cell.outputs if out.output_type == "error"]


def run_and_compare(tab, path, move_sliders):
    """Run a notebook, require its stored outputs, and return it."""
    stored = nbformat.read(path, 4)
    has_sliders = "hr-explorer" in path.read_text(encoding="utf-8")
    if has_sliders:
        move_sliders(tab)  # they work before anything has been run

    start = time.perf_counter()
    rerun = run_all(tab)
    print(f"\n{path.stem} ran in {time.perf_counter() - start:.0f} s")
    expected, found = [], []
    for before, after in zip(code_cells(stored), code_cells(rerun), strict=True):
        assert errors(after) == []
        if "/lite/" in tab.url and "to_sbml" in before.source:
            assert "libsbml" in printed(after)  # which Pyodide lacks, as the cell must explain
        else:
            expected.append(f"Cell {before.execution_count}\n{printed(before)}")
            found.append(f"Cell {before.execution_count}\n{printed(after)}")
    assert "".join(found) == "".join(expected), f"if {path.name} is stale, run `make notebooks`"
    if has_sliders:
        move_sliders(tab)
    expect(tab.locator(".jp-Cell details[open]")).to_have_count(0)  # no solution has opened
    hidden = tab.evaluate(f"{PANEL}.content.widgets.map(cell => cell.isHidden)")
    for cell, is_hidden in zip(stored.cells, hidden, strict=True):  # nor has a fold
        if "remove-cell" not in tags(cell):
            assert is_hidden == ("folded" in tags(cell) and not cell.source.startswith("### "))
    return rerun


def hand_in(tab, name):
    """Download the notebook in front, which must keep its name, and return it."""
    with tab.expect_download() as download:
        choose(tab, "File", "Download")
    assert download.value.suggested_filename == name
    notebook = nbformat.read(download.value.path(), 4)
    nbformat.validate(notebook)
    return notebook


def run_by_hand(tab, position):
    """Run one cell with the keyboard, and return its errors."""
    cell = f"{PANEL}.model.cells.get({position})"
    tab.evaluate(f"{cell}.clearExecution(); ({PANEL}.content).activeCellIndex = {position}")
    tab.evaluate(f"{PANEL}.content.activeCell.node.focus()")
    tab.keyboard.press("Shift+Enter")
    until(tab, f"{cell}.executionCount")
    wait_for_kernel(tab)
    return errors(notebook_in(tab).cells[position])


def inputs_and_results(notebook):
    """The position of the inputs cell, and those of the cells that show what follows from it."""
    place = [tags(cell) for cell in notebook.cells].index(["parameters"])
    following = [
        i
        for i, cell in enumerate(notebook.cells)
        if i > place + 1 and cell.cell_type == "code" and "stated inputs" in printed(cell)
    ]
    assert len(following) > 3
    return place, following


def assert_no_results(tab, positions):
    cells = notebook_in(tab).cells
    assert [i for i in positions if len(cells[i].outputs) > len(errors(cells[i]))] == []


class Rerunning:
    """What must hold in both. Each subclass says how a reader opens a notebook."""

    @pytest.fixture(scope="class")
    @classmethod
    def tab(cls, open_notebook):
        with open_notebook(QUICKEST) as tab:
            yield tab

    @pytest.fixture(scope="class")
    @classmethod
    def good_run(cls, tab, move_sliders):
        return run_and_compare(tab, QUICKEST, move_sliders)

    if os.environ.get("HIVREPRO_EVERY_NOTEBOOK"):

        @pytest.mark.parametrize("path", OTHERS, ids=lambda path: path.stem)
        def test_each_other_notebook_gives_its_outputs(self, open_notebook, move_sliders, path):
            with open_notebook(path) as tab:
                run_and_compare(tab, path, move_sliders)

    def test_a_chapter_gives_its_stored_outputs_and_its_links_work(self, tab, good_run):
        chapter = wait_for(tab, QUICKEST.name)
        within = chapter.locator(".jp-MarkdownOutput a[href^='#chaharborj']:visible").first
        within.click()
        wait_until_in_view(tab, within.get_attribute("href"))

        unfolded = chapter.locator(".jp-Cell:visible")
        before = unfolded.count()
        for _ in range(chapter.locator(".jp-showHiddenCellsButton").count()):
            chapter.locator(".jp-showHiddenCellsButton").first.click()
        expect(unfolded).not_to_have_count(before, timeout=MINUTE)

        chapter.locator("summary:visible", has_text="Checked against the paper").first.click()
        chapter.locator("a:visible", has_text="the code of this test").first.click()
        expect(wait_for(tab, ".py")).to_contain_text("import", timeout=MINUTE)
        bring_to_front(tab, QUICKEST.name)

        chapter.locator("a:visible", has_text="Rerunning the book").click()
        rerunning = wait_for(tab, "rerunning.md")
        expect(rerunning.locator("a[href*='downloads/']")).to_be_hidden()  # it would lead nowhere
        rerunning.get_by_role("link", name="its inputs cell").click()
        wait_for(tab, QUICKEST.name)
        wait_until_in_view(tab, "#chaharborj2008-inputs")

    def test_a_student_downloads_the_notebook_with_its_outputs(self, tab, good_run):
        bring_to_front(tab, QUICKEST.name)
        if "/lite/" not in tab.url:  # where Download saves first
            choose(tab, "File", "Save Notebook")
            until(tab, f"!{PANEL}.model.dirty")
        handed_in = hand_in(tab, QUICKEST.name)
        assert [*map(printed, code_cells(handed_in))] == [*map(printed, code_cells(good_run))]

    def test_after_a_typing_slip_no_cell_shows_the_last_run(self, tab, good_run):
        bring_to_front(tab, QUICKEST.name)
        place, following = inputs_and_results(good_run)
        good = good_run.cells[place].source
        write = f"text => {PANEL}.model.cells.get({place}).sharedModel.setSource(text)"

        if "/lite/" in tab.url:  # whose kernel reads a cell before IPython does
            tab.evaluate(write, good.replace("r = 10", "  r = 10\n r = 5"))
            assert "indent" in run_by_hand(tab, place)[0]
            assert "refused" in run_by_hand(tab, following[0])[0]  # with the check passed over
            tab.evaluate(write, good)
            assert [run_by_hand(tab, i) for i in (place, place + 1, following[0])] == [[], [], []]

        tab.evaluate(write, good.replace("[0.2, 0.1]", "[0.2 0.1]"))
        choose(tab, "Run", "Run All Cells")
        until(tab, f"({FAILED})({PANEL}.model.cells.get({place}))")
        wait_for_kernel(tab)
        expect(notice(tab, re.compile("^SyntaxError: .*comma"))).to_be_visible()
        assert_no_results(tab, following)
        tab.evaluate(write, good)

    def test_after_a_bad_value_the_reason_is_in_sight_and_no_old_result(self, tab, good_run):
        place, following = inputs_and_results(good_run)
        cells = bring_to_front(tab, QUICKEST.name).locator(".jp-Cell")
        cells.nth(place).locator(".cm-line", has_text=re.compile("^r = ")).click()
        tab.keyboard.press("Home")
        for _ in "r = ":
            tab.keyboard.press("ArrowRight")
        tab.keyboard.type("-")
        choose(tab, "Run", "Run All Cells")
        until(tab, f"({FAILED})({PANEL}.model.cells.get({place + 1}))")
        wait_for_kernel(tab)

        (reason,) = errors(notebook_in(tab).cells[place + 1])
        assert re.search(r"\br must .*-10", reason)
        expect(notice(tab, reason)).to_be_visible()
        error = cells.nth(place + 1).locator(".jp-OutputArea-output")
        expect(error).to_contain_text(reason)
        tab.wait_for_function(END_IS_IN_SIGHT, arg=error.element_handle(), timeout=MINUTE)

        # Jupyter may stop at the error or go on. Either way, a reader may then run a cell by hand.
        assert reason in run_by_hand(tab, following[0])[0]
        for cell in notebook_in(tab).cells[place + 2 :]:
            if cell.cell_type == "code" and re.search(r"\binputs[.,)]", cell.source):
                assert len(errors(cell)) == len(cell.outputs), cell.source
                assert all(reason in error for error in errors(cell)), cell.source
        assert_no_results(tab, following)
