"""Make every kernel that this process starts ignore the user's own settings."""

import os
import runpy
import sys
from importlib import import_module
from pathlib import Path
from typing import Any

#: Matplotlib may warn as it loads, of its fonts or folders, so it loads before the first cell.
#: Python would spend a tenth of a run on collecting garbage, so it is told to collect seldom.
PROFILE = """
__import__("gc").set_threshold(50_000)
c.IPKernelApp.exec_lines = ["__import__('matplotlib.font_manager')", {sharing!r}]
c.IPKernelApp.log_level = "ERROR"
c.HistoryManager.enabled = False
c.InlineBackend.figure_formats = {figures!r}
"""


def isolate(folder: Path, figures: tuple[str, ...] = ("png",)) -> None:
    """Give the kernels a profile in `folder`, which draws figures in these formats.

    They share the ledger's rows through that folder too.
    """
    sharing = f"__import__('runpy').run_path({__file__!r})['share_when_needed']({str(folder)!r})"
    profile = folder / "profile_default" / "ipython_config.py"
    profile.parent.mkdir(parents=True, exist_ok=True)
    profile.write_text(PROFILE.format(figures=list(figures), sharing=sharing), encoding="utf-8")
    for name in "MPLBACKEND", "PYTHONSTARTUP", "PYTHONWARNINGS":
        os.environ.pop(name, None)
    os.environ.update(
        IPYTHONDIR=str(folder),
        JUPYTER_PATH=str(Path(sys.prefix, "share", "jupyter")),  # whose python3 is this Python
        MATPLOTLIBRC=os.devnull,
        OPENBLAS_NUM_THREADS="1",  # the arrays are small, so threads only get in the way
    )
    import_module("matplotlib.font_manager")  # lists the fonts once, and not in every kernel


def share_when_needed(folder: str) -> None:
    """In a kernel, share the ledger from the first cell that names hivrepro, which loads slowly."""
    events = import_module("IPython").get_ipython().events

    def before(cell: Any) -> None:
        if "hivrepro" in cell.raw_cell:
            events.unregister("pre_run_cell", before)
            runpy.run_path(str(Path(__file__).with_name("shared_ledger.py")))["share"](folder)

    events.register("pre_run_cell", before)
