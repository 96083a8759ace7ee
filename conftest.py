"""Make `pytest --nbval book` a whole check, with one verdict wherever and however it is run."""

import gc
import os
import tempfile
from collections.abc import Generator, Iterator
from pathlib import Path

import pytest

import shared_ledger
import stored_runs
from contents import ROOT, pages
from hivrepro import comparison
from kernel_settings import isolate
from notebook_format import read

PAGES = pages()
NOTEBOOKS = [path.stem for path in PAGES if path.suffix == ".ipynb"]
#: The folders of the longest tests, which start first so that the workers finish together.
GOING_FIRST = {"tooling": 0, "browser": 1, "notebooks": 2, "book": 3}
#: It computes the whole ledger, which every later test then shares.
FIRST_FILE = "test_package.py"

collect_ignore = ["book/_ext"]


def pytest_configure(config: pytest.Config) -> None:
    gc.set_threshold(50_000)  # at the default, a tenth of the tests' time goes on collecting
    # Nbval would look for this file from wherever pytest was started.
    config.option.nbval_sanitize_with = str(ROOT / config.option.nbval_sanitize_with)
    # With `-n`, a notebook's cells must all go to one worker.
    if getattr(config.option, "dist", "no") in ("load", "worksteal"):
        config.option.dist = "loadfile"
    if not hasattr(config, "workerinput"):  # the workers inherit these settings
        folder = tempfile.TemporaryDirectory(prefix="hivrepro-", ignore_cleanup_errors=True)
        config.add_cleanup(folder.cleanup)
        isolate(Path(folder.name))
    shared_ledger.share(os.environ["IPYTHONDIR"])  # as the kernels do


@pytest.fixture(autouse=True)
def unshared_ledger(request: pytest.FixtureRequest) -> None:
    """A session computes each paper's ledger once. A test that patches anything gets its own."""
    if "monkeypatch" in request.fixturenames:
        patches = request.getfixturevalue("monkeypatch")
        patches.setattr(comparison, "ledger", comparison.ledger.__wrapped__)


def pytest_collection_finish() -> None:
    gc.freeze()  # what has been imported stays, so no later collection need look through it


def pytest_ignore_collect(collection_path: Path) -> bool | None:
    if collection_path.suffix == ".ipynb" and collection_path.is_relative_to(ROOT / "book"):
        return collection_path not in PAGES or None
    return None


class StoredRun(pytest.Item):
    """Nbval passes a cell that has nothing stored to compare, and does not read the prose."""

    def runtest(self) -> None:
        if faults := list(stored_runs.unchecked(self.path)):
            pytest.fail("\n".join(faults), pytrace=False)

    def reportinfo(self) -> tuple[Path, int, str]:
        return self.path, 0, f"{self.path.name}: {self.name}"


class Page(pytest.File):
    def collect(self) -> Iterator[StoredRun]:
        yield StoredRun.from_parent(self, name="Stored run")


def pytest_collect_file(file_path: Path, parent: pytest.Collector) -> Page | None:
    if file_path in PAGES and read(file_path) is not None:
        return Page.from_parent(parent, path=file_path)
    return None


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item: pytest.Item) -> Generator[None, pytest.TestReport, object]:
    report = yield
    if report.failed and item.path.suffix == ".ipynb" and not isinstance(item, StoredRun):
        remedy = f"If {item.path.name} was meant to change, {stored_runs.rerun(item.path)}."
        report.sections.append(("Remedy", remedy))
    return report


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config: pytest.Config, items: list[pytest.Item]) -> None:
    """For `--dist loadgroup`, group the tests of one file, or those that share a notebook's run."""
    items.sort(key=lambda item: item.path.name != FIRST_FILE)
    items.sort(key=lambda item: GOING_FIRST.get(item.path.parent.name, len(GOING_FIRST)))
    if config.pluginmanager.hasplugin("xdist"):
        for item in items:
            shared = [name for name in NOTEBOOKS if name in item.nodeid]
            by_notebook = shared and item.path.parent == ROOT / "tests" / "notebooks"
            item.add_marker(pytest.mark.xdist_group(shared[0] if by_notebook else item.path.name))
