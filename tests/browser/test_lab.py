"""The notebooks in JupyterLab, as `make lab` opens them."""

import os
import re
import secrets
import shutil
import subprocess
import sys
import time

import pytest

from contents import ROOT
from jupyter_ui import wait_for

from .rerunning import Rerunning


class TestLab(Rerunning):
    @pytest.fixture(scope="class")
    @classmethod
    def address(cls, tmp_path_factory):
        """`make lab`, on a copy of the book, since Jupyter saves what it runs."""
        copy = tmp_path_factory.mktemp("lab")
        for folder in "book", "scripts", "hivrepro":
            shutil.copytree(ROOT / folder, copy / folder)
        shutil.copy(ROOT / "_toc.yml", copy)
        token = secrets.token_hex()
        own = {
            f"JUPYTER_{kind}_DIR": str(copy / f".{kind}") for kind in ("CONFIG", "DATA", "RUNTIME")
        }
        environment = os.environ | own | {"JUPYTER_TOKEN": token, "MPLBACKEND": "Agg"}
        options = ["--no-browser", "--ip=127.0.0.1", "--port=0"]
        command, log = [sys.executable, copy / "scripts" / "lab.py", *options], copy / "log"
        with log.open("w") as output:
            server = subprocess.Popen(command, env=environment, stdout=output, stderr=output)
        try:
            for _ in range(900):
                if address := re.search(r"http://127.0.0.1:[1-9]\d+/", log.read_text()):
                    break
                assert server.poll() is None, log.read_text()
                time.sleep(0.1)
            assert address, log.read_text()
            yield f"{address[0]}lab/tree/book/{{}}?reset&token={token}"
        finally:
            server.terminate()
            server.wait()

    @pytest.fixture(scope="class")
    @classmethod
    def open_notebook(cls, profile, address):
        def open_(path):
            tab = profile.new_page()
            tab.goto(address.format(path.name))
            wait_for(tab, path.name)
            return tab

        return open_
