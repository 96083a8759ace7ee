"""A Sphinx extension: the files to take away, and a link under each table and figure of a paper."""

import posixpath
import re
import shutil
from pathlib import Path
from typing import Any

from docutils import nodes

import hivrepro as hr
import sbml_downloads

NUMBERED = re.compile(r"([a-z]+\d{4})-(table|figure)-(\d+)")
#: The ledger's columns that a table's file holds, and their headings there.
COLUMNS = {
    "id": "id",
    "quantity": "quantity",
    "printed": "printed",
    "with_printed": "stated",
    "verdict_printed": "stated_verdict",
    "with_recovered": "recovered",
    "verdict_recovered": "recovered_verdict",
    "fitted": "fitted",
    "note": "note",
}
CSV = {"index": False, "float_format": "%.8g"}


def add_links(app: Any, tree: nodes.document, page: str) -> None:
    """Write each numbered figure as SVG, and each table that the ledger judges as CSV."""
    if app.builder.name != "html":
        return
    folder = Path(app.outdir, "downloads")
    folder.mkdir(exist_ok=True)
    for node in list(tree.findall(nodes.Element)):
        for target in filter(None, map(NUMBERED.fullmatch, node["ids"])):
            paper, kind, number = target.groups()
            path = folder / f"{target[0]}.{'svg' if kind == 'figure' else 'csv'}"
            if kind == "figure" and (image := node.next_node(nodes.image)):
                shutil.copy(app.srcdir / image["uri"], path)
            elif kind == "table" and len(rows := table_rows(paper, number)):
                rows.to_csv(path, encoding="utf-8-sig", **CSV)  # which a spreadsheet reads rightly
            else:
                continue
            address = posixpath.relpath(f"downloads/{path.name}", posixpath.dirname(page))
            link = f'<a href="{address}" download>Download {path.name}</a>'
            line = f'<p class="hr-download small text-end d-print-none">{link}</p>'
            node.parent.insert(node.parent.index(node) + 1, nodes.raw("", line, format="html"))


def table_rows(paper: str, number: str) -> Any:
    rows = hr.ledger(paper)
    numbers = rows[rows.id.str.startswith(f"{paper}/table{number}/") & (rows.test == "")]
    return numbers[list(COLUMNS)].rename(columns=COLUMNS)


def write_files(app: Any, error: Exception | None) -> None:
    """Write the whole ledger and the SBML models, for the pages that offer them."""
    if not error and app.builder.name == "html":
        folder = Path(app.outdir, "downloads")
        if "book/ledger" in app.env.found_docs:
            hr.ledger().to_csv(folder / "ledger.csv", **CSV)
        if "book/howto" in app.env.found_docs:
            sbml_downloads.write(folder)


def setup(app: Any) -> None:
    app.connect("doctree-resolved", add_links)
    app.connect("build-finished", write_files)
