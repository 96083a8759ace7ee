"""A Sphinx extension: hivrepro's wheel, JupyterLite, and the button that opens a page in it."""

import copy
import json
import re
import shutil
import subprocess
import sys
import tempfile
import zipfile
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any
from urllib.parse import quote

from nbformat import NotebookNode

from contents import ROOT, other_files, pages
from notebook_cache import digest
from notebook_format import ANCHOR, code_cells
from pages import executed_pages

HERE = Path(__file__).resolve().parent
PYODIDE = "https://cdn.jsdelivr.net/pyodide/v0.27.7/full/"
KERNEL = "@jupyterlite/pyodide-kernel-extension"
SETTINGS = HERE / "jupyter" / "overrides.json"
SCRIPTS = [HERE / "jupyter" / f"{name}.js" for name in ("files", "returning", "starting", "errors")]
#: From the kernel's worker script up to the root of the app, wherever the site is served.
APP_ROOT = "../../../../"
BUTTON = """
<p class="hr-run"><a class="hr-run-button" href="{app}" target="_blank">Run in your browser</a>
<small><span>Downloads Python, about 60 MB.</span> <a href="{help}">Other ways to rerun</a></small>
</p>"""


def run(folder: Path, *arguments: str) -> None:
    """Run Python in a folder, quietly unless it fails."""
    command = [sys.executable, *arguments]
    result = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    if result.returncode:
        raise RuntimeError(f"{' '.join(command)} failed:\n{result.stdout}{result.stderr}")


def build_wheel(folder: Path) -> Path:
    """Build hivrepro's wheel from a copy, where no file of an earlier build can get into it."""
    with tempfile.TemporaryDirectory() as source:
        shutil.copytree(ROOT / "hivrepro", Path(source, "hivrepro"))
        for name in "pyproject.toml", "README.md":
            shutil.copy(ROOT / name, source)
        script = "import sys, setuptools.build_meta as m; m.build_wheel(sys.argv[1])"
        run(Path(source), "-c", script, str(folder))
    return next(folder.glob("hivrepro-*.whl"))


def repack(name: str, folder: Path) -> Path:
    """Make a wheel again from an installed package of pure Python."""
    path = folder / f"{name}-{metadata.version(name)}-py3-none-any.whl"
    with zipfile.ZipFile(path, "w", strict_timestamps=False) as wheel:
        for file in metadata.files(name) or []:
            if file.suffix != ".pyc":
                wheel.write(file.locate(), file.as_posix())
    return path


def build_app(site: Path) -> None:
    """Write the wheel to `site`/downloads, and JupyterLite, with no notebooks, to `site`/lite."""
    wheel = build_wheel(site / "downloads")
    # An address that changes with the contents, which no browser can have kept from before.
    address = f"wheels/{digest([wheel.read_bytes()])}/{wheel.name}"
    kernel = {
        "pyodideUrl": PYODIDE + "pyodide.js",
        # Loaded as the kernel starts, so that no notebook needs a cell to install them.
        "loadPyodideOptions": {
            "packages": ["numpy", "scipy", "pandas", "matplotlib", APP_ROOT + address]
        },
    }
    page = {
        "contentsAllJsonFile": "all.json",
        "exposeAppInBrowser": True,  # for the scripts
        "litePluginSettings": {f"{KERNEL}:kernel": kernel},
    }
    extension = Path(sys.prefix, "share/jupyter/labextensions", KERNEL)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        build = {
            "LiteBuildConfig": {
                "apps": ["lab"],
                "output_dir": str(site / "lite"),
                "no_sourcemaps": True,
                "ignore_sys_prefix": True,  # or it would take any extension that is installed
                "federated_extensions": [str(extension)],
            },
            # The kernel needs comm, which Pyodide lacks, and would otherwise ask PyPI for it.
            "PipliteAddon": {"piplite_urls": [str(repack("comm", folder))]},
        }
        (folder / "jupyter_lite_config.json").write_text(json.dumps(build))
        (folder / "jupyter-lite.json").write_text(json.dumps({"jupyter-config-data": page}))
        shutil.copy(SETTINGS, folder)
        run(folder, "-m", "jupyterlite_core", "build")

    (site / "lite" / address).parent.mkdir(parents=True)
    shutil.copy(wheel, site / "lite" / address)
    front = site / "lite" / "lab" / "index.html"
    scripts = "".join(f"<script>{path.read_text('utf-8')}</script>" for path in SCRIPTS)
    front.write_text(front.read_text("utf-8").replace("<script", scripts + "<script", 1), "utf-8")
    with (site / "lite" / "service-worker.js").open("ab") as worker:
        worker.write((HERE / "jupyter" / "taking_turns.js").read_bytes())


