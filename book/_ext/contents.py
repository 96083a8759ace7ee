"""The book's pages, as Jupyter Book reads them from _toc.yml, and the files beside them."""

from fnmatch import fnmatch
from pathlib import Path

from sphinx.util.matching import patmatch
from sphinx_external_toc.parsing import parse_toc_yaml

ROOT = Path(__file__).resolve().parents[2]


def files_in(folder: Path) -> list[Path]:
    """Every file under a folder, less what Python, Jupyter and editors leave there."""
    litter = ["*/__pycache__/*", "*/.ipynb_checkpoints/*", "*/.DS_Store", "*/.~*", "*.swp", "*~"]
    files = sorted(path for path in folder.rglob("*") if path.is_file())
    return [path for path in files if not any(fnmatch(path.as_posix(), kind) for kind in litter)]


def pages() -> list[Path]:
    """The file of each page, whether the contents name it or match it by a glob."""
    site_map = parse_toc_yaml(ROOT / "_toc.yml")
    files = [path for path in files_in(ROOT / "book") if path.suffix in (".ipynb", ".md")]
    found = []
    for pattern in [*site_map, *sorted(site_map.globs())]:
        for path in files:
            name = path.relative_to(ROOT).as_posix()
            if patmatch(name, pattern) or patmatch(name.removesuffix(path.suffix), pattern):
                found.append(path)
    return list(dict.fromkeys(found))


def notebooks() -> list[Path]:
    """The .ipynb files that are pages of the book, and no stray one."""
    return [path for path in pages() if path.suffix == ".ipynb"]


def other_files() -> list[Path]:
    """The files under book/ that are not pages, such as a chapter's data."""
    return sorted(set(files_in(ROOT / "book")) - set(pages()))
