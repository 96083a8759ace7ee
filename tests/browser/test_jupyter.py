"""The notebooks as a reader reruns them: in JupyterLite, from the button, and in JupyterLab.

Jupyter is slow to start, so each class opens one chapter, runs it once, and shares the tab.
"""

import os
import re
import secrets
import shutil
import subprocess
import sys
import time

import nbformat
import pytest
from playwright.sync_api import expect

from browser_app import PYODIDE
from contents import ROOT, notebooks
from jupyter_ui import (
    FAILED,
    MINUTE,
    PANEL,
    bring_to_front,
    choose,
    notebook_in,
    press_the_button,
    printed,
    pyodide_folder,
    run_all,
    until,
    wait_for,
    wait_for_kernel,
    wait_until_in_view,
)
from notebook_format import code_cells, tags
from serving import serve

QUICKEST = ROOT / "book" / "chaharborj2008.ipynb"
OTHERS = [path for path in notebooks() if path != QUICKEST]
#: Whether the last line of an output is on the screen, with nothing in front of it.
END_IS_IN_SIGHT = """output => {
    const { left, bottom } = output.getBoundingClientRect();
    return output.contains(document.elementFromPoint(left + 50, bottom - 12));
}"""
#: Ask for two files at once, as two kernels in one tab do, and give the size in each reply.
ASK_FOR_FILES = """async ([browsingContextId, paths]) => Promise.all(paths.map(async path => {
    const body = JSON.stringify({ browsingContextId, data: { method: "getattr", path } });
    return (await (await fetch("../api/drive", { method: "POST", body })).json()).size;
}))"""
#: Note the name by which JupyterLite's service worker knows this tab.
OVERHEAR = """() => {
    window.channel = new BroadcastChannel("/sw-api.v1");
    channel.onmessage = ({ data }) => window.tabName = data.browsingContextId;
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

        chapter.get_by_role("link", name="Rerunning the book").click()
        rerunning = wait_for(tab, "rerunning.md")
        expect(rerunning.locator("a[href*='downloads/']")).to_be_hidden()  # it would lead nowhere
        rerunning.get_by_role("link", name="its inputs cell").click()
        wait_for(tab, QUICKEST.name)
        wait_until_in_view(tab, "#chaharborj2008-inputs")

    def test_a_student_downloads_the_notebook_with_its_outputs(self, tab, good_run):
        bring_to_front(tab, QUICKEST.name)
        choose(tab, "File", "Save Notebook")
        until(tab, f"!{PANEL}.model.dirty")
        with tab.expect_download() as download:
            choose(tab, "File", "Download")
        assert download.value.suggested_filename.endswith(QUICKEST.name)
        handed_in = nbformat.read(download.value.path(), 4)
        nbformat.validate(handed_in)
        assert [*map(printed, code_cells(handed_in))] == [*map(printed, code_cells(good_run))]

    def test_after_a_bad_value_the_reason_is_in_sight_and_no_old_result(self, tab, good_run):
        place = [tags(cell) for cell in good_run.cells].index(["parameters"])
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
        expect(tab.locator(".jp-toast-message", has_text=reason)).to_be_visible()
        error = cells.nth(place + 1).locator(".jp-OutputArea-output")
        expect(error).to_contain_text(reason)
        tab.wait_for_function(END_IS_IN_SIGHT, arg=error.element_handle(), timeout=MINUTE)

        # Jupyter may stop at the error or go on. Either way, a reader may then run a cell by hand.
        following = [
            i
            for i, cell in enumerate(good_run.cells)
            if i > place + 1 and cell.cell_type == "code" and "stated inputs" in printed(cell)
        ]
        assert len(following) > 3
        cells.nth(following[0]).locator(".jp-InputArea").click()
        tab.keyboard.press("Control+Enter")
        until(tab, f"({FAILED})({PANEL}.model.cells.get({following[0]}))")
        wait_for_kernel(tab)
        after = notebook_in(tab).cells
        assert reason in errors(after[following[0]])[0]
        for cell in after[place + 2 :]:
            if cell.cell_type == "code" and re.search(r"\binputs[.,)]", cell.source):
                assert len(errors(cell)) == len(cell.outputs), cell.source
                assert all(reason in error for error in errors(cell)), cell.source
        assert [i for i in following if len(after[i].outputs) > len(errors(after[i]))] == []


class TestLab(Rerunning):
    @pytest.fixture(scope="class")
    @classmethod
    def address(cls, tmp_path_factory):
        """`make lab`, on a copy of the book, since Jupyter saves what it runs."""
        copy = tmp_path_factory.mktemp("lab")
        for folder in "book", "scripts", "hivrepro":
            shutil.copytree(ROOT / folder, copy / folder)
        shutil.copy(ROOT / "_toc.yml", copy)
        token = secrets.token_hex()
        own = {
            f"JUPYTER_{kind}_DIR": str(copy / f".{kind}") for kind in ("CONFIG", "DATA", "RUNTIME")
        }
        environment = os.environ | own | {"JUPYTER_TOKEN": token, "MPLBACKEND": "Agg"}
        options = ["--no-browser", "--ip=127.0.0.1", "--port=0"]
        command, log = [sys.executable, copy / "scripts" / "lab.py", *options], copy / "log"
        with log.open("w") as output:
            server = subprocess.Popen(command, env=environment, stdout=output, stderr=output)
        try:
            for _ in range(900):
                if address := re.search(r"http://127.0.0.1:[1-9]\d+/", log.read_text()):
                    break
                assert server.poll() is None, log.read_text()
                time.sleep(0.1)
            assert address, log.read_text()
            yield f"{address[0]}lab/tree/book/{{}}?reset&token={token}"
        finally:
            server.terminate()
            server.wait()

    @pytest.fixture(scope="class")
    @classmethod
    def open_notebook(cls, profile, address):
        def open_(path):
            tab = profile.new_page()
            tab.goto(address.format(path.name))
            wait_for(tab, path.name)
            return tab

        return open_


class TestLite(Rerunning):
    @pytest.fixture(scope="class")
    @classmethod
    def pyodide(cls, tmp_path_factory):
        """A link to Pyodide's folder, which a test can remove, and its address on another site."""
        link = tmp_path_factory.mktemp("cdn") / "pyodide"
        link.symlink_to(pyodide_folder())
        headers = {"Access-Control-Allow-Origin": "*", "Cache-Control": "no-store"}
        with serve(link, headers) as address:
            yield link, address

    @pytest.fixture(scope="class")
    @classmethod
    def open_notebook(cls, profile, build, pyodide):
        with serve(build, {}, lambda settings: settings.replace(PYODIDE, pyodide[1])) as address:

            def open_(path):
                page = profile.new_page()
                if path.stem == "index":  # the front page has no button
                    page.goto(f"{address}html/lite/lab/index.html?path=book/{path.name}")
                    tab = page
                else:
                    page.goto(f"{address}html/book/{path.stem}.html")
                    tab = press_the_button(page)
                    page.close()
                tab.evaluate(OVERHEAR)
                wait_for(tab, path.name)
                expect(tab.get_by_text("Starting Python")).to_be_visible()
                return tab

            yield open_

    def test_two_kernels_in_one_tab_each_get_their_own_file(self, tab, good_run):
        """Otherwise, opening a second notebook while the first starts kills a kernel."""
        paths = ["book/rerunning.md", "book/glossary.md"]
        name = tab.evaluate("tabName")
        in_turn = [tab.evaluate(ASK_FOR_FILES, [name, [path]])[0] for path in paths]
        assert in_turn[0] != in_turn[1]
        assert tab.evaluate(ASK_FOR_FILES, [name, paths]) == in_turn

    def test_a_reload_finds_a_renamed_file_and_says_if_python_is_out_of_reach(
        self, tab, pyodide, faults
    ):
        bring_to_front(tab, QUICKEST.name)
        wait_for_kernel(tab)
        expect(tab.get_by_text("Starting Python")).to_be_hidden()
        choose(tab, "File", "Rename Notebook…")
        tab.locator(".jp-Dialog input").fill("mine.ipynb")
        tab.keyboard.press("Enter")
        wait_for(tab, "book/mine.ipynb")
        assert faults == []

        pyodide[0].unlink()
        tab.on("dialog", lambda dialog: dialog.accept())  # leave without saving the run
        tab.reload()
        wait_for(tab, "book/mine.ipynb")
        expect(tab.get_by_text("Python could not be downloaded")).to_be_visible()
        tab.close()
        faults[:] = [fault for fault in faults if "pyodide.js" not in fault]
