"""The book's own Sphinx extension: its versions, and its models' signatures."""

import inspect
import platform
from dataclasses import MISSING, fields
from importlib.metadata import version
from typing import Any

from docutils import nodes
from sphinx.util.docutils import SphinxDirective

import hivrepro as hr

LIBRARIES = ["numpy", "scipy", "pandas", "matplotlib", "python-libsbml", "jupyter-book"]


class Versions(SphinxDirective):
    """`{versions}`: a sentence naming the Python and the main libraries of this build."""

    def run(self) -> list[nodes.Node]:
        libraries = ", ".join(f"{name} {version(name)}" for name in LIBRARIES)
        text = f"This site was built with Python {platform.python_version()}, {libraries}."
        return [nodes.paragraph(text=text)]


def model_signature(app: Any, kind: str, name: str, thing: Any, *_: Any) -> tuple[str, None] | None:
    """Show a model's own fields, where autodoc would show the catch-all of `Model.__new__`."""
    if kind != "class" or not issubclass(thing, hr.Model) or inspect.isabstract(thing):
        return None
    names = [f.name if f.default is MISSING else f"{f.name}={f.default!r}" for f in fields(thing)]
    return f"(*, {', '.join(names)})", None


def setup(app: Any) -> None:
    app.add_directive("versions", Versions)
    app.connect("autodoc-process-signature", model_signature)
