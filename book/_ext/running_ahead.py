"""A Sphinx extension: run the notebooks side by side, before Sphinx reads them one at a time."""

import gc
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from browser_app import cached_app
from notebook_cache import fill


def run_ahead(app: Any, env: Any, pages: list[str]) -> None:
    with ThreadPoolExecutor() as pool:
        if app.builder.name == "html":
            pool.submit(cached_app, app.runs.path.parent)  # a failure recurs when the app is needed
        fill(app.runs, [Path(env.doc2path(page)) for page in pages], env.mystnb_config)


def setup(app: Any) -> None:
    gc.set_threshold(50_000)  # Sphinx keeps most of what it makes, so collecting only slows it
    app.connect("env-before-read-docs", run_ahead)
