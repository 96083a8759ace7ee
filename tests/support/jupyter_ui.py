"""Drive JupyterLab or JupyterLite in a browser tab."""

import os
from pathlib import Path

import nbformat
import pytest

PANEL = "window.jupyterapp?.shell.currentWidget"
KERNEL = f"{PANEL}.sessionContext.session?.kernel"
FAILED = """cell => Array.from({ length: cell.outputs?.length }, (_, i) => cell.outputs.get(i))
    .some(output => output.type === "error")"""
MINUTE = 60_000


def pyodide_folder():
    folder = Path(os.environ.get("HIVREPRO_PYODIDE", ""))
    if not (folder / "pyodide.js").exists():
        pytest.skip("no copy of Pyodide 0.27.7: name its folder in HIVREPRO_PYODIDE")
    return folder.resolve()


def until(tab, condition, minutes=5):
    """Wait for a condition in JavaScript. By default, Playwright would draw a frame to test it."""
    tab.wait_for_function(condition, polling=100, timeout=minutes * MINUTE)


def wait_for(tab, name):
    """Wait until a file is the one in front, and return its panel."""
    until(tab, f"{PANEL}?.context?.isReady && {PANEL}.context.path.endsWith('{name}')")
    return tab.locator("#" + tab.evaluate(f"{PANEL}.id"))


def bring_to_front(tab, name):
    tab.locator(".lm-DockPanel-tabBar .lm-TabBar-tab", has_text=name).click()
    return wait_for(tab, name)


def wait_until_in_view(tab, target):
    top = f"document.querySelector('{target}').getBoundingClientRect().top"
    until(tab, f"{top} > 0 && {top} < innerHeight")


def choose(tab, menu, item):
    """Click an item of a menu, in which it must appear once."""
    tab.locator(".lm-MenuBar").get_by_text(menu, exact=True).click()
    tab.locator(".lm-Menu").get_by_text(item, exact=True).click()


def notice(tab, words):
    """The notice in the corner that has these words."""
    return tab.locator(".jp-toast-message", has_text=words)


def press_the_button(page):
    """Go from a page of the website to its notebook in JupyterLite, and return the new tab."""
    with page.context.expect_page() as opened:
        page.locator(".hr-run").get_by_role("link", name="Run in your browser").click()
    return opened.value


def notebook_in(tab):
    return nbformat.reads(tab.evaluate(f"{PANEL}.model.toString()"), 4)


def wait_for_kernel(tab):
    """Wait until the kernel has dealt with all that it was sent. It answers in order."""
    until(tab, f"{KERNEL}?.status === 'idle'")
    tab.evaluate(f"{KERNEL}.requestKernelInfo().then(() => null)")


def run_all(tab):
    """Clear the outputs, run every cell from the menu, and return the notebook that results."""
    wait_for_kernel(tab)
    tab.evaluate("jupyterapp.commands.execute('notebook:clear-all-cell-outputs')")
    choose(tab, "Run", "Run All Cells")
    finished = f"""() => {{
        const cells = [...{PANEL}.model.cells].filter(
            cell => cell.type === "code" && cell.sharedModel.source);
        return cells.every(cell => cell.executionCount) || cells.some({FAILED});
    }}"""
    until(tab, finished, minutes=20)
    wait_for_kernel(tab)
    return notebook_in(tab)


def printed(cell):
    """A cell's text outputs, which include the summaries of its figures and sliders."""
    texts = [out.text if "text" in out else out.data["text/plain"] + "\n" for out in cell.outputs]
    return "".join(texts)
