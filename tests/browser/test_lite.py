"""The notebooks in JupyterLite, from the button, for a reader who later returns to a new book."""

import json
import shutil

import pytest
from nbformat.v4 import new_markdown_cell, new_notebook
from playwright.sync_api import expect

from browser_app import KERNEL
from contents import ROOT
from jupyter_ui import (
    PANEL,
    bring_to_front,
    choose,
    notice,
    press_the_button,
    printed,
    pyodide_folder,
    run_all,
    wait_for,
    wait_for_kernel,
)
from serving import serve
from small_book import SmallBook

from .rerunning import QUICKEST, Rerunning, hand_in

UNCHANGED = ROOT / "book" / "first_lesson.ipynb"
#: Prints the package's last word. Importing it would need SciPy and the rest, which load slowly.
NEW_CODE = """\
from importlib.util import find_spec
from pathlib import Path
print("new notebook,", Path(find_spec("hivrepro").origin).read_text().split()[-1], "package")"""
#: Ask for two files at once, as two kernels in one tab do, and give the size in each reply.
ASK_FOR_FILES = """async ([browsingContextId, paths]) => Promise.all(paths.map(async path => {
    const body = JSON.stringify({ browsingContextId, data: { method: "getattr", path } });
    return (await (await fetch("../api/drive", { method: "POST", body })).json()).size;
}))"""
#: Each kernel costs ten seconds to start, and the command that opens a file cannot be told not to.
OPEN_WITH_NO_KERNEL = """async path => {
    jupyterapp.docRegistry.getKernelPreference = () => ({ canStart: false, shouldStart: false });
    await jupyterapp.commands.execute("docmanager:open", { path });
    delete jupyterapp.docRegistry.getKernelPreference;
}"""
#: Note the name by which JupyterLite's service worker knows this tab.
OVERHEAR = """() => {
    window.channel = new BroadcastChannel("/sw-api.v1");
    channel.onmessage = ({ data }) => window.tabName = data.browsingContextId;
}"""


def build_new_book(folder):
    """A later edition, in which the package and one chapter have changed, and another has not."""
    book = SmallBook(folder, QUICKEST.stem, UNCHANGED.stem)
    book.write("hivrepro/__init__.py", book.read("hivrepro/__init__.py") + "# new\n")
    kernel = {"name": "python3", "display_name": "Python"}
    book.notebook(QUICKEST.stem, new_markdown_cell("The new page."), NEW_CODE, kernelspec=kernel)
    shutil.copy(UNCHANGED, folder / "book")
    # The unchanged chapter links to pages that this edition lacks.
    excuse = "    suppress_warnings: [myst.xref_missing]\n"
    book.write("_config.yml", book.read("_config.yml") + excuse)
    book.must("python", "scripts/build_book.py")
    return folder / "_build"


def open_file(tab, name):
    """Open a file that is in the list, without the cost of a kernel."""
    expect(tab.locator(".jp-DirListing-itemText").get_by_text(name, exact=True)).to_be_visible()
    tab.evaluate(OPEN_WITH_NO_KERNEL, f"book/{name}")
    wait_for(tab, name)


def write_a_note(tab):
    """Replace the first cell. Replacing the title would trip JupyterLab's own table of contents."""
    tab.evaluate(f"{PANEL}.model.cells.get(0).sharedModel.setSource('My own note')")
    tab.evaluate(f"{PANEL}.context.save()")


def rename(tab, name):
    choose(tab, "File", "Rename Notebook…")
    tab.locator(".jp-Dialog input").fill(name)
    tab.keyboard.press("Enter")
    expect(tab.locator(".jp-Dialog")).to_be_hidden()


def text(tab):
    return tab.evaluate(f"{PANEL}.model.toString()")


