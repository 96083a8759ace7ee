"""Open the book in JupyterLab. Any options are passed on to `jupyter lab`."""

import os
import sys
import tempfile
from pathlib import Path

import nbformat
from jupyterlab.commands import get_app_dir
from jupyterlab.labapp import LabApp
from nbformat.sign import NotebookNotary

from environment import ROOT

sys.path.insert(0, str(ROOT / "book" / "_ext"))
from contents import notebooks

SETTINGS = ROOT / "book" / "_ext" / "jupyter"


def write_templates(folder: Path) -> None:
    """Copy JupyterLab's page, adding the script that brings an error into view."""
    page = Path(get_app_dir(), "static", "index.html").read_text("utf-8")
    code = (SETTINGS / "errors.js").read_text("utf-8")
    script = "<script>{% raw %}" + code + "{% endraw %}</script>"  # the page is a Jinja template
    (folder / "index.html").write_text(page.replace("</head>", f"{script}</head>"), "utf-8")


if __name__ == "__main__":
    # Jupyter runs no script in a stored output, such as a slider's, until it is trusted.
    notary = NotebookNotary()
    for path in notebooks():
        notary.sign(nbformat.read(path, as_version=4))

    os.environ.pop("MPLBACKEND", None)  # with another backend, no figure would be shown
    options = [
        f"--ServerApp.root_dir={ROOT}",  # so that a verdict's link to its test's code works
        "--LabApp.default_url=/lab/tree/book/index.ipynb",
        f"--LabApp.app_settings_dir={SETTINGS}",
        "--LabApp.extension_manager=readonly",  # or it would ask PyPI for a catalogue
        "--LabApp.expose_app_in_browser=True",  # for errors.js
    ]
    if hasattr(os, "geteuid") and os.geteuid() == 0:  # as in a container
        options.append("--allow-root")
    with tempfile.TemporaryDirectory() as templates:
        write_templates(Path(templates))
        LabApp.launch_instance([*options, f"--LabApp.templates_dir={templates}", *sys.argv[1:]])
