"""Write the website to _build/html, afresh. A warning fails the build, and leaves the old site."""

import shutil
import sys

from jupyter_book.sphinx import build_sphinx

from built_files import SITE, WORK, replace_site
from environment import ROOT

unfinished, parsed = WORK / "html", WORK / "doctrees"
shutil.rmtree(unfinished, ignore_errors=True)
strict = {"force_all": True, "warningiserror": True, "keep_going": True, "quiet": True}
settings = {"path_config": ROOT / "_config.yml", "confoverrides": {"latex_individualpages": False}}
failure = build_sphinx(ROOT, unfinished, noconfig=True, doctreedir=parsed, **settings, **strict)
if failure:
    shutil.rmtree(parsed, ignore_errors=True)  # or the next build would not see the fault again
    stopped = isinstance(failure, KeyboardInterrupt)
    sys.exit(130 if stopped else "The build failed, for the reason above.")
replace_site(unfinished)
print(f"The book is built. Open {SITE / 'index.html'}")