def cached_app(cache: Path) -> Path:
    """Build the app once for each state of the project, which `cache` stands for."""
    inputs = [ROOT / "pyproject.toml", ROOT / "README.md"]
    site = cache / f"app-{digest(path.read_bytes() for path in inputs)}"
    if not site.exists():
        for earlier in cache.glob("app-*"):
            shutil.rmtree(earlier)
        build_app(cache / "app-unfinished")
        (cache / "app-unfinished").rename(site)
    return site


def for_browser(notebook: NotebookNode) -> str:
    """A copy that names JupyterLite's kernel, and is trusted, so that its sliders work at once."""
    notebook = copy.deepcopy(notebook)
    notebook.metadata.kernelspec.update(name="python", display_name="Python (Pyodide)")
    # A reader's saved copy keeps this, and so shows whether the book has changed since.
    notebook.metadata.edition = digest(cell.source for cell in notebook.cells)
    for cell in code_cells(notebook):
        cell.metadata.trusted = True
    return json.dumps(notebook)  # nbformat would drop the marks of trust


def links_to_cells(notebooks: dict[Path, NotebookNode]) -> dict[str, str]:
    """JupyterLite cannot find a link's target in another notebook, but it can find its cell."""
    return {
        f"]({path.name}#{target})": f"]({path.stem}.ipynb#cell-id={cell.id})"
        for path, notebook in notebooks.items()
        for cell in notebook.cells
        for target in ANCHOR.findall(cell.source)
    }


def index_files(lite: Path) -> None:
    """List each folder as a Jupyter server would. JupyterLite's own lister needs that server."""
    files = lite / "files"
    now = datetime.now(UTC).isoformat()

    def entry(path: Path) -> dict[str, Any]:
        kind = "directory" if path.is_dir() else "notebook" if path.suffix == ".ipynb" else "file"
        name = "/".join(path.relative_to(files).parts)
        about = {"name": path.name, "path": name, "type": kind, "size": path.stat().st_size}
        if kind == "notebook":
            about["edition"] = json.loads(path.read_bytes())["metadata"]["edition"]
        blank = dict.fromkeys(["content", "format", "mimetype"])
        return about | blank | {"created": now, "last_modified": now, "writable": True}

    for folder in [files, *filter(Path.is_dir, files.rglob("*"))]:
        listing = entry(folder) | {"content": [entry(path) for path in sorted(folder.iterdir())]}
        target = lite / "api" / "contents" / folder.relative_to(files) / "all.json"
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_text(json.dumps(listing))


def write_app(app: Any, error: Exception | None) -> None:
    """Copy in the app, and give it the pages, the files beside them, and the tests' code."""
    if error or app.builder.name != "html":
        return
    lite = Path(app.outdir) / "lite"
    for name in "api", "files", "wheels":  # where a file of the last build would still be offered
        shutil.rmtree(lite / name, ignore_errors=True)
    shutil.copytree(cached_app(app.runs.path.parent), app.outdir, dirs_exist_ok=True)
    notebooks = executed_pages(app.env)
    links = links_to_cells(notebooks)
    ours = [HERE, ROOT / "book" / "_static"]
    beside = [p for p in other_files() if p.suffix != ".ipynb" and not {*ours} & {*p.parents}]
    built = [path for path in pages() if path in notebooks or path.suffix != ".ipynb"]
    for path in [*built, *beside, *ROOT.glob("hivrepro/papers/*/[a-z]*.py")]:
        target = lite / "files" / path.relative_to(ROOT)
        target.parent.mkdir(parents=True, exist_ok=True)
        if path in beside:
            shutil.copy(path, target)
            continue
        text = path.read_text("utf-8")
        if path in notebooks:  # a text notebook too, since the app cannot run that form
            target = target.with_suffix(".ipynb")
            text = for_browser(notebooks[path])
        text = re.sub(r"\]\([\w.#-]+\)", lambda link: links.get(link[0], link[0]), text)
        target.write_text(text, encoding="utf-8")
    index_files(lite)


def add_button(app: Any, page: str, template: str, context: dict[str, Any], tree: Any) -> None:
    """Put the button under the title of each notebook but the front page."""
    if "run" in app.env.metadata.get(page, {}) and page != app.config.root_doc:
        # The app's own page may be in a browser's cache too, so its address follows its scripts.
        query = f"?path={quote(page)}.ipynb&amp;v={digest(map(Path.read_bytes, SCRIPTS))}"
        lite = context["pathto"]("lite/lab/index.html", True) + query
        button = BUTTON.format(app=lite, help=context["pathto"]("book/rerunning"))
        context["body"] = context["body"].replace("</h1>", f"</h1>{button}", 1)


def setup(app: Any) -> None:
    app.connect("html-page-context", add_button)
    app.connect("build-finished", write_app)
    app.add_css_file("run_button.css")
