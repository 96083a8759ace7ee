"""A reader who comes back after a rebuild gets the new book, and keeps what they saved."""

import json

import pytest
from nbformat.v4 import new_markdown_cell, new_notebook
from playwright.sync_api import expect

from browser_app import KERNEL
from jupyter_ui import PANEL, press_the_button, printed, pyodide_folder, run_all, wait_for
from serving import serve
from small_book import SmallBook

#: Prints the package's last word. Importing it would need SciPy and the rest, which load slowly.
CODE = """\
from importlib.util import find_spec
from pathlib import Path
print({!r}, "notebook,", Path(find_spec("hivrepro").origin).read_text().split()[-1], "package")"""


@pytest.fixture
def project(tmp_path):
    """A copy of the project with two small chapters, and the address at which it is served."""
    (tmp_path / "pyodide").symlink_to(pyodide_folder())

    def with_the_wheel_alone(text):
        settings = json.loads(text)
        kernel = settings["jupyter-config-data"]["litePluginSettings"][f"{KERNEL}:kernel"]
        kernel["pyodideUrl"] = f"{address}pyodide/pyodide.js"
        packages = kernel["loadPyodideOptions"]["packages"]
        packages[:] = [package for package in packages if package.endswith(".whl")]
        return json.dumps(settings)

    # A browser may keep every file for ten minutes without asking again.
    with serve(tmp_path, {"Cache-Control": "max-age=600"}, with_the_wheel_alone) as address:
        yield SmallBook(tmp_path, "changed", "same"), address


def build_site(book, word):
    """Build the site, with `word` in one chapter and in the package."""
    book.write("hivrepro/__init__.py", book.read("hivrepro/__init__.py") + f"# {word}\n")
    for name, text in ("changed", word), ("same", "constant"):
        cells = [new_markdown_cell(f"The {text} page."), CODE.format(text)]
        book.notebook(name, *cells, kernelspec={"name": "python3", "display_name": "Python"})
    book.must("python", "scripts/build_book.py")


def open_changed(profile, address):
    """The text of the page that changes, and the tab that its button opens."""
    with profile.new_page() as page:
        page.goto(f"{address}_build/html/book/changed.html")
        prose = page.locator("article").inner_text()
        tab = press_the_button(page)
    wait_for(tab, "changed.ipynb")
    return prose, tab


def open_file(tab, name):
    """Open a file that is in the list, without the cost of a kernel."""
    expect(tab.locator(".jp-DirListing-itemText").get_by_text(name, exact=True)).to_be_visible()
    options = {"path": f"book/{name}", "kernelPreference": {"shouldStart": False}}
    tab.evaluate("o => jupyterapp.commands.execute('docmanager:open', o).then(() => null)", options)
    wait_for(tab, name)


def write_a_note(tab):
    """Replace the prose. Replacing the title would trip JupyterLab's own table of contents."""
    tab.evaluate(f"{PANEL}.model.cells.get(2).sharedModel.setSource('My own note')")
    tab.evaluate(f"{PANEL}.context.save()")


def text(tab):
    return tab.evaluate(f"{PANEL}.model.toString()")


def test_a_rebuild_reaches_a_returning_reader_who_loses_nothing(project, profile):
    book, address = project
    build_site(book, "old")
    _, tab = open_changed(profile, address)
    assert printed(run_all(tab).cells[-1]) == "old notebook, old package\n"
    write_a_note(tab)
    earlier = {"type": "notebook", "format": "json", "content": new_notebook()}
    save = "file => jupyterapp.serviceManager.contents.save('book/saved1-changed.ipynb', file)"
    tab.evaluate(save, earlier)  # as if an earlier visit had left it
    open_file(tab, "same.ipynb")
    write_a_note(tab)
    tab.close()

    build_site(book, "new")
    prose, tab = open_changed(profile, address)
    assert "The old page" in prose  # so the cache is at work
    expect(tab.get_by_text("Yours is kept as saved2-changed.ipynb")).to_be_visible()
    assert printed(run_all(tab).cells[-1]) == "new notebook, new package\n"
    open_file(tab, "saved2-changed.ipynb")
    assert "My own note" in text(tab) and "'old'" in text(tab)
    open_file(tab, "same.ipynb")
    assert "My own note" in text(tab)

    tab.on("dialog", lambda dialog: dialog.accept())  # leave without saving the run
    tab.reload()
    wait_for(tab, "book/same.ipynb")