class TestLite(Rerunning):
    @pytest.fixture(scope="class")
    @classmethod
    def served(cls, tmp_path_factory, build):
        """Links to the site and to Pyodide, which a test can point elsewhere or remove."""
        links = tmp_path_factory.mktemp("served")
        (links / "site").symlink_to(build)
        (links / "pyodide").symlink_to(pyodide_folder())
        return links

    @pytest.fixture(scope="class")
    @classmethod
    def address(cls, served, build):
        """The site, whose files a browser may keep for an hour. Pyodide is on another site."""

        def with_local_pyodide(text):
            settings = json.loads(text)
            kernel = settings["jupyter-config-data"]["litePluginSettings"][f"{KERNEL}:kernel"]
            kernel["pyodideUrl"] = f"{pyodide}pyodide.js"
            if (served / "site").readlink() != build:  # the new edition needs only the wheel
                packages = kernel["loadPyodideOptions"]["packages"]
                packages[:] = [package for package in packages if package.endswith(".whl")]
            return json.dumps(settings)

        to_anyone = {"Access-Control-Allow-Origin": "*", "Cache-Control": "no-store"}
        with (
            serve(served / "pyodide", to_anyone) as pyodide,
            serve(served / "site", {"Cache-Control": "max-age=3600"}, with_local_pyodide) as site,
        ):
            yield f"{site}html/"

    @pytest.fixture(scope="class")
    @classmethod
    def open_notebook(cls, profile, address):
        def open_(path):
            page = profile.new_page()
            if path.stem == "index":  # the front page has no button
                page.goto(f"{address}lite/lab/index.html?path=book/{path.name}")
                tab = page
            else:
                page.goto(f"{address}book/{path.stem}.html")
                assert "The new page" not in page.content()  # on a return, the cache is at work
                tab = press_the_button(page)
                page.close()
            tab.evaluate(OVERHEAR)
            wait_for(tab, path.name)
            expect(notice(tab, "Starting Python")).to_be_visible()
            return tab

        return open_

    def test_two_kernels_in_one_tab_each_get_their_own_file(self, tab, good_run):
        """Otherwise, opening a second notebook while the first starts kills a kernel."""
        paths = ["book/rerunning.md", "book/glossary.md"]
        name = tab.evaluate("tabName")
        in_turn = [tab.evaluate(ASK_FOR_FILES, [name, [path]])[0] for path in paths]
        assert in_turn[0] != in_turn[1]
        assert tab.evaluate(ASK_FOR_FILES, [name, paths]) == in_turn

    @pytest.fixture(scope="class")
    @classmethod
    def returned(cls, tab, good_run, open_notebook, served, tmp_path_factory):
        """The reader saves two notebooks and leaves. The book is rebuilt, and they come back."""
        bring_to_front(tab, QUICKEST.name)
        write_a_note(tab)
        left_before = {"type": "notebook", "format": "json", "content": new_notebook()}
        save = "([path, file]) => jupyterapp.serviceManager.contents.save(path, file)"
        tab.evaluate(save, [f"book/saved1-{QUICKEST.name}", left_before])
        open_file(tab, UNCHANGED.name)
        write_a_note(tab)
        tab.close()

        (served / "site").unlink()
        (served / "site").symlink_to(build_new_book(tmp_path_factory.mktemp("new")))
        with open_notebook(QUICKEST) as new_tab:
            new_tab.on("dialog", lambda dialog: dialog.accept())  # leave without saving a run
            yield new_tab

    def test_a_rebuild_reaches_a_returning_reader_who_loses_nothing(self, returned):
        kept = f"new version of {QUICKEST.name}. Yours is kept as saved2-{QUICKEST.name}"
        expect(notice(returned, kept)).to_be_visible()
        # This edition loads no package but hivrepro, as if the others had failed to download.
        expect(notice(returned, "Part of Python did not arrive")).to_be_visible()
        assert printed(run_all(returned).cells[-1]) == "new notebook, new package\n"
        open_file(returned, f"saved2-{QUICKEST.name}")
        assert "My own note" in text(returned) and "choose_inputs" in text(returned)
        open_file(returned, UNCHANGED.name)
        assert "My own note" in text(returned)
        assert f"open=book%2F{UNCHANGED.name}" in returned.url  # which a reload would open

    def test_two_chapters_are_handed_in_and_no_rename_destroys_either(self, returned, faults):
        titles = {QUICKEST.name: "The new page", UNCHANGED.name: "My own note"}
        open_file(returned, QUICKEST.name)
        rename(returned, QUICKEST.name)
        rename(returned, UNCHANGED.name)
        refusal = notice(returned, f"a file called {UNCHANGED.name}")
        expect(refusal).to_be_visible()
        toast = returned.locator(".Toastify__toast", has=refusal)
        toast.get_by_title("Hide notification").click()  # or it holds up other notices
        assert returned.evaluate(f"{PANEL}.sessionContext.path") == f"book/{QUICKEST.name}"
        stored = "path => jupyterapp.serviceManager.contents.get(path, { content: true })"
        for name, words in titles.items():
            assert words in str(returned.evaluate(stored, f"book/{name}"))
            open_file(returned, name)
            assert words in str(hand_in(returned, name))
        faults[:] = [fault for fault in faults if "nothing was renamed" not in fault]

    def test_a_reload_finds_a_renamed_file_and_says_if_python_is_out_of_reach(
        self, returned, served, faults
    ):
        open_file(returned, QUICKEST.name)
        wait_for_kernel(returned)
        expect(notice(returned, "Starting Python")).to_be_hidden()
        rename(returned, "mine.ipynb")
        wait_for(returned, "book/mine.ipynb")
        assert faults == []

        (served / "pyodide").unlink()
        returned.reload()
        wait_for(returned, "book/mine.ipynb")
        expect(notice(returned, "Python could not be downloaded")).to_be_visible()
        returned.close()
        faults[:] = [fault for fault in faults if "pyodide.js" not in fault]
